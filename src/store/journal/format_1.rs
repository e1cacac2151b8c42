//! Reading what a writer of format 1 left when it crashed: commits in sled, and the newest in a file beside sled's log.

use std::collections::BTreeMap;
use std::path::Path;

use arrow::datatypes::DataType;
use foldhash::HashMap;

use super::commit::{self, Commit, Unnumbered, decode_chunks};
use super::recovery::{Recovered, read_or_damage, with_loss};
use super::sled_copy::SledRecords;
use super::{mark, record};
use crate::error::{Error, Result};
use crate::segment::{MAX_GROUP_ROWS, envelope};
use crate::store::catalog::{MOST_COUNTED, Manifest};
use crate::store::folder::Folder;
use crate::store::harmed;

/// A sound envelope, and what it says of itself.
struct OldCommit<'a> {
    number: u64,
    table: u64,
    rows: usize,
    chunks: &'a [u8],
}

/// The appends that follow `manifest`, as commits of today's format.
pub(super) fn recover(folder: &Folder, manifest: &Manifest, is_writer: bool) -> Result<Recovered> {
    let mut sled = SledRecords::read(folder, is_writer)?;
    sled.check_age(folder, manifest)?;
    let tail_path = folder.sled().join("tail");
    let (tail, tail_fault) = read_or_damage(folder, &tail_path)?;
    let unreadable = sled.fault.take().or(tail_fault).or(sled.catalog(folder).err());
    let (acknowledged, durable_in_sled) = read_mark(folder)?;

    // A commit in the tail replaces whatever sled has of it.
    let mut found: BTreeMap<_, _> = sled.numbered().map(|(number, envelope)| (number, parse(envelope))).collect();
    found.extend(record::envelopes(&tail).map_while(parse).map(|commit| (commit.number, Some(commit))));
    let found = found.split_off(&(manifest.commit + 1));
    let last_found = found.keys().next_back().copied().unwrap_or(manifest.commit);

    let tables = manifest.tables.all()?.into_iter().map(|table| &table.definition);
    let types: HashMap<_, Vec<_>> = tables.map(|table| (table.id, table.types().cloned().collect())).collect();
    let mut commits = Vec::new();
    let mut whole = 0;
    let mut harmed_rows = 0;
    for old in found.into_iter().filter_map(|(number, old)| old.filter(|old| old.number == number)) {
        let Some(commit) = types.get(&old.table).map_or(Ok(None), |types| old.convert(types))? else { continue };
        harmed_rows += old.rows - commit.as_ref().map_or(0, Commit::rows);
        whole += 1;
        commits.extend(commit);
    }

    let last = last_found.max(acknowledged);
    let lost = last - manifest.commit - whole;
    // Only a gap before the tail's commits, or an end before the synced ones, is the fault of sled's own log.
    let is_in_sled = last_found - manifest.commit > whole || last_found < durable_in_sled;
    let path = if is_in_sled { SledRecords::log(folder) } else { tail_path };
    let fault = match unreadable {
        Some(fault) => Some(with_loss(fault, lost, acknowledged > 0)),
        None if lost > 0 => Some(Error::damaged(&path, format!("{lost} of the appends in it cannot be read"))),
        None if harmed_rows > 0 => {
            Some(Error::damaged(&path, format!("{harmed_rows} of the rows in it have text that is not UTF-8")))
        }
        None => None,
    };
    Ok(Recovered { commits, last, journal_len: None, is_complete: fault.is_none(), fault })
}

/// The last commit that is durable, and the last that is durable in sled's own log. Zeros if the mark says nothing.
fn read_mark(folder: &Folder) -> Result<(u64, u64)> {
    let (bytes, _missing) = read_or_damage(folder, &folder.sled().join("acknowledged"))?;
    Ok(match mark::numbers(&bytes)[..] {
        [acknowledged, in_sled] if acknowledged < MOST_COUNTED => (acknowledged, in_sled),
        _ => (0, 0),
    })
}

/// What is wrong with an envelope does not matter: the commit's absence is what gets reported.
fn parse(bytes: &[u8]) -> Option<OldCommit<'_>> {
    let Ok(body) = envelope::open(commit::MAGIC, bytes, Path::new(""), "") else { return None };
    let Ok(((number, table, rows), chunks)) = postcard::take_from_bytes(body) else { return None };
    (number < MOST_COUNTED && (1..=MAX_GROUP_ROWS).contains(&rows)).then_some(OldCommit { number, table, rows, chunks })
}

impl OldCommit<'_> {
    /// `None` if it cannot be decoded. Else a commit of its sound rows, unless it has none.
    fn convert(&self, types: &[DataType]) -> Result<Option<Option<Commit>>> {
        let Ok(rows) = decode_chunks(self.chunks, self.rows, &harmed::lenient(types), |_| true) else {
            return Ok(None);
        };
        let rows = harmed::sound_rows(&rows, types)?;

        let commit = (rows.len() > 0).then(|| Unnumbered::new(self.table, &rows, false)).transpose()?;
        Ok(Some(commit.map(|commit| commit.numbered(self.number))))
    }
}
