//! Subtracts steady tones from a stream, before a detector sees it.
//!
//! A tone is learnt only where the stream is at its quietest, so a burst's own lines are never taken
//! for one, and only if the samples after bear it out. A Kalman filter then follows it: quickly between
//! bursts, and hardly at all within them.

use std::f64::consts::TAU;

use super::lines::{Finder, Line, MOST_LINES};
use crate::dsp;
use crate::dsp::kalman::{Drift, Estimate};
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// Measurements in a window.
const STEPS: usize = 4;
/// It looks for tones in one of so many windows.
const LOOK_EVERY: u64 = 31;
/// Windows after that one which must hold a line too, before it is subtracted.
const WITNESSES: usize = 4;
/// The variance that a tone's phase gains in a step: at least, and at most.
const WANDER: [f64; 2] = [2e-7, 1e-2];
/// What is left below this share of the tones' power is their rounding error. It repeats, so a
/// detector that works at any level would take it for a preamble.
const ROUNDING: f32 = 1e-10;

pub fn block_types() -> Vec<BlockType> {
    let remover = BlockType::new("tone_remover", "Learns up to three steady tones between bursts, and subtracts them; leaves a stream without any as it is")
        .keeps_sample_rate()
        .param(Param::integer("window", "Samples that are searched at a time: many symbols or chips, yet less than a gap").range(64, 1 << 18).default(256))
        .param(Param::integer("memory", "A rise of the level that lasts this long is no burst, and is searched too").range(0, MOST_ITEMS).unit("samples").default(1 << 16))
        .stream(|config: &Config| {
            let step = config.get::<usize>("window")?.div_ceil(STEPS);
            Ok(Remover { step, memory: config.get("memory")?, finder: Finder::new(step * STEPS), state: State::default() })
        });
    vec![remover]
}

struct Tone {
    /// In the middle of the step at hand.
    phase: Estimate,
    amplitude: f32,
    /// Of the amplitude, as a share of its square.
    doubt: f64,
    wander: f64,
    /// Its samples in that step, with an amplitude of 1.
    wave: Vec<Complex32>,
}

impl Tone {
    /// For the step that begins `since` samples after the start of the window in which `noise` lay beside the line.
    fn new(line: Line, noise: f32, step: usize, since: usize) -> Self {
        let doubt = f64::from(noise / line.gain.norm_sqr()) / (step * STEPS) as f64 + 1e-7;
        let mut phase = Estimate::at_rest(4.0 * doubt, doubt);
        phase.rate = TAU * line.rate * step as f64;
        phase.angle =
            f64::from(line.gain.arg()) + TAU * line.rate * (since as f64 + (step - 1) as f64 / 2.0);
        let mut tone =
            Self { phase, amplitude: line.gain.norm(), doubt, wander: WANDER[0], wave: Vec::new() };
        tone.draw(step);
        tone
    }

    fn draw(&mut self, step: usize) {
        self.phase.angle %= TAU;
        let rate = self.phase.rate / TAU / step as f64;
        self.wave.clear();
        Oscillator::new(rate, self.phase.angle / TAU - rate * (step - 1) as f64 / 2.0)
            .mix(&vec![Complex32::ONE; step], &mut self.wave);
    }

    /// Learns from what is `left` of a step, and goes on to the next. False once the tone has gone.
    fn follow(&mut self, left: &[Complex32], is_quiet: bool) -> bool {
        let count = left.len() as f32;
        let miss = dsp::correlate(left, &self.wave) / count / self.amplitude;
        let power = dsp::energy(left) / count / self.amplitude.powi(2);
        // A burst's power may be crowded about the tone.
        let variance = f64::from(power / count * if is_quiet { 0.5 } else { 4.0 }) + 1e-9;
        if is_quiet && miss.norm_sqr() > 0.1f32.max(0.3 * power) {
            // It has jumped, as where recordings are joined, or stopped.
            let found = 1.0 + miss;
            self.phase.angle += f64::from(found.arg());
            self.phase = self.phase.loosened(0.1, 0.0);
            (self.amplitude, self.doubt) = (self.amplitude * found.norm(), 0.1);
            if found.norm() < 0.2 {
                return false;
            }
        } else if (miss.l1_norm() + power).is_finite() {
            let turn = f64::from((1.0 + miss).arg()).clamp(-1.0, 1.0);
            // In a burst that is louder than the tone, the angle itself would be biased.
            let turn = if power > 1.0 { f64::from(miss.im) } else { turn };
            if is_quiet {
                let growth =
                    if self.phase.surprise(turn, variance.recip()) > 2.5 { 2.0 } else { 0.95 };
                self.wander = (self.wander * growth).clamp(WANDER[0], WANDER[1]);
            }
            self.phase = self.phase.corrected(self.phase.angle + turn, variance.recip());
            let share = self.doubt / (self.doubt + variance);
            self.amplitude *= (1.0 + share as f32 * miss.re).max(0.5);
            self.doubt *= 1.0 - share;
        }
        self.doubt += self.wander;
        self.phase =
            Drift { angle: self.wander, rate: 1e-5 * self.wander }.predict(self.phase, 1.0);
        self.draw(left.len());
        !is_quiet || power < 100.0
    }
}

