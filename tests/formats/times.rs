//! Which column is the time, and which instants it holds.

use habstore::arrow::datatypes::{DataType, TimeUnit};
use habstore::formats::{DateOrder, ReadOptions};

use crate::common::{auto, batch, csv, notes, reads, reads_with, refuses, refuses_with, report};

fn file(cells: &[&str]) -> String {
    cells.iter().fold("time\tv\n".to_owned(), |file, cell| format!("{file}{cell}\t1\n"))
}

fn in_zone(zone: &str) -> ReadOptions {
    auto().timezone(zone.parse().unwrap())
}

#[track_caller]
fn times_with(options: &ReadOptions, cells: &[&str], expected: &[&str]) {
    let text = csv(&batch(file(cells), options));
    assert_eq!(text.lines().skip(1).map(|line| line.strip_suffix(",1").unwrap()).collect::<Vec<_>>(), expected);
}

#[track_caller]
fn times(cells: &[&str], expected: &[&str]) {
    times_with(&auto(), cells, expected);
}

#[test]
fn precision_may_change_in_mid_file() {
    times(
        &["2024-01-01", "2024-01-01 10:00", "2024-01-01T10:00:00.5", "2024-01-01T10:00:00.123456789"],
        &["2024-01-01T00:00:00", "2024-01-01T10:00:00", "2024-01-01T10:00:00.500", "2024-01-01T10:00:00.123456789"],
    );
}

#[test]
fn the_whole_file_settles_day_and_month() {
    times(&["01/02/2024", "13/02/2024"], &["2024-02-01T00:00:00", "2024-02-13T00:00:00"]);
    times(&["01/02/2024", "01/13/2024"], &["2024-01-02T00:00:00", "2024-01-13T00:00:00"]);
    times(&["15/01/24", "16/01/24"], &["2024-01-15T00:00:00", "2024-01-16T00:00:00"]);
    times(&["1 Feb 99", "Mar 2, 2001 1:05 PM"], &["1999-02-01T00:00:00", "2001-03-02T13:05:00"]);
    reads("Date (MM/DD/YYYY),v\n01/02/2024,1\n", &["Date (MM/DD/YYYY),v", "2024-01-02T00:00:00,1"]);
}

#[test]
fn an_open_order_is_refused() {
    refuses(file(&["01/02/2024", "02/02/2024"]), &["line 2", "--date-order dmy or --date-order mdy"]);
    refuses(file(&["24/01/15", "24/01/16"]), &["--date-order ymd"]);
    refuses(file(&["13/01/2024", "14/01/2024", "01/15/2024"]), &["line 4", "01/15/2024"]);
    times_with(&auto().date_order(DateOrder::Ymd), &["24/01/15", "24-Jan-15"], &["2024-01-15T00:00:00"; 2]);
}

#[test]
fn epoch_numbers_of_any_unit() {
    for number in ["1700000000.25", "1700000000250", "1700000000250000", "1700000000250000000", "1.70000000025e9"] {
        times(&[number], &["2023-11-14T22:13:20.250Z"]);
    }
    refuses(file(&["1700000000", "1700000001", "12"]), &["line 4", "--time-unit"]);
    refuses(file(&["0", "1"]), &["--time-origin", "--time-unit"]);
    times_with(
        &auto().time_unit(TimeUnit::Millisecond),
        &["-1", "0"],
        &["1969-12-31T23:59:59.999Z", "1970-01-01T00:00:00Z"],
    );
    refuses("uptime_ms,v\n1700000000,1\n", &["--time"]);
}

#[test]
fn spreadsheet_day_numbers_need_their_flag() {
    refuses(file(&["45352.4166666667"]), &["--time-format excel"]);
    times_with(&auto().time_format("excel"), &["45352.4166666667"], &["2024-03-01T10:00:00"]);
}

#[test]
fn a_bare_clock_counts_from_the_origin_and_passes_midnight() {
    refuses(file(&["23:59:59"]), &["--time-origin"]);
    times_with(
        &auto().time_origin("2024-01-01"),
        &["23:59:59", "00:00:02"],
        &["2024-01-01T23:59:59", "2024-01-02T00:00:02"],
    );
}

#[test]
fn a_pattern_reads_what_no_rule_does() {
    times_with(&auto().time_format("day %j of %Y at %H%M"), &["day 060 of 2024 at 0930"], &["2024-02-29T09:30:00"]);
    times_with(
        &auto().time_format("%Y-%m-%d %H:%M:%S.%f%z"),
        &["2024-01-01 01:00:00.5+0100"],
        &["2024-01-01T00:00:00.500Z"],
    );
    refuses_with(&auto().time_format("%Y%m%d"), file(&["20240101", "2024"]), &["line 3", "--time-format"]);
}

