//! Several receivers on one stream of samples.

mod channels;
mod order;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow_runtime::{
    Backlog, Error, ErrorKind, Frame, Graph, Octets, Report, Samples, Sink, Stopper,
};

pub(crate) use self::order::{Heard, Queue};
use crate::locking::lock;
use crate::{Funnel, Phy, Tuning};

const MOST_RECEIVERS: usize = 256;
const BRANCH_END: &str = "gather";

/// Receivers that share one stream of samples: several channels, several PHYs, or both.
#[derive(Clone)]
pub struct Wideband {
    sample_rate: f64,
    receivers: Vec<(Phy, f64)>,
    /// Whether a receiver counts the bursts of a neighbouring PHY.
    looks_out: bool,
}

/// What the receivers of a [`Wideband`] have counted.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reception {
    /// One for each receiver. The first also has what the source counts.
    pub funnels: Vec<Funnel>,
    /// Frames that were left out because another receiver had them too.
    pub duplicates: u64,
}

impl Wideband {
    /// No receivers yet, for samples at this rate in Hz.
    pub fn new(sample_rate: f64) -> Self {
        Self { sample_rate, receivers: Vec::new(), looks_out: true }
    }

    pub(crate) fn without_lookouts(self) -> Self {
        Self { looks_out: false, ..self }
    }

    /// Adds a receiver for a signal `offset` Hz from the centre, or refuses one that does not fit.
    pub fn add(&mut self, phy: &Phy, offset: f64) -> Result<(), Error> {
        phy.rate_of(Tuning::new(Some(self.sample_rate), offset))?;
        if self.receivers.len() == MOST_RECEIVERS {
            return Err(Error::usage(format!(
                "at most {MOST_RECEIVERS} receivers can run at once"
            )));
        }
        self.receivers.push((phy.clone(), offset));
        Ok(())
    }

    /// The rate of its samples, in Hz.
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// Each PHY with its offset, in the order added.
    pub fn receivers(&self) -> &[(Phy, f64)] {
        &self.receivers
    }

    /// The receivers' numbers in the order of their blocks: first those behind the DC remover.
    fn branch_order(&self) -> (Vec<usize>, Vec<usize>) {
        (0..self.receivers.len()).partition(|index| self.receivers[*index].1 != 0.0)
    }

    /// `end` gives the sink of each receiver.
    pub(crate) fn graph(
        &self,
        source: Graph,
        end: impl Fn(usize) -> Graph,
    ) -> Result<Graph, Error> {
        let is_received =
            |name: String| self.receivers.iter().any(|(phy, _)| phy.definition().name() == name);
        let branch = |index: &usize| {
            let (phy, offset) = &self.receivers[*index];
            let looks_out = self.looks_out && !phy.neighbour().is_some_and(is_received);
            phy.receiver_after_dc(Tuning::new(Some(self.sample_rate), *offset), looks_out)?
                .then(end(*index))
        };
        let (shifted, centred) = self.branch_order();
        let mut branches = centred.iter().map(branch).collect::<Result<Vec<_>, _>>()?;
        // The PHY with the longest symbols needs the longest averages.
        let gap = |phy: &&Phy| phy.gap_seconds().unwrap_or(0.0);
        let slowest = shifted
            .iter()
            .map(|index| &self.receivers[*index].0)
            .max_by(|a, b| gap(a).total_cmp(&gap(b)));
        if let Some(phy) = slowest {
            let shifted = shifted.iter().map(branch).collect::<Result<Vec<_>, _>>()?;
            branches.insert(0, phy.dc_remover(self.sample_rate)?.fan_out(shifted)?);
        }
        if branches.is_empty() {
            return Err(Error::usage("there is no receiver to run"));
        }
        source.fan_out(branches)
    }

