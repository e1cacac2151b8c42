//! Divisors that all differences share.

use crate::codec::scratch::Buffer;
use crate::codec::simd::vectorised;

pub(crate) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The common divisor of about `most` words' differences from the first; 0 if those are all equal.
pub(crate) fn of_differences(words: &[i64], most: usize) -> u64 {
    let mut divisor = 0;
    for word in words.iter().step_by((words.len() / most) | 1) {
        divisor = gcd(word.abs_diff(words[0]), divisor);
        if divisor == 1 {
            break;
        }
    }
    divisor
}

/// Exact division as a shift and a multiplication by the inverse modulo 2^64. What is no multiple comes out too large.
#[derive(Clone, Copy)]
pub(crate) struct Exact {
    shift: u32,
    inverse: u64,
}

impl Exact {
    pub(crate) fn new(divisor: u64) -> Self {
        let shift = divisor.trailing_zeros();
        let odd = divisor >> shift;
        // Each of Newton's steps doubles the bits that are right, from three.
        let inverse = (0..5).fold(odd, |inverse, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse))));
        Self { shift, inverse }
    }

    #[inline(always)]
    pub(crate) fn divide(self, multiple: u64) -> u64 {
        multiple.wrapping_mul(self.inverse).rotate_right(self.shift)
    }
}

/// The greatest divisor of all `word - least`, and the quotients' low 32 bits. `range` is the largest of them.
pub(crate) fn divide_out(words: &[i64], least: i64, range: u64) -> (u64, Buffer<i32>) {
    let mut quotients = Buffer::new(words.len());
    let mut divisor = gcd(gcd(range, words[0].abs_diff(least)), of_differences(words, 48)).max(1);
    while divisor > 1 {
        let (exact, most) = (Exact::new(divisor), range / divisor);
        let highest = vectorised!(|_| {
            let mut highest = 0;
            for (quotient, word) in quotients.iter_mut().zip(words) {
                let whole = exact.divide(word.wrapping_sub(least) as u64);
                highest = whole.max(highest);
                *quotient = whole as i32;
            }
            highest
        });
        if highest <= most {
            return (divisor, quotients);
        }
        let odd_one = words.iter().map(|word| word.abs_diff(least)).find(|&offset| exact.divide(offset) > most);
        divisor = gcd(divisor, odd_one.unwrap_or(1));
    }
    vectorised!(|_| for (quotient, word) in quotients.iter_mut().zip(words) {
        *quotient = word.wrapping_sub(least) as i32;
    });
    (1, quotients)
}
