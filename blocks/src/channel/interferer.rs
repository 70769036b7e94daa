//! Another transmitter on the air, and impulsive noise.

use std::ops::Range;

use phyflow_runtime::Graph;
use rand::RngExt;

use super::moment::Moment;
use super::sources::Waveform;
use crate::dsp::{self, cis_turns, from_decibels, overlap};
use crate::io::Recording;
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};

pub fn block_types() -> Vec<BlockType> {
    let tail = Param::integer("tail", "The silence after the burst")
        .range(0, 1 << 22)
        .unit("samples")
        .default(0);
    vec![
        BlockType::new("interferer", "Adds the frames of another PHY, or a recording, as this receiver hears them")
            .reads([field::ARRIVAL, field::SIMULATED_TIME])
            .param(Param::text("source", "A PHY, a PHY's file or a recording; nothing is added if it is empty"))
            .param(Param::text("settings", "Of that PHY, as KEY=VALUE with spaces between").default(""))
            .param(Param::integer("length", "Of its frames; 0 for 100, or the most that it sends").range(0, 1 << 20).unit("octets").default(0))
            .param(Param::number("source_rate", "Of a recording; 0 if the file tells it").range(0, 1e13).unit("Hz").default(0))
            .param(Param::number("sir_db", "A signal of unit power over the interferer's whole power while it is on").range(-100, 300).unit("dB"))
            .param(Param::number("hz", "Its centre, from that of the receiver").range(-1e13, 1e13).unit("Hz").default(0))
            .param(Param::number("duty", "The share of the time that it is on, with gaps of random length").range(1e-6, 1).default(1))
            .param(Param::number("overlap", "In place of `duty`: it is on over this last share of the burst, or if negative over the first").range(-1, 1).default(0))
            .param(tail.clone())
            .param(sample_rate())
            .param(Seed::param())
            .stage(Interferer::new),
        BlockType::new("impulses", "Adds short bursts of Gaussian noise")
            .reads([field::ARRIVAL, field::SIMULATED_TIME])
            .param(Param::number("level_db", "Their power, relative to a signal of unit power").range(-300, 100).unit("dB"))
            .param(Param::number("seconds", "The length of each; at least one sample").range(0, 1e9).unit("s"))
            .param(Param::number("per_second", "How many come, at random times; with 0, each burst meets one").range(0, 1e13).default(0))
            .param(tail)
            .param(sample_rate())
            .param(Seed::param())
            .stage(|config: &Config| {
                let rate: f64 = config.get("sample_rate")?;
                let (length, density) = ((config.get::<f64>("seconds")? * rate).round().max(1.0), config.get::<f64>("per_second")? / rate);
                if length * density > 1.0 {
                    return Err(config.invalid("per_second", "so many impulses would last longer than the second"));
                }
                Ok(Impulses {
                    amplitude: from_decibels(config.get("level_db")?).sqrt() as f32,
                    length: length as usize,
                    density,
                    sample_rate: rate,
                    tail: config.get("tail")?,
                    seed: Seed::of_block(config)?,
                })
            }),
    ]
}

/// Where the burst lies in its silence.
fn burst(frame: &Frame, samples: usize, tail: usize) -> Range<usize> {
    let end = samples.saturating_sub(tail);
    frame.get("arrival").unwrap_or(0).min(end)..end
}

/// The time to the next event of a Poisson process.
fn wait(mean: f64, random: &mut Generator) -> f64 {
    -mean * (1.0 - random.random::<f64>()).ln()
}

/// The mean power of the stretches that are within 10 dB of the loudest.
fn power_while_on(samples: &[Complex32]) -> f32 {
    let powers: Vec<_> = samples
        .chunks(256.min(samples.len()))
        .map(|run| dsp::energy(run) / run.len() as f32)
        .collect();
    let least = 0.1 * dsp::peak(&powers).1;
    let loud: Vec<_> = powers.into_iter().filter(|power| *power >= least).collect();
    dsp::total(&loud) / loud.len() as f32
}

struct Interferer {
    /// Run when the first frame comes, so that a check runs nothing: as it is heard and, for a
    /// recording, whose power is not known, as it is.
    waveforms: Option<(Waveform, Option<Waveform>)>,
    bursts: Vec<Vec<Complex32>>,
    amplitude: f32,
    duty: f64,
    overlap: f64,
    sample_rate: f64,
    tail: usize,
    seed: Seed,
}

