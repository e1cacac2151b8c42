//! The manifest of format 1, which lists every segment of every table.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::coding::Overrides;
use super::column_ids::Columns;
use super::definition::Definition;
use super::index::{Entry, SegmentName};
use super::manifest::Manifest;
use super::table_state::TableState;
use super::tree::Tree;
use super::wire::from_bytes;
use crate::error::Result;
use crate::segment::Seal;
use crate::store::time::Span;

#[derive(Deserialize)]
struct OldManifest {
    generation: u64,
    commit: u64,
    journal_open: bool,
    last_id: u64,
    tables: Vec<(Arc<Definition>, Vec<OldEntry>)>,
}

#[derive(Deserialize)]
struct OldEntry {
    id: u64,
    rows: u64,
    chunks: u32,
    raw_bytes: u64,
    span: Span,
    seal: Seal,
    overrides: Option<Arc<Overrides>>,
}

/// Reads the body of a manifest of format 1. Writing the result is all that it takes to upgrade the store.
pub(super) fn manifest(body: &[u8], path: &Path) -> Result<Manifest> {
    let OldManifest { generation, commit, journal_open, last_id, tables } = from_bytes(body, path)?;

    let table = |(mut definition, entries): (Arc<Definition>, Vec<OldEntry>)| {
        definition.number_format_1_columns();
        TableState::new(definition, entries.into_iter().map(entry).collect())
    };
    let mut tables: Vec<_> = tables.into_iter().map(table).collect();
    tables.sort_by(|a, b| a.definition.name.cmp(&b.definition.name));

    Ok(Manifest {
        generation,
        commit,
        // In format 1 every manifest came of a checkpoint.
        journal: generation,
        journal_open,
        last_id,
        tables: Tree::flat(tables),
        is_format_1: true,
        ..Manifest::default()
    })
}

fn entry(OldEntry { id, rows, chunks, raw_bytes, span, seal, overrides }: OldEntry) -> Entry {
    Entry {
        name: SegmentName { id, is_flat: true },
        rows,
        chunks,
        raw_bytes,
        span,
        is_clipped: false,
        columns: Columns::NamedInFormat1,
        seal,
        overrides,
        roster: None,
        trimmed_from: None,
        memo: Arc::default(),
    }
}
