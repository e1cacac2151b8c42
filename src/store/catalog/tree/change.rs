//! Changing a tree, by making new nodes along the way to the change.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::{Child, FAN_OUT, Item, Node, Tree};
use crate::error::Result;

impl<T: Item> Tree<T> {
    /// Puts `items` in the place of those at `range`.
    pub(in crate::store) fn splice(&mut self, range: Range<usize>, items: Vec<T>) -> Result<()> {
        debug_assert!(range.start <= range.end && range.end <= self.len());
        let mut nodes = self.0.spliced(range, items)?;

        while nodes.len() > 1 {
            let level = nodes[0].level() + 1;
            nodes = branches(level, nodes.into_iter().filter_map(Child::new).collect());
        }
        let mut top = nodes.pop().unwrap_or(Node::Leaf(Vec::new()));
        while let Node::Branch { level, children } = &top
            && let [only] = &children[..]
        {
            top = only.load(*level)?.clone();
        }

        self.0 = Arc::new(top);
        Ok(())
    }

    pub(in crate::store) fn push(&mut self, items: Vec<T>) -> Result<()> {
        self.splice(self.len()..self.len(), items)
    }

    /// The same items under a top node that is no leaf, so that whatever holds the tree stays small.
    pub(in crate::store) fn under_a_branch(&self) -> Result<Self> {
        let mut tree = self.clone();
        if tree.as_flat().is_some() {
            tree.push(Vec::new())?;
        }
        if tree.as_flat().is_some()
            && let Some(only) = Child::new((*tree.0).clone())
        {
            tree.0 = Arc::new(Node::Branch { level: 1, children: vec![only] });
        }
        Ok(tree)
    }
}

impl<T: Item> Node<T> {
    /// The nodes of this level that take its place. None of them is empty or overfull.
    fn spliced(&self, range: Range<usize>, mut new: Vec<T>) -> Result<Vec<Self>> {
        match self {
            Self::Leaf(items) => {
                let items = items[..range.start].iter().cloned().chain(new).chain(items[range.end..].iter().cloned());
                Ok(share_out(items.collect()).map(Self::Leaf).collect())
            }
            Self::Branch { level, children } => {
                let mut changed = Vec::new();
                let mut start = 0;
                for (index, child) in children.iter().enumerate() {
                    let end = start + child.len;
                    let within = range.start.clamp(start, end) - start..range.end.clamp(start, end) - start;
                    let takes_new = !new.is_empty() && (range.start < end || index + 1 == children.len());
                    start = end;

                    if takes_new || !within.is_empty() {
                        let nodes = child.load(*level)?.spliced(within, std::mem::take(&mut new))?;
                        changed.extend(nodes.into_iter().filter_map(Child::new));
                    } else {
                        changed.push(child.clone());
                    }
                }
                Ok(branches(*level, changed))
            }
        }
    }
}

impl<T: Item> Child<T> {
    /// `None` for a node with no items.
    fn new(node: Node<T>) -> Option<Self> {
        let summary = node.summary()?;
        Some(Self { len: node.len(), summary, place: None, pages: None, node: Arc::new(OnceLock::from(node)) })
    }
}

fn branches<T: Item>(level: u8, children: Vec<Child<T>>) -> Vec<Node<T>> {
    share_out(children).map(|children| Node::Branch { level, children }).collect()
}

/// Cuts `parts` into as few nodes as can hold them, of even sizes.
fn share_out<P>(parts: Vec<P>) -> impl Iterator<Item = Vec<P>> {
    let nodes = parts.len().div_ceil(FAN_OUT);
    let mut parts = parts.into_iter();
    (1..=nodes).rev().map(move |nodes_left| {
        let count = parts.len().div_ceil(nodes_left);
        parts.by_ref().take(count).collect()
    })
}
