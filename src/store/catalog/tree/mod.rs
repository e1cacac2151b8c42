//! A sequence that is stored in pages, so that a change or a search costs only the pages on its way.
//!
//! It is a B-tree by position, whose nodes never change: a changed tree shares all other nodes with the earlier one.
//! The top node lies in whatever holds the tree, so a short sequence has no pages at all. A branch knows how many
//! items each child has, and a summary of them, by which a search passes it by.

mod change;
mod sorted;
mod storage;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
pub(in crate::store) use sorted::Keyed;

use super::pages::{PageWriter, Pages, Place};
use crate::error::{Error, Result};

/// The most items or children in a node. A page of the index then has about 1.5 KB, and a million entries four levels.
const FAN_OUT: usize = 32;

/// What a tree holds.
pub(in crate::store) trait Item: Clone + Serialize + DeserializeOwned {
    /// What a branch knows of the items under a child.
    type Summary: Clone + PartialEq + Serialize + DeserializeOwned;

    fn summary(&self) -> Self::Summary;

    /// The summary of two neighbouring stretches of items.
    fn join(earlier: Self::Summary, later: Self::Summary) -> Self::Summary;

    /// Checks what the code relies on, for an item that was read from a file.
    fn is_sound(&self) -> bool;

    /// Tells the trees inside the item where their pages are.
    fn attach(&mut self, _pages: &Arc<Pages>) {}

    /// The item, with the trees inside it written out.
    fn written(&self, _out: &mut PageWriter) -> Result<Self> {
        Ok(self.clone())
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
pub(in crate::store) struct Tree<T: Item>(Arc<Node<T>>);

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
enum Node<T: Item> {
    Leaf(Vec<T>),
    /// Its children are one level lower, and leaves are at level 0.
    Branch {
        level: u8,
        children: Vec<Child<T>>,
    },
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(bound = "")]
struct Child<T: Item> {
    len: usize,
    summary: T::Summary,
    /// `None` until it is written.
    place: Option<Place>,
    /// Where to fetch `node` from.
    #[serde(skip)]
    pages: Option<Arc<Pages>>,
    #[serde(skip)]
    node: Arc<OnceLock<Node<T>>>,
}

impl<T: Item> Default for Tree<T> {
    fn default() -> Self {
        Self::flat(Vec::new())
    }
}

impl<T: Item> Tree<T> {
    /// All items in the top node, however many they are. It needs no pages until it is changed or written.
    pub(in crate::store) fn flat(items: Vec<T>) -> Self {
        Self(Arc::new(Node::Leaf(items)))
    }

    /// The items, if they are all in the top node.
    pub(in crate::store) fn as_flat(&self) -> Option<&[T]> {
        if let Node::Leaf(items) = &*self.0 { Some(items) } else { None }
    }

    pub(in crate::store) fn len(&self) -> usize {
        self.0.len()
    }

    /// The summary of all items, if there are any.
    pub(in crate::store) fn summary(&self) -> Option<T::Summary> {
        self.0.summary()
    }

    pub(in crate::store) fn all(&self) -> Result<Vec<&T>> {
        self.slice(0..self.len())
    }

    pub(in crate::store) fn slice(&self, range: Range<usize>) -> Result<Vec<&T>> {
        let mut items = Vec::new();
        let enters = |under: Range<usize>, _: &T::Summary| under.start < range.end && range.start < under.end;
        let mut each = |position, item| items.extend(range.contains(&position).then_some(item));
        self.0.visit(0, &enters, &mut each, &mut Err)?;
        Ok(items)
    }

    /// The items whose summaries `is_wanted` accepts, with their positions. It must also accept every summary that
    /// such an item is part of.
    pub(in crate::store) fn select(&self, is_wanted: impl Fn(&T::Summary) -> bool) -> Result<Vec<(usize, &T)>> {
        let mut items = Vec::new();
        let mut each = |position, item| items.extend(is_wanted(&T::summary(item)).then_some((position, item)));
        self.0.visit(0, &|_, summary| is_wanted(summary), &mut each, &mut Err)?;
        Ok(items)
    }

    /// The items whose pages can be read. `on_damage` hears of each other page, and may end the walk with an error.
    pub(in crate::store) fn readable(&self, mut on_damage: impl FnMut(Error) -> Result<()>) -> Result<Vec<&T>> {
        let mut items = Vec::new();
        self.0.visit(0, &|_, _| true, &mut |_, item| items.push(item), &mut on_damage)?;
        Ok(items)
    }
}

impl<T: Item> Node<T> {
    fn level(&self) -> u8 {
        match self {
            Self::Leaf(_) => 0,
            Self::Branch { level, .. } => *level,
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Leaf(items) => items.len(),
            Self::Branch { children, .. } => children.iter().fold(0, |len, child| len.saturating_add(child.len)),
        }
    }

    fn summary(&self) -> Option<T::Summary> {
        match self {
            Self::Leaf(items) => items.iter().map(T::summary).reduce(T::join),
            Self::Branch { children, .. } => children.iter().map(|child| child.summary.clone()).reduce(T::join),
        }
    }

    /// Calls `each` for the items of the leaves that `enters` leads to. The node's first item is at `start`.
    fn visit<'a>(
        &'a self,
        mut start: usize,
        enters: &dyn Fn(Range<usize>, &T::Summary) -> bool,
        each: &mut dyn FnMut(usize, &'a T),
        on_damage: &mut dyn FnMut(Error) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Leaf(items) => (start..).zip(items).for_each(|(position, item)| each(position, item)),
            Self::Branch { level, children } => {
                for child in children {
                    if enters(start..start + child.len, &child.summary) {
                        match child.load(*level) {
                            Ok(node) => node.visit(start, enters, each, on_damage)?,
                            Err(error) => on_damage(error)?,
                        }
                    }
                    start += child.len;
                }
            }
        }
        Ok(())
    }
}
