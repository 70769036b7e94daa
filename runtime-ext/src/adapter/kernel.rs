//! A [`Driver`] as a FutureSDR block.

use std::marker::PhantomData;

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{
    BlockInbox, BlockMeta, BufferReader, BufferWriter, DefaultCpuReader, DefaultCpuWriter, Kernel,
    MessageOutputs, WorkIo,
};
use futuresdr::runtime::{self as sdr, BlockId, BlockPortCtx, Pmt, PortId};

use super::driver::{Driver, Pause, Wiring};
use super::port::each_port;
use crate::block::{Body, Signature, Stage, StreamStage};
use crate::data::{Error, ErrorKind, ItemType};
use crate::instance::{Instance, Monitor};

pub(super) const OUTPUT: &str = "output";

/// One of our blocks as a FutureSDR block, with the ports `input` and `output` for `connect!`.
///
/// A frame travels as its items, with a tag on the first. `WAITS` gives it a thread of its own.
pub struct FutureSdrBlock<I, O, const WAITS: bool = false> {
    driver: Driver,
    /// Whether a failure is also reported to FutureSDR, which then ends every block at once.
    raises: bool,
    ports: PhantomData<fn(I) -> O>,
}

impl<I, O, const WAITS: bool> FutureSdrBlock<I, O, WAITS> {
    pub(super) fn new(driver: Driver, raises: bool) -> Self {
        Self { driver, raises, ports: PhantomData }
    }

    /// The block's counters and, if it fails, the cause.
    pub fn monitor(&self) -> Monitor {
        self.driver.block.monitor.clone()
    }

    fn fail(&self, error: Error) -> sdr::Result<()> {
        self.driver.wiring.stopper.stop();
        if error.kind() == ErrorKind::Closed {
            return Ok(());
        }
        self.driver.block.monitor.status().failure.get_or_insert(error.clone());
        if self.raises { Err(error.into()) } else { Ok(()) }
    }

    fn inlet(&mut self, id: &PortId) -> Result<&mut dyn BufferReader, sdr::Error> {
        let index = (0..self.driver.inlets.len()).find(|&index| input_name(index) == id.name());
        Ok(self.driver.inlets[index.ok_or_else(|| no_port(id))?].port())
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
        Self::new(Driver::new(block, Wiring::default()), true)
    }
}

impl<I: ItemType, O> FutureSdrBlock<I, O> {
    /// The input port.
    pub fn input(&mut self) -> &mut DefaultCpuReader<I::Item> {
        self.driver.inlets[0].reader.typed()
    }
}

impl<I, O: ItemType> FutureSdrBlock<I, O> {
    /// The output port.
    pub fn output(&mut self) -> &mut DefaultCpuWriter<O::Item> {
        let outlet = self.driver.outlet.as_mut();
        outlet.unwrap_or_else(|| unreachable!("port types were checked")).writer.typed()
    }
}

pub(super) fn input_name(index: usize) -> String {
    if index == 0 { "input".into() } else { format!("input{index}") }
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
        match self.driver.work() {
            Ok(Pause::Waiting) => {}
            Ok(Pause::Yielding) => io.call_again = true,
            Ok(Pause::Finished) => io.finished = true,
            Err(error) => {
                io.finished = true;
                return self.fail(error);
            }
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> sdr::Result<()> {
        self.driver.close().or_else(|error| self.fail(error))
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
        (0..self.driver.inlets.len()).map(input_name).collect()
    }

    fn stream_outputs(&self) -> Vec<String> {
        self.driver.outlet.iter().map(|_| OUTPUT.into()).collect()
    }

    fn stream_ports_init(&mut self, block: BlockId, inbox: BlockInbox) {
        for (index, inlet) in self.driver.inlets.iter_mut().enumerate() {
            inlet.port().init(block, input_name(index).into(), inbox.clone());
        }
        if let Some(outlet) = &mut self.driver.outlet {
            each_port!(&mut outlet.writer, writer => writer.init(block, OUTPUT.into(), inbox));
        }
    }

    fn stream_ports_validate(&self) -> Result<(), sdr::Error> {
        for inlet in &self.driver.inlets {
            each_port!(&inlet.reader, reader => reader.validate())?;
        }
        let mut outlets = self.driver.outlet.iter();
        outlets.try_for_each(|outlet| each_port!(&outlet.writer, writer => writer.validate()))
    }

    fn stream_input_finish(&mut self, id: PortId) -> Result<(), sdr::Error> {
        self.inlet(&id).map(BufferReader::finish)
    }

    async fn stream_ports_notify_finished(&mut self) {
        let first = self.driver.leaders.first().map_or(&self.driver.block, |(leader, _)| leader);
        let port = first.signature.input;
        for inlet in &mut self.driver.inlets {
            if port.is_none_or(|port| inlet.leave(port)) {
                each_port!(&mut inlet.reader, reader => reader.notify_finished().await);
            }
        }
        if let Some(outlet) = &mut self.driver.outlet {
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
        let outlet = self.driver.outlet.as_mut().filter(|_| id.name() == OUTPUT);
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
