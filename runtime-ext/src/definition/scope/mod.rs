//! Works out a definition's parameters, values and modes, each when it is first needed.

mod rules;

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use self::rules::Rulings;
use super::document::Document;
use super::references::lone_reference;
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, allow_only};
use super::table::{MODE, TableText};
use crate::data::{Error, Frame, FromValue, Kind, Param, Value, budget};
use crate::expr::{Context, Expr, Fault, Modes, Names, Operation, Pick, Row, parse};

const LONGEST_REFERENCE_CHAIN: usize = 48;

pub(super) struct Scope<'a> {
    document: &'a Document,
    changes: Vec<&'a Change>,
    /// Whether `$name` and `@name` must be told apart, as in a user's version 2 file.
    pub is_strict: bool,
    known: RefCell<Arc<Known>>,
    under_way: RefCell<Vec<String>>,
}

/// What a scope has worked out so far.
#[derive(Clone, Default)]
pub(super) struct Known {
    values: HashMap<String, Expr>,
    tables: HashMap<(String, Pick), Arc<Modes>>,
    declarations: HashMap<String, Param>,
    rulings: Option<Arc<Rulings>>,
}

impl<'a> Scope<'a> {
    /// Checks nothing until it is asked.
    pub fn lazy(document: &'a Document, changes: &'a [Change]) -> Self {
        let changes = changes.iter().filter(|change| change.is_of_parameter()).collect();
        let (known, under_way) = Default::default();
        Self { document, changes, is_strict: false, known, under_way }
    }

    /// Goes on from a scope that has checked the same document and parameters, and was not strict.
    pub fn resumed(document: &'a Document, changes: &'a [Change], known: &Arc<Known>) -> Self {
        Self { known: known.clone().into(), ..Self::lazy(document, changes) }
    }

    pub fn into_known(self) -> Arc<Known> {
        self.known.into_inner()
    }

    fn learn(&self, add: impl FnOnce(&mut Known)) {
        add(Arc::make_mut(&mut self.known.borrow_mut()));
    }

    fn with_known_settings(self) -> Result<Self, Error> {
        let Document { params, source, .. } = self.document;
        let Some(change) = self.changes.iter().find(|change| !params.contains_key(&change.path[0]))
        else {
            return Ok(self);
        };
        let (name, owner) = (&change.path[0], &source.name);
        let error = change.entry.key.error(format!("{owner} has no parameter `{name}`"));
        Err(match self.document.parts.values().any(|part| part.blocks.contains_key(name)) {
            true => error.help(format!("`{name}` is a block; to swap it, add `.type` to its path")),
            false => error.suggest(name, params.keys()),
        })
    }

    /// Checks every name, used or not.
    pub fn new(
        document: &'a Document,
        changes: &'a [Change],
        is_strict: bool,
    ) -> Result<Self, Error> {
        let scope = Self { is_strict, ..Self::lazy(document, changes) }.with_known_settings()?;
        let Document { params, values, fields, .. } = document;
        for (first, second, both) in [
            (params, values, "a parameter and a value"),
            (params, fields, "a parameter and a field"),
            (values, fields, "a value and a field"),
        ] {
            if let Some((name, entry)) = second.iter().find(|(name, _)| first.contains_key(*name)) {
                return Err(entry.key.error(format!("`{name}` is both {both}")));
            }
        }
        params.keys().try_for_each(|name| scope.value(name).map(drop))?;
        for (name, entry) in values {
            if !matches!(scope.value(name)?, Expr::Constant(_)) && !document.may_vary.contains(name)
            {
                let error =
                    entry.key.error(format!("the value `{name}` differs from frame to frame"));
                return Err(error.help(format!("move it to [fields], and read it as `@{name}`")));
            }
        }
        fields.keys().try_for_each(|name| scope.field(name).map(drop))?;
        document.tables.keys().try_for_each(|name| scope.table(name, Pick::ByFrame).map(drop))?;
        scope.rulings()?;
        Ok(scope)
    }

