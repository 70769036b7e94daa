//! The names inside one use of a part, and how its text reads once they are put in.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::document::Document;
use super::references::{Reference, Token, lone_reference, references, tokens};
use super::syntax::{Content, Entries, Entry, Node};
use super::table::TableText;
use crate::data::{Error, Value, budget};
use crate::expr::in_word;

struct Local {
    /// In the names of the outermost file; none if it was left out.
    node: Option<Node>,
    /// The reference by which expressions read it.
    term: OnceCell<String>,
}

#[derive(Default)]
pub(super) struct Locals {
    /// What the values that it adds to the outermost file are named after.
    pub stem: String,
    /// The library that the part lies in. Such a part sees nothing of the outermost file.
    pub library: Option<Rc<Document>>,
    names: HashMap<String, Local>,
    /// Its library's tables, as the outermost file reads their copies.
    tables: RefCell<HashMap<String, String>>,
}

fn looks_up(node: &Node) -> bool {
    node.any_expression(&mut |text| references(text).any(|named| named.sigil == '@'))
}

fn unused_name(wanted: &str, flat: &Document) -> String {
    let wanted = wanted.replace(|symbol| !in_word(symbol), "_");
    let is_taken = |name: &String| {
        [&flat.params, &flat.values, &flat.fields].iter().any(|names| names.contains_key(name))
            || flat.tables.contains_key(name)
    };
    // The count makes a second clash unlikely, so that the search stays short.
    let numbered = (flat.values.len() + flat.fields.len() + flat.tables.len()..)
        .map(|number| format!("{wanted}_{number}"));
    [wanted.clone()].into_iter().chain(numbered).find(|name| !is_taken(name)).unwrap_or_default()
}

/// Adds `node` to the values or fields of `flat`, and returns the reference to it.
fn hoist(node: &Node, wanted: &str, flat: &mut Document) -> String {
    let (name, entry) =
        (unused_name(wanted, flat), Entry { key: node.span.clone(), value: node.clone() });
    if looks_up(node) {
        flat.fields.insert(name.clone(), entry);
        return format!("@{name}");
    }
    flat.may_vary.insert(name.clone());
    flat.values.insert(name.clone(), entry);
    format!("${name}")
}

/// `node` as one term of an expression.
pub(super) fn term(node: &Node, wanted: &str, flat: &mut Document) -> String {
    match (&node.content, node.expression()) {
        (_, Some(text)) if lone_reference(text).is_some() => text.into(),
        (Content::Scalar(plain @ (Value::Bool(_) | Value::Int(0..))), _) => plain.to_string(),
        _ => hoist(node, wanted, flat),
    }
}

impl Locals {
    pub fn new(stem: &str, library: Option<Rc<Document>>) -> Self {
        Self { stem: stem.into(), library, ..Self::default() }
    }

    pub fn bind(&mut self, name: &str, node: Option<Node>) {
        self.names.insert(name.into(), Local { node, term: OnceCell::new() });
    }

    /// None if there is no such name, and then none inside if it was left out.
    pub fn get(&self, name: &str) -> Option<Option<&Node>> {
        self.names.get(name).map(|local| local.node.as_ref())
    }

    pub fn names(&self) -> Vec<&String> {
        let mut names: Vec<_> = self.names.keys().collect();
        names.sort();
        names
    }

    /// `node` in the names of the outermost file; none if it reads a parameter that was left out.
    pub fn rewrite(&self, node: &Node, flat: &mut Document) -> Result<Option<Node>, Error> {
        budget::spend(8).map_err(|error| error.at(&node.span))?;
        let content = match (&node.content, node.expression()) {
            (_, Some(text)) => {
                return self.expression(text, node, flat).map_err(|error| error.at(&node.span));
            }
            (Content::List(nodes), _) => {
                let nodes = nodes.iter().map(|node| self.rewrite(node, flat));
                let Some(nodes) = nodes.collect::<Result<_, _>>()? else { return Ok(None) };
                Content::List(nodes)
            }
            (Content::Table(entries), _) => Content::Table(self.rewrite_all(entries, flat)?.into()),
            (other, _) => other.clone(),
        };
        Ok(Some(Node { span: node.span.clone(), content }))
    }

    /// A key that reads a parameter which was left out is left out too.
    pub fn rewrite_all(&self, entries: &Entries, flat: &mut Document) -> Result<Entries, Error> {
        let mut all = Entries::default();
        for (name, Entry { key, value }) in entries {
            all.extend(
                self.rewrite(value, flat)?
                    .map(|value| (name.clone(), Entry { key: key.clone(), value })),
            );
        }
        Ok(all)
    }

