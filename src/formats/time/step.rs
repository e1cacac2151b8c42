//! The time from one count to the next, as an exact fraction, so that a million samples at 3 Hz do not drift.

use super::SECOND;
use crate::formats::cell::number::Plain;

/// A period is kept to a billionth of a nanosecond, and a rate to as many digits as an `f64` has.
const PERIOD_SCALE: i128 = 1_000_000_000;
const RATE_SCALE: i128 = 1_000_000_000_000_000_000;

/// `per` steps take `nanos`. Both are above zero.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Step {
    nanos: i128,
    per: i128,
}

impl Step {
    pub(crate) const fn of_nanos(nanos: i64) -> Self {
        Self { nanos: nanos as i128, per: 1 }
    }

    /// A step of `length` units, each of `unit_nanos`.
    pub(crate) fn of_period(length: Plain, unit_nanos: i64) -> Option<Self> {
        Self::reduced(length.scaled(i128::from(unit_nanos) * PERIOD_SCALE)?, PERIOD_SCALE)
    }

    /// The step at `rate` units, each of `unit_hertz`.
    pub(crate) fn of_rate(rate: Plain, unit_hertz: i64) -> Option<Self> {
        Self::reduced(i128::from(SECOND) * RATE_SCALE, rate.scaled(i128::from(unit_hertz) * RATE_SCALE)?)
    }

    fn reduced(nanos: i128, per: i128) -> Option<Self> {
        if nanos <= 0 || per <= 0 {
            return None;
        }

        let (mut divisor, mut rest) = (nanos, per);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Some(Self { nanos: nanos / divisor, per: per / divisor })
    }

    /// The nanoseconds that `count` steps take, to the nearest one.
    #[inline]
    pub(crate) fn times(self, count: i128) -> Option<i128> {
        self.divided(count.checked_mul(self.nanos)?)
    }

    /// The same for a count that may have a fraction.
    pub(crate) fn times_number(self, count: Plain) -> Option<i128> {
        self.divided(count.scaled(self.nanos)?)
    }

    #[inline]
    fn divided(self, nanos: i128) -> Option<i128> {
        if self.per == 1 { Some(nanos) } else { Some(nanos.checked_add(self.per / 2)?.div_euclid(self.per)) }
    }

    pub(crate) fn nanos(self) -> f64 {
        self.nanos as f64 / self.per as f64
    }
}
