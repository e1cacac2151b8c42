//! `chunks.bin`: chunks of numbers in the order of their cases, each after its length in four bytes.

use habstore::codec::{self, Codec, Effort, Forecast, Number, Options};

use crate::{Noise, frozen_in};

/// The values of one chunk.
struct Case {
    encode: Box<dyn Fn() -> Vec<u8>>,
    check: Check,
}

type Check = Box<dyn Fn(&[u8]) -> bool>;

fn case<T: Number>(options: &Options, values: impl IntoIterator<Item = T>) -> Case {
    let (options, values) = (options.clone(), Vec::from_iter(values));
    let bits = bytemuck::cast_slice::<T, u8>(&values).to_vec();
    let check = move |bytes: &[u8]| {
        let mut found = Vec::<T>::new();
        codec::decode_into(bytes, &mut found).unwrap();
        bytemuck::cast_slice::<T, u8>(&found) == bits
    };
    Case { encode: Box::new(move || codec::encode(&values, &options)), check: Box::new(check) }
}

const BLOCKS: [&str; 3] = ["sprintz", "hab", "banded"];
const ENTROPY_CODERS: [&str; 5] = ["", "+huffman", "+prehuffman", "+adaptive-huffman", "+bl-beta"];
const FORECASTS: [Forecast; 5] =
    [Forecast::None, Forecast::Delta, Forecast::DoubleDelta, Forecast::Fire, Forecast::Lpc];

/// The names of format 1, which later versions may add to.
pub fn codec_names() -> impl Iterator<Item = String> {
    let pairs = BLOCKS.into_iter().flat_map(|block| ENTROPY_CODERS.map(|entropy| format!("{block}{entropy}")));
    pairs.chain(["bl-beta".to_owned()])
}

fn cases() -> Vec<Case> {
    let (noise, auto) = (&mut Noise(1), &Options::default());
    let mut cases = Vec::new();
    macro_rules! integers {
        ($($type:ty),+) => {$(
            cases.push(case(auto, noise.walk(300, 3).into_iter().map(|n| n as $type).chain([<$type>::MIN, <$type>::MAX])));
        )+};
    }
    integers!(u8, u16, u32, u64, i8, i16, i32, i64);
    let odd = [-0.0, f64::INFINITY, 5e-324, f64::from_bits(0xfff8_0000_dead_beef)];
    cases.push(case(auto, noise.walk(1500, 30).into_iter().map(|n| n as f64 / 100.0).chain(odd)));
    cases.push(case(
        auto,
        noise.walk(1500, 30).into_iter().map(|n| n as f32 / 10.0).chain([f32::from_bits(0xff80_0001)]),
    ));

    // Each count of lanes, each forecast in them, and residuals of several rounds of extra bits.
    cases.extend([0, 1, 40, 100, 500, 3000, 20_001].map(|count| case(auto, noise.walk(count, 2))));
    cases.extend(FORECASTS.map(|forecast| case(&auto.clone().forecast(forecast), resonance(noise, 900, 20))));
    cases.push(case(auto, (0..700).map(|i| noise.around(1 << (i / 25)))));
    cases.push(case(&auto.clone().effort(Effort::Best), resonance(noise, 3000, 300)));

    // The maps and the other forecasts.
    cases.push(case(auto, (0..9).map(|_| noise.word())));
    cases.push(case(auto, [21.5; 100]));
    cases.push(case(auto, (0..70_000i64).map(|i| (i * 1_000_000_000 + 180) / 360)));
    cases.push(case(auto, (0..3000i64).map(|i| (i + (i / 700).pow(2) * 77) * 60_000_000_000)));
    cases.push(case(auto, (0..9000).map(|i| (i / 200 * 7919 % 251) as u8)));
    cases.push(case(auto, (0..3000).map(|i: i32| (i % 97).pow(3) % 1009)));
    cases.push(case(
        auto,
        (0..2000).map(|i| noise.below(1024) * 1000 + if i % 10 == 0 { noise.below(1000) } else { 0 }),
    ));
    let walks = [0, 50_000, 100_000].map(|start| (start, noise.walk(3000, 8)));
    cases.push(case(
        auto,
        (0..3000).map(|i| (&walks[noise.below(3) as usize], i)).map(|((start, walk), i)| start + walk[i]),
    ));
    cases.push(case(auto, resonance(noise, 3000, 4).into_iter().map(|n| (n as f64 + 1000.0).sqrt())));
    cases.push(case(auto, noise.walk(1500, 300).into_iter().map(|n| f64::from(n as f32 / 10.0))));
    cases.push(case(auto, (0..900).map(|_| noise.around(1 << 20) as f64 * 1.234_567_891_234e-7)));
    cases.push(case(auto, (0..900).map(|_| noise.around(1 << 20) as f64 / 3.0)));
    cases.push(case(
        auto,
        (0..900).map(|_| format!("{}e-{}", 10_000 + noise.below(90_000), noise.below(9)).parse::<f64>().unwrap()),
    ));
    cases.push(case(auto, (0..300).map(|_| f64::from_bits(0x4030_0000_0000_0000 + noise.below(1 << 40) as u64))));

    // The same maps for f32, and those that need corrections.
    cases.push(case(auto, (0..900).map(|_| (noise.around(1 << 14) as f64 * 1.234_567_891_234e-7) as f32)));
    cases.push(case(auto, (0..900).map(|_| noise.around(1 << 14) as f32 / 3.0)));
    cases.push(case(
        auto,
        (0..900).map(|_| format!("{}e-{}", 1000 + noise.below(9000), noise.below(9)).parse::<f32>().unwrap()),
    ));
    cases.push(case(auto, (0..900).map(|_| noise.around(1 << 20) as f64 * 0.01 + noise.below(4) as f64 * 0.1)));
    cases.push(case(
        auto,
        (0..900).map(|_| format!("{:.14e}", f64::from(noise.around(1 << 22) as f32 / 7.0)).parse::<f64>().unwrap()),
    ));

    // FIRE on large values, and enough groups of each width that their bands are worth a table.
    cases.push(case(&auto.clone().forecast(Forecast::Fire), resonance(noise, 900, 1 << 20)));
    let banded = auto.clone().codec("banded+huffman".parse().unwrap()).forecast(Forecast::None);
    cases.push(case(&banded, (0..12_000).map(|i| if i % 8 == 0 { (1 << (i / 1000)) - 1 } else { noise.below(8) / 7 })));

    // Each named codec, with the forecasts and the widths in turn.
    for (turn, name) in codec_names().enumerate() {
        let options = auto.clone().codec(name.parse::<Codec>().unwrap());
        for (width, size) in [3, 900, 1 << 20, 1 << 40].into_iter().enumerate() {
            let calm = resonance(noise, 150, size).into_iter().chain([0; 50]);
            cases.push(case(&options.clone().forecast(FORECASTS[(turn + width) % 5]), calm.skip(width)));
        }
    }
    cases
}

