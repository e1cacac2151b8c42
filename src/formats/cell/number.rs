//! Numbers as people and programs spell them.

use crate::formats::choices::DecimalMark;

/// What may stand between thousands, beside the mark that is not the decimal one: spaces and apostrophes.
const SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '\u{2019}'];

/// A whole number of at most 18 digits with no leading zero, as nearly all are.
#[inline]
pub(crate) fn short_integer(bytes: &[u8]) -> Option<i64> {
    let (negative, digits) = match bytes {
        [b'-', digits @ ..] => (true, digits),
        digits => (false, digits),
    };
    if digits.is_empty() || digits.len() > 18 || digits.len() > 1 && digits[0] == b'0' {
        return None;
    }
    let mut value = 0;
    for digit in digits {
        let digit = digit.wrapping_sub(b'0');
        if digit > 9 {
            return None;
        }
        value = value * 10 + i64::from(digit);
    }
    Some(if negative { -value } else { value })
}

/// A number in the spelling that Rust parses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Plain<'a> {
    pub(crate) text: &'a str,
    /// It has neither a fraction nor an exponent.
    pub(crate) whole: bool,
    /// Its thousands were separated.
    pub(crate) grouped: bool,
}

impl Plain<'_> {
    /// The correctly rounded value, unless it overflows: 4e1234 is more likely a hexadecimal name.
    pub(crate) fn float(self) -> Option<f64> {
        fast_float2::parse(self.text).ok().filter(|value: &f64| value.is_finite())
    }

    /// Whether it is a whole number that `f64` would round.
    pub(crate) fn is_rounded_by(self, value: f64) -> bool {
        self.whole && value.abs() >= 9e15 && format!("{value:.0}") != self.text
    }

    /// Whether it starts with a zero that no number needs, as identifiers do.
    pub(crate) fn is_padded(self) -> bool {
        self.whole && self.text.len() > 1 && self.text.starts_with('0')
    }

    /// Whether it is a whole number that `written` spells in a way of its own: 007, +7 or 7,000.
    pub(crate) fn is_respelled_from(self, written: &str) -> bool {
        self.is_padded() || self.whole && self.text != written
    }

    /// The value times `factor`, rounded to a whole number without passing through a float.
    pub(crate) fn scaled(self, factor: i128) -> Option<i128> {
        let (mantissa, exponent) = self.text.split_once('e').unwrap_or((self.text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let fraction = fraction.trim_end_matches('0');
        let fraction = &fraction[..fraction.len().min(24_usize.saturating_sub(whole.len()))];
        let mut digits = whole.trim_start_matches('-').bytes().chain(fraction.bytes());
        let value =
            digits.try_fold(0_i128, |value, digit| value.checked_mul(10)?.checked_add((digit - b'0').into()))?;
        let value = value.checked_mul(factor)?;
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
        let value = match (exponent, 10_i128.checked_pow(exponent.unsigned_abs())) {
            (0.., power) => value.checked_mul(power?)?,
            (_, Some(power)) => value.checked_add(power / 2)? / power,
            (_, None) => 0,
        };
        Some(if whole.starts_with('-') { -value } else { value })
    }

    /// How far after the point its last digit other than zero stands: 2 in 1.250, and -2 in 300. Zero has none.
    pub(crate) fn places(self) -> Option<i64> {
        let (mantissa, exponent) = self.text.split_once('e').unwrap_or((self.text, "0"));
        let point = mantissa.find('.').unwrap_or(mantissa.len()) as i64;
        let last = mantissa.rfind(|c| matches!(c, '1'..='9'))? as i64;
        (last - point + i64::from(last < point)).checked_sub(exponent.parse().ok()?)
    }

    /// The value if it is whole, however it is spelled: 12, 12.0 or 1.2e1.
    pub(crate) fn integer(self) -> Option<i128> {
        if self.whole {
            return self.text.parse().ok();
        }
        self.float().filter(|value| value.fract() == 0.0)?;
        let whole = self.scaled(1)?;
        (self.scaled(1_000_000)? == whole.checked_mul(1_000_000)?).then_some(whole)
    }
}

/// Respells a number whose fraction starts at `decimal`, using `buffer` for the result.
pub(crate) fn respell<'a>(text: &str, decimal: DecimalMark, buffer: &'a mut String) -> Option<Plain<'a>> {
    let (point, other) = if decimal == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    buffer.clear();
    let mut rest = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => {
            buffer.push('-');
            rest
        }
        None => text.strip_prefix('+').unwrap_or(text),
    };
    let starts_with_zero = rest.starts_with('0');
    let mut digits = copy_digits(&mut rest, buffer);

    let is_separator = |c: &char| *c == other || SEPARATORS.contains(c);
    let separator = rest.chars().next().filter(is_separator);
    if let Some(separator) = separator {
        if !(1..=3).contains(&digits) || starts_with_zero {
            return None;
        }
        while let Some(group) = rest.strip_prefix(separator) {
            rest = group;
            if copy_digits(&mut rest, buffer) != 3 {
                return None;
            }
        }
    }

    let whole = rest.is_empty();
    if let Some(fraction) = rest.strip_prefix(point) {
        rest = fraction;
        buffer.push('.');
        digits += copy_digits(&mut rest, buffer);
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        buffer.push_str(if exponent.starts_with('-') { "e-" } else { "e" });
        rest = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if copy_digits(&mut rest, buffer) == 0 {
            return None;
        }
    }
    (digits > 0 && rest.is_empty()).then_some(Plain { text: buffer, whole, grouped: separator.is_some() })
}

