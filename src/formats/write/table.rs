//! Aligned columns for a terminal.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use arrow::error::ArrowError;
use unicode_width::UnicodeWidthStr;

use super::value::Printer;

/// Cells that are held back to find the columns' widths. A later, wider value pushes its own line out.
const MEASURED_CELLS: usize = 50_000;
const WIDEST_COLUMN: usize = 60;

/// Text that cannot move the cursor, change colours or reverse its neighbours.
pub(crate) fn escaped(text: &str) -> String {
    let is_harmful = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_harmful(c) { safe.extend(c.escape_default()) } else { safe.push(c) }
    }
    safe
}

pub(super) fn write(
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>>,
    is_live: bool,
    out: &mut impl Write,
) -> Result<(), ArrowError> {
    let names = schema.fields().iter().map(|field| escaped(field.name())).collect();
    let right = schema.fields().iter().map(|field| field.data_type().is_numeric()).collect();
    let mut table = Table { held: vec![names], widths: Vec::new(), right };
    let mut buffer = String::new();
    for batch in batches {
        let batch = batch?;
        // The names wait for the first rows, which give the columns their widths.
        let has_rows = !table.widths.is_empty() || table.held.len() > 1;
        if is_live && batch.num_rows() == 0 && has_rows {
            table.print(out)?;
            out.flush()?;
        }
        let printers = batch.columns().iter().map(|array| Printer::new(array, false)).collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            table.held.push(
                printers.iter().map(|printer| escaped(printer.get(row, &mut buffer).unwrap_or_default())).collect(),
            );
            if table.held.len() * printers.len() >= MEASURED_CELLS {
                table.print(out)?;
            }
        }
    }
    Ok(table.print(out)?)
}

struct Table {
    held: Vec<Vec<String>>,
    /// Empty until the names are printed.
    widths: Vec<usize>,
    right: Vec<bool>,
}

impl Table {
    fn print(&mut self, out: &mut impl Write) -> std::io::Result<()> {
        if self.widths.is_empty() {
            let width =
                |column: usize| self.held.iter().map(|row| row[column].width()).max().unwrap_or(0).min(WIDEST_COLUMN);
            self.widths = (0..self.right.len()).map(width).collect();
            self.held.insert(1, self.widths.iter().map(|&width| "-".repeat(width)).collect());
        }
        let mut line = String::new();
        for row in self.held.drain(..) {
            line.clear();
            for ((cell, width), &right) in row.iter().zip(&self.widths).zip(&self.right) {
                let padding = " ".repeat(width.saturating_sub(cell.width()));
                line.extend(if right { [&padding, cell, "  "] } else { [cell, &padding, "  "] });
            }
            writeln!(out, "{}", line.trim_end_matches(' '))?;
        }
        Ok(())
    }
}