fn resonance(noise: &mut Noise, count: usize, size: i64) -> Vec<i64> {
    let mut past = [0, 0];
    let step = |_| {
        past = [(12 * past[0] - 9 * past[1]) / 10 + noise.around(size), past[0]];
        past[0]
    };
    (0..count).map(step).collect()
}

/// The nodes that format 2 adds, but for `keyed`, which needs other columns.
fn cases_of_format_2() -> Vec<Case> {
    let (noise, auto) = (&mut Noise(2), &Options::default());
    let levels: Vec<i64> = (0..400).map(|_| noise.below(1 << 24)).collect();
    let readings: Vec<f64> = (0..200).map(|_| noise.below(1000) as f64 / 10.0).collect();
    let between =
        |i: usize| readings[i / 7] * (1.0 - (i % 7) as f64 / 7.0) + readings[i / 7 + 1] * ((i % 7) as f64 / 7.0);
    let printed = |single: f32| single.to_string().parse::<f64>().unwrap();

    vec![
        case(auto, (0..3000).map(|i| levels[i / 10 + noise.below(3 + i as i64 / 200) as usize])),
        case(auto, (0..900).map(|i| printed(noise.around(1 << (10 + i % 5)) as f32 * 0.001_234_567))),
        case(auto, (0..1300).map(between)),
        case(auto, (0..1300).map(|i| between(i) as f32)),
        case(auto, (0..8000).map(|i| noise.below(1 << 12) as f64 * if i < 4000 { 1.0 } else { 4_096_000.0 } / 1000.0)),
    ]
}

#[test]
fn every_chunk_of_format_1_gives_its_values() {
    let nodes = "raw constant line rans delta double-delta lpc fire seasonal runs patched tracks dictionary split f32 \
                 decimal bits digits ratio gain";
    check_chunks(1, &cases(), nodes.split(' ').map(String::from).chain(codec_names()));
}

#[test]
fn every_chunk_of_format_2_gives_its_values() {
    check_chunks(2, &cases_of_format_2(), ["recent", "printed", "interpolated", "parts"].map(String::from));
}

/// Also checks that each of the techniques `expected` is among them.
fn check_chunks(format: u8, cases: &[Case], expected: impl IntoIterator<Item = String>) {
    let path = frozen_in(format, "chunks.bin", |path| {
        let framed = cases
            .iter()
            .map(|case| (case.encode)())
            .flat_map(|bytes| [(bytes.len() as u32).to_le_bytes().into(), bytes]);
        std::fs::write(path, framed.collect::<Vec<Vec<u8>>>().concat()).unwrap();
    });
    let file = std::fs::read(path).unwrap();
    let (mut rest, mut techniques) = (&file[..], Vec::new());
    for (index, case) in cases.iter().enumerate() {
        let (length, after) = rest.split_first_chunk().unwrap();
        let bytes;
        (bytes, rest) = after.split_at(u32::from_le_bytes(*length) as usize);
        let names = codec::describe(bytes).unwrap();
        assert!((case.check)(bytes), "chunk {index}, {names}");
        techniques.extend(names.split(' ').map(String::from));
    }
    assert!(rest.is_empty());
    let missing: Vec<_> = expected.into_iter().filter(|name| !techniques.contains(name)).collect();
    assert!(missing.is_empty(), "no chunk has {missing:?}");
}
