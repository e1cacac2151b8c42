//! A column's chunk: a header byte, which rows are valid, then the values of those rows.

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, new_null_array};
use arrow::buffer::NullBuffer;
use arrow::compute::cast;
use arrow::datatypes::{DataType, i256};
use rayon::prelude::*;

use super::error::{Error, Result, damaged, unknown};
use super::predict::{self, Plan, Terms};
use super::runs::Runs;
use super::stats::{Range, Stats};
use super::types::{Layout, check_type, with_native};
use super::{bits, decimals, nulls, numbers, text};
use crate::codec::chunk::{Context, Guide, describe_bare};
use crate::codec::wire::Reader;
use crate::codec::{Effort, Options};

/// The form of values that are predicted from other columns. No type may give it another meaning.
pub(super) const PREDICTED: u8 = 15;

/// Below this many values, waking other threads costs more than the work.
const PARALLEL_VALUES: usize = 8192;

/// At the best effort, a prediction must save one byte in so many.
const LEAST_SAVING: usize = 100;

/// One column of a row group, encoded.
#[derive(Debug, Clone)]
pub(crate) struct Chunk {
    pub bytes: Vec<u8>,
    pub stats: Stats,
}

/// A chunk's first byte.
#[derive(Clone, Copy)]
struct Header {
    /// The form, among those of `bits`, of the mask of valid rows.
    validity: u8,
    /// The form of the values. Each layout numbers its own.
    form: u8,
}

impl Header {
    fn read(reader: &mut Reader) -> Result<Self> {
        let byte = reader.byte()?;
        Ok(Self { validity: byte & 15, form: byte >> 4 })
    }

    fn byte(self) -> u8 {
        self.form << 4 | self.validity
    }
}

/// What every layout's decoder is told about its chunk.
pub(super) struct Shape<'a> {
    pub form: u8,
    pub stored: &'a DataType,
    /// How many values the chunk holds: its rows, less the null ones.
    pub present: usize,
    pub nulls: Option<NullBuffer>,
    pub context: &'a Context,
    /// What the values are predicted from, in the form `PREDICTED`.
    pub terms: Option<Terms>,
}

impl Shape<'_> {
    pub(super) fn rows(&self) -> usize {
        self.nulls.as_ref().map_or(self.present, NullBuffer::len)
    }

    pub(super) fn unknown_form(&self) -> Error {
        unknown("column form", self.form)
    }
}

/// Encodes the columns of one row group, each with its own options. They may have any type that `check_type` takes.
pub(crate) fn encode_group(columns: &[ArrayRef], options: &[Options]) -> Result<Vec<Chunk>> {
    assert_eq!(columns.len(), options.len(), "each column has its options");
    let plans = predict::plan(columns, options);
    let encode_one = |column: usize| encode_planned(column, &plans[column], columns, &options[column]);

    if columns.iter().map(|column| column.len()).sum::<usize>() < PARALLEL_VALUES {
        (0..columns.len()).map(encode_one).collect()
    } else {
        (0..columns.len()).into_par_iter().with_max_len(1).map(encode_one).collect()
    }
}

/// Cuts a column of any length into about the chunks that a table would make of it.
pub(super) fn pieces(array: &dyn Array) -> impl Iterator<Item = ArrayRef> {
    const ROWS: usize = 1 << 16;
    (0..array.len()).step_by(ROWS).map(|start| array.slice(start, ROWS.min(array.len() - start)))
}

/// Encodes one of `columns`, with the best of the `plans` for predicting it, if that is worth reading the others.
fn encode_planned(column: usize, plans: &[Plan], columns: &[ArrayRef], options: &Options) -> Result<Chunk> {
    let array = &columns[column];
    let is_best = options.effort == Effort::Best;
    let encode_by = |plan: Option<&Plan>, options: &Options| {
        let Some(plan) = plan else { return encode(array, options) };
        let references: Vec<ArrayRef> = plan.terms.columns().into_iter().map(|other| columns[other].clone()).collect();
        let floats = plan.terms.guide(&references, array.len())?;
        // At the best effort, the trials below decide alone.
        let nanoseconds = if is_best { 0.0 } else { plan.nanoseconds() };
        encode_with(array, Some((&plan.terms, Guide { floats: &floats, usage: plan.usage, nanoseconds })), options)
    };
    if plans.is_empty() || !is_best {
        return encode_by(plans.first(), options);
    }

    let trial = options.clone().effort(Effort::Default);
    let alone = encode_by(None, &trial)?.bytes.len();
    let mut best = (None, alone - alone / LEAST_SAVING);
    for plan in plans {
        let bytes = encode_by(Some(plan), &trial)?.bytes.len();
        if bytes < best.1 {
            best = (Some(plan), bytes);
        }
    }
    encode_by(best.0, options)
}

pub(super) fn encode(array: &dyn Array, options: &Options) -> Result<Chunk> {
    encode_with(array, None, options)
}

