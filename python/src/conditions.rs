//! Conditions on columns, in the plain forms that the package gives them.

use habstore::arrow::ipc;
use habstore::formats::Conditions;
use habstore::{Condition, Literal, Scan};
use pyo3::prelude::*;

use crate::error::{Result, invalid};

/// An IPC message starts with a marker and its length.
const MESSAGE_PREFIX: usize = 8;

#[derive(FromPyObject)]
pub enum Where {
    /// As the command takes it.
    Written(String),
    /// A column, an operator and a value.
    One(String, String, Option<Value>),
    /// A column, and tests of which a row must pass any.
    Any(String, Vec<Test>),
}

/// An operator, and the value that it compares with, if it takes one.
pub type Test = (String, Option<Value>);

/// Columns, each with tests of which a row must pass any.
pub type AnyOfEach = Vec<(String, Vec<Test>)>;

/// The first variant that fits is taken, and Python's booleans would fit integers.
#[derive(FromPyObject)]
pub enum Value {
    Text(String),
    Boolean(bool),
    Integer(i128),
    Float(f64),
    Nanos { nanos: i128 },
    Bytes(Vec<u8>),
}

impl Where {
    /// The name of the column, and the condition on it.
    pub fn read(self, reader: &Conditions) -> Result<(String, Condition)> {
        match self {
            Self::Written(text) => Ok(reader.parse(&text)?),
            Self::One(column, operator, value) => {
                let condition = condition((operator, value), &column, Some(reader))?;
                Ok((column, condition))
            }
            Self::Any(column, tests) => {
                let condition = any(tests, &column, Some(reader))?;
                Ok((column, condition))
            }
        }
    }
}

pub fn narrow(mut scan: Scan, clauses: AnyOfEach) -> Result<Scan> {
    for (column, tests) in clauses {
        let condition = any(tests, &column, None)?;
        scan = scan.where_column(column, condition);
    }
    Ok(scan)
}

/// Without a `reader`, text is left to the scan, which reads fewer ways to write a time.
fn any(tests: Vec<Test>, column: &str, reader: Option<&Conditions>) -> Result<Condition> {
    let conditions = tests.into_iter().map(|test| condition(test, column, reader));
    Ok(Condition::any(conditions.collect::<Result<Vec<_>>>()?))
}

fn condition((operator, value): Test, column: &str, reader: Option<&Conditions>) -> Result<Condition> {
    let literal = match (operator.as_str(), value) {
        ("is null", None) => return Ok(Condition::null()),
        ("is not null", None) => return Ok(Condition::not_null()),
        ("is nan", None) => return Ok(Condition::nan()),
        (_, None) => return Err(invalid(format!("{operator:?} needs a value; to find nulls, use \"is null\""))),
        (_, Some(Value::Text(text))) => match reader {
            Some(reader) => return Ok(reader.with_text(column, &operator, &text)?),
            None => text.into(),
        },
        (_, Some(Value::Boolean(value))) => value.into(),
        (_, Some(Value::Integer(value))) => value.into(),
        (_, Some(Value::Float(value))) => value.into(),
        (_, Some(Value::Nanos { nanos })) => Literal::from_nanos(nanos),
        (_, Some(Value::Bytes(bytes))) => bytes.into(),
    };
    Ok(Conditions::with_literal(&operator, literal)?)
}

/// The metadata of a serialised schema, in its order and with keys that repeat, which pyarrow does not give.
#[pyfunction]
pub fn schema_metadata(message: &[u8]) -> Option<Vec<(String, String)>> {
    let schema = ipc::root_as_message(message.get(MESSAGE_PREFIX..)?).ok()?.header_as_schema()?;
    schema.custom_metadata()?.iter().map(|pair| Some((pair.key()?.to_owned(), pair.value()?.to_owned()))).collect()
}
