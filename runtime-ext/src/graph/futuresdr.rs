//! Our blocks and graphs inside a FutureSDR flowgraph of the user's.

use std::marker::PhantomData;

use futuresdr::runtime::{BlockRef, Flowgraph};

use super::nodes::Graph;
use crate::adapter::{Assembly, FutureSdrBlock};
use crate::block::{Body, Input, Output, Signature, StreamStage};
use crate::data::{Error, Frame, ItemType, Reject, Stopper};
use crate::instance::Instance;

/// Passes frames or a stream on as they are, to give a graph one typed port at each end.
struct Relay<T>(PhantomData<T>);

impl<T: ItemType> StreamStage for Relay<T> {
    type In = T;
    type Out = T;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(
        &mut self,
        input: &mut Input<'_, T::Item>,
        output: &mut Output<'_, T::Item>,
    ) -> Result<(), Reject> {
        output.items().extend_from_slice(input.items());
        while let Some(mark) = input.take_mark() {
            output.mark(mark.position, mark.frame);
        }
        input.release_all();
        Ok(())
    }
}

fn relay<T: ItemType>(name: &str) -> Graph {
    let body = Body::Stream(Box::new(Relay::<T>(PhantomData)));
    Graph::single(Instance::new(name, Signature::stream::<Relay<T>>(), body))
}

/// The block that has a graph's input, and the block that has its output.
type Ends<I, O> = (BlockRef<FutureSdrBlock<I, ()>>, BlockRef<FutureSdrBlock<(), O>>);

impl Graph {
    /// Turns a graph of one stage or stream stage into a block for `connect!`.
    pub fn into_futuresdr_block<I: ItemType, O: ItemType>(
        self,
    ) -> Result<FutureSdrBlock<I, O>, Error> {
        let fits = self.input() == Some(I::PORT) && self.output() == Some(O::PORT);
        match self.into_single() {
            Some(block) if fits => Ok(FutureSdrBlock::alone(block)),
            _ => Err(Error::new(format!("this is not one block from {} to {}", I::PORT, O::PORT))),
        }
    }

    /// Adds every block to `flowgraph`, and returns the two ends for `connect!`.
    pub fn add_to_futuresdr<I: ItemType, O: ItemType>(
        self,
        flowgraph: &mut Flowgraph,
    ) -> Result<Ends<I, O>, Error> {
        let graph = relay::<I>("in").then(self)?.then(relay::<O>("out"))?;
        let mut assembly = Assembly::within(flowgraph);
        let mut drivers = graph.into_drivers(&Stopper::default())?.into_iter();
        let (first, last) = (drivers.next(), drivers.next_back());
        let exit = last.map(|last| assembly.add_typed(last));
        drivers.rev().for_each(|driver| assembly.add(driver));
        let entry = first.map(|first| assembly.add_typed(first));
        assembly.connect()?;
        entry.zip(exit).ok_or_else(|| Error::new("the graph has no blocks"))
    }
}
