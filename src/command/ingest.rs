//! `habstore ingest`: files into a store.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::formats::{self, IngestOptions, Input, Listing, Notice, Preview, ReadReport, TableReport, escaped};
use crate::query::length;
use crate::{Durability, OnDuplicate, Store, StoreOptions};
use arrow::array::RecordBatch;
use indicatif::HumanBytes;

use super::coding::Coding;
use super::failure::{Failure, tell};
use super::human::{self, counted};
use super::reading::{Reading, with};
use super::upkeep::close;

const EXAMPLES: &str = "\
Examples:
  habstore ingest plant logger.csv --tags station
  habstore ingest plant exports/ --date-order dmy --timezone Europe/Vienna
  habstore ingest plant exports/ --once
  habstore ingest plant recalibrated.csv --replace-range
  habstore ingest plant odd.txt --dry-run
  habstore ingest plant ecg.csv --codec hab+huffman --forecast delta --forecast V5=fire
  rtl_433 -F json | habstore ingest radio - --tags model,id

Format, encoding, header, time and types are detected. What a file leaves open is an error that names
the flag which settles it. Each file is stored whole or not at all; a pipe is committed as it comes.";

/// Rows of each table that a dry run shows.
const SHOWN_ROWS: usize = 10;

/// Add the rows of CSV, JSON, line protocol, Parquet, Arrow or Excel files to a store
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder; it is created if need be
    store: PathBuf,

    /// Files, also .gz, .zst and .zip; folders of them; or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The table [default: the store's only table, or a new one named data]
    #[arg(long, value_name = "NAME")]
    table: Option<String>,

    /// What a new table does with rows of equal tags and time [default: keep]
    #[arg(long, value_name = "RULE")]
    on_duplicate: Option<Duplicates>,

    /// In the same commit, delete the stored rows of a file's tag sets, from its first time to its last
    #[arg(long)]
    replace_range: bool,

    /// Skip a file whose bytes the table has taken before, under any name
    #[arg(long)]
    once: bool,

    /// For a pipe: sync its rows this often, such as 30s, and not each as it comes. That spares flash, and a loss of
    /// power takes at most the last interval. Readers still see each row at once
    #[arg(long, value_name = "LENGTH", value_parser = interval)]
    sync_interval: Option<Duration>,

    /// Show what is detected and the first rows, and store nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    reading: Reading,

    #[command(flatten)]
    coding: Coding,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Duplicates {
    /// All stay
    Keep,
    /// The last one stays
    Replace,
    /// The first one stays
    First,
    /// They become one row, with each column's last value that is not null
    Merge,
}

pub(super) fn interval(text: &str) -> Result<Duration, &'static str> {
    length::parse_length(text).map_err(|_| "write a length of time, such as 500ms, 30s or 5min")
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let on_duplicate = args.on_duplicate.map(|rule| match rule {
        Duplicates::Keep => OnDuplicate::Keep,
        Duplicates::Replace => OnDuplicate::Replace,
        Duplicates::First => OnDuplicate::First,
        Duplicates::Merge => OnDuplicate::Merge,
    });
    let (dictionaries, is_frames) = (args.reading.dictionaries()?, args.reading.is_frames());
    let mut options = IngestOptions::new(args.reading.options(&dictionaries));
    options = options.replace_range(args.replace_range).once(args.once);
    options = with(options, args.table, IngestOptions::table);
    options = with(options, on_duplicate, IngestOptions::on_duplicate);
    options = args.coding.apply(options, &dictionaries, is_frames)?;
    let files = files(&args.files, &args.store)?;

    if args.dry_run {
        let store = match Store::open_read_only(&args.store) {
            Err(crate::Error::NoStore { .. }) => None,
            opened => Some(opened?),
        };
        return for_each(&files, "can be read", |input| dry_run(store.as_ref(), input, &options));
    }

    let buffered = |options: StoreOptions, interval| options.durability(Durability::Buffered).sync_interval(interval);
    let store = with(StoreOptions::new(), args.sync_interval, buffered).open(&args.store)?;
    let outcome = for_each(&files, "are stored", |input| ingest(&store, input, &options));
    match outcome {
        // The last rows of a buffered feed are durable only once this has worked.
        Ok(()) if args.sync_interval.is_some() => Ok(store.close()?),
        Ok(()) => {
            close(store);
            Ok(())
        }
        Err(failure) => {
            if let Err(error) = store.abandon() {
                tell(format_args!("error: {error}"));
            }
            Err(failure)
        }
    }
}

/// All files, listed before any is read, so that a mistyped name changes nothing.
fn files(arguments: &[PathBuf], store: &Path) -> Result<Vec<PathBuf>, Failure> {
    let store = store.canonicalize().ok();
    let in_store = |file: &PathBuf| {
        store.as_ref().is_some_and(|store| file.canonicalize().is_ok_and(|file| file.starts_with(store)))
    };
    let mut files = Vec::new();
    for argument in arguments {
        let found = if argument == Path::new("-") { vec![argument.clone()] } else { files_in(argument)? };
        let before = files.len();
        files.extend(found.into_iter().filter(|file| !in_store(file)));
        if files.len() == before {
            return Err(Failure::Error(format!(
                "{}: it has no files outside the store; check the path",
                argument.display()
            )));
        }
    }
    Ok(files)
}

fn files_in(path: &Path) -> Result<Vec<PathBuf>, Failure> {
    let listing = Listing::of(path)?;
    if let Some(note) = listing.note() {
        tell(format_args!("note: {}: {}", escaped(&path.display().to_string()), note.message));
    }
    Ok(listing.files)
}

