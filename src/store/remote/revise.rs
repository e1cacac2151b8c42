//! Making the copy's next catalog from its last one and from the store.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::archive::Version;
use super::bucket::Bucket;
use super::catalog::segment_name;
use super::mirror::{Kept, Mirror, times_before};
use super::pieces::Piece;
use super::root::RootId;
use super::tail::Carriers;
use crate::error::{Error, Result};
use crate::store::catalog::{
    Definition, Entry, Expiry, Extent, Index, Label, Lineage, Manifest, NamedSnapshot, PageWriter, RandomId,
    SegmentName, TableState, Tree, to_bytes,
};
use crate::store::folder::Folder;
use crate::store::journal::Recent;
use crate::store::read::View;
use crate::store::sort;
use crate::store::time::Span;
use crate::store::write::Encoded;

/// Pages are packed when they have doubled and grown by this much. Every reader fetches the dead ones too.
const SLACK: u64 = 16 << 10;

const SAME_IDS: &str = "the store and its copy there have different segments with the same id; sync to a new URL";

pub(super) struct Revision<'a> {
    pub bucket: &'a Bucket,
    pub folder: &'a Folder,
    pub view: &'a View,
    pub earlier: Option<&'a Version>,
    pub retention: Option<Duration>,
    pub is_forced: bool,
    /// The rows of the earlier tail, once they have been needed.
    pub earlier_recent: Option<Recent>,
}

/// A catalog that is yet to be stored.
#[derive(Default)]
pub(super) struct Revised {
    /// Its trees can only be stored.
    pub manifest: Manifest,
    pub kept: BTreeMap<u64, Kept>,
    pub pieces: Vec<Piece>,
    /// The names of all its segments.
    pub segments: Vec<String>,
    /// The objects that were made for it, by name.
    pub made: Vec<(String, Vec<u8>)>,
}

/// Tells a store's manifest from every other. One of format 1 has no id of its own.
pub(super) fn id_of(manifest: &Manifest) -> RandomId {
    if manifest.is_format_1 { xxhash_rust::xxh3::xxh3_128(&manifest.encode()).to_le_bytes() } else { manifest.id }
}

