//! Linear detectors: the streams' points from what the antennas have.
//!
//! Under STBC, two symbols are solved together. With the second conjugated, both are linear in each
//! stream's first point and the conjugate of its second.

use std::ops::Range;

use num_complex::Complex64;

use super::estimator::Channel;
use super::spatial::add_products;
use super::stbc::doubled;
use crate::dsp::Recycler;
use crate::dsp::matrix::invert;
use crate::ofdm::picker::Picker;
use crate::ofdm::pilots::Pattern;
use crate::ofdm::tones::Tones;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = |name: &str, doc: &str, is_mmse: bool| {
        BlockType::new(
            name,
            &format!("Gives the data points of each stream {doc}, and their SNRs as `weights`"),
        )
        .takes_all_lanes()
        .alternative_to("mimo_mmse")
        .needs([field::TONE_CHANNEL, field::NOISE])
        .sets([field::WEIGHTS].into_iter().chain(is_mmse.then_some(field::COUPLING)))
        .param(Tones::list_param())
        .param(Pattern::params()[0].clone())
        .param(Param::integer("streams", "Spatial streams").range(1, 8))
        .param(doubled())
        .stage(move |config: &Config| Detector::new(config, is_mmse))
    };
    vec![
        detector("mimo_mmse", "by unbiased least mean square error", true),
        detector("mimo_zf", "by zero forcing", false),
    ]
}

struct Detector {
    width: usize,
    /// How many data tones there are, and their places as runs of neighbours.
    tones: usize,
    runs: Vec<Range<usize>>,
    data: Picker,
    streams: usize,
    doubled: usize,
    is_mmse: bool,
    received: Vec<Complex32>,
    solution: Solution,
    /// For each equation, unknown and tone, the gain over the noise's amplitude.
    gains: Vec<Complex32>,
    /// For one tone's matrices.
    scratch: Vec<Complex64>,
    weights: Recycler<f32>,
    couplings: Recycler<Complex32>,
}

/// For each unknown: the tap for each equation and tone, and the SNR on each tone.
#[derive(Default)]
struct Solution {
    taps: Vec<Complex32>,
    snrs: Vec<f32>,
    coupling: Vec<Complex32>,
    /// One over the amplitude of each equation's noise.
    whitening: Vec<f32>,
}

impl Solution {
    /// Inlined, so that the usual sizes have loops of their own.
    #[inline(always)]
    fn solve(
        &mut self,
        all_gains: &[Complex32],
        [unknowns, equations]: [usize; 2],
        is_mmse: bool,
        scratch: &mut [Complex64],
    ) {
        let (tones, square) = (all_gains.len() / (unknowns * equations), unknowns * unknowns);
        let narrow = |value: Complex64| Complex32::new(value.re as f32, value.im as f32);
        self.taps.resize(all_gains.len(), Complex32::ZERO);
        self.snrs.resize(unknowns * tones, 0.0);
        self.coupling.resize(square * tones, Complex32::ZERO);
        let (errors, gains) = scratch[..square + equations * unknowns].split_at_mut(square);
        for (tone, coupling) in self.coupling.chunks_exact_mut(square).enumerate() {
            for (cell, gain) in gains.iter_mut().enumerate() {
                let own = all_gains[cell * tones + tone];
                *gain = Complex64::new(own.re.into(), own.im.into());
            }
            for (cell, (error, coupling)) in errors.iter_mut().zip(coupling).enumerate() {
                let (a, b) = (cell / unknowns, cell % unknowns);
                *error = Complex64::ZERO;
                for row in 0..equations {
                    *error += gains[row * unknowns + a].conj() * gains[row * unknowns + b];
                }
                *coupling = narrow(*error);
            }
            // A stream in a null gets no weight, so its points need only stay finite.
            for unknown in 0..unknowns {
                errors[unknown * unknowns + unknown] += if is_mmse { 1.0 } else { 1e-6 };
            }
            invert(errors, unknowns);
            for unknown in 0..unknowns {
                let error = errors[unknown * unknowns + unknown].re;
                let bias = if is_mmse { (1.0 - error).max(1e-9) } else { 1.0 };
                self.snrs[unknown * tones + tone] = (bias / error) as f32;
                for row in 0..equations {
                    let mut tap = Complex64::ZERO;
                    for other in 0..unknowns {
                        tap += errors[unknown * unknowns + other]
                            * gains[row * unknowns + other].conj();
                    }
                    self.taps[(unknown * equations + row) * tones + tone] =
                        narrow(tap * bias.recip()) * self.whitening[row];
                }
            }
        }
    }
}