/// One bad file does not stop the others.
fn for_each(files: &[PathBuf], outcome: &str, work: impl Fn(Input) -> Result<(), Failure>) -> Result<(), Failure> {
    let mut failed = 0;
    for file in files {
        match work(if file == Path::new("-") { Input::stdin() } else { file.into() }) {
            Err(Failure::Error(message)) if files.len() > 1 => {
                tell(format_args!("error: {message}"));
                failed += 1;
            }
            other => other?,
        }
    }
    match failed {
        0 => Ok(()),
        _ => Err(Failure::Error(format!(
            "{failed} of {} files failed; the other {} {outcome}",
            files.len(),
            files.len() - failed
        ))),
    }
}

/// Runs `work` on an input that shows its progress.
fn watched<T>(input: Input, work: impl FnOnce(Input) -> Result<T, formats::Error>) -> Result<T, Failure> {
    let bar = human::progress(input.name(), "{msg} {wide_bar} {percent}% {eta} left");
    let moved = bar.clone();
    let outcome = work(input.on_progress(move |done, whole| {
        moved.update(|state| {
            state.set_len(whole);
            state.set_pos(done);
        });
    }));
    bar.finish_and_clear();
    Ok(outcome?)
}

fn ingest(store: &Store, input: Input, options: &IngestOptions) -> Result<(), Failure> {
    let name = escaped(input.name());
    let input = input.on_notice(|notice| match notice {
        Notice::Note(note) => tell(format_args!("note: {note}")),
        Notice::Warning(warning) => tell(format_args!("warning: {warning}")),
        Notice::Skipped(problem) => tell(format_args!("skipped {problem}")),
    });
    let ingested = watched(input, |input| formats::ingest(store, input, options))?;
    if ingested.is_repeat && ingested.report.tables.is_empty() {
        tell(format_args!("{name}: skipped, as a file with the same bytes was ingested before"));
        return Ok(());
    }

    let mut lines = summary(&name, &ingested.report);
    if let Some(ratio) = human::ratio(ingested.raw_bytes, ingested.bytes) {
        let (bytes, raw) = (HumanBytes(ingested.bytes), HumanBytes(ingested.raw_bytes));
        lines.insert(
            1 + ingested.report.tables.len(),
            format!("  stored in {bytes}, from {raw} raw: compression ratio {ratio:.2}"),
        );
    }
    if ingested.replaced_rows > 0 {
        lines.push(format!("  replaced {}", counted(ingested.replaced_rows, "stored row")));
    }
    if ingested.expired_rows > 0 {
        let rows = counted(ingested.expired_rows, "row");
        lines.push(format!("  warning: {rows} not stored, as older than the table's retention"));
    }
    tell(lines.join("\n"));
    Ok(())
}

fn dry_run(store: Option<&Store>, input: Input, options: &IngestOptions) -> Result<(), Failure> {
    let name = escaped(input.name());
    let Preview { report, first_rows } = watched(input, |input| formats::preview(store, input, options, SHOWN_ROWS))?;
    writeln!(io::stdout(), "{}", summary(&name, &report).join("\n"))?;
    for (table, rows) in report.tables.iter().zip(first_rows) {
        for batch in [columns_of(table)?, rows] {
            writeln!(io::stdout())?;
            human::print_batch(&batch)?;
        }
    }
    tell("dry run: nothing was stored");
    Ok(())
}

fn columns_of(table: &TableReport) -> Result<RecordBatch, Failure> {
    let fields = || table.schema.fields().iter();
    let role = |name| human::role(name, table.schema.field(0).name(), &table.tags).to_owned();
    Ok(RecordBatch::try_from_iter([
        ("column", human::texts(fields().map(|field| field.name().clone()))),
        ("role", human::texts(fields().map(|field| role(field.name())))),
        ("type", human::texts(fields().map(|field| human::type_name(field.data_type())))),
        ("unit", human::texts(fields().map(|field| field.metadata().get("unit").cloned().unwrap_or_default()))),
    ])?)
}

fn summary(name: &str, report: &ReadReport) -> Vec<String> {
    let mut lines =
        vec![format!("{name}: {}{}", report.dialect, if report.tables.is_empty() { "; it has no rows" } else { "" })];
    for table in &report.tables {
        let time = |ticks| human::time(ticks, table.schema.field(0).data_type());
        let (rows, columns) = (counted(table.rows, "row"), counted(table.schema.fields().len() as u64, "column"));
        let target = table.table.as_ref().map(|name| format!(" for table {name:?}")).unwrap_or_default();
        lines.push(format!(
            "  {rows} of {columns}{target}, from {} to {}",
            time(table.time_range.0),
            time(table.time_range.1)
        ));
    }
    // A live feed has told these as they came.
    if !report.live {
        lines.extend(report.notes.iter().map(|note| format!("  note: {note}")));
        lines.extend(report.warnings.iter().map(|warning| format!("  warning: {warning}")));
        lines.extend(report.skipped.iter().map(|problem| format!("  skipped {problem}")));
    }
    if report.skipped_rows > 0 {
        let unlisted = !report.live && report.skipped_rows > report.skipped.len() as u64;
        let listed = if unlisted { format!("; the first {} are listed", report.skipped.len()) } else { String::new() };
        lines.push(format!("  {} skipped{listed}", counted(report.skipped_rows, "bad row")));
    }
    lines
}
