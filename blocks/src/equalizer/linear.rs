//! The linear equaliser of least mean square error, for a single-carrier frame and its known paths.
//!
//! In heavy noise it is a RAKE, and in little noise it inverts the channel.

use rustfft::FftDirection;

use crate::channel::paths::{Paths, centred};
use crate::dsp::transform::Transform;
use crate::dsp::{self, Recycler, vectorised};
use crate::filter::fir::Pulse;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let equalizer = |name: &str, doc: &str, inverts: bool, by_transform: bool| {
        BlockType::new(name, doc).needs([field::PATH_CHANNEL, field::NOISE]).reads([field::CHANNEL_RAYS, field::ON_TIME]).sets([field::WEIGHTS]).alternative_to("path_equalizer")
            .params(Pulse::params())
            .param(Param::flag("staggered", "The points lie on I and Q in turn, as in O-QPSK, so the other axis need not be clean"))
            .param(Param::integer("length", "Symbols that the filter may span").choices([32, 64, 128, 256, 512, 1024, 2048]).default(128))
            .param(Param::flag("fade_points", "Where `channel_rays` move, scales the points by their SNR at the time; that gives exact soft bits for PSK, and wrong ones for QAM"))
.stage(move |config: &Config| Equalizer::new(config, inverts, by_transform))
    };
    vec![
        equalizer(
            "path_equalizer",
            "Equalises a matched-filtered frame by its `channel` and `noise`; sets `weights` to the SNR",
            true,
            false,
        ),
        equalizer(
            "path_equalizer_fde",
            "The same as `path_equalizer` by overlapping transforms, which suits long echoes",
            true,
            true,
        ),
        equalizer(
            "rake",
            "Adds up the paths of the frame's `channel` and leaves their interference; sets `weights`",
            false,
            false,
        ),
    ]
}

struct Equalizer {
    span: usize,
    /// Forward and back over four spans, where the filter works in the frequency domain.
    long: Option<[Transform; 2]>,
    spectra: [Vec<Complex32>; 3],
    inverts: bool,
    staggered: bool,
    fades_points: bool,
    /// The power spectrum of the pulse, with a mean of 1 over the aliases of each frequency.
    pulse: Vec<f32>,
    forward: Transform,
    inverse: Transform,
    response: Vec<Complex32>,
    /// The channel's power at each frequency, as sampling at the symbol rate folds it, and the filter's gain.
    folded: Vec<f32>,
    gains: Vec<f32>,
    /// Those that matter: each a place in `padded`, and a gain.
    taps: Vec<(usize, Complex32)>,
    padded: Vec<Complex32>,
    weights: Recycler<f32>,
}

vectorised! {
    fn filter(padded: &[Complex32], taps: &[(usize, Complex32)], output: &mut [Complex32]) {
        const LANES: usize = 64;
        for (run, outputs) in dsp::parts_mut(output).chunks_mut(LANES).enumerate() {
            let (mut by_re, mut by_im) = ([0.0; LANES], [0.0; LANES]);
            for (place, gain) in taps {
                let parts = &dsp::parts(padded)[run * LANES + 2 * place..][..LANES];
                for lane in 0..LANES {
                    by_re[lane] += parts[lane] * gain.re;
                    by_im[lane] += parts[lane] * gain.im;
                }
            }
            let sums: [f32; LANES] = std::array::from_fn(|lane| by_re[lane] + by_im[lane ^ 1] * if lane % 2 == 0 { -1.0 } else { 1.0 });
            match outputs.first_chunk_mut() {
                Some(whole) => *whole = sums,
                None => outputs.copy_from_slice(&sums[..outputs.len()]),
            }
        }
    }
}

/// Lays `taps` out for a transform, with their middle at place 0.
fn centre(taps: impl ExactSizeIterator<Item = Complex32>, spectrum: &mut [Complex32]) {
    let (length, middle) = (spectrum.len(), taps.len() / 2);
    spectrum.fill(Complex32::ZERO);
    let places = (length - middle % length..length).chain((0..length).cycle());
    taps.zip(places).for_each(|(tap, place)| spectrum[place] += tap);
}

