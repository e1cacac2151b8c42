//! CSV and JSON Lines.

use std::io::Write;

use arrow::array::RecordBatch;
use arrow::datatypes::Schema;
use arrow::error::ArrowError;

use super::value::{Printer, Sort};
use crate::formats::cell::quantity::Quantity;
use crate::formats::cell::{boolean, missing, number};
use crate::formats::time::stamp::Stamp;

type Result<T> = std::result::Result<T, ArrowError>;

/// Writes each row as a line, which `cell` adds to for each column, and which `end` ends.
fn lines(
    batches: impl Iterator<Item = Result<RecordBatch>>,
    is_live: bool,
    out: &mut impl Write,
    end: &str,
    cell: impl Fn(&mut Vec<u8>, usize, Sort, Option<&str>) -> Result<()>,
) -> Result<()> {
    let (mut line, mut buffer) = (Vec::new(), String::new());
    for batch in batches {
        let batch = batch?;
        if is_live && batch.num_rows() == 0 {
            out.flush()?;
        }
        let printers = batch.columns().iter().map(|array| Printer::new(array, true)).collect::<Result<Vec<_>>>()?;
        for row in 0..batch.num_rows() {
            line.clear();
            for (column, printer) in printers.iter().enumerate() {
                cell(&mut line, column, printer.sort, printer.get(row, &mut buffer))?;
            }
            line.extend(end.as_bytes());
            out.write_all(&line)?;
        }
    }
    Ok(())
}

pub(super) fn csv(
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>>,
    guard: bool,
    is_live: bool,
    out: &mut impl Write,
) -> Result<()> {
    let cell = |line: &mut Vec<u8>, column, sort, text: Option<&str>| {
        line.extend((column > 0).then_some(b','));
        match (sort, text) {
            (_, None) => {}
            (Sort::Text, Some(text)) if guard && text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
                push_field(line, &format!("'{text}"))
            }
            (Sort::Text, Some(text)) => push_field(line, text),
            (_, Some(text)) => line.extend(text.as_bytes()),
        }
        Ok(())
    };
    let mut header = Vec::new();
    for (column, field) in schema.fields().iter().enumerate() {
        cell(&mut header, column, Sort::Text, Some(field.name()))?;
    }
    header.push(b'\n');
    out.write_all(&header)?;
    lines(batches, is_live, out, "\n", cell)
}

/// Quotes text where CSV needs it, and where it would else read back as a null, a number, a boolean or a time.
fn push_field(line: &mut Vec<u8>, text: &str) {
    let needed = text.is_empty() || text.contains([',', '"', '\n', '\r']) || text.trim() != text;
    let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
    let mistakable = || match has_digit {
        true => number::is_number(text) || Stamp::parse(text).is_some() || Quantity::parse(text).is_some(),
        false => missing::is_mark(text) || boolean(text).is_some() || number::special(text).is_some(),
    };
    if needed || mistakable() {
        line.push(b'"');
        line.extend(text.replace('"', "\"\"").as_bytes());
        line.push(b'"');
    } else {
        line.extend(text.as_bytes());
    }
}

pub(super) fn json_lines(
    schema: &Schema,
    batches: impl Iterator<Item = Result<RecordBatch>>,
    is_live: bool,
    out: &mut impl Write,
) -> Result<()> {
    let keys: Vec<_> =
        schema.fields().iter().map(|field| format!("{}:", serde_json::Value::from(field.name().as_str()))).collect();
    lines(batches, is_live, out, "}\n", |line, column, sort, text| {
        line.push(if column == 0 { b'{' } else { b',' });
        line.extend(keys[column].as_bytes());
        match (sort, text) {
            (_, None) => line.extend(b"null"),
            // JSON has no such numbers.
            (Sort::Literal, Some("NaN")) => line.extend(b"\"NaN\""),
            (Sort::Literal, Some("inf")) => line.extend(b"\"Infinity\""),
            (Sort::Literal, Some("-inf")) => line.extend(b"\"-Infinity\""),
            (Sort::Literal, Some(text)) => line.extend(text.as_bytes()),
            (_, Some(text)) => serde_json::to_writer(line, text).map_err(std::io::Error::from)?,
        }
        Ok(())
    })
}
