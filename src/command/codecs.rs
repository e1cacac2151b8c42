//! `habstore codecs`: every codec on each column of a file.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use crate::Trial;
use crate::codec::{Codec, Dictionary, Effort, Forecast, Options, Trainer};
use crate::formats::escaped;
use indicatif::HumanCount;
use serde_json::json;

use super::failure::Failure;
use super::human;
use super::reading::Reading;
use super::sample::{Column, Sampling};

const EXAMPLES: &str = "\
Examples:
  habstore codecs fixtures/weather.csv.zst --tags origin
  habstore codecs ecg.csv --forecast fire --json

Rows are sorted and cut into chunks as a table would, and each result is decoded and checked. Speeds are those
of one thread, in megabytes of Arrow data a second; encoding includes the encoder's search. The +prehuffman codecs
use --dictionary, or else one trained on the file's first rows. Its 1.4 KB, stored once, is not in their sizes.";

/// A table trains its dictionary on about this many of its first rows.
const TRAINING_ROWS: usize = 1 << 16;

/// Compare the size and speed of every codec on each column of a file
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A file in any format that `ingest` takes, or - for standard input
    file: PathBuf,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Only these columns
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    columns: Vec<String>,

    /// The forecast for every codec: auto, none, delta, double-delta, fire or lpc
    #[arg(long, value_name = "NAME", default_value_t)]
    forecast: Forecast,

    /// How hard the encoder searches: fast, default or best
    #[arg(long, value_name = "LEVEL", default_value_t)]
    effort: Effort,

    #[command(flatten)]
    sampling: Sampling,

    #[command(flatten)]
    reading: Reading,
}

/// Every codec's result on one column.
struct Comparison {
    name: String,
    type_name: String,
    rows: u64,
    trials: Vec<(Codec, Trial)>,
}

impl Comparison {
    /// The smallest, and of equals the first.
    fn winner(&self) -> Option<&(Codec, Trial)> {
        self.trials.iter().min_by_key(|(_, trial)| trial.bytes)
    }

    fn is_won_by(&self, codec: Codec) -> bool {
        self.winner().is_some_and(|(winner, _)| *winner == codec)
    }

    fn raw_bytes(&self) -> u64 {
        self.winner().map_or(0, |(_, trial)| trial.raw_bytes)
    }
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let dictionaries = args.reading.dictionaries()?;
    let columns = chosen(args.sampling.read(&args.file, &args.reading.options(&dictionaries))?, &args.columns)?;
    let options = Options::default().forecast(args.forecast).effort(args.effort);
    let dictionary = dictionaries.into_iter().next().unwrap_or_else(|| train(&columns, &options));
    let comparisons = compare(columns, &options.dictionary(dictionary))?;
    if args.json { print_json(&comparisons) } else { print_tables(&comparisons) }
}

fn chosen(mut columns: Vec<Column>, wanted: &[String]) -> Result<Vec<Column>, Failure> {
    if let Some(unknown) = wanted.iter().find(|wanted| columns.iter().all(|(name, _)| name != *wanted)) {
        let names: Vec<_> = columns.iter().map(|(name, _)| format!("{name:?}")).collect();
        return Err(Failure::Error(format!("--columns names {unknown:?}, but the columns are {}", names.join(", "))));
    }
    columns.retain(|(name, _)| wanted.is_empty() || wanted.contains(name));
    Ok(columns)
}

fn train(columns: &[Column], options: &Options) -> Dictionary {
    let mut trainer = Trainer::new(options);
    for (_, column) in columns {
        // A column that is refused here is reported when it is tried.
        trainer.add_array(&column.slice(0, column.len().min(TRAINING_ROWS)));
    }
    trainer.finish()
}

fn compare(columns: Vec<Column>, options: &Options) -> Result<Vec<Comparison>, Failure> {
    let bar = human::progress("trying codecs", "{msg} {wide_bar} {percent}% {eta} left");
    bar.set_length((columns.len() * Codec::all().count()) as u64);
    let mut comparisons = Vec::new();
    for (name, column) in columns {
        let run = |codec| {
            bar.inc(1);
            Trial::run(&column, &options.clone().codec(codec)).map(|trial| (codec, trial))
        };
        let trials = Codec::all().map(run).collect::<Result<_, _>>();
        let trials = trials.map_err(|error| Failure::Error(format!("column {name:?}: {error}")))?;
        let (type_name, rows) = (human::type_name(column.data_type()), column.len() as u64);
        comparisons.push(Comparison { name, type_name, rows, trials });
    }
    Ok(comparisons)
}

fn ratio(trial: &Trial) -> f64 {
    human::ratio(trial.raw_bytes, trial.bytes).unwrap_or(1.0)
}

fn megabytes_a_second(trial: &Trial, time: Duration) -> f64 {
    trial.raw_bytes as f64 / 1e6 / time.as_secs_f64().max(1e-9)
}

fn print_tables(comparisons: &[Comparison]) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    for column in comparisons {
        let (name, rows, raw) =
            (escaped(&column.name), human::counted(column.rows, "row"), HumanCount(column.raw_bytes()));
        writeln!(out, "{name}: {}, {rows}, {raw} bytes raw", column.type_name)?;
        writeln!(
            out,
            "  {:24} {:>11} {:>9} {:>12} {:>12}  techniques",
            "codec", "bytes", "ratio", "encode MB/s", "decode MB/s"
        )?;
        for (codec, trial) in &column.trials {
            let mark = if column.is_won_by(*codec) { '*' } else { ' ' };
            let (bytes, ratio, techniques) = (HumanCount(trial.bytes).to_string(), ratio(trial), &trial.techniques);
            let [encode, decode] = [trial.encode, trial.decode].map(|time| megabytes_a_second(trial, time));
            writeln!(out, "{mark} {codec:24} {bytes:>11} {ratio:9.2} {encode:12.0} {decode:12.0}  {techniques}")?;
        }
        writeln!(out)?;
    }
    Ok(writeln!(out, "* is the smallest. Pass it to `ingest` as --codec NAME, or as --codec COLUMN=NAME.")?)
}

fn print_json(comparisons: &[Comparison]) -> Result<(), Failure> {
    let describe = |column: &Comparison| {
        let codecs = column.trials.iter().map(|(codec, trial)| {
            json!({
                "codec": codec.to_string(),
                "bytes": trial.bytes,
                "ratio": ratio(trial),
                "encode_mb_per_s": megabytes_a_second(trial, trial.encode),
                "decode_mb_per_s": megabytes_a_second(trial, trial.decode),
                "techniques": trial.techniques,
                "winner": column.is_won_by(*codec),
            })
        });
        json!({
            "name": column.name,
            "type": column.type_name,
            "rows": column.rows,
            "raw_bytes": column.raw_bytes(),
            "winner": column.winner().map(|(codec, _)| codec.to_string()),
            "codecs": codecs.collect::<Vec<_>>(),
        })
    };
    let columns: Vec<_> = comparisons.iter().map(describe).collect();
    Ok(writeln!(io::stdout(), "{:#}", json!({ "columns": columns }))?)
}
