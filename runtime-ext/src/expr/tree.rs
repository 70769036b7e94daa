//! An expression as a tree, and its value for a frame.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::bounds::bounded;
use super::context::{Context, Fault, Local, Missing};
use super::functions::Function;
use super::memo::Memo;
use super::operators::Binary;
use crate::data::{Error, FieldName, Frame, Key, Table, Value, budget};

/// The most operations and the deepest nesting that one look-up may have.
const LARGEST_LOOK_UP: usize = 1500;

/// An expression. Whatever does not depend on a frame has been folded into constants.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Constant(Value),
    /// A field of the frame, and what stands in for it if it is not set.
    Field(FieldName, Option<Value>),
    Column(Arc<Modes>, Arc<str>, Arc<Recall>),
    /// What the nearest `let` of this depth has worked out.
    Local(usize),
    Apply(Arc<Application>),
}

#[derive(Debug)]
pub(crate) struct Application {
    pub operation: Operation,
    pub arguments: Vec<Expr>,
    size: usize,
    recall: Recall,
}

/// What a part of an expression reads, and its values so far. All that read a formula share it.
#[derive(Debug, Default)]
pub(crate) struct Recall {
    pub reads: OnceLock<Reads>,
    values: Memo<Value>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Reads {
    pub keys: Vec<Key>,
    /// Whether it has a local of a `let`, which no field tells.
    pub has_locals: bool,
}

#[derive(Debug)]
pub(crate) enum Operation {
    List,
    Table(Vec<Arc<str>>),
    /// Evaluates one branch alone.
    If,
    /// The first argument, or the second if the first needs a field that is not set.
    Default,
    /// The second argument, in which the first is the local of this depth.
    Let(usize),
    Binary(Binary),
    Function(Function),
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
        let expr = Expr::Apply(Arc::new(Application {
            operation,
            arguments,
            size: size + 1,
            recall: Recall::default(),
        }));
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
            Expr::Field(..) | Expr::Local(_) => 1,
            Expr::Column(modes, column, _) => {
                let keys = modes.keys.iter().map(|(_, key)| key.size().saturating_sub(1));
                1 + keys.sum::<usize>() + modes.cells(column).map(Expr::size).max().unwrap_or(0)
            }
            Expr::Apply(application) => application.size,
        }
    }

    pub(super) fn for_each_operand(&self, visit: impl FnMut(&Expr)) {
        match self {
            Expr::Column(modes, column, _) => {
                modes.keys.iter().map(|(_, key)| key).chain(modes.cells(column)).for_each(visit)
            }
            Expr::Apply(application) => application.arguments.iter().for_each(visit),
            _ => {}
        }
    }

    /// Adds what it reads to `all`.
    pub fn add_reads(&self, all: &mut Reads) {
        let own = match self {
            Expr::Constant(_) => return,
            Expr::Local(_) => return all.has_locals = true,
            Expr::Field(name, _) if all.keys.contains(&name.key) => return,
            Expr::Field(name, _) => return all.keys.push(name.key),
            Expr::Column(_, _, recall) => self.reads(recall),
            Expr::Apply(application) => self.reads(&application.recall),
        };
        all.has_locals |= own.has_locals;
        all.keys.extend(&own.keys);
        all.keys.sort_unstable();
        all.keys.dedup();
    }

    fn reads<'a>(&self, recall: &'a Recall) -> &'a Reads {
        recall.reads.get_or_init(|| {
            let mut all = Reads::default();
            self.for_each_operand(|operand| operand.add_reads(&mut all));
            all
        })
    }

    fn recalled(
        &self,
        recall: &Recall,
        context: &Context,
        work_out: impl FnOnce(&Context) -> Result<Value, Fault>,
    ) -> Result<Value, Fault> {
        let reads = (context.recalls_below > 0).then(|| self.reads(recall));
        match reads.filter(|reads| !reads.has_locals && reads.keys.len() < context.recalls_below) {
            Some(reads) => {
                context.recall(&reads.keys, &recall.values, work_out).map(Cow::into_owned)
            }
            None => work_out(context),
        }
    }

    pub fn evaluate(&self, context: &Context) -> Result<Value, Fault> {
        match self {
            Expr::Constant(value) => Ok(value.clone()),
            Expr::Field(name, stand_in) => context.look_up(name, stand_in.as_ref()),
            Expr::Column(modes, column, recall) => self.recalled(recall, context, |context| {
                modes.cell(column, context)?.evaluate(context)
            }),
            Expr::Local(depth) => std::iter::successors(context.locals, |local| local.outer)
                .find(|local| local.depth == *depth)
                .map(|local| local.value.clone())
                .ok_or(Fault::UnknownMode),
            Expr::Apply(application) => {
                self.recalled(&application.recall, context, |context| application.evaluate(context))
            }
        }
    }
}

impl Application {
    fn lacks_its_field(&self, context: &Context) -> bool {
        !matches!(context.missing, Missing::Unknown)
            && matches!(&self.arguments[0], Expr::Field(name, None) if context.field(name.key).is_none())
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
            Operation::Let(depth) => {
                let local = Local { depth: *depth, value: argument(0)?, outer: context.locals };
                self.arguments[1].evaluate(&Context { locals: Some(&local), ..*context })?
            }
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

pub(crate) type Row = Vec<(Arc<str>, Expr)>;

/// One of a definition's tables, and the keys that pick a row.
#[derive(Debug, Default)]
pub(crate) struct Modes {
    /// What messages call it.
    pub title: String,
    /// As in `[[modes]]`, a row that names no key is picked by its number.
    pub is_numbered: bool,
    pub keys: Vec<(Arc<str>, Expr)>,
    pub rows: Vec<Row>,
    /// For each row, the place among `keys` and the value of each key that picks it.
    pub picks: OnceLock<Vec<Vec<(usize, Value)>>>,
    pub frames: OnceLock<Vec<Frame>>,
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
        let numbered =
            self.is_numbered && !self.keys.iter().any(|(key, _)| cell_of(row, key).is_some());
        self.keys.iter().enumerate().filter_map(move |(place, (key, field))| {
            match cell_of(row, key) {
                Some(Expr::Constant(value)) => Some((key, field, value.clone())),
                _ => (numbered && place == 0).then(|| (key, field, index.into())),
            }
        })
    }

    /// For each row, a frame with just the fields that pick it.
    pub fn frames(&self) -> &[Frame] {
        let of_row = |index| {
            self.keys_of(index)
                .fold(Frame::default(), |frame, (key, _, value)| frame.with(key, value))
        };
        self.frames.get_or_init(|| (0..self.rows.len()).map(of_row).collect())
    }

    pub fn cell(&self, column: &str, context: &Context) -> Result<&Expr, Fault> {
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
                Fault::Unset(Error::new(format!("row {index} of {} has no `{column}`", self.title)))
            });
        }
        Err(Fault::UnknownMode)
    }
}
