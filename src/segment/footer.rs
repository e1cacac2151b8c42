//! A segment's footer: where each chunk lies, and what it holds.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::disk::File;
use super::envelope::{self, Format, Magic};
use super::group::EncodedGroup;
use crate::codec;
use crate::codec::wire::{Reader, put_varint};
use crate::column::Stats;
use crate::error::{Error, Result};

const MAGIC: Magic = *b"HABS";

/// The footer's length, which ends the file.
const TAIL: usize = 4;

/// A decoder takes memory for a group's rows on trust, so it accepts no more than these.
pub(crate) const MAX_GROUP_ROWS: usize = 1 << 17;

/// One chunk's entry.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub offset: u64,
    pub len: usize,
    pub checksum: u32,
    pub stats: Stats,
}

/// One row group's entry.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub rows: usize,
    /// Whether the times never fall from one row to the next.
    pub in_time_order: bool,
    pub chunks: Vec<Place>,
}

/// What an index keeps to fetch a footer in one read, and to know that it is the right one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seal {
    pub file_len: u64,
    pub footer_len: u32,
    pub checksum: [u8; 4],
}

/// The directory of a segment.
#[derive(Debug)]
pub(crate) struct Footer {
    /// What the store says of the segment, the columns' types among it.
    pub label: Vec<u8>,
    pub groups: Vec<Group>,
}

impl Footer {
    /// Lays out a whole file.
    pub(crate) fn assemble(label: &[u8], encoded: Vec<EncodedGroup>) -> (Vec<u8>, Seal) {
        let mut file = Vec::with_capacity(encoded.iter().map(EncodedGroup::len).sum::<usize>() + 4096);
        let groups: Vec<_> = encoded.into_iter().map(|group| group.lay_out(0, &mut file)).collect();
        let footer = envelope::seal(MAGIC, Format::One, |out| {
            put_varint(out, label.len() as u64);
            out.extend(label);
            put_varint(out, groups.first().map_or(0, |group| group.chunks.len()) as u64);
            for group in &groups {
                put_varint(out, (group.rows as u64) << 1 | u64::from(group.in_time_order));
                for chunk in &group.chunks {
                    put_varint(out, chunk.len as u64);
                    out.extend(chunk.checksum.to_le_bytes());
                    chunk.stats.write(out);
                }
            }
        });
        file.extend(&footer);
        file.extend((footer.len() as u32).to_le_bytes());
        let seal = Seal::of(&footer, file.len() as u64);
        (file, seal)
    }

    /// Reads the footer of a file that no index describes.
    pub(crate) fn discover(file: &File) -> Result<(Self, Seal)> {
        let file_len = file.len()?;
        let tail = file.read(file_len.saturating_sub(TAIL as u64), TAIL)?;
        let footer_len = tail.try_into().map_or(0, u32::from_le_bytes);
        Self::fetch(file, file_len, footer_len)
    }

    /// Reads the footer that `seal` describes.
    pub(crate) fn read(file: &File, seal: Seal) -> Result<Self> {
        let len = file.len()?;
        if len != seal.file_len {
            return Err(Error::damaged(
                file.path(),
                format!("it has {len} bytes, not the {} that were written", seal.file_len),
            ));
        }
        let (footer, found) = Self::fetch(file, seal.file_len, seal.footer_len)?;
        if found == seal { Ok(footer) } else { Err(Error::damaged(file.path(), "it is not the file that was written")) }
    }

    fn fetch(file: &File, file_len: u64, footer_len: u32) -> Result<(Self, Seal)> {
        let misplaced = || Error::damaged(file.path(), "its footer is not where its last bytes say");
        let start = file_len.checked_sub(u64::from(footer_len) + TAIL as u64).ok_or_else(misplaced)?;
        let bytes = file.read(start, footer_len as usize + TAIL)?;
        let framed = bytes.strip_suffix(&footer_len.to_le_bytes()).ok_or_else(misplaced)?;
        let body = envelope::open(MAGIC, framed, file.path(), "its footer")?;
        let footer = Self::parse(&mut Reader::new(body), start).map_err(|error| Error::damaged(file.path(), error))?;
        Ok((footer, Seal::of(framed, file_len)))
    }

    /// `end` is where the chunks must end.
    fn parse(reader: &mut Reader, end: u64) -> Result<Self, codec::Error> {
        let label_len = reader.count(usize::MAX)?;
        let label = reader.take(label_len)?.to_vec();
        let columns = reader.count(reader.rest().len())?;
        let (mut groups, mut offset) = (Vec::new(), 0);
        while !reader.rest().is_empty() {
            let head = reader.count(MAX_GROUP_ROWS << 1 | 1)?;
            let mut chunks = Vec::with_capacity(columns);
            for _ in 0..columns {
                let len = reader.count(usize::try_from(end - offset).unwrap_or(usize::MAX))?;
                let checksum = reader.take(4)?.try_into().map_or(0, u32::from_le_bytes);
                chunks.push(Place { offset, len, checksum, stats: Stats::read(reader)? });
                offset += len as u64;
            }
            groups.push(Group { rows: head >> 1, in_time_order: head & 1 == 1, chunks });
        }
        let is_odd =
            |group: &Group| group.rows == 0 || group.chunks.iter().any(|chunk| chunk.stats.null_count > group.rows);
        if offset != end || groups.is_empty() || groups.iter().any(is_odd) {
            return Err(codec::Error::Damaged("the row groups do not fill the file"));
        }
        Ok(Self { label, groups })
    }
}

impl Place {
    pub(crate) fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.len as u64
    }
}

impl Seal {
    /// The bytes that [`Footer::read`] reads.
    pub(crate) fn footer_range(self) -> Range<u64> {
        self.file_len.saturating_sub(u64::from(self.footer_len) + TAIL as u64)..self.file_len
    }

    fn of(framed: &[u8], file_len: u64) -> Self {
        Self { file_len, footer_len: framed.len() as u32, checksum: framed.last_chunk().copied().unwrap_or_default() }
    }
}
