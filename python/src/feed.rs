//! A source of what Python hands it.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use phyflow::{
    Bits, Error, Flow, Frame, Graph, ItemType, Items, Octets, Output, PortType, Reals, Samples,
    Slice, SoftBits, Source, Storable,
};

use crate::job::{GLANCE, lock};

/// So many pieces may wait for the source.
const DEPTH: usize = 8;

#[derive(Default)]
struct State {
    waiting: VecDeque<(Option<Frame>, Items)>,
    /// Emptied, to be filled again.
    spare: Vec<Items>,
    /// Whether the source has passed on all that it has taken.
    is_idle: bool,
    is_closed: bool,
    has_left: bool,
}

#[derive(Default)]
pub struct Feed {
    state: Mutex<State>,
    changed: Condvar,
}

impl Feed {
    pub fn source(self: &Arc<Self>, port: PortType, is_framed: bool) -> Graph {
        fn of<T: ItemType>(feed: Arc<Feed>, is_framed: bool) -> Graph {
            match is_framed {
                true => Graph::source("source", Fed::<T, true>(feed, PhantomData)),
                false => Graph::source("source", Fed::<T, false>(feed, PhantomData)),
            }
        }
        let of = match port {
            PortType::Octets => of::<Octets>,
            PortType::Bits => of::<Bits>,
            PortType::SoftBits => of::<SoftBits>,
            PortType::Reals => of::<Reals>,
            _ => of::<Samples>,
        };
        of(self.clone(), is_framed)
    }

    /// False if there was no room within a [`GLANCE`]. Once the graph has ended, all is taken and dropped.
    pub fn offer(&self, frame: Option<&Frame>, items: Slice) -> bool {
        let is_full = |state: &mut State| state.waiting.len() >= DEPTH && !state.has_left;
        let (mut state, waited) = self
            .changed
            .wait_timeout_while(lock(&self.state), GLANCE, is_full)
            .unwrap_or_else(PoisonError::into_inner);
        if waited.timed_out() || state.has_left {
            return state.has_left;
        }
        let spare = state.spare.pop();
        drop(state);
        let copy = spare.map_or_else(
            || items.to_items(),
            |mut spare| {
                spare.extend(items);
                spare
            },
        );
        lock(&self.state).waiting.push_back((frame.cloned(), copy));
        self.changed.notify_all();
        true
    }

    pub fn is_spent(&self) -> bool {
        let state = lock(&self.state);
        state.is_idle && state.waiting.is_empty()
    }

    pub fn has_left(&self) -> bool {
        lock(&self.state).has_left
    }

    pub fn close(&self) {
        lock(&self.state).is_closed = true;
        self.changed.notify_all();
    }
}

struct Fed<T, const FRAMED: bool>(Arc<Feed>, PhantomData<T>);

impl<T, const FRAMED: bool> Drop for Fed<T, FRAMED> {
    fn drop(&mut self) {
        lock(&self.0.state).has_left = true;
        self.0.changed.notify_all();
    }
}

impl<T: ItemType, const FRAMED: bool> Source for Fed<T, FRAMED> {
    type Out = T;
    const FRAMED: bool = FRAMED;

    fn produce(&mut self, output: &mut Output<T::Item>) -> Result<Flow, Error> {
        let mut state = lock(&self.0.state);
        state.is_idle = true;
        let is_empty = |state: &mut State| state.waiting.is_empty() && !state.is_closed;
        let (mut state, _) = self
            .0
            .changed
            .wait_timeout_while(state, GLANCE, is_empty)
            .unwrap_or_else(PoisonError::into_inner);
        let Some((frame, mut items)) = state.waiting.pop_front() else {
            return Ok(if state.is_closed { Flow::End } else { Flow::More });
        };
        state.is_idle = false;
        drop(state);
        self.0.changed.notify_all();
        let own: &mut Vec<T::Item> = Storable::vec(&mut items);
        match frame {
            Some(frame) => output.numbered_frame(frame, own),
            None if output.items().is_empty() => std::mem::swap(output.items(), own),
            None => output.items().extend_from_slice(own),
        }
        own.clear();
        lock(&self.0.state).spare.push(items);
        Ok(Flow::More)
    }
}
