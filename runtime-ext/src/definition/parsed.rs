//! The built-in texts, each parsed once in a process: a definition may open one library many times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::syntax::{Entries, parse_document};
use crate::data::{Error, SourceText};

/// Registries may give one name different texts, so only the latest is kept.
static PARSED: Mutex<BTreeMap<String, (Arc<SourceText>, Entries)>> = Mutex::new(BTreeMap::new());

pub(super) fn parse_built_in(source: Arc<SourceText>) -> Result<(Arc<SourceText>, Entries), Error> {
    // Nobody waits for the lock, which a forked child may never get.
    let known = PARSED.try_lock().ok().and_then(|parsed| parsed.get(&source.name).cloned());
    if let Some(known) = known.filter(|(known, _)| known.text == source.text) {
        return Ok(known);
    }
    let entries = parse_document(&source)?;
    if let Ok(mut parsed) = PARSED.try_lock() {
        parsed.insert(source.name.clone(), (source.clone(), entries.clone()));
    }
    Ok((source, entries))
}
