//! The values of a few rows, stored as they are, so that thousands of commits can be decoded into one set of arrays.
//!
//! They lie column by column. Each is a byte that says whether it is there, and if so its own bytes.

use arrow::array::{Array, ArrayData, ArrayRef, AsArray, NullBufferBuilder, make_array};
use arrow::buffer::{BooleanBuffer, Buffer};
use arrow::datatypes::DataType;

use super::commit::{Commit, expect_end};
use crate::codec;
use crate::codec::wire::{Reader, put_varint};
use crate::column::Error;
use crate::store::rows::Rows;

const NULL: u8 = 0;
const PRESENT: u8 = 1;

pub(super) fn encode(rows: &Rows, out: &mut Vec<u8>) {
    for column in &rows.0 {
        match column.data_type() {
            DataType::Null => out.resize(out.len() + column.len(), NULL),
            DataType::Boolean => put_each(column, out, |row, out| out.push(column.as_boolean().value(row).into())),
            DataType::Utf8 => put_each(column, out, |row, out| put_text(column.as_string::<i32>().value(row), out)),
            DataType::Binary => put_each(column, out, |row, out| put_text(column.as_binary::<i32>().value(row), out)),
            number => {
                let width = number.primitive_width().expect("every other stored type has a fixed width");
                let data = column.to_data();
                let bytes = &data.buffers()[0][data.offset() * width..];
                put_each(column, out, |row, out| out.extend(&bytes[row * width..][..width]));
            }
        }
    }
}

fn put_each(column: &dyn Array, out: &mut Vec<u8>, put_value: impl Fn(usize, &mut Vec<u8>)) {
    for row in 0..column.len() {
        if column.is_null(row) {
            out.push(NULL);
        } else {
            out.push(PRESENT);
            put_value(row, out);
        }
    }
}

fn put_text(text: impl AsRef<[u8]>, out: &mut Vec<u8>) {
    put_varint(out, text.as_ref().len() as u64);
    out.extend(text.as_ref());
}

/// The rows of `commits`, all of which are plain, one after the other.
pub(super) fn decode(commits: &[Commit], types: &[DataType]) -> Result<Rows, Error> {
    let mut columns: Vec<_> = types.iter().map(Column::new).collect();
    for commit in commits {
        let reader = &mut Reader::new(commit.values());
        for column in &mut columns {
            (0..commit.rows()).try_for_each(|_| column.read_value(reader))?;
        }
        expect_end(reader)?;
    }

    Ok(Rows(columns.into_iter().map(Column::finish).collect::<Result<_, _>>()?))
}

/// An array in the making.
struct Column<'a> {
    data_type: &'a DataType,
    /// The bytes of each value, or `None` for text.
    width: Option<usize>,
    bytes: Vec<u8>,
    /// For text, where each value starts and ends.
    offsets: Vec<i32>,
    validity: NullBufferBuilder,
}

impl<'a> Column<'a> {
    fn new(data_type: &'a DataType) -> Self {
        let width = match data_type {
            DataType::Null => Some(0),
            DataType::Boolean => Some(1),
            other => other.primitive_width(),
        };
        Self { data_type, width, bytes: Vec::new(), offsets: vec![0], validity: NullBufferBuilder::new(0) }
    }

    fn read_value(&mut self, reader: &mut Reader) -> Result<(), Error> {
        let is_present = match reader.byte()? {
            NULL => false,
            PRESENT => true,
            _ => return Err(codec::Error::Damaged("a value is neither null nor there").into()),
        };
        self.validity.append(is_present);

        match self.width {
            Some(width) if is_present => self.bytes.extend_from_slice(reader.take(width)?),
            Some(width) => self.bytes.resize(self.bytes.len() + width, 0),
            None => {
                let len = if is_present { reader.count(usize::MAX)? } else { 0 };
                self.bytes.extend_from_slice(reader.take(len)?);
                self.offsets.push(i32::try_from(self.bytes.len()).map_err(|_| Error::TooMuchText)?);
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<ArrayRef, Error> {
        let data = ArrayData::builder(self.data_type.clone()).len(self.validity.len()).align_buffers(true);
        let buffers = match (self.data_type, self.width) {
            (DataType::Null, _) => return Ok(make_array(data.build()?)),
            (DataType::Boolean, _) => {
                vec![BooleanBuffer::from_iter(self.bytes.iter().map(|&byte| byte != 0)).into_inner()]
            }
            (_, Some(_)) => vec![Buffer::from_vec(self.bytes)],
            (_, None) => vec![Buffer::from_vec(self.offsets), Buffer::from_vec(self.bytes)],
        };
        Ok(make_array(data.nulls(self.validity.finish()).buffers(buffers).build()?))
    }
}
