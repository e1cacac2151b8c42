//! The times that some rows have, as a few spans. Two late rows a year apart must not outdate the year between them.

use std::sync::Arc;

use crate::error::Result;
use crate::store::catalog::Definition;
use crate::store::read::{Query, Source, Stream};
use crate::store::time::Span;

/// The times are gathered in at most 2 to this many stretches of one length.
const SLOT_BITS: u32 = 10;

pub(in crate::store) struct Touched {
    pub rows: u64,
    start: i64,
    shift: u32,
    slots: Vec<Span>,
}

impl Touched {
    /// Of the rows that `query` finds in `sources`.
    pub(in crate::store) fn by(query: Query, sources: Vec<Source>) -> Result<Self> {
        let span = sources.iter().map(Source::span).fold(Span::EMPTY, Span::union);
        let shift = (u64::BITS - span.max.abs_diff(span.min).leading_zeros()).saturating_sub(SLOT_BITS);
        let mut touched = Self { rows: 0, start: span.min, shift, slots: vec![Span::EMPTY; 1 << SLOT_BITS] };

        for rows in Stream::new(Query { columns: vec![0], ..query }, sources) {
            touched.add(rows?.times());
        }
        Ok(touched)
    }

    /// Of all rows of `source`. It takes no other thread, and so suits a caller that holds a lock.
    pub(super) fn by_all(table: &Arc<Definition>, source: Source) -> Result<Self> {
        Self::by(Query { is_parallel: false, ..Query::raw(table.clone()) }, vec![source])
    }

    fn add(&mut self, times: &[i64]) {
        self.rows += times.len() as u64;
        let last = self.slots.len() as u64 - 1;
        for &time in times {
            let slot = &mut self.slots[(time.abs_diff(self.start) >> self.shift).min(last) as usize];
            *slot = slot.union(Span::at(time));
        }
    }

    pub(in crate::store) fn spans(&self) -> impl Iterator<Item = Span> {
        self.slots.iter().copied().filter(|span| !span.is_empty())
    }
}
