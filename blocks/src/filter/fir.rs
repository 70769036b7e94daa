//! FIR pulse shapers and filters.

use super::polyphase::{Polyphase, Response};
use super::pulse::{LowPass, raised_cosine, root_raised_cosine};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("pulse_shaper", "Sends a pulse for each point, tails included, and keeps the mean power")
            .also_called(&["rrc", "root_raised_cosine"])
            .params(Pulse::params())
            .stream(Fir::shaper),
        BlockType::new("matched_filter", "Filters with the reversed pulse, without delay, so that a point comes back at its size").reads([field::FLOOR_SNR_DB, field::TONES]).sets([field::FLOOR_SNR_DB, field::TONES])
            .params(Pulse::params())
            .param(Param::integer("decimation", "Keeps every so many samples").range(1, 4096).default(1))
            .stream(Fir::matched),
        BlockType::new("channel_filter", "A low-pass filter without delay, 70 dB down in its stop band")
            .also_called(&["lowpass", "lowpass_filter", "lpf"])
            .keeps_sample_rate()
            .reads([field::TONES])
            .sets([field::TONES])
            .param(Param::number("passband", "The whole width that stays flat").range(0, 1e13).unit("Hz"))
            .param(Param::number("stopband", "The whole width outside which all is removed").range(0, 1e13).unit("Hz"))
            .param(sample_rate())
            .stream(Fir::low_pass),
    ]
}

pub const SHAPES: [&str; 5] =
    ["root_raised_cosine", "raised_cosine", "half_sine", "rectangular", "taps"];

/// A pulse as its taps, scaled so that points of unit power give samples of unit power.
pub struct Pulse {
    pub taps: Vec<f64>,
    pub samples_per_symbol: usize,
}

impl Pulse {
    pub fn params() -> [Param; 5] {
        [
            Param::text("shape", "The pulse; a half sine lasts two symbols, as in O-QPSK")
                .choices(SHAPES),
            Param::integer("samples_per_symbol", "Samples from one point to the next")
                .range(1, 256),
            Param::number("roll_off", "Of the raised cosines").range(0, 1).default(0.35),
            Param::integer("span", "Symbols that the raised cosines reach to each side")
                .range(1, 128)
                .default(8),
            Param::number("taps", "The pulse where `shape` is \"taps\"").list().optional(),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (samples_per_symbol, roll_off, span): (usize, f64, usize) =
            (config.get("samples_per_symbol")?, config.get("roll_off")?, config.get("span")?);
        let sampled = |span: usize, pulse: &dyn Fn(f64) -> f64| {
            (0..=2 * span * samples_per_symbol)
                .map(|n| pulse(n as f64 / samples_per_symbol as f64 - span as f64))
                .collect()
        };
        let mut taps: Vec<f64> = match config.get::<String>("shape")?.as_str() {
            "root_raised_cosine" => sampled(span, &|t| root_raised_cosine(t, roll_off)),
            "raised_cosine" => sampled(span, &|t| raised_cosine(t, roll_off)),
            "half_sine" => sampled(1, &|t| (std::f64::consts::FRAC_PI_2 * t).cos()),
            "rectangular" => vec![1.0; samples_per_symbol],
            _ => config.get("taps")?,
        };
        let power = taps.iter().map(|tap| tap * tap).sum::<f64>() / samples_per_symbol as f64;
        if !power.is_normal() {
            return Err(config.invalid("taps", "the pulse has no energy"));
        }
        taps.iter_mut().for_each(|tap| *tap /= power.sqrt());
        Ok(Self { taps, samples_per_symbol })
    }

    /// The pulse after its matched filter: symmetric, and 1 in the middle.
    pub fn matched(&self) -> Vec<f32> {
        let at = |lag: usize| {
            self.taps.iter().zip(&self.taps[lag..]).map(|(a, b)| a * b).sum::<f64>()
                / self.samples_per_symbol as f64
        };
        let mut half: Vec<f32> = (0..self.taps.len()).map(|lag| at(lag) as f32).collect();
        half.truncate(half.iter().rposition(|tap| tap.abs() > 5e-4).unwrap_or(0) + 1);
        half.iter().skip(1).rev().chain(&half).copied().collect()
    }

    /// One period of `points` sent over and over, from the middle of the first one's pulse.
    pub fn periodic(&self, points: &[Complex32]) -> Vec<Complex32> {
        let period = points.len() * self.samples_per_symbol;
        let (mut samples, lead) = (vec![Complex32::ZERO; period], period - self.middle() % period);
        for (first, point) in (lead..).step_by(self.samples_per_symbol).zip(points) {
            for (place, &tap) in (first..).zip(&self.taps) {
                samples[place % period] += point * tap as f32;
            }
        }
        samples
    }

    /// What its matched filter does to the power of random points.
    pub fn power_gain(&self) -> f64 {
        self.matched().iter().map(|tap| f64::from(tap * tap)).sum::<f64>()
            / self.samples_per_symbol as f64
    }

    /// The tap that lies on the point's own time.
    pub fn middle(&self) -> usize {
        self.taps.len() / 2
    }

    fn tap(&self, from_middle: f64) -> f64 {
        let index = usize::try_from(from_middle.round() as i64 + self.middle() as i64);
        index.ok().and_then(|index| self.taps.get(index)).copied().unwrap_or(0.0)
    }
}

struct Fir {
    filter: Polyphase,
    first: f64,
    step: f64,
    overhang: f64,
    /// How much a matched filter lifts its signal above white noise.
    snr_gain_db: Option<f64>,
}

impl Fir {
    fn shaper(config: &Config) -> Result<Self, Error> {
        let pulse = Pulse::new(config)?;
        config.multiplies_rate_by(pulse.samples_per_symbol as f64);
        let (step, middle) = ((pulse.samples_per_symbol as f64).recip(), pulse.middle() as f64);
        let response = Response::new((middle + 0.25) * step, pulse.samples_per_symbol, |t| {
            pulse.tap(t / step)
        });
        let overhang = (pulse.taps.len() as f64 - middle - 0.5) * step;
        Ok(Self {
            filter: Polyphase::new(response),
            first: -middle * step,
            step,
            overhang,
            snr_gain_db: None,
        })
    }

