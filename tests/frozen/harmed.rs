//! `fixtures/harmed`: a crashed store of format 1 that took text which is not UTF-8, once in a segment and once in its
//! journal. Its times and values count from 0 to 1009, and the bad rows are 1001 and 1006.

use std::path::Path;

use habstore::Store;

use crate::common::*;
use crate::thawed;

#[test]
fn repair_saves_every_row_whose_text_is_sound() {
    let folder = thawed(&Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/harmed"));
    refused(Store::open(folder.path()), &["1 of the rows", "not UTF-8", "habstore repair"]);
    let found = Store::verify(folder.path()).unwrap();
    assert_eq!((found.rows, found.faults.len(), found.faults[1].rows_lost), (1008, 2, Some(1)));

    let report = Store::repair(folder.path()).unwrap();
    assert!(report.rows == 1008 && report.faults.iter().all(|fault| fault.set_aside.is_some()));
    let sound = || (0..1010).filter(|row| ![1001, 1006].contains(row));
    let notes = text(sound().map(|row| format!("note {}", row % 7)));
    assert_eq!(
        collect(read_only(folder.path()).scan()),
        batch(sound(), [("value", integers(sound())), ("note", notes)])
    );
    assert!(Store::verify(folder.path()).unwrap().faults.is_empty());
}
