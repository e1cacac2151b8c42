//! Columns whose numbers carry a unit, a currency or a magnitude in their cells.

use std::borrow::Cow;

use super::evidence::{Evidence, Seen};
use super::{Kind, Numbers, Planner, Quotes};
use crate::formats::cell::quantity::Quantity;
use crate::formats::diagnostics::{Note, NoteKind, Place, Setting, Wording, listed, shown, wording};
use crate::formats::error::Result;
use crate::formats::time::names;

/// Magnitudes come and go with the size of the values. Fewer than one cell in this many are strays.
const RAREST_MAGNITUDE: u64 = 20;
/// The letters that measure after a whole number. Others are more often codes (`12A`, `3B`) or labels (`5m`, `1h`).
const MEASURING_LETTERS: [&str; 5] = ["V", "W", "k", "K", "M"];
/// In a column of such a name, `K` is kelvin.
const TEMPERATURE_WORDS: &str = "temp temperature temperatur kelvin cct";

/// A tally of the cells of a column that are quantities.
#[derive(Debug, Clone, Default)]
pub(super) struct Quantities {
    count: u64,
    lettered: u64,
    /// The first few different units, and magnitudes. A cell with none has the empty one.
    units: Vec<String>,
    magnitudes: Vec<String>,
    /// What their numbers look like.
    pub(super) numbers: Evidence,
}

impl Quantities {
    pub(super) fn add(&mut self, quantity: &Quantity, place: Place) {
        self.count += 1;
        self.lettered += u64::from(quantity.is_lettered);
        keep(&mut self.units, quantity.unit);
        keep(&mut self.magnitudes, quantity.magnitude);
        self.numbers.number(&quantity.figure(false), place, &mut String::new());
    }

    pub(super) fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.lettered += other.lettered;
        other.units.iter().for_each(|unit| keep(&mut self.units, unit));
        other.magnitudes.iter().for_each(|magnitude| keep(&mut self.magnitudes, magnitude));
        self.numbers.merge(other.numbers);
    }

    /// Whether they may as well be codes: whole numbers with a letter, which seldom measures or hardly varies.
    fn may_be_codes(&self, column: &Evidence) -> bool {
        let mut letters = self.units.iter().chain(&self.magnitudes).filter(|letter| !letter.is_empty());
        let measures = letters.all(|letter| MEASURING_LETTERS.contains(&letter.as_str()));
        let varies = column.words.len() == Evidence::WORDS_KEPT;
        self.lettered == self.count && self.numbers[Seen::Fraction] == 0 && !(measures && varies)
    }
}

fn keep(kept: &mut Vec<String>, text: &str) {
    if kept.len() < Evidence::WORDS_KEPT && kept.iter().all(|other| other != text) {
        kept.push(text.to_owned());
    }
}

/// What stands around the numbers of a column.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Notation {
    /// It is empty for magnitudes alone.
    pub(super) unit: String,
    /// Letters such as K and M multiply the number.
    pub(super) is_scaled: bool,
}

impl Notation {
    /// The text of a cell's value, if the cell is written this way.
    pub(crate) fn figure<'a>(&self, text: &'a str) -> Option<Cow<'a, str>> {
        let quantity = Quantity::split(text)?;
        let fits = match (quantity.magnitude, quantity.unit) {
            (letter, "") if !self.is_scaled => letter == self.unit,
            (magnitude, unit) => unit == self.unit && (self.is_scaled || magnitude.is_empty()),
        };
        fits.then(|| quantity.figure(self.is_scaled))
    }
}

impl<'a> Planner<'a> {
    /// How a column writes its numbers, if enough of them have a unit or a magnitude.
    pub(super) fn notation(&self, at: usize) -> Option<Notation> {
        let (name, evidence) = &self.columns[at];
        let quantities = evidence.quantities.as_ref()?;
        let unit = quantities.units.first()?;

        let are_enough = match unit.as_str() {
            _ if self.options.type_of(name).is_some() => true,
            "" => quantities.count * RAREST_MAGNITUDE >= evidence.filled(),
            _ => evidence.is_most(quantities.count),
        };
        are_enough.then(|| match quantities.magnitudes.as_slice() {
            [letter] if unit.is_empty() && self.is_unit_of(name, letter) => {
                Notation { unit: letter.clone(), is_scaled: false }
            }
            letters => Notation { unit: unit.clone(), is_scaled: letters.iter().any(|letter| !letter.is_empty()) },
        })
    }

