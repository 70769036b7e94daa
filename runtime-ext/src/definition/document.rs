//! Finds and reads a definition, checks its outline, and merges in what it extends and imports.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;

use super::added_rows::{add_table, import_tables};
use super::dialect::Dialect;
use super::formats::Formats;
use super::parsed::parse_built_in;
use super::part::{Part, add_params};
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, allow_only, parse_document};
use super::table::{MODE, TableText};
use super::top_level::{SECTIONS, TopLevel, unknown_section};
use super::version::upgraded;
use crate::data::{Error, SourceText, Span, budget, read_text};
use crate::registry::Registry;

const LARGEST_FILE: u64 = 1 << 20;
pub(super) const DEEPEST_NESTING: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Document {
    pub source: Arc<SourceText>,
    /// The definitions that led here, this one last, each by its name or its true path.
    pub lineage: Vec<PathBuf>,
    /// That of its own text.
    pub dialect: Dialect,
    pub is_built_in: bool,
    pub description: String,
    pub params: Entries,
    pub values: Entries,
    pub fields: Entries,
    /// The parameters and values that may differ from frame to frame without saying so, as all may in
    /// version 1.
    pub may_vary: BTreeSet<String>,
    pub tables: IndexMap<String, TableText>,
    /// By the file that has them, which may be imported by several routes.
    pub rules: IndexMap<PathBuf, Vec<Node>>,
    /// Those of `[set]`.
    pub changes: Vec<Change>,
    /// The unnamed one is under the empty name.
    pub parts: IndexMap<String, Part>,
    /// What expanding its parts has read and left no trace of.
    pub also_read: Vec<Node>,
    /// The parameters, values and fields that a variant has and its base has not.
    pub added: Vec<String>,
    /// Once it is expanded: the definitions among which its `use` picks for each frame.
    pub formats: Option<Arc<Formats>>,
}

/// The definition that names another.
#[derive(Clone, Copy)]
pub(super) struct Asker<'a> {
    pub span: &'a Span,
    pub dialect: Dialect,
    pub lineage: &'a [PathBuf],
}

impl Document {
    pub fn asking<'a>(&'a self, span: &'a Span) -> Option<Asker<'a>> {
        Some(Asker { span, dialect: self.dialect, lineage: &self.lineage })
    }

