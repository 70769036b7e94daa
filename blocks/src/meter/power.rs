//! The mean power of a frame.

use crate::dsp::{self, vectorised};
use crate::filter::fir::{Pulse, SHAPES};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let meter = BlockType::new(
        "power_meter",
        "Sets `power_dbfs` to the frame's mean power, with a magnitude of 1 as 0 dB",
    )
    .also_called(&["rssi"])
    .sets([field::POWER_DBFS])
    .takes_all_lanes()
    .param(count("length", "Samples to measure and keep; all if left out").optional())
    .param(count("guard", "Samples at the end that are kept but not measured").default(0))
    .params(Pulse::params().map(|param| {
        match param.name() {
            "shape" => Param::text(
                "shape",
                "The pulse of a `matched_filter` before it, whose gain it takes off",
            )
            .choices(SHAPES)
            .optional(),
            "samples_per_symbol" => param.optional(),
            _ => param,
        }
    }))
    .stage(|config: &Config| {
        let pulse = config.optional::<String>("shape")?.map(|_| Pulse::new(config)).transpose()?;
        Ok(Meter {
            filter_gain: pulse.map_or(1.0, |pulse| pulse.power_gain()),
            length: config.optional_per_frame("length")?,
            guard: config.per_frame("guard")?,
        })
    });
    vec![meter]
}

struct Meter {
    filter_gain: f64,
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
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let items = input.len() / frame.lanes();
        let length = self.length.as_ref().map_or(Ok(items), |length| length.get(frame, items))?;
        if length > items {
            return Err(Reject::new("too_short"));
        }
        let (lanes, measured) = (
            input.chunks_exact(items.max(1)),
            length.saturating_sub(self.guard.get(frame, items)?),
        );
        let total: f64 = lanes.clone().map(|lane| energy(&lane[..measured])).sum();
        frame.set(
            "power_dbfs",
            dsp::decibels(total / (measured * frame.lanes()).max(1) as f64 / self.filter_gain),
        );
        if frame.lanes() == 1 || length == items {
            frame.pass_on(0..length * frame.lanes());
        } else {
            lanes.for_each(|lane| output.extend_from_slice(&lane[..length]));
        }
        Ok(())
    }
}
