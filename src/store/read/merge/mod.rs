//! Putting the rows of overlapping units in time order, in bounded memory.
//!
//! Units are read in the order of their first times. The rows before the first time of the next unit are then all
//! at hand: they make a window, which is handed out in slices. Rows that must wait too long go to a temporary file.

mod ties;
mod weave;
mod window;

use std::cmp::Reverse;
use std::sync::Arc;

use self::ties::Held;
pub(super) use self::ties::Ties;
pub(super) use self::window::Slice;
use self::window::{Window, row_weight};
use super::ahead::Ahead;
use super::piece::Purpose;
use super::query::Query;
use super::spill::Spill;
use super::unit::{Place, Tally, Unit};
use crate::error::Result;
use crate::store::relay::Relay;
use crate::store::rows::BATCH_ROWS;
use crate::store::time::Span;

/// Units of about this weight are read between two windows, so that those are worth their making.
const WAVE: usize = 16 << 20;

/// A unit in the temporary file takes this share of the budget, so that one from each of many spills fits.
const SPILLED_UNITS_IN_BUDGET: usize = 512;

pub(super) struct Merge {
    /// Its columns are those that are handed out, then any tags that only the order needs.
    query: Arc<Query>,
    /// The most columns to hand out.
    width: usize,
    /// A query whose stage is yet to be applied to the rows that are handed out.
    pub staged_after: Option<Arc<Query>>,
    ties: Ties,
    /// The unit with the earliest first time comes last.
    unread: Vec<Unit>,
    ahead: Ahead,
    /// The weight of units to read before the next window.
    wave: usize,
    held: Vec<Arc<Held>>,
    /// Rows before this time are in earlier windows.
    floor: i64,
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
        let mut merge = Self {
            ahead: Ahead::new(query.clone(), Purpose::Merge, tally),
            wave: if query.is_limited { 1 } else { full_wave(&query) },
            query,
            width,
            staged_after,
            ties,
            unread: Vec::new(),
            held: Vec::new(),
            floor: i64::MIN,
            spill: None,
        };
        merge.expect(units);
        merge
    }

    fn expect(&mut self, units: Vec<Unit>) {
        self.unread.extend(units);
        self.unread.sort_by_cached_key(|unit| Reverse((earliest(unit, &self.query), unit.rank)));
    }

    pub(super) fn is_done(&self) -> bool {
        self.unread.is_empty() && self.ahead.is_empty() && self.held.is_empty()
    }

    /// Starts on the next units, as far ahead as pays.
    pub(super) fn read_ahead(&mut self, relay: &Relay<'static>) -> Result<()> {
        // A caller that wants few rows may find them in the first waves.
        let is_wary = self.wave < full_wave(&self.query);
        while (self.ahead.is_empty() || !is_wary && self.ahead.has_room())
            && let Some(unit) = self.unread.pop()
        {
            self.ahead.push(relay, unit, if is_wary { 0 } else { self.unread.len() })?;
        }
        Ok(())
    }

    /// Reads units until they make a wave; always at least one, if there is one.
    fn read_wave(&mut self, relay: &Relay<'static>) -> Result<()> {
        let mut weight = 0usize;
        while weight < self.wave {
            self.read_ahead(relay)?;
            let Some(unit_weight) = self.ahead.units().next().map(|unit| unit.weight) else { break };
            weight = weight.saturating_add(unit_weight);

            if let Some(piece) = self.ahead.pop(relay)?.filter(|piece| piece.len() > 0) {
                self.held.push(Arc::new(self.ties.hold(piece)?));
            }
        }

        self.wave = weight.saturating_mul(2).max(self.wave).min(full_wave(&self.query));
        self.held.sort_by_key(|held| held.piece.rank);
        Ok(())
    }

    /// Does a step of the work, and returns the slices that came of it, if any.
    pub(super) fn advance(&mut self, relay: &Relay<'static>) -> Result<Vec<Slice>> {
        self.read_wave(relay)?;
        let next = self.ahead.units().chain(self.unread.last()).map(|unit| earliest(unit, &self.query)).min();
        let complete = match next {
            None => Span { min: self.floor, max: i64::MAX },
            Some(i64::MIN) => Span::EMPTY,
            Some(next) => Span { min: self.floor, max: next - 1 },
        };

        // A window that frees no piece would only make a small batch.
        let frees_a_piece = self.held.iter().any(|held| complete.contains(held.span.max));
        if !frees_a_piece && !self.is_over_budget() {
            return Ok(Vec::new());
        }

        let slices = self.window(complete, self.width)?.map_or_else(Vec::new, |window| window.slices(complete));
        self.held.retain(|held| next.is_some_and(|next| held.span.max >= next));
        self.floor = next.unwrap_or(i64::MAX).max(self.floor);
        if self.is_over_budget() {
            self.spill()?;
        }
        Ok(slices)
    }

    fn is_over_budget(&self) -> bool {
        self.held.iter().map(|held| held.weight).sum::<usize>() > budget(&self.query)
    }

    fn window(&self, span: Span, width: usize) -> Result<Option<Window>> {
        let pieces: Vec<_> = self.held.iter().filter(|held| held.span.overlaps(span)).cloned().collect();
        let tags = self.query.tag_places();
        (!pieces.is_empty()).then(|| Window::new(pieces, width, &tags, self.ties.replace)).transpose()
    }

    /// Trades the pieces for small units in time order, of which only one need be in memory at a time.
    fn spill(&mut self) -> Result<()> {
        let rows: usize = self.held.iter().map(|held| held.piece.len()).sum();
        let at_floor = self.held.iter().flat_map(|held| held.piece.times()).filter(|&&time| time == self.floor).count();
        // The rows of one instant are sorted together, so they would all come straight back.
        if 2 * at_floor > rows {
            return Ok(());
        }

        let rest = Span { min: self.floor, max: i64::MAX };
        let Some(window) = self.window(rest, usize::MAX)? else { return Ok(()) };
        let unit_rows = (budget(&self.query) / SPILLED_UNITS_IN_BUDGET / row_weight(&self.held)).clamp(16, BATCH_ROWS);
        self.held.clear();

        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(Spill::new()?),
        };
        let mut units = Vec::new();
        for slice in window.with_arrivals().slices(rest) {
            for rows in slice.batches()? {
                units.extend(spill.write(&rows, unit_rows)?);
            }
        }
        self.expect(units);
        Ok(())
    }
}

/// The weight of the pieces that a merge may hold.
pub(super) fn budget(query: &Query) -> usize {
    2 * query.segment_bytes
}

fn full_wave(query: &Query) -> usize {
    WAVE.min(query.segment_bytes)
}

/// No row that comes of `unit` is before this time.
fn earliest(unit: &Unit, query: &Query) -> i64 {
    match (&unit.place, &query.stage) {
        (Place::Spilled(_), _) | (_, None) => unit.span.min,
        (_, Some(stage)) => stage.earliest(unit.span.min),
    }
}
