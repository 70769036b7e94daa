//! Periodic signals and noise.

use phyflow_runtime::{Flow, Source};

use crate::dsp::{cis_turns, from_decibels, vectorised};
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};
use crate::signal::{Sample, Signal, for_signals};

const AT_ONCE: u64 = 1 << 13;
const WAVEFORMS: [&str; 6] = ["cosine", "sine", "square", "triangle", "sawtooth", "constant"];

pub fn block_types() -> Vec<BlockType> {
    let rate = own_sample_rate();
    let samples = Param::integer("samples", "How many to give; it never ends if left out")
        .range(0, i64::MAX as f64)
        .optional();
    let signal = BlockType::new("signal_source", "Gives a periodic signal. A complex one has the same wave on Q, a quarter of a period later")
        .also_called(&["sig_source", "sine", "oscillator"])
        .params([rate.clone(), samples.clone()])
        .param(Param::text("waveform", "From -1 to 1; a complex cosine or sine is one tone").choices(WAVEFORMS).default("cosine"))
        .param(Param::number("hz", "Its frequency").range(-1e13, 1e13).unit("Hz").default(0))
        .param(Param::number("amplitude", "Its peak").range(0, 1e15).default(1))
        .param(Param::complex("offset", "A constant that is added").default(0))
        .param(Param::number("phase_deg", "At the first sample").range(-360, 360).unit("degrees").default(0));
    let noise = BlockType::new("noise_source", "Gives white Gaussian noise")
        .params([rate.optional(), samples, Seed::param()])
        .param(
            Param::number("power_db", "Its mean power, where a magnitude of 1 is 0 dB")
                .range(-300, 300)
                .unit("dB")
                .default(0),
        );
    vec![for_signals!(signal, source, Wave::new), for_signals!(noise, source, Noise::new)]
}

fn limit(config: &Config) -> Result<Option<u64>, Error> {
    let limit = config.optional("samples")?;
    if limit.is_none() {
        config.ends_its_stream(false);
    }
    Ok(limit)
}

/// How many of the next samples to give, and whether more follow.
fn next_batch(given: &mut u64, limit: Option<u64>) -> (usize, Flow) {
    let count = limit.map_or(AT_ONCE, |limit| limit.saturating_sub(*given).min(AT_ONCE));
    *given += count;
    (
        count as usize,
        if limit.is_some_and(|limit| *given >= limit) { Flow::End } else { Flow::More },
    )
}

vectorised! {
    /// A whole turn is 2^64, so that the phase wraps exactly.
    fn tone(first: u64, step: u64, samples: &mut [Complex32]) {
        for (sample, n) in samples.iter_mut().zip(0u64..) {
            *sample = cis_turns((first.wrapping_add(step.wrapping_mul(n)) >> 32) as i32 as f32 / 2f32.powi(32));
        }
    }
}

fn fixed(turns: f64) -> u64 {
    (turns.rem_euclid(1.0) * 2f64.powi(64)) as u128 as u64
}

struct Wave<T> {
    /// Of a phase from 0 to 1; none for a tone.
    shape: Option<fn(f32) -> f32>,
    amplitude: f32,
    offset: Complex32,
    first_phase: u64,
    phase: u64,
    step: u64,
    given: u64,
    limit: Option<u64>,
    wave: Vec<Complex32>,
    items: PhantomData<T>,
}

impl<T: Signal> Wave<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let (rate, hz, waveform): (f64, f64, String) =
            (config.get("sample_rate")?, config.get("hz")?, config.get("waveform")?);
        if hz.abs() > rate / 2.0 {
            return Err(config.invalid(
                "hz",
                format!("{rate} samples a second hold frequencies up to {} Hz", rate / 2.0),
            ));
        }
        config.gives_sample_rate(rate);
        let shape: Option<fn(f32) -> f32> = match waveform.as_str() {
            "square" => Some(|phase| if phase < 0.5 { 1.0 } else { -1.0 }),
            "triangle" => Some(|phase| 1.0 - 4.0 * (phase - 0.5).abs()),
            "sawtooth" => Some(|phase| 2.0 * phase - 1.0),
            _ => None,
        };
        if waveform == "constant" && hz != 0.0 {
            return Err(config.invalid("hz", "a constant has no frequency"));
        }
        let phase = fixed(
            config.get::<f64>("phase_deg")? / 360.0 - if waveform == "sine" { 0.25 } else { 0.0 },
        );
        Ok(Self {
            shape,
            amplitude: config.get("amplitude")?,
            offset: config.get("offset")?,
            first_phase: phase,
            phase,
            step: fixed(hz / rate),
            given: 0,
            limit: limit(config)?,
            wave: Vec::new(),
            items: PhantomData,
        })
    }
}

impl<T: Signal> Source for Wave<T> {
    type Out = T;
    const FRAMED: bool = false;
    const LIVE: bool = true;

    fn inherit(&mut self, earlier: &mut Self) {
        self.phase = self.first_phase.wrapping_add(earlier.phase.wrapping_sub(earlier.first_phase));
        self.given = earlier.given;
    }

    fn produce(&mut self, output: &mut Output<T::Item>) -> Result<Flow, Error> {
        let (count, flow) = next_batch(&mut self.given, self.limit);
        self.wave.resize(count, Complex32::ZERO);
        match self.shape {
            None => tone(self.phase, self.step, &mut self.wave),
            Some(shape) => {
                let at = |phase: u64| shape((phase >> 40) as f32 / 2f32.powi(24));
                let phases = (0u64..).map(|n| self.phase.wrapping_add(self.step.wrapping_mul(n)));
                for (sample, phase) in self.wave.iter_mut().zip(phases) {
                    *sample = Complex32::new(at(phase), at(phase.wrapping_sub(1 << 62)));
                }
            }
        }
        self.phase = self.phase.wrapping_add(self.step.wrapping_mul(count as u64));
        output.items().extend(
            self.wave.iter().map(|sample| T::Item::of(sample * self.amplitude + self.offset)),
        );
        Ok(flow)
    }
}

struct Noise<T> {
    deviation: f32,
    generator: Generator,
    given: u64,
    limit: Option<u64>,
    items: PhantomData<T>,
}

impl<T: Signal> Noise<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.optional("sample_rate")?.into_iter().for_each(|rate| config.gives_sample_rate(rate));
        // A real sample is one half of a complex one.
        let power = from_decibels(config.get("power_db")?) * 2.0 / T::Item::PARTS as f64;
        let (generator, limit) = (Seed::of_block(config)?.generator(0), limit(config)?);
        Ok(Self { deviation: power.sqrt() as f32, generator, given: 0, limit, items: PhantomData })
    }
}

impl<T: Signal> Source for Noise<T> {
    type Out = T;
    const FRAMED: bool = false;
    const LIVE: bool = true;

    fn inherit(&mut self, earlier: &mut Self) {
        std::mem::swap(&mut self.generator, &mut earlier.generator);
        self.given = earlier.given;
    }

    fn produce(&mut self, output: &mut Output<T::Item>) -> Result<Flow, Error> {
        let (count, flow) = next_batch(&mut self.given, self.limit);
        output.items().extend(
            (0..count).map(|_| T::Item::of(gaussian(&mut self.generator) * self.deviation)),
        );
        Ok(flow)
    }
}
