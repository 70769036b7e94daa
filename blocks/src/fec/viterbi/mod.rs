//! The soft-decision Viterbi decoder.

mod plain;
mod portable;
#[cfg(target_arch = "x86_64")]
mod tagged;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::convolutional::Code;
use super::quantiser::quantise;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let viterbi = BlockType::new("viterbi", "Soft-decision Viterbi decoder")
        .also_called(&["conv_decoder", "convolutional_decoder", "vitdec"])
        .params(Extent::params())
        .param(
            Param::integer(
                "soft_bits",
                "Bits to which soft inputs are rounded; 1 makes hard decisions",
            )
            .range(1, 10)
            .default(8),
        )
        .param(
            Param::flag(
                "vectorised",
                "Uses vector instructions where code and processor allow; the result is the same",
            )
            .default(true),
        )
        .stage(|config: &Config| {
            Viterbi::new(config, config.get("soft_bits")?, config.get("vectorised")?)
        });
    let hard =
        BlockType::new("viterbi_hard", "Viterbi decoder that sees only the signs of its soft bits")
            .alternative_to("viterbi")
            .params(Extent::params())
            .stage(|config: &Config| Viterbi::new(config, 1, true));
    vec![viterbi, hard]
}

/// How much of a frame a decoder of a convolutional code is to decode.
pub struct Extent {
    pub code: Code,
    length: Option<PerFrame<usize>>,
    pub terminated: bool,
}

impl Extent {
    pub fn params() -> impl Iterator<Item = Param> {
        Code::params().into_iter().chain([
            count("length", "Data bits to give out; all that there are if left out").optional(),
            Param::flag(
                "terminated",
                "A tail that clears the register follows the data, and the rest is ignored",
            )
            .default(true),
        ])
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            code: Code::new(config)?,
            length: config.optional_per_frame("length")?,
            terminated: config.get("terminated")?,
        })
    }

    /// The soft bits that count, and the number of data bits.
    pub fn of<'a>(&self, frame: &Frame, input: &'a [f32]) -> Result<(&'a [f32], usize), Reject> {
        let (steps, tail) = (
            input.len() / self.code.bits_per_input,
            if self.terminated { self.code.memory } else { 0 },
        );
        let length = match &self.length {
            Some(length) => length.get(frame, input.len())?,
            None => steps.saturating_sub(tail),
        };
        if length + tail > steps {
            return Err(Reject::new("too_short"));
        }
        Ok((
            &input
                [..if self.terminated { length + tail } else { steps } * self.code.bits_per_input],
            length,
        ))
    }
}

/// Fills in one row of decisions a step, and returns the best state at the end.
type Forward = Box<dyn Fn(&Code, &[i16], &mut [u64]) -> usize + Send>;

/// One way to walk the trellis. All give the same bits: in a tie, the survivor is the state whose
/// oldest bit equals the new one.
struct Kernel {
    /// The room that the decisions of so many steps take.
    words: fn(&Code, usize) -> usize,
    forward: Forward,
    /// From those rows, the code's memory and the last state, the bits that were shifted in.
    trace_back: fn(&[u64], usize, usize, &mut [u8]),
}

fn plain_kernel() -> Kernel {
    Kernel { words: plain::words, forward: Box::new(plain::forward), trace_back: plain::trace_back }
}

/// The metric of the states that the encoder does not start in: below any that six steps reach.
const UNREACHED: i16 = -14_000;

struct Viterbi {
    extent: Extent,
    largest: f32,
    kernel: Kernel,
    rounded: Vec<i16>,
    decisions: Vec<u64>,
}

/// The kernels that this processor has for `code` and soft bits up to `largest`, slowest first.
fn kernels(code: &Code, largest: i16) -> Vec<Kernel> {
    #[cfg(target_arch = "x86_64")]
    let vector = x86::kernels(code, largest);
    #[cfg(not(target_arch = "x86_64"))]
    let vector = (largest, Vec::new()).1;
    [plain_kernel()].into_iter().chain(portable::kernel(code)).chain(vector).collect()
}

impl Viterbi {
    fn new(config: &Config, soft_bits: u32, vectorised: bool) -> Result<Self, Error> {
        let extent = Extent::new(config)?;
        let largest = (1 << (soft_bits - 1)) - 1;
        let kernel = kernels(&extent.code, largest).pop().filter(|_| vectorised);
        let (kernel, largest) = (kernel.unwrap_or_else(plain_kernel), f32::from(largest));
        Ok(Self { extent, largest, kernel, rounded: Vec::new(), decisions: Vec::new() })
    }
}

impl Stage for Viterbi {
    type In = SoftBits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<u8>) -> Outcome {
        let (code, (soft, length)) = (&self.extent.code, self.extent.of(frame, input)?);
        let steps = soft.len() / code.bits_per_input;
        quantise(soft, self.largest, &mut self.rounded);
        self.decisions.resize((self.kernel.words)(code, steps), 0);
        let best = (self.kernel.forward)(code, &self.rounded, &mut self.decisions);
        output.resize(steps, 0);
        (self.kernel.trace_back)(
            &self.decisions,
            code.memory,
            if self.extent.terminated { 0 } else { best },
            output,
        );
        output.truncate(length);
        code.inputs_from_shifted(output);
        Ok(())
    }
}

