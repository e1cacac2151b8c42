//! What a read has to tell, though it went well.

use super::{Interface, Place, Suggestion, Wording, shown, wording};
use crate::formats::report::Notice;

/// What a [`Note`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteKind {
    /// The text's encoding.
    Encoding,
    /// Where the names and the rows are, and what was left out around them.
    Layout,
    /// Which columns hold the time, and how they are read.
    Time,
    /// The zone of times.
    Zone,
    /// A column's type, or how its numbers are spelled.
    Type,
    /// A column's unit.
    Unit,
    /// Cells that were read as missing.
    Missing,
    /// A file or a point that has come before.
    Repeat,
    /// Damage that the read got past.
    Damage,
}

/// A guess that was made, or a warning.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it is about.
    pub kind: NoteKind,
    /// Rows were taken as they came, but may be wrong.
    pub is_warning: bool,
    /// The line or row, if it is about one.
    pub place: Option<Place>,
    /// The column, if it is about one.
    pub column: Option<String>,
    /// The whole of it in words, its place and column too.
    pub message: String,
    /// The options that would overrule it.
    pub suggestions: Vec<Suggestion>,
    wording: Wording,
}

impl Note {
    pub(crate) fn new(kind: NoteKind, wording: impl Into<Wording>) -> Self {
        let wording = wording.into();
        let message = wording.spelled(Interface::default());
        let suggestions = wording.suggestions();
        Self { kind, is_warning: false, place: None, column: None, message, suggestions, wording }
    }

    /// A note that starts with the name of a column.
    pub(crate) fn of_column(kind: NoteKind, column: &str, predicate: impl Into<Wording>) -> Self {
        Self::new(kind, wording![format!("column {} ", shown(column)), predicate]).in_column(column)
    }

    /// Ends it with the option that overrules its guess.
    pub(crate) fn overruled_by(self, option: impl Into<Wording>) -> Self {
        let Self { kind, is_warning, place, column, wording, .. } = self;
        Self { is_warning, place, column, ..Self::new(kind, wording![wording, " (", option, ")"]) }
    }

    pub(crate) fn warning(self) -> Self {
        Self { is_warning: true, ..self }
    }

    pub(crate) fn on_line(self, line: u64) -> Self {
        Self { place: Some(Place::Line(line)), ..self }
    }

    pub(crate) fn in_column(self, column: &str) -> Self {
        Self { column: Some(column.to_owned()), ..self }
    }

    pub(crate) fn spelled(&self, interface: Interface) -> String {
        self.wording.spelled(interface)
    }

    /// Gives it to the caller of a live feed.
    pub(crate) fn tell(&self, interface: Interface, tell: &dyn Fn(Notice)) {
        let message = self.spelled(interface);
        tell(if self.is_warning { Notice::Warning(&message) } else { Notice::Note(&message) });
    }
}
