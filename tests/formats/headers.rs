//! What stands around the rows, and rows that do not fit.

use habstore::formats::{Delimiter, Header, Place};

use crate::common::{auto, batch, reads, reads_with, refuses, refuses_with, report, units};

const ROW: &str = "2024-01-01T00:00:00,1,2";

#[test]
fn names_are_trimmed_made_up_and_made_unique() {
    reads(" time , a ,a\n2024-01-01,1,2\n", &["time,a,a_2", ROW]);
    reads(",,b,,\n2024-01-01,1,2,,\n", &["time,column_2,b", ROW]);
    reads("time,400,410\n2024-01-01,1,2\n", &["time,\"400\",\"410\"", ROW]);
}

#[test]
fn titles_groups_and_units_are_not_names() {
    for above in ["Report,,\n,,\n", "Site,Ridge\nExported,2024-02-01 10:00\n\n", ",Inside,Outside\n", "```csv\n"] {
        reads(format!("{above}time,a,b\n2024-01-01,1,2\n"), &["time,a,b", ROW]);
    }
    reads("time,a,b\n,-,-\n2024-01-01,1,2\n", &["time,a,b", ROW]);
    let file = "when,a,b\n,[mg/L],furlongs\n2024-01-01,1,2\n";
    reads(file, &["when,a,b", ROW]);
    let schema = batch(file, &auto()).schema();
    assert_eq!([&schema.field(1).metadata()["unit"], &schema.field(2).metadata()["unit"]], ["mg/L", "furlongs"]);
}

#[test]
fn details_above_the_names_may_hold_times() {
    reads("2024-02-01,,\ntime,a,b\n2024-01-01,1,2\n", &["time,a,b", ROW]);
    reads("Start,2024-02-01,\nEnd,2024-02-02,\nRate,10,\n,,\na,time,b\n1,2024-01-01,2\n", &["time,a,b", ROW]);
    reads("Start,2024-02-01 10:00\nStop,2024-02-01 11:00\nts,a\n1700000000,1\n", &["ts,a", "2023-11-14T22:13:20Z,1"]);
    refuses("2024-01-01,1,2\n2024-01-02,1,2\ntime,a,b\n2024-01-03,1,2\n", &["line 3"]);
}

