//! Writing and reading one row group.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;

use super::disk::File;
use super::envelope::passes;
use super::footer::{Group, Place};
use crate::codec::Options;
use crate::codec::chunk::Context;
use crate::column::{self, Chunk, Runs};
use crate::error::{Error, Result};

/// A row group's chunks, not yet in a file.
pub(crate) struct EncodedGroup {
    rows: usize,
    in_time_order: bool,
    chunks: Vec<Chunk>,
}

impl EncodedGroup {
    pub(crate) fn new(columns: &[ArrayRef], options: &[Options], in_time_order: bool) -> Result<Self> {
        let chunks = column::encode_group(columns, options).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Self { rows: columns.first().map_or(0, |column| column.len()), in_time_order, chunks })
    }

    pub(crate) fn chunks(&self) -> &[Chunk] {
        &self.chunks
    }

    pub(crate) fn len(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.bytes.len()).sum()
    }

    /// Appends the chunks to `out`, whose first byte will lie at `base` in its file.
    pub(crate) fn lay_out(self, base: u64, out: &mut Vec<u8>) -> Group {
        let place = |Chunk { bytes, stats }| {
            let offset = base + out.len() as u64;
            out.extend(&bytes);
            Place { offset, len: bytes.len(), checksum: crc32fast::hash(&bytes), stats }
        };
        Group {
            rows: self.rows,
            in_time_order: self.in_time_order,
            chunks: self.chunks.into_iter().map(place).collect(),
        }
    }
}

impl Group {
    /// Reads a chunk and checks it against its checksum.
    pub(crate) fn read_chunk(&self, file: &File, column: usize) -> Result<Vec<u8>> {
        let place = &self.chunks[column];
        let bytes = file.read(place.offset, place.len)?;
        place.check(&bytes, file).map(|()| bytes)
    }
}

impl Place {
    /// Checks that `bytes`, which were read from `file`, are this chunk.
    pub(crate) fn check(&self, bytes: &[u8], file: &File) -> Result<()> {
        if passes(bytes, self.checksum) {
            return Ok(());
        }
        Err(Error::damaged(file.path(), format!("the chunk at byte {} fails its checksum", self.offset)))
    }
}

/// What has been read of a row group.
pub(crate) struct Decoded(Vec<Known>);

/// What has been read of a chunk.
#[derive(Default)]
struct Known {
    is_read: AtomicBool,
    array: OnceLock<ArrayRef>,
    runs: OnceLock<Runs>,
}

impl Decoded {
    pub(crate) fn new(columns: usize) -> Self {
        Self(std::iter::repeat_with(Default::default).take(columns).collect())
    }

    pub(crate) fn has(&self, column: usize) -> bool {
        self.get(column).is_some()
    }

    pub(crate) fn chunks_read(&self) -> usize {
        self.0.iter().filter(|known| known.is_read.load(Ordering::Relaxed)).count()
    }

    fn get(&self, column: usize) -> Option<&ArrayRef> {
        self.0[column].array.get()
    }
}

/// Decodes the columns of a row group as they are asked for, from any number of threads.
pub(crate) struct GroupReader<'a> {
    file: &'a File,
    group: &'a Group,
    types: &'a [DataType],
    context: &'a Context,
    decoded: &'a Decoded,
}

impl<'a> GroupReader<'a> {
    /// `types` and `decoded` have an entry for each chunk of `group`.
    pub(crate) fn new(
        file: &'a File,
        group: &'a Group,
        types: &'a [DataType],
        context: &'a Context,
        decoded: &'a Decoded,
    ) -> Self {
        Self { file, group, types, context, decoded }
    }

    /// Decodes every column.
    pub(crate) fn all(file: &File, group: &Group, types: &[DataType], context: &Context) -> Result<Vec<ArrayRef>> {
        let decoded = Decoded::new(types.len());
        let reader = GroupReader::new(file, group, types, context, &decoded);
        (0..types.len()).map(|column| reader.column(column)).collect()
    }

    /// Decodes a column, after the earlier ones that it is predicted from.
    ///
    /// Two threads that need the same column at once both decode it, which costs no more than waiting would.
    pub(crate) fn column(&self, column: usize) -> Result<ArrayRef> {
        self.decode(column, None)
    }

    /// The `wanted` rows of a column, which ascend. Where the chunk allows it, the others are never made.
    pub(crate) fn rows(&self, column: usize, wanted: &[u32]) -> Result<ArrayRef> {
        let mut chunk = None;
        if !self.decoded.has(column) {
            let bytes = chunk.insert(self.read(column)?);
            let picked = column::decode_rows(bytes, &self.types[column], self.group.rows, wanted, self.context);
            if let Some(array) = picked.map_err(|error| Error::damaged(self.file.path(), error))? {
                return Ok(array);
            }
        }
        Ok(column::take(&self.decode(column, chunk)?, wanted)?)
    }

    /// `chunk` has the column's bytes, if they have been read.
    fn decode(&self, column: usize, chunk: Option<Vec<u8>>) -> Result<ArrayRef> {
        let damaged = |error: column::Error| Error::damaged(self.file.path(), error);
        // A chain of predictions can be as long as the table is wide, so it goes on the heap.
        let mut waiting = vec![(column, chunk)];
        loop {
            if let Some(array) = self.decoded.get(column) {
                return Ok(array.clone());
            }
            let (index, bytes) = waiting.pop().expect("the column waits until it is decoded");
            let bytes = bytes.map_or_else(|| self.read(index), Ok)?;
            let references = column::references(&bytes).map_err(damaged)?;
            if references.iter().any(|&reference| reference >= index) {
                return Err(Error::damaged(self.file.path(), "a chunk is predicted from a later one"));
            }
            if let Some(&missing) = references.iter().find(|&&reference| !self.decoded.has(reference)) {
                waiting.extend([(index, Some(bytes)), (missing, None)]);
                continue;
            }
            let arrays: Vec<_> = references.iter().filter_map(|&other| self.decoded.get(other).cloned()).collect();
            let array = column::decode(&bytes, &self.types[index], self.group.rows, &arrays, self.context);
            let array = array.map_err(damaged)?;
            self.decoded.0[index].array.get_or_init(|| array);
        }
    }

    /// A column's runs, from its statistics or its chunk if those have them, which saves making its rows.
    pub(crate) fn runs(&self, column: usize) -> Result<Runs> {
        let known = &self.decoded.0[column].runs;
        if let Some(runs) = known.get() {
            return Ok(runs.clone());
        }

        let (stored, rows) = (&self.types[column], self.group.rows);
        let mut runs = Runs::constant(&self.group.chunks[column].stats, stored, rows);
        if runs.is_none() && matches!(stored, DataType::Utf8 | DataType::Binary) {
            runs = column::decode_runs(&self.read(column)?, stored, rows, self.context)
                .map_err(|error| Error::damaged(self.file.path(), error))?;
        }
        let runs = match runs {
            Some(runs) => runs,
            None => Runs::of(&self.column(column)?)?,
        };
        Ok(known.get_or_init(|| runs).clone())
    }

    fn read(&self, column: usize) -> Result<Vec<u8>> {
        self.decoded.0[column].is_read.store(true, Ordering::Relaxed);
        self.group.read_chunk(self.file, column)
    }
}
