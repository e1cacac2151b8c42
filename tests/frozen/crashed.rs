//! `crashed`: a store whose writer died before any checkpoint. Its early commits are only in sled, and its late ones
//! only in the tail. Each file is compressed with zstd, as most of their bytes are padding.

use std::fs;
use std::path::Path;

use habstore::{Store, TableOptions};

use crate::common::*;
use crate::store::types;
use crate::{frozen, thawed};

/// Enough to fill the tail once, at two rows each.
const ROWS: usize = 1200;

fn freeze(path: &Path) {
    let rows = types(ROWS);
    let fixture = Fixture::new(quiet(), &rows, TableOptions::new("time"));
    (0..ROWS).step_by(2).for_each(|row| fixture.table.append(&rows.slice(row, 2)).unwrap());
    for (name, bytes) in contents(&fixture.path).into_iter().filter(|(name, _)| !name.ends_with("lock")) {
        let file = path.join(format!("{}.zst", name.display()));
        fs::create_dir_all(file.parent().unwrap()).unwrap();
        fs::write(file, zstd::encode_all(&bytes[..], 19).unwrap()).unwrap();
    }
}

#[test]
fn commits_that_no_checkpoint_sealed_are_recovered() {
    let folder = thawed(&frozen("crashed", freeze));
    assert_eq!(collect(read_only(folder.path()).scan()), types(ROWS));
    Store::open(folder.path()).unwrap().close().unwrap();
    assert_eq!(collect(read_only(folder.path()).scan()), types(ROWS));

    let folder = thawed(&frozen("crashed", freeze));
    for file in ["sled/tail", "sled/acknowledged"].map(|name| folder.path().join(name)) {
        fs::write(&file, vec![0; fs::read(&file).unwrap().len()]).unwrap();
    }
    let in_sled = collect(read_only(folder.path()).scan());
    assert!((1..ROWS).contains(&in_sled.num_rows()), "sled has {} rows", in_sled.num_rows());
    assert_eq!(in_sled, types(ROWS).slice(0, in_sled.num_rows()));
}

#[test]
fn repair_keeps_the_commits_of_a_crashed_store_whose_manifest_is_lost() {
    let folder = thawed(&frozen("crashed", freeze));
    flip(&folder.path().join("manifest"), 9);
    assert_eq!(Store::repair(folder.path()).unwrap().faults.len(), 1);
    assert_eq!(collect(read_only(folder.path()).scan()), types(ROWS));
}

#[test]
fn damage_in_the_tail_is_reported_and_repair_keeps_the_commits_before_it() {
    let folder = thawed(&frozen("crashed", freeze));
    flip(&folder.path().join("sled/tail"), 20);
    refused(Store::open(folder.path()), &["sled/tail", "of the appends"]);
    let rows = Store::repair(folder.path()).unwrap().rows as usize;
    assert!((1..ROWS).contains(&rows));
    assert_eq!(collect(read_only(folder.path()).scan()), types(ROWS).slice(0, rows));
}
