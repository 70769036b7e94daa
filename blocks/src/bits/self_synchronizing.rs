//! The self-synchronising scrambler (IEEE 802.11-2020, 16.2.4): y[n] = x[n] xor y[n - tap] xor ...

use super::scrambler::Lfsr;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let block_type = |name: &str, doc: &str, inverse: bool| {
        BlockType::new(name, doc).param(Lfsr::taps()).param(Lfsr::seed().per_frame()).stage(
            move |config: &Config| {
                let lfsr = Lfsr::new(config)?;
                let seed = config.optional_per_frame("seed")?.unwrap_or(lfsr.all_ones().into());
                Ok(Scrambler { seed, cells: lfsr.cells, taps: lfsr.taps, inverse })
            },
        )
    };
    vec![
        block_type("self_sync_scrambler", "XORs each bit with earlier outputs", false),
        block_type(
            "self_sync_descrambler",
            "Undoes `self_sync_scrambler`; with a wrong seed only the first bits are wrong",
            true,
        ),
    ]
}

struct Scrambler {
    taps: Vec<usize>,
    cells: usize,
    seed: PerFrame<u64>,
    inverse: bool,
}

impl Stage for Scrambler {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        // The scrambled bits so far, the latest lowest.
        let mut recent = self.seed.get(frame, input.len())?.reverse_bits() >> (64 - self.cells);
        if self.inverse {
            output.extend_from_slice(input);
            for &tap in &self.taps {
                let (first, rest) = output.split_at_mut(tap.min(input.len()));
                first
                    .iter_mut()
                    .zip((0..tap).rev())
                    .for_each(|(bit, age)| *bit ^= (recent >> age & 1) as u8);
                rest.iter_mut().zip(input).for_each(|(bit, earlier)| *bit ^= earlier);
            }
            return Ok(());
        }
        output.extend(input.iter().map(|&bit| {
            let scrambled =
                self.taps.iter().fold(u64::from(bit), |bit, tap| bit ^ recent >> (tap - 1)) & 1;
            recent = recent << 1 | scrambled;
            scrambled as u8
        }));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn it_follows_its_recurrence_and_the_descrambler_needs_no_seed() {
        let (scrambler, data) =
            ("self_sync_scrambler taps = [4, 7], seed = 0b1101100", random_bits(300, 1));
        let sent = [bits("0011011"), run::<Bits, Bits>(scrambler, &data)].concat();
        assert!((7..307).all(|n| sent[n] == data[n - 7] ^ sent[n - 4] ^ sent[n - 7]));
        assert_eq!(
            run::<Bits, Bits>("self_sync_descrambler taps = [4, 7], seed = 0b1101100", &sent[7..]),
            data
        );
        assert_eq!(
            run::<Bits, Bits>("self_sync_descrambler taps = [4, 7]", &sent[7..])[7..],
            data[7..]
        );
    }
}