impl Revision<'_> {
    /// `id` names any piece of pages that it adds.
    pub(super) fn run(mut self, id: RootId) -> Result<Revised> {
        let local = self.view.manifest.clone();
        let earlier = self.earlier.map(|version| version.catalog.manifest.clone()).unwrap_or_default();
        let mut revised = Revised::default();
        let mut manifest = Manifest {
            id: id_of(&local),
            journal_open: false,
            last_id: local.last_id.max(earlier.last_id),
            garbage: Vec::new(),
            tables: earlier.tables.clone(),
            snapshots: self.snapshots(&earlier)?,
            is_format_1: false,
            ..(*local).clone()
        };

        let mut by_id = HashMap::default();
        for state in earlier.tables.all()? {
            by_id.insert(state.definition.id, state);
            if local.find(&state.definition.name)?.is_none() {
                manifest.tables.remove(&state.definition.name)?;
            }
        }
        for state in local.tables.all()? {
            let mirrored = self.table(state, by_id.get(&state.definition.id).copied(), &mut revised)?;
            if earlier.find(&state.definition.name)?.is_none_or(|stored| to_bytes(stored) != to_bytes(&mirrored)) {
                manifest.tables.put(mirrored)?;
            }
        }

        revised.segments = self.segment_names(&manifest)?;
        self.write_pages(&mut manifest, earlier.pages, id, &mut revised)?;
        Ok(Revised { manifest, ..revised })
    }

    /// Changes as few of the `earlier` table's pages as it can.
    fn table(&mut self, local: &TableState, earlier: Option<&TableState>, revised: &mut Revised) -> Result<TableState> {
        let table = &local.definition;
        let definition = Arc::new(Definition { retention: self.retention, max_bytes: None, ..(**table).clone() });
        let earlier = earlier.cloned().unwrap_or_else(|| TableState::new(definition.clone(), Vec::new()));
        let kept =
            self.earlier.and_then(|version| version.catalog.notes.kept.get(&table.id).cloned()).unwrap_or_default();

        let first_sealed = local.segments.summary().map(|covered| covered.span.min);
        let first_recent = self.view.recent.of(self.folder, table, Span::ALL).map(|appends| appends.span().min);
        let first_time = first_sealed.into_iter().chain(first_recent).min();
        let mirror = Mirror { local, first_time, kept: &kept, is_forced: self.is_forced };

        let stored = earlier.segments.to_vec()?;
        // After a snapshot was restored, an old expiry may seem new. It has had its segment.
        let expiry = mirror.expiry().filter(|expiry| stored.iter().all(|entry| entry.name.id != expiry.id));
        let sealed = expiry.map(|expiry| self.seal_expired(&earlier.definition, expiry)).transpose()?.flatten();
        let recent = sealed.as_ref().map(|(entry, _)| entry.clone());
        revised.made.extend(sealed.map(|(entry, bytes)| (segment_name(&entry), bytes)));

        let (mut entries, kept) = mirror.entries(&earlier.definition, stored.clone(), recent)?;
        let first_kept = definition.unexpired(0.0).min;
        entries.retain(|entry| entry.span.max >= first_kept);
        revised.kept.extend((kept != Kept::default()).then_some((table.id, kept)));

        let mut state =
            TableState { definition, rollup: local.rollup.clone(), rollups: local.rollups.clone(), ..earlier };
        replace_entries(&mut state.segments, &stored, entries)?;
        if self.view.manifest.tables.len() > 1 {
            // Or a change to any one table would send the indexes of all.
            state.segments = state.segments.under_a_branch()?;
        }
        mirror_taken_files(local, &mut state)?;
        Ok(state)
    }

    /// Makes a segment of the rows in the earlier tail that `expiry` took. The store had sealed them, but no sync saw it.
    fn seal_expired(&mut self, table: &Arc<Definition>, expiry: Expiry) -> Result<Option<(Entry, Vec<u8>)>> {
        let Some(Version { root, catalog, .. }) = self.earlier else { return Ok(None) };
        if catalog.manifest.journal == self.view.manifest.journal && !self.is_forced {
            // Without a checkpoint, no recent row has expired.
            return Ok(None);
        }
        let recent = match &mut self.earlier_recent {
            Some(recent) => recent,
            none => none.insert(Carriers::request(self.bucket, root).recent(self.bucket, root, &catalog.manifest)?),
        };

        let expired = times_before(expiry.before, table)?;
        let Some(appends) = recent.of(self.folder, table, expired) else { return Ok(None) };
        let mut parts =
            appends.decode(|_| true)?.into_iter().map(|rows| rows.within(expired)).collect::<Result<Vec<_>>>()?;
        parts.retain(|rows| rows.len() > 0);

        let label =
            Label { definition: table.clone(), overrides: None, lineage: Lineage::default(), text_bytes: Vec::new() };
        let name = SegmentName { id: expiry.id, is_flat: false };
        let place =
            |Encoded { bytes, entry, definition }| (Entry { name, ..entry }.placed_in(table, &definition), bytes);
        let sorted = sort::by_tags(&mut parts, table)?;
        Ok(Encoded::all(label, &parts, sorted, None)?.pop().map(place))
    }

    /// The store's snapshots, with the pages of those that the `earlier` manifest has already.
    fn snapshots(&self, earlier: &Manifest) -> Result<Tree<NamedSnapshot>> {
        let mirrored = |snapshot: &NamedSnapshot| match earlier.snapshots.get(&snapshot.name)? {
            Some(stored) if stored.generation == snapshot.generation && !self.is_forced => Ok(stored.clone()),
            _ => Ok(snapshot.with_tables(snapshot.tables.flattened()?)),
        };
        Ok(Tree::flat(self.view.manifest.snapshots.all()?.into_iter().map(mirrored).collect::<Result<_>>()?))
    }

    /// Fails if an id stands for two files, as it can after a sync that was forced. A backup could not hold both.
    fn segment_names(&self, manifest: &Manifest) -> Result<Vec<String>> {
        let mut names = HashMap::default();
        for tables in manifest.all_tables()? {
            for entry in tables.segments()? {
                let name = segment_name(entry);
                if names.insert(entry.name.id, name.clone()).is_some_and(|other| other != name) {
                    return Err(Error::Diverged { url: self.bucket.address().url.clone(), reason: SAME_IDS });
                }
            }
        }
        Ok(names.into_values().collect())
    }

    fn write_pages(
        &self,
        manifest: &mut Manifest,
        earlier: Option<Extent>,
        id: RootId,
        revised: &mut Revised,
    ) -> Result<()> {
        let earlier = earlier.filter(|extent| extent.len <= 2 * extent.packed_len + SLACK);
        let mut out = PageWriter::in_memory(earlier);
        manifest.tables = manifest.tables.written(&mut out)?;
        manifest.snapshots = manifest.snapshots.written(&mut out)?;
        let (extent, pages) = out.into_bytes();

        manifest.pages = (!manifest.needs_no_pages()).then_some(extent);
        let continued = self.earlier.filter(|_| earlier.is_some() && manifest.pages.is_some());
        revised.pieces = continued.map(|version| version.root.pages.clone()).unwrap_or_default();
        if manifest.pages.is_some() && !pages.is_empty() {
            let file = continued.and_then(|version| version.catalog.pages.as_ref());
            let bytes = Piece::append(&mut revised.pieces, id, file, pages)?;
            revised.made.extend(revised.pieces.last().map(|piece| (piece.name(), bytes)));
        }
        Ok(())
    }
}

/// Turns `index`, which has the entries `old`, into one of `new`. It leaves alone the ends that they share.
fn replace_entries(index: &mut Index, old: &[Entry], mut new: Vec<Entry>) -> Result<()> {
    let is_same = |(old, new): &(&Entry, &Entry)| to_bytes(old) == to_bytes(new);
    let start = old.iter().zip(&new).take_while(is_same).count();
    let end = old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(is_same).count();

    let changed: Vec<_> = new.drain(start..new.len() - end).collect();
    if changed.is_empty() && start + end == old.len() { Ok(()) } else { index.splice(start..old.len() - end, changed) }
}

fn mirror_taken_files(local: &TableState, copy: &mut TableState) -> Result<()> {
    for &file in copy.taken_files.clone().all()? {
        if local.taken_files.get(&file)?.is_none() {
            copy.taken_files.remove(&file)?;
        }
    }
    for &file in local.taken_files.all()? {
        if copy.taken_files.get(&file)?.is_none() {
            copy.taken_files.put(file)?;
        }
    }
    Ok(())
}
