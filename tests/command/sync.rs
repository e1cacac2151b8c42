//! `habstore sync`, and the other subcommands at a URL.

use crate::common::*;

#[cfg(not(feature = "remote"))]
#[test]
fn a_url_names_the_feature_that_it_needs() {
    let scratch = Scratch::new();
    scratch.run("ingest weather FIXTURE --tags origin");
    scratch.fails(1, "sync weather file:///mnt/usb", &["feature `remote`"]);
    scratch.fails(1, "scan file:///mnt/usb", &["feature `remote`"]);
}

#[cfg(feature = "remote")]
#[test]
fn a_url_serves_wherever_a_store_is_only_read() {
    let scratch = Scratch::new();
    let url = match std::env::var("HABSTORE_TEST_BUCKET") {
        Ok(bucket) => format!("{bucket}/{:016x}", fastrand::u64(..)),
        Err(_) => format!("file://{}", scratch.path("copy").display()),
    };
    scratch.run("ingest weather FIXTURE --tags origin");
    has(&scratch.exits(0, &format!("sync weather {url}")).1, &["sent 1 segment and 0 recent rows", &url]);
    has(&scratch.exits(0, &format!("sync weather {url}")).1, &["is up to date"]);

    let mut reads =
        vec!["scan STORE --from 2013-07-04 --where origin=JFK", "scan STORE --every 1mo", "scan STORE --last"];
    reads.extend(["verify STORE"]);
    reads.extend(cfg!(feature = "sql").then_some("sql STORE select(sum(temp)),count(*)from(data)where(temp>80)"));
    for read in reads {
        assert_eq!(scratch.run(&read.replace("STORE", &url)), scratch.run(&read.replace("STORE", "weather")), "{read}");
    }
    has(&scratch.run(&format!("info {url}")), &[&url, "26,115 rows"]);
    scratch.run(&format!("plot {url} --columns temp -o temp.svg"));
    assert!(scratch.path("temp.svg").exists());

    scratch.run(&format!("backup {url} restored"));
    scratch.run("ingest restored FIXTURE");
    scratch.fails(1, &format!("sync restored {url}"), &["--force"]);
    for change in ["ingest URL FIXTURE", "compact URL", "repair URL", "backup weather URL"] {
        scratch.fails(1, &change.replace("URL", &url), &["can only be read"]);
    }
    scratch.fails(2, &format!("sync weather {url} --every 0s"), &["above zero"]);
}