impl Interferer {
    fn new(config: &Config) -> Result<Self, Error> {
        let (duty, overlap): (f64, f64) = (config.get("duty")?, config.get("overlap")?);
        if duty < 1.0 && overlap != 0.0 {
            return Err(config.invalid("overlap", "give either a duty cycle or an overlap"));
        }
        Ok(Self {
            waveforms: Self::waveforms(config).map_err(|error| config.blame("source", error))?,
            bursts: Vec::new(),
            amplitude: from_decibels(config.get("sir_db")?).sqrt().recip() as f32,
            tail: config.get("tail")?,
            seed: Seed::of_block(config)?,
            sample_rate: config.get("sample_rate")?,
            duty,
            overlap,
        })
    }

    fn waveforms(config: &Config) -> Result<Option<(Waveform, Option<Waveform>)>, Error> {
        let (name, settings): (String, String) = (config.get("source")?, config.get("settings")?);
        let (length, source_rate): (usize, f64) =
            (config.get("length")?, config.get("source_rate")?);
        let (hz, rate): (f64, f64) = (config.get("hz")?, config.get("sample_rate")?);
        let is_file = name.contains(['.', '/']);
        let (sent, recorded) = if name.is_empty() {
            return Ok(None);
        } else if is_file && !name.ends_with(".toml") || Recording::is_named_like(name.as_ref()) {
            if !settings.is_empty() || length > 0 {
                return Err(Error::usage("a recording takes no settings and no length"));
            }
            let open = || Waveform::of_recording(config, "source", source_rate, None);
            (open()?, Some(open()?))
        } else if source_rate > 0.0 {
            return Err(Error::usage("a PHY has a sample rate of its own"));
        } else {
            let name =
                if is_file { config.path("source")?.to_string_lossy().into_owned() } else { name };
            (Waveform::of_phy(config, &name, &settings, length, Seed::number(config)?)?, None)
        };
        if hz.abs() < (sent.rate + rate) / 2.0 {
            return Ok(Some((sent.heard(config, hz, rate)?, recorded)));
        }
        phyflow_runtime::warn_once(&format!(
            "an interferer {} Hz or more away lies outside the simulated band, so it adds nothing",
            (sent.rate + rate) / 2.0
        ));
        Ok(Some((
            Waveform { graph: Graph::from_stream::<Samples>(vec![Complex32::ZERO; 4096]), rate },
            None,
        )))
    }

    fn prepare(&mut self) -> Result<(), Error> {
        let Some((heard, recorded)) = self.waveforms.take() else { return Ok(()) };
        if let Some(recorded) = recorded {
            self.amplitude /= power_while_on(&recorded.bursts()?[0]).sqrt();
            if !self.amplitude.is_finite() {
                return Err(Error::new("the interferer's recording is silent"));
            }
        }
        self.bursts = heard.bursts()?;
        Ok(())
    }

    /// On an air, each period holds the same number of frames, with gaps that are as good as exponential.
    /// So no earlier period needs to be drawn.
    fn add_from(&self, first: i64, antenna: f32, output: &mut [Complex32]) {
        const FRAMES: usize = 256;
        let length = self.bursts.iter().map(Vec::len).max().unwrap_or(1) as f64;
        let period = (FRAMES as f64 * length / self.duty).round();
        let first = first + (period * self.seed.generator(1 << 63).random::<f64>()) as i64;
        let [earliest, latest] = [first, first + output.len() as i64]
            .map(|sample| (sample as f64 / period).floor() as i64);
        for number in earliest..=latest {
            let mut random = self.seed.generator(number as u64);
            let gaps: [f64; FRAMES] = std::array::from_fn(|_| wait(1.0, &mut random));
            let scale = (period - FRAMES as f64 * length) / gaps.iter().sum::<f64>();
            let mut start = 0.0;
            for gap in gaps {
                let samples =
                    &self.bursts[random.random_range(0..self.bursts.len() as u32) as usize];
                let turns = random.random::<f32>() + antenna;
                let place = number.saturating_mul(period as i64).saturating_add(start as i64);
                let [own, heard] = overlap(first, output.len(), place, samples.len());
                if !own.is_empty() {
                    let gain = self.amplitude * cis_turns(turns);
                    output[own]
                        .iter_mut()
                        .zip(&samples[heard])
                        .for_each(|(sum, it)| *sum += it * gain);
                }
                start += length + gap * scale;
            }
        }
    }
}

