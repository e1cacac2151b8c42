//! Sets what the encoder chooses for each column beside an exhaustive search, worst first.
//!
//! Arguments keep only the sets whose names hold one of them. Each column's first page is measured.

#[allow(dead_code, reason = "other benchmarks use the rest")]
mod common;

use habstore::codec::{self, Effort, Number, Options};
use rayon::prelude::*;

use crate::common::Result;
use crate::common::corpus::{self, Numbers};
use crate::common::race::heading;

/// The most values in a page.
const PAGE: usize = 1 << 16;
/// Smaller columns are mostly headers.
const FEWEST_BYTES: usize = 1024;
const ROWS_SHOWN: usize = 25;
const EFFORTS: [Effort; 2] = [Effort::Default, Effort::Best];

struct Column {
    name: String,
    /// The bytes of each of `EFFORTS`.
    chosen: [Vec<u8>; 2],
    exhaustive: Vec<u8>,
}

impl Column {
    fn measure<T: Number>(name: String, values: &[T]) -> Option<Self> {
        let page = &values[..values.len().min(PAGE)];
        let chosen = EFFORTS.map(|effort| codec::encode(page, &Options::default().effort(effort)));
        let exhaustive =
            (chosen[0].len() > FEWEST_BYTES).then(|| codec::encode_exhaustively(page, &Options::default()))?;
        Some(Self { name, chosen, exhaustive })
    }

    /// By how many per cent an effort's choice is larger. One that goes deeper than the exhaustive search has no regret.
    fn regret(&self, effort: usize) -> f64 {
        (100.0 * self.chosen[effort].len() as f64 / self.exhaustive.len() as f64 - 100.0).max(0.0)
    }
}

fn main() -> Result<()> {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with("--")).collect();
    let mut columns = Vec::new();
    for set in corpus::sets()? {
        let set = set?;
        if !wanted.is_empty() && !wanted.iter().any(|name| set.name.contains(name)) {
            continue;
        }

        eprintln!("searching {}", set.name);
        let fields = set.rows.schema_ref().fields().iter().filter(|field| field.data_type().is_primitive());
        let named: Vec<_> = fields.map(|field| format!("{} {}", set.name, field.name())).zip(set.numbers()?).collect();
        columns.par_extend(named.into_par_iter().filter_map(|(name, numbers)| match numbers {
            Numbers::Integers(values) => Column::measure(name, &values),
            Numbers::Floats(values) => Column::measure(name, &values),
        }));
    }
    if columns.is_empty() {
        return Err("no such set has a column of over 1 KB".into());
    }

    columns.sort_by(|a, b| b.regret(0).total_cmp(&a.regret(0)));
    heading("Column | Bytes | Regret, % | At best | Chosen | Exhaustive");
    for column in columns.iter().take(ROWS_SHOWN) {
        let (chosen, exhaustive) = (codec::describe(&column.chosen[0])?, codec::describe(&column.exhaustive)?);
        let (name, bytes) = (&column.name, column.chosen[0].len());
        println!("| {name} | {bytes} | {:.1} | {:.1} | {chosen} | {exhaustive} |", column.regret(0), column.regret(1));
    }

    heading("Effort | Columns | Mean regret, % | Of all bytes, % | Over 10% | Worst, %");
    let all_bytes: f64 = columns.iter().map(|column| column.exhaustive.len() as f64).sum();
    for (index, effort) in EFFORTS.into_iter().enumerate() {
        let regrets = || columns.iter().map(|column| column.regret(index));
        let mean = regrets().sum::<f64>() / columns.len() as f64;
        let of_bytes =
            columns.iter().map(|column| column.regret(index) * column.exhaustive.len() as f64).sum::<f64>() / all_bytes;
        let over = regrets().filter(|&regret| regret > 10.0).count();
        println!(
            "| {effort} | {} | {mean:.1} | {of_bytes:.1} | {over} | {:.0} |",
            columns.len(),
            regrets().fold(0.0, f64::max)
        );
    }
    Ok(())
}
