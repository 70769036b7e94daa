//! Puncturing: a higher code rate by leaving out coded bits.

#[cfg(target_arch = "x86_64")]
mod x86;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let pattern =
        Param::integer("pattern", "1 for each coded bit that is sent, in time order, repeating")
            .range(0, 1)
            .list();
    vec![
        BlockType::new("puncturer", "Leaves out coded bits by a repeating pattern")
            .param(pattern.clone())
            .stage(|config: &Config| Pattern::new(config).map(Puncturer))
            .stage(|config: &Config| Pattern::new(config).map(SoftPuncturer)),
        BlockType::new("depuncturer", "Puts an unknown soft bit where the puncturer left one out")
            .param(pattern)
            .stage(|config: &Config| Pattern::new(config).map(Depuncturer)),
    ]
}

struct Pattern {
    period: usize,
    sent: Vec<usize>,
    /// The pattern as often as fills whole octets, the first place lowest.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    octets: Vec<u8>,
}

impl Pattern {
    fn new(config: &Config) -> Result<Self, Error> {
        let pattern: Vec<bool> = config.get("pattern")?;
        if !pattern.contains(&true) {
            return Err(config.invalid("pattern", "it sends nothing"));
        }
        // Repeated, so that the inner loops are long enough to run fast.
        let period = 192usize.next_multiple_of(pattern.len());
        Ok(Self::of(period, (0..period).filter(|place| pattern[place % pattern.len()]).collect()))
    }

    fn of(period: usize, sent: Vec<usize>) -> Self {
        let turns = 8 >> period.trailing_zeros().min(3);
        let mut octets = vec![0; turns * period / 8];
        for start in (0..turns).map(|turn| turn * period) {
            for place in sent.iter().map(|place| start + place) {
                octets[place / 8] |= 1 << (place % 8);
            }
        }
        Self { period, sent, octets }
    }

    fn thin_out_plainly<T: Copy>(&self, input: &[T], output: &mut Vec<T>) {
        for coded in input.chunks(self.period) {
            let sent = &self.sent[..self.sent.partition_point(|&place| place < coded.len())];
            output.extend(sent.iter().map(|&place| coded[place]));
        }
    }

    /// Writes the soft bits into their places, from the period on in which `filled` places end.
    fn spread_plainly(&self, input: &[f32], filled: usize, output: &mut [f32]) {
        let Self { period, sent, .. } = self;
        let done = filled / period;
        for (coded, received) in output.chunks_mut(*period).zip(input.chunks(sent.len())).skip(done)
        {
            sent.iter().zip(received).for_each(|(&place, &soft)| coded[place] = soft);
        }
    }
}

struct Puncturer(Pattern);

impl Stage for Puncturer {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        #[cfg(target_arch = "x86_64")]
        let input = &input[x86::thin_out(&self.0.octets, input, output)..];
        self.0.thin_out_plainly(input, output);
        Ok(())
    }
}

struct SoftPuncturer(Pattern);

impl Stage for SoftPuncturer {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, _: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        self.0.thin_out_plainly(input, output);
        Ok(())
    }
}

struct Depuncturer(Pattern);

impl Stage for Depuncturer {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let Pattern { period, sent, .. } = &self.0;
        if sent.len() == *period {
            frame.pass_on(0..input.len());
            return Ok(());
        }
        // It ends where the next bit sent would stand.
        let length = input.len() / sent.len() * period + sent[input.len() % sent.len()];
        frame.must_fit(length)?;
        output.reserve(length);
        #[cfg(target_arch = "x86_64")]
        x86::spread(&self.0.octets, input, output);
        let filled = output.len().min(length);
        output.resize(length, 0.0);
        self.0.spread_plainly(input, filled, output);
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
    fn the_vector_kernel_and_the_plain_one_follow_the_pattern() {
        let input: Vec<f32> = (1..5000).map(|n| n as f32).collect();
        for period in [7, 8, 30, 193] {
            let is_sent = random_bits(period, 3);
            let sent =
                (0..period).filter(|place| *place == period / 2 || is_sent[*place] == 1).collect();
            let mut depuncturer = Depuncturer(Pattern::of(period, Vec::clone(&sent)));
            let (mut puncturer, coded) =
                (Puncturer(Pattern::of(period, sent)), random_bits(5000, 1));
            let (mut fast, mut plain) = (Vec::new(), Vec::new());
            puncturer.process(&mut Frame::new(0), &coded, &mut fast).unwrap();
            puncturer.0.thin_out_plainly(&coded, &mut plain);
            assert_eq!(fast, plain);
            for input in [0, 7, 8, 9, 500, 4999].map(|count| &input[..count]) {
                let (mut frame, mut fast) = (Frame::new(0), Vec::new());
                depuncturer.process(&mut frame, input, &mut fast).unwrap();
                let mut plain = vec![0.0; fast.len()];
                depuncturer.0.spread_plainly(input, 0, &mut plain);
                let mut rest = input.iter().copied();
                let expected: Vec<f32> = (0..)
                    .map(|place| place % period)
                    .map_while(|place| {
                        if place == period / 2 || is_sent[place] == 1 {
                            rest.next()
                        } else {
                            Some(0.0)
                        }
                    })
                    .collect();
                assert!(fast == expected && plain == expected);
            }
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