/// The first state with the highest metric.
fn best_state<T: Ord + Copy>(metrics: &[T]) -> usize {
    (0..metrics.len()).rev().max_by_key(|&state| metrics[state]).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp;
    use crate::testing::*;

    fn noisy(coded: &[u8], deviation: f32, seed: u64) -> Vec<f32> {
        let noise = noise(coded.len(), seed);
        soft(coded)
            .iter()
            .zip(noise)
            .map(|(soft, noise)| soft + noise.re * deviation * 2f32.sqrt())
            .collect()
    }

    #[test]
    fn every_vector_kernel_gives_the_plain_ones_bits() {
        let outputs = (0..128usize)
            .map(|r| ((r & 0o155).count_ones() & 1 | ((r & 0o117).count_ones() & 1) << 1) as u8);
        let code = Code::for_test(6, outputs.collect());
        let cases = [(1, 0.0), (2, 0.8), (3, 30.0), (4, 0.5), (5, 0.0)];
        for ((seed, deviation), largest) in
            cases.into_iter().flat_map(|case| [1, 127, 511].map(|largest| (case, largest)))
        {
            let mut rounded = Vec::new();
            quantise(
                &noisy(&random_bits(6002, seed), deviation, seed),
                largest.into(),
                &mut rounded,
            );
            if deviation == 0.0 {
                // The extremes, on a code word, drive the metrics furthest apart.
                rounded
                    .iter_mut()
                    .enumerate()
                    .for_each(|(n, x)| *x = if n < 3000 { -largest } else { largest * x.signum() });
            }
            if seed == 5 {
                let mut register = 0;
                for (pair, bit) in rounded.chunks_mut(2).zip(random_bits(3001, seed)) {
                    register = (register << 1 | usize::from(bit)) & 127;
                    let sent = |place: u8| 2 * i16::from(code.outputs[register] >> place & 1) - 1;
                    pair.copy_from_slice(&[largest * sent(0), largest * sent(1)]);
                }
            }
            if seed == 4 {
                // With one of each pair erased, paths meet slowly, so a walk that guesses its start fails.
                rounded.iter_mut().step_by(2).for_each(|x| *x = 0);
            }
            for steps in (1..14).chain([575, 576, 770, 960, 1152, 1400]).chain(2996..=3001) {
                let results = kernels(&code, largest).into_iter().map(|kernel| {
                    let (mut decisions, mut bits) =
                        (vec![0; (kernel.words)(&code, steps)], [vec![0; steps], vec![0; steps]]);
                    let best = (kernel.forward)(&code, &rounded[..2 * steps], &mut decisions);
                    bits.iter_mut()
                        .zip([best, 0])
                        .for_each(|(bits, last)| (kernel.trace_back)(&decisions, 6, last, bits));
                    bits
                });
                let results: Vec<_> = results.collect();
                assert!(results.iter().all(|result| *result == results[0]), "{seed} {steps}");
            }
        }
    }

    #[test]
    fn it_finds_the_most_likely_of_all_code_words() {
        for code in [
            "polynomials = [0o133, 0o171]",
            "polynomials = [0o171, 0o133], recursive = true",
            "polynomials = [0o13, 0o17], invert = true",
            "polynomials = [0o13, 0o17], recursive = true, feedback = 1",
            "polynomials = [0o557, 0o663, 0o711]",
        ] {
            let message = |word: u64| (0..16).map(|place| (word >> place & 1) as u8).collect();
            let messages = (0..256).map(|word| (Frame::new(word), message(word))).collect();
            let (words, _) =
                run_frames::<Bits, Bits>(&format!("conv_encoder {code}, tail_at = 8"), messages);
            let counted = words[0].1.len() / 16
                * (8 + [6, 3, 8]
                    [usize::from(code.contains("0o13,")) + 2 * usize::from(code.contains("557"))]);
            let received: Vec<_> = (0..40)
                .map(|seed| (Frame::new(0), noisy(&words[seed * 5].1, 1.2, seed as u64)))
                .collect();
            let (decoded, _) = run_frames::<SoftBits, Octets>(
                &format!("viterbi {code}, length = 8, soft_bits = 10 | pack"),
                received.clone(),
            );
            for ((_, received), (_, decoded)) in received.iter().zip(decoded) {
                let likeness = |word: &[u8]| dsp::dot(&soft(word)[..counted], received);
                let best = words.iter().map(|(_, word)| likeness(word)).fold(f32::MIN, f32::max);
                assert!(best - likeness(&words[usize::from(decoded[0])].1) < 0.1, "{code}");
            }
        }
    }

    #[test]
    fn an_open_end_accepts_either_tail_and_nan_costs_one_soft_bit() {
        for coded in ["00e1018c047feeecea1401", "00e1018c047feeecea14db"] {
            let mut received = soft(&hex_bits(coded));
            (received[9], received[30]) = (f32::NAN, -received[30]);
            let decoder = "viterbi polynomials = [0o171, 0o133], recursive = true, terminated = false, length = 38";
            assert_eq!(
                run::<SoftBits, Bits>(decoder, &received),
                bits("000011000000101000000111111111 10111100")
            );
        }
    }
}
