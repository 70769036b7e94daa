//! Linear detectors: the streams' points from what the antennas have.
//!
//! Under STBC, two symbols are solved together. With the second conjugated, both are linear in each
//! stream's first point and the conjugate of its second.

use num_complex::Complex64;

use super::estimator::Channel;
use super::matrix::Matrix;
use super::spatial::add_products;
use super::stbc::doubled;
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
    /// The places of the data tones.
    places: Vec<usize>,
    streams: usize,
    doubled: usize,
    is_mmse: bool,
    received: Vec<Complex32>,
}

/// For each unknown: the tap for each equation and tone, and the SNR on each tone.
struct Solution {
    taps: Vec<Complex32>,
    snrs: Vec<f32>,
    coupling: Vec<Complex32>,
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
        Ok(Self { width: tones.len(), places, streams, doubled, is_mmse, received: Vec::new() })
    }

    /// Symbols that are solved together.
    fn span(&self) -> usize {
        1 + self.doubled.min(1)
    }

    /// Fills `gains` with a row for each antenna and symbol, and a column for each stream and symbol.
    fn equations(&self, channel: &Channel, place: usize, gains: &mut Vec<Complex64>) {
        gains.clear();
        for (of_streams, noise) in channel.gains.iter().zip(&channel.noise) {
            let gain = |lane: usize| {
                let gain = of_streams[lane][place] / noise.sqrt();
                Complex64::new(gain.re.into(), gain.im.into())
            };
            let both = |stream: usize| match stream < self.doubled {
                true => [gain(2 * stream), gain(2 * stream + 1)],
                false => [gain(stream + self.doubled), Complex64::ZERO],
            };
            if self.doubled == 0 {
                gains.extend((0..self.streams).map(gain));
            } else {
                gains.extend((0..self.streams).map(both).flat_map(|[own, twin]| [own, -twin]));
                gains.extend(
                    (0..self.streams).map(both).flat_map(|[own, twin]| [twin.conj(), own.conj()]),
                );
            }
        }
    }

    fn solve(&self, channel: &Channel) -> Solution {
        let (span, tones) = (self.span(), self.places.len());
        let (unknowns, equations) = (span * self.streams, span * channel.noise.len());
        let narrow = |value: Complex64| Complex32::new(value.re as f32, value.im as f32);
        let (mut taps, mut snrs) =
            (vec![Complex32::ZERO; unknowns * equations * tones], vec![0.0; unknowns * tones]);
        let (mut gains, mut coupling) =
            (Vec::new(), Vec::with_capacity(unknowns * unknowns * tones));
        for (tone, &place) in self.places.iter().enumerate() {
            self.equations(channel, place, &mut gains);
            let rows = || gains.chunks_exact(unknowns);
            let gram = Matrix::of(unknowns, |a, b| rows().map(|row| row[a].conj() * row[b]).sum());
            coupling.extend(gram.cells.iter().copied().map(narrow));
            // A stream in a null gets no weight, so its points need only stay finite.
            let errors = gram.plus_identity(if self.is_mmse { 1.0 } else { 1e-6 }).inverse();
            for unknown in 0..unknowns {
                let error = errors[(unknown, unknown)].re;
                let bias = if self.is_mmse { (1.0 - error).max(1e-9) } else { 1.0 };
                snrs[unknown * tones + tone] = (bias / error) as f32;
                for (equation, row) in rows().enumerate() {
                    let tap: Complex64 = row
                        .iter()
                        .enumerate()
                        .map(|(other, gain)| errors[(unknown, other)] * gain.conj())
                        .sum();
                    taps[(unknown * equations + equation) * tones + tone] =
                        narrow(tap / bias) / channel.noise[equation / span].sqrt();
                }
            }
        }
        Solution { taps, snrs, coupling }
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
        let (antennas, span, tones) = (frame.lanes(), self.span(), self.places.len());
        whole_blocks(input.len(), antennas * span * self.width)?;
        if self.streams > antennas {
            return Err(Reject::new("more_streams"));
        }
        let channel = Channel::of(frame, self.streams + self.doubled, self.width)?;
        let (solution, symbols) = (self.solve(&channel), input.len() / antennas / self.width);
        output.resize(self.streams * symbols * tones, Complex32::ZERO);
        for first in (0..symbols).step_by(span) {
            self.received.clear();
            for equation in 0..antennas * span {
                let symbol =
                    &input[(equation / span * symbols + first + equation % span) * self.width..];
                let sign = if equation % span == 1 { -1.0 } else { 1.0 };
                self.received.extend(
                    self.places
                        .iter()
                        .map(|&place| Complex32::new(symbol[place].re, sign * symbol[place].im)),
                );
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
            solution.snrs.chunks(span * tones).map(|snrs| Value::Reals(snrs.into())),
        );
        if self.is_mmse {
            frame.set("coupling", Value::Samples(solution.coupling.into()));
        }
        Ok(())
    }
}
