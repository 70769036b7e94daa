//! Our blocks and graphs inside a FutureSDR flowgraph of the user's.

use futuresdr::runtime::{BlockRef, Flowgraph};

use super::nodes::Graph;
use crate::adapter::{Assembly, FutureSdrBlock, Unit};
use crate::block::{Body, relay_of};
use crate::data::{Error, ItemType, Stopper};
use crate::instance::Instance;

fn relay<T: ItemType>(name: &str) -> Graph {
    let (signature, body) = relay_of(T::PORT);
    Graph::single(Instance::new(name, signature, body))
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
            Some(block) if fits && !matches!(block.body, Body::Foreign(_)) => {
                Ok(FutureSdrBlock::alone(block))
            }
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
        let mut units = graph.into_units(&Stopper::default())?.into_iter();
        let (Some(Unit::Own(first)), Some(Unit::Own(last))) = (units.next(), units.next_back())
        else {
            return Err(Error::new("the graph has no blocks"));
        };
        let exit = assembly.add_typed(*last);
        units.rev().try_for_each(|unit| assembly.add(unit))?;
        Ok((assembly.add_typed(*first), exit))
    }
}
