//! `auto` finds the structure that was put into a column, and comes close to the entropy that is left.

use fastrand::Rng;
use habstore::codec::{self, Number, Options};

use crate::shapes::{flickering, noise, printed, unlike_series, upsampled};

const COUNT: usize = 40_000;
/// The entropy of rounded noise with a deviation of 1, which grows by a bit each time that doubles.
const UNIT: f64 = 2.05;

#[track_caller]
fn takes<T: Number>(technique: &str, most_bits: f64, mut value: impl FnMut(&mut Rng, usize) -> T) {
    let mut random = Rng::with_seed(3);
    let values: Vec<T> = (0..COUNT).map(|index| value(&mut random, index)).collect();
    let bytes = codec::encode(&values, &Options::default());
    let (names, bits) = (codec::describe(&bytes).expect("a description"), bytes.len() as f64 * 8.0 / COUNT as f64);
    assert!(names.contains(technique) && bits <= most_bits, "{names} takes {bits:.3} bits a value");
}

/// A random walk of whole numbers, with steps of deviation 16.
fn walk() -> impl FnMut(&mut Rng) -> f64 {
    let mut level = 0.0;
    move |random| {
        level += (noise(random) * 16.0).round();
        level
    }
}

const WALK: f64 = UNIT + 4.0 + 0.1;

#[test]
fn clocks_cost_next_to_nothing() {
    takes("constant", 0.005, |_, _| 21.5);
    takes("line", 0.007, |_, i| 1_700_000_000_000_000_000 + i as i64 * 1_000_000_000);
    takes("line", 0.007, |_, i| (i as i64 * 1_000_000_000 + 180) / 360);
    takes("line", 0.007, |_, i| (i as i128 * 1_000_000_000_000 / 44_100_123) as i64);
    takes("delta patched", 0.02, |_, i| (i + (i / 3000).pow(2) * 77) as i64 * 60_000_000_000);
}

#[test]
fn floats_cost_what_their_integers_do() {
    let mut next = walk();
    takes("decimal", WALK, |random, _| next(random) / 100.0);
    takes("decimal", WALK, |random, _| (next(random) / 10.0) as f32);
    takes("f32", WALK, |random, _| f64::from((next(random) / 10.0) as f32));
    takes("patched", WALK + 0.1, |random, i| if i % 500 == 7 { f64::NAN } else { next(random) / 100.0 });
    takes("gain", UNIT + 20.1, |random, _| (noise(random) * 1048576.0).round() * 1.234_567_891_234e-7);
    takes("digits", 20.0, |random, _| format!("{:.4e}", (noise(random) * 4.0).exp()).parse::<f64>().expect("a number"));
}

#[test]
fn an_uneven_grid_is_looked_up() {
    let mut level = 0.0f64;
    takes("dictionary", WALK + 1.0, |random, _| {
        level = (level * 0.97 + noise(random) * 16.0).round();
        (level + 1000.0).ln()
    });
}

#[test]
fn round_values_and_repeats_are_cheap() {
    takes("split", 12.0, |random, _| {
        random.i64(0..1024) * 1000 + if random.u8(..10) == 0 { random.i64(0..1000) } else { 0 }
    });
    takes("patched constant", 0.2, |random, _| if random.u8(..100) == 0 { random.i32(1..200) } else { 0 });
    takes("runs", 0.1, |_, i| (i / 200 * 7919 % 251) as u8);
    let mut levels = [0.0, 5e4, 1e5, 3e5];
    takes("tracks", WALK + 2.2, |random, _| {
        let level = &mut levels[random.usize(..4)];
        *level += (noise(random) * 16.0).round();
        *level as i32
    });
    takes("", 6.0, |_, i| (i % 7000) as i64 * 1_000_000_000 + Rng::with_seed(i as u64 % 7000).i64(0..1 << 28));
    takes("seasonal", 6.0, |_, i| Rng::with_seed(i as u64 % 7000).i64(0..1 << 28));
    takes("seasonal", 0.1, |_, i| ((i % 97).pow(3) % 1009) as i32);
}

#[test]
fn resonance_and_changing_noise_are_followed() {
    let (mut last, mut before) = (0.0, 0.0);
    takes("lpc", WALK + 0.15, |random, _| {
        (last, before) = (1.2 * last - 0.9 * before + noise(random) * 16.0, last);
        last as i32
    });
    // Deviations of 2 and 128 by turns. One table for both would take about a bit more.
    takes("rans", UNIT + 4.0 + 0.25, |random, i| {
        (noise(random) * if i / 300 % 2 == 0 { 2.0 } else { 128.0 }).round() as i16
    });
}

#[track_caller]
fn shape_takes(technique: &str, most_bits: f64, shape: fn(&mut Rng, usize) -> Vec<f64>) {
    let values = shape(&mut Rng::with_seed(3), COUNT);
    takes(technique, most_bits, |_, index| values[index]);
}

#[test]
fn what_was_done_to_readings_is_undone() {
    // A tenth of 24 bits, and the choice among four levels and a new one.
    shape_takes("recent", 5.6, flickering);
    shape_takes("printed", 23.2, printed);
    // A seventh of 10 bits, and the last bit or two that another formula for the line rounds otherwise.
    shape_takes("interpolated", 3.2, upsampled);
    shape_takes("parts", 14.4, unlike_series);
    takes("gain", 32.2, |random, _| f64::from(random.u32(..)) * (50.0 / 4_294_967_296.0));
}

#[test]
fn a_divisor_that_one_value_lacks_is_still_used() {
    takes("", 2.1, |random, index| random.i64(0..4) * 327_927 + i64::from(index == 12_345));
}

#[test]
fn steps_that_come_back_are_looked_up() {
    // A running total of four amounts. Its values never come back, and its steps are too far apart for the lanes.
    let mut total = 0;
    takes("delta dictionary", 2.1, |random, _| {
        total += [890, 1790, 3130, 4021][random.usize(..4)];
        total
    });
}

#[test]
fn the_search_comes_close_to_an_exhaustive_one() {
    let random = &mut Rng::with_seed(3);
    for shape in [flickering, printed, upsampled] {
        let values = shape(random, 3000);
        let exhaustive = codec::encode_exhaustively(&values, &Options::default());
        let mut back = Vec::<f64>::new();
        codec::decode_into(&exhaustive, &mut back).expect("the bytes decode");
        assert_eq!(back, values);

        let chosen = codec::encode(&values, &Options::default()).len();
        assert!(chosen * 10 <= exhaustive.len() * 11, "{chosen} bytes against {}", exhaustive.len());
    }
}
