//! Finds and reads a definition, checks its outline, and merges in the one that it extends.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, allow_only, parse_document};
use crate::data::{Error, SourceText, Span, Value, budget, read_text};
use crate::registry::Registry;

const VERSION: i64 = 1;
const LARGEST_FILE: u64 = 1 << 20;
const DEEPEST_NESTING: usize = 16;
const SECTIONS: [&str; 11] = [
    "version",
    "description",
    "extends",
    "params",
    "values",
    "mode_by",
    "modes",
    "rules",
    "set",
    "blocks",
    "graph",
];

/// One flowgraph of a definition.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub name: String,
    pub span: Span,
    pub blocks: Entries,
    pub connect: Vec<Node>,
    /// Chains whose blocks go in after the first one named.
    pub insert: Vec<Node>,
    /// For each block that a variant changes or adds, its keys there, and the block as it was.
    pub varied: IndexMap<String, (Vec<String>, Option<Entry>)>,
}

#[derive(Clone, Debug)]
pub(super) struct Document {
    pub source: Arc<SourceText>,
    /// The definitions that led here, this one last, each by its name or its true path.
    pub lineage: Vec<PathBuf>,
    pub description: String,
    pub params: Entries,
    pub values: Entries,
    pub mode_by: Option<Node>,
    pub modes: Vec<Node>,
    pub rules: Vec<Node>,
    /// Those of `[set]`.
    pub changes: Vec<Change>,
    /// The unnamed one is under the empty name.
    pub parts: IndexMap<String, Part>,
}

impl Document {
    /// Reads a built-in definition or a file. `from` is where another definition names it.
    pub fn open(
        registry: &Registry,
        name: &str,
        from: Option<&Span>,
        lineage: &[PathBuf],
    ) -> Result<Self, Error> {
        let here = |error: Error| from.iter().fold(error, |error, span| error.at(span));
        let (source, identity) = match registry.definition_text(name) {
            Some(text) => {
                (source(name, text.into(), Path::new(name).parent()), PathBuf::from(name))
            }
            None => {
                let folder = from.and_then(|span| span.source.folder.as_deref());
                let path = folder.unwrap_or(Path::new("")).join(name);
                let real = registry.resolve(&path).map_err(here)?;
                if !real.exists() && !name.contains(['.', '/', '\\']) {
                    let error = Error::usage(format!(
                        "`{name}` is neither a built-in definition nor a file"
                    ));
                    return Err(here(error.suggest(name, registry.definitions())));
                }
                let text = read_text(&real, LARGEST_FILE).map_err(here)?;
                let source = source(&path.to_string_lossy(), text, path.parent());
                (source, real.canonicalize().unwrap_or(real))
            }
        };
        if lineage.contains(&identity) {
            return Err(here(Error::new(format!("`{name}` includes itself"))));
        }
        if lineage.len() >= DEEPEST_NESTING {
            return Err(here(Error::new(format!(
                "definitions are nested more than {DEEPEST_NESTING} deep"
            ))));
        }
        Self::read(registry, source, [lineage, &[identity]].concat())
    }

    pub fn from_text(registry: &Registry, name: &str, text: &str) -> Result<Self, Error> {
        if text.len() as u64 > LARGEST_FILE {
            return Err(Error::new(format!("{name} is larger than {LARGEST_FILE} bytes")));
        }
        Self::read(registry, source(name, text.into(), Path::new(name).parent()), Vec::new())
    }

    fn read(
        registry: &Registry,
        source: Arc<SourceText>,
        lineage: Vec<PathBuf>,
    ) -> Result<Self, Error> {
        budget::spend(2 * source.text.len())?;
        let top = parse_document(&source)?;
        let start = Span { source: source.clone(), range: 0..0 };
        check_version(&top, &start)?;
        let mut document = match top.get("extends") {
            Some(Entry { value, .. }) => {
                let base =
                    Self::open(registry, value.text("`extends`")?, Some(&value.span), &lineage)?;
                let mut document = Self { source, lineage, ..base };
                // A variant may fix one of its base's parameters as a value, or the reverse.
                let redefines = |section: &str, name: &str| {
                    top.get(section).is_some_and(|entry| {
                        entry.value.table("").is_ok_and(|names| names.contains_key(name))
                    })
                };
                document.params.retain(|name, _| !redefines("values", name));
                document.values.retain(|name, _| !redefines("params", name));
                document
            }
            None => Self {
                source,
                lineage,
                description: String::new(),
                params: Entries::new(),
                values: Entries::new(),
                mode_by: None,
                modes: Vec::new(),
                rules: Vec::new(),
                changes: Vec::new(),
                parts: IndexMap::new(),
            },
        };
        for (key, entry) in &top {
            document.add_section(key, entry)?;
        }
        if let Some(entry) = top.get("blocks").or(top.get("graph")) {
            document.add_part("", &entry.key, &top)?;
        }
        let is_astray = |change: &&Change| {
            change.is_of_parameter()
                || !document.parts.contains_key("") && !document.parts.contains_key(&change.path[0])
        };
        if let Some(change) = document.changes.iter().find(is_astray) {
            return Err(change
                .entry
                .key
                .error("[set] changes blocks, and this names none")
                .help("write it as for --set, such as \"rx.decoder.type\" = \"bcjr\""));
        }
        if document.parts.is_empty() {
            return Err(start
                .error("the definition has no flowgraph")
                .help("add [blocks] and [graph]"));
        }
        Ok(document)
    }

