//! Counting the points of line protocol that repeat an earlier one.

use std::hash::BuildHasher;

use arrow::row::{RowConverter, SortField};
use foldhash::HashSet;

use super::diagnostics::{Note, NoteKind, Setting, wording};
use super::error::Result;
use super::report::Rows;

/// Points are compared with up to this many earlier ones. So many fill a hash table of 9 MiB.
const REMEMBERED: usize = 7 << 17;

/// Counts the points whose table, tags and time are those of an earlier one.
#[derive(Default)]
pub(super) struct Points {
    /// Hashes, of which two are equal by chance about once in forty million full sets.
    seen: HashSet<u64>,
    hasher: foldhash::quality::FixedState,
    has_forgotten: bool,
    pub repeats: u64,
}

impl Points {
    pub(super) fn add(&mut self, table: &str, rows: &Rows) -> Result<()> {
        let tags = rows.tags.iter().filter_map(|tag| rows.batch.column_by_name(tag));
        let key: Vec<_> = [rows.batch.column(0)].into_iter().chain(tags).cloned().collect();
        let fields = key.iter().map(|column| SortField::new(column.data_type().clone()));

        for point in &RowConverter::new(fields.collect())?.convert_columns(&key)? {
            if self.seen.len() == REMEMBERED {
                self.seen.clear();
                self.has_forgotten = true;
            }
            self.repeats += u64::from(!self.seen.insert(self.hasher.hash_one((table, point.data()))));
        }
        Ok(())
    }

    pub(super) fn note(&self) -> Option<Note> {
        let points = match self.repeats {
            0 => return None,
            1 => "1 point repeats".to_owned(),
            count => format!("{count} points repeat"),
        };
        let at_least = if self.has_forgotten { "at least " } else { "" };
        let message = wording![
            format!("{at_least}{points} the tags and time of an earlier one, and the table keeps each as a row; "),
            "to join their fields as InfluxDB does, ingest into a new table with ",
            Setting::OnDuplicate.to("merge"),
        ];
        Some(Note::new(NoteKind::Repeat, message))
    }
}
