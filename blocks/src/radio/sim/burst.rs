//! A burst on the simulated air, as the channel has left it.

use phyflow_runtime::{Graph, Registry};

use crate::prelude::*;

/// The most samples of one, at all antennas together.
pub const MOST_SAMPLES: usize = 1 << 26;

#[derive(Clone, Debug, PartialEq)]
pub struct Burst {
    /// The time of its first sample, in seconds.
    pub start: f64,
    /// In Hz.
    pub rate: f64,
    pub frequency: f64,
    pub lanes: usize,
    /// At one antenna after another. There is at least one at each.
    pub samples: Vec<Complex32>,
}

impl Burst {
    pub fn length(&self) -> usize {
        self.samples.len() / self.lanes
    }

    pub fn end(&self) -> f64 {
        self.start + self.length() as f64 / self.rate
    }

    pub fn lanes(&self) -> impl Iterator<Item = &[Complex32]> {
        self.samples.chunks_exact(self.length())
    }

    /// As a radio with another sample rate takes it.
    pub fn at_rate(self, rate: f64) -> Result<Self, Error> {
        if rate == self.rate {
            return Ok(self);
        }
        let mut registry = Registry::new();
        crate::filter::block_types().into_iter().for_each(|each| _ = registry.add(each));
        let params = [
            ("input_rate", self.rate.into()),
            ("output_rate", rate.into()),
            ("passband", (0.85 * rate.min(self.rate)).into()),
        ];
        let mut frame = Frame::default();
        frame.set_lanes(self.lanes);
        let graph = Graph::from_frames::<Samples>([(frame, self.samples)])
            .then(registry.block("air", "resampler", &params)?)?;
        let (mut frames, _) = graph.with_frame_limit(MOST_SAMPLES).collect::<Samples>()?;
        let resampled = frames.pop().filter(|(_, samples)| !samples.is_empty());
        let (_, samples) = resampled
            .ok_or_else(|| Error::new("a burst is too long or too short for the other's rate"))?;
        Ok(Self { rate, samples, ..self })
    }
}
