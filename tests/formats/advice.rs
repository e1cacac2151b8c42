//! Problems and notes are data, and each option that a refusal suggests gives the right table.

use habstore::Store;
use habstore::arrow::datatypes::TimeUnit;
use habstore::formats::{
    self, IngestOptions, Input, Interface, NoteKind, Place, Problem, ProblemKind, ReadOptions, Setting, Suggestion,
};

use crate::common::{auto, batch, csv, report, try_read, zipped};

#[track_caller]
fn problem(content: impl AsRef<[u8]>, options: &ReadOptions) -> Problem {
    try_read(content, options).map(drop).unwrap_err().problem().unwrap().clone()
}

/// The options with a suggestion followed. Where that has no value, the user's `own` is taken.
fn following(options: ReadOptions, suggestion: &Suggestion, own: &str) -> ReadOptions {
    let value = suggestion.values.last().map_or(own, String::as_str);
    match suggestion.setting {
        Setting::ColumnType => options.column_type(&suggestion.values[0], value.parse().unwrap()),
        Setting::DateOrder => options.date_order(value.parse().unwrap()),
        Setting::Decimal => options.decimal(value.parse().unwrap()),
        Setting::Encoding => options.encoding(value.parse().unwrap()),
        Setting::Member => options.member(value),
        Setting::Null => options.null(value),
        Setting::Rate => options.rate(value.parse().unwrap()).time_origin("2024-01-01"),
        Setting::SkipBadRows => options.skip_bad_rows(true),
        // The command joins the names with commas, and splits them there again.
        Setting::Time if suggestion.values.is_empty() => options.time(own.split(',')),
        Setting::Time => options.time(suggestion.values.join(",").split(',')),
        Setting::TimeFormat => options.time_format(value),
        Setting::TimeOrigin => options.time_origin(value),
        Setting::TimeUnit => options.time_unit(if value == "s" { TimeUnit::Second } else { TimeUnit::Millisecond }),
        Setting::Timezone => options.timezone(value.parse().unwrap()),
        other => panic!("no case follows {other:?}"),
    }
}

/// Follows each suggestion of a refusal. An outcome is the user's own value, if one is needed, and the last row.
#[track_caller]
fn each_works(content: impl AsRef<[u8]>, outcomes: &[(&str, &str)]) {
    let problem = problem(&content, &auto());
    assert_eq!(problem.suggestions.len(), outcomes.len(), "{problem}");
    for (suggestion, (own, last_row)) in problem.suggestions.iter().zip(outcomes) {
        let rows = csv(&batch(&content, &following(auto(), suggestion, own)));
        assert_eq!(rows.lines().last(), Some(*last_row), "{suggestion:?}");
    }
}

/// As `each_works`, for the one suggestion that suits the file, among those for other kinds of file.
#[track_caller]
fn one_works(content: &str, setting: Setting, own: &str, last_row: &str) {
    let problem = problem(content, &auto());
    let suggestion = problem.suggestions.iter().find(|suggestion| suggestion.setting == setting).unwrap();
    assert_eq!(csv(&batch(content, &following(auto(), suggestion, own))).lines().last(), Some(last_row));
}

#[test]
fn advice_on_values_works() {
    let before = ("", "2024-01-02T00:00:00,2");
    each_works(
        "time,v\n2024-01-01,1\n2024-01-02,2\n2024-01-03,ERR\n",
        &[("", "2024-01-03T00:00:00,"), ("", "2024-01-03T00:00:00,ERR"), before],
    );
    each_works(
        "time,v\n2024-01-02,0.5\n2024-01-03,9007199254740993\n",
        &[
            ("", "2024-01-03T00:00:00,9007199254740992.0"),
            ("", "2024-01-03T00:00:00,\"9007199254740993\""),
            ("", "2024-01-02T00:00:00,0.5"),
        ],
    );
    each_works("time\tv\n2024-01-01\t1,234\n", &[("", "2024-01-01T00:00:00,1234"), ("", "2024-01-01T00:00:00,1.234")]);
    each_works("time,v\n2024-01-01,1\n2024-01-02,2\n2024-01-03,3,4\n", &[before]);
}

#[test]
fn advice_on_times_works() {
    each_works("time,v\n01/02/2024,1\n", &[("", "2024-02-01T00:00:00,1"), ("", "2024-01-02T00:00:00,1")]);
    each_works("time,v\n2021050122,1\n", &[("", "2021-05-01T22:00:00,1"), ("", "2034-01-16T18:48:42Z,1")]);
    each_works(
        "\"sent, local\",at 1,seen,at 2\n2024-01-01,09:00,2024-01-02,10:00\n2024-01-01,09:30,2024-01-02,10:30\n",
        &[("", "2024-01-01T09:30:00,2024-01-02,10:30"), ("", "2024-01-02T10:30:00,2024-01-01,09:30")],
    );
    each_works(
        "Time (EST),v\n2024-07-01 10:00,1\n",
        &[("", "2024-07-01T10:00:00-05:00,1"), ("", "2024-07-01T10:00:00-04:00,1"), ("", "2024-07-01T10:00:00,1")],
    );
    each_works(
        "Time (IST),v\n2024-07-01 10:00,1\n",
        &[("Asia/Kolkata", "2024-07-01T10:00:00+05:30,1"), ("", "2024-07-01T10:00:00,1")],
    );

    one_works("time,v\n45352.5,1\n", Setting::TimeFormat, "", "2024-03-01T12:00:00,1");
    one_works("time,v\n1.5,1\n", Setting::TimeOrigin, "2024-01-01", "2024-01-01T00:00:01.500,1");
    one_works("time,v\n1500,1\n", Setting::TimeUnit, "ms", "1970-01-01T00:00:01.500Z,1");
    one_works("time,v\n09:30,1\n", Setting::TimeOrigin, "2024-01-01", "2024-01-01T09:30:00,1");
    one_works("time,v\n060/2024,1\n", Setting::TimeFormat, "%j/%Y", "2024-02-29T00:00:00,1");
    one_works("a,b\n1700000000,1\n", Setting::Time, "a", "2023-11-14T22:13:20Z,1");
    one_works("5,1\n3,2\n", Setting::Rate, "2", "2024-01-01T00:00:00.500,3,2");
    one_works(
        "time,v\n2024-01-01 10:00Z,1\n2024-01-01 12:00,2\n",
        Setting::Timezone,
        "+01:00",
        "2024-01-01T12:00:00+01:00,2",
    );
}

