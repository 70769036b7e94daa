//! A set of drivers as a FutureSDR flowgraph.

use std::pin::{Pin, pin};
use std::time::Duration;

use futuresdr::runtime::{self as sdr, BlockId, BlockRef, Flowgraph};

use super::driver::Driver;
use super::foreign::Foreign;
use super::kernel::{FutureSdrBlock, OUTPUT, input_name};
use super::scheduler::wait_for;
use super::setup;
use crate::data::Error;

fn from_futuresdr(error: sdr::Error) -> Error {
    Error::new(format!("FutureSDR: {error}"))
}

/// A block that has been added, and the names of its ports if they are not our own.
struct Ports {
    id: BlockId,
    input: Option<String>,
    output: Option<String>,
}

/// Puts drivers into a FutureSDR flowgraph, from the last to the first.
///
/// FutureSDR starts blocks in the order added, and one that has not started yet loses the news that
/// its input has ended. A short source added first could so leave its reader waiting for ever.
pub(crate) struct Assembly<'a> {
    flowgraph: &'a mut Flowgraph,
    /// Each block and the places, among all, of those that feed it.
    blocks: Vec<(Ports, Vec<usize>)>,
    /// Whether the flowgraph is someone else's, who learns of a failure through FutureSDR alone.
    foreign: bool,
}

impl<'a> Assembly<'a> {
    pub fn within(flowgraph: &'a mut Flowgraph) -> Self {
        Self { flowgraph, blocks: Vec::new(), foreign: true }
    }

    /// Assembles a flowgraph of its own and starts it.
    pub fn start(drivers: Vec<Wired>) -> Result<Started, Error> {
        let runtime = setup::runtime()?;
        let mut flowgraph = Flowgraph::new();
        let mut assembly =
            Assembly { flowgraph: &mut flowgraph, blocks: Vec::new(), foreign: false };
        drivers.into_iter().rev().for_each(|driver| assembly.add(driver));
        assembly.connect()?;
        let started = wait_for(pin!(runtime.start_async(flowgraph)), Duration::MAX);
        let running = started
            .ok_or_else(|| Error::new("the graph did not start"))?
            .map_err(from_futuresdr)?;
        let end = async move { running.wait_async().await.map(drop).map_err(from_futuresdr) };
        Ok(Started(Box::pin(end)))
    }

    pub fn add_typed<I: 'static, O: 'static, const WAITS: bool>(
        &mut self,
        driver: Driver,
        inputs: Vec<usize>,
    ) -> BlockRef<FutureSdrBlock<I, O, WAITS>> {
        let block = self.flowgraph.add(FutureSdrBlock::new(driver, self.foreign));
        self.blocks.insert(0, (Ports { id: block.id(), input: None, output: None }, inputs));
        block
    }

    pub fn add(&mut self, (member, inputs): Wired) {
        match member {
            Member::Own(driver) if driver.may_wait() => {
                _ = self.add_typed::<(), (), true>(*driver, inputs)
            }
            Member::Own(driver) => _ = self.add_typed::<(), (), false>(*driver, inputs),
            Member::Foreign(Foreign { add, input, output }) => {
                self.blocks.insert(0, (Ports { id: add(self.flowgraph), input, output }, inputs))
            }
        }
    }

    pub fn connect(self) -> Result<(), Error> {
        for (to, inputs) in &self.blocks {
            for (port, (from, _)) in inputs.iter().map(|from| &self.blocks[*from]).enumerate() {
                let (output, input) = (
                    from.output.clone().unwrap_or(OUTPUT.into()),
                    to.input.clone().unwrap_or_else(|| input_name(port)),
                );
                self.flowgraph.stream_dyn(from.id, output, to.id, input).map_err(from_futuresdr)?;
            }
        }
        Ok(())
    }
}

pub(crate) enum Member {
    Own(Box<Driver>),
    Foreign(Foreign),
}

/// A block, and the places of those that feed it.
pub(crate) type Wired = (Member, Vec<usize>);

/// A flowgraph that FutureSDR is running.
pub(crate) struct Started(Pin<Box<dyn Future<Output = Result<(), Error>> + Send>>);

impl Started {
    /// Waits for the end; none if it has not come within `patience`.
    pub fn wait(&mut self, patience: Duration) -> Option<Result<(), Error>> {
        wait_for(self.0.as_mut(), patience)
    }
}
