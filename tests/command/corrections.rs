//! `alter`, `snapshot`, `--at`, `--replace-range` and `--max-bytes`.

use serde_json::Value;

use crate::common::{Scratch, has};

const ROWS: &str =
    "time,site,tmep,a=b\n2024-01-01T00:00:00,x,1,5\n2024-01-02T00:00:00,x,2,6\n2024-01-02T00:00:00,y,3,7\n";

fn store() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rows.csv", ROWS);
    scratch.run("ingest s rows.csv --tags site");
    scratch
}

fn info(scratch: &Scratch) -> Value {
    serde_json::from_str(&scratch.run("info s --json")).unwrap()
}

#[test]
fn alter_renames_and_drops() {
    let scratch = store();
    let said = scratch.exits(0, "alter s --rename tmep=temp --rename a=b=c=d --rename-table plant").1;
    has(&said, &["\"tmep\" of table \"data\" to \"temp\"", "\"a=b\" of table \"data\" to \"c=d\"", "to \"plant\""]);
    has(&scratch.exits(0, "alter s --table plant --drop c=d").1, &["habstore compact"]);
    assert_eq!(scratch.run("scan s --where site=y --format csv"), "time,site,temp\n2024-01-02T00:00:00,y,3\n");

    scratch.fails(2, "alter s", &["--rename", "--drop"]);
    scratch.fails(2, "alter s --rename temp", &["tmep=temp"]);
    scratch.fails(1, "alter s --rename tmep=x", &["no column \"tmep\""]);
    scratch.fails(1, "alter s --drop site", &["a tag"]);
}

#[test]
fn a_snapshot_is_listed_read_restored_and_deleted() {
    let scratch = store();
    has(&scratch.exits(0, "snapshot s").1, &["no snapshots"]);
    scratch.run("snapshot s good");
    has(&scratch.exits(0, "delete s --where site=y").1, &["deleted 1 row", "snapshot \"good\" still has these rows"]);
    has(&scratch.exits(0, "drop s --table data").1, &["snapshot \"good\" still has its rows"]);

    let own_bytes = info(&scratch)["snapshots"][0]["own_bytes"].as_u64().unwrap();
    assert!(own_bytes > 0);
    for listing in ["snapshot s", "info s"] {
        has(&scratch.run(listing), &["good", "own_bytes", &format!(" {own_bytes}\n")]);
    }

    assert_eq!(scratch.run("scan s --at good --format csv"), ROWS);
    has(&scratch.run("plot s --at good -o -"), &["<svg", "tmep"]);
    has(&scratch.run("info s --at good"), &["3 rows"]);
    has(&scratch.exits(0, "backup s whole").1, &["and 1 snapshot"]);
    scratch.run("backup s then --at good");
    assert_eq!(scratch.run("scan then --format csv"), ROWS);

    scratch.run("snapshot s good --restore");
    scratch.run("snapshot s good --delete");
    assert_eq!(scratch.run("scan s --format csv"), ROWS);
    assert!(!scratch.exits(0, "delete s --where site=y").1.contains("snapshot"));
}

#[test]
fn wrong_calls_about_snapshots_say_what_to_do() {
    let scratch = store();
    scratch.run("snapshot s good");
    scratch.fails(1, "snapshot s good", &["exists already"]);
    for call in ["snapshot s god --restore", "snapshot s god --delete", "scan s --at god"] {
        scratch.fails(1, call, &["no snapshot \"god\"", "\"good\""]);
    }
    scratch.fails(2, "snapshot s --restore", &["NAME"]);
    scratch.fails(2, "snapshot s good --restore --delete", &["--delete"]);
    scratch.fails(2, "scan s --at good --follow", &["--follow"]);
}

#[cfg(feature = "sql")]
#[test]
fn sql_reads_a_snapshot_and_cannot_change_it() {
    let scratch = store();
    scratch.run("snapshot s good");
    scratch.run("delete s --table data");
    assert_eq!(scratch.run("sql s SELECT\tsum(tmep)\tAS\tn\tFROM\tdata --at good --format csv"), "n\n6\n");
    scratch.fails(2, "sql s INSERT\tINTO\tdata\tSELECT\t*\tFROM\tdata --at good", &["leave out --at"]);
}

#[test]
fn a_file_replaces_its_range_or_nothing() {
    let scratch = store();
    scratch.write("bad.csv", "time,site,tmep\n2024-01-01,x,10\nsoon,x,20\n");
    scratch.fails(1, "ingest s bad.csv --replace-range", &["bad.csv"]);
    assert_eq!(scratch.run("scan s --format csv"), ROWS);

    scratch.write("fix.csv", "time,site,tmep\n2024-01-01,x,10\n2024-01-03,x,30\n");
    has(&scratch.exits(0, "ingest s fix.csv --replace-range").1, &["replaced 2 stored rows"]);
    let expected = "time,tmep\n2024-01-01T00:00:00,10\n2024-01-02T00:00:00,3\n2024-01-03T00:00:00,30\n";
    assert_eq!(scratch.run("scan s --columns tmep --format csv"), expected);
}

#[test]
fn a_cap_is_set_shown_held_and_lifted() {
    let scratch = Scratch::new();
    let table = || info(&scratch)["tables"][0].clone();
    scratch.run("ingest s FIXTURE --tags origin");
    scratch.run("snapshot s all");
    for (size, bytes) in [("2GB", 2_000_000_000u64), ("1.5gib", 3 << 29), ("900000", 900_000), ("1M", 1_000_000)] {
        has(&scratch.exits(0, &format!("retention s --max-bytes {size}")).1, &["0 rows expired"]);
        assert_eq!(table()["max_bytes"], bytes);
    }

    has(
        &scratch.exits(0, "retention s 1000y --max-bytes 50kB").1,
        &["for 1000y", "at most 50.00 kB", "snapshot \"all\""],
    );
    has(&scratch.run("info s"), &["expire beyond 50.00 kB"]);
    scratch.run("ingest s FIXTURE --replace-range");
    assert!((35_000..=50_000).contains(&table()["bytes"].as_u64().unwrap()));
    assert_eq!(table()["last"], "2013-12-30T23:00:00Z");

    scratch.run("retention s --max-bytes none");
    assert!(table()["max_bytes"].is_null() && !table()["retention_seconds"].is_null());
    scratch.fails(2, "retention s", &["AGE", "--max-bytes"]);
    scratch.fails(2, "retention s 1d --max-bytes 2", &["at least 1000"]);
    for size in ["GB", "2XB", "1e9", "1.2.3MB", "99999999999TB"] {
        scratch.fails(2, &format!("retention s --max-bytes {size}"), &["as in 2GB"]);
    }
}
