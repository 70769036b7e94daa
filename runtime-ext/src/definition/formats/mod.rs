//! A `use` that is looked up for each frame: one whole definition for each row of a table.

mod load;
mod unfold;

use std::fmt;

use super::loaded::Definition;
use super::syntax::{Entries, Node};
use crate::data::{Frame, Param, Table, Value};
use crate::expr::{Context, Expr};

pub(super) struct Format {
    /// The key of its row.
    pub name: String,
    /// Its cell.
    file: Node,
    pub definition: Definition,
}

pub(super) struct Formats {
    /// As `use` has it, such as `@formats.definition`.
    look_up: String,
    pick: Expr,
    /// The field that picks a row.
    pub key: String,
    pub each: Vec<Format>,
    /// The one that the plain settings pick.
    chosen: usize,
    /// The outer definition's parameters, as the formats were offered them.
    offered: Vec<(String, Value)>,
}

impl fmt::Debug for Formats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.each.iter().map(|format| &format.name)).finish()
    }
}

/// Which of `files` the frame picks.
fn place_among<'a>(
    mut files: impl Iterator<Item = &'a Node>,
    pick: &Expr,
    frame: &Frame,
) -> Option<usize> {
    let picked: String = pick.evaluate(&Context::recalling(frame, 0)).ok()?.to().ok()?;
    files.position(|file| file.text("").is_ok_and(|file| file == picked))
}

impl Formats {
    pub fn are_named_by(&self, used: &Node) -> bool {
        used.expression() == Some(&self.look_up)
    }

    pub fn chosen(&self) -> &Definition {
        &self.each[self.chosen].definition
    }

    fn places_chosen_first(&self) -> impl Iterator<Item = usize> + Clone {
        [self.chosen].into_iter().chain((0..self.each.len()).filter(|place| *place != self.chosen))
    }

    pub fn chosen_first(&self) -> impl Iterator<Item = &Format> + Clone {
        self.places_chosen_first().map(|place| &self.each[place])
    }

    /// The one that gives `name` its value for `frame`: the frame's own, unless it is another's parameter.
    pub fn home_of(&self, name: &str, frame: &Frame) -> Option<&Definition> {
        let place = place_among(self.each.iter().map(|format| &format.file), &self.pick, frame);
        let own = &self.each[place.unwrap_or(self.chosen)].definition;
        let mut all = self.chosen_first().map(|format| &format.definition);
        match own.has_value(name) {
            true => Some(own),
            false => all.find(|other| other.params().iter().any(|param| param.name() == name)),
        }
    }

    /// Adds the parameters of all, each as the first of them declares it. One of `own` that has only a default
    /// is no more than a setting of a format's.
    pub fn add_params(&self, params: &mut Vec<Param>, own: &Entries) {
        let declared = || self.chosen_first().flat_map(|format| format.definition.params());
        for param in params.iter_mut() {
            let is_bare = own[param.name()].value.table("").is_ok_and(|keys| keys.len() == 1);
            if let Some(known) = declared().find(|known| is_bare && known.name() == param.name()) {
                let default = param.default.take();
                *param = known.clone();
                param.default = default;
            }
        }
        for param in declared() {
            if params.iter().all(|known| known.name() != param.name()) {
                params.push(param.clone());
            }
        }
    }

    /// The modes of all, each with the key of its format.
    pub fn modes(&self) -> Vec<Table> {
        let of_format = |format: &Format| {
            let key = (self.key.as_str().into(), Value::from(format.name.as_str()));
            let with_key = |mode: Table| {
                let others = mode.0.iter().filter(|(other, _)| **other != *self.key).cloned();
                Table([key.clone()].into_iter().chain(others).collect())
            };
            format.definition.modes().into_iter().map(with_key).collect::<Vec<_>>()
        };
        self.each.iter().flat_map(of_format).collect()
    }
}
