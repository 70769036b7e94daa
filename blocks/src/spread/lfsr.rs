//! Spreading by a shift register (IEEE 802.15.3c-2009, clause 12).

use crate::bits::scrambler::{Flippable, Lfsr};
use crate::dsp;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Lfsr::taps(),
        Lfsr::seed(),
        count("skip", "Steps of the register that are passed over").default(0),
    ];
    let factor =
        Param::integer("factor", "Chips for each bit; 1 passes the bits unchanged").range(1, 4096);
    let words = Param::integer("words", "The word for a register output of 0, then that for 1")
        .range(0, 1)
        .list();
    let pair = |name: &str, doc: &str, param: &Param| {
        BlockType::new(name, doc).params(shared.clone()).param(param.clone())
    };
    vec![
        pair(
            "lfsr_spreader",
            "Holds each bit for some chips, and XORs each chip with a step of the register",
            &factor,
        )
        .stage(Spreader::by_chip),
        pair("lfsr_despreader", "Undoes `lfsr_spreader` on soft chips", &factor)
            .stage(|config: &Config| Spreader::by_chip(config).map(Despreader)),
        pair(
            "golay_spreader",
            "XORs each bit with one of two words, picked by a step of the register",
            &words,
        )
        .stage(Spreader::by_word),
        pair("golay_despreader", "Undoes `golay_spreader` on soft chips", &words)
            .stage(|config: &Config| Spreader::by_word(config).map(Despreader)),
    ]
}

struct Spreader {
    lfsr: Lfsr,
    seed: u64,
    skip: PerFrame<usize>,
    factor: usize,
    /// Empty where the register steps for each chip.
    words: Vec<u8>,
    code: Vec<u8>,
    soft: Vec<f32>,
}

impl Spreader {
    fn new(config: &Config, factor: usize, words: Vec<u8>) -> Result<Self, Error> {
        let lfsr = Lfsr::new(config)?;
        let seed = config.optional("seed")?.unwrap_or(lfsr.all_ones());
        Ok(Self {
            lfsr,
            seed,
            skip: config.per_frame("skip")?,
            factor,
            words,
            code: Vec::new(),
            soft: Vec::new(),
        })
    }

    fn by_chip(config: &Config) -> Result<Self, Error> {
        Self::new(config, config.get("factor")?, Vec::new())
    }

    fn by_word(config: &Config) -> Result<Self, Error> {
        let words: Vec<u8> = non_empty(config, "words")?;
        match words.len().is_multiple_of(2) {
            true => Self::new(config, words.len() / 2, words),
            false => Err(config.invalid("words", "give two of one length")),
        }
    }

    /// Fills `code` with the chips that `bits` zeros would give.
    fn make_code(&mut self, frame: &Frame, bits: usize) -> Outcome {
        let skip = self.skip.get(frame, bits)?;
        frame.must_fit((bits * self.factor).max(skip / 8))?;
        self.code.clear();
        if !self.words.is_empty() {
            for &pick in &self.lfsr.sequence(self.seed, skip + bits)[skip..] {
                self.code.extend_from_slice(
                    &self.words[usize::from(pick) * self.factor..][..self.factor],
                );
            }
        } else if self.factor > 1 {
            self.code.extend_from_slice(
                &self.lfsr.sequence(self.seed, skip + bits * self.factor)[skip..],
            );
        }
        Ok(())
    }
}

impl Stage for Spreader {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        self.make_code(frame, input.len())?;
        match self.factor {
            1 => output.extend_from_slice(input),
            factor => input.iter().for_each(|&bit| output.resize(output.len() + factor, bit)),
        }
        Bits::flip(output, &self.code);
        Ok(())
    }
}

struct Despreader(Spreader);

impl Stage for Despreader {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let spreader = &mut self.0;
        whole_blocks(input.len(), spreader.factor)?;
        spreader.make_code(frame, input.len() / spreader.factor)?;
        let chips = if spreader.factor == 1 { &mut *output } else { &mut spreader.soft };
        input.clone_into(chips);
        SoftBits::flip(chips, &spreader.code);
        match spreader.factor {
            1 => {}
            2..16 => output.extend(
                spreader.soft.chunks_exact(spreader.factor).map(|chips| chips.iter().sum::<f32>()),
            ),
            _ => output.extend(spreader.soft.chunks_exact(spreader.factor).map(dsp::total)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    const REGISTER: &str = "taps = [14, 15], seed = 0b010100000011111";

    #[test]
    fn the_register_steps_once_a_chip_or_once_a_bit() {
        let first_64 = bits("0000100000111100001100001000100010100011001100111100101010101000");
        assert_eq!(
            run::<Bits, Bits>(&format!("lfsr_spreader {REGISTER}, factor = 4"), &[0; 16]),
            first_64
        );
        assert_eq!(
            run::<Bits, Bits>(&format!("lfsr_spreader {REGISTER}, factor = 2, skip = 3"), &[1, 0]),
            bits("10 00")
        );
        let words = format!("{REGISTER}, words = [0, 0, 1, 1, 0, 1], skip = 3");
        assert_eq!(
            run::<Bits, Bits>(&format!("golay_spreader {words}"), &[0, 0, 1]),
            bits("001 101 110")
        );
        assert_eq!(
            run::<SoftBits, SoftBits>(
                &format!("golay_despreader {words}"),
                &soft(&bits("001 101 110"))
            ),
            [-3.0, -3.0, 3.0]
        );
    }
}
