//! What a definition said of a block.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::controls::Controls;
use crate::data::{FieldUse, Span};
use crate::expr::{Binding, Modes};

/// All empty for a block that a program supplied.
#[derive(Default)]
pub(crate) struct Origin {
    pub path: String,
    pub span: Option<Span>,
    pub type_name: String,
    pub job: String,
    pub role: Option<String>,
    /// Whether a mistake with a field is an error.
    pub is_strict: bool,
    pub bindings: Vec<Binding>,
    pub controls: Controls,
    /// The block that runs it in line, and the one before it there.
    pub in_line: Option<(String, String)>,
    /// The stages that it runs in line itself.
    pub chains: Vec<Vec<Arc<Origin>>>,
    pub fields: Option<FieldUse>,
    /// The fields that the type which it replaces would have set.
    pub owed: Vec<String>,
    pub modes: Arc<Modes>,
    /// The parameters and values of its definition, which a look-up may have been meant to name.
    pub fixed_names: Arc<[String]>,
    pub effects: Effects,
    /// The sample rate of its output, if that is known.
    pub sample_rate: Option<f64>,
    /// The items that it gives for each of a plain stream, if it declares that.
    pub stream_factor: Option<f64>,
    /// Whether what comes out of its chain is its output.
    pub gives_chain: bool,
    /// The most calls of blocks that one frame may cost in its chains.
    pub calls: u64,
    /// Whether the user set or swapped it.
    pub is_changed: bool,
    /// Of settings that have no effect.
    pub warnings: Vec<String>,
}

impl Origin {
    /// Its own parameters, and then its controls.
    pub fn all_bindings(&self) -> impl Iterator<Item = &Binding> {
        self.bindings.iter().chain(self.controls.all())
    }

    /// Whether the definition does not give this parameter, which then stands where the block does.
    pub fn has_left_out(&self, Binding { span, param, .. }: &Binding) -> bool {
        let is_there =
            |own: &Span| Arc::ptr_eq(&own.source, &span.source) && own.range == span.range;
        (param.default.is_some() || param.is_wire_rate) && self.span.as_ref().is_some_and(is_there)
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").field("type_name", &self.type_name).finish_non_exhaustive()
    }
}

/// The fields that describe a chain's own items. Those that its last stage sets are its result.
pub(crate) fn left_over_by(stages: &[Arc<Origin>]) -> Vec<String> {
    let declared = stages.iter().filter_map(|stage| stage.fields.as_ref());
    let mut names: Vec<_> = declared
        .flat_map(|fields| fields.inputs().chain(&fields.sets))
        .filter(|field| field.is_of_items)
        .map(|field| field.name().to_owned())
        .collect();
    names.sort();
    names.dedup();
    if let Some(last) = stages.last() {
        let set = last.controls.set.iter().filter_map(|set| set.expr.entries()).flatten();
        set.for_each(|(key, _)| names.retain(|name| **name != *key));
        let sets = last.fields.iter().flat_map(|fields| &fields.sets);
        sets.for_each(|field| names.retain(|name| name != field.name()));
    }
    names
}

/// What a constructor declares of its block.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub writes: Vec<PathBuf>,
    pub transmits: bool,
    /// The sample rate of its output, where it sets one.
    pub output_rate: Option<f64>,
    /// Items out for each item in, where that is fixed but not 1.
    pub rate_factor: Option<f64>,
    /// The items that it keeps.
    pub held: usize,
    /// How often it may run its chains on one frame, if more than once.
    pub rounds: u64,
    pub runs_users_code: bool,
    pub awaits_receipts: bool,
    /// True if it may end a stream that has no end, and false for a source of such a stream.
    pub ends: Option<bool>,
}