#[derive(Default)]
struct State {
    tones: Vec<Tone>,
    sent: u64,
    /// Where the next window to be searched begins; none until the first has been.
    look_at: Option<u64>,
    /// What has gone out of that window, and of the step at hand.
    window: Vec<Complex32>,
    left: Vec<Complex32>,
    /// The least power that has come in during this stretch of `memory` and during the one before.
    floors: [f32; 2],
    stretch: u64,
    suspects: Option<Suspects>,
}

/// What a window has shown.
struct Suspects {
    lines: Vec<Line>,
    noise: f32,
    /// Where it began.
    start: u64,
}

struct Remover {
    step: usize,
    memory: u64,
    finder: Finder,
    state: State,
}

fn power(samples: &[Complex32]) -> f32 {
    dsp::energy(samples) / samples.len() as f32
}

impl State {
    fn is_quiet(&self, power: f32) -> bool {
        power <= 1.6 * self.floors[0].min(self.floors[1])
    }

    /// Appends `samples`, which lie within one step, less the tones.
    fn subtract(&mut self, samples: &[Complex32], is_searched: bool, output: &mut Vec<Complex32>) {
        let done = output.len();
        dsp::append(output, samples);
        let clean = &mut output[done..];
        for tone in &self.tones {
            let wave = &tone.wave[self.left.len()..];
            clean.iter_mut().zip(wave).for_each(|(sample, wave)| *sample -= wave * tone.amplitude);
        }
        if is_searched {
            dsp::append(&mut self.window, clean);
        }
        dsp::append(&mut self.left, clean);
        let least = ROUNDING * self.tones.iter().map(|tone| tone.amplitude.powi(2)).sum::<f32>();
        for sample in clean {
            *sample = if sample.norm_sqr() < least { Complex32::ZERO } else { *sample };
        }
    }
}

impl Remover {
    /// Searches `state.window`, which began at `start` and came in with this `power`.
    fn look(&mut self, power: f32, start: u64) {
        let state = &mut self.state;
        let stretch = state.sent / self.memory.max(1);
        if std::mem::replace(&mut state.stretch, stretch) != stretch {
            state.floors = [f32::INFINITY, state.floors[0]];
        }
        state.floors[0] = state.floors[0].min(power);
        let found = state.is_quiet(power).then(|| self.finder.find(&state.window)).flatten();
        state.suspects = found.map(|(lines, noise)| Suspects { lines, noise, start });
        state.window.clear();
        state.look_at = Some(state.sent + LOOK_EVERY * (self.step * STEPS) as u64);
    }

    /// Takes up the suspects that last. False while the samples that tell have not come.
    fn try_suspects(&mut self, input: &Input<Complex32>, output: &mut Output<Complex32>) -> bool {
        let (state, window) = (&mut self.state, self.step * STEPS);
        let Some(start) = state.suspects.as_ref().map(|suspects| suspects.start) else {
            return true;
        };
        let seen = input.since(start);
        let seen = &seen[..seen.len().min((1 + WITNESSES) * window)];
        let is_due = seen.len() == (1 + WITNESSES) * window || input.ended();
        let Some(Suspects { mut lines, noise, .. }) = state.suspects.take_if(|_| is_due) else {
            return false;
        };
        // A preamble's lines may last as long, but a tone leaves no gap.
        let least = seen.chunks_exact(self.step).map(power).fold(f32::INFINITY, f32::min);
        lines.retain(|line| {
            line.gain.norm_sqr() < 4.0 * least && self.finder.lasts(*line, &seen[window..], window)
        });
        if lines.iter().all(|line| line.is_dc(window)) {
            return true;
        }
        for line in lines {
            let bins_away = |tone: &Tone| {
                (tone.phase.rate / TAU - line.rate * self.step as f64).abs() * STEPS as f64
            };
            if state.tones.len() < MOST_LINES
                && state.tones.iter().all(|tone| bins_away(tone) > 2.0)
            {
                state.tones.push(Tone::new(line, noise, self.step, (state.sent - start) as usize));
                output.count("tones_found", 1);
            }
        }
        true
    }
}

