//! The chunk decoder, and the encoder. It needs no seeds: the input is decoded as it is, and is also taken as numbers
//! to encode, whose bytes must decode to them and are then damaged.

#![no_main]

use habstore::codec::{self, Codec, Effort, Forecast, InstructionSet, Number, Options};

fn decode<T: Number>(bytes: &[u8]) {
    let mut out = Vec::<T>::new();
    if codec::decode_into(bytes, &mut out).is_err() {
        assert!(out.is_empty());
    }
    let _ = codec::describe(bytes);
}

/// `data` becomes steps of a signal, and is repeated to reach the counts that use vector lanes.
fn round_trip<T: Number>([how, shape, place, flip]: [u8; 4], data: &[u8], number: fn(i64, u8) -> T) {
    let repeats = [1, 1, 1, 1, 1, 1, 6, 40][usize::from(shape >> 5)];
    let steps = data
        .chunks(usize::from(shape % 8) + 1)
        .map(|bytes| bytes.iter().fold(0i64, |word, &byte| word << 8 | i64::from(byte)));
    let mut level = 0i64;
    let values = (0..repeats).flat_map(|repeat| steps.clone().map(move |step| step ^ repeat)).map(|step| {
        level = step.wrapping_add(if shape & 8 == 0 { 0 } else { level });
        number(level, flip)
    });
    let values: Vec<T> = values.collect();

    let mut options = Options::default().effort(Effort::ALL[usize::from(how) % 3]);
    if shape & 16 != 0 {
        let codec = Codec::all().nth(usize::from(how) % 17).unwrap();
        options = options.codec(codec).forecast(Forecast::ALL[usize::from(how) / 17 % 6]);
    }
    let (mut bytes, mut back) = (codec::encode(&values, &options), Vec::<T>::new());
    codec::decode_into(&bytes, &mut back).unwrap();
    assert!(bytemuck::cast_slice::<T, u8>(&back) == bytemuck::cast_slice::<T, u8>(&values));

    let place = usize::from(place) % bytes.len();
    bytes[place] ^= flip;
    decode::<T>(&bytes);
}

fn float(level: i64, kind: u8) -> f64 {
    match kind % 6 {
        0 => level as f64 / 100.0,
        1 => level as f64 * 0.123_456_7,
        2 => (level as f32 / 10.0).into(),
        3 => (level as f32 / 7.0).to_string().parse().unwrap(),
        // Equal steps then lie on a line that no map holds.
        4 => level as f64 / 7.0 + 0.1,
        _ => f64::from_bits(level as u64),
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [choice, rest @ ..] = data else { return };
    [InstructionSet::Portable, InstructionSet::Sse4, InstructionSet::Avx2, InstructionSet::Avx512]
        [usize::from(choice >> 6)]
    .cap();
    match (choice % 16, rest.split_first_chunk()) {
        (0, Some((&head, data))) => round_trip(head, data, |level, _| level as u8),
        (1, Some((&head, data))) => round_trip(head, data, |level, _| level as i16),
        (2, Some((&head, data))) => round_trip(head, data, |level, _| level as u32),
        (3, Some((&head, data))) => round_trip(head, data, |level, _| level),
        (4, Some((&head, data))) => round_trip(head, data, |level, kind| float(level, kind) as f32),
        (5, Some((&head, data))) => round_trip(head, data, float),
        _ => {
            // A short count keeps the decoder within the fuzzer's limit on memory, and the rest is free.
            let [low, high, nodes @ ..] = rest else { return };
            let chunk = |id: u8| [&[0x10 | id, low | 0x80, high & 0x7f], nodes].concat();
            decode::<u8>(&chunk(0));
            decode::<f32>(&chunk(8));
            decode::<f64>(&chunk(9));
        }
    }
});
