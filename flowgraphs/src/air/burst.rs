//! What is on the air, and the oscillators that it is sent and heard by.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use phyflow_blocks::uniform;
use phyflow_runtime::{Complex32, Error};

use crate::Phy;

/// Two times that differ by less are the same, and differ only by rounding.
pub(super) fn slack(time: f64) -> f64 {
    1e-11 + 1e-15 * time.abs()
}

pub(super) fn overlaps(a: &Range<f64>, b: &Range<f64>) -> bool {
    a.start + slack(a.start) < b.end && b.start + slack(b.start) < a.end
}

/// The number from which the channel's blocks draw for what has this name.
pub(super) fn realisation(name: &str) -> u64 {
    (uniform(0, name) * (1u64 << 53) as f64) as u64
}

/// A node's oscillator. It runs from time 0 on, whether the node sends or not.
#[derive(Clone, Copy)]
pub(super) struct Oscillator {
    pub ppm: f64,
    pub cfo_hz: f64,
    /// At time 0: of the carrier in turns, and of the sample clock in samples.
    pub phase: f64,
    pub sample_phase: f64,
}

/// A PHY's carrier and sample rate, as an oscillator makes them.
#[derive(Clone, Copy)]
pub(super) struct Tuner {
    pub oscillator: Oscillator,
    /// Both are nominal.
    pub frequency: f64,
    pub sample_rate: f64,
    /// The silence in which the PHY's receiver settles, or finishes a frame, in seconds.
    pub gap: f64,
}

impl Tuner {
    pub fn new(phy: &Phy, oscillator: Oscillator) -> Result<Self, Error> {
        let (frequency, sample_rate) = (phy.value("frequency", 0.0)?, phy.sample_rate());
        Ok(Self {
            oscillator,
            frequency,
            sample_rate,
            gap: phy.value("gap", 1000.0)? / sample_rate,
        })
    }

    pub fn pace(&self) -> f64 {
        1.0 + 1e-6 * self.oscillator.ppm
    }

    pub fn carrier(&self) -> f64 {
        self.frequency * self.pace() + self.oscillator.cfo_hz
    }

    /// Which of its samples lies at `time`.
    pub fn position(&self, time: f64) -> f64 {
        time * self.sample_rate * self.pace() - self.oscillator.sample_phase
    }

    /// The first sample at or after `time`.
    pub fn sample_at(&self, time: f64) -> i64 {
        self.position(time).ceil() as i64
    }

    pub fn time_of(&self, sample: i64) -> f64 {
        (sample as f64 + self.oscillator.sample_phase) / (self.sample_rate * self.pace())
    }

    /// Whether the bands that the two simulate meet.
    pub fn reaches(&self, other: &Self) -> bool {
        (self.frequency - other.frequency).abs() < (self.sample_rate + other.sample_rate) / 2.0
    }
}

/// A burst as it leaves its sender's antennas.
pub(super) struct Burst {
    pub id: u64,
    pub sender: Arc<str>,
    pub time: Range<f64>,
    /// Under the settings that it was sent with.
    pub phy: Phy,
    pub tuner: Tuner,
    pub power_db: f64,
    pub lanes: usize,
    pub samples: Vec<Complex32>,
    /// Each with whether any node has received it. A sounding frame has none.
    pub payloads: Vec<(Vec<u8>, AtomicBool)>,
    pub fcs_octets: usize,
    /// Octets that all frames of an aggregate take from the first.
    pub shared_octets: usize,
}

impl Burst {
    /// Whether `psdu` is its frame with this number.
    pub fn holds(&self, subframe: usize, psdu: &[u8]) -> bool {
        self.payloads.get(subframe).is_some_and(|(payload, _)| {
            let own = if subframe == 0 { 0 } else { self.shared_octets.min(payload.len()) };
            psdu.len() == payload.len() + self.fcs_octets
                && psdu[own..].starts_with(&payload[own..])
        })
    }
}
