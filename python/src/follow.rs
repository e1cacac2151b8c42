//! A scan that goes on with each new commit.

use std::sync::Mutex;
use std::time::Duration;

use pyo3::prelude::*;

use crate::error::{Result, invalid};
use crate::stream::Decoded;
use crate::work::here;

#[pyclass(frozen, module = "habstore._native")]
pub struct Follow(pub Mutex<habstore::Follow>);

#[pymethods]
impl Follow {
    /// The next batch, if one comes within `timeout`, and whether the follower has ended.
    fn poll(&self, py: Python, timeout: Duration) -> Result<(Option<Decoded>, bool)> {
        here(py, || {
            let busy = |_| invalid("another thread is reading this follower; give each thread its own");
            let mut follow = self.0.try_lock().map_err(busy)?;
            Ok((follow.next_within(timeout)?.map(Decoded::of), follow.has_ended()))
        })
    }
}
