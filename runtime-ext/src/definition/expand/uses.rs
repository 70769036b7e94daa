//! `use`: finds a part, gives it its arguments, and puts its blocks in.

use std::rc::Rc;

use super::super::document::{DEEPEST_NESTING, Document};
use super::super::layout::Group;
use super::super::locals::Locals;
use super::super::naming::Naming;
use super::super::part::Part;
use super::super::settings::{Change, changes_at};
use super::super::syntax::{Content, Entries, Entry, Node};
use super::{Expander, Within};
use crate::data::{Error, Span, Value, budget};
use crate::expr::Expr;

/// The keys that every use of a part takes.
const CONTROLS: [&str; 3] = ["when", "bypass", "set"];
const NAMING: [&str; 3] = ["use", "names", "rename"];

/// None for the outermost file itself.
type Library = Option<Rc<Document>>;

impl Expander<'_> {
    pub(super) fn member(&mut self, name: &str, entry: Entry, within: Within) -> Result<(), Error> {
        let path = within.naming.of(name);
        let Some(mut entry) = self.overridden(&path, entry)? else {
            self.layout.leave_out(path);
            return Ok(());
        };
        let changes = changes_at(self.changes.clone(), &path);
        budget::spend(4 * self.changes.len())?;
        let mut set: Entries = changes
            .into_iter()
            .filter(|change| change.path.len() == 1)
            .map(|change| (change.path[0].clone(), change.entry))
            .collect();
        let is_swapped_in = set.contains_key("use") && entry.get("use").is_none();
        let used = set.get("use").map(|used| &used.value).or(entry.get("use")).cloned();
        let found = used.as_ref().map(|used| self.find(used, within)).transpose()?.flatten();
        let (Some(used), Some((library, part_name))) = (used, found) else {
            return self.layout.add_block(path, entry);
        };
        let mut keys = self.scope().spread(entry.value.table("a block")?)?;
        if set.contains_key("type") {
            keys.retain(|key, _| !NAMING.contains(&key.as_str()));
            entry.value.content = Content::Table(keys.into());
            return self.layout.add_block(path, entry);
        }
        let document = library.as_deref().unwrap_or(self.written);
        let part = document.parts.get(&part_name).filter(|part| !part.name.is_empty()).ok_or_else(
            || {
                let named = document.parts.keys().filter(|name| !name.is_empty());
                used.span
                    .error(format!("{} has no part `{part_name}`", document.source.name))
                    .suggest(&part_name, named)
            },
        )?;
        let takes: Vec<String> = part
            .params
            .keys()
            .cloned()
            .chain(CONTROLS.into_iter().chain(["use"]).map(String::from))
            .collect();
        if is_swapped_in {
            keys.retain(|key, _| takes.contains(key));
        }
        keys.extend(set.extract_if(.., |key, _| takes.contains(key)));
        self.flat.also_read.extend(
            ["use", "bypass"]
                .iter()
                .filter_map(|key| keys.get(*key))
                .map(|entry| entry.value.clone()),
        );
        self.layout.part.uses.insert(path.clone(), takes);
        if let Some(bypass) =
            keys.get("bypass").map(|bypass| self.scope().resolve(&bypass.value)).transpose()?
        {
            match bypass {
                Expr::Constant(Value::Bool(true)) => {
                    self.layout.leave_out(path);
                    return Ok(());
                }
                Expr::Constant(Value::Bool(false)) => _ = keys.shift_remove("bypass"),
                _ => {}
            }
        }
        if within.depth >= DEEPEST_NESTING {
            return Err(used
                .span
                .error(format!("parts are nested more than {DEEPEST_NESTING} deep"))
                .help("a part cannot use itself"));
        }
        let naming = within.naming.inside(name, &keys)?;
        let locals = self.arguments(&path, (part, library.clone()), &keys, &entry.key)?;
        self.add_inner_keys(part, &keys, &naming, &used)?;
        let blame = library.is_some().then_some(&entry.key);
        let mut group = self.body(
            part,
            Within { locals: &locals, naming: &naming, depth: within.depth + 1, blame },
        )?;
        for (old, renamed) in
            keys.get("rename").iter().flat_map(|rename| rename.value.table("")).flatten()
        {
            if !self.layout.has(&naming.of(old)) {
                return Err(renamed
                    .key
                    .error(format!("the part has no block `{old}`"))
                    .suggest(old, part.blocks.keys()));
            }
        }
        group.controls = keys.extract_if(.., |key, _| CONTROLS.contains(&key.as_str())).collect();
        self.layout.add_group(path, Group { span: entry.key, ..group })
    }

    /// The library and the part that `used` names; none if it names a whole definition.
    fn find(&mut self, used: &Node, within: Within) -> Result<Option<(Library, String)>, Error> {
        if self.flat.formats.as_ref().is_some_and(|formats| formats.are_named_by(used)) {
            return Ok(None);
        }
        let text: String = self.scope().constant(used)?;
        let Some((name, part)) =
            text.rsplit_once(':').filter(|(_, part)| !part.contains(['/', '\\']))
        else {
            return Ok(None);
        };
        if name.is_empty() {
            let library = within.locals.library.clone().filter(|library| {
                library.source.name == used.span.source.name
                    || !self.written.parts.contains_key(part)
            });
            return Ok(Some((library, part.into())));
        }
        let key = format!("{}:{name}", used.span.source.name);
        if !self.libraries.contains_key(&key) {
            let library = Document::open(self.registry, name, self.written.asking(&used.span))?;
            if !library.params.is_empty() {
                return Err(used
                    .span
                    .error(format!("{name} has [params] of its own, so it is no library of parts"))
                    .help(format!(
                        "to use one of its flowgraphs, write use = \"{name}\", part = \"{part}\""
                    )));
            }
            self.libraries.insert(key.clone(), Rc::new(library));
        }
        Ok(Some((Some(self.libraries[&key].clone()), part.into())))
    }

    /// The names that the part's text sees.
    fn arguments(
        &mut self,
        path: &str,
        (part, library): (&Part, Library),
        keys: &Entries,
        span: &Span,
    ) -> Result<Locals, Error> {
        let stem = format!("{}_{path}", self.layout.part.name);
        let mut locals = Locals::new(stem.trim_start_matches('_'), library.clone());
        for shared in library.iter().flat_map(|library| [&library.values, &library.fields]) {
            self.bind_values(shared, &mut locals)?;
        }
        for (name, declared) in &part.params {
            let node = match (keys.get(name), declared.get("default")) {
                (Some(given), _) => Some(given.value.clone()),
                (None, Some(default)) => locals.rewrite(default, self.flat)?,
                (None, None)
                    if declared.get("optional").is_some_and(|optional| !optional.is_false()) =>
                {
                    None
                }
                (None, None) => {
                    let doc = declared.get("doc").and_then(|doc| doc.text("").ok());
                    return Err(doc.into_iter().fold(
                        span.error(format!("`{path}` needs the parameter `{name}`")),
                        Error::help,
                    ));
                }
            };
            locals.bind(name, node);
        }
        self.bind_values(&part.values, &mut locals).map(|()| locals)
    }

    /// Takes the keys of a use that name a block of the part, as in `decoder.soft_bits = 3`.
    fn add_inner_keys(
        &mut self,
        part: &Part,
        keys: &Entries,
        naming: &Naming,
        used: &Node,
    ) -> Result<(), Error> {
        let is_taken = |key: &str| {
            part.params.contains_key(key) || CONTROLS.contains(&key) || NAMING.contains(&key)
        };
        for (key, entry) in keys.iter().filter(|(key, _)| !is_taken(key)) {
            if !part.blocks.contains_key(key)
                || !(entry.value.is_false() || entry.value.table("").is_ok())
            {
                let error = entry.key.error(format!(
                    "`{}` has no parameter `{key}`",
                    used.text("").unwrap_or(&part.name)
                ));
                return Err(error.suggest(key, part.params.keys()));
            }
            if entry.get("type").is_some() {
                // As in [set], the new type keeps the parameters that it has a use for.
                let whole = format!("{}.{}", self.layout.part.name, naming.of(key));
                self.flat
                    .changes
                    .insert(0, Change::new(whole.trim_start_matches('.'), entry.clone()));
                self.changes.insert(0, Change::new(&naming.of(key), entry.clone()));
            } else {
                self.overrides.push((naming.of(key), entry.clone(), false));
            }
        }
        Ok(())
    }
}
