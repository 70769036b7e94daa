//! Loads each format under those of the outer definition's settings that are meant for it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::super::document::Document;
use super::super::loaded::Definition;
use super::super::references::lone_reference;
use super::super::scope::Scope;
use super::super::settings::{Change, Settings};
use super::super::syntax::{Content, Entries, Entry, Node};
use super::{Format, Formats, place_among};
use crate::data::{Error, Frame, Value};
use crate::expr::{Expr, Names};
use crate::registry::Registry;

/// A row of the table: its key, its cell, and the text that the cell names.
struct Row {
    name: String,
    file: Node,
    document: Document,
}

/// A parameter's value that the formats may take.
struct Offer {
    change: Change,
    /// The outer definition works with it, so no format may go by another value.
    is_binding: bool,
}

impl Document {
    /// Loads its formats, if it has any. A setting that only the chosen one declares becomes its parameter too.
    pub(in super::super) fn with_formats(
        &self,
        registry: &Registry,
        settings: &[Change],
    ) -> Result<Self, Error> {
        let (mut flat, scope) = (self.clone(), Scope::lazy(self, settings));
        let Some((used, pick)) = self.look_up_of_formats(&scope) else { return Ok(flat) };
        let look_up = used.expression().unwrap_or_default().to_owned();
        let (key, rows) = self.rows_of(&look_up, registry, &scope)?;
        let chosen = place_among(rows.iter().map(|row| &row.file), &pick, &Frame::default())
            .ok_or_else(|| used.span.error("the settings pick no row of this table"))?;
        let offers = self.offers(&scope, settings)?;
        offers.iter().try_for_each(|offer| self.must_take(&offer.change, &key, &rows, chosen))?;
        let load = |(place, row): (usize, Row)| row.load(registry, &offers, place == chosen);
        let each = rows.into_iter().enumerate().map(load).collect::<Result<Vec<_>, _>>()?;
        let mut offered = Vec::new();
        for Offer { change: Change { path, entry, .. }, .. } in &offers {
            let (name, span) = (&path[0], &entry.key);
            let value: Value = match self.params.contains_key(name) {
                true => scope.constant(&entry.value)?,
                false => {
                    each[chosen].definition.value(name, &Frame::default())?.unwrap_or(false.into())
                }
            };
            let default = Entry::at(span, Content::Resolved(Expr::Constant(value.clone())));
            let declared = Entries::from_iter([("default".to_owned(), default)]);
            flat.params
                .entry(name.clone())
                .or_insert(Entry::at(span, Content::Table(declared.into())));
            if each.iter().any(|format| format.definition.written.params.contains_key(name)) {
                flat.also_read.push(Node::of_text(span, format!("${name}")));
            }
            offered.push((name.clone(), value));
        }
        flat.formats = Some(Arc::new(Formats { look_up, pick, key, each, chosen, offered }));
        Ok(flat)
    }

    /// The first `use` that names a column and differs from frame to frame.
    fn look_up_of_formats(&self, scope: &Scope) -> Option<(&Node, Expr)> {
        let blocks = self
            .parts
            .values()
            .flat_map(|part| part.blocks.values().chain(part.overrides.values()));
        blocks.filter_map(|block| block.get("use")).find_map(|used| {
            lone_reference(used.expression()?).filter(|named| !named.column.is_empty())?;
            let pick = scope.resolve(used).ok().filter(|pick| matches!(pick, Expr::Column(..)))?;
            Some((used, pick))
        })
    }