    fn add_section(&mut self, key: &str, Entry { key: span, value }: &Entry) -> Result<(), Error> {
        match (key, &value.content) {
            ("version" | "extends" | "blocks" | "graph", _) => {}
            ("description", _) => self.description = value.text("`description`")?.into(),
            ("mode_by", _) => self.mode_by = Some(value.clone()),
            ("modes", _) => self.modes = value.list().to_vec(),
            ("rules", _) => self.rules.extend_from_slice(value.list()),
            ("set", _) => self.changes.extend(
                value.table("[set]")?.iter().map(|(key, entry)| Change::new(key, entry.clone())),
            ),
            ("values", _) => self.values.extend(value.table("[values]")?.clone()),
            ("params", _) => {
                for (name, entry) in value.table("[params]")? {
                    // A bare value is short for `{ default = value }`.
                    let declared = match &entry.value.content {
                        Content::Table(declared) => declared.clone(),
                        _ => Entries::from([("default".to_owned(), entry.clone())]),
                    };
                    merge(&mut self.params, name, entry, declared);
                }
            }
            (_, Content::Table(part))
                if part.contains_key("blocks") || part.contains_key("graph") =>
            {
                allow_only(part, &["blocks", "graph"], &format!("[{key}]"))?;
                self.add_part(key, span, part)?;
            }
            _ => return Err(span.error(format!("unknown section `{key}`")).suggest(key, SECTIONS)),
        }
        Ok(())
    }

    fn add_part(&mut self, name: &str, span: &Span, sections: &Entries) -> Result<(), Error> {
        let empty = || Part {
            name: name.into(),
            span: span.clone(),
            blocks: Entries::new(),
            connect: Vec::new(),
            insert: Vec::new(),
            varied: IndexMap::new(),
        };
        let is_variant = self.parts.contains_key(name);
        let part = self.parts.entry(name.into()).or_insert_with(empty);
        if let Some(blocks) = sections.get("blocks") {
            for (name, entry) in blocks.value.table("[blocks]")? {
                if matches!(entry.value.content, Content::Scalar(Value::Bool(false)))
                    && part.blocks.shift_remove(name).is_some()
                {
                    continue;
                }
                let declared = entry.value.table(&format!("the block `{name}`"))?;
                if is_variant {
                    let earlier = || (Vec::new(), part.blocks.get(name).cloned());
                    let (keys, _) = part.varied.entry(name.clone()).or_insert_with(earlier);
                    keys.extend(declared.keys().cloned());
                }
                if declared.contains_key("type") || declared.contains_key("use") {
                    part.blocks.insert(name.clone(), entry.clone());
                } else {
                    merge(&mut part.blocks, name, entry, declared.clone());
                }
            }
        }
        if let Some(graph) = sections.get("graph") {
            let entries = graph.value.table("[graph]")?;
            allow_only(entries, &["connect", "insert"], "[graph]")?;
            if let Some(entry) = entries.get("connect") {
                (part.connect, part.insert) = (entry.value.list().to_vec(), Vec::new());
            }
            part.insert
                .extend(entries.get("insert").iter().flat_map(|entry| entry.value.list()).cloned());
        }
        Ok(())
    }

    /// The flowgraph `name`; the only one, if none is named and there is just one.
    pub fn part(&self, name: Option<&str>) -> Result<&Part, Error> {
        let only = self.parts.first().filter(|_| self.parts.len() == 1).map(|(_, part)| part);
        let found = self.parts.get(name.unwrap_or("")).or(only.filter(|_| name.is_none()));
        found.ok_or_else(|| {
            let named = self.parts.keys().filter(|name| !name.is_empty());
            let source = &self.source.name;
            match name {
                Some(name) => {
                    Error::new(format!("{source} has no part `{name}`")).suggest(name, named)
                }
                None => {
                    Error::new(format!("{source} has several parts; name one")).suggest("", named)
                }
            }
        })
    }
}

fn source(name: &str, text: String, folder: Option<&Path>) -> Arc<SourceText> {
    Arc::new(SourceText {
        name: name.into(),
        text,
        folder: folder.map(Path::to_owned),
        is_setting: false,
    })
}

/// Adds `keys` to the table `name`, making it if need be.
fn merge(tables: &mut Entries, name: &str, entry: &Entry, keys: Entries) {
    match tables.get_mut(name).map(|earlier| &mut earlier.value.content) {
        Some(Content::Table(earlier)) => earlier.extend(keys),
        _ => {
            let value = Node { span: entry.value.span.clone(), content: Content::Table(keys) };
            tables.insert(name.into(), Entry { key: entry.key.clone(), value });
        }
    }
}

fn check_version(top: &Entries, start: &Span) -> Result<(), Error> {
    let Some(Entry { value, .. }) = top.get("version") else {
        return Err(start
            .error("the definition gives no version")
            .help("begin it with `version = 1`"));
    };
    match value.content {
        Content::Scalar(Value::Int(VERSION)) => Ok(()),
        Content::Scalar(Value::Int(newer)) if newer > VERSION => Err(value
            .span
            .error(format!(
                "version {newer} is newer than this phyflow, which reads version {VERSION}"
            ))
            .help("update phyflow")),
        _ => Err(value.span.error("this is no version of the format").help("write `version = 1`")),
    }
}
