//! Which lines give a parameter, a value, a field or a table its value.

use super::citation::{Citation, Provenance, Relation};
use super::document::Document;
use super::loaded::Definition;
use super::references::references;
use super::scope::Scope;
use super::settings::Change;
use super::syntax::{Entries, Node, parse_document};
use crate::data::{Error, Frame, add_new};
use crate::expr::{Context, Expr, Names, Pick};

const SECTIONS: [(&str, &str); 3] =
    [("params", "parameter"), ("values", "value"), ("fields", "field")];

/// The key `path[0]` of a table, then its key `path[1]`, and so on.
fn descend<'a>(entries: &'a Entries, path: &[&str]) -> Option<&'a Node> {
    let (first, rest) = path.split_first()?;
    let node = &entries.get(*first)?.value;
    if rest.is_empty() { Some(node) } else { descend(node.table("").ok()?, rest) }
}

/// A parameter's default, however it is written.
fn default_of(declared: &Node) -> Option<&Node> {
    declared.table("").map_or(Some(declared), |keys| descend(keys, &["default"]))
}

/// Gives `found` the value for a frame that the settings alone describe, if that is enough.
fn evaluate(expr: &Expr, found: &mut Provenance) {
    let mut fields = Vec::new();
    expr.add_names(&mut fields);
    let is_own = |name: &String| ["items", "id", "lane", "lanes"].contains(&name.as_str());
    let value = expr.evaluate(&Context::new(&Frame::default(), 0)).ok();
    found.value = value.filter(|_| !fields.iter().any(is_own));
    found.caveat = match (fields.is_empty(), &found.value) {
        (true, _) => None,
        (_, Some(_)) => Some("for a frame that brings no fields of its own".into()),
        (_, None) => Some("it is looked up for each frame".into()),
    };
}

impl Document {
    /// What gives the name its value in the end.
    pub(super) fn giver<'a>(&'a self, name: &str, settings: &'a [Change]) -> Option<&'a Node> {
        let Some(param) = self.params.get(name) else {
            return descend(&self.values, &[name]).or(descend(&self.fields, &[name]));
        };
        let setting = settings.iter().rfind(|change| change.path == [name]);
        setting.map(|change| &change.entry.value).or(default_of(&param.value))
    }
}

impl Definition {
    /// The definitions that `document` names under `key`, which is `extends` or `import`.
    pub(super) fn named_by(&self, document: &Document, key: &str) -> Result<Vec<Document>, Error> {
        let top = parse_document(&document.source)?;
        let open = |name: &Node| {
            Document::open(self.registry(), name.text(key)?, document.asking(&name.span))
        };
        // In version 1, `import` may be the name of a flowgraph.
        let names = top.get(key).into_iter().flat_map(|names| names.value.list());
        names.filter(|name| name.text(key).is_ok()).map(open).collect()
    }

    /// The sections of each file that it is merged from. An earlier one wins.
    fn texts(&self) -> Result<Vec<Entries>, Error> {
        let (mut open, mut names, mut texts) = (vec![self.written.clone()], Vec::new(), Vec::new());
        while let Some(document) = open.pop() {
            if !names.contains(&document.source.name) {
                names.push(document.source.name.clone());
                texts.push(parse_document(&document.source)?);
                open.extend(self.named_by(&document, "extends")?);
                open.extend(self.named_by(&document, "import")?);
            }
        }
        Ok(texts)
    }

    fn giver(&self, name: &str) -> Option<&Node> {
        self.document.giver(name, &self.settings().changes)
    }

    /// Cites what gives each name in `node` its value.
    pub(super) fn cite_inputs(&self, node: &Node, found: &mut Provenance) {
        let mut names = Vec::new();
        node.any_expression(&mut |text| {
            add_new(&mut names, references(text).map(|named| [named.name, named.column].concat()));
            false
        });
        names.iter().for_each(|name| self.cite_input(name, found));
    }

    fn cite_input(&self, name: &str, found: &mut Provenance) {
        let row = || {
            let (table, column) = name.split_once('.')?;
            self.picked_row(table, column).or(self.document.tables.get(table)?.by.as_ref())
        };
        if let Some(giver) = self.giver(name) {
            found.cite(Citation::new(Relation::Input, name, &giver.span));
        } else if let Some(row) = row() {
            found.cite(Citation::of_line(Relation::Input, &row.span));
        }
    }

