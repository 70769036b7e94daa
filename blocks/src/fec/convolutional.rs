//! Convolutional codes of rate 1/n, plain or recursive, and their encoder.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let encoder = BlockType::new("conv_encoder", "Convolutional encoder of rate 1/n, plain or recursive")
        .also_called(&["convolutional_encoder", "bcc_encoder"])
        .params(Code::params())
        .param(count("tail_at", "The inputs from here on, one for each memory cell, are replaced by those that clear the register").optional())
        .stage(|config: &Config| Ok(Encoder { code: Code::new(config)?, tail_at: config.optional_per_frame("tail_at")?, shifted: Vec::new() }));
    vec![encoder]
}

/// The description that the encoder and every decoder share.
///
/// A register holds the bit being shifted in at its lowest place and the memory cells above it.
#[derive(Clone)]
pub struct Code {
    pub memory: usize,
    /// The coded bits for each register value, the first at the lowest place.
    pub outputs: Vec<u8>,
    pub bits_per_input: usize,
    /// The memory cells that are XORed with the input; none in a plain code.
    feedback: usize,
}

fn parity(bits: usize) -> usize {
    (bits.count_ones() & 1) as usize
}

impl Code {
    pub fn params() -> [Param; 4] {
        [
            Param::integer(
                "polynomials",
                "One for each coded bit, with the newest bit highest: [0o133, 0o171]",
            )
            .range(1, 0o777)
            .list(),
            Param::flag(
                "recursive",
                "One polynomial is fed back, and its coded bit is the input itself",
            ),
            Param::integer("feedback", "Which polynomial is fed back, counted from 0")
                .range(0, 3)
                .default(0),
            Param::flag("invert", "Every coded bit is inverted"),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let polynomials: Vec<usize> = config.get("polynomials")?;
        let memory = polynomials.iter().max().map_or(0, |longest| longest.ilog2() as usize);
        if !(2..=4).contains(&polynomials.len()) || memory == 0 {
            return Err(config.invalid("polynomials", "give 2 to 4, with at least one memory cell"));
        }
        let newest_lowest =
            |polynomial: &usize| polynomial.reverse_bits() >> (usize::BITS as usize - 1 - memory);
        let taps: Vec<usize> = polynomials.iter().map(newest_lowest).collect();
        let feedback = match taps.get(config.get::<usize>("feedback")?) {
            _ if !config.get("recursive")? => 0,
            Some(taps) if taps & 1 == 1 => taps >> 1,
            _ => return Err(config.invalid("feedback", "it must name a polynomial of full length")),
        };
        if feedback == 0
            && taps
                .iter()
                .copied()
                .reduce(common_factor)
                .is_some_and(|factor| factor.count_ones() > 1)
        {
            let error =
                config.invalid("polynomials", "they share a factor, so the code is catastrophic");
            return Err(error.help("octal numbers are written 0o133, not 133"));
        }
        let inverted = usize::from(config.get::<bool>("invert")?);
        let coded = |register: usize| {
            taps.iter()
                .rev()
                .fold(0, |bits, taps| bits << 1 | (parity(register & taps) ^ inverted) as u8)
        };
        Ok(Self {
            memory,
            outputs: (0..2 << memory).map(coded).collect(),
            bits_per_input: taps.len(),
            feedback,
        })
    }

    #[cfg(test)]
    pub fn for_test(memory: usize, outputs: Vec<u8>) -> Self {
        Self { memory, outputs, bits_per_input: 2, feedback: 0 }
    }

    pub fn states(&self) -> usize {
        1 << self.memory
    }

    /// What the feedback adds to the input in `state`.
    pub fn fed_back(&self, state: usize) -> usize {
        parity(state & self.feedback)
    }

    /// Turns the bits that were shifted into the register into the inputs that caused them.
    pub fn inputs_from_shifted(&self, bits: &mut [u8]) {
        if self.feedback == 0 {
            return;
        }
        // From the end, so that each run still finds the shifted bits before it.
        const RUN: usize = 256;
        let mut shifted = [0; RUN + 8];
        for start in (0..bits.len()).step_by(RUN).rev() {
            let (end, before) = ((start + RUN).min(bits.len()), start.min(8));
            shifted[..8].fill(0);
            shifted[8 - before..8 + end - start].copy_from_slice(&bits[start - before..end]);
            for age in (1..=self.memory).filter(|age| self.feedback >> (age - 1) & 1 == 1) {
                bits[start..end]
                    .iter_mut()
                    .zip(&shifted[8 - age..])
                    .for_each(|(bit, earlier)| *bit ^= earlier);
            }
        }
    }
}

/// The greatest common divisor of two polynomials over GF(2).
fn common_factor(a: usize, b: usize) -> usize {
    match (a.max(b), a.min(b)) {
        (larger, 0) => larger,
        (larger, smaller) => {
            common_factor(larger ^ smaller << (larger.ilog2() - smaller.ilog2()), smaller)
        }
    }
}

struct Encoder {
    code: Code,
    tail_at: Option<PerFrame<usize>>,
    shifted: Vec<u8>,
}

crate::dsp::vectorised! {
    /// A code without feedback is linear in its inputs, so each cell adds its part to many steps at once.
    /// `shifted` has eight zeros before the first input.
    fn encode_pairs(code: &Code, shifted: &[u8], pairs: &mut [[u8; 2]]) {
        let spread = |bits: u8| u16::from_le_bytes([bits & 1, bits >> 1]);
        pairs.fill(spread(code.outputs[0]).to_le_bytes());
        for age in 0..=code.memory {
            let part = spread(code.outputs[1 << age] ^ code.outputs[0]);
            for (pair, bit) in pairs.iter_mut().zip(&shifted[8 - age..]) {
                *pair = (u16::from_le_bytes(*pair) ^ (u16::from(bit & 1) * part)).to_le_bytes();
            }
        }
    }
}

impl Stage for Encoder {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let code = &self.code;
        let tail_at = self.tail_at.as_ref().map(|at| at.get(frame, input.len())).transpose()?;
        let tail = tail_at.map_or(0..0, |at| at..at + code.memory);
        frame.must_fit(input.len() * code.bits_per_input)?;
        if code.feedback == 0 && code.bits_per_input == 2 {
            let shifted = &mut self.shifted;
            shifted.resize(8, 0);
            shifted.extend_from_slice(input);
            shifted.iter_mut().skip(8 + tail.start).take(tail.len()).for_each(|bit| *bit = 0);
            output.resize(2 * input.len(), 0);
            encode_pairs(code, shifted, output.as_chunks_mut().0);
            return Ok(());
        }
        // Three spare places let every step write four bits, whatever the rate.
        output.resize(input.len() * code.bits_per_input + 3, 0);
        let mut state = 0;
        for (index, &bit) in input.iter().enumerate() {
            let fed_back = if code.feedback == 0 { 0 } else { code.fed_back(state) };
            let shifted = if tail.contains(&index) { 0 } else { usize::from(bit & 1) ^ fed_back };
            let register = state << 1 | shifted;
            let spread = (u32::from(code.outputs[register]) * 0x0020_4081) & 0x0101_0101;
            output[index * code.bits_per_input..][..4].copy_from_slice(&spread.to_le_bytes());
            state = register & (code.states() - 1);
        }
        output.truncate(input.len() * code.bits_per_input);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    const RECURSIVE: &str = "conv_encoder polynomials = [0o171, 0o133], recursive = true";

