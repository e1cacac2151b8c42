//! The few requests that we make of the objects under a URL, each with its tries and its limit of time.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::path::Path;
use object_store::{GetOptions, GetResultPayload, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode};

use super::address::Address;
use super::network::{self, Pending};
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::segment::object::{Object, Reply};
use crate::store::threads::lock;

/// The pauses between the tries of a request. They cover what the client does not repeat by itself, such as an answer
/// that breaks off.
const PAUSES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(1)];

/// A request is given up after this long without a sign of life.
const PATIENCE: Duration = Duration::from_secs(60);
/// An upload gives no such signs, so it also gets the time that its bytes take at this rate.
const SLOWEST_BYTES_PER_SECOND: u64 = 1000;

type Client = Arc<dyn ObjectStore>;

/// The objects under one URL. Their names are relative to it.
#[derive(Clone)]
pub(super) struct Bucket {
    address: Arc<Address>,
    /// Whole objects that were asked for before anything named them.
    early: Arc<Mutex<Vec<Early>>>,
}

type Early = (Listed, Pending<Bytes>);

/// An object in a listing.
#[derive(Clone, PartialEq)]
pub(super) struct Listed {
    pub name: String,
    pub len: u64,
    /// Tells it from another that had its name.
    pub tag: Option<String>,
}

/// How one try of a request failed.
enum Failure {
    Client(object_store::Error),
    Timeout,
    Damage(String),
}

/// An object whose length the catalog knows.
struct Stored {
    bucket: Bucket,
    name: String,
    len: u64,
}

impl From<object_store::Error> for Failure {
    fn from(error: object_store::Error) -> Self {
        Self::Client(error)
    }
}

impl Bucket {
    pub(super) fn at(url: &str) -> Result<Self> {
        Ok(Self { address: Arc::new(Address::parse(url)?), early: Arc::default() })
    }

    /// The same bucket, with the `likely` objects under way. The first to want all of one gets that request.
    pub(super) fn expecting(&self, likely: impl Iterator<Item = Listed>) -> Self {
        let request = |listed: Listed| (listed.clone(), self.get(&listed.name));
        Self { address: self.address.clone(), early: Arc::new(Mutex::new(likely.map(request).collect())) }
    }

    fn take_early(&self, is_wanted: impl Fn(&Listed) -> bool) -> Option<Pending<Bytes>> {
        let mut early = lock(&self.early);
        let place = early.iter().position(|(listed, _)| is_wanted(listed))?;
        Some(early.swap_remove(place).1)
    }

    pub(super) fn address(&self) -> &Address {
        &self.address
    }

    /// The URL of an object, for errors to name.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        format!("{}/{name}", self.address.url).into()
    }

    pub(super) fn file(&self, name: String, len: u64) -> File {
        let path = self.path(&name);
        File::of_object(Arc::new(Stored { bucket: self.clone(), name, len }), path)
    }

    /// Fetches a whole object, whose absence is damage.
    pub(super) fn get(&self, name: &str) -> Pending<Bytes> {
        let get = |client, path| async move { Ok(download(&client, &path, None).await?.0) };
        self.take_early(|listed| listed.name == name).unwrap_or_else(|| self.start("read", name, get))
    }

    /// Stores an object, over any of its name.
    pub(super) fn put(&self, name: &str, bytes: Bytes) -> Pending<()> {
        self.start("write", name, move |client, path| upload(client, path, bytes.clone(), PutMode::Overwrite))
    }

    /// Stores an object unless the name is taken, and returns whether the object of that name has these `bytes`.
    ///
    /// A try whose answer was lost may have stored it, so only the object itself can tell who took the name.
    pub(super) fn create(&self, name: &str, bytes: Bytes) -> Result<bool> {
        let create = move |client: Client, path: Path| {
            let bytes = bytes.clone();
            async move {
                match upload(client.clone(), path.clone(), bytes.clone(), PutMode::Create).await {
                    Err(Failure::Client(object_store::Error::AlreadyExists { .. })) => {}
                    outcome => return outcome.map(|()| true),
                }
                match download(&client, &path, None).await {
                    // Another writer is still storing it, or has gone on and removed it.
                    Err(Failure::Damage(_)) => Ok(false),
                    found => Ok(found?.0 == bytes),
                }
            }
        };
        self.start("write", name, create).wait()
    }

    /// The objects in `folder` whose names sort after `after`, in no order.
    pub(super) fn list(&self, folder: &str, after: Option<&str>) -> Pending<Vec<Listed>> {
        let prefix = self.address.prefix.clone();
        let after = after.map(|name| self.location(name));
        let list = move |client: Client, path: Path| {
            let prefix = prefix.clone();
            let mut objects = match &after {
                Some(after) => client.list_with_offset(Some(&path), after),
                None => client.list(Some(&path)),
            };
            async move {
                let mut found = Vec::new();
                while let Some(ObjectMeta { location, size, e_tag, .. }) = within(PATIENCE, objects.try_next()).await? {
                    let name: Path = location.prefix_match(&prefix).into_iter().flatten().collect();
                    found.push(Listed { name: name.into(), len: size, tag: e_tag });
                }
                Ok(found)
            }
        };
        self.start("list", folder, list)
    }

    /// Removes those of the objects that are there.
    pub(super) fn delete(&self, names: &[String]) -> Result<()> {
        let Some(first) = names.first() else { return Ok(()) };
        let paths: Vec<_> = names.iter().map(|name| self.location(name)).collect();
        let delete = move |client: Client, _| {
            let mut outcomes = client.delete_stream(stream::iter(paths.clone()).map(Ok).boxed());
            async move {
                loop {
                    match within(PATIENCE, outcomes.try_next()).await {
                        Ok(None) => return Ok(()),
                        Ok(Some(_)) | Err(Failure::Client(object_store::Error::NotFound { .. })) => {}
                        Err(failure) => return Err(failure),
                    }
                }
            }
        };
        self.start("remove", first, delete).wait()
    }

    fn location(&self, name: &str) -> Path {
        name.split('/').fold(self.address.prefix.clone(), Path::join)
    }

    /// Starts `request` for the object `name`, and tries it again after a failure that may pass.
    fn start<T, F>(
        &self,
        action: &'static str,
        name: &str,
        request: impl Fn(Client, Path) -> F + Send + 'static,
    ) -> Pending<T>
    where
        T: Send + 'static,
        F: Future<Output = Result<T, Failure>> + Send + 'static,
    {
        let address = self.address.clone();
        let location = self.location(name);
        let path = self.path(name);
        let failed = {
            let path = path.clone();
            move |text: String| Error::Io { action, path, cause: io::Error::other(text) }
        };

        let with_tries = |client: Client| async move {
            let mut pauses = PAUSES.into_iter();
            let failure = loop {
                let failure = match request(client.clone(), location.clone()).await {
                    Ok(value) => return Ok(value),
                    Err(failure) => failure,
                };
                let may_pass =
                    matches!(failure, Failure::Timeout | Failure::Client(object_store::Error::Generic { .. }));
                match pauses.next() {
                    Some(pause) if may_pass => tokio::time::sleep(pause).await,
                    _ => break failure,
                }
            };

            let cause = match failure {
                Failure::Damage(reason) => return Err(Error::Damaged { path, reason }),
                Failure::Timeout => io::Error::new(io::ErrorKind::TimedOut, "the service did not answer in time"),
                Failure::Client(error) => io::Error::other(address.service.describe(&error)),
            };
            Err(Error::Io { action, path, cause })
        };
        network::start(&self.address.service, with_tries, failed)
    }
}

