//! Whoever wants to see the frames that a block finds or rejects.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::data::Frame;

/// Is given a frame, and the reason if it was rejected.
type Tell = Box<dyn Fn(&Frame, Option<&'static str>) + Send + Sync>;

/// Shared by a block and its monitor, through which it is appointed.
#[derive(Clone, Default)]
pub(crate) struct Witness(Arc<OnceLock<Tell>>);

impl fmt::Debug for Witness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Witness").field(&self.is_present()).finish()
    }
}

impl Witness {
    /// False if there is one already.
    pub fn appoint(&self, tell: Tell) -> bool {
        self.0.set(tell).is_ok()
    }

    pub fn is_present(&self) -> bool {
        self.0.get().is_some()
    }

    pub fn found(&self, frame: &Frame) {
        if let Some(tell) = self.0.get() {
            tell(frame, None);
        }
    }

    /// A rejection without a reason ends the graph, and is no news here.
    pub fn rejected(&self, frame: &Frame, reason: Option<&'static str>) {
        if let (Some(tell), Some(_)) = (self.0.get(), reason) {
            tell(frame, reason);
        }
    }
}
