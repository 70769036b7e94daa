//! Changes to a definition's text that leave the rest of it, comments included, as it was.

mod carrier;
mod groups;
pub mod keys;
mod pasting;
mod renaming;
mod wires;

use std::collections::BTreeMap;

use phyflow_runtime::{Definition, Error, PartSketch};
use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value};

pub use self::groups::groups_in;
use self::keys::{assign, remove, table, value};
use crate::model::Edit;
use crate::notes;

/// Whether a wire that ends in `to` feeds `block`, or a numbered input of it.
fn is_input_of(block: &str, to: &str) -> bool {
    let port = to.strip_prefix(block);
    port.is_some_and(|port| {
        port.is_empty()
            || port.strip_prefix('.').is_some_and(|number| number.parse::<usize>().is_ok())
    })
}

/// The path of a block of `part`.
pub fn path_in(part: &str, name: &str) -> String {
    if part.is_empty() { name.into() } else { format!("{part}.{name}") }
}

/// The text of a definition with all that it extends, imports and uses written out.
fn flattened(definition: &Definition) -> Result<DocumentMut, Error> {
    let unreadable = |_| Error::new(format!("{} cannot be written out", definition.name()));
    definition.flat_text().parse().map_err(unreadable)
}

struct Editor<'a> {
    document: DocumentMut,
    /// None if the text does not load.
    definition: Option<&'a Definition>,
    parts: &'a [PartSketch],
}

/// Another format would refuse the settings that only some of them have.
fn forget_settings_of_formats(params: &mut dyn TableLike, definition: &Definition) {
    let is_of_some = |name: &str| {
        let has = |format: &Definition| format.params().iter().any(|param| param.name() == name);
        let owners = definition.formats().filter(|(_, format)| has(format)).count();
        (1..definition.formats().count()).contains(&owners)
    };
    let settings = params.iter().filter(|(name, item)| !item.is_table_like() && is_of_some(name));
    let names: Vec<_> = settings.map(|(name, _)| name.to_owned()).collect();
    names.iter().for_each(|name| _ = remove(params, name));
}

