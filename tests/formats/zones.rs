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

fn headed(heading: &str, local: &str) -> String {
    format!("{heading}\tv\n{local}\t1\n")
}

#[track_caller]
fn first_time(file: &str) -> String {
    csv(&batch(file, &auto())).lines().nth(1).unwrap().strip_suffix(",1").unwrap().to_owned()
}

#[test]
fn a_heading_may_name_its_zone_in_many_ways() {
    let cases = [
        ("Date-Time (PDT)", "2024-07-01T17:00:00Z"),
        ("date-time (pdt)", "2024-07-01T17:00:00Z"),
        ("slot (cet/cest)", "2024-07-01T10:00:00+02:00"),
        ("Zeit MESZ", "2024-07-01T08:00:00Z"),
        ("Time [JST]", "2024-07-01T01:00:00Z"),
        ("Slot (CET/CEST)", "2024-07-01T10:00:00+02:00"),
        ("Time (CST/CDT)", "2024-07-01T10:00:00-05:00"),
        ("Time (Mountain Daylight Time)", "2024-07-01T16:00:00Z"),
        ("Date Time (Pacific Time)", "2024-07-01T10:00:00-07:00"),
        ("(Log 4.0) (Mitteleuropäische Sommerzeit)(-120)", "2024-07-01T08:00:00Z"),
        ("Time (Tokyo Standard Time)", "2024-07-01T01:00:00Z"),
        ("Local Standard Time", "2024-07-01T10:00:00"),
        ("time_est", "2024-07-01T10:00:00"),
    ];
    for (heading, time) in cases {
        assert_eq!(first_time(&headed(heading, "2024-07-01 10:00")), time, "{heading}");
    }
}

#[test]
fn a_standard_time_is_clear_only_outside_daylight_saving() {
    for heading in ["Time (CET)", "Time (W. Europe Standard Time)"] {
        assert_eq!(first_time(&headed(heading, "2024-01-15 10:00")), "2024-01-15T09:00:00Z");

        let into_summer = headed(heading, "2024-01-15 10:00") + "2024-07-01 10:00\t2\n";
        refuses_with(
            &auto().skip_bad_rows(true),
            into_summer,
            &["line 3", "--timezone +01:00", "--timezone Europe/Berlin"],
        );
    }
    for heading in ["Time (CST)", "Time (IST)", "Time (Central America Standard Time)"] {
        refuses(headed(heading, "2024-01-15 10:00"), &["more than one zone", "--timezone"]);
    }
}

#[test]
fn details_above_the_names_may_give_the_zone() {
    let with = |detail: &str, time| format!("{detail}\ntime,v\n{time},1\n");
    for detail in ["# Time zone: UTC+2", "Timezone,+02:00", "TZ = 2", "UTC offset (h): 2"] {
        assert_eq!(first_time(&with(detail, "2024-07-01 10:00")), "2024-07-01T08:00:00Z", "{detail}");
    }
    assert_eq!(first_time(&with("Time zone: Asia/Seoul", "2024-07-01 10:00")), "2024-07-01T10:00:00+09:00");
    assert_eq!(first_time(&with("Time zone: Asia/Seoul", "2024-07-01 10:00Z")), "2024-07-01T10:00:00Z");
    assert_eq!(first_time(&with("Time zone: Asia/Seoul", "2024-07-01")), "2024-07-01T00:00:00");
    refuses(with("Time zone: (UTC+01:00) Amsterdam", "2024-07-01 10:00"), &["--timezone"]);
}

#[test]
fn a_report_of_24_hours_may_have_an_empty_row_for_the_hour_that_never_came() {
    let file = |value| format!("Slot (CET/CEST),v\n31.03.2024 01:00,1\n31.03.2024 02:00,{value}\n31.03.2024 03:00,3\n");
    reads(file(""), &["Slot (CET/CEST),v", "2024-03-31T01:00:00+01:00,1", "2024-03-31T03:00:00+02:00,3"]);
    notes(file(""), "were left out: 1");
    refuses(file("2"), &["line 3", "never came"]);
}
