//! A graph that stays running while a program gives it one input after another. Each such round ends
//! as a whole run would, and the next finds the graph as new.

use std::time::Duration;

use super::doors::Rounds;
use super::nodes::{Graph, Node};
use super::running::Running;
use crate::adapter::{Door, waiting_for_a_graph};
use crate::data::Error;
use crate::instance::{Monitor, Report};

#[doc(hidden)]
impl Running {
    /// Whether all that its doors were given has been worked through within about `patience`.
    pub fn settle(&self, patience: Duration) -> bool {
        let Rounds { doors, backlog, .. } = &self.rounds;
        waiting_for_a_graph(|| {
            doors.iter().all(|door| door.wait_until_spent(patience))
                && backlog.wait_until_empty(patience)
        })
    }

    /// Whether its doors still lead to a whole graph.
    pub fn is_going(&self) -> bool {
        !self.stopper.is_stopped() && !self.rounds.backlog.has_lost_a_block()
    }

    /// Whether it can serve another round. A graph with a file, a radio or a program's own stage cannot.
    pub fn may_go_on(&self) -> bool {
        self.rounds.may_go_on && self.is_going()
    }

    /// Ends the input of its doors, and gives that round's counters. If the round has not drained within
    /// about `patience`, there are none, and it must be asked again.
    pub fn end_round(&mut self, patience: Duration) -> Option<Result<Report, Error>> {
        if self.may_go_on() {
            if !std::mem::replace(&mut self.rounds.is_ending, true) {
                self.rounds.doors.iter().for_each(Door::end_round);
            }
            if !self.settle(patience) {
                return None;
            }
        }
        if !self.may_go_on() {
            self.rounds.close();
            return self.wait_for(patience).then(|| self.conclude());
        }
        let report = self.report();
        self.monitors.iter().for_each(Monitor::clear_counts);
        self.rounds.is_ending = false;
        Some(Ok(report))
    }

    /// Between two rounds, puts each block of `graph` in the place of the one with its name. False, with
    /// nothing changed, unless they are of the same types and run no chains.
    pub fn renew(&self, graph: Graph) -> bool {
        let place = |node: &Node| {
            let (new, old) =
                (&node.block.monitor, self.monitors.iter().find(|old| old.name() == node.name())?);
            let is_alike =
                old.signature == new.signature && old.origin.type_name == new.origin.type_name;
            (is_alike && node.in_line.is_empty()).then_some(old)
        };
        let Some(places) = graph.nodes.iter().map(place).collect::<Option<Vec<_>>>() else {
            return false;
        };
        for (place, node) in places.into_iter().zip(graph.nodes) {
            place.successor.offer(node.block.body, node.block.manner);
        }
        true
    }
}
