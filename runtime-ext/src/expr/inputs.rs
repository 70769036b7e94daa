//! Tells whether look-ups can give anything new for a frame. Most frames are like the one before.

use std::sync::Arc;

use super::tree::{Context, Expr};
use crate::data::Value;

/// The fields that some expressions read, each with the value that it had last.
#[derive(Debug)]
pub(crate) struct Inputs(Vec<(Arc<str>, Option<Value>)>);

impl Inputs {
    pub fn of<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> Self {
        let mut inputs = Self(Vec::new());
        expressions.into_iter().for_each(|expr| inputs.add(expr));
        inputs
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| &**name)
    }

    fn add(&mut self, expr: &Expr) {
        match expr {
            Expr::Field(name, _) if self.0.iter().all(|(known, _)| known != name) => {
                self.0.push((name.clone(), None));
            }
            Expr::Constant(_) | Expr::Field(..) | Expr::Local(_) => {}
            Expr::Column(modes, column) => {
                let keys = modes.keys.iter().map(|(_, field)| field);
                keys.chain(modes.cells(column)).for_each(|expr| self.add(expr));
            }
            Expr::Apply(application) => {
                application.arguments.iter().for_each(|expr| self.add(expr))
            }
        }
    }

    /// What the last call of [`have_changed`](Self::have_changed) found.
    pub fn values(&self) -> impl Iterator<Item = &Option<Value>> {
        self.0.iter().map(|(_, value)| value)
    }

    /// Whether any field differs from the last call's.
    pub fn have_changed(&mut self, context: &Context) -> bool {
        let mut any = false;
        for (name, last) in &mut self.0 {
            let now = context.field(name);
            if last.as_ref() != now.as_deref() {
                (*last, any) = (now.map(std::borrow::Cow::into_owned), true);
            }
        }
        any
    }
}
