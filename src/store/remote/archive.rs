//! Reading the copy at a URL. A reader writes nothing.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::bucket::{Bucket, Listed};
use super::catalog::{Catalog, is_ours, segment_name};
use super::pieces::Piece;
use super::root::Root;
use super::tail::Carriers;
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::store::catalog::Entry;
use crate::store::folder::Remote;
use crate::store::journal::Recent;
use crate::store::read::View;
use crate::store::threads::lock;

/// One query asks for the store's state several times. So the answer of a look serves for this many times as long as
/// the look took, up to the second of these.
const LOOKS_SAVED: u32 = 10;
const STALEST: Duration = Duration::from_secs(1);

/// Objects are fetched on the chance that the newest root names them only up to this size, and this many of a kind.
const LARGEST_EXPECTED: u64 = 128 << 10;
const MOST_EXPECTED: usize = 64;

/// Counts the roots that this process has created, each of which its readers are to see at once.
pub(super) static ROOTS_CREATED: AtomicU64 = AtomicU64::new(0);

pub(in crate::store) struct Archive {
    bucket: Bucket,
    last: Mutex<Option<Look>>,
}

#[derive(Clone)]
struct Look {
    version: Version,
    recent: Arc<Recent>,
    serves_until: Instant,
    roots_created: u64,
}

/// A root, with its catalog.
#[derive(Clone)]
pub(super) struct Version {
    pub listed: Listed,
    pub root: Arc<Root>,
    pub catalog: Arc<Catalog>,
}

impl Version {
    /// Gives `read` the number of the `newest` root and its entry in the listing.
    ///
    /// A sync removes what only earlier roots need. So damage counts only if the root is still the newest.
    pub(super) fn with_newest<T>(
        bucket: &Bucket,
        mut newest: Option<(u64, Listed)>,
        mut read: impl FnMut(u64, Listed) -> Result<T>,
    ) -> Result<Option<T>> {
        while let Some((number, listed)) = newest {
            match read(number, listed) {
                Err(damage @ Error::Damaged { .. }) => {
                    newest = Root::find_newest(bucket, number)?;
                    if newest.as_ref().is_some_and(|&(now, _)| now == number) {
                        return Err(damage);
                    }
                }
                outcome => return outcome.map(Some),
            }
        }
        Ok(None)
    }

    /// Fetches only what the `earlier` version lacks. `meanwhile` may start requests that go with the catalog's.
    pub(super) fn read(
        bucket: &Bucket,
        (number, listed): (u64, Listed),
        earlier: Option<&Self>,
        meanwhile: impl FnOnce(&Root),
    ) -> Result<Self> {
        if let Some(same) = earlier.filter(|earlier| earlier.listed == listed) {
            return Ok(same.clone());
        }
        let root = Root::decode(bucket, number, &bucket.get(&listed.name).wait()?)?;
        meanwhile(&root);

        let catalog = match earlier.filter(|earlier| earlier.catalog.id == root.catalog) {
            Some(earlier) => earlier.catalog.clone(),
            None => Arc::new(Catalog::read(bucket, &root)?),
        };
        Ok(Self { listed, root: Arc::new(root), catalog })
    }
}

impl Archive {
    pub(in crate::store) fn new(url: &str) -> Result<Self> {
        Ok(Self { bucket: Bucket::at(url)?, last: Mutex::default() })
    }

    pub(in crate::store) fn url(&self) -> &str {
        &self.bucket.address().url
    }

    /// Mostly two round trips from cold, and one if nothing has changed. Otherwise three: the listing, the root, and
    /// then the catalog with the rest of the tail.
    fn look(&self, earlier: Option<&Look>) -> Result<Look> {
        let roots_created = ROOTS_CREATED.load(Ordering::Relaxed);
        let start = Instant::now();
        let (bucket, newest) = match earlier {
            Some(look) => (self.bucket.clone(), Root::find_newest(&self.bucket, look.version.root.number)?),
            None => self.survey()?,
        };
        let bucket = &bucket;
        let listing_time = if bucket.address().service.is_local() { Duration::ZERO } else { start.elapsed() };

        let read = |number, listed| {
            let mut carriers = None;
            let request = |root: &Root| carriers = Some(Carriers::request(bucket, root));
            let version = Version::read(bucket, (number, listed), earlier.map(|look| &look.version), request)?;

            let recent = match carriers {
                Some(carriers) => Arc::new(carriers.recent(bucket, &version.root, &version.catalog.manifest)?),
                None => earlier.map(|look| look.recent.clone()).unwrap_or_default(),
            };
            let serves_until = Instant::now() + STALEST.min(listing_time * LOOKS_SAVED);
            Ok(Look { version, recent, serves_until, roots_created })
        };

        Version::with_newest(bucket, newest, read)?.ok_or_else(|| Error::NoStore { path: self.url().into() })
    }

    /// Finds the newest root, and starts to fetch the roots and the catalog that are there, most of which it needs.
    fn survey(&self) -> Result<(Bucket, Option<(u64, Listed)>)> {
        let catalog = self.bucket.list(Piece::FOLDER, None);
        let roots = Root::list(&self.bucket, 0)?;
        let catalog = catalog.wait()?.into_iter().filter(|listed| is_ours(&listed.name)).take(MOST_EXPECTED);

        let newest_first = roots.iter().rev().take(MOST_EXPECTED).map(|(_, listed)| listed.clone());
        let likely = newest_first.chain(catalog).filter(|listed| listed.len <= LARGEST_EXPECTED);
        Ok((self.bucket.expecting(likely), roots.last().cloned()))
    }
}

impl Remote for Archive {
    fn view(&self) -> Result<View> {
        // The lock is not held across a request, so that a `fork` meanwhile does not leave it taken.
        let earlier = lock(&self.last).clone();
        let serves = |look: &Look| {
            Instant::now() < look.serves_until && look.roots_created == ROOTS_CREATED.load(Ordering::Relaxed)
        };

        let look = match earlier {
            Some(look) if serves(&look) => look,
            earlier => {
                let look = self.look(earlier.as_ref())?;
                *lock(&self.last) = Some(look.clone());
                look
            }
        };
        Ok(View { manifest: look.version.catalog.manifest.clone(), recent: look.recent })
    }

    fn segment(&self, entry: &Entry) -> File {
        self.bucket.file(segment_name(entry), entry.seal.file_len)
    }
}
