//! Each kind of error as an exception of `habstore.errors`.

use habstore::arrow::error::ArrowError;
use habstore::{Error, codec, formats};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError, PyOverflowError};
use pyo3::import_exception;
use pyo3::prelude::*;

use crate::diagnostic;

import_exception!(habstore.errors, BehindError);
import_exception!(habstore.errors, ClosedError);
import_exception!(habstore.errors, DamagedError);
import_exception!(habstore.errors, DivergedError);
import_exception!(habstore.errors, ExpiredError);
import_exception!(habstore.errors, ForkError);
import_exception!(habstore.errors, InputError);
import_exception!(habstore.errors, LockedError);
import_exception!(habstore.errors, NoStoreError);
import_exception!(habstore.errors, NotFoundError);
import_exception!(habstore.errors, ReadOnlyError);
import_exception!(habstore.errors, SchemaError);
import_exception!(habstore.errors, StoreError);

/// An exception that can be made without the GIL, from any of our errors through `?`.
pub struct Failure(PyErr);

pub type Result<T> = std::result::Result<T, Failure>;

pub fn invalid(message: impl ToString) -> Failure {
    Failure(InputError::new_err(message.to_string()))
}

impl Failure {
    /// Gives an `InputError` the `problem` that it tells of, as its `diagnostic`.
    pub fn with_problem(self, py: Python, problem: Option<&formats::Problem>) -> Self {
        let Some(problem) = problem.filter(|_| self.0.is_instance_of::<InputError>(py)) else { return self };
        let attached =
            diagnostic::of_problem(py, problem).and_then(|found| self.0.value(py).setattr("diagnostic", found));
        attached.map_or_else(Self, |()| self)
    }
}

/// `message` may say more than `error` does.
fn exception(error: &Error, message: String) -> PyErr {
    match error {
        Error::Io { cause, .. } => match cause.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            None => PyOSError::new_err(message),
        },
        Error::Unconfirmed { cause, .. } => exception(cause, message),
        Error::Behind { .. } => BehindError::new_err(message),
        Error::NoStore { .. } | Error::Removed { .. } => NoStoreError::new_err(message),
        Error::Damaged { .. } => DamagedError::new_err(message),
        Error::Diverged { .. } => DivergedError::new_err(message),
        Error::Locked { .. } => LockedError::new_err(message),
        Error::ReadOnly => ReadOnlyError::new_err(message),
        Error::Closed => ClosedError::new_err(message),
        Error::Forked => ForkError::new_err(message),
        Error::Expired { .. } => ExpiredError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        Error::Overflow { .. } => PyOverflowError::new_err(message),
        Error::NoSuchTable { .. } | Error::NoSuchColumn { .. } | Error::NoSuchSnapshot { .. } => {
            NotFoundError::new_err(message)
        }
        Error::UnsupportedType { .. } | Error::TypeConflict { .. } => SchemaError::new_err(message),
        Error::TableExists { .. }
        | Error::SnapshotExists { .. }
        | Error::Limit { .. }
        | Error::Invalid(_)
        | Error::Arrow(_) => InputError::new_err(message),
        _ => StoreError::new_err(message),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(exception(&error, error.to_string()))
    }
}

impl From<formats::Error> for Failure {
    fn from(error: formats::Error) -> Self {
        let first = if let formats::Error::Feed { cause, .. } = &error { cause } else { &error };
        match (first, first.raw_os_error()) {
            (formats::Error::Store { cause, .. }, _) => Self(exception(cause, error.to_string())),
            (_, Some(number)) => Self(PyOSError::new_err((number, error.to_string()))),
            _ => invalid(error),
        }
    }
}

impl From<codec::Error> for Failure {
    fn from(error: codec::Error) -> Self {
        invalid(error)
    }
}

/// From a stream that the caller passed.
impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        invalid(format!("the data could not be read: {error}"))
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}
