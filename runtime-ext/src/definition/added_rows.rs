//! `add_rows`: rows for a table that another file declares.

use indexmap::IndexMap;

use super::syntax::{Content, Entries, Entry, Node, allow_only};
use super::table::TableText;
use crate::data::{Error, Span, budget};

type Tables = IndexMap<String, TableText>;

/// Takes in one entry of `[tables]`: a whole table, or rows for one of `tables`.
pub(super) fn add_table(tables: &mut Tables, name: &str, entry: &Entry) -> Result<(), Error> {
    let place = format!("[tables.{name}]");
    let keys = entry.value.table(&place)?;
    allow_only(keys, &["by", "read_as", "columns", "rows", "add_rows"], &place)?;
    let Some(added) = keys.get("add_rows") else {
        let is_partial = tables.contains_key(name) && !keys.contains_key("columns");
        if let Some(rows) = keys.get("rows").filter(|_| is_partial) {
            let message =
                format!("`rows` replaces the whole table `{name}`, and so needs `columns`");
            return Err(rows.key.error(message).help(
                "write `add_rows` to add rows, or to replace those that have the same keys",
            ));
        }
        tables.insert(name.into(), TableText::read(name, entry)?);
        return Ok(());
    };
    if let Some((other, beside)) = keys.iter().find(|(key, _)| *key != "add_rows") {
        return Err(beside.key.error(format!("`{other}` cannot stand beside `add_rows`")).help(
            "write `add_rows` alone to add to a table that this file extends or imports; a whole table has `by`, `columns` and `rows`",
        ));
    }
    match tables.get_mut(name) {
        Some(table) => table.add_rows(name, added),
        None => {
            let error = entry.key.error(format!("there is no table `{name}` to add rows to"));
            Err(match tables.is_empty() {
                true => error.help("name the file that has it in `extends` or `import`"),
                false => error.suggest(name, tables.keys()),
            })
        }
    }
}

/// Takes in an imported file's tables. One that comes by two routes keeps the rows added on both.
pub(super) fn import_tables(tables: &mut Tables, imported: Tables) -> Result<(), Error> {
    for (name, table) in imported {
        match tables.get_mut(&name).filter(|known| known.is_declared_with(&table)) {
            Some(known) => {
                for row in table.added {
                    if !known.added.iter().any(|had| is_same_place(&had.span, &row.span)) {
                        known.put(row)?;
                    }
                }
            }
            None => _ = tables.insert(name, table),
        }
    }
    Ok(())
}

/// Each route reads a file anew, and may spell its path in another way.
pub(super) fn is_same_place(one: &Span, other: &Span) -> bool {
    one.range == other.range && one.source.text == other.source.text
}

/// None stands for `"*"`.
type Keys<'a> = Vec<Option<&'a Node>>;

fn keys_of<'a>(row: &'a Node, names: &[&str]) -> Keys<'a> {
    let cells: Option<&Entries> = row.table("").ok();
    names.iter().map(|name| Some(&cells?.get(name.trim_start_matches('$'))?.value)).collect()
}

fn is_equal(one: &Node, other: &Node) -> bool {
    match (&one.content, &other.content) {
        (Content::Scalar(one), Content::Scalar(other)) => one.same_as(other),
        (Content::List(one), Content::List(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| is_equal(a, b))
        }
        _ => false,
    }
}

fn are_equal(one: &Keys, other: &Keys) -> bool {
    one.iter().zip(other).all(|pair| match pair {
        (Some(one), Some(other)) => is_equal(one, other),
        (one, other) => one.is_none() && other.is_none(),
    })
}

/// Whether `earlier` may take all that `later` is for. An expression may turn out to be anything.
fn may_hide(earlier: &Keys, later: &Keys) -> bool {
    let is_open = |cell: &Node| cell.any_expression(&mut |_| true);
    earlier.iter().zip(later).all(|pair| match pair {
        (Some(one), Some(other)) => is_equal(one, other) || is_open(one) || is_open(other),
        (earlier, _) => earlier.is_none(),
    })
}

impl TableText {
    fn add_rows(&mut self, name: &str, added: &Entry) -> Result<(), Error> {
        if self.columns.is_empty() {
            let error = added.key.error(format!("{} has no `columns`", self.title(name)));
            return Err(error.help("write the whole table, with `by`, `columns` and `rows`"));
        }
        let first = self.added.len();
        for written in added.value.list() {
            let row = self.row(written)?;
            let names = self.keys();
            let keys = keys_of(&row, &names);
            if self.added[first..].iter().any(|other| are_equal(&keys_of(other, &names), &keys)) {
                let error = row.span.error("an earlier row of `add_rows` has the same keys");
                return Err(error.help(format!(
                    "keep one of them; a row is picked by {}",
                    names.join(" and ")
                )));
            }
            self.must_have_keys_of_one_kind(&keys)?;
            self.put(row)?;
        }
        Ok(())
    }

    /// `"54"` would neither replace the row of `54` nor ever be picked.
    fn must_have_keys_of_one_kind(&self, keys: &Keys) -> Result<(), Error> {
        let is_text = |cell: &Node| cell.expression().is_none().then(|| cell.text("").is_ok());
        let names = self.keys();
        for (place, key) in keys.iter().enumerate() {
            let others = self.rows.iter().filter_map(|row| is_text(keys_of(row, &names)[place]?));
            let mut others = others.peekable();
            let Some(key) = key.filter(|key| is_text(key) == Some(true)) else { continue };
            if others.peek().is_some() && others.all(|is_text| !is_text) {
                let error =
                    key.span.error(format!("the other rows have no string for `{}`", names[place]));
                return Err(error.help("write it as they do, without quotes"));
            }
        }
        Ok(())
    }

    /// Puts `row` in the place of the one with its keys, or else where no other hides it.
    fn put(&mut self, row: Node) -> Result<(), Error> {
        let names = self.keys();
        let work = (self.rows.len() + self.added.len()) * (1 + names.len());
        budget::spend(work).map_err(|error| error.at(&row.span))?;
        let keys = keys_of(&row, &names);
        let first = |is: fn(&Keys, &Keys) -> bool| {
            self.rows.iter().position(|other| is(&keys_of(other, &names), &keys))
        };
        match (first(are_equal), first(may_hide)) {
            (Some(same), _) => self.rows[same] = row.clone(),
            (None, hider) => self.rows.insert(hider.unwrap_or(self.rows.len()), row.clone()),
        }
        self.added.push(row);
        Ok(())
    }

    fn is_declared_with(&self, other: &Self) -> bool {
        let both = self.columns.first().zip(other.columns.first());
        both.is_some_and(|((_, own), (_, others))| is_same_place(own, others))
    }
}
