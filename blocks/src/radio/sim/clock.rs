//! The pace of the simulated radio's streams. Neither runs ahead of the clock; if the computer is too
//! slow, the air waits, so that samples are lost only on demand.

use std::time::{Duration, Instant};

use super::Sim;
use crate::prelude::*;

pub type Result<T> = std::result::Result<T, seify::Error>;

pub struct Clock {
    due: Instant,
    /// Samples so far.
    pub count: u64,
}

impl Clock {
    pub fn new() -> Self {
        Self { due: Instant::now(), count: 0 }
    }

    /// When the samples so far will have passed.
    pub fn due(&self) -> Instant {
        self.due
    }

    /// Waits until up to `wanted` samples are at most `queue` ahead of the clock, and returns how many those are.
    pub fn advance(&mut self, sim: &Sim, wanted: usize, queue: usize) -> Result<usize> {
        let mut state = sim.state();
        state.is_unplugged |= self.count >= sim.options.disconnect_after;
        if state.is_unplugged {
            return Err(seify::Error::DeviceDisconnected);
        }
        let pace = state.sample_rate.min(state.pace);
        drop(state);
        let count = wanted
            .min(sim.options.profile.transfer)
            .min((pace / 20.0) as usize)
            .min((sim.options.disconnect_after - self.count).min(1 << 30) as usize);
        // A little lateness is made up for, as a real radio's buffers would.
        let earliest = Instant::now().checked_sub(Duration::from_millis(50)).unwrap_or(self.due);
        (self.due, self.count) = (
            self.due.max(earliest) + Duration::from_secs_f64(count as f64 / pace),
            self.count + count as u64,
        );
        let ahead = self.due.saturating_duration_since(Instant::now());
        std::thread::sleep(ahead.saturating_sub(Duration::from_secs_f64(queue as f64 / pace)));
        Ok(count)
    }
}

pub fn clipped(sample: Complex32) -> Complex32 {
    Complex32::new(sample.re.clamp(-1.0, 1.0), sample.im.clamp(-1.0, 1.0))
}
