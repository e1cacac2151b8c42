//! Telling a file, or a point of line protocol, that has come before.

use std::collections::BTreeMap;

use super::diagnostics::{Note, NoteKind, Setting, shown, wording};
use super::error::Result;
use super::ingest::IngestOptions;
use super::input::Stored;
use super::options::ReadOptions;
use super::points::Points;
use super::report::{ReadReport, Rows};
use crate::store::FileHash;
use crate::{OnDuplicate, Store};

/// What an ingest, or its dry run, learns of the repeats in one input.
pub(super) struct Repeats<'a> {
    store: Option<&'a Store>,
    options: &'a IngestOptions,
    /// `Some` for a file, once it is identified.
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

    /// Finds out which tables have taken `file` before. After its rows that costs nothing, as their read hashed it.
    pub(super) fn identify(&mut self, file: &Stored, options: &ReadOptions) -> Result<()> {
        if self.file.is_some() {
            return Ok(());
        }

        self.file = Some(hash_of(file, options)?);
        std::mem::take(&mut self.tables).keys().try_for_each(|table| self.standing(table).map(drop))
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
        report.diagnostics.extend(self.points.as_ref().and_then(Points::note));
        for table in self.taken_by() {
            let taken = format!("table {} has taken a file with the same bytes before", shown(table));
            report.diagnostics.push(if self.options.once {
                Note::new(NoteKind::Repeat, wording![taken, ", so ", Setting::Once.named(), " skips it"])
            } else {
                let message = wording![taken, ", and takes it again; ", Setting::Once, " skips such a file"];
                Note::new(NoteKind::Repeat, message).warning()
            });
        }
        report.word_for(self.options.interface());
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
/// The same bytes give other rows from another sheet or member, or in another folder of a partitioned data set, so
/// those count too.
fn hash_of(file: &Stored, options: &ReadOptions) -> Result<FileHash> {
    let mut hasher = file.hasher()?;
    for folder in &options.partitions {
        hasher.update(format!("\0{}={}", folder.key, folder.value.as_deref().unwrap_or_default()).as_bytes());
    }
    if let Some(sheet) = &options.sheet {
        hasher.update(format!("\0{sheet}").as_bytes());
    }
    if let Some(member) = &options.member {
        hasher.update(format!("\0/{member}").as_bytes());
    }
    Ok(FileHash(hasher.digest128().to_be_bytes()))
}
