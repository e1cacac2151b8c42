//! Every input is read to its end, and what is left over is an error.

use std::io::{Cursor, Read};
use std::time::Duration;

use habstore::arrow::array::RecordBatch;
use habstore::formats::{Input, OutputFormat, read_all};

use crate::common::{auto, batch, reads, refuses, written};

/// The marker that ends an Arrow stream is this long.
const END_BYTES: usize = 8;

fn file(format: OutputFormat, rows: &str) -> Vec<u8> {
    written(&batch(format!("time,v\n{rows}\n"), &auto()), format)
}

fn stream(rows: &str) -> Vec<u8> {
    file(OutputFormat::ArrowStream, rows)
}

#[test]
fn arrow_streams_one_after_the_other_are_all_read() {
    let streams = [stream("2024-01-01,1"), stream("2024-01-02,2")].concat();
    let rows = ["time,v", "2024-01-01T00:00:00,1", "2024-01-02T00:00:00,2"];
    reads(&streams, &rows);
    reads(zstd::encode_all(&streams[..], 1).unwrap(), &rows);
    assert_eq!(batch(streams.repeat(5000), &auto()).num_rows(), 10_000);
}

#[test]
fn a_live_feed_goes_on_after_the_end_of_a_stream() {
    struct Pause;

    impl Read for Pause {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            std::thread::sleep(Duration::from_millis(200));
            Ok(0)
        }
    }

    let feed = Cursor::new(stream("2024-01-01,1")).chain(Pause).chain(Cursor::new(stream("2024-01-02,2")));
    let batches = read_all(Input::feed("f", feed), &auto()).unwrap();
    assert_eq!(batches.iter().map(RecordBatch::num_rows).sum::<usize>(), 2);
}

#[test]
fn what_follows_an_arrow_stream_must_be_another_like_it() {
    let first = stream("2024-01-01,1");
    for rest in [&b"\n"[..], b"time,v\n2024-01-02,2\n", &first[..30], &file(OutputFormat::Parquet, "2024-01-02,2")] {
        refuses([&first, rest].concat(), &["after row 1", "no Arrow stream"]);
    }

    for other in ["time,v\n2024-01-02,2.5\n", "time,w\n2024-01-02,2\n", "time,v\n,kW\n2024-01-02,2\n"] {
        let second = written(&batch(other, &auto()), OutputFormat::ArrowStream);
        refuses([first.clone(), second].concat(), &["after row 1", "other columns"]);
    }
}

#[test]
fn an_arrow_stream_may_lack_its_end_but_not_stop_inside_a_message() {
    let whole = stream("2024-01-01,1");
    let end = whole.len() - END_BYTES;
    reads(&whole[..end], &["time,v", "2024-01-01T00:00:00,1"]);
    for length in end + 1..whole.len() {
        refuses(&whole[..length], &["f: "]);
    }
}

#[test]
fn files_with_footers_that_were_joined_are_refused() {
    for format in [OutputFormat::Parquet, OutputFormat::ArrowFile] {
        let short = file(format, "2024-01-01,1");
        let long = file(format, &(0..900).map(|row| format!("2024-01-02,{row}\n")).collect::<String>());

        refuses([short.clone(), file(format, "2024-01-02,2")].concat(), &["joined end to end"]);
        refuses([long.clone(), short.clone()].concat(), &["joined end to end"]);
        refuses([short, long].concat(), &["f: "]);

        let text = "PAR1PAR1 ARROW1ARROW1";
        reads(file(format, &format!("2024-01-01,{text}")), &["time,v", &format!("2024-01-01T00:00:00,{text}")]);
    }
}

#[test]
fn records_after_a_json_document_are_not_left_unread() {
    const RECORD: &str = r#"{"time":"2024-01-01","v":1}"#;
    let document = format!(r#"{{"reply":{{"rows":[{}],"more":false}}}}"#, vec![RECORD; 20_000].join(","));

    assert_eq!(batch(format!("{document}\n// done\n"), &auto()).num_rows(), 20_000);
    refuses(format!("{document}\n{RECORD}\n"), &["follows the object"]);
}
