//! `habstore sync`: keep a copy of a store in object storage.

use std::path::PathBuf;
use std::time::Duration;

use super::failure::Failure;
use super::ingest::interval;
use super::retention::{Age, age};

const EXAMPLES: &str = "\
Examples:
  habstore sync plant s3://readings/plant --every 1min
  habstore scan s3://readings/plant --from -1h
  habstore backup s3://readings/plant restored

It runs beside a writer, and sends only what the copy lacks. The copy mirrors appends, deletes and alterations,
and keeps the rows that only expired in the store.

Keys, the region and the endpoint come from the service's usual variables, such as AWS_ACCESS_KEY_ID,
AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.";

/// Copy a store to object storage, where it can be read in place
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder
    store: PathBuf,

    /// s3://BUCKET/PREFIX, gs://BUCKET/PREFIX, az://CONTAINER/PREFIX or file:///FOLDER
    url: String,

    /// Sync this often until stopped, such as 1min, and go on after a link has failed
    #[arg(long, value_name = "LENGTH", value_parser = period)]
    every: Option<Duration>,

    /// From now on the copy keeps its rows this long, such as 5y; or `forever`, as a new one does
    #[arg(long, value_name = "AGE", value_parser = age)]
    retention: Option<Age>,

    /// How long a segment that was replaced stays, for the scans that are reading it [default: 1h]
    #[arg(long, value_name = "LENGTH", value_parser = interval)]
    grace: Option<Duration>,

    /// Take the URL over from a diverged copy of this store, and send again what is missing there
    #[arg(long)]
    force: bool,
}

fn period(text: &str) -> Result<Duration, &'static str> {
    Some(interval(text)?).filter(|period| !period.is_zero()).ok_or("write a length above zero, such as 1min")
}

#[cfg(not(feature = "remote"))]
pub(super) fn run(_: Args) -> Result<(), Failure> {
    Err(Failure::Error("this habstore has no network code; build it with the feature `remote`".to_owned()))
}

#[cfg(feature = "remote")]
pub(super) fn run(Args { store, url, every, retention, grace, force }: Args) -> Result<(), Failure> {
    use std::ops::ControlFlow;

    use indicatif::HumanBytes;

    use super::failure::tell;
    use super::human::{counted, progress};
    use super::reading::with;
    use crate::{Store, SyncSummary, Syncer};

    let bar = progress("syncing", "{spinner} {msg} {bytes}/{total_bytes} {wide_bar} {bytes_per_sec}");
    let shown = bar.clone();
    let syncer = Store::open_read_only(store)?.sync(&url).force(force).on_progress(move |sent, total| {
        shown.set_length(total);
        shown.set_position(sent);
    });
    let syncer = with(syncer, retention.map(|age| age.1), Syncer::retention);
    let mut syncer = with(syncer, grace, Syncer::grace);

    let describe = |sent: SyncSummary| match sent.bytes {
        0 => format!("{url} is up to date"),
        bytes => {
            let (segments, rows) = (counted(sent.segments as u64, "segment"), counted(sent.recent_rows, "recent row"));
            format!("sent {segments} and {rows} to {url} ({})", HumanBytes(bytes))
        }
    };
    let Some(every) = every else {
        let sent = syncer.run()?;
        bar.finish_and_clear();
        tell(describe(sent));
        return Ok(());
    };

    let report = |outcome: crate::Result<SyncSummary>| {
        bar.suspend(|| match outcome {
            Ok(sent) if sent.bytes == 0 => log::info!("{}", describe(sent)),
            Ok(sent) => tell(describe(sent)),
            Err(error) => tell(format_args!("warning: {error}; the next sync tries again")),
        });
        ControlFlow::Continue(())
    };
    Ok(syncer.run_every(every, report)?)
}
