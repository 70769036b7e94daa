//! The sources that a program feeds, and what a running graph knows of the rounds that come through them.

use super::nodes::{Graph, Node};
use crate::adapter::{Backlog, Door};
use crate::block::{Body, Role, Signature};
use crate::data::PortType;
use crate::instance::Instance;

pub(super) struct Rounds {
    pub doors: Vec<Door>,
    pub backlog: Backlog,
    /// Whether another round can follow the present one.
    pub may_go_on: bool,
    pub is_ending: bool,
}

impl Rounds {
    pub fn of(graph: &Graph) -> Self {
        let can_begin_anew = |node: &Node| match &node.block.body {
            Body::Sink(sink) => !sink.waits(),
            Body::Source(_) | Body::Foreign(_) => false,
            // It has been given the stopper, which new code would lack.
            Body::Stream(stage) if stage.waits() => false,
            _ => node.door.is_some() || node.block.manner.twin.is_some(),
        };
        Self {
            doors: graph.nodes.iter().filter_map(|node| node.door.clone()).collect(),
            backlog: graph.backlog.clone(),
            may_go_on: graph.nodes.iter().all(can_begin_anew),
            is_ending: false,
        }
    }

    pub fn close(&self) {
        self.doors.iter().for_each(Door::close);
    }
}

impl Graph {
    /// A source of frames or of a plain stream that a program feeds, and the program's end of it.
    #[doc(hidden)]
    pub fn door(port: PortType, is_framed: bool) -> (Self, Door) {
        let signature = Signature::new(None, Some(port), Role::Source, Some(is_framed));
        let (mut graph, door) =
            (Self::single(Instance::new("source", signature, Body::Unbuilt)), Door::new(port));
        graph.nodes[0].door = Some(door.clone());
        (graph, door)
    }
}
