//! One flowgraph or reusable part of a definition, as it is written.

use indexmap::IndexMap;

use super::dialect::Dialect;
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, allow_only, block_and_port, merge};
use crate::data::{Error, Span};

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub name: String,
    pub span: Span,
    /// The newest of any file that has written to it.
    pub dialect: Dialect,
    /// Whether it is meant for `use`, and so is no flowgraph by itself.
    pub is_reusable: bool,
    pub doc: String,
    pub params: Entries,
    pub values: Entries,
    pub blocks: Entries,
    /// What is said of blocks that are not its own: those of the parts that it uses, and new ones.
    pub overrides: Entries,
    pub connect: Vec<Node>,
    /// Whether `connect` has every wire, those inside the parts that it uses too.
    pub has_all_wires: bool,
    /// Chains whose blocks go in after the first one named.
    pub insert: Vec<Node>,
    /// For each block that a variant changes or adds, its keys there, and the block as it was.
    pub varied: IndexMap<String, (Vec<String>, Option<Entry>)>,
    /// Once it is expanded: each use of a part, and the keys that it takes.
    pub uses: IndexMap<String, Vec<String>>,
}

pub(super) fn declares_block(entry: &Entry) -> bool {
    entry.get("type").or(entry.get("use")).is_some()
}

impl Part {
    pub fn new(name: &str, span: &Span) -> Self {
        Self {
            name: name.into(),
            span: span.clone(),
            dialect: Dialect::default(),
            is_reusable: false,
            doc: String::new(),
            params: Entries::default(),
            values: Entries::default(),
            blocks: Entries::default(),
            overrides: Entries::default(),
            connect: Vec::new(),
            has_all_wires: false,
            insert: Vec::new(),
            varied: IndexMap::new(),
            uses: IndexMap::new(),
        }
    }

    /// Takes in `doc`, `params` and `values`.
    pub fn add_interface(&mut self, sections: &Entries) -> Result<(), Error> {
        if let Some(doc) = sections.get("doc") {
            self.doc = doc.value.text("`doc`")?.into();
        }
        if let Some(values) = sections.get("values") {
            self.values.extend(values.value.table("[values]")?.clone());
        }
        if let Some(params) = sections.get("params") {
            add_params(&mut self.params, &params.value)?;
        }
        let is_reserved = |name: &str| {
            [
                "use",
                "type",
                "names",
                "rename",
                "with",
                "when",
                "bypass",
                "set",
                "copies",
                "only_with",
            ]
            .contains(&name)
        };
        if let Some((name, param)) = self.params.iter().find(|(name, _)| is_reserved(name)) {
            return Err(param.key.error(format!(
                "`{name}` is a key of every use of a part, so it cannot name a parameter"
            )));
        }
        for param in self.params.values() {
            let known = ["default", "optional", "unit", "doc"];
            allow_only(param.value.table("a parameter")?, &known, "a part's parameter")?;
        }
        self.is_reusable |= sections.contains_key("params") || sections.contains_key("doc");
        Ok(())
    }

    pub fn add_blocks(&mut self, blocks: &Node, is_variant: bool) -> Result<(), Error> {
        for (name, entry) in blocks.table("[blocks]")? {
            let is_own = self.blocks.contains_key(name);
            if !self.dialect.is_literal && (entry.value.is_false() || is_variant && !is_own) {
                match declares_block(entry) || entry.value.is_false() {
                    true => _ = self.overrides.insert(name.clone(), entry.clone()),
                    false => merge(
                        &mut self.overrides,
                        name,
                        entry,
                        entry.value.table(&format!("the block `{name}`"))?.clone(),
                    ),
                }
                continue;
            }
            if entry.value.is_false() && self.blocks.shift_remove(name).is_some() {
                continue;
            }
            let declared = entry.value.table(&format!("the block `{name}`"))?;
            if is_variant {
                self.overrides.shift_remove(name);
                let earlier = || (Vec::new(), self.blocks.get(name).cloned());
                let (keys, _) = self.varied.entry(name.clone()).or_insert_with(earlier);
                keys.extend(declared.keys().cloned());
            }
            if declares_block(entry) {
                self.blocks.insert(name.clone(), entry.clone());
            } else {
                merge(&mut self.blocks, name, entry, declared.clone());
            }
        }
        Ok(())
    }

