//! The text of a message, with its options still apart.

use super::{Interface, Setting, Suggestion};

/// The characters of a cell, and the names of a list, that a message shows.
const SHOWN_CHARACTERS: usize = 80;
const SHOWN_NAMES: usize = 24;

/// Joins text, settings and suggestions: `wording!["pass ", Setting::Timezone.to("none")]`.
macro_rules! wording {
    ($($part:expr),+ $(,)?) => {
        $crate::formats::diagnostics::Wording::default()$(.and($part))+
    };
}
pub(crate) use wording;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Wording(Vec<Piece>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Piece {
    Text(String),
    Suggested(Suggestion),
    /// An option that is spoken of, but not suggested.
    Named(Setting),
}

impl Wording {
    pub(crate) fn and(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Suggestions of which the user is to choose one.
    pub(crate) fn any_of(suggestions: impl IntoIterator<Item = Suggestion>) -> Self {
        let shown = suggestions.into_iter().take(SHOWN_NAMES).map(Self::from);
        shown.reduce(|earlier, next| earlier.and(" or ").and(next)).unwrap_or_default()
    }

    pub(crate) fn spelled(&self, interface: Interface) -> String {
        let spell = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Suggested(suggestion) => suggestion.spelled(interface),
            Piece::Named(setting) => Self::from(*setting).spelled(interface),
        };
        self.0.iter().map(spell).collect()
    }

    pub(super) fn suggestions(&self) -> Vec<Suggestion> {
        let suggested =
            |piece: &Piece| if let Piece::Suggested(suggestion) = piece { Some(suggestion.clone()) } else { None };
        self.0.iter().filter_map(suggested).collect()
    }
}

impl Setting {
    /// Its name in a message that does not suggest it.
    pub(crate) fn named(self) -> Wording {
        Wording(vec![Piece::Named(self)])
    }
}

impl From<String> for Wording {
    fn from(text: String) -> Self {
        Self(vec![Piece::Text(text)])
    }
}

impl From<&str> for Wording {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Suggestion> for Wording {
    fn from(suggestion: Suggestion) -> Self {
        Self(vec![Piece::Suggested(suggestion)])
    }
}

/// The suggestion of an option whose value only the user knows.
impl From<Setting> for Wording {
    fn from(setting: Setting) -> Self {
        Suggestion { setting, values: Vec::new() }.into()
    }
}

/// A piece of the input for a message: quoted, escaped and short.
pub(crate) fn shown(text: &str) -> String {
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Names for a message, the first few only.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let list = names.by_ref().take(SHOWN_NAMES).map(shown).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}
