//! The taps and the witness by which a running graph fills the list of frames.

use phyflow_runtime::{BlockOutline, Error, Frame, Graph, Octets, Report, Samples};

use super::Fate;
use crate::build::{Plan, Workshop};
use crate::lock;
use crate::model::{Dropped, Source};

pub fn is_in_receiver(block: &str) -> bool {
    block.starts_with("rx.")
}

/// The blocks of a PHY's graph that tell what became of a frame.
#[derive(Clone)]
pub struct Landmarks {
    /// The block that feeds the receiver, and the receiver's last.
    pub entry: String,
    pub exit: String,
    pub detector: String,
    pub fcs: String,
    framers: Vec<String>,
}

impl Landmarks {
    pub fn of(blocks: &[BlockOutline]) -> Option<Self> {
        let wired = || blocks.iter().filter(|block| block.within.is_none());
        let receiver = || wired().filter(|block| is_in_receiver(&block.name));
        let entry = receiver().flat_map(|block| &block.from).find(|from| !is_in_receiver(from))?;
        let outside = wired().filter(|block| !is_in_receiver(&block.name));
        let exit = outside.flat_map(|block| &block.from).find(|from| is_in_receiver(from))?;
        let name = |block: &BlockOutline| block.name.clone();
        let framers: Vec<_> =
            receiver().filter(|block| block.type_name == "framer").map(name).collect();
        let detector = receiver().find(|block| block.role == "detector").map(name);
        let fcs = receiver().rfind(|block| block.role == "fcs" || block.type_name == "fcs_check");
        Some(Self {
            detector: detector.or(framers.first().cloned()).or(receiver().next().map(name))?,
            fcs: fcs.map_or(exit.clone(), name),
            entry: entry.clone(),
            exit: exit.clone(),
            framers,
        })
    }

    /// How many simulated bursts every framer has been given; 0 if there is no framer to ask.
    pub fn bursts_searched(&self, report: &Report) -> u64 {
        let given = |name: &String| report.block(name).map_or(0, |block| block.frames_in);
        self.framers.iter().map(given).min().unwrap_or(0)
    }

    /// Why a frame that came out of the receiver is no good, if it is not.
    pub fn fault_of(&self, frame: &Frame, is_as_sent: bool) -> Option<Dropped> {
        match frame.get("fcs_ok") {
            Some(false) => Some(Dropped::new(&self.fcs, "bad_fcs")),
            None if !is_as_sent => Some(Dropped::new(&self.exit, "not_as_sent")),
            _ => None,
        }
    }
}

/// `graph`, with all that it takes to list its frames.
pub fn watch(mut graph: Graph, plan: &Plan, workshop: &Workshop) -> Result<Graph, Error> {
    let Some(marks) = plan.landmarks.clone() else { return Ok(graph) };
    let is_simulated = matches!(plan.setup.source, Source::Simulation(_));
    // A simulated frame knows its number; one from a radio is known by what it holds.
    let id_of = move |frame: &Frame| {
        let burst = frame.get("burst").unwrap_or(frame.id());
        is_simulated.then(|| burst + frame.get("subframe").unwrap_or(0))
    };
    if plan.station.is_some() {
        let log = workshop.log.clone();
        let keep = Graph::each::<Samples>(move |frame, samples| {
            lock(&log).air.add(frame.map_or(1, Frame::lanes), samples);
            Ok(())
        });
        graph = graph.tap(&marks.entry, keep)?;
    }
    let (log, traffic, exit) = (workshop.log.clone(), workshop.traffic.clone(), marks.exit.clone());
    let arrivals = Graph::each::<Octets>(move |frame, psdu| {
        // One that was given up is listed already, with the block that did so.
        let Some(frame) = frame.filter(|frame| frame.field("undecoded").is_none()) else {
            return Ok(());
        };
        let mut counts = lock(&traffic);
        let sent = counts.claim(id_of(frame), psdu);
        let dropped =
            marks.fault_of(frame, sent.as_ref().is_none_or(|sent| psdu.starts_with(&sent.payload)));
        counts.received += u64::from(dropped.is_none());
        drop(counts);
        let typed = sent.and_then(|sent| sent.typed);
        lock(&log).list(Fate { frame, psdu: Some(psdu), dropped, typed });
        Ok(())
    });
    let (log, traffic) = (workshop.log.clone(), workshop.traffic.clone());
    graph.tap(&exit, arrivals)?.witnessed_by(move |block, frame, reason| match reason {
        None if is_in_receiver(block) => _ = lock(&log).number_of(frame),
        Some(reason) if is_simulated || is_in_receiver(block) => {
            let typed = id_of(frame).and_then(|id| lock(&traffic).typed(id));
            let dropped = Some(Dropped::new(block, reason));
            lock(&log).list(Fate { frame, psdu: None, dropped, typed });
        }
        _ => {}
    })
}
