//! Bringing the copy at a URL up to date.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::archive::{ROOTS_CREATED, Version};
use super::bucket::Bucket;
use super::claim::Claim;
use super::revise::{Revision, id_of};
use super::root::{Root, RootId};
use super::tail::Tail;
use super::upload::{Holdings, Uploads, sweep};
use crate::error::{Error, Result};
use crate::segment::disk::failed;
use crate::store::catalog::{Manifest, RandomId};
use crate::store::folder::Folder;
use crate::store::handle::Store;
use crate::store::interrupt;
use crate::store::read::{View, pin};

const DEFAULT_GRACE: Duration = Duration::from_secs(3600);

/// A try ends early only if another root has turned up. That may be an earlier try's, which was slow to arrive.
const MOST_TRIES: usize = 4;

/// How often a pause between two syncs looks whether it was interrupted.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

const ANOTHER_STORE: &str = "it holds another store; sync to a URL of this store's own";
const DIVERGED: &str = "a diverged copy of this store has synced there, or this one was restored or repaired since; \
                        sync to a new URL, or pass --force to make this one the store that it mirrors";
const CONTENDED: &str = "another process keeps syncing there; stop it, and sync again";

/// Sends a store to object storage, once or again and again. [`Store::sync`] makes one.
///
/// The copy mirrors appends, deletes, alterations and named snapshots, and keeps the rows that only expired in the
/// store. [`Store::open_read_only`] reads it at its URL. Keys, the region and the endpoint come from the service's usual
/// variables, such as `AWS_ACCESS_KEY_ID`.
///
/// ```
/// # let (folder, bucket) = (tempfile::tempdir()?, tempfile::tempdir()?);
/// # drop(habstore::example::climate(folder.path())?);
/// # let url = format!("file://{}", bucket.path().display());
/// use habstore::Store;
///
/// let sent = Store::open_read_only(folder.path())?.sync(&url).run()?;
/// assert!(sent.bytes > 0);
/// assert_eq!(Store::open_read_only(&url)?.table("climate")?.scan().read()?.concat()?.num_rows(), 96);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is sent until `run` is called"]
pub struct Syncer {
    store: Store,
    url: String,
    /// `None` leaves it as the copy has it.
    retention: Option<Option<Duration>>,
    grace: Duration,
    is_forced: bool,
    on_progress: Box<dyn Fn(u64, u64) + Send + Sync>,
    /// The copy as it was last seen, which spares the next run from fetching it.
    seen: Option<Version>,
}

/// What a sync sent. It is all zeros if the copy was up to date.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SyncSummary {
    /// The size of all the objects that it stored.
    pub bytes: u64,
    /// How many of those are segments.
    pub segments: usize,
    /// The rows that it sent before the store had sealed them.
    pub recent_rows: u64,
}

impl Store {
    /// Prepares to copy the store to `url`, which starts with `s3://`, `gs://`, `az://` or `file://`.
    ///
    /// A read-only handle will do, also beside a writer. A sync keeps a small record in the store's folder, though.
    pub fn sync(&self, url: impl Into<String>) -> Syncer {
        Syncer {
            store: self.clone(),
            url: url.into(),
            retention: None,
            grace: DEFAULT_GRACE,
            is_forced: false,
            on_progress: Box::new(|_, _| {}),
            seen: None,
        }
    }
}

impl Syncer {
    /// Sets how long the copy keeps the rows of all tables, or with `None` has it keep them for ever, as a new one does.
    /// Later syncs leave that as it is.
    pub fn retention(self, age: Option<Duration>) -> Self {
        Self { retention: Some(age), ..self }
    }

    /// Sets how long a segment that was replaced stays, for the scans that are reading it. The default is an hour.
    pub fn grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// Lets the next run take the URL over from a diverged copy of the store, whose own changes are then lost there.
    ///
    /// That run also sends again the segments that are missing from the bucket. Another store is still refused.
    pub fn force(self, is_forced: bool) -> Self {
        Self { is_forced, ..self }
    }

    /// Has `report` called with the bytes that a run has sent, and all that it has to send, after each object.
    pub fn on_progress(self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { on_progress: Box::new(report), ..self }
    }

