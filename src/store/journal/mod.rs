//! The journal: the small appends since the last checkpoint, in a file that any process can read as it grows.
//!
//! Each checkpoint starts a new file. Beside the files lies the mark, which says how far their commits are durable.
//! sled has a second copy of the commits and of the catalog, which recovery and `repair` turn to after damage.

mod commit;
mod file;
mod format_1;
mod mark;
mod opening;
mod plain;
mod recent;
mod record;
mod recovery;
mod sled_copy;
mod tail;

pub(super) use commit::{Commit, Unnumbered};
pub(super) use file::Journal;
pub(super) use mark::remove as remove_mark;
pub(super) use opening::Opening;
pub(super) use recent::{Appends, Recent};
pub(super) use recovery::{Recovered, outdated, recover};
pub(super) use sled_copy::{SledCopy, SledRecords};
pub(super) use tail::{Tail, unless_read_only};
