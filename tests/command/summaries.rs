//! `scan --every`, `--agg` and `--last`.

use crate::common::Scratch;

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
fn wrong_summaries_say_what_to_do() {
    let scratch = plant();
    scratch.fails(2, "scan plant --every 1M", &["1M", "3mo"]);
    scratch.fails(2, "scan plant --every 1MS", &["1MS", "MS is 1mo"]);
    scratch.fails(2, "scan plant --from now-1MS", &["now-1MS"]);
    for age in ["1MS", "1M", "1ms", "1T"] {
        scratch.fails(2, &format!("retention plant {age}"), &["90d"]);
    }
    scratch.fails(2, "scan plant --agg avg", &["avg", "mean"]);
    scratch.fails(2, "scan plant --fill null", &["--every"]);
    scratch.fails(2, "scan plant --last --every 1h", &["--last", "--every"]);
    scratch.fails(1, "scan plant --every 1h --columns state", &["\"state\"", "no mean"]);
}