    /// Whether a column's heading shows that the letter of a magnitude is a unit there.
    fn is_unit_of(&self, name: &str, letter: &str) -> bool {
        let stated = self.conventions.headings.get(name).and_then(|heading| heading.unit.as_deref());
        stated == Some(letter) || letter == "K" && names::has_word(name, TEMPERATURE_WORDS)
    }

    /// The evidence of a column's numbers, with those that have a unit.
    pub(super) fn numbers_of(&self, at: usize) -> Cow<'a, Evidence> {
        let evidence = &self.columns[at].1;
        let Some(quantities) = evidence.quantities.as_ref().filter(|_| self.notation(at).is_some()) else {
            return Cow::Borrowed(evidence);
        };

        let mut merged = evidence.clone();
        merged.merge(quantities.numbers.clone());
        Cow::Owned(merged)
    }

    /// The kind of a column of quantities. None if it is no such column.
    pub(super) fn quantity_kind(&mut self, at: usize) -> Result<Option<Kind>> {
        let (name, evidence) = &self.columns[at];
        let Some(quantities) = evidence.quantities.as_ref().filter(|_| self.notation(at).is_some()) else {
            return Ok(None);
        };
        let are_all = quantities.count + evidence.number_count() + evidence[Seen::Special] == evidence.filled();
        if self.identifies(name) || !evidence.is_most(quantities.count) && !are_all {
            return Ok(None);
        }

        let text = |why: Wording| Note::of_column(NoteKind::Unit, name, wording!["is text, as ", why]);
        if quantities.units.len() > 1 {
            let units = listed(quantities.units.iter().map(String::as_str));
            self.note(text(format!("its cells have several units: {units}").into()));
        } else if !are_all {
            self.note(text("it holds words beside its numbers with units".into()));
        } else if quantities.may_be_codes(evidence) {
            *self.tentative = true;
            self.note_text(name, "as its cells may be codes");
        } else if self.is_like_an_export() {
            self.note_text(name, "as its numbers with units are in quotes");
        } else if self.shown_decimal(&self.numbers_of(at)).is_none() && self.fixed_decimal().is_none() {
            *self.tentative = true;
            self.note(text(wording!["its numbers may have fractions or thousands; ", Setting::Decimal, " settles it"]));
        } else if let Some(data_type) = self.number_type(at)? {
            let given = quantities.numbers[Seen::Padded] + evidence[Seen::Padded] > 0;
            return Ok(Some(Kind::Number(Numbers { given, ..self.numbers(at, data_type)? })));
        }
        Ok(Some(Kind::Text))
    }

    /// Whether the input is JSON Lines as `scan` writes them, in which a string is always text.
    fn is_like_an_export(&self) -> bool {
        let first = self.columns.first().and_then(|(_, evidence)| evidence.first.as_ref());
        self.conventions.quotes == Quotes::JsonLines
            && first.is_some_and(|(_, text)| text.as_bytes().get(10) == Some(&b'T'))
    }

    pub(super) fn note_notation(&mut self, name: &str, notation: &Notation) {
        let unit = format!("has the unit {} in its cells, which are read as numbers", shown(&notation.unit));
        let scale = "has numbers with K, M, B or T, which are read as thousands, millions, billions and trillions";
        let facts = [(!notation.unit.is_empty()).then_some(unit.as_str()), notation.is_scaled.then_some(scale)];

        for fact in facts.into_iter().flatten() {
            let note = Note::of_column(NoteKind::Unit, name, fact);
            self.note(note.overruled_by(Setting::ColumnType.to_all([name, "text"])));
        }
    }
}