#[test]
fn text_may_hold_other_delimiters() {
    reads("ts,log\n1700000000,a|2024-01-01|1\n", &["ts,log", "2023-11-14T22:13:20Z,a|2024-01-01|1"]);
    reads("payload;time\n{\"a\":1};2024-01-01\n", &["time,payload", r#"2024-01-01T00:00:00,"{""a"":1}""#]);
}

#[test]
fn aligned_columns() {
    let rows = ["time,a,b", "2024-01-01T10:00:00,1,2"];
    reads("time a b\n2024-01-01 10:00:00 1 2\n", &rows);
    reads("time                 a  b\n-------------------  -  -\n2024-01-01T10:00:00  1  2\n", &rows);
    reads(
        "Date Time         Air Temp   Wind\n2024-01-01 10:00  1,5        N W\n",
        &["Date Time,Air Temp,Wind", "2024-01-01T10:00:00,1.5,N W"],
    );
}

#[test]
fn joined_files_repeat_their_header() {
    let part = "\u{feff}Logger 7\ntime,a,b\n,mm,mm\n2024-01-01,1,2\n\n# end\n";
    reads(part.repeat(3), &["time,a,b", ROW, ROW, ROW]);
    let swapped = "time,a,b\n2024-01-01,1,2\ntime,b,a\n2024-01-02,2,1\n";
    refuses_with(&auto().skip_bad_rows(true), swapped, &["line 3", "other columns"]);
}

#[test]
fn a_bad_first_row_is_not_taken_for_a_header() {
    for first in ["oops,1,2", ",1,2", "2024-13-45 10:00,x,y", "2024-01-01,1", "oops"] {
        refuses(format!("time,a,b\n{first}\n2024-01-01,1,2\n2024-01-02,1,2\n"), &["line 2"]);
    }
    refuses("time,state\nyesterday,on\n2024-01-01,off\n2024-01-02,on\n", &["line 2", "yesterday"]);
    refuses("oops,1,2\n2024-01-01,1,2\n2024-01-02,1,2\n", &["line 1", "oops"]);
}

#[test]
fn rows_of_another_width_are_refused() {
    refuses("time,a\n2024-01-01,2,5\n2024-01-02,3,5\n", &["line 2", "3 fields"]);
    refuses("time,a,b\n2024-01-01,1,2\n2024-01-02,1,2\n2024-01-03,1", &["line 4", "2 fields", "--skip-bad-rows"]);
}

#[test]
fn skipped_rows_are_counted_and_listed() {
    let file = "time,a,b\n2024-01-01,1,2\n2024-01-02,1\n2024-01-03,x,y\n2024-01-01,1,2\nTotal,2,4\n";
    let options = auto().skip_bad_rows(true);
    reads_with(&options, file, &["time,a,b", ROW, ROW]);
    let report = report(file, &options);
    assert_eq!(report.skipped_rows, 3);
    assert_eq!(
        report.skipped.iter().map(|problem| problem.place.unwrap()).collect::<Vec<_>>(),
        [3, 4, 6].map(Place::Line)
    );
    refuses_with(&options, "time,a\nsoon,1\nlater,2\n", &["every row is bad"]);
}

#[test]
fn a_hash_may_start_a_value() {
    reads(
        "probe,time,a\n#1,2024-01-01,1\n#2,2024-01-01,2\n",
        &["time,probe,a", "2024-01-01T00:00:00,#1,1", "2024-01-01T00:00:00,#2,2"],
    );
}

#[test]
fn flags_overrule_the_layout() {
    reads_with(&auto().header(Header::Line(1)), "x,1,2\n2024-01-01,1,2\n", &["x,\"1\",\"2\"", ROW]);
    reads_with(&auto().header(Header::None), "Site,Ridge,North\n2024-01-01,1,2\n", &["time,column_2,column_3", ROW]);
    reads_with(&auto().delimiter(Delimiter::Byte(b'~')), "time~a~b\n2024-01-01~1~2\n", &["time,a,b", ROW]);
    refuses_with(&auto().header(Header::Line(9)), "time,a\n2024-01-01,1\n", &["--header", "line 9"]);
}

#[test]
fn a_header_alone_has_no_rows() {
    assert!(report("time,a,b\n", &auto()).tables.is_empty());
}

#[test]
fn a_second_table_of_the_same_width_is_refused_whatever_its_names() {
    for mark in ["", "#", "# "] {
        let first = format!("{mark}host;time;a;b;c;d\nx;2024-01-01;1;2;3;4\n");
        for names in ["host;time;e;f;g;h", "node;timestamp;e;f;g;h"] {
            let file = format!("{first}{mark}{names}\nx;2024-01-01;5;6;7;8\n");
            refuses_with(&auto().skip_bad_rows(true), file, &["line 3", "other columns"]);
        }
    }
    refuses("[Data]\nid,time,a\nx,2024-01-01,1\n[Data]\nid,time,b\nx,2024-01-02,2\n", &["line 5", "other columns"]);
}

#[test]
fn markers_are_no_rows() {
    for marker in ["*END*", "[Data]", "-END HEADER-", "***End_of_Header***,,", "BEGIN DATA", "$$EOF"] {
        reads(format!("Site,Ridge\n{marker}\ntime,a,b\n2024-01-01,1,2\n"), &["time,a,b", ROW]);
        reads(format!("time,a,b\n{marker}\n2024-01-01,1,2\n{marker}\n"), &["time,a,b", ROW]);
    }
    reads("start end\n2024-01-01 2024-01-02\n", &["start,end", "2024-01-01T00:00:00,2024-01-02"]);
}

#[test]
fn names_may_be_listed_above_the_rows() {
    let all = "* Probe 7\n# name 0 = when: Date\n# name 1 = t90: Temperature [ITS-90, deg C]\n# name 2 = sal: Salinity [PSU]\n\
               # span 0 = 1, 2\n# file_type = ascii\n*END*\n  2024-01-01   1   2\n";
    reads(all, &["when,t90,sal", ROW]);
    assert_eq!(units(all), ["deg C", "PSU"]);

    let channels = "##\tChannel\t1\tDepth(m)\tblue\n##\tChannel\t2\tTilt(deg)\tred\n#D\tRows:\t1\t2024-01-01 00:00\n\
                    7\t2024-01-01 00:00\t1\t2\n";
    reads(channels, &["time,column_1,Depth(m),Tilt(deg)", "2024-01-01T00:00:00,7,1,2"]);
    reads("#Version: 1\n#Fields: date a b\n2024-01-01 1 2\n", &["date,a,b", ROW]);
}

#[test]
fn a_line_of_names_holds_over_a_list() {
    let list = "# 1. Day of the reading\n# 2. First probe\n# 3. Second probe\n";
    reads(format!("{list}t,a,b\n2024-01-01,1,2\n"), &["t,a,b", ROW]);
    reads(format!("{list}# day,left,right\n2024-01-01,1,2\n"), &["day,left,right", ROW]);
    reads(format!("time,a,b\n{list}2024-01-01,1,2\n"), &["time,a,b", ROW]);
}

#[test]
fn names_may_take_two_lines() {
    let rows = ["Date,Air Temp,Soil Temp,Dew,Hi Solar Rad", "2024-01-01T00:00:00,1,2,3,4"];
    let aligned = [
        "              Air   Soil        Hi Solar",
        "Date         Temp   Temp   Dew       Rad",
        "2024-01-01      1      2     3         4",
    ];
    reads(aligned.join("\n"), &rows);
    reads([aligned[0], &aligned[1].replace(' ', "\u{a0}"), aligned[2]].join("\n"), &rows);
    reads("\tAir\tSoil\t\tHi Solar\nDate\tTemp\tTemp\tDew\tRad\n2024-01-01\t1\t2\t3\t4\n", &rows);

    let titled = ["             Report for May", "time           a        b", "2024-01-01     1        2"];
    reads(titled.join("\n"), &["time,a,b", ROW]);
}

#[test]
fn quoted_fields_are_not_split_at_their_spaces() {
    let file = "\"Slot (UTC)\",\"Spot price [EUR]\",\"Area\",\"Bid zone\"\n\
                \"01.03.2024 00:00 - 01.03.2024 01:00\",\"6.5\",\"N\"\n\"01.03.2024 01:00 - 01.03.2024 02:00\",\"7\",\"N\"\n";
    reads(
        file,
        &["Slot (UTC),Spot price [EUR],Area,Bid zone", "2024-03-01T00:00:00Z,6.5,N,", "2024-03-01T01:00:00Z,7.0,N,"],
    );
}
