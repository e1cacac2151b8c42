use serde::{Deserialize, Serialize};

use super::*;
use crate::segment::disk::Disk;
use crate::store::catalog::pages::Extent;
use crate::store::catalog::wire::{from_bytes, to_bytes};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Number(u32);

/// The summary is the greatest number.
impl Item for Number {
    type Summary = u32;

    fn summary(&self) -> u32 {
        self.0
    }

    fn join(earlier: u32, later: u32) -> u32 {
        earlier.max(later)
    }

    fn is_sound(&self) -> bool {
        true
    }
}

impl Keyed for Number {
    type Key = u32;

    fn key(&self) -> &u32 {
        &self.0
    }
}

/// Writes `tree`, and returns it as another process would find it.
fn stored(tree: &Tree<Number>, folder: &std::path::Path, extent: &mut Extent, packs: bool) -> Tree<Number> {
    let disk = Disk::default();
    let number = extent.number + u64::from(packs);
    let path = folder.join(number.to_string());
    let mut out = match packs {
        true => PageWriter::create(&disk, path.clone(), number),
        false => PageWriter::append(&disk, path.clone(), *extent),
    };
    let top = to_bytes(&tree.written(&mut out).unwrap());
    *extent = out.finish().unwrap();

    let mut found: Tree<Number> = from_bytes(&top, &path).unwrap();
    found.attach(&Arc::new(Pages::open(&disk, path).unwrap()));
    found
}

#[test]
fn random_changes_agree_with_a_list() {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut extent = Extent { number: 0, len: 0, packed_len: 0 };
    let mut tree = Tree::default();
    let mut list = Vec::new();

    for turn in 0..600 {
        let most = [2, 2, 40, 3000][rng.usize(..4)];
        let start = rng.usize(..=list.len());
        let range = if turn % 97 == 96 { 0..list.len() } else { start..list.len().min(start + rng.usize(..most)) };
        let items: Vec<_> = (0..rng.usize(..most)).map(|_| Number(rng.u32(..10_000))).collect();
        tree.splice(range.clone(), items.clone()).unwrap();
        list.splice(range, items);
        if rng.u8(..4) == 0 {
            tree = stored(&tree, folder.path(), &mut extent, rng.u8(..8) == 0);
        }

        let large: Vec<_> = list.iter().enumerate().filter(|(_, item)| item.0 > 9990).collect();
        assert_eq!(tree.select(|&most| most > 9990).unwrap(), large);
        let start = rng.usize(..=list.len());
        assert!(tree.slice(start..list.len()).unwrap().into_iter().eq(&list[start..]));
        assert_eq!(tree.len(), list.len());
    }
}

#[test]
fn a_change_writes_only_the_pages_on_its_way() {
    let folder = tempfile::tempdir().unwrap();
    let mut extent = Extent { number: 0, len: 0, packed_len: 0 };
    let mut tree = stored(&Tree::flat((0..200_000).map(Number).collect()), folder.path(), &mut extent, true);

    let goal = 123_456;
    assert_eq!(tree.get(&goal).unwrap(), Some(&Number(goal)));
    tree.splice(goal as usize..goal as usize + 1, vec![Number(7)]).unwrap();
    let tree = stored(&tree, folder.path(), &mut extent, false);

    assert!(extent.len - extent.packed_len < 2000, "{extent:?}");
    assert_eq!(tree.slice(goal as usize..goal as usize + 2).unwrap(), [&Number(7), &Number(goal + 1)]);
}
