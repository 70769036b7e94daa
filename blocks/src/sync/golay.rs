//! Golay complementary pairs, and their correlator of two additions for each doubling of length.

use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let correlator = BlockType::new(
        "golay_correlator",
        "Correlates with one word of a Golay pair; a word peaks at its last chip",
    )
    .params(Pair::params())
    .param(Param::text("word", "Which of the two").choices(["a", "b"]).default("a"))
    .stream(|config: &Config| {
        Ok(Correlator {
            pair: Pair::new(config)?,
            word: usize::from(config.get::<String>("word")? == "b"),
            sent: 0,
            window: Vec::new(),
        })
    });
    vec![correlator]
}

pub struct Pair {
    /// Each stage's delay in samples, the sign of the first word and the turn of the second.
    stages: Vec<(usize, f32, Complex32)>,
    /// What makes the network's outputs the correlations with the words as given.
    gains: [Complex32; 2],
    /// Samples in a word.
    pub period: usize,
    step: usize,
    spare: [Vec<Complex32>; 2],
    pub outputs: [Vec<Complex32>; 2],
}

vectorised! {
    fn butterfly([a, b]: [&[Complex32]; 2], (delay, sign, turn): (usize, f32, Complex32), [sum, difference]: &mut [Vec<Complex32>; 2]) {
        let length = a.len().saturating_sub(delay);
        sum.resize(length, Complex32::ZERO);
        difference.resize(length, Complex32::ZERO);
        let a = &a[a.len() - length..];
        if turn.im == 0.0 {
            let outputs = dsp::parts_mut(sum).iter_mut().zip(dsp::parts_mut(difference));
            for ((sum, difference), (a, b)) in outputs.zip(dsp::parts(a).iter().zip(dsp::parts(b))) {
                (*sum, *difference) = (a * sign + b * turn.re, a * sign - b * turn.re);
            }
        } else {
            for ((sum, difference), (a, b)) in sum.iter_mut().zip(difference).zip(a.iter().zip(b)) {
                (*sum, *difference) = (a * sign + b * turn, a * sign - b * turn);
            }
        }
    }
}

impl Pair {
    pub fn params() -> [Param; 5] {
        [
            Param::integer(
                "words",
                "The chips of a, then those of b; they are checked against the network",
            )
            .range(0, 1)
            .list(),
            Param::integer(
                "delays",
                "Of each stage of the network that has the reversed words as its impulse responses",
            )
            .range(1, 2048)
            .list(),
            Param::integer(
                "signs",
                "Of each stage: A[n] = sign A[n] + B[n - delay], and B[n] the same with a minus",
            )
            .choices([-1, 1])
            .list(),
            Param::integer("samples_per_chip", "Of the stream").range(1, 16).default(1),
            Param::flag("turned", "Each chip is turned 90 degrees further than the one before"),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (words, delays, signs): (Vec<u8>, Vec<usize>, Vec<f32>) =
            (config.get("words")?, non_empty(config, "delays")?, config.get("signs")?);
        let (step, chips): (usize, usize) =
            (config.get("samples_per_chip")?, delays.iter().sum::<usize>() + 1);
        let turn = |chips: usize| {
            Ok::<_, Error>(if config.get("turned")? {
                Complex32::I.powu(chips as u32 % 4)
            } else {
                Complex32::ONE
            })
        };
        if signs.len() != delays.len() || delays.len() > 12 || words.len() != 2 * chips {
            return Err(config.invalid(
                "delays",
                "give up to 12, each with a sign, that add up to one less than a word's length",
            ));
        }
        let stages = delays
            .iter()
            .zip(signs)
            .map(|(&delay, sign)| Ok((delay * step, sign, turn(delay)?)))
            .collect::<Result<_, Error>>()?;
        let mut pair = Self {
            stages,
            gains: [Complex32::ONE; 2],
            period: chips * step,
            step,
            spare: Default::default(),
            outputs: Default::default(),
        };
        for (index, word) in words.chunks(chips).enumerate() {
            let mut samples = vec![Complex32::ZERO; pair.reach() + 1];
            for (place, &chip) in word.iter().enumerate() {
                samples[place * step] = turn(place)? * (2.0 * f32::from(chip) - 1.0);
            }
            pair.correlate(&samples);
            let peak = pair.outputs[index][0] / chips as f32;
            if (peak.norm() - 1.0).abs() > 1e-4 {
                return Err(
                    config.invalid("words", "`delays` and `signs` do not make their correlator")
                );
            }
            pair.gains[index] = peak.conj();
        }
        Ok(pair)
    }

    /// Samples from a word's first chip to its last.
    pub fn reach(&self) -> usize {
        self.period - self.step
    }

    /// Fills `outputs` for every start from which a word fits in `samples`. Each still lacks its `gain`.
    pub fn correlate(&mut self, samples: &[Complex32]) {
        for (index, &stage) in self.stages.iter().enumerate() {
            let inputs =
                self.outputs.each_ref().map(|output| if index == 0 { samples } else { output });
            butterfly(inputs, stage, &mut self.spare);
            std::mem::swap(&mut self.outputs, &mut self.spare);
        }
    }

    pub fn gain(&self, word: usize) -> Complex32 {
        self.gains[word]
    }
}

struct Correlator {
    pair: Pair,
    word: usize,
    sent: u64,
    window: Vec<Complex32>,
}

impl StreamStage for Correlator {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.sent = 0;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let reach = self.pair.reach();
        self.window.clear();
        input.copy_padded(
            self.sent as i64 - reach as i64,
            reach + (input.end() - self.sent) as usize,
            &mut self.window,
        );
        self.pair.correlate(&self.window);
        output
            .items()
            .extend(self.pair.outputs[self.word].iter().map(|sum| sum * self.pair.gain(self.word)));
        self.sent = input.end();
        input.release_before(self.sent.saturating_sub(reach as u64));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_fast_correlator_equals_the_direct_sum() {
        let (words, samples) = (bits("11010111 00011011"), noise(300, 1));
        let pair = "words = \"= bits('11010111 00011011')\", delays = [4, 1, 2], signs = [1, 1, 1], samples_per_chip = 2, turned = true";
        for (name, word) in ["a", "b"].into_iter().zip(words.chunks(8)) {
            let term = |start: usize, chip: usize| {
                samples[start + 2 * chip] * soft(word)[chip] * (-Complex32::I).powu(chip as u32)
            };
            let direct: Vec<Complex32> =
                (0..286).map(|start| (0..8).map(|chip| term(start, chip)).sum()).collect();
            assert!(
                error_db(
                    &run_stream(&format!("golay_correlator {pair}, word = '{name}'"), &samples)
                        [14..],
                    &direct
                ) < -110.0
            );
        }
        assert!(
            refusal::<Samples>(&format!(
                "golay_correlator {}",
                pair.replace("[1, 1, 1]", "[1, -1, 1]")
            ))
            .contains("do not make")
        );
    }
}
