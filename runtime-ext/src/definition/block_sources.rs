//! Which lines declare a block or a use of a part, and which give its parameters their values.

use std::sync::Arc;

use super::citation::{Citation, Provenance, Relation};
use super::document::Document;
use super::loaded::Definition;
use super::scope::Scope;
use super::settings::{Change, changes_at};
use super::syntax::{Content, Entries, Entry, Node};
use crate::data::{Error, Param, Span};
use crate::expr::Expr;
use crate::instance::{Controls, Origin};

pub(super) fn lies_in(inner: &Span, outer: &Span) -> bool {
    Arc::ptr_eq(&inner.source, &outer.source)
        && (outer.source.is_setting || outer.range.contains(&inner.range.start))
}

/// The span of a table that has a heading is only that of the heading.
pub(super) fn holds(node: &Node, span: &Span) -> bool {
    match &node.content {
        Content::Table(entries) => {
            entries.values().any(|entry| lies_in(span, &entry.key) || holds(&entry.value, span))
        }
        _ => lies_in(span, &node.span),
    }
}

/// The name of the flowgraph that `path` leads into, and the rest of the path.
fn split<'a>(document: &Document, path: &'a str) -> (&'a str, &'a str) {
    path.split_once('.')
        .filter(|(part, _)| document.parts.contains_key(*part))
        .unwrap_or(("", path))
}

impl Definition {
    /// Every block of every flowgraph.
    pub(super) fn built_blocks(&self) -> Result<Vec<Arc<Origin>>, Error> {
        let graphs = self.parts().map(|part| self.graph(part)).collect::<Result<Vec<_>, _>>()?;
        let blocks = graphs.iter().flat_map(|graph| graph.monitors());
        Ok(blocks.map(|block| block.origin).collect())
    }

