//! Each error says where and what to do, and leaves the store as it was.

use crate::common::Scratch;

#[test]
fn a_failed_first_ingest_leaves_no_store() {
    let scratch = Scratch::new();
    scratch.write("bad.csv", "time,temp\n2024-01-01,1\n2024-01-02,n/a!\n");
    scratch.fails(
        1,
        "ingest s bad.csv",
        &["bad.csv line 3, column \"temp\": \"n/a!\" is not a number; pass --null 'n/a!'"],
    );
    scratch.fails(1, "ingest s nowhere.csv", &["nowhere.csv", "no such file"]);
    scratch.fails(1, "scan s", &["no store"]);
    scratch.fails(1, "info s", &["no store"]);
    assert!(!scratch.path("s").exists());
}

#[test]
fn errors_leave_a_store_as_it_was() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time,at,v\n2024-01-01,A,1\n");
    scratch.write("zoned.csv", "time,at,v\n2024-01-02T00:00:00Z,A,1\n");
    scratch.run("ingest s a.csv --tags at");
    let before = scratch.run("scan s");
    let cases: [(i32, &str, &[&str]); 14] = [
        (1, "ingest s a.csv nowhere.csv", &["nowhere.csv"]),
        (1, "ingest s a.csv --time when", &["a.csv", "--time", "\"when\"", "\"time\""]),
        (1, "ingest s a.csv --tags site", &["--tags", "\"site\"", "\"at\""]),
        (1, "ingest s a.csv --type v=text", &["a.csv", "\"v\"", "Int64", "Utf8"]),
        (1, "ingest s zoned.csv", &["zoned.csv", "--timezone none"]),
        (1, "scan s --table other", &["\"other\"", "\"data\""]),
        (1, "scan s --columns w", &["\"w\"", "\"v\""]),
        (1, "scan s -o missing/out.csv", &["missing/out.csv"]),
        (2, "scan s --from 2024-02-01 --to 2024-01-01", &["ends before it starts", "--from"]),
        (2, "scan s --from 01/02/2024", &["01/02/2024", "2024-05-01"]),
        (2, "scan s --timezone none", &["name a zone"]),
        (2, "scan s -o out.xlsx", &["--format"]),
        (2, "ingest s a.csv --codec zip", &["sprintz"]),
        (2, "ingest s a.csv --timezone Mars/Olympus", &["Europe/Vienna"]),
    ];
    for (status, arguments, parts) in cases {
        scratch.fails(status, arguments, parts);
    }
    assert_eq!(scratch.run("scan s"), before);
}

#[test]
fn an_unknown_instruction_set_is_refused() {
    let output = Scratch::new().command("ingest store FIXTURE").env("HABSTORE_SIMD", "avx").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8(output.stderr).unwrap().contains("avx2"));
}
