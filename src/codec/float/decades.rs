//! Numbers every float that has so many significant digits, in order and with no gaps.

use super::arithmetic::{round, ten_to, to_integer};

#[derive(Clone, Copy)]
pub(crate) struct Decades {
    decimals: f64,
    /// The least integer of full length, and the count of those.
    least: f64,
    count: f64,
}

impl Decades {
    pub(crate) fn new(decimals: u8, digits: u8) -> Self {
        let least = ten_to(i64::from(digits) - 1);
        Self { decimals: decimals.into(), least, count: 9.0 * least }
    }

    #[inline(always)]
    fn decade(self, n: f64) -> f64 {
        // The middle of a decade is 5.5 times its least integer. The half keeps the quotient off the ties.
        let decade = round((n.abs() - (5.5 * self.least - 0.5)) * (1.0 / self.count));
        let decade = if decade > 0.0 { decade } else { 0.0 };
        if decade < self.decimals { decade } else { self.decimals }
    }

    /// If all integers from `least` to `greatest` are plain decimals less one offset: their decimals, and that offset.
    pub(crate) fn as_decimals(self, least: f64, greatest: f64) -> Option<(u8, f64)> {
        let decade = self.decade(least);
        let alike = decade == self.decade(greatest) && (least * greatest > 0.0 || decade == 0.0);
        alike.then(|| ((self.decimals - decade) as u8, (decade * self.count).copysign(least)))
    }

    #[inline(always)]
    pub(crate) fn value(self, n: f64) -> f64 {
        let decade = self.decade(n);
        (n.abs() - decade * self.count).copysign(n) / ten_to(to_integer(self.decimals - decade))
    }

    #[inline(always)]
    pub(crate) fn integer(self, x: f64) -> f64 {
        // The most decimals that leave the integer its length, found bit by bit.
        let (mut decimals, mut power) = (0.0, 1.0);
        for (more, factor) in [(16.0, 1e16), (8.0, 1e8), (4.0, 1e4), (2.0, 1e2), (1.0, 1e1)] {
            let fits = (decimals + more <= self.decimals) & (x.abs() * (power * factor) < 10.0 * self.least - 0.5);
            (decimals, power) = if fits { (decimals + more, power * factor) } else { (decimals, power) };
        }
        (x.abs() * power + (self.decimals - decimals) * self.count).copysign(x)
    }
}
