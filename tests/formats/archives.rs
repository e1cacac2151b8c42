//! Zip archives.

use habstore::Store;
use habstore::formats::{IngestOptions, Input, OutputFormat, ingest};

use crate::common::{auto, batch, notes, reads, reads_with, refuses, refuses_with, written, zipped};

const FILE: &[u8] = b"time,v\n2024-01-01,1\n";
const OTHER: &[u8] = b"time,v\n2024-01-02,2\n";
const ROWS: [&str; 2] = ["time,v", "2024-01-01T00:00:00,1"];

/// An archive of `FILE` whose directory states another size for it.
fn stating(size: u32) -> Vec<u8> {
    let mut zip = zipped(&[("a.csv", FILE)]);
    let entry = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
    zip
}

#[test]
fn the_one_file_of_data_is_read_in_any_format() {
    reads(zipped(&[("a.csv", FILE)]), &ROWS);
    reads_with(&auto().format("csv".parse().unwrap()), zipped(&[("a", FILE)]), &ROWS);
    reads(zipped(&[("a.parquet", &written(&batch(FILE, &auto()), OutputFormat::Parquet))]), &ROWS);

    let download = zipped(&[("README.txt", b"Hello"), ("export/a.csv", FILE), ("__MACOSX/export/._a.csv", b"\0\x05")]);
    reads(&download, &ROWS);
    notes(&download, "left out of the archive: \"README.txt\"");
}

#[test]
fn each_of_several_files_is_taken_once() {
    let zip = zipped(&[("a.csv", FILE), ("b.csv", OTHER)]);
    refuses(&zip, &["--member a.csv or --member b.csv"]);
    refuses_with(&auto().member("c.csv"), &zip, &["no file \"c.csv\""]);

    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let is_repeat = |member| {
        let options = IngestOptions::new(auto().member(member)).once(true);
        ingest(&store, Input::bytes("f", zip.clone()), &options).unwrap().is_repeat
    };
    assert_eq!(["a.csv", "b.csv", "a.csv"].map(is_repeat), [false, false, true]);
}

#[test]
fn a_fault_names_the_file_that_it_is_in() {
    refuses(zipped(&[("a.csv", b"time,v\n2024-01-01,1\nsoon,2\n")]), &["line 3", "in its file \"a.csv\""]);
}

#[test]
fn damage_is_refused() {
    let zip = zipped(&[("a.csv", FILE)]);
    refuses(&zip[..zip.len() - 30], &["not a sound zip archive"]);
    refuses(stating(5), &["a.csv"]);
    refuses(stating(500), &["a.csv"]);

    let entry = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    let mut wrong_checksum = zip;
    wrong_checksum[entry + 16] ^= 1;
    refuses(wrong_checksum, &["a.csv"]);
}

#[test]
fn an_archive_past_a_limit_is_refused_before_it_is_unpacked() {
    refuses(stating(1 << 30), &["limit of 250 times its packed size"]);
    refuses(zipped(&[("inner.zip", &zipped(&[("a.csv", FILE)]))]), &["limit is one level"]);
    refuses(zipped(&[("a.csv.zst", &zstd::encode_all(FILE, 1).unwrap())]), &["limit is one level"]);

    let mut many = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    (0..=10_000)
        .for_each(|name| many.add_directory(name.to_string(), zip::write::SimpleFileOptions::default()).unwrap());
    refuses(many.finish().unwrap().into_inner(), &["10000 entries"]);
}
