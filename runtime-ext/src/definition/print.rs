//! A definition with its parts expanded, as a text that loads again.

use std::sync::Arc;

use indexmap::IndexSet;

use super::document::Document;
use super::loaded::Definition;
use super::part::Part;
use super::settings::Change;
use super::syntax::{Content, Entries, Node, steps};
use super::table::TableText;
use super::to_toml::{inline_toml, key_toml};
use super::version::covering;
use crate::data::Value;
use crate::expr::Expr;

fn section(title: &str, entries: &Entries) -> String {
    let lines = entries
        .iter()
        .map(|(key, entry)| format!("{} = {}\n", key_toml(key), inline_toml(&entry.value)));
    if entries.is_empty() {
        String::new()
    } else {
        format!("\n[{title}]\n{}", lines.collect::<String>())
    }
}

fn list(key: &str, items: impl IntoIterator<Item = String>) -> String {
    let lines: String = items.into_iter().map(|item| format!("    {item},\n")).collect();
    if lines.is_empty() { lines } else { format!("{key} = [\n{lines}]\n") }
}

fn table(name: &str, table: &TableText) -> String {
    let rows: Vec<&Entries> = table.rows.iter().filter_map(|row| row.table("").ok()).collect();
    let keys = table.keys().into_iter().map(|key| key.trim_start_matches('$'));
    // Their written order comes first, since `add_rows` goes by it.
    let known = table.columns.iter().map(|(name, _)| name.as_str()).chain(keys);
    let columns: IndexSet<&str> =
        known.chain(rows.iter().flat_map(|row| row.keys().map(String::as_str))).collect();
    let row = |row: &&Entries| {
        let cells = columns
            .iter()
            .map(|column| row.get(*column).map_or("\"*\"".into(), |cell| inline_toml(&cell.value)));
        format!("[{}]", cells.collect::<Vec<_>>().join(", "))
    };
    let rows = Some(list("rows", rows.iter().map(row)))
        .filter(|rows| !rows.is_empty())
        .unwrap_or("rows = []\n".into());
    let read_as: String = (table.read_as.iter())
        .map(|(key, entry)| format!("read_as.{} = {}\n", key_toml(key), inline_toml(&entry.value)))
        .collect();
    format!(
        "\n[tables.{}]\nby = {:?}\n{read_as}columns = {:?}\n{rows}",
        key_toml(name),
        table.keys(),
        Vec::from_iter(&columns)
    )
}

/// Wires that follow each other are written as one line.
fn connections(lines: &[Node]) -> Vec<String> {
    let mut open: Vec<Vec<&str>> =
        lines.iter().map(|line| steps(line.text("").unwrap_or("")).collect()).collect();
    let mut joined = Vec::new();
    while !open.is_empty() {
        let is_start = |line: &Vec<&str>| open.iter().all(|other| other.last() != line.first());
        let mut line = open.remove(open.iter().position(is_start).unwrap_or(0));
        while let Some(next) =
            open.iter().position(|next| next.first() == line.last() && line.len() < 8)
        {
            line.extend(&open.remove(next)[1..]);
        }
        joined.push(format!("{:?}", line.join(" > ")));
    }
    joined
}

fn flowgraph(part: &Part) -> String {
    let prefix = if part.name.is_empty() { String::new() } else { key_toml(&part.name) + "." };
    let wires = list("connect", connections(&part.connect))
        + &list("insert", part.insert.iter().map(inline_toml));
    format!("{}\n[{prefix}graph]\n{wires}", section(&format!("{prefix}blocks"), &part.blocks))
}

/// Those of `changes` that expanding the parts has not applied already.
fn remaining(document: &Document, changes: &[Change]) -> Entries {
    let mut entries = Entries::default();
    for (part, change) in
        changes.iter().flat_map(|change| document.parts.values().map(move |part| (part, change)))
    {
        let mut routed = Vec::new();
        change
            .inside_part(&part.name)
            .iter()
            .for_each(|change| _ = part.route(change, "", &mut routed));
        for Change { path, entry, .. } in routed {
            let path = format!("{}.{}", part.name, path.join("."));
            entries.insert(path.trim_start_matches('.').into(), entry);
        }
    }
    entries
}

fn rule(document: &Document, rule: &Node) -> String {
    let mut rule = rule.clone();
    if let Content::Table(keys) = &mut rule.content
        && let Some(Content::Table(set)) =
            Arc::make_mut(keys).get_mut("set").map(|set| &mut set.value.content)
    {
        let changes: Vec<_> =
            set.iter().map(|(key, entry)| Change::new(key, entry.clone())).collect();
        *set = remaining(document, &changes).into();
    }
    inline_toml(&rule)
}

impl Definition {
    /// Its text with all that it extends and imports merged in, and every part expanded.
    pub fn flat_text(&self) -> String {
        let (document, mut params) = (&self.document, self.document.params.clone());
        let own = self.settings().changes.iter().filter(|change| change.is_of_parameter());
        for change in own {
            let value = self.value::<Value>(&change.path[0], &Default::default()).ok().flatten();
            if let (Some(value), Some(Content::Table(declared))) =
                (value, params.get_mut(&change.path[0]).map(|param| &mut param.value.content))
            {
                Arc::make_mut(declared)["default"].value.content =
                    Content::Resolved(Expr::Constant(value));
            }
        }
        let (listed, named): (Vec<_>, Vec<_>) =
            document.tables.iter().partition(|(_, table)| table.is_numbered);
        let modes = listed.iter().map(|(_, modes)| {
            let by = modes.by.iter().map(|by| format!("mode_by = {}\n", inline_toml(by)));
            by.chain([list("modes", modes.rows.iter().map(inline_toml))]).collect::<String>()
        });
        let of_blocks = self.settings().changes.iter().filter(|change| !change.is_of_parameter());
        let changes: Vec<_> = document.changes.iter().chain(of_blocks).cloned().collect();
        let dialects = document.parts.values().map(|part| part.dialect);
        let version = covering(dialects.chain([document.dialect]));
        [
            format!(
                "version = {version}\ndescription = {}\n",
                toml::Value::from(self.description())
            ),
            modes.collect(),
            list("rules", document.rules().map(|each| rule(document, each))),
            section("params", &params),
            named.iter().map(|(name, text)| table(name, text)).collect(),
            section("values", &document.values),
            section("fields", &document.fields),
            document.parts.values().map(flowgraph).collect(),
            section("set", &remaining(document, &changes)),
        ]
        .concat()
    }
}
