//! `habstore snapshot`: make, list, restore and delete named snapshots.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use arrow::array::{ArrayRef, RecordBatch, UInt64Array};
use arrow::datatypes::TimeUnit;
use indicatif::HumanBytes;
use serde_json::{Value, json};

use super::failure::{Failure, tell};
use super::human;
use super::upkeep::{close, confirm, open_to_change};
use crate::formats::format_time;
use crate::{SnapshotInfo, Store};

const EXAMPLES: &str = "\
Examples:
  habstore snapshot plant before-fix
  habstore snapshot plant
  habstore scan plant --at before-fix
  habstore snapshot plant before-fix --restore
  habstore snapshot plant before-fix --delete

A snapshot has every table, and copies nothing. It takes room only as the store deletes, expires or
compacts its rows. In the list, own_bytes are those that a snapshot alone holds.";

/// Keep the store as it is now under a name, or list, restore or delete such snapshots
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// The snapshot; without one, all are listed
    name: Option<String>,

    /// Make every table what it was in the snapshot. All later rows and tables go
    #[arg(long, requires = "name", conflicts_with = "delete")]
    restore: bool,

    /// Delete the snapshot, and free what only it holds
    #[arg(long, requires = "name")]
    delete: bool,
}

pub(super) fn run(Args { store, name, restore, delete }: Args) -> Result<(), Failure> {
    let Some(name) = name else { return list(&store) };
    let store = open_to_change(&store)?;

    let done = if restore {
        store.at(&name)?;
        confirm(&format!("Discard all changes to every table since snapshot {name:?}?"))?;
        store.restore_snapshot(&name)?;
        format!("restored snapshot {name:?}")
    } else if delete {
        let freed = store.snapshots()?.iter().find(|found| found.name == name).map_or(0, |found| found.own_bytes);
        store.delete_snapshot(&name)?;
        format!("deleted snapshot {name:?}, which alone held {}", HumanBytes(freed))
    } else {
        store.create_snapshot(&name)?;
        format!("made snapshot {name:?}")
    };

    close(store);
    tell(done);
    Ok(())
}

fn list(path: &Path) -> Result<(), Failure> {
    let snapshots = Store::open_read_only(path)?.snapshots()?;
    if snapshots.is_empty() {
        tell("the store has no snapshots; give a name to make one");
        return Ok(());
    }
    print(&snapshots)
}

fn time(snapshot: &SnapshotInfo) -> String {
    let seconds = snapshot.time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    format_time(seconds as i64, TimeUnit::Second, Some("UTC"))
}

pub(super) fn print(snapshots: &[SnapshotInfo]) -> Result<(), Failure> {
    let numbers =
        |number: fn(&SnapshotInfo) -> u64| Arc::new(snapshots.iter().map(number).collect::<UInt64Array>()) as ArrayRef;
    human::print_batch(&RecordBatch::try_from_iter([
        ("snapshot", human::texts(snapshots.iter().map(|snapshot| snapshot.name.clone()))),
        ("made", human::texts(snapshots.iter().map(time))),
        ("tables", numbers(|snapshot| snapshot.tables as u64)),
        ("rows", numbers(|snapshot| snapshot.rows)),
        ("bytes", numbers(|snapshot| snapshot.bytes)),
        ("own_bytes", numbers(|snapshot| snapshot.own_bytes)),
    ])?)
}

pub(super) fn json(snapshot: &SnapshotInfo) -> Value {
    json!({
        "name": snapshot.name,
        "made": time(snapshot),
        "tables": snapshot.tables,
        "rows": snapshot.rows,
        "bytes": snapshot.bytes,
        "own_bytes": snapshot.own_bytes,
    })
}

/// Says that the snapshots `names` still have `what` was just removed.
pub(super) fn tell_of_holders(names: &[String], what: &str) {
    for name in names {
        tell(format_args!("note: snapshot {name:?} still has {what}, which stay on the disk until it is deleted"));
    }
}
