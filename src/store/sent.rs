//! What a store has sent to each URL that it syncs to, so that its writer can warn when other rows expire.
//!
//! It needs no feature, since the writer may be a program without network code that has `habstore sync` beside it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::catalog::{Contents, Definition, Entry, from_bytes};
use super::folder::Folder;
use super::read::Location;
use crate::error::Result;
use crate::segment::disk::Access;
use crate::segment::envelope::{self, Magic};

pub(super) const MAGIC: Magic = *b"HABN";
pub(super) const EXTENSION: &str = "sent";

/// The store as the last sync found it.
#[derive(Serialize, Deserialize)]
pub(super) struct Sent {
    pub url: String,
    pub last_id: u64,
    /// Those that had rows.
    pub tables: Vec<SentTable>,
}

/// Its times are in nanoseconds since 1970.
#[derive(Serialize, Deserialize)]
pub(super) struct SentTable {
    pub id: u64,
    pub newest: i128,
    /// The first and the last time of the rows that were not sealed yet.
    pub recent: Option<(i128, i128)>,
}

/// Warns for each URL that may lack some of the rows that `entries` have `before` a time.
///
/// Nothing here may keep rows from expiring, so a record that cannot be read is only a warning too.
pub(super) fn warn_of_unsent<'a>(
    folder: &Folder,
    table: &Definition,
    entries: impl Iterator<Item = &'a Entry> + Clone,
    before: i128,
) {
    let name = &table.name;
    let check = || -> Result<()> {
        let paths = folder.disk.list(&folder.synced())?.into_iter().map(|file| folder.synced().join(file));
        for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION)) {
            let sent = Sent::read(folder, &path)?;
            for entry in entries.clone() {
                if !sent.has(folder, table, entry, before)? {
                    log::warn!(
                        "table {name:?} expires rows that were not sent to {}; sync more often, or keep more rows. \
                         If the store no longer syncs there, remove {}",
                        sent.url,
                        path.display()
                    );
                    break;
                }
            }
        }
        Ok(())
    };

    if let Err(error) = check() {
        log::warn!("table {name:?} expires rows that may not have been synced: {error}");
    }
}

/// Removes all of `sync`'s records, after which every URL that has a copy of the store refuses it until it is forced.
pub(super) fn forget(folder: &Folder) -> Result<()> {
    folder.disk.remove(&folder.synced())?;
    folder.disk.sync_folder(&folder.root)
}

impl Sent {
    fn read(folder: &Folder, path: &Path) -> Result<Self> {
        let bytes = folder.disk.open(path, Access::Read)?.read_all()?;
        from_bytes(envelope::open(MAGIC, &bytes, path, "the record of the last sync")?, path)
    }

    /// Whether the rows of `entry` `before` a time were sent, as far as its footer tells.
    fn has(&self, folder: &Folder, table: &Definition, entry: &Entry, before: i128) -> Result<bool> {
        if entry.origin() <= self.last_id {
            return Ok(true);
        }
        let Some(sent) = self.tables.iter().find(|sent| sent.id == table.id) else { return Ok(false) };
        let first = table.nanos(entry.span.min);
        let last = table.nanos(entry.span.max).min(before - 1);

        let lineage = &Contents::of(entry, &*Location::of(folder, entry).file()?)?.label.lineage;
        let (oldest, newest) = lineage.arrival_of(entry.name.id);
        Ok(if oldest <= self.last_id {
            // It was rewritten from segments that were sent, and perhaps from later ones.
            newest <= self.last_id || last <= sent.newest
        } else {
            lineage.commit > 0 && sent.recent.is_some_and(|recent| recent.0 <= first && last <= recent.1)
        })
    }
}
