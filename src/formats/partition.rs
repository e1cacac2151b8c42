//! Folders named `key=value`, in which Hive, Spark and Arrow keep a column that their files then lack.

use std::path::Path;
use std::sync::Arc;

use super::grid::{Cell, Column, Split};

/// The folder of the rows in which the column is null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A column that has one value for a whole file.
#[derive(Debug, Clone)]
pub(crate) struct Partition {
    pub(crate) key: String,
    pub(crate) value: Option<String>,
}

impl Partition {
    /// Those that the folders in a file's path name. Of two with one key, the inner one holds.
    pub(crate) fn all_in(file: &Path) -> Vec<Self> {
        let mut found: Vec<Self> = Vec::new();
        let folders = file.parent().into_iter().flatten().filter_map(|folder| folder.to_str()?.split_once('='));
        for (key, value) in folders.filter(|(key, _)| !key.is_empty()) {
            let key = unescaped(key);
            found.retain(|outer| outer.key != key);
            found.push(Self { key, value: (value != NULL).then(|| unescaped(value)) });
        }
        found
    }

    /// Adds the column to the grids of a block that lack it.
    pub(crate) fn add_to(&self, split: &mut Split) {
        // The grids share one text, which can grow in place once all have let go of it.
        let Some(mut text) = split.grids.first().map(|grid| grid.text.clone()) else { return };
        split.grids.iter_mut().for_each(|grid| grid.text = Arc::default());
        let start = text.len();
        Arc::make_mut(&mut text).push_str(self.value.as_deref().unwrap_or_default());
        let cell = if self.value.is_some() { Cell::new(start..text.len()).quoted() } else { Cell::default() };

        for grid in &mut split.grids {
            grid.text = text.clone();
            if grid.columns.iter().all(|column| column.name != self.key) {
                let cells = vec![cell; grid.rows()];
                grid.columns.push(Column { name: self.key.clone(), cells, is_from_folder: true, ..Column::default() });
            }
        }
    }
}

/// Undoes the `%2F` that stands for a byte which a folder's name cannot hold.
fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let digits = piece.get(..2).filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()));
        match digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend([b'%'].into_iter().chain(piece.bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}
