//! Holding a caller's arrays to Arrow's rules.
//!
//! Arrays that come through Arrow's C interface are taken on trust, and other libraries do make bad ones. Such an array
//! could be encoded, but not read back, and would spoil every row that shares its row group. A decimal with more
//! digits than its type names does read back, bit for bit, so it is let through.

use arrow::array::{Array, AsArray, GenericByteArray, GenericByteViewArray};
use arrow::datatypes::{ArrowNativeType, ByteArrayType, ByteViewType, DataType};
use arrow::downcast_dictionary_array;

use crate::error::{Error, Result};

/// What is wrong with an array, if anything.
type Verdict = std::result::Result<(), String>;

/// Refuses the column `name` if it breaks a rule that encoding or decoding relies on.
pub(super) fn validate(name: &str, array: &dyn Array) -> Result<()> {
    examine(array).map_err(|fault| Error::Invalid(format!("column {name:?} is not valid Arrow data: {fault}")))
}

/// It looks only at the array's own rows. Arrow's `validate_full` reads all the text that a slice is cut from.
fn examine(array: &dyn Array) -> Verdict {
    if let Some(nulls) = array.nulls()
        && nulls.len() - nulls.inner().count_set_bits() != nulls.null_count()
    {
        return Err("its count of nulls is not that of its mask; build the array anew".into());
    }

    match array.data_type() {
        DataType::Utf8 => text(array.as_string::<i32>()),
        DataType::LargeUtf8 => text(array.as_string::<i64>()),
        DataType::Binary => offsets(array.as_binary::<i32>()),
        DataType::LargeBinary => offsets(array.as_binary::<i64>()),
        DataType::Utf8View => views(array.as_string_view()),
        DataType::BinaryView => views(array.as_binary_view()),
        DataType::Dictionary(..) => dictionary(array),
        _ => Ok(()),
    }
}

fn offsets<T: ByteArrayType>(array: &GenericByteArray<T>) -> Verdict {
    let offsets = array.value_offsets();
    // With no early exit, so that the comparisons do not branch.
    let never_fall = offsets.iter().zip(&offsets[1..]).fold(true, |all, (start, end)| all & (start <= end));
    let is_inside = |offset: T::Offset| offset.to_usize().is_some_and(|offset| offset <= array.value_data().len());

    if never_fall && is_inside(offsets[0]) && is_inside(offsets[array.len()]) {
        return Ok(());
    }
    Err("its offsets fall, or lie outside its bytes; build the array anew".into())
}

fn text<T: ByteArrayType>(array: &GenericByteArray<T>) -> Verdict {
    offsets(array)?;
    let offsets = array.value_offsets();
    let bytes = |first: usize, end: usize| &array.value_data()[offsets[first].as_usize()..offsets[end].as_usize()];
    if bytes(0, array.len()).is_ascii() {
        return Ok(());
    }

    // What lies under a null is never stored, so it may be anything.
    match (0..array.len()).find(|&row| array.is_valid(row) && str::from_utf8(bytes(row, row + 1)).is_err()) {
        Some(row) => Err(format!(
            "the text at index {row}, \"{}\", is not UTF-8; decode it from its encoding, or store the column as binary",
            bytes(row, row + 1).iter().take(32).copied().collect::<Vec<_>>().escape_ascii()
        )),
        None => Ok(()),
    }
}

fn views<T: ByteViewType>(array: &GenericByteViewArray<T>) -> Verdict {
    T::validate(array.views(), array.data_buffers())
        .map_err(|error| format!("{error}; build the array anew, as binary if its text is not UTF-8"))
}

fn dictionary(array: &dyn Array) -> Verdict {
    let values = array.as_any_dictionary().values();
    let is_outside = |key: Option<usize>| key.is_none_or(|key| key >= values.len());
    let stray = downcast_dictionary_array!(
        array => array.keys().iter().position(|key| key.is_some_and(|key| is_outside(key.to_usize()))),
        _ => None,
    );

    match stray {
        Some(row) => Err(format!("the key at index {row} is not in its dictionary; build the array anew")),
        None => examine(values).map_err(|fault| format!("in its dictionary, {fault}")),
    }
}
