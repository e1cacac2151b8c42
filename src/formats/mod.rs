//! Files in and out: CSV, JSON, InfluxDB line protocol, Parquet, Arrow IPC and Excel, as record batches.
//!
//! [`ingest()`] stores the rows of a file, [`preview`] shows what it would store, [`read_all`] returns them, and
//! [`write()`] writes them out.
//!
//! The readers detect the format, the encoding, the header, the time and each column's type. What a file leaves
//! open is an error that names the option which settles it.
//!
//! Every input goes the same way. It is cut into blocks, and each block is split into a grid of text cells.
//! A survey tallies what the cells look like, and a plan follows from the tallies. Blocks are then converted
//! by the plan in parallel, and delivered in order.

mod archive;
mod binary;
mod cell;
mod choices;
mod conditions;
mod convert;
mod csv;
mod delivery;
mod details;
mod diagnostics;
mod error;
mod feed;
mod grid;
mod ingest;
mod input;
mod json;
mod limits;
mod line_protocol;
mod listing;
mod live;
mod options;
mod partition;
mod plan;
mod points;
mod read;
mod repeats;
mod report;
mod storing;
mod text;
mod time;
mod whole;
mod workbook;
mod write;

pub use choices::{ColumnType, DateOrder, DecimalMark, Delimiter, Encoding, Header, InputFormat, Timezone};
#[doc(hidden)]
pub use conditions::Conditions;
pub use diagnostics::{Interface, Note, NoteKind, Place, Problem, ProblemKind, Setting, Suggestion};
pub use error::Error;
pub use ingest::{IngestOptions, IngestSummary, Preview, ingest, preview};
pub use input::Input;
#[doc(hidden)]
pub use listing::Listing;
pub use options::ReadOptions;
pub use read::read_all;
pub use report::{Notice, ReadReport, TableReport};
pub use time::bound::TimeBound;
pub use write::{OutputFormat, WriteOptions, write};
#[cfg(feature = "cli")]
pub(crate) use {
    read::read,
    report::{Rows, Sink},
    write::{escaped, format_time},
};
