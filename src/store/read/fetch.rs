//! Saying ahead what a scan will read of segments in object storage. None of this does anything for local ones.

use std::collections::VecDeque;

use super::cluster::Cluster;
use super::query::Query;
use super::snapshot::Source;
use super::unit::{self, Place, Tally, Unit};
use crate::error::Result;
use crate::segment::object::read_ahead;
use crate::store::catalog::Contents;

/// A stream fetches the footers of this many segments at a time, and waits two round trips for each such wave.
const WAVE: usize = 128;

/// Reads the footers that this process does not know yet, many at a time.
pub(in crate::store) fn footers<'a>(sources: impl IntoIterator<Item = &'a Source>) -> Result<()> {
    let mut entries = Vec::new();
    let mut reads = Vec::new();
    for source in sources {
        if let Source::Segment(entry, location) = source
            && let Some(file) = location.remote()
            && entry.memo.contents.get().is_none()
        {
            entries.push(entry);
            reads.push((file.clone(), vec![entry.seal.footer_range()]));
        }
    }

    let files = read_ahead(reads, false);
    entries.into_iter().zip(files).try_for_each(|(entry, file)| Contents::of(entry, &file).map(drop))
}

/// Has the chunks of the table's columns that are `wanted` fetched ahead, for `units` in this order.
pub(super) fn chunks<'a>(units: impl IntoIterator<Item = &'a mut Unit>, wanted: &[bool], is_wary: bool) {
    let mut remote = Vec::new();
    let mut reads = Vec::new();
    for unit in units {
        let Place::Group(segment, index) = &unit.place else { continue };
        let Some(file) = unit.file.as_ref().or(segment.location.remote()) else { continue };

        let chunks = &segment.contents.groups[*index].chunks;
        let places = segment.places.iter().zip(wanted).filter_map(|(place, &is_wanted)| place.filter(|_| is_wanted));
        reads.push((file.clone(), places.map(|place| chunks[place].range()).collect()));
        remote.push(unit);
    }

    for (unit, file) in remote.into_iter().zip(read_ahead(reads, is_wary)) {
        unit.file = Some(file);
    }
}

/// How far a stream has planned its reads.
#[derive(Default)]
pub(super) struct Horizon {
    /// How many clusters were left beyond the last wave.
    beyond: Option<usize>,
    /// The segments of that wave.
    wave: usize,
}

impl Horizon {
    /// Makes sure that the reads of the first of `clusters` are planned, and with them those of some more.
    pub(super) fn reach(&mut self, clusters: &mut VecDeque<Cluster>, query: &Query, tally: &Tally) -> Result<()> {
        if !query.is_remote || self.beyond.is_some_and(|beyond| beyond < clusters.len()) {
            return Ok(());
        }
        self.wave = if query.is_limited { (2 * self.wave).clamp(1, WAVE) } else { WAVE };

        let mut segments = 0;
        let fits = |cluster: &&Cluster| {
            let has_room = segments < self.wave;
            segments += sources_of(cluster).len();
            has_room
        };
        let count = clusters.iter().take_while(fits).count();
        self.beyond = Some(clusters.len() - count);
        footers(clusters.range(..count).flat_map(sources_of))?;

        let mut in_order = Vec::new();
        for cluster in clusters.range_mut(..count) {
            let sources = std::mem::replace(cluster, Cluster::Units(Vec::new()));
            *cluster = Cluster::Units(sources.into_units(query, tally)?);
            let is_direct = cluster.is_direct(query);

            let start = in_order.len();
            if let Cluster::Units(units) = cluster {
                in_order.extend(units);
            }
            if !is_direct {
                // As a merge takes them.
                in_order[start..].sort_by_key(|unit: &&mut Unit| (unit.span.min, unit.rank));
            }
        }
        chunks(in_order, &unit::needed(query), query.is_limited);
        Ok(())
    }
}

fn sources_of(cluster: &Cluster) -> &[Source] {
    if let Cluster::Sources(sources) = cluster { sources } else { &[] }
}