impl StreamStage for Remover {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        let mut window = std::mem::take(&mut self.state.window);
        window.clear();
        self.state = State { floors: [f32::INFINITY; 2], window, ..State::default() };
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (step, window) = (self.step as u64, self.step * STEPS);
        if self.state.look_at.is_none() {
            match input.items().get(..window) {
                Some(first) => {
                    first.clone_into(&mut self.state.window);
                    self.look(power(first), 0);
                }
                None if input.ended() => self.state.look_at = Some(1 << 62),
                None => return Ok(()),
            }
        }
        while self.state.sent < input.end() && self.try_suspects(input, output) {
            let state = &mut self.state;
            let (look_at, held) = (state.look_at.unwrap_or(0), input.since(state.sent));
            let until = if !state.tones.is_empty() {
                (state.sent / step + 1) * step
            } else if state.sent < look_at {
                look_at
            } else {
                look_at + window as u64
            };
            let count = held.len().min((until - state.sent) as usize);
            if state.tones.is_empty() {
                output.pass_on(&held[..count]);
                dsp::append(
                    &mut state.window,
                    &held[..if state.sent < look_at { 0 } else { count }],
                );
            } else {
                state.subtract(&held[..count], state.sent >= look_at, output.items());
            }
            state.sent += count as u64;
            let level =
                |samples: usize| power(&input.since(state.sent - samples as u64)[..samples]);
            let window_level = (state.window.len() == window).then(|| level(window));
            if state.left.len() == self.step {
                let (is_quiet, before) = (state.is_quiet(level(self.step)), state.tones.len());
                state.tones.retain_mut(|tone| tone.follow(&state.left, is_quiet));
                state.left.clear();
                if state.tones.len() < before && state.window.is_empty() {
                    state.look_at = Some(state.sent);
                }
            }
            if let Some(level) = window_level {
                let start = state.sent - window as u64;
                self.look(level, start);
            }
        }
        input.release_before(self.state.sent.saturating_sub(window as u64));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn with_tones(
        clean: &[Complex32],
        tones: &[(f32, f64)],
        during: std::ops::Range<usize>,
    ) -> Vec<Complex32> {
        let mut sum = clean.to_vec();
        for &(amplitude, rate) in tones {
            sum[during.clone()]
                .iter_mut()
                .zip(tone(during.len(), rate))
                .for_each(|(sum, tone)| *sum += tone * amplitude);
        }
        sum
    }

    #[test]
    fn two_tones_and_dc_are_taken_out_of_a_burst() {
        let mut clean = noise(12_000, 1);
        clean[..600].iter_mut().for_each(|sample| *sample *= 0.03);
        let found = run_stream(
            "tone_remover",
            &with_tones(&clean, &[(3.0, 0.1234), (1.0, -0.31), (0.5, 0.0)], 0..12_000),
        );
        assert!(error_db(&found, &clean) < -23.0, "{}", error_db(&found, &clean));
    }

    #[test]
    fn a_tone_that_comes_and_goes_is_learnt_and_forgotten() {
        let clean = noise(80_000, 2);
        let found = run_stream(
            "tone_remover memory = 8000",
            &with_tones(&clean, &[(10.0, 0.2)], 5000..60_000),
        );
        for part in [40_000..60_000, 60_300..80_000] {
            assert!(error_db(&found[part.clone()], &clean[part]) < -15.0);
        }
    }

    #[test]
    fn the_lines_of_fsk_are_left_alone() {
        let fsk = "fsk_modulator samples_per_symbol = 8, modulation_index = 0.5, bt = 0.5";
        let preamble = run::<Bits, Samples>(fsk, &[0, 1].repeat(2000));
        assert_eq!(run_stream("tone_remover", &preamble), preamble);
        let zeros = [
            noise(300, 3).iter().map(|sample| sample * 0.1).collect(),
            run::<Bits, Samples>(fsk, &[0; 4000]),
        ]
        .concat();
        assert_eq!(run_stream("tone_remover", &zeros), zeros);
    }

    #[test]
    fn a_line_that_does_not_outlast_its_window_is_no_tone() {
        let air = with_tones(&noise(5000, 4), &[(0.7, 0.2)], 0..256);
        assert_eq!(run_stream("tone_remover", &air), air);
    }
}
