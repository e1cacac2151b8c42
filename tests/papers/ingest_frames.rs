//! `ingest --format frames`, from files and from a pipe.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use habstore::arrow::array::{AsArray, RecordBatch};
use habstore::arrow::datatypes::{Int16Type, TimestampMillisecondType};
use habstore::codec::Dictionary;
use habstore::device::{Block, Codes, Entropy, Frame, Settings, TimeUnit};

use crate::command::Folder;
use crate::sensor::{Row, readings, rows_of, send};

const SETTINGS: Settings = Settings::new(TimeUnit::Millisecond);

fn stored(batch: &RecordBatch) -> Vec<Row<i16, 8>> {
    let times = batch["time"].as_primitive::<TimestampMillisecondType>().values();
    let value =
        |channel: usize, row| batch[&format!("channel_{}", channel + 1)[..]].as_primitive::<Int16Type>().value(row);
    times.iter().enumerate().map(|(row, &time)| (time, std::array::from_fn(|channel| value(channel, row)))).collect()
}

fn decoded(frames: &[Vec<u8>]) -> Vec<Row<i16, 8>> {
    frames.iter().flat_map(|frame| rows_of(&Frame::decode(frame, &[]).unwrap())).collect()
}

#[test]
fn a_lost_and_a_damaged_frame_cost_their_own_rows_and_are_reported() {
    let folder = Folder::new();
    let mut frames = send(&readings(1, 5000), SETTINGS, 51);
    frames.remove(3);
    frames[10][20] ^= 4;
    folder.write("radio.bin", frames.concat());
    frames.remove(10);
    for (store, flags) in [("told", " --format frames"), ("detected", "")] {
        let said = folder.says(0, &format!("ingest {store} radio.bin{flags}"));
        for fault in ["frame 3 is missing", "frame 11 is missing", "damaged bytes at offset"] {
            assert_eq!(said.matches(fault).count(), 1, "{said}");
        }
        assert!(stored(&folder.scan(store)) == decoded(&frames));
    }
}

#[test]
fn devices_that_share_a_file_are_told_apart_by_a_tag() {
    let (folder, first, second) = (Folder::new(), readings(1, 300), readings(2, 200));
    let other = SETTINGS.device(9).block(Block::Hab).entropy(Entropy::BlBeta);
    folder.write("radio.bin", [send(&first, SETTINGS.device(4), 51), send(&second, other, 200)].concat().concat());
    folder.says(0, "ingest store radio.bin --format frames");
    assert!(stored(&folder.scan("store --where device=4")) == first);
    assert!(stored(&folder.scan("store --where device=9")) == second);
}

#[test]
fn frames_need_the_dictionary_that_they_name() {
    let (folder, today) = (Folder::new(), readings(2, 2000));
    folder.write("yesterday.bin", send(&readings(1, 3000), SETTINGS, 222).concat());
    folder.says(0, "train yesterday.bin --format frames --forecast delta -o site.dict");
    folder.write("other.dict", habstore::codec::Trainer::default().finish().as_bytes());
    let dictionary = Dictionary::from_bytes(&std::fs::read(folder.0.path().join("site.dict")).unwrap()).unwrap();
    let (codes, hab) = (Codes::new(dictionary.as_bytes()).unwrap(), SETTINGS.block(Block::Hab));
    let coded = send(&today, hab.entropy(Entropy::PreHuffman(&codes)), 222).concat();
    assert!(coded.len() < send(&today, hab, 222).concat().len() * 2 / 3);
    folder.write("today.bin", coded);

    for flags in ["", " --dictionary other.dict"] {
        let said = folder.says(1, &format!("ingest store today.bin --format frames{flags}"));
        assert!(said.contains(&format!("dictionary {:08x}", dictionary.id())), "{said}");
    }
    folder.says(0, "ingest store today.bin --format frames --dictionary other.dict --dictionary site.dict");
    assert!(stored(&folder.scan("store")) == today);
}

#[test]
fn frames_of_another_shape_and_files_of_none_are_refused() {
    let (folder, rows) = (Folder::new(), readings(1, 50));
    folder.write("mixed.bin", [send(&rows, SETTINGS, 51), send(&[(0, [1u8])], SETTINGS, 51)].concat().concat());
    let said = folder.says(1, "ingest store mixed.bin --format frames");
    assert!(said.contains("8 channels of i16") && said.contains("--skip-bad-rows"), "{said}");
    folder.says(0, "ingest store mixed.bin --format frames --skip-bad-rows");
    assert!(stored(&folder.scan("store")) == rows);
    folder.write("text.csv", "time,value\n2024-01-01,1\n");
    assert!(folder.says(1, "ingest other text.csv --format frames").contains("no sound frame"));
}

#[test]
fn a_pipe_reports_a_loss_while_it_is_still_open() {
    let folder = Folder::new();
    let mut frames = send(&readings(1, 100), SETTINGS, 51);
    frames.remove(1);
    let mut command = folder.command("ingest store - --format frames");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut pipe, mut said) = (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()).lines());
    pipe.write_all(&frames[..2].concat()).unwrap();
    assert!(said.any(|line| line.unwrap().contains("frame 1 is missing")));
    pipe.write_all(&frames[2..].concat()).unwrap();
    drop(pipe);
    assert!(child.wait().unwrap().success());
    assert!(stored(&folder.scan("store")) == decoded(&frames));
}