impl Equalizer {
    fn new(config: &Config, inverts: bool, by_transform: bool) -> Result<Self, Error> {
        let span: usize = config.get("length")?;
        let pulse = Pulse::new(config)?;
        let (length, step) = (span * pulse.samples_per_symbol, pulse.samples_per_symbol as f32);
        let (mut forward, mut response) =
            (Transform::new(length, FftDirection::Forward), vec![Complex32::ZERO; length]);
        centre(pulse.matched().into_iter().map(Complex32::from), &mut response);
        forward.run(&mut response);
        Ok(Self {
            long: by_transform.then(|| {
                [FftDirection::Forward, FftDirection::Inverse]
                    .map(|direction| Transform::new(4 * length, direction))
            }),
            spectra: Default::default(),
            span,
            staggered: config.get("staggered")?,
            fades_points: config.get("fade_points")?,
            pulse: response.iter().map(|bin| bin.re.max(0.0) / step).collect(),
            inverse: Transform::new(length, FftDirection::Inverse),
            folded: vec![0.0; span],
            gains: vec![0.0; span],
            taps: Vec::new(),
            padded: Vec::new(),
            weights: Recycler::default(),
            inverts,
            forward,
            response,
        })
    }

    /// Fills `taps`, and returns the SNR that they give.
    fn design(&mut self, paths: &[Complex32], noise: f32) -> f32 {
        let (length, span) = (self.response.len(), self.span);
        // Paths that the filter cannot reach are as good as noise.
        let beyond = (paths.len() / 2).saturating_sub(length / 2 - 1);
        let near = &paths[beyond..paths.len() - beyond];
        let noise = if beyond > 0 {
            noise + (dsp::energy(paths) - dsp::energy(near)).max(0.0)
        } else {
            noise
        };
        centre(near.iter().copied(), &mut self.response);
        self.forward.run(&mut self.response);
        let (folded, weights) = (&mut self.folded, &mut self.gains);
        folded.fill(0.0);
        for (gains, pulse) in self.response.chunks_exact(span).zip(self.pulse.chunks_exact(span)) {
            let bins = folded.iter_mut().zip(gains).zip(pulse);
            bins.for_each(|((sum, gain), pulse)| *sum += gain.norm_sqr() * pulse);
        }
        if self.staggered {
            for (bin, mean) in weights.iter_mut().enumerate() {
                *mean = (folded[bin] + folded[(3 * span / 2 - bin) & (span - 1)]) / 2.0;
            }
            std::mem::swap(folded, weights);
        }
        let mean = dsp::total(folded) / span as f32;
        // Nulls are filled only so far, which keeps the filter short.
        for (weight, &power) in weights.iter_mut().zip(&*folded) {
            *weight = (if self.inverts { power } else { mean } + noise.max(1e-3 * mean)).recip();
        }
        let gain = dsp::dot(folded, weights) / span as f32;
        let error: f32 = folded
            .iter()
            .zip(&*weights)
            .map(|(power, weight)| {
                (power * weight / gain - 1.0).powi(2) + noise * power * (weight / gain).powi(2)
            })
            .sum();
        let snr = span as f32 / error;
        weights.iter_mut().for_each(|weight| *weight /= gain * length as f32);
        for responses in self.response.chunks_exact_mut(span) {
            responses
                .iter_mut()
                .zip(&*weights)
                .for_each(|(response, weight)| *response = response.conj() * weight);
        }
        // Outside the pulse's band, many paths add up to a large gain on nothing. It would outweigh
        // the taps that matter when the small ones are dropped.
        if near.iter().filter(|gain| **gain != Complex32::ZERO).count() > 8 {
            for (response, pulse) in self.response.iter_mut().zip(&self.pulse) {
                *response *= pulse * pulse / (pulse * pulse + 1e-4);
            }
        }
        self.inverse.run(&mut self.response);
        let least = dsp::energy(&self.response) * (1e-3 / snr).clamp(1e-6, 1e-3);
        let taps = self.response.iter().enumerate().filter(|(_, tap)| tap.norm_sqr() > least);
        self.taps.clear();
        self.taps.extend(taps.map(|(delay, &tap)| ((3 * length / 2 - delay) % length, tap)));
        snr
    }