    fn low_pass(config: &Config) -> Result<Self, Error> {
        let edge = |name: &str| {
            Ok::<_, Error>(config.get::<f64>(name)? / 2.0 / config.get::<f64>("sample_rate")?)
        };
        let (pass, stop) = (edge("passband")?, edge("stopband")?);
        if stop - pass < 1e-4 || pass + stop > 1.0 {
            return Err(config.invalid("stopband", "it must be wider than the passband, and the two must average no more than the sample rate"));
        }
        let filter = LowPass::new(pass, stop);
        Ok(Self {
            filter: Polyphase::new(Response::new(filter.reach, 1, |t| filter.at(t))),
            first: 0.0,
            step: 1.0,
            overhang: 0.0,
            snr_gain_db: None,
        })
    }

    fn matched(config: &Config) -> Result<Self, Error> {
        let pulse = Pulse::new(config)?;
        config.multiplies_rate_by(config.get::<f64>("decimation")?.recip());
        let response = Response::new(pulse.middle() as f64, 1, |t| {
            pulse.tap(-t) / pulse.samples_per_symbol as f64
        });
        Ok(Self {
            filter: Polyphase::new(response),
            first: 0.0,
            step: config.get("decimation")?,
            snr_gain_db: Some(crate::dsp::decibels(
                pulse.power_gain() * pulse.samples_per_symbol as f64,
            )),
            overhang: 0.0,
        })
    }
}

impl StreamStage for Fir {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        if let Some((gain, snr)) = self.snr_gain_db.zip(frame.get::<f64>("floor_snr_db")) {
            frame.set("floor_snr_db", snr + gain);
        }
        // The ideal receiver subtracts a simulated tone as it comes out of the filter.
        if let Some(mut tones) =
            frame.get::<Vec<f64>>("tones").filter(|_| self.step == 1.0 && self.first == 0.0)
        {
            for [amplitude, rate, phase] in tones.as_chunks_mut().0 {
                let gain = self.filter.gain_at(*rate);
                (*amplitude, *phase) =
                    (*amplitude * gain.norm(), *phase + gain.arg() / std::f64::consts::TAU);
            }
            frame.set("tones", tones.into_iter().collect::<Value>());
        }
        self.filter.start(self.first, self.step, self.overhang);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.filter.process(input, output)
    }

    fn chunk(&self) -> usize {
        Polyphase::chunk(self.step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_shaper_is_a_full_convolution() {
        let shaped = run_stream(
            "pulse_shaper shape = 'taps', taps = [1, 1, -1, 0], samples_per_symbol = 3",
            &[1.0.into(), 10.0.into()],
        );
        assert_eq!(shaped, [1.0, 1.0, -1.0, 10.0, 10.0, -10.0, 0.0].map(Complex32::from));
    }

    #[test]
    fn the_channel_filter_keeps_its_passband_and_removes_its_stopband() {
        let filtered = |turns| {
            run_stream(
                "channel_filter passband = 0.4, stopband = 0.6, sample_rate = 1",
                &tone(500, turns),
            )
        };
        assert!(
            error_db(&filtered(-0.2)[50..450], &tone(450, -0.2)[50..]) < -60.0
                && power(&filtered(0.31)[50..450]) < 2e-7
        );
    }

    #[test]
    fn root_raised_cosines_keep_the_power_and_give_the_points_back() {
        let (pulse, points) = (
            "shape = 'root_raised_cosine', roll_off = 0.25, span = 16, samples_per_symbol = 4",
            noise(2000, 1),
        );
        let shaped = run_stream(&format!("pulse_shaper {pulse}"), &points);
        assert!((power(&shaped[64..shaped.len() - 64]) / power(&points) - 1.0).abs() < 0.01);
        let matched = run_stream(&format!("matched_filter {pulse}, decimation = 4"), &shaped);
        assert!(error_db(&matched[16..2016], &points) < -55.0);
        let every_sample: Vec<_> = run_stream(&format!("matched_filter {pulse}"), &shaped)
            .into_iter()
            .step_by(4)
            .collect();
        assert!(error_db(&every_sample, &matched) < -110.0);
    }
}
