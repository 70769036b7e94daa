//! Fits shortened codewords into a given number of bits (IEEE 802.11-2020, 19.3.11.7.5).

use super::words::{Words, share};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("block", "Bits of a whole codeword").range(2, 1 << 16).per_frame(),
        Param::integer("parity", "Its parity bits, which stand last").range(1, 1 << 16).per_frame(),
        Param::integer("words", "Codewords in the frame, all shortened alike")
            .range(1, 1 << 20)
            .per_frame(),
    ];
    vec![
        BlockType::new("rate_matcher", "Gives exactly `length` bits: leaves out the last parity bits of each word, or repeats its first bits")
            .params(shared.clone())
            .param(count("length", "The bits to send"))
            .stage(|config: &Config| Plan::new(config).map(Matcher)),
        BlockType::new("rate_dematcher", "Undoes `rate_matcher`: bits left out are unknown, and repeats are added up")
            .params(shared)
            .param(count("length", "The data bits of all words"))
            .stage(|config: &Config| Plan::new(config).map(Dematcher)),
    ]
}

struct Plan([PerFrame<usize>; 4]);

impl Plan {
    fn new(config: &Config) -> Result<Self, Error> {
        let get = |name| config.per_frame(name);
        Ok(Self([get("block")?, get("parity")?, get("words")?, get("length")?]))
    }

    fn get(&self, frame: &Frame, items: usize) -> Result<[usize; 4], Reject> {
        let get = |place: usize| self.0[place].get(frame, items);
        Ok([get(0)?, get(1)?, get(2)?, get(3)?])
    }
}

/// The bits of each word before and after, when `coded` in all become `sent`.
fn lengths(
    [block, parity, words]: [usize; 3],
    coded: usize,
    sent: usize,
) -> Result<impl Iterator<Item = (usize, usize)>, Reject> {
    if coded > sent + words * parity {
        return Err(Reject::new("too_few_bits"));
    }
    let (punctured, repeated) = (coded.saturating_sub(sent), sent.saturating_sub(coded));
    let own = Words::of(Some(words), coded, parity, block)?.lengths().enumerate();
    Ok(own.map(move |(index, own)| {
        (own, own + share(repeated, words, index) - share(punctured, words, index))
    }))
}

struct Matcher(Plan);

impl Stage for Matcher {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, mut input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let [block, parity, words, length] = self.0.get(frame, input.len())?;
        frame.must_fit(length)?;
        for (own, sent) in lengths([block, parity, words], input.len(), length)? {
            let word = input.split_off(..own).unwrap_or_default();
            (0..sent)
                .step_by(own)
                .for_each(|done| output.extend_from_slice(&word[..own.min(sent - done)]));
        }
        Ok(())
    }
}

struct Dematcher(Plan);

impl Stage for Dematcher {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, mut input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let [block, parity, words, length] = self.0.get(frame, input.len())?;
        frame.must_fit(length + words * parity)?;
        for (own, sent) in lengths([block, parity, words], length + words * parity, input.len())? {
            let (done, mut rounds) =
                (output.len(), input.split_off(..sent).unwrap_or_default().chunks(own));
            output.extend_from_slice(rounds.next().unwrap_or_default());
            output.resize(done + own, 0.0);
            for round in rounds {
                output[done..].iter_mut().zip(round).for_each(|(sum, soft)| *sum += soft);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::prelude::*;
    use crate::testing::*;

    #[test]
    fn the_first_words_lose_or_repeat_one_bit_more() {
        let (code, words) = ("block = 6, parity = 3, words = 2", [1, 0, 0, 1, 1, 0, 1, 1, 0, 1, 0]);
        let sent =
            |length| run::<Bits, Bits>(&format!("rate_matcher {code}, length = {length}"), &words);
        assert_eq!(sent(8), [1, 0, 0, 0, 1, 1, 0, 1]);
        assert_eq!(sent(14), [1, 0, 0, 1, 1, 1, 0, 0, 1, 1, 0, 1, 0, 0]);
        let soft = |count| {
            run::<SoftBits, SoftBits>(
                &format!("rate_dematcher {code}, length = 5"),
                &vec![1.0; count],
            )
        };
        assert_eq!(soft(8), [1., 1., 1., 0., 0., 1., 1., 1., 1., 1., 0.]);
        assert_eq!(soft(14), [2., 2., 1., 1., 1., 2., 1., 1., 1., 1., 1.]);
    }
}
