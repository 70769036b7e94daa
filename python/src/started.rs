//! The graph for one kind of call, built and started.

use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use phyflow::job::{RxJob, TxJob};
use phyflow::{
    Door, Error, Funnel, Graph, Link, Meter, PortType, Running, Stopper, Tuning, Wideband,
};
use pyo3::prelude::*;
use serde_json::json;

use crate::job::{Ending, spawn};
use crate::spec::Loader;
use crate::wire::{Received, Wire};

#[derive(Clone, PartialEq, FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    /// `transmit`, `bursts`, `receive`, `channel` or `graph`.
    pub work: String,
    part: Option<String>,
    sample_rate: Option<f64>,
    offsets: Vec<f64>,
    /// Of the samples, in Hz.
    centre: Option<f64>,
    gap: Option<f64>,
    pub snr_db: Option<f64>,
    keep_bad: bool,
    pub seed: u64,
    is_framed: bool,
    taps: Vec<String>,
    /// Of the frames to send, each with its value if it is a parameter.
    fields: Vec<(String, String)>,
}

enum Engine {
    One(Box<Running>),
    /// Receivers on several channels, which end with their counts.
    Several(Ending<String>),
}

/// The ends of a graph that Python holds.
#[derive(Clone)]
pub struct Ends {
    pub door: Option<(PortType, Door)>,
    /// The output, then each tap.
    pub wires: Vec<Wire>,
    pub stopper: Stopper,
}

pub struct Started {
    pub ends: Ends,
    options: Options,
    engine: Engine,
    /// The link whose channel it is, if it is one.
    link: Option<Link>,
}

fn channel_of(link: &Link, options: &Options) -> Result<Graph, Error> {
    let link = link.clone().channel_seed(options.seed);
    options.snr_db.into_iter().fold(link, Link::snr_db).channel()?.graph(None)
}

fn transmitter(loader: &Loader, options: &Options) -> Result<Graph, Error> {
    let &Options { sample_rate, gap, seed, .. } = options;
    let (phy, set, offset) =
        (loader.name.clone(), loader.set_of_phy(), options.offsets.first().copied());
    let job = TxJob { phy, set, sample_rate, offset, gap, seed, ..TxJob::default() };
    let phy = job.phy_for(&loader.context(), &options.fields)?;
    if options.work == "bursts" { phy.transmitter() } else { job.transmitter(&phy) }
}

fn receivers(loader: &Loader, options: &Options) -> Result<Wideband, Error> {
    let Options { sample_rate, offsets, keep_bad, seed, centre, .. } = options.clone();
    let (phy, set) = (loader.name.clone(), loader.set_of_phy());
    RxJob { phy, set, sample_rate, offsets, keep_bad, seed, ..RxJob::default() }
        .on_samples(&loader.context(), centre)
}

impl Started {
    pub fn new(mut loader: Loader, options: &Options) -> Result<Self, Error> {
        loader.base = loader.base.with_seed(options.seed);
        let wires = (0..=options.taps.len()).map(|_| Wire::default()).collect();
        let (mut ends, mut link) =
            (Ends { door: None, wires, stopper: loader.job.stopper.clone() }, None);
        let mut graph = match options.work.as_str() {
            "transmit" | "bursts" => transmitter(&loader, options)?,
            "channel" => channel_of(link.insert(loader.link()?), options)?,
            "receive" => {
                let receivers = receivers(&loader, options)?;
                let [(phy, offset)] = receivers.receivers() else {
                    return Self::on_several_channels(receivers, options, ends);
                };
                phy.receiver_at(Tuning::new(options.sample_rate, *offset))?
                    .then(Graph::sink("sink", Received(ends.wires[0].clone(), phy.clone())))?
            }
            _ => loader.definition()?.graph(options.part.as_deref())?,
        };
        if graph.is_endless() {
            return Err(Error::usage("the source never ends, so its output cannot be an array")
                .help("give it `samples` or `frames`, or put a `head` after it"));
        }
        let is_channel = link.is_some() || loader.name == "channel";
        let phy = link.as_ref().map(|link| link.phy());
        let meter = is_channel.then(|| Meter::of_each_call(&graph, phy).into_tap()).flatten();
        if let Some(port) = graph.input() {
            let (source, door) = Graph::door(port, options.is_framed);
            (graph, ends.door) = (
                source.with_frame_limit(loader.base.frame_limit()).then(graph)?,
                Some((port, door)),
            );
        }
        graph = meter.into_iter().try_fold(graph, |graph, meter| graph.tap("source", meter))?;
        for (name, wire) in options.taps.iter().zip(&ends.wires[1..]) {
            graph = graph.output_of(name).and_then(|port| graph.tap(name, wire.sink(port)))?;
        }
        if let Some(port) = graph.output() {
            graph = graph.then(ends.wires[0].sink(port))?;
        }
        let engine = Engine::One(graph.start_with(ends.stopper.clone())?.into());
        Ok(Self { ends, options: options.clone(), engine, link })
    }

