//! The additive scrambler, also called whitening. It is its own inverse.

use super::packing::pack;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let scrambler = BlockType::new(
        "scrambler",
        "XORs the frame with a shift-register sequence; its own inverse",
    )
    .also_called(&["whitener", "dewhitener", "descrambler"])
    .sets([field::SEED])
    .fields_by(|config, own| {
        if !config.get::<bool>("seed_from_data")? {
            own.sets.clear();
        }
        Ok(())
    })
    .param(Lfsr::taps())
    .param(Lfsr::seed().per_frame())
    .param(count("from", "Items at the start that stay as they are").default(0))
    .param(count("skip", "Bits of the sequence that are passed over").default(0))
    .param(Param::flag(
        "seed_from_data",
        "The data began with zeros, which give away the seed; sets `seed`",
    ))
    .stage(Scrambler::<Bits>::new)
    .stage(Scrambler::<SoftBits>::new)
    .stage(Scrambler::<Octets>::new);
    vec![scrambler]
}

/// The sequence in which each bit is the XOR of those that lie `taps` places before it.
pub struct Lfsr {
    pub taps: Vec<usize>,
    pub cells: usize,
    seed: u64,
    /// The seed's bits, oldest first, and then the outputs so far.
    bits: Vec<u8>,
}

impl Lfsr {
    pub fn taps() -> Param {
        Param::integer("taps", "Each bit is the XOR of those this far back: [4, 9] for PN9")
            .range(1, 32)
            .list()
    }

    pub fn seed() -> Param {
        Param::integer(
            "seed",
            "The bits before the first, the latest highest; all ones if left out",
        )
        .range(0, u32::MAX)
        .optional()
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let taps: Vec<usize> = non_empty(config, "taps")?;
        let cells = taps.iter().copied().max().unwrap_or(1);
        Ok(Self { taps, cells, seed: 0, bits: Vec::new() })
    }

    pub fn all_ones(&self) -> u64 {
        (1 << self.cells) - 1
    }

    pub fn sequence(&mut self, seed: u64, length: usize) -> &[u8] {
        if seed != self.seed || self.bits.is_empty() {
            self.seed = seed;
            self.bits.clear();
            self.bits.extend((0..self.cells).map(|place| (seed >> place & 1) as u8));
        }
        let nearest = self.taps.iter().copied().min().unwrap_or(1);
        while self.bits.len() < self.cells + length {
            // Squaring the polynomial doubles every tap, so ever longer runs come at once.
            let known = self.bits.len();
            let stretch = 1 << (known / self.cells).ilog2();
            self.bits.resize(known + nearest * stretch, 0);
            let (past, run) = self.bits.split_at_mut(known);
            for tap in &self.taps {
                run.iter_mut()
                    .zip(&past[known - tap * stretch..])
                    .for_each(|(bit, earlier)| *bit ^= earlier);
            }
        }
        &self.bits[self.cells..self.cells + length]
    }

    /// The seed whose sequence begins with `first`, which has one bit for each cell.
    fn seed_of(&self, first: impl Iterator<Item = u8>) -> u64 {
        let mut window =
            first.enumerate().fold(0, |window, (place, bit)| window | u64::from(bit) << place);
        for _ in 0..self.cells {
            let nearer = self.taps.iter().filter(|&&tap| tap < self.cells);
            let oldest = nearer.fold(window >> (self.cells - 1), |bit, tap| {
                bit ^ window >> (self.cells - 1 - tap)
            }) & 1;
            window = (window << 1 | oldest) & self.all_ones();
        }
        window
    }
}

/// Items that a sequence of bits can be XORed onto.
pub trait Flippable: ItemType {
    const BITS: usize = 1;
    fn flip(items: &mut [Self::Item], sequence: &[u8]);
    fn bit(items: &[Self::Item], index: usize) -> u8;
}

impl Flippable for Bits {
    fn flip(items: &mut [u8], sequence: &[u8]) {
        items.iter_mut().zip(sequence).for_each(|(bit, flip)| *bit ^= flip);
    }

    fn bit(items: &[u8], index: usize) -> u8 {
        items[index] & 1
    }
}

impl Flippable for SoftBits {
    fn flip(items: &mut [f32], sequence: &[u8]) {
        for (soft, &flip) in items.iter_mut().zip(sequence) {
            *soft = f32::from_bits(soft.to_bits() ^ u32::from(flip) << 31);
        }
    }

    fn bit(items: &[f32], index: usize) -> u8 {
        u8::from(items[index] > 0.0)
    }
}

