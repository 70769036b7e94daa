//! The frames that wait for a stage that wants to see several at once.

use std::collections::VecDeque;
use std::time::Instant;

use super::parcel::Piece;
use crate::block::Body;
use crate::data::Items;

pub(super) struct Batch {
    pub size: usize,
    pub held: VecDeque<(Piece, Option<Items>)>,
    pub frames: usize,
    pub latest: Instant,
    /// Whether the stage has been shown the frames held.
    pub is_shown: bool,
}

impl Batch {
    pub fn of(body: &Body) -> Option<Self> {
        let Body::Stage(stage) = body else { return None };
        let size = stage.frames_at_once();
        (size > 1).then(|| Self {
            size,
            held: VecDeque::new(),
            frames: 0,
            latest: Instant::now(),
            is_shown: false,
        })
    }

    pub fn is_waiting(&self) -> bool {
        !self.held.is_empty()
    }
}
