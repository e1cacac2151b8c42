//! What a store holds, and in how many bytes.

use std::collections::BTreeMap;

use arrow::datatypes::DataType;

use super::catalog::{Contents, TableOptions};
use super::handle::Store;
use super::read::{Keep, Source, fetch};
use super::rollup::RollupInfo;
use super::rows::Rows;
use super::table::Table;
use super::time::Span;
use super::upkeep::SnapshotInfo;
use crate::column;
use crate::error::{Error, Result};
use crate::segment::disk::File;
use crate::segment::object::read_ahead;

/// Naming a chunk's codec takes reading it, so a large table has only about this many of its row groups looked at.
const DESCRIBED_GROUPS: usize = 256;

/// A summary of a store.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoreInfo {
    /// The size of the manifest, its pages and the segments.
    pub bytes: u64,
    /// The tables, by name.
    pub tables: Vec<TableInfo>,
    /// The named snapshots, oldest first. What only they have is not counted in `bytes`.
    pub snapshots: Vec<SnapshotInfo>,
}

/// A summary of a table.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TableInfo {
    /// The table's name.
    pub name: String,
    /// The rows that are stored. Those that are replaced or expired count until compaction frees them.
    pub rows: u64,
    /// How many of those are not yet in a segment. They count in no size.
    pub recent_rows: u64,
    /// The number of segments.
    pub segments: usize,
    /// The size of the segments.
    pub bytes: u64,
    /// The size of their rows in Arrow.
    pub raw_bytes: u64,
    /// The first and the last time, in the time column's unit.
    pub time_range: Option<(i64, i64)>,
    /// The table's options.
    pub options: TableOptions,
    /// The columns, the time first.
    pub columns: Vec<ColumnInfo>,
    /// What it holds, if it is a rollup.
    pub rollup: Option<RollupInfo>,
}

/// A summary of a column.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ColumnInfo {
    /// The column's name.
    pub name: String,
    /// The type that it is scanned as.
    pub data_type: DataType,
    /// The rows in which it is null.
    pub nulls: u64,
    /// The size of its chunks.
    pub bytes: u64,
    /// The size of their values in Arrow.
    pub raw_bytes: u64,
    /// How its chunks are coded, with the number of each kind, the commonest first. Of a table with more than 256 row
    /// groups, this counts an even sample.
    pub codecs: Vec<(String, u64)>,
}

impl Store {
    /// Summarises every table.
    pub fn info(&self) -> Result<StoreInfo> {
        let manifest = self.manifest()?;
        let mut tables = Vec::new();
        for state in manifest.tables.all()? {
            match Table::new(self.clone(), state.definition.clone()).info() {
                Err(Error::NoSuchTable { .. }) => {}
                info => tables.push(info?),
            }
        }

        let catalog_bytes = manifest.encode().len() as u64 + manifest.pages.map_or(0, |extent| extent.len);
        Ok(StoreInfo {
            bytes: catalog_bytes + tables.iter().map(|table| table.bytes).sum::<u64>(),
            tables,
            snapshots: self.snapshots()?,
        })
    }
}

impl Table {
    /// Summarises the table, from its footers and a sample of its chunks.
    pub fn info(&self) -> Result<TableInfo> {
        let (mut snapshot, view) = self.snapshot(Keep::Briefly, |_| Ok(Span::ALL))?;
        let span = snapshot.sources.iter().map(Source::span).reduce(Span::union);
        // A rollup has a segment on both sides of buckets that are being redone.
        snapshot
            .sources
            .dedup_by(|a, b| matches!((a, b), (Source::Segment(a, _), Source::Segment(b, _)) if a.name == b.name));

        let table = &snapshot.table;
        let column = |(name, data_type): (&String, &DataType)| ColumnInfo {
            name: name.clone(),
            data_type: data_type.clone(),
            nulls: 0,
            bytes: 0,
            raw_bytes: 0,
            codecs: Vec::new(),
        };
        let mut info = TableInfo {
            name: table.name.clone(),
            rows: 0,
            recent_rows: 0,
            segments: 0,
            bytes: 0,
            raw_bytes: 0,
            time_range: span.map(|span| (span.min, span.max)),
            options: table.options(),
            columns: table.names().zip(table.types()).map(column).collect(),
            rollup: RollupInfo::of(view.manifest.table(table)?)?,
        };
        let chunks = |source: &Source| if let Source::Segment(entry, _) = source { entry.chunks as usize } else { 0 };
        let groups = snapshot.sources.iter().map(chunks).sum::<usize>() / table.columns.len();
        let mut sampled = (0..groups.div_ceil(DESCRIBED_GROUPS).max(1)).cycle().map(|turn| turn == 0);
        let mut codecs = vec![BTreeMap::<String, u64>::new(); table.columns.len()];
        let mut samples = Vec::new();
        let mut reads = Vec::new();

        fetch::footers(&snapshot.sources)?;
        for source in &snapshot.sources {
            let (entry, location) = match source {
                Source::Segment(entry, location) => (entry, location),
                Source::Recent(appends) => {
                    appends.decode(|_| true)?.iter().for_each(|rows| info.add_recent(rows));
                    continue;
                }
            };
            let contents = Contents::of(entry, &*location.file()?)?;
            let places = table.places_in(&contents.label.definition, &entry.columns);
            info.add_segment(&contents, &places);
            (info.bytes, info.raw_bytes) = (info.bytes + entry.seal.file_len, info.raw_bytes + entry.raw_bytes);
            for group in (0..contents.groups.len()).filter(|_| sampled.next() == Some(true)) {
                let chunks = places.iter().flatten().map(|&place| contents.groups[group].chunks[place].range());
                reads.extend(location.remote().map(|file| (file.clone(), chunks.collect())));
                samples.push((location, contents.clone(), places.clone(), group));
            }
        }

        // The segments are all remote, or none is.
        let mut fetched = read_ahead(reads, false).into_iter();
        for (location, contents, places, group) in samples {
            let file = fetched.next().map_or_else(|| location.file(), Ok)?;
            for (counts, place) in codecs.iter_mut().zip(places).filter_map(|(counts, place)| Some((counts, place?))) {
                *counts.entry(describe(&contents, &file, group, place)?).or_default() += 1;
            }
        }
        for (column, counts) in info.columns.iter_mut().zip(codecs) {
            column.codecs = counts.into_iter().collect();
            column.codecs.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        }
        Ok(info)
    }
}

impl TableInfo {
    fn add_recent(&mut self, rows: &Rows) {
        self.rows += rows.len() as u64;
        self.recent_rows += rows.len() as u64;
        self.columns
            .iter_mut()
            .zip(&rows.0)
            .for_each(|(column, array)| column.nulls += array.logical_null_count() as u64);
    }

    fn add_segment(&mut self, contents: &Contents, places: &[Option<usize>]) {
        let rows = contents.rows();
        let raw_bytes: Vec<_> = contents.label.raw_bytes(rows).collect();
        self.rows += rows;
        self.segments += 1;
        for (column, place) in self.columns.iter_mut().zip(places) {
            let Some(place) = *place else {
                column.nulls += rows;
                continue;
            };
            column.raw_bytes += raw_bytes[place];
            for chunk in contents.groups.iter().map(|group| &group.chunks[place]) {
                column.bytes += chunk.len as u64;
                column.nulls += chunk.stats.null_count as u64;
            }
        }
    }
}

fn describe(contents: &Contents, file: &File, group: usize, column: usize) -> Result<String> {
    let group = &contents.groups[group];
    column::describe(&group.read_chunk(file, column)?, &contents.types[column], group.rows)
        .map_err(|error| Error::damaged(file.path(), error))
}
