//! The tables, in Markdown.

use habstore::codec::InstructionSet;

use crate::common::race::{geometric_mean, heading};
use crate::{codec, range, store};

pub struct Measured {
    pub name: String,
    /// For the whole table.
    pub pco_bytes: f64,
    pub codec: codec::Figures,
    pub store: store::Figures,
}

/// Each ratio is the peer's bytes or time over ours, so more is better.
impl Measured {
    fn size(&self) -> f64 {
        self.pco_bytes / self.store.bytes
    }

    fn best_size(&self) -> f64 {
        self.pco_bytes / self.store.best_bytes
    }

    fn decode(&self, set: usize) -> f64 {
        self.codec.points[0].1 / self.codec.decode[set]
    }

    fn encode(&self, set: usize) -> f64 {
        self.codec.pco_encode / self.codec.encode[set]
    }

    fn threads(&self) -> f64 {
        self.store.scan_on_one[0] / self.store.scan_on_two[0]
    }
}

/// Our time is the first.
fn ratio(times: &[f64], peer: usize) -> f64 {
    times[peer] / times[0]
}

pub fn targets(sets: &[Measured], long: Option<&range::Figures>) {
    let mean = |figure: &dyn Fn(&Measured) -> f64| geometric_mean(sets.iter().map(figure));
    let row = |what: &str, peer: &str, target: Option<f64>, measured: f64| {
        let verdict = if target.is_some_and(|target| measured < target) { " (missed)" } else { "" };
        let target = target.map_or(String::new(), |target| target.to_string());
        println!("| {what} | {peer} | {target} | {measured:.2}{verdict} |");
    };
    let processor = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let processor = processor.lines().find_map(|line| line.strip_prefix("model name\t: ")).unwrap_or("this processor");
    println!(
        "{} sets on {processor}, with {}. The peer's bytes or time over ours:",
        sets.len(),
        InstructionSet::active()
    );
    heading("What | Peer | Target | Measured");
    row("Size", "pco, bare", Some(1.38), mean(&Measured::size));
    row("Size, the worst set", "pco, bare", Some(0.953), sets.iter().map(Measured::size).fold(f64::INFINITY, f64::min));
    row("Size, `--effort best`", "pco, bare", Some(1.45), mean(&Measured::best_size));
    let kernels = [
        ("", Some(2.5), Some(2.5)),
        (", AVX2", Some(1.5), Some(1.5)),
        (", 128 bits", Some(1.3), None),
        (", portable", Some(0.9), None),
    ];
    for (index, (name, target, _)) in kernels.into_iter().enumerate() {
        row(&format!("Decode, one thread{name}"), "pco", target, mean(&|set| set.decode(index)));
    }
    for (index, (name, _, target)) in kernels.into_iter().enumerate() {
        row(&format!("Encode, one thread{name}"), "pco", target, mean(&|set| set.encode(index)));
    }
    for (peer, name) in [(1, "Parquet"), (2, "Parquet, tuned")] {
        row("Full scan, one thread", name, Some(2.5), mean(&|set| ratio(&set.store.scan_on_one, peer)));
        row("Full scan, two threads", name, Some(2.5), mean(&|set| ratio(&set.store.scan_on_two, peer)));
        row("Full scan, two threads, both awake", name, Some(2.5), mean(&|set| ratio(&set.store.scan_awake, peer)));
        row("Bulk append, synced", name, Some(1.0), mean(&|set| ratio(&set.store.append, peer)));
    }
    row("Scan on two threads", "one thread", Some(1.6), mean(&Measured::threads));
    let awake = |side: usize| mean(&|set| set.store.scan_on_one[side] / set.store.scan_awake[side]);
    row("Scan on two threads, both awake", "one thread", Some(1.6), awake(0));
    if let Some(long) = long {
        row("Scan on two threads, 100 million rows", "one thread", Some(1.6), long.scan[0] / long.scan[1]);
        row("1,000 rows of 100 million", "Parquet, tuned, with its page index", Some(1.0), ratio(&long.range, 1));
        println!("\nThe range takes {:.0} µs.", long.range[0] * 1e6);
    }
    println!(
        "\nOn two threads Parquet itself gains {:.2}, and {:.2} if both are awake. Waking one takes up to {:.0} µs.",
        mean(&|set| set.store.scan_on_one[1] / set.store.scan_on_two[1]),
        awake(1),
        sets.iter().map(|set| set.store.wake * 1e6).fold(0.0, f64::max)
    );
    let (speed, copy) = (mean(&|set| set.codec.raw / set.codec.decode[0]), mean(&|set| set.codec.raw / set.codec.copy));
    let encode = mean(&|set| set.codec.raw / set.codec.encode[0]);
    println!(
        "\nEncoding runs at {:.2} GB/s. Decoding runs at {:.1} GB/s, which is {:.0}% of copying the same columns ({:.1} GB/s).",
        encode / 1e9,
        speed / 1e9,
        100.0 * speed / copy,
        copy / 1e9
    );
}

pub fn each_set(sets: &[Measured]) {
    heading("Set | Bytes | Size | Best | Decode | AVX2 | Encode | Scan, one | Scan, two | Append | Two threads");
    for set in sets {
        let store = [set.store.scan_on_one, set.store.scan_on_two, set.store.append].map(|times| ratio(&times, 1));
        let codec = [set.size(), set.best_size(), set.decode(0), set.decode(1), set.encode(0)];
        let cells: Vec<_> =
            codec.into_iter().chain(store).chain([set.threads()]).map(|cell| format!("{cell:.2}")).collect();
        println!("| {} | {} | {} |", set.name, set.store.bytes, cells.join(" | "));
    }
}

/// Prints and returns each setting's ratio to raw and its speed in GB/s.
pub fn settings(sets: &[Measured]) -> Vec<(&'static str, f64, f64)> {
    heading("Codec | Times smaller than raw | Decode, GB/s");
    let point = |(index, name): (usize, &'static str)| {
        let ratio = geometric_mean(sets.iter().map(|set| set.codec.raw / set.codec.points[index].0));
        let speed = geometric_mean(sets.iter().map(|set| set.codec.raw / set.codec.points[index].1)) / 1e9;
        println!("| {name} | {ratio:.1} | {speed:.1} |");
        (name, ratio, speed)
    };
    codec::POINTS.into_iter().enumerate().map(point).collect()
}