    pub fn add_graph(&mut self, graph: &Node) -> Result<(), Error> {
        let entries = graph.table("[graph]")?;
        let known: &[&str] = match self.dialect.is_literal {
            true => &["connect", "insert"],
            false => &["connect", "insert", "wires"],
        };
        allow_only(entries, known, "[graph]")?;
        if let (Some(_), Some(wires)) = (entries.get("connect"), entries.get("wires")) {
            return Err(wires
                .key
                .error("`wires` lists every wire, so it cannot stand beside `connect`"));
        }
        if let Some(entry) = entries.get("connect").or(entries.get("wires")) {
            (self.connect, self.insert) = (entry.value.list().to_vec(), Vec::new());
            self.has_all_wires = entries.contains_key("wires");
        }
        self.insert
            .extend(entries.get("insert").iter().flat_map(|entry| entry.value.list()).cloned());
        Ok(())
    }

    /// Refuses a name that no wire could stand for. Dots come of expanding parts.
    pub fn check_name(&self, name: &str, entry: &Entry) -> Result<(), Error> {
        let is_word = |word: &str| {
            !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
        };
        let is_well_formed = match self.dialect.is_literal {
            true => is_word(name),
            false => name.split('.').all(is_word) && block_and_port(name).1.is_empty(),
        };
        if is_well_formed && name != "in" && name != "out" {
            return Ok(());
        }
        let error = entry.key.error(format!("`{name}` cannot name a block"));
        Err(error.help("use letters, digits and _, and neither `in` nor `out`"))
    }

    /// Whether `path` leads to any of its blocks or uses, or into one.
    pub fn lies_on(&self, path: &str) -> bool {
        let is_on = |name: &String| {
            name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        self.blocks.keys().chain(self.uses.keys()).any(is_on)
    }

    /// The change with its block's whole name, dots included, as the first step of its path. One to
    /// the parameter of a part is left out, since expanding the part has applied it.
    pub fn route(
        &self,
        change: &Change,
        prefix: &str,
        routed: &mut Vec<Change>,
    ) -> Result<(), Error> {
        let path = &change.path;
        let start = |steps: usize| path[..steps].join(".");
        let (whole, owner) = (start(path.len()), start(path.len() - 1));
        if let Some(steps) =
            (1..=path.len().min(32)).rev().find(|steps| self.blocks.contains_key(&start(*steps)))
        {
            if steps == path.len() && !matches!(change.entry.value.content, Content::Table(_)) {
                return Err(change
                    .entry
                    .key
                    .error(format!("`{prefix}{whole}` is a block, not a parameter"))
                    .help(format!("to swap it, set `{prefix}{whole}.type`")));
            }
            routed.push(Change {
                path: [&[start(steps)], &path[steps..]].concat(),
                ..change.clone()
            });
            return Ok(());
        }
        match (self.uses.get(&owner), &change.entry.value.content) {
            (Some(keys), _) if keys.contains(&path[path.len() - 1]) => Ok(()),
            (_, Content::Table(entries)) if self.lies_on(&whole) => {
                entries.iter().try_for_each(|(key, entry)| {
                    let inner = Change::new(&format!("{whole}.{key}"), entry.clone());
                    self.route(&Change { is_users: change.is_users, ..inner }, prefix, routed)
                })
            }
            (Some(keys), _) => {
                let key = &path[path.len() - 1];
                let inner =
                    self.blocks.keys().filter_map(|name| name.strip_prefix(&format!("{owner}.")));
                let error = change
                    .entry
                    .key
                    .error(format!("the part `{prefix}{owner}` has no parameter or block `{key}`"));
                Err(error.suggest(key, keys.iter().map(String::as_str).chain(inner)))
            }
            (None, _) => {
                let known = (1..path.len().min(32))
                    .take_while(|steps| self.lies_on(&start(*steps)))
                    .count();
                let name = start(known + 1);
                let error = change.entry.key.error(format!("there is no block `{prefix}{name}`"));
                Err(error.suggest(&name, self.blocks.keys().chain(self.uses.keys())))
            }
        }
    }
}

/// Takes in a `[params]` section. A bare value is short for `{ default = value }`.
pub(super) fn add_params(params: &mut Entries, section: &Node) -> Result<(), Error> {
    for (name, entry) in section.table("[params]")? {
        let declared = match &entry.value.content {
            Content::Table(declared) => Entries::clone(declared),
            _ => Entries::from_iter([("default".to_owned(), entry.clone())]),
        };
        merge(params, name, entry, declared);
    }
    Ok(())
}
