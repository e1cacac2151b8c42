//! Storing the objects that the next root is to name, and removing those that no root has named for a while.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use foldhash::{HashMap, HashSet};

use super::archive::Version;
use super::bucket::Bucket;
use super::catalog::{Catalog, Notes, SEGMENTS, is_ours, is_segment, segment_name};
use super::pieces::Piece;
use super::revise::Revised;
use super::root::RootId;
use crate::error::Result;
use crate::store::catalog::{Entry, Manifest};
use crate::store::folder::Folder;
use crate::store::interrupt;
use crate::store::lock::Lock;
use crate::store::read::Location;
use crate::store::upkeep::read_checked;

/// A further upload starts while no more than these are under way. On a thin link, more would only mean that a failure
/// loses more.
const MOST_UPLOADS: usize = 8;
const MOST_BYTES: u64 = 8 << 20;

/// Up to this many segments are held open. For more, the writer is kept from removing any.
const MOST_OPEN_FILES: usize = 64;

/// The objects that the copy lacks.
#[derive(Default)]
pub(super) struct Uploads {
    objects: Vec<(String, Content)>,
    keep: Option<Lock>,
}

enum Content {
    Segment(Box<Entry>, Location),
    Made(Vec<u8>),
}

/// What the bucket holds besides its roots.
pub(super) struct Holdings {
    /// The objects that the earlier root names, and for each whether a reader may want it after it has opened the copy.
    named: HashMap<String, bool>,
    /// Every object with its length, if the bucket was listed.
    listed: Option<HashMap<String, u64>>,
    garbage: BTreeMap<String, u64>,
}

/// Removes the `garbage` whose `grace` is over, and returns whether there was a segment among it.
///
/// A failure must not keep rows from being sent, and the next sync tries again.
pub(super) fn sweep(bucket: &Bucket, garbage: &mut BTreeMap<String, u64>, grace: Duration, is_revising: bool) -> bool {
    let now = now();
    let is_due = |since: u64| since == 0 || Duration::from_secs(now.saturating_sub(since)) >= grace;
    let due: Vec<_> = garbage.iter().filter(|&(_, &since)| is_due(since)).map(|(name, _)| name.clone()).collect();

    // Each catalog makes garbage of the one before, so that alone must not call for another.
    let has_segment = due.iter().any(|name| is_segment(name));
    if !(has_segment || is_revising) {
        return false;
    }
    if let Err(error) = bucket.delete(&due) {
        log::warn!("old objects stay until the next sync: {error}");
        return false;
    }
    garbage.retain(|_, &mut since| !is_due(since));
    has_segment
}

impl Holdings {
    /// It takes the `earlier` root's word, unless `lists`.
    pub(super) fn find(
        bucket: &Bucket,
        earlier: Option<&Version>,
        garbage: BTreeMap<String, u64>,
        lists: bool,
    ) -> Result<Self> {
        let mut named = HashMap::default();
        if let Some(Version { root, catalog, .. }) = earlier {
            named.extend(catalog.manifest.all_segments()?.into_iter().map(|entry| (segment_name(entry), true)));
            named.extend(root.pages.iter().map(|piece| (piece.name(), !piece.is_read_at_once())));
            named.insert(Catalog::name(catalog.id), false);
        }

        let list = || -> Result<_> {
            let all = [bucket.list(SEGMENTS, None).wait()?, bucket.list(Piece::FOLDER, None).wait()?].concat();
            Ok(all.into_iter().filter(|found| is_ours(&found.name)).map(|found| (found.name, found.len)).collect())
        };
        Ok(Self { named, listed: lists.then(list).transpose()?, garbage })
    }

    fn has(&self, name: &str, len: u64) -> bool {
        match &self.listed {
            Some(listed) => listed.get(name) == Some(&len),
            None => self.named.contains_key(name),
        }
    }

    /// What must be stored for the catalog `revised`, itself included, under the name `id`.
    ///
    /// The files of `local` stay while the lock `keep` is held.
    pub(super) fn uploads(
        self,
        folder: &Folder,
        local: &Manifest,
        keep: Option<Lock>,
        (id, revised): (RootId, Revised),
        retention: Option<Duration>,
    ) -> Result<Uploads> {
        let Revised { manifest, kept, pieces, segments, made } = revised;
        let needed: HashSet<_> = segments.into_iter().chain(pieces.iter().map(Piece::name)).collect();

        let mut uploads = Uploads::default();
        for entry in local.all_segments()? {
            let name = segment_name(entry);
            if needed.contains(&name) && !self.has(&name, entry.seal.file_len) {
                uploads.objects.push((name, Content::Segment(Box::new(entry.clone()), Location::of(folder, entry))));
            }
        }
        uploads.hold_files(keep)?;

        let made = made.into_iter().filter(|(name, _)| needed.contains(name));
        uploads.objects.extend(made.map(|(name, bytes)| (name, Content::Made(bytes))));
        let notes = Notes { retention, kept, garbage: self.garbage_beside(&needed) };
        uploads.objects.push((Catalog::name(id), Content::Made(Catalog::encode(&manifest, &notes))));
        Ok(uploads)
    }

    /// What no reader will want any more counts as garbage since 1970.
    fn garbage_beside(self, needed: &HashSet<String>) -> BTreeMap<String, u64> {
        let Self { named, listed, mut garbage } = self;
        let now = now();
        garbage.extend(named.into_iter().map(|(name, may_be_wanted)| (name, if may_be_wanted { now } else { 0 })));
        for stray in listed.into_iter().flat_map(HashMap::into_keys) {
            garbage.entry(stray).or_insert(now);
        }

        garbage.retain(|name, _| !needed.contains(name));
        garbage
    }
}

impl Uploads {
    /// An upload can take hours, and the writer should free the disk meanwhile.
    fn hold_files(&mut self, keep: Option<Lock>) -> Result<()> {
        if self.objects.len() > MOST_OPEN_FILES {
            self.keep = keep;
            return Ok(());
        }
        for (_, content) in &mut self.objects {
            if let Content::Segment(_, location) = content {
                *location = Location::Open(location.file()?);
            }
        }
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    pub(super) fn segments(&self) -> usize {
        self.objects.iter().filter(|(name, _)| is_segment(name)).count()
    }

    pub(super) fn bytes(&self) -> u64 {
        let len = |content: &Content| match content {
            Content::Segment(entry, _) => entry.seal.file_len,
            Content::Made(bytes) => bytes.len() as u64,
        };
        self.objects.iter().map(|(_, content)| len(content)).sum()
    }

    /// Stores them all, and tells `on_stored` the length of each.
    pub(super) fn run(self, bucket: &Bucket, mut on_stored: impl FnMut(u64)) -> Result<()> {
        let mut objects = self.objects.into_iter();
        let mut under_way = VecDeque::new();
        let mut bytes_under_way = 0;

        loop {
            while under_way.len() < MOST_UPLOADS
                && bytes_under_way < MOST_BYTES
                && let Some((name, content)) = objects.next()
            {
                interrupt::check()?;
                let bytes = match content {
                    Content::Segment(entry, location) => read_checked(&location, &entry)?,
                    Content::Made(bytes) => bytes,
                };
                let len = bytes.len() as u64;
                under_way.push_back((bucket.put(&name, bytes.into()), len));
                bytes_under_way += len;
            }

            let Some((upload, len)) = under_way.pop_front() else { return Ok(()) };
            upload.wait()?;
            bytes_under_way -= len;
            on_stored(len);
        }
    }
}

/// In seconds since 1970, and never that very moment.
fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs().max(1)
}
