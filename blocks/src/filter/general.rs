//! A causal FIR filter with the user's own taps or designed ones, which may change the rate.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::mixer::Oscillator;
use super::pulse::{LowPass, root_raised_cosine};
use crate::dsp::{self, vectorised};
use crate::prelude::*;
use crate::signal::{Sample, Signal, for_signals};

const MOST_TAPS: usize = 1 << 18;

pub fn block_types() -> Vec<BlockType> {
    let hertz =
        |name: &str, doc: &str| Param::number(name, doc).range(-1e13, 1e13).unit("Hz").optional();
    let factor = |name: &str, doc: &str| Param::integer(name, doc).range(1, 4096).default(1);
    let designs = ["low_pass", "high_pass", "band_pass", "complex_band_pass", "root_raised_cosine"];
    let fir = BlockType::new("fir", "Filters with your own taps or designed ones, as SciPy's upfirdn does; it delays by half its length")
        .also_called(&["lowpass", "low_pass_filter", "highpass", "bandpass", "band_pass_filter", "rrc", "fir_filter", "filter", "decimator", "interpolator"])
        .param(Param::complex("taps", "The impulse response, at the rate after interpolation").list().optional())
        .param(Param::text("design", "Instead of `taps`: Kaiser's window with 70 dB in the stop band, or a pulse; the gain is 1").choices(designs).optional())
        .param(hertz("cutoff", "Of a low-pass or a high-pass, where it is 6 dB down"))
        .params([hertz("low", "The lower cutoff of a band-pass"), hertz("high", "Its upper cutoff")])
        .param(hertz("transition", "The width from pass band to stop band; a fifth of the cutoff or the band if left out"))
        .param(hertz("symbol_rate", "Of a root raised cosine"))
        .param(Param::number("roll_off", "Of a root raised cosine").range(0, 1).default(0.35))
        .param(Param::integer("span", "Symbols that a root raised cosine reaches to each side").range(1, 128).default(8))
        .param(Param::number("gain", "Scales the taps").range(-1e15, 1e15).default(1))
        .params([factor("interpolation", "Raises the rate by this, before the filter"), factor("decimation", "Keeps every so many samples, after it")])
        .param(sample_rate().optional());
    let translating = BlockType::new("futuresdr_xlating_fir", "Moves a signal to 0 Hz, filters and decimates in one step; flat over 80% of the output rate, with aliases 70 dB down")
        .param(Param::number("hz", "Where the signal lies").range(-1e13, 1e13).unit("Hz"))
        .params([Param::integer("decimation", "Keeps every so many samples").range(2, 1024), sample_rate()])
        .stream(Translating::new);
    vec![for_signals!(fir, stream, Fir::new), translating]
}

/// Warns of the parameters that only another design has.
fn warn_of_unused(config: &Config) -> Result<(), Error> {
    let design = config.optional::<String>("design")?.unwrap_or("taps".into());
    let used: &[&str] = match design.as_str() {
        "taps" => &[],
        "root_raised_cosine" => &["symbol_rate"],
        "low_pass" | "high_pass" => &["cutoff", "transition"],
        _ => &["low", "high", "transition"],
    };
    for name in ["cutoff", "low", "high", "transition", "symbol_rate"] {
        if !used.contains(&name) && config.optional::<f64>(name)?.is_some() {
            let block = config.block_name();
            phyflow_runtime::warn_once(&format!("`{block}.{name}` has no effect with `{design}`"));
        }
    }
    Ok(())
}

