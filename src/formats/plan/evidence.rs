//! A tally of what the cells of each column look like. Tallies of blocks add up to that of the file.

use std::ops::{Index, IndexMut, RangeInclusive};

use arrow::datatypes::DataType;

use super::quantity::Quantities;
use crate::formats::cell::boolean;
use crate::formats::cell::missing::{Marks, Nulls};
use crate::formats::cell::number::{self, Plain};
use crate::formats::cell::quantity::Quantity;
use crate::formats::choices::{DateOrder, DecimalMark};
use crate::formats::diagnostics::{Place, Problem, ProblemKind, Wording, shown, wording};
use crate::formats::grid::{Column, Declared, Grid};
use crate::formats::time::interval::Dashes;
use crate::formats::time::stamp::{Clock, Date, Offset, Stamp};
use crate::formats::time::{self, UNITS};

/// What a cell may be counted as. It counts once among the first six, and as often as fits among the rest.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Seen {
    Whole,
    Fraction,
    /// NaN or an infinity.
    Special,
    Boolean,
    Time,
    Word,
    /// Marked as text by its writer, though it is a number, a boolean, a mark or empty.
    Quoted,
    /// A number or a boolean that is not so marked.
    Bare,
    /// A time or a word that is so marked.
    QuotedOther,
    Padded,
    /// A whole number that would be written back in another way: 007, +7 or 7,000.
    Respelled,
    Grouped,
    AboveI64,
    /// A whole number that no 64-bit type holds.
    Huge,
    /// Only a number with a decimal point: 1.5.
    Point,
    /// Only a number with a decimal comma: 1,5.
    Comma,
    /// A number either way: 1.234.
    PointOrThousands,
    CommaOrThousands,
    /// A word of letters and digits, such as 3c6444.
    Code,
    Clock,
    Meridiem,
    /// A time that is a whole number too: 20240131.
    PackedTime,
    WeakTime,
    WithClock,
    PastMidnight,
    /// A time that only nanoseconds hold.
    Fine,
    Zoned,
    OpenDate,
    DottedDate,
    /// A whole number that is also a clock with no colon: 5, 930 or 2400.
    PackedClock,
    /// Such a number that keeps its step across an hour, as only a clock does: 930, 945, 1000.
    ClockCarry,
    /// A number below the one before it.
    Fall,
    /// The same date or number as the cell before.
    Repeat,
}

const KINDS_SEEN: usize = Seen::Repeat as usize + 1;

/// A count for each [`Seen`].
#[derive(Debug, Clone)]
struct Counts([u64; KINDS_SEEN]);

