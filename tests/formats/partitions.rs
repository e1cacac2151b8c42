//! Folders named `key=value`.

use std::fs;

use habstore::Store;
use habstore::formats::{IngestOptions, ReadOptions, ingest, read_all};

use crate::common::{auto, csv};

fn read_in(folders: &str, content: &str, options: &ReadOptions) -> String {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join(folders);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("part=0"), content).unwrap();
    csv(&read_all(folder.join("part=0"), options).unwrap()[0])
}

#[test]
fn each_folder_gives_a_text_column() {
    let folders = "site=Z%C3%BCrich%2F5%/rack=07/room=__HIVE_DEFAULT_PARTITION__";
    let rows = read_in(folders, "time,v\n2024-03-05,1\n", &auto().tags(["site"]));
    assert_eq!(rows, "time,v,site,rack,room\n2024-03-05T00:00:00,1,Zürich/5%,\"07\",\n");
}

#[test]
fn a_column_of_the_file_holds_over_its_folder() {
    assert_eq!(read_in("v=2", "time,v\n2024-03-05,1\n", &auto()), "time,v\n2024-03-05T00:00:00,1\n");
}

#[test]
fn a_folder_may_be_named_as_the_date() {
    let rows = read_in("date=2024-03-05", "clock,v\n09:30,1\n", &auto().time(["date", "clock"]));
    assert_eq!(rows, "time,v\n2024-03-05T09:30:00,1\n");
}

#[test]
fn folders_give_the_time_to_a_file_that_has_none() {
    assert_eq!(read_in("date=2024-03-05", "v,w\n1,2\n", &auto()), "date,v,w\n2024-03-05T00:00:00,1,2\n");
    assert_eq!(read_in("date=2024-03-05", "time,v\n09:30,1\n", &auto()), "time,v\n2024-03-05T09:30:00,1\n");
    assert_eq!(read_in("year=2024/month=03/day=05", "hour,v\n9,1\n", &auto()), "time,v\n2024-03-05T09:00:00,1\n");

    let own = read_in("date=2024-03-05/hour=07", "seen,v\n2024-03-04,1\n", &auto());
    assert_eq!(own, "seen,v,date,hour\n2024-03-04T00:00:00,1,\"2024-03-05\",\"07\"\n");
}

#[test]
fn a_folder_takes_the_type_that_the_table_has() {
    let root = tempfile::tempdir().unwrap();
    let store = Store::open(root.path().join("store")).unwrap();
    let add = |folder: &str, content: &str| {
        fs::create_dir_all(root.path().join(folder)).unwrap();
        let file = root.path().join(folder).join("part");
        fs::write(&file, content).unwrap();
        ingest(&store, file, &IngestOptions::new(auto().tags(["id"])))
    };

    add("first", "time,id,v\n2024-03-05,3,1\n").unwrap();
    add("id=7", "time,v\n2024-03-06,2\n").unwrap();
    assert!(add("id=007", "time,v\n2024-03-07,3\n").is_err());

    let rows = store.table("data").unwrap().scan().read().unwrap().concat().unwrap();
    assert_eq!(csv(&rows), "time,id,v\n2024-03-05T00:00:00,3,1\n2024-03-06T00:00:00,7,2\n");
}
