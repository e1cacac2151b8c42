//! Finding the order of the rows of some runs: by comparing where they take long turns, and else by counting.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::hint::black_box;
use std::mem::take;
use std::sync::Arc;

use super::ties::Held;
use crate::column::{Picks, Stretch, count_rows};
use crate::store::rows::BATCH_ROWS;
use crate::store::sort::{count_up_to, time_order};
use crate::store::time::Span;

/// From this mean length, copying a turn at a time beats sorting its rows.
const LONG_TURN: usize = 16;
/// So many turns may be short before that is held against the runs.
const SPARE_TURNS: usize = 32;

/// So many times share a line of the cache.
const TIMES_IN_A_LINE: usize = 8;

/// The rows that are sorted at a time. A column of so many fits the second-level cache, with its copy.
const TILE_ROWS: usize = 16 << 10;
/// Finding a run's part of a tile costs about as much as sorting a few of its rows, so it should have many more.
const TILE_ROWS_PER_RUN: usize = 128;

/// Works on runs, which are stretches of `pieces` whose times never fall. None is empty, and they are in the order
/// of their pieces and rows.
pub(super) struct Weave<'a> {
    /// By rank.
    pieces: &'a [Arc<Held>],
    times: Vec<&'a [i64]>,
    replace: bool,
}

/// The rest of a run, and the time of its first row.
struct Head<'a> {
    time: i64,
    held: &'a Held,
    run: Stretch,
    /// The rows of its last turn. On a shared clock the next has as many.
    turn: usize,
}

impl<'a> Weave<'a> {
    pub(super) fn new(pieces: &'a [Arc<Held>], replace: bool) -> Self {
        Self { pieces, times: pieces.iter().map(|held| held.piece.times()).collect(), replace }
    }

    /// Cuts `runs` at points in time into lists of runs that have at most `most` rows, or else one instant.
    pub(super) fn cut(&self, runs: Vec<Stretch>, most: usize) -> Vec<Vec<Stretch>> {
        let mut done = Vec::new();
        let mut waiting = vec![runs];
        while let Some(runs) = waiting.pop() {
            let rows = count_rows(&runs);
            let span = self.span(&runs);
            if rows <= most || span.min == span.max {
                done.extend((rows > 0).then_some(runs));
                continue;
            }

            // Aiming a little low keeps uneven shares from having to be cut again.
            let shares = rows.div_ceil(most - most / 8) as u128;
            let reach = u128::from(span.max.abs_diff(span.min)) * (shares / 2) / shares;
            let last = span.min.wrapping_add(reach as i64);

            let (mut earlier, mut later) = (Vec::new(), Vec::new());
            for run in runs {
                let middle = run.rows.start + self.times_of(&run).partition_point(|&time| time <= last);
                earlier.extend((run.rows.start < middle).then_some(Stretch { rows: run.rows.start..middle, ..run }));
                later.extend((middle < run.rows.end).then_some(Stretch { rows: middle..run.rows.end, ..run }));
            }
            waiting.extend([later, earlier]);
        }
        done
    }

    /// The rows of `runs` in their final order, less those that are replaced, in batches.
    pub(super) fn order(&self, runs: &[Stretch]) -> Vec<Picks> {
        self.by_turns(runs).unwrap_or_else(|| {
            let mut picks = Picks::default();
            for tile in self.cut(runs.to_vec(), TILE_ROWS.max(TILE_ROWS_PER_RUN * runs.len())) {
                let order = (tile.len() > 1).then(|| self.sort(&tile));
                picks.push(tile, order);
            }
            vec![picks]
        })
    }

