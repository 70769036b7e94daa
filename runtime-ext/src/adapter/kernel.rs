//! Drivers as a FutureSDR block.

use std::marker::PhantomData;

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{
    BlockInbox, BlockMeta, BufferReader, BufferWriter, DefaultCpuReader, DefaultCpuWriter, Kernel,
    MessageOutputs, WorkIo,
};
use futuresdr::runtime::{self as sdr, BlockId, BlockPortCtx, Pmt, PortId};

use super::batch::Batch;
use super::driver::{Driver, Life, Wiring};
use super::inlet::Inlet;
use super::outlet::Outlet;
use super::port::each_port;
use super::scheduler::give_way;
use crate::block::{Body, Signature, Stage, StreamStage};
use crate::data::{Error, ErrorKind, ItemType, guarded};
use crate::instance::{Instance, Monitor, Segment};

pub(super) const INPUT: &str = "input";
pub(super) const OUTPUT: &str = "output";

/// The drivers that share one FutureSDR block, each after those that feed it, and that block's ports.
pub(crate) struct Own {
    pub drivers: Vec<Driver>,
    inlet: Option<Inlet>,
    outlet: Option<Outlet>,
}

impl Own {
    /// It has a port wherever a block of FutureSDR's own, or of a user's flowgraph, is its neighbour.
    pub fn new(mut driver: Driver, (has_inlet, has_outlet): (bool, bool)) -> Self {
        driver.has_port = has_inlet || has_outlet;
        let (takes, gives) =
            (driver.segment.first().input_port(), driver.segment.last().output_port());
        let inlet = has_inlet.then(|| Inlet::new(takes, driver.wiring.inputs[0].clone()));
        let outlet =
            has_outlet.then(|| Outlet::new(gives, driver.wiring.output.add_reader(&driver.bell)));
        Self { drivers: vec![driver], inlet, outlet }
    }

    pub fn may_wait(&self) -> bool {
        self.drivers.iter().any(Driver::may_wait)
    }

    pub fn has_inlet(&self) -> bool {
        self.inlet.is_some()
    }

    pub fn has_ports(&self) -> bool {
        self.inlet.is_some() || self.outlet.is_some()
    }

    /// Moves what lies furthest downstream, while that is in the cache. False if nothing can move.
    fn advance(&mut self) -> Result<bool, (usize, Error)> {
        if let Some(outlet) = &mut self.outlet
            && outlet.write(&self.drivers[0].segment.last().ledger.counts)
        {
            return Ok(true);
        }
        for (place, driver) in self.drivers.iter_mut().enumerate().rev() {
            if driver.advance().map_err(|error| (place, error))? {
                return Ok(true);
            }
        }
        let (driver, Some(inlet)) = (&mut self.drivers[0], &mut self.inlet) else {
            return Ok(false);
        };
        if !driver.wants_input() {
            return Ok(false);
        }
        let read = inlet.read(&driver.segment.first().ledger.counts);
        read.map_err(|error| (0, driver.blame(error)))
    }

    fn has_ended(&self) -> bool {
        self.drivers.iter().all(|driver| driver.life == Life::Ended)
            && self.outlet.as_ref().is_none_or(|outlet| outlet.has_ended)
    }
}

/// One of our blocks as a FutureSDR block, with the ports `input` and `output` for `connect!`.
///
/// A frame travels as its items, with a tag on the first. `WAITS` gives it a thread of its own.
pub struct FutureSdrBlock<I, O, const WAITS: bool = false> {
    own: Own,
    /// Whether a failure is also reported to FutureSDR, which then ends every block at once.
    raises: bool,
    ports: PhantomData<fn(I) -> O>,
}

impl<I, O, const WAITS: bool> FutureSdrBlock<I, O, WAITS> {
    pub(super) fn new(own: Own, raises: bool) -> Self {
        Self { own, raises, ports: PhantomData }
    }

    /// The block's counters and, if it fails, the cause.
    pub fn monitor(&self) -> Monitor {
        self.own.drivers[0].segment.last().monitor.clone()
    }

    fn fail(&mut self, place: usize, error: Error) -> sdr::Result<()> {
        let driver = &self.own.drivers[place];
        driver.wiring.stopper.stop();
        if error.kind() == ErrorKind::Closed {
            return Ok(());
        }
        driver.segment.last().monitor.status().failure.get_or_insert(error.clone());
        if !self.raises {
            return Ok(());
        }
        // FutureSDR calls no `deinit` after an error.
        self.own.drivers.iter_mut().for_each(|driver| _ = driver.close());
        Err(error.into())
    }

    fn inlet(&mut self, id: &PortId) -> Result<&mut dyn BufferReader, sdr::Error> {
        Ok(self
            .own
            .inlet
            .as_mut()
            .filter(|_| id.name() == INPUT)
            .ok_or_else(|| no_port(id))?
            .port())
    }
}

impl<I: ItemType, O: ItemType> FutureSdrBlock<I, O> {
    /// Wraps a stage; `name` is used in errors and reports.
    pub fn from_stage<S: Stage<In = I, Out = O>>(name: &str, stage: S) -> Self {
        Self::alone(Instance::new(name, Signature::stage::<S>(), Body::Stage(Box::new(stage))))
    }

    /// Wraps a stream stage; `name` is used in errors and reports.
    pub fn from_stream_stage<S: StreamStage<In = I, Out = O>>(name: &str, stage: S) -> Self {
        Self::alone(Instance::new(name, Signature::stream::<S>(), Body::Stream(Box::new(stage))))
    }

