//! `habstore train`: a PreHuffman dictionary from sample files.

use std::io::Write;
use std::path::PathBuf;

use crate::codec::{Forecast, Options, Trainer};

use super::failure::{Failure, tell};
use super::human::counted;
use super::reading::Reading;
use super::replace::write_file;
use super::sample::Sampling;

const EXAMPLES: &str = "\
Examples:
  habstore train january.csv february.csv --tags station -o plant.dict
  habstore ingest plant march.csv --tags station --codec hab+prehuffman --dictionary plant.dict

One dictionary serves every +prehuffman codec, and devices' frames.";

/// Train a PreHuffman dictionary on sample files
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Files like those that the dictionary will code, in any format that `ingest` takes; or - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// Where to save the dictionary
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Replace the output if it exists. Frames that name the old dictionary cannot be read without it
    #[arg(long)]
    force: bool,

    /// The forecast that the dictionary will be used with; devices use delta or fire
    #[arg(long, value_name = "NAME", default_value_t)]
    forecast: Forecast,

    #[command(flatten)]
    sampling: Sampling,

    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let output = args.output.display();
    if !args.force && args.output.exists() {
        return Err(Failure::Error(format!("{output} exists; choose another name, or pass --force")));
    }
    let dictionaries = args.reading.dictionaries()?;
    let reading = args.reading.options(&dictionaries);
    let (mut trainer, mut values) = (Trainer::new(&Options::default().forecast(args.forecast)), 0);
    for file in &args.files {
        for (name, column) in args.sampling.read(file, &reading)? {
            if trainer.add_array(&column) {
                values += column.len() as u64;
            } else {
                tell(format_args!("note: column {name:?} cannot be stored, and is left out"));
            }
        }
    }
    let dictionary = trainer.finish();
    let unwritten = |error| Failure::Error(format!("cannot write {output}: {error}"));
    write_file(&args.output, |mut file| file.write_all(dictionary.as_bytes()).map_err(unwritten))?;
    tell(format_args!("{output}: dictionary {:08x}, trained on {}", dictionary.id(), counted(values, "value")));
    Ok(())
}