#[test]
fn zones() {
    let mixed = ["2024-07-01T10:00:00Z", "2024-07-01 12:00:00"];
    refuses(file(&mixed), &["line 3", "--timezone"]);
    times_with(&in_zone("europe/vienna"), &mixed, &["2024-07-01T12:00:00+02:00"; 2]);
    times_with(&in_zone("none"), &["2024-07-01T10:00:00+09:00"], &["2024-07-01T10:00:00"]);
    refuses(file(&["2024-01-01 10:00 CST"]), &["--timezone"]);
    reads("Time (America/Denver),v\n2024-07-01 10:00,1\n", &["Time (America/Denver),v", "2024-07-01T10:00:00-06:00,1"]);
}

#[test]
fn daylight_saving() {
    let new_york = in_zone("America/New_York");
    let repeated = ["2013-11-03 00:00", "2013-11-03 01:00", "2013-11-03 01:00", "2013-11-03 02:00"];
    let placed = [
        "2013-11-03T00:00:00-04:00",
        "2013-11-03T01:00:00-04:00",
        "2013-11-03T01:00:00-05:00",
        "2013-11-03T02:00:00-05:00",
    ];
    times_with(&new_york, &repeated, &placed);
    refuses_with(&new_york, file(&["2013-03-10 01:30", "2013-03-10 02:30"]), &["line 3", "02:30", "--timezone"]);
}

#[test]
fn the_unit_is_the_finest_that_reaches() {
    let unit = |cells| batch(file(cells), &auto()).schema().field(0).data_type().clone();
    assert_eq!(unit(&["2024-01-01"]), DataType::Timestamp(TimeUnit::Nanosecond, None));
    assert_eq!(unit(&["1659-01-01", "9999-12-31"]), DataType::Timestamp(TimeUnit::Microsecond, None));
    refuses(file(&["2024-01-01 00:00:00.0000001", "0001-01-01 00:00:00"]), &["line 3", "out of range"]);
}

#[test]
fn the_time_is_the_column_named_so_or_the_only_one() {
    reads("seen,v\n2024-01-01 10:00,1\n", &["seen,v", "2024-01-01T10:00:00,1"]);
    reads("since,Timestamp\n2020-01-01,2024-01-01 10:00\n", &["Timestamp,since", "2024-01-01T10:00:00,2020-01-01"]);
    reads("date,v,sunrise\n2024-01-01,1,08:01\n", &["date,v,sunrise", "2024-01-01T00:00:00,1,08:01"]);
    refuses("sent,seen\n2024-01-01,2024-01-02\n", &["--time sent or --time seen"]);
    refuses("a,b\n1700000000,2\n", &["--time", "\"a\", \"b\""]);
    refuses_with(&auto().time(["when"]), "time,v\n2024-01-01,1\n", &["--time names \"when\"", "\"time\", \"v\""]);
}

#[test]
fn a_clock_in_other_columns_is_never_dropped() {
    let rows = ["time,v", "2024-01-13T13:00:00,1"];
    reads("Date,Time,Half,v\n1/13/2024,1:00,PM,1\n", &rows);
    reads("date,hour,v\n2024-01-13,13,1\n", &rows);
    reads("date,time,v\n2024-01-13 00:00:00,1300,1\n", &rows);
    reads_with(&auto().time(["a", "b", "c", "d"]), "a,b,c,d,v\n2024,Jan,13,13,1\n", &rows);
    reads("minute,hour,day,month,year,v\n0,13,13,1,2024,1\n", &rows);
    refuses("date,time,v\n2024-01-13,13.00,1\n", &["--time date,time or --time date"]);
    reads_with(&auto().time(["date", "time"]).time_format("%F %H.%M"), "date,time,v\n2024-01-13,13.00,1\n", &rows);
}

#[test]
fn an_interval_stands_for_its_start() {
    let starts = ["2024-03-05T08:00:00", "2024-03-05T09:00:00"];
    times(&["05.03.2024 08:00-09:00", "05.03.2024 09:00-10:00"], &starts);
    times(&["2024-03-05 08:00 - 09:00", "2024-03-05 09:00 - 10:00"], &starts);
    times_with(&in_zone("Europe/Vienna"), &["2024-03-05 23:45-24:00"], &["2024-03-05T23:45:00+01:00"]);
    reads("date,time,v\n2024-03-05,00:15-00:30,1\n", &["time,v", "2024-03-05T00:15:00,1"]);
    notes(file(&["2024-03-05 08:00-09:00"]), "are intervals");
    reads(
        "time,slot\n2024-03-05,2024-03-05 08:00-09:00\n",
        &["time,slot", "2024-03-05T00:00:00,\"2024-03-05 08:00-09:00\""],
    );
    refuses(file(&["2024-03-05 08:00", "2024-03-05 09:00", "2024-03-05 10-11"]), &["line 4", "10-11"]);
}

