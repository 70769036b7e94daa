//! Finds the parameters and values that were set but have no effect, by who names them in the text.

use std::collections::BTreeSet;

use super::blueprint::Blueprint;
use super::document::Document;
use super::references::references;
use super::scope::Scope;
use super::settings::Change;
use super::syntax::{Entries, Entry, Node};
use super::table::{MODE, TableText};
use crate::data::{Value, nearest};
use crate::expr::{Expr, Names};

type NameSet = BTreeSet<String>;

pub(super) fn names_in<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> NameSet {
    let mut names = NameSet::new();
    for node in nodes {
        node.any_expression(&mut |text| {
            names.extend(references(text).map(|named| named.name.to_owned()));
            false
        });
    }
    names
}

fn names_in_table(table: &TableText) -> NameSet {
    let mut names = names_in(&table.rows);
    let keys = table.keys().into_iter().filter(|_| !table.rows.is_empty());
    names.extend(keys.map(|key| key.trim_start_matches('$').to_owned()));
    names
}

/// `with` and `spare` name their tables without a `$`.
fn add_shared_tables(key: &str, node: &Node, names: &mut NameSet) {
    if let Ok(entries) = node.table("") {
        entries.iter().for_each(|(key, entry)| add_shared_tables(key, &entry.value, names));
    } else if matches!(key.rsplit('.').next(), Some("with" | "spare")) {
        names.extend(node.list().iter().filter_map(|name| name.text("").ok()).map(String::from));
    }
}

impl Document {
    /// `names`, and all that they are worked out from.
    fn sources_of(&self, mut names: NameSet) -> NameSet {
        let mut open: Vec<_> = names.iter().cloned().collect();
        while let Some(name) = open.pop() {
            let entry =
                self.values.get(&name).or(self.fields.get(&name)).or(self.params.get(&name));
            let mut found = names_in(entry.map(|entry| &entry.value));
            let table = self.tables.get(if name == "modes" { MODE } else { &name });
            found.extend(table.into_iter().flat_map(names_in_table));
            open.extend(found.into_iter().filter(|name| names.insert(name.clone())));
        }
        names
    }

    /// All that its text and the settings name.
    pub fn all_named(&self, changes: &[Change]) -> NameSet {
        let blocks = self.parts.values().flat_map(|part| part.blocks.values());
        let set = self.changes.iter().chain(changes).map(|change| &change.entry);
        let named =
            [&self.params, &self.values, &self.fields].into_iter().flat_map(Entries::values);
        let nodes = blocks.chain(set).chain(named).map(|entry| &entry.value);
        let mut named = names_in(nodes.chain(self.rules()).chain(&self.also_read));
        named.extend(self.tables.values().flat_map(names_in_table));
        named
    }

    /// A warning for each value that a variant adds and nothing reads. `written` is this document before its
    /// parts were expanded.
    pub fn unread_additions(
        &self,
        written: &Document,
        changes: &[Change],
        read_elsewhere: &[&str],
    ) -> Vec<String> {
        if written.added.is_empty() {
            return Vec::new();
        }
        let mut named = &self.all_named(changes) | &written.all_named(changes);
        let blocks = written
            .parts
            .values()
            .flat_map(|part| part.blocks.values().chain(part.overrides.values()));
        blocks.for_each(|block| add_shared_tables("", &block.value, &mut named));
        for change in written.changes.iter().chain(changes) {
            add_shared_tables(&change.path.join("."), &change.entry.value, &mut named);
        }
        let is_unread = |name: &&String| {
            !named.contains(*name) && !read_elsewhere.contains(&name.as_str())
            // One that is set has a warning of its own.
            && !changes.iter().any(|change| change.is_users && change.path == [name.as_str()])
        };
        let warning = |name: &String| {
            let known = self.params.keys().chain(self.values.keys()).chain(self.fields.keys());
            let known = known.filter(|other| !written.added.contains(other)).map(String::as_str);
            let help = match nearest(name, known.chain(read_elsewhere.iter().copied())) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "give it to a block, or leave it out".into(),
            };
            let kind = if self.params.contains_key(name) { "parameter" } else { "value" };
            format!("nothing reads the {kind} `{name}`, so it has no effect\n  help: {help}")
        };
        written.added.iter().filter(is_unread).map(warning).collect()
    }

    /// The user's settings of parameters that nothing in the definition names.
    pub fn unnamed_settings<'a>(&self, changes: &'a [Change]) -> Vec<&'a str> {
        let named = self.all_named(changes);
        let users = changes.iter().filter(|change| change.is_users && change.is_of_parameter());
        users.map(|change| change.path[0].as_str()).filter(|name| !named.contains(*name)).collect()
    }
}