    /// Reads a built-in definition, a built-in library or a file.
    pub fn open(registry: &Registry, name: &str, asker: Option<Asker>) -> Result<Self, Error> {
        let here = |error: Error| asker.iter().fold(error, |error, asker| error.at(asker.span));
        if let Some(text) = registry.texts.get(name).filter(|_| asker.is_none()) {
            return Self::from_text(registry, name, text);
        }
        let lineage = asker.map_or(&[][..], |asker| asker.lineage);
        let built_in = match asker.map(|asker| asker.dialect.builds_on_frozen_texts) {
            Some(true) => registry.version_1_text(name).or(registry.definition_text(name)),
            Some(false) => registry.definition_text(name).or(registry.library_text(name)),
            None => {
                let is_file = || registry.resolve(name).is_ok_and(|path| path.is_file());
                registry
                    .definition_text(name)
                    .or_else(|| registry.library_text(name).filter(|_| !is_file()))
            }
        };
        let (source, identity) = match built_in {
            Some(text) => {
                (source(name, text.into(), Path::new(name).parent()), PathBuf::from(name))
            }
            None => {
                let folder = asker.and_then(|asker| asker.span.source.folder.as_deref());
                let path = folder.unwrap_or(Path::new("")).join(name);
                let real = registry.resolve(&path).map_err(here)?;
                if !real.exists() && !name.contains(['.', '/', '\\']) {
                    let error = Error::usage(format!(
                        "`{name}` is neither a built-in definition nor a file"
                    ));
                    let libraries =
                        registry.libraries().filter(|name| asker.is_some() && !name.contains('/'));
                    return Err(here(error.suggest(name, registry.definitions().chain(libraries))));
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
        let parsed = match built_in {
            Some(_) => parse_built_in(source)?,
            None => (source.clone(), parse_document(&source)?),
        };
        let mut document = Self::read(registry, parsed, [lineage, &[identity]].concat())?;
        if built_in.is_some() {
            // What one built-in definition changes in another is not the user's doing.
            document.parts.values_mut().for_each(|part| part.varied.clear());
            document.added.retain(|_| asker.is_none());
        }
        Ok(Self { is_built_in: built_in.is_some(), ..document })
    }

    pub fn from_text(registry: &Registry, name: &str, text: &str) -> Result<Self, Error> {
        if text.len() as u64 > LARGEST_FILE {
            return Err(Error::new(format!("{name} is larger than {LARGEST_FILE} bytes")));
        }
        let source = source(name, text.into(), Path::new(name).parent());
        Self::read(registry, (source.clone(), parse_document(&source)?), Vec::new())
    }

    fn read(
        registry: &Registry,
        (source, entries): (Arc<SourceText>, Entries),
        lineage: Vec<PathBuf>,
    ) -> Result<Self, Error> {
        budget::spend(256 + 2 * source.text.len())?;
        let start = Span { source: source.clone(), range: 0..0 };
        let top = upgraded(entries, &start)?;
        let dialect = top.dialect;
        let open = |name: &Node| {
            let asker = Asker { span: &name.span, dialect, lineage: &lineage };
            Self::open(registry, name.text("a definition's name")?, Some(asker))
        };
        let base = top.section("extends").map(open).transpose()?;
        let imports = top.section("import").into_iter().flat_map(Node::list);
        let imports = imports.map(open).collect::<Result<Vec<_>, _>>()?;
        let mut document = match base {
            Some(base) => Self { source, lineage, dialect, is_built_in: false, ..base },
            None => Self::empty(source, lineage, dialect),
        };
        imports.into_iter().try_for_each(|imported| document.import(imported))?;
        if top.section("extends").is_some() {
            document.note_additions(&top);
        }
        document.forget_redefined(&top);
        document.may_vary.extend(top.may_vary.iter().cloned());
        for (key, entry) in &top.entries {
            let changes_a_part =
                !SECTIONS.contains(&key.as_str()) && document.parts.contains_key(key);
            match &entry.value.content {
                Content::Table(part) if top.parts.contains(key) || changes_a_part => {
                    let known = ["blocks", "graph", "doc", "params", "values"];
                    allow_only(part, &known, &format!("[{key}]"))?;
                    document.add_part(key, &entry.key, part)?;
                    document.parts[key].add_interface(part)?;
                }
                _ => document.add_section(key, entry)?,
            }
        }
        if let Some(entry) = top.entries.get("blocks").or(top.entries.get("graph")) {
            document.add_part("", &entry.key, &top.entries)?;
        }
        // Lists show a file's own parameters before those that it imports.
        if let (None, Some(Ok(own))) =
            (top.section("extends"), top.section("params").map(|own| own.table("")))
        {
            document.params.sort_by_key(|name, _| own.get_index_of(name).unwrap_or(usize::MAX));
        }
        document.mark_used_parts();
        document.check_set().map(|()| document)
    }

    fn empty(source: Arc<SourceText>, lineage: Vec<PathBuf>, dialect: Dialect) -> Self {
        Self {
            source,
            lineage,
            dialect,
            is_built_in: false,
            description: String::new(),
            params: Entries::default(),
            values: Entries::default(),
            fields: Entries::default(),
            may_vary: BTreeSet::new(),
            tables: IndexMap::new(),
            rules: IndexMap::new(),
            changes: Vec::new(),
            parts: IndexMap::new(),
            also_read: Vec::new(),
            added: Vec::new(),
            formats: None,
        }
    }

    /// Takes all of `other` but its flowgraphs.
    fn import(&mut self, other: Self) -> Result<(), Error> {
        self.params.extend(other.params);
        self.values.extend(other.values);
        self.fields.extend(other.fields);
        self.may_vary.extend(other.may_vary);
        // As with values, the later route counts.
        self.rules.retain(|file, _| !other.rules.contains_key(file));
        self.rules.extend(other.rules);
        self.parts.extend(other.parts.into_iter().filter(|(_, part)| part.is_reusable));
        import_tables(&mut self.tables, other.tables)
    }

    fn note_additions(&mut self, top: &TopLevel) {
        let sections =
            ["params", "values", "fields"].into_iter().filter_map(|key| top.names_in(key));
        let known = [&self.params, &self.values, &self.fields];
        let is_new = |name: &&String| known.iter().all(|names| !names.contains_key(*name));
        self.added.extend(sections.flat_map(Entries::keys).filter(is_new).cloned());
    }

    /// A variant may turn a parameter of its base into a value or a field, or the reverse.
    fn forget_redefined(&mut self, top: &TopLevel) {
        let is_in = |sections: [&str; 2], name: &str| {
            sections
                .iter()
                .any(|section| top.names_in(section).is_some_and(|names| names.contains_key(name)))
        };
        self.params.retain(|name, _| !is_in(["values", "fields"], name));
        self.values.retain(|name, _| !is_in(["params", "fields"], name));
        self.fields.retain(|name, _| !is_in(["params", "values"], name));
    }

    fn add_section(&mut self, key: &str, Entry { key: span, value }: &Entry) -> Result<(), Error> {
        match (key, &value.content) {
            ("version" | "extends" | "import" | "blocks" | "graph", _) => {}
            ("description", _) => self.description = value.text("`description`")?.into(),
            ("mode_by", _) => self.modes_as_listed().by = Some(value.clone()),
            ("modes", _) => self.modes_as_listed().rows = value.list().to_vec(),
            ("rules", _) => {
                let file = self.lineage.last().cloned().unwrap_or_default();
                self.rules.entry(file).or_default().extend_from_slice(value.list());
            }
            ("set", _) => self.changes.extend(
                value.table("[set]")?.iter().map(|(key, entry)| Change::new(key, entry.clone())),
            ),
            ("params", _) => add_params(&mut self.params, value)?,
            ("values", _) => self.values.extend(value.table("[values]")?.clone()),
            ("fields", _) => self.fields.extend(value.table("[fields]")?.clone()),
            ("tables", _) => {
                for (name, entry) in value.table("[tables]")? {
                    add_table(&mut self.tables, name, entry)?;
                }
            }
            // The control panel's own notes, which change nothing that a definition does.
            ("panel", Content::Table(_)) => {}
            _ if self.params.contains_key(key) => {
                return Err(unknown_section(key, span)
                    .help(format!("to set the parameter, write `params.{key}`")));
            }
            _ => return Err(unknown_section(key, span)),
        }
        Ok(())
    }

    fn modes_as_listed(&mut self) -> &mut TableText {
        let modes = self.tables.entry(MODE.into()).or_insert(TableText::without_rows());
        (modes.is_numbered, modes.columns) = (true, Vec::new());
        modes
    }

    fn add_part(&mut self, name: &str, span: &Span, sections: &Entries) -> Result<(), Error> {
        let is_variant = self.parts.contains_key(name);
        let part = self.parts.entry(name.into()).or_insert_with(|| Part::new(name, span));
        if !is_variant || part.dialect.is_literal {
            part.dialect = self.dialect;
        }
        sections
            .get("blocks")
            .map_or(Ok(()), |blocks| part.add_blocks(&blocks.value, is_variant))?;
        sections.get("graph").map_or(Ok(()), |graph| part.add_graph(&graph.value))
    }

    /// A PHY's `tx` and `rx` stay flowgraphs, whoever uses them.
    fn mark_used_parts(&mut self) {
        let blocks = self
            .parts
            .values()
            .flat_map(|part| part.blocks.values().chain(part.overrides.values()));
        let used = blocks.filter_map(|block| block.get("use")?.text("").ok()?.strip_prefix(':'));
        let used: BTreeSet<String> = used.map(String::from).collect();
        for (name, part) in &mut self.parts {
            part.is_reusable = (part.is_reusable || used.contains(name))
                && !["", "tx", "rx"].contains(&name.as_str());
        }
    }

    fn check_set(&self) -> Result<(), Error> {
        let is_astray = |change: &&Change| {
            change.is_of_parameter()
                || !self.parts.contains_key("") && !self.parts.contains_key(&change.path[0])
        };
        match self.changes.iter().find(is_astray) {
            Some(change) => Err(change
                .entry
                .key
                .error("[set] changes blocks, and this names none")
                .help("write it as for --set, such as \"rx.decoder.type\" = \"bcjr\"")),
            None => Ok(()),
        }
    }

    /// Whether `$name` and `@name` must be told apart, and a mistake with a field is an error.
    pub fn is_strict(&self) -> bool {
        !self.dialect.is_lenient && !self.is_built_in
    }

    pub fn rules(&self) -> impl Iterator<Item = &Node> {
        self.rules.values().flatten()
    }

    pub fn flowgraphs(&self) -> impl Iterator<Item = &Part> {
        self.parts.values().filter(|part| !part.is_reusable)
    }

    /// The flowgraph `name`; the only one, if none is named and there is just one.
    pub fn part(&self, name: Option<&str>) -> Result<&Part, Error> {
        let only =
            self.flowgraphs().next().filter(|_| name.is_none() && self.flowgraphs().count() == 1);
        let found = self.flowgraphs().find(|part| part.name == name.unwrap_or("")).or(only);
        found.ok_or_else(|| {
            let named = self.flowgraphs().map(|part| &part.name).filter(|name| !name.is_empty());
            let source = &self.source.name;
            match name {
                _ if self.flowgraphs().next().is_none() => Error::new(format!(
                    "{source} has no flowgraph to run"
                ))
                .help(
                    "add [blocks]; a library's parts run only where another definition uses them",
                ),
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
