//! Delimited and space-aligned text.

mod body;
mod comment;
mod header;
mod layout;
mod marker;
mod preamble;
mod records;
mod sample;
mod table;

pub(crate) use header::unique_names;
pub(crate) use layout::detect;
pub(crate) use records::Dialect;
pub(crate) use table::Table;