    pub fn resolve(&self, node: &Node) -> Result<Expr, Error> {
        let all = |nodes: &mut dyn Iterator<Item = &Node>| {
            nodes.map(|node| self.resolve(node)).collect::<Result<Vec<_>, _>>()
        };
        budget::spend(4).map_err(|error| error.at(&node.span))?;
        if let Some(text) = node.expression() {
            return budget::spend(2 * text.len())
                .and_then(|()| parse(text, self))
                .map_err(|error| error.at(&node.span));
        }
        match &node.content {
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
                Content::Table(settled.collect::<Result<Entries, Error>>()?.into())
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
    pub fn declaration(&self, name: &str, entry: &Entry) -> Result<Param, Error> {
        if let Some(param) = self.known.borrow().declarations.get(name) {
            return Ok(param.clone());
        }
        let param = self.declare(name, entry)?;
        self.learn(|known| _ = known.declarations.insert(name.into(), param.clone()));
        Ok(param)
    }

    fn declare(&self, name: &str, Entry { key, value }: &Entry) -> Result<Param, Error> {
        let declared = value.table("a parameter")?;
        allow_only(
            declared,
            &["default", "min", "max", "choices", "unit", "doc", "per_frame"],
            "a parameter",
        )?;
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
            min.iter().chain(&max).cloned().collect(),
        ]
        .concat();
        let mut param =
            Param::new(kind_of(&examples), name, text("doc")?.unwrap_or("")).choices(choices);
        let limit = |key: &str, limit: Option<Value>| {
            limit.map(|limit| limit.to().map_err(|error| error.at(&declared[key].value.span)))
        };
        (param.min, param.max) = (limit("min", min).transpose()?, limit("max", max).transpose()?);
        if let Some(unit) = text("unit")? {
            param = param.unit(unit);
        }
        param.per_frame =
            self.optional(declared, "per_frame")?.unwrap_or(self.document.may_vary.contains(name));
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

    /// A block's keys, with those of the tables that its `with` gives before them.
    pub fn spread(&self, given: &Entries) -> Result<Entries, Error> {
        let mut all = Entries::default();
        for node in given.get("with").iter().flat_map(|with| with.value.list()) {
            all.extend(self.shared_table(node)?);
        }
        let own = given.iter().filter(|(key, _)| *key != "with");
        all.extend(own.map(|(key, entry)| (key.clone(), entry.clone())));
        Ok(all)
    }

    /// The table that `node` is, or names.
    fn shared_table(&self, node: &Node) -> Result<Entries, Error> {
        let (Document { values, fields, .. }, mut found) = (self.document, node);
        for hop in 0..LONGEST_REFERENCE_CHAIN {
            let name = match found.expression() {
                Some(text) => lone_reference(text)
                    .filter(|named| named.column.is_empty())
                    .map(|named| named.name),
                None => found.text("").ok().filter(|_| hop == 0),
            };
            let Some(name) = name else { break };
            let entry = values.get(name).or(fields.get(name)).ok_or_else(|| {
                found
                    .span
                    .error(format!("there is no value `{name}`"))
                    .suggest(name, values.keys().chain(fields.keys()))
            })?;
            found = &entry.value;
        }
        found.table("what `with` names").cloned()
    }

    /// The table of modes, which may have no rows.
    pub fn modes(&self) -> Result<Arc<Modes>, Error> {
        self.table(MODE, Pick::ByFrame)
    }

    fn table_text(&self, name: &str) -> Result<Cow<'_, TableText>, Error> {
        let tables = &self.document.tables;
        match tables.get(name) {
            Some(text) => Ok(Cow::Borrowed(text)),
            None if name == MODE => Ok(Cow::Owned(TableText::without_rows())),
            None => {
                Err(Error::new(format!("there is no table `{name}`")).suggest(name, tables.keys()))
            }
        }
    }

    /// It reads no key, so a key's own parameter may take its `choices` from it.
    fn whole_column(&self, table: &str, name: &str) -> Result<Expr, Error> {
        self.remembered(&format!("${table}.{name}.all"), || {
            let (text, mut cells) = (self.table_text(table)?, Vec::new());
            for row in &text.rows {
                let cell = row.table("a row")?.get(name).map(|cell| self.resolve(&cell.value));
                cells.extend(cell.transpose()?);
            }
            if cells.is_empty() {
                let rows = text.rows.iter().flat_map(|row| row.table(""));
                let columns = rows.flat_map(Entries::keys).map(String::as_str);
                return Err(no_column(&text.title(table), name, columns));
            }
            Expr::apply(Operation::List, cells)
        })
    }

    pub fn table(&self, name: &str, pick: Pick) -> Result<Arc<Modes>, Error> {
        if let Some(table) = self.known.borrow().tables.get(&(name.to_owned(), pick)) {
            return Ok(table.clone());
        }
        let text = self.table_text(name)?;
        let title = text.title(name);
        let table = self.once(&title, || {
            let keys = match &text.by {
                Some(node) if text.is_numbered => self.constant::<Vec<String>>(node)?,
                _ => text.keys().into_iter().map(String::from).collect(),
            };
            let key = |key: &String| match key.strip_prefix('$') {
                Some(setting) => Ok((setting.into(), self.value(setting)?)),
                None if text.read_as.contains_key(key) => {
                    let read = self.resolve(&text.read_as[key].value)?;
                    let plain = || read.evaluate(&Context::new(&Frame::default(), 0));
                    match pick {
                        Pick::BySettings => Ok((
                            key.as_str().into(),
                            Expr::Constant(plain().map_err(Fault::into_error)?),
                        )),
                        _ => Ok((key.as_str().into(), read)),
                    }
                }
                None if pick == Pick::BySettings => Ok((key.as_str().into(), self.value(key)?)),
                None => Ok((key.as_str().into(), self.field(key)?)),
            };
            let keys = keys.iter().map(key).collect::<Result<Vec<_>, Error>>()?;
            let rows =
                text.rows.iter().map(|row| self.row(row, &keys)).collect::<Result<_, _>>()?;
            let (title, is_numbered) = (title.clone(), text.is_numbered);
            Ok(Arc::new(Modes { title, is_numbered, keys, rows, ..Modes::default() }))
        })?;
        self.learn(|known| _ = known.tables.insert((name.into(), pick), table.clone()));
        Ok(table)
    }

    fn row(&self, row: &Node, keys: &[(Arc<str>, Expr)]) -> Result<Row, Error> {
        let cells = row.table("a row")?.iter().map(|(column, Entry { value, .. })| {
            let is_key = keys.iter().any(|(key, _)| **key == **column);
            let cell =
                if is_key { Expr::Constant(self.constant(value)?) } else { self.resolve(value)? };
            Ok((column.as_str().into(), cell))
        });
        cells.collect()
    }

    fn remembered(
        &self,
        name: &str,
        work_out: impl FnOnce() -> Result<Expr, Error>,
    ) -> Result<Expr, Error> {
        if let Some(expr) = self.known.borrow().values.get(name) {
            return Ok(expr.clone());
        }
        let expr = self.once(name, work_out)?;
        self.learn(|known| _ = known.values.insert(name.into(), expr.clone()));
        Ok(expr)
    }

    /// The names that `@` does not read, though it may have been meant to.
    pub fn fixed_names(&self) -> Arc<[String]> {
        let names = self.document.params.keys().chain(self.document.values.keys());
        names.filter(|_| self.is_strict).cloned().collect()
    }
}

fn no_column<'a>(title: &str, name: &str, columns: impl Iterator<Item = &'a str>) -> Error {
    Error::new(format!("no row of {title} has `{name}`"))
        .suggest(name, BTreeSet::from_iter(columns))
}

