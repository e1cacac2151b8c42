//! Making a damaged store whole again, from what is sound.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;

use super::report::Report;
use super::restore::restore;
use super::verify::{Damage, sound_rows, unless_damaged};
use crate::error::{Error, Result};
use crate::store::catalog::{Contents, Definition, Entry, Lineage};
use crate::store::folder::Folder;
use crate::store::handle::Store;
use crate::store::lock::WriterLock;
use crate::store::options::StoreOptions;
use crate::store::read::Location;
use crate::store::sent;
use crate::store::threads::is_forked;
use crate::store::write::{Builder, Staged, Writer};

impl Store {
    /// Rebuilds the manifest, the index and the journal of the store at `path` from what is sound, and reports what was lost.
    ///
    /// Of a damaged segment, the row groups that are sound stay in the table and in its snapshots. Every damaged file
    /// is kept in the store's folder `damaged`. No writer may have the store open.
    pub fn repair(path: impl AsRef<Path>) -> Result<Report> {
        if is_forked() {
            return Err(Error::Forked);
        }
        let options = StoreOptions::new().auto_compact(false);
        let folder = Folder::new(options.disk.clone(), path.as_ref())?;
        // What is no store, or a newer one, is refused before the lock file is made.
        unless_damaged(folder.read_manifest(), &mut Vec::new())?;
        let held = WriterLock::take(&folder)?;
        folder.disk.create_folder(&folder.segments())?;
        folder.remove_staged()?;

        let mut report = Report::default();
        let (manifest, recovered) = restore(&folder, &mut report)?;
        let writer = Writer::new(folder.clone(), &options, held, manifest.clone())?;
        writer.resume(recovered)?;

        let mut salvaged = HashMap::default();
        report.examine_segments(&folder, &manifest, |table, entry, damage| {
            salvaged.insert(entry.name, salvage(&writer, table, entry, damage)?);
            Ok(())
        })?;

        // The copies come first, since the new manifest makes garbage of the files.
        for fault in &mut report.faults {
            fault.set_aside = set_aside(&folder, &fault.path)?;
            log::info!("repair found {fault}");
        }
        if !report.faults.is_empty() {
            // The next sync would take the rows that are lost here for deleted, and a remote may have the only copy.
            sent::forget(&folder)?;
        }
        writer.find_garbage(true)?;
        writer.checkpoint_with(&writer.exclude_appends(), |draft| {
            draft.manifest.journal_open = false;
            draft.mend(salvaged)?;
            if report.faults.is_empty() { Ok(()) } else { draft.redo_rollups() }
        })?;
        writer.close(false).map(|()| report)
    }
}

/// Writes the sound rows of a damaged segment anew, with the columns that it has. Snapshots may know it by other ones
/// than its `table` does.
fn salvage(writer: &Writer, table: &Definition, entry: &Entry, damage: &Damage) -> Result<Vec<Staged>> {
    if damage.readable.is_empty() {
        return Ok(Vec::new());
    }
    let file = Location::of(&writer.folder, entry).file()?;
    let contents = Contents::of(entry, &file)?;
    let id = entry.name.id;
    let earlier = &contents.label.lineage;
    let lineage = Lineage { arrival: earlier.arrival_of(id), commit: earlier.commit, replaces: vec![id] };
    let written = Arc::new(Definition { id: table.id, ..(*contents.label.definition).clone() });
    let mut builder = Builder::new(written, entry.overrides.clone(), lineage);

    for &group in &damage.readable {
        builder.push(writer, sound_rows(&contents, &file, group)?)?;
    }
    builder.finish(writer)
}

/// Gives a file a second name in the folder `damaged`, or copies it there. Returns `None` if it is missing.
fn set_aside(folder: &Folder, path: &Path) -> Result<Option<PathBuf>> {
    let disk = &folder.disk;
    let Some(file) = disk.open_if_present(path)? else { return Ok(None) };
    disk.create_folder(&folder.damaged())?;
    let name = path.strip_prefix(&folder.root).unwrap_or(path).to_string_lossy().replace('/', "-");
    let taken = disk.list(&folder.damaged())?;
    let mut names = [name.clone()].into_iter().chain((2..).map(|turn: u64| format!("{name}.{turn}")));
    let aside = folder.damaged().join(names.find(|name| !taken.contains(name)).unwrap_or_default());
    // A link takes no space and reads nothing, which suits a failing disk. Not every file system has links.
    if disk.link(path, &aside).is_err() {
        disk.write_synced(&aside, &file.read_all()?)?;
    }
    disk.sync_folder(&folder.damaged())?;
    disk.sync_folder(&folder.root).map(|()| Some(aside))
}
