//! From a plain stream to frames and back.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let cut = BlockType::new(
        "frame_stream",
        "Cuts a plain stream into frames of one length; the last may be shorter",
    )
    .also_called(&["stream_to_tagged_stream"])
    .sets([field::BURST])
    .starts_afresh()
    .param(Param::integer("length", "Items a frame").range(1, 1 << 22));
    let unframe = BlockType::new("unframe", "Runs frames together into a plain stream")
        .keeps_sample_rate()
        .starts_afresh()
        .takes_all_lanes()
        .param(
            Param::integer(
                "lane",
                "Which lane to take, of a frame or a stream that has several; all if left out",
            )
            .range(0, 4095)
            .optional(),
        );
    vec![
        for_any_items!(cut, stream, FrameStream::new),
        for_any_items!(unframe, stream, Unframe::new),
    ]
}

struct FrameStream<T> {
    length: usize,
    items: PhantomData<T>,
}

impl<T> FrameStream<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.holds(config.get("length")?);
        Ok(Self { length: config.get("length")?, items: PhantomData })
    }
}

impl<T: ItemType> StreamStage for FrameStream<T> {
    type In = T;
    type Out = T;
    const FRAMED: Option<bool> = Some(true);

    fn start(&mut self, _: &mut Frame) -> Outcome {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let held = input.items();
        let ready = if input.ended() { held.len() } else { held.len() - held.len() % self.length };
        held[..ready].chunks(self.length).for_each(|items| output.frame(Frame::default(), items));
        input.release_before(input.start() + ready as u64);
        Ok(())
    }
}

struct Unframe<T: ItemType> {
    lane: Option<usize>,
    items: PhantomData<T>,
}

impl<T: ItemType> Unframe<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { lane: config.optional("lane")?, items: PhantomData })
    }
}

impl<T: ItemType> StreamStage for Unframe<T> {
    type In = T;
    type Out = T;
    const FRAMED: Option<bool> = Some(false);

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        match self.lane {
            Some(lane) if lane >= frame.lanes() => {
                Err(Error::new(format!("there is no lane {lane}, only {}", frame.lanes())).into())
            }
            _ => Ok(()),
        }
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        match self.lane.or((input.lanes() == 1).then_some(0)) {
            Some(lane) => output.pass_on(input.lane_since(lane, 0)),
            None => {
                let (start, length) = (input.start() as i64, input.items().len());
                output.write_stretch(input.lanes(), |lanes| input.copy_padded(start, length, lanes))
            }
        }
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn frames_are_cut_anew() {
        let frames = vec![
            (Frame::new(0), vec![1, 2, 3]),
            (Frame::new(1), vec![]),
            (Frame::new(2), vec![4, 5]),
        ];
        let (cut, _) = run_frames::<Octets, Octets>("unframe | frame_stream length = 2", frames);
        let cut: Vec<_> = cut.into_iter().map(|(frame, items)| (frame.id(), items)).collect();
        assert_eq!(cut, [(0, vec![1, 2]), (1, vec![3, 4]), (2, vec![5])]);
        assert!(refusal::<Octets>("unframe | unpack").contains("gives a plain stream"));
    }
}