/// The cell in the one row that the settings pick.
fn fixed_cell(table: &Modes, column: &str) -> Result<Expr, Error> {
    match table.cell(column, &Context::new(&Frame::default(), 0)) {
        Ok(cell) => Ok(cell.clone()),
        Err(Fault::UnknownMode) => {
            let wanted = table.keys.iter().filter_map(|(key, expr)| match expr {
                Expr::Constant(value) => Some(format!("{key} = {value}")),
                _ => None,
            });
            let row = |index| {
                table
                    .keys_of(index)
                    .map(|(.., value)| value.to_string())
                    .collect::<Vec<_>>()
                    .join(" and ")
            };
            let (wanted, rows) =
                (wanted.collect::<Vec<_>>().join(" and "), (0..table.rows.len().min(24)).map(row));
            Err(Error::usage(format!("{} has no row with {wanted}", table.title))
                .help(format!("it has rows for {}", rows.collect::<Vec<_>>().join(", "))))
        }
        Err(fault) => Err(fault.into_error()),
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
        let Document { params, values, fields, .. } = self.document;
        match (params.get(name), values.get(name)) {
            (Some(entry), _) => {
                self.remembered(name, || self.parameter(name, entry).map(Expr::Constant))
            }
            (_, Some(entry)) => self.remembered(name, || self.resolve(&entry.value)),
            _ if fields.contains_key(name) && !self.is_strict => self.field(name),
            _ if fields.contains_key(name) => {
                Err(Error::new(format!("`{name}` differs from frame to frame"))
                    .help(format!("write `@{name}`")))
            }
            _ => Err(Error::new(format!("unknown parameter or value `${name}`"))
                .suggest(name, params.keys().chain(values.keys()))),
        }
    }

    /// A parameter gives the value for a frame that lacks the field of its name.
    fn field(&self, name: &str) -> Result<Expr, Error> {
        if let Some(entry) = self.document.fields.get(name) {
            return self.remembered(name, || self.resolve(&entry.value));
        }
        let param = match self.document.params.get(name) {
            Some(entry) if !self.is_strict || self.declaration(name, entry)?.per_frame => {
                Some(self.value(name)?)
            }
            _ => None,
        };
        Ok(Expr::Field(name.into(), param.and_then(|param| param.known_value(&Frame::default()))))
    }

    fn column(&self, table: &str, name: &str, pick: Pick) -> Result<Expr, Error> {
        if pick == Pick::All {
            return self.whole_column(table, name);
        }
        let table = self.table(table, pick)?;
        if table.cells(name).next().is_none() {
            let columns = table.rows.iter().flatten().map(|(column, _)| &**column);
            return Err(no_column(&table.title, name, columns));
        }
        if !table.keys.iter().all(|(_, key)| matches!(key, Expr::Constant(_))) {
            return Ok(Expr::Column(table, name.into(), Arc::default()));
        }
        // In a library's table, the key is what the user gave the part.
        let given = table.keys.iter().find_map(|(key, _)| self.document.values.get(&**key));
        fixed_cell(&table, name)
            .map_err(|error| given.iter().fold(error, |error, given| error.at(&given.value.span)))
    }
}
