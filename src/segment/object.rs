//! Files in object storage, where each read costs a round trip unless it was asked for ahead.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock, Weak};

use bytes::Bytes;

use super::disk::File;
use crate::error::Result;

/// Ranges that are no further apart than this make one request. A request's headers alone take over a kilobyte.
const GAP: u64 = 8 << 10;
/// Ranges are not joined beyond this length, so that several connections share the work.
const REQUEST_BYTES: u64 = 1 << 20;

/// A batch ends at this many bytes, or reads.
const BATCH_BYTES: u64 = 4 << 20;
const BATCH_READS: usize = 64;
/// The bytes of the first batch, if the reader may stop early. Each further one has twice as many.
const WARY_BYTES: u64 = 256 << 10;
/// How many batches are under way beyond the one that is being read. This is what bounds a scan's memory.
const LOOKAHEAD: usize = 6;

/// Waits for the bytes of a request, and can be called again. Dropping it gives the request up.
pub(crate) type Reply = Box<dyn Fn() -> Result<Bytes> + Send + Sync>;

/// A file, and the ranges that one piece of work reads of it.
pub(crate) type Read = (Arc<File>, Vec<Range<u64>>);

/// Bytes that never change, somewhere else.
pub(crate) trait Object: Send + Sync {
    fn len(&self) -> u64;

    /// Starts to fetch `range`, which is not empty and lies within the object.
    fn request(&self, range: Range<u64>) -> Reply;
}

/// An object, with the requests that were planned for it.
#[derive(Clone)]
pub(super) struct Fetcher {
    pub object: Arc<dyn Object>,
    batches: Vec<Arc<Batch>>,
}

/// Requests that start together. Their bytes are kept until the last file that has the batch is dropped.
struct Batch {
    requests: Vec<Request>,
    replies: OnceLock<Vec<Reply>>,
    /// Those that start with it.
    followers: Vec<Weak<Batch>>,
}

struct Request {
    object: Arc<dyn Object>,
    range: Range<u64>,
}

/// Whether `path` names object storage and not a folder.
///
/// Handling a URL as a path may have left it only one slash, as Python's `pathlib` does.
pub(crate) fn is_url(path: &Path) -> bool {
    let text = path.to_string_lossy();
    let Some((scheme, rest)) = text.split_once(":/") else { return false };
    let is_a_word = !scheme.is_empty() && scheme.chars().all(|letter| letter.is_ascii_alphanumeric());
    is_a_word && (rest.starts_with('/') || ["s3", "gs", "az", "file"].contains(&scheme))
}

/// Plans `reads`, which are likely to come in this order, and returns a file to use for each.
///
/// Nothing is fetched until one of them is read. From then on the ranges are fetched ahead of the reader, joined where
/// they are close. With `is_wary` that starts small. A local file comes back as it is.
pub(crate) fn read_ahead(reads: Vec<Read>, is_wary: bool) -> Vec<Arc<File>> {
    let mut files = Vec::with_capacity(reads.len());
    let mut groups = batched(reads, if is_wary { WARY_BYTES } else { BATCH_BYTES });

    // From the last, so that each batch can name those after it.
    let mut later: Vec<Weak<Batch>> = Vec::new();
    while let Some(group) = groups.pop() {
        let lookahead = if is_wary { groups.len().min(LOOKAHEAD) } else { LOOKAHEAD };
        let followers = later.iter().rev().take(lookahead).cloned().collect();
        let batch = Arc::new(Batch { requests: joined(&group), replies: OnceLock::new(), followers });
        later.push(Arc::downgrade(&batch));

        for (file, _) in group.into_iter().rev() {
            let Some(mut fetcher) = file.fetcher().cloned() else {
                files.push(file);
                continue;
            };
            fetcher.batches.push(batch.clone());
            files.push(Arc::new(File::fetched_by(fetcher, file.path().into())));
        }
    }

    files.reverse();
    files
}

/// The same file, which is fetched in one request if it is an object.
pub(crate) fn read_whole(file: Arc<File>) -> Arc<File> {
    let all = file.fetcher().map(|fetcher| 0..fetcher.object.len());
    read_ahead(vec![(file.clone(), Vec::from_iter(all))], false).pop().unwrap_or(file)
}

/// Cuts `reads` into batches, the first of which has about `most_bytes`.
fn batched(reads: Vec<Read>, mut most_bytes: u64) -> Vec<Vec<Read>> {
    let mut groups = Vec::new();
    let mut group = Vec::new();
    let mut bytes = 0;

    for read in reads {
        bytes += read.1.iter().map(|range| range.end - range.start).sum::<u64>();
        group.push(read);
        if bytes >= most_bytes || group.len() == BATCH_READS {
            groups.push(std::mem::take(&mut group));
            bytes = 0;
            most_bytes = BATCH_BYTES.min(2 * most_bytes);
        }
    }

    groups.extend((!group.is_empty()).then_some(group));
    groups
}

