//! Copies of a segment that work side by side on different frames. Each takes a batch with a ticket,
//! and sends its results when the ticket's turn has come, so the frames keep their order.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use smallvec::SmallVec;

use super::bell::Bell;
use crate::instance::{Monitor, Segment};

#[derive(Default)]
struct State {
    issued: u64,
    turn: u64,
    /// Whether the first copy works alone.
    is_alone: bool,
    has_ended: bool,
    /// Each copy, and the turn that it waits for.
    members: Vec<(Bell, Option<u64>)>,
}

#[derive(Default)]
pub(super) struct Crew {
    state: Mutex<State>,
    /// The stages in its blocks' chains.
    in_line: Vec<Monitor>,
}

/// One copy's place in its crew.
pub(super) struct Member {
    crew: Arc<Crew>,
    number: usize,
    ticket: Option<u64>,
}

impl Crew {
    pub fn new(in_line: Vec<Monitor>) -> Arc<Self> {
        Arc::new(Self { in_line, ..Self::default() })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn join(self: &Arc<Self>, bell: &Bell) -> Member {
        let members = &mut self.state().members;
        members.push((bell.clone(), None));
        Member { crew: self.clone(), number: members.len() - 1, ticket: None }
    }
}

impl Member {
    /// Lets `take` fetch a batch, if this copy may have one. Swaps and taps take effect here, and so
    /// at one frame for all copies.
    pub fn take(&mut self, segment: &mut Segment, take: impl FnOnce() -> bool) -> bool {
        let mut state = self.crew.state();
        // A tap, a witness and a block with state must see the frames in order.
        let needs_order =
            |block: &Monitor| block.witness.is_present() || block.successor.keeps_state();
        let mut is_alone =
            self.crew.in_line.iter().any(|stage| needs_order(stage) || stage.taps.are_any());
        for block in segment.blocks_mut() {
            block.refresh();
            is_alone |= block.is_probed || needs_order(&block.monitor);
        }
        is_alone &= !state.has_ended;
        if std::mem::replace(&mut state.is_alone, is_alone) && !is_alone {
            state.members.iter().for_each(|(bell, _)| bell.ring());
        }
        if is_alone && self.number > 0 {
            // It may have been woken for a piece, which is now the first copy's.
            state.members[0].0.ring();
            return false;
        }
        if is_alone && state.turn < state.issued {
            state.members[0].1 = Some(state.issued);
            return false;
        }
        self.ticket = take().then_some(state.issued);
        state.issued += u64::from(self.ticket.is_some());
        self.ticket.is_some()
    }

    /// If not, it is woken when it is.
    pub fn has_turn(&self) -> bool {
        let Some(ticket) = self.ticket else { return true };
        let mut state = self.crew.state();
        state.members[self.number].1 = (state.turn < ticket).then_some(ticket);
        state.turn >= ticket
    }

    /// Lets every other copy see that the input has ended.
    pub fn leave(&mut self) {
        self.end_turn();
        let mut state = self.crew.state();
        state.has_ended = true;
        state.members.iter().for_each(|(bell, _)| bell.ring());
    }

    pub fn end_turn(&mut self) {
        let Some(ticket) = self.ticket.take() else { return };
        let mut state = self.crew.state();
        state.turn = state.turn.max(ticket + 1);
        let (turn, members) = (state.turn, state.members.iter_mut());
        let due = |(bell, awaited): &mut (Bell, Option<u64>)| {
            awaited.take_if(|awaited| *awaited <= turn).map(|_| bell.clone())
        };
        let woken: SmallVec<[_; 2]> = members.filter_map(due).collect();
        drop(state);
        woken.iter().for_each(Bell::ring);
    }
}
