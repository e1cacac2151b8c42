//! Rows whose times follow from a start and a rate.

use habstore::formats::{DateOrder, Error, ReadOptions};

use crate::common::{auto, batch, csv, reads, reads_with, refuses, refuses_with, try_read};

const ROWS: [&str; 4] = ["time,a", "2024-05-01T08:00:00,5", "2024-05-01T08:00:00.250,3", "2024-05-01T08:00:00.500,4"];

fn at_rate(hertz: f64) -> ReadOptions {
    auto().rate(hertz).time_origin("2024-05-01 08:00")
}

#[test]
fn a_header_may_give_the_start_and_the_rate_in_many_words() {
    let starts = [
        "Start time: 2024-05-01 08:00",
        "# start_time = May 1 2024 08:00:00 [clock]",
        "Start Date 01.05.2024\nStart Time 08:00:00",
    ];
    let rates = [
        "Sample rate: 4 Hz",
        "Sampling frequency (Hz),4",
        "Rate,0.004,kHz",
        "dt = 0.25",
        "# interval = seconds: 0.25",
        "Logging interval: 250 ms",
    ];
    for (start, rate) in starts.iter().flat_map(|start| rates.map(|rate| (start, rate))) {
        let rows = csv(&batch(format!("{start}\n{rate}\n\na,b\n5,0\n3,0\n4,0\n"), &auto()).project(&[0, 1]).unwrap());
        assert_eq!(rows.lines().collect::<Vec<_>>(), ROWS, "{start} {rate}");
    }
}

#[test]
fn a_start_and_a_rate_may_have_no_labels() {
    let rows = ["time,column_1,column_2", "2023-11-14T22:13:20Z,-4,7", "2023-11-14T22:13:20.250Z,4,4"];
    reads("1700000000.000000, 1700000000.000000\n4.000000, 4.000000\n-4,7\n4,4\n", &rows);
    reads("1700000000,0;1,7e9\n4,000;4\n-4;7\n4;4\n", &rows);
    reads(
        "1700000000.0\n4.0\n-4.0\n4.0\n",
        &["time,column_1", "2023-11-14T22:13:20Z,-4.0", "2023-11-14T22:13:20.250Z,4.0"],
    );
}

#[test]
fn the_last_of_several_headers_has_the_channels_details() {
    let file = |rows| {
        "Recorder\t\nDate\t2024/05/01\nTime\t07:59:00\n***End_of_Header***\t\n\nChannels\t1\t\nDate\t2024/05/01\t\n\
         Time\t08:00:00,0\t\nX_Dimension\tTime\t\nX0\t0\t\nDelta_X\t0,250000\t\n***End_of_Header***\t\t\nX_Value\ta\tComment\n"
            .to_owned()
            + rows
    };
    let times = |rows| csv(&batch(file(rows), &auto()).project(&[0]).unwrap());
    assert_eq!(times("\t5\n\t3\n"), "time\n2024-05-01T08:00:00\n2024-05-01T08:00:00.250\n");
    assert_eq!(times("0,0\t5\n1,5\t3\n"), "X_Value\n2024-05-01T08:00:00\n2024-05-01T08:00:01.500\n");
}

#[test]
fn a_column_may_number_the_samples_from_a_trigger() {
    let file = "X,CH1,Start,Increment,\nSequence,Volt,-1.0e-01,5.0e-02\n0,1.5,\n3,2.5,\n";
    refuses(file, &["--time-origin"]);
    let rows = ["X,CH1", "2024-05-01T07:59:59.900,1.5", "2024-05-01T08:00:00.050,2.5"];
    reads_with(&auto().time_origin("2024-05-01 08:00"), file, &rows);
}

#[test]
fn times_of_the_rows_own_hold_over_the_rate() {
    let header = "Start: 2024-05-01 08:00\nRate: 100 Hz\n\n";
    reads(
        format!("{header}Time (ms),a\n0,5\n250,3\n500,4\n").replace("Time (ms)", "time_ms"),
        &[&["time_ms,a"], &ROWS[1..]].concat(),
    );
    reads(format!("{header}seen,a\n2020-01-01 10:00,5\n"), &["seen,a", "2020-01-01T10:00:00,5"]);
}

#[test]
fn details_that_may_mean_something_else_give_no_times() {
    for details in [
        "Start: 2024-05-01 08:00\nBaud rate: 9600",
        "Start: 2024-05-01 08:00\nInterval: 5",
        "Start: 2024-05-01 08:00\nRate,4,8",
    ] {
        refuses(format!("{details}\n\na,b\n5,0\n3,0\n"), &["--rate"]);
    }
    refuses("Date: 2024-05-01 08:00\n\nTime (s),a\n0.5,1\n", &["--time-origin"]);

    let open = "Start: 01/05/2024 08:00\nRate: 4\n\na,b\n5,0\n";
    refuses(open, &["--date-order dmy or --date-order mdy"]);
    reads_with(&auto().date_order(DateOrder::Dmy), open, &["time,a,b", "2024-05-01T08:00:00,5,0"]);
}

#[test]
fn a_rate_may_be_given() {
    reads_with(&at_rate(4.0), "a\n5\n3\n4\n", &ROWS);
    reads_with(&at_rate(4.0).time(["time"]), "time,a\n1,5\n2,3\n3,4\n", &ROWS);
    reads_with(&at_rate(4.0), "{\"a\":5}\n{\"a\":3}\n{\"a\":4}\n", &ROWS);
    refuses_with(&auto().rate(4.0), "a\n5\n", &["--time-origin"]);
    refuses_with(&at_rate(4.0).time(["time"]), "time,a\n2024-01-01,5\n", &["leave out --rate"]);

    for rate in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(try_read("a\n5\n", &at_rate(rate)), Err(Error::InvalidOption(_))), "{rate}");
    }
}

#[test]
fn bad_and_empty_rows_keep_their_places_and_nothing_drifts() {
    let options = at_rate(3.0).skip_bad_rows(true);
    let rows = batch(format!("a,b\n1,1\n1\n,\n1,x\n{}", "1000,1000\n".repeat(89_997)), &options);
    assert_eq!(csv(&rows.slice(1, 1)), "time,a,b\n2024-05-01T08:00:01.333333333,1000,1000\n");
    assert_eq!(csv(&rows.slice(89_997, 1)), "time,a,b\n2024-05-01T16:20:00,1000,1000\n");
}

#[test]
fn a_second_recording_does_not_count_on_from_the_first() {
    let recording = |hour| format!("# Start: 2024-05-01 {hour}:00\n# Rate: 4 Hz\na,b\n5,0\n3,0\n");
    refuses(recording(10) + &recording(11), &["another recording"]);
}
