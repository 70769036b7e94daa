//! Puncturing: a higher code rate by leaving out coded bits.

use crate::dsp::vectorised;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let pattern =
        Param::integer("pattern", "1 for each coded bit that is sent, in time order, repeating")
            .range(0, 1)
            .list();
    vec![
        BlockType::new("puncturer", "Leaves out coded bits by a repeating pattern")
            .param(pattern.clone())
            .stage(|config: &Config| Pattern::new(config).map(Puncturer)),
        BlockType::new("depuncturer", "Puts an unknown soft bit where the puncturer left one out")
            .param(pattern)
            .stage(|config: &Config| Pattern::new(config).map(Depuncturer::new)),
    ]
}

struct Pattern {
    period: usize,
    sent: Vec<usize>,
}

impl Pattern {
    fn new(config: &Config) -> Result<Self, Error> {
        let pattern: Vec<bool> = config.get("pattern")?;
        if !pattern.contains(&true) {
            return Err(config.invalid("pattern", "it sends nothing"));
        }
        // Repeated, so that the inner loops are long enough to run fast.
        let period = 192usize.next_multiple_of(pattern.len());
        Ok(Self {
            period,
            sent: (0..period).filter(|place| pattern[place % pattern.len()]).collect(),
        })
    }
}

struct Puncturer(Pattern);

impl Stage for Puncturer {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for coded in input.chunks(self.0.period) {
            let sent = &self.0.sent[..self.0.sent.partition_point(|&place| place < coded.len())];
            output.extend(sent.iter().map(|&place| coded[place]));
        }
        Ok(())
    }
}

/// Soft bits that are moved at once.
const RUN: usize = 8;

/// Soft bits that stay neighbours: their places in a period, and a mask that clears what follows them.
struct Run {
    from: usize,
    to: usize,
    mask: [u32; RUN],
}

struct Depuncturer {
    pattern: Pattern,
    runs: Vec<Run>,
}

impl Depuncturer {
    fn new(pattern: Pattern) -> Self {
        let (mut runs, mut from) = (Vec::new(), 0);
        for places in pattern.sent.chunk_by(|a, b| a + 1 == *b).flat_map(|run| run.chunks(RUN)) {
            let mask = std::array::from_fn(|lane| if lane < places.len() { u32::MAX } else { 0 });
            runs.push(Run { from, to: places[0], mask });
            from += places.len();
        }
        Self { pattern, runs }
    }
}

vectorised! {
        /// Each run is written as a whole vector, whose end the next run overwrites. So `input` must
    /// reach a vector beyond the last period, and `output` does.
    fn spread_periods(depuncturer: &Depuncturer, periods: usize, input: &[f32], output: &mut Vec<f32>) {
        let Pattern { period, sent } = &depuncturer.pattern;
        for index in 0..periods {
            // Cleared a period at a time, which is then still in the nearest cache.
            output.resize((index + 1) * period + RUN, 0.0);
            let (input, output) = (&input[index * sent.len()..], &mut output[index * period..]);
            for run in &depuncturer.runs {
                if let (Some(soft), Some(coded)) = (input[run.from..].first_chunk::<RUN>(), output[run.to..].first_chunk_mut::<RUN>()) {
                    *coded = std::array::from_fn(|lane| f32::from_bits(soft[lane].to_bits() & run.mask[lane]));
                }
            }
        }
    }
}

impl Stage for Depuncturer {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let Pattern { period, sent } = &self.pattern;
        if sent.len() == *period {
            output.extend_from_slice(input);
            return Ok(());
        }
        // It ends where the next bit sent would stand.
        let length = input.len() / sent.len() * period + sent[input.len() % sent.len()];
        frame.must_fit(length)?;
        let whole = input.len().saturating_sub(RUN) / sent.len();
        output.reserve(length);
        spread_periods(self, whole, input, output);
        output.resize(length, 0.0);
        for (coded, received) in
            output.chunks_mut(*period).zip(input.chunks(sent.len())).skip(whole)
        {
            sent.iter().zip(received).for_each(|(&place, &soft)| coded[place] = soft);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn each_standard_pattern_has_its_rate_and_its_inverse() {
        for (pattern, sent_of_420) in [
            ("11", 420),
            ("1110", 315),
            ("111001", 280),
            ("1110011001", 252),
            ("11101010101010", 240),
            ("011111111110", 350),
        ] {
            let (params, coded) =
                (format!("pattern = \"= bits('{pattern}')\""), random_bits(420, 1));
            let sent = run::<Bits, Bits>(&format!("puncturer {params}"), &coded);
            assert_eq!(sent.len(), sent_of_420);
            let kept = bits(pattern).into_iter().cycle();
            let expected: Vec<f32> =
                soft(&coded).iter().zip(kept).map(|(soft, kept)| soft * f32::from(kept)).collect();
            let restored =
                run::<SoftBits, SoftBits>(&format!("depuncturer {params}"), &soft(&sent));
            assert_eq!(restored[..420], expected);
        }
    }

    #[test]
    fn three_quarters_sends_a0_b0_a1_b2() {
        assert_eq!(
            run::<Bits, Bits>("puncturer pattern = [1, 1, 1, 0, 0, 1]", &[1, 0, 1, 0, 0, 1, 0]),
            [1, 0, 1, 1, 0]
        );
    }
}
