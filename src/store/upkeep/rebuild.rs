//! Making a manifest from what is left of one, and from the segments' own footers.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::report::Fault;
use crate::error::{Error, Result};
use crate::segment::disk::Access;
use crate::store::catalog::{Contents, Definition, Entry, MOST_COUNTED, Manifest, SegmentName, TableState, Tree};
use crate::store::folder::Folder;

/// The tables so far, by name, each with its entries.
type Tables = BTreeMap<String, TableState>;

/// Brings `base`, a manifest that may be out of date or have damaged pages, into line with the segments. With no base,
/// the segments are all there is. Files whose footers are unreadable are added to `faults`.
pub(in crate::store) fn rebuild(folder: &Folder, base: Option<Manifest>, faults: &mut Vec<Fault>) -> Result<Manifest> {
    let mut manifest = base.unwrap_or_default();
    let (mut tables, has_all_pages) = readable_tables(&manifest)?;
    let mut listed = HashSet::default();
    for table in tables.values() {
        listed.extend(table.segments.all()?.into_iter().map(|entry| entry.name));
    }

    let known = manifest.last_id;
    let garbage: HashSet<_> = manifest.garbage.iter().copied().collect();
    let may_belong = |name: &SegmentName| name.id > known || !(has_all_pages || garbage.contains(name));
    let present = folder.list_segments(0)?;
    manifest.last_id = known.max(present.last().map_or(0, |name| name.id));

    let mut arrivals = HashMap::default();
    let mut replaced = HashSet::<u64>::default();
    for name in present.into_iter().filter(|name| listed.contains(name) || may_belong(name)) {
        let path = folder.segment(name);
        let (Contents { label, .. }, entry) =
            match folder.disk.open(&path, Access::Read).and_then(|file| Contents::discover(&file)) {
                Ok(found) => found,
                // What the base lists is examined later, and reported with all that the base knows of it.
                Err(_) if listed.contains(&name) => continue,
                Err(error) => {
                    faults.push(Fault::new(error)?);
                    continue;
                }
            };
        arrivals.insert(name, label.lineage.arrival_of(name.id));
        if listed.contains(&name) {
            continue;
        }

        replaced.extend(&label.lineage.replaces);
        manifest.commit = manifest.commit.max(label.lineage.commit);
        let table = table_for(name, &label.definition, &mut tables, &mut manifest);
        if let Err(conflict) = adopt(table, &label.definition, Entry { name, ..entry.clone() }) {
            let error = Error::damaged(&path, format!("it does not fit its table: {conflict}"));
            faults.push(Fault::new(error)?.losing(&label.definition, entry.span, entry.rows));
        }
    }

    let mut rebuilt = Vec::new();
    for TableState { definition, segments } in tables.into_values() {
        let mut entries = segments.to_vec()?;
        if entries.iter().any(|entry| !listed.contains(&entry.name)) {
            entries.retain(|entry| !replaced.contains(&entry.name.id));
            entries.sort_by_key(|entry| arrivals.get(&entry.name).copied().unwrap_or((entry.name.id, entry.name.id)));
        }
        rebuilt.push(TableState::new(definition, entries));
    }
    Ok(Manifest { tables: Tree::flat(rebuilt), pages: None, ..manifest })
}

/// The tables and entries whose pages can be read, and whether those are all.
fn readable_tables(manifest: &Manifest) -> Result<(Tables, bool)> {
    let mut has_all_pages = true;
    let mut on_damage = |error| Fault::new(error).map(|_reported_by_the_caller| has_all_pages = false);

    let mut tables = Tables::new();
    for table in manifest.tables.readable(&mut on_damage)? {
        let entries = table.segments.readable(&mut on_damage)?.into_iter().cloned().collect();
        tables.insert(table.definition.name.clone(), TableState::new(table.definition.clone(), entries));
    }
    Ok((tables, has_all_pages))
}

/// The table of the segment `name`, which was `written` so. It is created if need be.
fn table_for<'a>(
    name: SegmentName,
    written: &Definition,
    tables: &'a mut Tables,
    manifest: &mut Manifest,
) -> &'a mut TableState {
    if !tables.contains_key(&written.name) {
        // The journal's commits know their table by its id. A segment that created its table was written before that
        // had one, and the table then took the id before the segment's own.
        let likely = if written.id == 0 { name.id.saturating_sub(1) } else { written.id };
        let is_free =
            (1..MOST_COUNTED / 2).contains(&likely) && tables.values().all(|table| table.definition.id != likely);
        let id = if is_free { likely } else { manifest.next_id() };
        manifest.last_id = manifest.last_id.max(id);

        // The retention may have been lifted since. Keeping too much can be mended, and the reverse cannot.
        let definition = Arc::new(Definition { id, retention: None, ..written.clone() });
        tables.insert(written.name.clone(), TableState::new(definition, Vec::new()));
    }
    tables.get_mut(&written.name).expect("the table was just added")
}

fn adopt(table: &mut TableState, written: &Definition, entry: Entry) -> Result<()> {
    table.redefine(Arc::new(table.definition.merge(written)?))?;
    table.segments.push(vec![entry.placed_in(&table.definition, written)])
}