fn copy_digits(rest: &mut &str, buffer: &mut String) -> usize {
    let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    buffer.push_str(digits);
    *rest = after;
    digits.len()
}

/// The length of the start of `text` that is spelled like a number, with its sign, separators and exponent.
pub(crate) fn length(text: &str) -> usize {
    let has_digits = |from: usize, count: usize| {
        text.as_bytes().get(from..from + count).is_some_and(|bytes| bytes.iter().all(u8::is_ascii_digit))
    };
    let ends_it = |&(at, c): &(usize, char)| {
        let next = at + c.len_utf8();
        match c {
            '0'..='9' | '.' | ',' => false,
            '+' | '-' | '\u{2212}' => at > 0 && !text[..at].ends_with(['e', 'E']),
            'e' | 'E' => !(has_digits(next, 1) || text[next..].starts_with(['+', '-']) && has_digits(next + 1, 1)),
            _ => !(SEPARATORS.contains(&c) && has_digits(next, 3)),
        }
    };
    text.char_indices().find(ends_it).map_or(text.len(), |(at, _)| at)
}

/// NaN or an infinity, by name.
pub(crate) fn special(text: &str) -> Option<f64> {
    let name = text.strip_prefix(['-', '+']).unwrap_or(text);
    let value = match name {
        _ if name.eq_ignore_ascii_case("nan") => f64::NAN,
        _ if name.eq_ignore_ascii_case("inf") || name.eq_ignore_ascii_case("infinity") || name == "\u{221e}" => {
            f64::INFINITY
        }
        _ => return None,
    };
    Some(if text.starts_with('-') { -value } else { value })
}

/// Whether `text` is a number with either decimal mark.
pub(crate) fn is_number(text: &str) -> bool {
    let mut buffer = String::new();
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|decimal| respell(text, decimal, &mut buffer).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, decimal: DecimalMark) -> Option<f64> {
        respell(text, decimal, &mut String::new())?.float()
    }

    #[test]
    fn spellings_have_their_values() {
        for (text, value) in
            [(".4", 0.4), ("-.9", -0.9), ("+1.6", 1.6), ("5.", 5.0), ("3.6E-2", 0.036), ("1,234.5", 1234.5)]
        {
            assert_eq!(read(text, DecimalMark::Point), Some(value), "{text}");
        }
        for (text, value) in
            [("1.234,5", 1234.5), ("1\u{a0}234,5", 1234.5), ("\u{2212}0,25", -0.25), ("1,5e+3", 1500.0)]
        {
            assert_eq!(read(text, DecimalMark::Comma), Some(value), "{text}");
        }
    }

    #[test]
    fn near_misses_are_not_numbers() {
        for text in ["", "-", ".", "e5", "1e", "1,5", "0,123", "1234,567", "1,234 567", "1.2.3", "4e1234", "5-", "0x1f"]
        {
            assert_eq!(read(text, DecimalMark::Point), None, "{text}");
        }
    }

    #[test]
    fn scaling_keeps_digits_that_a_float_would_lose() {
        let scaled = |text| respell(text, DecimalMark::Point, &mut String::new())?.scaled(1_000_000_000);
        assert_eq!(scaled("1700000000.123456789"), Some(1_700_000_000_123_456_789));
        assert_eq!(scaled("-3.674579167E-2"), Some(-36_745_792));
        assert_eq!(scaled("1e300"), None);
    }
}