    /// Runs every receiver on the plain stream of `source`. `sink` gets each frame once, in the order
    /// of their starts, with the fields `phy`, `offset_hz` and `receiver_index`.
    ///
    /// To keep that order, a frame is held back until the longest possible one would have ended.
    pub fn run(
        &self,
        source: Graph,
        sink: impl Sink<In = Octets>,
        stopper: &Stopper,
    ) -> Result<Reception, Error> {
        let shared = Arc::new(Mutex::new(Shared {
            sink: Box::new(sink),
            queue: Queue::default(),
            open_branches: 0,
        }));
        let first = source.outline().first().map(|block| block.name.clone()).unwrap_or_default();
        let graph = self.graph(source, |index| {
            let (phy, offset) = self.receivers[index].clone();
            Graph::sink(BRANCH_END, Branch { shared: shared.clone(), index, phy, offset })
        })?;
        let longest = self.receivers.iter().map(|(phy, _)| phy.longest_delay()).fold(0.0, f64::max);
        let mut clock = Clock {
            shared: shared.clone(),
            backlog: graph.backlog(),
            stopper: stopper.clone(),
            hold: (longest * self.sample_rate) as u64,
            position: 0,
            drained_at: 0,
        };
        let probe = Graph::each::<Samples>(move |_, samples| clock.tick(samples.len()));
        let report = graph.tap(&first, probe)?.start_with(stopper.clone())?.wait()?;
        let duplicates = lock(&shared).queue.duplicates;
        Ok(Reception { funnels: self.funnels(&report), duplicates })
    }

    fn funnels(&self, report: &Report) -> Vec<Funnel> {
        let ((shifted, centred), mut own) = (self.branch_order(), report.clone());
        let mut funnels = vec![Funnel::default(); self.receivers.len()];
        for (index, blocks) in shifted
            .into_iter()
            .chain(centred)
            .zip(report.blocks.split(|block| block.name == BRANCH_END))
        {
            own.blocks = blocks.to_vec();
            funnels[index] = Funnel {
                overflows: if index == 0 { report.events("overflows") } else { 0 },
                ..Funnel::from(&own)
            };
        }
        funnels
    }
}

struct Shared {
    sink: Box<dyn Sink<In = Octets>>,
    queue: Queue,
    open_branches: usize,
}

impl Shared {
    fn release_before(&mut self, sample: u64) -> Result<(), Error> {
        let mut due = self.queue.take_before(sample).peekable();
        if due.peek().is_none() {
            return Ok(());
        }
        due.try_for_each(|heard| self.sink.write(Some(&heard.frame), &heard.psdu))?;
        self.sink.flush()
    }
}

/// The end of one receiver.
struct Branch {
    shared: Arc<Mutex<Shared>>,
    index: usize,
    phy: Phy,
    offset: f64,
}

impl Sink for Branch {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        let mut shared = lock(&self.shared);
        shared.open_branches += 1;
        if shared.open_branches == 1 { shared.sink.open() } else { Ok(()) }
    }

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        let heard = Heard::new(frame, psdu, self.index, &self.phy, self.offset)?;
        lock(&self.shared).queue.add(heard);
        Ok(())
    }

    fn close(&mut self) -> Result<(), Error> {
        let mut shared = lock(&self.shared);
        shared.open_branches -= 1;
        if shared.open_branches > 0 {
            return Ok(());
        }
        shared.release_before(u64::MAX).and(shared.sink.close())
    }
}

/// Sits on the source, and tells which frames no earlier one can follow any more.
struct Clock {
    shared: Arc<Mutex<Shared>>,
    backlog: Backlog,
    stopper: Stopper,
    /// The most samples from a frame's start to when its receiver gives it out.
    hold: u64,
    position: u64,
    drained_at: u64,
}

impl Clock {
    /// A file keeps every wire full, so after this many samples the source waits for the receivers.
    const WAITS_AFTER: u64 = 1 << 23;
    const PATIENCE: Duration = Duration::from_secs(5);

    fn tick(&mut self, samples: usize) -> Result<(), Error> {
        let (position, began) = (self.position, Instant::now());
        self.position += samples as u64;
        if position - self.drained_at > Self::WAITS_AFTER {
            while !self.backlog.is_empty()
                && !self.stopper.is_stopped()
                && began.elapsed() < Self::PATIENCE
            {
                std::thread::sleep(Duration::from_micros(200));
            }
            self.drained_at = position;
        }
        if !self.backlog.is_empty() {
            return Ok(());
        }
        self.drained_at = position;
        let released = lock(&self.shared).release_before(position.saturating_sub(self.hold));
        // A probe that is closed only leaves, but here the reader of all results has gone.
        released.inspect_err(|error| {
            if error.kind() == ErrorKind::Closed {
                self.stopper.stop();
            }
        })
    }
}
