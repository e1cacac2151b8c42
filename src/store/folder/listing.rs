//! Finding the store's numbered files. A name that the store would not have given is passed by.

use std::path::Path;

use super::{Folder, IDS_IN_SUBFOLDER, JOURNAL_SUFFIX, PAGES_SUFFIX, SEGMENT_SUFFIX, STAGED_SUFFIX};
use crate::error::Result;
use crate::store::catalog::{MOST_COUNTED, SegmentName};

impl Folder {
    /// The segments with ids from `first_id` on, ascending.
    pub(in crate::store) fn list_segments(&self, first_id: u64) -> Result<Vec<SegmentName>> {
        let top = self.disk.list(&self.segments())?;
        let flat = numbers(&top, SEGMENT_SUFFIX, 8);
        let mut found: Vec<_> = flat.into_iter().map(|id| SegmentName { id, is_flat: true }).collect();

        for number in numbers(&top, "", 5).into_iter().filter(|&number| number >= first_id / IDS_IN_SUBFOLDER) {
            let subfolder = self.subfolder(SegmentName { id: number.saturating_mul(IDS_IN_SUBFOLDER), is_flat: false });
            let ids = self.list_numbered(&subfolder, SEGMENT_SUFFIX)?;
            let in_place = ids.into_iter().filter(|id| id / IDS_IN_SUBFOLDER == number);
            found.extend(in_place.map(|id| SegmentName { id, is_flat: false }));
        }

        found.retain(|name| name.id >= first_id);
        found.sort_unstable();
        Ok(found)
    }

    /// The numbers of the journal's files, ascending.
    pub(in crate::store) fn list_journal(&self) -> Result<Vec<u64>> {
        self.list_numbered(&self.journal(), JOURNAL_SUFFIX)
    }

    /// The numbers of the files of pages, ascending.
    pub(in crate::store) fn list_pages(&self) -> Result<Vec<u64>> {
        self.list_numbered(&self.root, PAGES_SUFFIX)
    }

    /// Removes the segments that were never committed. They may be what filled the disk, so this comes first.
    pub(in crate::store) fn remove_staged(&self) -> Result<()> {
        let staged = numbers(&self.disk.list(&self.segments())?, STAGED_SUFFIX, 1);
        if !staged.is_empty() {
            log::info!("removing {} unfinished files from {}", staged.len(), self.segments().display());
        }
        staged.into_iter().try_for_each(|number| self.disk.remove(&self.staged(number)))
    }

    fn list_numbered(&self, folder: &Path, suffix: &str) -> Result<Vec<u64>> {
        Ok(numbers(&self.disk.list(folder)?, suffix, 8))
    }
}

/// The numbers, ascending, of those `names` that are one padded to `digits` and then `suffix`.
fn numbers(names: &[String], suffix: &str, digits: usize) -> Vec<u64> {
    let number = |name: &String| match name.strip_suffix(suffix)?.parse::<u64>() {
        Ok(number) if number < MOST_COUNTED && *name == format!("{number:0digits$}{suffix}") => Some(number),
        _ => None,
    };
    let mut numbers: Vec<_> = names.iter().filter_map(number).collect();
    numbers.sort_unstable();
    numbers
}
