//! FSK of two or four levels with continuous phase: GFSK, and at an index of 0.5 MSK and GMSK.

use crate::dsp::cis_turns;
use crate::prelude::*;

/// Symbols that the Gaussian filter reaches to each side, and that the burst is longer by.
pub const TAIL: usize = 2;

pub fn block_types() -> Vec<BlockType> {
    let modulator = BlockType::new(
        "fsk_modulator",
        "FSK, with 1 as the upper tone; the burst has two more symbols at each end",
    )
    .also_called(&["gfsk", "gmsk", "msk", "cpfsk"])
    .params(Fsk::params())
    .param(Modulator::bt_param())
    .param(Fsk::levels_param())
    .stage(Modulator::new);
    vec![modulator]
}

#[derive(Clone, Copy)]
pub struct Fsk {
    pub samples_per_symbol: usize,
    pub index: f64,
}

impl Fsk {
    pub fn index_param() -> Param {
        Param::number("modulation_index", "The distance between the tones, in symbol rates")
            .range(0.05, 32)
    }

    pub fn levels_param() -> Param {
        Param::integer(
            "levels",
            "With 4, the pairs 01, 00, 10 and 11 are the tones from the lowest up",
        )
        .choices([2, 4])
        .default(2)
    }

    pub fn params() -> [Param; 2] {
        [
            Param::integer("samples_per_symbol", "Samples in a symbol").range(1, 1024),
            Self::index_param(),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let fsk = Self {
            samples_per_symbol: config.get("samples_per_symbol")?,
            index: config.get("modulation_index")?,
        };
        match fsk.index < fsk.samples_per_symbol as f64 {
            true => Ok(fsk),
            false => {
                Err(config.invalid("samples_per_symbol", "it must exceed the modulation index"))
            }
        }
    }

    /// Whether the block's `levels` are four.
    pub fn has_four_levels(self, config: &Config) -> Result<bool, Error> {
        let is_four = config.get::<u8>("levels")? == 4;
        if is_four && 3.0 * self.index >= self.samples_per_symbol as f64 {
            let why = "with four levels it must exceed three times the modulation index";
            return Err(config.invalid("samples_per_symbol", why));
        }
        Ok(is_four)
    }

    /// The lower and the upper tone over one symbol, and then zeros up to a whole vector.
    pub fn tones(self, tones: &mut [Vec<Complex32>; 2]) {
        let (length, step) =
            (self.samples_per_symbol, self.index / 2.0 / self.samples_per_symbol as f64);
        let at = |step: f64, n: usize| {
            if n < length { cis_turns((step * n as f64) as f32) } else { Complex32::ZERO }
        };
        for (tone, step) in tones.iter_mut().zip([-step, step]) {
            tone.clear();
            tone.extend((0..length.next_multiple_of(8)).map(|n| at(step, n)));
        }
    }
}

pub struct Modulator {
    fsk: Fsk,
    takes_pairs: bool,
    /// The share of its phase step that a symbol has made, from `TAIL` symbols before its start.
    progress: Vec<f32>,
}

impl Modulator {
    pub fn bt_param() -> Param {
        Param::number(
            "bt",
            "The Gaussian filter's bandwidth times the symbol time; 0 for no filter",
        )
        .range(0, 10)
        .default(0)
    }

    fn new(config: &Config) -> Result<Self, Error> {
        let fsk = Fsk::new(config)?;
        Ok(Self { takes_pairs: fsk.has_four_levels(config)?, ..Self::with(fsk, config.get("bt")?) })
    }

