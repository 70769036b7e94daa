//! Direct-sequence spreading by a table of code words.

use crate::dsp::vectorised;
use crate::prelude::*;

const LANES: usize = 16;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("table", "The code words end to end, for symbol 0, 1, ...; a symbol's earliest bit is its lowest").range(0, 1).list(),
        Param::integer("chips", "Chips in each code word").range(1, 4096),
        count("symbols", "Of points, only this many are spread, and the rest are chips already").default(MOST_ITEMS),
    ];
    vec![
        BlockType::new("dsss_spreader", "Sends a code word for each group of bits; a point is multiplied by the last word, as +1 and -1")
            .also_called(&["spreader"])
            .params(shared.clone())
            .stage(|config: &Config| Table::new(config, 2).map(Spreader))
            .stage(|config: &Config| PointSpreader::new(config)),
        BlockType::new("dsss_despreader", "Correlates soft chips with every code word for max-log soft bits; or samples with the last word")
            .also_called(&["despreader"])
            .params(shared)
            .stage(|config: &Config| Table::new(config, 2).map(Despreader::new))
            .stage(|config: &Config| PointSpreader::new(config).map(PointDespreader)),
    ]
}

struct Table {
    words: Vec<u8>,
    chips: usize,
    bits: usize,
}

impl Table {
    fn new(config: &Config, fewest_words: usize) -> Result<Self, Error> {
        let (words, chips): (Vec<u8>, usize) = (config.get("table")?, config.get("chips")?);
        let count = words.len() / chips;
        if !words.len().is_multiple_of(chips)
            || !count.is_power_of_two()
            || !(fewest_words..=256).contains(&count)
        {
            return Err(config
                .invalid("table", format!("give 2, 4, 8, ... up to 256 words of {chips} chips")));
        }
        Ok(Self { words, chips, bits: count.ilog2() as usize })
    }
}

struct Spreader(Table);

impl Stage for Spreader {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let Table { words, chips, bits } = &self.0;
        whole_blocks(input.len(), *bits)?;
        frame.must_fit(input.len() / bits * chips)?;
        for group in input.chunks_exact(*bits) {
            let symbol =
                group.iter().rev().fold(0, |symbol, bit| symbol << 1 | usize::from(bit & 1));
            output.extend_from_slice(&words[symbol * chips..][..*chips]);
        }
        Ok(())
    }
}

struct Despreader {
    table: Table,
    /// For each group of 16 words and each chip, +1/2 or -1/2 for each word.
    halves: Vec<[f32; LANES]>,
}

vectorised! {
    fn despread(halves: &[[f32; LANES]], chips: usize, bits: usize, soft: &[f32], output: &mut Vec<f32>) {
        let mut likeness = [[0.0; LANES]; 256 / LANES];
        for soft in soft.chunks_exact(chips) {
            for (likeness, halves) in likeness.iter_mut().zip(halves.chunks_exact(chips)) {
                let mut sums = [0.0; LANES];
                for (halves, soft) in halves.iter().zip(soft) {
                    sums.iter_mut().zip(halves).for_each(|(sum, half)| *sum += half * soft);
                }
                *likeness = sums;
            }
            // Merging neighbours takes off the lowest bit, and leaves the same task at half the size.
            let likeness = likeness.as_flattened_mut();
            let larger = |a: f32, b: f32| if a > b { a } else { b };
            for pairs in (0..bits).rev().map(|left| 1 << left) {
                let (mut zero, mut one) = (f32::MIN, f32::MIN);
                for pair in 0..pairs {
                    (zero, one) = (larger(zero, likeness[2 * pair]), larger(one, likeness[2 * pair + 1]));
                    likeness[pair] = larger(likeness[2 * pair], likeness[2 * pair + 1]);
                }
                output.push(one - zero);
            }
        }
    }
}

