//! What can go wrong with a store.

use std::io;
use std::path::{Path, PathBuf};

use arrow::datatypes::DataType;
use arrow::error::ArrowError;

use crate::segment::object::is_url;

/// The result of a call on a store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call on a store failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation on a file, or a request to object storage failed.
    #[error("could not {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as "write".
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        cause: io::Error,
    },
    /// The path does not exist, or is an empty folder.
    #[error(
        "there is no store at {}; {}",
        path.display(),
        if is_url(path) { "check the URL, or sync a store to it" } else { "check the path, or ingest a file to create one" }
    )]
    #[non_exhaustive]
    NoStore {
        /// Where the store was looked for.
        path: PathBuf,
    },
    /// The path holds something else. It was left untouched.
    #[error("{} is not a habstore store and is not empty; name a store, or a new or empty folder", path.display())]
    #[non_exhaustive]
    NotAStore {
        /// Where the store was looked for.
        path: PathBuf,
    },
    /// A later version of habstore wrote the file. It was left untouched.
    #[error("{} has format version {version}, which is newer than this habstore reads; upgrade habstore", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// The version that it names.
        version: u8,
    },
    /// A file of the store is missing, or is not as it was written.
    #[error(
        "{} is damaged: {reason}; {}",
        path.display(),
        if is_url(path) { "`habstore verify` says what is lost" } else { "`habstore repair` keeps what is sound" }
    )]
    #[non_exhaustive]
    Damaged {
        /// The file, or sled's folder.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// Another handle is writing to the store.
    #[error("{} is being written by {holder}; wait for it to finish, or open the store read-only", path.display())]
    #[non_exhaustive]
    Locked {
        /// The store.
        path: PathBuf,
        /// The process that holds it.
        holder: String,
    },
    /// A change was asked of a read-only handle.
    #[error("the store was opened read-only; open it for writing to change it")]
    ReadOnly,
    /// The store was closed through another handle.
    #[error("the store is closed; open it again")]
    Closed,
    /// An earlier write failed, so what the disk holds is no longer known.
    #[error("the store takes no more writes until it is reopened, because one failed: {cause}")]
    #[non_exhaustive]
    Failed {
        /// The first failure.
        cause: String,
    },
    /// The disk failed at the last step of a commit. Unlike after any other error, the change may be in the store.
    #[error(
        "{cause}; the change {} all the same, so reopen the store and look before you repeat it",
        if *is_visible { "is stored" } else { "may be stored" }
    )]
    #[non_exhaustive]
    Unconfirmed {
        /// Whether scans see the change. If so, only a loss of power can still take it back.
        is_visible: bool,
        /// What failed.
        cause: Box<Error>,
    },
    /// The store's folder was removed, moved or replaced while this handle had it open. The handle writes no more.
    #[error("the store at {} was removed or replaced while it was open; open it again", path.display())]
    #[non_exhaustive]
    Removed {
        /// Where the store was.
        path: PathBuf,
    },
    /// The writer no longer has the commits that a [`Follow`](crate::Follow) would give next.
    #[error(
        "the follower of {} has fallen too far behind, and the writer no longer keeps the commits that it missed; \
         start to follow again",
        path.display()
    )]
    #[non_exhaustive]
    Behind {
        /// The store.
        path: PathBuf,
    },
    /// A URL holds the copy of another store, or of a copy of this one that has gone its own way. It was left untouched.
    #[error("cannot sync to {url}: {reason}")]
    #[non_exhaustive]
    Diverged {
        /// Where the sync was to go.
        url: String,
        /// What is there, and what to do about it.
        reason: &'static str,
    },
    /// A write was tried in a child of `fork`, which has none of its parent's threads.
    #[error("habstore cannot write in a forked process; write from the parent, or spawn a new process")]
    Forked,
    /// The files of a [`Partition`](crate::Partition) were removed after its snapshot was let go.
    #[error("the snapshot of {} has expired, as the writer has replaced its files; start the scan again", path.display())]
    #[non_exhaustive]
    Expired {
        /// The store.
        path: PathBuf,
    },
    /// The caller asked, through [`interruptible`](crate::interruptible), to stop.
    #[error("the work was interrupted")]
    Interrupted,
    /// A sum does not fit its type.
    #[error("a sum of column {column:?} does not fit {data_type}; take shorter buckets, or the mean")]
    #[non_exhaustive]
    Overflow {
        /// The column's name.
        column: String,
        /// The type of its sums.
        data_type: DataType,
    },
    /// No table has the name.
    #[error("there is no table {name:?}; {}", choices("the store has", "tables", tables))]
    #[non_exhaustive]
    NoSuchTable {
        /// The name that was asked for.
        name: String,
        /// The names that exist.
        tables: Vec<String>,
    },
    /// A table has the name already.
    #[error("table {name:?} exists already; append to it, drop it, or choose another name")]
    #[non_exhaustive]
    TableExists {
        /// The name.
        name: String,
    },
    /// No snapshot has the name.
    #[error("there is no snapshot {name:?}; {}", choices("the store has", "snapshots", snapshots))]
    #[non_exhaustive]
    NoSuchSnapshot {
        /// The name that was asked for.
        name: String,
        /// The names that exist.
        snapshots: Vec<String>,
    },
    /// A snapshot has the name already.
    #[error("snapshot {name:?} exists already; delete it, or choose another name")]
    #[non_exhaustive]
    SnapshotExists {
        /// The name.
        name: String,
    },
    /// No column has the name.
    #[error("there is no column {name:?}; {}", choices("there are", "columns", columns))]
    #[non_exhaustive]
    NoSuchColumn {
        /// The name that was asked for.
        name: String,
        /// The names that exist.
        columns: Vec<String>,
    },
    /// A column's type is outside the data model.
    #[error(
        "column {column:?} has type {data_type}, which cannot be stored; \
         leave it out, or convert it to numbers, booleans, times, decimals, text or binary"
    )]
    #[non_exhaustive]
    UnsupportedType {
        /// The column's name.
        column: String,
        /// Its type.
        data_type: DataType,
    },
    /// No one type holds both a column's stored values and the new ones exactly.
    #[error("column {column:?} holds {stored}, but the new rows have {given}; {advice}")]
    #[non_exhaustive]
    TypeConflict {
        /// The column's name.
        column: String,
        /// The type in the table.
        stored: DataType,
        /// The type of the new rows.
        given: DataType,
        /// What to do about it.
        advice: &'static str,
    },
    /// One of the [`limits`](crate::limits) was passed.
    #[error("{what} is {found}, and the limit is {limit}")]
    #[non_exhaustive]
    Limit {
        /// What is limited.
        what: String,
        /// How much was asked for.
        found: usize,
        /// How much is allowed.
        limit: usize,
    },
    /// An argument makes no sense, such as a range that ends before it starts.
    #[error("{0}")]
    Invalid(String),
    /// Arrow could not build an array.
    #[error(transparent)]
    Arrow(#[from] ArrowError),
}

