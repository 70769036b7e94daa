//! One block's place in a part: what is written there, and what settings and swaps make of it.

use super::blueprint::{Blueprint, COMMON_PARAMS};
use super::scope::Scope;
use super::settings::{Change, Settings};
use super::syntax::{Entries, Entry};
use crate::block::Signature;
use crate::data::{Error, Value};
use crate::expr::Expr;
use crate::registry::{BlockType, Registry};

pub(super) struct Place<'a> {
    pub path: String,
    pub entry: &'a Entry,
    /// If a variant changed the block: the keys that it gave, and the block as it was.
    pub varied: Option<&'a (Vec<String>, Option<Entry>)>,
    /// Several swaps together may change what a wire carries; the wires are then checked later.
    pub is_only_swap: bool,
}

impl Place<'_> {
    /// The block, and the keys that it ends up with.
    pub fn blueprint(
        &self,
        registry: &Registry,
        settings: &Settings,
        scope: &Scope,
        changes: &[Change],
    ) -> Result<(Blueprint, Entries), Error> {
        let Self { path, entry, .. } = self;
        let type_of = |entry: &Entry| {
            let name = scope.constant::<String>(&entry.value)?;
            registry.block_type(&name).map_err(|error| error.at(&entry.value.span))
        };
        let (mut written, mut changed) = self.keys(scope, changes)?;
        let (swapped, original) = (changed.shift_remove("type"), written.shift_remove("type"));
        let block_type = type_of(swapped.as_ref().or(original.as_ref()).ok_or_else(|| {
            entry
                .key
                .error(format!("`{path}` has no `type`"))
                .help("give it type = \"...\", or use = \"...\" for a part")
        })?)?;
        let spare = written
            .shift_remove("spare")
            .map(|spare| scope.spread(&Entries::from_iter([("with".to_owned(), spare)])))
            .transpose()?;
        for (name, entry) in spare
            .into_iter()
            .flatten()
            .filter(|(name, _)| block_type.parameters().iter().any(|param| param.name() == name))
        {
            written.entry(name).or_insert(entry);
        }
        let replaced = swapped.as_ref().and(original.as_ref()).and_then(|old| type_of(old).ok());
        let users = changes.iter().filter(|change| change.is_users);
        let users: Vec<_> = users.map(|change| change.path[0].clone()).collect();
        let is_users_swap = users.iter().any(|key| key == "type");
        if let Some(swap) = &swapped {
            if let Some(replaced) = replaced.filter(|_| self.is_only_swap) {
                let given = |name: &str| written.contains_key(name) || changed.contains_key(name);
                self.check_fit(registry, replaced, block_type, given)
                    .map_err(|error| error.at(&swap.key))?;
            }
            // What was written for the old type stays only where the new one has a use for it.
            let known = [block_type.parameters(), &COMMON_PARAMS].concat();
            written.retain(|name, _| known.iter().any(|param| param.name() == name));
            // The old type's settings switched it off. They say nothing of one that does another job.
            let is_off = |bypass: &Entry| {
                matches!(scope.resolve(&bypass.value), Ok(Expr::Constant(Value::Bool(true))))
            };
            if is_users_swap
                && replaced.is_some_and(|replaced| replaced.job() != block_type.job())
                && written.get("bypass").is_some_and(is_off)
            {
                written.shift_remove("bypass");
            }
        }
        let by_type = settings.by_type.iter().filter(|(wanted, _)| wanted == block_type.name());
        written.extend(by_type.map(|(_, change)| (change.path.join("."), change.entry.clone())));
        written.extend(changed);
        let span = swapped.as_ref().map_or(&entry.key, |swap| &swap.key);
        let mut blueprint =
            Blueprint::new(path.clone(), span, block_type, &written, scope.is_strict, |node| {
                scope.resolve(node)
            })
            .map_err(|error| self.with_keys_of_base(error))?;
        blueprint.fixed_names = scope.fixed_names();
        blueprint.modes = scope.modes()?;
        blueprint.changed =
            self.varied.iter().flat_map(|(keys, _)| keys.clone()).chain(users).collect();
        if let Some(replaced) = replaced.filter(|_| self.is_only_swap) {
            blueprint.replaces = replaced.signatures().to_vec();
        }
        let in_base = || type_of(self.varied?.1.as_ref()?.value.table("").ok()?.get("type")?).ok();
        let predecessor = in_base().or(replaced.filter(|_| is_users_swap));
        let fields =
            predecessor.filter(|old| old.name() != block_type.name()).and_then(BlockType::fields);
        blueprint.owed =
            fields.iter().flat_map(|old| old.products()).map(|field| field.name().into()).collect();
        Ok((blueprint, written))
    }

    /// A variant that gives a new type replaces the whole block, which is easy to miss.
    fn with_keys_of_base(&self, error: Error) -> Error {
        let replaced = self.varied.filter(|(keys, _)| keys.iter().any(|key| key == "type"));
        let Some(Ok(base)) = replaced.and_then(|(_, base)| Some(base.as_ref()?.value.table("")))
        else {
            return error;
        };
        let is_lost = |key: &&str| *key != "type" && self.entry.get(key).is_none();
        let lost: Vec<_> = base.keys().map(String::as_str).filter(is_lost).collect();
        if !lost.iter().any(|key| error.message().ends_with(&format!("`{key}`"))) {
            return error;
        }
        let advice = error.advice().map(|advice| format!("{advice}. ")).unwrap_or_default();
        error.help(format!(
            "{advice}A block with a new `type` keeps none of the old one's keys, which were {}; `--set {}.type=...` keeps them",
            lost.join(", "),
            self.path
        ))
    }

    /// The keys that were written for the block's own type, and those that settings give.
    fn keys(&self, scope: &Scope, changes: &[Change]) -> Result<(Entries, Entries), Error> {
        let mut written = scope.spread(self.entry.value.table("a block")?)?;
        let mut changed = Entries::default();
        for change in changes {
            let [name] = &change.path[..] else {
                let message =
                    format!("`{}` is a single block, with nothing named inside it", self.path);
                return Err(change.entry.key.error(message));
            };
            // An inner definition's changes were written for the type as it then stood.
            if name == "type" && change.entry.key.source.is_setting {
                written.extend(changed.extract_if(.., |_, entry| !entry.key.source.is_setting));
            }
            changed.insert(name.clone(), change.entry.clone());
        }
        Ok((written, changed))
    }

    /// Refuses a type whose ports differ from the original's, and lists those that would do.
    fn check_fit(
        &self,
        registry: &Registry,
        original: &BlockType,
        new: &BlockType,
        given: impl Fn(&str) -> bool,
    ) -> Result<(), Error> {
        if new.has_ports_of(original) {
            return Ok(());
        }
        let fitting = registry
            .block_types()
            .filter(|each| each.has_ports_of(original) && each.is_content_with(&given));
        let fitting: Vec<_> = fitting.map(BlockType::name).collect();
        let describe = |block_type: &BlockType| {
            block_type.signatures().first().map(Signature::in_words).unwrap_or_default()
        };
        let message = format!(
            "`{}` cannot take the place of `{}`: that place {}, but `{0}` {}",
            new.name(),
            self.path,
            describe(original),
            describe(new)
        );
        Err(Error::new(message).help(format!("these types fit: {}", fitting.join(", "))))
    }
}
