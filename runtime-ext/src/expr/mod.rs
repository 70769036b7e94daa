//! The arithmetic of definitions. It has no loops, no I/O and bounded sizes, so it is data.

mod functions;
mod inputs;
mod operators;
mod parse;
mod readings;

use std::borrow::Cow;
use std::sync::Arc;

pub(crate) use inputs::Inputs;
pub(crate) use parse::{Names, parse};
pub(crate) use readings::{Certainty, Reading};
use smallvec::SmallVec;

use crate::error::Span;
use crate::warnings::{self, Warnings};
use crate::{Error, Frame, Reject, Table, Value, budget};

/// The longest list that an expression may make.
const LONGEST_LIST: usize = 1 << 20;
/// The most operations and the deepest nesting that one look-up may have.
const LARGEST_LOOK_UP: usize = 1500;

/// An expression. Whatever does not depend on a frame has been folded into constants.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Constant(Value),
    /// A field of the frame, and what stands in for it if it is not set.
    Field(Arc<str>, Option<Value>),
    Column(Arc<Modes>, Arc<str>),
    Apply(Arc<Application>),
}

#[derive(Debug)]
pub(crate) struct Application {
    operation: Operation,
    arguments: Vec<Expr>,
    size: usize,
}

#[derive(Debug)]
pub(crate) enum Operation {
    List,
    Table(Vec<Arc<str>>),
    /// Evaluates one branch alone.
    If,
    /// The first argument, or the second if the first needs a field that is not set.
    Default,
    Binary(operators::Binary),
    Function(functions::Function),
}

#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub frame: &'a Frame,
    items: usize,
    missing: Missing<'a>,
}

/// What becomes of a field that the frame lacks.
#[derive(Clone, Copy)]
enum Missing<'a> {
    /// The parameter of its name stands in.
    StandIn,
    /// The same, but for a received frame that is reported here.
    Reported(&'a Warnings),
    /// The frame is made up, so the field may have any value.
    Unknown,
}

impl<'a> Context<'a> {
    pub fn new(frame: &'a Frame, items: usize) -> Self {
        Self { frame, items, missing: Missing::StandIn }
    }

    pub fn watched(frame: &'a Frame, items: usize, warnings: &'a Warnings) -> Self {
        Self { frame, items, missing: Missing::Reported(warnings) }
    }

    /// For a value that is worked out but cannot change the result.
    fn unwatched(&self) -> Self {
        match self.missing {
            Missing::Reported(_) => Self::new(self.frame, self.items),
            _ => *self,
        }
    }

    fn look_up(&self, name: &str, stand_in: Option<&Value>) -> Result<Value, Fault> {
        if let Missing::Unknown = self.missing {
            return self.frame.field(name).cloned().ok_or(Fault::UnknownMode);
        }
        match (self.field(name), stand_in) {
            (Some(value), _) => Ok(value.into_owned()),
            (None, Some(value)) => {
                if let (Missing::Reported(to), true) = (self.missing, self.frame.is_received) {
                    to.add(warnings::parameter_stands_in(name));
                }
                Ok(value.clone())
            }
            _ => self.frame.require(name).cloned().map_err(Fault::Unset),
        }
    }

    fn field(&self, name: &str) -> Option<Cow<'_, Value>> {
        match name {
            "items" => Some(Cow::Owned(self.items.into())),
            "id" => Some(Cow::Owned(self.frame.id().into())),
            _ => self.frame.field(name).map(Cow::Borrowed),
        }
    }
}

/// Why an expression has no value.
pub(crate) enum Fault {
    /// A field or a mode's column is not set.
    Unset(Error),
    UnknownMode,
    Invalid(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Fault::Invalid(error)
    }
}

impl Fault {
    /// What the air can cause costs one frame; a mistake in the definition ends the graph.
    pub fn into_reject(self, span: &Span) -> Reject {
        match self {
            Fault::Unset(error) => error.at(span).into(),
            Fault::UnknownMode => Reject::new("unknown_mode"),
            Fault::Invalid(_) => Reject::new("value_out_of_range"),
        }
    }

