//! The marks that stand for a missing value.

use crate::formats::options::ReadOptions;

/// Marks that are missing among numbers, times and booleans. In text they are text.
const MARKS: [&str; 29] = [
    "none",
    "unknown",
    "unavailable",
    "missing",
    "undefined",
    "na",
    "NA",
    "MM",
    "N/A",
    "n.a.",
    "#N/A",
    "[N/A]",
    "<NA>",
    "NaT",
    "null",
    "(null)",
    "nil",
    "\\N",
    "?",
    ".",
    "-",
    "--",
    "---",
    "----",
    "--.-",
    "\u{2013}",
    "\u{2014}",
    "***",
    "///",
];

/// The first few marks are also plain words, which a column of states may hold and nothing else.
const WORDS: usize = 6;

/// A set of the usual marks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Marks(u32);

impl Marks {
    /// Adds `text` if it is a usual mark, and says whether it is.
    fn add(&mut self, text: &str) -> bool {
        // Case counts in the shortest marks only: Na is sodium, and mm a length.
        let found =
            MARKS.iter().position(|mark| if mark.len() > 2 { mark.eq_ignore_ascii_case(text) } else { *mark == text });
        self.0 |= found.map_or(0, |at| 1 << at);
        found.is_some()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub(crate) fn has_word(self) -> bool {
        self.0 & ((1 << WORDS) - 1) != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = &'static str> {
        (0..MARKS.len()).filter(move |at| self.0 >> at & 1 == 1).map(|at| MARKS[at])
    }
}

pub(crate) fn is_mark(text: &str) -> bool {
    Marks::default().add(text)
}

/// The marks that the user gave, which hold in every column.
#[derive(Debug, Clone, Default)]
pub(crate) struct Nulls {
    texts: Vec<String>,
    numbers: Vec<f64>,
    /// The usual marks are values like any other.
    only_given: bool,
}

impl Nulls {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let marks = &options.nulls;
        // Above 2^53, one f64 stands for many integers.
        let numbers = marks.iter().filter_map(|mark| Self::number(mark)).filter(|number| number.abs() < 9e15);
        Self {
            texts: marks.iter().map(|mark| mark.trim().to_owned()).collect(),
            numbers: numbers.collect(),
            only_given: options.no_default_nulls,
        }
    }

    /// Whether `text` is a usual mark, unless the user has turned those off. It is then added to `met`.
    pub(crate) fn has_usual(&self, text: &str, met: &mut Marks) -> bool {
        !self.only_given && met.add(text)
    }

    fn number(text: &str) -> Option<f64> {
        text.parse().ok().or_else(|| text.contains(',').then(|| text.replace(',', ".").parse().ok())?)
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }

    /// Whether `text` is a mark, letter for letter.
    #[inline]
    pub(crate) fn has_text(&self, text: &str) -> bool {
        self.texts.iter().any(|mark| mark == text.trim())
    }

    /// Whether `text` is a mark, or another spelling of a mark that is a number: -999.0 for -999.
    #[inline]
    pub(crate) fn has(&self, text: &str) -> bool {
        !self.is_empty()
            && (self.has_text(text)
                || !self.numbers.is_empty() && Self::number(text.trim()).is_some_and(|n| self.numbers.contains(&n)))
    }
}
