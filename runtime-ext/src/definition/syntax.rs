//! TOML as a tree in which every key and value knows its place.

use std::sync::Arc;

use indexmap::IndexMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::data::{Error, SourceText, Span, Value};
use crate::expr::Expr;

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub span: Span,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub(super) enum Content {
    Scalar(Value),
    List(Vec<Node>),
    /// Shared, since documents are copied far more often than changed.
    Table(Arc<Entries>),
    /// Already worked out, among the names of an outer definition or by a program.
    Resolved(Expr),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: Span,
    pub value: Node,
}

pub(super) type Entries = IndexMap<String, Entry, foldhash::fast::RandomState>;

impl Entry {
    /// A key and its value, both blamed on `span`.
    pub fn at(span: &Span, content: Content) -> Self {
        Self { key: span.clone(), value: Node { span: span.clone(), content } }
    }

    /// The value of `key`, if this is a table that has it.
    pub fn get(&self, key: &str) -> Option<&Node> {
        Some(&self.value.table("").ok()?.get(key)?.value)
    }
}

impl Node {
    pub fn of_text(span: &Span, text: impl AsRef<str>) -> Self {
        Self { span: span.clone(), content: Content::Scalar(text.as_ref().into()) }
    }

    /// A string is an expression if it begins with `=`, `$` or `@`.
    pub fn expression(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(Value::Text(text)) if text.starts_with(['=', '$', '@']) => {
                Some(text.strip_prefix('=').unwrap_or(text).trim())
            }
            _ => None,
        }
    }

    /// Whether `holds` is true of any expression in it, however deep.
    pub fn any_expression(&self, holds: &mut dyn FnMut(&str) -> bool) -> bool {
        match &self.content {
            Content::List(nodes) => nodes.iter().any(|node| node.any_expression(holds)),
            Content::Table(entries) => {
                entries.values().any(|entry| entry.value.any_expression(holds))
            }
            _ => self.expression().is_some_and(holds),
        }
    }

    pub fn is_false(&self) -> bool {
        matches!(
            self.content,
            Content::Scalar(Value::Bool(false))
                | Content::Resolved(Expr::Constant(Value::Bool(false)))
        )
    }

    pub fn table(&self, what: &str) -> Result<&Entries, Error> {
        match &self.content {
            Content::Table(entries) => Ok(entries),
            _ => Err(self.span.error(format!("{what} must be a table"))),
        }
    }

    /// A lone value counts as a list of one.
    pub fn list(&self) -> &[Node] {
        match &self.content {
            Content::List(nodes) => nodes,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn text(&self, what: &str) -> Result<&str, Error> {
        match &self.content {
            Content::Scalar(Value::Text(text))
            | Content::Resolved(Expr::Constant(Value::Text(text))) => Ok(text),
            _ => Err(self.span.error(format!("{what} must be a string"))),
        }
    }
}

/// The names in `a > b > c`.
pub(super) fn steps(chain: &str) -> impl Iterator<Item = &str> {
    chain.split('>').map(str::trim)
}

/// A step's block, and the `.0` that names an input of a join.
pub(super) fn block_and_port(step: &str) -> (&str, &str) {
    let is_number =
        |port: &str| !port.is_empty() && port.bytes().all(|digit| digit.is_ascii_digit());
    step.split_at(step.rfind('.').filter(|dot| is_number(&step[dot + 1..])).unwrap_or(step.len()))
}

/// Adds `keys` to the table `name`, making it if need be.
pub(super) fn merge(tables: &mut Entries, name: &str, entry: &Entry, keys: Entries) {
    match tables.get_mut(name).map(|earlier| &mut earlier.value.content) {
        Some(Content::Table(earlier)) => Arc::make_mut(earlier).extend(keys),
        _ => {
            let value =
                Node { span: entry.value.span.clone(), content: Content::Table(keys.into()) };
            tables.insert(name.into(), Entry { key: entry.key.clone(), value });
        }
    }
}

/// Refuses any key that is not among `known`.
pub(super) fn allow_only(entries: &Entries, known: &[&str], place: &str) -> Result<(), Error> {
    match entries.iter().find(|(key, _)| !known.contains(&key.as_str())) {
        Some((key, entry)) => {
            Err(entry.key.error(format!("unknown key `{key}` in {place}")).suggest(key, known))
        }
        None => Ok(()),
    }
}

pub(super) fn parse_document(source: &Arc<SourceText>) -> Result<Entries, Error> {
    let table = DeTable::parse(&source.text).map_err(|error| {
        let span = Span { source: source.clone(), range: error.span().unwrap_or(0..0) };
        span.error(format!("this is not valid TOML: {}", error.message().trim()))
    })?;
    convert_table(table.get_ref(), source)
}

/// A setting's value: TOML if it is that, and otherwise the text as it stands.
pub(super) fn parse_value(text: &str, span: &Span) -> Node {
    let parsed = DeValue::parse(text).ok().and_then(|value| convert(&value, &span.source).ok());
    parsed.unwrap_or_else(|| Node { span: span.clone(), content: Content::Scalar(text.into()) })
}

fn convert_table(table: &DeTable, source: &Arc<SourceText>) -> Result<Entries, Error> {
    let entries = table.iter().map(|(name, value)| {
        let key = Span { source: source.clone(), range: name.span() };
        Ok((name.get_ref().to_string(), Entry { key, value: convert(value, source)? }))
    });
    entries.collect()
}

fn convert(value: &Spanned<DeValue>, source: &Arc<SourceText>) -> Result<Node, Error> {
    let span = Span { source: source.clone(), range: value.span() };
    let content = match value.get_ref() {
        DeValue::String(text) => Content::Scalar(Value::Text(text.as_ref().into())),
        DeValue::Boolean(flag) => Content::Scalar(Value::Bool(*flag)),
        DeValue::Integer(int) => match i64::from_str_radix(int.as_str(), int.radix()) {
            Ok(int) => Content::Scalar(Value::Int(int)),
            Err(_) => return Err(span.error("this integer does not fit in 64 bits")),
        },
        DeValue::Float(float) => match float.as_str().parse::<f64>() {
            Ok(float) if float.is_finite() => Content::Scalar(Value::Float(float)),
            _ => return Err(span.error("this is not a finite number")),
        },
        DeValue::Datetime(_) => {
            return Err(span.error("a definition has no use for a date or time"));
        }
        DeValue::Array(items) => {
            Content::List(items.iter().map(|item| convert(item, source)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => Content::Table(convert_table(table, source)?.into()),
    };
    Ok(Node { span, content })
}
