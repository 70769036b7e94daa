//! Ordinary stages that another block runs, as for a block that must read a header before it can go on.

use std::marker::PhantomData;

use super::desk::{Holder, Row};
use super::live::Instance;
use super::origin::left_over_by;
use super::segment::{Absence, Segment};
use crate::data::{Error, Frame, ItemType, Key, Reject, Slice, Storable, heed_interruption};

pub(crate) type Stages = Vec<Instance>;

/// Stages that a block runs itself, for the fields that they set on a frame.
///
/// They are blocks of the definition like any other, and keep their own counters.
pub struct Chain<I> {
    stages: Segment,
    left_over: Vec<Key>,
    input: PhantomData<I>,
}

impl<I: ItemType> Chain<I> {
    pub(crate) fn new(stages: Stages) -> Result<Self, Error> {
        if let Some(first) = stages.first().filter(|first| first.signature.input != Some(I::PORT)) {
            let name = first.monitor.name();
            return Err(Error::new(format!(
                "the chain is given {}, which `{name}` does not take",
                I::PORT
            )));
        }
        let origins: Vec<_> = stages.iter().map(|stage| stage.monitor.origin.clone()).collect();
        let left_over = left_over_by(&origins).iter().map(|name| Key::of(name)).collect();
        Ok(Self { stages: Segment::of_line(stages), left_over, input: PhantomData })
    }

    /// Passes `input` through the stages. A rejection has been counted by the stage that made it.
    pub fn run(&mut self, frame: &mut Frame, input: &[I::Item]) -> Result<(), Reject> {
        let lanes = frame.lanes;
        self.pass(frame, input)?;
        frame.restore_lanes(lanes);
        self.left_over.iter().for_each(|key| frame.fields.leave_over(*key));
        Ok(())
    }

    /// The same for a block that [gives what its chain gives](crate::BlockType::gives_its_chain).
    pub fn transform<O: ItemType>(
        &mut self,
        frame: &mut Frame,
        input: &[I::Item],
        output: &mut Vec<O::Item>,
    ) -> Result<(), Reject> {
        let gives = self
            .stages
            .blocks()
            .next_back()
            .and_then(|last| last.signature.output)
            .unwrap_or(I::PORT);
        if gives != O::PORT {
            return Err(Error::new(format!("its chain gives {gives}, not {}", O::PORT)).into());
        }
        let given = self.pass(frame, input)?.ok_or(Reject::new("chain_ended_early"))?;
        Storable::append(output, Storable::view(given));
        Ok(())
    }

    /// What the last stage gives; none if a `when` ended the chain before that.
    fn pass<'a>(
        &'a mut self,
        frame: &mut Frame,
        input: &'a [I::Item],
    ) -> Result<Option<Slice<'a>>, Reject> {
        heed_interruption()?;
        self.stages.blocks_mut().for_each(|stage| _ = stage.refresh());
        let input = Storable::erase(input);
        let Row { holder, range } =
            match self.stages.run(std::slice::from_mut(frame), &[input], &[None])? {
                Ok((_, row)) => row,
                Err(Absence::TurnedAway) => return Ok(None),
                Err(Absence::Rejected(reason)) => return Err(Reject::new(reason)),
            };
        let all = match holder {
            Holder::Input(_) => input,
            Holder::Buffer(place) => self.stages.buffer(place).slice(),
        };
        Ok(Some(all.part(range.start, range.len())))
    }
}
