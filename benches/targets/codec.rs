//! The codec on one thread, on a set's columns of times and numbers, in memory.

use std::cell::RefCell;
use std::path::Path;

use habstore::codec::{Block, Codec, Effort, Entropy, InstructionSet, Options};
use rayon::ThreadPool;

use crate::common::corpus::{Numbers, Set};
use crate::common::race::{race, seconds};
use crate::common::{Result, ours, parquet};
use crate::pco::Peer;

/// Sizes are in bytes and times in seconds.
pub struct Figures {
    pub raw: f64,
    pub copy: f64,
    pub pco_encode: f64,
    /// With the widest instruction set, with AVX2 at most, with 128 bits at most, and with the portable kernels.
    pub encode: [f64; 4],
    pub decode: [f64; 4],
    /// The size and the time to decode of each of `POINTS`.
    pub points: [(f64, f64); POINTS.len()],
}

pub const POINTS: [&str; 7] = ["pco", "Parquet, tuned", "habstore", "fast", "best", "banded+huffman", "hab+huffman"];

fn on(set: InstructionSet, work: impl FnOnce() -> Result<f64>) -> Result<f64> {
    let before = InstructionSet::active();
    set.min(before).cap();
    let result = work();
    before.cap();
    result
}

pub fn measure(set: &Set, peer: &mut Peer, one_thread: &ThreadPool, scratch: &Path) -> Result<Figures> {
    use InstructionSet::{Avx2, Avx512, Portable, Sse4};
    let (columns, default) = (set.numbers()?, Options::default());
    peer.load(&columns)?;
    let encode = |set| on(set, || seconds(|| Ok(ours::encode(&columns, &default))));
    let [pco_encode, encode @ ..] = race([
        &mut || Ok(peer.encode()?.0),
        &mut || encode(Avx512),
        &mut || encode(Avx2),
        &mut || encode(Sse4),
        &mut || encode(Portable),
    ])?;
    let pco_bytes = peer.encode()?.1;

    let primitive = |&column: &usize| set.rows.column(column).data_type().is_primitive();
    let file = scratch.join("numbers");
    let numbers = set.rows.project(&(0..set.rows.num_columns()).filter(primitive).collect::<Vec<_>>())?;
    parquet::write(&file, &numbers, parquet::tuned(numbers.schema_ref()))?;
    let file = bytes::Bytes::from(std::fs::read(file)?);

    let efforts = [Effort::Default, Effort::Fast, Effort::Best].map(|effort| default.clone().effort(effort));
    let named =
        [Block::Banded, Block::Hab].map(|block| default.clone().codec(Codec::Block(block, Some(Entropy::Huffman))));
    let coded: Vec<_> = efforts.iter().chain(&named).map(|options| ours::encode(&columns, options)).collect();
    let out = RefCell::new(ours::Output::default());
    for coded in &coded {
        check(&columns, coded, &mut out.borrow_mut())?;
    }
    let decode =
        |set, which: usize| on(set, || seconds(|| ours::decode(&columns, &coded[which], &mut out.borrow_mut())));
    let mut copied = Vec::new();
    let [copy, avx2, sse4, portable, times @ ..] = race([
        &mut || seconds(|| Ok(columns.iter().map(|column| copy(bytes_of(column), &mut copied)).sum::<usize>())),
        &mut || decode(Avx2, 0),
        &mut || decode(Sse4, 0),
        &mut || decode(Portable, 0),
        &mut || peer.decode(),
        &mut || one_thread.install(|| seconds(|| parquet::decode(&file))),
        &mut || decode(Avx512, 0),
        &mut || decode(Avx512, 1),
        &mut || decode(Avx512, 2),
        &mut || decode(Avx512, 3),
        &mut || decode(Avx512, 4),
    ])?;

    let ours = coded.iter().map(|coded| coded.iter().map(Vec::len).sum());
    let sizes: Vec<usize> = [pco_bytes, file.len()].into_iter().chain(ours).collect();
    let raw = columns.iter().map(|column| bytes_of(column).len() as f64).sum();
    let points = std::array::from_fn(|point| (sizes[point] as f64, times[point]));
    Ok(Figures { raw, copy, pco_encode, encode, decode: [times[2], avx2, sse4, portable], points })
}

fn bytes_of(column: &Numbers) -> &[u8] {
    match column {
        Numbers::Integers(values) => bytemuck::cast_slice(values),
        Numbers::Floats(values) => bytemuck::cast_slice(values),
    }
}

fn copy(from: &[u8], to: &mut Vec<u8>) -> usize {
    to.clear();
    to.extend_from_slice(from);
    std::hint::black_box(to).len()
}

fn check(columns: &[Numbers], coded: &[Vec<u8>], out: &mut ours::Output) -> Result<()> {
    for (column, coded) in columns.chunks(1).zip(coded.chunks(1)) {
        ours::decode(column, coded, out)?;
        if [bytemuck::cast_slice::<_, u8>(&out.integers), bytemuck::cast_slice(&out.floats)].concat()
            != bytes_of(&column[0])
        {
            return Err("a column did not come back to the bit".into());
        }
    }
    Ok(())
}
