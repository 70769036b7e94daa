//! The mean power of a frame.

use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let meter = BlockType::new(
        "power_meter",
        "Sets `power_dbfs` to the frame's mean power, with a magnitude of 1 as 0 dB",
    )
    .param(count("length", "Samples to measure and keep; all if left out").optional())
    .param(count("guard", "Samples at the end that are kept but not measured").default(0))
    .stage(|config: &Config| {
        Ok(Meter {
            length: config.optional_per_frame("length")?,
            guard: config.per_frame("guard")?,
        })
    });
    vec![meter]
}

struct Meter {
    length: Option<PerFrame<usize>>,
    guard: PerFrame<usize>,
}

vectorised! {
    fn energy(samples: &[Complex32]) -> f64 {
        samples.chunks(4096).map(|samples| f64::from(dsp::energy(samples))).sum()
    }
}

impl Stage for Meter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let length = self
            .length
            .as_ref()
            .map_or(Ok(input.len()), |length| length.get(frame, input.len()))?;
        let kept = input.get(..length).ok_or(Reject::new("too_short"))?;
        let measured = &kept[..length.saturating_sub(self.guard.get(frame, input.len())?)];
        frame.set("power_dbfs", dsp::decibels(energy(measured) / measured.len().max(1) as f64));
        frame.pass_on(0..length);
        Ok(())
    }
}
