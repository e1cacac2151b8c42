//! What a footer says about a chunk, so that a scan can pass it by.

mod bounds;
mod extremes;
mod measure;
mod wire;

use arrow::datatypes::i256;

pub(crate) use bounds::{End, bounds};
pub(crate) use extremes::extremes;
pub(super) use measure::Measure;

/// The bounds of text keep this many bytes.
const TEXT_BOUND: usize = 64;

/// A summary of a chunk's values.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Stats {
    pub null_count: usize,
    /// The least and the greatest value, nulls and NaNs aside; `None` if there is no other value.
    pub range: Option<Range>,
    pub has_nan: bool,
}

/// A least and a greatest value. Both are values of the chunk, unless they are text that was cut.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Range {
    /// Signed integers, times, dates, durations, and decimals of up to 64 bits.
    Signed(i64, i64),
    /// Unsigned integers, and booleans as 0 and 1.
    Unsigned(u64, u64),
    /// Floats, with -0.0 below 0.0.
    Float(f64, f64),
    /// Decimals of 128 and 256 bits.
    Wide(i256, i256),
    /// Strings and binary in byte order, each cut to its first 64 bytes. Test a value with `Stats::may_hold_text`.
    Text(Box<[u8]>, Box<[u8]>),
}

impl Range {
    pub(super) fn of_text(min: &[u8], max: &[u8]) -> Self {
        Self::Text(cut(min).into(), cut(max).into())
    }
}

/// Cutting keeps order: where a <= b, cut(a) <= cut(b). So cut bounds hold for cut values.
fn cut(text: &[u8]) -> &[u8] {
    &text[..text.len().min(TEXT_BOUND)]
}

impl From<Range> for Stats {
    fn from(range: Range) -> Self {
        Self { range: Some(range), ..Self::default() }
    }
}

impl Stats {
    /// False only if no row of a string or binary chunk equals `text`.
    pub(crate) fn may_hold_text(&self, text: &[u8]) -> bool {
        match &self.range {
            Some(Range::Text(min, max)) => (&**min..=&**max).contains(&cut(text)),
            other => other.is_some(),
        }
    }
}
