//! Buckets before 1970, at the ends of time, and where clocks change.

use std::collections::BTreeMap;

use arrow::array::timezone::Tz;
use arrow::array::{RecordBatch, TimestampSecondArray};
use chrono::{DateTime, Datelike, NaiveDate};
use habstore::{Aggregate, Buckets, Fill, Scan};

use crate::common::*;
use crate::history::lines;

fn seconds(times: impl IntoIterator<Item = i64>, zone: Option<&str>) -> Fixture {
    let times = TimestampSecondArray::from_iter_values(times).with_timezone_opt(zone);
    let values = integers(0..times.len() as i64);
    Fixture::holding(&[RecordBatch::try_from_iter([("time", array(times)), ("x", values)]).unwrap()])
}

fn counting(length: &str) -> Buckets {
    Buckets::every(length.parse().unwrap()).aggregates([Aggregate::Count])
}

fn counts(scan: Scan, length: &str) -> RecordBatch {
    scan.buckets(&counting(length)).unwrap().concat().unwrap()
}

fn hourly(start: &str, hours: i64) -> impl Iterator<Item = i64> + use<> {
    let start = DateTime::parse_from_rfc3339(start).unwrap().timestamp();
    (0..hours).map(move |hour| start + 3600 * hour)
}

#[test]
fn buckets_floor_downwards() {
    seconds([-1, 0, 1], None).at_every_stage(|table| {
        assert_eq!(lines(&counts(table.scan(), "2s")), ["1969-12-31T23:59:58 1", "1970-01-01T00:00:00 2"]);
        assert_eq!(lines(&counts(table.scan(), "1d")), ["1969-12-31T00:00:00 1", "1970-01-01T00:00:00 2"]);
        assert_eq!(lines(&counts(table.scan(), "1w")), ["1969-12-29T00:00:00 3"]);
        assert_eq!(lines(&counts(table.scan(), "3mo")), ["1969-10-01T00:00:00 1", "1970-01-01T00:00:00 2"]);
    });
}

#[test]
fn the_day_that_clocks_go_back_has_25_hours() {
    let expected = ["2013-11-02T00:00:00-04:00 24", "2013-11-03T00:00:00-04:00 25", "2013-11-04T00:00:00-05:00 24"];
    seconds(hourly("2013-11-02T04:00:00Z", 73), Some("America/New_York")).at_every_stage(|table| {
        assert_eq!(lines(&counts(table.scan(), "1d")), expected);
        assert_eq!(numbers(&counts(table.scan(), "1h"), "x_count"), [1; 73]);
        assert_eq!(numbers(&counts(table.scan(), "24h"), "x_count"), [20, 24, 24, 5]);
        assert_eq!(numbers(&counts(table.scan().timezone("UTC"), "1d"), "x_count"), [20, 24, 24, 5]);
    });
    let unzoned = seconds(hourly("2013-11-02T04:00:00Z", 73), None);
    assert_eq!(lines(&counts(unzoned.table.scan().timezone("America/New_York"), "1d")), expected);
}

#[test]
fn a_day_may_lack_its_midnight_or_be_left_out() {
    let brazil = seconds(hourly("2017-10-14T03:00:00Z", 47), Some("America/Sao_Paulo"));
    assert_eq!(
        lines(&counts(brazil.table.scan(), "1d")),
        ["2017-10-14T00:00:00-03:00 24", "2017-10-15T01:00:00-02:00 23"]
    );
    let samoa = seconds(hourly("2011-12-29T10:00:00Z", 48), Some("Pacific/Apia"));
    let filled = samoa.table.scan().buckets(&counting("1d").fill(Fill::Null)).unwrap().concat().unwrap();
    assert_eq!(lines(&filled), ["2011-12-29T00:00:00-10:00 24", "2011-12-31T00:00:00+14:00 24"]);
}

#[test]
fn days_follow_current_rules_in_any_year() {
    let days =
        |start, hours, zone| numbers(&counts(seconds(hourly(start, hours), Some(zone)).table.scan(), "1d"), "x_count");

    // Vancouver's clocks no longer go back.
    assert_eq!(days("2026-10-31T07:00:00Z", 72, "America/Vancouver"), [24, 24, 24]);
    assert_eq!(days("2150-03-27T23:00:00Z", 71, "Europe/Vienna"), [24, 23, 24]);
    assert_eq!(days("9950-03-24T23:00:00Z", 71, "Europe/Vienna"), [24, 23, 24]);
    // Toronto's clocks jumped from 23:30 to 00:30, and the day began with that jump.
    assert_eq!(days("1919-03-30T05:45:00Z", 47, "America/Toronto"), [23, 24]);
}

#[test]
fn local_buckets_agree_with_local_dates() {
    type Period = fn(NaiveDate) -> (i32, u32);
    let periods: [(&str, Period); 4] = [
        ("1d", |date| (date.year(), date.ordinal())),
        ("1w", |date| (date.iso_week().year(), date.iso_week().week())),
        ("1mo", |date| (date.year(), date.month())),
        ("1y", |date| (date.year(), 0)),
    ];
    for start in ["1966-12-01T00:00:00Z", "2014-12-01T00:00:00Z"] {
        let times: Vec<_> = hourly(start, 2 * 366 * 24).map(|time| time + time / 3600 % 4 * 900).collect();
        let fixture = seconds(times.clone(), None);
        for name in
            ["America/New_York", "Europe/London", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Havana", "-09:30"]
        {
            let zone: Tz = name.parse().unwrap();
            let date = |time| DateTime::from_timestamp(time, 0).unwrap().with_timezone(&zone).date_naive();
            for (length, period) in periods {
                let mut expected = BTreeMap::<_, i64>::new();
                times.iter().for_each(|&time| *expected.entry(period(date(time))).or_default() += 1);
                let found = counts(fixture.table.scan().timezone(name), length);
                let starts = numbers(&found, "time");
                assert!(
                    starts.iter().all(|&start| period(date(start - 1)) < period(date(start))),
                    "{length} in {name}"
                );
                let found = starts.into_iter().map(|start| period(date(start))).zip(numbers(&found, "x_count"));
                assert_eq!(found.collect::<Vec<_>>(), Vec::from_iter(expected), "{length} in {name}");
            }
        }
    }
}

#[test]
fn the_ends_of_time_have_buckets() {
    let fixture = seconds([i64::MIN, i64::MIN + 1, 0, i64::MAX], Some("Asia/Tokyo"));
    for length in ["7s", "1d", "5w", "1mo", "1000y", "4000000000mo"] {
        let found = counts(fixture.table.scan(), length);
        assert_eq!(numbers(&found, "x_count").iter().sum::<i64>(), 4, "{length}");
        assert_eq!(numbers(&found, "time")[0], i64::MIN);
    }
    let last = fixture.table.scan().from(i64::MAX - 2).buckets(&counting("1s").fill(Fill::Null)).unwrap();
    assert_eq!(numbers(&last.concat().unwrap(), "x_count"), [0, 0, 1]);
}
