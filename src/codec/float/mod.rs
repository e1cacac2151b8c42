//! Floats as integers. The decoder's side of each map is IEEE arithmetic, so every machine gets the same bits.

mod arithmetic;
mod decades;
mod stored;

pub(crate) use arithmetic::{LIMIT, MOST_DECIMALS, round, sortable, ten_to, to_float, to_integer};
pub(crate) use decades::Decades;

use crate::codec::number::Kind;
use crate::codec::scratch::Scratch;
use crate::codec::simd::{Simd, append, vectorised};

/// What `integers` gives for a float that has no integer.
pub(crate) const NO_INTEGER: i64 = i64::MIN;

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Map {
    /// The bits, turned so that they sort as the floats do.
    Bits,
    /// `n / 10^decimals`.
    Decimal { decimals: u8 },
    /// Decimals printed to so many significant digits: past `10^digits`, each decade of integers has a decimal less.
    Digits { decimals: u8, digits: u8 },
    /// `n / divisor`.
    Ratio { divisor: f64 },
    /// `n * gain + offset`.
    Gain { gain: f64, offset: f64 },
}

/// Runs `$body` with `$value` as the function from a whole number to the float that the map gives it.
macro_rules! with_value {
    ($map:expr, $simd:expr, |$value:ident| $body:expr) => {
        match $map {
            Map::Bits | Map::Decimal { decimals: 0 } => {
                let $value = move |n: f64| n;
                $body
            }
            Map::Decimal { decimals } if decimals <= 18 && is_fused($simd) => {
                // One step of correction gives the bits of the division: a quotient by a power of ten this small is
                // never nearer to a tie than that step's error.
                let divisor = $map.divisor();
                let inverse = 1.0 / divisor;
                let $value = move |n: f64| (n * inverse).mul_add(-divisor, n).mul_add(inverse, n * inverse);
                $body
            }
            Map::Decimal { .. } | Map::Ratio { .. } => {
                let divisor = $map.divisor();
                let $value = move |n: f64| n / divisor;
                $body
            }
            Map::Digits { decimals, digits } => {
                let decades = Decades::new(decimals, digits);
                let $value = move |n: f64| decades.value(n);
                $body
            }
            Map::Gain { gain, offset } => {
                let $value = move |n: f64| n * gain + offset;
                $body
            }
        }
    };
}
pub(crate) use with_value;

pub(crate) fn is_fused<S: Simd>(_: S) -> bool {
    S::FUSED
}

impl Map {
    pub(crate) fn divisor(self) -> f64 {
        match self {
            Self::Decimal { decimals } => ten_to(decimals.into()),
            Self::Ratio { divisor } => divisor,
            _ => 1.0,
        }
    }

    /// Each float's integer, or `NO_INTEGER`.
    pub(crate) fn integers(self, words: &[i64], kind: Kind) -> Scratch<i64> {
        #[inline(always)]
        fn each(words: &[i64], kind: Kind, out: &mut Vec<i64>, scaled: impl Fn(f64) -> f64) {
            let checked = |n: f64| if n.abs() < LIMIT - 1.0 { to_integer(n) } else { NO_INTEGER };
            match kind {
                Kind::F32 => append(
                    out,
                    words.iter(),
                    #[inline(always)]
                    |&word| checked(scaled(Kind::F32.float(word))),
                ),
                _ => append(
                    out,
                    words.iter(),
                    #[inline(always)]
                    |&word| checked(scaled(Kind::F64.float(word))),
                ),
            }
        }
        let (mut out, divisor) = (Scratch::empty(), self.divisor());
        vectorised!(|_| match self {
            Self::Bits => append(&mut out, words.iter(), |&word| sortable(word, kind.bytes())),
            Self::Decimal { .. } | Self::Ratio { .. } => each(words, kind, &mut out, |x| x * divisor),
            Self::Digits { decimals, digits } => {
                let decades = Decades::new(decimals, digits);
                each(
                    words,
                    kind,
                    &mut out,
                    #[inline(always)]
                    |x| decades.integer(x),
                );
            }
            Self::Gain { gain, offset } => each(words, kind, &mut out, |x| (x - offset) * (1.0 / gain)),
        });
        out
    }

    /// Each float's integer, and its word less the word that the integer maps back to.
    ///
    /// A float that has no integer borrows the one before it, and has an error that is not near.
    pub(crate) fn apply(self, words: &[i64], kind: Kind) -> (Scratch<i64>, Option<Scratch<i64>>) {
        #[inline(always)]
        fn errors(words: &[i64], integers: &[i64], back: impl Fn(f64) -> i64) -> Option<Scratch<i64>> {
            let mut any = 0;
            for (&word, &n) in words.iter().zip(integers) {
                any |= (word ^ back(to_float(n))) | (n ^ n << 1) & NO_INTEGER;
            }
            if any == 0 {
                return None;
            }
            let mut errors = Scratch::empty();
            append(
                &mut errors,
                words.iter().zip(integers),
                #[inline(always)]
                |(&word, &n)| {
                    if n == NO_INTEGER { NO_INTEGER } else { word.wrapping_sub(back(to_float(n))) }
                },
            );
            Some(errors)
        }
        let mut integers = self.integers(words, kind);
        if self == Self::Bits {
            return (integers, None);
        }
        let errors = vectorised!(|s| with_value!(self, s, |value| match kind {
            Kind::F32 => errors(
                words,
                &integers,
                #[inline(always)]
                |n| Kind::F32.word(value(n))
            ),
            _ => errors(
                words,
                &integers,
                #[inline(always)]
                |n| Kind::F64.word(value(n))
            ),
        }));
        if errors.is_some() && integers.contains(&NO_INTEGER) {
            let mut last = integers.iter().copied().find(|&n| n != NO_INTEGER).unwrap_or(0);
            for n in integers.iter_mut() {
                last = if *n == NO_INTEGER { last } else { *n };
                *n = last;
            }
        }
        (integers, errors)
    }
}
