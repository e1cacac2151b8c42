//! The copy's file of pages. No object can grow, so each sync that adds pages stores them as a further piece.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::bucket::Bucket;
use super::root::RootId;
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::segment::object::{Object, Reply, read_ahead};
use crate::store::threads::lock;

/// This much of each piece's end is fetched with the catalog. A tree's upper pages are written last, and an index of
/// 3,000 segments fits whole.
const AT_ONCE: u64 = 256 << 10;
/// Any other page comes with this much of what follows it, which is where its neighbours are.
const BLOCK: u64 = 64 << 10;

/// Each piece is over twice as long as the next, so no file comes near these.
const MOST_PIECES: usize = 40;
const MOST_BYTES: u64 = 1 << 40;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Piece {
    id: RootId,
    pub len: u64,
}

/// The pieces as one file.
pub(super) struct Pieces(Vec<Opened>);

struct Opened {
    /// Where it lies in the whole.
    range: Range<u64>,
    file: Arc<File>,
    end: Bytes,
    /// What was fetched last, and its offset in the piece.
    block: Mutex<(u64, Bytes)>,
}

impl Piece {
    pub(super) const FOLDER: &str = "catalog";
    pub(super) const SUFFIX: &str = ".pages";

    pub(super) fn name(&self) -> String {
        format!("{}/{}{}", Self::FOLDER, self.id, Self::SUFFIX)
    }

    /// Whether a reader has all of it from the start, so that it can be removed at once.
    pub(super) fn is_read_at_once(&self) -> bool {
        self.len <= AT_ONCE
    }

    pub(super) fn are_sound(pieces: &[Self]) -> bool {
        pieces.len() <= MOST_PIECES && pieces.iter().all(|piece| (1..MOST_BYTES).contains(&piece.len))
    }

    /// Adds a piece `id` with the `pages` that follow those of `file`, and returns its bytes.
    ///
    /// It takes in the last of `pieces` while they are not much longer, which keeps them few.
    pub(super) fn append(
        pieces: &mut Vec<Self>,
        id: RootId,
        file: Option<&File>,
        mut pages: Vec<u8>,
    ) -> Result<Vec<u8>> {
        while let Some(file) = file
            && let Some(last) = pieces.pop_if(|last| last.len <= 2 * pages.len() as u64)
        {
            let start = pieces.iter().map(|piece| piece.len).sum();
            pages = [file.read(start, last.len as usize)?, pages].concat();
        }
        pieces.push(Self { id, len: pages.len() as u64 });
        Ok(pages)
    }
}

impl Pieces {
    /// Fetches the ends of all pieces, in one round trip.
    pub(super) fn open(bucket: &Bucket, pieces: &[Piece]) -> Result<Self> {
        let end_of = |piece: &Piece| piece.len.saturating_sub(AT_ONCE)..piece.len;
        let files: Vec<_> = pieces.iter().map(|piece| Arc::new(bucket.file(piece.name(), piece.len))).collect();
        let reads = files.iter().zip(pieces).map(|(file, piece)| (file.clone(), vec![end_of(piece)]));
        let planned = read_ahead(reads.collect(), false);

        let mut opened = Vec::new();
        let mut start = 0;
        for ((piece, file), planned) in pieces.iter().zip(files).zip(planned) {
            let end = planned.read_from(end_of(piece).start)?.into();
            opened.push(Opened { range: start..start + piece.len, file, end, block: Mutex::default() });
            start += piece.len;
        }
        Ok(Self(opened))
    }

    /// No page lies in two pieces.
    fn read(&self, range: Range<u64>) -> Result<Bytes> {
        let piece = &self.0[self.0.partition_point(|piece| piece.range.end <= range.start)];
        if range.end > piece.range.end {
            return Err(Error::damaged(piece.file.path(), "a page runs past its end"));
        }

        let offset = range.start - piece.range.start;
        let len = range.end - range.start;
        let cut_from = |(start, bytes): (u64, Bytes)| {
            let from = offset.checked_sub(start).filter(|from| from + len <= bytes.len() as u64)?;
            Some(bytes.slice(from as usize..(from + len) as usize))
        };
        let end = (piece.range.end - piece.range.start - piece.end.len() as u64, piece.end.clone());
        if let Some(bytes) = cut_from(end).or_else(|| cut_from(lock(&piece.block).clone())) {
            return Ok(bytes);
        }

        let block = Bytes::from(piece.file.read_up_to(offset, len.max(BLOCK) as usize)?);
        *lock(&piece.block) = (offset, block.clone());
        Ok(block.slice(..len as usize))
    }
}

impl Object for Pieces {
    fn len(&self) -> u64 {
        self.0.last().map_or(0, |piece| piece.range.end)
    }

    /// Pages are read one at a time, so there is nothing to gain by returning before the bytes are there.
    fn request(&self, range: Range<u64>) -> Reply {
        let outcome = self.read(range);
        Box::new(move || outcome.as_ref().cloned().map_err(Error::shared))
    }
}
