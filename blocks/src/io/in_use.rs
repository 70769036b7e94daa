//! The files that sources are reading, so that no sink replaces one. Sources open before sinks.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use same_file::Handle;

static BEING_READ: Mutex<Vec<Weak<Handle>>> = Mutex::new(Vec::new());

#[derive(Clone)]
pub struct InUse(Arc<Handle>);

impl InUse {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (handle, mut all) = (
            Arc::new(Handle::from_path(path)?),
            BEING_READ.lock().unwrap_or_else(PoisonError::into_inner),
        );
        all.retain(|other| other.strong_count() > 0);
        all.push(Arc::downgrade(&handle));
        Ok(Self(handle))
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    pub fn has(path: &Path) -> bool {
        let Some(wanted) = path.is_file().then(|| Handle::from_path(path).ok()).flatten() else {
            return false;
        };
        BEING_READ
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
            .filter_map(Weak::upgrade)
            .any(|handle| *handle == wanted)
    }
}
