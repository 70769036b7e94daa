//! A function as a stage or a join.

use std::collections::VecDeque;

use phyflow_runtime::{Join, Storable};

use super::{Call, Caller, Open, Reply};
use crate::prelude::*;

pub struct ScriptStage<I, O> {
    caller: Caller,
    batch: Option<usize>,
    /// For the frames that it has foreseen, by their numbers.
    ready: VecDeque<(u64, Reply)>,
    items: PhantomData<(I, O)>,
}

impl<I, O: ItemType> ScriptStage<I, O> {
    pub(super) fn new(config: &Config, open: &Open) -> Result<Self, Error> {
        Ok(Self {
            caller: Caller::new(config, open, O::PORT)?,
            batch: config.optional("batch")?,
            ready: VecDeque::new(),
            items: PhantomData,
        })
    }
}

impl Caller {
    /// Frames whose `args` differ cannot share a call.
    fn ask_for_all(
        &mut self,
        calls: &[Call],
        ready: &mut VecDeque<(u64, Reply)>,
    ) -> Result<(), Error> {
        for calls in calls.chunk_by(|a, b| a.args == b.args) {
            ready.extend(
                calls
                    .iter()
                    .map(|call| call.frame.id())
                    .zip(self.script.call("batch", self.gives, calls)?),
            );
        }
        Ok(())
    }
}

impl<I: ItemType, O: ItemType> Stage for ScriptStage<I, O> {
    type In = I;
    type Out = O;

    fn batch(&self) -> usize {
        self.batch.unwrap_or(1)
    }

    fn foresee(&mut self, frames: &[(&Frame, &[I::Item])]) -> Result<(), Error> {
        // A frame whose look-ups fail is rejected in its turn.
        let calls = frames.iter().filter_map(|(frame, items)| {
            self.caller.prepare(frame, vec![Some(Storable::erase(items))], items.len(), 0).ok()
        });
        self.ready.clear();
        self.caller.ask_for_all(&calls.collect::<Vec<_>>(), &mut self.ready)
    }

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[I::Item],
        output: &mut Vec<O::Item>,
    ) -> Outcome {
        let reply = match self.ready.pop_front_if(|(id, _)| *id == frame.id()) {
            Some((_, reply)) => reply,
            None => {
                let call = self.caller.prepare(
                    frame,
                    vec![Some(Storable::erase(input))],
                    input.len(),
                    0,
                )?;
                self.caller.ask(if self.batch.is_some() { "batch" } else { "stage" }, call)?
            }
        };
        Storable::append(output, Storable::view(self.caller.settle(frame, reply)?.slice()));
        Ok(())
    }
}

pub struct ScriptJoin<T>(Caller, PhantomData<T>);

impl<T: ItemType> ScriptJoin<T> {
    pub(super) fn new(config: &Config, open: &Open) -> Result<Self, Error> {
        Ok(Self(Caller::new(config, open, T::PORT)?, PhantomData))
    }
}

impl<T: ItemType> Join for ScriptJoin<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[T::Item]>],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let items = inputs.iter().flatten().map(|items| items.len()).sum();
        let call = self.0.prepare(
            frame,
            inputs.iter().map(|input| input.map(Storable::erase)).collect(),
            items,
            0,
        )?;
        let reply = self.0.ask("join", call)?;
        Storable::append(output, Storable::view(self.0.settle(frame, reply)?.slice()));
        Ok(())
    }
}
