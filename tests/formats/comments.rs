//! Lines that start with `#`: comments, and rows that only look like them.

use habstore::formats::Place;

use crate::common::{auto, batch, reads, refuses, refuses_with, report};

#[track_caller]
fn skipped_lines(file: &str) -> Vec<Place> {
    let report = report(file, &auto().skip_bad_rows(true));
    report.skipped.iter().filter_map(|problem| problem.place).collect()
}

#[test]
fn a_spreadsheets_error_for_a_time_is_a_bad_row_wherever_it_stands() {
    for error in ["#REF!", "#DIV/0!", "#NAME?", "#N/A", "#BEZUG!", "#NV", "########", "#Error"] {
        for (names, values) in [("time,v", "1"), ("time,state", "on"), ("time,v,state", "1,on")] {
            for place in 0..3 {
                let mut lines = vec![format!("2024-01-01,{values}"), format!("2024-01-02,{values}")];
                lines.insert(place, format!("{error},{values}"));
                let file = format!("{names}\n{}\n", lines.join("\n"));

                assert_eq!(skipped_lines(&file), [Place::Line(place as u64 + 2)], "{file}");
                refuses(&file, &[&format!("line {}", place + 2), "--skip-bad-rows"]);
            }
        }
    }
}

#[test]
fn a_row_of_errors_is_a_bad_row_in_any_layout() {
    assert_eq!(skipped_lines("time,a,b\n2024-01-01,1,2\n#REF!,#REF!,#REF!\n"), [Place::Line(3)]);
    assert_eq!(skipped_lines("time,a,b\n2024-01-01,1,2\n#REF!,,\n"), [Place::Line(3)]);
    assert_eq!(skipped_lines("time,a,b\n2024-01-01,1,2\n#REF!,1\n"), [Place::Line(3)]);
    assert_eq!(skipped_lines("time\n2024-01-01\n#REF!\n"), [Place::Line(3)]);
    assert_eq!(skipped_lines("time a b\n2024-01-01 1 2\n#REF! 3 4\n"), [Place::Line(3)]);
    assert_eq!(skipped_lines("#REF!,1\n2024-01-01,2\n2024-01-02,3\n"), [Place::Line(1)]);
    assert_eq!(skipped_lines("room,time,v\nhall,2024-01-01,1\n#ops,#REF!,2\n"), [Place::Line(3)]);
}

#[test]
fn first_rows_may_have_a_tag_that_starts_with_a_hash() {
    let layouts = [
        ("room,time,v\n", "2024-01-01,1"),
        ("room,time\n", "2024-01-01"),
        ("room,time,v\n", "1700000000,1"),
        ("room,seen,v\n", "2024-01-01,1"),
        ("#room,time,v\n", "2024-01-01,1"),
        ("", "2024-01-01,1"),
    ];
    for (header, rest) in layouts {
        for (hashed, plain) in [(1, 3), (2, 2), (40, 100), (3, 0), (1500, 1)] {
            let rows = format!("#ops,{rest}\n").repeat(hashed) + &format!("hall,{rest}\n").repeat(plain);
            let found = batch(format!("{header}{rows}"), &auto());
            assert_eq!(found.num_rows(), hashed + plain, "{header}{rest}: {hashed} and {plain}");
        }
    }
}

#[test]
fn a_hash_that_stands_apart_starts_a_row_that_has_its_time() {
    for time in ["2024-01-01", "1700000000"] {
        assert_eq!(batch(format!("room,seen_at,v\n# 4,{time},1\nhall,{time},2\n"), &auto()).num_rows(), 2);
    }
}

#[test]
fn details_may_change_where_files_were_joined_but_names_and_units_may_not() {
    let details = "#serial,17\ntime,v\n2024-01-01,1\n#serial,18\ntime,v\n2024-01-02,2\n";
    reads(details, &["time,v", "2024-01-01T00:00:00,1", "2024-01-02T00:00:00,2"]);

    refuses("# host,time,a\nx,2024-01-01,1\n# host,time,b\nx,2024-01-02,2\n", &["line 3", "other columns"]);

    for [names, start] in [["time,p", ""], ["time,p", "s"], ["#time,p", "#s"]] {
        let file = format!("{names}\n{start},kW\n2024-01-01,1\n{names}\n{start},W\n2024-01-02,1000\n");
        refuses_with(&auto().skip_bad_rows(true), file, &["line 5", r#"in "W" that was in "kW""#]);
    }
}

#[test]
fn comments_are_left_out_even_with_delimiters_in_them() {
    let comments = ["# moved, see the log", "#moved north,by hand", "#pause", "#pause,", "# 2024-01-03,9", "####"];
    for comment in comments {
        let file = format!("#rate,10\ntime,v\n{comment}\n2024-01-01,1\n{comment} \n2024-01-02,2\n");
        reads(file, &["time,v", "2024-01-01T00:00:00,1", "2024-01-02T00:00:00,2"]);

        let file = format!("time,v\n2024-01-01,1\n{comment}\n2024-01-02,2\n");
        reads(file, &["time,v", "2024-01-01T00:00:00,1", "2024-01-02T00:00:00,2"]);
    }

    let file = "room,time,v\n#ops,2024-01-01,1\n# moved\nhall,2024-01-02,2\n";
    reads(file, &["time,room,v", "2024-01-01T00:00:00,#ops,1", "2024-01-02T00:00:00,hall,2"]);
}
