//! Wakes the FutureSDR block that a driver runs in, and tells whether the driver waits for that.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};

use futuresdr::runtime::dev::BlockInbox;

const AWAKE: u64 = 0;
const ENDED: u64 = u64::MAX;

#[derive(Default)]
struct Shared {
    inbox: OnceLock<BlockInbox>,
    rings: AtomicU64,
    /// The number of the ring that the driver waits for, or one of the two states.
    awaited: AtomicU64,
}

#[derive(Clone, Default)]
pub(super) struct Bell(Arc<Shared>);

impl std::fmt::Debug for Bell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bell").field("rings", &self.0.rings).finish_non_exhaustive()
    }
}

impl Bell {
    pub fn hang(&self, inbox: BlockInbox) {
        self.0.inbox.set(inbox).ok();
    }

    pub fn ring(&self) {
        self.0.rings.fetch_add(1, SeqCst);
        self.0.inbox.get().into_iter().for_each(BlockInbox::notify);
    }

    /// Notes that the driver looks for work, and returns the rings so far.
    pub fn get_up(&self) -> u64 {
        self.0.awaited.store(AWAKE, SeqCst);
        self.0.rings.load(SeqCst)
    }

    /// Notes that it has found none since so many rings, and that only another can bring some.
    pub fn lie_down(&self, rings: u64) {
        self.0.awaited.store(rings + 1, SeqCst);
    }

    pub fn retire(&self) {
        self.0.awaited.store(ENDED, SeqCst);
    }

    /// The rings so far, if the driver sleeps or has ended.
    pub fn asleep_after(&self) -> Option<u64> {
        let (awaited, rings) = (self.0.awaited.load(SeqCst), self.0.rings.load(SeqCst));
        (awaited > rings).then_some(rings)
    }
}
