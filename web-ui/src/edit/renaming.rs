//! Another name for a block or a part, wherever the text uses the old one.

use phyflow_runtime::Error;
use toml_edit::{Item, TableLike, Value};

use super::groups::{blocks_in, groups_in};
use super::keys::{assign, rename_key, rename_keys, table};
use super::{Editor, is_input_of, path_in};
use crate::notes;

/// Tools find a block by these, and a block without a `role` has its name for one.
const ROLES: [&str; 9] = [
    "dc",
    "detector",
    "estimator",
    "equalizer",
    "decoder",
    "demodulator",
    "fcs",
    "noise",
    "output",
];

/// Renames a block in one line of the form `a > b > c.0`, or in a list of them.
fn rename_steps(lines: &mut Value, old: &str, new: &str) {
    match lines {
        Value::Array(lines) => lines.iter_mut().for_each(|line| rename_steps(line, old, new)),
        Value::String(line)
            if line.value().split('>').any(|step| is_input_of(old, step.trim())) =>
        {
            let renamed = |step: &str| match is_input_of(old, step.trim()) {
                true => step.replacen(old, new, 1),
                false => step.into(),
            };
            let steps: Vec<_> = line.value().split('>').map(renamed).collect();
            let decor = line.decor().clone();
            *lines = steps.join(">").into();
            *lines.decor_mut() = decor;
        }
        _ => {}
    }
}

impl Editor<'_> {
    fn section(&mut self, part: &str, name: &str) -> Option<&mut dyn TableLike> {
        let top = self.document.as_table_mut();
        let own = if part.is_empty() { top } else { top.get_mut(part)?.as_table_like_mut()? };
        own.get_mut(name)?.as_table_like_mut()
    }

    /// In the wires of a part, and in the chains that its blocks run.
    fn rename_in_part(&mut self, part: &str, old: &str, new: &str) {
        for (_, lines) in self.section(part, "graph").into_iter().flat_map(|graph| graph.iter_mut())
        {
            lines.as_value_mut().into_iter().for_each(|lines| rename_steps(lines, old, new));
        }
        let registry = self.definition.map(|definition| definition.registry());
        let blocks = self.section(part, "blocks").into_iter().flat_map(|blocks| blocks.iter_mut());
        for keys in blocks.filter_map(|(_, line)| line.as_table_like_mut()) {
            let type_name = keys.get("type").and_then(Item::as_str);
            let block_type = type_name.and_then(|name| registry?.block_type(name).ok());
            let params = block_type.into_iter().flat_map(|block_type| block_type.parameters());
            for param in params.filter(|param| serde_json::json!(param)["type"] == "chain") {
                let chain = keys.get_mut(param.name()).and_then(Item::as_value_mut);
                chain.into_iter().for_each(|chain| rename_steps(chain, old, new));
            }
        }
    }

    /// In `[set]`, and in what the rules set.
    fn rename_in_settings(&mut self, old: &str, new: &str) {
        let renamed = |key: &str| {
            key.strip_prefix(old)
                .filter(|rest| rest.starts_with('.'))
                .map(|rest| [new, rest].concat())
        };
        self.section("", "set").into_iter().for_each(|set| rename_keys(set, renamed));
        let rules: Vec<&mut dyn TableLike> = match self.document.get_mut("rules") {
            Some(Item::ArrayOfTables(rules)) => rules.iter_mut().map(|rule| rule as _).collect(),
            Some(Item::Value(Value::Array(rules))) => {
                rules.iter_mut().filter_map(|rule| Some(rule.as_inline_table_mut()? as _)).collect()
            }
            _ => Vec::new(),
        };
        let sets = rules.into_iter().filter_map(|rule| rule.get_mut("set")?.as_table_like_mut());
        sets.for_each(|set| rename_keys(set, renamed));
    }

    fn rename_group(&mut self, part: &str, old: &str, new: &str) -> Result<(), Error> {
        rename_key(self.document.as_table_mut(), old, new);
        rename_key(table(&mut self.document, &[part, "blocks"])?, old, new);
        assign(table(&mut self.document, &[part, "blocks", new])?, "use", format!(":{new}").into());
        Ok(())
    }

    fn rename_block(&mut self, part: &str, old: &str, new: &str) -> Result<(), Error> {
        let home = self.home_of(part, old);
        let is_declared = |(name, line): (&str, &Item)| name == old && line.get("type").is_some();
        if !blocks_in(&self.document, &home).any(is_declared) {
            return Err(Error::usage(format!(
                "`{}` comes from a library part or another file, which gives it its name",
                path_in(part, old)
            ))
            .help("only the blocks that this definition declares itself can be renamed"));
        }
        rename_key(table(&mut self.document, &[&home, "blocks"])?, old, new);
        // Only a PHY has named flowgraphs, and the tools that look for roles.
        let keys = table(&mut self.document, &[&home, "blocks", new])?;
        if !part.is_empty() && ROLES.contains(&old) && !keys.contains_key("role") {
            assign(keys, "role", old.into());
            keys.fmt();
        }
        self.rename_in_part(part, old, new);
        self.rename_in_part(&home, old, new);
        Ok(())
    }

    pub(super) fn rename(&mut self, path: &str, new: &str) -> Result<(), Error> {
        let (part, old) = self.place(path)?;
        if old == new {
            return Ok(());
        }
        if groups_in(&self.document, &part.name).iter().any(|(group, _)| group == old) {
            self.check_part_name(part, new)?;
            self.rename_group(&part.name, old, new)?;
        } else if part.blocks.iter().any(|(block, _)| block == old) {
            self.check_block_name(part, new)?;
            self.rename_block(&part.name, old, new)?;
        } else {
            return Err(Error::usage(format!("this definition declares no block `{path}`")));
        }
        let new_path = path_in(&part.name, new);
        self.rename_in_settings(path, &new_path);
        notes::rename(&mut self.document, path, &new_path);
        Ok(())
    }
}
