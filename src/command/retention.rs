//! `habstore retention`: set how long a table keeps its rows, and how large it may get.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use clap::ArgGroup;
use indicatif::DecimalBytes;

use crate::{Delete, Table, limits};

use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::with;
use super::select;
use super::snapshot::tell_of_holders;
use super::upkeep::{close, confirm, open_to_change, spinner};

const EXAMPLES: &str = "\
Examples:
  habstore retention plant 90d
  habstore retention plant --max-bytes 2GB
  habstore retention plant forever --max-bytes none --table audit

Age is counted back from this machine's clock, never from the newest row. Times with no zone count as UTC.
Older rows are deleted now, and from then on as they expire. `habstore info` shows the settings.

A table that passes --max-bytes loses its oldest rows, until about 7/8 of that are left.
What only a snapshot holds is neither counted nor freed.";

const UNITS: [(&str, u64); 6] = [("s", 1), ("min", 60), ("h", 3600), ("d", 86_400), ("w", 604_800), ("y", 31_536_000)];

/// Set how long a table keeps its rows, or how many bytes it may take
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("limits").required(true).multiple(true))]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// A number of s, min, h, d, w or y (365 days), such as 90d; or `forever`
    #[arg(value_parser = age, group = "limits")]
    age: Option<Age>,

    /// Expire the oldest rows while the table takes more than this, such as 500MB, 2GB or 1.5GiB; or `none`
    #[arg(long, value_name = "SIZE", value_parser = cap, group = "limits")]
    max_bytes: Option<Cap>,

    /// The table; needed only if the store has several
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
}

/// An age as it was typed, and its length unless it is `forever`.
#[derive(Clone)]
pub(super) struct Age(String, pub Option<Duration>);

/// There is no unit `m`: someone who meant months would lose nearly everything.
pub(super) fn age(text: &str) -> Result<Age, &'static str> {
    let seconds = |(unit, length): (&str, u64)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(length);
    match UNITS.into_iter().find_map(seconds).filter(|&seconds| seconds > 0) {
        None if text != "forever" => {
            Err("write a whole number above 0 and s, min, h, d, w or y, as in 90d; or forever")
        }
        seconds => Ok(Age(text.to_owned(), seconds.map(Duration::from_secs))),
    }
}

/// A number of bytes, unless it is `none`.
#[derive(Clone, Copy)]
struct Cap(Option<u64>);

fn cap(text: &str) -> Result<Cap, String> {
    match bytes_in(text) {
        Some(bytes @ limits::SMALLEST_CAP..) => Ok(Cap(Some(bytes))),
        Some(_) => Err(format!("that leaves no room for rows; give at least {} bytes, or none", limits::SMALLEST_CAP)),
        None if text == "none" => Ok(Cap(None)),
        None => Err("write a number and kB, MB, GB or TB, or KiB, MiB, GiB or TiB, as in 2GB; or none".to_owned()),
    }
}

fn bytes_in(text: &str) -> Option<u64> {
    let (number, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let unit = unit.trim_start().to_lowercase();
    let prefix = unit.strip_suffix('b').unwrap_or(&unit);

    let (prefix, base) = match prefix.strip_suffix('i') {
        Some(prefix) if !prefix.is_empty() => (prefix, 1024.0),
        _ => (prefix, 1000.0),
    };
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix)?;
    let bytes = (number.parse::<f64>().ok()? * f64::powi(base, power as i32)).round();
    (bytes < u64::MAX as f64).then_some(bytes as u64)
}

pub(super) fn run(Args { store, age, max_bytes, table }: Args) -> Result<(), Failure> {
    let store = open_to_change(&store)?;
    let table = select::table(&store, table.as_ref())?;
    let before = table.info()?;

    // The age comes first, as it may leave the cap nothing to take.
    age.map(|age| set_age(&table, age)).transpose()?;
    max_bytes.map(|cap| set_cap(&table, cap)).transpose()?;

    let after = table.info()?;
    if after.rows < before.rows {
        let first_kept = after.time_range.map(|(first, _)| first);
        tell_of_holders(&with(table.delete(), first_kept, Delete::to).snapshots()?, "expired rows");
    }
    close(store);
    Ok(())
}

fn set_age(table: &Table, Age(text, age): Age) -> Result<(), Failure> {
    if has_older_rows(table, age)? {
        confirm(&format!("Delete the rows of table {:?} that are older than {text}?", table.name()))?;
    }
    let expired = expiring(table, || table.set_retention(age))?;
    let kept = if age.is_some() { format!("for {text}; {expired} expired") } else { text };
    tell(format_args!("table {:?} keeps its rows {kept}", table.name()));
    Ok(())
}

fn set_cap(table: &Table, Cap(cap): Cap) -> Result<(), Failure> {
    let name = table.name();
    if let Some(cap) = cap
        && table.info()?.bytes > cap
    {
        confirm(&format!("Delete the oldest rows of table {name:?}, until it fits in {}?", DecimalBytes(cap)))?;
    }

    let expired = expiring(table, || table.set_max_bytes(cap))?;
    match cap {
        Some(cap) => tell(format_args!("table {name:?} takes at most {}; {expired} expired", DecimalBytes(cap))),
        None => tell(format_args!("table {name:?} has no cap on its size")),
    }
    Ok(())
}

/// Makes `change`, and counts the rows that went by it.
fn expiring(table: &Table, change: impl FnOnce() -> crate::Result<()>) -> crate::Result<String> {
    let before = table.info()?.rows;
    spinner("expiring", change)?;
    Ok(counted(before.saturating_sub(table.info()?.rows), "row"))
}

fn has_older_rows(table: &Table, age: Option<Duration>) -> crate::Result<bool> {
    let Some(cutoff) = age.and_then(|age| SystemTime::now().checked_sub(age)) else { return Ok(false) };
    Ok(table.scan().to(cutoff).limit(1).read()?.next_batch()?.is_some())
}
