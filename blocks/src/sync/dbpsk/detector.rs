//! Despreads all of a stream that has a whole number of samples in each chip.

use super::watch::{Watch, declared};
use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_type() -> BlockType {
    let detector = BlockType::new(
        "dbpsk_detector",
        "Marks spread, scrambled DBPSK that ends in a known pattern; sets `sample`, `cfo_hz`, `delimiter`, `known` and `scrambler_state`",
    );
    let rate = Param::integer("samples_per_chip", "Of the stream, which needs no matched filter");
    declared(detector, rate.range(1, 64)).starts_afresh().stream(Detector::new)
}

struct Detector {
    watch: Watch,
    step: usize,
    summed: Vec<Complex32>,
}

vectorised! {
    fn despread(samples: &[Complex32], signs: &[f32], step: usize, summed: &mut Vec<Complex32>, output: &mut Vec<Complex32>) {
        // A sum over one chip stands in for the matched filter.
        summed.clear();
        summed.extend_from_slice(&samples[..(samples.len() + 1).saturating_sub(step)]);
        for shift in 1..step.min(samples.len()) {
            summed.iter_mut().zip(&samples[shift..]).for_each(|(sum, sample)| *sum += sample);
        }
        let done = output.len();
        output.resize(done + summed.len().saturating_sub((signs.len() - 1) * step), Complex32::ZERO);
        let (parts, (whole, rest)) = (dsp::parts(summed), dsp::parts_mut(&mut output[done..]).as_chunks_mut::<64>());
        for (run, outputs) in whole.iter_mut().enumerate() {
            let mut sums = [0.0; 64];
            for (chip, sign) in signs.iter().enumerate() {
                let parts = &parts[64 * run + 2 * chip * step..][..64];
                for lane in 0..64 {
                    sums[lane] += parts[lane] * sign;
                }
            }
            *outputs = sums;
        }
        for (place, sum) in (64 * whole.len()..).zip(rest) {
            *sum = signs.iter().enumerate().fold(0.0, |sum, (chip, sign)| sum + parts[place + 2 * chip * step] * sign);
        }
    }
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let (word, step): (Vec<u8>, usize) =
            (non_empty(config, "word")?, config.get("samples_per_chip")?);
        let watch = Watch::new(config, word.len() * step, step / 2)?;
        Ok(Self { watch, step, summed: Vec::new() })
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.watch.start_at(0);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let Self { watch, step, summed } = self;
        despread(input.items(), &watch.signs, *step, summed, &mut watch.despread);
        watch.look(|position, frame| output.mark(position, frame));
        input.release_before(watch.wanted());
        Ok(())
    }
}
