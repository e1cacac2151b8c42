//! The type of a value column.

use arrow::datatypes::DataType;

use super::evidence::{Evidence, Seen};
use super::quantity::Notation;
use super::reading::Reading;
use super::{Planner, Quotes};
use crate::formats::choices::{ColumnType, DateOrder, DecimalMark};
use crate::formats::diagnostics::{Note, NoteKind, Setting, listed, wording};
use crate::formats::error::Result;
use crate::formats::grid::Declared;
use crate::formats::time::names::Part;

/// How a column's cells become values.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    /// No values so far.
    Null,
    /// No values and no name, so no column either.
    Nothing,
    Boolean,
    Number(Numbers),
    Text,
    Date(Option<DateOrder>),
    Time(Box<Reading>),
    /// Binary, in Base64.
    Binary,
    /// Text, or values of the format's own type, that Arrow casts to this type.
    Cast {
        to: DataType,
        /// The user gave the type, and so accepts rounding to it.
        rounded: bool,
    },
    /// Values of the format's own type.
    Keep,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Numbers {
    pub(crate) data_type: DataType,
    pub(crate) decimal: DecimalMark,
    /// Thousands may be separated.
    pub(crate) grouped: bool,
    /// The type was given, so that leading zeros do not count against it.
    pub(crate) given: bool,
    /// The user gave the type, and so accepts rounding to it.
    pub(crate) rounded: bool,
    /// The numbers are names, so that two spellings of one number must not become one value.
    pub(crate) are_names: bool,
    /// The unit or the magnitudes that the cells have.
    pub(crate) notation: Option<Notation>,
}

impl Kind {
    /// Whether values that were read as `self` are the same values under `later`.
    pub(super) fn may_become(&self, later: &Self) -> bool {
        match (self, later) {
            (Self::Null | Self::Nothing, _) => true,
            (Self::Number(now), Self::Number(later)) => now.data_type.is_integer() || now.decimal == later.decimal,
            _ => false,
        }
    }
}

/// Whether a name ends in a word for something that names and does not measure.
fn names_an_identifier(name: &str) -> bool {
    let last = name.rsplit(|c: char| !c.is_alphanumeric()).next().unwrap_or(name).to_lowercase();
    ["id", "code", "serial", "channel", "name", "symbol", "version"].contains(&last.as_str()) || name.ends_with("Id")
}

