//! Every codec, forecast and effort gives back the input's bits, on every instruction set.

use fastrand::Rng;
use habstore::codec::{self, Codec, Effort, Forecast, InstructionSet, Options};

use crate::shapes::{self, Shaped};

/// `HABSTORE_TEST_SCALE` multiplies the count of cases: above 1 to search longer, below 1 to run under valgrind.
fn cases(usual: u64) -> u64 {
    let scale: f64 = std::env::var("HABSTORE_TEST_SCALE").map_or(1.0, |text| text.parse().expect("a number"));
    (usual as f64 * scale).ceil() as u64
}

fn check<T: Shaped>(seed: u64, options: &Options) {
    let random = &mut Rng::with_seed(seed);
    let count = shapes::count(random);
    let values = T::column(random, count);
    let case = format!("seed {seed}, {count} of {}, {options:?}", std::any::type_name::<T>());
    let mut first: Option<Vec<u8>> = None;
    for set in InstructionSet::available() {
        assert_eq!(set.cap(), set);
        let bytes = codec::encode(&values, options);
        assert!(*first.get_or_insert_with(|| bytes.clone()) == bytes, "{set} writes other bytes: {case}");

        let mut back = vec![T::default()];
        let names = codec::describe(&bytes).expect("a description");
        codec::decode_into(&bytes, &mut back).unwrap_or_else(|error| panic!("{error} on {set}: {names}: {case}"));
        let same = bytemuck::cast_slice::<T, u8>(&back[1..]) == bytemuck::cast_slice::<T, u8>(&values);
        assert!(same, "{set} gives other values: {names}: {case}");

        let uses = |name: String| count == 0 || names.split(' ').any(|part| part == name);
        assert!(options.codec == Codec::Auto || uses(options.codec.to_string()), "{names}: {case}");
        if matches!(options.forecast, Forecast::Delta | Forecast::Fire | Forecast::Lpc) {
            assert!(uses(options.forecast.to_string()), "{names}: {case}");
        }
        if options.codec == Codec::Auto && options.forecast == Forecast::Auto {
            assert!(bytes.len() <= size_of_val(&values[..]) + 8, "grew past the raw form: {case}");
        }
    }
}

fn check_any_type(seed: u64, options: &Options) {
    let checks = [
        check::<u8>,
        check::<i8>,
        check::<u16>,
        check::<i16>,
        check::<u32>,
        check::<i32>,
        check::<u64>,
        check::<i64>,
        check::<i64>,
        check::<f32>,
        check::<f32>,
        check::<f64>,
        check::<f64>,
    ];
    checks[seed as usize % checks.len()](seed, options);
}

/// The best effort takes far longer than the others, so it has few turns.
fn effort(seed: u64) -> Effort {
    match seed % 20 {
        0 => Effort::Best,
        1..6 => Effort::Fast,
        _ => Effort::Default,
    }
}

/// One test, because the cap on the instruction set holds for the whole process.
#[test]
fn all_instruction_sets_write_the_same_bytes_and_read_the_same_bits() {
    for seed in 0..cases(3000) {
        let effort = effort(seed);
        check_any_type(seed, &Options::default().effort(effort));
    }
    let mut seed = 1 << 32;
    for codec in Codec::all() {
        for &forecast in Forecast::ALL {
            for _ in 0..cases(if codec == Codec::Auto { 130 } else { 13 }) {
                seed += 1;
                let effort = effort(seed);
                check_any_type(seed, &Options::default().codec(codec).forecast(forecast).effort(effort));
            }
        }
    }
}
