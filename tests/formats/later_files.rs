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
    let error = table.add("time,node\n2024-03-06,2.1\n2024-03-06,2.10\n", auto()).unwrap_err();
    assert!(error.contains("line 2, column \"node\""), "{error}");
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
