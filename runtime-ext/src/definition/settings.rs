//! Changes that a caller or an outer definition makes to a definition.

use super::syntax::{Content, Entry, Node, parse_value};
use crate::data::{DEFAULT_FRAME_LIMIT, Error, Span, Value};
use crate::expr::Expr;

/// A new value for whatever `path` leads to.
#[derive(Clone, Debug)]
pub(super) struct Change {
    pub path: Vec<String>,
    pub entry: Entry,
    /// False for what a rule or a tool sets, of which the user need not be warned.
    pub is_users: bool,
}

/// The changes to what lies inside a path of any number of steps.
pub(super) fn changes_at(changes: Vec<Change>, path: &str) -> Vec<Change> {
    path.split('.').fold(changes, |changes, step| {
        changes.iter().flat_map(|change| change.inside(step)).collect()
    })
}

impl Change {
    pub fn new(key: &str, entry: Entry) -> Self {
        Self {
            path: key.split('.').map(|step| step.trim().to_owned()).collect(),
            entry,
            is_users: true,
        }
    }

    pub fn of_value(key: &str, value: Value) -> Self {
        let span = Span::of_setting(format!("{key}={value}"));
        let value = Node { span: span.clone(), content: Content::Resolved(Expr::Constant(value)) };
        Self::new(key, Entry { key: span, value })
    }

    /// The changes to what lies inside `name`. A table stands for one change for each of its keys.
    pub fn inside(&self, name: &str) -> Vec<Change> {
        match (&self.path[..], &self.entry.value.content) {
            ([first, ..], _) if first != name => Vec::new(),
            ([_], Content::Table(entries)) => entries
                .iter()
                .map(|(key, entry)| Self {
                    is_users: self.is_users,
                    ..Self::new(key, entry.clone())
                })
                .collect(),
            ([_, rest @ ..], _) if !rest.is_empty() => {
                vec![Self { path: rest.to_vec(), ..self.clone() }]
            }
            _ => Vec::new(),
        }
    }

    /// The same for a flowgraph, which may have no name.
    pub fn inside_part(&self, name: &str) -> Vec<Change> {
        if name.is_empty() { vec![self.clone()] } else { self.inside(name) }
    }

    /// Whether it sets one of the definition's own parameters.
    pub fn is_of_parameter(&self) -> bool {
        self.path.len() == 1 && !matches!(self.entry.value.content, Content::Table(_))
    }
}

/// Changes to a definition, made as it is loaded. A later one wins over an earlier one.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(super) changes: Vec<Change>,
    pub(super) by_type: Vec<(String, Change)>,
    pub(super) frame_limit: usize,
    pub(super) may_execute: bool,
    pub(super) may_transmit: bool,
    pub(super) seed: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            changes: Vec::new(),
            by_type: Vec::new(),
            frame_limit: DEFAULT_FRAME_LIMIT,
            may_execute: false,
            may_transmit: false,
            seed: 0,
        }
    }
}

