//! Trying a codec on a column, to help in choosing one.

use std::time::{Duration, Instant};

use arrow::array::{Array, ArrayRef};
use arrow::compute::cast;

use super::chunk::{decode, describe, encode, pieces};
use super::error::{Error, Result, damaged};
use super::types::check_type;
use crate::codec::Options;
use crate::codec::chunk::Context;

/// Short work is repeated for about this long, and its quickest run counts.
const PATIENCE: Duration = Duration::from_millis(4);

/// What one codec makes of one column, on one thread.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trial {
    /// The size of the column in Arrow.
    pub raw_bytes: u64,
    /// The size of its chunks, without a dictionary that they only name.
    pub bytes: u64,
    /// The time that encoding took, with the choices that the options leave open.
    pub encode: Duration,
    /// The time that decoding took.
    pub decode: Duration,
    /// The techniques of the first chunk, such as "decimal delta hab+huffman".
    pub techniques: String,
}

impl Trial {
    /// Encodes `column` as a table would, decodes it, and checks that every bit came back.
    pub fn run(column: &dyn Array, options: &Options) -> crate::Result<Self> {
        Self::try_run(column, options).map_err(|error| crate::Error::Invalid(error.to_string()))
    }

    fn try_run(column: &dyn Array, options: &Options) -> Result<Self> {
        let stored = check_type(column.data_type()).ok_or_else(|| Error::Unsupported(column.data_type().clone()))?;
        let context = Context::new(options.dictionary.iter().cloned().collect());
        let mut trial =
            Self { raw_bytes: 0, bytes: 0, encode: Duration::ZERO, decode: Duration::ZERO, techniques: String::new() };
        let column: ArrayRef = cast(column, &stored)?;
        let patience = PATIENCE / pieces(&column).count().max(1) as u32;
        for piece in pieces(&column) {
            let chunk = quickest(patience, &mut trial.encode, || encode(&piece, options))?.bytes;
            let back = quickest(patience, &mut trial.decode, || decode(&chunk, &stored, piece.len(), &[], &context))?;
            if back.to_data() != piece.to_data() {
                return Err(damaged("they differ from what was encoded"));
            }
            trial.raw_bytes += back.to_data().get_slice_memory_size()? as u64;
            trial.bytes += chunk.len() as u64;
            if trial.techniques.is_empty() {
                trial.techniques = describe(&chunk, &stored, piece.len())?;
            }
        }
        Ok(trial)
    }
}

/// Adds the time of the quickest run of `work` to `total`.
fn quickest<T>(patience: Duration, total: &mut Duration, work: impl Fn() -> Result<T>) -> Result<T> {
    let (start, mut least) = (Instant::now(), Duration::MAX);
    loop {
        let before = Instant::now();
        let result = work()?;
        least = least.min(before.elapsed());
        if start.elapsed() >= patience {
            *total += least;
            return Ok(result);
        }
    }
}