    /// The table's key, and its rows.
    fn rows_of(
        &self,
        look_up: &str,
        registry: &Registry,
        scope: &Scope,
    ) -> Result<(String, Vec<Row>), Error> {
        let (table, column) = look_up[1..].split_once('.').unwrap_or_default();
        let (table, mut rows) = (&self.tables[table], Vec::<Row>::new());
        let key = table.keys().first().map_or("", |key| key.trim_start_matches('$')).to_owned();
        for row in &table.rows {
            let cells = row.table("a row")?;
            let (Some(name), Some(file), 1) =
                (cells.get(&key), cells.get(column), table.keys().len())
            else {
                return Err(row
                    .span
                    .error("a row that `use` looks up needs one key, which names its blocks"));
            };
            let text: String = scope.constant(&file.value)?;
            if rows.iter().any(|row| row.file.text("").is_ok_and(|other| other == text)) {
                let error = file.value.span.error(format!("two rows name `{text}`"));
                return Err(error.help("let `read_as` lead both kinds of frame to one row"));
            }
            rows.push(Row {
                name: name.value.text("the key of a row that `use` looks up")?.into(),
                document: Document::open(registry, &text, self.asking(&file.value.span))?,
                file: Node::of_text(&file.value.span, text),
            });
        }
        Ok((key, rows))
    }

    /// Its own parameters, and then the other settings.
    fn offers(&self, scope: &Scope, settings: &[Change]) -> Result<Vec<Offer>, Error> {
        let settings = settings.iter().filter(|change| change.is_of_parameter());
        let (named, mut offers) = (self.all_named(&[]), Vec::<Offer>::new());
        for (name, declared) in &self.params {
            let set = settings.clone().rfind(|change| change.path[0] == *name);
            let span = set.map_or(&declared.key, |change| &change.entry.value.span);
            let change = Change::new(name, Entry::at(span, Content::Resolved(scope.value(name)?)));
            offers.push(Offer { change, is_binding: named.contains(name) });
        }
        for change in settings.filter(|change| !self.params.contains_key(&change.path[0])) {
            offers.retain(|earlier| earlier.change.path != change.path);
            let change = Change { entry: scope.settle(&change.entry)?, ..change.clone() };
            offers.push(Offer { change, is_binding: false });
        }
        Ok(offers)
    }

    /// Refuses a setting that is meant for another format than the chosen one, or for none.
    fn must_take(
        &self,
        change: &Change,
        key: &str,
        rows: &[Row],
        chosen: usize,
    ) -> Result<(), Error> {
        let name = &change.path[0];
        let owners = rows.iter().filter(|row| row.document.params.contains_key(name));
        // One that sets a frame's mode would have no effect. Others may be meant for a receiver of all formats.
        let sets_a_mode = |row: &Row| row.document.params[name].get("per_frame").is_some();
        let is_own =
            self.params.contains_key(name) && (name == key || !owners.clone().any(sets_a_mode));
        if is_own || rows[chosen].document.params.contains_key(name) {
            return Ok(());
        }
        let owners: Vec<_> = owners.map(|row| format!("{key}={}", row.name)).collect();
        let (span, own) = (&change.entry.key, &self.source.name);
        if owners.is_empty() {
            let known = rows.iter().flat_map(|row| row.document.params.keys());
            let known: BTreeSet<_> = self.params.keys().chain(known).collect();
            return Err(span
                .error(format!("{own} has no parameter `{name}`"))
                .suggest(name, known));
        }
        let error =
            span.error(format!("{own} has no parameter `{name}` with {key}={}", rows[chosen].name));
        Err(error.help(format!("set {}", owners.join(" or "))))
    }
}

impl Row {
    /// The chosen one must accept all that it declares. Any other leaves out the values that it does not admit,
    /// and its rules refuse nothing, since the settings are not meant for it.
    fn load(self, registry: &Registry, offers: &[Offer], is_chosen: bool) -> Result<Format, Error> {
        let (Self { name, file, mut document }, mut settings) = (self, Settings::new());
        let declared = |offer: &&Offer| document.params.contains_key(&offer.change.path[0]);
        for Offer { change, is_binding } in offers.iter().filter(declared) {
            settings.changes.push(Change { is_users: false, ..change.clone() });
            let admits =
                || Scope::lazy(&document, &settings.changes).value(&change.path[0]).is_ok();
            if !(is_chosen || *is_binding || admits()) {
                settings.changes.pop();
            }
        }
        for rules in document.rules.values_mut().filter(|_| !is_chosen) {
            rules.retain(|rule| rule.table("").is_ok_and(|keys| keys.contains_key("when")));
        }
        Ok(Format { name, file, definition: Definition::new(registry, document, &settings)? })
    }
}
