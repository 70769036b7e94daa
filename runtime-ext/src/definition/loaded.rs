//! A definition with its settings applied.

use std::collections::HashMap;
use std::sync::Arc;

use super::added_rows::is_same_place;
use super::assemble;
use super::blueprint::{Blueprint, Site};
use super::document::Document;
use super::effect::Usage;
use super::flatten::{Flattener, Ports};
use super::part::Part;
use super::scope::{Known, Scope};
use super::settings::{Change, Settings};
use super::syntax::{Content, Entries, Node};
use super::table::MODE;
use crate::block::Role;
use crate::data::{Error, Files, Frame, FromValue, Param, Span, Table, Value, budget, note_named};
use crate::expr::{Context, Expr, Fault, Modes, Names};
use crate::graph::Graph;
use crate::registry::Registry;

/// A definition with its settings applied, from which graphs are built.
#[derive(Clone)]
pub struct Definition {
    registry: Registry,
    settings: Settings,
    pub(super) written: Document,
    /// With its parts expanded.
    pub(super) document: Document,
    params: Vec<Param>,
    values: HashMap<String, (Expr, Span)>,
    modes: Arc<Modes>,
    known: Arc<Known>,
    warnings: Vec<String>,
    /// Its own, and those that it extends and imports.
    files: Files,
}

impl Definition {
    /// Loads the built-in definition of this name, or else the file at this path.
    pub fn load(
        registry: &Registry,
        name_or_path: &str,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::read(registry, settings, || Document::open(registry, name_or_path, None))
    }

    /// Loads `text`, which errors call `name`.
    pub fn parse(
        registry: &Registry,
        name: &str,
        text: &str,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::read(registry, settings, || Document::from_text(registry, name, text))
    }

    /// The same definition under other settings.
    pub fn with_settings(&self, settings: &Settings) -> Result<Self, Error> {
        Self::read(&self.registry, settings, || {
            self.note_own_files();
            Ok(self.written.clone())
        })
    }

