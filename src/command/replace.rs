//! Writes a file so that neither a failure nor a loss of power leaves half of one.

use std::fs::File;
use std::io;
use std::path::Path;

use super::failure::Failure;

/// Writes beside `path` and then renames, so that an earlier file stays as it was until the new one is on the disk.
pub(super) fn write_file<T>(path: &Path, write: impl FnOnce(&File) -> Result<T, Failure>) -> Result<T, Failure> {
    write_with(path, write, File::sync_all)
}

/// The same, with a `sync` that a test can watch.
fn write_with<T>(
    path: &Path,
    write: impl FnOnce(&File) -> Result<T, Failure>,
    mut sync: impl FnMut(&File) -> io::Result<()>,
) -> Result<T, Failure> {
    let name = path.display();
    let failed = |error: io::Error| Failure::Error(format!("cannot write {name}: {}; check the path", error.kind()));
    let unsynced = |error| Failure::Error(format!("cannot sync {name}: {error}; check the disk, and write it again"));

    // A device, a pipe or a link must stay what it is.
    let earlier = path.symlink_metadata().ok();
    if earlier.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        let file = File::create(path).map_err(failed)?;
        let written = write(&file)?;
        if file.metadata().map_err(failed)?.is_file() {
            sync(&file).map_err(unsynced)?;
        }
        return Ok(written);
    }

    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft =
        tempfile::Builder::new().prefix(".habstore-").make_in(folder, |path| File::create_new(path)).map_err(failed)?;
    if let Some(earlier) = earlier {
        draft.as_file().set_permissions(earlier.permissions()).map_err(failed)?;
    }
    let written = write(draft.as_file())?;

    // The new name could otherwise reach the disk before the bytes, and leave an empty file in place of both.
    sync(draft.as_file()).map_err(unsynced)?;
    draft.persist(path).map_err(|error| failed(error.error))?;

    match File::open(folder).and_then(|folder| sync(&folder)) {
        Err(error) if !cannot_sync_folders(&error) => Err(unsynced(error)),
        _ => Ok(written),
    }
}

/// A folder may take files but not be opened, and some file systems sync no folders. The file is whole all the same.
fn cannot_sync_folders(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), PermissionDenied | InvalidInput | Unsupported)
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::io::Write;

    use super::*;

    fn write_new(mut file: &File) -> Result<(), Failure> {
        Ok(file.write_all(b"newer")?)
    }

    #[test]
    fn the_file_is_synced_before_the_rename_and_its_folder_after() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();

        let mut syncs = Vec::new();
        let watch = |file: &File| {
            let synced = file.metadata()?;
            syncs.push((synced.is_file().then_some(synced.len()), fs::read_to_string(&path)?));
            Ok(())
        };
        assert!(write_with(&path, write_new, watch).is_ok());
        assert_eq!(syncs, [(Some(5), "old".to_owned()), (None, "newer".to_owned())]);
    }

    #[test]
    fn a_failed_sync_leaves_the_earlier_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();

        let outcome = write_with(&path, write_new, |_| Err(io::ErrorKind::StorageFull.into()));
        assert!(matches!(outcome, Err(Failure::Error(message)) if message.contains("cannot sync")));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