impl Default for Counts {
    fn default() -> Self {
        Self([0; KINDS_SEEN])
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Evidence {
    counts: Counts,
    pub(crate) typed: Option<DataType>,
    pub(crate) declared: Declared,
    pub(crate) is_from_folder: bool,
    pub(crate) marks: Marks,
    pub(crate) dashes: Dashes,
    /// The least and the greatest number.
    pub(crate) numbers: Option<(f64, f64)>,
    /// The earliest and the latest day.
    pub(crate) days: Option<(i64, i64)>,
    /// The shortest and the longest cell.
    pub(crate) widths: Option<(usize, usize)>,
    /// Numbers that are plausible times since 1970, in each of [`UNITS`].
    pub(crate) epochs: [u64; 4],
    /// Open dates that are valid in each [`DateOrder`], and the days that they travel from row to row in it.
    pub(crate) valid: [u64; 3],
    pub(crate) travel: [u64; 3],
    /// The first few different words.
    pub(crate) words: Vec<String>,
    /// The words that are numbers with a unit.
    pub(super) quantities: Option<Box<Quantities>>,
    /// The first cell, and the first that can be read in two ways.
    pub(crate) first: Option<(Place, String)>,
    pub(crate) ambiguous: Option<(Place, String)>,
}

impl Index<Seen> for Evidence {
    type Output = u64;

    fn index(&self, seen: Seen) -> &u64 {
        &self.counts.0[seen as usize]
    }
}

impl IndexMut<Seen> for Evidence {
    fn index_mut(&mut self, seen: Seen) -> &mut u64 {
        &mut self.counts.0[seen as usize]
    }
}

fn widen<T: PartialOrd + Copy>(range: &mut Option<(T, T)>, value: T) {
    let (least, most) = range.unwrap_or((value, value));
    *range = Some((if value < least { value } else { least }, if value > most { value } else { most }));
}

fn merge_range<T: PartialOrd + Copy>(range: &mut Option<(T, T)>, other: Option<(T, T)>) {
    other.into_iter().flat_map(<[T; 2]>::from).for_each(|end| widen(range, end));
}

/// The minutes since midnight, if a number is a clock of hours and minutes.
fn minutes_of_clock(number: f64) -> Option<i32> {
    let packed = number as i32;
    (f64::from(packed) == number && (0..=2400).contains(&packed) && packed % 100 < 60)
        .then(|| packed / 100 * 60 + packed % 100)
}

impl Evidence {
    pub(crate) const WORDS_KEPT: usize = 3;

    pub(crate) fn number_count(&self) -> u64 {
        self[Seen::Whole] + self[Seen::Fraction]
    }

    /// The cells that are neither empty nor missing.
    pub(crate) fn filled(&self) -> u64 {
        self.counts.0[..=Seen::Word as usize].iter().sum()
    }

    /// Whether `count` cells are at least half of the column.
    pub(crate) fn is_most(&self, count: u64) -> bool {
        count > 0 && count * 2 >= self.filled()
    }

    /// Whether all its cells are whole numbers in `range`.
    pub(crate) fn is_within(&self, range: RangeInclusive<u32>) -> bool {
        let contains = |(least, most)| f64::from(*range.start()) <= least && most <= f64::from(*range.end());
        self[Seen::Whole] == self.filled() && self.numbers.is_some_and(contains)
    }

    /// Whether one of its numbers is above `limit`.
    pub(crate) fn exceeds(&self, limit: u32) -> bool {
        self.numbers.is_some_and(|(_, most)| most > f64::from(limit))
    }

    /// Its first cell, if that is a plain number.
    pub(crate) fn first_number(&self) -> Option<f64> {
        self.first.as_ref()?.1.parse().ok()
    }

    /// Whether at least half of the column has offsets.
    pub(crate) fn has_offsets(&self) -> bool {
        self.is_most(self[Seen::Zoned] - if self.dashes.are_intervals() { self.dashes.count } else { 0 })
    }

    /// A problem with the first cell that can be read in two ways, or else with the first cell.
    pub(crate) fn problem(&self, kind: ProblemKind, column: &str, predicate: impl Into<Wording>) -> Problem {
        match self.ambiguous.as_ref().or(self.first.as_ref()) {
            Some((place, text)) => Problem::new(kind, wording![shown(text), " ", predicate]).at(*place),
            None => Problem::new(kind, wording!["it ", predicate]),
        }
        .in_column(column)
    }

    pub(super) fn of(grid: &Grid, column: &Column, nulls: &Nulls) -> Self {
        let typed = column.typed.as_ref().map(|array| array.data_type().clone());
        let mut evidence =
            Self { typed, declared: column.declared, is_from_folder: column.is_from_folder, ..Self::default() };
        // Timestamps come with no text where they cannot be dates that want a clock.
        if matches!(evidence.typed, Some(DataType::Timestamp(..))) && column.cells.is_empty() {
            evidence[Seen::PastMidnight] += 1;
        }
        let mut buffer = String::new();
        let mut last_date = None;
        let mut last_numbers = [None; 2];
        for (&cell, &place) in column.cells.iter().zip(&grid.places) {
            let text = grid.get(cell).trim();
            if nulls.has(text) {
                continue;
            }
            let number = evidence.number(text, place, &mut buffer);
            number.inspect(|&number| evidence.follow(number, &mut last_numbers));
            let is_number = number.is_some();
            if !is_number && (text.is_empty() || nulls.has_usual(text, &mut evidence.marks)) {
                evidence[Seen::Quoted] += u64::from(cell.is_quoted());
                continue;
            }
            if is_number || evidence.other(text, place, &mut last_date) {
                evidence[if cell.is_quoted() { Seen::Quoted } else { Seen::Bare }] += 1;
            } else {
                evidence[Seen::QuotedOther] += u64::from(cell.is_quoted());
            }
            widen(&mut evidence.widths, text.len());
            evidence.first.get_or_insert_with(|| (place, text.to_owned()));
        }
        evidence
    }

    /// Counts `text` if it is a number, and gives its value.
    pub(super) fn number(&mut self, text: &str, place: Place, buffer: &mut String) -> Option<f64> {
        // Two readings differ only where a mark has exactly three digits after it.
        let mark = text.bytes().rposition(|byte| byte == b'.' || byte == b',');
        let three_digits = mark.is_some_and(|at| text.len() - at == 4);
        let as_comma =
            (three_digits || text.contains(',')) && number::respell(text, DecimalMark::Comma, buffer).is_some();
        let plain = match number::respell(text, DecimalMark::Point, buffer) {
            Some(plain) => Some((true, plain)),
            None if as_comma => number::respell(text, DecimalMark::Comma, buffer).map(|plain| (false, plain)),
            None => None,
        };
        let (as_point, plain) = plain?;
        let style = match (as_point, as_comma, mark) {
            (_, _, None) => None,
            (true, false, _) => Some(Seen::Point),
            (false, _, _) => Some(Seen::Comma),
            (true, true, Some(at)) if text.as_bytes()[at] == b'.' => Some(Seen::PointOrThousands),
            (true, true, Some(_)) => Some(Seen::CommaOrThousands),
        };
        let value = plain.float()?;
        if let Some(style) = style {
            self[style] += 1;
        }
        let either = as_point && as_comma && mark.is_some();
        if either {
            self.ambiguous.get_or_insert_with(|| (place, text.to_owned()));
            self[Seen::Fraction] += 1;
        } else if plain.whole {
            self.whole(plain);
            self[Seen::Respelled] += u64::from(plain.is_respelled_from(text));
        } else {
            self[Seen::Fraction] += 1;
        }
        self[Seen::Grouped] += u64::from(plain.grouped && !either);
        widen(&mut self.numbers, value);
        if let Some(at) = time::epoch_unit(value).and_then(|unit| UNITS.iter().position(|&other| other == unit)) {
            self.epochs[at] += 1;
        }
        Some(value)
    }

    /// Counts how a number follows the two `last` that differed, the later one second.
    fn follow(&mut self, number: f64, last: &mut [Option<f64>; 2]) {
        self[Seen::PackedClock] += u64::from(minutes_of_clock(number).is_some());
        if last[1] == Some(number) {
            self[Seen::Repeat] += 1;
            return;
        }

        self[Seen::Fall] += u64::from(last[1].is_some_and(|last| number < last));
        if let [Some(first), Some(second)] = *last
            && let [Some(a), Some(b), Some(c)] = [first, second, number].map(minutes_of_clock)
        {
            self[Seen::ClockCarry] += u64::from(c - b == b - a && number - second != second - first);
        }
        *last = [last[1], Some(number)];
    }

    fn whole(&mut self, plain: Plain) {
        self[Seen::Whole] += 1;
        self[Seen::Padded] += u64::from(plain.is_padded());
        if plain.text.len() > 18 && plain.text.parse::<i64>().is_err() {
            self[if plain.text.parse::<u64>().is_ok() { Seen::AboveI64 } else { Seen::Huge }] += 1;
        }
        if matches!(plain.text.len(), 8 | 10 | 12 | 14) && Stamp::parse(plain.text).is_some() {
            self[Seen::PackedTime] += 1;
            self[Seen::PastMidnight] += u64::from(plain.text.len() > 8);
        }
    }

    /// Counts what is not a number, and says whether it is a value that quotes would make text.
    fn other(&mut self, text: &str, place: Place, last_date: &mut Option<Date>) -> bool {
        if number::special(text).is_some() {
            self[Seen::Special] += 1;
            return true;
        }
        if boolean(text).is_some() {
            self[Seen::Boolean] += 1;
            return true;
        }
        let stamp =
            Stamp::parse(text).filter(|stamp| DateOrder::ALL.iter().any(|&order| stamp.moment(Some(order)).is_some()));
        if let Some(clock) = stamp.is_none_or(|stamp| stamp.weak).then(|| Clock::parse(text)).flatten() {
            self[Seen::Clock] += 1;
            self.offset(clock);
        }
        if let Some(stamp) = stamp {
            self.time(stamp, last_date.replace(stamp.date));
            if matches!(stamp.date, Date::Open { .. }) {
                self.ambiguous.get_or_insert_with(|| (place, text.to_owned()));
            }
            return false;
        }
        self[Seen::Word] += 1;
        self[Seen::Meridiem] += u64::from(time::is_meridiem(text));
        let is_code =
            text.bytes().all(|byte| byte.is_ascii_alphanumeric()) && text.bytes().any(|byte| byte.is_ascii_digit());
        self[Seen::Code] += u64::from(is_code);
        self.keep_word(text);
        if let Some(quantity) = Quantity::parse(text) {
            self.quantities.get_or_insert_default().add(&quantity, place);
        }
        false
    }

    fn time(&mut self, stamp: Stamp, last: Option<Date>) {
        self[Seen::Time] += 1;
        self[Seen::WeakTime] += u64::from(stamp.weak);
        self[Seen::Repeat] += u64::from(last == Some(stamp.date));
        if let Some(clock) = stamp.clock {
            self[Seen::WithClock] += 1;
            self[Seen::PastMidnight] += u64::from(clock.nanos > 0);
            self[Seen::Fine] += u64::from(clock.nanos % 1000 != 0);
            self.offset(clock);
        }
        match stamp.date {
            Date::Known(days) | Date::Named { day_first: days, .. } => widen(&mut self.days, days),
            Date::Open { dotted, .. } => {
                self[Seen::OpenDate] += 1;
                self[Seen::DottedDate] += u64::from(dotted);
                for (at, order) in DateOrder::ALL.into_iter().enumerate() {
                    let Some(days) = stamp.date.days(Some(order)) else { continue };
                    widen(&mut self.days, days);
                    self.valid[at] += 1;
                    self.travel[at] +=
                        last.and_then(|last| last.days(Some(order))).map_or(0, |last| last.abs_diff(days));
                }
            }
        }
    }

    fn offset(&mut self, clock: Clock) {
        self[Seen::Zoned] += u64::from(matches!(clock.offset, Offset::Known(_) | Offset::Dashed(_)));
        if let Offset::Dashed(end) = clock.offset {
            self.dashes.add(clock.nanos, end);
        }
    }

    fn keep_word(&mut self, word: &str) {
        if self.words.len() < Self::WORDS_KEPT && self.words.iter().all(|kept| kept != word) {
            self.words.push(word.to_owned());
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        let add =
            |ours: &mut [u64], theirs: &[u64]| ours.iter_mut().zip(theirs).for_each(|(a, b)| *a = a.saturating_add(*b));
        add(&mut self.counts.0, &other.counts.0);
        add(&mut self.epochs, &other.epochs);
        add(&mut self.valid, &other.valid);
        add(&mut self.travel, &other.travel);
        merge_range(&mut self.numbers, other.numbers);
        merge_range(&mut self.days, other.days);
        merge_range(&mut self.widths, other.widths);
        self.marks.merge(other.marks);
        self.dashes.merge(other.dashes);
        self.declared = self.declared.max(other.declared);
        other.words.iter().for_each(|word| self.keep_word(word));
        self.is_from_folder |= other.is_from_folder;
        if let Some(theirs) = other.quantities {
            self.quantities.get_or_insert_default().merge(*theirs);
        }
        self.typed = self.typed.take().or(other.typed);
        self.first = self.first.take().or(other.first);
        self.ambiguous = self.ambiguous.take().or(other.ambiguous);
    }
}
