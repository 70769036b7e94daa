//! Several frames as one.

use smallvec::{SmallVec, smallvec};

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let aggregator = BlockType::new(
        "aggregator",
        "Puts frames end to end, with the first one's number and fields; sets `lengths`",
    )
    .keeps_state()
    .sets([field::LENGTHS])
    .param(
        Param::integer("count", "Frames in each; the last may have fewer")
            .range(1, 1024)
            .per_frame(),
    );
    let splitter = BlockType::new(
        "splitter",
        "Cuts a frame into the parts that its `lengths` give; sets each one's `subframe`",
    )
    .reads([field::LENGTHS])
    .sets([field::SUBFRAME]);
    vec![
        for_any_items!(aggregator, stream, Aggregator::new),
        for_any_items!(splitter, stream, Splitter::new),
    ]
}

/// The frames that an `aggregator` has put together; without `lengths`, the whole as one.
pub fn parts<'a, T>(frame: &Frame, mut items: &'a [T]) -> Result<SmallVec<[&'a [T]; 8]>, Reject> {
    let lengths: Option<SmallVec<[usize; 8]>> = match frame.field("lengths") {
        // The usual kind is read without an allocation.
        Some(Value::List(lengths)) => lengths.iter().map(|length| length.to().ok()).collect(),
        _ => frame.get::<Vec<usize>>("lengths").map(SmallVec::from),
    };
    lengths
        .unwrap_or_else(|| smallvec![items.len()])
        .into_iter()
        .map(|length| items.split_off(..length).ok_or(Reject::new("too_short")))
        .collect()
}

struct Aggregator<T: ItemType> {
    count: PerFrame<usize>,
    first: Frame,
    lengths: Vec<usize>,
    items: Vec<T::Item>,
}

impl<T: ItemType> Aggregator<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            count: config.per_frame("count")?,
            first: Frame::default(),
            lengths: Vec::new(),
            items: Vec::new(),
        })
    }
}

impl<T: ItemType> StreamStage for Aggregator<T> {
    type In = T;
    type Out = T;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        if self.lengths.is_empty() {
            self.first = frame.clone();
        }
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let count = self.count.get(&self.first, 0)?;
        self.lengths.push(input.items().len());
        self.items.extend_from_slice(input.items());
        input.release_all();
        if self.lengths.len() >= count || self.items.len() > output.frame_limit() {
            self.finish(output)
        } else {
            Ok(())
        }
    }

    fn finish(&mut self, output: &mut Output<T::Item>) -> Outcome {
        if !self.lengths.is_empty() {
            let lengths: Value = self.lengths.drain(..).collect();
            output.numbered_frame(
                std::mem::take(&mut self.first).with("lengths", lengths),
                &self.items,
            );
            self.items.clear();
        }
        Ok(())
    }
}

struct Splitter<T>(Frame, PhantomData<T>);

impl<T> Splitter<T> {
    fn new(_: &Config) -> Result<Self, Error> {
        Ok(Self(Frame::default(), PhantomData))
    }
}

impl<T: ItemType> StreamStage for Splitter<T> {
    type In = T;
    type Out = T;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        self.0 = frame.clone();
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let items = input.items();
        input.release_all();
        for (subframe, part) in parts(&self.0, items)?.into_iter().enumerate() {
            output.numbered_frame(self.0.clone().with("subframe", subframe), part);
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

    #[test]
    fn lengths_may_be_any_kind_of_list() {
        for lengths in [Value::from([1, 2]), Value::Reals([1.0, 2.0].into())] {
            let frame = Frame::new(0).with("lengths", lengths);
            assert_eq!(parts(&frame, &[7, 8, 9]).unwrap()[..], [&[7][..], &[8, 9]]);
        }
    }
}
