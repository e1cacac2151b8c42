//! The roots, of which the one with the highest number is the state of the copy.

use serde::{Deserialize, Serialize};

use super::bucket::{Bucket, Listed};
use super::pieces::Piece;
use super::tail::Tail;
use crate::error::Result;
use crate::segment::envelope::{self, Format, Magic};
use crate::store::catalog::{MOST_COUNTED, contradiction, from_bytes, to_bytes};

const MAGIC: Magic = *b"HABV";
const FOLDER: &str = "roots";
const SUFFIX: &str = ".root";

/// Random, and new in each try of a sync. It also names the objects of the catalog that the try brings.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct RootId([u8; 8]);

/// Every sync sends one, so it has only what every sync may change.
#[derive(Serialize, Deserialize)]
pub(super) struct Root {
    pub number: u64,
    pub id: RootId,
    pub catalog: RootId,
    /// The catalog's pages, in order.
    pub pages: Vec<Piece>,
    pub tail: Tail,
    /// The envelopes of the commits that it carries.
    pub commits: Vec<Vec<u8>>,
}

impl RootId {
    pub(super) fn random() -> std::io::Result<Self> {
        let mut id = [0; 8];
        getrandom::fill(&mut id).map_err(|error| std::io::Error::other(error.to_string()))?;
        Ok(Self(id))
    }
}

impl std::fmt::Display for RootId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", u64::from_be_bytes(self.0))
    }
}

impl Root {
    /// The digits make names sort as their numbers do.
    pub(super) fn name(number: u64) -> String {
        format!("{FOLDER}/{number:012}{SUFFIX}")
    }

    /// The roots from number `first` on, ascending. A name that a sync would not have given is passed by.
    pub(super) fn list(bucket: &Bucket, first: u64) -> Result<Vec<(u64, Listed)>> {
        let numbered = |listed: Listed| {
            let digits = listed.name.strip_prefix(FOLDER)?.strip_prefix('/')?.strip_suffix(SUFFIX)?;
            // An object of another name is no root, but someone else's file.
            let number = digits.parse().ok().filter(|&number| number < MOST_COUNTED)?;
            (listed.name == Self::name(number)).then_some((number, listed))
        };

        let before_first = first.checked_sub(1).map(Self::name);
        let mut roots: Vec<_> =
            bucket.list(FOLDER, before_first.as_deref()).wait()?.into_iter().filter_map(numbered).collect();
        roots.sort_unstable_by_key(|&(number, _)| number);
        Ok(roots)
    }

    /// The newest root, which is likely number `known` or a later one. That keeps the listing short.
    pub(super) fn find_newest(bucket: &Bucket, known: u64) -> Result<Option<(u64, Listed)>> {
        match Self::list(bucket, known)?.pop() {
            None if known > 0 => Ok(Self::list(bucket, 0)?.pop()),
            newest => Ok(newest),
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        envelope::seal(MAGIC, Format::Two, |out| out.extend(to_bytes(self)))
    }

    /// `bytes` were stored as root `number`.
    pub(super) fn decode(bucket: &Bucket, number: u64, bytes: &[u8]) -> Result<Self> {
        let path = bucket.path(&Self::name(number));
        let root: Self = from_bytes(envelope::open(MAGIC, bytes, &path, "the root")?, &path)?;
        let is_sound = root.number == number && root.tail.is_sound(number) && Piece::are_sound(&root.pages);
        if is_sound { Ok(root) } else { Err(contradiction(&path)) }
    }
}