/// Taps at `rate`, with a gain of 1 in the pass band.
fn designed(config: &Config, design: &str, rate: f64) -> Result<Vec<Complex64>, Error> {
    let turns = |name: &str, least: f64| {
        let hz: f64 = config.get(name)?;
        let fits = hz > least * rate && hz < rate / 2.0;
        fits.then_some(hz / rate).ok_or_else(|| {
            config.invalid(
                name,
                format!("it must lie between {} and {} Hz", least * rate, rate / 2.0),
            )
        })
    };
    let times = |reach: f64| match 2.0 * reach < MOST_TAPS as f64 {
        true => Ok((-(reach as i64)..=reach as i64).map(|t| t as f64)),
        false => Err(Error::new(format!("the filter would have more than {MOST_TAPS} taps"))
            .help("widen the transition, or decimate in two steps")),
    };
    if design == "root_raised_cosine" {
        let (symbols, roll_off) = (
            turns("symbol_rate", 0.0).or_else(|error| {
                Some(0.5)
                    .filter(|_| config.get("symbol_rate").ok() == Some(rate / 2.0))
                    .ok_or(error)
            })?,
            config.get("roll_off")?,
        );
        let times = times((config.get::<f64>("span")? / symbols).round())?;
        return Ok(times
            .map(|t| (symbols * root_raised_cosine(t * symbols, roll_off)).into())
            .collect());
    }
    let (centre, cutoff) = match design {
        "low_pass" | "high_pass" => (0.0, turns("cutoff", 0.0)?),
        _ => {
            let low = turns("low", if design == "band_pass" { 0.0 } else { -0.5 })?;
            turns("high", low).map(|high| ((low + high) / 2.0, (high - low) / 2.0))?
        }
    };
    // Each band must be reached, also where it lies at 0 Hz or at half the rate.
    let (usual, widest) = match design {
        "band_pass" => (0.4 * cutoff, 2.0 * cutoff.min(centre - cutoff).min(0.5 - centre - cutoff)),
        "complex_band_pass" => (0.4 * cutoff, 2.0 * cutoff.min(0.5 - cutoff)),
        _ => (0.2 * cutoff, 2.0 * cutoff.min(0.5 - cutoff)),
    };
    let transition = config
        .optional::<f64>("transition")?
        .map_or(Ok(usual.min(widest)), |_| turns("transition", 0.0))?;
    if transition > 1.001 * widest {
        phyflow_runtime::warn_once(&format!(
            "the `transition` of `{}` is wider than a band beside it, so the filter misses its gain or its 70 dB there\n  help: narrow it to {} Hz",
            config.block_name(),
            (widest * rate) as f32
        ));
    }
    let low_pass = LowPass::new(cutoff - transition / 2.0, cutoff + transition / 2.0);
    let tap = |t: f64| match design {
        "high_pass" => (f64::from(t == 0.0) - low_pass.at(t)).into(),
        "band_pass" => (2.0 * low_pass.at(t) * (TAU * centre * t).cos()).into(),
        _ => low_pass.at(t) * Complex64::cis(TAU * centre * t),
    };
    Ok(times(low_pass.reach)?.map(tap).collect())
}

/// One of the filters that interpolation splits the taps into, oldest sample first.
struct Phase {
    /// Each weight once for each float of a sample.
    real: Vec<f32>,
    /// Empty if the taps are real.
    imaginary: Vec<f32>,
}

struct Fir<T: ItemType> {
    phases: Vec<Phase>,
    width: usize,
    decimation: usize,
    /// The next output's time after interpolation, from the newest sample of the first window in `held`.
    time: usize,
    held: Vec<T::Item>,
}

vectorised! {
    fn weigh_complex(held: &[Complex32], weights: &[f32], step: usize, output: &mut [Complex32]) {
        for (output, window) in output.iter_mut().zip(held.windows(weights.len() / 2).step_by(step)) {
            *output = dsp::weigh(window, weights);
        }
    }

    fn weigh_real(held: &[f32], weights: &[f32], step: usize, output: &mut [f32]) {
        for (output, window) in output.iter_mut().zip(held.windows(weights.len()).step_by(step)) {
            *output = dsp::dot(window, weights);
        }
    }
}

/// Fills `output` from the windows of `held` that lie `step` apart.
fn weigh<T: Sample>(held: &[T], weights: &[f32], step: usize, output: &mut [T]) {
    match T::PARTS {
        1 => weigh_real(dsp::floats(held), weights, step, dsp::floats_mut(output)),
        _ => weigh_complex(
            bytemuck::cast_slice(held),
            weights,
            step,
            bytemuck::cast_slice_mut(output),
        ),
    }
}