    fn on_several_channels(
        receivers: Wideband,
        options: &Options,
        mut ends: Ends,
    ) -> Result<Self, Error> {
        let phy = receivers.receivers()[0].0.clone();
        let (source, door) = Graph::door(PortType::Samples, false);
        let (sink, stopper) = (Received(ends.wires[0].clone(), phy), ends.stopper.clone());
        let work = move || {
            let reception =
                receivers.run(source, sink, &stopper).inspect_err(|_| stopper.stop())?;
            Ok(json!({ "funnel": reception.funnels }).to_string())
        };
        ends.door = Some((PortType::Samples, door));
        let ending = spawn(work).map_err(|cause| Error::new(cause.to_string()))?;
        Ok(Self { ends, options: options.clone(), engine: Engine::Several(ending), link: None })
    }

    /// Whether it is the graph that `options` ask for, or a channel that can be [set](Self::set_to) to them.
    pub fn suits(&self, options: &Options) -> bool {
        let Options { seed, snr_db, .. } =
            if self.link.is_some() { options } else { &self.options };
        // Only a channel with noise has a meter.
        snr_db.is_some() == self.options.snr_db.is_some()
            && *options == Options { seed: *seed, snr_db: *snr_db, ..self.options.clone() }
    }

    /// False if it must be built anew after all.
    pub fn set_to(&mut self, options: &Options) -> Result<bool, Error> {
        let (Some(link), Engine::One(running), true) =
            (&self.link, &self.engine, *options != self.options)
        else {
            return Ok(true);
        };
        self.options = options.clone();
        Ok(running.renew(channel_of(link, options)?))
    }

    pub fn may_go_on(&self) -> bool {
        matches!(&self.engine, Engine::One(running) if running.may_go_on())
    }

    /// Whether it has worked through all that it was given and still runs; none if it is not there yet.
    pub fn settle(&self, patience: Duration) -> Option<bool> {
        match &self.engine {
            Engine::One(running) => {
                (!running.is_going() || running.settle(patience)).then(|| running.is_going())
            }
            Engine::Several(_) => Some(true),
        }
    }

    /// Ends the input, and gives the counters as JSON; none if it has not drained within `patience`.
    pub fn finish(&mut self, patience: Duration) -> Option<Result<String, Error>> {
        match &mut self.engine {
            Engine::One(running) => Some(running.end_round(patience)?.map(|report| {
                let report = report.warning_of_unused_blocks();
                // A PHY has many blocks, and Python asks only for their funnel.
                let blocks = ["graph", "channel"]
                    .contains(&self.options.work.as_str())
                    .then_some(&report.blocks);
                json!({ "funnel": Funnel::from(&report), "blocks": blocks }).to_string()
            })),
            Engine::Several(ending) => {
                self.ends.door.iter().for_each(|(_, door)| door.close());
                match ending.recv_timeout(patience) {
                    Err(RecvTimeoutError::Timeout) => None,
                    ended => {
                        Some(ended.unwrap_or_else(|_| {
                            Err(Error::new("the run has ended without a result"))
                        }))
                    }
                }
            }
        }
    }
}

impl Drop for Started {
    fn drop(&mut self) {
        self.ends.stopper.stop();
        self.ends.door.iter().for_each(|(_, door)| door.close());
    }
}
