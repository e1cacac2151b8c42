//! The times that divide a scan's rows into equal shares.

use super::plan::Plan;
use crate::error::Result;
use crate::store::rows::times;
use crate::store::threads;
use crate::store::time::Span;

/// The rows of a share are counted in about this many steps.
const STEPS: usize = 64;
/// The times of this many units are read at once.
const WAVE: usize = 256;

/// Up to `shares - 1` rising times inside `span`, each of which starts a share.
pub(super) fn cuts(plan: &Plan, span: Span, shares: usize) -> Result<Vec<i64>> {
    let units = plan.units();
    let step = (units.iter().map(|unit| unit.rows).sum::<usize>() / shares.saturating_mul(STEPS)).max(1);
    let mut source_rows = vec![0; units.last().map_or(0, |unit| unit.source + 1)];
    units.iter().for_each(|unit| source_rows[unit.source] += unit.rows);

    // Where a whole segment is small beside a share, it does not matter how its rows are spread.
    let is_small = |&index: &usize| source_rows[units[index].source] <= step * STEPS / 8;
    let (small, large): (Vec<_>, Vec<_>) = (0..units.len()).partition(is_small);

    // Pairs of a time and the rows that it stands for.
    let middle = |index: usize| {
        let Span { min, max } = units[index].span.intersection(span);
        (min.midpoint(max), units[index].rows)
    };
    let mut samples: Vec<_> = small.into_iter().map(middle).collect();

    for indexes in large.chunks(WAVE) {
        let wave = plan.wave(indexes, &[0]);
        let sample = |index: usize| {
            let step = step.min(units[indexes[index]].rows.div_ceil(STEPS));
            let sample = wave.with_part(index, |part| {
                let column = part.column(0)?;
                Ok(times(&column).chunks(step).map(|rows| (rows[rows.len() / 2], rows.len())).collect::<Vec<_>>())
            });
            sample.map(Option::unwrap_or_default)
        };
        samples.extend(threads::map(indexes.len(), step * STEPS, sample)?.concat());
    }
    samples.sort_unstable();

    let total = samples.iter().map(|&(_, rows)| rows as u128).sum::<u128>();
    let (mut cuts, mut before, mut current) = (Vec::new(), 0, 0);
    for instant in samples.chunk_by(|a, b| a.0 == b.0) {
        let share = before * shares as u128 / total;
        cuts.extend((share > current).then_some(instant[0].0));
        before += instant.iter().map(|&(_, rows)| rows as u128).sum::<u128>();
        current = share;
    }
    Ok(cuts)
}