    fn expression(
        &self,
        text: &str,
        node: &Node,
        flat: &mut Document,
    ) -> Result<Option<Node>, Error> {
        budget::spend(text.len())?;
        let alone =
            lone_reference(text).filter(|named| named.sigil == '$' && named.column.is_empty());
        if let Some(given) = alone.and_then(|named| self.get(named.name)) {
            // Its own place is kept, so that an error points at what the user wrote.
            return given.map_or(Ok(None), |given| Self::default().rewrite(given, flat));
        }
        let mut rewritten = String::from(if lone_reference(text).is_some() { "" } else { "= " });
        for token in tokens(text) {
            match token {
                Token::Other(other) => rewritten += other,
                Token::Reference(named) => match self.reference(&named, flat)? {
                    Some(term) => rewritten += &term,
                    None => return Ok(None),
                },
            }
        }
        Ok(Some(Node::of_text(&node.span, rewritten)))
    }

    fn reference(&self, named: &Reference, flat: &mut Document) -> Result<Option<String>, Error> {
        let Reference { sigil, name, column } = *named;
        let is_field =
            self.library.as_ref().is_some_and(|library| library.fields.contains_key(name));
        if let Some(local) =
            self.names.get(name).filter(|_| column.is_empty() && (sigil == '$' || is_field))
        {
            let make = |node| {
                local
                    .term
                    .get_or_init(|| term(node, &format!("{}_{name}", self.stem), flat))
                    .clone()
            };
            return Ok(local.node.as_ref().map(make));
        }
        match &self.library {
            Some(library) if !column.is_empty() => {
                let Some(table) = library.tables.get(name) else {
                    return Err(Error::new(format!(
                        "{} has no table `{name}`",
                        library.source.name
                    ))
                    .suggest(name, library.tables.keys()));
                };
                let Some(copy) = self.table(name, table, flat)? else { return Ok(None) };
                Ok(Some(if column.ends_with(".all") {
                    format!("${}{column}", &copy[1..])
                } else {
                    format!("{copy}{column}")
                }))
            }
            Some(_) if sigil == '$' => {
                Err(Error::new(format!("the part has no parameter or earlier value `${name}`"))
                    .suggest(name, self.names()))
            }
            Some(library) if flat.fields.contains_key(name) => {
                let error = flat.fields[name].key.error(format!(
                    "`{name}` hides the frame's field of that name, which {} reads",
                    library.source.name
                ));
                Err(error.help("give this entry of [fields] another name"))
            }
            _ => Ok(Some(format!("{sigil}{name}{column}"))),
        }
    }

    /// Copies a library's table into `flat`, with this use's parameters as its keys.
    fn table(
        &self,
        name: &str,
        table: &TableText,
        flat: &mut Document,
    ) -> Result<Option<String>, Error> {
        if let Some(copy) = self.tables.borrow().get(name) {
            return if copy.is_empty() {
                Err(Error::new(format!("the table `{name}` depends on itself")))
            } else {
                Ok(Some(copy.clone()))
            };
        }
        let (mut by, mut renamed) = (Vec::new(), HashMap::new());
        for key in table.by.iter().flat_map(Node::list) {
            let written = key.text("a key")?;
            let Some(setting) = written.strip_prefix('$') else {
                by.push(key.clone());
                continue;
            };
            let Some(value) = self.rewrite(key, flat)? else { return Ok(None) };
            let reference = hoist(&value, &format!("{}_{setting}", self.stem), flat);
            by.push(Node::of_text(&key.span, reference.trim_start_matches('@')));
            renamed.insert(setting, reference[1..].to_owned());
        }
        self.tables.borrow_mut().insert(name.into(), String::new());
        let new_name = |old: &String| renamed.get(old.as_str()).unwrap_or(old).clone();
        let columns =
            table.columns.iter().map(|(old, span)| (new_name(old), span.clone())).collect();
        let mut rows = Vec::new();
        for row in &table.rows {
            let cells = self.rewrite_all(row.table("a row")?, flat)?.into_iter();
            let cells = cells.map(|(column, cell)| (new_name(&column), cell));
            rows.push(Node {
                span: row.span.clone(),
                content: Content::Table(cells.collect::<Entries>().into()),
            });
        }
        let read_as = self.rewrite_all(&table.read_as, flat)?;
        let sigil = if by.iter().all(|key| key.expression().is_some()) { '$' } else { '@' };
        let by = table
            .by
            .as_ref()
            .map(|keys| Node { span: keys.span.clone(), content: Content::List(by) });
        let copy = unused_name(&format!("{}_{name}", self.stem), flat);
        flat.tables
            .insert(copy.clone(), TableText { by, read_as, columns, rows, ..TableText::default() });
        self.tables.borrow_mut().insert(name.into(), format!("{sigil}{copy}"));
        Ok(Some(format!("{sigil}{copy}")))
    }
}
