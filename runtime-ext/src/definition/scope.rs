//! Works out a definition's parameters, values and modes, each when it is first needed.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::sync::Arc;

use super::document::Document;
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, allow_only};
use crate::data::{Error, FromValue, Kind, Param, Value, budget};
use crate::expr::{Expr, Modes, Names, Operation, Row, parse};

const LONGEST_REFERENCE_CHAIN: usize = 24;
const MODES: &str = "[[modes]]";

pub(super) struct Scope<'a> {
    document: &'a Document,
    changes: Vec<&'a Change>,
    known: RefCell<HashMap<String, Expr>>,
    modes: OnceCell<Arc<Modes>>,
    under_way: RefCell<Vec<String>>,
}

impl<'a> Scope<'a> {
    /// Checks every name, used or not.
    pub fn new(document: &'a Document, changes: &'a [Change]) -> Result<Self, Error> {
        let changes: Vec<_> = changes.iter().filter(|change| change.is_of_parameter()).collect();
        if let Some(change) =
            changes.iter().find(|change| !document.params.contains_key(&change.path[0]))
        {
            let (name, owner) = (&change.path[0], &document.source.name);
            let error = change.entry.key.error(format!("{owner} has no parameter `{name}`"));
            return Err(error.suggest(name, document.params.keys()));
        }
        let (known, under_way) = (RefCell::default(), RefCell::default());
        let scope = Self { document, changes, known, modes: OnceCell::new(), under_way };
        for (name, entry) in &document.values {
            if document.params.contains_key(name) {
                return Err(entry.key.error(format!("`{name}` is both a parameter and a value")));
            }
        }
        for name in document.params.keys().chain(document.values.keys()) {
            scope.value(name)?;
        }
        scope.modes()?;
        scope.warnings()?;
        Ok(scope)
    }

    /// A string is an expression if it begins with `=`, `$` or `@`.
    pub fn resolve(&self, node: &Node) -> Result<Expr, Error> {
        let all = |nodes: &mut dyn Iterator<Item = &Node>| {
            nodes.map(|node| self.resolve(node)).collect::<Result<Vec<_>, _>>()
        };
        budget::spend(4).map_err(|error| error.at(&node.span))?;
        match &node.content {
            Content::Scalar(Value::Text(text)) if text.starts_with(['=', '$', '@']) => {
                budget::spend(2 * text.len())
                    .and_then(|()| parse(text.strip_prefix('=').unwrap_or(text), self))
            }
            Content::Scalar(value) => Ok(Expr::Constant(value.clone())),
            Content::Resolved(expr) => Ok(expr.clone()),
            Content::List(nodes) => Expr::apply(Operation::List, all(&mut nodes.iter())?),
            Content::Table(entries) => {
                let keys = entries.keys().map(|key| key.as_str().into()).collect();
                Expr::apply(
                    Operation::Table(keys),
                    all(&mut entries.values().map(|entry| &entry.value))?,
                )
            }
        }
        .map_err(|error| error.at(&node.span))
    }

    pub fn constant<T: FromValue>(&self, node: &Node) -> Result<T, Error> {
        match self.resolve(node)? {
            Expr::Constant(value) => value.to().map_err(|error| error.at(&node.span)),
            _ => Err(node.span.error("this cannot be looked up for each frame")),
        }
    }

    /// The entry with every value in it worked out, for a definition that has other names.
    pub fn settle(&self, entry: &Entry) -> Result<Entry, Error> {
        let content = match &entry.value.content {
            Content::Table(entries) => {
                let settled =
                    entries.iter().map(|(key, inner)| Ok((key.clone(), self.settle(inner)?)));
                Content::Table(settled.collect::<Result<_, Error>>()?)
            }
            _ => Content::Resolved(self.resolve(&entry.value)?),
        };
        Ok(Entry {
            key: entry.key.clone(),
            value: Node { span: entry.value.span.clone(), content },
        })
    }