#[test]
fn an_iso_interval_stands_for_its_start() {
    for end in ["2024-03-05T08:15:00.0", "08:15", "PT15M"] {
        times(&[&format!("2024-03-05T08:00:00.0/{end}")], &["2024-03-05T08:00:00"]);
    }
    times(&["2024-03-05T08:00+01:00/2024-03-05T09:00+01:00"], &["2024-03-05T07:00:00Z"]);
    times(&["2024-03-05/2024-03-06", "2024-03-06/P1D"], &["2024-03-05T00:00:00", "2024-03-06T00:00:00"]);
    reads(
        "# Site: roof\n# Period;sun\n2024-03-05T08:00:00/2024-03-05T08:01:00;1\n",
        &["Period,sun", "2024-03-05T08:00:00,1"],
    );
}

#[test]
fn counts_may_reach_back_to_1980_but_not_lose_a_digit() {
    times(&["347155200", "1700000000"], &["1981-01-01T00:00:00Z", "2023-11-14T22:13:20Z"]);
    refuses(file(&["1700000000", "1700000001", "170000000"]), &["line 4", "--time-unit"]);
}

#[test]
fn an_offset_after_minutes_is_no_interval() {
    times(&["2024-03-05 03:00-05:00", "2024-03-05 04:00-05:00"], &["2024-03-05T08:00:00Z", "2024-03-05T09:00:00Z"]);
    times(&["2024-03-05 12:00-05:00", "2024-03-05 12:00-08:00"], &["2024-03-05T17:00:00Z", "2024-03-05T20:00:00Z"]);
    times(&["2024-03-05T04:00-05:00"], &["2024-03-05T09:00:00Z"]);
}

#[test]
fn seconds_of_2027_are_not_hours_of_1801() {
    let seconds = ["2027-01-27T00:15:00Z", "2027-01-27T00:15:01Z", "2027-01-27T00:15:02Z"];
    times(&["1801008900", "1801008901", "1801008902"], &seconds);
    let seconds = ["2027-01-27T00:36:40Z", "2027-01-27T00:36:41Z", "2027-01-27T00:36:42Z"];
    times(&["1801010200", "1801010201", "1801010202"], &seconds);
    refuses(file(&["1850010100"; 25]), &["--time-format %Y%m%d%H or --time-unit s"]);
    notes(file(&["2024030500", "2024030501", "2024030502"]), "dates with hours");
}

#[test]
fn a_pattern_keeps_fractions_zones_and_centuries() {
    times_with(&auto().time_format("%F %T,%f"), &["2024-03-05 08:00:00,25"], &["2024-03-05T08:00:00.250"]);
    times_with(&auto().time_format("%d%m%y"), &["010269", "010268"], &["1969-02-01T00:00:00", "2068-02-01T00:00:00"]);
    let named = auto().time_format("%F %R %Z");
    times_with(
        &named,
        &["2024-11-03 01:10 EDT", "2024-11-03 01:10 EST"],
        &["2024-11-03T05:10:00Z", "2024-11-03T06:10:00Z"],
    );
    refuses_with(&named, file(&["2024-11-03 01:10 CST"]), &["line 2", "--timezone"]);
}

#[test]
fn a_bare_clock_is_a_time_of_day_unless_the_origin_has_one() {
    times_with(&in_zone("Europe/Vienna").time_origin("2024-03-31"), &["12:00:00"], &["2024-03-31T12:00:00+02:00"]);
    let started = auto().time_origin("2024-05-01T08:00:00");
    times_with(&started, &["00:00:05"], &["2024-05-01T08:00:05"]);
    assert!(report(file(&["08:00:00"]), &started).notes.iter().any(|note| note.contains("elapsed")));
}

#[test]
fn a_second_device_does_not_start_the_repeated_hour_again() {
    for clocks in [["01:45", "02:00", "02:00", "02:15"], ["02:00", "02:00", "02:15", "02:15"]] {
        let cells = clocks.map(|clock| format!("2023-10-29 {clock}"));
        let placed = clocks.map(|clock| format!("2023-10-29T{clock}:00+02:00"));
        times_with(
            &in_zone("Europe/Vienna"),
            &cells.each_ref().map(String::as_str),
            &placed.each_ref().map(String::as_str),
        );
    }
}

#[test]
fn a_headings_zone_is_read_whole() {
    for (zone, time) in [("UTC+5.5", "04:30:00Z"), ("GMT-3.5", "13:30:00Z"), ("Etc/GMT+5", "10:00:00-05:00")] {
        let header = format!("Time ({zone}),v");
        reads(format!("{header}\n2024-03-05 10:00,1\n"), &[&header, &format!("2024-03-05T{time},1")]);
    }
}