/// The requests that cover `reads`. No range is split between two.
fn joined(reads: &[Read]) -> Vec<Request> {
    let mut wanted = Vec::new();
    for (file, ranges) in reads {
        let Some(Fetcher { object, .. }) = file.fetcher() else { continue };
        wanted.extend(ranges.iter().filter(|range| !range.is_empty()).map(|range| (file.path(), object, range)));
    }
    wanted.sort_by_key(|&(path, _, range)| (path.as_os_str(), range.start));

    let mut requests: Vec<Request> = Vec::new();
    for (_, object, range) in wanted {
        let joins = |last: &&mut Request| {
            let is_close = range.start <= last.range.end + GAP && range.end - last.range.start <= REQUEST_BYTES;
            Arc::ptr_eq(&last.object, object) && is_close
        };
        match requests.last_mut().filter(|last| last.range.start <= range.start).filter(joins) {
            Some(last) => last.range.end = last.range.end.max(range.end),
            None => requests.push(Request { object: object.clone(), range: range.clone() }),
        }
    }
    requests
}

impl Fetcher {
    #[cfg(any(test, feature = "remote"))]
    pub(super) fn new(object: Arc<dyn Object>) -> Self {
        Self { object, batches: Vec::new() }
    }

    /// `len` bytes, or fewer if the object ends first.
    pub(super) fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let range = offset..offset.saturating_add(len as u64).min(self.object.len());
        if range.is_empty() {
            return Ok(Vec::new());
        }

        let covers = |request: &Request| {
            let Range { start, end } = request.range;
            Arc::ptr_eq(&request.object, &self.object) && start <= range.start && range.end <= end
        };
        for batch in &self.batches {
            let Some(index) = batch.requests.iter().position(covers) else { continue };
            let reply = &batch.start()[index];
            for follower in batch.followers.iter().filter_map(Weak::upgrade) {
                follower.start();
            }

            let start = batch.requests[index].range.start;
            return Ok(reply()?[(range.start - start) as usize..(range.end - start) as usize].to_vec());
        }
        Ok(self.object.request(range)()?.into())
    }
}

impl Batch {
    fn start(&self) -> &[Reply] {
        let start = |request: &Request| request.object.request(request.range.clone());
        self.replies.get_or_init(|| self.requests.iter().map(start).collect())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// Each of its bytes is the low byte of its offset.
    #[derive(Default)]
    struct Counting(Mutex<Vec<Range<u64>>>);

    impl Object for Counting {
        fn len(&self) -> u64 {
            1 << 30
        }

        fn request(&self, range: Range<u64>) -> Reply {
            self.0.lock().unwrap().push(range.clone());
            Box::new(move || Ok(range.clone().map(|offset| offset as u8).collect()))
        }
    }

    fn planned(ranges: impl Iterator<Item = Range<u64>>, is_wary: bool) -> (Arc<Counting>, Vec<Arc<File>>) {
        let object = Arc::new(Counting::default());
        let file = Arc::new(File::of_object(object.clone(), "s3://bucket/object".into()));
        (object, read_ahead(ranges.map(|range| (file.clone(), vec![range])).collect(), is_wary))
    }

    #[test]
    fn close_ranges_are_fetched_together_and_only_once_one_is_read() {
        let (object, files) = planned([300..310, 100_000..100_010, 10..20].into_iter(), false);
        assert!(object.0.lock().unwrap().is_empty());

        assert_eq!(files[0].read(301, 2).unwrap(), [45, 46]);
        assert_eq!(files[2].read(10, 2).unwrap(), [10, 11]);
        assert_eq!(files[2].read(500_000, 1).unwrap(), [32]);
        assert_eq!(*object.0.lock().unwrap(), [10..310, 100_000..100_010, 500_000..500_001]);
    }

    #[test]
    fn only_so_much_is_fetched_ahead_of_the_reader() {
        for (is_wary, expected) in [(false, (LOOKAHEAD as u64 + 1) * BATCH_BYTES), (true, WARY_BYTES)] {
            let (object, files) = planned((0..4096).map(|index| index << 18..(index + 1) << 18), is_wary);
            files[0].read(0, 1).unwrap();
            assert_eq!(object.0.lock().unwrap().iter().map(|range| range.end - range.start).sum::<u64>(), expected);
        }
    }

    #[test]
    fn a_url_is_told_from_a_folder() {
        for url in ["s3://bucket", "s3:/bucket/prefix", "file:///mnt/usb", "ftp://host/plant"] {
            assert!(is_url(Path::new(url)), "{url}");
        }
        for folder in ["plant", "./s3://bucket", "/data/s3://bucket", "12:/plant", "s3:bucket"] {
            assert!(!is_url(Path::new(folder)), "{folder}");
        }
    }
}
