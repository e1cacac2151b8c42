//! The catalog's structures as bytes.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

pub(in crate::store) fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("the catalog holds only types that were checked")
}

pub(in crate::store) fn from_bytes<T: DeserializeOwned>(bytes: &[u8], path: &Path) -> Result<T> {
    take_from_bytes(bytes, path).map(|(value, _)| value)
}

/// Also returns the bytes that follow the value.
pub(super) fn take_from_bytes<'a, T: DeserializeOwned>(bytes: &'a [u8], path: &Path) -> Result<(T, &'a [u8])> {
    postcard::take_from_bytes(bytes)
        .map_err(|error| Error::damaged(path, format!("its catalog is unreadable ({error})")))
}

/// The error for a structure that passes its checksum, and breaks a rule that the code relies on.
pub(in crate::store) fn contradiction(path: &Path) -> Error {
    Error::damaged(path, "the catalog contradicts itself")
}
