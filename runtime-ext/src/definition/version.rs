//! The versions of the format. Nothing outside this file asks which one a text has.

use super::dialect::Dialect;
use super::syntax::{Content, Entries, Entry, allow_only};
use super::top_level::{SECTIONS, TopLevel, holds_blocks, unknown_section};
use crate::data::{Error, Span, Value};

const NEWEST: i64 = 2;
const NEW_IN_2: [&str; 3] = ["import", "fields", "tables"];
const VERSION_1: Dialect = Dialect {
    builds_on_frozen_texts: true,
    needs_a_flowgraph: true,
    is_lenient: true,
    is_literal: true,
    ignores_wire_rate: true,
};

/// A text of any version, as the one model takes it. `start` is where the text begins.
pub(super) fn upgraded(entries: Entries, start: &Span) -> Result<TopLevel, Error> {
    let Some(Entry { value, .. }) = entries.get("version") else {
        return Err(start
            .error("the definition gives no version")
            .help("begin it with `version = 2`"));
    };
    match value.content {
        Content::Scalar(Value::Int(1)) => from_version_1(entries),
        Content::Scalar(Value::Int(NEWEST)) => Ok(TopLevel::new(entries)),
        Content::Scalar(Value::Int(newer)) if newer > NEWEST => Err(value
            .span
            .error(format!(
                "version {newer} is newer than this phyflow, which reads versions 1 and {NEWEST}"
            ))
            .help("update phyflow")),
        _ => Err(value.span.error("this is no version of the format").help("write `version = 2`")),
    }
}

fn from_version_1(mut entries: Entries) -> Result<TopLevel, Error> {
    // Left in, the panel's notes would be taken for changes to a part of that name.
    entries.retain(|key, entry| {
        key != "panel" || holds_blocks(entry) || entry.value.table("").is_err()
    });
    let mut top = TopLevel { dialect: VERSION_1, ..TopLevel::new(entries) };
    for (key, entry) in &top.entries {
        let is_new = NEW_IN_2.contains(&key.as_str());
        if SECTIONS.contains(&key.as_str()) && !is_new {
            continue;
        }
        if !holds_blocks(entry) {
            let too_new = entry.key.error(format!("version 1 of the format has no `{key}`"));
            let too_new = too_new.help("begin the file with `version = 2`");
            return Err(if is_new { too_new } else { unknown_section(key, &entry.key) });
        }
        allow_only(entry.value.table("")?, &["blocks", "graph"], &format!("[{key}]"))?;
        top.parts.insert(key.clone());
    }
    let declared = ["params", "values"].into_iter().filter_map(|key| top.names_in(key));
    top.may_vary = declared.flat_map(Entries::keys).cloned().collect();
    Ok(top)
}

/// The version of one text that stands for texts in all these dialects.
pub(super) fn covering(mut dialects: impl Iterator<Item = Dialect>) -> i64 {
    if dialects.all(|dialect| dialect.is_literal) { 1 } else { NEWEST }
}
