//! Snapshots that are kept, and split for other processes.

use arrow::compute::concat_batches;
use habstore::{Error, Partition, Split};

use crate::common::*;

fn sent(partition: &Partition) -> Partition {
    Partition::from_bytes(&partition.to_bytes().unwrap()).unwrap()
}

#[test]
fn partitions_share_out_the_rows_evenly_however_they_are_spread() {
    for segment_bytes in [4 << 10, 64 << 20] {
        let fixture = Fixture::for_readings(quiet().segment_bytes(segment_bytes));
        let rows = readings(0..12_000);
        let bursts = (0..12_000).map(|row| if row < 9000 { row } else { row * 1000 });
        fixture.load(&batch(bursts, [("device", rows["device"].clone()), ("value", rows["value"].clone())]));
        fixture.table.append(&readings(5..8)).unwrap();
        let scan = fixture.table.scan().from(3).columns(["value"]).where_tag("device", "a").where_tag("device", "c");
        let parts: Vec<_> =
            scan.partitions(Split::Count(4)).unwrap().iter().map(|part| collect(sent(part).scan().unwrap())).collect();
        assert!(parts.len() == 4 && parts.iter().all(|part| (1800..2200).contains(&part.num_rows())));
        assert_eq!(concat_batches(parts[0].schema_ref(), &parts).unwrap(), collect(scan.clone()));
        assert_eq!(fixture.table.scan().partitions(Split::Bytes(100_000)).unwrap().len(), 3);
    }
}

#[test]
fn there_is_always_a_partition_and_no_instant_is_split() {
    let fixture = Fixture::holding(&[batch([7; 100], [])]);
    let ranges = |from| -> Vec<_> {
        fixture.table.scan().from(from).partitions(Split::Count(5)).unwrap().iter().map(Partition::time_range).collect()
    };
    assert_eq!((ranges(0), ranges(8)), (vec![Some((7, 7))], vec![None]));
    refused(fixture.table.scan().limit(1).partitions(Split::Count(2)), &["limit"]);
    refused(Partition::from_bytes(b"HABP"), &["not a partition"]);
}

#[test]
fn a_partition_is_whole_while_it_is_pinned_and_expired_after() {
    let mut fixture = Fixture::for_readings(quiet());
    fixture.load(&readings(0..100));
    let pinned = read_only(&fixture.path).scan().partitions(Split::Count(1)).unwrap();
    let copy = sent(&pinned[0]);
    fixture.load(&readings(50..150));
    fixture.table.compact().run().unwrap();
    assert_eq!(collect(copy.scan().unwrap()), readings(0..100));
    drop(pinned);
    fixture.reopen();
    assert!(matches!(refused(copy.scan(), &["expired", "again"]), Error::Expired { .. }));
}

#[test]
fn a_kept_snapshot_reads_the_same_each_time() {
    for segment_bytes in [1 << 10, 1 << 20] {
        let fixture = Fixture::for_readings(quiet().segment_bytes(segment_bytes));
        fixture.load(&readings(0..900));
        fixture.table.append(&readings(900..1000)).unwrap();
        let kept = fixture.table.scan().from(100).snapshot().unwrap();
        fixture.table.delete().run().unwrap();
        fixture.close();
        assert_eq!(collect(kept.clone()), readings(100..1000));
        assert_eq!(collect(kept.from(0).to(200)), readings(100..200));
    }
}
