//! A store at a URL, as far as the code that reads stores has to know of it.

use std::path::Path;
use std::sync::Arc;

use super::Folder;
use crate::error::Result;
use crate::segment::disk::{Disk, File};
use crate::segment::object::is_url;
use crate::store::catalog::Entry;
use crate::store::read::View;

/// What stands in for the manifest, the journal and the segments of a folder. It needs no locks: a sync leaves what it
/// has replaced in place for a while.
pub(in crate::store) trait Remote: Send + Sync {
    /// The store as of the last sync.
    fn view(&self) -> Result<View>;

    /// It is not looked for until it is read.
    fn segment(&self, entry: &Entry) -> File;
}

impl Folder {
    /// For a store that is only read, and so may be at a URL. Nothing is asked of the network yet.
    pub(in crate::store) fn to_read(disk: Disk, root: &Path) -> Result<Self> {
        if !is_url(root) {
            return Self::new(disk, root);
        }
        let (url, remote) = connect(&root.to_string_lossy())?;
        Ok(Self { disk, root: url.into(), remote: Some(remote) })
    }
}

/// Also returns the URL in its usual form.
#[cfg(feature = "remote")]
fn connect(url: &str) -> Result<(String, Arc<dyn Remote>)> {
    let archive = crate::store::remote::Archive::new(url)?;
    Ok((archive.url().into(), Arc::new(archive)))
}

#[cfg(not(feature = "remote"))]
fn connect(_url: &str) -> Result<(String, Arc<dyn Remote>)> {
    Err(crate::Error::Invalid("this habstore cannot read a URL; build it with the feature `remote`".into()))
}
