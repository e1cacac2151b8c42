//! `--where`.

use crate::common::{Scratch, has};

fn plant() -> Scratch {
    let scratch = Scratch::new();
    let rows = [
        "time,at,a>,temp,temp>0,id",
        "2024-01-01 00:00,A,1,-1.5,x,1",
        "2024-01-01 01:00,<=B!,5,30,y,2",
        "2024-01-01 02:00,,5,,y,3",
        "2024-01-01 03:00,A,7,31.5,x,4",
    ];
    scratch.write("a.csv", &rows.join("\n"));
    scratch.run("ingest s a.csv --tags at,a> --timezone Europe/Vienna");
    scratch
}

/// The ids of the rows that pass, as one number.
fn ids(scratch: &Scratch, flags: &str, conditions: &[&str]) -> String {
    let mut command = scratch.command(&format!("scan s --columns id --format csv{flags}"));
    let output = command.args(conditions.iter().flat_map(|condition| ["--where", condition])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().skip(1).map(|line| line.rsplit(',').next().unwrap()).collect()
}

#[test]
fn conditions_pick_rows() {
    let scratch = plant();
    let ids = |conditions: &[&str]| ids(&scratch, "", conditions);
    assert_eq!(ids(&["temp>30"]), "4");
    assert_eq!(ids(&["temp >= 30"]), "24");
    assert_eq!(ids(&["temp>-2", "temp<=30"]), "12");
    assert_eq!(ids(&["temp!=30"]), "14");
    assert_eq!(ids(&["id=1", "id=2", "id=4", "at=A"]), "14");
    assert_eq!(ids(&["at is null"]), "3");
    assert_eq!(ids(&["temp IS NOT NULL", "at!=A"]), "2");
}

#[test]
fn names_and_values_may_hold_operators() {
    let scratch = plant();
    assert_eq!(ids(&scratch, "", &["at=<=B!"]), "2");
    assert_eq!(ids(&scratch, "", &["a>=5"]), "23");
    assert_eq!(ids(&scratch, "", &["a>>5"]), "4");
    assert_eq!(ids(&scratch, "", &["temp>0=y"]), "23");
}

#[test]
fn times_are_read_as_the_range_is() {
    let scratch = plant();
    assert_eq!(ids(&scratch, "", &["time>2024-01-01 01:00", "time<now"]), "34");
    assert_eq!(ids(&scratch, " --timezone UTC", &["time>2024-01-01 01:00"]), "4");
}

#[test]
fn summaries_plots_and_deletes_take_them() {
    let scratch = plant();
    assert_eq!(ids(&scratch, " --last", &["temp<31", "at=A"]), "1");
    assert_eq!(ids(&scratch, " --agg sum", &["temp>=30"]), "24");
    has(&scratch.exits(0, "plot s --columns id --where temp>=30 -o p.svg").1, &["2 tag sets"]);

    has(&scratch.exits(0, "delete s --where temp>=30").1, &["deleted 2 rows"]);
    assert_eq!(ids(&scratch, "", &[]), "13");
}

#[test]
fn wrong_ones_say_what_to_do() {
    let scratch = plant();
    scratch.fails(2, "scan s --where temp", &["not a condition", "temp>30"]);
    scratch.fails(2, "delete s --where at<>A", &["write !="]);
    scratch.fails(1, "scan s --where tmp>3", &["\"tmp\"", "\"temp\""]);
    scratch.fails(1, "scan s --where temp>warm", &["\"warm\"", "give a number"]);
    scratch.fails(2, "scan s --where time>soon", &["column \"time\"", "\"soon\""]);
}
