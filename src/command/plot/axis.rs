//! An axis with ticks and labels of our own, and the axis for values.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// The letters that fit beside an axis.
const LONGEST_LABEL: usize = 10;

#[derive(Clone)]
pub(super) struct Axis {
    /// Not empty.
    pub range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// Holds finite values from `min` to `max`, with at most about `most` round ticks.
    pub(super) fn of_values(min: f64, max: f64, most: u32) -> Self {
        let size = min.abs().max(max.abs());
        // Halves, since the distance between two floats need not be one.
        let half = max / 2.0 - min / 2.0;
        let margin = if half > size * 1e-14 {
            half / 10.0
        } else if size > 0.0 {
            size / 20.0
        } else {
            1.0
        }
        .max(1e-300);
        let range = (min - margin).max(f64::MIN)..(max + margin).min(f64::MAX);

        let least = (range.end / 2.0 - range.start / 2.0) / f64::from(most) * 2.0;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * decade)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let step = if step.is_finite() { step } else { decade };
        let last_digit = (step.log10() + 1e-9).floor() as i32;
        let label = |value: f64| match range.start.abs().max(range.end.abs()) {
            _ if value == 0.0 => "0".to_owned(),
            1e-4..1e9 => format!("{value:.*}", (-last_digit).max(0) as usize),
            _ => format!("{value:.*e}", (value.abs().log10().floor() as i32 - last_digit).max(0) as usize),
        };
        let first = (range.start / step).ceil();
        let ticks = (0..=most).map(|tick| (first + f64::from(tick)) * step).take_while(|value| *value <= range.end);
        Self { ticks: ticks.map(|value| (value, label(value))).collect(), range }
    }

    /// If the labels are too long, they count from the first tick instead, and this gives that one.
    pub(super) fn shorten(&mut self) -> Option<String> {
        let (first, base) =
            self.ticks.first().filter(|_| self.ticks.iter().any(|tick| tick.1.len() > LONGEST_LABEL))?.clone();
        self.ticks.iter_mut().for_each(|(value, label)| *label = format!("+{:.1e}", *value - first));
        Some(base)
    }

    pub(super) fn label(&self, value: f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == value).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (value / 2.0 - self.range.start / 2.0) / (self.range.end / 2.0 - self.range.start / 2.0);
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().filter(|_| !hint.weight().allow_light_points());
        ticks.map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.label(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(min: f64, max: f64) -> Vec<String> {
        let axis = Axis::of_values(min, max, 5);
        assert!(axis.range.start <= min && max <= axis.range.end && axis.range.start < axis.range.end);
        axis.ticks.into_iter().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_tell_apart_what_they_mark() {
        assert_eq!(labels(11.0, 99.0), ["20", "40", "60", "80", "100"]);
        assert_eq!(labels(-0.25, 0.1), ["-0.2", "-0.1", "0", "0.1"]);
        assert_eq!(labels(1013.21, 1013.28), ["1013.22", "1013.24", "1013.26", "1013.28"]);
        assert_eq!(labels(0.0, 0.0), ["-1.0", "-0.5", "0", "0.5", "1.0"]);
        assert_eq!(labels(f64::MIN, f64::MAX), ["-1e308", "0", "1e308"]);
        assert!(!labels(0.0, 5e-324).is_empty());
        let mut fine = Axis::of_values(1e9, 1e9 + 0.2, 5);
        assert_eq!((fine.shorten().as_deref(), fine.ticks[1].1.as_str()), (Some("1.00000000000e9"), "+5.0e-2"));
    }
}