/// A block that its `bypass` or `when` switches off for every frame.
struct Idle {
    path: String,
    names: NameSet,
    switch: NameSet,
}

/// The names that the blocks of one definition use.
#[derive(Default)]
pub(super) struct Usage {
    active: NameSet,
    idle: Vec<Idle>,
}

impl Usage {
    pub fn add_nested(&mut self, entry: &Entry, changes: &[Change]) {
        self.active.extend(names_in(
            changes.iter().map(|change| &change.entry.value).chain([&entry.value]),
        ));
    }

    pub fn add_block(&mut self, block: &Blueprint, keys: Entries, changes: &[Change]) {
        let names = |wanted: &dyn Fn(&str) -> bool| {
            names_in(keys.iter().filter(|(key, _)| wanted(key)).map(|(_, entry)| &entry.value))
        };
        let switch = block.controls.disabling().map(|control| control.param.name());
        // A block that a rule switches off is left out on purpose, with all its settings.
        let is_by_rule =
            |key: &&str| changes.iter().any(|change| !change.is_users && change.path[0] == *key);
        match switch.filter(|key| !is_by_rule(key)) {
            Some(switch) => {
                self.active.extend(names(&|key| ["bypass", "when", "set"].contains(&key)));
                let (names, switch) = (names(&|_| true), names(&|key| key == switch));
                self.idle.push(Idle { path: block.path.clone(), names, switch });
            }
            None => self.active.extend(names(&|_| true)),
        }
    }

    /// A warning for each parameter that only idle blocks use, or that a tool overrides.
    pub fn idle_settings(
        &self,
        document: &Document,
        prefix: &str,
        changes: &[Change],
    ) -> Vec<String> {
        let changes: Vec<_> =
            changes.iter().filter(|change| change.is_of_parameter()).cloned().collect();
        let users = || changes.iter().enumerate().filter(|(_, change)| change.is_users);
        let mut warnings = Vec::new();
        if users().next().is_none() {
            return warnings;
        }
        let types = document.parts.values().flat_map(|part| part.blocks.values());
        let types = types.filter_map(|block| Some(&block.value.table("").ok()?.get("type")?.value));
        let mut active = names_in(document.rules().chain(&document.also_read).chain(types));
        active.extend(self.active.iter().cloned());
        let active = document.sources_of(active);
        for (place, Change { path, entry, .. }) in users() {
            let name = &path[0];
            let later = changes[place + 1..].iter().rfind(|later| later.path == *path);
            let uses = |idle: &&Idle| document.sources_of(idle.names.clone()).contains(name);
            match (later, active.contains(name)) {
                (Some(later), _) if !later.is_users => warnings.push(format!(
                    "`{prefix}{name}` has no effect: the command sets it itself, as {}",
                    later.entry.key.source.text
                )),
                (None, false) => {
                    if let Some(idle) =
                        self.idle.iter().find(uses).filter(|_| !is_default(document, name, entry))
                    {
                        warnings.push(idle.warning(document, prefix, name));
                    }
                }
                _ => {}
            }
        }
        warnings
    }
}

fn is_default(document: &Document, name: &str, given: &Entry) -> bool {
    let scope = Scope::lazy(document, &[]);
    match (scope.value(name), scope.constant::<Value>(&given.value)) {
        (Ok(Expr::Constant(default)), Ok(given)) => default.same_as(&given),
        _ => false,
    }
}

impl Idle {
    fn warning(&self, document: &Document, prefix: &str, name: &str) -> String {
        let sources = document.sources_of(self.switch.clone());
        let params = sources.iter().filter(|source| document.params.contains_key(*source));
        let lacking: Vec<_> = params.map(|param| format!("`{prefix}{param}`")).collect();
        let lacking = if lacking.is_empty() {
            format!("`{}.bypass`", self.path)
        } else {
            lacking.join(" or ")
        };
        format!(
            "`{prefix}{name}` has no effect, since `{}` is switched off\n  help: set {lacking} too",
            self.path
        )
    }
}
