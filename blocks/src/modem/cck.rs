//! Complementary code keying (IEEE 802.11-2020, 16.3.6.6). Phases are counted in quarter turns.

use crate::dsp::vectorised;
use crate::prelude::*;

const CHIPS: usize = 8;
const LANES: usize = 16;
const QUARTERS: [Complex32; 4] =
    [Complex32::ONE, Complex32::I, Complex32::new(-1.0, 0.0), Complex32::new(0.0, -1.0)];
/// The DQPSK turn for (d0, d1) = 00, 01, 10, 11, and the reverse.
const GRAY: [usize; 4] = [0, 1, 3, 2];

pub fn block_types() -> Vec<BlockType> {
    let bits =
        Param::integer("bits", "Bits in each code word: 4 at 5.5 Mb/s and 8 at 11").choices([4, 8]);
    vec![
        BlockType::new("cck_mapper", "Sends 8 chips for each group of bits; a `differential_encoder` with groups of 8 must follow")
            .param(bits.clone())
            .stage(|config: &Config| config.get("bits").map(Code::new).map(Mapper)),
        BlockType::new("cck_demapper", "Finds the most likely code word of each 8 chips; the first point is the phase reference")
            .param(bits)
            .stage(|config: &Config| config.get("bits").map(Code::new).map(Demapper)),
    ]
}

struct Code {
    bits: usize,
    /// The words without their common phase, by the label of the bits from d2 on.
    words: Vec<[Complex32; CHIPS]>,
}

impl Code {
    fn new(bits: usize) -> Self {
        let word = |label: usize| {
            let [p2, p3, p4] = if bits == 4 {
                [2 * (label >> 1) + 1, 0, 2 * (label & 1)]
            } else {
                [label >> 4, label >> 2 & 3, label & 3]
            };
            [p2 + p3 + p4, p3 + p4, p2 + p4, p4 + 2, p2 + p3, p3, p2 + 2, 0]
                .map(|quarters| QUARTERS[quarters % 4])
        };
        Self { bits, words: (0..1 << (bits - 2)).map(word).collect() }
    }
}

struct Mapper(Code);

impl Stage for Mapper {
    type In = Bits;
    type Out = Samples;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<Complex32>) -> Outcome {
        whole_blocks(input.len(), self.0.bits)?;
        frame.must_fit(input.len() / self.0.bits * CHIPS)?;
        let label =
            |bits: &[u8]| bits.iter().fold(0, |label, bit| label << 1 | usize::from(bit & 1));
        for (index, bits) in input.chunks_exact(self.0.bits).enumerate() {
            let turn = QUARTERS[(GRAY[label(&bits[..2])] + 2 * index) % 4];
            output.extend(self.0.words[label(&bits[2..])].map(|chip| chip * turn));
        }
        Ok(())
    }
}

struct Demapper(Code);

/// One value for each of 16 symbols.
#[derive(Clone, Copy, Default)]
struct Lanes {
    re: [f32; LANES],
    im: [f32; LANES],
}

impl Lanes {
    /// `self` turned back by `quarter`, plus `sign` times `other`.
    #[inline(always)]
    fn fold(&self, quarter: Complex32, sign: f32, other: &Lanes) -> Lanes {
        let mut sum = Lanes::default();
        for lane in 0..LANES {
            sum.re[lane] =
                self.re[lane] * quarter.re + self.im[lane] * quarter.im + sign * other.re[lane];
            sum.im[lane] =
                self.im[lane] * quarter.re - self.re[lane] * quarter.im + sign * other.im[lane];
        }
        sum
    }
}