    /// The same definition under another [seed of the run](Settings::with_seed).
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { settings: self.settings.with_seed(seed), ..self }
    }

    pub(super) fn read(
        registry: &Registry,
        settings: &Settings,
        open: impl FnOnce() -> Result<Document, Error>,
    ) -> Result<Self, Error> {
        let (loaded, files) =
            Files::read_by(|| budget::within(|| Self::new(registry, open()?, settings)));
        Ok(Self { files, ..loaded? })
    }

    fn note_own_files(&self) {
        note_named(self.files.inputs().map(Into::into));
    }

    pub(super) fn new(
        registry: &Registry,
        written: Document,
        settings: &Settings,
    ) -> Result<Self, Error> {
        if written.parts.is_empty() && written.dialect.needs_a_flowgraph {
            let start = Span { source: written.source.clone(), range: 0..0 };
            return Err(start
                .error("the definition has no flowgraph")
                .help("add [blocks] and [graph]"));
        }
        let mut document = written
            .expanded(registry, &settings.changes, |part| changes_in(&written, part, settings))
            .map_err(|error| written.blame(error, registry, &settings.changes))?;
        if document.parts.is_empty() {
            // A library's names may depend on the file that uses it, so they are checked there.
            document = Document {
                params: Entries::default(),
                values: Entries::default(),
                fields: Entries::default(),
                tables: Default::default(),
                rules: Default::default(),
                ..document
            };
        }
        let unnamed = document.parts.get("");
        for change in settings.changes.iter().filter(|change| !change.is_of_parameter()) {
            let name = &change.path[0];
            if !document.parts.contains_key(name) && !unnamed.is_some_and(|part| part.lies_on(name))
            {
                let places = document.parts.keys().filter(|name| !name.is_empty()).chain(
                    unnamed.iter().flat_map(|part| part.blocks.keys().chain(part.uses.keys())),
                );
                return Err(change
                    .entry
                    .key
                    .error(format!("there is no part or block `{name}`"))
                    .suggest(name, places));
            }
        }
        // Tools ask for values under the plain settings too, so any parameter may stand in here.
        let scope = Scope::new(&document, &settings.changes, false)
            .map_err(|error| document.blame(error, registry, &settings.changes))?;
        let own = document.params.iter().filter(|(name, _)| written.params.contains_key(*name));
        let mut params =
            own.map(|(name, entry)| scope.declaration(name, entry)).collect::<Result<_, _>>()?;
        document
            .formats
            .iter()
            .for_each(|formats| formats.add_params(&mut params, &written.params));
        let named = document.params.iter().chain(&document.values).chain(&document.fields);
        let values = named.map(|(name, entry)| {
            Ok((name.clone(), (scope.value(name)?, entry.value.span.clone())))
        });
        let (values, modes) = (values.collect::<Result<_, Error>>()?, scope.modes()?);
        let (mut warnings, known) = (scope.rulings()?.warnings.clone(), scope.into_known());
        warnings
            .extend(document.formats.iter().flat_map(|formats| formats.chosen().warnings.clone()));
        Ok(Self {
            registry: registry.clone(),
            settings: settings.clone(),
            written,
            document,
            params,
            values,
            modes,
            known,
            warnings,
            files: Files::default(),
        })
    }

    /// Its built-in name or its path.
    pub fn name(&self) -> &str {
        &self.document.source.name
    }

    /// Its text, as written.
    pub fn text(&self) -> &str {
        &self.document.source.text
    }

    /// Its `description`.
    pub fn description(&self) -> &str {
        &self.document.description
    }

    /// What its `[[rules]]` have to say against these settings.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A warning for each parameter that was set, and each value that a variant adds, which nothing in
    /// the definition reads; apart from those that the caller reads itself.
    pub fn unread_settings(&self, read_elsewhere: &[&str]) -> Vec<String> {
        let unread = self.document.unnamed_settings(&self.settings.changes).into_iter();
        let unread = unread.filter(|name| !read_elsewhere.contains(name));
        unread
            .map(|name| {
                format!("`{name}` has no effect: nothing in {} reads `${name}`", self.name())
            })
            .chain(self.document.unread_additions(
                &self.written,
                &self.settings.changes,
                read_elsewhere,
            ))
            .collect()
    }

    /// The names that [`value`](Self::value) knows.
    #[doc(hidden)]
    pub fn value_names(&self) -> impl Iterator<Item = &str> {
        let chosen =
            self.document.formats.iter().flat_map(|formats| formats.chosen().values.keys());
        self.values.keys().chain(chosen).map(String::as_str)
    }

    pub(super) fn has_value(&self, name: &str) -> bool {
        self.values.contains_key(name)
    }

    /// The definitions among which its `use` picks for each frame, by the keys of their rows.
    #[doc(hidden)]
    pub fn formats(&self) -> impl Iterator<Item = (&str, &Self)> {
        let each = self.document.formats.iter().flat_map(|formats| &formats.each);
        each.map(|format| (format.name.as_str(), &format.definition))
    }

    /// The field that picks among its [`formats`](Self::formats), if it has any.
    #[doc(hidden)]
    pub fn format_key(&self) -> Option<&str> {
        self.document.formats.as_ref().map(|formats| formats.key.as_str())
    }

    /// Its names under its own settings.
    pub(super) fn scope(&self) -> Scope<'_> {
        Scope::resumed(&self.document, &self.settings.changes, &self.known)
    }

    /// The parameters that it declares.
    pub fn params(&self) -> &[Param] {
        &self.params
    }

    /// The registry that it was loaded with.
    pub fn registry(&self) -> &Registry {
        &self.registry
    }

    /// The settings that it was loaded with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Its flowgraphs by name; the one under plain `[blocks]` has none.
    pub fn parts(&self) -> impl Iterator<Item = Option<&str>> {
        self.document.parts.keys().map(|name| Some(name.as_str()).filter(|name| !name.is_empty()))
    }

    /// For each row of its table of modes, the fields that pick it.
    pub fn modes(&self) -> Vec<Table> {
        if let Some(formats) = self.document.formats.as_ref().filter(|_| self.modes.rows.is_empty())
        {
            return formats.modes();
        }
        let keys =
            |index| self.modes.keys_of(index).map(|(key, _, value)| (key.clone(), value)).collect();
        (0..self.modes.rows.len()).map(|index| Table(keys(index))).collect()
    }

    /// Those of its modes that `add_rows` has given it.
    #[doc(hidden)]
    pub fn added_modes(&self) -> Vec<Table> {
        let Some(table) = self.document.tables.get(MODE) else { return Vec::new() };
        let is_added =
            |row: &Node| table.added.iter().any(|added| is_same_place(&added.span, &row.span));
        let modes = self.modes().into_iter().zip(&table.rows);
        modes.filter(|(_, row)| is_added(row)).map(|(mode, _)| mode).collect()
    }

    /// A parameter or an entry of `[values]` or `[fields]`, as it is for `frame`; none if there is no such name.
    /// For the plain settings, give a blank frame.
    pub fn value<T: FromValue>(&self, name: &str, frame: &Frame) -> Result<Option<T>, Error> {
        let formats = self.document.formats.as_ref().filter(|_| !self.has_value(name));
        if let Some(format) = formats.and_then(|formats| formats.home_of(name, frame)) {
            return format.value(name, frame);
        }
        if let Some(former) = self.former_home_of(name) {
            return former.value(name, frame);
        }
        let value = self.values.get(name).map(|(expr, span)| {
            let value = expr.evaluate(&Context::recalling(frame, 0)).map_err(Fault::into_error);
            value
                .and_then(|value| value.to())
                .map_err(|error| error.within(format_args!("`{name}`")).at(span))
        });
        value.transpose()
    }

    /// Programs may ask a built-in definition for a value that only its version 1 text has.
    fn former_home_of(&self, name: &str) -> Option<Self> {
        let is_gone = self.document.is_built_in && !self.values.contains_key(name);
        let text = self
            .registry
            .version_1_text(self.name())
            .filter(|text| is_gone && text.contains(&format!("\n{name} = ")))?;
        let mut settings = self.settings.clone();
        settings.changes.retain(Change::is_of_parameter);
        Self::parse(&self.registry, self.name(), text, &settings).ok()
    }

    /// Checks and builds one of its flowgraphs. The blocks of a named part have its name before
    /// theirs, as in `rx.decoder`.
    pub fn graph(&self, part: Option<&str>) -> Result<Graph, Error> {
        self.build(part, &mut Site::new(&self.registry, &self.settings, None))
    }

    /// One block by itself, such as `rx.decoder`, built as for its place. [`Running::swap`] takes it.
    ///
    /// [`Running::swap`]: crate::Running::swap
    pub fn block(&self, path: &str) -> Result<Graph, Error> {
        let part = self.parts().flatten().find(|part| path.split('.').next() == Some(part));
        let mut site = Site::new(&self.registry, &self.settings, Some(path));
        self.build(part, &mut site)?;
        let block = site
            .found
            .ok_or_else(|| Error::usage(format!("{} has no block `{path}`", self.name())))?;
        Ok(Graph::single(block))
    }

    fn build(&self, part: Option<&str>, site: &mut Site) -> Result<Graph, Error> {
        let build = || {
            self.note_own_files();
            let mut usage = Usage::default();
            let (flattener, ends) = self.flatten(part, &mut usage)?;
            let graph = assemble::assemble(flattener.slots, ends, site)?;
            Ok(graph.with_warnings(flattener.warnings).with_warnings(self.idle_settings(usage)))
        };
        let (graph, files) = Files::read_by(|| budget::within(build));
        let blame = |error| self.document.blame(error, &self.registry, &self.settings.changes);
        graph.map(|graph: Graph| graph.with_files(files)).map_err(blame)
    }

    /// `usage` is that of one part; a setting may still have its effect in another.
    fn idle_settings(&self, mut usage: Usage) -> Vec<String> {
        let parts = &self.document.parts;
        let (mut prefix, mut changes) = (String::new(), self.settings.changes.clone());
        if let Some((only, _)) =
            parts.first().filter(|(only, _)| parts.len() == 1 && *only == self.name())
        {
            let within = |change: Change| {
                if change.is_of_parameter() { vec![change] } else { change.inside(only) }
            };
            (prefix, changes) =
                (format!("{only}."), changes.into_iter().flat_map(within).collect());
        }
        let idle = |usage: &Usage| usage.idle_settings(&self.document, &prefix, &changes);
        if parts.len() > 1 && !idle(&usage).is_empty() {
            self.parts().for_each(|part| _ = self.flatten(part, &mut usage));
        }
        idle(&usage)
    }

    fn flatten(
        &self,
        part: Option<&str>,
        usage: &mut Usage,
    ) -> Result<(Flattener<'_>, Ports), Error> {
        let found = self.document.part(part)?;
        let name = found.name.as_str();
        let changes = changes_in(&self.document, found, &self.settings);
        let prefix = if name.is_empty() { String::new() } else { format!("{name}.") };
        let (registry, settings) = (&self.registry, &self.settings);
        let is_strict = self.document.is_strict();
        let mut flattener =
            Flattener { registry, settings, slots: Vec::new(), warnings: Vec::new() };
        // A setting such as `rx.mcs` gives one part its own value of a parameter.
        let of_parameters =
            |changes: &[Change]| changes.iter().filter(|change| change.is_of_parameter()).count();
        let scope = match is_strict || of_parameters(&changes) > of_parameters(&settings.changes) {
            true => Scope::new(&self.document, &changes, is_strict)?,
            false => Scope::resumed(&self.document, &changes, &self.known),
        };
        let ends = flattener.part((&self.document, &scope), found, &prefix, &changes, usage)?;
        Ok((flattener, ends))
    }

    /// Checks every flowgraph in it, as [`Graph::check`] does. That also gives the warnings.
    pub fn check(&self) -> Result<(), Error> {
        budget::within(|| self.parts().try_for_each(|part| self.graph(part)?.check().map(drop)))
    }
}