    pub fn with(fsk: Fsk, bt: f64) -> Self {
        const STEPS: i32 = 200;
        let deviation =
            if bt == 0.0 { 0.0 } else { 2f64.ln().sqrt() / (std::f64::consts::TAU * bt) };
        // The unfiltered ramp, averaged over Gaussian delays.
        let delays = || {
            (-STEPS..=STEPS)
                .map(|step| 5.0 * f64::from(step) / f64::from(STEPS))
                .map(|x| (x * deviation, (-x * x / 2.0).exp()))
        };
        let total: f64 = delays().map(|(_, weight)| weight).sum();
        let at = |t: f64| {
            delays().map(|(delay, weight)| weight * (t - delay).clamp(0.0, 1.0)).sum::<f64>()
                / total
        };
        let times = (1..=(2 * TAIL + 1) * fsk.samples_per_symbol)
            .map(|n| n as f64 / fsk.samples_per_symbol as f64 - TAIL as f64);
        Self { fsk, takes_pairs: false, progress: times.map(|t| at(t) as f32).collect() }
    }

    /// Sample 0 lies one sample into the first tail.
    pub fn modulate(&self, bits: &[u8], output: &mut Vec<Complex32>) {
        self.send_levels(bits.iter().map(|&bit| 2.0 * f32::from(bit & 1) - 1.0), output);
    }

    /// Levels count halves of the distance between two tones.
    pub fn send_levels(
        &self,
        levels: impl ExactSizeIterator<Item = f32>,
        output: &mut Vec<Complex32>,
    ) {
        let (length, half_index) = (self.fsk.samples_per_symbol, self.fsk.index / 2.0);
        let (mut recent, mut settled, done) = ([0.0f32; 2 * TAIL + 1], 0.0, output.len());
        output.resize(done + (levels.len() + 2 * TAIL) * length, Complex32::ZERO);
        let signs = levels.chain([0.0; 2 * TAIL]);
        // First the phase in turns, in each sample's real part.
        for (sign, symbol) in signs.zip(output[done..].chunks_exact_mut(length)) {
            settled += half_index * f64::from(recent[2 * TAIL]);
            settled -= settled as i64 as f64;
            recent = [sign, recent[0], recent[1], recent[2], recent[3]];
            symbol.fill((settled as f32).into());
            for (sign, progress) in recent.iter().zip(self.progress.chunks_exact(length)) {
                symbol
                    .iter_mut()
                    .zip(progress)
                    .for_each(|(phase, share)| phase.re += half_index as f32 * sign * share);
            }
        }
        from_phases(&mut output[done..]);
    }
}

crate::dsp::vectorised! {
    fn from_phases(samples: &mut [Complex32]) {
        for sample in samples {
            *sample = cis_turns(sample.re);
        }
    }
}

impl Stage for Modulator {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        let bits = 1 + usize::from(self.takes_pairs);
        whole_blocks(input.len(), bits)?;
        frame.must_fit((input.len() / bits + 2 * TAIL) * self.fsk.samples_per_symbol)?;
        if self.takes_pairs {
            // IEEE 802.15.4g-2012, table 136
            let level = |pair: &[u8]| {
                (2.0 * f32::from(pair[0] & 1) - 1.0) * (2.0 * f32::from(pair[1] & 1) + 1.0)
            };
            self.send_levels(input.chunks_exact(2).map(level), output);
        } else {
            self.modulate(input, output);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn frequencies(params: &str, bits: &[u8]) -> Vec<f32> {
        let samples =
            run::<Bits, Samples>(&format!("fsk_modulator samples_per_symbol = 64, {params}"), bits);
        samples
            .windows(2)
            .map(|pair| (pair[1] * pair[0].conj()).arg() * 64.0 / std::f32::consts::TAU)
            .collect()
    }

    #[test]
    fn a_one_is_half_the_index_up() {
        let plain = frequencies("modulation_index = 0.8", &[1, 0]);
        assert!(
            plain[127..191].iter().all(|f| (f - 0.4).abs() < 1e-4)
                && plain[191..255].iter().all(|f| (f + 0.4).abs() < 1e-4)
        );
    }

    #[test]
    fn a_lone_gaussian_pulse_peaks_at_its_closed_form() {
        // erf(pi BT / sqrt(2 ln 2)) for BT = 0.5 is 0.9408.
        let peak =
            frequencies("modulation_index = 2, bt = 0.5", &[1]).into_iter().fold(0.0, f32::max);
        assert!((peak - 0.9408).abs() < 2e-3, "{peak}");
    }
}