    fn once<T>(&self, name: &str, work_out: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        if self.under_way.borrow().iter().any(|known| known == name) {
            return Err(Error::new(format!("`{name}` depends on itself")));
        }
        if self.under_way.borrow().len() >= LONGEST_REFERENCE_CHAIN {
            return Err(Error::new("too many values depend on later ones; write them in order"));
        }
        self.under_way.borrow_mut().push(name.into());
        let result = work_out();
        self.under_way.borrow_mut().pop();
        result
    }

    /// A parameter's declaration. Its type is that of its default.
    pub fn declaration(&self, name: &str, Entry { key, value }: &Entry) -> Result<Param, Error> {
        let declared = value.table("a parameter")?;
        allow_only(declared, &["default", "min", "max", "choices", "unit", "doc"], "a parameter")?;
        let text = |key: &str| declared.get(key).map(|entry| entry.value.text(key)).transpose();
        let default = declared
            .get("default")
            .ok_or_else(|| key.error(format!("the parameter `{name}` has no default")))?;
        let default_value: Value = self.constant(&default.value)?;
        let choices: Vec<Value> = self.optional(declared, "choices")?.unwrap_or_default();
        let (min, max): (Option<Value>, Option<Value>) =
            (self.optional(declared, "min")?, self.optional(declared, "max")?);
        let examples = [
            default_value.to::<Vec<Value>>()?,
            choices.clone(),
            min.into_iter().chain(max).collect(),
        ]
        .concat();
        let mut param =
            Param::new(kind_of(&examples), name, text("doc")?.unwrap_or("")).choices(choices);
        (param.min, param.max) = (self.optional(declared, "min")?, self.optional(declared, "max")?);
        if let Some(unit) = text("unit")? {
            param = param.unit(unit);
        }
        if matches!(default_value, Value::List(_)) {
            param = param.list();
        }
        let default_value =
            param.admit(&default_value).map_err(|error| error.at(&default.value.span))?;
        Ok(param.default(default_value))
    }

    fn optional<T: FromValue>(&self, entries: &Entries, key: &str) -> Result<Option<T>, Error> {
        entries.get(key).map(|entry| self.constant(&entry.value)).transpose()
    }

    fn parameter(&self, name: &str, entry: &Entry) -> Result<Value, Error> {
        let param = self.declaration(name, entry)?;
        match self.changes.iter().rev().find(|change| change.path[0] == name) {
            Some(Change { entry: Entry { value, .. }, .. }) => {
                param.admit(&self.constant(value)?).map_err(|error| error.at(&value.span))
            }
            None => Ok(param.default.unwrap_or(Value::Bool(false))),
        }
    }

    /// Applies `[[rules]]`: fails if one refuses these settings, and returns the warnings.
    pub fn warnings(&self) -> Result<Vec<String>, Error> {
        let mut warnings = Vec::new();
        for rule in &self.document.rules {
            let entries = rule.table("a rule")?;
            allow_only(entries, &["refuse", "warn", "because", "when", "set"], "a rule")?;
            let because = || {
                self.optional::<String>(entries, "because")?
                    .ok_or_else(|| rule.span.error("a rule needs `because`"))
            };
            if self.optional(entries, "refuse")? == Some(true) {
                return Err(Error::usage(because()?));
            }
            if self.optional(entries, "warn")? == Some(true) {
                warnings.push(because()?);
            }
        }
        Ok(warnings)
    }

    /// The changes that `[[rules]]` make under these settings.
    pub fn presets(&self) -> Result<Vec<Change>, Error> {
        let mut changes = Vec::new();
        for rule in &self.document.rules {
            let entries = rule.table("a rule")?;
            if let (Some(true), Some(set)) = (self.optional(entries, "when")?, entries.get("set")) {
                changes.extend(set.value.table("`set`")?.iter().map(|(key, entry)| Change {
                    is_users: false,
                    ..Change::new(key, entry.clone())
                }));
            }
        }
        Ok([changes, self.document.changes.clone()].concat())
    }

