//! Word from a later block to an earlier one that a frame was good.
//!
//! It counts only within one segment, where a frame is through before the next begins. So results do
//! not depend on the threads.

use std::sync::{Arc, OnceLock};

/// Tells, once a frame is through, whether a later block has found it good.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Receipt(Arc<OnceLock<bool>>);

impl Receipt {
    /// Whether the frame was [acknowledged](crate::Frame::acknowledge) in time.
    pub fn is_good(&self) -> bool {
        self.0.get() == Some(&true)
    }

    pub(super) fn is_settled(&self) -> bool {
        self.0.get().is_some()
    }

    /// The first word counts, and is returned.
    pub(super) fn settle(&self, is_good: bool) -> bool {
        *self.0.get_or_init(|| is_good)
    }
}
