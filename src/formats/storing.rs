//! The sink that puts an input's rows in a store: a file's in one load, and a live feed's as they come.

use std::collections::HashMap;

use super::error::Result;
use super::ingest::{IngestOptions, IngestSummary};
use super::input::Stored;
use super::options::ReadOptions;
use super::repeats::Repeats;
use super::report::{ReadReport, Rows, Sink};
use crate::{Load, Store, Table, TableOptions};

pub(super) struct Storing<'a> {
    store: &'a Store,
    options: &'a IngestOptions,
    /// For rows that name no table.
    pub table: Option<String>,
    load: Option<Load>,
    /// The tables that have been set up.
    known: HashMap<String, Target>,
    repeats: Repeats<'a>,
    /// `Some` if the input is a live feed.
    pub live_rows: Option<u64>,
    /// The rows of a live feed that were too old to store.
    expired_rows: u64,
}

/// A table that rows go to.
struct Target {
    /// Those that it was set up with.
    tags: Vec<String>,
    /// For a live feed, the handle to append through, if appends are coded as the options ask.
    appender: Option<Table>,
}

impl<'a> Storing<'a> {
    pub(super) fn new(store: &'a Store, options: &'a IngestOptions, table: Option<String>) -> Self {
        Self {
            store,
            options,
            table,
            load: None,
            known: HashMap::new(),
            repeats: Repeats::new(Some(store), options),
            live_rows: None,
            expired_rows: 0,
        }
    }

    /// Commits a file, and adds to its `report` what storing it showed.
    pub(super) fn finish(mut self, mut report: ReadReport) -> Result<IngestSummary> {
        if let Some((load, file)) = self.load.as_mut().zip(self.repeats.file) {
            load.remember(file, self.options.once);
        }
        let stored = self.load.map(Load::commit).transpose()?.unwrap_or_default();
        self.repeats.tell(&mut report);
        for table in self.repeats.taken_by().filter(|_| self.options.once) {
            report.tables.retain(|found| found.table.as_ref() != Some(table));
        }

        Ok(IngestSummary {
            report,
            is_repeat: self.repeats.taken_by().next().is_some(),
            expired_rows: self.expired_rows + stored.expired_rows,
            replaced_rows: stored.replaced_rows,
            bytes: stored.bytes,
            raw_bytes: stored.raw_bytes,
        })
    }

    fn table_options(&self, rows: &Rows) -> TableOptions {
        let schema = rows.batch.schema();
        let mut options = TableOptions::new(schema.field(0).name())
            .tags(&rows.tags)
            .codec(self.options.codec.clone().unwrap_or_default());
        options.on_duplicate = self.options.on_duplicate;
        options.codec.effort = self.options.effort.unwrap_or(options.codec.effort);
        let present = self.options.column_codecs.iter().filter(|(column, _)| schema.index_of(column).is_ok());
        present.fold(options, |options, (column, codec)| options.column_codec(column, codec.clone()))
    }

    fn load(&mut self) -> Result<&mut Load> {
        let mut load = match self.load.take() {
            Some(load) => return Ok(self.load.insert(load)),
            None => self.store.load()?,
        };
        if self.options.replace_range {
            load.replace_range();
        }
        if let Some(codec) = &self.options.codec {
            load.codec(codec.clone());
        }
        if let Some(effort) = self.options.effort {
            load.effort(effort);
        }
        for (column, codec) in &self.options.column_codecs {
            load.column_codec(column, codec.clone());
        }
        Ok(self.load.insert(load))
    }

    /// The handle that a live feed appends through, unless appends would not be coded as the options ask.
    fn appender(&self, name: &str) -> Result<Option<Table>> {
        let table = self.store.table(name)?;
        let stored = table.options()?;
        let same_codec = self.options.codec.as_ref().is_none_or(|codec| *codec == stored.codec);
        let same_columns =
            self.options.column_codecs.iter().all(|(column, codec)| stored.column_codecs.get(column) == Some(codec));
        let same_effort = self.options.effort.is_none_or(|effort| effort == stored.codec.effort);
        Ok((same_codec && same_effort && same_columns).then_some(table))
    }

    /// Creates the table of `rows` if need be, or gives it their tags, with the next commit.
    fn set_up(&mut self, name: &str, rows: &Rows) -> Result<()> {
        let options = self.table_options(rows);
        self.load()?.table_or_create(name, &rows.batch.schema(), options)?;
        self.known.insert(name.into(), Target { tags: rows.tags.clone(), appender: None });
        Ok(())
    }

    /// Commits rows of a live feed.
    fn commit_now(&mut self, name: &str, rows: &Rows) -> Result<()> {
        let (stored, expired) = match self.known.get(name).and_then(|target| target.appender.as_ref()) {
            Some(table) => table.append_counted(&rows.batch).map(|summary| (summary.rows, summary.expired_rows))?,
            None => {
                self.load()?.append(name, &rows.batch)?;
                let summary = self.load.take().map(Load::commit).transpose()?.unwrap_or_default();
                let appender = self.appender(name)?;
                self.known.entry(name.into()).and_modify(|target| target.appender = appender);
                (summary.rows, summary.expired_rows)
            }
        };

        if expired > 0 && self.expired_rows == 0 {
            // A feed may never end, so its summary is too late to tell.
            log::warn!("rows of the feed are older than their table's retention, and are not stored");
        }
        self.expired_rows += expired;
        self.live_rows = self.live_rows.map(|count| count + stored);
        Ok(())
    }
}

impl Sink for Storing<'_> {
    fn needs_a_file(&self) -> bool {
        self.options.once || self.options.replace_range
    }

    fn wants_file(&mut self, file: &Stored, options: &ReadOptions) -> Result<bool> {
        if !self.options.once {
            return Ok(true);
        }

        self.repeats.identify(file, options)?;
        // Line protocol may name other tables, each of which is asked when its rows come.
        match &self.table {
            Some(name) => Ok(!self.repeats.skips(name)?),
            None => Ok(true),
        }
    }

    fn has_read_file(&mut self, file: &Stored, options: &ReadOptions) -> Result<()> {
        self.repeats.identify(file, options)
    }

    fn expect_points(&mut self) {
        self.repeats.points.get_or_insert_default();
    }

    fn rows(&mut self, rows: Rows) -> Result<()> {
        let Some(name) = rows.table.clone().or_else(|| self.table.clone()) else {
            return Err(self.options.several_tables(&self.store.tables()?));
        };
        if self.repeats.skips(&name)? {
            return Ok(());
        }
        if self.known.get(&name).is_none_or(|target| target.tags != rows.tags) {
            self.set_up(&name, &rows)?;
        }

        let had_no_repeats = self.repeats.points.as_ref().is_some_and(|points| points.repeats == 0);
        self.repeats.add(&name, &rows)?;
        if self.live_rows.is_none() {
            return Ok(self.load()?.append(&name, &rows.batch)?);
        }

        // A feed may never end, so its summary is too late to tell.
        if let Some(note) = self.repeats.points.as_ref().filter(|_| had_no_repeats).and_then(|points| points.note()) {
            log::warn!("{}", note.spelled(self.options.interface()));
        }
        self.commit_now(&name, &rows)
    }

    fn restart(&mut self) -> Result<()> {
        self.load = None;
        self.known.clear();
        self.repeats.restart();
        Ok(())
    }

    fn follows_feed(&mut self) -> bool {
        self.live_rows.get_or_insert(0);
        true
    }
}
