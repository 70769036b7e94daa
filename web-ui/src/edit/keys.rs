//! Setting and removing keys without losing the comments around them.

use phyflow_runtime::Error;
use toml_edit::{DocumentMut, Item, Key, Table, TableLike, Value};

/// As for `--set`: TOML if it is that, and otherwise a string.
pub fn value(text: &str) -> Value {
    text.trim().parse::<Value>().unwrap_or_else(|_| text.trim().into()).decorated(" ", "")
}

/// The table at `path`, made if need be. Empty steps are skipped.
pub fn table<'a>(
    document: &'a mut DocumentMut,
    path: &[&str],
) -> Result<&'a mut dyn TableLike, Error> {
    path.iter().filter(|step| !step.is_empty()).try_fold(
        document.as_table_mut() as &mut dyn TableLike,
        |outer, step| {
            if !outer.contains_key(step) {
                let mut inner = Table::new();
                inner.set_implicit(true);
                outer.insert(step, Item::Table(inner));
            }
            outer
                .get_mut(step)
                .and_then(Item::as_table_like_mut)
                .ok_or_else(|| Error::usage(format!("`{step}` is not a table")))
        },
    )
}

/// Sets a key, and keeps the comments around its old value.
pub fn assign(table: &mut dyn TableLike, key: &str, mut new: Value) {
    match table.get_mut(key).and_then(Item::as_value_mut) {
        Some(old) => {
            *new.decor_mut() = old.decor().clone();
            *old = new;
        }
        None => {
            new.decor_mut().clear();
            table.insert(key, Item::Value(new));
        }
    }
}

/// Removes a key. A comment above it moves to the key that follows.
pub fn remove(table: &mut dyn TableLike, key: &str) -> bool {
    let prefix = |table: &dyn TableLike, key: &str| {
        table
            .key(key)
            .and_then(|key| Some(key.leaf_decor().prefix()?.as_str()?.to_owned()))
            .unwrap_or_default()
    };
    let (comment, next) = (
        prefix(table, key),
        table.iter().map(|(name, _)| name.to_owned()).skip_while(|name| name != key).nth(1),
    );
    if let Some(next) = next.filter(|_| comment.contains('#')) {
        let both = comment + &prefix(table, &next);
        table.key_mut(&next).into_iter().for_each(|mut key| key.leaf_decor_mut().set_prefix(&both));
    }
    table.remove(key).is_some()
}

/// Each key as it is written, with its comments, and its value.
pub fn lines_of(table: &dyn TableLike) -> Vec<(Key, Item)> {
    table.iter().filter_map(|(key, line)| Some((table.key(key)?.clone(), line.clone()))).collect()
}

/// Writes a table anew, in the order of `lines`.
pub fn refill(table: &mut dyn TableLike, lines: impl IntoIterator<Item = (Key, Item)>) {
    table.clear();
    for (key, line) in lines {
        table.entry_format(&key).or_insert(line);
    }
}

/// Changes the keys for which `renamed` has a new name. They keep their places and their comments.
pub fn rename_keys(table: &mut dyn TableLike, renamed: impl Fn(&str) -> Option<String>) {
    let lines = lines_of(table).into_iter().map(|(key, line)| match renamed(key.get()) {
        Some(name) => (Key::new(name).with_leaf_decor(key.leaf_decor().clone()), line),
        None => (key, line),
    });
    refill(table, lines);
}

pub fn rename_key(table: &mut dyn TableLike, old: &str, new: &str) {
    rename_keys(table, |key| (key == old).then(|| new.into()));
}
