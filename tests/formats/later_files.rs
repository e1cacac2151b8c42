//! Files that join a table which exists.

use habstore::Store;
use habstore::formats::{IngestOptions, Input, ReadOptions, ingest, preview};
use tempfile::TempDir;

use crate::common::{auto, csv};

struct Filled {
    store: Store,
    _folder: TempDir,
}

impl Filled {
    fn with(first: &str, options: ReadOptions) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let filled = Self { store: Store::open(folder.path()).unwrap(), _folder: folder };
        filled.add(first, options).unwrap();
        filled
    }

    fn add(&self, text: &str, options: ReadOptions) -> Result<(), String> {
        let ingested = ingest(&self.store, Input::bytes("f", text), &IngestOptions::new(options));
        ingested.map(drop).map_err(|error| error.to_string())
    }

    fn rows(&self) -> String {
        csv(&self.store.table("data").unwrap().scan().read().unwrap().concat().unwrap())
    }
}

#[test]
fn a_packed_clock_named_time_is_joined_again() {
    let table = Filled::with("date,time,v\n2024-03-05,0930,1\n", auto());
    table.add("date,time,v\n2024-03-06,1015,2\n", auto()).unwrap();
    assert_eq!(table.rows(), "time,v\n2024-03-05T09:30:00,1\n2024-03-06T10:15:00,2\n");
}

#[test]
fn an_hour_that_is_a_value_stays_one_at_midnight() {
    let table = Filled::with("time,hour\n2024-03-05 23:00,23\n", auto());
    table.add("time,hour\n2024-03-06 00:00,0\n", auto()).unwrap();
    assert_eq!(table.rows(), "time,hour\n2024-03-05T23:00:00,23\n2024-03-06T00:00:00,0\n");
}

#[test]
fn a_column_rounds_only_when_its_type_is_given() {
    for (name, exact, finer) in [("Decimal128(10, 2)", "7.250", "7.259"), ("Time32(s)", "09:30:00", "09:30:00.5")] {
        let given = auto().column_type("v", name.parse().unwrap());
        let file = |cell| format!("time,v\n2024-03-05 10:00,{cell}\n");
        let table = Filled::with(&file(exact), given.clone());
        table.add(&file(exact), auto()).unwrap();
        let error = table.add(&file(finer), auto()).unwrap_err();
        assert!(error.contains("line 2") && error.contains("would not stay exact"), "{error}");
        table.add(&file(finer), given).unwrap();
    }
}

#[test]
fn a_tag_of_whole_numbers_does_not_widen() {
    let table = Filled::with("time,node\n2024-03-05,2\n", auto().tags(["node"]));
    for cell in ["2.10", "NaN", "100000000000000000000"] {
        let error = table.add(&format!("time,node\n2024-03-06,{cell}\n2024-03-06,2\n"), auto()).unwrap_err();
        assert!(error.contains("line 2, column \"node\""), "{error}");
    }
}

#[test]
fn two_spellings_of_a_number_never_become_one_device() {
    for (name, options) in [("zip", auto().tags(["zip"])), ("meter_id", auto())] {
        for spelled in ["02134", "+2134", "2 134", "\"02134\""] {
            let table = Filled::with(&format!("time,{name}\n2024-03-05,10001\n"), options.clone());
            let error =
                table.add(&format!("time,{name}\n2024-03-06,2134\n2024-03-06,{spelled}\n"), auto()).unwrap_err();
            assert!(error.contains("line 3") && error.contains(&format!("--type {name}=text")), "{error}");
            assert_eq!(table.rows(), format!("time,{name}\n2024-03-05T00:00:00,10001\n"));
        }
    }
}