    /// A block's keys, with those of the tables that its `with` names before them.
    pub fn spread(&self, given: &Entries) -> Result<Entries, Error> {
        let (mut all, values) = (Entries::new(), &self.document.values);
        for node in given.get("with").iter().flat_map(|with| with.value.list()) {
            let name = node.text("`with`")?;
            let shared = values.get(name).ok_or_else(|| {
                node.span.error(format!("there is no value `{name}`")).suggest(name, values.keys())
            })?;
            all.extend(shared.value.table("what `with` names")?.clone());
        }
        all.extend(
            given
                .iter()
                .filter(|(key, _)| *key != "with")
                .map(|(key, entry)| (key.clone(), entry.clone())),
        );
        Ok(all)
    }

    pub fn modes(&self) -> Result<Arc<Modes>, Error> {
        if let Some(modes) = self.modes.get() {
            return Ok(modes.clone());
        }
        let modes = self.once(MODES, || {
            let names = match &self.document.mode_by {
                Some(node) => self.constant::<Vec<String>>(node)?,
                None => vec!["mcs".to_owned()],
            };
            let keys = names.iter().map(|name| Ok((name.as_str().into(), self.field(name)?)));
            let rows = self.document.modes.iter().map(|row| self.row(row, &names));
            Ok(Modes {
                picks: Default::default(),
                keys: keys.collect::<Result<_, Error>>()?,
                rows: rows.collect::<Result<_, _>>()?,
            })
        })?;
        Ok(self.modes.get_or_init(|| Arc::new(modes)).clone())
    }

    fn row(&self, row: &Node, keys: &[String]) -> Result<Row, Error> {
        let cells = row.table("a row of [[modes]]")?.iter().map(|(column, Entry { value, .. })| {
            let cell = if keys.contains(column) {
                Expr::Constant(self.constant(value)?)
            } else {
                self.resolve(value)?
            };
            Ok((column.as_str().into(), cell))
        });
        cells.collect()
    }
}

fn kind_of(examples: &[Value]) -> Kind {
    let any = |is: fn(&Value) -> bool| examples.iter().any(is);
    match examples.first() {
        Some(Value::Bool(_)) => Kind::Flag,
        Some(Value::Text(_)) => Kind::Text,
        Some(Value::Table(_)) => Kind::Table,
        _ if any(|value| matches!(value, Value::Complex(_) | Value::List(_))) => Kind::Complex,
        Some(_) if !any(|value| !matches!(value, Value::Int(_))) => Kind::Integer,
        _ => Kind::Number,
    }
}

impl Names for Scope<'_> {
    fn value(&self, name: &str) -> Result<Expr, Error> {
        if let Some(expr) = self.known.borrow().get(name) {
            return Ok(expr.clone());
        }
        let Document { params, values, .. } = self.document;
        let expr = self.once(name, || match (params.get(name), values.get(name)) {
            (Some(entry), _) => self.parameter(name, entry).map(Expr::Constant),
            (_, Some(entry)) => self.resolve(&entry.value),
            _ => Err(Error::new(format!("unknown parameter or value `${name}`"))
                .suggest(name, params.keys().chain(values.keys()))),
        })?;
        self.known.borrow_mut().insert(name.into(), expr.clone());
        Ok(expr)
    }

    /// A parameter stands in for a field of its name that a frame does not set.
    fn field(&self, name: &str) -> Result<Expr, Error> {
        let stand_in =
            match self.document.params.contains_key(name).then(|| self.value(name)).transpose()? {
                Some(Expr::Constant(value)) => Some(value),
                _ => None,
            };
        Ok(Expr::Field(name.into(), stand_in))
    }

    fn column(&self, name: &str) -> Result<Expr, Error> {
        let modes = self.modes()?;
        if modes.cells(name).next().is_none() {
            let mut columns: Vec<&str> =
                modes.rows.iter().flatten().map(|(column, _)| &**column).collect();
            columns.sort_unstable();
            columns.dedup();
            return Err(
                Error::new(format!("no row of {MODES} has `{name}`")).suggest(name, columns)
            );
        }
        Ok(Expr::Column(modes, name.into()))
    }
}
