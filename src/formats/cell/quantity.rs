//! Numbers that carry a unit, a currency or a magnitude: `45 %`, `21.5°C`, `-$182.52`, `1.2M`.

use std::borrow::Cow;

use super::vocabulary::UNITS;
use super::{is_listed, number};

/// No number with its unit has more bytes, and no unit more characters.
const LONGEST: usize = 48;
const LONGEST_UNIT: usize = 12;

/// The letters that scale a number, with their powers of ten.
const MAGNITUDES: [(&str, u8); 6] = [("k", 3), ("K", 3), ("M", 6), ("B", 9), ("bn", 9), ("T", 12)];

const CURRENCIES: &str = "$ € £ ¥ ￥ ₩ ₹ ₽ ₺ ₿ ₪ ฿ R$ US$ A$ C$ CA$ HK$ NZ$ S$ kr kr. zł Kč Ft Fr. \
    円 元 원 USD EUR GBP JPY CNY KRW INR CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF BRL MXN ZAR TRY BTC ETH";

/// Units that follow a number, beside those of headers. In a header they could as well be names.
const MORE_UNITS: &str = "b kb gb tb kib mib gib tib byte bytes bit bits bps kbps mbps gbps kbit mbit ghz gw gwh \
    mah ah µa ua µv uv vdc vac ohms kohm ω kω dbi dbfs lm cd µsv usv msv bq cpm fps iops px second seconds \
    mins minute minutes hour hrs day days msec usec mile miles lbs oz kcal cal steps ct rh dl cl";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Quantity<'a> {
    /// A minus stands before its currency, or brackets around it, as in accounts.
    is_negated: bool,
    /// With either decimal mark.
    pub(crate) number: &'a str,
    /// One of [`MAGNITUDES`], or nothing.
    pub(crate) magnitude: &'a str,
    /// The unit or the currency, or nothing.
    pub(crate) unit: &'a str,
    /// One letter follows the number with no space, as in codes too: `12A`.
    pub(crate) is_lettered: bool,
}

impl<'a> Quantity<'a> {
    /// A number with a unit that is known.
    pub(crate) fn parse(text: &'a str) -> Option<Self> {
        Self::split(text).filter(|quantity| is_known(quantity.unit) && number::is_number(&quantity.figure(true)))
    }

    /// The parts of a text, whatever they are. A caller that expects a unit can do with that.
    pub(crate) fn split(text: &'a str) -> Option<Self> {
        let first_digit = text.find(|c: char| c.is_ascii_digit()).filter(|_| text.len() <= LONGEST)?;
        let (before, rest) = text.split_at(text[..first_digit].trim_end_matches(['-', '+', '\u{2212}', '.']).len());
        let (number, after) = rest.split_at(number::length(rest));

        let in_brackets = before.strip_prefix('(').zip(after.strip_suffix(')'));
        let negated = in_brackets.or_else(|| Some((before.strip_prefix(['-', '\u{2212}'])?, after)));
        let (currency, after) = negated.unwrap_or((before, after));
        let currency = currency.trim();

        // "5 K" is a temperature, but "5K", "$5 K" and "5 k€" are thousands.
        let suffix = after.trim_start();
        let is_attached = suffix.len() == after.len();
        let scales = |letters: &&str| match suffix.strip_prefix(letters).map(str::trim_start) {
            Some("") => is_attached || !currency.is_empty(),
            rest => rest.is_some_and(is_currency),
        };
        let magnitude = MAGNITUDES.iter().map(|(letters, _)| *letters).find(scales).unwrap_or_default();

        let unit = match (currency, suffix[magnitude.len()..].trim_start()) {
            ("", _) if suffix.is_empty() => return None,
            ("", unit) => unit,
            (currency, "") if is_currency(currency) => currency,
            _ => return None,
        };
        let is_lettered = currency.is_empty() && matches!(after.as_bytes(), [letter] if letter.is_ascii_alphabetic());
        Some(Self { is_negated: negated.is_some(), number, magnitude, unit, is_lettered })
    }

    /// The text of its value. If it is `scaled`, the magnitude becomes an exponent, which rounds nothing.
    pub(crate) fn figure(&self, scaled: bool) -> Cow<'a, str> {
        let sign = if self.is_negated { "-" } else { "" };
        match MAGNITUDES.iter().find(|(letters, _)| scaled && *letters == self.magnitude) {
            Some((_, power)) => format!("{sign}{}e{power}", self.number).into(),
            None if self.is_negated => format!("-{}", self.number).into(),
            None => self.number.into(),
        }
    }
}

fn is_currency(text: &str) -> bool {
    is_listed(CURRENCIES, text)
}

/// Whether a unit is made of known words and signs, as `µg/m³`, `deg C` and `€/MWh` are.
fn is_known(unit: &str) -> bool {
    if unit.is_empty() || is_currency(unit) {
        return true;
    }

    let is_sign = |c: char| "°º%‰℃℉$€£".contains(c);
    let is_joint = |c: char| "/·^23²³ ".contains(c);
    let lower = unit.to_lowercase();
    let mut words = lower.split(|c| is_sign(c) || is_joint(c)).filter(|word| !word.is_empty());

    unit.chars().count() <= LONGEST_UNIT
        && unit.split(' ').all(|piece| !piece.starts_with(is_joint))
        && words.all(|word| is_listed(UNITS, word) || is_listed(MORE_UNITS, word))
}
