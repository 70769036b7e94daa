//! The counts of one point of a curve, and the rates that follow from them.

use serde::{Deserialize, Serialize};

use crate::link::score::Score;

/// The normal distribution's bound for 95%.
const Z: f64 = 1.959_964;
const MOST_FAILED: usize = 20;

/// One variant at one level.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Point {
    /// Its settings, as `KEY=VALUE`; empty if nothing is varied.
    pub variant: String,
    /// The value of the key that is swept.
    pub level: f64,
    /// None without noise.
    #[schema(required)]
    pub snr_db: Option<f64>,
    /// Frames sent.
    pub sent: u64,
    /// Those that came out whole and with a good FCS.
    pub received: u64,
    /// The share of frames lost.
    pub per: f64,
    /// Its 95% interval, by Wilson's method.
    #[schema(value_type = (f64, f64))]
    pub per_interval: [f64; 2],
    /// The share of payload bits that were wrong. Half of those that never came out count as wrong.
    pub ber: f64,
    /// Its 95% interval, from the spread between frames, since wrong bits come in bunches.
    #[schema(value_type = (f64, f64))]
    pub ber_interval: [f64; 2],
    /// The numbers of the first 20 frames that were lost.
    pub failed: Vec<u64>,
    /// Whether it has all its frames or errors.
    pub done: bool,
    /// The keys that are set for other variants, whose block types have them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) left_out: Vec<String>,
    pub(super) bits_per_frame: u64,
    /// The sum over the frames of twice their wrong bits, and of the squares of that.
    wrong_half_bits: u64,
    wrong_half_bits_squared: u128,
}

fn wilson(share: f64, trials: f64) -> [f64; 2] {
    let (middle, scale) = (share + Z * Z / (2.0 * trials), 1.0 + Z * Z / trials);
    let reach = Z * (share * (1.0 - share) / trials + (Z / (2.0 * trials)).powi(2)).sqrt();
    [
        if share > 0.0 { (middle - reach) / scale } else { 0.0 },
        if share < 1.0 { (middle + reach) / scale } else { 1.0 },
    ]
}

impl Point {
    pub(super) fn counts_like(&self, other: &Self) -> bool {
        let counts = |point: &Self| (point.sent, point.received, point.wrong_half_bits);
        counts(self) == counts(other) && self.ber == other.ber
    }

    pub(super) fn lost(&self) -> u64 {
        self.sent.saturating_sub(self.received)
    }

    pub(super) fn count(&mut self, id: u64, score: Score) {
        let wrong = score.wrong_half_bits(self.bits_per_frame);
        (self.sent, self.received) = (self.sent + 1, self.received + score.received);
        self.wrong_half_bits += wrong;
        self.wrong_half_bits_squared += u128::from(wrong).pow(2);
        if score.received == 0 && self.failed.len() < MOST_FAILED {
            self.failed.push(id);
        }
    }

    /// Adds the frames of another shard.
    pub(super) fn absorb(&mut self, other: &Point) {
        self.sent = self.sent.saturating_add(other.sent);
        self.received = self.received.saturating_add(other.received);
        self.wrong_half_bits = self.wrong_half_bits.saturating_add(other.wrong_half_bits);
        self.wrong_half_bits_squared =
            self.wrong_half_bits_squared.saturating_add(other.wrong_half_bits_squared);
        self.failed.extend(&other.failed);
        self.failed.sort_unstable();
        self.failed.truncate(MOST_FAILED);
        self.work_out_rates();
    }

    pub(super) fn work_out_rates(&mut self) {
        if self.sent == 0 {
            (self.per_interval, self.ber_interval) = ([0.0, 1.0], [0.0, 1.0]);
            return;
        }
        let (frames, half_bits) = (self.sent as f64, 2.0 * self.bits_per_frame.max(1) as f64);
        self.per = self.lost() as f64 / frames;
        self.per_interval = wilson(self.per, frames);
        self.ber = self.wrong_half_bits as f64 / half_bits / frames;
        let variance =
            self.wrong_half_bits_squared as f64 / half_bits.powi(2) / frames - self.ber.powi(2);
        // As many independent bits as would give this spread, and no more than there were.
        let independent = (self.ber * (1.0 - self.ber) / variance).min(half_bits / 2.0);
        self.ber_interval =
            wilson(self.ber, frames * if variance > 1e-18 { independent.max(1.0) } else { 1.0 });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Newcombe, "Two-sided confidence intervals for the single proportion" (1998), table II.
    #[test]
    fn the_intervals_are_wilsons() {
        for (lost, sent, low, high) in [
            (81.0, 263.0, 0.2553, 0.3662),
            (15.0, 148.0, 0.0624, 0.1605),
            (0.0, 20.0, 0.0, 0.1611),
            (1.0, 29.0, 0.0061, 0.1718),
        ] {
            let interval = wilson(lost / sent, sent);
            assert!(
                (interval[0] - low).abs() < 1e-4 && (interval[1] - high).abs() < 1e-4,
                "{interval:?}"
            );
        }
    }
}
