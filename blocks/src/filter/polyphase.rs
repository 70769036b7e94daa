//! The one filter engine: any real impulse response, read at any steady rate.

use std::sync::Arc;

use crate::dsp::designs::Design;
use crate::dsp::{self, convolve, vectorised};
use crate::prelude::*;

/// Times are in input samples with 64 bits of fraction, so that no error builds up.
const ONE: i128 = 1 << 64;

fn fixed(time: f64) -> i128 {
    (time * ONE as f64) as i128
}

/// An impulse response, tabulated at `phases` points between two samples.
pub struct Response {
    phases: usize,
    half_phase: i128,
    /// Input samples that go into each output, and how many of them lie before its time.
    width: usize,
    before: usize,
    /// For each phase, the weight of each of those samples, twice.
    table: Vec<f32>,
}

impl Design for Response {
    fn bytes(&self) -> usize {
        self.table.bytes()
    }
}

impl Response {
    /// From a function of the time since an input sample, zero beyond `reach` either way.
    pub fn new(reach: f64, phases: usize, response: impl Fn(f64) -> f64) -> Self {
        let before = reach.floor() as usize;
        let width = before + (reach + 1.0 - 1.0 / phases as f64).floor() as usize + 1;
        let weight = |phase: usize, index: usize| {
            let t = phase as f64 / phases as f64 + before as f64 - index as f64;
            if t.abs() <= reach { response(t) as f32 } else { 0.0 }
        };
        let table = (0..phases)
            .flat_map(|phase| (0..width).flat_map(move |index| [weight(phase, index); 2]));
        let half_phase = i128::from((ONE as f64 / (2 * phases) as f64) as u64);
        Self { phases, half_phase, width, before, table: table.collect() }
    }

    #[inline(always)]
    fn rounded(&self, time: i128) -> i128 {
        time + self.half_phase
    }

    /// One output, of `samples` with zeros on both sides.
    pub fn read(&self, samples: &[Complex32], time: f64) -> Complex32 {
        let (first, weights) = self.at(fixed(time));
        let [own, held] = dsp::overlap(first, self.width, 0, samples.len());
        dsp::weigh(&samples[held], &weights[2 * own.start..2 * own.end])
    }

    /// How many outputs from `time` on have the same weights, if each lies one sample and `drift` after the last.
    fn run_length(&self, time: i128, drift: i128) -> i128 {
        let within_phase = (self.rounded(time) as u64).wrapping_mul(self.phases as u64);
        let ahead = if drift > 0 { !within_phase } else { within_phase };
        i128::from(ahead / (drift.unsigned_abs() as u64 * self.phases as u64).max(1)) + 1
    }

    /// The first input sample and the weights for the output at `time`.
    #[inline(always)]
    fn at(&self, time: i128) -> (i64, &[f32]) {
        let rounded = self.rounded(time);
        let phase = ((u128::from(rounded as u64) * self.phases as u128) >> 64) as usize;
        (
            (rounded >> 64) as i64 - self.before as i64,
            &self.table[2 * phase * self.width..][..2 * self.width],
        )
    }
}

pub struct Polyphase {
    response: Arc<Response>,
    step: i128,
    next: i128,
    /// How far past the time of the last input sample outputs are still made.
    overhang: i128,
    /// Set where the outputs fall into a short cycle of phases, one input sample a cycle. Under a small
    /// clock offset the cycle is of one phase, which changes now and then.
    cycle: Option<usize>,
    edge: Vec<Complex32>,
    phase_outputs: Vec<Complex32>,
}

vectorised! {
    /// Makes outputs for as long as their inputs lie in `held`, which begins at `start`.
    fn filter_held(response: &Response, held: &[Complex32], start: i64, mut time: i128, step: i128, last: i128, output: &mut Vec<Complex32>) -> i128 {
        while time <= last {
            let (first, weights) = response.at(time);
            let Some(samples) = usize::try_from(first - start).ok().and_then(|first| held.get(first..first + response.width)) else { break };
            output.push(dsp::weigh(samples, weights));
            time += step;
        }
        time
    }
}

impl Polyphase {
    pub fn new(response: impl Into<Arc<Response>>) -> Self {
        Self {
            response: response.into(),
            step: ONE,
            next: 0,
            overhang: 0,
            cycle: None,
            edge: Vec::new(),
            phase_outputs: Vec::new(),
        }
    }

    /// Starts a stream. Outputs lie `step` apart, from `first` to `overhang` past the last input.
    pub fn start(&mut self, first: f64, step: f64, overhang: f64) {
        (self.next, self.step, self.overhang) = (fixed(first), fixed(step), fixed(overhang));
        let cycle = step.recip().round();
        let drifts_slowly = (step - 1.0).abs() * (self.response.phases as f64) < 1.0 / 8.0;
        self.cycle =
            (cycle * step == 1.0 && cycle <= 16.0 || drifts_slowly).then_some(cycle as usize);
    }

