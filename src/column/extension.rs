//! Arrow's extension types, which are two entries of a field's metadata and hold for one type of array only.

use arrow::datatypes::{DataType, Field};

const PREFIX: &str = "ARROW:extension:";

/// `field` with another type, and so with no extension.
pub(crate) fn retyped(mut field: Field, data_type: DataType) -> Field {
    field.metadata_mut().retain(|key, _| !key.starts_with(PREFIX));
    field.with_data_type(data_type)
}

/// The name and the parameters of the extension among `metadata`, or nothing.
pub(crate) fn extension<'a>(metadata: impl IntoIterator<Item = (&'a String, &'a String)>) -> Vec<&'a str> {
    let entries = metadata.into_iter().filter(|(key, text)| key.starts_with(PREFIX) && !text.is_empty());
    let mut texts: Vec<_> = entries.map(|(_, text)| text.as_str()).collect();
    // By key, the parameters come before the name.
    texts.reverse();
    texts
}
