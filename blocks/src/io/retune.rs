//! Brings captures with different centres to one centre.

use crate::dsp;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// How many samples the DC offset is averaged over. Once shifted, it would be a tone.
const DC_MEMORY: f32 = 16_384.0;

/// From each start on, the shift in turns a sample; none for silence.
pub type Plan = Vec<(u64, Option<f64>)>;

pub struct Retune {
    plan: Plan,
    /// The place in `plan` of the next change.
    next: usize,
    shift: Option<(f64, Oscillator)>,
    dc: Complex32,
    /// The samples that `dc` is the mean of.
    weight: f32,
    centred: Vec<Complex32>,
}

impl Retune {
    pub fn new(plan: Plan) -> Self {
        Self { plan, next: 0, shift: None, dc: Complex32::ZERO, weight: 0.0, centred: Vec::new() }
    }

    fn pass(&mut self, samples: &[Complex32], output: &mut Vec<Complex32>) {
        match &mut self.shift {
            None => output.resize(output.len() + samples.len(), Complex32::ZERO),
            Some((0.0, _)) => dsp::append(output, samples),
            Some((_, oscillator)) => {
                self.centred.clear();
                for sample in samples {
                    if sample.is_finite() {
                        self.weight = DC_MEMORY.min(self.weight + 1.0);
                        self.dc += (sample - self.dc) / self.weight;
                    }
                    self.centred.push(sample - self.dc);
                }
                oscillator.mix(&self.centred, output);
            }
        }
    }
}

impl StreamStage for Retune {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.next, self.shift) = (0, None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let mut at = input.start();
        while at < input.end() {
            match self.plan.get(self.next).copied() {
                Some((start, turns)) if start <= at => {
                    self.shift = turns.map(|turns| (turns, Oscillator::new(turns, 0.0)));
                    (self.next, self.weight) = (self.next + 1, 0.0);
                }
                change => {
                    let end = change.map_or(input.end(), |(start, _)| start.min(input.end()));
                    self.pass(&input.since(at)[..(end - at) as usize], output.items());
                    at = end;
                }
            }
        }
        input.release_all();
        Ok(())
    }
}
