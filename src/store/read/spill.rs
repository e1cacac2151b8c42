//! The temporary file of a merge that does not fit in memory.

use std::sync::Arc;

use arrow::array::UInt64Array;
use arrow::datatypes::DataType;

use super::ties::Origin;
use super::unit::{Place, Unit};
use crate::codec::Options;
use crate::codec::chunk::Context;
use crate::error::Result;
use crate::segment::disk::{Disk, File};
use crate::segment::{EncodedGroup, Group, GroupReader};
use crate::store::rows::Rows;
use crate::store::sort::Key;
use crate::store::threads;
use crate::store::time::Span;

/// Row groups are encoded and written this many at a time.
const GROUPS_PER_WRITE: usize = 32;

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

    /// Writes the rows that `keys` name, which are in their final order, as units of `unit_rows`.
    pub(super) fn write(
        &mut self,
        parts: &[Rows],
        origins: &[&Origin],
        keys: &[Key],
        unit_rows: usize,
    ) -> Result<Vec<Unit>> {
        let columns = parts.first().into_iter().flat_map(|part| &part.0);
        let types: Arc<[_]> = columns.map(|column| column.data_type().clone()).chain([DataType::UInt64]).collect();
        let options = vec![Options::hasty(); types.len()];
        let encode = |keys: &[Key]| {
            let mut rows = Rows::gather(parts, keys, types.len() - 1)?;
            let arrivals = keys.iter().map(|key| origins[key.part as usize].arrival(key.row));
            rows.0.push(Arc::new(UInt64Array::from_iter_values(arrivals)));
            Ok((EncodedGroup::new(&rows.0, &options, true)?, rows.weight()))
        };
        let (mut units, mut bytes) = (Vec::new(), Vec::new());
        for keys in keys.chunks(unit_rows * GROUPS_PER_WRITE) {
            let groups: Vec<_> = keys.chunks(unit_rows).collect();
            let encoded = threads::map(groups.len(), keys.len() * types.len(), |index| encode(groups[index]))?;
            for (keys, (group, weight)) in groups.into_iter().zip(encoded) {
                let group = group.lay_out(self.len, &mut bytes);
                let place = Place::Spilled(Arc::new(Spilled { file: self.file.clone(), group, types: types.clone() }));
                let span = Span { min: keys[0].time, max: keys[keys.len() - 1].time };
                units.push(Unit {
                    place,
                    span,
                    window: Span::ALL,
                    rows: keys.len(),
                    in_time_order: true,
                    weight,
                    source: 0,
                    rank: 0,
                });
            }
            self.file.write(self.len, &bytes)?;
            self.len += bytes.len() as u64;
            bytes.clear();
        }
        Ok(units)
    }
}

impl Spilled {
    pub(super) fn read(&self) -> Result<Rows> {
        GroupReader::all(&self.file, &self.group, &self.types, &Context::default()).map(Rows)
    }
}