#[test]
fn a_padded_tag_is_refused_in_json_among_floats_and_late_in_a_file() {
    let table = Filled::with("time,zip\n2024-03-05,10001\n", auto().tags(["zip"]));
    assert!(table.add(r#"{"time":"2024-03-06","zip":"02134"}"#, auto()).unwrap_err().contains("02134"));

    let long = format!("time,zip\n{}2024-03-06,02134\n", "2024-03-06,2134\n".repeat(100_000));
    assert!(table.add(&long, auto()).unwrap_err().contains("line 100002"));

    let as_floats = auto().tags(["zip"]).column_type("zip", "f64".parse().unwrap());
    let table = Filled::with("time,zip\n2024-03-05,10001\n", as_floats);
    assert!(table.add("time,zip\n2024-03-06,02134\n", auto()).unwrap_err().contains("02134"));
}

#[test]
fn a_new_tag_keeps_its_spellings_apart() {
    let table = Filled::with("time,phone\n2024-03-05,+4312\n2024-03-05,4312\n", auto().tags(["phone"]));
    assert_eq!(table.rows(), "time,phone\n2024-03-05T00:00:00,\"+4312\"\n2024-03-05T00:00:00,\"4312\"\n");
}

#[test]
fn leading_zeros_are_dropped_from_counts_or_on_request() {
    let table = Filled::with("time,zip,level\n2024-03-05,10001,120\n", auto().tags(["zip"]));
    table.add("time,zip,level\n2024-03-06,02134,007\n", auto().column_type("zip", "i64".parse().unwrap())).unwrap();
    assert!(table.rows().ends_with("2024-03-06T00:00:00,2134,7\n"));
}

#[test]
fn a_preview_refuses_what_the_store_would() {
    const FILE: &str = "time,node,v\n2024-03-05,a,1\n";
    let table = Filled::with(FILE, auto());
    let refusal = |options: ReadOptions| {
        assert!(table.add(FILE, options.clone()).is_err());
        preview(Some(&table.store), Input::bytes("f", FILE), &IngestOptions::new(options), 1).unwrap_err().to_string()
    };
    assert!(refusal(auto().tags(["node"])).contains("--tags"));
    ingest(&table.store, Input::bytes("f", FILE), &IngestOptions::default().table("other")).unwrap();
    assert!(refusal(auto()).contains("several tables"));
}

#[test]
fn a_table_with_units_as_text_and_no_zone_goes_on_taking_such_files() {
    for heading in ["Time (PDT)", "Time (CET/CEST)", "Time (CST)"] {
        let file = |day| format!("{heading},load\n2024-07-0{day} 10:00,45 %\n");
        let as_text = auto().column_type("load", "text".parse().unwrap()).timezone("none".parse().unwrap());
        let table = Filled::with(&file(1), as_text);

        table.add(&file(2), auto()).unwrap();
        assert_eq!(
            table.rows(),
            format!("{heading},load\n2024-07-01T10:00:00,\"45 %\"\n2024-07-02T10:00:00,\"45 %\"\n")
        );
    }
}

#[test]
fn a_table_of_numbers_takes_them_with_units_too() {
    let table = Filled::with("time,volume\n2024-03-05,950\n", auto());
    table.add("time,volume\n2024-03-06,1.25K\n", auto()).unwrap();
    assert_eq!(table.rows(), "time,volume\n2024-03-05T00:00:00,950.0\n2024-03-06T00:00:00,1250.0\n");
}

#[test]
fn a_table_keeps_the_names_and_the_time_that_it_began_with() {
    let stacked = ",Air,Soil,Out\ntime,Temp,Temp,Hum\n2024-03-05,1,2,3\n";
    let table = Filled::with(stacked, auto().header("2".parse().unwrap()));
    table.add(stacked, auto()).unwrap();
    assert!(table.rows().starts_with("time,Temp Air,Temp Soil,Hum\n"));

    let interval = "From date,From time,To date,To time\n2024-03-05,09:00,2024-03-05,10:00\n";
    let table = Filled::with(interval, auto().time(["To date", "To time"]));
    table.add(interval, auto()).unwrap();
    assert_eq!(table.rows().matches("2024-03-05T10:00:00,").count(), 2);
}

#[test]
fn a_table_that_has_its_clock_as_a_value_keeps_it_with_a_warning() {
    let file = "year,doy,EST,v\n2024,60,930,1\n2024,60,945,2\n";
    let table = Filled::with(file, auto().time(["year", "doy"]));
    let report =
        ingest(&table.store, Input::bytes("f", format!("{file}\n")), &IngestOptions::new(auto())).unwrap().report;

    assert!(report.warnings[0].contains("--time year,doy,EST with a new --table"), "{:?}", report.warnings);
    assert_eq!(table.rows().matches("2024-02-29T00:00:00,930,1").count(), 2);
}
