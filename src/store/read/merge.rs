//! Putting the rows of overlapping units in time order, in bounded memory.
//!
//! Units are read in the order of their first times. The rows before the first time of the next unit are then all
//! at hand: they make a window, which is sorted and handed out. Rows that must wait too long go to a temporary file.

use std::cmp::Reverse;
use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::UInt64Type;

use super::ahead::Ahead;
use super::query::Query;
use super::spill::Spill;
use super::ties::{Origin, Ties};
use super::unit::{Place, Tally, Unit};
use crate::error::Result;
use crate::store::rows::{BATCH_ROWS, Rows};
use crate::store::sort::{self, Key};
use crate::store::threads;
use crate::store::time::Span;

/// Each thread decodes about this weight of rows before a window is sorted.
const WAVE_PER_THREAD: usize = 8 << 20;

/// The rows that were read from a unit.
struct Piece {
    rows: Rows,
    span: Span,
    in_time_order: bool,
    origin: Origin,
}

/// A sorted window, of which `keys[done..]` are yet to be handed out.
#[derive(Default)]
struct Window {
    parts: Vec<Rows>,
    keys: Vec<Key>,
    done: usize,
}

pub(super) struct Merge {
    /// Its columns are those that are handed out, then any tags that only the order needs.
    query: Arc<Query>,
    /// The most columns to hand out.
    width: usize,
    /// A query whose stage is yet to be applied to the rows that are handed out.
    pub staged_after: Option<Arc<Query>>,
    ties: Ties,
    ahead: Ahead,
    /// The weight of rows to read in one go.
    wave: usize,
    /// The unit with the earliest first time comes last.
    unread: Vec<Unit>,
    held: Vec<Piece>,
    /// Rows before this time are in earlier windows.
    floor: i64,
    window: Window,
    spill: Option<Spill>,
}

impl Merge {
    pub(super) fn new(
        query: Arc<Query>,
        units: Vec<Unit>,
        ties: Ties,
        width: usize,
        staged_after: Option<Arc<Query>>,
        tally: Arc<Tally>,
    ) -> Self {
        let (unread, held, window, spill) = Default::default();
        let (ahead, wave) = (Ahead::new(tally), if query.is_limited { 1 } else { full_wave(&query) });
        let mut merge =
            Self { query, width, staged_after, ties, ahead, wave, unread, held, floor: i64::MIN, window, spill };
        merge.expect(units);
        merge
    }

    fn expect(&mut self, units: Vec<Unit>) {
        self.unread.extend(units);
        self.unread.sort_by_cached_key(|unit| Reverse((earliest(unit, &self.query), unit.rank)));
    }

    /// Reads units until they make a wave; always at least one, if there is one.
    fn read_wave(&mut self) -> Result<()> {
        let mut weight = 0usize;
        while weight < self.wave
            && let Some(unit) = self.unread.pop()
        {
            weight = weight.saturating_add(unit.weight);
            self.ahead.push(unit, &self.query)?;
        }
        self.wave = weight.saturating_mul(2).max(self.wave).min(full_wave(&self.query));
        while let Some((unit, rows)) = self.ahead.pop()? {
            self.held.extend((rows.len() > 0).then(|| Piece::new(&unit, rows, self.query.stage.is_some())));
        }
        self.held.sort_by_key(|piece| piece.origin.rank);
        Ok(())
    }

    pub(super) fn is_done(&self) -> bool {
        self.unread.is_empty() && self.held.is_empty() && self.window.keys.is_empty()
    }

    /// Does a step of the work, and returns the rows that came of it, if any.
    pub(super) fn advance(&mut self) -> Result<Vec<Rows>> {
        if !self.window.keys.is_empty() {
            return self.hand_out();
        }
        self.read_wave()?;
        let next = self.unread.last().map(|unit| earliest(unit, &self.query));
        let complete = Span { min: self.floor, max: next.map_or(i64::MAX, |next| next.saturating_sub(1)) };
        let complete = if next == Some(i64::MIN) { Span::EMPTY } else { complete };
        let budget = 2 * self.query.segment_bytes;
        // A window that frees no piece would only make a small batch.
        let frees_a_piece = self.held.iter().any(|piece| complete.contains(piece.span.max));
        if !frees_a_piece && self.held_weight() <= budget {
            return Ok(Vec::new());
        }
        let ready = self.in_sequence(complete);
        if ready.is_none() {
            self.window = self.sort(complete)?;
        }
        self.held.retain(|piece| next.is_some_and(|next| piece.span.max >= next));
        self.floor = next.unwrap_or(i64::MAX).max(self.floor);
        if self.held_weight() > budget {
            self.spill(budget)?;
        }
        Ok(ready.unwrap_or_default())
    }

