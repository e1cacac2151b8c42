//! Cut or altered bytes give an error or some values, never a panic or an unbounded allocation.

use fastrand::Rng;
use habstore::codec::{self, Codec, Error, Options};

use crate::shapes::Shaped;

fn damage<T: Shaped>(seed: u64, options: &Options) {
    let random = &mut Rng::with_seed(seed);
    let count = [20, 150, 900][random.usize(..3)];
    let bytes = codec::encode(&T::column(random, count), options);
    let places = |len: usize| (0..len).filter(move |at| *at < 60 || at % 37 == 0 || len - at < 30);
    for len in places(bytes.len()) {
        let mut out = vec![T::default(); 2];
        assert!(codec::decode_into(&bytes[..len], &mut out).is_err(), "seed {seed}: a cut at {len} went unnoticed");
        assert_eq!(out.len(), 2);
    }
    for at in places(bytes.len()) {
        let mut altered = bytes.clone();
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
