//! The flat columns of a schema. The members of a struct become columns with dotted names, as in JSON.

use arrow::array::{Array, ArrayRef, AsArray, make_array};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Fields, Schema};

use crate::formats::error::Result;
use crate::formats::plan::{Extension, UNIT};

#[derive(PartialEq)]
pub(super) struct Leaf {
    pub(super) name: String,
    /// For a dictionary, the type of its values.
    pub(super) data_type: DataType,
    pub(super) unit: Option<String>,
    pub(super) extension: Option<Extension>,
}

pub(super) fn of(schema: &Schema) -> Vec<Leaf> {
    let mut leaves = Vec::new();
    add_fields(schema.fields(), "", None, &mut leaves);
    leaves
}

fn add_fields(fields: &Fields, prefix: &str, inherited: Option<&Extension>, leaves: &mut Vec<Leaf>) {
    for field in fields {
        let name = format!("{prefix}{}", field.name());
        let extension = Extension::of(field).or_else(|| inherited.cloned());
        let data_type = match field.data_type() {
            DataType::Struct(members) => {
                add_fields(members, &format!("{name}."), extension.map(Extension::for_members).as_ref(), leaves);
                continue;
            }
            DataType::Dictionary(_, values) if !values.is_temporal() => (**values).clone(),
            data_type => data_type.clone(),
        };
        leaves.push(Leaf { name, data_type, unit: field.metadata().get(UNIT).cloned(), extension });
    }
}

/// Adds the array of each leaf to `leaves`. It is null wherever a struct above it is.
pub(super) fn add_arrays(arrays: &[ArrayRef], parent: Option<&NullBuffer>, leaves: &mut Vec<ArrayRef>) -> Result<()> {
    for array in arrays {
        let nulls = NullBuffer::union(parent, array.nulls());
        match array.as_struct_opt() {
            Some(members) => add_arrays(members.columns(), nulls.as_ref(), leaves)?,
            None if parent.is_none() || array.data_type().is_null() => leaves.push(array.clone()),
            None => leaves.push(make_array(array.to_data().into_builder().nulls(nulls).build()?)),
        }
    }
    Ok(())
}
