//! A-MPDUs (IEEE 802.11-2020, 9.7): each frame follows a delimiter and is padded to 4 octets.

use crate::bits::crc::Crc;
use crate::framing::aggregate::parts;
use crate::prelude::*;

const SIGNATURE: u8 = 0x4e;
const LONGEST_MPDU: usize = 4095;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new(
            "ampdu_builder",
            "Makes an A-MPDU of the parts that the frame's `lengths` give; sets `length`",
        )
        .reads([field::LENGTHS])
        .sets([field::LENGTH])
        .stage(|_: &Config| Ok(Builder)),
        BlockType::new(
            "ampdu_splitter",
            "Gives each frame of an A-MPDU its own `subframe` number; passes others whole",
        )
        .sets([field::SUBFRAME, field::LENGTH, field::BURST])
        .param(Param::flag("aggregated", "Whether the frame is an A-MPDU").per_frame())
        .stream(|config: &Config| {
            Ok(Splitter { aggregated: config.per_frame("aggregated")?, frame: Frame::default() })
        }),
    ]
}

fn delimiter(length: usize) -> [u8; 4] {
    let [low, high] = ((length as u16) << 4).to_le_bytes();
    [low, high, check([low, high]), SIGNATURE]
}

fn check(head: [u8; 2]) -> u8 {
    let bits: [u8; 16] = std::array::from_fn(|place| head[place / 8] >> (place % 8) & 1);
    let crc = Crc { width: 8, polynomial: 0x07, preset: true, invert: true };
    crc.of(&bits).enumerate().fold(0, |octet, (place, bit)| octet | bit << place)
}

struct Builder;

impl Stage for Builder {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Outcome {
        for mpdu in parts(frame, input)? {
            if mpdu.len() > LONGEST_MPDU {
                return Err(Reject::new("bad_length"));
            }
            output.resize(output.len().next_multiple_of(4), 0);
            output.extend(delimiter(mpdu.len()).iter().chain(mpdu));
        }
        frame.set("length", output.len());
        Ok(())
    }
}

struct Splitter {
    aggregated: PerFrame<bool>,
    frame: Frame,
}

impl StreamStage for Splitter {
    type In = Octets;
    type Out = Octets;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.frame = frame.clone();
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Outcome {
        let mut rest = input.items();
        input.release_all();
        if !self.aggregated.get(&self.frame, rest.len())? {
            output.frame(self.frame.clone(), rest);
            return Ok(());
        }
        let (mut subframe, mut is_lost) = (0usize, false);
        while let Some((&[low, high, crc, signature], after)) = rest.split_first_chunk() {
            let length = usize::from(u16::from_le_bytes([low, high]) >> 4);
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
        assert_eq!(delimiter(0), [0x00, 0x00, 0x14, 0x4e]);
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
        ampdu.splice(0..0, delimiter(0));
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
