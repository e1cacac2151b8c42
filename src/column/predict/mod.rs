//! Predicts a column of numbers from earlier columns of its row group.
//!
//! Reading such a column means reading those too. So the default effort does it only where it saves much, from few
//! columns, and never from one that is predicted itself.

mod fit;
mod floats;
mod plan;
mod sample;
#[cfg(test)]
mod tests;

use arrow::array::ArrayRef;
pub(super) use plan::{Plan, plan};

use self::floats::floats;
use super::error::{Result, damaged};
use crate::codec::scratch::Buffer;
use crate::codec::simd::vectorised;
use crate::codec::wire::{Reader, put_varint};

/// The stored count is that of plain terms, plus this times that of products.
const PER_PRODUCT: usize = 32;

/// A weight times a column, or times the product of two. Columns go by their place in the row group.
#[derive(Clone, Copy, Debug)]
struct Term {
    column: usize,
    times: Option<usize>,
    weight: f32,
}

/// The terms whose sum is a column's guide, with the plain ones first.
pub(super) struct Terms(Vec<Term>);

impl Terms {
    /// The columns that the terms name, ascending.
    pub(super) fn columns(&self) -> Vec<usize> {
        let mut columns: Vec<_> = self.0.iter().flat_map(|term| [Some(term.column), term.times]).flatten().collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        debug_assert!(self.0.is_sorted_by_key(|term| term.times.is_some()));
        let count: usize = self.0.iter().map(|term| if term.times.is_some() { PER_PRODUCT } else { 1 }).sum();
        put_varint(out, count as u64);
        for term in &self.0 {
            put_varint(out, term.column as u64);
            if let Some(times) = term.times {
                put_varint(out, times as u64);
            }
            out.extend(term.weight.to_le_bytes());
        }
    }

    pub(super) fn read(reader: &mut Reader) -> Result<Self> {
        let count = reader.count(PER_PRODUCT * PER_PRODUCT - 1)?;
        let plain = count % PER_PRODUCT;

        let mut terms = Vec::new();
        for index in 0..plain + count / PER_PRODUCT {
            let column = reader.count(usize::MAX)?;
            let times = (index >= plain).then(|| reader.count(usize::MAX)).transpose()?;
            let weight = f32::from_le_bytes([reader.byte()?, reader.byte()?, reader.byte()?, reader.byte()?]);
            terms.push(Term { column, times, weight });
        }
        Ok(Self(terms))
    }

    /// The sum for each row. `references` are the arrays of [`columns`](Self::columns), in that order.
    pub(super) fn guide(&self, references: &[ArrayRef], rows: usize) -> Result<Buffer<f64>> {
        let columns = self.columns();
        let sources = references.iter().map(|array| floats(array).filter(|floats| floats.len() == rows));
        let sources = sources.collect::<Option<Vec<_>>>().filter(|sources| sources.len() == columns.len());
        let sources = sources.ok_or_else(|| damaged("a column is predicted from one that holds no numbers or text"))?;
        let source = |column: usize| &sources[columns.partition_point(|&other| other < column)][..];

        let mut guide = Buffer::<f64>::zeroed(rows);
        for term in &self.0 {
            let (weight, first) = (f64::from(term.weight), source(term.column));
            vectorised!(|_| match term.times.map(source) {
                None => guide.iter_mut().zip(first).for_each(|(sum, float)| *sum += weight * float),
                Some(second) => {
                    for (sum, (float, times)) in guide.iter_mut().zip(first.iter().zip(second)) {
                        *sum += weight * (float * times);
                    }
                }
            });
        }
        Ok(guide)
    }
}
