//! Replaces each use of a part by that part's blocks, so that nothing later need know of parts.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::document::{DEEPEST_NESTING, Document};
use super::layout::{Group, Layout};
use super::locals::Locals;
use super::naming::Naming;
use super::part::{Part, declares_block};
use super::scope::Scope;
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node};
use crate::data::{Error, Kind, Span, Value, budget};
use crate::expr::Expr;
use crate::registry::Registry;

/// The keys that every use of a part takes.
const CONTROLS: [&str; 3] = ["when", "bypass", "set"];
const NAMING: [&str; 3] = ["use", "names", "rename"];

/// None for the outermost file itself.
type Library = Option<Rc<Document>>;

struct Expander<'a> {
    registry: &'a Registry,
    written: &'a Document,
    flat: &'a mut Document,
    /// The settings of the definition's parameters, and those that lead into this flowgraph.
    settings: &'a [Change],
    changes: Vec<Change>,
    libraries: HashMap<String, Rc<Document>>,
    /// What is said from outside of blocks that are yet to come, the outermost first, and whether a
    /// variant says it rather than the line that uses a part.
    overrides: Vec<(String, Entry, bool)>,
    layout: Layout,
}

/// Where the blocks at hand are written.
#[derive(Clone, Copy)]
struct Within<'a> {
    locals: &'a Locals,
    naming: &'a Naming<'a>,
    depth: usize,
    /// Inside a library, the user's line that leads there.
    blame: Option<&'a Span>,
}

impl Document {
    /// The document with flowgraphs of blocks alone. `inside` gives the settings that lead into one.
    pub fn expanded(
        &self,
        registry: &Registry,
        settings: &[Change],
        inside: impl Fn(&Part) -> Vec<Change>,
    ) -> Result<Self, Error> {
        let mut flat = self.clone();
        flat.parts.retain(|_, part| !part.is_reusable);
        for part in self.flowgraphs().filter(|part| part.is_version_2) {
            let presets = Scope::lazy(self, settings).presets()?;
            let presets = presets.iter().flat_map(|change| change.inside_part(&part.name));
            let mut expander = Expander {
                registry,
                written: self,
                flat: &mut flat,
                settings,
                changes: presets.chain(inside(part)).collect(),
                libraries: HashMap::new(),
                overrides: Vec::new(),
                layout: Layout::new(part),
            };
            if let Some(param) = part.params.values().next() {
                return Err(param
                    .key
                    .error(format!(
                        "`{}` is run by itself, so nothing can give it parameters",
                        part.name
                    ))
                    .help("declare them under the file's own [params]"));
            }
            let mut locals = Locals::new(&part.name, None);
            expander.bind_values(&part.values, &mut locals)?;
            let within =
                Within { locals: &locals, naming: &Naming::default(), depth: 0, blame: None };
            let whole = expander.body(part, within)?;
            let wired = expander.layout.wired(whole, registry, &mut flat, settings)?;
            flat.parts.insert(part.name.clone(), wired);
        }
        Ok(flat)
    }
}