/// Only a column of numbers has a prediction: the terms, and their sum for each row. The codec may do without it.
fn encode_with(array: &dyn Array, prediction: Option<(&Terms, Guide)>, options: &Options) -> Result<Chunk> {
    let stored = check_type(array.data_type()).ok_or_else(|| Error::Unsupported(array.data_type().clone()))?;
    if stored != *array.data_type() {
        return encode(&cast(array, &stored)?, options);
    }
    let null_count = array.logical_null_count();
    if null_count == array.len() {
        let header = Header { validity: bits::ALL_CLEAR, form: 0 };
        return Ok(Chunk { bytes: vec![header.byte()], stats: Stats { null_count, ..Stats::default() } });
    }

    let nulls = array.nulls().filter(|_| null_count > 0);
    let mut bytes = vec![0];
    let out = &mut bytes;
    let (terms, guide) = prediction.unzip();
    let validity = nulls.map_or(bits::ALL_SET, |nulls| bits::encode(nulls.inner(), options.effort, out));
    let (form, stats) = match Layout::of(&stored)? {
        Layout::Null => (0, Stats::default()),
        Layout::Boolean => {
            let values = nulls::gather_bits(array.as_boolean().values(), nulls);
            let range = Range::Unsigned(u64::from(!values.has_false()), u64::from(values.has_true()));
            (bits::encode(&values, options.effort, out), range.into())
        }
        Layout::Number(native) => with_native!(native, numbers::encode(array, nulls, guide, options, out)),
        Layout::Decimal128 => decimals::encode::<i128>(array, nulls, options, out),
        Layout::Decimal256 => decimals::encode::<i256>(array, nulls, options, out),
        Layout::Text => text::encode(array, nulls, options, out)?,
    };

    let mut head = vec![Header { validity, form }.byte()];
    if let Some(terms) = terms.filter(|_| form == PREDICTED) {
        terms.write(&mut head);
    }
    bytes.splice(..1, head);
    Ok(Chunk { bytes, stats: Stats { null_count, ..stats } })
}

/// The earlier columns of the row group that must be decoded before this chunk.
pub(crate) fn references(chunk: &[u8]) -> Result<Vec<usize>> {
    let reader = &mut Reader::new(chunk);
    match Header::read(reader)?.form {
        PREDICTED => Ok(Terms::read(reader)?.columns()),
        _ => Ok(Vec::new()),
    }
}

/// Decodes a chunk of `rows` rows. The caller bounds `rows`, as memory for that many is taken on trust.
pub(crate) fn decode(
    chunk: &[u8],
    stored: &DataType,
    rows: usize,
    references: &[ArrayRef],
    context: &Context,
) -> Result<ArrayRef> {
    let layout = Layout::of(stored)?;
    let reader = &mut Reader::new(chunk);
    let array = match read_shape(reader, stored, rows, context)? {
        None => new_null_array(stored, rows),
        Some(shape) => match layout {
            Layout::Null => return Err(damaged("a column of the null type has values")),
            Layout::Boolean => {
                let values = bits::decode(reader, shape.form, shape.present)?;
                std::sync::Arc::new(BooleanArray::new(nulls::spread_bits(values, shape.nulls.as_ref()), shape.nulls))
            }
            Layout::Number(native) => with_native!(native, numbers::decode(reader, shape, references))?,
            Layout::Decimal128 => decimals::decode::<i128>(reader, shape)?,
            Layout::Decimal256 => decimals::decode::<i256>(reader, shape)?,
            Layout::Text => text::decode(reader, shape)?,
        },
    };
    if reader.rest().is_empty() { Ok(array) } else { Err(damaged("bytes follow the last value")) }
}

/// Decodes only the `wanted` of a chunk's `rows`, which ascend, if its form makes that cheaper than decoding all.
pub(crate) fn decode_rows(
    chunk: &[u8],
    stored: &DataType,
    rows: usize,
    wanted: &[u32],
    context: &Context,
) -> Result<Option<ArrayRef>> {
    let reader = &mut Reader::new(chunk);
    let array = match (Layout::of(stored)?, read_shape(reader, stored, rows, context)?) {
        (Layout::Number(native), Some(shape)) if shape.form == numbers::PLAIN => {
            with_native!(native, numbers::decode_rows(reader, shape, wanted))?
        }
        _ => return Ok(None),
    };
    if reader.rest().is_empty() { Ok(Some(array)) } else { Err(damaged("bytes follow the last value")) }
}

/// The runs of a chunk of text that has a dictionary and no nulls. Any other must be decoded to find them.
pub(crate) fn decode_runs(chunk: &[u8], stored: &DataType, rows: usize, context: &Context) -> Result<Option<Runs>> {
    let reader = &mut Reader::new(chunk);
    match read_shape(reader, stored, rows, context)? {
        Some(shape) if Layout::of(stored)? == Layout::Text => text::decode_runs(reader, &shape),
        _ => Ok(None),
    }
}

/// Names the techniques that coded a chunk's values.
pub(crate) fn describe(chunk: &[u8], stored: &DataType, rows: usize) -> Result<String> {
    let reader = &mut Reader::new(chunk);
    let context = Context::default();
    let Some(shape) = read_shape(reader, stored, rows, &context)? else { return Ok("null".into()) };
    match Layout::of(stored)? {
        Layout::Boolean => Ok(bits::describe(shape.form)?.into()),
        Layout::Text => text::describe(reader, &shape),
        _ => Ok(describe_bare(reader, shape.present)?),
    }
}

/// Reads the header and the mask. `None` stands for a chunk whose rows are all null.
fn read_shape<'a>(
    reader: &mut Reader,
    stored: &'a DataType,
    rows: usize,
    context: &'a Context,
) -> Result<Option<Shape<'a>>> {
    let Header { validity, form } = Header::read(reader)?;
    let terms = (form == PREDICTED).then(|| Terms::read(reader)).transpose()?;
    let nulls = match validity {
        bits::ALL_CLEAR => return Ok(None),
        bits::ALL_SET => None,
        _ => Some(NullBuffer::new(bits::decode(reader, validity, rows)?)),
    };
    match rows - nulls.as_ref().map_or(0, NullBuffer::null_count) {
        0 => Err(damaged("a chunk with no values is not marked as null")),
        present => Ok(Some(Shape { form, stored, present, nulls, context, terms })),
    }
}