    /// IEEE 802.11a-1999, tables G.7 and G.8.
    #[test]
    fn the_plain_code_gives_the_signal_field_of_annex_g() {
        let coded = run::<Bits, Bits>(
            "conv_encoder polynomials = [0o133, 0o171]",
            &bits("1011 0 001001100000 0 000000"),
        );
        assert_eq!(coded, hex_bits("d1a1023e7000"));
    }

    #[test]
    fn the_recursive_code_gives_the_nb_ofdm_header_with_either_tail() {
        let header = bits("000011000000101000000111111111 10111100 000000");
        assert_eq!(run::<Bits, Bits>(RECURSIVE, &header), hex_bits("00e1018c047feeecea1401"));
        assert_eq!(
            run::<Bits, Bits>(&format!("{RECURSIVE}, tail_at = 38"), &header),
            hex_bits("00e1018c047feeecea14db")
        );
    }

    /// IEEE 802.15.4m-2014, table 215. The last two rows are misprinted there.
    #[test]
    fn the_tail_depends_on_the_state_as_tabulated() {
        for (state, tail) in [
            ("100000", "111001"),
            ("010000", "110010"),
            ("001000", "100100"),
            ("000100", "001000"),
            ("000010", "010000"),
            ("000001", "100000"),
            ("011100", "011110"),
        ] {
            let shifted: Vec<u8> = bits(state).into_iter().rev().collect();
            let leading_there =
                run::<Bits, Bits>("conv_encoder polynomials = [0o171, 0o133]", &shifted);
            let input: Vec<u8> = leading_there.into_iter().step_by(2).chain([0; 6]).collect();
            let coded = run::<Bits, Bits>(&format!("{RECURSIVE}, tail_at = 6"), &input);
            assert_eq!(coded[12..].iter().copied().step_by(2).collect::<Vec<_>>(), bits(tail));
        }
    }

    #[test]
    fn punctured_codes_have_their_known_free_distances() {
        for (pattern, distance) in [("11", 10), ("1110", 5), ("111001", 4), ("11101010101010", 2)] {
            let detour = |shifted: u64| (0..32).map(|place| (shifted >> place & 1) as u8).collect();
            let frames = (1..1 << 14).map(|shifted| (Frame::new(0), detour(shifted))).collect();
            let chain = format!(
                "conv_encoder polynomials = [0o171, 0o133] | puncturer pattern = \"= bits('{pattern}')\""
            );
            let weights = run_frames::<Bits, Bits>(&chain, frames)
                .0
                .into_iter()
                .map(|(_, coded)| coded.iter().sum::<u8>());
            assert_eq!(weights.min(), Some(distance), "{pattern}");
        }
    }

    #[test]
    fn a_catastrophic_code_is_refused() {
        assert!(refusal::<Bits>("conv_encoder polynomials = [0o6, 0o5]").contains("catastrophic"));
    }
}
