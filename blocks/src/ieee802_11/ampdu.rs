//! A-MPDUs (IEEE 802.11-2020, 9.7): each frame follows a delimiter and is padded to 4 octets.

use crate::bits::crc::Crc;
use crate::framing::aggregate::parts;
use crate::prelude::*;

const SIGNATURE: u8 = 0x4e;
/// In HT, and in VHT.
const LONGEST_MPDU: [usize; 2] = [4095, 11_454];

pub fn block_types() -> Vec<BlockType> {
    let vht = Param::flag(
        "vht",
        "The delimiters are those of VHT, with 14 bits of length and a flag for the end",
    )
    .per_frame();
    vec![
        BlockType::new(
            "ampdu_builder",
            "Makes an A-MPDU of the parts that the frame's `lengths` give; sets `length`",
        )
        .reads([field::LENGTHS])
        .sets([field::LENGTH])
        .param(vht.clone())
        .stage(|config: &Config| config.per_frame("vht").map(Builder)),
        BlockType::new(
            "ampdu_padder",
            "Fills a VHT A-MPDU up with delimiters that mark its end; sets `length`",
        )
        .sets([field::LENGTH])
        .param(count("length", "Octets of the PSDU"))
        .stage(|config: &Config| config.per_frame("length").map(Padder)),
        BlockType::new(
            "ampdu_splitter",
            "Gives each frame of an A-MPDU its own `subframe` number; passes others whole",
        )
        .sets([field::SUBFRAME, field::LENGTH, field::BURST])
        .param(Param::flag("aggregated", "Whether the frame is an A-MPDU").per_frame())
        .param(vht)
        .stream(|config: &Config| {
            Ok(Splitter {
                vht: config.per_frame("vht")?,
                aggregated: config.per_frame("aggregated")?,
                frame: Frame::default(),
            })
        }),
    ]
}

fn delimiter(length: usize, is_end: bool) -> [u8; 4] {
    let [low, high] =
        (((length << 4) | (length >> 12 << 2)) as u16 | u16::from(is_end)).to_le_bytes();
    [low, high, check([low, high]), SIGNATURE]
}

fn check(head: [u8; 2]) -> u8 {
    let bits: [u8; 16] = std::array::from_fn(|place| head[place / 8] >> (place % 8) & 1);
    let crc = Crc { width: 8, polynomial: 0x07, preset: true, invert: true };
    crc.of(&bits).enumerate().fold(0, |octet, (place, bit)| octet | bit << place)
}

struct Builder(PerFrame<bool>);

impl Stage for Builder {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let (mpdus, is_vht) = (parts(frame, input)?, self.0.get(frame, input.len())?);
        for &mpdu in &mpdus {
            if mpdu.len() > LONGEST_MPDU[usize::from(is_vht)] {
                return Err(Reject::new("bad_length"));
            }
            output.resize(output.len().next_multiple_of(4), 0);
            output.extend(delimiter(mpdu.len(), is_vht && mpdus.len() == 1).iter().chain(mpdu));
        }
        frame.set("length", output.len());
        Ok(())
    }
}

/// 10.12.6
struct Padder(PerFrame<usize>);

impl Stage for Padder {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        let length = self.0.get(frame, input.len())?;
        frame.must_fit(length)?;
        if length < input.len() {
            return Err(Reject::new("bad_length"));
        }
        output.extend_from_slice(input);
        output.resize(input.len().next_multiple_of(4).min(length), 0);
        output
            .extend(std::iter::repeat_n(delimiter(0, true), (length - output.len()) / 4).flatten());
        output.resize(length, 0);
        frame.set("length", length);
        Ok(())
    }
}

struct Splitter {
    vht: PerFrame<bool>,
    aggregated: PerFrame<bool>,
    frame: Frame,
}

impl StreamStage for Splitter {
    type In = Octets;
    type Out = Octets;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        // Its fields can be changed in place only if nobody else has them.
        self.frame = std::mem::take(frame);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Outcome {
        let mut rest = input.items();
        input.release_all();
        if !self.aggregated.get(&self.frame, rest.len())? {
            output.frame(std::mem::take(&mut self.frame), rest);
            return Ok(());
        }
        let high_bits = if self.vht.get(&self.frame, rest.len())? { 0x0c } else { 0 };
        let (mut subframe, mut is_lost) = (0usize, false);
        while let Some((&[low, high, crc, signature], after)) = rest.split_first_chunk() {
            let length = usize::from(u16::from_le_bytes([low, high]) >> 4)
                | usize::from(low & high_bits) << 10;
            let mpdu =
                after.get(..length).filter(|_| signature == SIGNATURE && crc == check([low, high]));
            match mpdu {
                Some([]) => {}
                Some(mpdu) => output.frame(
                    self.frame.clone().with("subframe", subframe).with("length", length),
                    mpdu,
                ),
                // The next good delimiter is looked for, 4 octets at a time.
                None if is_lost => {}
                None => output.reject(Reject::new("bad_delimiter"))?,
            }
            subframe += usize::from(mpdu.map_or(!is_lost, |mpdu| !mpdu.is_empty()));
            is_lost = mpdu.is_none();
            rest = after.get(mpdu.map_or(0, <[u8]>::len).next_multiple_of(4)..).unwrap_or_default();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_empty_delimiter_is_the_one_that_devices_send() {
        assert_eq!(delimiter(0, false), [0x00, 0x00, 0x14, 0x4e]);
        assert_eq!(delimiter(0, true), [0x01, 0x00, 0x79, 0x4e]);
        assert_eq!(delimiter(1500, true), [0xc1, 0x5d, 0x71, 0x4e]);
        assert_eq!(delimiter(4100, false), [0x44, 0x00, 0x35, 0x4e]);
    }

    #[test]
    fn a_spoilt_delimiter_costs_one_frame_and_padding_none() {
        let frames = [vec![1; 5], vec![2; 30], vec![3; 7]]
            .into_iter()
            .map(|octets| (Frame::new(0), octets))
            .collect();
        let mut ampdu =
            run_frames::<Octets, Octets>("aggregator count = 3 | ampdu_builder", frames)
                .0
                .remove(0)
                .1;
        assert_eq!(ampdu.len(), 12 + 36 + 11);
        ampdu[13] ^= 1;
        ampdu.splice(0..0, delimiter(0, false));
        let (split, report) = run_frames::<Octets, Octets>(
            "ampdu_splitter aggregated = true",
            vec![(Frame::new(0), ampdu)],
        );
        let split: Vec<_> = split
            .into_iter()
            .map(|(frame, octets)| (frame.get("subframe").unwrap(), octets))
            .collect();
        assert_eq!(split, [(0, vec![1; 5]), (2, vec![3; 7])]);
        assert_eq!(report.rejections().collect::<Vec<_>>(), [("b0", "bad_delimiter", 1)]);
    }
}
