//! `habstore plot`: a picture of some columns over time.

mod axis;
mod draw;
mod lines;
mod png;
mod time_axis;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use arrow::datatypes::{DataType, FieldRef};

use self::draw::Picture;
use super::failure::{Failure, tell};
use super::human::counted;
use super::replace::write_file;
use super::select::{Moment, Selection, View};
use crate::Table;

const EXAMPLES: &str = "\
Examples:
  habstore plot plant --columns temp,humid -o plant.svg
  habstore plot plant --from -7d --columns temp --where station=A --where station=B -o week.png

Each column has a panel, and each tag set a line. Every pixel shows the least and the greatest value in it.
With --from, a line starts at the left edge, from its last value before that.";

/// More panels than this are drawn only if they are named.
const USUAL_PANELS: usize = 6;
const MOST_PANELS: usize = 32;

/// Draw columns over a range of time, as SVG or PNG
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The store's folder, or a URL that it was synced to
    store: PathBuf,

    #[command(flatten)]
    moment: Moment,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    view: View,

    /// The picture, whose name ends in .svg or .png; or - for SVG on standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// A heading
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,

    /// The width in pixels
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(320..=8000))]
    width: u32,

    /// The height of each panel in pixels [default: by the number of panels]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(80..=2000))]
    height: Option<u32>,
}

pub(super) fn run(Args { store, moment, selection, view, output, title, width, height }: Args) -> Result<(), Failure> {
    let is_png = match output.extension().and_then(|extension| extension.to_str()).map(str::to_lowercase).as_deref() {
        Some("png") => true,
        Some("svg") => false,
        _ if output == Path::new("-") => false,
        _ => return Err(Failure::Usage("the name of the picture must end in .svg or .png".to_owned())),
    };
    let table = selection.table(&moment.open(&store)?)?;
    let columns = columns(&table, view.columns(&table)?)?;
    let (from, to) = selection.range(&table, view.zone())?;
    let scan = view.scan(&table, &selection)?.columns(columns.iter().map(|column| column.name())).snapshot()?;
    let lines = lines::read(&scan, &columns, (from, to), draw::plot_width(width))?;

    let panel_height = height.unwrap_or((420 / columns.len() as u32).max(170));
    let svg = Picture { lines: &lines, title: title.as_deref(), width, panel_height }.svg()?;
    if output == Path::new("-") {
        return Ok(io::stdout().write_all(svg.as_bytes())?);
    }
    let bytes = if is_png { png::render(&svg)? } else { svg.into_bytes() };
    write_file(&output, |mut file| Ok(file.write_all(&bytes)?))?;
    let (panels, sets) = (counted(columns.len() as u64, "column"), counted(lines.sets.len() as u64, "tag set"));
    tell(format_args!("{panels} of {sets} drawn in {}", output.display()));
    Ok(())
}

/// The columns that are named, or else the first that hold numbers.
fn columns(table: &Table, names: Option<Vec<String>>) -> Result<Vec<FieldRef>, Failure> {
    let (schema, tags) = (table.schema()?, table.options()?.tags);
    let is_value = |field: &&FieldRef| field.name() != schema.field(0).name() && !tags.contains(field.name());
    let is_number = |field: &FieldRef| {
        field.data_type().is_numeric() || matches!(field.data_type(), DataType::Boolean | DataType::Duration(_))
    };
    let columns: Vec<FieldRef> = match names {
        Some(names) => {
            let named = table.scan().columns(names).limit(0).read()?;
            arrow::array::RecordBatchReader::schema(&named).fields().iter().filter(is_value).cloned().collect()
        }
        None => {
            let numbers: Vec<_> = schema.fields().iter().filter(is_value).filter(|field| is_number(field)).collect();
            if numbers.len() > USUAL_PANELS {
                tell(format_args!(
                    "note: drawing {USUAL_PANELS} of {} columns; pass --columns to choose",
                    numbers.len()
                ));
            }
            numbers.into_iter().take(USUAL_PANELS).cloned().collect()
        }
    };
    match columns.iter().find(|field| !is_number(field)) {
        Some(field) => {
            Err(Failure::Error(format!("column {:?} holds no numbers; leave it out of --columns", field.name())))
        }
        None if columns.is_empty() => Err(Failure::Error("there is no column of numbers to draw".to_owned())),
        None if columns.len() > MOST_PANELS => Err(Failure::Usage(format!("pass at most {MOST_PANELS} --columns"))),
        None => Ok(columns),
    }
}
