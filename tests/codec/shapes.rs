//! Seeded columns in the shapes that sensors, clocks and hostile inputs have.

use fastrand::Rng;
use habstore::codec::Number;

/// A number type that the generated words and floats can be turned into.
pub trait Shaped: Number + std::fmt::Debug {
    fn column(random: &mut Rng, count: usize) -> Vec<Self>;
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl Shaped for $type {
            fn column(random: &mut Rng, count: usize) -> Vec<Self> {
                let edges = [<$type>::MIN, <$type>::MAX, 0];
                let values = words(random, count).into_iter().map(|word| word as $type).collect();
                sprinkle(random, values, &edges)
            }
        }
    )+};
}
integers!(u8, u16, u32, u64, i8, i16, i32, i64);

impl Shaped for f64 {
    fn column(random: &mut Rng, count: usize) -> Vec<Self> {
        let nans = [0x7ff0_0000_0000_0001, 0xfff8_0000_dead_beef].map(f64::from_bits);
        let edges = [-0.0, f64::NAN, f64::INFINITY, f64::MIN, 5e-324, 1.8e19, -9999.0, nans[0], nans[1]];
        let values = floats(random, count);
        sprinkle(random, values, &edges)
    }
}

impl Shaped for f32 {
    fn column(random: &mut Rng, count: usize) -> Vec<Self> {
        let edges = [-0.0, f32::NAN, f32::NEG_INFINITY, f32::MAX, 1e-45, f32::from_bits(0xff80_0001)];
        let values = floats(random, count).into_iter().map(|float| float as f32).collect();
        sprinkle(random, values, &edges)
    }
}

fn sprinkle<T: Copy>(random: &mut Rng, mut values: Vec<T>, edges: &[T]) -> Vec<T> {
    let count = [0, 0, 0, 1, 3, values.len() / 50, values.len()][random.usize(..7)].min(values.len());
    for _ in 0..count {
        let at = random.usize(..values.len());
        values[at] = edges[random.usize(..edges.len())];
    }
    values
}

pub fn noise(random: &mut Rng) -> f64 {
    (0..4).map(|_| random.f64() - 0.5).sum::<f64>() * 3f64.sqrt()
}

fn words(random: &mut Rng, count: usize) -> Vec<i64> {
    let (start, size) = (random.i64(..) >> random.u32(..64), 2f64.powi(random.i32(-2..20) * random.i32(1..=3)));
    let scale = [1, 1, 1, 3, 1000, 1 << 32][random.usize(..6)];
    let (shape, period) = (random.u8(..14), random.usize(2..200));
    let table: Vec<i64> = (0..period).map(|_| (noise(random) * size) as i64).collect();
    let (mut level, mut slope) = (0.0, 0.0);
    let word = |i: usize| {
        let step = noise(random) * size;
        match shape {
            0 => level = step,
            1 => level += step,
            2 => (slope, level) = (slope * 0.95 - level * 0.3 + step, level + slope),
            3 => level += if random.usize(..period) == 0 { step } else { 0.0 },
            4 => level = if random.usize(..period) == 0 { step } else { 0.0 },
            5 => level += size.ceil() * if random.usize(..period * 4) == 0 { random.f64() * 1e4 } else { 1.0 },
            6 => level += step * 2f64.powi((i / period % 12) as i32 - 8),
            7 => return table[i % period],
            8 => return table[random.usize(..period).min(random.usize(..period))],
            9 => return ((i as i128 * size as i128 + 5) / period as i128) as i64,
            10 => {
                return (step as i64).wrapping_mul(100).wrapping_add(if random.u8(..8) == 0 {
                    random.i64(0..100)
                } else {
                    0
                });
            }
            12 => return table[random.usize(..period.min(9))] / 16 + i as i64 / 8,
            11 => return random.i64(..) >> random.u32(..64),
            _ => return random.i64(..),
        }
        level as i64
    };
    (0..count).map(word).map(|word| word.wrapping_mul(scale).wrapping_add(start)).collect()
}

fn floats(random: &mut Rng, count: usize) -> Vec<f64> {
    let cut = [0, 16, 40, 48][random.usize(..4)];
    let (power, gain, digits) =
        (10f64.powi(random.i32(0..23) / random.i32(1..4)), random.f64() * 1e-3, random.usize(0..16));
    let shape = random.u8(..13);
    match shape {
        9 => return flickering(random, count),
        10 => return printed(random, count),
        11 => return upsampled(random, count),
        12 => return unlike_series(random, count),
        _ => {}
    }
    let float = |word: i64| {
        let n = (word << cut >> cut) as f64;
        match shape {
            0 | 1 => n / power,
            2 => n * (1.0 / power),
            3 => n * gain,
            4 => n * gain + 273.15,
            5 => n / 3.0 / power,
            6 => f64::from((n / power) as f32),
            7 => format!("{:.digits$e}", n * gain).parse().unwrap_or(0.0),
            _ => f64::from_bits(word as u64),
        }
    };
    words(random, count).into_iter().map(float).collect()
}

/// One of four levels, of which one is replaced now and then. Each level is 24 random bits.
pub fn flickering(random: &mut Rng, count: usize) -> Vec<f64> {
    let mut levels = [0.0; 4];
    let value = |index: usize| {
        let level = &mut levels[random.usize(..4)];
        if index < 16 || random.u8(..10) == 0 {
            *level = f64::from(random.u32(..1 << 24)) / 1000.0;
        }
        *level
    };
    (0..count).map(value).collect()
}

/// Floats of 32 bits from 512 to 992, which have almost 23 random bits, read back from their shortest text.
pub fn printed(random: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| (512.0 + 480.0 * random.f32()).to_string().parse().expect("a number")).collect()
}

/// Readings of 10 random bits, with six values on the line between each two.
pub fn upsampled(random: &mut Rng, count: usize) -> Vec<f64> {
    let readings: Vec<f64> = (0..count / 7 + 2).map(|_| f64::from(random.u32(1024..2048)) / 10.0).collect();
    let value = |index: usize| {
        let share = (index % 7) as f64 / 7.0;
        readings[index / 7] * (1.0 - share) + readings[index / 7 + 1] * share
    };
    (0..count).map(value).collect()
}

/// Loads in per cent, and then counts of bytes. Each has 14 random bits.
pub fn unlike_series(random: &mut Rng, count: usize) -> Vec<f64> {
    let value = |index| f64::from(random.u32(..1 << 14)) * if index < count / 2 { 1.0 } else { 4_096_000.0 } / 1000.0;
    (0..count).map(value).collect()
}

/// Mostly short, and now and then at an edge of a lane count, a tile or a page.
pub fn count(random: &mut Rng) -> usize {
    match random.u8(..40) {
        0 => 65_535 + random.usize(..3),
        1..4 => random.usize(6100..20_000),
        4..20 => random.usize(700..3000),
        20..32 => random.usize(30..800),
        _ => random.usize(..40),
    }
}
