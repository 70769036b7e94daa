//! The known start of a single-carrier frame, as the waveform that a receiver sees.

use crate::filter::fir::Pulse;
use crate::modem::fsk_modulator::{Fsk, Modulator, TAIL};
use crate::prelude::*;

/// A filter between those that transmitters use.
const USUAL_BT: f64 = 0.7;

enum Modulation {
    /// The pulse after its matched filter.
    Linear(Vec<f32>),
    Fsk(Fsk),
}

pub struct Reference {
    pub preamble: Vec<Complex32>,
    pub delimiters: Vec<Vec<Complex32>>,
    pub samples_per_symbol: usize,
    modulation: Modulation,
}

impl Reference {
    pub fn params() -> impl Iterator<Item = Param> {
        let [shape, rest @ ..] = Pulse::params();
        [
            Param::complex("preamble", "The points of the shortest preamble; for FSK its bits")
                .list(),
            Param::complex(
                "delimiters",
                "The points or bits of each delimiter that may follow, end to end",
            )
            .list(),
            Param::integer("delimiter_count", "How many delimiters those are")
                .range(1, 16)
                .default(1),
            Fsk::index_param().optional(),
            shape.optional(),
        ]
        .into_iter()
        .chain(rest)
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (delimiters, count): (Vec<Complex32>, usize) =
            (non_empty(config, "delimiters")?, config.get("delimiter_count")?);
        if !delimiters.len().is_multiple_of(count) {
            return Err(config.invalid("delimiters", format!("they are not {count} of one length")));
        }
        let modulation = match config.optional::<f64>("modulation_index")? {
            Some(_) => Modulation::Fsk(Fsk::new(config)?),
            None => Modulation::Linear(Pulse::new(config)?.matched()),
        };
        let reference = Self {
            preamble: non_empty(config, "preamble")?,
            delimiters: delimiters.chunks(delimiters.len() / count).map(<[_]>::to_vec).collect(),
            samples_per_symbol: config.get("samples_per_symbol")?,
            modulation,
        };
        match reference.samples() {
            16..=0x2_0000 => Ok(reference),
            _ => {
                Err(config
                    .invalid("preamble", "with a delimiter it must last 16 to 131072 samples"))
            }
        }
    }

    pub fn samples(&self) -> usize {
        (self.preamble.len() + self.delimiters[0].len()) * self.samples_per_symbol
    }

    pub fn fsk(&self) -> Option<Fsk> {
        match self.modulation {
            Modulation::Fsk(fsk) => Some(fsk),
            Modulation::Linear(_) => None,
        }
    }

    /// The preamble and `delimiter`. Sample 0 is the middle of the first pulse, or for FSK the start
    /// of the first symbol; `index_factor` scales the modulation index.
    pub fn waveform(&self, delimiter: &[Complex32], index_factor: f64) -> Vec<Complex32> {
        let (symbols, mut samples) = ([&self.preamble, delimiter].concat(), Vec::new());
        match &self.modulation {
            Modulation::Linear(pulse) => {
                shape(&symbols, pulse, self.samples_per_symbol, &mut samples)
            }
            Modulation::Fsk(fsk) => {
                let bits: Vec<u8> = symbols.iter().map(|bit| u8::from(bit.re > 0.5)).collect();
                Modulator::with(Fsk { index: fsk.index * index_factor, ..*fsk }, USUAL_BT)
                    .modulate(&bits, &mut samples);
                samples.drain(..TAIL * self.samples_per_symbol - 1);
                samples.truncate(self.samples());
            }
        }
        samples
    }
}

/// Puts a symmetric `pulse` on each point, from the middle of the first to the end of the last symbol.
pub fn shape(
    points: &[Complex32],
    pulse: &[f32],
    samples_per_symbol: usize,
    samples: &mut Vec<Complex32>,
) {
    samples.clear();
    samples.resize(points.len() * samples_per_symbol + pulse.len(), Complex32::ZERO);
    for (index, point) in points.iter().enumerate() {
        samples[index * samples_per_symbol..]
            .iter_mut()
            .zip(pulse)
            .for_each(|(sample, weight)| *sample += point * weight);
    }
    samples.drain(..pulse.len() / 2);
    samples.truncate(points.len() * samples_per_symbol);
}
