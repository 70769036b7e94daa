//! The declaration of a parameter, and the check of a value against it.

use std::sync::Arc;

use num_complex::Complex64;
use serde::Serialize;

use super::budget;
use super::error::Error;
use super::value::{Table, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema), schema(as = ParamKind))]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Flag,
    Integer,
    Number,
    Complex,
    Text,
    Table,
    Chain,
}

/// A parameter of a block type or of a definition. It is required unless it has a default or is
/// [`optional`](Self::optional).
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
pub struct Param {
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    name: Arc<str>,
    #[serde(rename = "type")]
    pub(crate) kind: Kind,
    list: bool,
    #[cfg_attr(feature = "schema", schema(value_type = Value))]
    pub(crate) default: Option<Value>,
    pub(crate) optional: bool,
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    #[cfg_attr(feature = "schema", schema(value_type = Vec<Value>))]
    choices: Arc<[Value]>,
    #[cfg_attr(feature = "schema", schema(value_type = Option<String>))]
    unit: Option<Arc<str>>,
    #[cfg_attr(feature = "schema", schema(value_type = String))]
    doc: Arc<str>,
    #[serde(skip)]
    pub(crate) per_frame: bool,
    #[serde(skip)]
    pub(crate) is_before_chain: bool,
    #[serde(skip)]
    pub(crate) is_wire_rate: bool,
}

impl Param {
    pub(crate) fn new(kind: Kind, name: &str, doc: &str) -> Self {
        Self {
            name: name.into(),
            kind,
            list: false,
            default: None,
            optional: false,
            min: None,
            max: None,
            choices: Arc::default(),
            unit: None,
            doc: doc.into(),
            per_frame: false,
            is_before_chain: false,
            is_wire_rate: false,
        }
    }

    /// `true` or `false`; `false` by default.
    pub fn flag(name: &str, doc: &str) -> Self {
        Self::new(Kind::Flag, name, doc).default(false)
    }

    /// A whole number.
    pub fn integer(name: &str, doc: &str) -> Self {
        Self::new(Kind::Integer, name, doc)
    }

    /// A real number.
    pub fn number(name: &str, doc: &str) -> Self {
        Self::new(Kind::Number, name, doc)
    }

    /// A complex number, written as a real one or as `[re, im]`.
    pub fn complex(name: &str, doc: &str) -> Self {
        Self::new(Kind::Complex, name, doc)
    }

    /// A string.
    pub fn text(name: &str, doc: &str) -> Self {
        Self::new(Kind::Text, name, doc)
    }

    /// A table of named values, which the block checks itself.
    pub fn table(name: &str, doc: &str) -> Self {
        Self::new(Kind::Table, name, doc)
    }

    /// Stages that the block runs itself, written `"a > b > c"`. See [`Chain`](crate::Chain).
    pub fn chain(name: &str, doc: &str) -> Self {
        Self::new(Kind::Chain, name, doc)
    }

    /// Makes it a list of such values. Range and choices apply to each.
    #[must_use]
    pub fn list(self) -> Self {
        Self { list: true, ..self }
    }

    /// Gives it a default.
    #[must_use]
    pub fn default(self, value: impl Into<Value>) -> Self {
        Self { default: Some(value.into()), ..self }
    }

    /// Lets it be left out, though it has no default.
    #[must_use]
    pub fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    /// Limits it to `min..=max`.
    #[must_use]
    pub fn range(self, min: impl Into<f64>, max: impl Into<f64>) -> Self {
        Self { min: Some(min.into()), max: Some(max.into()), ..self }
    }

    /// Limits it to these values.
    #[must_use]
    pub fn choices<T: Into<Value>>(self, choices: impl IntoIterator<Item = T>) -> Self {
        Self { choices: choices.into_iter().map(Into::into).collect(), ..self }
    }

    /// Names its unit.
    #[must_use]
    pub fn unit(self, unit: &str) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Says that the block reads it anew for each frame, through [`PerFrame`](crate::PerFrame).
    ///
    /// Any other parameter of a [`Stage`](crate::Stage) can be looked up for each frame too, but
    /// the stage is then built once for each value, which suits a mode and not a length.
    #[must_use]
    pub fn per_frame(self) -> Self {
        Self { per_frame: true, ..self }
    }

    /// Every value that it takes, if it is a flag or has choices; otherwise none.
    pub fn few_values(&self) -> Vec<Value> {
        if self.kind == Kind::Flag {
            vec![false.into(), true.into()]
        } else {
            self.choices.to_vec()
        }
    }

    /// Says that the block reads it before it runs its [chain](Self::chain), so that the checker
    /// refuses a field that only the chain sets.
    #[must_use]
    pub fn before_chain(self) -> Self {
        Self { is_before_chain: true, ..self }
    }

