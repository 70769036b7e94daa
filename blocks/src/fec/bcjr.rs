//! The max-log BCJR decoder of a convolutional code.

use super::viterbi::Extent;
use super::{extrinsic, refuse_extrinsic};
use crate::prelude::*;

const UNREACHED: f32 = -1e30;

pub fn block_types() -> Vec<BlockType> {
    let bcjr = BlockType::new(
        "bcjr",
        "Max-log BCJR decoder; with gives = \"soft_bits\" it says how sure each bit is",
    )
    .also_called(&["map_decoder", "siso"])
    .alternative_to("viterbi")
    .params(Extent::params())
    .param(extrinsic())
    .sets([field::WEAKEST_BIT])
    .stage(|config: &Config| refuse_extrinsic(config).and_then(|()| Bcjr::new(config)).map(Decided))
    .stage(Bcjr::new);
    vec![bcjr]
}

struct Bcjr {
    extent: Extent,
    /// What the code adds to each coded bit, if that is wanted.
    extrinsic: Option<Vec<f32>>,
    /// For each step and state, the metric of the best path to it.
    forward: Vec<f32>,
}

impl Bcjr {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            extent: Extent::new(config)?,
            extrinsic: config.get::<bool>("extrinsic")?.then(Vec::new),
            forward: Vec::new(),
        })
    }
}

/// The log-likelihood of each pattern of coded bits, up to a constant.
fn likenesses(soft: &[f32]) -> [f32; 16] {
    // A certain bit only counts against the paths that differ from it. Added to the others, it would drown
    // their small differences in the rounding.
    const CERTAIN: f32 = 1e3;
    let of_bit = |soft: f32, is_one: bool| match (soft > CERTAIN, is_one) {
        (false, true) => soft,
        (true, false) => -soft,
        _ => 0.0,
    };
    std::array::from_fn(|coded| {
        soft.iter()
            .enumerate()
            .map(|(place, soft)| of_bit(sane(*soft), coded >> place & 1 == 1))
            .sum()
    })
}

fn sane(soft: f32) -> f32 {
    if soft.is_nan() { 0.0 } else { soft.clamp(-1e12, 1e12) }
}

fn normalise(metrics: &mut [f32]) {
    let best = metrics.iter().copied().fold(UNREACHED, f32::max);
    metrics.iter_mut().for_each(|metric| *metric -= best);
}

impl Stage for Bcjr {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let (code, (soft, length)) = (&self.extent.code, self.extent.of(frame, input)?);
        let (states, steps) = (code.states(), soft.chunks_exact(code.bits_per_input));
        frame.must_fit(steps.len() * states / 16)?;
        self.forward.clear();
        self.forward.resize((steps.len() + 1) * states, UNREACHED);
        self.forward[0] = 0.0;
        for (step, soft) in steps.clone().enumerate() {
            let (likeness, (before, after)) =
                (likenesses(soft), self.forward[step * states..].split_at_mut(states));
            let via = |register: usize| {
                before[register >> 1] + likeness[usize::from(code.outputs[register])]
            };
            after[..states]
                .iter_mut()
                .enumerate()
                .for_each(|(state, metric)| *metric = via(state).max(via(state + states)));
            normalise(&mut after[..states]);
        }
        let mut after: Vec<f32> = (0..states)
            .map(|state| if state > 0 && self.extent.terminated { UNREACHED } else { 0.0 })
            .collect();
        let mut before = after.clone();
        output.resize(steps.len(), 0.0);
        if let Some(extrinsic) = &mut self.extrinsic {
            extrinsic.clear();
            extrinsic.resize(input.len(), 0.0);
        }
        for (step, soft) in steps.enumerate().rev() {
            let (likeness, mut best, mut by_pattern) =
                (likenesses(soft), [UNREACHED; 2], [UNREACHED; 16]);
            for (state, metric) in before.iter_mut().enumerate() {
                let onward = [0, 1].map(|shifted| {
                    likeness[usize::from(code.outputs[2 * state + shifted])]
                        + after[(2 * state + shifted) % states]
                });
                for (shifted, onward) in onward.into_iter().enumerate() {
                    let best = &mut best[shifted ^ code.fed_back(state)];
                    *best = best.max(self.forward[step * states + state] + onward);
                    let best = &mut by_pattern[usize::from(code.outputs[2 * state + shifted])];
                    *best = best.max(self.forward[step * states + state] + onward);
                }
                *metric = onward[0].max(onward[1]);
            }
            normalise(&mut before);
            std::mem::swap(&mut before, &mut after);
            output[step] = best[1] - best[0];
            let extrinsic = self
                .extrinsic
                .iter_mut()
                .flat_map(|all| &mut all[step * soft.len()..][..soft.len()]);
            for (place, extrinsic) in extrinsic.enumerate() {
                let best_with = |bit| {
                    (0..16)
                        .filter(|coded| coded >> place & 1 == bit)
                        .map(|coded| by_pattern[coded])
                        .fold(UNREACHED, f32::max)
                };
                // A coded bit near an end of the trellis may be certain.
                *extrinsic = (best_with(1) - best_with(0) - sane(soft[place])).clamp(-1e4, 1e4);
            }
        }
        output.truncate(length);
        frame.set("weakest_bit", output.iter().map(|soft| soft.abs()).fold(1e4, f32::min));
        self.extrinsic.iter().for_each(|extrinsic| output.clone_from(extrinsic));
        Ok(())
    }
}

struct Decided(Bcjr);

impl Stage for Decided {
    type In = SoftBits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<u8>) -> Outcome {
        let mut soft = Vec::new();
        self.0.process(frame, input, &mut soft)?;
        output.extend(soft.iter().map(|&soft| u8::from(soft > 0.0)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn each_soft_bit_compares_the_best_code_words_with_a_one_and_with_a_zero() {
        let code = "polynomials = [0o13, 0o17], recursive = true, feedback = 1";
        let messages = (0..64)
            .map(|word| (Frame::new(word), (0..9).map(|place| (word >> place & 1) as u8).collect()))
            .collect();
        let (words, _) =
            run_frames::<Bits, Bits>(&format!("conv_encoder {code}, tail_at = 6"), messages);
        let received: Vec<f32> = noise(18, 1).iter().map(|noise| noise.re).collect();
        let found =
            run::<SoftBits, SoftBits>(&format!("bcjr {code}, gives = 'soft_bits'"), &received);
        assert_eq!(found.len(), 6);
        for (place, found) in found.iter().enumerate() {
            let with =
                |bit: u64| words.iter().filter(move |(frame, _)| frame.id() >> place & 1 == bit);
            let best = |bit: u64| {
                with(bit)
                    .map(|(_, word)| crate::dsp::dot(&soft(word), &received) / 2.0)
                    .fold(f32::MIN, f32::max)
            };
            assert!((found - (best(1) - best(0))).abs() < 1e-5);
        }
    }
}
