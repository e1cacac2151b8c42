//! Reading every byte of a store that matters.

use std::collections::hash_map::Entry::Vacant;
use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::DataType;
use foldhash::HashMap;

use super::rebuild::rebuild;
use super::report::{Fault, Report};
use crate::error::{Error, Result};
use crate::segment::GroupReader;
use crate::segment::disk::{Disk, File};
use crate::segment::object::read_whole;
use crate::store::catalog::{Contents, Definition, Entry, Manifest, SegmentName};
use crate::store::folder::{Folder, Remote};
use crate::store::handle::Store;
use crate::store::journal::{self, Appends, Recovered};
use crate::store::lock::{Lock, WriterLock};
use crate::store::read::{Location, Reader, View};
use crate::store::rows::Rows;
use crate::store::time::Span;
use crate::store::{harmed, interrupt, threads};

/// A damaged segment.
pub(super) struct Damage {
    pub fault: Fault,
    /// The row groups of which some rows can still be read.
    pub readable: Vec<usize>,
}

impl Store {
    /// Decodes every chunk of the store at `path`, and reports each damaged file with the times that it held.
    ///
    /// It changes nothing, and may run beside a writer or on a URL. Damage is not an error here: see
    /// [`Report::faults`].
    pub fn verify(path: impl AsRef<Path>) -> Result<Report> {
        Self::verify_on(Disk::default(), path.as_ref())
    }

    pub(in crate::store) fn verify_on(disk: Disk, path: &Path) -> Result<Report> {
        let reader = Reader::new(Folder::to_read(disk, path)?);
        let (folder, mut report) = (&reader.folder, Report::default());
        if let Some(remote) = &folder.remote {
            return verify_remote(folder, &**remote);
        }
        // What is no store is refused before its folder of segments is looked for.
        unless_damaged(reader.manifest(), &mut Vec::new())?;
        let _keep = unless_damaged(Lock::keep_segments(folder), &mut Vec::new())?;

        let manifest = match unless_damaged(state_of(&reader), &mut report.faults)? {
            Some((manifest, mut recovered)) => {
                let manifest = match unless_damaged(with_all_pages(folder, &manifest), &mut report.faults)? {
                    Some(whole) => whole,
                    None => rebuild(folder, Some((*manifest).clone()), &mut report.faults)?,
                };
                report.examine_appends(folder, &manifest, &mut recovered, false)?;
                manifest
            }
            None => rebuild(folder, None, &mut report.faults)?,
        };

        report.examine_segments(folder, &manifest, |_, _, _| Ok(()))?;
        Ok(report)
    }
}

/// A store at a URL has no second copy of its catalog, so damage there ends the search.
fn verify_remote(folder: &Folder, remote: &dyn Remote) -> Result<Report> {
    let mut report = Report::default();
    let whole = remote.view().and_then(|View { manifest, recent }| Ok((manifest.flattened()?, recent)));

    if let Some((manifest, recent)) = unless_damaged(whole, &mut report.faults)? {
        let mut recovered = Recovered { commits: recent.since(0), ..Recovered::nothing(&manifest) };
        report.examine_appends(folder, &manifest, &mut recovered, false)?;
        report.examine_segments(folder, &manifest, |_, _, _| Ok(()))?;
    }
    Ok(report)
}

/// The manifest and the appends that follow it, as of one moment, also beside a writer.
fn state_of(reader: &Reader) -> Result<(Arc<Manifest>, Recovered)> {
    let folder = &reader.folder;
    loop {
        let manifest = reader.manifest()?;
        // The sled of a live writer of format 1 cannot be read.
        if !manifest.journal_open || (manifest.is_format_1 && WriterLock::is_held(folder)?) {
            return Ok((manifest.clone(), Recovered::nothing(&manifest)));
        }
        let recovered = journal::recover(folder, &manifest, false);
        if reader.manifest()?.journal == manifest.journal {
            return Ok((manifest, recovered?));
        }
    }
}

/// `manifest` with every page read and checked.
pub(super) fn with_all_pages(folder: &Folder, manifest: &Manifest) -> Result<Manifest> {
    let whole = manifest.flattened()?;
    // The end of the file may hold only pages that are no longer live, but the next commit builds on it.
    match folder.check_pages(manifest) {
        // A writer may have packed the pages since.
        Err(_) if folder.read_manifest()?.generation != manifest.generation => Ok(whole),
        checked => checked.map(|()| whole),
    }
}

/// The value of `result`, unless it tells of damage, which is added to `faults`.
pub(super) fn unless_damaged<T>(result: Result<T>, faults: &mut Vec<Fault>) -> Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) => {
            faults.push(Fault::new(error)?);
            Ok(None)
        }
    }
}

