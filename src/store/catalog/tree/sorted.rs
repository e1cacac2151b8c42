//! Trees whose items are sorted by a key.

use std::borrow::Borrow;

use super::{Item, Node, Tree};
use crate::error::Result;

/// An item with a key that no other in its tree has. The summary of some items is the last of their keys.
pub(in crate::store) trait Keyed: Item<Summary: Borrow<Self::Key>> {
    type Key: Ord + ?Sized;

    fn key(&self) -> &Self::Key;
}

impl<T: Keyed> Tree<T> {
    pub(in crate::store) fn get(&self, key: &T::Key) -> Result<Option<&T>> {
        Ok(self.locate(key)?.1)
    }

    /// Adds an item, or replaces the one with its key.
    pub(in crate::store) fn put(&mut self, item: T) -> Result<()> {
        let (position, found) = self.locate(item.key())?;
        self.splice(position..position + usize::from(found.is_some()), vec![item])
    }

    pub(in crate::store) fn remove(&mut self, key: &T::Key) -> Result<()> {
        let (position, found) = self.locate(key)?;
        self.splice(position..position + usize::from(found.is_some()), Vec::new())
    }

    /// Where the item with `key` is or would be, and the item.
    fn locate(&self, key: &T::Key) -> Result<(usize, Option<&T>)> {
        let mut node = &*self.0;
        let mut position = 0;
        loop {
            match node {
                Node::Leaf(items) => {
                    let index = items.partition_point(|item| item.key() < key);
                    return Ok((position + index, items.get(index).filter(|item| item.key() == key)));
                }
                Node::Branch { level, children } => {
                    let index = children.partition_point(|child| child.summary.borrow() < key);
                    position += children[..index].iter().map(|child| child.len).sum::<usize>();
                    let Some(child) = children.get(index) else { return Ok((position, None)) };
                    node = child.load(*level)?;
                }
            }
        }
    }
}