    /// Designs the filter anew whenever the paths have moved a little. Returns the mean SNR.
    fn follow(
        &mut self,
        paths: &Paths,
        on_time: usize,
        noise: f32,
        output: &mut [Complex32],
    ) -> f32 {
        /// The most that a ray may turn, in turns, under one filter.
        const LARGEST_STEP: f64 = 0.01;
        let step = (LARGEST_STEP / paths.doppler()).clamp(16.0, 1e9) as usize;
        let mut snrs = Vec::new();
        for (index, stretch) in output.chunks_mut(step).enumerate() {
            let time = (index * step) as f64 + stretch.len() as f64 / 2.0;
            let snr =
                self.design(&centred(&paths.by_delay(|ray| ray.gain_at(time)), on_time), noise);
            filter(&self.padded[index * step..], &self.taps, stretch);
            snrs.push(if snr.is_finite() { snr } else { 0.0 });
        }
        let mean = dsp::total(&snrs) / snrs.len() as f32;
        for (stretch, snr) in output.chunks_mut(step).zip(snrs).filter(|_| self.fades_points) {
            stretch.iter_mut().for_each(|point| *point *= snr / mean);
        }
        mean
    }

    /// Overlap and save: of each transform, the part that no tap wraps round into is kept.
    fn filter_by_transform(&mut self, output: &mut [Complex32]) {
        let (Some([forward, inverse]), [response, block, product]) =
            (&mut self.long, &mut self.spectra)
        else {
            return;
        };
        let (length, kept) = (4 * self.response.len(), 3 * self.response.len());
        response.clear();
        response.resize(length, Complex32::ZERO);
        self.taps
            .iter()
            .for_each(|(place, gain)| response[(length - place) % length] = gain / length as f32);
        forward.run(response);
        product.resize(length, Complex32::ZERO);
        for (index, outputs) in output.chunks_mut(kept).enumerate() {
            let rest = &self.padded[index * kept..];
            rest[..length.min(rest.len())].clone_into(block);
            block.resize(length, Complex32::ZERO);
            forward.run(block);
            dsp::multiply(block, response, product);
            inverse.run(product);
            outputs.copy_from_slice(&product[..outputs.len()]);
        }
    }
}

impl Stage for Equalizer {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let noise = frame.require("noise")?.to()?;
        let mut snr = match frame.require("channel")? {
            Value::Samples(paths) => self.design(paths, noise),
            list => self.design(&list.to::<Vec<_>>()?, noise),
        };
        if !snr.is_normal() {
            return Err(Reject::new("no_signal"));
        }
        self.padded.clear();
        self.padded.resize(self.response.len() / 2, Complex32::ZERO);
        dsp::append(&mut self.padded, input);
        self.padded.resize(input.len() + self.response.len() + 32, Complex32::ZERO);
        output.resize(input.len(), Complex32::ZERO);
        if let Some(paths) = Paths::moving(frame, "channel_rays").filter(|_| !input.is_empty()) {
            snr =
                self.follow(&paths, frame.get("on_time").unwrap_or(0).min(1 << 20), noise, output);
        } else if self.long.is_some() && self.taps.len() > 16 {
            // A few taps are cheaper than any transform.
            self.filter_by_transform(output);
        } else {
            filter(&self.padded, &self.taps, output);
        }
        frame.set("weights", Value::Reals(self.weights.share(&[snr])));
        Ok(())
    }
}
