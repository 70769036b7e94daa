//! The frames that wait for a stage that wants to see several at once.

use std::time::Instant;

use crate::block::Body;

pub(super) struct Batch {
    pub size: usize,
    /// The frames that have been gathered, and when the latest came. There are none once it is shown.
    pub frames: usize,
    pub latest: Instant,
}

impl Batch {
    pub fn of(body: &Body) -> Option<Self> {
        let Body::Stage(stage) = body else { return None };
        let size = stage.frames_at_once();
        (size > 1).then(|| Self { size, frames: 0, latest: Instant::now() })
    }

    pub fn is_waiting(&self) -> bool {
        self.frames > 0
    }
}
