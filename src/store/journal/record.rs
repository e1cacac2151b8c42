//! The keys and values that sled holds.

use std::path::Path;

use crate::codec::Options;
use crate::codec::chunk::Context;
use crate::codec::wire::{Reader, put_varint};
use crate::column;
use crate::error::Result;
use crate::segment::envelope::{self, Magic};
use crate::segment::{EncodedGroup, MAX_GROUP_ROWS};
use crate::store::catalog::Manifest;
use crate::store::read::Recent;
use crate::store::rows::Rows;

const COMMIT: Magic = *b"HABC";
const MARK: Magic = *b"HABA";

/// The number of the record that copies the manifest. Commits count from 1.
pub(super) const CATALOG: u64 = 0;

/// sled rewrites a value each time that it tidies its node, and holds on to large ones.
const PART: usize = 4096;

/// A record's number and a part's, big-endian, so that sled returns them in order.
pub(super) type Key = [u8; 12];

pub(super) fn key(record: u64, part: u32) -> Key {
    let mut key = Key::default();
    key[..8].copy_from_slice(&record.to_be_bytes());
    key[8..].copy_from_slice(&part.to_be_bytes());
    key
}

pub(super) fn number(key: &[u8]) -> Option<u64> {
    key.first_chunk().copied().map(u64::from_be_bytes)
}

pub(super) fn split(record: u64, bytes: &[u8]) -> impl Iterator<Item = (Key, &[u8])> {
    (0..).zip(bytes.chunks(PART)).map(move |(part, bytes)| (key(record, part), bytes))
}

/// Compresses a small append. A checkpoint codes the rows again, so speed counts here and the table's codec does not.
pub(in crate::store) fn encode_rows(table: u64, rows: &Rows) -> Result<Vec<u8>> {
    // Left to choose, the codec takes one value for a constant, which is cheaper still.
    let options = vec![if rows.len() == 1 { Options::default() } else { Options::hasty() }; rows.0.len()];
    let group = EncodedGroup::new(&rows.0, &options, false)?;
    let mut out = Vec::with_capacity(group.len() + 3 * rows.0.len() + 16);
    put_varint(&mut out, table);
    put_varint(&mut out, rows.len() as u64);
    for chunk in group.chunks() {
        put_varint(&mut out, chunk.bytes.len() as u64);
        out.extend(&chunk.bytes);
    }
    Ok(out)
}

pub(super) fn frame(number: u64, rows: &[u8]) -> Vec<u8> {
    envelope::seal(COMMIT, |out| {
        put_varint(out, number);
        out.extend(rows);
    })
}

/// Decodes commit `number`, if it is sound. Any change of a table's columns is a checkpoint, so `manifest` has the
/// rows' types.
pub(super) fn decode(bytes: &[u8], number: u64, manifest: &Manifest) -> Option<Recent> {
    let reader = &mut Reader::new(body(COMMIT, bytes)?);
    let (found, table, rows) = (reader.varint().ok()?, reader.varint().ok()?, reader.count(MAX_GROUP_ROWS).ok()?);
    let place = manifest.place(table).filter(|_| found == number && rows > 0)?;
    let column = |data_type| {
        let chunk = reader.count(usize::MAX).and_then(|len| reader.take(len)).ok()?;
        column::decode(chunk, data_type, rows, &[], &Context::default()).ok()
    };
    let columns = manifest.tables[place].definition.types().map(column).collect::<Option<_>>()?;
    reader.rest().is_empty().then(|| Recent::new(table, Rows(columns)))
}

/// An append as a record of its own, for another process.
pub(in crate::store) fn pack(recent: &Recent) -> Result<Vec<u8>> {
    encode_rows(recent.table, &recent.rows).map(|rows| frame(0, &rows))
}

pub(in crate::store) fn unpack(bytes: &[u8], manifest: &Manifest) -> Option<Recent> {
    decode(bytes, 0, manifest)
}

/// What is wrong with a record does not matter: its absence is what gets reported.
fn body(magic: Magic, bytes: &[u8]) -> Option<&[u8]> {
    envelope::open(magic, bytes, Path::new(""), "").ok()
}

/// The number of the commit that `bytes` frame, if the frame is sound.
pub(super) fn number_in(bytes: &[u8]) -> Option<u64> {
    Reader::new(body(COMMIT, bytes)?).varint().ok()
}

/// How far the commits are known to reach.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    /// The last that is durable.
    pub acknowledged: u64,
    /// The last that is durable in sled's own log.
    pub in_sled: u64,
}

impl Mark {
    pub(super) fn encode(self) -> Vec<u8> {
        envelope::seal(MARK, |out| out.extend([self.acknowledged, self.in_sled].map(u64::to_le_bytes).as_flattened()))
    }

    /// A power cut can leave any part of the mark unwritten, so one that is unreadable just says nothing.
    pub(super) fn decode(bytes: &[u8]) -> Self {
        match body(MARK, bytes).map(<[u8]>::as_chunks) {
            Some((&[last, in_sled], [])) => {
                Self { acknowledged: u64::from_le_bytes(last), in_sled: u64::from_le_bytes(in_sled) }
            }
            _ => Self::default(),
        }
    }
}