    /// What it does to a tone of this `rate` in turns a sample, where outputs lie on inputs.
    pub fn gain_at(&self, rate: f64) -> num_complex::Complex64 {
        let (first, weights) = self.response.at(0);
        let turn =
            |time: i64| num_complex::Complex64::cis(std::f64::consts::TAU * rate * time as f64);
        weights
            .iter()
            .step_by(2)
            .take(self.response.width)
            .zip(first..)
            .map(|(&weight, time)| turn(time) * f64::from(weight))
            .sum()
    }

    /// The most input to take at once, for the output to stay small.
    pub fn chunk(step: f64) -> usize {
        (step.min(1.0) * f64::from(1 << 15)) as usize
    }

    pub fn process(
        &mut self,
        input: &mut Input<Complex32>,
        output: &mut Output<Complex32>,
    ) -> Outcome {
        let limit = output.frame_limit();
        self.filter(input.items(), input, limit, output.items())
    }

    /// The same for the `items` that `input` holds, in whatever type it has them.
    pub fn filter<T>(
        &mut self,
        items: &[Complex32],
        input: &mut Input<T>,
        frame_limit: usize,
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let last = (i128::from(input.end()) - 1) * ONE + self.overhang;
        if (last - self.next) / self.step > frame_limit.max(1 << 17) as i128 {
            return Err(Reject::new("over_frame_limit"));
        }
        let start = input.start() as i64;
        while self.next <= last && input.end() > 0 {
            let before = self.next;
            match self.cycle {
                Some(cycle) => self.filter_cycles(cycle, items, start, last, output),
                None => {
                    self.next = filter_held(
                        &self.response,
                        items,
                        start,
                        self.next,
                        self.step,
                        last,
                        output,
                    )
                }
            }
            if self.next > before {
                continue;
            }
            // At a stream's two ends, zeros stand in for the samples beyond.
            let (first, weights) = self.response.at(self.next);
            if first + self.response.width as i64 > input.end() as i64 && !input.ended() {
                break;
            }
            self.edge.clear();
            let held =
                |place: i64| usize::try_from(place - start).ok().and_then(|place| items.get(place));
            let places = first..first + self.response.width as i64;
            self.edge.extend(places.map(|place| held(place).copied().unwrap_or_default()));
            let mut sample = [dsp::weigh(&self.edge, weights)];
            if self.cycle.is_some() {
                // The same order of sums as for its neighbours, whatever the chunking.
                convolve(&self.edge, weights, &mut sample);
            }
            output.push(sample[0]);
            self.next += self.step;
        }
        input.release_before(self.response.at(self.next).0.max(0) as u64);
        Ok(())
    }

    fn filter_cycles(
        &mut self,
        cycle: usize,
        held: &[Complex32],
        start: i64,
        last: i128,
        output: &mut Vec<Complex32>,
    ) {
        let final_time = self.next + (cycle as i128 - 1) * self.step;
        let room =
            start + held.len() as i64 - self.response.at(final_time).0 - self.response.width as i64
                + 1;
        let mut count = room.min(((last - final_time) >> 64) as i64 + 1).min(4096);
        if cycle == 1 && self.step != ONE && count > 0 {
            let alike = self.response.run_length(self.next, self.step - ONE).min(count.into());
            count = alike as i64 - i64::from(self.next + (alike - 1) * self.step > last);
        }
        if count <= 0 || self.response.at(self.next).0 < start {
            return;
        }
        let (count, done) = (count as usize, output.len());
        output.resize(done + count * cycle, Complex32::ZERO);
        for phase in 0..cycle {
            let (first, weights) = self.response.at(self.next + phase as i128 * self.step);
            let samples = &held[(first - start) as usize..];
            if cycle == 1 {
                convolve(samples, weights, &mut output[done..]);
            } else {
                self.phase_outputs.resize(count, Complex32::ZERO);
                convolve(samples, weights, &mut self.phase_outputs);
                output[done + phase..]
                    .iter_mut()
                    .step_by(cycle)
                    .zip(&self.phase_outputs)
                    .for_each(|(slot, value)| *slot = *value);
            }
        }
        self.next += (count * cycle) as i128 * self.step;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_ends_just_where_the_weights_change() {
        let response = Response::new(2.0, 1024, dsp::sinc);
        for (start, ppm) in [(0.0, 40.0), (0.9994, 40.0), (7.3, -80.0), (0.0004, -3.0)] {
            let (time, drift) = (fixed(start), fixed(ppm * 1e-6));
            let after = |steps: i128| {
                let (first, weights) = response.at(time + steps * (ONE + drift));
                (first - steps as i64, weights)
            };
            let length = response.run_length(time, drift);
            assert!(after(length - 1) == after(0) && after(length) != after(0), "{start} {ppm}");
        }
    }
}