impl Flippable for Octets {
    const BITS: usize = 8;

    fn flip(items: &mut [u8], sequence: &[u8]) {
        items
            .iter_mut()
            .zip(sequence.as_chunks().0)
            .for_each(|(octet, bits)| *octet ^= pack(*bits));
    }

    fn bit(items: &[u8], index: usize) -> u8 {
        items[index / 8] >> (index % 8) & 1
    }
}

struct Scrambler<T> {
    lfsr: Lfsr,
    seed: PerFrame<u64>,
    from: PerFrame<usize>,
    skip: PerFrame<usize>,
    seed_from_data: bool,
    items: PhantomData<T>,
}

impl<T> Scrambler<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let lfsr = Lfsr::new(config)?;
        if config.optional::<u64>("seed").is_ok_and(|seed| seed > Some(lfsr.all_ones())) {
            return Err(
                config.invalid("seed", format!("the register has only {} cells", lfsr.cells))
            );
        }
        Ok(Self {
            seed: config.optional_per_frame("seed")?.unwrap_or(lfsr.all_ones().into()),
            from: config.per_frame("from")?,
            skip: config.per_frame("skip")?,
            seed_from_data: config.get("seed_from_data")?,
            items: PhantomData,
            lfsr,
        })
    }
}

impl<T: Flippable> Stage for Scrambler<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let skip = self.skip.get(frame, input.len())?;
        frame.must_fit(skip / 8)?;
        output.extend_from_slice(input);
        let scrambled = &mut output[self.from.get(frame, input.len())?.min(input.len())..];
        let bits = scrambled.len() * T::BITS;
        let seed = match self.seed_from_data {
            true if bits < self.lfsr.cells => return Err(Reject::new("too_short")),
            true => {
                let seed =
                    self.lfsr.seed_of((0..self.lfsr.cells).map(|index| T::bit(scrambled, index)));
                frame.set("seed", seed);
                seed
            }
            false => self.seed.get(frame, input.len())?,
        };
        T::flip(scrambled, &self.lfsr.sequence(seed, skip + bits)[skip..]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn sequence(params: &str, length: usize) -> Vec<u8> {
        run::<Bits, Bits>(&format!("scrambler {params}"), &vec![0; length])
    }

    #[test]
    fn pn9_is_the_published_sequence() {
        assert_eq!(sequence("taps = [4, 9]", 30), bits("000011110111000010110011011011"));
        assert_eq!(
            sequence("taps = [4, 9], seed = 0b000010111", 32),
            bits("11100110000100100010101110101111")
        );
        let first_256 = "0F70B36F439848AEBC97381DD3D4A0557D68376D60BBE3CD35C68BFA58A63019";
        assert_eq!(sequence("taps = [4, 9]", 256), hex_bits(first_256));
        assert_eq!(
            run::<Octets, Octets>("scrambler taps = [4, 9]", &[0; 8]),
            hex::decode("f00ecdf6c2191275").unwrap()
        );
        assert_eq!(sequence("taps = [4, 9], seed = 0", 40), [0; 40]);
    }

    #[test]
    fn a_long_sequence_keeps_its_recurrence_and_period() {
        let long = sequence("taps = [4, 7]", 20_000);
        assert!((7..long.len()).all(|n| long[n] == long[n - 4] ^ long[n - 7]));
        assert_eq!(long[..1000], long[127..1127]);
        // IEEE 802.11-2020, 17.3.5.5.
        assert_eq!(long[..24], bits("00001110 11110010 11001001"));
        assert_eq!(sequence("taps = [4, 7], from = 2, skip = 4", 8), bits("00 111011"));
    }

    #[test]
    fn every_seed_is_recovered_from_leading_zeros() {
        let data = [vec![0; 7], random_bits(50, 1)].concat();
        let frames = (0..128).map(|seed| (Frame::new(seed), data.clone())).collect();
        let chain = "scrambler taps = [4, 7], seed = '@id' | scrambler taps = [4, 7], seed_from_data = true";
        let (frames, _) = run_frames::<Bits, Bits>(chain, frames);
        assert_eq!(frames.len(), 128);
        assert!(
            frames
                .iter()
                .all(|(frame, bits)| frame.get("seed") == Some(frame.id()) && *bits == data)
        );
    }

    #[test]
    fn soft_bits_change_sign() {
        assert_eq!(
            run::<SoftBits, SoftBits>("scrambler taps = [4, 9]", &[0.5; 6]),
            [0.5, 0.5, 0.5, 0.5, -0.5, -0.5]
        );
    }
}