    pub fn into_error(self) -> Error {
        match self {
            Fault::Unset(error) | Fault::Invalid(error) => error,
            Fault::UnknownMode => Error::new("no row of [[modes]] matches these settings"),
        }
    }
}

impl Expr {
    /// Builds an operation, or its result if that is already known.
    pub fn apply(operation: Operation, mut arguments: Vec<Expr>) -> Result<Expr, Error> {
        if let (Operation::If, Some(Expr::Constant(Value::Bool(condition)))) =
            (&operation, arguments.first())
        {
            return Ok(arguments.swap_remove(if *condition { 1 } else { 2 }));
        }
        let size = arguments.iter().map(Expr::size).sum::<usize>();
        budget::spend(2 * arguments.len() + size)?;
        let expr = Expr::Apply(Arc::new(Application { operation, arguments, size: size + 1 }));
        match size {
            0 => expr
                .evaluate(&Context::new(&Frame::default(), 0))
                .map(Expr::Constant)
                .map_err(Fault::into_error),
            1..=LARGEST_LOOK_UP => Ok(expr),
            _ => Err(Error::new(format!("this look-up has more than {LARGEST_LOOK_UP} steps"))),
        }
    }

    fn size(&self) -> usize {
        match self {
            Expr::Constant(_) => 0,
            Expr::Field(..) => 1,
            Expr::Column(modes, column) => {
                1 + modes.cells(column).map(Expr::size).max().unwrap_or(0)
            }
            Expr::Apply(application) => application.size,
        }
    }

    pub fn reads_item_count(&self) -> bool {
        match self {
            Expr::Constant(_) => false,
            Expr::Field(name, _) => &**name == "items",
            Expr::Column(modes, column) => modes.cells(column).any(Expr::reads_item_count),
            Expr::Apply(application) => application.arguments.iter().any(Expr::reads_item_count),
        }
    }

    pub fn evaluate(&self, context: &Context) -> Result<Value, Fault> {
        match self {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Field(name, stand_in) => context.look_up(name, stand_in.as_ref()),
            Expr::Column(modes, column) => modes.cell(column, context)?.evaluate(context),
            Expr::Apply(application) => application.evaluate(context),
        }
    }

    /// Fills the empty `entries` with those of a table, without making the table.
    pub fn evaluate_entries(
        &self,
        context: &Context,
        entries: &mut Vec<(Arc<str>, Value)>,
    ) -> Result<(), Fault> {
        if let Expr::Apply(application) = self
            && let Operation::Table(keys) = &application.operation
        {
            for (key, argument) in keys.iter().zip(&application.arguments) {
                entries.push((key.clone(), argument.evaluate(context)?));
            }
            check_bounds(entries.iter().map(|(_, value)| value))?;
        } else {
            entries.extend_from_slice(&self.evaluate(context)?.to::<Table>()?.0);
        }
        Ok(())
    }
}

impl Application {
    fn lacks_its_field(&self, context: &Context) -> bool {
        !matches!(context.missing, Missing::Unknown)
            && matches!(&self.arguments[0], Expr::Field(name, None) if context.field(name).is_none())
    }

    fn evaluate(&self, context: &Context) -> Result<Value, Fault> {
        let argument = |index: usize| self.arguments[index].evaluate(context);
        let all = || (0..self.arguments.len()).map(argument).collect::<Result<Vec<_>, _>>();
        Ok(match &self.operation {
            Operation::List => Value::List(bounded(all()?)?.into()),
            Operation::Table(keys) => {
                Value::Table(Table(keys.iter().cloned().zip(bounded(all()?)?).collect()))
            }
            Operation::If => argument(if argument(0)?.to()? { 1 } else { 2 })?,
            // Asked first, since the error for a missing field is slow to make.
            Operation::Default if self.lacks_its_field(context) => argument(1)?,
            Operation::Default => match self.arguments[0].evaluate(&context.unwatched()) {
                Err(Fault::Unset(_)) => argument(1)?,
                other => other?,
            },
            Operation::Binary(operator) => {
                let left = argument(0)?;
                let context =
                    if operator.is_settled_by(&left) { &context.unwatched() } else { context };
                let result = operator.apply(&left, &self.arguments[1].evaluate(context)?)?;
                budget::spend(1 + budget::size_of(&result)).map(|()| result)?
            }
            Operation::Function(function) => {
                let mut arguments = SmallVec::<[Value; 4]>::new();
                for index in 0..self.arguments.len() {
                    arguments.push(argument(index)?);
                }
                let result = function(&arguments)?;
                budget::spend(1 + budget::size_of(&result)).map(|()| result)?
            }
        })
    }
}

