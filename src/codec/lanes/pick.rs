//! Decoding a few of a node's values. The lanes stay side by side, which saves turning and summing them all.

use super::decode::{Decoder, SLOTS_LEN};
use super::{Header, MOST_LANES, decode, grid, in_lanes};
use crate::codec::error::Result;
use crate::codec::number::Narrow;
use crate::codec::scratch::Buffer;
use crate::codec::simd::vectorised;
use crate::codec::wire::Reader;

/// Like [`decode`], for only the values at the places `picks`.
pub(crate) fn pick(reader: &mut Reader, count: usize, picks: &[u32]) -> Result<Narrow> {
    let mut values = Buffer::new(picks.len());
    if Header::read(&mut reader.clone())?.order == 2 {
        let all = decode(reader, count)?;
        values.iter_mut().zip(picks).for_each(|(value, &place)| *value = all.values[place as usize]);
        return Ok(Narrow { values, ..all });
    }

    let Header { order, lanes, base, scale, step, filter } = Header::read(reader)?;
    let steps = count.div_ceil(lanes);
    let mut rows = Buffer::new(steps * lanes);
    let mut history = filter.history(lanes);
    let mut slots = Buffer::new(SLOTS_LEN);
    let mut totals = [0i32; MOST_LANES];
    let mut decoder = vectorised!(|s| Decoder::read(s, reader, lanes, &mut slots))?;
    in_lanes!(lanes, |s, LANES| {
        let mut sums = [0i32; LANES];
        for tile in grid::tiles(steps) {
            let rows = &mut rows[tile.start * LANES..tile.end * LANES];
            decoder.decode::<_, LANES>(s, rows);
            filter.run::<_, LANES, false>(s, &mut history, rows);
            if order == 1 {
                for row in rows.as_chunks_mut::<LANES>().0 {
                    for lane in 0..LANES {
                        sums[lane] = sums[lane].wrapping_add(row[lane]);
                    }
                    *row = sums;
                }
            }
        }
        totals[..LANES].copy_from_slice(&sums);
    });
    decoder.finish(reader)?;

    // A lane starts where the differences of those before it have led.
    let mut starts = totals;
    starts.iter_mut().fold(0i32, |start, total| start.wrapping_add(std::mem::replace(total, start)));
    let step = if order == 1 { step } else { 0 };
    for (value, &place) in values.iter_mut().zip(picks) {
        let lane = (place / steps as u32) as usize;
        let own = rows[(place as usize - lane * steps) * lanes + lane];
        *value = own.wrapping_add(starts[lane]).wrapping_add(step.wrapping_mul(place as i32));
    }
    Ok(Narrow { base, scale, values })
}
