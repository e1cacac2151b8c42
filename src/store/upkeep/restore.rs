//! The best catalog that `repair` can have, and the appends that follow it.

use super::rebuild::rebuild;
use super::report::{Fault, Report};
use super::verify::{unless_damaged, with_all_pages};
use crate::error::Result;
use crate::store::catalog::Manifest;
use crate::store::folder::Folder;
use crate::store::journal::{self, Opening, Recovered, SledRecords};

/// Returns a manifest that needs no pages, and the sound appends that follow it. The rest goes in `report`.
pub(super) fn restore(folder: &Folder, report: &mut Report) -> Result<(Manifest, Recovered)> {
    let mut faults = Vec::new();
    let own = unless_damaged(folder.read_manifest(), &mut faults)?;
    let whole = own.as_ref().map_or(Ok(None), |own| unless_damaged(with_all_pages(folder, own), &mut faults))?;

    // The sled of a store that was closed and is sound has nothing to add.
    let mut copy = None;
    if whole.as_ref().is_none_or(|manifest| manifest.journal_open) {
        copy = unless_damaged(SledRecords::read(folder, true)?.catalog(folder), &mut Vec::new())?;
    }
    let is_outdated = own.as_ref().zip(copy.as_ref()).is_some_and(|(own, copy)| copy.generation > own.generation);
    if is_outdated {
        faults = vec![Fault::new(journal::outdated(folder))?];
    }

    let mut is_rebuilt = false;
    let manifest = match whole.filter(|_| !is_outdated) {
        Some(whole) => whole,
        None => {
            is_rebuilt = true;
            let own = own.filter(|_| !is_outdated);
            let knows_its_journal = own.is_some();
            let (base, source) = best_base(folder, own, copy)?;
            faults.iter_mut().for_each(|fault| fault.reason += source);

            let mut manifest = rebuild(folder, base, &mut faults)?;
            if !knows_its_journal {
                find_journal(folder, &mut manifest)?;
            }
            manifest
        }
    };
    report.faults.extend(faults);

    let mut recovered = match manifest.journal_open {
        true => journal::recover(folder, &manifest, true)?,
        false => Recovered::nothing(&manifest),
    };
    report.examine_appends(folder, &manifest, &mut recovered, is_rebuilt)?;
    Ok((manifest, recovered))
}

/// What to rebuild from, given the store's `own` manifest with damaged pages and sled's `copy`, and the words for it.
fn best_base(
    folder: &Folder,
    own: Option<Manifest>,
    copy: Option<Manifest>,
) -> Result<(Option<Manifest>, &'static str)> {
    const FROM_SLED: &str = "; it is rebuilt from its copy in sled";
    Ok(match (own, copy) {
        (Some(own), Some(copy)) if copy.id == own.id && copy.needs_no_pages() => (Some(copy), FROM_SLED),
        (Some(own), _) => (
            Some(own),
            "; the tables and entries in its damaged pages are rebuilt from the segments, without any retention",
        ),
        (None, Some(mut copy)) => {
            // Without its pages, the segments make up for them.
            let _has_pages = folder.attach_pages(&mut copy)?;
            (Some(copy), FROM_SLED)
        }
        (None, None) => {
            (None, "; it is rebuilt from the segments, without empty tables, snapshots or any table's retention")
        }
    })
}

/// Points a rebuilt manifest at the appends that may follow it.
fn find_journal(folder: &Folder, manifest: &mut Manifest) -> Result<()> {
    let numbers = folder.list_journal()?;
    let Some(&newest) = numbers.last().filter(|&&newest| newest >= manifest.journal) else {
        if manifest.is_format_1 || manifest.generation == 0 {
            // Format 1 has this file beside sled's log just while its journal is open.
            manifest.journal_open = folder.sled().join("tail").exists();
            manifest.is_format_1 = manifest.journal_open;
        }
        return Ok(());
    };

    manifest.is_format_1 = false;
    manifest.journal_open = true;
    manifest.journal = newest;
    if let Some(file) = folder.disk.open_if_present(&folder.journal_file(newest))? {
        // Recovery reports the damage, if this cannot be read.
        let opening = unless_damaged(Opening::read(&file), &mut Vec::new())?;
        manifest.commit = manifest.commit.max(opening.map_or(0, |opening| opening.commit));
    }
    Ok(())
}
