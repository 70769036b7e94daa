//! The frame fields that a block declares: those that it needs, may read and sets.

use std::borrow::Cow;
use std::fmt;

use serde::{Serialize, Serializer};

use super::value::Value;

/// What a frame's field holds. It tells apart fields that share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldKind {
    /// Whatever a definition or a script puts there.
    Any,
    /// `true` or `false`.
    Flag,
    /// A whole number.
    Integer,
    /// A real number.
    Number,
    /// A string.
    Text,
    /// A list of any values.
    List,
    /// A [`Value::Reals`] that is not empty.
    Reals,
    /// A [`Value::Samples`] that is not empty.
    Samples,
    /// A complex gain for each OFDM tone, as [`Value::Samples`]; or a list for each antenna of one such
    /// for each stream.
    ToneGains,
    /// A complex gain for each delay, as [`Value::Samples`] or a list.
    PathGains,
}

impl FieldKind {
    pub(crate) fn admits(self, value: &Value) -> bool {
        match (self, value) {
            (Self::Number, Value::Float(_)) | (Self::Number | Self::Integer, Value::Int(_)) => true,
            (Self::Any, _) | (Self::List | Self::PathGains, Value::List(_)) => true,
            (Self::ToneGains, Value::List(rows)) => matches!(rows.first(), Some(Value::List(_))),
            (Self::Flag, _) => value.to::<bool>().is_ok(),
            (Self::Integer, _) => value.to::<i64>().is_ok(),
            (Self::Text, Value::Text(_)) => true,
            (Self::Number, _) => value.to::<f64>().is_ok(),
            (Self::List, Value::Int(_)) => true,
            (Self::Reals | Self::List | Self::PathGains, Value::Reals(reals)) => !reals.is_empty(),
            (Self::Samples | Self::ToneGains | Self::PathGains, Value::Samples(samples)) => {
                !samples.is_empty()
            }
            _ => false,
        }
    }

    /// Whether a field that was declared as `given` can serve a block that wants this kind.
    pub(crate) fn takes(self, given: FieldKind) -> bool {
        use FieldKind::*;
        self == given
            || matches!(
                (self, given),
                (Any, _)
                    | (_, Any)
                    | (Number | Flag | List, Integer)
                    | (Integer, Number | Flag)
                    | (List | PathGains, Reals | List)
                    | (ToneGains | PathGains, Samples)
                    | (Samples, ToneGains | PathGains)
            )
    }
}

impl fmt::Display for FieldKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Any => "any value",
            Self::Flag => "true or false",
            Self::Integer => "integer",
            Self::Number => "number",
            Self::Text => "string",
            Self::List => "list",
            Self::Reals => "real vector",
            Self::Samples => "complex vector",
            Self::ToneGains => "gain for each tone",
            Self::PathGains => "gain for each delay",
        })
    }
}

impl Serialize for FieldKind {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self)
    }
}

/// The declaration of one field of a frame.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Field {
    name: Cow<'static, str>,
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    kind: FieldKind,
    unit: Option<&'static str>,
    doc: &'static str,
    #[serde(skip)]
    pub(crate) is_of_items: bool,
}

impl Field {
    /// A field with this name, kind and one-line description.
    pub const fn new(name: &'static str, kind: FieldKind, doc: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), kind, unit: None, doc, is_of_items: false }
    }

    /// Names its unit.
    #[must_use]
    pub const fn with_unit(mut self, unit: &'static str) -> Self {
        self.unit = Some(unit);
        self
    }

    /// Says that it describes the very items that it travels with, as a channel estimate does. One
    /// that is left over from a header's stages is then reported when a payload's stage reads it.
    #[must_use]
    pub const fn of_items(mut self) -> Self {
        self.is_of_items = true;
        self
    }

    /// The same under a name that a parameter gives.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned().into(), ..self }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it holds.
    pub fn kind(&self) -> FieldKind {
        self.kind
    }

    /// Its unit, if it has one.
    pub fn unit(&self) -> Option<&str> {
        self.unit
    }

    /// Its one-line description.
    pub fn doc(&self) -> &str {
        self.doc
    }
}

/// What a block does with a frame's fields, apart from the look-ups in its parameters.
#[derive(Clone, Debug, Default, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct FieldUse {
    /// It cannot work without these.
    pub needs: Vec<Field>,
    /// It reads these if they are set.
    pub reads: Vec<Field>,
    /// It sets these.
    pub sets: Vec<Field>,
    /// The events that it counts for a receiver's funnel.
    pub counts: Vec<&'static str>,
    /// Whether it may set fields that it does not list.
    pub sets_others: bool,
    /// Whether what comes out has only the fields that it sets, as a detector's marks do.
    pub starts_afresh: bool,
}

impl FieldUse {
    pub(crate) fn undeclared() -> Self {
        Self { sets_others: true, ..Self::default() }
    }

    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Field> {
        self.needs.iter().chain(&self.reads)
    }

    /// The fields that it sets without having read them.
    pub(crate) fn products(&self) -> impl Iterator<Item = &Field> {
        self.sets.iter().filter(|set| self.inputs().all(|read| read.name != set.name))
    }
}