impl Stage for Interferer {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        self.prepare()?;
        dsp::append(output, input);
        if self.bursts.is_empty() {
            return Ok(());
        }
        let antenna = |id: u64| match frame.lane() {
            0 => 0.0,
            _ => self.seed.of_lane(frame).generator(id).random(),
        };
        if let Some(moment) = Moment::of(frame, self.sample_rate) {
            self.add_from(moment.first_sample(), antenna(0), output);
            return Ok(());
        }
        let (mut random, wanted) =
            (self.seed.generator(frame.id()), burst(frame, input.len(), self.tail));
        let (covered, length) =
            ((self.overlap.abs() * wanted.len() as f64) as usize, self.bursts[0].len() as f64);
        let mean_gap = length * (1.0 - self.duty) / self.duty;
        // Where its first frame begins, and where it falls silent. The gaps have no memory.
        let (mut start, end) = if self.overlap > 0.0 {
            ((wanted.end - covered) as f64, input.len())
        } else if self.overlap < 0.0 {
            let end = wanted.start + covered;
            (end as f64 - (end as f64 / length).ceil() * length, end)
        } else if random.random::<f64>() < self.duty {
            (-length * random.random::<f64>(), input.len())
        } else {
            (wait(mean_gap, &mut random), input.len())
        };
        let antenna = antenna(frame.id());
        while start < end as f64 {
            let samples = &self.bursts[random.random_range(0..self.bursts.len() as u32) as usize];
            let gain = self.amplitude * cis_turns(random.random::<f32>() + antenna);
            let heard = samples.iter().skip((-start).max(0.0) as usize);
            output[start.max(0.0) as usize..end]
                .iter_mut()
                .zip(heard)
                .for_each(|(sum, sample)| *sum += sample * gain);
            start += samples.len() as f64 + wait(mean_gap, &mut random);
        }
        Ok(())
    }
}

struct Impulses {
    amplitude: f32,
    length: usize,
    /// Impulses a sample.
    density: f64,
    sample_rate: f64,
    tail: usize,
    seed: Seed,
}

impl Impulses {
    /// On an air, each stretch as long as the mean gap draws its own.
    fn add_from(&self, first: i64, of_lane: Seed, output: &mut [Complex32]) {
        let mean = self.density.recip();
        let [earliest, latest] = [first - self.length as i64, first + output.len() as i64]
            .map(|sample| (sample as f64 / mean).floor() as i64);
        for number in earliest..=latest {
            let mut times = self.seed.generator(number as u64);
            let mut time = wait(mean, &mut times);
            while time < mean {
                let start = (number as f64 * mean + time).floor().clamp(-4e18, 4e18) as i64;
                let mut noise = of_lane.generator(times.random());
                let [own, heard] = overlap(first, output.len(), start, self.length);
                let draws = std::iter::repeat_with(|| gaussian(&mut noise)).skip(heard.start);
                output[own].iter_mut().zip(draws).for_each(|(sum, it)| *sum += it * self.amplitude);
                time += wait(mean, &mut times);
            }
        }
    }
}

impl Stage for Impulses {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        dsp::append(output, input);
        if let Some(moment) = Moment::of(frame, self.sample_rate).filter(|_| self.density > 0.0) {
            self.add_from(moment.first_sample(), self.seed.of_lane(frame), output);
            return Ok(());
        }
        // Every antenna meets an impulse at the same time.
        let (mut times, mut noise) =
            (self.seed.generator(frame.id()), self.seed.of_lane(frame).generator(!frame.id()));
        let (wanted, mean) = (burst(frame, input.len(), self.tail), self.density.recip());
        let mut start = match self.density > 0.0 {
            true => wait(mean, &mut times),
            false => {
                wanted.start as f64
                    + times.random::<f64>() * wanted.len().saturating_sub(self.length) as f64
            }
        };
        while start < input.len() as f64 {
            for sample in output[start as usize..].iter_mut().take(self.length) {
                *sample += gaussian(&mut noise) * self.amplitude;
            }
            start += wait(mean, &mut times);
        }
        Ok(())
    }
}
