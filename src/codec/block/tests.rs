use fastrand::Rng;

use super::named;
use crate::codec::bitstream::sink::mask;
use crate::codec::dictionary::Context;
use crate::codec::wire::{Reader, zigzag};
use crate::codec::{Codec, Error, Options, Trainer};

fn options(name: &str) -> Options {
    Options::default().codec(name.parse().unwrap())
}

fn encode(residuals: &[u64], bits: u32, options: &Options) -> Vec<u8> {
    let mut bytes = Vec::new();
    named::encode(residuals, bits, options, &mut bytes);
    bytes
}

fn decode(bytes: &[u8], codec: Codec, bits: u32, count: usize, context: &Context) -> Result<Vec<u64>, Error> {
    let mut out = vec![u64::MAX; count];
    let mut reader = Reader::new(bytes);
    named::decode(&mut reader, codec, bits, context, &mut out)?;
    if reader.rest().is_empty() { Ok(out) } else { Err(Error::Damaged("left over")) }
}

/// Skewed noise whose size comes and goes, up to `widest` bits, with quiet spells.
fn residuals(rng: &mut Rng, count: usize, widest: u32) -> Vec<u64> {
    let mut width = widest;
    let mut next = || {
        if rng.u8(..40) == 0 {
            width = if rng.u8(..4) == 0 { 0 } else { rng.u32(..=widest) };
        }
        (rng.u64(..) & mask(width)) >> rng.u32(..3)
    };
    (0..count).map(|_| next()).collect()
}

#[test]
fn hab_has_the_layout_of_its_figure_1() {
    let values = [15, 16, 11, 15, 18, 21, 11, 14, 14];
    let mut residuals: Vec<u64> = values.windows(2).map(|pair| zigzag(pair[1] - pair[0])).collect();
    residuals.extend([0, 43, 4, 2, 1, 0, 0, 0]);
    residuals.extend([0; 8]);
    let want = [0b00_00_10_11, 2, 9, 8, 6, 6, 19, 6, 0, 0, 43, 4, 2, 1, 0, 0, 0];
    assert_eq!(encode(&residuals, 16, &options("hab")), want);
    assert_eq!(encode(&[0x1234], 16, &options("hab"))[..4], [0b01_11_11_11, 0x34, 0x12, 0]);
    assert_eq!(encode(&[0x12_3456], 32, &options("hab"))[..5], [0b11_11_11_11, 3, 0x56, 0x34, 0x12]);
}

#[test]
fn sprintz_packs_to_the_bit_counts_zero_runs_and_raises_the_last_width() {
    let residuals = [vec![1, 0, 3, 0, 0, 0, 0, 2], vec![0; 800], vec![64; 8]].concat();
    let headers = (2u32 | 7 << 6).to_le_bytes();
    let want = [&headers[..3], &[0b00_11_00_01, 0b10_00_00_00], &[99], &[64; 8]].concat();
    assert_eq!(encode(&residuals, 8, &options("sprintz")), want);
}

#[test]
fn every_codec_returns_residuals_of_every_width() {
    let rng = &mut Rng::with_seed(1);
    for bits in [8, 16, 32, 64] {
        let mut inputs = vec![vec![0; 5000], vec![mask(bits); 77], vec![mask(bits) >> 1; 9]];
        inputs.extend([0, 1, 7, 8, 9, 65, 6000].map(|count| residuals(rng, count, bits)));
        inputs.push(residuals(rng, 20_000, bits.min(11)));
        for (input, codec) in inputs.iter().flat_map(|input| Codec::all().map(move |codec| (input, codec))) {
            let bytes = encode(input, bits, &Options::default().codec(codec));
            let back = decode(&bytes, codec, bits, input.len(), &Context::default());
            assert!(back.as_ref() == Ok(input), "{codec}, {bits} bits, {} residuals: {:?}", input.len(), back.err());
        }
    }
}

#[test]
fn entropy_coders_shrink_what_they_are_given() {
    let input = residuals(&mut Rng::with_seed(2), 40_000, 6);
    let size = |name: &str| encode(&input, 16, &options(name)).len();
    for block in ["sprintz", "hab", "banded"] {
        for coder in ["huffman", "prehuffman", "adaptive-huffman"] {
            assert!(size(&format!("{block}+{coder}")) < size(block), "{block}+{coder}");
        }
    }
    assert!(size("hab+bl-beta") < size("hab") && size("banded+huffman") < size("sprintz+huffman"));
}

#[test]
fn a_named_dictionary_is_needed_and_an_embedded_one_is_not() {
    let rng = &mut Rng::with_seed(3);
    let [right, wrong] = [5, 12].map(|widest| {
        let mut trainer = Trainer::default();
        trainer.add_residuals(&residuals(rng, 9000, widest).iter().map(|&word| word as u16).collect::<Vec<_>>());
        trainer.finish()
    });
    // Wider than anything that the dictionary was trained on.
    let input = residuals(rng, 3000, 16);
    for name in ["sprintz+prehuffman", "hab+prehuffman", "banded+prehuffman"] {
        let options = options(name).dictionary(right.clone());
        let read = |bytes: &[u8], known: &[_]| decode(bytes, options.codec, 16, 3000, &Context::new(known.to_vec()));
        let naming = encode(&input, 16, &options);
        assert_eq!(read(&naming, &[wrong.clone(), right.clone()]).unwrap(), input);
        assert_eq!(read(&naming, std::slice::from_ref(&wrong)), Err(Error::MissingDictionary { id: right.id() }));
        let embedding = encode(&input, 16, &options.clone().embed_dictionary(true));
        assert_eq!(read(&embedding, &[]).unwrap(), input);
        assert!(naming.len() + 100 < embedding.len());
    }
}

#[test]
fn cut_bytes_are_an_error_and_altered_ones_never_panic() {
    let rng = &mut Rng::with_seed(4);
    for codec in Codec::all() {
        for (bits, widest) in [(8, 8), (16, 5), (64, 64)] {
            let bytes = encode(&residuals(rng, 700, widest), bits, &Options::default().codec(codec));
            for _ in 0..150 {
                let at = rng.usize(..bytes.len()) >> rng.u32(..6);
                assert!(decode(&bytes[..at], codec, bits, 700, &Context::default()).is_err(), "{codec} cut at {at}");
                let mut altered = bytes.clone();
                altered[at] = rng.u8(..);
                let _ = decode(&altered, codec, bits, 700, &Context::default());
            }
        }
    }
}
