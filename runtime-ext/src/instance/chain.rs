//! Ordinary stages that another block runs, as for a block that must read a header before it can go on.

use std::marker::PhantomData;

use super::live::Instance;
use super::origin::left_over_by;
use super::passage::Given;
use crate::data::{Error, Frame, ItemType, Items, Reject, Slice, Storable};

pub(crate) type Stages = Vec<Instance>;

/// Stages that a block runs itself, for the fields that they set on a frame.
///
/// They are blocks of the definition like any other, and keep their own counters.
pub struct Chain<I> {
    stages: Vec<(Instance, Items)>,
    left_over: Vec<String>,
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
        let stages = stages.into_iter().map(|stage| {
            let output = stage.output_buffer();
            (stage, output)
        });
        Ok(Self { stages: stages.collect(), left_over: left_over_by(&origins), input: PhantomData })
    }

    /// Passes `input` through the stages. A rejection has been counted by the stage that made it.
    pub fn run(&mut self, frame: &mut Frame, input: &[I::Item]) -> Result<(), Reject> {
        let lanes = frame.lanes;
        Self::pass(&mut self.stages, frame, input)?;
        frame.restore_lanes(lanes);
        self.left_over.iter().for_each(|name| frame.fields.leave_over(name));
        Ok(())
    }

    /// The same for a block that [gives what its chain gives](crate::BlockType::gives_its_chain).
    pub fn transform<O: ItemType>(
        &mut self,
        frame: &mut Frame,
        input: &[I::Item],
        output: &mut Vec<O::Item>,
    ) -> Result<(), Reject> {
        let gives =
            self.stages.last().and_then(|(last, _)| last.signature.output).unwrap_or(I::PORT);
        if gives != O::PORT {
            return Err(Error::new(format!("its chain gives {gives}, not {}", O::PORT)).into());
        }
        let given =
            Self::pass(&mut self.stages, frame, input)?.ok_or(Reject::new("chain_ended_early"))?;
        Storable::append(output, Storable::view(given));
        Ok(())
    }

    /// What the last stage gives; none if a `when` ended the chain before that.
    fn pass<'a>(
        stages: &'a mut [(Instance, Items)],
        frame: &mut Frame,
        input: &'a [I::Item],
    ) -> Result<Option<Slice<'a>>, Reject> {
        let mut input = Storable::erase(input);
        for (stage, output) in stages {
            output.clear();
            let given = stage.transform(frame, input, output);
            stage.publish();
            input = match given? {
                Given::Nothing => return Ok(None),
                Given::Output => output.slice(),
                Given::Input(part) => input.part(part.start, part.len()),
            };
            stage.monitor.taps.show(Some(frame), input)?;
        }
        Ok(Some(input))
    }
}
