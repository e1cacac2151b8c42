//! A device's frames hold its rows exactly, each frame on its own.

use std::fmt::Debug;

use fastrand::Rng;
use habstore::codec::{Dictionary, Error};
use habstore::device::{Block, Codes, Encoder, Entropy, Forecast, Frame, Sample, Settings, TimeUnit};

use crate::sensor::{Row, dictionary, readings, rows_of, send};

const MILLISECONDS: Settings = Settings::new(TimeUnit::Millisecond);

fn every_setting(codes: &Codes) -> Vec<Settings<'_>> {
    let forecasts = [Forecast::Delta, Forecast::Fire].map(|forecast| MILLISECONDS.forecast(forecast));
    let blocks = forecasts.iter().flat_map(|base| [Block::Sprintz, Block::Hab].map(|p| base.block(p)));
    let coders = [Entropy::None, Entropy::BlBeta, Entropy::PreHuffman(codes)];
    blocks.flat_map(|base| coders.map(|coder| base.entropy(coder).device(u32::MAX))).collect()
}

fn receive<T: Sample, const N: usize>(frames: &[Vec<u8>], dictionaries: &[Dictionary]) -> Vec<Row<T, N>> {
    frames.iter().flat_map(|bytes| rows_of(&Frame::decode(bytes, dictionaries).unwrap())).collect()
}

fn assert_exact<T: Sample + PartialEq + Debug, const N: usize>(rows: &[Row<T, N>]) {
    let dictionaries = [dictionary(1)];
    let codes = Codes::new(dictionaries[0].as_bytes()).unwrap();
    for settings in every_setting(&codes) {
        for size in [51, 127, 128, 4096] {
            let frames = send(rows, settings, size);
            assert!(frames.iter().all(|frame| frame.len() <= size));
            assert!(receive::<T, N>(&frames, &dictionaries) == rows, "{size} bytes, {settings:?}");
        }
    }
}

/// Rows whose times and readings jump by any amount, between calm spells.
fn wild<T: Copy, const N: usize>(narrow: fn(u32) -> T) -> Vec<Row<T, N>> {
    let mut rng = Rng::with_seed(2);
    let (mut time, mut words, mut calm) = (i64::MIN, [1 << 31 | 1 << 15 | 1 << 7; N], 0);
    let mut next = |row: usize| {
        let before = (time, words.map(narrow));
        if row.is_multiple_of(20) {
            calm = rng.u32(..40);
        }
        time = time.wrapping_add(rng.i64(..).checked_shr(2 * calm).unwrap_or(5));
        words = words.map(|word: u32| word.wrapping_add(rng.u32(..).checked_shr(calm).unwrap_or(0)));
        before
    };
    (0..700).map(&mut next).collect()
}

#[test]
fn readings_come_back_with_every_setting_and_count() {
    for count in [0, 1, 2, 8, 9, 10, 17, 1000] {
        assert_exact(&readings(3, count));
    }
}

#[test]
fn extreme_times_and_readings_come_back_in_every_type() {
    assert_exact::<_, 16>(&wild(|word| word as u8));
    assert_exact::<_, 1>(&wild(|word| word as i8));
    assert_exact::<_, 8>(&wild(|word| word as u16));
    assert_exact::<_, 8>(&wild(|word| word as i16));
    assert_exact::<_, 4>(&wild(|word| word));
    assert_exact::<_, 3>(&wild(|word| word as i32));
}

#[test]
fn floats_keep_their_bits() {
    let bits = [0x7fc0_1234, 0x8000_0000, 1, 0xffff_ffff, 21.5f32.to_bits()];
    let rows = bits.map(|bits| (0, [f32::from_bits(bits)]));
    let back = receive::<f32, 1>(&send(&rows, MILLISECONDS, 51), &[]);
    assert_eq!(back.iter().map(|(_, [value])| value.to_bits()).collect::<Vec<_>>(), bits);
}

#[test]
fn a_constant_signal_costs_under_a_bit_a_row() {
    let rows: Vec<Row<u16, 8>> = (0..30_000).map(|row| (1000 * row, [777; 8])).collect();
    let frames = send(&rows, MILLISECONDS, 4096);
    assert!(frames.concat().len() < rows.len() / 8);
    assert!(receive::<u16, 8>(&frames, &[]) == rows);
}

#[test]
fn eight_channels_and_their_frame_take_under_a_kilobyte() {
    assert!(size_of::<Encoder<i16, 8>>() + 255 < 1024, "{} bytes", size_of::<Encoder<i16, 8>>());
}

#[test]
fn a_buffer_that_might_not_hold_a_row_is_refused_with_the_size_that_would() {
    let least = Encoder::<i32, 16>::new(MILLISECONDS, &mut [0; 51]).unwrap_err().least;
    assert!(Encoder::<i32, 16>::new(MILLISECONDS, &mut vec![0; least - 1]).is_err());
    assert!(Encoder::<i32, 16>::new(MILLISECONDS, &mut [0; 4097]).is_err());
    let rows = wild::<_, 16>(|word| word as i32);
    assert!(receive::<i32, 16>(&send(&rows, MILLISECONDS, least), &[]) == rows);
}

#[test]
fn a_frame_without_its_dictionary_is_an_error_that_names_it() {
    let (right, wrong) = (dictionary(1), habstore::codec::Trainer::default().finish());
    let codes = Codes::new(right.as_bytes()).unwrap();
    let frames = send(&readings(3, 20), MILLISECONDS.entropy(Entropy::PreHuffman(&codes)), 200);
    assert!(
        matches!(Frame::decode(&frames[0], &[wrong]), Err(Error::MissingDictionary { id, .. }) if id == right.id())
    );
}

fn with_checksum(mut frame: Vec<u8>) -> Vec<u8> {
    let covered = frame.len() - 3;
    let checksum = crc::Crc::<u32>::new(&crc::CRC_24_OPENPGP).checksum(&frame[..covered]);
    frame[covered..].copy_from_slice(&checksum.to_be_bytes()[1..]);
    frame
}

#[test]
fn a_newer_frame_is_refused_by_its_version() {
    let mut frame = send(&readings(3, 5), MILLISECONDS, 51).remove(0);
    frame[0] += 1;
    let refusal = Frame::decode(&with_checksum(frame), &[]);
    assert!(matches!(refusal, Err(Error::NewerFormat { what: "frame", version: 2, .. })));
}

#[test]
fn every_cut_and_flip_is_noticed_and_none_panics_behind_a_mended_checksum() {
    let dictionaries = [dictionary(1)];
    let codes = Codes::new(dictionaries[0].as_bytes()).unwrap();
    for settings in every_setting(&codes) {
        let frame = send(&readings(3, 100), settings, 140).remove(0);
        for bit in 0..8 * frame.len() {
            let mut altered = frame.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            assert!(Frame::decode(&frame[..bit / 8], &dictionaries).is_err());
            assert!(Frame::decode(&altered, &dictionaries).is_err());
            let _ = Frame::decode(&with_checksum(altered), &dictionaries);
        }
    }
}

#[test]
fn a_frame_of_version_1_keeps_its_bytes() {
    let rows = [(1000, [20, -3i16]), (1010, [21, -3]), (1020, [19, -3])];
    let frozen = [0xb1, 0x11, 0x88, 0x02, 0, 0, 0x41, 0xf4, 0x06, 0xa0, 0x52, 0x54, 0x4a, 0xc0, 0x79, 0x24, 0x21];
    assert_eq!(send(&rows, MILLISECONDS, 51), [frozen]);
}
