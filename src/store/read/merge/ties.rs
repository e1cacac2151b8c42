//! The order of rows that have the same time: by tags, then by arrival.

use std::cmp::Ordering;

use arrow::array::ArrayRef;
use arrow::row;

use crate::error::Result;
use crate::store::read::piece::Piece;
use crate::store::rows::{raw_bytes, weight};
use crate::store::sort::comparable;
use crate::store::time::Span;

/// How to order rows of one time that come from different sources.
#[derive(Default)]
pub(in crate::store::read) struct Ties {
    /// Where the tags are among the columns that are read.
    tags: Vec<usize>,
    /// Whether only the last to arrive is kept of rows with the same tags.
    pub(super) replace: bool,
}

/// A piece that waits in a merge.
pub(super) struct Held {
    pub piece: Piece,
    pub span: Span,
    pub weight: usize,
    /// Each of its tag sets as bytes that compare as the tags do, if ties depend on tags.
    keys: Option<row::Rows>,
}

impl Ties {
    /// Adds to `columns` those of `tags` that it lacks.
    pub(in crate::store::read) fn new(tags: &[usize], columns: &mut Vec<usize>, replace: bool) -> Self {
        let place = |tag: &usize| {
            columns.iter().position(|column| column == tag).unwrap_or_else(|| {
                columns.push(*tag);
                columns.len() - 1
            })
        };
        Self { tags: tags.iter().map(place).collect(), replace }
    }

    pub(super) fn hold(&self, piece: Piece) -> Result<Held> {
        let times = piece.times();
        let spans = piece.layout.runs().map(|run| Span { min: times[run.start], max: times[run.end - 1] });
        let span = spans.fold(Span::EMPTY, Span::union);
        let weight = weight(piece.columns.iter().map(|column| raw_bytes(column)).sum(), piece.len());

        let tags: Vec<ArrayRef> = self.tags.iter().map(|&tag| piece.columns[tag].clone()).collect();
        let keys = (!tags.is_empty()).then(|| comparable(&tags)).transpose()?;
        Ok(Held { piece, span, weight, keys })
    }
}

impl Held {
    /// A row's tags, as bytes that compare as they do.
    pub(super) fn tags(&self, row: usize) -> &[u8] {
        match (&self.keys, &self.piece.layout.sets) {
            (Some(keys), Some(sets)) => keys.row(sets[row] as usize).data(),
            _ => &[],
        }
    }

    /// Compares its `row` with a row of `other` that has the same time.
    pub(super) fn break_tie(&self, row: usize, other: &Self, other_row: usize) -> Ordering {
        let by_tags = match self.piece.shares_source(&other.piece) {
            true => Ordering::Equal,
            false => self.tags(row).cmp(other.tags(other_row)),
        };
        by_tags.then_with(|| self.piece.arrival(row).cmp(&other.piece.arrival(other_row)))
    }
}
