//! Stand-ins for detection and estimation that read the truth off a simulated burst. They give the
//! baseline that a real receiver is measured against.

use crate::dsp::{self, cis_turns};
use crate::ofdm::tones::Tones;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new(
            "ideal_detector",
            "Marks a simulated burst at its `arrival`, and hands on its `paths` and `noise_power`",
        )
        .param(
            Param::integer("delay", "From the burst's first sample to the frame's")
                .range(0, 1 << 20)
                .unit("samples")
                .default(0),
        )
        .stream(|config: &Config| {
            Ok(Detector { delay: config.get("delay")?, mark: Frame::default() })
        }),
        BlockType::new(
            "ideal_estimator",
            "Takes the place of `estimator`, with the true channel and noise",
        )
        .params(Tones::params())
        .param(Param::integer("repeats", "Training symbols to drop").range(1, 64).default(1))
        .param(
            Param::integer("guard", "The data symbols' prefix").range(1, 1 << 15).unit("samples"),
        )
        .stage(|config: &Config| {
            Ok(ToneEstimator {
                tones: Tones::new(config)?,
                repeats: config.get("repeats")?,
                guard: config.get("guard")?,
            })
        }),
        BlockType::new(
            "ideal_path_estimator",
            "Takes the place of `path_estimator`, with the true paths and noise",
        )
        .param(
            Param::integer("samples_per_symbol", "Of the matched filter before it").range(1, 256),
        )
        .param(
            Param::complex("turn", "A constant factor that the transmitter puts on every point")
                .default(1),
        )
        .stage(|config: &Config| {
            Ok(PathEstimator(config.get("samples_per_symbol")?, config.get("turn")?))
        }),
    ]
}

struct Detector {
    delay: u64,
    mark: Frame,
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, burst: &mut Frame) -> Outcome {
        let arrival: u64 = burst
            .get("arrival")
            .ok_or_else(|| Error::new("the ideal receiver works only on a simulated link"))?;
        let paths =
            burst.field("paths").cloned().unwrap_or(Value::Samples([Complex32::ONE].into()));
        let known = Frame::default()
            .with("sample", arrival + self.delay)
            .with("cfo_hz", 0.0)
            .with("clock_ppm", 0.0);
        self.mark = known
            .with("paths", paths)
            .with("noise_power", burst.get("noise_power").unwrap_or(0.0f32).max(1e-6));
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        output.items().extend_from_slice(input.items());
        output.mark(input.end().saturating_sub(1), self.mark.clone());
        input.release_all();
        Ok(())
    }
}

fn truth(frame: &Frame) -> Result<(Vec<Complex32>, f32), Error> {
    Ok((frame.require("paths")?.to()?, frame.require("noise_power")?.to()?))
}

struct ToneEstimator {
    tones: Tones,
    repeats: usize,
    guard: usize,
}

impl Stage for ToneEstimator {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let ((paths, noise), size) = (truth(frame)?, self.tones.size as f32);
        let response = |&tone: &i32| {
            paths
                .iter()
                .zip(0..)
                .map(|(gain, delay): (_, i32)| {
                    gain * cis_turns(-(tone as f32) * delay as f32 / size)
                })
                .sum()
        };
        frame.set("channel", Value::Samples(self.tones.numbers.iter().map(response).collect()));
        frame.set("noise", noise * self.tones.count() as f32 / size);
        frame.set("advance", (self.guard + 1).saturating_sub(paths.len()) / 2);
        output.extend_from_slice(
            input.get(self.repeats * self.tones.count()..).ok_or(Reject::new("too_short"))?,
        );
        Ok(())
    }
}

struct PathEstimator(f32, Complex32);

impl Stage for PathEstimator {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (mut paths, noise) = truth(frame)?;
        paths.iter_mut().for_each(|gain| *gain *= self.1);
        frame.set("snr_db", dsp::decibels((dsp::energy(&paths) / noise * self.0).into()));
        frame.set(
            "channel",
            Value::Samples(
                [vec![Complex32::ZERO; paths.len().saturating_sub(1)], paths].concat().into(),
            ),
        );
        frame.set("noise", noise / self.0);
        output.extend_from_slice(input);
        Ok(())
    }
}
