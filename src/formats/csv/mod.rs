//! Delimited and space-aligned text.

mod comment;
mod header;
mod layout;
mod records;
mod sample;
mod table;
mod vocabulary;

pub(crate) use header::unique_names;
pub(crate) use layout::detect;
pub(crate) use records::Dialect;
pub(crate) use table::Table;
