//! The arguments that say how `ingest` codes rows.

use std::str::FromStr;

use crate::codec::{self, Codec, Dictionary, Effort, Forecast, Options};
use crate::formats::IngestOptions;

use super::failure::Failure;
use super::reading::with;

#[derive(clap::Args)]
#[command(next_help_heading = "Coding")]
pub(super) struct Coding {
    /// auto, bl-beta, or sprintz, hab or banded, alone or with +huffman, +prehuffman, +adaptive-huffman or +bl-beta;
    /// for the table, or as COLUMN=NAME for one column; may be repeated
    #[arg(long, value_name = "[COLUMN=]NAME", value_parser = choice::<Codec>)]
    codec: Vec<Choice<Codec>>,

    /// auto, none, delta, double-delta, fire or lpc; for the table, or as COLUMN=NAME for one column; may be repeated
    #[arg(long, value_name = "[COLUMN=]NAME", value_parser = choice::<Forecast>)]
    forecast: Vec<Choice<Forecast>>,

    /// How hard the encoder searches: fast, default or best
    #[arg(long, value_name = "LEVEL")]
    effort: Option<Effort>,

    /// Put a +prehuffman codec's tables in every chunk, where the default is to name the dictionary and store it once
    #[arg(long)]
    embed_dictionary: bool,
}

/// A name, for one column or for the table.
type Choice<T> = (Option<String>, T);

fn choice<T: FromStr<Err = codec::Error>>(text: &str) -> Result<Choice<T>, codec::Error> {
    let (column, name) = text.rsplit_once('=').map_or((None, text), |(column, name)| (Some(column.to_owned()), name));
    Ok((column, name.parse()?))
}

/// The last name given for `column`, or else for the table.
fn chosen<T: Copy>(choices: &[Choice<T>], column: Option<&String>) -> Option<T> {
    let find = |wanted| choices.iter().rfind(|(column, _)| column.as_ref() == wanted).map(|(_, name)| *name);
    find(column).or_else(|| find(None))
}

impl Coding {
    /// Adds what was given to `options`. With nothing given, a table's own codecs hold.
    pub fn apply(
        self,
        mut options: IngestOptions,
        dictionaries: &[Dictionary],
        is_frames: bool,
    ) -> Result<IngestOptions, Failure> {
        self.check(dictionaries.len(), is_frames)?;
        let columns = self.codec.iter().map(|choice| &choice.0).chain(self.forecast.iter().map(|choice| &choice.0));
        for column in columns.clone().flatten() {
            options = options.column_codec(column, self.options(Some(column), dictionaries.first()));
        }
        options = with(options, self.effort, IngestOptions::effort);
        let for_table = columns.into_iter().any(Option::is_none);
        Ok(with(options, for_table.then(|| self.options(None, dictionaries.first())), IngestOptions::codec))
    }

    fn options(&self, column: Option<&String>, dictionary: Option<&Dictionary>) -> Options {
        let mut options = with(Options::default(), self.effort, Options::effort);
        options = with(options, chosen(&self.codec, column), Options::codec);
        options = with(options, chosen(&self.forecast, column), Options::forecast);
        if !options.wants_dictionary() {
            return options;
        }
        with(options.embed_dictionary(self.embed_dictionary), dictionary.cloned(), Options::dictionary)
    }

    /// A flag about dictionaries that would do nothing is a mistake.
    fn check(&self, dictionaries: usize, is_frames: bool) -> Result<(), Failure> {
        let is_prehuffman = self.codec.iter().any(|&(_, codec)| Options::default().codec(codec).wants_dictionary());
        Err(Failure::Usage(String::from(match dictionaries {
            _ if self.embed_dictionary && !is_prehuffman => {
                "--embed-dictionary needs a codec such as --codec hab+prehuffman"
            }
            1.. if !is_frames && !is_prehuffman => {
                "--dictionary needs a codec such as --codec hab+prehuffman, or --format frames"
            }
            2.. if !is_frames => "a codec uses one dictionary; give --dictionary once",
            _ => return Ok(()),
        })))
    }
}