impl Settings {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a parameter (`mcs`), a block's parameter (`rx.decoder.soft_bits`) or a block's type
    /// (`rx.decoder.type`).
    #[must_use]
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.changes.push(Change::of_value(key, value.into()));
        self
    }

    /// The same for a value that a tool supplies. It draws no warning if it has no effect, and a
    /// setting that it overrides does.
    #[must_use]
    pub fn provide(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.changes.push(Change { is_users: false, ..Change::of_value(key, value.into()) });
        self
    }

    /// Makes all its changes so far [provided](Self::provide) ones.
    #[must_use]
    pub fn provided(mut self) -> Self {
        self.changes.iter_mut().for_each(|change| change.is_users = false);
        self
    }

    /// Sets the seed of the run, which every block that draws random numbers adds to its own.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets a key from `KEY=VALUE`, where the value is written as in a definition and a string needs
    /// no quotes.
    pub fn parse(mut self, assignment: &str) -> Result<Self, Error> {
        let span = Span::of_setting(assignment.into());
        let (key, text) = assignment
            .split_once('=')
            .ok_or_else(|| span.error("a setting is written KEY=VALUE"))?;
        self.changes
            .push(Change::new(key, Entry { value: parse_value(text.trim(), &span), key: span }));
        Ok(self)
    }

    /// Sets a parameter of every block of one type.
    #[must_use]
    pub fn set_for_type(mut self, block_type: &str, param: &str, value: impl Into<Value>) -> Self {
        self.by_type.push((block_type.into(), Change::of_value(param, value.into())));
        self
    }

    /// Moves the changes to what lies inside `part` into settings of their own.
    pub fn split_off(&mut self, part: &str) -> Self {
        let inside = |change: &mut Change| change.path[0] == part && !change.is_of_parameter();
        Self {
            changes: self.changes.extract_if(.., inside).collect(),
            by_type: self.by_type.clone(),
            ..*self
        }
    }

    /// Moves the changes to the parameters and blocks of `part` whose names `is_taken` into settings of their own.
    #[doc(hidden)]
    pub fn take_within(&mut self, part: &str, mut is_taken: impl FnMut(&str) -> bool) -> Self {
        let one_by_one = |change: Change| match &change.path[..] {
            [only] if only == part && !change.is_of_parameter() => {
                (change.inside(part).into_iter())
                    .map(|inner| Change { path: [&change.path[..], &inner.path].concat(), ..inner })
                    .collect()
            }
            _ => vec![change],
        };
        let is_own = |change: &Change| match &change.path[..] {
            [first, name, ..] if first == part => is_taken(name),
            path => is_taken(&path[0]),
        };
        let (changes, others) = self.changes.drain(..).flat_map(one_by_one).partition(is_own);
        self.changes = others;
        Self { changes, by_type: self.by_type.clone(), ..*self }
    }

    /// Makes the changes to the parameters of `part` hold for the whole definition, whose values then show them.
    #[doc(hidden)]
    #[must_use]
    pub fn lifted_from(mut self, part: &str) -> Self {
        let with_lifted = |change: Change| {
            let lifted = change.inside(part).into_iter().filter(Change::is_of_parameter);
            std::iter::once(change).chain(lifted)
        };
        self.changes = self.changes.drain(..).flat_map(with_lifted).collect();
        self
    }

    /// Leaves out the changes to the block with this path.
    #[must_use]
    pub fn without(mut self, block: &str) -> Self {
        self.changes.retain(|change| {
            change.path.split_last().is_none_or(|(_, path)| path.join(".") != block)
        });
        self
    }

    /// Leaves out the changes to the parameters whose names `is_left_out`.
    #[doc(hidden)]
    #[must_use]
    pub fn without_params(mut self, is_left_out: impl Fn(&str) -> bool) -> Self {
        self.changes.retain(|change| !(change.is_of_parameter() && is_left_out(&change.path[0])));
        self
    }

    /// Puts the changes of `earlier` before its own.
    #[must_use]
    pub fn after(mut self, earlier: &Settings) -> Self {
        self.changes.splice(..0, earlier.changes.iter().cloned());
        self
    }

    /// Lets blocks start other programs, which they otherwise refuse to.
    #[must_use]
    pub fn allow_exec(self, allowed: bool) -> Self {
        Self { may_execute: allowed, ..self }
    }

    /// Lets blocks transmit on hardware, which they otherwise refuse to.
    #[must_use]
    pub fn allow_transmit(self, allowed: bool) -> Self {
        Self { may_transmit: allowed, ..self }
    }

    /// Whether blocks may transmit on hardware.
    pub fn may_transmit(&self) -> bool {
        self.may_transmit
    }

    /// Whether it changes no parameter and no block.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// Whether it sets the parameter `name`.
    pub fn sets(&self, name: &str) -> bool {
        self.changes.iter().any(|change| change.path == [name])
    }

    /// Sets the most items that a frame may hold; 2^22 by default.
    #[must_use]
    pub fn with_frame_limit(self, items: usize) -> Self {
        Self { frame_limit: items, ..self }
    }

    /// The most items that a frame may hold.
    pub fn frame_limit(&self) -> usize {
        self.frame_limit
    }
}
