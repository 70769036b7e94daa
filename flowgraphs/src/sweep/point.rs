//! The counts of one point of a curve, and the rates that follow from them.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use super::episodes::Played;
use crate::link::score::Score;
use crate::metric::interval::wilson;
use crate::metric::{Averaging, Metric, Reading};

const MOST_FAILED: usize = 20;

/// One variant at one level.
#[derive(Clone, Debug, Default, Serialize, Deserialize, utoipa::ToSchema)]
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
    /// The share of frames lost. NaN, which JSON writes as null, after episodes that sent none.
    #[serde(deserialize_with = "rate")]
    pub per: f64,
    /// Its 95% interval, by Wilson's method.
    #[schema(value_type = (f64, f64))]
    pub per_interval: [f64; 2],
    /// The share of payload bits that were wrong. Half of those that never came out count as wrong.
    /// Episodes do not count it, so for them it is NaN.
    #[serde(deserialize_with = "rate")]
    pub ber: f64,
    /// Its 95% interval, from the spread between frames, since wrong bits come in bunches.
    #[schema(value_type = (f64, f64))]
    pub ber_interval: [f64; 2],
    /// Each metric by its name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub metrics: BTreeMap<String, Metric>,
    /// Those that it has run; none unless the sweep is of a program.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub episodes: Option<u64>,
    /// The share of each episode's frames that were lost.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    losses: Option<Metric>,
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

fn rate<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Option::deserialize(from).map(|rate| rate.unwrap_or(f64::NAN))
}

/// By what a file would hold, so that a rate which is not known equals itself.
impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        serde_json::to_string(self).ok() == serde_json::to_string(other).ok()
    }
}

impl Point {
    /// Its frames, or its episodes.
    pub(super) fn steps(&self) -> u64 {
        self.episodes.unwrap_or(self.sent)
    }

    /// Whether it has counted a frame or an episode.
    #[doc(hidden)]
    pub fn has_begun(&self) -> bool {
        self.steps() > 0
    }

    pub(super) fn count_episode(&mut self, Played { counts: (sent, received), values }: Played) {
        let lost = sent.saturating_sub(received);
        (self.sent, self.received) = (self.sent + sent, self.received + (sent - lost));
        self.episodes = Some(self.steps() + 1);
        let losses = self.losses.get_or_insert_with(|| Metric::new(Averaging::Share, ""));
        losses.add(Reading::new(lost as f64, sent as f64));
        for (name, value) in values {
            let metric = self.metrics.entry(name).or_insert_with_key(|name| Metric::named(name));
            metric.add(metric.averaging().reading(&[value]));
        }
    }

    pub(super) fn counts_like(&self, other: &Self) -> bool {
        let counts = |point: &Self| (point.sent, point.received, point.wrong_half_bits);
        counts(self) == counts(other) && self.ber == other.ber && self.metrics == other.metrics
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
        self.episodes = self.episodes.map(|own| own.saturating_add(other.steps()));
        for (name, metric) in &other.metrics {
            self.metrics
                .entry(name.clone())
                .and_modify(|own| own.absorb(metric))
                .or_insert_with(|| metric.clone());
        }
        match (&mut self.losses, &other.losses) {
            (Some(own), Some(more)) => own.absorb(more),
            (own @ None, more) => own.clone_from(more),
            _ => {}
        }
        self.failed.extend(&other.failed);
        self.failed.sort_unstable();
        self.failed.truncate(MOST_FAILED);
        self.work_out_rates();
    }

    pub(super) fn work_out_rates(&mut self) {
        self.metrics.values_mut().chain(&mut self.losses).for_each(Metric::work_out);
        if self.episodes.is_some() {
            // The frames of one episode share its fades, so the interval follows from the spread between episodes.
            let (per, interval) =
                self.losses.as_ref().map_or((None, None), |own| (own.mean, own.interval));
            (self.per, self.per_interval) =
                (per.unwrap_or(f64::NAN), interval.unwrap_or([0.0, 1.0]));
            (self.ber, self.ber_interval) = (f64::NAN, [0.0, 1.0]);
            return;
        }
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