fn bounded(values: Vec<Value>) -> Result<Vec<Value>, Error> {
    check_bounds(values.iter()).map(|()| values)
}

/// Refuses values that, with all that is nested in them, are too many or too deep.
fn check_bounds<'a>(mut values: impl Iterator<Item = &'a Value>) -> Result<(), Error> {
    fn fits(value: &Value, room: &mut usize, depth: usize) -> bool {
        *room = room.saturating_sub(1);
        match value {
            _ if *room == 0 || depth > 8 => false,
            Value::List(list) => list.iter().all(|inner| fits(inner, room, depth + 1)),
            Value::Table(table) => table.iter().all(|(_, inner)| fits(inner, room, depth + 1)),
            _ => true,
        }
    }
    let mut room = LONGEST_LIST + 1;
    match values.all(|value| fits(value, &mut room, 0)) {
        // Walking over a value is much cheaper than making one.
        true => budget::spend(1 + (LONGEST_LIST + 1 - room) / 8),
        false => Err(too_long()),
    }
}

fn too_long() -> Error {
    Error::new(format!("a list may hold {LONGEST_LIST} values, nested 8 deep"))
}

pub(crate) type Row = Vec<(Arc<str>, Expr)>;

/// A definition's `[[modes]]`, and the fields that pick a row.
#[derive(Debug, Default)]
pub(crate) struct Modes {
    pub keys: Vec<(Arc<str>, Expr)>,
    pub rows: Vec<Row>,
    /// For each row, the place among `keys` and the value of each key that picks it.
    pub picks: std::sync::OnceLock<Vec<Vec<(usize, Value)>>>,
}

fn cell_of<'a>(row: &'a Row, column: &str) -> Option<&'a Expr> {
    row.iter().find(|(name, _)| &**name == column).map(|(_, cell)| cell)
}

impl Modes {
    pub fn cells<'a>(&'a self, column: &'a str) -> impl Iterator<Item = &'a Expr> {
        self.rows.iter().filter_map(move |row| cell_of(row, column))
    }

    /// The value of each key that picks row `index`. Rows that name no key are picked by number.
    pub fn keys_of(&self, index: usize) -> impl Iterator<Item = (&Arc<str>, &Expr, Value)> {
        let row = &self.rows[index];
        let numbered = !self.keys.iter().any(|(key, _)| cell_of(row, key).is_some());
        self.keys.iter().enumerate().filter_map(move |(place, (key, field))| {
            match cell_of(row, key) {
                Some(Expr::Constant(value)) => Some((key, field, value.clone())),
                _ => (numbered && place == 0).then(|| (key, field, index.into())),
            }
        })
    }

    /// A frame with just the fields that pick row `index`.
    pub fn frame_of(&self, index: usize) -> Frame {
        self.keys_of(index).fold(Frame::default(), |frame, (key, _, value)| frame.with(key, value))
    }

