//! What the command says of the store's own work.

use std::fs;

use crate::common::{Scratch, has};

#[test]
fn verbose_tells_of_opening_and_upkeep() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "time,v\n2024-01-01,1\n");
    assert!(!scratch.exits(0, "ingest quiet rows.csv rows.csv").1.contains("info:"));
    has(&scratch.exits(0, "ingest s rows.csv rows.csv --verbose").1, &["info: created", "info: rewrote 2 segments"]);
    has(&scratch.exits(0, "--verbose compact s").1, &["info: opened"]);
}

#[test]
fn damage_that_upkeep_meets_is_a_warning_and_no_failure() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "time,v\n2024-01-01,1\n");
    (0..3).for_each(|_| drop(scratch.run("ingest s rows.csv")));
    let segment = fs::read_dir(scratch.path("s/segments/00000")).unwrap().next().unwrap().unwrap().path();
    fs::write(&segment, "spoilt").unwrap();

    let (_, errors) = scratch.exits(0, "ingest s rows.csv");
    has(&errors, &["warning: ", segment.file_name().unwrap().to_str().unwrap(), "habstore repair"]);
}

#[test]
fn an_ingest_says_how_many_rows_were_too_old() {
    let scratch = Scratch::new();
    scratch.write("rows.csv", "time,v\n2001-01-01,1\n2002-01-01,2\n2200-01-01,3\n");
    scratch.run("ingest s rows.csv");
    scratch.run("retention s 1y");
    has(&scratch.exits(0, "ingest s rows.csv").1, &["2 rows not stored", "retention"]);

    scratch.run("retention s forever");
    assert_eq!(scratch.run("scan s --format csv"), "time,v\n2200-01-01T00:00:00,3\n2200-01-01T00:00:00,3\n");
}
