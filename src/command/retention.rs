//! `habstore retention`: set how long a table keeps its rows.

use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::Table;

use super::failure::{Failure, tell};
use super::human::counted;
use super::select::Selection;
use super::upkeep::{close, confirm, open_to_change, spinner};

const EXAMPLES: &str = "\
Examples:
  habstore retention plant 90d
  habstore retention plant forever --table audit

Age is counted back from this machine's clock, never from the newest row. Times with no zone count as UTC.
Older rows are deleted now, and from then on as they expire. `habstore info` shows the setting.";

const UNITS: [(&str, u64); 6] = [("s", 1), ("min", 60), ("h", 3600), ("d", 86_400), ("w", 604_800), ("y", 31_536_000)];

/// Set how long a table keeps its rows
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// A number of s, min, h, d, w or y (365 days), such as 90d; or `forever`
    #[arg(value_parser = age)]
    age: Age,

    /// The table; needed only if the store has several
    #[arg(long, value_name = "NAME")]
    table: Option<String>,
}

/// An age as it was typed, and its length unless it is `forever`.
#[derive(Clone)]
struct Age(String, Option<Duration>);

/// There is no unit `m`: someone who meant months would lose nearly everything.
fn age(text: &str) -> Result<Age, &'static str> {
    let seconds = |(unit, length): (&str, u64)| text.strip_suffix(unit)?.parse::<u64>().ok()?.checked_mul(length);
    match UNITS.into_iter().find_map(seconds).filter(|&seconds| seconds > 0) {
        None if text != "forever" => {
            Err("write a whole number above 0 and s, min, h, d, w or y, as in 90d; or forever")
        }
        seconds => Ok(Age(text.to_owned(), seconds.map(Duration::from_secs))),
    }
}

pub(super) fn run(Args { store, age: Age(text, age), table }: Args) -> Result<(), Failure> {
    let store = open_to_change(&store)?;
    let table = Selection { table, from: None, to: None, conditions: Vec::new() }.table(&store)?;
    if has_older_rows(&table, age)? {
        confirm(&format!("Delete the rows of table {:?} that are older than {text}?", table.name()))?;
    }
    let before = table.info()?.rows;
    spinner("expiring", || table.set_retention(age))?;
    let expired = counted(before.saturating_sub(table.info()?.rows), "row");
    close(store);
    let kept = if age.is_some() { format!("for {text}; {expired} expired") } else { text };
    tell(format_args!("table {:?} keeps its rows {kept}", table.name()));
    Ok(())
}

fn has_older_rows(table: &Table, age: Option<Duration>) -> crate::Result<bool> {
    let Some(cutoff) = age.and_then(|age| SystemTime::now().checked_sub(age)) else { return Ok(false) };
    Ok(table.scan().to(cutoff).limit(1).read()?.next_batch()?.is_some())
}
