//! Octets to bits and back, least significant bit first, as every IEEE 802 PHY sends them.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("unpack", "Turns octets into bits, least significant first")
            .stage(|_: &Config| Ok(Unpack)),
        BlockType::new("pack", "Turns bits into octets, least significant first")
            .stage(|_: &Config| Ok(Pack)),
    ]
}

struct Unpack;

impl Stage for Unpack {
    type In = Octets;
    type Out = Bits;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        frame.must_fit(8 * input.len())?;
        output.extend(
            input
                .iter()
                .flat_map(|octet| std::array::from_fn::<_, 8, _>(|place| octet >> place & 1)),
        );
        Ok(())
    }
}

struct Pack;

impl Stage for Pack {
    type In = Bits;
    type Out = Octets;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        whole_blocks(input.len(), 8)?;
        output.extend(input.as_chunks().0.iter().map(|bits| pack(*bits)));
        Ok(())
    }
}

pub(super) fn pack(bits: [u8; 8]) -> u8 {
    // The product gathers the lowest bit of each byte in the top byte.
    ((u64::from_le_bytes(bits) & 0x0101_0101_0101_0101).wrapping_mul(0x0102_0408_1020_4080) >> 56)
        as u8
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_lowest_bit_goes_first() {
        assert_eq!(run::<Octets, Bits>("unpack", &[0x02, 0x00, 0x6a]), hex_bits("400056"));
        let all: Vec<u8> = (0..=255).collect();
        assert_eq!(run::<Octets, Octets>("unpack | pack", &all), all);
        assert_eq!(rejection::<Bits, Octets>("pack", &[1; 9]), "partial_block");
    }
}
