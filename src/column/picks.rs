//! Copying chosen rows of some arrays into a new one, at close to the speed of the memory.

use std::ops::Range;

use arrow::array::{Array, ArrayData, ArrayRef, BooleanBufferBuilder, UInt32Array, make_array};
use arrow::buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow::compute::concat;
use arrow::datatypes::{ArrowNativeType, DataType};
use arrow::error::ArrowError;
use bytemuck::Pod;

use super::{recycle, text};
use crate::codec::simd::append;

/// Consecutive rows of one of several arrays.
#[derive(Debug, Clone)]
pub(crate) struct Stretch {
    pub array: usize,
    pub rows: Range<usize>,
}

/// Which rows of some arrays make a new one, and in what order.
#[derive(Default)]
pub(crate) struct Picks {
    tiles: Vec<Tile>,
    len: usize,
    /// If arrays take many turns in the one tile: its stretches by array, each with the row that it goes to.
    by_array: Vec<(Stretch, usize)>,
}

/// Stretches that are joined, and are few enough rows to be shuffled within a cache.
struct Tile {
    stretches: Vec<Stretch>,
    /// The rows to take, counted through the stretches, if not all in their order.
    order: Option<Vec<u32>>,
}

impl Picks {
    /// The rows `order` of a single array of `len` rows.
    pub(crate) fn of_one(len: usize, order: Vec<u32>) -> Self {
        let mut picks = Self::default();
        picks.push(vec![Stretch { array: 0, rows: 0..len }], Some(order));
        picks
    }

    /// The rows of `turns`, which are from so many `arrays`.
    pub(crate) fn of_turns(turns: Vec<Stretch>, arrays: usize) -> Self {
        let mut picks = Self::default();
        if turns.len() > arrays {
            // The arrays are far from the cache and the new one is near, so it is the reads that should go in order.
            let mut lists = vec![Vec::new(); arrays];
            let mut row = 0;
            for turn in &turns {
                lists[turn.array].push((turn.clone(), row));
                row += turn.rows.len();
            }
            picks.by_array = lists.concat();
        }

        picks.push(turns, None);
        picks
    }

    /// Adds the rows of `stretches`, or with an `order` those of them that it names.
    pub(crate) fn push(&mut self, stretches: Vec<Stretch>, order: Option<Vec<u32>>) {
        debug_assert!(self.tiles.is_empty() || self.by_array.is_empty());
        let rows = count_rows(&stretches);
        assert!(
            order.as_ref().and_then(|order| order.iter().copied().max()).is_none_or(|last| (last as usize) < rows),
            "a pick is among its rows"
        );
        self.len += order.as_ref().map_or(rows, Vec::len);
        self.tiles.push(Tile { stretches, order });
    }

    /// Picks from `arrays`, which have one type. A single stretch is not copied.
    pub(crate) fn column(&self, arrays: &[ArrayData]) -> Result<ArrayRef, ArrowError> {
        let data_type = arrays[0].data_type();
        let is_one_stretch = matches!(&self.tiles[..], [Tile { stretches, order: None }] if stretches.len() == 1);
        let values = match data_type.primitive_width().filter(|_| !is_one_stretch) {
            Some(1) => self.buffer::<u8>(arrays),
            Some(2) => self.buffer::<u16>(arrays),
            Some(4) => self.buffer::<u32>(arrays),
            Some(8) => self.buffer::<u64>(arrays),
            _ => return self.of_any_type(arrays),
        };

        let data = ArrayData::builder(data_type.clone()).len(self.len).nulls(self.nulls(arrays));
        Ok(make_array(data.add_buffer(values).build()?))
    }

    /// Picks from numbers that count from `starts[array]` in each of `sources`, and counts them from zero.
    pub(crate) fn numbers(&self, sources: &[&[u32]], starts: &[u32]) -> Vec<u32> {
        self.values(sources, |array, values| values.iter_mut().for_each(|value| *value += starts[array]))
    }