impl Despreader {
    fn new(table: Table) -> Self {
        let half = |word: usize, chip: usize| {
            table.words.get(word * table.chips + chip).map_or(0.0, |&chip| f32::from(chip) - 0.5)
        };
        let places = (0..1usize << table.bits)
            .step_by(LANES)
            .flat_map(|first| (0..table.chips).map(move |chip| (first, chip)));
        let halves = places
            .map(|(first, chip)| std::array::from_fn(|lane| half(first + lane, chip)))
            .collect();
        Self { table, halves }
    }
}

impl Stage for Despreader {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, _: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        whole_blocks(input.len(), self.table.chips)?;
        despread(&self.halves, self.table.chips, self.table.bits, input, output);
        Ok(())
    }
}

struct PointSpreader {
    signs: Vec<f32>,
    symbols: PerFrame<usize>,
}

impl PointSpreader {
    fn new(config: &Config) -> Result<Self, Error> {
        let Table { words, chips, .. } = Table::new(config, 1)?;
        let signs =
            words[words.len() - chips..].iter().map(|&chip| 2.0 * f32::from(chip) - 1.0).collect();
        Ok(Self { signs, symbols: config.per_frame("symbols")? })
    }
}

impl Stage for PointSpreader {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (input, rest) = input.split_at(self.symbols.get(frame, input.len())?.min(input.len()));
        frame.must_fit(input.len() * self.signs.len())?;
        input.iter().for_each(|point| output.extend(self.signs.iter().map(|sign| point * sign)));
        output.extend_from_slice(rest);
        Ok(())
    }
}

struct PointDespreader(PointSpreader);

impl Stage for PointDespreader {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let signs = &self.0.signs;
        let (input, rest) = input
            .split_at((self.0.symbols.get(frame, input.len())? * signs.len()).min(input.len()));
        whole_blocks(input.len(), signs.len())?;
        let point = |chips: &[Complex32]| {
            chips.iter().zip(signs).map(|(chip, sign)| chip * sign).sum::<Complex32>()
                / signs.len() as f32
        };
        output.extend(input.chunks_exact(signs.len()).map(point));
        output.extend_from_slice(rest);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    const CODE_8_4: &str =
        "chips = 8, table = \"= hex_bits('01 D0 68 B9 E5 34 8C 5D A2 73 CB 1A 46 97 2F FE')\"";

    #[test]
    fn the_first_bit_is_the_symbols_lowest() {
        let psdu = run::<Octets, Bits>(
            &format!("unpack | dsss_spreader {CODE_8_4}"),
            &[0x02, 0x00, 0x6a, 0xe4, 0x79],
        );
        assert_eq!(psdu, hex_bits("68010101CB8CE52F735D"));
    }

    #[test]
    fn soft_bits_compare_the_best_words_with_a_one_and_with_a_zero() {
        let symbols: Vec<u8> =
            (0..16).flat_map(|symbol| [0, 1, 2, 3].map(|place| symbol >> place & 1)).collect();
        let words = soft(&run::<Bits, Bits>(&format!("dsss_spreader {CODE_8_4}"), &symbols));
        let received: Vec<f32> = noise(80, 1).iter().map(|noise| noise.re).collect();
        let despread = run::<SoftBits, SoftBits>(&format!("dsss_despreader {CODE_8_4}"), &received);
        for (index, found) in despread.iter().enumerate() {
            let best = |bit: usize| {
                let candidates = words
                    .chunks(8)
                    .enumerate()
                    .filter(|(symbol, _)| symbol >> (index % 4) & 1 == bit);
                candidates
                    .map(|(_, word)| crate::dsp::dot(word, &received[index / 4 * 8..]) / 2.0)
                    .fold(f32::MIN, f32::max)
            };
            assert!((found - (best(1) - best(0))).abs() < 1e-5);
        }
    }

    #[test]
    fn points_are_spread_by_one_word() {
        let (word, j) = ("chips = 3, table = [1, 1, 0]", Complex32::I);
        assert_eq!(run::<Samples, Samples>(&format!("dsss_spreader {word}"), &[j]), [j, j, -j]);
        assert_eq!(run::<Samples, Samples>(&format!("dsss_despreader {word}"), &[j, j, -j]), [j]);
    }
}
