//! The words that tell a header's line of units or types from its line of names.

use super::is_listed;

pub(super) const UNITS: &str = "m mm cm km um µm nm ft in inch inches mi nmi s sec ms us µs ns min h hr hours d \
    g kg mg ug µg t lb l ml gal m2 m3 m² m³ k c f degc degf degk deg degt degrees degree rad celsius fahrenheit kelvin \
    pa hpa kpa mpa bar mbar mb psi mmhg inhg atm v mv kv volt volts a ma amps w kw mw watts wh kwh mwh va kva var kvar \
    kvarh j kj mj hz khz mhz ohm mohm ppm ppb db dba dbm lux lx rpm bpm mph kph kmh knots kt kts ntu psu percent pct \
    mol mmol µmol umol cfs n count counts usd eur utc gmt ts rn yr mo dy mn unitless unit units";

const TYPES: &str = "string text double float long int integer number numeric boolean bool true false \
    counter analog smp avg tot";

pub(crate) fn without_brackets(cell: &str) -> &str {
    let inside = |open, close| cell.strip_prefix(open)?.strip_suffix(close);
    inside('[', ']').or_else(|| inside('(', ')')).unwrap_or(cell).trim()
}

/// Whether a cell reads like `kWh`, `[°C]`, `Deg C` or `W/m^2`.
pub(crate) fn is_unit(cell: &str) -> bool {
    let unit = without_brackets(cell).to_lowercase();
    let mut words = unit.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).peekable();
    let signed = unit.starts_with(['°', 'º', '%', '℃', '℉', '‰']) && unit.chars().count() <= 6;
    signed || !is_type(cell) && words.peek().is_some() && words.all(|word| is_listed(UNITS, word))
}

/// Whether a cell reads like `double`, `dateTime:RFC3339` or the `14n` of an RDB file.
pub(crate) fn is_type(cell: &str) -> bool {
    let sized = cell.strip_suffix(['s', 'd', 'n']).is_some_and(|size| size.parse::<u16>().is_ok());
    sized
        || cell.starts_with("dateTime:")
        || is_listed(TYPES, cell.to_lowercase().trim_end_matches(|c: char| c.is_ascii_digit()))
}

/// The unit that ends a name such as `p (mbar)` or `Verbrauch [kWh]`.
pub(crate) fn unit_in_name(name: &str) -> Option<&str> {
    let unit = &name[name.rfind(['(', '[']).filter(|&open| open > 0)?..];
    (unit.ends_with([')', ']']) && is_unit(unit)).then(|| without_brackets(unit))
}
