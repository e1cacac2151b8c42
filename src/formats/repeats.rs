//! Telling a file, or a point of line protocol, that has come before.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};

use xxhash_rust::xxh3::Xxh3Default;

use super::error::{Result, shown};
use super::ingest::IngestOptions;
use super::input::Stored;
use super::options::ReadOptions;
use super::points::Points;
use super::report::{ReadReport, Rows};
use crate::store::{FileHash, interrupt};
use crate::{OnDuplicate, Store};

const READ_BYTES: usize = 256 << 10;

/// What an ingest, or its dry run, learns of the repeats in one input.
pub(super) struct Repeats<'a> {
    store: Option<&'a Store>,
    options: &'a IngestOptions,
    /// `Some` if the input is a file.
    pub file: Option<FileHash>,
    /// `Some` for line protocol.
    pub points: Option<Points>,
    /// By name, the tables that were asked about.
    tables: BTreeMap<String, Standing>,
}

/// A table as it was before the input.
#[derive(Clone, Copy)]
struct Standing {
    has_taken_file: bool,
    keeps_duplicates: bool,
}

impl<'a> Repeats<'a> {
    pub(super) fn new(store: Option<&'a Store>, options: &'a IngestOptions) -> Self {
        Self { store, options, file: None, points: None, tables: BTreeMap::new() }
    }

    /// Whether `table` is to get no rows, as it has taken the file before.
    pub(super) fn skips(&mut self, table: &str) -> Result<bool> {
        Ok(self.standing(table)?.has_taken_file && self.options.once)
    }

    /// Takes note of rows that go to `table`.
    pub(super) fn add(&mut self, table: &str, rows: &Rows) -> Result<()> {
        let keeps_duplicates = self.standing(table)?.keeps_duplicates;
        self.points.as_mut().filter(|_| keeps_duplicates).map_or(Ok(()), |points| points.add(table, rows))
    }

    /// Forgets the rows so far.
    pub(super) fn restart(&mut self) {
        self.points = self.points.take().map(|_| Points::default());
    }

    /// The tables that had taken the file before.
    pub(super) fn taken_by(&self) -> impl Iterator<Item = &String> {
        self.tables.iter().filter(|(_, standing)| standing.has_taken_file).map(|(name, _)| name)
    }

    pub(super) fn tell(&self, report: &mut ReadReport) {
        report.notes.extend(self.points.as_ref().and_then(Points::note));
        for table in self.taken_by() {
            let taken = format!("table {} has taken a file with the same bytes before", shown(table));
            if self.options.once {
                report.notes.push(format!("{taken}, so --once skips it"));
            } else {
                report.warnings.push(format!("{taken}, and takes it again; --once skips such a file"));
            }
        }
    }

    fn standing(&mut self, name: &str) -> Result<Standing> {
        if let Some(&standing) = self.tables.get(name) {
            return Ok(standing);
        }
        let table = self.store.map_or(Ok(None), |store| store.find_table(name))?;
        let rule = match &table {
            Some(table) => table.options()?.on_duplicate,
            None => self.options.on_duplicate,
        };

        let standing = Standing {
            has_taken_file: table.zip(self.file).map_or(Ok(false), |(table, file)| table.has_taken(file))?,
            keeps_duplicates: rule.unwrap_or_default() == OnDuplicate::Keep,
        };
        self.tables.insert(name.into(), standing);
        Ok(standing)
    }
}

/// The hash that a table remembers a file by. `docs/format/store.md` has its definition.
///
/// The same bytes give other rows from another sheet, or in another folder of a partitioned data set, so those
/// count too.
pub(super) fn hash_of(file: &Stored, options: &ReadOptions) -> Result<FileHash> {
    let mut hasher = Xxh3Default::new();
    let mut bytes = BufReader::with_capacity(READ_BYTES, file.bytes()?);
    while let block @ [_, ..] = bytes.fill_buf()? {
        interrupt::check()?;
        hasher.update(block);
        let len = block.len();
        bytes.consume(len);
    }

    for folder in &options.partitions {
        hasher.update(format!("\0{}={}", folder.key, folder.value.as_deref().unwrap_or_default()).as_bytes());
    }
    if let Some(sheet) = &options.sheet {
        hasher.update(format!("\0{sheet}").as_bytes());
    }
    Ok(FileHash(hasher.digest128().to_be_bytes()))
}
