//! `scan --every`, `--agg`, `--prior` and `--last`, and `rollup`.

use crate::common::{Scratch, has};

fn plant() -> Scratch {
    let scratch = Scratch::new();
    let rows = "time,station,temp,state\n2024-05-01T22:10:00Z,A,10,on\n2024-05-01T22:40:00Z,A,13,off\n\
                2024-05-02T00:05:00Z,A,20,on\n2024-05-01T21:30:00Z,B,5,on\n";
    scratch.write("plant.csv", rows);
    scratch.run("ingest plant plant.csv --tags station");
    scratch
}

#[test]
fn buckets_and_last_values() {
    let scratch = plant();
    let scan = |flags: &str| scratch.run(&format!("scan plant --format csv {flags}"));
    assert_eq!(
        scan("--every 1h --agg mean,max --columns temp"),
        "time,station,temp_mean,temp_max\n2024-05-01T21:00:00Z,B,5.0,5\n2024-05-01T22:00:00Z,A,11.5,13\n2024-05-02T00:00:00Z,A,20.0,20\n"
    );
    assert_eq!(
        scan("--every 1d --timezone europe/vienna"),
        "time,station,temp_mean\n2024-05-01T00:00:00+02:00,B,5.0\n2024-05-02T00:00:00+02:00,A,14.333333333333334\n"
    );
    assert_eq!(
        scan("--every 1h --fill linear --where station=A --limit 2"),
        "time,station,temp_mean\n2024-05-01T22:00:00Z,A,11.5\n2024-05-01T23:00:00Z,A,15.75\n"
    );
    assert_eq!(
        scan("--agg sum,last"),
        "time,station,temp_sum,temp_last,state_last\n2024-05-01T21:30:00Z,A,43,20,on\n2024-05-01T21:30:00Z,B,5,5,on\n"
    );
    assert_eq!(
        scan("--last --columns temp"),
        "time,station,temp\n2024-05-01T21:30:00Z,B,5\n2024-05-02T00:05:00Z,A,20\n"
    );
    assert_eq!(scan("--timezone +02:00 --to 2024-05-02 --columns temp"), "time,temp\n2024-05-01T23:30:00+02:00,5\n");
}

#[test]
fn values_hold_and_buckets_start_where_they_are_told() {
    let scratch = plant();
    let scan = |flags: &str| scratch.run(&format!("scan plant --format csv --columns temp {flags}"));
    assert_eq!(
        scan("--every 1h --agg twmean,increase --where station=A --from 2024-05-01T22:30Z --max-hold 50min"),
        "time,station,temp_twmean,temp_increase\n2024-05-01T22:00:00Z,A,12.0,3.0\n2024-05-01T23:00:00Z,A,13.0,\n\
         2024-05-02T00:00:00Z,A,20.0,7.0\n"
    );
    assert_eq!(
        scan("--every 2h --timezone Asia/Kolkata --origin 2024-01-01 --by none --agg count,first"),
        "time,temp_count,temp_first\n2024-05-02T02:00:00+05:30,2,5\n2024-05-02T04:00:00+05:30,2,13\n"
    );
    assert_eq!(
        scan("--every 1mo --origin 2024-01-31T06:00Z --by station --agg sum"),
        "time,station,temp_sum\n2024-04-30T06:00:00Z,A,43\n2024-04-30T06:00:00Z,B,5\n"
    );
    assert_eq!(
        scan("--from 2024-05-02 --prior"),
        "time,temp\n2024-05-01T21:30:00Z,5\n2024-05-01T22:40:00Z,13\n2024-05-02T00:05:00Z,20\n"
    );
    assert_eq!(
        scan("--from 2024-05-02 --prior --every 1h --fill previous"),
        "time,station,temp_mean\n2024-05-02T00:00:00Z,A,20.0\n2024-05-02T00:00:00Z,B,5.0\n"
    );
}

#[test]
fn a_rollup_follows_its_table_which_stays_the_default() {
    let scratch = plant();
    let flags = "--every 1d --agg mean,max --columns temp --timezone Europe/Vienna";
    scratch.run(&format!("rollup plant daily {flags}"));
    scratch.write("late.csv", "time,station,temp\n2024-04-01T10:00:00Z,B,7\n2024-05-01T22:50:00Z,A,1\n");
    scratch.run("ingest plant late.csv");
    scratch.run("delete plant --where temp=5");

    let daily = scratch.run("scan plant --table daily --format csv");
    assert_eq!(daily, scratch.run(&format!("scan plant --format csv {flags}")));
    has(&daily, &["2024-04-01T00:00:00+02:00,B,7.0,7\n2024-05-02T00:00:00+02:00,A,11.0,20\n"]);
    has(&scratch.run("info plant"), &["a rollup of \"data\", with mean, max every 1d"]);
    scratch.fails(1, "delete plant --table daily", &["is a rollup"]);
    scratch.fails(2, "rollup plant other --agg mean", &["--every"]);
}

#[test]
fn wrong_summaries_say_what_to_do() {
    let scratch = plant();
    scratch.fails(2, "scan plant --every 1M", &["1M", "3mo"]);
    scratch.fails(2, "scan plant --every 1MS", &["1MS", "MS is 1mo"]);
    scratch.fails(2, "scan plant --from now-1MS", &["now-1MS"]);
    for age in ["1MS", "1M", "1ms", "1T"] {
        scratch.fails(2, &format!("retention plant {age}"), &["90d"]);
    }
    scratch.fails(2, "scan plant --agg avg", &["avg", "mean"]);
    scratch.fails(2, "scan plant --by station", &["--every"]);
    scratch.fails(2, "scan plant --agg mean --origin 2024", &["--every"]);
    scratch.fails(2, "scan plant --prior", &["--from"]);
    scratch.fails(1, "scan plant --every 1h --by temp", &["not a tag", "station"]);
    scratch.fails(1, "scan plant --agg twmean --max-hold 0s", &["15min"]);
    scratch.fails(2, "scan plant --fill null", &["--every"]);
    scratch.fails(2, "scan plant --last --every 1h", &["--last", "--every"]);
    scratch.fails(1, "scan plant --every 1h --columns state", &["\"state\"", "no mean"]);
}
