//! Graphs that stay running from one call to the next, since building one takes far longer than a frame.

use std::path::PathBuf;
use std::sync::Mutex;

use crate::spec::Identity;
use crate::started::{Options, Started};

const MOST_KEPT: usize = 12;
const LARGEST_FILE: u64 = 1 << 20;

/// What a graph was built from.
pub struct Origin {
    identity: Identity,
    /// Each file that was named, with its bytes if it was there.
    files: Vec<(PathBuf, Option<Vec<u8>>)>,
    process: u32,
}

impl Origin {
    /// None if a file is no plain one, or too large to be compared for each call.
    pub fn new(identity: Identity, paths: Vec<PathBuf>) -> Option<Self> {
        let with_bytes = |path: PathBuf| {
            let is_small =
                path.metadata().map_or(true, |file| file.is_file() && file.len() <= LARGEST_FILE);
            is_small.then(|| (std::fs::read(&path).ok(), path)).map(|(bytes, path)| (path, bytes))
        };
        let files = paths.into_iter().map(with_bytes).collect::<Option<_>>()?;
        Some(Self { identity, files, process: std::process::id() })
    }

    fn is_unchanged(&self) -> bool {
        self.files.iter().all(|(path, bytes)| std::fs::read(path).ok() == *bytes)
    }
}

/// The one that was used last comes last. Nobody waits for its lock, which a forked child may never get.
static KEPT: Mutex<Vec<(Origin, Started)>> = Mutex::new(Vec::new());

pub fn take(identity: &Identity, options: &Options) -> Option<(Origin, Started)> {
    let mut kept = KEPT.try_lock().ok()?;
    // A forked child has its parent's graphs, but not the threads that run them.
    let process = std::process::id();
    kept.extract_if(.., |(origin, _)| origin.process != process).for_each(std::mem::forget);
    let place = kept
        .iter()
        .rposition(|(origin, started)| origin.identity == *identity && started.suits(options))?;
    let found = kept.remove(place);
    drop(kept);
    found.0.is_unchanged().then_some(found)
}

pub fn keep(origin: Origin, started: Started) {
    if let Ok(mut kept) = KEPT.try_lock() {
        kept.push((origin, started));
        let surplus = kept.len().saturating_sub(MOST_KEPT);
        kept.drain(..surplus);
    }
}
