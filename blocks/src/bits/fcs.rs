//! The frame check sequence (IEEE 802.11-2020, 9.2.4.8; IEEE 802.15.4-2011, 5.2.1.9).

use crc::{CRC_16_KERMIT, CRC_32_ISO_HDLC, Crc, Table};

use crate::prelude::*;

static CRC_16: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_KERMIT);
static CRC_32: Crc<u32, Table<16>> = Crc::<u32, Table<16>>::new(&CRC_32_ISO_HDLC);

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("octets", "4 for the Ethernet CRC-32, 2 for the CRC-16 of 802.15.4, 8 for a CRC-32 of the high nibbles and one of the low")
            .choices([2, 4, 8])
            .default(4),
        Param::integer("skip", "Octets at the start that it does not cover")
            .range(0, 65_535)
            .default(0),
        Param::flag(
            "pad_short",
            "A CRC-32 over fewer than 4 octets takes zeros after them, as in 802.15.4",
        ),
    ];
    vec![
        BlockType::new(
            "fcs_append",
            "Appends the FCS, unless the frame's `fcs_included` is true, and sets `length`",
        )
        .also_called(&["crc32", "crc16"])
        .reads([field::FCS_INCLUDED])
        .sets([field::LENGTH])
        .params(shared.clone())
        .stage(|config: &Config| Fcs::new(config).map(Append)),
        BlockType::new("fcs_check", "Checks the FCS, which stays on the frame, and sets `fcs_ok`")
            .sets([field::FCS_OK])
            .counts("fcs_good")
            .params(shared)
            .param(Param::flag("keep_bad", "Passes frames with a bad FCS on too"))
            .stage(|config: &Config| {
                Ok(Check { fcs: Fcs::new(config)?, keep_bad: config.get("keep_bad")? })
            }),
    ]
}

struct Fcs {
    octets: usize,
    skip: usize,
    pad_short: bool,
}

impl Fcs {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            octets: config.get("octets")?,
            skip: config.get("skip")?,
            pad_short: config.get("pad_short")?,
        })
    }

    /// The FCS in the order sent, in the first `octets` places.
    fn of(&self, body: &[u8]) -> Option<[u8; 8]> {
        let covered = body.get(self.skip..)?;
        match self.octets {
            2 => return Some(u64::from(CRC_16.checksum(covered)).to_le_bytes()),
            8 => {
                let [high, low] = [4, 0].map(|shift| u64::from(nibble_crc(covered, shift)));
                return Some((high | low << 32).to_le_bytes());
            }
            _ => {}
        }
        let mut digest = CRC_32.digest();
        digest.update(covered);
        if self.pad_short {
            digest.update(&[0; 4][covered.len().min(4)..]);
        }
        Some(u64::from(digest.finalize()).to_le_bytes())
    }
}

/// The CRC-32 of one nibble of each octet, lowest bit first (IEEE 802.15.3c-2009, figure 10ag).
fn nibble_crc(octets: &[u8], shift: u8) -> u32 {
    let reflected = CRC_32_ISO_HDLC.poly.reverse_bits();
    let step = |register: u32, _| (register >> 1) ^ ((register & 1) * reflected);
    !octets.iter().fold(u32::MAX, |register, octet| {
        (0..4).fold(register ^ u32::from(octet >> shift & 15), step)
    })
}

struct Append(Fcs);

impl Stage for Append {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        output.extend_from_slice(input);
        if frame.get("fcs_included") != Some(true) {
            output.extend_from_slice(
                &self.0.of(input).ok_or(Reject::new("too_short"))?[..self.0.octets],
            );
        }
        frame.set("length", output.len());
        Ok(())
    }
}

struct Check {
    fcs: Fcs,
    keep_bad: bool,
}

impl Stage for Check {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let (body, sent) = input.split_at(input.len().saturating_sub(self.fcs.octets));
        let good = self.fcs.of(body).is_some_and(|fcs| fcs[..self.fcs.octets] == *sent);
        if !good && !self.keep_bad {
            return Err(Reject::new("bad_fcs"));
        }
        frame.count(if good { "fcs_good" } else { "fcs_bad" }, 1);
        frame.set("fcs_ok", good);
        if good && !frame.acknowledge() {
            frame.warn("its verdict cannot reach the `soft_combiner`, which therefore keeps good frames\n  help: between the two, let no branch leave, and no block cut frames or gather a batch");
        }
        output.extend_from_slice(input);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn published_check_sequences_are_reproduced() {
        for (params, psdu) in [
            ("", "3132333435363738392639f4cb"),
            ("octets = 2", "02006ae479"),
            ("pad_short = true", "02006aba945f14"),
            ("pad_short = true", "1122687d28f2"),
            ("pad_short = true", "11223358184306"),
            ("skip = 1", "ff3132333435363738392639f4cb"),
        ] {
            let psdu = hex::decode(psdu).unwrap();
            let body = &psdu[..psdu.len() - if params == "octets = 2" { 2 } else { 4 }];
            assert_eq!(
                run::<Octets, Octets>(&format!("fcs_append {params} | fcs_check {params}"), body),
                psdu
            );
        }
    }

    #[test]
    fn eight_octets_hold_the_crc_32_of_the_high_nibbles_and_that_of_the_low() {
        // The high nibbles spell "123456789", whose CRC-32 is the catalogue's check value.
        let body: Vec<u8> =
            b"123456789".iter().flat_map(|octet| [octet << 4, octet & 0xf0]).collect();
        let psdu = run::<Octets, Octets>("fcs_append octets = 8 | fcs_check octets = 8", &body);
        assert_eq!(psdu[18..22], 0xcbf4_3926u32.to_le_bytes());
        assert_eq!(psdu[22..], CRC_32.checksum(&[0; 9]).to_le_bytes());
    }

    #[test]
    fn a_bad_or_short_frame_is_dropped_or_flagged() {
        for psdu in [&[1, 2, 3, 4, 5][..], &[0, 0], &[]] {
            assert_eq!(rejection::<Octets, Octets>("fcs_check", psdu), "bad_fcs");
            let (frame, _) =
                run_frame::<Octets, Octets>("fcs_check keep_bad = true", Frame::new(0), psdu);
            assert_eq!(frame.get("fcs_ok"), Some(false));
        }
    }
}
