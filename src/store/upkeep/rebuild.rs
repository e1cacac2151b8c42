//! Making a manifest from what is left of one, and from the segments' own footers.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::report::Fault;
use super::verify::unless_damaged;
use crate::error::{Error, Result};
use crate::segment::disk::Access;
use crate::store::catalog::{
    Contents, Definition, Entry, MOST_COUNTED, Manifest, NamedSnapshot, SegmentName, TableState, Tree,
};
use crate::store::folder::Folder;

/// The tables so far, by name, each with its entries.
type ByName = BTreeMap<String, TableState>;

/// What a manifest has lost with its damaged pages.
#[derive(Default)]
struct Gaps {
    lacks_tables: bool,
    /// For each table that is left, by name.
    lacks_entries: HashMap<String, bool>,
}

impl Gaps {
    fn is_empty(&self) -> bool {
        !self.lacks_tables && !self.lacks_entries.values().any(|&lacks| lacks)
    }

    fn may_hide_entries_of(&self, table: &str) -> bool {
        self.lacks_entries.get(table).copied().unwrap_or(self.lacks_tables)
    }
}

/// Brings `base`, a manifest that may be out of date or have damaged pages, into line with the segments. With no base,
/// the segments are all there is. Files whose footers are unreadable are added to `faults`.
pub(in crate::store) fn rebuild(folder: &Folder, base: Option<Manifest>, faults: &mut Vec<Fault>) -> Result<Manifest> {
    let mut manifest = base.unwrap_or_default();
    let (mut tables, gaps) = readable_tables(&manifest)?;
    let has_all_pages = gaps.is_empty();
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
    let mut unlisted = Vec::new();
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

        // If the base has heard of this segment and still lists one that it replaces, a snapshot was restored since.
        let is_listed = |&id: &u64| [false, true].iter().any(|&is_flat| listed.contains(&SegmentName { id, is_flat }));
        if name.id <= known && label.lineage.replaces.iter().any(is_listed) {
            continue;
        }

        arrivals.insert(name, label.lineage.arrival_of(name.id));
        replaced.extend(&label.lineage.replaces);
        if !listed.contains(&name) {
            manifest.commit = manifest.commit.max(label.lineage.commit);
            unlisted.push((label.definition, Entry { name, ..entry }));
        }
    }

    let altered = most_altered(&tables, &unlisted);
    for (written, entry) in unlisted {
        let later = altered.iter().find(|table| table.was_altered_since(&written, entry.name.id));
        let (current, left) = later.map_or_else(|| ((*written).clone(), Vec::new()), |table| table.replay_on(&written));
        if entry.name.id <= known && !gaps.may_hide_entries_of(&current.name) {
            // Its table has let go of it, and only a snapshot keeps it.
            continue;
        }

        let table = table_for(entry.name, &current, &mut tables, &mut manifest);
        if let Err(conflict) = adopt(table, &current, &left, entry.clone()) {
            let error = Error::damaged(&folder.segment(entry.name), format!("it does not fit its table: {conflict}"));
            faults.push(Fault::new(error)?.losing(&written, entry.span, entry.rows));
        }
    }

    let mut rebuilt = Vec::new();
    for table in tables.into_values() {
        let mut entries = table.segments.to_vec()?;
        if entries.iter().any(|entry| !listed.contains(&entry.name)) {
            entries.retain(|entry| !replaced.contains(&entry.name.id));
            entries.sort_by_key(|entry| arrivals.get(&entry.name).copied().unwrap_or((entry.name.id, entry.name.id)));
        }
        rebuilt.push(TableState { segments: Tree::flat(entries), ..table });
    }
    let snapshots = readable_snapshots(folder, &manifest, faults)?;
    Ok(Manifest { tables: Tree::flat(rebuilt), snapshots, pages: None, ..manifest })
}

/// For each table that was ever altered, the form of it that knows the most alterations. That of the base comes first.
fn most_altered(tables: &ByName, unlisted: &[(Arc<Definition>, Entry)]) -> Vec<Arc<Definition>> {
    let mut by_id = BTreeMap::<u64, &Arc<Definition>>::new();
    for (written, _) in unlisted {
        let known = by_id.entry(written.id).or_insert(written);
        if written.history.len() > known.history.len() {
            *known = written;
        }
    }

    by_id.extend(tables.values().map(|table| (table.definition.id, &table.definition)));
    by_id.into_values().filter(|table| !table.history.is_empty()).cloned().collect()
}

/// The snapshots all of whose pages can be read. To restore part of one would be worse than to have none.
fn readable_snapshots(folder: &Folder, manifest: &Manifest, faults: &mut Vec<Fault>) -> Result<Tree<NamedSnapshot>> {
    let mut kept = Vec::new();
    let mut names = String::new();
    for snapshot in manifest.snapshots.readable(|error| Fault::new(error).map(|_counted_below| ()))? {
        match unless_damaged(snapshot.tables.flattened(), &mut Vec::new())? {
            Some(tables) => kept.push(snapshot.with_tables(tables)),
            None => names += &format!("; one is {:?}", snapshot.name),
        }
    }

    let lost = manifest.snapshots.len() - kept.len();
    if let Some(extent) = manifest.pages.filter(|_| lost > 0) {
        let reason = format!("{lost} of the store's snapshots cannot be read{names}");
        faults.push(Fault::new(Error::damaged(&folder.pages(extent.number), reason))?);
    }
    Ok(Tree::flat(kept))
}

/// The tables and entries whose pages can be read. The caller reports the damage.
fn readable_tables(manifest: &Manifest) -> Result<(ByName, Gaps)> {
    let pass_over = |error| Fault::new(error).map(drop);
    let mut tables = ByName::new();
    let mut gaps = Gaps::default();

    for table in manifest.tables.readable(pass_over)? {
        let name = &table.definition.name;
        let entries: Vec<_> = table.segments.readable(pass_over)?.into_iter().cloned().collect();
        gaps.lacks_entries.insert(name.clone(), entries.len() < table.segments.len());

        // Hashes that are lost cannot be had from the segments.
        let taken_files = Tree::flat(table.taken_files.readable(pass_over)?.into_iter().copied().collect());
        tables.insert(name.clone(), TableState { taken_files, segments: Tree::flat(entries), ..table.clone() });
    }

    gaps.lacks_tables = tables.len() < manifest.tables.len();
    Ok((tables, gaps))
}

/// The table of the segment `name`, which was `written` so. It is created if need be.
fn table_for<'a>(
    name: SegmentName,
    written: &Definition,
    tables: &'a mut ByName,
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

/// Adds a segment to `table`. `written` has those of its columns that are `left`, under their present names.
fn adopt(table: &mut TableState, written: &Definition, left: &[bool], entry: Entry) -> Result<()> {
    table.redefine(Arc::new(table.definition.merge(written)?))?;
    let entry = entry.placed_in(&table.definition, written);
    table.segments.push(vec![Entry { columns: entry.columns.clone().with_dropped(left), ..entry }])
}