impl Stored {
    fn start(&self, range: Range<u64>) -> Pending<Bytes> {
        let len = self.len;
        self.bucket.start("read", &self.name, move |client, path| {
            let range = range.clone();
            async move {
                let fetched = download(&client, &path, Some(range.clone())).await;
                let found_len = match &fetched {
                    Ok((_, found_len)) => Some(*found_len),
                    // A range beyond the end is refused in each service's own words. If this fails too, those stand.
                    Err(Failure::Client(_)) => within(PATIENCE, client.head(&path)).await.ok().map(|meta| meta.size),
                    Err(_) => None,
                };
                if let Some(found) = found_len.filter(|&found| found != len) {
                    return Err(Failure::Damage(format!("it has {found} bytes, not the {len} that were written")));
                }
                Ok(fetched?.0)
            }
        })
    }
}

impl Object for Stored {
    fn len(&self) -> u64 {
        self.len
    }

    fn request(&self, range: Range<u64>) -> Reply {
        let is_all_of = |listed: &Listed| listed.name == self.name && listed.len == self.len && range == (0..self.len);
        let pending = self.bucket.take_early(is_all_of).unwrap_or_else(|| self.start(range.clone()));
        let object = Self { bucket: self.bucket.clone(), name: self.name.clone(), len: self.len };

        Box::new(move || {
            let bytes = if pending.is_inherited() { object.start(range.clone()).wait() } else { pending.wait() }?;
            let is_whole = bytes.len() as u64 == range.end - range.start;
            if is_whole { Ok(bytes) } else { Err(Error::damaged(&object.bucket.path(&object.name), "it is cut short")) }
        })
    }
}

/// The bytes of `range` or else all, and the length of the whole object.
async fn download(client: &Client, path: &Path, range: Option<Range<u64>>) -> Result<(Bytes, u64), Failure> {
    let found = match within(PATIENCE, client.get_opts(path, GetOptions::new().with_range(range))).await {
        Err(Failure::Client(object_store::Error::NotFound { .. })) => {
            return Err(Failure::Damage("it is missing, or a sync has replaced it since the scan began".into()));
        }
        found => found?,
    };
    let len = found.meta.size;

    let GetResultPayload::Stream(mut parts) = found.payload else { return Ok((found.bytes().await?, len)) };
    let mut received = Vec::new();
    while let Some(part) = within(PATIENCE, parts.try_next()).await? {
        received.push(part);
    }
    Ok((received.concat().into(), len))
}

async fn upload(client: Client, path: Path, bytes: Bytes, mode: PutMode) -> Result<(), Failure> {
    let limit = PATIENCE + Duration::from_secs(bytes.len() as u64 / SLOWEST_BYTES_PER_SECOND);
    within(limit, client.put_opts(&path, bytes.into(), mode.into())).await.map(drop)
}

async fn within<T>(limit: Duration, work: impl Future<Output = object_store::Result<T>>) -> Result<T, Failure> {
    Ok(tokio::time::timeout(limit, work).await.map_err(|_| Failure::Timeout)??)
}