impl Expander<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope::lazy(self.flat, self.settings)
    }

    fn bind_values(&mut self, values: &Entries, locals: &mut Locals) -> Result<(), Error> {
        for (name, entry) in values {
            let node = locals.rewrite(&entry.value, self.flat)?;
            locals.bind(name, node);
        }
        Ok(())
    }

    /// Whether a change stands in the user's own file, and not in one that it builds on.
    fn is_users(&self, entry: &Entry) -> bool {
        !self.written.is_built_in && entry.key.source.name == self.written.source.name
    }

    fn body(&mut self, part: &Part, within: Within) -> Result<Group, Error> {
        let Within { naming, depth, .. } = within;
        for (name, entry) in &part.overrides {
            let entry = if entry.value.is_false() {
                Some(entry.clone())
            } else {
                self.rewritten(entry, within)?
            };
            self.overrides.extend(entry.map(|entry| (naming.of(name), entry, true)));
        }
        for (name, varied) in &part.varied {
            self.layout.part.varied.insert(naming.of(name), varied.clone());
        }
        for (name, entry) in &part.blocks {
            match entry.get("copies") {
                Some(count) if !self.has_own_copies(entry) => {
                    self.copies(name, entry, count, within)?
                }
                _ => self.single(name, entry, within)?,
            }
        }
        for (name, written) in &part.overrides {
            let path = naming.of(name);
            let Some(place) = self.overrides.iter().rposition(|(other, ..)| *other == path) else {
                continue;
            };
            let (_, entry, _) = self.overrides.remove(place);
            if !declares_block(&entry) {
                let error = written.key.error(format!(
                    "there is no block `{name}` to change, and a new one needs a `type`"
                ));
                return Err(error.suggest(&path, self.layout.names()));
            }
            if self.is_users(written) {
                let keys = entry.value.table("")?.keys().cloned().collect();
                self.layout.part.varied.insert(path, (keys, None));
            }
            self.member(name, entry, within)?;
        }
        let lines =
            |lines: &[Node]| lines.iter().map(|line| naming.line(line)).collect::<Result<_, _>>();
        Ok(Group {
            span: within.blame.unwrap_or(&part.span).clone(),
            depth,
            members: part.blocks.keys().map(|name| naming.of(name)).collect(),
            connect: lines(&part.connect)?,
            insert: lines(&part.insert)?,
            join: None,
            controls: Entries::default(),
        })
    }

    /// Whether `copies` is a parameter of the block's type, and so means something else.
    fn has_own_copies(&self, entry: &Entry) -> bool {
        let text = |key| entry.get(key)?.text("").ok();
        let block_type = text("type").and_then(|name| self.registry.block_type(name).ok());
        block_type
            .is_some_and(|each| each.parameters().iter().any(|param| param.name() == "copies"))
    }

    fn single(&mut self, name: &str, entry: &Entry, within: Within) -> Result<(), Error> {
        let Some(entry) = self.rewritten(entry, within)? else {
            self.layout.leave_out(within.naming.of(name));
            return Ok(());
        };
        self.member(name, entry, within)
    }

    /// Adds `NAME_0`, `NAME_1` and so on side by side, each with its number as `$copy`.
    fn copies(
        &mut self,
        name: &str,
        entry: &Entry,
        count: &Node,
        within: Within,
    ) -> Result<(), Error> {
        const MOST_COPIES: usize = 1024;
        let mut keys = entry.value.table("a block")?.clone();
        keys.shift_remove("copies");
        let join = keys
            .shift_remove("join")
            .map(|join| within.locals.rewrite(&join.value, self.flat))
            .transpose()?
            .flatten();
        let given = within.locals.rewrite(count, self.flat)?.unwrap_or_else(|| count.clone());
        let copies = Some(self.scope().constant(&given)?)
            .filter(|copies| (1..=MOST_COPIES).contains(copies));
        let copies: usize =
            copies.ok_or_else(|| count.span.error(format!("`copies` takes 1 to {MOST_COPIES}")))?;
        self.flat.also_read.push(given);
        let names: Vec<_> = (0..copies).map(|copy| format!("{name}_{copy}")).collect();
        for (copy, name) in names.iter().enumerate() {
            let mut number = Locals::default();
            number.bind(
                "copy",
                Some(Node { span: count.span.clone(), content: Content::Scalar(copy.into()) }),
            );
            let value = Node {
                span: entry.value.span.clone(),
                content: Content::Table(number.rewrite_all(&keys, self.flat)?.into()),
            };
            self.single(name, &Entry { key: entry.key.clone(), value }, within)?;
        }
        let (span, members) = (
            within.blame.unwrap_or(&entry.key),
            names.iter().map(|name| within.naming.of(name)).collect(),
        );
        let join = Some(join.unwrap_or_else(|| Node::of_text(span, "collect")));
        let (connect, insert, controls) = Default::default();
        let group = Group {
            span: span.clone(),
            depth: within.depth + 1,
            members,
            connect,
            insert,
            join,
            controls,
        };
        self.layout.part.uses.insert(within.naming.of(name), Vec::new());
        self.layout.add_group(within.naming.of(name), group)
    }

    /// A block's line in the names of the outermost file; none if its `only_with` leaves it out.
    fn rewritten(&mut self, entry: &Entry, within: Within) -> Result<Option<Entry>, Error> {
        let Within { locals, naming, blame, .. } = within;
        budget::spend(256).map_err(|error| error.at(&entry.key))?;
        let mut keys = entry.value.table("a block")?.clone();
        if let Some(Entry { value, .. }) = keys.shift_remove("only_with") {
            let name = value.text("`only_with`")?;
            let unknown = || {
                value
                    .span
                    .error(format!("the part has no parameter `{name}`"))
                    .suggest(name, locals.names())
            };
            if locals.get(name).ok_or_else(unknown)?.is_none_or(Node::is_false) {
                return Ok(None);
            }
        }
        for (_, shared) in
            keys.iter_mut().filter(|(key, _)| ["with", "spare"].contains(&key.as_str()))
        {
            let local = |name: &Node| match name.text("").ok().map(|text| (text, locals.get(text)))
            {
                Some((_, Some(None))) => None,
                Some((text, known)) if known.is_some() || locals.library.is_some() => {
                    Some(Node::of_text(&name.span, format!("${text}")))
                }
                _ => Some(name.clone()),
            };
            shared.value.content =
                Content::List(shared.value.list().iter().filter_map(local).collect());
        }
        let mut keys = locals.rewrite_all(&keys, self.flat)?;
        let block_type =
            keys.get("type").and_then(|name| self.scope().constant::<String>(&name.value).ok());
        let block_type = block_type.and_then(|name| self.registry.block_type(&name).ok());
        for param in block_type
            .iter()
            .flat_map(|each| each.parameters())
            .filter(|param| param.kind == Kind::Chain)
        {
            if let Some(chain) =
                keys.get_mut(param.name()).filter(|chain| chain.value.expression().is_none())
            {
                chain.value = naming.line(&chain.value)?;
            }
        }
        let value = Node { span: entry.value.span.clone(), content: Content::Table(keys.into()) };
        Ok(Some(Entry { key: blame.unwrap_or(&entry.key).clone(), value }))
    }

    /// Applies what variants and outer uses say of the block `path`; none if they remove it.
    fn overridden(&mut self, path: &str, entry: Entry) -> Result<Option<Entry>, Error> {
        let overrides: Vec<_> = self.overrides.extract_if(.., |(name, ..)| name == path).collect();
        let mut now = Some(entry.clone());
        for (_, over, is_variants) in overrides.into_iter().rev() {
            if over.value.is_false() {
                now = None;
                continue;
            }
            let keys = over.value.table("a block")?;
            if is_variants && self.is_users(&over) {
                let varied = self
                    .layout
                    .part
                    .varied
                    .entry(path.into())
                    .or_insert_with(|| (Vec::new(), Some(entry.clone())));
                varied.0.extend(keys.keys().cloned());
            }
            match now.as_mut().map(|now| &mut now.value.content) {
                Some(Content::Table(earlier)) if !declares_block(&over) => {
                    Arc::make_mut(earlier).extend(keys.clone())
                }
                _ => now = Some(over),
            }
        }
        Ok(now)
    }

    fn member(&mut self, name: &str, entry: Entry, within: Within) -> Result<(), Error> {
        let path = within.naming.of(name);
        let Some(mut entry) = self.overridden(&path, entry)? else {
            self.layout.leave_out(path);
            return Ok(());
        };
        let changes = path.split('.').fold(self.changes.clone(), |changes, step| {
            changes.iter().flat_map(|change| change.inside(step)).collect()
        });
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
