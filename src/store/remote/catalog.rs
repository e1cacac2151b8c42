//! The copy's catalog: a manifest of its own, and what the next sync must know.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::bucket::Bucket;
use super::mirror::Kept;
use super::pieces::{Piece, Pieces};
use super::root::{Root, RootId};
use crate::error::Result;
use crate::segment::disk::File;
use crate::segment::envelope::{self, Format, Magic};
use crate::store::catalog::{Entry, Manifest, Pages, contradiction, from_bytes, to_bytes};

const MAGIC: Magic = *b"HABH";
const SUFFIX: &str = ".head";

pub(super) const SEGMENTS: &str = "segments";
const SEGMENT_SUFFIX: &str = ".seg";

pub(super) struct Catalog {
    pub id: RootId,
    /// Its ids and counters are those of the store's manifest that it was made from.
    pub manifest: Arc<Manifest>,
    pub notes: Notes,
    /// The file of its pages.
    pub pages: Option<File>,
}

/// What only a sync reads.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Notes {
    pub retention: Option<Duration>,
    /// By id, for the tables that have had rows expire on the device.
    pub kept: BTreeMap<u64, Kept>,
    /// Objects that no root needs any more, and since when, in seconds from 1970.
    pub garbage: BTreeMap<String, u64>,
}

impl Catalog {
    pub(super) fn name(id: RootId) -> String {
        format!("{}/{id}{SUFFIX}", Piece::FOLDER)
    }

    pub(super) fn encode(manifest: &Manifest, notes: &Notes) -> Vec<u8> {
        envelope::seal(MAGIC, Format::Two, |out| out.extend(to_bytes(&(manifest.encode(), notes))))
    }

    /// Fetches the catalog of `root`, in one round trip.
    pub(super) fn read(bucket: &Bucket, root: &Root) -> Result<Self> {
        let name = Self::name(root.catalog);
        let path = bucket.path(&name);
        let head = bucket.get(&name);
        let pieces = Arc::new(Pieces::open(bucket, &root.pages)?);

        let head = head.wait()?;
        let (manifest, notes): (Vec<u8>, Notes) =
            from_bytes(envelope::open(MAGIC, &head, &path, "the catalog")?, &path)?;
        let mut manifest = Manifest::decode(&manifest, &path)?;
        let pages_len: u64 = root.pages.iter().map(|piece| piece.len).sum();
        if manifest.pages.map_or(0, |extent| extent.len) != pages_len || !notes.garbage.keys().all(|name| is_ours(name))
        {
            return Err(contradiction(&path));
        }

        // An error in a page names all the pieces, in whose sum its offset counts.
        let names: Vec<_> = root.pages.iter().map(Piece::name).collect();
        let file = || File::of_object(pieces.clone(), bucket.path(&names.join(" + ")));
        if manifest.pages.is_some() {
            let pages = Arc::new(Pages::of(file()));
            manifest.tables.attach(&pages);
            manifest.snapshots.attach(&pages);
        }
        Ok(Self { id: root.catalog, pages: manifest.pages.map(|_| file()), manifest: Arc::new(manifest), notes })
    }
}

/// The checksum keeps two copies of a store, which give out the same ids, from writing over each other's segments.
pub(super) fn segment_name(entry: &Entry) -> String {
    format!("{SEGMENTS}/{:08}-{:08x}{SEGMENT_SUFFIX}", entry.name.id, u32::from_le_bytes(entry.seal.checksum))
}

pub(super) fn is_segment(name: &str) -> bool {
    stem(name, SEGMENTS, SEGMENT_SUFFIX).and_then(|stem| stem.split_once('-')).is_some_and(|(id, checksum)| {
        id.len() >= 8 && id.bytes().all(|digit| digit.is_ascii_digit()) && is_hex(checksum, 8)
    })
}

/// Whether a sync could have given `name` to a segment or a part of a catalog. It removes no other objects but roots.
pub(super) fn is_ours(name: &str) -> bool {
    let is_in_catalog = |suffix| stem(name, Piece::FOLDER, suffix).is_some_and(|id| is_hex(id, 16));
    is_segment(name) || is_in_catalog(SUFFIX) || is_in_catalog(Piece::SUFFIX)
}

fn stem<'a>(name: &'a str, folder: &str, suffix: &str) -> Option<&'a str> {
    name.strip_prefix(folder)?.strip_prefix('/')?.strip_suffix(suffix)
}

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}