    /// Sends what the copy lacks of the store as it is now. Readers of the copy see all of that, or none.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if requests keep failing, [`Error::Diverged`] if the URL is not this store's, and
    /// [`Error::Damaged`] for damage on either side. After any of them the copy is whole, and the next run goes on from
    /// what has arrived.
    pub fn run(&mut self) -> Result<SyncSummary> {
        let bucket = Bucket::at(&self.url)?;
        self.check_ends(&bucket)?;
        let mut claim = Claim::take(self.store.folder(), bucket.address())?;

        let mut summary = SyncSummary::default();
        for _ in 0..MOST_TRIES {
            if self.try_once(&bucket, &mut claim, &mut summary)? {
                self.is_forced = false;
                return Ok(summary);
            }
        }
        Err(Error::Diverged { url: bucket.address().url.clone(), reason: CONTENDED })
    }

    /// Starts a run after each `interval`, and gives its outcome to `after_each`, until that breaks.
    ///
    /// # Errors
    ///
    /// Any of [`run`](Self::run) but [`Error::Io`], which may pass, and so goes to `after_each`.
    /// [`interruptible`](crate::interruptible) also ends a pause.
    pub fn run_every(
        &mut self,
        interval: Duration,
        mut after_each: impl FnMut(Result<SyncSummary>) -> ControlFlow<()>,
    ) -> Result<()> {
        if interval.is_zero() {
            return Err(Error::Invalid("the time between syncs is zero; give a longer one".into()));
        }
        loop {
            let start = Instant::now();
            let outcome = match self.run() {
                Err(error) if !matches!(error, Error::Io { .. }) => return Err(error),
                outcome => outcome,
            };
            if after_each(outcome).is_break() {
                return Ok(());
            }

            interrupt::check()?;
            while let Some(left) = interval.checked_sub(start.elapsed()) {
                std::thread::sleep(left.min(BETWEEN_LOOKS));
                interrupt::check()?;
            }
        }
    }

    fn check_ends(&self, bucket: &Bucket) -> Result<()> {
        let folder = self.store.folder();
        let refuse = |fault: &str| Err(Error::Invalid(fault.into()));
        if folder.remote.is_some() || self.store.snapshot_time().is_some() {
            return refuse("only a store in a folder can be synced; back this one up to a folder first");
        }
        if self.retention == Some(Some(Duration::ZERO)) {
            return refuse("a retention of zero would delete every row of the copy; give a longer one, or none");
        }

        let Some(target) = &bucket.address().folder else { return Ok(()) };
        if target.starts_with(&folder.root) || Folder::new(folder.disk.clone(), target)?.manifest().exists() {
            return refuse("the URL is a store's own folder, or lies in this one's; sync to a new folder");
        }
        Ok(())
    }

    /// Returns whether the copy is now up to date, which it is not if another root has come first.
    fn try_once(&mut self, bucket: &Bucket, claim: &mut Claim, summary: &mut SyncSummary) -> Result<bool> {
        let read = |number, listed| Version::read(bucket, (number, listed), self.seen.as_ref(), |_| ());
        self.seen = Version::with_newest(bucket, Root::find_newest(bucket, claim.number())?, read)?;
        let earlier = self.seen.clone();
        let earlier = earlier.as_ref();

        let folder = self.store.folder();
        let (view, keep) = pin(folder, || self.store.view())?;
        earlier.map(|earlier| self.check_descent(bucket, claim, earlier, &view)).transpose()?;

        let notes = earlier.map(|earlier| earlier.catalog.notes.clone()).unwrap_or_default();
        let retention = self.retention.unwrap_or(notes.retention);
        let lists = earlier.is_none() || self.is_forced || claim.has_strays();
        let is_outdated = earlier.map_or(Ok(true), |earlier| is_outdated(&earlier.catalog.manifest, &view.manifest))?;
        let mut is_revising = is_outdated || lists || retention != notes.retention;
        let mut garbage = notes.garbage;
        is_revising |= sweep(bucket, &mut garbage, self.grace, is_revising);

        let earlier_tail =
            earlier.filter(|earlier| !self.is_forced && continues(earlier, &view)).map(|version| &version.root.tail);
        if let Some(Version { root, .. }) = earlier
            && !is_revising
            && earlier_tail.is_some_and(|tail| tail.is_up_to(&view.recent))
        {
            return claim.confirm(root.id, root.number, &view).map(|()| true);
        }

        let id = RootId::random().map_err(failed("make an id for", &folder.root))?;
        let (catalog, pages, uploads) = match earlier.filter(|_| !is_revising) {
            Some(Version { root, .. }) => {
                drop(keep);
                (root.catalog, root.pages.clone(), Uploads::default())
            }
            None => {
                let holdings = Holdings::find(bucket, earlier, garbage, lists)?;
                let is_forced = self.is_forced;
                let revision =
                    Revision { bucket, folder, view: &view, earlier, retention, is_forced, earlier_recent: None };
                let revised = revision.run(id)?;
                (id, revised.pieces.clone(), holdings.uploads(folder, &view.manifest, keep, (id, revised), retention)?)
            }
        };

        let number = earlier.map_or(1, |earlier| earlier.root.number + 1);
        let tail = Tail::next(earlier_tail, number, &view);
        let (commits, recent_rows) = tail.encode(folder, &view)?;
        let root = Root { number, id, catalog, pages, tail, commits };

        claim.announce(earlier.map(|earlier| earlier.root.id), id, !uploads.is_empty())?;
        let is_newest = self.send(bucket, uploads, root, summary)?;
        if is_newest {
            summary.recent_rows = recent_rows;
            claim.confirm(id, number, &view)?;
        }
        Ok(is_newest)
    }

