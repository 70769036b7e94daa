//! A graph that stays running, and is fed with frames round by round.

use std::time::Duration;

use phyflow_blocks::random_payload;
use phyflow_runtime::{Door, Error, Frame, Graph, PortType, Report, Running, Slice, Stopper};

use super::score::Judge;

const PATIENCE: Duration = Duration::from_millis(100);

pub(crate) struct Rounds {
    /// None only once it has ended.
    running: Option<Running>,
    door: Door,
}

impl Rounds {
    /// `build` is given the source. If the graph `is_new`, it is searched for mistakes, which is slow.
    pub fn start(
        port: PortType,
        (stopper, is_new): (&Stopper, bool),
        build: impl FnOnce(Graph) -> Result<Graph, Error>,
    ) -> Result<Self, Error> {
        let (source, door) = Graph::door(port, true);
        Ok(Self { running: Some(build(source)?.start_checked(stopper.clone(), is_new)?), door })
    }

    pub fn is_going(&self) -> bool {
        self.running.as_ref().is_some_and(Running::is_going)
    }

    pub fn may_go_on(&self) -> bool {
        self.running.as_ref().is_some_and(Running::may_go_on)
    }

    /// Between two rounds, puts the blocks of `graph` in the place of those of their names, if they fit.
    pub fn renew(&self, graph: Graph) -> bool {
        self.running.as_ref().is_some_and(|running| running.renew(graph))
    }

    pub fn tap(&self, block: &str, sink: Graph) -> Result<(), Error> {
        self.running.as_ref().map_or(Ok(()), |running| running.tap(block, sink))
    }

    pub fn offer(&self, frame: &Frame, items: Slice) {
        while self.is_going() && !self.door.offer(Some(frame), items, PATIENCE) {}
    }

    pub fn offer_payloads(&self, Judge { seed, octets, .. }: Judge, ids: &[u64]) {
        for &id in ids.iter().take_while(|_| self.is_going()) {
            self.offer(&Frame::new(id), Slice::Bytes(&random_payload(seed, id, octets)));
        }
    }

    /// Waits until all that was offered has been worked through. The round goes on.
    pub fn settle(&self) {
        let is_busy = |running: &Running| running.is_going() && !running.settle(PATIENCE);
        while self.running.as_ref().is_some_and(is_busy) {}
    }

    /// Ends the round, and gives its counters.
    pub fn end(&mut self) -> Result<Report, Error> {
        while let Some(running) = &mut self.running {
            if let Some(report) = running.end_round(PATIENCE) {
                return report;
            }
        }
        Ok(Report::default())
    }

    /// Ends its one round as a whole run ends.
    pub fn finish(mut self) -> Result<Report, Error> {
        self.door.close();
        self.running.take().map_or_else(|| Ok(Report::default()), Running::wait)
    }
}

/// Merely dropping the graph would stop the whole job, whose stopper it shares.
impl Drop for Rounds {
    fn drop(&mut self) {
        if let Some(running) = self.running.take() {
            self.door.close();
            running.wait_for_batch().ok();
        }
    }
}
