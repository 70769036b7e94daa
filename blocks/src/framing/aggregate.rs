//! Several frames as one.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let aggregator = BlockType::new(
        "aggregator",
        "Puts frames end to end, with the first one's number and fields; sets `lengths`",
    )
    .param(Param::integer("count", "Frames in each; the last may have fewer").range(1, 1024))
    .stream(|config: &Config| {
        Ok(Aggregator {
            count: config.get("count")?,
            first: Frame::default(),
            lengths: Vec::new(),
            octets: Vec::new(),
        })
    });
    vec![aggregator]
}

/// The frames that an `aggregator` has put together; without `lengths`, the whole as one.
pub fn parts<'a, T>(frame: &Frame, mut items: &'a [T]) -> Result<Vec<&'a [T]>, Reject> {
    let lengths: Vec<usize> = frame.get("lengths").unwrap_or_else(|| vec![items.len()]);
    lengths
        .into_iter()
        .map(|length| items.split_off(..length).ok_or(Reject::new("too_short")))
        .collect()
}

struct Aggregator {
    count: usize,
    first: Frame,
    lengths: Vec<usize>,
    octets: Vec<u8>,
}

impl StreamStage for Aggregator {
    type In = Octets;
    type Out = Octets;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        if self.lengths.is_empty() {
            self.first = frame.clone();
        }
        Ok(())
    }

    fn process(&mut self, input: &mut Input<u8>, output: &mut Output<u8>) -> Outcome {
        self.lengths.push(input.items().len());
        self.octets.extend_from_slice(input.items());
        input.release_all();
        if self.lengths.len() == self.count { self.finish(output) } else { Ok(()) }
    }

    fn finish(&mut self, output: &mut Output<u8>) -> Outcome {
        if !self.lengths.is_empty() {
            let lengths: Value = self.lengths.drain(..).collect();
            output.numbered_frame(
                std::mem::take(&mut self.first).with("lengths", lengths),
                &self.octets,
            );
            self.octets.clear();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn the_last_few_frames_are_not_left_behind() {
        let frames = (0..5).map(|id| (Frame::new(id), vec![id as u8; id as usize])).collect();
        let (packed, _) = run_frames::<Octets, Octets>("aggregator count = 3", frames);
        let packed: Vec<_> = packed
            .into_iter()
            .map(|(frame, octets)| (frame.id(), frame.get("lengths").unwrap(), octets.len()))
            .collect();
        assert_eq!(packed, [(0, vec![0, 1, 2], 3), (3, vec![3, 4], 7)]);
    }
}