    /// A parameter, a value or a field, or a key inside one, as in `mask.hz`.
    pub(super) fn source_of_named(&self, name: &str) -> Result<Option<Provenance>, Error> {
        let Document { params, values, fields, .. } = &self.document;
        let path: Vec<_> = name.split('.').collect();
        let (own, key) = (path[0], path[path.len() - 1]);
        let mut sections = [params, values, fields].into_iter().zip(SECTIONS);
        let Some((names, (section, kind))) = sections.find(|(names, _)| names.contains_key(own))
        else {
            return Ok(None);
        };
        let is_param = section == "params";
        let giver = if is_param { self.giver(name) } else { descend(names, &path) };
        let Some(giver) = giver else { return Ok(None) };
        let (mut found, changes) = (Provenance::new(name, kind), &self.settings().changes);
        let mut cite = |node: &Node| found.cite(Citation::new(found.next_rank(), key, &node.span));
        cite(giver);
        let settings = changes.iter().rev().filter(|change| change.path == [name]);
        settings.for_each(|change| cite(&change.entry.value));
        for top in self.texts()? {
            // A variant may turn a parameter into a value or a field, or the reverse.
            for (section, _) in SECTIONS {
                let node = descend(&top, &[&[section], &path[..]].concat());
                let node = if section == "params" { node.and_then(default_of) } else { node };
                node.into_iter().for_each(&mut cite);
            }
        }
        if is_param {
            found.cite(Citation::of_line(Relation::Through, &params[own].key));
        }
        self.cite_inputs(giver, &mut found);
        let scope = Scope::lazy(&self.document, changes);
        evaluate(&if is_param { scope.value(name)? } else { scope.resolve(giver)? }, &mut found);
        // A setting such as `rx.mcs` gives one flowgraph its own value.
        let is_of_one_part = |path: &[String]| matches!(path, [part, last] if last == name && self.document.parts.contains_key(part));
        for change in changes.iter().filter(|change| is_param && is_of_one_part(&change.path)) {
            found.caveat = Some(format!("but `{}` has its own", change.path[0]));
            found.cite(Citation::new(Relation::Gives, key, &change.entry.value.span));
        }
        Ok(Some(found))
    }

    /// The row that the settings pick, if they do and it has this column.
    fn picked_row(&self, table: &str, column: &str) -> Option<&Node> {
        let scope = Scope::lazy(&self.document, &self.settings().changes);
        let rows = scope.table(table, Pick::ByFrame).ok()?;
        let cell = rows.cell(column, &Context::new(&Frame::default(), 0)).ok()?;
        let mut rows = rows.rows.iter();
        let place = rows.position(|row| row.iter().any(|(_, own)| std::ptr::eq(own, cell)))?;
        self.document.tables.get(table)?.rows.get(place)
    }

    /// Every `table.column`.
    pub(super) fn columns(&self) -> Vec<String> {
        let mut all = Vec::new();
        for (name, table) in &self.written.tables {
            let columns = table.rows.iter().flat_map(|row| row.table("")).flat_map(Entries::keys);
            add_new(&mut all, columns.map(|column| format!("{name}.{column}")));
        }
        all
    }

    /// A table, or one of its columns.
    pub(super) fn source_of_table(&self, name: &str) -> Result<Option<Provenance>, Error> {
        let (table, column) = name.split_once('.').unwrap_or((name, ""));
        let is_known = column.is_empty() || self.columns().iter().any(|known| known == name);
        let Some(text) = self.document.tables.get(table).filter(|_| is_known) else {
            return Ok(None);
        };
        let mut found =
            Provenance::new(name, if column.is_empty() { "table" } else { "table column" });
        let row = self.picked_row(table, column);
        row.iter().for_each(|row| found.cite(Citation::new(Relation::Gives, "", &row.span)));
        let mut relation = if row.is_some() { Relation::Through } else { Relation::Gives };
        for top in self.texts()? {
            let tables = top.get("tables").and_then(|tables| tables.value.table("").ok());
            let listed = top.get("modes").filter(|_| text.is_numbered);
            let Some(written) = tables.and_then(|tables| tables.get(table)).or(listed) else {
                continue;
            };
            found.cite(Citation::of_line(relation, &written.key));
            // One without `rows` only adds to the table below it.
            if written.get("rows").is_some() || listed.is_some() {
                relation = Relation::Overridden;
            }
        }
        if let Some(cell) = row.and_then(|row| descend(row.table("").ok()?, &[column])) {
            self.cite_inputs(cell, &mut found);
        }
        text.keys().iter().for_each(|key| self.cite_input(key.trim_start_matches('$'), &mut found));
        if !column.is_empty() {
            let scope = Scope::lazy(&self.document, &self.settings().changes);
            evaluate(&scope.column(table, column, Pick::ByFrame)?, &mut found);
        }
        Ok(Some(found))
    }
}