impl Error {
    pub(crate) fn damaged(path: &Path, reason: impl ToString) -> Self {
        Self::Damaged { path: path.into(), reason: reason.to_string() }
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Self::Io { cause, .. } if cause.kind() == io::ErrorKind::NotFound)
    }

    pub(crate) fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge))
    }

    /// The same failure of a write, for another caller that it concerns.
    pub(crate) fn shared(&self) -> Self {
        match self {
            Self::Io { action, path, cause } => {
                let in_words = || io::Error::new(cause.kind(), cause.to_string());
                let cause = cause.raw_os_error().map_or_else(in_words, io::Error::from_raw_os_error);
                Self::Io { action, path: path.clone(), cause }
            }
            Self::Unconfirmed { is_visible, cause } => {
                Self::Unconfirmed { is_visible: *is_visible, cause: Box::new(cause.shared()) }
            }
            Self::Failed { cause } => Self::Failed { cause: cause.clone() },
            Self::Damaged { path, reason } => Self::damaged(path, reason),
            Self::Removed { path } => Self::Removed { path: path.clone() },
            Self::Closed => Self::Closed,
            Self::Interrupted => Self::Interrupted,
            other => Self::Invalid(other.to_string()),
        }
    }

    /// Takes a file that the disk cannot deliver for a damaged one. No other error of the system says that.
    pub(crate) fn or_unreadable(self) -> Self {
        let bad_sector = Some(rustix::io::Errno::IO.raw_os_error());
        match self {
            Self::Io { action: "read", path, cause } if cause.raw_os_error() == bad_sector => {
                Self::Damaged { path, reason: format!("the disk cannot read it ({cause})") }
            }
            other => other,
        }
    }

    /// For a file that the store must have, whose absence is therefore damage.
    pub(crate) fn required(self) -> Self {
        match &self {
            Self::Io { path, .. } if self.is_not_found() => Self::damaged(path, "it is missing"),
            _ => self,
        }
    }
}

impl From<Error> for ArrowError {
    fn from(error: Error) -> Self {
        match error {
            Error::Arrow(error) => error,
            other => Self::ExternalError(Box::new(other)),
        }
    }
}

/// Lists the first few of `names`.
pub(crate) fn choices(lead: &str, what: &str, names: &[String]) -> String {
    const SHOWN: usize = 24;
    if names.is_empty() {
        return format!("{lead} no {what}");
    }
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| format!("{name:?}")).collect();
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    format!("the {what} are {}{more}", shown.join(", "))
}
