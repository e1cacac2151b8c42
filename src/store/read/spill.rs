//! The temporary file of a merge that does not fit in memory.

use std::sync::Arc;

use arrow::datatypes::DataType;

use super::unit::{Place, Unit};
use crate::codec::Options;
use crate::codec::chunk::Context;
use crate::error::Result;
use crate::segment::disk::{Disk, File};
use crate::segment::{EncodedGroup, Group, GroupReader};
use crate::store::rows::Rows;
use crate::store::threads;
use crate::store::time::Span;

pub(super) struct Spill {
    file: Arc<File>,
    len: u64,
}

/// A row group in the file. Its last column is each row's place in the order of arrival.
pub(super) struct Spilled {
    file: Arc<File>,
    group: Group,
    types: Arc<[DataType]>,
}

impl Spill {
    pub(super) fn new() -> Result<Self> {
        Ok(Self { file: Arc::new(Disk::default().scratch()?), len: 0 })
    }

    /// Writes `rows`, which are in their final order and end in their arrivals, as units of `unit_rows`.
    pub(super) fn write(&mut self, rows: &Rows, unit_rows: usize) -> Result<Vec<Unit>> {
        let types: Arc<[_]> = rows.0.iter().map(|column| column.data_type().clone()).collect();
        let options = vec![Options::hasty(); types.len()];
        let starts = (0..rows.len()).step_by(unit_rows);
        let groups: Vec<_> = starts.map(|start| rows.slice(start..rows.len().min(start + unit_rows))).collect();
        let encode = |index: usize| EncodedGroup::new(&groups[index].0, &options, true);
        let encoded = threads::map(groups.len(), rows.len() * types.len(), encode)?;

        let mut units = Vec::new();
        let mut bytes = Vec::new();
        for (rows, group) in groups.iter().zip(encoded) {
            let group = group.lay_out(self.len, &mut bytes);
            units.push(Unit {
                place: Place::Spilled(Arc::new(Spilled { file: self.file.clone(), group, types: types.clone() })),
                span: Span { min: rows.times()[0], max: rows.times()[rows.len() - 1] },
                window: Span::ALL,
                file: None,
                rows: rows.len(),
                in_time_order: true,
                weight: rows.weight(),
                source: 0,
                rank: 0,
            });
        }

        self.file.write(self.len, &bytes)?;
        self.len += bytes.len() as u64;
        Ok(units)
    }
}

impl Spilled {
    pub(super) fn read(&self) -> Result<Rows> {
        GroupReader::all(&self.file, &self.group, &self.types, &Context::default()).map(Rows)
    }
}