    /// Says that it is the sample rate of the block's input. If the wire carries a rate, the
    /// parameter may be left out, and must not differ.
    #[must_use]
    pub fn wire_rate(self) -> Self {
        Self { is_wire_rate: true, ..self }
    }

    /// Whether each frame may have its own value.
    pub fn is_per_frame(&self) -> bool {
        self.per_frame
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its one-line description.
    pub fn doc(&self) -> &str {
        &self.doc
    }

    /// What it accepts, in words: `integer, 0 to 8`.
    pub fn accepts(&self) -> String {
        let kind = match self.kind {
            Kind::Flag => "true or false",
            Kind::Integer => "integer",
            Kind::Number => "number",
            Kind::Complex => "complex number",
            Kind::Text => "string",
            Kind::Table => "table",
            Kind::Chain => "chain of stages",
        };
        let unit = self.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
        let each = match (self.min.map(Value::Float), self.max.map(Value::Float)) {
            _ if !self.choices.is_empty() => {
                let choices: Vec<_> = self.choices.iter().map(Value::to_string).collect();
                format!("one of {}{unit}", choices.join(", "))
            }
            (Some(min), Some(max)) => format!("{kind}, {min} to {max}{unit}"),
            (Some(min), None) => format!("{kind}, at least {min}{unit}"),
            (None, Some(max)) => format!("{kind}, at most {max}{unit}"),
            (None, None) if unit.is_empty() => kind.into(),
            (None, None) => format!("{kind} in{unit}"),
        };
        if self.list { format!("list of {each}") } else { each }
    }

    /// What happens if it is left out, in words: its default, `optional` or `required`.
    pub fn when_left_out(&self) -> String {
        match &self.default {
            Some(default) if self.is_wire_rate => format!("the wire's, or else {default}"),
            None if self.is_wire_rate => "the wire's".into(),
            Some(default) => default.to_string(),
            None if self.optional => "optional".into(),
            None => "required".into(),
        }
    }

    /// Whether it takes `value`.
    pub fn admits(&self, value: &Value) -> bool {
        self.admit(value).is_ok()
    }

    /// Checks `value` and brings it to the declared type.
    pub(crate) fn admit(&self, value: &Value) -> Result<Value, Error> {
        budget::spend(budget::size_of(value) * (1 + self.choices.len() / 4))?;
        let each = |list: &[Value]| -> Result<Value, Error> {
            list.iter().map(|each| self.admit_one(each)).collect()
        };
        let admitted = match value {
            _ if !self.list => self.admit_one(value),
            Value::List(list) => each(list).or_else(|error| self.admit_rows(list).ok_or(error)),
            _ => each(&value.to::<Vec<Value>>()?),
        };
        admitted.map_err(|error| {
            let help = format!("`{}` takes: {}", self.name, self.accepts());
            error.within(format_args!("`{}`", self.name)).help(help)
        })
    }

    /// A matrix for a list of numbers is taken row after row. Rows of two real numbers never come here,
    /// since they are complex numbers.
    fn admit_rows(&self, rows: &[Value]) -> Option<Value> {
        let numbers = |row: &Value| {
            let is_row = match row {
                Value::List(_) => self.kind == Kind::Complex,
                _ => matches!(row, Value::Reals(_) | Value::Samples(_)),
            };
            is_row.then(|| self.admit(row).ok())??.to::<Vec<Value>>().ok()
        };
        let rows = rows.iter().map(numbers).collect::<Option<Vec<_>>>()?;
        rows.iter().all(|row| row.len() == rows[0].len()).then(|| Value::List(rows.concat().into()))
    }

    fn admit_one(&self, value: &Value) -> Result<Value, Error> {
        let typed = match (self.kind, value) {
            (Kind::Flag, _) => Value::Bool(value.to()?),
            (Kind::Integer, _) => Value::Int(value.to()?),
            (Kind::Number, _) => Value::Float(value.to()?),
            (Kind::Complex, _) => Value::Complex(value.to::<Complex64>()?),
            (Kind::Text, Value::Int(int)) => int.to_string().into(),
            (Kind::Text, Value::Text(_)) => value.clone(),
            (Kind::Text | Kind::Chain, _) => value.to::<String>()?.into(),
            (Kind::Table, _) => Value::Table(value.to::<Table>()?),
        };
        if !self.choices.is_empty() && !self.choices.iter().any(|choice| choice.same_as(&typed)) {
            return Err(Error::new(format!("{typed} is not among the choices")));
        }
        if matches!(self.kind, Kind::Integer | Kind::Number) {
            let number: f64 = typed.to()?;
            if self.min.is_some_and(|min| number < min) || self.max.is_some_and(|max| number > max)
            {
                return Err(Error::new(format!("{typed} is out of range")));
            }
        }
        Ok(typed)
    }
}
