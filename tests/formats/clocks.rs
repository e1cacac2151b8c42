//! Clocks that stand beside their dates.

use crate::common::{auto, reads, reads_with, refuses, report};

const ROWS: [&str; 4] = ["time,v", "2024-02-29T09:30:00,1", "2024-02-29T09:45:00,2", "2024-02-29T10:00:00,3"];

fn file(names: &str, date: &str, clocks: [&str; 3]) -> String {
    clocks.iter().zip(1..).fold(format!("{names},v\n"), |file, (clock, v)| format!("{file}{date},{clock},{v}\n"))
}

#[test]
fn numbers_that_run_like_a_clock_are_joined_under_any_name() {
    for (names, date) in [("date,slot", "2024-02-29"), ("year,doy,x", "2024,60"), ("Year,Day,Hour_Minute", "2024,60")] {
        reads(file(names, date, ["930", "945", "1000"]), &ROWS);
    }
    reads(file("year,doy,x", "2024.0,60.0", ["930.0", "945.0", "1000.0"]), &ROWS);
    reads("date,HrMn,v\n2024-02-29,5,1\n", &["time,v", "2024-02-29T00:05:00,1"]);
}

#[test]
fn a_clock_that_is_named_by_its_zone_needs_that_settled() {
    let file = file("year,doy,MST", "2024,60", ["930", "945", "1000"]);
    refuses(&file, &["\"MST\"", "--timezone -07:00", "--timezone none"]);
    reads_with(&auto().timezone("none".parse().unwrap()), file, &ROWS);
    reads("date,UTC,v\n2024-02-29,0930,1\n", &["time,v", "2024-02-29T09:30:00Z,1"]);
}

#[test]
fn clocks_are_joined_in_other_languages() {
    for names in ["Datum,Tijdstip", "Dato,Klokkeslett", "Päivämäärä,Kellonaika", "Data,Godzina", "Tarih,Saat", "a,b"]
    {
        reads(file(names, "29.02.2024", ["09:30", "09:45", "10:00"]), &ROWS);
    }
    reads(file("year,month,day,x", "2024,2,29", ["09:30", "09:45", "10:00"]), &ROWS);
}

#[test]
fn of_a_start_and_an_end_the_start_is_the_time() {
    let pairs = [
        ["From date,From time", "To date,To time"],
        ["Van datum,Van tijdstip", "Tot datum,Tot tijdstip"],
        ["Startdatum,Startzeit", "Enddatum,Endzeit"],
        ["Date de début,Heure de début", "Date de fin,Heure de fin"],
    ];
    for [start, end] in pairs {
        let rows = [&format!("time,{end}"), "2024-02-29T23:45:00,2024-03-01,00:00"];
        reads(format!("{start},{end}\n2024-02-29,23:45,2024-03-01,00:00\n"), &rows);
        reads(format!("{end},{start}\n2024-03-01,00:00,2024-02-29,23:45\n"), &rows);
    }

    let file = "Day,From,To\n2024-02-29,09:30,09:45\n2024-02-29,09:45,10:00\n";
    reads(file, &["time,To", "2024-02-29T09:30:00,09:45", "2024-02-29T09:45:00,10:00"]);
}

#[test]
fn what_may_be_a_clock_is_never_passed_over_in_silence() {
    let warnings = |file: String| report(file, &auto()).warnings;
    for clocks in [["800", "1400", "2000"], ["1", "12", "24"]] {
        let warnings = warnings(file("date,slot", "2024-02-29", clocks));
        assert!(warnings[0].contains("--time date,slot"), "{warnings:?}");
    }
    refuses("year,month,day,v,x\n2024,2,29,1,09:30\n2024,2,29,2,09:45\n", &["--time year,month,day,x"]);

    assert!(warnings(file("date,probe", "2024-02-29", ["1", "2", "3"])).is_empty());
    assert!(warnings(file("date,station_id", "2024-02-29", ["101", "205", "330"])).is_empty());
}
