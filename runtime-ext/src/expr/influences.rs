//! Which fields have a say in an expression's value for one real frame.

use std::sync::Arc;

use super::context::{Context, Local};
use super::operators::Binary;
use super::tree::{Expr, Operation};
use crate::data::{Value, add_new};

impl Expr {
    /// The entries of a table that is written out; none for any other expression.
    pub fn written_entries(&self) -> Option<Vec<(Arc<str>, Expr)>> {
        match self {
            Expr::Constant(Value::Table(table)) => Some(
                (table.0.iter())
                    .map(|(name, value)| (name.clone(), Expr::Constant(value.clone())))
                    .collect(),
            ),
            Expr::Apply(application) => match &application.operation {
                Operation::Table(names) => {
                    Some(names.iter().cloned().zip(application.arguments.clone()).collect())
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The fields that `may_change` and that it reads for this frame. A branch or a row that the
    /// frame does not take has no say, nor has one side of an `and` or `or` that the other settles.
    pub fn influences(&self, context: &Context, may_change: &dyn Fn(&str) -> bool) -> Vec<String> {
        let of = |expr: &Expr| expr.influences(context, may_change);
        let found = match self {
            Expr::Field(name, _) if may_change(name) => return vec![String::from(&**name)],
            Expr::Constant(_) | Expr::Field(..) | Expr::Local(_) => return Vec::new(),
            Expr::Column(table, column, _) => {
                let keys = table.keys.iter().map(|(_, key)| key);
                keys.chain(table.cell(column, context).ok()).map(of).collect()
            }
            Expr::Apply(application) => {
                let value = |expr: &Expr| expr.evaluate(context).ok();
                match (&application.operation, &application.arguments[..]) {
                    (Operation::If, [condition, then, otherwise]) => {
                        let holds = value(condition).and_then(|holds| holds.to().ok());
                        vec![of(condition), of(if holds == Some(true) { then } else { otherwise })]
                    }
                    (Operation::Default, [first, _]) if value(first).is_some() => vec![of(first)],
                    (Operation::Let(depth), [bound, body]) => {
                        let outer = context.locals;
                        let local = value(bound).map(|value| Local { depth: *depth, value, outer });
                        let inner = Context { locals: local.as_ref().or(outer), ..*context };
                        vec![of(bound), body.influences(&inner, may_change)]
                    }
                    (Operation::Binary(operator @ (Binary::And | Binary::Or)), sides) => {
                        let found: Vec<_> = sides.iter().map(of).collect();
                        let settles = |(side, found): (&Expr, &Vec<String>)| {
                            found.is_empty()
                                && value(side).is_some_and(|side| operator.is_settled_by(&side))
                        };
                        if sides.iter().zip(&found).any(settles) { Vec::new() } else { found }
                    }
                    (_, arguments) => arguments.iter().map(of).collect(),
                }
            }
        };
        let mut all = Vec::new();
        add_new(&mut all, found.into_iter().flatten());
        all
    }
}
