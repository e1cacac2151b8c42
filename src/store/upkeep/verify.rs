//! Reading every byte of a store that matters.

use std::path::Path;
use std::sync::Arc;

use super::rebuild::rebuild;
use super::report::{Fault, Report};
use crate::error::{Error, Result};
use crate::segment::GroupReader;
use crate::segment::disk::{Disk, File};
use crate::store::catalog::{Contents, Definition, Entry};
use crate::store::folder::Folder;
use crate::store::handle::Store;
use crate::store::lock::Lock;
use crate::store::read::{Location, Reader};
use crate::store::rows::Rows;
use crate::store::time::Span;
use crate::store::{interrupt, threads};

/// A damaged segment.
pub(super) struct Damage {
    pub fault: Fault,
    /// The row groups that can still be read.
    pub sound: Vec<usize>,
}

impl Store {
    /// Decodes every chunk of the store at `path`, and reports each damaged file with the times that it held.
    ///
    /// It changes nothing, and may run beside a writer. Damage is not an error here: see [`Report::faults`].
    pub fn verify(path: impl AsRef<Path>) -> Result<Report> {
        Self::verify_on(Disk::default(), path.as_ref())
    }

    pub(in crate::store) fn verify_on(disk: Disk, path: &Path) -> Result<Report> {
        let reader = Reader::new(Folder::new(disk, path)?);
        let (folder, mut report) = (&reader.folder, Report::default());
        // What is no store is refused before its folder of segments is looked for.
        reader.manifest().map(drop).or_else(|error| Fault::new(error).map(drop))?;
        let _keep = Lock::keep_segments(folder).map(Some).or_else(|error| Fault::new(error).map(|_| None))?;
        let manifest = match reader.view() {
            Ok(view) => {
                report.rows += view.recent.iter().map(|recent| recent.rows.len() as u64).sum::<u64>();
                view.manifest
            }
            Err(error) => {
                report.faults.push(Fault::new(error)?);
                reader.manifest().or_else(|_| rebuild(folder, None, &mut report.faults).map(Arc::new))?
            }
        };
        for table in &manifest.tables {
            for entry in &table.segments {
                interrupt::check()?;
                let damage = examine(folder, &table.definition, entry)?;
                report.count(entry, damage.map(|damage| damage.fault));
            }
        }
        Ok(report)
    }
}

impl Report {
    pub(super) fn count(&mut self, entry: &Entry, fault: Option<Fault>) {
        self.segments += usize::from(fault.is_none());
        self.rows += entry.rows.saturating_sub(fault.as_ref().and_then(|fault| fault.rows_lost).unwrap_or(0));
        self.faults.extend(fault);
    }
}

/// Decodes all of a segment.
pub(super) fn examine(folder: &Folder, table: &Definition, entry: &Entry) -> Result<Option<Damage>> {
    let open = |file: Arc<File>| Ok((Contents::of(entry, &file)?, file));
    let (contents, file) = match Location::of(folder, entry).file().and_then(open) {
        Ok(opened) => opened,
        Err(error) => {
            let fault = Fault::new(error)?.losing(table, entry.span, entry.rows);
            return Ok(Some(Damage { fault, sound: Vec::new() }));
        }
    };
    let check = |group| read_group(&contents, &file, group).err().map(Fault::new).transpose();
    let faults = threads::map(contents.groups.len(), entry.weight() / 8, check)?;
    let (sound, lost): (Vec<_>, Vec<_>) = (0..faults.len()).partition(|&group| faults[group].is_none());
    let Some(fault) = faults.into_iter().flatten().next() else { return Ok(None) };
    let span = lost.iter().fold(Span::EMPTY, |span, &group| span.union(contents.spans[group]));
    let rows = lost.iter().map(|&group| contents.groups[group].rows as u64).sum();
    Ok(Some(Damage { fault: fault.losing(&contents.label.definition, span, rows), sound }))
}

/// Decodes a row group, in the columns that it was written with.
pub(super) fn read_group(contents: &Contents, file: &File, group: usize) -> Result<Rows> {
    let rows = Rows(GroupReader::all(file, &contents.groups[group], &contents.types, &contents.context)?);
    if Span::of(rows.times()) == contents.spans[group] {
        return Ok(rows);
    }
    Err(Error::damaged(file.path(), "a row group's times are not those in its footer"))
}
