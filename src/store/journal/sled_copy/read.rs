//! Reading a sled folder without changing it.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::{CATALOG, LOG, config, guard, pack};
use crate::error::{Error, Result};
use crate::segment::disk::{Access, failed};
use crate::store::catalog::{MOST_COUNTED, Manifest};
use crate::store::folder::Folder;
use crate::store::journal::commit::Commit;
use crate::store::journal::recovery::{or_damage, outdated, read_or_damage};

/// The start of the names of folders that hold a copy of the log.
const SCRATCH: &str = "recovery-";

type Records = BTreeMap<u64, Vec<u8>>;

/// What a sled folder holds.
pub(in crate::store) struct SledRecords {
    records: Records,
    /// Set if its log cannot be read at all.
    pub fault: Option<Error>,
}

impl SledRecords {
    pub(in crate::store) fn log(folder: &Folder) -> PathBuf {
        folder.sled().join(LOG)
    }

    /// Damage is not an error here, but is kept in `fault`.
    pub(in crate::store) fn read(folder: &Folder, is_writer: bool) -> Result<Self> {
        let (records, fault) = match read_or_damage(folder, &Self::log(folder))? {
            (log, None) => or_damage(read_log(folder, &log, is_writer))?,
            (_, fault) => (Records::new(), fault),
        };
        Ok(Self { records, fault })
    }

    /// The copy of the manifest, without its pages. After a crash it may be an earlier one.
    pub(in crate::store) fn catalog(&self, folder: &Folder) -> Result<Manifest> {
        let path = Self::log(folder);
        Manifest::decode(
            self.records.get(&CATALOG).ok_or_else(|| Error::damaged(&path, "it lacks the catalog"))?,
            &path,
        )
    }

    /// Fails if the copy is later than `manifest`, which it never is in a sound store.
    pub(in crate::store) fn check_age(&self, folder: &Folder, manifest: &Manifest) -> Result<()> {
        let is_later = self.catalog(folder).is_ok_and(|copy| copy.generation > manifest.generation);
        if is_later { Err(outdated(folder)) } else { Ok(()) }
    }

    /// Those that are sound.
    pub(in crate::store) fn commits(&self) -> impl Iterator<Item = Commit> {
        self.numbered().flat_map(|(_, bytes)| pack::unpack(bytes))
    }

    /// The records after the catalog. In format 1 each should be the envelope of the commit with its number.
    pub(in crate::store) fn numbered(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.records.range(CATALOG + 1..MOST_COUNTED).map(|(&number, bytes)| (number, &bytes[..]))
    }
}

/// Opening a log makes sled cut it at any damage, so it is given a copy. A writer makes that in sled's own folder,
/// where a kill leaves nothing for good. A reader, or a writer on a full disk, uses the system's temporary folder.
fn read_log(folder: &Folder, log: &[u8], is_writer: bool) -> Result<Records> {
    if is_writer {
        let (disk, sled) = (&folder.disk, folder.sled());
        let mut leftovers = disk.list(&sled)?.into_iter().filter(|name| name.starts_with(SCRATCH));
        leftovers.try_for_each(|name| disk.remove(&sled.join(name)))?;
        match read_log_in(&sled, folder, log) {
            Err(error @ Error::Io { .. }) => {
                log::info!("sled's log is copied to the temporary folder instead: {error}")
            }
            outcome => return outcome,
        }
    }
    read_log_in(&std::env::temp_dir(), folder, log)
}

fn read_log_in(base: &Path, folder: &Folder, log: &[u8]) -> Result<Records> {
    let scratch = tempfile::Builder::new().prefix(SCRATCH).tempdir_in(base).map_err(failed("write in", base))?;
    folder.disk.open(&scratch.path().join(LOG), Access::Replace)?.write(0, log)?;

    guard::silence_panics();
    let config = config(scratch.path()).temporary(true);
    let records = guard::bounded(scratch.path(), move || {
        let mut records = Records::new();
        for pair in &*config.open()? {
            let (key, part) = pair?;
            let number = key.first_chunk().copied().map_or(u64::MAX, u64::from_be_bytes);
            records.entry(number).or_default().extend(part.iter());
        }
        Ok(records)
    });
    records.map_err(|error| blame(error, &SledRecords::log(folder)))
}

/// Tells sled's complaints about the log from trouble with the copy, such as a full disk or a slow one. Those must
/// not pass for damage, or `repair` would give up commits that are sound.
fn blame(error: Error, log: &Path) -> Error {
    match error {
        Error::Io { cause, .. } if matches!(cause.kind(), ErrorKind::InvalidData | ErrorKind::UnexpectedEof) => {
            Error::damaged(log, format!("sled cannot read it ({cause})"))
        }
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_bad_bytes_are_taken_for_damage() {
        let is_damage = |kind: ErrorKind| {
            matches!(blame(failed("use", Path::new("copy"))(kind.into()), Path::new("db")), Error::Damaged { .. })
        };
        assert!([ErrorKind::InvalidData, ErrorKind::UnexpectedEof].into_iter().all(is_damage));
        assert!(![ErrorKind::TimedOut, ErrorKind::StorageFull, ErrorKind::Other].into_iter().any(is_damage));
    }
}