    /// The line of a block or of a use in `document`, and its keys, with those that `with` gives.
    fn line_in<'a>(&self, document: &'a Document, path: &str) -> Option<(&'a Entry, Entries)> {
        let (part, name) = split(document, path);
        let entry = document.parts.get(part)?.blocks.get(name)?;
        let scope = Scope::lazy(document, &self.settings().changes);
        Some((entry, scope.spread(entry.value.table("").ok()?).ok()?))
    }

    /// Where the value of a block's `key` is written; none if it is left out.
    fn span_of(&self, block: &Origin, key: &str) -> Option<Span> {
        if key == "type" {
            // A block that was swapped stands where the swap does.
            let (span, line) = (block.span.as_ref()?, self.line_in(&self.document, &block.path));
            let line = line.filter(|(entry, _)| lies_in(span, &entry.key));
            let written = line.and_then(|(_, keys)| Some(keys.get(key)?.value.span.clone()));
            return written.or(Some(span.clone()));
        }
        let binding = block.all_bindings().find(|binding| binding.param.name() == key)?;
        (!block.has_left_out(binding)).then(|| binding.span.clone())
    }

    /// The definition without the setting, the rule or the variant that has the last word at `span`.
    fn without(&self, span: &Span) -> Option<Self> {
        let (mut written, mut settings) = (self.written.clone(), self.settings().clone());
        let is_there = |Change { entry, .. }: &mut Change| {
            lies_in(span, &entry.key) || holds(&entry.value, span)
        };
        let mut removed = settings.changes.extract_if(.., is_there).count()
            + written.changes.extract_if(.., is_there).count();
        for rules in written.rules.values_mut() {
            removed += rules.extract_if(.., |rule| holds(rule, span)).count();
        }
        if removed == 0 {
            written = self.named_by(&written, "extends").ok()?.pop()?;
            settings.changes.retain(|change| written.params.contains_key(&change.path.join(".")));
        }
        Self::read(self.registry(), &settings, || Ok(written)).ok()
    }

    /// Cites the line that gives `key` its value, and then each that would without the one before.
    fn cite_rivals(&self, block: &Origin, key: &str, found: &mut Provenance) {
        const MOST_RIVALS: usize = 32;
        let (mut below, mut span) = (self.clone(), self.span_of(block, key));
        for _ in 0..MOST_RIVALS {
            let Some(given) = span else { return };
            found.cite(match key {
                "type" => Citation::of_line(found.next_rank(), &given),
                _ => Citation::new(found.next_rank(), key, &given),
            });
            let Some(next) = below.without(&given) else { return };
            let blocks = next.built_blocks().unwrap_or_default();
            let same = blocks.iter().find(|other| other.path == block.path);
            (span, below) = (same.and_then(|same| next.span_of(same, key)), next);
        }
    }

    /// A block, or one of its parameters.
    pub(super) fn source_in_block(&self, name: &str, block: &Origin) -> Option<Provenance> {
        let rest = name.strip_prefix(&block.path)?;
        let key = if rest.is_empty() { "type" } else { rest.strip_prefix('.')? };
        if key == "type" {
            let mut found = Provenance::new(name, "block");
            found.value = Some(block.type_name.as_str().into());
            self.cite_rivals(block, key, &mut found);
            let line = self.line_in(&self.document, &block.path);
            line.iter().for_each(|(use_of_part, _)| {
                found.cite(Citation::of_line(Relation::Through, &use_of_part.key))
            });
            return Some(found);
        }
        let param = self.params_of(block).into_iter().find(|param| param.name() == key)?;
        let mut found = Provenance::new(name, "block parameter");
        self.cite_rivals(block, key, &mut found);
        let binding = block.all_bindings().find(|binding| binding.param.name() == key);
        match binding.map(|binding| &binding.expr) {
            Some(Expr::Constant(value)) => found.value = Some(value.clone()),
            Some(_) => found.caveat = Some("it is looked up for each frame".into()),
            None => found.caveat = Some("it is not set".into()),
        }
        let is_own = block.bindings.iter().any(|own| own.param.name() == key);
        let text = match &param.default {
            _ if !is_own => None,
            default if found.lines.is_empty() && *default != found.value => {
                Some("the sample rate of the wire before it".into())
            }
            Some(value) => Some(format!("{value}, the default of `{}`", block.type_name)),
            None => None,
        };
        if let Some(text) = text {
            found.cite(Citation { relation: found.next_rank(), file: None, line: None, text });
        }
        let line = self.line_in(&self.document, &block.path);
        let is_in_force =
            |entry: &&Entry| binding.is_some_and(|own| lies_in(&own.span, &entry.value.span));
        let written = line.as_ref().and_then(|(_, keys)| keys.get(key)).filter(is_in_force);
        let lines = written.map(|entry| &entry.key).into_iter().chain(&block.span);
        lines.for_each(|span| found.cite(Citation::of_line(Relation::Through, span)));
        written.iter().for_each(|entry| self.cite_inputs(&entry.value, &mut found));
        Some(found)
    }

    /// The declaration of a parameter of the part that `keys` use.
    fn declaration_in_part(&self, keys: &Entries, key: &str) -> Option<Entry> {
        let used = &keys.get("use")?.value;
        let (library, part) = used.text("").ok()?.rsplit_once(':')?;
        let open =
            || Document::open(self.registry(), library, self.written.asking(&used.span)).ok();
        let document = if library.is_empty() { self.written.clone() } else { open()? };
        document.parts.get(part)?.params.get(key).cloned()
    }

    /// A use of a part that a flowgraph itself makes, or one of that part's parameters.
    pub(super) fn source_in_use(&self, name: &str) -> Option<Provenance> {
        let is_use = |(_, keys): &(&Entry, Entries)| keys.contains_key("use");
        if let Some((entry, _)) = self.line_in(&self.written, name).filter(is_use) {
            let mut found = Provenance::new(name, "part");
            found.cite(Citation::of_line(Relation::Gives, &entry.key));
            return Some(found);
        }
        let (path, key) = name.rsplit_once('.')?;
        let (entry, keys) = self.line_in(&self.written, path).filter(is_use)?;
        let scope = Scope::lazy(&self.document, &self.settings().changes);
        let changes = [scope.presets().ok()?, self.settings().changes.clone()].concat();
        let mut changes = changes_at(changes, path);
        changes.retain(|change| change.path == [key]);
        let declared = self.declaration_in_part(&keys, key);
        let given = changes.iter().rev().map(|change| &change.entry).chain(keys.get(key));
        let default = declared.as_ref().and_then(|declared| declared.get("default"));
        let given: Vec<_> = given.map(|entry| &entry.value).collect();
        let mut found = Provenance::new(name, "part parameter");
        for node in given.iter().copied().chain(default) {
            found.cite(Citation::new(found.next_rank(), key, &node.span));
        }
        // A default reads the part's own names, which mean nothing out here.
        let plain = default.filter(|default| !default.any_expression(&mut |_| true));
        match given.first().copied().or(plain) {
            Some(winner) => {
                found.value = scope.constant(winner).ok();
                self.cite_inputs(winner, &mut found);
            }
            None if declared.is_none() => return None,
            None => found.caveat = default.is_none().then(|| "it is not set".into()),
        }
        let lines = declared.iter().chain([entry]);
        lines.for_each(|line| found.cite(Citation::of_line(Relation::Through, &line.key)));
        Some(found)
    }

    /// Those of its type, and those of every block.
    pub(super) fn params_of(&self, block: &Origin) -> Vec<Param> {
        let own = self.registry().block_type(&block.type_name).map(|own| own.parameters());
        [own.unwrap_or_default(), &Controls::params()].concat()
    }
}
