//! A cap on a table's size: its oldest rows expire while it takes more.

use std::slice;

use super::policy;
use crate::error::{Error, Result};
use crate::store::catalog::{Entry, TableState};
use crate::store::limits;
use crate::store::read::{Query, Source, Stream};
use crate::store::table::Table;
use crate::store::threads::apart;
use crate::store::time::Span;
use crate::store::write::{Draft, Writer};

/// A table that passes its cap is brought down by this share of it, so that not every commit has to rewrite a segment.
const SLACK: f64 = 0.125;
/// A segment's rows are weighed in about this many steps.
const STEPS: u64 = 256;

/// The bytes that go if the rows up to a time do, beside those that go for earlier times.
struct Share {
    time: i64,
    bytes: f64,
}

impl Share {
    fn of_whole(entry: &Entry) -> Self {
        Self { time: entry.span.max, bytes: entry.seal.file_len as f64 }
    }
}

impl Table {
    /// Caps the size of the table's segments, or with `None` lifts the cap.
    ///
    /// Whenever they take more, the writer expires the rows with the earliest times, until about seven eighths of the
    /// cap are left. The clock plays no part, so a row from the far future only stays for longest. Recent rows count
    /// once they are sealed. What only a snapshot has neither counts nor is freed. With a [rollup](Self::rollup), rows
    /// expire in whole buckets, so the table may stay over its cap by those of a bucket or two.
    ///
    /// If the disk has no room to rewrite a segment that loses only some rows, they are gone all the same, and the
    /// writer frees their space later.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] for a cap of under [`limits::SMALLEST_CAP`] bytes.
    pub fn set_max_bytes(&self, max_bytes: Option<u64>) -> Result<()> {
        limits::check_max_bytes(max_bytes)?;
        let writer = self.store.writer()?;
        let _turn = writer.begin_upkeep()?;
        if max_bytes.is_some() {
            // A disk that is too full for this must not keep a cap from making room.
            writer.attempt("sealing the recent rows", || writer.checkpoint());
        }

        let state = writer.manifest()?.table(&self.known)?.clone();
        let table = &state.definition;
        let kept = writer.times_within(&state, max_bytes)?;
        let configure = |draft: &mut Draft| draft.configure(table, |table| table.max_bytes = max_bytes);
        writer.clip_with(&writer.exclude_appends(), table, kept, configure)?;

        writer.attempt(format_args!("freeing expired rows of table {:?}", table.name), || writer.free_expired(table));
        Ok(())
    }
}

impl Writer {
    /// Takes the oldest rows out of a table that is over its cap. The caller holds the upkeep lock.
    pub(super) fn enforce_cap(&self, state: &TableState) -> Result<()> {
        let table = &state.definition;
        let kept = self.times_within(state, table.max_bytes)?;
        if kept != Span::ALL {
            self.clip_with(&self.exclude_appends(), table, kept, |_| Ok(()))?;
            log::info!("expired the oldest rows of table {:?}, which had passed its cap", table.name);
        }
        Ok(())
    }

    /// The times of the rows that a table keeps under `cap`.
    fn times_within(&self, state: &TableState, cap: Option<u64>) -> Result<Span> {
        let bytes = state.segments.summary().map_or(0, |covered| covered.bytes);
        let Some(cap) = cap.filter(|&cap| bytes > cap) else { return Ok(Span::ALL) };

        // Rows that were clipped off are as good as freed.
        let mut bytes = bytes as f64;
        for entry in state.segments.entries(|covered| covered.has_clipped)? {
            let left: f64 = self.shares(state, &entry)?.iter().map(|share| share.bytes).sum();
            bytes -= entry.seal.file_len as f64 - left;
        }
        if bytes <= cap as f64 {
            return Ok(Span::ALL);
        }

        let last_lost = self.last_time_to_free(state, bytes - cap as f64 * (1.0 - SLACK))?;
        let kept = self.sparing_rollups(state, Span::after(last_lost))?;
        let loses_rows = state.segments.summary().is_some_and(|covered| !kept.covers(covered.span));
        Ok(if loses_rows { kept } else { Span::ALL })
    }

    /// The earliest time such that the rows up to it take about `excess` bytes.
    fn last_time_to_free(&self, state: &TableState, excess: f64) -> Result<i64> {
        // The segments that end by some time would be enough alone, so those that start after it need not be read.
        let unclipped = state.segments.all()?.into_iter().filter(|entry| !entry.is_clipped);
        let bound = time_to_reach(unclipped.map(Share::of_whole).collect(), excess);

        let mut shares = Vec::new();
        for entry in state.segments.entries(|covered| covered.span.min <= bound)? {
            shares.extend(self.shares(state, &entry)?);
        }
        Ok(time_to_reach(shares, excess).min(bound))
    }

    /// How the bytes of a segment's rows are spread over time.
    fn shares(&self, state: &TableState, entry: &Entry) -> Result<Vec<Share>> {
        let query = Query { columns: vec![0], ..Query::raw(state.definition.clone()) };
        let stream = Stream::new(query, Source::segments(&self.folder, slice::from_ref(entry)));
        let read = || stream.map(|rows| Ok(rows?.times().to_vec())).collect::<Result<Vec<_>>>();

        let mut times = match apart(entry.weight(), read).map_err(Error::or_unreadable) {
            // A segment that cannot be read cannot be trimmed either, and goes whole when its last row would.
            Err(Error::Damaged { .. }) => return Ok(vec![Share::of_whole(entry)]),
            Ok(_) if policy::is_damaged(entry) => return Ok(vec![Share::of_whole(entry)]),
            times => times?.concat(),
        };
        times.sort_unstable();

        let row_bytes = entry.seal.file_len as f64 / entry.rows.max(1) as f64;
        let steps = times.chunks((entry.rows / STEPS).max(1) as usize);
        // By its first row, so that a stray one at the end of a step cannot take all the others with it.
        Ok(steps.map(|step| Share { time: step[0], bytes: step.len() as f64 * row_bytes }).collect())
    }
}

/// The first time by which `shares` add up to `bytes`, or the last of all times if they never do.
fn time_to_reach(mut shares: Vec<Share>, mut bytes: f64) -> i64 {
    shares.sort_unstable_by_key(|share| share.time);
    let is_enough = |share: &&Share| {
        bytes -= share.bytes;
        bytes <= 0.0
    };
    shares.iter().find(is_enough).map_or(i64::MAX, |share| share.time)
}
