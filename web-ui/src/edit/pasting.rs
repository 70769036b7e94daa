//! Copies of blocks from any definition, with the parameters, values, fields and tables that they read.

use phyflow_runtime::{Definition, Error};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value};

use super::keys::table;
use super::{Editor, flattened};
use crate::model::Pasted;

/// Each `$name` and `@name`, with its sign. That of a table, whose column follows, is a dot.
fn look_ups(text: &str) -> impl Iterator<Item = String> {
    text.match_indices(['$', '@']).map(|(at, sign)| {
        let (rest, in_word) = (&text[at + 1..], |c: char| c.is_alphanumeric() || c == '_');
        let (name, after) = rest.split_at(rest.find(|c| !in_word(c)).unwrap_or(rest.len()));
        let is_table = after.strip_prefix('.').is_some_and(|column| column.starts_with(in_word));
        [if is_table { "." } else { sign }, name].concat()
    })
}

/// A table may have the name of a parameter, as `mode` often does.
fn sections_for(look_up: &str) -> &'static [&'static str] {
    if look_up.starts_with('.') { &["tables"] } else { &["params", "values", "fields"] }
}

/// The section that declares what a look-up reads, and the declaration. A frame's own field has none.
fn declaration<'a>(document: &'a DocumentMut, look_up: &str) -> Option<(&'static str, &'a Item)> {
    let (sign, name) = look_up.split_at(1);
    let mut found = sections_for(look_up)
        .iter()
        .filter_map(|section| Some((*section, document.get(section)?.get(name)?)));
    found.find(|(section, declared)| match (*section, sign) {
        ("params", "@") => declared.get("per_frame").and_then(Item::as_bool) == Some(true),
        ("values", "@") | ("fields", "$") => false,
        _ => true,
    })
}

/// All that a block's keys look up. `with` and `spare` name their tables without a sign.
fn read_by(keys: &InlineTable) -> Vec<String> {
    let named = ["with", "spare"].into_iter().filter_map(|key| keys.get(key));
    let tables = named.flat_map(|one| one.as_array().map_or(vec![one], |all| all.iter().collect()));
    let tables = tables.filter_map(|name| Some(format!("${}", name.as_str()?)));
    look_ups(&keys.to_string()).chain(tables).collect()
}

fn inline(keys: &dyn TableLike) -> InlineTable {
    keys.iter().filter_map(|(key, item)| Some((key, item.clone().into_value().ok()?))).collect()
}

impl Editor<'_> {
    /// A block's keys with those of `[set]`, and without what only its old type took if it was swapped.
    fn keys_to_copy(
        &mut self,
        flat: &mut DocumentMut,
        block: &Pasted,
    ) -> Result<InlineTable, Error> {
        let (part, name) = self.place(&block.from)?;
        let expanded =
            table(flat, &[&part.name, "blocks"])?.get(name).and_then(Item::as_table_like);
        // Its own line has the numbers as the user wrote them.
        let line = self.declared(&block.from).map(|keys| inline(keys)).or(expanded.map(inline));
        let mut keys = line
            .ok_or_else(|| Error::usage(format!("there is no block `{}` to copy", block.from)))?;
        let registry = self.loaded()?.registry();
        let old = keys.get("type").and_then(Value::as_str).map(|name| registry.block_type(name));
        if let Some(Ok(old)) = old
            && old.name() != block.type_name
        {
            let new = registry.block_type(&block.type_name)?.parameters();
            let lost = old.parameters().iter().map(|param| param.name());
            for key in lost.filter(|key| new.iter().all(|param| param.name() != *key)) {
                keys.remove(key);
            }
            keys.remove("with").map(|tables| keys.insert("spare", tables));
        }
        for (path, setting) in inline(table(flat, &["set"])?) {
            path.strip_prefix(&format!("{}.", block.from)).map(|key| keys.insert(key, setting));
        }
        // A role belongs to one block.
        keys.retain(|key, _| key != "type" && key != "role");
        Ok(keys)
    }

    /// `from` is the name and the text of the definition that the blocks were copied in.
    pub(super) fn paste(
        &mut self,
        (name, text): (&str, &str),
        blocks: &[Pasted],
        within: Option<&str>,
    ) -> Result<(), Error> {
        let own = self.loaded()?;
        let source = Definition::parse(own.registry(), name, text, own.settings())?;
        let (mut flat, parts) = (flattened(&source)?, &source.sketch());
        let document = text.parse().unwrap_or_default();
        let (mut original, mut wanted) =
            (Editor { document, definition: Some(&source), parts }, Vec::new());
        for (index, block) in blocks.iter().enumerate() {
            if blocks[..index].iter().any(|other| other.block == block.block) {
                return Err(Error::usage(format!("two copies are named `{}`", block.block)));
            }
            let keys = original.keys_to_copy(&mut flat, block)?;
            wanted.extend(read_by(&keys));
            self.add(&block.block, &block.type_name, within, keys.into_iter())?;
        }
        self.declare(wanted, &flat)
    }

    /// Declares what `wanted` looks up, as `source` does. A name that this definition has stays its own.
    fn declare(&mut self, mut wanted: Vec<String>, source: &DocumentMut) -> Result<(), Error> {
        let known = flattened(self.loaded()?)?;
        while let Some(look_up) = wanted.pop() {
            let name = &look_up[1..];
            let is_in = |document: &DocumentMut| {
                sections_for(&look_up)
                    .iter()
                    .any(|section| document.get(section).is_some_and(|all| all.get(name).is_some()))
            };
            let is_new = !is_in(&known) && !is_in(&self.document);
            let Some((section, declared)) = declaration(source, &look_up).filter(|_| is_new) else {
                continue;
            };
            wanted.extend(look_ups(&declared.to_string()));
            // A table's row is picked by fields, which `by` names without their sign.
            let keys = declared.get("by").and_then(Item::as_array).into_iter().flatten();
            wanted.extend(keys.filter_map(|key| Some(format!("@{}", key.as_str()?))));
            let mut declared = declared.clone();
            if let Some(rows) = declared.as_table_mut() {
                // Its place among the other file's sections means nothing here.
                *rows = rows.iter().map(|(key, item)| (key, item.clone())).collect();
            }
            table(&mut self.document, &[section])?.insert(name, declared);
        }
        Ok(())
    }
}