    /// Fails unless the store has come from the state that the `earlier` root holds.
    fn check_descent(&self, bucket: &Bucket, claim: &mut Claim, earlier: &Version, view: &View) -> Result<()> {
        let refuse = |reason| Err(Error::Diverged { url: bucket.address().url.clone(), reason });
        let (copy, local) = (&earlier.catalog.manifest, &view.manifest);
        let is_ours = claim.has_created(earlier.root.id)? && copy.generation <= local.generation;
        let is_unchanged = copy.id == id_of(local) && earlier.root.tail.leads_to(&view.recent);

        // A store of format 1 gets its id only when it is upgraded.
        let has_our_id = if copy.store_id == RandomId::default() {
            is_ours || is_unchanged
        } else {
            copy.store_id == local.store_id
        };
        match (has_our_id, is_ours || is_unchanged || self.is_forced) {
            (false, _) => refuse(ANOTHER_STORE),
            (true, false) => refuse(DIVERGED),
            (true, true) => Ok(()),
        }
    }

    /// Stores `uploads` and then `root`, and returns whether that is the newest root.
    fn send(&mut self, bucket: &Bucket, uploads: Uploads, root: Root, summary: &mut SyncSummary) -> Result<bool> {
        let bytes = root.encode();
        let root_len = bytes.len() as u64;
        let total = summary.bytes + uploads.bytes() + root_len;
        summary.segments += uploads.segments();
        let mut count = |len| {
            summary.bytes += len;
            (self.on_progress)(summary.bytes, total);
        };

        count(0);
        uploads.run(bucket, &mut count)?;
        let is_created = bucket.create(&Root::name(root.number), bytes.into());
        ROOTS_CREATED.fetch_add(1, Ordering::Relaxed);
        if !is_created? {
            return Ok(false);
        }
        count(root_len);

        // The name may have been free only because its first root was removed, which a later one then shows.
        let frees_roots = root.tail.frees_roots(root.number);
        let mut roots = Root::list(bucket, if frees_roots { 0 } else { root.number })?;
        let Some((_, listed)) = roots.pop().filter(|&(newest, _)| newest == root.number) else { return Ok(false) };

        // The root before stays, for a listing that is under way and has already passed the new one's place.
        let is_needed = |number| number + 1 == root.number || root.tail.roots(root.number).any(|other| other == number);
        let old: Vec<_> =
            roots.into_iter().filter(|&(number, _)| !is_needed(number)).map(|(_, old)| old.name).collect();
        if let Err(error) = bucket.delete(&old) {
            log::warn!("old roots stay until a later sync: {error}");
        }

        if let Some(seen) = self.seen.as_mut().filter(|seen| seen.catalog.id == root.catalog) {
            *seen = Version { listed, root: Arc::new(root), catalog: seen.catalog.clone() };
        }
        Ok(true)
    }
}

/// Whether the manifest of the `copy` is not that of the store, or has a segment that is past its own retention.
fn is_outdated(copy: &Manifest, local: &Manifest) -> Result<bool> {
    if copy.id != id_of(local) {
        return Ok(true);
    }
    for state in copy.tables.all()? {
        let first_kept = state.definition.unexpired(0.0).min;
        let reaching = state.segments.select(|covered| covered.span.min < first_kept)?;
        if reaching.iter().any(|(_, entry)| entry.span.max < first_kept) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether the store's recent rows start with those that `earlier` has.
fn continues(earlier: &Version, View { manifest, recent }: &View) -> bool {
    let copy = &earlier.catalog.manifest;
    (copy.journal, copy.commit) == (manifest.journal, manifest.commit) && earlier.root.tail.leads_to(recent)
}

impl fmt::Debug for Syncer {
    /// The URL is left out, as it has not been checked for secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Syncer").field("store", &self.store.path()).finish_non_exhaustive()
    }
}
