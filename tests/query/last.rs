//! What finding the newest rows has to read.

use habstore::Scan;

use crate::common::*;
use crate::history::timeless;

fn newest(scan: Scan) -> (Vec<String>, u64) {
    let mut batches = scan.last().unwrap();
    let rows = batches.by_ref().flat_map(|batch| timeless(&batch.unwrap())).collect();
    (rows, batches.counts().chunks_read)
}

#[test]
fn history_is_decoded_only_where_a_device_ends() {
    let fixture = Fixture::for_readings(quiet());
    fixture.load(&batch(0..50, [("device", text(["gone"; 50])), ("value", integers(0..50))]));
    fixture.load(&readings(298..300));
    (1..=20).for_each(|segment| fixture.load(&readings(segment * 300..(segment + 1) * 300)));
    let scan = || fixture.table.scan();
    // The newest segment is read whole, and the 19 with the same devices not at all. Of the one that has two of those,
    // only the tags are read. The oldest has its one tag in its statistics.
    assert_eq!(newest(scan()), (["gone 49", "a 6297", "b 6298", "c 6299"].map(String::from).into(), 3 + 1 + 2));
    assert_eq!(newest(scan().columns(["value"]).where_tag("device", "b").to(700)).0, ["b 697"]);
    assert_eq!(newest(scan().to(0)).0, [""; 0]);
}

#[test]
fn a_table_without_tags_reads_one_row_group() {
    let fixture = Fixture::holding(&[batch(0..500_000, [("value", integers(0..500_000))])]);
    assert_eq!(newest(fixture.table.scan()), (vec!["499999".into()], 2));
}