impl Planner<'_> {
    pub(super) fn kind(&mut self, at: usize) -> Result<Kind> {
        let (name, evidence) = &self.columns[at];
        match (self.options.type_of(name), &evidence.typed) {
            (Some(ColumnType::Arrow(wanted)), Some(_)) => return Ok(Kind::Cast { to: wanted.clone(), rounded: true }),
            (Some(ColumnType::Arrow(wanted)), None) => return self.given_kind(at, wanted, true),
            (_, Some(_)) => return Ok(Kind::Keep),
            _ => {}
        }
        if matches!(evidence.declared, Declared::Tag | Declared::Text) && evidence[Seen::Bare] == 0 {
            return Ok(Kind::Text);
        }
        match self.existing(name).cloned() {
            None | Some(DataType::Null) if evidence.is_from_folder => Ok(Kind::Text),
            None | Some(DataType::Null) => self.detected_kind(at),
            // The table widens its numbers if it must, so they are read as widely as they are written.
            Some(DataType::Float32 | DataType::Float64) => self.joining_numbers(at, DataType::Float64),
            // A tag that widened to floats would merge devices, so such a cell is a bad one.
            Some(data_type) if data_type.is_integer() && self.is_tag(name) && self.has_names_like_fractions(at) => {
                let decimal = DecimalMark::Point;
                Ok(Kind::Number(Numbers {
                    data_type,
                    decimal,
                    grouped: false,
                    given: false,
                    rounded: false,
                    are_names: true,
                    notation: None,
                }))
            }
            Some(existing) if existing.is_integer() => {
                let needed = self.number_type(at)?;
                let wanted = if self.is_tag(name) {
                    needed.filter(DataType::is_integer).unwrap_or(existing)
                } else {
                    needed.unwrap_or(DataType::Float64)
                };
                self.joining_numbers(at, wanted)
            }
            Some(existing) => self.given_kind(at, &existing, false),
        }
    }

    /// The kind of a column that the table has as numbers, and that therefore cannot become text.
    fn joining_numbers(&mut self, at: usize, data_type: DataType) -> Result<Kind> {
        let (name, evidence) = &self.columns[at];
        let are_names = self.identifies(name) && !self.counts(at);
        if evidence[Seen::Padded] > 0 && !are_names && !self.counts(at) {
            self.note(Note::of_column(NoteKind::Type, name, "loses its leading zeros, as the table has it as numbers"));
        }

        Ok(Kind::Number(Numbers { given: true, are_names, ..self.numbers(at, data_type)? }))
    }

    /// A column as numbers of `data_type`, spelled as its cells show.
    pub(super) fn numbers(&mut self, at: usize, data_type: DataType) -> Result<Numbers> {
        let name = &self.columns[at].0;
        let (decimal, grouped) = self.decimal(at)?;
        // Device 5K is not device 5000.
        let notation = self.notation(at).filter(|_| !self.identifies(name) || self.options.type_of(name).is_some());
        if let Some(notation) = &notation {
            self.note_notation(name, notation);
        }
        Ok(Numbers { data_type, decimal, grouped, given: false, rounded: false, are_names: false, notation })
    }

    fn given_kind(&mut self, at: usize, wanted: &DataType, rounded: bool) -> Result<Kind> {
        Ok(match wanted {
            DataType::Utf8 => Kind::Text,
            DataType::Boolean => Kind::Boolean,
            DataType::Binary => Kind::Binary,
            DataType::Date32 => Kind::Date(self.date_order(at)?),
            DataType::Timestamp(..) => Kind::Time(Box::new(self.written(at)?)),
            _ if wanted.is_integer() || matches!(wanted, DataType::Float32 | DataType::Float64) => {
                Kind::Number(Numbers { given: true, rounded, ..self.numbers(at, wanted.clone())? })
            }
            _ => Kind::Cast { to: wanted.clone(), rounded },
        })
    }

    fn detected_kind(&mut self, at: usize) -> Result<Kind> {
        let (name, evidence) = &self.columns[at];
        let (numbers, booleans) = (evidence.number_count() + evidence[Seen::Special], evidence[Seen::Boolean]);
        let times = evidence[Seen::Time] - evidence[Seen::WeakTime];

        if self.is_quoted_text(at) {
            if evidence.is_most(evidence.number_count()) {
                self.note_text(name, "as its numbers are in quotes");
            }
            return Ok(Kind::Text);
        }
        if let Some(kind) = self.quantity_kind(at)? {
            return Ok(kind);
        }
        if self.has_names_like_fractions(at) {
            if evidence.is_most(evidence.number_count()) {
                self.note_text(name, "to tell 1.1 from 1.10");
            }
            return Ok(Kind::Text);
        }
        let most = numbers.max(booleans).max(times);
        if evidence.filled() == 0 {
            *self.tentative |= evidence.marks.has_word();
            return Ok(if evidence.marks.has_word() { Kind::Text } else { Kind::Null });
        }
        if most < evidence.filled() && !self.are_strays(at, most) {
            if evidence.number_count() * 4 >= evidence.filled() && !evidence.words.is_empty() {
                let words = listed(evidence.words.iter().map(String::as_str));
                let predicate = format!("is text, as it holds words beside its numbers: {words}");
                self.note(Note::of_column(NoteKind::Type, name, predicate));
            }
            return Ok(Kind::Text);
        }
        if most != numbers {
            return Ok(if most == booleans { Kind::Boolean } else { self.time_kind(at) });
        }
        let Some(data_type) = self.number_type(at)? else {
            self.note_text(name, "as its numbers do not fit in 64 bits");
            return Ok(Kind::Text);
        };
        let given = self.counts(at) && evidence[Seen::Padded] > 0;
        if evidence[Seen::Padded] > 0 && evidence[Seen::Fraction] == 0 && !given {
            self.note_text(name, "to keep its leading zeros");
            return Ok(Kind::Text);
        }

        let are_names = self.is_tag(name) && !self.counts(at);
        if are_names && evidence[Seen::Respelled] > 0 {
            self.note_text(name, "to keep its numbers as they are spelled");
            return Ok(Kind::Text);
        }

        Ok(Kind::Number(Numbers { given, are_names, ..self.numbers(at, data_type)? }))
    }

    /// Tells why a column that looks like numbers is text.
    pub(super) fn note_text(&mut self, name: &str, why: &str) {
        let as_numbers = Setting::ColumnType.to_all([name, "f64"]);
        let predicate = wording![format!("is text, {why}; pass "), as_numbers, " if they are numbers"];
        self.note(Note::of_column(NoteKind::Type, name, predicate));
    }

    /// Whether a column's syntax or name shows that it holds numbers, so that 07 is 7.
    fn counts(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        evidence.declared != Declared::Nothing || Part::ALL.iter().any(|part| part.is_named(name))
    }

    fn is_tag(&self, name: &String) -> bool {
        self.options.tags.contains(name) || self.existing.is_some() && self.options.existing_tags.contains(name)
    }

    pub(super) fn identifies(&self, name: &String) -> bool {
        names_an_identifier(name) || self.is_tag(name)
    }

    /// Node 1.10 is not node 1.1, and sensor 12E3 is not sensor 12000.
    fn has_names_like_fractions(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        let identifies = self.identifies(name) || name.to_lowercase().ends_with("version");
        identifies && evidence[Seen::Fraction] > 0 && evidence.declared == Declared::Nothing
    }

    /// Whether the writer put every value in quotes, and meant text by it.
    fn is_quoted_text(&self, at: usize) -> bool {
        let (name, evidence) = &self.columns[at];
        if evidence[Seen::Bare] > 0 {
            return false;
        }
        if self.conventions.quotes == Quotes::Text {
            return evidence[Seen::Quoted] + evidence[Seen::QuotedOther] > 0
                && evidence[Seen::QuotedOther] >= evidence[Seen::Time];
        }
        if evidence[Seen::Quoted] == 0 || evidence.is_most(evidence[Seen::Time]) {
            return false;
        }
        let all = || self.columns.iter().map(|(_, evidence)| evidence).filter(|other| other.number_count() > 0);
        let quotes_all_numbers =
            all().all(|other| other[Seen::Bare] == 0) && all().any(|other| other[Seen::Fraction] > 0);
        let quotes_readings = self.conventions.quotes == Quotes::JsonDocument && evidence[Seen::Fraction] > 0;
        let numbers =
            (quotes_all_numbers || quotes_readings) && evidence.number_count() > 0 && !names_an_identifier(name);
        let only_specials = evidence[Seen::Special] > 0 && evidence[Seen::Special] == evidence.filled();
        !(only_specials || numbers)
    }

    /// Whether the cells outside the `most` common class are faults to report, and not a sign of text.
    fn are_strays(&self, at: usize, most: u64) -> bool {
        let (name, evidence) = &self.columns[at];
        let others = evidence.filled() - most;
        let codes = evidence[Seen::Code] > 1 && evidence.widths.is_some_and(|(least, most)| least == most && most >= 4);
        let identifies = codes || self.identifies(name);
        let few = others <= 2 || others * 20 <= most || evidence.words.len() < Evidence::WORDS_KEPT;
        // Programs write NaN for text that is missing too, so it is no sign of numbers.
        let only_specials = most == evidence[Seen::Special] && evidence.number_count() == 0;
        !identifies && !only_specials && others <= most && few
    }

    /// The type that holds a column's numbers, unless they are whole and too large for any.
    pub(super) fn number_type(&mut self, at: usize) -> Result<Option<DataType>> {
        let evidence = &*self.numbers_of(at);
        let thousands = match self.decimal(at)?.0 {
            DecimalMark::Point => evidence[Seen::CommaOrThousands],
            DecimalMark::Comma => evidence[Seen::PointOrThousands],
        };
        let negative = evidence.numbers.is_some_and(|(least, _)| least < 0.0);
        let fractions = evidence[Seen::Fraction] > thousands || evidence[Seen::Special] > 0;
        let is_scaled = self.notation(at).is_some_and(|notation| notation.is_scaled);
        Ok(if fractions || is_scaled || evidence.declared == Declared::Float {
            Some(DataType::Float64)
        } else if evidence[Seen::Huge] > 0 || evidence[Seen::AboveI64] > 0 && negative {
            None
        } else if evidence[Seen::AboveI64] > 0 || evidence.declared == Declared::Unsigned && !negative {
            Some(DataType::UInt64)
        } else {
            Some(DataType::Int64)
        })
    }

    /// Only the time column is worth a refusal. Other times that are unclear stay text, which loses nothing.
    fn time_kind(&mut self, at: usize) -> Kind {
        let (name, evidence) = &self.columns[at];
        // A timestamp would lose their ends.
        if evidence.dashes.are_intervals() {
            return Kind::Text;
        }
        let mixed = (1..evidence[Seen::Time]).contains(&evidence[Seen::Zoned]) && self.options.timezone.is_none();
        let kind = match evidence[Seen::WithClock] {
            0 => self.date_order(at).map(Kind::Date),
            _ => self.written(at).map(|reading| Kind::Time(Box::new(reading))),
        };
        kind.ok().filter(|_| !mixed).unwrap_or_else(|| {
            *self.tentative = true;
            let setting = if mixed { Setting::Timezone } else { Setting::DateOrder };
            let predicate = wording!["is text, as its times can be read in two ways; ", setting, " settles it"];
            self.note(Note::of_column(NoteKind::Type, name, predicate));
            Kind::Text
        })
    }
}
