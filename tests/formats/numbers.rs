//! The type and the values of a column.

use habstore::formats::{DecimalMark, ReadOptions};

use crate::common::{auto, batch, csv, notes, refuses, refuses_with};

/// A file with a column `v` of these cells.
fn file(cells: &[&str]) -> String {
    cells.iter().fold("time\tv\n".to_owned(), |file, cell| format!("{file}2024-01-01\t{cell}\n"))
}

#[track_caller]
fn column_with(options: &ReadOptions, cells: &[&str], expected: &[&str]) {
    let text = csv(&batch(file(cells), options));
    assert_eq!(text.lines().skip(1).map(|line| line.split_once(',').unwrap().1).collect::<Vec<_>>(), expected);
}

#[track_caller]
fn column(cells: &[&str], expected: &[&str]) {
    column_with(&auto(), cells, expected);
}

#[test]
fn whole_numbers_are_integers_until_one_is_not() {
    column(&["25", "+3", "-999"], &["25", "3", "-999"]);
    column(&["25", "24.6"], &["25.0", "24.6"]);
    column(&["24.6", "25", "-0", ".4", "1E3", "\u{2212}2"], &["24.6", "25.0", "-0.0", "0.4", "1000.0", "-2.0"]);
    column(&["1", "NaN", "-Infinity"], &["1.0", "NaN", "-inf"]);
}

#[test]
fn large_integers_stay_exact() {
    column(&["9007199254740993", "", "-9223372036854775808"], &["9007199254740993", "", "-9223372036854775808"]);
    column(&["18446744073709551615", "1"], &["18446744073709551615", "1"]);
    column(&["89014103211118510720"], &["\"89014103211118510720\""]);
    column(&["1", "2", "1.8e19", "3"], &["1.0", "2.0", "1.8e19", "3.0"]);
    refuses(file(&["0.5", "9007199254740993"]), &["line 3", "9007199254740993", "--type v=f64"]);
    column_with(
        &auto().column_type("v", "f64".parse().unwrap()),
        &["0.5", "9007199254740993"],
        &["0.5", "9007199254740992.0"],
    );
}

#[test]
fn the_whole_column_shows_its_decimal_mark() {
    column(&["1,234", "0,5"], &["1.234", "0.5"]);
    column(&["1,234", "0.5"], &["1234.0", "0.5"]);
    column(&["1.234", "2.500,75"], &["1234.0", "2500.75"]);
    column(&["1,234", "1,234,567"], &["1234", "1234567"]);
    column(&["1\u{a0}234,5", "1'000"], &["1234.5", "1000.0"]);
    refuses(file(&["1.5", "2.5", "3,5"]), &["line 4", "3,5", "decimal mark"]);
}

#[test]
fn a_mark_that_may_be_either_is_refused() {
    refuses(file(&["12", "1,234"]), &["line 3", "1,234", "--decimal"]);
    column_with(&auto().decimal(DecimalMark::Comma), &["12", "1,234"], &["12.0", "1.234"]);
    column_with(&auto().decimal(DecimalMark::Point), &["12", "1,234"], &["12", "1234"]);
    refuses("Datum;MWh\n01.01.2024;10.123\n", &["10.123", "--decimal"]);
    refuses("time;a;b\n2024-01-01;0,5;1.234\n", &["1.234", "--decimal"]);
}

#[test]
fn marks_for_missing_are_null_among_numbers_and_text_among_text() {
    column(&["1", "NA", "n/a", "null", "?", "-", "MM", "#N/A", " "], &["1", "", "", "", "", "", "", "", ""]);
    column(&["north", "NA", "-", "none"], &["north", "", "\"-\"", "\"none\""]);
    column(&["mm", "mm"], &["mm", "mm"]);
    column(&["*", ""], &["*", ""]);
    column_with(&auto().null("-999").null("Ice"), &["-999.0", "Ice", "-999", "1.5"], &["", "", "", "1.5"]);
    notes(file(&["1", "?"]), "read as missing: \"?\"");
}

#[test]
fn identifiers_stay_text() {
    column(&["007", "12"], &["\"007\"", "\"12\""]);
    column(
        &["400612", "3c6444", "4e1234", "440012", "501123"],
        &["\"400612\"", "3c6444", "\"4e1234\"", "\"440012\"", "\"501123\""],
    );
    column_with(&auto().tags(["v"]), &["1", "2", "B"], &["\"1\"", "\"2\"", "B"]);
    column(&["1.2.10", "1.13.10"], &["\"1.2.10\"", "\"1.13.10\""]);
    assert!(csv(&batch("time,fw_version\n2024-01-01,1.10\n", &auto())).ends_with(",\"1.10\"\n"));
    column(&["05.5", "12.5"], &["5.5", "12.5"]);
}

#[test]
fn a_stray_word_is_reported() {
    refuses(file(&["1", "2", "n/a!", "3"]), &["f line 4, column \"v\": \"n/a!\" is not a number; pass --null 'n/a!'"]);
    refuses(file(&["ERR", "1", "2"]), &["line 2", "ERR", "--type v=text"]);
    refuses(file(&["true", "FALSE", "maybe"]), &["line 4", "maybe"]);
    column_with(&auto().column_type("v", "text".parse().unwrap()), &["ERR", "1"], &["ERR", "\"1\""]);
}

#[test]
fn a_given_type_is_used_or_the_cell_is_reported() {
    let typed = |name: &str| auto().column_type("v", name.parse().unwrap());
    column_with(&typed("u8"), &["007", "12.0"], &["7", "12"]);
    column_with(&typed("f32"), &["0.1"], &["0.10000000149011612"]);
    column_with(&typed("Decimal128(20, 2)"), &["123456789012345678.25"], &["123456789012345678.25"]);
    refuses_with(&typed("u8"), file(&["1", "256"]), &["line 3", "256"]);
    refuses_with(&typed("i64"), file(&["1.5"]), &["line 2", "1.5"]);
    refuses_with(&auto().column_type("w", "text".parse().unwrap()), file(&["1"]), &["--type names \"w\"", "\"v\""]);
    assert_eq!(batch(file(&["1"]), &typed("skip")).num_columns(), 1);
}

#[test]
fn names_that_look_like_fractions_stay_apart() {
    column_with(&auto().tags(["v"]), &["2.1", "2.10"], &["\"2.1\"", "\"2.10\""]);
    column_with(&auto().tags(["v"]), &["2", "10"], &["2", "10"]);
    assert_eq!(
        csv(&batch("time,probe_id\n2024-01-01,34E2\n", &auto())),
        "time,probe_id\n2024-01-01T00:00:00,\"34E2\"\n"
    );
}

#[test]
fn the_usual_marks_can_be_turned_off() {
    let only_given = auto().no_default_nulls(true);
    column_with(&only_given, &["NA", "DE", ""], &["\"NA\"", "DE", ""]);
    column_with(&only_given, &["NA", "NA"], &["\"NA\"", "\"NA\""]);
    column_with(&only_given.clone().null("?"), &["1", "?", ""], &["1", "", ""]);
    refuses_with(&only_given, file(&["1", "2", "n/a"]), &["line 4", "--null n/a"]);
    notes(file(&["NA", "DE"]), "\"NA\" (--no-default-nulls)");
}

#[test]
fn nan_is_no_sign_of_numbers_beside_text() {
    column(&["NaN", "NaN", "NaN", "jammed"], &["\"NaN\"", "\"NaN\"", "\"NaN\"", "jammed"]);
    refuses(file(&["NaN", "1", "NaN", "jammed"]), &["line 5", "jammed"]);
}