#[test]
fn the_parts_of_a_date_with_no_names_are_suggested_whole() {
    let cases = [
        ("PLACE,Ridge\n2023,2,28,23,0,x,1.5\n2023,2,28,24,0,x,2.5\n", "2023-03-01T00:00:00,x,2.5"),
        ("2023,2,28,1,60,1.5\n2023,2,28,2,60,2.5\n", "2023-02-28T02:00:00,60,2.5"),
        (
            " Ridge\n 37.5 -105.5 2300 m\n 2024 1 1 1 16 59 1.5 0 0\n 2024 1 1 1 17 0 2.5 0 0\n 2024 1 1 1 17 1 3.5 0 0\n",
            "2024-01-01T17:01:00,1,3.5,0,0",
        ),
        ("101,2024,60,945,1.5\n101,2024,60,1000,2.5\n", "2024-02-29T10:00:00,101,2.5"),
        ("2024,2,28,7\n2024,2,29,9\n", "2024-02-29T00:00:00,9"),
        ("Vuosi,Kk,Pv,Klo,v\n2024,2,29,09:00,1\n2024,2,29,10:00,2\n", "2024-02-29T10:00:00,2"),
    ];
    for (file, last_row) in cases {
        each_works(file, &[("", last_row)]);
    }
}

#[test]
fn advice_on_the_file_works() {
    let outcomes = [("", "2024-01-01T00:00:00,1"), ("", "2024-01-02T00:00:00,2")];
    each_works(zipped(&[("a", b"time,v\n2024-01-01,1\n"), ("b", b"time,v\n2024-01-02,2\n")]), &outcomes);
    each_works(
        r#"{"hourly": {"time": ["2024-01-01"], "v": [1]}, "daily": {"time": ["2024-01-02"], "v": [2]}}"#,
        &outcomes,
    );
    each_works(
        r#"{"in": [{"time": "2024-01-01", "v": 1}], "out": [{"time": "2024-01-02", "v": 2}]}"#,
        &[("out", outcomes[1].1)],
    );
}

#[test]
fn advice_for_a_table_that_exists_says_when_it_needs_a_new_one() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let add = |text: &str, options| formats::ingest(&store, Input::bytes("f", text), &IngestOptions::new(options));
    add("time,v\n2024-01-01,1\n", auto()).unwrap();

    let error = add("time,v\n2024-01-02,warm\n", auto()).unwrap_err();
    assert!(error.to_string().contains("--type v=text with a new --table"), "{error}");

    let zoned = "time,v\n2024-01-02 10:00+01:00,2\n";
    let error = add(zoned, auto()).unwrap_err();
    let added = add(zoned, following(auto(), &error.problem().unwrap().suggestions[0], "")).unwrap();
    assert_eq!(added.report.tables[0].time_range.0, 1_704_189_600_000_000_000);
}

#[test]
fn a_problem_has_fields_and_is_worded_for_its_interface() {
    let file = "time,v\n2024-01-01,1\n2024-01-02,2\n2024-01-03,--x\n";
    let wordings = [
        (
            Interface::Rust,
            r#".null("--x") if it means missing, .column_type("v", "text".parse()?), or .skip_bad_rows(true)"#,
        ),
        (Interface::Command, "--null --x if it means missing, --type v=text, or --skip-bad-rows"),
        (Interface::Python, r#"null="--x" if it means missing, types={"v": "text"}, or skip_bad_rows=True"#),
    ];
    for (interface, advice) in wordings {
        let problem = problem(file, &auto().interface(interface));
        assert_eq!(problem.message, format!("\"--x\" is not a number; pass {advice}"));
        assert_eq!(
            (problem.kind, problem.place, problem.column.as_deref()),
            (ProblemKind::BadValue, Some(Place::Line(4)), Some("v"))
        );
    }
    assert!(problem("time,v\n01/02/2024,1\n", &ReadOptions::new()).message.ends_with(".date_order(DateOrder::Mdy)"));
}

#[test]
fn a_note_has_fields_too() {
    let report = report("time,zip\n2024-01-01,007\n", &ReadOptions::new());
    let note = report.diagnostics.iter().find(|note| note.kind == NoteKind::Type).unwrap();

    assert_eq!((note.column.as_deref(), note.suggestions[0].setting), (Some("zip"), Setting::ColumnType));
    assert_eq!(note.suggestions[0].values, ["zip", "f64"]);
    assert!(report.notes.contains(&note.message) && note.message.contains(".column_type("));
}