    pub(crate) fn alone(block: Instance) -> Self {
        let driver = Driver::new(Segment::of_line([block]), Wiring::default());
        Self::new(Own::new(driver, (true, true)), true)
    }
}

impl<I: ItemType, O> FutureSdrBlock<I, O> {
    /// The input port.
    pub fn input(&mut self) -> &mut DefaultCpuReader<I::Item> {
        let inlet = self.own.inlet.as_mut();
        inlet.unwrap_or_else(|| unreachable!("port types were checked")).reader.typed()
    }
}

impl<I, O: ItemType> FutureSdrBlock<I, O> {
    /// The output port.
    pub fn output(&mut self) -> &mut DefaultCpuWriter<O::Item> {
        let outlet = self.own.outlet.as_mut();
        outlet.unwrap_or_else(|| unreachable!("port types were checked")).writer.typed()
    }
}

fn no_port(id: &PortId) -> sdr::Error {
    sdr::Error::InvalidStreamPort(BlockPortCtx::None, id.clone())
}

impl<I, O, const WAITS: bool> Kernel for FutureSdrBlock<I, O, WAITS> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> sdr::Result<()> {
        const MOST_STEPS: usize = 64;
        self.own.drivers[0].wiring.stopper.make_current();
        for _ in 0..MOST_STEPS {
            // A panic would end the process. One in a block's own code has been caught and named already.
            let panicked = |cause| (0, Error::new(format!("the executor panicked: {cause}")));
            match guarded(|| self.own.advance()).unwrap_or_else(|cause| Err(panicked(cause))) {
                Ok(true) => continue,
                Err((place, error)) => {
                    self.own.drivers[place].wind_up();
                    self.fail(place, error)?
                }
                // Nothing wakes a block after a time, so one with a batch under way looks again.
                Ok(false) if self.own.drivers[0].batch.as_ref().is_some_and(Batch::is_waiting) => {
                    std::thread::sleep(std::time::Duration::from_micros(100))
                }
                Ok(false) => {
                    io.finished = self.own.has_ended();
                    return Ok(());
                }
            }
            break;
        }
        io.call_again = true;
        if !WAITS {
            give_way().await;
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> sdr::Result<()> {
        self.own.outlet.iter_mut().for_each(|outlet| outlet.input.leave());
        for place in 0..self.own.drivers.len() {
            self.own.drivers[place].close().or_else(|error| self.fail(place, error))?;
        }
        Ok(())
    }
}

// Written out because the derive macro needs the number and types of ports at compile time.
impl<I, O, const WAITS: bool> KernelInterface for FutureSdrBlock<I, O, WAITS> {
    fn is_blocking() -> bool {
        WAITS
    }

    fn type_name() -> &'static str {
        "Phyflow"
    }

    fn stream_inputs(&self) -> Vec<String> {
        self.own.inlet.iter().map(|_| INPUT.into()).collect()
    }

    fn stream_outputs(&self) -> Vec<String> {
        self.own.outlet.iter().map(|_| OUTPUT.into()).collect()
    }

    fn stream_ports_init(&mut self, block: BlockId, inbox: BlockInbox) {
        self.own.drivers.iter().for_each(|driver| driver.bell.hang(inbox.clone()));
        if let Some(inlet) = &mut self.own.inlet {
            inlet.port().init(block, INPUT.into(), inbox.clone());
        }
        if let Some(outlet) = &mut self.own.outlet {
            each_port!(&mut outlet.writer, writer => writer.init(block, OUTPUT.into(), inbox));
        }
    }

    fn stream_ports_validate(&self) -> Result<(), sdr::Error> {
        if let Some(inlet) = &self.own.inlet {
            each_port!(&inlet.reader, reader => reader.validate())?;
        }
        let mut outlets = self.own.outlet.iter();
        outlets.try_for_each(|outlet| each_port!(&outlet.writer, writer => writer.validate()))
    }

    fn stream_input_finish(&mut self, id: PortId) -> Result<(), sdr::Error> {
        self.inlet(&id).map(BufferReader::finish)
    }

    async fn stream_ports_notify_finished(&mut self) {
        if let Some(inlet) = &mut self.own.inlet {
            each_port!(&mut inlet.reader, reader => reader.notify_finished().await);
        }
        if let Some(outlet) = &mut self.own.outlet {
            each_port!(&mut outlet.writer, writer => writer.notify_finished().await);
        }
    }

    fn stream_input(&mut self, id: &PortId) -> Result<&mut dyn BufferReader, sdr::Error> {
        self.inlet(id)
    }

    fn connect_stream_output(
        &mut self,
        id: &PortId,
        reader: &mut dyn BufferReader,
    ) -> Result<(), sdr::Error> {
        let outlet = self.own.outlet.as_mut().filter(|_| id.name() == OUTPUT);
        each_port!(&mut outlet.ok_or_else(|| no_port(id))?.writer, writer => writer.connect_dyn(reader))
    }

    fn message_inputs() -> &'static [&'static str] {
        &[]
    }

    fn message_outputs() -> &'static [&'static str] {
        &[]
    }

    async fn call_handler(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        id: PortId,
        _: Pmt,
    ) -> Result<Pmt, sdr::Error> {
        Err(sdr::Error::InvalidMessagePort(BlockPortCtx::None, id))
    }
}