    /// `adjust` is given copies of values, with the array that they are from.
    #[inline(always)]
    fn values<T: Pod>(&self, sources: &[&[T]], adjust: impl Fn(usize, &mut [T])) -> Vec<T> {
        // The sources are mostly far from the cache. The system's copy keeps more reads under way than a loop does.
        let join = |stretches: &[Stretch], out: &mut Vec<T>| {
            for Stretch { array, rows } in stretches {
                let start = out.len();
                out.extend_from_slice(&sources[*array][rows.clone()]);
                adjust(*array, &mut out[start..]);
            }
        };

        let mut out = recycle::vector(self.len);
        if !self.by_array.is_empty() {
            out.resize(self.len, T::zeroed());
            for (Stretch { array, rows }, start) in &self.by_array {
                let to = &mut out[*start..][..rows.len()];
                to.copy_from_slice(&sources[*array][rows.clone()]);
                adjust(*array, to);
            }
            return out;
        }

        let mut joined = Vec::new();
        for Tile { stretches, order } in &self.tiles {
            match (&stretches[..], order) {
                (_, None) => join(stretches, &mut out),
                ([Stretch { array, rows }], Some(order)) => {
                    let start = out.len();
                    gather(&sources[*array][rows.clone()], order, &mut out);
                    adjust(*array, &mut out[start..]);
                }
                (_, Some(order)) => {
                    joined.clear();
                    join(stretches, &mut joined);
                    gather(&joined, order, &mut out);
                }
            }
        }
        out
    }

    fn buffer<T: Pod + ArrowNativeType>(&self, arrays: &[ArrayData]) -> Buffer {
        let sources: Vec<_> = arrays.iter().map(|array| array.buffer::<T>(0)).collect();
        recycle::buffer(self.values(&sources, |_, _| ()))
    }

    fn nulls(&self, arrays: &[ArrayData]) -> Option<NullBuffer> {
        if arrays.iter().all(|array| array.null_count() == 0) {
            return None;
        }

        let mut valid = BooleanBufferBuilder::new(self.len);
        for Stretch { array, rows } in self.stretches() {
            match arrays[*array].nulls() {
                Some(nulls) => {
                    valid.append_packed_range(nulls.offset() + rows.start..nulls.offset() + rows.end, nulls.validity())
                }
                None => valid.append_n(rows.len(), true),
            }
        }
        let joined = valid.finish();
        Some(NullBuffer::new(self.order().map_or_else(|| joined.clone(), |order| take_bits(&joined, &order))))
    }

    fn of_any_type(&self, arrays: &[ArrayData]) -> Result<ArrayRef, ArrowError> {
        let slice = |Stretch { array, rows }: &Stretch| make_array(arrays[*array].slice(rows.start, rows.len()));
        let slices: Vec<_> = self.stretches().map(slice).collect();
        let joined = concat(&slices.iter().map(AsRef::as_ref).collect::<Vec<_>>())?;
        self.order().map_or_else(|| Ok(joined.clone()), |order| take(&joined, &order))
    }

    fn stretches(&self) -> impl Iterator<Item = &Stretch> {
        self.tiles.iter().flat_map(|tile| &tile.stretches)
    }

    /// The rows to take, counted through the stretches of all tiles, if not all in their order.
    fn order(&self) -> Option<Vec<u32>> {
        if self.tiles.iter().all(|tile| tile.order.is_none()) {
            return None;
        }

        let mut all = Vec::with_capacity(self.len);
        let mut start = 0;
        for Tile { stretches, order } in &self.tiles {
            let end = start + count_rows(stretches) as u32;
            match order {
                Some(order) => all.extend(order.iter().map(|row| start + row)),
                None => all.extend(start..end),
            }
            start = end;
        }
        Some(all)
    }
}

/// Appends the `rows` of `values`, which has them all.
#[inline(never)]
fn gather<T: Copy>(values: &[T], rows: &[u32], out: &mut Vec<T>) {
    let Some(last) = values.len().checked_sub(1) else { return };
    debug_assert!(rows.iter().all(|&row| row as usize <= last));
    // `Picks::push` has checked the rows, once for all columns. A bound in place of a check lets the loop be unrolled.
    append(out, rows.iter(), |&row| values[last.min(row as usize)]);
}

pub(crate) fn count_rows(stretches: &[Stretch]) -> usize {
    stretches.iter().map(|stretch| stretch.rows.len()).sum()
}

/// These `rows` of `array`, all of which are in it.
pub(crate) fn take(array: &dyn Array, rows: &[u32]) -> Result<ArrayRef, ArrowError> {
    if !matches!(array.data_type(), DataType::Utf8 | DataType::Binary) {
        return arrow::compute::take(array, &UInt32Array::from(rows.to_vec()), None);
    }

    let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
    let nulls = nulls.map(|nulls| NullBuffer::new(take_bits(nulls.inner(), rows)));
    text::take(array, rows, nulls).map_err(|error| ArrowError::ComputeError(error.to_string()))
}

fn take_bits(bits: &BooleanBuffer, rows: &[u32]) -> BooleanBuffer {
    BooleanBuffer::collect_bool(rows.len(), |index| bits.value(rows[index] as usize))
}