impl<T: Signal> Fir<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let (up, decimation): (usize, usize) =
            (config.get("interpolation")?, config.get("decimation")?);
        let (taps, gain) = match (
            config.optional::<Vec<Complex64>>("taps")?,
            config.optional::<String>("design")?,
        ) {
            (Some(taps), None) if (1..=MOST_TAPS).contains(&taps.len()) => (taps, 1.0),
            (Some(_), None) => return Err(config.invalid("taps", format!("give 1 to {MOST_TAPS}"))),
            (None, Some(design)) => {
                let rate = config.optional::<f64>("sample_rate")?;
                let rate = rate.ok_or_else(|| {
                    Error::new("a design needs the sample rate")
                        .help("give `sample_rate` here, or on the source")
                })?;
                (designed(config, &design, rate * up as f64)?, up as f64)
            }
            _ => return Err(Error::new("give either `taps` or a `design`")),
        };
        warn_of_unused(config)?;
        let (gain, is_complex) =
            (gain * config.get::<f64>("gain")?, taps.iter().any(|tap| tap.im != 0.0));
        if is_complex && T::Item::PARTS == 1 {
            return Err(Error::new("complex taps need complex samples")
                .help("put a `to_complex` block before it"));
        }

        Ok(Self::with_taps(config, &taps, gain, (up, decimation)))
    }

    fn with_taps(
        config: &Config,
        taps: &[Complex64],
        gain: f64,
        (up, decimation): (usize, usize),
    ) -> Self {
        let is_complex = taps.iter().any(|tap| tap.im != 0.0);
        config.holds(3 * taps.len());
        config.multiplies_rate_by(up as f64 / decimation as f64);
        let width = taps.len().div_ceil(up);
        let weights = |phase: usize, part: fn(&Complex64) -> f64| {
            let weight = |age: usize| {
                taps.get(phase + age * up).map_or(0.0, |tap| (gain * part(tap)) as f32)
            };
            (0..width)
                .rev()
                .flat_map(|age| std::iter::repeat_n(weight(age), T::Item::PARTS))
                .collect()
        };
        let phase = |phase| Phase {
            real: weights(phase, |tap| tap.re),
            imaginary: if is_complex { weights(phase, |tap| tap.im) } else { Vec::new() },
        };
        Self { phases: (0..up).map(phase).collect(), width, decimation, time: 0, held: Vec::new() }
    }

    fn filter(&mut self, items: &[T::Item], output: &mut Output<T::Item>) -> Outcome {
        const PRODUCTS_AT_ONCE: usize = 1 << 28;
        let (up, down) = (self.phases.len(), self.decimation);
        if (items.len() * up).saturating_sub(self.time).div_ceil(down)
            > output.frame_limit().max(1 << 17)
        {
            return Err(Reject::new("over_frame_limit"));
        }
        for piece in items.chunks((PRODUCTS_AT_ONCE / (self.width * up) * down).max(1)) {
            phyflow_runtime::heed_interruption()?;
            self.filter_piece(piece, output);
        }
        Ok(())
    }

    fn filter_piece(&mut self, items: &[T::Item], output: &mut Output<T::Item>) {
        let (up, down, fresh) = (self.phases.len(), self.decimation, items.len());
        let count = (fresh * up).saturating_sub(self.time).div_ceil(down);
        phyflow_runtime::Storable::append(&mut self.held, items);
        let (output, mut run) = (room(output, count), Vec::new());
        // Every `up`-th output has the same phase, and its window lies `down` samples on.
        for first in 0..up.min(count) {
            let time = self.time + first * down;
            let (Phase { real, imaginary }, held) =
                (&self.phases[time % up], &self.held[time / up..]);
            if up == 1 && imaginary.is_empty() {
                weigh(held, real, down, output);
                continue;
            }
            run.resize((count - first).div_ceil(up), Default::default());
            for (weights, unit) in [(real, Complex32::ONE), (imaginary, Complex32::I)]
                .into_iter()
                .filter(|(weights, _)| !weights.is_empty())
            {
                weigh(held, weights, down, &mut run);
                output[first..]
                    .iter_mut()
                    .step_by(up)
                    .zip(&run)
                    .for_each(|(sum, term)| *sum += T::Item::of(term.complex() * unit));
            }
        }
        self.time = self.time + count * down - fresh * up;
        self.held.drain(..fresh);
    }
}

