//! A CRC over any number of bits, as headers have. Even parity is the CRC of width 1.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("width", "Bits of the CRC").range(1, 32),
        Param::integer(
            "polynomial",
            "Its coefficients below the highest: 0x07 for x^8 + x^2 + x + 1",
        )
        .range(1, u32::MAX),
        Param::flag("preset", "The register starts at all ones, not at zero"),
        Param::flag("invert", "The result is inverted"),
    ];
    vec![
        BlockType::new("crc_append", "Appends a CRC of the bits, highest power first")
            .params(shared.clone())
            .stage(|config: &Config| Crc::new(config).map(Append)),
        BlockType::new("crc_check", "Checks and removes the CRC at the end of the bits")
            .params(shared)
            .stage(|config: &Config| Crc::new(config).map(Check)),
    ]
}

pub struct Crc {
    pub width: usize,
    pub polynomial: u64,
    pub preset: bool,
    pub invert: bool,
}

impl Crc {
    fn new(config: &Config) -> Result<Self, Error> {
        let (width, polynomial) = (config.get("width")?, config.get("polynomial")?);
        if polynomial >> width != 0 {
            return Err(config.invalid("polynomial", format!("leave out x^{width}; it is implied")));
        }
        Ok(Self { width, polynomial, preset: config.get("preset")?, invert: config.get("invert")? })
    }

    pub fn of(&self, bits: &[u8]) -> impl Iterator<Item = u8> {
        let ones = (1u64 << self.width) - 1;
        let register = bits.iter().fold(if self.preset { ones } else { 0 }, |register, &bit| {
            let feedback = (register >> (self.width - 1) ^ u64::from(bit)) & 1;
            (register << 1 ^ (feedback * self.polynomial)) & ones
        });
        (0..self.width)
            .rev()
            .map(move |place| (register >> place & 1) as u8 ^ u8::from(self.invert))
    }
}

struct Append(Crc);

impl Stage for Append {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        output.extend(input.iter().copied().chain(self.0.of(input)));
        Ok(())
    }
}

struct Check(Crc);

impl Stage for Check {
    type In = Bits;
    type Out = Bits;

    fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let (body, sent) = input.split_at(input.len().saturating_sub(self.0.width));
        if !self.0.of(body).eq(sent.iter().copied()) {
            return Err(Reject::new("bad_crc"));
        }
        output.extend_from_slice(body);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn crc(params: &str, input: &[u8]) -> Vec<u8> {
        run::<Bits, Bits>(&format!("crc_append {params}"), input)[input.len()..].to_vec()
    }

    const HCS: &str = "width = 8, polynomial = 0x07";

    #[test]
    fn the_header_check_sequences_of_802_15_4_are_reproduced() {
        assert_eq!(crc(HCS, &bits("000011000000101000000111111111")), hex_bits("bc"));
        for (header, hcs) in [
            ("0007", "15"),
            ("C02A", "3B"),
            ("402A", "8D"),
            ("002A", "D6"),
            ("802A", "60"),
            ("202A", "78"),
        ] {
            assert_eq!(crc(HCS, &hex_bits(header)), hex_bits(hcs));
        }
    }

    /// IEEE 802.11-2020, 15.3.3.7.
    #[test]
    fn the_dsss_header_example_passes_through_its_register_states() {
        let header = bits("0101 0000 0000 0000 0000 0011 0000 0000");
        let params = "width = 16, polynomial = 0x1021, preset = true";
        for (length, register) in [
            (1, "1110111111011111"),
            (8, "1011101100000101"),
            (17, "0010011101100000"),
            (32, "1010010010101000"),
        ] {
            assert_eq!(crc(params, &header[..length]), bits(register));
        }
        assert_eq!(crc(&format!("{params}, invert = true"), &header), bits("0101 1011 0101 0111"));
    }

    #[test]
    fn width_one_is_even_parity_and_errors_are_caught() {
        assert_eq!(crc("width = 1, polynomial = 1", &[1, 0, 1, 1]), [1]);
        assert_eq!(
            run::<Bits, Bits>(&format!("crc_check {HCS}"), &hex_bits("000715")),
            hex_bits("0007")
        );
        assert_eq!(
            rejection::<Bits, Bits>(&format!("crc_check {HCS}"), &hex_bits("000615")),
            "bad_crc"
        );
        assert_eq!(rejection::<Bits, Bits>(&format!("crc_check {HCS}"), &[0; 3]), "bad_crc");
    }
}
