//! The top level of a text, sorted into sections and parts.

use std::collections::BTreeSet;

use super::dialect::Dialect;
use super::syntax::{Entries, Entry, Node};
use crate::data::{Error, Span};

pub(super) const SECTIONS: [&str; 14] = [
    "version",
    "description",
    "extends",
    "import",
    "params",
    "values",
    "fields",
    "tables",
    "mode_by",
    "modes",
    "rules",
    "set",
    "blocks",
    "graph",
];

pub(super) struct TopLevel {
    pub entries: Entries,
    /// The keys under which it declares a part.
    pub parts: BTreeSet<String>,
    /// See [`Document::may_vary`](super::document::Document::may_vary).
    pub may_vary: Vec<String>,
    pub dialect: Dialect,
}

pub(super) fn holds_blocks(entry: &Entry) -> bool {
    entry.get("blocks").or(entry.get("graph")).is_some()
}

pub(super) fn unknown_section(key: &str, span: &Span) -> Error {
    span.error(format!("unknown section `{key}`")).suggest(key, SECTIONS)
}

impl TopLevel {
    /// Of a text in the newest version.
    pub fn new(entries: Entries) -> Self {
        let is_part = |(key, entry): &(&String, &Entry)| {
            !SECTIONS.contains(&key.as_str()) && holds_blocks(entry)
        };
        let parts = entries.iter().filter(is_part).map(|(key, _)| key.clone()).collect();
        Self { entries, parts, may_vary: Vec::new(), dialect: Dialect::default() }
    }

    pub fn section(&self, key: &str) -> Option<&Node> {
        self.entries.get(key).filter(|_| !self.parts.contains(key)).map(|entry| &entry.value)
    }

    /// What the section `key` declares, if it is a table.
    pub fn names_in(&self, key: &str) -> Option<&Entries> {
        self.section(key)?.table("").ok()
    }
}