impl<T: Signal> StreamStage for Fir<T> {
    type In = T;
    type Out = T;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.time, self.held) = (0, vec![Default::default(); self.width - 1]);
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        self.held
            .iter_mut()
            .rev()
            .zip(earlier.held.iter().rev())
            .for_each(|(own, earlier)| *own = *earlier);
        self.time = earlier.time * self.phases.len() / earlier.phases.len();
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        self.filter(input.items(), output)?;
        input.release_all();
        Ok(())
    }

    fn chunk(&self) -> usize {
        ((1 << 14) * self.decimation / self.phases.len()).clamp(1, 1 << 14)
    }
}

/// FutureSDR 0.0.40's own block lets aliases through, and its oscillator grows.
struct Translating {
    turns: f64,
    oscillator: Oscillator,
    mixed: Vec<Complex32>,
    fir: Fir<Samples>,
}

impl Translating {
    fn new(config: &Config) -> Result<Self, Error> {
        let decimation: usize = config.get("decimation")?;
        let turns = -config.get::<f64>("hz")? / config.get::<f64>("sample_rate")?;
        warn_of_alias(config, "signal", turns);
        let low_pass = LowPass::new(0.4 / decimation as f64, 0.5 / decimation as f64);
        let reach = low_pass.reach as i64;
        let taps: Vec<_> = (-reach..=reach).map(|t| low_pass.at(t as f64).into()).collect();
        let fir = Fir::with_taps(config, &taps, 1.0, (1, decimation));
        Ok(Self { turns, oscillator: Oscillator::new(turns, 0.0), mixed: Vec::new(), fir })
    }
}

impl StreamStage for Translating {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.oscillator = Oscillator::new(self.turns, 0.0);
        self.fir.start(frame)
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        self.mixed.clear();
        self.oscillator.mix(input.items(), &mut self.mixed);
        input.release_all();
        self.fir.filter(&self.mixed, output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn gain_db(blocks: &str, turns: f64) -> f64 {
        let output = run::<Samples, Samples>(blocks, &tone(20_000, turns));
        crate::dsp::decibels(power(&output[output.len() / 2..]))
    }

    #[test]
    fn a_design_near_half_the_rate_reaches_both_its_bands() {
        for (design, passed, stopped) in [
            ("'high_pass', cutoff = 23e3", 24e3, 21.9e3),
            ("'low_pass', cutoff = 23e3", 21.9e3, 24e3),
            ("'band_pass', low = 12e3, high = 23.5e3", 22.9e3, 24e3),
            ("'complex_band_pass', low = -23.5e3, high = 23.5e3", 22.9e3, 24e3),
        ] {
            let fir = format!("fir sample_rate = 48e3, design = {design}");
            assert!(gain_db(&fir, passed / 48e3).abs() < 0.02, "{design}");
            assert!(gain_db(&fir, stopped / 48e3) < -62.0, "{design}");
        }
        let wide = "fir sample_rate = 48e3, design = 'high_pass', cutoff = 23e3, transition = 5e3";
        assert!(try_chain::<Samples>(wide).unwrap().warnings()[0].contains("narrow it to 2000 Hz"));
    }

    #[test]
    fn the_translating_filter_keeps_its_band_and_lets_no_alias_in() {
        let filter = "futuresdr_xlating_fir hz = 300e3, decimation = 10, sample_rate = 2e6";
        for hz in [220e3, 300e3, 380e3] {
            assert!(gain_db(filter, hz / 2e6).abs() < 0.01, "{hz}");
        }
        for hz in [190e3, 410e3, 510e3, -700e3] {
            assert!(gain_db(filter, hz / 2e6) < -70.0, "{hz}");
        }
        run_stream(filter, &noise(3000, 1));
    }
}
