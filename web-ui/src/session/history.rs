//! The setups to undo and to redo.

use crate::model::Setup;

const UNDO_STEPS: usize = 100;

#[derive(Default)]
pub struct History {
    undo: Vec<Setup>,
    redo: Vec<Setup>,
    /// Of the change that is being made, and of the last step.
    pub gesture: Option<u64>,
    last_gesture: Option<u64>,
}

impl History {
    /// Notes the setup that a change has replaced.
    pub fn add(&mut self, before: Setup) {
        if self.gesture.is_none() || self.gesture != self.last_gesture {
            self.undo.drain(..self.undo.len().saturating_sub(UNDO_STEPS - 1));
            self.undo.push(before);
        }
        self.last_gesture = self.gesture;
        self.redo.clear();
    }

    pub fn can_step(&self, forward: bool) -> bool {
        !if forward { &self.redo } else { &self.undo }.is_empty()
    }

    /// The setup to go back to, or with `forward` on to, in exchange for the `present` one.
    pub fn step(&mut self, forward: bool, present: &Setup) -> Option<Setup> {
        let Self { undo, redo, .. } = self;
        let (from, to) = if forward { (redo, undo) } else { (undo, redo) };
        self.last_gesture = None;
        from.pop().inspect(|_| to.push(present.clone()))
    }

    pub fn setups(&mut self) -> impl Iterator<Item = &mut Setup> {
        self.undo.iter_mut().chain(&mut self.redo)
    }
}
