//! What a segment says of itself, which is enough to read it and to rebuild a lost manifest.

use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::DataType;
use serde::{Deserialize, Serialize};

use super::coding::Overrides;
use super::column_ids::Columns;
use super::definition::Definition;
use super::index::{Entry, MOST_BYTES, SegmentName};
use super::wire::{from_bytes, take_from_bytes, to_bytes};
use crate::codec::chunk::Context;
use crate::column::Range;
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::segment::{Footer, Group, Seal};
use crate::store::rows::fixed_bytes;
use crate::store::time::Span;

/// The store's part of a segment's footer.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::store) struct Label {
    /// The table as it was when the segment was written.
    pub definition: Arc<Definition>,
    /// What the load or the compaction that wrote it asked for.
    pub overrides: Option<Arc<Overrides>>,
    pub lineage: Lineage,
    /// The bytes of the strings in each column of text, in order.
    pub text_bytes: Vec<u64>,
}

/// Where a segment's rows came from.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::store) struct Lineage {
    /// The ids of the segments that its oldest and its newest rows arrived in, or zeros if that is this one.
    pub arrival: (u64, u64),
    /// The number of the last small append that it, or a segment before it, holds.
    pub commit: u64,
    /// The segments that it was rewritten from.
    pub replaces: Vec<u64>,
}

/// A segment's footer, parsed and checked.
pub(in crate::store) struct Contents {
    pub label: Label,
    pub groups: Vec<Group>,
    /// The times of each group, in the segment's own unit.
    pub spans: Vec<Span>,
    pub types: Vec<DataType>,
    pub context: Context,
}

impl Label {
    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        let mut bytes = to_bytes(self);
        if !self.definition.history.is_empty() {
            bytes.extend(to_bytes(&self.definition.history));
        }
        bytes
    }

    fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        let (mut label, rest): (Self, _) = take_from_bytes(bytes, path)?;
        if !rest.is_empty() {
            Arc::make_mut(&mut label.definition).history = from_bytes(rest, path)?;
        }
        Ok(label)
    }

    /// The size in Arrow of each column, were the segment to have `rows` rows.
    pub(in crate::store) fn raw_bytes(&self, rows: u64) -> impl Iterator<Item = u64> {
        let mut text = self.text_bytes.iter();
        self.definition.types().map(move |data_type| {
            let is_text = matches!(data_type, DataType::Utf8 | DataType::Binary);
            let strings = if is_text { text.next().copied().unwrap_or(0) } else { 0 };
            strings.saturating_add(fixed_bytes(data_type, rows as usize) as u64)
        })
    }

    /// The index entry of the segment that has this label, before it has a name.
    pub(in crate::store) fn entry(&self, rows: u64, groups: usize, span: Span, seal: Seal) -> Entry {
        let raw_bytes = self.raw_bytes(rows).fold(0, u64::saturating_add);
        let chunks = (groups * self.definition.columns.len()) as u32;
        Entry {
            name: SegmentName::default(),
            rows,
            chunks,
            raw_bytes,
            span,
            is_clipped: false,
            columns: Columns::Named,
            seal,
            overrides: self.overrides.clone(),
            roster: None,
            trimmed_from: None,
            memo: Arc::default(),
        }
    }
}

impl Contents {
    /// Reads the footer of `entry`, which is in `file`, once in a process.
    pub(in crate::store) fn of(entry: &Entry, file: &File) -> Result<Arc<Self>> {
        if let Some(contents) = entry.memo.contents.get() {
            return Ok(contents.clone());
        }
        let contents = Arc::new(Self::parse(Footer::read(file, entry.seal)?, file)?);
        Ok(entry.memo.contents.get_or_init(|| contents).clone())
    }

    /// Reads the footer of a segment that no manifest lists, and makes its entry.
    pub(in crate::store) fn discover(file: &File) -> Result<(Self, Entry)> {
        let (footer, seal) = Footer::discover(file)?;
        let contents = Self::parse(footer, file)?;
        let span = contents.spans.iter().copied().fold(Span::EMPTY, Span::union);
        let entry = contents.label.entry(contents.rows(), contents.groups.len(), span, seal);
        Ok((contents, entry))
    }

    fn parse(Footer { label, groups }: Footer, file: &File) -> Result<Self> {
        let contradiction = || Error::damaged(file.path(), "its footer contradicts itself");
        let label = Label::decode(&label, file.path())?;
        let table = &label.definition;
        let is_sized = label.text_bytes.iter().all(|&bytes| bytes < MOST_BYTES);
        if !is_sized || !table.is_sound() || groups.iter().any(|group| group.chunks.len() != table.columns.len()) {
            return Err(contradiction());
        }
        let span = |group: &Group| match group.chunks[0].stats.range {
            Some(Range::Signed(min, max)) if min <= max => Ok(Span { min, max }),
            _ => Err(contradiction()),
        };
        let spans = groups.iter().map(span).collect::<Result<_>>()?;
        let context = label.context().map_err(|error| Error::damaged(file.path(), error))?;
        Ok(Self { types: table.types().cloned().collect(), label, groups, spans, context })
    }

    pub(in crate::store) fn rows(&self) -> u64 {
        self.groups.iter().map(|group| group.rows as u64).sum()
    }
}

impl Lineage {
    /// What places the segment `id`, which has this lineage, in the order of arrival.
    pub(in crate::store) fn arrival_of(&self, id: u64) -> (u64, u64) {
        if self.arrival == (0, 0) { (id, id) } else { self.arrival }
    }
}
