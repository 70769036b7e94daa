//! What travels between two drivers. Items go as views, and are not copied.

use crate::data::{Frame, Items, Lanes, Mark, Slice, View};
use crate::instance::Absence;

#[derive(Clone)]
pub(super) enum Piece {
    Frame(Frame, View),
    Plain(Lanes),
    /// It comes before the item that it marks.
    Mark(Mark),
    /// Stands for a frame that does not come, to keep a join in step.
    Dropped(Absence),
    /// Ends the input as `End` does, but the graph runs on, and what follows is a new round.
    Break,
    End,
}

impl Piece {
    /// `items` hold the lanes one after another.
    pub fn plain(items: &View, lanes: usize) -> Self {
        let length = items.len() / lanes;
        Self::Plain((0..lanes).map(|lane| items.part(lane * length..(lane + 1) * length)).collect())
    }

    /// The room that it takes on a wire, in bytes.
    pub fn load(&self) -> usize {
        const LEAST: usize = 2048;
        LEAST.max(match self {
            Self::Frame(_, items) => items.slice().bytes(),
            Self::Plain(lanes) => lanes[0].slice().bytes(),
            _ => 0,
        })
    }

    pub fn ends_input(&self) -> bool {
        matches!(self, Self::Break | Self::End)
    }

    /// Shows its items as a sink takes them. Lanes that lie apart are copied to `room`.
    pub fn show<E>(
        &self,
        room: &mut Option<Items>,
        take: impl FnOnce(Option<&Frame>, Slice) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Frame(frame, items) => take(Some(frame), items.slice()),
            Self::Plain(lanes) if lanes.len() == 1 => take(None, lanes[0].slice()),
            Self::Plain(lanes) => {
                take(Some(&Frame::stretch(lanes.len())), View::in_a_row(lanes, room))
            }
            _ => Ok(()),
        }
    }
}
