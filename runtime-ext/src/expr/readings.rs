//! Which fields an expression reads, as far as that can be told before there is a frame.

use std::sync::Arc;

use super::context::Context;
use super::operators::Binary;
use super::tree::{Expr, Operation};
use crate::data::{Frame, Value, add_new};

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Certainty {
    /// Under `default`, which provides for its absence.
    Optional,
    /// In a branch that some frames may take.
    Possible,
    Certain,
}

pub(crate) struct Reading<'a> {
    pub field: &'a str,
    pub has_stand_in: bool,
    pub certainty: Certainty,
}

impl Expr {
    /// Its value for every frame that has the fields of `known`; none if other fields matter.
    pub fn known_value(&self, known: &Frame) -> Option<Value> {
        self.evaluate(&Context::partial(known)).ok()
    }

    /// The entries of a table, each with its value if that is fixed; none if it is no plain table.
    pub fn entries(&self) -> Option<Vec<(Arc<str>, Option<Value>)>> {
        let fixed = |(key, expr)| match expr {
            Expr::Constant(value) => (key, Some(value)),
            _ => (key, None),
        };
        Some(self.written_entries()?.into_iter().map(fixed).collect())
    }

    /// Adds the names of all fields that it may read.
    pub fn add_names(&self, names: &mut Vec<String>) {
        match self {
            Expr::Field(name, _) => add_new(names, [String::from(&**name)]),
            other => other.for_each_operand(|operand| operand.add_names(names)),
        }
    }

    /// The fields that it reads for frames that have the values of `known`, and whatever `is_set`.
    pub fn readings<'a>(
        &'a self,
        (known, is_set): (&Frame, &dyn Fn(&str) -> bool),
        certainty: Certainty,
        found: &mut Vec<Reading<'a>>,
    ) {
        let guarded = if certainty > Certainty::Possible { Certainty::Possible } else { certainty };
        let mut visit =
            |expr: &'a Expr, certainty| expr.readings((known, is_set), certainty, found);
        match self {
            Expr::Field(name, _) if matches!(&**name, "items" | "id" | "lane" | "lanes") => {}
            Expr::Constant(_) | Expr::Local(_) => {}
            Expr::Field(field, stand_in) => {
                let is_new =
                    |earlier: &Reading| earlier.field != &**field || earlier.certainty < certainty;
                if found.iter().all(is_new) {
                    found.push(Reading { field, has_stand_in: stand_in.is_some(), certainty });
                }
            }
            Expr::Column(modes, column, _) => {
                let context = Context::partial(known);
                let cell = modes.cell(column, &context).ok();
                for (place, (key, field)) in modes.keys.iter().enumerate() {
                    match cell {
                        Some(_) if known.field(key).is_none() => {}
                        // Only some rows may ask for it, which shows when each is followed.
                        None if place > 0
                            && modes
                                .rows
                                .iter()
                                .any(|row| row.iter().all(|(name, _)| name != key)) => {}
                        _ => visit(field, certainty),
                    }
                }
                match cell {
                    Some(cell) => visit(cell, certainty),
                    None => modes.cells(column).for_each(|cell| visit(cell, guarded)),
                }
            }
            Expr::Apply(application) => {
                match (&application.operation, &application.arguments[..]) {
                    (Operation::If, [condition, then, otherwise]) => {
                        visit(condition, certainty);
                        match condition.known_value(known).and_then(|value| value.to().ok()) {
                            Some(holds) => visit(if holds { then } else { otherwise }, certainty),
                            None => {
                                [then, otherwise].into_iter().for_each(|each| visit(each, guarded))
                            }
                        }
                    }
                    (Operation::Default, [first, fallback]) => {
                        visit(first, Certainty::Optional);
                        match first {
                            Expr::Field(name, _) if is_set(name) => {}
                            Expr::Field(_, None) => visit(fallback, certainty),
                            _ => visit(fallback, guarded),
                        }
                    }
                    (Operation::Binary(operator @ (Binary::And | Binary::Or)), [left, right]) => {
                        visit(left, certainty);
                        match left.known_value(known) {
                            Some(left) if operator.is_settled_by(&left) => {}
                            Some(_) => visit(right, certainty),
                            None => visit(right, guarded),
                        }
                    }
                    (_, arguments) => arguments.iter().for_each(|each| visit(each, certainty)),
                }
            }
        }
    }
}
