//! Codec options of tables, columns and loads, and the dictionaries that chunks name.

use std::fs;

use habstore::codec::{Codec, Effort, Options, Trainer};
use habstore::{Store, Table};

use crate::common::*;

fn named(codec: &str) -> Options {
    Options::default().codec(codec.parse().unwrap())
}

/// Rows whose times and values are irregular, so that no shortcut takes the place of a codec.
fn noisy(seed: u64) -> arrow::array::RecordBatch {
    let mut rng = fastrand::Rng::with_seed(seed);
    let times: Vec<_> = (0..3000).map(|row| (seed as i64 * 3000 + row) * 50 + rng.i64(0..50)).collect();
    batch(times, [("value", integers((0..3000).map(|_| rng.i64(0..50))))])
}

/// Whether each kind of chunk in `column` names one of `codecs`, and each of those is used.
fn uses(table: &Table, column: usize, codecs: &[&str]) -> bool {
    let found = table.info().unwrap().columns.swap_remove(column).codecs;
    let names = |kind: &str, codec: &str| kind.split(' ').any(|word| word == codec);
    found.iter().all(|(kind, _)| codecs.iter().any(|codec| names(kind, codec)))
        && codecs.iter().all(|codec| found.iter().any(|(kind, _)| names(kind, codec)))
}

fn timed() -> habstore::TableOptions {
    habstore::TableOptions::new("time")
}

#[test]
fn a_loads_codecs_come_before_the_tables_and_outlive_a_rewrite() {
    let options = timed().codec(named("hab")).column_codec("time", named("bl-beta"));
    let mut fixture = Fixture::new(quiet(), &noisy(0), options.clone());
    fixture.reopen();
    assert_eq!(fixture.table.options().unwrap(), options.on_duplicate(Default::default()));
    fixture.table.append(&noisy(0)).unwrap();
    let mut load = fixture.store.load().unwrap();
    load.codec(named("sprintz")).column_codec("time", named("hab")).append("data", &noisy(1)).unwrap();
    load.commit().unwrap();
    fixture.reopen();
    fixture.table.delete().from(149_000).to(151_000).run().unwrap();
    assert!(uses(&fixture.table, 0, &["bl-beta", "hab"]) && uses(&fixture.table, 1, &["hab", "sprintz"]));

    // A new effort rewrites the rows once, and keeps the names.
    fixture.table.delete().from(150_000).run().unwrap();
    let recode = || {
        fixture.table.compact().effort(Effort::Best).run().unwrap();
        files(&fixture.path.join("segments"))
    };
    let (before, after) = (files(&fixture.path.join("segments")), recode());
    assert!(before != after && after == recode());
    assert!(uses(&fixture.table, 0, &["bl-beta"]) && uses(&fixture.table, 1, &["hab"]));

    fixture.table.compact().codec(named("banded")).run().unwrap();
    assert!(uses(&fixture.table, 0, &["banded"]) && uses(&fixture.table, 1, &["banded"]));
}

#[test]
fn chunks_of_every_codec_live_in_one_table() {
    let mut fixture = Fixture::new(quiet(), &noisy(0), timed());
    let mut expected = Vec::new();
    for (seed, codec) in (0..).zip(Codec::all()) {
        let mut load = fixture.store.load().unwrap();
        load.codec(Options::default().codec(codec)).append("data", &noisy(seed)).unwrap();
        load.commit().unwrap();
        expected.extend(numbers(&noisy(seed), "value"));
    }
    fixture.at_every_stage(|table| assert_eq!(values(table), expected));
}

#[test]
fn a_table_trains_one_dictionary_on_its_first_data() {
    let fixture = Fixture::new(quiet(), &noisy(0), timed().codec(named("hab+prehuffman")));
    (0..2).for_each(|seed| fixture.load(&noisy(seed)));
    let dictionary = |path: &std::path::PathBuf| {
        let bytes = fs::read(path).unwrap();
        let start = bytes.windows(4).position(|mark| mark == b"HABD").unwrap();
        bytes[start..][..Trainer::default().finish().as_bytes().len()].to_vec()
    };
    let kept = dictionary(&fixture.path.join("manifest"));
    assert_ne!(kept, Trainer::default().finish().as_bytes());
    assert_eq!(files(&fixture.path.join("segments")).iter().map(dictionary).collect::<Vec<_>>(), [kept.clone(), kept]);
}

#[test]
fn a_segment_keeps_the_dictionary_that_it_names_even_if_the_manifest_is_lost() {
    let mut trainer = Trainer::default();
    trainer.add_bytes(b"some other data");
    let fixture = Fixture::new(quiet(), &noisy(0), timed());
    let mut load = fixture.store.load().unwrap();
    load.codec(named("sprintz+prehuffman").dictionary(trainer.finish())).append("data", &noisy(0)).unwrap();
    load.commit().unwrap();
    fixture.close();
    fs::remove_file(fixture.path.join("manifest")).unwrap();
    fs::remove_dir_all(fixture.path.join("sled")).unwrap();
    Store::repair(&fixture.path).unwrap();
    assert_eq!(collect(read_only(&fixture.path).scan()), noisy(0));
}
