//! A tree's nodes to pages, and back.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::{Child, FAN_OUT, Item, Node, Tree};
use crate::error::Result;
use crate::store::catalog::pages::{PageWriter, Pages};
use crate::store::catalog::wire::contradiction;

/// No tree comes near this height. It bounds how deep a file can make the code recurse.
const MOST_LEVELS: u8 = 16;
/// Nor does any come near this length, so sums of positions do not overflow.
const MOST_ITEMS: usize = 1 << 30;

impl<T: Item> Tree<T> {
    /// Checks the top node of a tree that was read from a file. The others are checked as they are fetched.
    pub(in crate::store) fn is_sound(&self) -> bool {
        self.0.is_sound()
    }

    /// Tells a tree that was read from a file where its pages are.
    pub(in crate::store) fn attach(&mut self, pages: &Arc<Pages>) {
        Arc::make_mut(&mut self.0).attach(pages);
    }

    /// The same tree, with a page for every node below the top.
    pub(in crate::store) fn written(&self, out: &mut PageWriter) -> Result<Self> {
        let mut tree = self.clone();
        if tree.as_flat().is_some_and(|items| items.len() > FAN_OUT) {
            // Any change cuts an overfull node.
            tree.push(Vec::new())?;
        }
        Ok(Self(Arc::new(tree.0.written(out)?)))
    }

    /// Whether `written` would give the same tree.
    pub(in crate::store) fn is_written(&self, out: &PageWriter) -> bool {
        match &*self.0 {
            Node::Leaf(items) => items.len() <= FAN_OUT,
            Node::Branch { children, .. } => children.iter().all(|child| child.is_written(out)),
        }
    }
}

impl<T: Item> Node<T> {
    fn is_sound(&self) -> bool {
        match self {
            Self::Leaf(items) => items.iter().all(T::is_sound),
            Self::Branch { level, children } => {
                (1..=MOST_LEVELS).contains(level) && !children.is_empty() && self.len() <= MOST_ITEMS
            }
        }
    }

    fn attach(&mut self, pages: &Arc<Pages>) {
        match self {
            Self::Leaf(items) => items.iter_mut().for_each(|item| item.attach(pages)),
            Self::Branch { children, .. } => children.iter_mut().for_each(|child| child.pages = Some(pages.clone())),
        }
    }

    fn written(&self, out: &mut PageWriter) -> Result<Self> {
        Ok(match self {
            Self::Leaf(items) => Self::Leaf(items.iter().map(|item| item.written(out)).collect::<Result<_>>()?),
            Self::Branch { level, children } => {
                let children = children.iter().map(|child| child.written(*level, out)).collect::<Result<_>>()?;
                Self::Branch { level: *level, children }
            }
        })
    }
}

impl<T: Item> Child<T> {
    /// Its node, which is fetched once. `above` is the level of its parent.
    pub(super) fn load(&self, above: u8) -> Result<&Node<T>> {
        if let Some(node) = self.node.get() {
            return Ok(node);
        }
        let node = self.fetch(above)?;
        Ok(self.node.get_or_init(|| node))
    }

    fn fetch(&self, above: u8) -> Result<Node<T>> {
        let pages = self.pages.as_ref().ok_or_else(|| contradiction(Path::new("manifest")))?;
        let mut node: Node<T> = pages.read(self.place.ok_or_else(|| contradiction(pages.path()))?)?;

        let is_as_named = || node.len() == self.len && node.summary().as_ref() == Some(&self.summary);
        if !(node.is_sound() && node.level() + 1 == above && is_as_named()) {
            return Err(contradiction(pages.path()));
        }
        node.attach(pages);
        Ok(node)
    }

    fn is_written(&self, out: &PageWriter) -> bool {
        self.place.is_some() && !out.is_new()
    }

    fn written(&self, above: u8, out: &mut PageWriter) -> Result<Self> {
        if self.is_written(out) {
            return Ok(self.clone());
        }
        let summary = self.summary.clone();
        let unloaded = |place, out: &mut PageWriter| {
            Ok(Self {
                len: self.len,
                summary: summary.clone(),
                place: Some(place),
                pages: Some(out.pages()?),
                node: Arc::default(),
            })
        };
        // Snapshots share pages with the tables and with each other, and go on sharing them.
        if let Some(place) = self.place.and_then(|earlier| out.copy_of(earlier)) {
            return unloaded(place, out);
        }

        let Some(node) = self.node.get() else {
            // Packing must not bring a large index into memory, so a node that was not there does not stay.
            let node = self.fetch(above)?.written(out)?;
            return unloaded(out.put(&node, self.place)?, out);
        };
        let node = node.written(out)?;
        let place = Some(out.put(&node, self.place)?);
        Ok(Self { len: self.len, summary, place, pages: None, node: Arc::new(OnceLock::from(node)) })
    }
}
