//! What one cell cannot show, but the whole file may: the decimal mark, and the order of day and month.

use super::Planner;
use super::evidence::{Evidence, Seen};
use crate::formats::choices::{DateOrder, DecimalMark};
use crate::formats::diagnostics::{Note, NoteKind, ProblemKind, Setting, Wording, shown, wording};
use crate::formats::error::Result;
use crate::formats::time::names;

impl Planner<'_> {
    /// A column's decimal mark, and whether its thousands may be separated.
    pub(super) fn decimal(&mut self, at: usize) -> Result<(DecimalMark, bool)> {
        let name = &self.columns[at].0;
        let evidence = &*self.numbers_of(at);
        if let Some(decimal) = self.fixed_decimal() {
            // JSON spells its own numbers plainly, but not those that it has as text with a unit.
            return Ok((decimal, self.conventions.decimal.is_none() || self.notation(at).is_some()));
        }
        let decimal = self.shown_decimal(evidence).ok_or_else(|| {
            let marks = Wording::any_of(["point", "comma"].map(|mark| Setting::Decimal.to(mark)));
            evidence.problem(ProblemKind::Ambiguous, name, wording!["may have a fraction or thousands; pass ", marks])
        })?;
        let (fractions, thousands) = match decimal {
            DecimalMark::Point => (0, evidence[Seen::CommaOrThousands]),
            DecimalMark::Comma => {
                (evidence[Seen::Comma] + evidence[Seen::CommaOrThousands], evidence[Seen::PointOrThousands])
            }
        };
        if fractions > 0 {
            self.note(Note::new(NoteKind::Type, "commas in numbers are decimal marks").overruled_by(Setting::Decimal));
        }
        let grouped = thousands + evidence[Seen::Grouped] > 0;
        if grouped {
            let note = Note::of_column(NoteKind::Type, name, "has separators between thousands");
            self.note(note.overruled_by(Setting::Decimal));
        }
        Ok((decimal, grouped))
    }

    /// The mark that the format or the options give.
    pub(super) fn fixed_decimal(&self) -> Option<DecimalMark> {
        self.conventions.decimal.or(self.options.decimal)
    }

    pub(super) fn shown_decimal(&self, evidence: &Evidence) -> Option<DecimalMark> {
        if evidence[Seen::Point] + evidence[Seen::Comma] > 0 {
            return Some(if evidence[Seen::Point] >= evidence[Seen::Comma] {
                DecimalMark::Point
            } else {
                DecimalMark::Comma
            });
        }
        let own = || self.columns.iter().map(|(_, other)| other).filter(|other| !other.is_from_folder);
        let plain = || own().filter(|other| other.is_most(other.number_count()));
        let with_units = || {
            own().filter_map(|other| {
                Some(&other.quantities.as_ref()?.numbers).filter(|numbers| other.is_most(numbers.number_count()))
            })
        };
        let numeric = || plain().chain(with_units());
        let shows = |seen| numeric().any(|other| other[seen] > 0);
        let (points, commas) = (evidence[Seen::PointOrThousands] > 0, evidence[Seen::CommaOrThousands] > 0);
        // Beside 987 or a date with dots, and between semicolons, 1.234 may well be a count.
        let european = evidence[Seen::Whole] > 0 || self.columns.iter().any(|(_, other)| other[Seen::DottedDate] > 0);
        match (shows(Seen::Point), shows(Seen::Comma)) {
            _ if !points && !commas => Some(DecimalMark::Point),
            (true, false) => Some(DecimalMark::Point),
            // Files with decimal commas often have a column with points, so thousands need a second witness.
            (false, true) if !points || commas || shows(Seen::Grouped) => Some(DecimalMark::Comma),
            (false, false) if !(commas || self.conventions.semicolons && european) => Some(DecimalMark::Point),
            _ => None,
        }
    }

    /// The order of a column's dates, if any of them leaves it open.
    pub(super) fn date_order(&mut self, at: usize) -> Result<Option<DateOrder>> {
        let (name, evidence) = &self.columns[at];
        if self.options.date_order.is_some() || evidence[Seen::OpenDate] == 0 {
            return Ok(self.options.date_order);
        }
        let possible = possible_orders(evidence);
        let one =
            |orders: Vec<DateOrder>| orders.first().copied().filter(|first| orders.iter().all(|order| order == first));
        let others = self.columns.iter().map(|(_, other)| other).filter(|other| other.is_most(other[Seen::OpenDate]));
        let of_others = one(others.filter_map(|other| one(possible_orders(other))).collect());
        let dotted = (evidence[Seen::DottedDate] == evidence[Seen::OpenDate]).then_some(DateOrder::Dmy);
        let [dmy, _, ymd] = evidence.travel;
        let readings = [
            (one(possible.clone()), "no other order fits them all"),
            (names::date_order(&self.heading(at)), "the header says so"),
            (of_others, "another column shows it"),
            (dotted.filter(|_| !possible.contains(&DateOrder::Ymd) || dmy <= ymd), "they have dots"),
            (
                (possible == [DateOrder::Dmy, DateOrder::Ymd] && dmy.saturating_mul(10) < ymd)
                    .then_some(DateOrder::Dmy),
                "they would leap by years otherwise",
            ),
        ];
        let found =
            readings.into_iter().find_map(|(order, why)| Some((order.filter(|order| possible.contains(order))?, why)));
        let Some((order, why)) = found else {
            let orders = Wording::any_of(possible.iter().map(|order| Setting::DateOrder.to(order)));
            let predicate =
                wording!["can be read in more than one order, and the other dates do not settle it; pass ", orders];
            return Err(evidence.problem(ProblemKind::Ambiguous, name, predicate).into());
        };
        let first = ["day", "month", "year"][order as usize];
        let note = Note::new(NoteKind::Time, format!("dates in {} have the {first} first, as {why}", shown(name)));
        self.note(note.in_column(name).overruled_by(Setting::DateOrder));
        Ok(Some(order))
    }
}

/// The orders in which the most dates are valid.
fn possible_orders(evidence: &Evidence) -> Vec<DateOrder> {
    let most = evidence.valid.into_iter().max();
    DateOrder::ALL.into_iter().filter(|&order| Some(evidence.valid[order as usize]) == most).collect()
}
