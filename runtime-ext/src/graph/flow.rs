//! What is known, before any frame, of the fields on one wire.

use std::collections::{BTreeMap, BTreeSet};

use crate::data::{Field, FieldKind, Value};

#[derive(Clone, Default)]
pub(super) struct Known {
    /// None if only a `set` tells, or nothing does.
    pub kind: Option<FieldKind>,
    pub value: Option<Value>,
    pub is_left_over: bool,
    /// The join at which only some branches brought it.
    pub partial_at: Option<String>,
}

impl Known {
    pub fn suits(&self, field: &Field) -> bool {
        self.kind.is_none_or(|kind| field.kind().takes(kind))
            && self.value.as_ref().is_none_or(|value| field.kind().admits(value))
    }
}

/// Something upstream that may set any field.
#[derive(Clone)]
pub(super) enum Stranger {
    Block(String),
    OpenInput,
    /// A block that a program supplied, whose author knows what it sets.
    Program,
}

#[derive(Clone, Default)]
pub(super) struct Flow {
    pub fields: BTreeMap<String, Known>,
    pub stranger: Option<Stranger>,
    pub is_received: bool,
    /// Each block that was swapped in, and a field that its predecessor set.
    pub owed: Vec<(String, String)>,
    /// The blocks upstream whose `when` lets only some frames through.
    pub conditions: BTreeSet<String>,
}

impl Flow {
    pub fn meet_stranger(&mut self, stranger: Stranger) {
        self.fields.values_mut().for_each(|known| *known = Known::default());
        self.owed.clear();
        self.stranger = Some(stranger);
    }

    /// What comes out of the join `name`; none if no branch brings frames.
    pub fn joined(name: &str, branches: &[&Flow]) -> Option<Flow> {
        let mut joined = Flow::clone(branches.first()?);
        if branches.len() == 1 {
            return Some(joined);
        }
        for branch in &branches[1..] {
            joined.fields.extend(branch.fields.clone());
            joined.stranger = joined.stranger.or(branch.stranger.clone());
            joined.is_received |= branch.is_received;
            joined.owed.extend_from_slice(&branch.owed);
            joined.owed.sort();
            joined.owed.dedup();
            joined.conditions.retain(|block| branch.conditions.contains(block));
        }
        for (field, known) in &mut joined.fields {
            let brings = |branch: &&&Flow| branch.fields.contains_key(field);
            let is_sure = |branch: &&Flow| branch.conditions == joined.conditions;
            if !branches.iter().all(|branch| brings(&branch))
                && !branches.iter().filter(brings).any(is_sure)
            {
                known.partial_at = Some(name.into());
            }
        }
        Some(joined)
    }
}
