//! Silence of random length around a burst, so that a receiver cannot know when it comes.

use rand::RngExt;

use crate::prelude::*;
use crate::seed::Seed;

pub fn block_types() -> Vec<BlockType> {
    let gap = BlockType::new(
        "gap",
        "Puts silence around each burst, of random length before it; sets `arrival`",
    )
    .sets([field::ARRIVAL])
    .param(
        Param::integer("samples", "The silence after it; once to twice as much comes before")
            .range(0, 1 << 22),
    )
    .param(Seed::param())
    .stage(|config: &Config| {
        Ok(Gap { samples: config.get("samples")?, seed: Seed::of_block(config)? })
    });
    vec![gap]
}

struct Gap {
    samples: u32,
    seed: Seed,
}

impl Stage for Gap {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let arrival =
            self.seed.generator(frame.id()).random_range(self.samples..=2 * self.samples) as usize;
        output.resize(arrival, Complex32::ZERO);
        crate::dsp::append(output, input);
        output.resize(output.len() + self.samples as usize, Complex32::ZERO);
        frame.set("arrival", arrival);
        Ok(())
    }
}