impl Report {
    /// Decodes the commits of `recovered`, and leaves in it those that are sound.
    ///
    /// A commit for no table is of one that was dropped, unless `may_lack_tables`.
    pub(super) fn examine_appends(
        &mut self,
        folder: &Folder,
        manifest: &Manifest,
        recovered: &mut Recovered,
        may_lack_tables: bool,
    ) -> Result<()> {
        self.faults.extend(recovered.fault.take().map(Fault::new).transpose()?);
        let tables = manifest.tables.all()?.into_iter().map(|table| &table.definition);
        let tables: HashMap<_, _> = tables.map(|table| (table.id, table)).collect();

        let mut rows_lost = 0;
        recovered.commits.retain(|commit| {
            let table = tables.get(&commit.table());
            let appends = table.map(|&table| Appends::new(folder, table.clone(), vec![commit.clone()]));
            let is_sound = appends.is_some_and(|appends| appends.decode(|_| true).is_ok());
            if is_sound {
                self.rows += commit.rows() as u64;
            } else if table.is_some() || may_lack_tables {
                rows_lost += commit.rows() as u64;
            }
            is_sound
        });

        if rows_lost > 0 {
            let reason = format!("{rows_lost} of the rows in it fit no table that is known");
            let fault = Fault::new(Error::damaged(&folder.journal_file(manifest.journal), reason))?;
            self.faults.push(Fault { rows_lost: Some(rows_lost), ..fault });
        }
        Ok(())
    }

    /// Decodes each segment of the tables and the snapshots once, and tells `on_damage` of those that are damaged.
    ///
    /// Only those of the tables count among the sound rows and segments.
    pub(super) fn examine_segments(
        &mut self,
        folder: &Folder,
        manifest: &Manifest,
        mut on_damage: impl FnMut(&Definition, &Entry, &Damage) -> Result<()>,
    ) -> Result<()> {
        let of_snapshots = manifest.snapshots_by_age()?.into_iter().map(|kept| (Some(&kept.name), &kept.tables));
        // For each segment that was examined, where its fault is.
        let mut examined = HashMap::<SegmentName, Option<usize>>::default();

        for (snapshot, tables) in [(None, &manifest.tables)].into_iter().chain(of_snapshots) {
            for table in tables.all()? {
                for entry in table.segments.all()? {
                    if let Vacant(unknown) = examined.entry(entry.name) {
                        interrupt::check()?;
                        let damage = examine(folder, &table.definition, entry)?;
                        damage.iter().try_for_each(|damage| on_damage(&table.definition, entry, damage))?;

                        let fault = damage.map(|damage| damage.fault);
                        if snapshot.is_none() {
                            self.count(entry, fault.as_ref());
                        }
                        unknown.insert(fault.as_ref().map(|_| self.faults.len()));
                        self.faults.extend(fault);
                    }

                    if let (Some(name), Some(place)) = (snapshot, examined[&entry.name]) {
                        self.faults[place].reason += &format!("; snapshot {name:?} has it");
                    }
                }
            }
        }
        Ok(())
    }

    fn count(&mut self, entry: &Entry, fault: Option<&Fault>) {
        self.segments += usize::from(fault.is_none());
        self.rows += entry.rows.saturating_sub(fault.and_then(|fault| fault.rows_lost).unwrap_or(0));
    }
}

/// Decodes all of a segment.
fn examine(folder: &Folder, table: &Definition, entry: &Entry) -> Result<Option<Damage>> {
    let open = |file: Arc<File>| Ok((Contents::of(entry, &file)?, file));
    let (contents, file) = match Location::of(folder, entry).file().map(read_whole).and_then(open) {
        Ok(opened) => opened,
        Err(error) => {
            let fault = Fault::new(error)?.losing(table, entry.span, entry.rows);
            return Ok(Some(Damage { fault, readable: Vec::new() }));
        }
    };
    let check = |group| examine_group(&contents, &file, group);
    let losses = threads::map(contents.groups.len(), entry.weight() / 8, check)?;

    let is_readable =
        |&group: &usize| losses[group].as_ref().is_none_or(|loss| loss.rows < contents.groups[group].rows);
    let readable = (0..losses.len()).filter(is_readable).collect();
    let harmed_groups = (0..losses.len()).filter(|&group| losses[group].is_some());
    let span = harmed_groups.fold(Span::EMPTY, |span, group| span.union(contents.spans[group]));
    let rows = losses.iter().flatten().map(|loss| loss.rows as u64).sum();

    let fault =
        losses.into_iter().flatten().next().map(|loss| loss.fault.losing(&contents.label.definition, span, rows));
    Ok(fault.map(|fault| Damage { fault, readable }))
}

/// What cannot be read of a row group.
struct Loss {
    fault: Fault,
    rows: usize,
}

fn examine_group(contents: &Contents, file: &File, group: usize) -> Result<Option<Loss>> {
    let Err(error) = read_group(contents, file, group, &contents.types) else { return Ok(None) };
    let fault = Fault::new(error)?;
    let saved = unless_damaged(sound_rows(contents, file, group), &mut Vec::new())?;
    Ok(Some(Loss { fault, rows: contents.groups[group].rows - saved.map_or(0, |rows| rows.len()) }))
}

/// The rows of a row group, less any whose text is not UTF-8, in the columns that it was written with.
pub(super) fn sound_rows(contents: &Contents, file: &File, group: usize) -> Result<Rows> {
    harmed::sound_rows(&read_group(contents, file, group, &harmed::lenient(&contents.types))?, &contents.types)
}

fn read_group(contents: &Contents, file: &File, group: usize, types: &[DataType]) -> Result<Rows> {
    let rows = Rows(GroupReader::all(file, &contents.groups[group], types, &contents.context)?);
    if Span::of(rows.times()) == contents.spans[group] {
        return Ok(rows);
    }
    Err(Error::damaged(file.path(), "a row group's times are not those in its footer"))
}
