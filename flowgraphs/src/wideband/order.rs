//! Puts the frames of several receivers in time order, and leaves out those heard twice.

use std::collections::VecDeque;

use phyflow_runtime::{Error, Frame};

use crate::Phy;

/// A copy of a frame that is this much weaker has leaked in from another channel.
const LEAKAGE_DB: f64 = 30.0;

pub(crate) struct Heard {
    pub frame: Frame,
    pub psdu: Vec<u8>,
    pub receiver: usize,
    pub start: u64,
    pub span: u64,
    /// Of the signal as measured, in Hz from the samples' centre.
    pub centre: f64,
    pub width: f64,
    mistuning: f64,
    pub power_db: f64,
}

impl Heard {
    pub fn new(
        frame: &Frame,
        psdu: &[u8],
        receiver: usize,
        phy: &Phy,
        offset: f64,
    ) -> Result<Self, Error> {
        let mistuning = frame.get("cfo_hz").unwrap_or(0.0);
        Ok(Self {
            frame: frame
                .clone()
                .with("phy", phy.definition().name())
                .with("offset_hz", offset)
                .with("receiver_index", receiver),
            psdu: psdu.to_vec(),
            receiver,
            start: frame.get("sample").unwrap_or(0),
            span: frame.get("span").unwrap_or(0),
            centre: offset + mistuning,
            width: phy.occupied_bandwidth()?,
            mistuning: f64::abs(mistuning),
            power_db: frame.get("power_dbfs").unwrap_or(0.0),
        })
    }

    /// Two channels may carry the same octets at the same time, so those alone do not tell.
    fn is_same_as(&self, other: &Self) -> bool {
        let shares_band = (self.centre - other.centre).abs() < self.width.max(other.width) / 2.0;
        self.receiver != other.receiver
            && self.psdu == other.psdu
            && (shares_band || (self.power_db - other.power_db).abs() > LEAKAGE_DB)
    }

    fn is_better_than(&self, other: &Self) -> bool {
        match self.power_db - other.power_db {
            lead if lead.abs() > 6.0 => lead > 0.0,
            // Receivers at one offset measure nearly the same, and then the first one named wins.
            _ if (self.mistuning - other.mistuning).abs() < self.width / 200.0 => {
                self.receiver < other.receiver
            }
            _ => self.mistuning < other.mistuning,
        }
    }
}

#[derive(Default)]
pub(crate) struct Queue {
    waiting: VecDeque<Heard>,
    pub duplicates: u64,
}

impl Queue {
    pub fn add(&mut self, new: Heard) {
        let reach = new.span / 4;
        let first = self.waiting.partition_point(|old| old.start + reach < new.start);
        let mut near = self.waiting.range(first..).take_while(|old| old.start <= new.start + reach);
        if let Some(twin) = near.position(|old| old.is_same_as(&new)).map(|place| first + place) {
            self.duplicates += 1;
            if !new.is_better_than(&self.waiting[twin]) {
                return;
            }
            self.waiting.remove(twin);
        }
        let place = self
            .waiting
            .partition_point(|old| (old.start, old.receiver) <= (new.start, new.receiver));
        self.waiting.insert(place, new);
    }

    pub fn take_before(&mut self, sample: u64) -> impl Iterator<Item = Heard> {
        self.waiting.drain(..self.waiting.partition_point(|heard| heard.start < sample))
    }
}

impl Phy {
    /// The most seconds from a frame's start until it, and any copy of it, has come out of a receiver.
    pub(super) fn longest_delay(&self) -> f64 {
        let definition = self.definition();
        let limit = definition.settings().frame_limit() as f64 / self.sample_rate();
        let airtime = |mode: Frame| {
            let frame = mode.with("length", self.max_length().ok()?);
            definition.value::<f64>("airtime_us", &frame).ok()?.map(|time| time / 1e6)
        };
        let modes = definition.modes().into_iter().map(|keys| {
            keys.iter().fold(Frame::default(), |frame, (key, value)| frame.with(key, value.clone()))
        });
        let longest = modes.chain([Frame::default()]).filter_map(airtime).reduce(f64::max);
        // Filters and detectors hold samples too, and the settings may name a lower limit of length.
        longest.map_or(limit, |longest| (2.0 * longest).min(1.25 * limit))
            + 20.0 * self.gap_seconds().unwrap_or(0.0)
            + 0.01
    }
}
