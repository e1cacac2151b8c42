//! Cut or altered bytes give an error or some values, never a panic or an unbounded allocation.

use fastrand::Rng;
use habstore::codec::{self, Codec, Error, Number, Options};

use crate::shapes::{Shaped, flickering, printed, unlike_series, upsampled};

fn damage<T: Shaped>(seed: u64, options: &Options) {
    let random = &mut Rng::with_seed(seed);
    let count = [20, 150, 900][random.usize(..3)];
    damage_bytes::<T>(&codec::encode(&T::column(random, count), options), random, seed);
}

fn damage_bytes<T: Number>(bytes: &[u8], random: &mut Rng, seed: u64) {
    let places = |len: usize| (0..len).filter(move |at| *at < 60 || at % 37 == 0 || len - at < 30);
    for len in places(bytes.len()) {
        let mut out = vec![T::default(); 2];
        assert!(codec::decode_into(&bytes[..len], &mut out).is_err(), "seed {seed}: a cut at {len} went unnoticed");
        assert_eq!(out.len(), 2);
    }
    for at in places(bytes.len()) {
        let mut altered = bytes.to_vec();
        altered[at] ^= 1 << random.u8(..8);
        let mut out = Vec::<T>::new();
        let failed = codec::decode_into(&altered, &mut out).is_err();
        assert!(!failed || out.is_empty());
        assert!(out.capacity() <= bytes.len() << 16);
        assert!(failed || codec::describe(&altered).is_ok());
    }
}

#[test]
fn cuts_are_errors_and_flips_never_panic() {
    for seed in 0..120 {
        damage::<i64>(seed, &Options::default());
        damage::<f64>(seed, &Options::default());
        damage::<f32>(seed, &Options::default());
    }
    for (seed, codec) in (0..).zip(Codec::all()) {
        damage::<i16>(seed, &Options::default().codec(codec));
        damage::<f64>(seed, &Options::default().codec(codec));
    }
}

#[test]
fn the_rarer_techniques_survive_damage_too() {
    let random = &mut Rng::with_seed(1);
    let cases = [
        ("recent", flickering(random, 2000)),
        ("printed", printed(random, 2000)),
        ("interpolated", upsampled(random, 2000)),
        ("parts", unlike_series(random, 8000)),
    ];
    for (technique, values) in cases {
        let bytes = codec::encode(&values, &Options::default());
        assert!(codec::describe(&bytes).is_ok_and(|names| names.contains(technique)), "{technique}");
        damage_bytes::<f64>(&bytes, random, 1);
    }
}

#[test]
fn nodes_that_do_not_add_up_are_errors() {
    const CONSTANT: u8 = 1;
    let nodes: [&[u8]; 7] = [
        // Recent values: one new value for four ranks that are all new; and a rank of 17.
        &[14, 1, CONSTANT, 2, CONSTANT, 0],
        &[14, 1, CONSTANT, 2, CONSTANT, 34],
        // No parts, and more parts than values.
        &[15, 0],
        &[15, 5, CONSTANT, 0, CONSTANT, 0, CONSTANT, 0, CONSTANT, 0, CONSTANT, 0],
        // Keyed values with no other column to give the keys.
        &[16, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 3, CONSTANT, 0],
        // One line between knots, too short and of no length.
        &[18, 0, 1, CONSTANT, 0, CONSTANT, 4],
        &[18, 0, 1, CONSTANT, 0, CONSTANT, 0],
    ];
    let decode = |node: &[u8]| codec::decode_into(&[&[0x19, 4], node].concat(), &mut Vec::<f64>::new());
    for node in nodes {
        assert!(matches!(decode(node), Err(Error::Damaged(_))), "{node:?}");
    }
    assert_eq!(decode(&[18, 0, 1, CONSTANT, 0, CONSTANT, 6]), Ok(()));
}

#[test]
fn a_huge_count_allocates_nothing() {
    let mut out = Vec::<i64>::new();
    let bytes = [0x17, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f, 1, 0];
    assert_eq!(codec::decode_into(&bytes, &mut out), Err(Error::Truncated));
    assert_eq!(out.capacity(), 0);
}

#[test]
fn the_wrong_type_and_a_newer_version_are_named() {
    let mut bytes = codec::encode(&[1u16, 2], &Options::default());
    let error = codec::decode_into(&bytes, &mut Vec::<f32>::new()).expect_err("the wrong type");
    assert_eq!(error.to_string(), "the bytes hold u16 values, not f32");
    bytes[0] += 16;
    let error = codec::decode_into(&bytes, &mut Vec::<u16>::new()).expect_err("a newer version");
    assert!(error.to_string().contains("format version 2, which needs a newer habstore"), "{error}");
}
