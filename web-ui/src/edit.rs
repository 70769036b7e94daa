//! Changes to a definition's text that leave the rest of it, comments included, as it was.

use phyflow_runtime::{Error, PartSketch};
use toml_edit::{Array, DocumentMut, InlineTable, Item, Table, TableLike, Value};

use crate::model::Edit;

/// As for `--set`: TOML if it is that, and otherwise a string.
fn value(text: &str) -> Value {
    text.trim().parse::<Value>().unwrap_or_else(|_| text.trim().into()).decorated(" ", "")
}

/// The table at `path`, made if need be. Empty steps are skipped.
fn table<'a>(document: &'a mut DocumentMut, path: &[&str]) -> Result<&'a mut dyn TableLike, Error> {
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
fn assign(table: &mut dyn TableLike, key: &str, mut new: Value) {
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
fn remove(table: &mut dyn TableLike, key: &str) -> bool {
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

/// Whether a wire that ends in `to` feeds `block`, or a numbered input of it.
fn is_input_of(block: &str, to: &str) -> bool {
    let port = to.strip_prefix(block);
    port.is_some_and(|port| {
        port.is_empty()
            || port.strip_prefix('.').is_some_and(|number| number.parse::<usize>().is_ok())
    })
}

struct Editor<'a> {
    document: DocumentMut,
    parts: &'a [PartSketch],
}

impl<'a> Editor<'a> {
    /// The part that a path lies in, and the rest of the path.
    fn place<'p>(&self, path: &'p str) -> Result<(&'a PartSketch, &'p str), Error> {
        let named = path.split_once('.').and_then(|(first, rest)| {
            Some((self.parts.iter().find(|part| part.name == first)?, rest))
        });
        let found =
            named.or_else(|| Some((self.parts.iter().find(|part| part.name.is_empty())?, path)));
        found.ok_or_else(|| {
            Error::usage(format!("`{path}` lies in no part of the definition"))
                .suggest("", self.parts.iter().map(|part| &part.name))
        })
    }

    /// The block's own keys, if this text declares it and `[set]` leaves its type alone.
    fn declared(&mut self, block: &str) -> Option<&mut dyn TableLike> {
        let (part, name) = self.place(block).ok()?;
        if self.document.get("set").is_some_and(|set| set.get(format!("{block}.type")).is_some()) {
            return None;
        }
        let sections = if part.name.is_empty() {
            self.document.as_item_mut()
        } else {
            self.document.as_table_mut().get_mut(&part.name)?
        };
        let keys = sections
            .as_table_like_mut()?
            .get_mut("blocks")?
            .as_table_like_mut()?
            .get_mut(name)?
            .as_table_like_mut()?;
        keys.contains_key("type").then_some(keys)
    }

    /// Takes what `[set]` says of a block away, or of one of its parameters.
    fn forget(&mut self, path: &str) {
        if let Some(set) =
            self.document.as_table_mut().get_mut("set").and_then(Item::as_table_like_mut)
        {
            let keys: Vec<_> = set
                .iter()
                .map(|(key, _)| key.to_owned())
                .filter(|key| key == path || key.starts_with(&format!("{path}.")))
                .collect();
            keys.iter().for_each(|key| _ = remove(set, key));
        }
    }

    fn set_param(&mut self, name: &str, text: &str) -> Result<(), Error> {
        let params = table(&mut self.document, &["params"])?;
        match params.get_mut(name).and_then(Item::as_table_like_mut) {
            Some(declared) => {
                // The default's type is the parameter's, so a real number must not turn whole.
                let is_real = declared.get("default").is_some_and(Item::is_float);
                let number = phyflow_runtime::parse_number(text).filter(|_| is_real);
                assign(declared, "default", number.map_or_else(|| value(text), Value::from));
            }
            None => assign(params, name, value(text)),
        }
        Ok(())
    }

    /// `in_place` changes the block's own line, and otherwise `[set]`, where a new type drops what
    /// it has no use for.
    fn set_key(
        &mut self,
        block: &str,
        key: &str,
        text: Option<&str>,
        in_place: bool,
    ) -> Result<(), Error> {
        self.forget(&if key == "type" { block.to_owned() } else { format!("{block}.{key}") });
        match (self.declared(block).filter(|_| in_place), text) {
            (Some(keys), Some(text)) => {
                assign(keys, key, value(text));
                keys.fmt();
            }
            (Some(keys), None) => _ = remove(keys, key),
            (None, Some(text)) => {
                assign(table(&mut self.document, &["set"])?, &format!("{block}.{key}"), value(text))
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// Writes a part's wires. Lines whose wires all stay are left as they are.
    fn rewire(&mut self, part: &PartSketch, mut wires: Vec<(String, String)>) -> Result<(), Error> {
        let graph = table(&mut self.document, &[&part.name, "graph"])?;
        let mut lines =
            graph.get(part.wires_key).and_then(Item::as_array).cloned().unwrap_or_else(Array::new);
        let mut comments = String::new();
        lines.retain(|line| {
            let steps: Vec<_> = line.as_str().unwrap_or("").split('>').map(str::trim).collect();
            let is_in_line = |(from, to): &(String, String)| {
                steps.windows(2).any(|pair| pair[0] == from && pair[1] == to)
            };
            let stays = steps.len() > 1
                && wires.iter().filter(|wire| is_in_line(wire)).count() == steps.len() - 1;
            if stays {
                wires.retain(|wire| !is_in_line(wire));
            } else {
                comments.extend(
                    line.decor()
                        .prefix()
                        .and_then(|prefix| prefix.as_str())
                        .filter(|prefix| prefix.contains('#'))
                        .map(str::trim_end),
                );
            }
            stays
        });
        while !wires.is_empty() {
            let first = wires
                .iter()
                .position(|(from, _)| wires.iter().all(|(_, to)| to != from))
                .unwrap_or(0);
            let (from, to) = wires.remove(first);
            let mut chain = vec![from, to];
            while let Some(next) = wires.iter().position(|(from, _)| Some(from) == chain.last()) {
                chain.push(wires.remove(next).1);
            }
            lines.push_formatted(
                Value::from(chain.join(" > "))
                    .decorated(std::mem::take(&mut comments) + "\n    ", ""),
            );
        }
        let trailing = lines.trailing().as_str().unwrap_or("").trim_end().to_owned();
        lines.set_trailing(format!("{comments}{trailing}\n"));
        lines.set_trailing_comma(true);
        remove(graph, "insert");
        if part.wires_key != "connect" {
            remove(graph, "connect");
        }
        assign(graph, part.wires_key, lines.into());
        Ok(())
    }

    fn add(
        &mut self,
        block: &str,
        type_name: &str,
        params: impl Iterator<Item = (String, Value)>,
    ) -> Result<(), Error> {
        let (part, name) = self.place(block)?;
        if name.is_empty()
            || name.contains(['.', '>', ' '])
            || part.blocks.iter().any(|(other, _)| other == name)
        {
            return Err(Error::usage(format!("`{name}` is taken, or cannot name a block"))
                .help("use letters, digits and _"));
        }
        let mut keys: InlineTable =
            [("type".to_owned(), type_name.into())].into_iter().chain(params).collect();
        keys.fmt();
        assign(table(&mut self.document, &[&part.name, "blocks"])?, name, keys.into());
        // Otherwise the new block would be wired in after the last.
        if part.is_wired_in_order { self.rewire(part, part.wires.clone()) } else { Ok(()) }
    }

    fn delete(&mut self, block: &str) -> Result<(), Error> {
        let (part, name) = self.place(block)?;
        if part.blocks.iter().all(|(other, _)| other != name) {
            return Err(Error::usage(format!("this definition declares no block `{block}`")));
        }
        self.forget(block);
        let is_all_own = !self.document.contains_key("extends") && part.wires_key == "connect";
        let is_own = self.declared(block).is_some() || is_all_own;
        let blocks = table(&mut self.document, &[&part.name, "blocks"])?;
        if is_own {
            _ = remove(blocks, name)
        } else {
            assign(blocks, name, false.into())
        }
        let (feeding, others): (Vec<_>, Vec<_>) =
            part.wires.iter().cloned().partition(|(_, to)| is_input_of(name, to));
        let joined = |(from, to): (String, String)| match &feeding[..] {
            _ if from != name => Some((from, to)),
            [(before, _)] => Some((before.clone(), to)),
            _ => None,
        };
        self.rewire(part, others.into_iter().filter_map(joined).collect())
    }

    fn wire(&mut self, from: &str, to: &str, is_wanted: bool) -> Result<(), Error> {
        let ((part, from), (other, to)) = (self.place(from)?, self.place(to)?);
        if part.name != other.name {
            return Err(Error::usage("a wire stays within one part"));
        }
        let mut wires: Vec<_> = part
            .wires
            .iter()
            .filter(|wire| wire.1 != to || !is_wanted && wire.0 != from)
            .cloned()
            .collect();
        if !is_wanted && wires.len() == part.wires.len() {
            return Err(Error::usage(format!("there is no wire `{from} > {to}`")));
        }
        wires.extend(is_wanted.then(|| (from.into(), to.into())));
        self.rewire(part, wires)
    }
}

/// `text` after `edit`. `parts` are its flowgraphs.
pub fn apply(
    text: &str,
    parts: &[PartSketch],
    edit: &Edit,
    in_place: bool,
) -> Result<String, Error> {
    if let Edit::Text { text } = edit {
        return Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"));
    }
    let document = text
        .parse()
        .map_err(|_| Error::usage("the text is not valid TOML").help("mend it or undo first"))?;
    let mut editor = Editor { document, parts };
    match edit {
        Edit::Param { name, value } => editor.set_param(name, value),
        Edit::BlockParam { block, name, value } => {
            editor.set_key(block, name, value.as_deref(), in_place)
        }
        Edit::Swap { block, type_name } => editor.set_key(block, "type", Some(type_name), in_place),
        Edit::Add { block, type_name, params } => editor.add(
            block,
            type_name,
            params.iter().map(|(key, text)| (key.clone(), value(text))),
        ),
        Edit::Delete { block } => editor.delete(block),
        Edit::Connect { from, to } => editor.wire(from, to, true),
        Edit::Disconnect { from, to } => editor.wire(from, to, false),
        Edit::Text { .. } => Ok(()),
    }?;
    Ok(editor.document.to_string())
}
