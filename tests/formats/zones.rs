//! Local times are read and written by current rules, also where Arrow would use its own.

use std::sync::Arc;

use habstore::arrow::array::{ArrayRef, RecordBatch, TimestampSecondArray};
use habstore::formats::{OutputFormat, ReadOptions};

use crate::common::*;

fn in_zone(zone: &str) -> ReadOptions {
    auto().timezone(zone.parse().unwrap())
}

#[test]
fn local_times_follow_current_rules_in_any_year() {
    let cases = [
        ("America/Vancouver", "2026-12-15T12:00:00", "-07:00"),
        ("America/Vancouver", "2025-12-15T12:00:00", "-08:00"),
        ("Europe/Vienna", "2040-07-01T12:00:00", "+02:00"),
        ("Europe/Vienna", "2100-07-01T12:00:00", "+02:00"),
        ("Australia/Sydney", "9999-07-01T12:00:00", "+10:00"),
        ("Australia/Sydney", "9999-12-31T12:00:00", "+11:00"),
        ("Europe/London", "1944-07-01T12:00:00", "+02:00"),
        ("us/eastern", "2024-07-01T12:00:00", "-04:00"),
        ("-0930", "2024-07-01T12:00:00", "-09:30"),
    ];
    for (zone, local, offset) in cases {
        reads_with(&in_zone(zone), format!("time,v\n{local},1\n"), &["time,v", &format!("{local}{offset},1")]);
    }

    let header = "time (America/Vancouver),v";
    reads(format!("{header}\n2026-12-15 12:00,1\n"), &[header, "2026-12-15T12:00:00-07:00,1"]);
    refuses_with(&in_zone("Europe/Vienna"), "time,v\n2150-03-29 02:30,1\n", &["never came"]);
}

#[test]
fn typed_times_are_converted_by_the_same_rules() {
    // 2026-12-15T07:30:00Z, which by older rules was still the 14th in Vancouver.
    let naive = TimestampSecondArray::from(vec![1_797_319_800]);
    let zoned: ArrayRef = Arc::new(naive.clone().with_timezone("America/Vancouver"));
    let columns = [("time", zoned.clone()), ("day", zoned.clone()), ("clock", zoned.clone()), ("text", zoned)];
    let rows = RecordBatch::try_from_iter(columns.into_iter().chain([("local", Arc::new(naive) as ArrayRef)])).unwrap();

    let types =
        [("day", "date"), ("clock", "time"), ("text", "text"), ("local", "Timestamp(s, \"America/Vancouver\")")];
    let options =
        types.into_iter().fold(auto(), |options, (name, kind)| options.column_type(name, kind.parse().unwrap()));
    let row = "2026-12-15T00:30:00-07:00,2026-12-15,00:30:00,\"2026-12-15T00:30:00-07:00\",2026-12-15T07:30:00-07:00";
    reads_with(&options, written(&rows, OutputFormat::ArrowStream), &["time,day,clock,text,local", row]);
}
