//! The codec on NumPy arrays.

use habstore::codec::{self, Error, Number, Options};
use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::Result;
use crate::ingest::codec_options;

/// The first of the ten number types for which `function` has an answer.
macro_rules! first_type {
    ($function:ident $arguments:tt) => {
        first_type!($function $arguments: u8, u16, u32, u64, i8, i16, i32, i64, f32, f64)
    };
    ($function:ident $arguments:tt: $($type:ty),+) => {
        None$(.or_else(|| $function::<$type> $arguments))+
    };
}

fn encode_as<T: Number + Element>(values: &Bound<PyAny>, options: &Options) -> Option<Vec<u8>> {
    // A copy, since another thread may change the array once the GIL is let go. It costs a twentieth of the encoding.
    let copy = values.extract::<PyReadonlyArray1<T>>().ok()?.as_slice().ok()?.to_vec();
    Some(values.py().detach(|| codec::encode(&copy, options)))
}

fn decode_as<'py, T: Number + Element>(py: Python<'py>, bytes: &[u8]) -> Option<Result<Bound<'py, PyAny>>> {
    let mut values = Vec::<T>::new();
    match py.detach(|| codec::decode_into(bytes, &mut values)) {
        Err(Error::WrongType { .. }) => None,
        decoded => Some(decoded.map(|()| values.into_pyarray(py).into_any()).map_err(Into::into)),
    }
}

fn no_such_type() -> PyErr {
    PyTypeError::new_err("the codec takes integers of 8 to 64 bits, float32 and float64")
}

#[pyfunction]
pub fn encode<'py>(
    values: &Bound<'py, PyAny>,
    codec: &str,
    forecast: &str,
    effort: &str,
) -> Result<Bound<'py, PyBytes>> {
    let options = codec_options(Some(codec), Some(forecast), Some(effort))?;
    Ok(PyBytes::new(values.py(), &first_type!(encode_as(values, &options)).ok_or_else(no_such_type)?))
}

#[pyfunction]
pub fn decode<'py>(py: Python<'py>, bytes: &[u8]) -> Result<Bound<'py, PyAny>> {
    first_type!(decode_as(py, bytes)).ok_or_else(no_such_type)?
}

#[pyfunction]
pub fn describe(bytes: &[u8]) -> Result<String> {
    Ok(codec::describe(bytes)?)
}
