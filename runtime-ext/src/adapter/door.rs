//! A source that a program feeds while the graph runs.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use super::piece::Piece;
use super::scheduler::waiting_for_a_graph;
use super::wire::Wire;
use crate::data::{Buffers, Frame, PortType, Slice};

/// The program's end of a [`Graph::door`](crate::Graph::door).
#[derive(Clone)]
#[doc(hidden)]
pub struct Door {
    pub(crate) wire: Wire,
    supplies: Arc<Mutex<(Buffers, Vec<Piece>)>>,
}

impl Door {
    pub(crate) fn new(port: PortType) -> Self {
        Self {
            wire: Wire::awaiting_a_reader(),
            supplies: Arc::new(Mutex::new((Buffers::new(port), Vec::new()))),
        }
    }

    /// Hands over a frame, or a stretch of a plain stream as a [`Sink`](crate::Sink) would get it. False
    /// if there was no room within `patience`. Once the graph has ended, all is taken and dropped.
    pub fn offer(&self, frame: Option<&Frame>, items: Slice, patience: Duration) -> bool {
        if !waiting_for_a_graph(|| self.wire.wait_for_room(patience)) {
            return false;
        }
        let (buffers, pieces) = &mut *self.supplies.lock().unwrap_or_else(PoisonError::into_inner);
        let (items, lanes) = (buffers.copy_of(items), frame.map_or(1, Frame::lanes));
        match frame.filter(|frame| !frame.is_stretch) {
            Some(frame) => pieces.push(Piece::Frame(frame.clone(), items)),
            None => pieces.extend((items.len() >= lanes).then(|| Piece::plain(&items, lanes))),
        }
        self.wire.force(pieces);
        true
    }

    /// Ends the input for good.
    pub fn close(&self) {
        self.wire.force(&mut vec![Piece::End]);
    }

    pub(crate) fn end_round(&self) {
        self.wire.force(&mut vec![Piece::Break]);
    }

    /// Whether all that was offered has gone into the graph within `patience`.
    pub(crate) fn wait_until_spent(&self, patience: Duration) -> bool {
        self.wire.backlog().wait_until_empty(patience)
    }
}