    fn times_of(&self, run: &Stretch) -> &'a [i64] {
        &self.times[run.array][run.rows.clone()]
    }

    fn span(&self, runs: &[Stretch]) -> Span {
        let spans = runs.iter().map(|run| self.times_of(run)).map(|all| Span { min: all[0], max: all[all.len() - 1] });
        spans.fold(Span::EMPTY, Span::union)
    }

    /// A comparing merge that gallops, so that it costs by the turn and not by the row. It gives up on short turns,
    /// unless all rows have one time, which leaves a sort nothing to go by.
    fn by_turns(&self, runs: &[Stretch]) -> Option<Vec<Picks>> {
        // Turns go from run to run, and each would wait for the memory. Reads in a row are under way together.
        for run in runs {
            black_box(self.times_of(run).iter().step_by(TIMES_IN_A_LINE).fold(0, |all, time| all ^ time));
        }

        let span = self.span(runs);
        let head = |run: Stretch, turn| Head { time: self.times_of(&run)[0], held: &self.pieces[run.array], run, turn };
        let mut heads: VecDeque<_> = runs.iter().map(|run| head(run.clone(), 1)).collect();
        heads.make_contiguous().sort_by(Head::compare);

        let mut batches = Vec::new();
        let mut turns = Vec::new();
        let mut rows = 0;
        while let Some(Head { held, run, turn, .. }) = heads.pop_front() {
            let rival = heads.front();
            let length = rival.map_or(run.rows.len(), |rival| self.count_before(&run, rival, turn));
            let end = run.rows.start + length.clamp(1, BATCH_ROWS - rows);

            // A source has no two rows that replace each other, so only a turn's last row can be replaced.
            let is_replaced_by = |rival: &Head| {
                self.times[run.array][end - 1] == rival.time
                    && held.tags(end - 1) == rival.held.tags(rival.run.rows.start)
            };
            let kept = run.rows.start..end - usize::from(self.replace && rival.is_some_and(is_replaced_by));
            rows += kept.len();
            turns.extend((!kept.is_empty()).then_some(Stretch { rows: kept, ..run }));
            if turns.len() > SPARE_TURNS + rows / LONG_TURN && span.min < span.max {
                return None;
            }

            if end < run.rows.end {
                queue_up(&mut heads, head(Stretch { rows: end..run.rows.end, ..run }, end - run.rows.start));
            }
            if rows == BATCH_ROWS || heads.is_empty() && rows > 0 {
                batches.push(Picks::of_turns(take(&mut turns), self.pieces.len()));
                rows = 0;
            }
        }
        Some(batches)
    }

    /// How many rows of `run` come before the first of `rival`. `guess` is at least 1.
    fn count_before(&self, run: &Stretch, rival: &Head, guess: usize) -> usize {
        let times = self.times_of(run);
        let is_before = |index: usize| {
            let tie = || self.pieces[run.array].break_tie(run.rows.start + index, rival.held, rival.run.rows.start);
            times[index].cmp(&rival.time).then_with(tie).is_lt()
        };
        if guess < times.len() && is_before(guess - 1) && !is_before(guess) {
            return guess;
        }

        let mut high = count_up_to(times, rival.time);
        if high == 0 || is_before(high - 1) {
            return high;
        }
        let mut low = 0;
        while low < high {
            let middle = low.midpoint(high);
            if is_before(middle) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The final order of the rows of `runs`, which are counted through all of them.
    fn sort(&self, runs: &[Stretch]) -> Vec<u32> {
        let mut times = Vec::with_capacity(count_rows(runs));
        let mut ends = Vec::with_capacity(runs.len());
        for run in runs {
            times.extend_from_slice(self.times_of(run));
            ends.push(times.len());
        }
        let mut order = time_order(&times, &ends);

        let first = &self.pieces[runs[0].array].piece;
        if !runs.iter().all(|run| self.pieces[run.array].piece.shares_source(first)) {
            self.settle_ties(&mut order, &times, runs);
        }
        order
    }

    /// Finishes an `order` that goes by time and then by run, and drops the rows that are replaced.
    fn settle_ties(&self, order: &mut Vec<u32>, times: &[i64], runs: &[Stretch]) {
        let mut places = Vec::with_capacity(times.len());
        for run in runs {
            let held = &*self.pieces[run.array];
            places.extend(run.rows.clone().map(|row| (held, row)));
        }
        let place = |index: &u32| places[*index as usize];
        let is_tied = |a: &u32, b: &u32| times[*a as usize] == times[*b as usize];

        for instant in order.chunk_by_mut(is_tied).filter(|rows| rows.len() > 1) {
            let first = &place(&instant[0]).0.piece;
            if !instant.iter().all(|index| place(index).0.piece.shares_source(first)) {
                instant.sort_by_key(|index| {
                    let (held, row) = place(index);
                    (held.tags(row), held.piece.arrival(row))
                });
            }
        }

        if self.replace {
            let tags = |index: &u32| place(index).0.tags(place(index).1);
            order.dedup_by(|later, kept| {
                let replaces = is_tied(later, kept) && tags(later) == tags(kept);
                if replaces {
                    *kept = *later;
                }
                replaces
            });
        }
    }
}

/// Adds `head` to `heads`, which are in order. On a shared clock runs take strict turns, so it mostly goes last.
fn queue_up<'a>(heads: &mut VecDeque<Head<'a>>, head: Head<'a>) {
    let is_earlier = |other: &Head| other.compare(&head).is_lt();
    let place = if heads.back().is_none_or(is_earlier) { heads.len() } else { heads.partition_point(is_earlier) };
    heads.insert(place, head);
}

impl Head<'_> {
    /// The order of their first rows.
    fn compare(&self, other: &Self) -> Ordering {
        let tie = || self.held.break_tie(self.run.rows.start, other.held, other.run.rows.start);
        self.time.cmp(&other.time).then_with(tie)
    }
}
