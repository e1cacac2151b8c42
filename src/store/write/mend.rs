//! Putting what is sound of damaged segments in their place, in every table and snapshot that has them.

use arrow::datatypes::TimeUnit;
use foldhash::{HashMap, HashSet};

use super::{Draft, Staged};
use crate::error::Result;
use crate::store::catalog::{Entry, Index, SegmentName, TableState, Tables};

/// For each damaged segment, the entries of those that take its place, each with the unit of its times.
type Substitutes = HashMap<SegmentName, Vec<(Entry, TimeUnit)>>;

impl Draft<'_> {
    /// Replaces each damaged segment with those that were `salvaged` from it, which have the same columns.
    pub(in crate::store) fn mend(&mut self, salvaged: HashMap<SegmentName, Vec<Staged>>) -> Result<()> {
        if salvaged.is_empty() {
            return Ok(());
        }
        let mut substitutes = Substitutes::default();
        for (damaged, staged) in salvaged {
            let entries = substitutes.entry(damaged).or_default();
            for segment in staged {
                let unit = segment.definition.unit();
                entries.push((self.name(segment)?, unit));
            }
        }

        let manifest = &mut self.manifest;
        manifest.tables = mended(&manifest.tables, &substitutes)?;
        for snapshot in manifest.snapshots.clone().all()? {
            let mut snapshot = snapshot.with_tables(mended(&snapshot.tables, &substitutes)?);
            snapshot.last_id = manifest.last_id;
            manifest.snapshots.put(snapshot)?;
        }

        // All of a substitute's rows may have been clipped off.
        let used: HashSet<_> = manifest.all_segments()?.into_iter().map(|entry| entry.name).collect();
        let unused = substitutes.values().flatten().map(|(entry, _)| entry.name).filter(|name| !used.contains(name));
        manifest.garbage.extend(substitutes.keys().copied().chain(unused));
        Ok(())
    }
}

fn mended(tables: &Tables, substitutes: &Substitutes) -> Result<Tables> {
    let mut mended = Vec::new();
    for table in tables.all()? {
        let mut entries = Vec::new();
        for old in table.segments.all()? {
            let in_its_place = |(entry, unit): &(Entry, TimeUnit)| {
                let span = entry.span.refine(*unit, table.definition.unit());
                Entry { span, columns: old.columns.clone(), ..entry.clone() }.clipped_to(old.window())
            };
            match substitutes.get(&old.name) {
                Some(sound) => entries.extend(sound.iter().filter_map(in_its_place)),
                None => entries.push(old.clone()),
            }
        }
        mended.push(TableState { segments: Index::flat(entries), ..table.clone() });
    }
    Ok(Tables::flat(mended))
}
