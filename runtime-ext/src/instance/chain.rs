//! Ordinary stages run in line, for a block that must read a header before it can go on.

use std::marker::PhantomData;

use super::live::Instance;
use super::origin::left_over_by;
use super::passage::Given;
use crate::data::{Error, Frame, ItemType, Items, Reject, Storable};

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
        let mut input = Storable::erase(input);
        for (stage, output) in &mut self.stages {
            output.clear();
            let given = stage.transform(frame, input, output);
            stage.publish();
            input = match given? {
                Given::Nothing => break,
                Given::Output => output.slice(),
                Given::Input(part) => input.part(part.start, part.len()),
            };
            stage.monitor.taps.show(Some(frame), input)?;
        }
        self.left_over.iter().for_each(|name| frame.fields.leave_over(name));
        Ok(())
    }
}