    fn cell(&self, column: &str, context: &Context) -> Result<&Expr, Fault> {
        let place =
            |key: &Arc<str>| self.keys.iter().position(|(known, _)| known == key).unwrap_or(0);
        let of_row =
            |index| self.keys_of(index).map(|(key, _, value)| (place(key), value)).collect();
        let picks = self.picks.get_or_init(|| (0..self.rows.len()).map(of_row).collect());
        budget::spend(self.rows.len() / 4)?;
        // Each key is read once, if a row asks for it.
        let mut known: [Option<Value>; 4] = Default::default();
        'rows: for (index, (row, picks)) in self.rows.iter().zip(picks).enumerate() {
            for (place, wanted) in picks {
                let mut spare = None;
                let value = match known.get_mut(*place).unwrap_or(&mut spare) {
                    Some(value) => value,
                    none => none.insert(self.keys[*place].1.evaluate(context)?),
                };
                if !value.same_as(wanted) {
                    continue 'rows;
                }
            }
            return cell_of(row, column).ok_or_else(|| {
                Fault::Unset(Error::new(format!("row {index} of [[modes]] has no `{column}`")))
            });
        }
        Err(Fault::UnknownMode)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct NoNames;

    impl Names for NoNames {
        fn value(&self, name: &str) -> Result<Expr, Error> {
            Err(Error::new(format!("no ${name}")))
        }

        fn field(&self, name: &str) -> Result<Expr, Error> {
            Ok(Expr::Field(name.into(), None))
        }

        fn column(&self, name: &str) -> Result<Expr, Error> {
            self.value(name)
        }
    }

    fn evaluate(text: &str) -> Result<String, Error> {
        let frame = Frame::new(7).with("length", 100);
        let context = Context::new(&frame, 3);
        let value = parse(text, &NoNames)?.evaluate(&context).map_err(Fault::into_error)?;
        Ok(value.to_string())
    }

    #[test]
    fn expressions_follow_the_usual_rules() {
        for (text, value) in [
            ("1 + 2 * 3 ^ 2 - -4", "23"),
            ("-2 ^ 2", "-4"),
            ("2 ^ 3 ^ 2", "512"),
            ("7 / 2", "3.5"),
            ("-7 % 4", "1"),
            ("0o171 + 0x10 + 0b11 + 1e2", "240"),
            ("ceil((22 + 8 * @length) / 144) + @items + @id", "16"),
            ("if(@length > 99 and not (1 == 2), 'long', @unset)", "\"long\""),
            ("default(@unset, 5) + default(@length, 0)", "105"),
            ("2 * range(3) - [1, 1, 0]", "[-1, 1, 4]"),
            ("[10, 20, 30][[2, 0]]", "[30, 10]"),
            ("select(range(5), range(5) % 2 == 0)", "[0, 2, 4]"),
            ("concat(1, repeat([2, 3], 2))", "[1, 2, 3, 2, 3]"),
            ("sum([1, 2]) + offsets([4, 5, 6])", "[3, 7, 12]"),
            ("bits('10 01') * len(hex_bits('A5'))", "[8, 0, 0, 8]"),
            ("conj(complex(1, 2) * complex(0, 1))", "[-2, -1]"),
            ("'MCS' + text(3)", "\"MCS3\""),
            ("number('1/32') * max(1, 64, 3)", "2"),
            // The published PN9 sequence of IEEE 802.15.4-2011, 15.2.3.
            ("lfsr([4, 9], 511, 12)", "[0, 0, 0, 0, 1, 1, 1, 1, 0, 1, 1, 1]"),
        ] {
            assert_eq!(evaluate(text).unwrap(), value, "{text}");
        }
    }

    #[test]
    fn bad_expressions_say_why() {
        let deep = "(".repeat(5000);
        for (text, why) in [
            ("1 +", "ends too early"),
            ("1 2", "unexpected"),
            ("ciel(2)", "did you mean `ceil`"),
            ("length", "$length"),
            ("1 / 0", "not a finite number"),
            ("1 % 0", "not a finite number"),
            ("[1, 2][2]", "outside"),
            ("[1, 2] + [1, 2, 3]", "lists of 2 and 3"),
            ("range(1e9)", "may hold"),
            ("repeat([range(1000000)], 1000000)", "may hold"),
            ("floor(1, 2)", "takes 1"),
            ("@lenght", "did you mean `length`"),
            (&deep, "nested too deeply"),
        ] {
            let error = evaluate(text).unwrap_err().to_string();
            assert!(error.contains(why), "{text}: {error}");
        }
    }
}
