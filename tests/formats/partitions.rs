//! Folders named `key=value`.

use std::fs;

use habstore::formats::{ReadOptions, read_all};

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
