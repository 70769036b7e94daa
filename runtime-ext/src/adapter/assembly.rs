//! Our blocks and FutureSDR's own as a FutureSDR flowgraph.

use std::pin::{Pin, pin};
use std::time::Duration;

use futuresdr::runtime::{self as sdr, BlockId, BlockRef, Flowgraph};

use super::foreign::Foreign;
use super::kernel::{FutureSdrBlock, INPUT, OUTPUT, Own};
use super::scheduler::wait_for;
use super::setup;
use crate::data::{Error, guarded};

fn from_futuresdr(error: sdr::Error) -> Error {
    Error::new(format!("FutureSDR: {error}"))
}

/// Puts blocks into a FutureSDR flowgraph, from the last to the first.
///
/// FutureSDR starts blocks in the order added, and one that has not started yet loses the news that
/// its input has ended. A short source added first could so leave its reader waiting for ever.
pub(crate) struct Assembly<'a> {
    flowgraph: &'a mut Flowgraph,
    /// The input port of the block that was added last, if the one before it writes to that.
    reader: Option<(BlockId, String)>,
    /// Whether the flowgraph is someone else's, who learns of a failure through FutureSDR alone.
    foreign: bool,
}

impl<'a> Assembly<'a> {
    pub fn within(flowgraph: &'a mut Flowgraph) -> Self {
        Self { flowgraph, reader: None, foreign: true }
    }

    /// Assembles a flowgraph of its own and starts it.
    pub fn start(units: Vec<Unit>) -> Result<Started, Error> {
        let runtime = setup::runtime()?;
        let mut flowgraph = Flowgraph::new();
        let mut assembly = Assembly { flowgraph: &mut flowgraph, reader: None, foreign: false };
        // FutureSDR panics if it cannot map the buffers of its own blocks.
        guarded(|| units.into_iter().rev().try_for_each(|unit| assembly.add(unit))).map_err(
            |cause| {
                Error::new(format!("FutureSDR cannot set its buffers up: {cause}"))
                    .help("they are files in the folder TMPDIR, which must exist and have room")
            },
        )??;
        let started = wait_for(pin!(runtime.start_async(flowgraph)), Duration::MAX);
        let running = started
            .ok_or_else(|| Error::new("the graph did not start"))?
            .map_err(from_futuresdr)?;
        let end = async move { running.wait_async().await.map(drop).map_err(from_futuresdr) };
        Ok(Started(Box::pin(end)))
    }

    pub fn add_typed<I: 'static, O: 'static, const WAITS: bool>(
        &mut self,
        own: Own,
    ) -> BlockRef<FutureSdrBlock<I, O, WAITS>> {
        self.flowgraph.add(FutureSdrBlock::new(own, self.foreign))
    }

    pub fn add(&mut self, unit: Unit) -> Result<(), Error> {
        let (id, input, output) = match unit {
            Unit::Own(own) => {
                let input = own.has_inlet().then(|| INPUT.into());
                let id = match own.may_wait() {
                    true => self.add_typed::<(), (), true>(*own).id(),
                    false => self.add_typed::<(), (), false>(*own).id(),
                };
                (id, input, None)
            }
            Unit::Foreign(Foreign { add, input, output }) => (add(self.flowgraph), input, output),
        };
        match std::mem::replace(&mut self.reader, input.map(|input| (id, input))) {
            Some((reader, input)) => {
                let output = output.unwrap_or(OUTPUT.into());
                self.flowgraph
                    .stream_dyn(id, output, reader, input)
                    .map(drop)
                    .map_err(from_futuresdr)
            }
            None => Ok(()),
        }
    }
}

/// One block of the FutureSDR flowgraph. If it has an input port, the unit before it writes to that.
pub(crate) enum Unit {
    Own(Box<Own>),
    Foreign(Foreign),
}

/// A flowgraph that FutureSDR is running.
pub(crate) struct Started(Pin<Box<dyn Future<Output = Result<(), Error>> + Send>>);

impl Started {
    /// Waits for the end; none if it has not come within `patience`.
    pub fn wait(&mut self, patience: Duration) -> Option<Result<(), Error>> {
        wait_for(self.0.as_mut(), patience)
    }
}