/// The settings of the definition's parameters, and those that lead into `part`.
fn changes_in(document: &Document, part: &Part, settings: &Settings) -> Vec<Change> {
    let relevant = |change: &Change| match document.parts.contains_key(&change.path[0]) {
        _ if change.is_of_parameter() => vec![change.clone()],
        true => change.inside(&part.name),
        false if part.name.is_empty() => vec![change.clone()],
        false => Vec::new(),
    };
    settings.changes.iter().flat_map(relevant).collect()
}

impl Registry {
    /// A graph of one block of this type, named `name`. Where the type serves several item types,
    /// the parameter `items` picks one.
    pub fn block(
        &self,
        name: &str,
        block_type: &str,
        params: &[(&str, Value)],
    ) -> Result<Graph, Error> {
        let given = params
            .iter()
            .map(|(key, value)| ((*key).to_owned(), Change::of_value(key, value.clone()).entry));
        let span = Span::of_setting(format!("{name}.type={block_type}"));
        let constant = |node: &Node| match &node.content {
            Content::Resolved(expr) => Ok(expr.clone()),
            _ => Err(node.span.error("expected a value")),
        };
        let blueprint = Blueprint::new(
            name.into(),
            &span,
            self.block_type(block_type)?,
            &given.collect(),
            false,
            constant,
        )?;
        let signature = blueprint.signature(None, &span)?;
        if signature.role == Role::Join {
            return Err(Error::new(format!(
                "`{block_type}` is a join, which only a definition can wire"
            )));
        }
        let (built, files) = Files::read_by(|| {
            blueprint.build(signature, &mut Site::new(self, &Settings::new(), None))
        });
        Ok(Graph::single(built?.0).with_files(files))
    }
}
