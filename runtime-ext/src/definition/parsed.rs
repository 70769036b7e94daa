//! The built-in texts, each parsed once in a process: a definition may open one library many times.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::syntax::{Entries, parse_document};
use crate::data::{Error, SourceText};

/// Registries may give one name different texts, so only the latest is kept.
static PARSED: Mutex<BTreeMap<String, (Arc<SourceText>, Entries)>> = Mutex::new(BTreeMap::new());

pub(super) fn parse_built_in(source: Arc<SourceText>) -> Result<(Arc<SourceText>, Entries), Error> {
    let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = parsed.get(&source.name).filter(|(known, _)| known.text == source.text) {
        return Ok(known.clone());
    }
    let entries = parse_document(&source)?;
    parsed.insert(source.name.clone(), (source.clone(), entries.clone()));
    Ok((source, entries))
}
