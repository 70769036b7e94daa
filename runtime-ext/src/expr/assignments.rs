//! The fields that a block's `set` gives each frame.

use smallvec::SmallVec;

use super::binding::Binding;
use super::bounds::check_bounds;
use super::context::{Context, Fault, LANE, LANES};
use super::memo::Memo;
use super::tree::Expr;
use crate::data::{FieldName, Frame, Key, Reject, Table, Value};

pub(crate) struct Assignments {
    binding: Binding,
    keys: Vec<Key>,
    /// Each entry of a table that is written out; none for any other expression.
    entries: Option<Vec<(FieldName, Expr)>>,
    values: Memo<Values>,
}

type Values = SmallVec<[Value; 12]>;

impl Assignments {
    pub fn new(binding: &Binding) -> Self {
        let entries = binding.expr.written_entries().map(|entries| {
            entries.into_iter().map(|(name, expr)| ((*name).into(), expr)).collect()
        });
        Self { keys: binding.keys(), binding: binding.clone(), entries, values: Memo::default() }
    }

    /// Each lane gets its own values, where they may differ.
    pub fn apply(&self, frame: &mut Frame, items: usize) -> Result<(), Reject> {
        let differs = |key: &Key| [LANE, LANES].contains(key) || frame.fields.is_per_lane(*key);
        match frame.lanes {
            lanes @ 2.. if self.keys.iter().any(differs) => {
                frame.for_each_lane(|frame| self.apply_to_all(frame, items / lanes))
            }
            lanes => self.apply_to_all(frame, items / lanes),
        }
    }

    fn apply_to_all(&self, frame: &mut Frame, items: usize) -> Result<(), Reject> {
        let context = self.binding.context(frame, items);
        let reject = |fault: Fault| fault.into_reject(&self.binding.span);
        let Some(entries) = &self.entries else {
            let table =
                self.binding.expr.evaluate(&context).and_then(|value| Ok(value.to::<Table>()?));
            table.map_err(reject)?.iter().for_each(|(name, value)| frame.set(name, value.clone()));
            return Ok(());
        };
        let work_out = |context: &Context| {
            let values = entries.iter().map(|(_, expr)| expr.evaluate(context));
            let values = values.collect::<Result<Values, _>>()?;
            Ok(check_bounds(values.iter()).map(|()| values)?)
        };
        let values = context.recall(&self.keys, &self.values, work_out).map_err(reject)?;
        for ((name, _), value) in entries.iter().zip(values.iter()) {
            frame.fields.set(name.key, name, value.clone());
        }
        Ok(())
    }
}
