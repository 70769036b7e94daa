//! Zeroes impulses, which would otherwise spread over a whole symbol or lead a loop astray.
//!
//! An impulse is louder than what comes before it and than what comes after. A burst's start or end
//! is not, so it is left alone.

use crate::dsp::{self, from_decibels, vectorised};
use crate::prelude::*;

/// The blocks to each side that give the level, but for the next ones, which may hold part of the impulse.
/// At a burst's end only those behind count, and two would let its own peaks pass for impulses.
const BEHIND: usize = 6;
const AHEAD: usize = 3;
/// Once there is an impulse, the samples in it that have this many times the level are zeroed.
const EDGE: f32 = 5.0;

pub fn block_types() -> Vec<BlockType> {
    let blanker = BlockType::new(
        "impulse_blanker",
        "Zeroes short impulses that stand far above the signal on both sides",
    )
    .keeps_sample_rate()
    .param(
        Param::integer("longest", "The longest impulse; it holds back five times as many")
            .range(16, 1 << 16)
            .unit("samples")
            .default(32),
    )
    .param(
        Param::number(
            "threshold_db",
            "A sample's power over the mean, beyond the signal's own peaks",
        )
        .range(6, 100)
        .unit("dB")
        .default(13),
    )
    .stream(|config: &Config| {
        Ok(Blanker {
            block: config.get("longest")?,
            threshold: from_decibels(config.get("threshold_db")?) as f32,
            energies: Vec::new(),
            sent: 0,
            carried: None,
        })
    });
    vec![blanker]
}

struct Blanker {
    block: usize,
    threshold: f32,
    /// Of the blocks from `BEHIND` before `sent` on.
    energies: Vec<f32>,
    sent: u64,
    /// The limit that the next block's samples must keep, and for how many blocks.
    carried: Option<(f32, usize)>,
}

vectorised! {
    fn add_energies(samples: &[Complex32], block: usize, energies: &mut Vec<f32>) {
        for samples in samples.chunks_exact(block) {
            energies.push(dsp::energy(samples));
        }
    }
}

impl StreamStage for Blanker {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.energies.clear();
        self.energies.resize(BEHIND - 1, 0.0);
        (self.sent, self.carried) = (0, None);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let (block, held) = (self.block, input.since(self.sent));
        add_energies(
            &held[(self.energies.len() + 1 - BEHIND) * block..],
            block,
            &mut self.energies,
        );
        // A block goes out once the one after it has been judged.
        let ready = self.energies.len().saturating_sub(BEHIND + AHEAD);
        let (mut given, count) = (0, if input.ended() { held.len() } else { ready * block });
        for (index, around) in self.energies.windows(BEHIND + AHEAD + 1).enumerate() {
            let sides = around[..BEHIND - 1].iter().chain(&around[BEHIND + 2..]);
            let level = sides.fold(0.0, |most, energy| if *energy > most { *energy } else { most });
            // Most blocks have too little energy to hide such a sample.
            if around[BEHIND] > level * (0.7 + self.threshold / block as f32).min(1.25) {
                let (mean, next) = (level / block as f32, &held[(index + 1) * block..][..block]);
                if mean > 0.0 && next.iter().any(|sample| sample.norm_sqr() > self.threshold * mean)
                {
                    output.count("impulses_blanked", u64::from(self.carried.is_none()));
                    self.carried = Some((EDGE.min(self.threshold) * mean, 3));
                }
            }
            if let Some((limit, left)) = self.carried {
                output.pass_on(&held[given..index * block]);
                given = (index + 1) * block;
                let blanked = |sample: &Complex32| {
                    if sample.norm_sqr() > limit { Complex32::ZERO } else { *sample }
                };
                output.items().extend(held[index * block..given].iter().map(blanked));
                self.carried = (left > 1).then_some((limit, left - 1));
            }
        }
        output.pass_on(&held[given..count]);
        self.energies.drain(..ready);
        self.sent += count as u64;
        input.release_before(self.sent);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn an_impulse_is_zeroed_and_a_burst_is_not() {
        let mut clean = noise(3000, 1);
        clean[1000..2000].iter_mut().for_each(|sample| *sample *= 100.0);
        assert_eq!(run_stream("impulse_blanker", &clean), clean);
        for place in [500, 1502] {
            let (mut hit, mut blanked) = (clean.clone(), clean.clone());
            hit[place..place + 4].fill(Complex32::new(3000.0, 0.0));
            blanked[place..place + 4].fill(Complex32::ZERO);
            assert!(error_db(&run_stream("impulse_blanker", &hit), &blanked) < -20.0);
        }
    }
}
