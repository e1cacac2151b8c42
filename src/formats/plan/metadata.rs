//! What a column says of itself beside its values: its unit, and its extension type.

use std::collections::HashMap;

use arrow::datatypes::Field;

use super::{Kind, Numbers, Planner};
use crate::formats::diagnostics::{Note, NoteKind, Setting, Wording, shown, wording};
use crate::formats::time::period::{self, Periods};

/// The keys of a field's metadata.
pub(crate) const UNIT: &str = "unit";
const EXTENSION_NAME: &str = "ARROW:extension:name";
const EXTENSION_PARAMETERS: &str = "ARROW:extension:metadata";

/// An Arrow extension type, which gives plain values a meaning: that integers count months, for example.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Extension {
    pub(super) name: String,
    parameters: String,
    /// It is the type of a struct that the column is a member of.
    inherited: bool,
}

impl Extension {
    pub(crate) fn of(field: &Field) -> Option<Self> {
        let name = field.extension_type_name()?.to_owned();
        let parameters = field.extension_type_metadata().unwrap_or_default().to_owned();
        Some(Self { name, parameters, inherited: false })
    }

    /// The periods that its values count, if it is that type of pandas.
    pub(crate) fn periods(&self) -> Option<Periods> {
        Periods::of(&self.parameters).filter(|_| self.name == period::EXTENSION && !self.inherited)
    }

    pub(crate) fn for_members(self) -> Self {
        Self { inherited: true, ..self }
    }
}

impl Planner<'_> {
    /// The metadata for the field of a column that is read as `kind`.
    pub(super) fn metadata(&mut self, name: &str, kind: &Kind) -> HashMap<String, String> {
        let mut metadata = HashMap::new();
        let heading = self.conventions.headings.get(name).filter(|_| !matches!(kind, Kind::Time(_)));
        let stored = self.existing.and_then(|schema| schema.field_with_name(name).ok());

        let in_cells = match kind {
            Kind::Number(Numbers { notation: Some(notation), .. }) => {
                Some(&notation.unit).filter(|unit| !unit.is_empty())
            }
            _ => None,
        };
        if let Some(unit) = in_cells.or_else(|| heading?.unit.as_ref()) {
            metadata.insert(UNIT.to_owned(), unit.clone());
            if let Some(stored) = stored {
                self.compare_units(stored, unit);
            }
        }

        if let Some(extension) = heading.and_then(|heading| heading.extension.as_ref()) {
            // A table that has the column as plain values would refuse the extension.
            let is_welcome = stored.is_none_or(|stored| stored.extension_type_name().is_some());
            if *kind == Kind::Keep && !extension.inherited && is_welcome {
                metadata.insert(EXTENSION_NAME.to_owned(), extension.name.clone());
                metadata.insert(EXTENSION_PARAMETERS.to_owned(), extension.parameters.clone());
            }
            let predicate =
                format!("has the extension type {}, and is read as the plain values under it", shown(&extension.name));
            self.note(Note::of_column(NoteKind::Type, name, predicate));
        }
        metadata
    }

    /// A table keeps the unit that a column first came with, and values are never converted.
    fn compare_units(&mut self, stored: &Field, unit: &str) {
        let note = |rest: Wording| {
            Note::of_column(
                NoteKind::Unit,
                stored.name(),
                wording![format!("is in {}, but the table has it ", shown(unit)), rest],
            )
        };
        match stored.metadata().get(UNIT) {
            Some(kept) if kept == unit => {}
            Some(kept) => {
                let fault = format!("in {}, and its values are not converted; ", shown(kept));
                let advice = wording!["convert or rename the column, or pass ", Setting::Table, " with a new table"];
                self.note(note(wording![fault, advice]).warning());
            }
            None => self.note(note("with no unit".into())),
        }
    }
}