vectorised! {
    /// For each symbol the best word's label and correlation, by the code's own butterflies.
    fn best_words(chips: &[Lanes; CHIPS], bits: usize) -> ([u32; LANES], Lanes) {
        let (mut labels, mut best, mut scores) = ([0; LANES], Lanes::default(), [-1.0f32; LANES]);
        let (second, third, fourth): (&[usize], &[usize], &[usize]) = if bits == 4 { (&[1, 3], &[0], &[0, 2]) } else { (&[0, 1, 2, 3], &[0, 1, 2, 3], &[0, 1, 2, 3]) };
        let mut label = 0;
        for &p2 in second {
            let quarter = QUARTERS[p2];
            let pairs = [chips[0].fold(quarter, 1.0, &chips[1]), chips[2].fold(quarter, -1.0, &chips[3]), chips[4].fold(quarter, 1.0, &chips[5]), chips[6].fold(-quarter, 1.0, &chips[7])];
            for &p3 in third {
                let halves = [pairs[0].fold(QUARTERS[p3], 1.0, &pairs[1]), pairs[2].fold(QUARTERS[p3], 1.0, &pairs[3])];
                for &p4 in fourth {
                    let sum = halves[0].fold(QUARTERS[p4], 1.0, &halves[1]);
                    for lane in 0..LANES {
                        let (re, im) = (sum.re[lane].abs(), sum.im[lane].abs());
                        let score = if re > im { re } else { im };
                        let wins = score > scores[lane];
                        scores[lane] = if wins { score } else { scores[lane] };
                        labels[lane] = if wins { label } else { labels[lane] };
                        best.re[lane] = if wins { sum.re[lane] } else { best.re[lane] };
                        best.im[lane] = if wins { sum.im[lane] } else { best.im[lane] };
                    }
                    label += 1;
                }
            }
        }
        (labels, best)
    }
}

fn nearest_quarter(re: f32, im: f32) -> usize {
    if re.abs() > im.abs() { 2 * usize::from(re < 0.0) } else { 1 + 2 * usize::from(im < 0.0) }
}

impl Stage for Demapper {
    type In = Samples;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[Complex32], output: &mut Vec<u8>) -> Outcome {
        let (reference, chips) = input.split_first().ok_or(Reject::new("too_short"))?;
        whole_blocks(chips.len(), CHIPS)?;
        let (mut earlier, bits) = (nearest_quarter(reference.re, reference.im), self.0.bits);
        for symbols in chips.as_chunks::<CHIPS>().0.chunks(LANES) {
            let mut lanes = [Lanes::default(); CHIPS];
            for (lane, symbol) in symbols.iter().enumerate() {
                lanes.iter_mut().zip(symbol).for_each(|(lanes, chip)| {
                    (lanes.re[lane], lanes.im[lane]) = (chip.re, chip.im)
                });
            }
            let (labels, best) = best_words(&lanes, bits);
            for (lane, label) in labels[..symbols.len()].iter().enumerate() {
                let phase = nearest_quarter(best.re[lane], best.im[lane]);
                let whole =
                    GRAY[(phase + 4 - earlier + 2 * lane) % 4] << (bits - 2) | *label as usize;
                output.extend((0..bits).rev().map(|place| (whole >> place & 1) as u8));
                earlier = phase;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    /// IEEE 802.11-2020, clause 16.
    #[test]
    fn the_four_words_of_5_5_mbps_are_those_tabulated() {
        let chips = |text: &str| {
            text.chars().map(|chip| QUARTERS["+j-J".find(chip).unwrap()]).collect::<Vec<_>>()
        };
        for (d2_d3, word) in
            [("00", "j+j-j+J+"), ("01", "J-J+j+J+"), ("10", "J+J-J+j+"), ("11", "j-j+J+j+")]
        {
            assert_eq!(
                run::<Bits, Samples>("cck_mapper bits = 4", &bits(&format!("00{d2_d3}"))),
                chips(word)
            );
        }
    }

    #[test]
    fn the_butterflies_find_what_a_full_search_finds() {
        for bits in [4, 8] {
            let received = [vec![Complex32::ONE], noise(8 * 50, 1)].concat();
            let chain = format!(
                "cck_demapper bits = {bits} | cck_mapper bits = {bits} | differential_encoder group = 8"
            );
            let likeness =
                |word: &[Complex32], chips: &[Complex32]| crate::dsp::correlate(chips, word);
            for (decided, chips) in
                run::<Samples, Samples>(&chain, &received).chunks(8).zip(received[1..].chunks(8))
            {
                let all = Code::new(bits).words.into_iter().map(|word| likeness(&word, chips));
                assert!(
                    (likeness(decided, chips).re
                        - all.map(|sum| sum.re.abs().max(sum.im.abs())).fold(0.0, f32::max))
                    .abs()
                        < 1e-4
                );
            }
        }
    }
}
