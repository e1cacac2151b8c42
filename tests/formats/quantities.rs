//! Numbers that have a unit, a currency or a magnitude in their cells.

use crate::common::{auto, batch, csv, notes, reads, reads_with, refuses_with, units};

fn file(name: &str, cells: &[&str]) -> String {
    cells.iter().fold(format!("time\t{name}\n"), |file, cell| format!("{file}2024-01-01\t{cell}\n"))
}

fn values(file: &str) -> Vec<String> {
    csv(&batch(file, &auto())).lines().skip(1).map(|line| line.split_once(',').unwrap().1.to_owned()).collect()
}

#[test]
fn one_unit_goes_into_the_metadata() {
    let cases: [(&[&str], &[&str], &str); 9] = [
        (&["45 %", "0 %", "[N/A]"], &["45", "0", ""], "%"),
        (&["21.5 °C", "-3°C"], &["21.5", "-3.0"], "°C"),
        (&["1094 MiB", "0"], &["1094", "0"], "MiB"),
        (&["$1,182.52", "-$0.5", "($2.00)", "$.25"], &["1182.52", "-0.5", "-2.0", "0.25"], "$"),
        (&["1.234,5 €", "0,5 €"], &["1234.5", "0.5"], "€"),
        (&["CHF 1'200.50"], &["1200.5"], "CHF"),
        (&["12 µg/m³", "1e2 µg/m³"], &["12.0", "100.0"], "µg/m³"),
        (&["229V", "230V", "231V"], &["229", "230", "231"], "V"),
        (&["$1.2M", "$950"], &["1200000.0", "950.0"], "$"),
    ];
    for (cells, numbers, unit) in cases {
        let file = file("v", cells);
        assert_eq!(values(&file), numbers);
        assert_eq!(units(&file), [unit]);
        notes(&file, &format!("has the unit {unit:?} in its cells"));
    }
}

#[test]
fn a_magnitude_scales_without_rounding_unless_it_is_the_unit() {
    assert_eq!(
        values(&file("v", &["66.71K", "1.1M", "2.01B", "950"])),
        ["66710.0", "1100000.0", "2010000000.0", "950.0"]
    );
    notes(file("v", &["1.2M"]), "millions");

    assert_eq!(values(&file("sky temp", &["250.5K"])), ["250.5"]);
    assert_eq!(values(&file("v [K]", &["250.5K"])), ["250.5"]);
    assert_eq!(values(&file("v", &["250.5 K"])), ["250.5"]);
}

#[test]
fn mixed_units_codes_and_names_stay_text() {
    let is_text =
        |name, cells: &[&str]| assert_eq!(values(&file(name, cells)).concat().replace('"', ""), cells.concat());
    is_text("v", &["900 W", "1.2 kW"]);
    notes(file("v", &["900 W", "1.2 kW"]), "several units: \"W\", \"kW\"");

    is_text("v", &["12A", "13A", "14A"]);
    is_text("v", &["5m", "15m", "30m"]);
    is_text("v", &["4K", "4K"]);
    is_text("v", &["1 Main St", "2 Main St"]);
    is_text("v", &["5 W", "6 W", "off"]);
    is_text("probe_id", &["1.5 m", "2.5 m"]);
}

#[test]
fn a_late_unit_makes_the_whole_column_text() {
    let late = file("v", &["1 W"; 1]) + &"2024-01-01\t2 W\n".repeat(90_000) + "2024-01-02\t3 kW\n";
    assert!(csv(&batch(late, &auto()).slice(0, 1)).ends_with(",\"1 W\"\n"));
}

#[test]
fn a_type_overrules_the_guess_either_way() {
    let typed = |name: &str| auto().column_type("v", name.parse().unwrap());
    reads_with(&typed("text"), file("v", &["5 W"]), &["time,v", "2024-01-01T00:00:00,\"5 W\""]);
    reads_with(&typed("f64"), file("v", &["5A"]), &["time,v", "2024-01-01T00:00:00,5.0"]);
    refuses_with(&typed("f64"), file("v", &["900 W", "1.2 kW"]), &["line 3", "in the unit of the others"]);
}

#[test]
fn exported_text_comes_back_as_text() {
    let rows = ["time,v", "2024-01-01T00:00:00,\"5 W\""];
    reads(rows.join("\n"), &rows);
    reads(r#"{"time":"2024-01-01T00:00:00","v":"5 W"}"#, &rows);
    reads(r#"[{"time":"2024-01-01T00:00:00","v":"5 W"}]"#, &["time,v", "2024-01-01T00:00:00,5"]);
}