    fn held_weight(&self) -> usize {
        self.held.iter().map(|piece| piece.rows.weight()).sum()
    }

    /// The rows in `span` as slices of the pieces, if those simply follow one another.
    fn in_sequence(&self, span: Span) -> Option<Vec<Rows>> {
        let mut runs = Vec::new();
        for piece in self.held.iter().filter(|piece| piece.span.overlaps(span)) {
            let times = piece.in_time_order.then(|| piece.rows.times())?;
            let range = span.locate(times);
            if !range.is_empty() {
                runs.push((Span { min: times[range.start], max: times[range.end - 1] }, piece, range));
            }
        }
        runs.sort_by_key(|(span, piece, _)| (span.min, piece.origin.rank));
        let follow = runs.is_sorted_by(|(earlier, first, _), (later, second, _)| {
            earlier.max < later.min || (earlier.max == later.min && first.origin.precedes_in_source(&second.origin))
        });
        let slice = |(_, piece, range): (_, &Piece, _)| {
            Rows(piece.rows.0.iter().take(self.width).cloned().collect()).slice(range)
        };
        follow.then(|| runs.into_iter().map(slice).collect())
    }

    fn sort(&self, span: Span) -> Result<Window> {
        let pieces = || self.held.iter().filter(|piece| piece.span.overlaps(span));
        let parts: Vec<_> = pieces().map(|piece| piece.rows.clone()).collect();
        let origins: Vec<_> = pieces().map(|piece| &piece.origin).collect();
        let keys = self.ties.settle(sort::by_time(&parts, span), &parts, &origins)?;
        Ok(Window { parts: if keys.is_empty() { Vec::new() } else { parts }, keys, done: 0 })
    }

    fn hand_out(&mut self) -> Result<Vec<Rows>> {
        let Window { parts, keys, done } = &mut self.window;
        let columns = self.width.min(parts[0].0.len());
        let batches = (self.wave / parts[0].weight().div_ceil(parts[0].len()) / BATCH_ROWS).max(1);
        let batches: Vec<_> = keys[*done..].chunks(BATCH_ROWS).take(batches).collect();
        let count: usize = batches.iter().map(|keys| keys.len()).sum();
        let rows = threads::map(batches.len(), count * columns, |index| Rows::gather(parts, batches[index], columns));
        *done += count;
        if *done == keys.len() {
            self.window = Window::default();
        }
        rows
    }

    /// Trades the pieces for small units in time order, of which only one need be in memory at a time.
    fn spill(&mut self, budget: usize) -> Result<()> {
        let (floor, rows) = (self.floor, self.held.iter().map(|piece| piece.rows.len()).sum::<usize>());
        let at_floor = self.held.iter().flat_map(|piece| piece.rows.times()).filter(|&&time| time == floor).count();
        // The rows of one instant are sorted together, so they would all come straight back.
        if 2 * at_floor > rows {
            return Ok(());
        }
        let rest = Span { min: floor, max: i64::MAX };
        let Window { parts, keys, .. } = self.sort(rest)?;
        let unit_rows = (budget / 512 / self.held_weight().div_ceil(rows)).clamp(16, BATCH_ROWS);
        let pieces = std::mem::take(&mut self.held);
        let origins: Vec<_> =
            pieces.iter().filter(|piece| piece.span.overlaps(rest)).map(|piece| &piece.origin).collect();
        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(Spill::new()?),
        };
        let units = spill.write(&parts, &origins, &keys, unit_rows)?;
        self.expect(units);
        Ok(())
    }
}

fn full_wave(query: &Query) -> usize {
    (WAVE_PER_THREAD * threads::count()).min(query.segment_bytes)
}

/// No row that comes of `unit` is before this time.
fn earliest(unit: &Unit, query: &Query) -> i64 {
    match (&unit.place, &query.stage) {
        (Place::Spilled(_), _) | (_, None) => unit.span.min,
        (_, Some(stage)) => stage.earliest(unit.span.min),
    }
}

impl Piece {
    fn new(unit: &Unit, mut rows: Rows, is_staged: bool) -> Self {
        let arrivals = matches!(unit.place, Place::Spilled(_)).then(|| rows.0.pop()).flatten();
        let arrivals = arrivals.map(|column| column.as_primitive::<UInt64Type>().values().clone());
        let times = rows.times();
        // A filter may have left less than the unit's span, and of a single device.
        let (span, in_time_order) = match rows.len() == unit.rows && !is_staged {
            true => (unit.span, unit.in_time_order),
            false => (Span::of(times), sort::ascends(times, false)),
        };
        Self { rows, span, in_time_order, origin: Origin { source: unit.source, rank: unit.rank, arrivals } }
    }
}
