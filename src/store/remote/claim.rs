//! What a store keeps in its own folder of each URL that it syncs to.
//!
//! A copy of the folder has the same store id, and the same claim as of when it was made. Once either of the two has
//! synced again, the newest root is one that the other has not heard of. That is how a diverged copy is told.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::address::Address;
use super::root::RootId;
use crate::error::Result;
use crate::segment::disk::{Access, File};
use crate::segment::envelope::{self, Format, Magic};
use crate::store::catalog::{from_bytes, to_bytes};
use crate::store::folder::Folder;
use crate::store::interrupt;
use crate::store::lock::{Lock, Mode};
use crate::store::read::View;
use crate::store::sent::{self, Sent, SentTable};
use crate::store::time::Span;

const MAGIC: Magic = *b"HABL";
const EXTENSION: &str = "claim";

/// A root whose creation timed out may still turn up, so the ids of this many tries are kept. The record then has under
/// 256 bytes, which a disk writes whole or not at all.
const MOST_TRIES: usize = 16;

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// While it is held, no other sync of the store to this URL runs.
pub(super) struct Claim {
    folder: Folder,
    url: String,
    file: File,
    record: Record,
    _lock: Lock,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Record {
    /// The root that was last known to be ours, and then those that we have tried to create since.
    roots: Vec<RootId>,
    /// That of the last root which is known to have been created.
    number: u64,
    /// Whether a try has stored objects, and may have failed before a root named them.
    has_strays: bool,
}

impl Claim {
    /// Waits for any other sync to end.
    pub(super) fn take(folder: &Folder, address: &Address) -> Result<Self> {
        let disk = &folder.disk;
        let path = folder.synced().join(format!("{:016x}.{EXTENSION}", address.key()));
        // The folder of a store that was removed must not be made again.
        folder.open_manifest()?;
        disk.create_folder(&folder.synced())?;
        let file = disk.open(&path, Access::Update)?;

        let lock = loop {
            match Lock::try_take(disk, &path, Mode::Exclusive)? {
                Some(lock) => break lock,
                None => interrupt::check().map(|()| std::thread::sleep(BETWEEN_LOOKS))?,
            }
        };
        Ok(Self { folder: folder.clone(), url: address.url.clone(), record: Record::read(&file)?, file, _lock: lock })
    }

    /// The number of a root that was there, or zero.
    pub(super) fn number(&self) -> u64 {
        self.record.number
    }

    pub(super) fn has_strays(&self) -> bool {
        self.record.has_strays
    }

    /// Whether this folder has created the root `id`. It may have done so under another URL of the same place.
    pub(super) fn has_created(&mut self, id: RootId) -> Result<bool> {
        if self.record.roots.contains(&id) {
            return Ok(true);
        }

        let disk = &self.folder.disk;
        let paths = disk.list(&self.folder.synced())?.into_iter().map(|name| self.folder.synced().join(name));
        for path in paths.filter(|path| path.extension().is_some_and(|extension| extension == EXTENSION)) {
            let Some(file) = disk.open_if_present(&path)? else { continue };
            let other = Record::read(&file)?;
            if other.roots.contains(&id) {
                // Or the writer would go on warning of rows that were not sent under that URL.
                disk.remove(&sent_path(&path))?;
                self.record = other;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Records durably that the root `id` is about to follow the `earlier` one, and whether other objects go first.
    pub(super) fn announce(&mut self, earlier: Option<RootId>, id: RootId, has_uploads: bool) -> Result<()> {
        let record = &mut self.record;
        let is_new = record.roots.is_empty() || self.file.len()? == 0;
        record.roots.retain(|&other| Some(other) != earlier);
        record.roots.drain(..record.roots.len().saturating_sub(MOST_TRIES));
        record.roots.splice(..0, earlier);
        record.roots.push(id);
        record.has_strays |= has_uploads;

        record.write(&self.file)?;
        self.file.sync()?;
        if is_new {
            self.folder.disk.sync_folder(&self.folder.synced())?;
            self.folder.disk.sync_folder(&self.folder.root)?;
        }
        Ok(())
    }

    /// Records that the root `id` has `number`, and holds `view`. If a crash takes this back, the announcement stands.
    pub(super) fn confirm(&mut self, id: RootId, number: u64, view: &View) -> Result<()> {
        let record = Record { roots: vec![id], number, has_strays: false };
        let path = sent_path(self.file.path());
        if record == self.record && path.exists() {
            return Ok(());
        }

        let sent = self.sent(view)?;
        let next = path.with_extension("next");
        let bytes = envelope::seal(sent::MAGIC, Format::Two, |out| out.extend(to_bytes(&sent)));
        self.folder.disk.open(&next, Access::Replace)?.write(0, &bytes)?;
        self.folder.disk.rename(&next, &path)?;

        self.record = record;
        self.record.write(&self.file)
    }

    fn sent(&self, View { manifest, recent }: &View) -> Result<Sent> {
        let mut tables = Vec::new();
        for state in manifest.tables.all()? {
            let table = &state.definition;
            let sealed = state.segments.summary().map(|covered| covered.span);
            let recent = recent.of(&self.folder, table, Span::ALL).map(|appends| appends.span());
            let Some(all) = sealed.into_iter().chain(recent).reduce(Span::union) else { continue };

            let recent = recent.map(|span| (table.nanos(span.min), table.nanos(span.max)));
            tables.push(SentTable { id: table.id, newest: table.nanos(all.max), recent });
        }
        Ok(Sent { url: self.url.clone(), last_id: manifest.last_id, tables })
    }
}

impl Record {
    /// One that is damaged claims nothing, which can only make a sync refuse.
    fn read(file: &File) -> Result<Self> {
        let bytes = file.read_all()?;
        let Some((&len, rest)) = bytes.split_first() else { return Ok(Self::default()) };
        let body = envelope::open(MAGIC, rest.get(..len.into()).unwrap_or(rest), file.path(), "the record");

        Ok(body.and_then(|body| from_bytes(body, file.path())).unwrap_or_else(|_| {
            log::warn!("{} is damaged, so the store no longer knows what it has synced", file.path().display());
            Self::default()
        }))
    }

    /// In place, since a new file for each sync would cost flash several times the writes.
    fn write(&self, file: &File) -> Result<()> {
        let envelope = envelope::seal(MAGIC, Format::Two, |out| out.extend(to_bytes(self)));
        debug_assert!(envelope.len() <= u8::MAX.into());
        file.write(0, &[&[envelope.len() as u8], &envelope[..]].concat())
    }
}

fn sent_path(claim: &Path) -> PathBuf {
    claim.with_extension(sent::EXTENSION)
}
