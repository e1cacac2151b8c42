//! Which files of a folder hold data.

use std::fs::DirEntry;
use std::io;
use std::path::{Path, PathBuf};

use super::diagnostics::{Note, NoteKind, listed};
use super::error::{Error, Result};

/// How the names start that programs keep to themselves: hidden ones, the markers and unfinished work of a job that
/// writes a data set, and the lock of an open workbook.
const PRIVATE_STARTS: [char; 3] = ['.', '_', '~'];
/// What Windows leaves in folders.
const PRIVATE_NAMES: [&str; 2] = ["Thumbs.db", "desktop.ini"];

/// The files in a folder and its subfolders, by name.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Listing {
    /// The files to read.
    pub files: Vec<PathBuf>,
    /// The other entries, as paths inside the folder.
    left_out: Vec<PathBuf>,
}

impl Listing {
    /// Lists a folder. A file gives itself, whatever its name.
    pub fn of(path: &Path) -> Result<Self> {
        let mut listing = Self::default();
        if path.metadata().map_err(failed_in(path))?.is_dir() {
            listing.add_folder(path, Path::new(""))?;
        } else {
            listing.files.push(path.to_owned());
        }

        // The note has room for only some, and a folder may hide more rows than the checksum beside each file.
        listing.left_out.sort_by_cached_key(|entry| (!path.join(entry).is_dir(), is_hidden(entry)));
        Ok(listing)
    }

    /// Names what was left out, if anything was.
    pub fn note(&self) -> Option<Note> {
        let paths: Vec<_> = self.left_out.iter().map(|path| path.to_string_lossy()).collect();
        let paths = listed(paths.iter().map(AsRef::as_ref));
        let message = format!("left out of the folder: {paths}; to read one, give its own path");
        (!self.left_out.is_empty()).then(|| Note::new(NoteKind::Layout, message))
    }

    /// Adds the entries of `folder`, which lies at `inside` in the folder that is listed.
    fn add_folder(&mut self, folder: &Path, inside: &Path) -> Result<()> {
        let entries = folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let mut entries = entries.map_err(failed_in(folder))?;
        entries.sort_by_key(DirEntry::file_name);

        for entry in entries {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_private = is_private(&name);
            // This follows no link, as a link to a folder may be a loop.
            let is_folder = entry.file_type().map_err(failed_in(folder))?.is_dir();

            if !is_private && is_folder {
                self.add_folder(&entry.path(), &inside.join(name))?;
            } else if !is_private && entry.path().is_file() {
                self.files.push(entry.path());
            } else {
                self.left_out.push(inside.join(name));
            }
        }
        Ok(())
    }
}

/// Whether a file or a folder is one that programs keep to themselves.
pub(super) fn is_private(name: &str) -> bool {
    name.starts_with(PRIVATE_STARTS) || PRIVATE_NAMES.contains(&name)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn failed_in(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::from(error).in_input(&path.display().to_string())
}