impl Detector {
    fn new(config: &Config, is_mmse: bool) -> Result<Self, Error> {
        let (tones, pilots): (_, Vec<i32>) = (Tones::list(config)?, config.get("pilot_tones")?);
        let places: Vec<_> =
            (0..tones.len()).filter(|place| !pilots.contains(&tones[*place])).collect();
        let (streams, doubled) = (config.get("streams")?, config.get("doubled")?);
        if places.is_empty() || places.len() + pilots.len() != tones.len() {
            return Err(
                config.invalid("pilot_tones", "they must be in use, and leave room for data")
            );
        } else if doubled > streams {
            return Err(config.invalid("doubled", format!("there are only {streams} streams")));
        }
        let runs: Vec<_> =
            places.chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[0] + run.len()).collect();
        Ok(Self {
            width: tones.len(),
            data: Picker::new(tones.len(), &runs),
            runs,
            tones: places.len(),
            streams,
            doubled,
            is_mmse,
            received: Vec::new(),
            solution: Solution::default(),
            gains: Vec::new(),
            scratch: Vec::new(),
            weights: Recycler::default(),
            couplings: Recycler::default(),
        })
    }

    /// Symbols that are solved together.
    fn span(&self) -> usize {
        1 + self.doubled.min(1)
    }

    /// There is an equation for each antenna and symbol, and an unknown for each stream and symbol.
    fn solve(&mut self, channel: &Channel) {
        let (span, doubled) = (self.span(), self.doubled);
        let sizes @ [unknowns, equations] = [span * self.streams, span * channel.noise.len()];
        self.gains.clear();
        self.solution.whitening.clear();
        for equation in 0..equations {
            let (antenna, is_later) = (equation / span, equation % span == 1);
            let whitening = channel.noise[antenna].sqrt().recip();
            self.solution.whitening.push(whitening);
            for unknown in 0..unknowns {
                let (stream, is_second) = (unknown / span, unknown % span == 1);
                let (lane, factor) = match (stream < doubled, is_second != is_later) {
                    (true, false) => (2 * stream, whitening),
                    (true, true) => {
                        (2 * stream + 1, if is_second { -whitening } else { whitening })
                    }
                    (false, false) => (stream + doubled, whitening),
                    (false, true) => (stream + doubled, 0.0),
                };
                let factors = (factor, if is_later { -factor } else { factor });
                for run in &self.runs {
                    let own = channel.gains[antenna][lane][run.clone()].iter();
                    self.gains.extend(
                        own.map(|gain| Complex32::new(gain.re * factors.0, gain.im * factors.1)),
                    );
                }
            }
        }
        let (solution, gains, is_mmse) = (&mut self.solution, &self.gains, self.is_mmse);
        self.scratch.resize(unknowns * (unknowns + equations), Complex64::ZERO);
        match sizes {
            [1, 1] => solution.solve(gains, [1, 1], is_mmse, &mut [Complex64::ZERO; 2]),
            [2, 2] => solution.solve(gains, [2, 2], is_mmse, &mut [Complex64::ZERO; 8]),
            _ => solution.solve(gains, sizes, is_mmse, &mut self.scratch),
        }
    }
}

impl Stage for Detector {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (antennas, span, tones) = (frame.lanes(), self.span(), self.tones);
        whole_blocks(input.len(), antennas * span * self.width)?;
        if self.streams > antennas {
            return Err(Reject::new("more_streams"));
        }
        let channel = Channel::of(frame, self.streams + self.doubled, self.width)?;
        self.solve(&channel);
        let (solution, symbols) = (&self.solution, input.len() / antennas / self.width);
        output.resize(self.streams * symbols * tones, Complex32::ZERO);
        for first in (0..symbols).step_by(span) {
            self.received.clear();
            for equation in 0..antennas * span {
                let symbol =
                    &input[(equation / span * symbols + first + equation % span) * self.width..];
                self.data.append(&symbol[..self.width], 1.0, &mut self.received);
                if equation % span == 1 {
                    self.received[equation * tones..]
                        .iter_mut()
                        .for_each(|point| point.im = -point.im);
                }
            }
            for (unknown, taps) in solution.taps.chunks_exact(self.received.len()).enumerate() {
                let points = &mut output
                    [(unknown / span * symbols + first + unknown % span) * tones..][..tones];
                for (received, taps) in
                    self.received.chunks_exact(tones).zip(taps.chunks_exact(tones))
                {
                    add_products(received, taps, points);
                }
                if unknown % span == 1 {
                    points.iter_mut().for_each(|point| point.im = -point.im);
                }
            }
        }
        frame.set("noise", channel.noise.iter().sum::<f32>() / antennas as f32);
        // That of a header says nothing of these points.
        frame.unset("evm_db");
        frame.set_lanes(self.streams);
        frame.set_for_each_lane(
            "weights",
            solution.snrs.chunks(span * tones).map(|snrs| Value::Reals(self.weights.share(snrs))),
        );
        if self.is_mmse {
            frame.set("coupling", Value::Samples(self.couplings.share(&solution.coupling)));
        }
        Ok(())
    }
}
