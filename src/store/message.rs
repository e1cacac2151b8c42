//! What the processes of one job send each other. It is never stored, so only one version need read it.

use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::catalog::to_bytes;
use crate::error::{Error, Result};
use crate::segment::envelope::{self, Format, Magic};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A message's mark, and its name for errors.
pub(super) type Kind = (Magic, &'static str);

pub(super) fn encode((magic, _): Kind, message: &impl Serialize) -> Vec<u8> {
    envelope::seal(magic, Format::Two, |out| out.extend(to_bytes(&(VERSION, message))))
}

pub(super) fn decode<T: DeserializeOwned>(kind @ (magic, name): Kind, bytes: &[u8]) -> Result<T> {
    let body = envelope::open(magic, bytes, Path::new(""), "").map_err(|_| unsound(kind))?;
    let (version, rest): (&str, _) = postcard::take_from_bytes(body).map_err(|_| unsound(kind))?;
    if version != VERSION {
        let advice = "install one version everywhere";
        return Err(Error::Invalid(format!("the {name} is from habstore {version}, and this is {VERSION}; {advice}")));
    }
    postcard::from_bytes(rest).map_err(|_| unsound(kind))
}

pub(super) fn unsound((_, name): Kind) -> Error {
    Error::Invalid(format!("these bytes are not a {name} of this version of habstore; pass them on unchanged"))
}
