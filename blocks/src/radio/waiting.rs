//! How long to wait for a radio. No driver is asked to wait for ever.

use std::time::Duration;

/// The waits that suit one stream.
#[derive(Clone, Copy, Default)]
pub struct Waiting {
    /// How long one transfer lasts on the air.
    transfer: Duration,
}

impl Waiting {
    pub fn of(transfer_samples: usize, sample_rate: f64) -> Self {
        Self {
            transfer: Duration::from_secs_f64((transfer_samples as f64 / sample_rate).min(60.0)),
        }
    }

    /// For one read or write, which may have to wait for a transfer that has only just begun.
    pub fn timeout_us(self) -> i64 {
        (Duration::from_millis(100) + 2 * self.transfer).as_micros() as i64
    }

    /// A radio that moves no sample for this long has gone.
    pub fn patience(self) -> Duration {
        Duration::from_secs(5).max(10 * self.transfer)
    }
}