impl<'a> Editor<'a> {
    fn loaded(&self) -> Result<&'a Definition, Error> {
        let unread = || Error::usage("the text has a mistake").help("mend it or undo first");
        self.definition.ok_or_else(unread)
    }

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
        let home = self.home_of(&part.name, name);
        let sections = if home.is_empty() {
            self.document.as_item_mut()
        } else {
            self.document.as_table_mut().get_mut(&home)?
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
        if !carrier::prepare(&mut self.document, name, text)? {
            return Ok(());
        }
        let params = table(&mut self.document, &["params"])?;
        if let Some(definition) = self.definition.filter(|loaded| loaded.format_key() == Some(name))
        {
            forget_settings_of_formats(params, definition);
        }
        // The default's type is the parameter's, so a real number must not turn whole.
        let set = |keys: &mut dyn TableLike, key: &str| {
            let is_real = keys.get(key).is_some_and(Item::is_float);
            let number = phyflow_runtime::parse_number(text).filter(|_| is_real);
            assign(keys, key, number.map_or_else(|| value(text), Value::from));
        };
        match params.get_mut(name).and_then(Item::as_table_like_mut) {
            Some(declared) => set(declared, "default"),
            None => set(params, name),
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

    /// Only a block that is declared anew can lose a key that it has from the definition which this
    /// one extends.
    fn disinherit(&mut self, block: &str, keys: &[&String]) -> Result<(), Error> {
        if !self.document.contains_key("extends") || self.declared(block).is_some() {
            return Ok(());
        }
        let ((part, name), mut flat) = (self.place(block)?, flattened(self.loaded()?)?);
        let line =
            table(&mut flat, &[&part.name, "blocks"])?.get(name).and_then(Item::as_inline_table);
        if let Some(line) = line.filter(|line| keys.iter().any(|key| line.contains_key(key))) {
            assign(table(&mut self.document, &[&part.name, "blocks"])?, name, line.clone().into());
        }
        Ok(())
    }

    fn set_keys(
        &mut self,
        block: &str,
        values: &BTreeMap<String, Option<String>>,
    ) -> Result<(), Error> {
        let gone: Vec<_> = values.keys().filter(|key| values[*key].is_none()).collect();
        self.disinherit(block, &gone)?;
        values.iter().try_for_each(|(key, text)| self.set_key(block, key, text.as_deref(), true))
    }

    fn check_block_name(&self, part: &PartSketch, name: &str) -> Result<(), Error> {
        if name.is_empty()
            || name.contains(['.', '>', ' '])
            || ["in", "out"].contains(&name)
            || part.blocks.iter().any(|(other, _)| other == name)
            || groups::blocks_in(&self.document, &part.name)
                .any(|(other, line)| other == name && line.get("use").is_some())
        {
            return Err(Error::usage(format!("`{name}` is taken, or cannot name a block"))
                .help("use letters, digits and _"));
        }
        Ok(())
    }

    fn add(
        &mut self,
        block: &str,
        type_name: &str,
        within: Option<&str>,
        params: impl Iterator<Item = (String, Value)>,
    ) -> Result<(), Error> {
        let (part, name) = self.place(block)?;
        self.check_block_name(part, name)?;
        let mut keys: InlineTable =
            [("type".to_owned(), type_name.into())].into_iter().chain(params).collect();
        keys.fmt();
        let group = within.map(|group| self.place(group)).transpose()?.map(|(_, group)| group);
        if let Some(group) = group
            && groups_in(&self.document, &part.name).iter().all(|(other, _)| other != group)
        {
            return Err(Error::usage(format!("`{group}` is no part that blocks can be added to")));
        }
        assign(
            table(&mut self.document, &[group.unwrap_or(&part.name), "blocks"])?,
            name,
            keys.into(),
        );
        // Otherwise the new block would be wired in after the last.
        if part.is_wired_in_order || group.is_some() {
            self.rewire(part, part.wires.clone())
        } else {
            Ok(())
        }
    }

    fn delete(&mut self, block: &str) -> Result<(), Error> {
        let (part, name) = self.place(block)?;
        if part.blocks.iter().all(|(other, _)| other != name) {
            return Err(Error::usage(format!("this definition declares no block `{block}`")));
        }
        self.forget(block);
        let is_all_own = !self.document.contains_key("extends") && part.wires_key == "connect";
        let is_own = self.declared(block).is_some() || is_all_own;
        notes::forget(&mut self.document, block);
        let home = self.home_of(&part.name, name);
        let blocks = table(&mut self.document, &[&home, "blocks"])?;
        if is_own {
            _ = remove(blocks, name)
        } else {
            assign(blocks, name, false.into())
        }
        self.drop_empty_groups(&part.name)?;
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

/// `text` after `edit`. `definition` is that text, if it loads.
pub fn apply(
    text: &str,
    definition: Option<&Definition>,
    edit: &Edit,
    in_place: bool,
) -> Result<String, Error> {
    if let Edit::Text { text } = edit {
        return Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n"));
    }
    let document = text
        .parse()
        .map_err(|_| Error::usage("the text is not valid TOML").help("mend it or undo first"))?;
    let parts = &definition.map(Definition::sketch).unwrap_or_default();
    let mut editor = Editor { document, definition, parts };
    match edit {
        Edit::Param { name, value } => editor.set_param(name, value),
        Edit::BlockParam { block, name, value } => {
            editor.set_key(block, name, value.as_deref(), in_place)
        }
        Edit::BlockParams { block, values } => editor.set_keys(block, values),
        Edit::Swap { block, type_name } => editor.set_key(block, "type", Some(type_name), in_place),
        Edit::Add { block, type_name, params, within } => editor.add(
            block,
            type_name,
            within.as_deref(),
            params.iter().map(|(key, text)| (key.clone(), value(text))),
        ),
        Edit::Delete { block } => editor.delete(block),
        Edit::Rename { block, name } => editor.rename(block, name),
        Edit::Paste { name, text, blocks, within } => {
            editor.paste((name, text), blocks, within.as_deref())
        }
        Edit::Connect { from, to } => editor.wire(from, to, true),
        Edit::Disconnect { from, to } => editor.wire(from, to, false),
        Edit::Group { blocks, name } => editor.group(blocks, name),
        Edit::Ungroup { part } => editor.ungroup(part),
        Edit::Move { places } => places
            .iter()
            .try_for_each(|(block, place)| notes::set_place(&mut editor.document, block, *place)),
        Edit::Slider { key, range } => notes::set_slider(&mut editor.document, key, *range),
        Edit::Batch { .. } => Err(Error::usage("a batch cannot hold another")),
        Edit::Text { .. } => Ok(()),
    }?;
    Ok(editor.document.to_string())
}
