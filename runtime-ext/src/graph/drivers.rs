//! From a graph's nodes to the blocks that FutureSDR runs.

use super::nodes::{Carries, Graph};
use crate::adapter::{Driver, Foreign, Member, Wire, Wired, Wiring};
use crate::block::{Body, Role, relay_of};
use crate::data::{Error, Stopper};
use crate::instance::Instance;

impl Graph {
    /// Whether a frame that each node drops must leave a dummy item behind, to keep a join in step.
    fn feeds_join(&self) -> Vec<bool> {
        let mut feeds_join = vec![false; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let signature = node.block.signature;
            let passes_dummies =
                signature.keeps_frames() && !matches!(node.block.body, Body::Foreign(_));
            if signature.role == Role::Join && !signature.collects()
                || feeds_join[index] && passes_dummies
            {
                node.inputs.iter().flatten().for_each(|&from| feeds_join[from] = true);
            }
        }
        feeds_join
    }

    /// Whether each node runs in one driver with the node that follows it. Handing a frame from one driver
    /// to the next takes longer than many a stage, and far longer than bypassing one.
    fn leads(&self, carried: &[Carries]) -> Vec<bool> {
        let is_plain = |index: usize| {
            let node = &self.nodes[index];
            let never_waits = match &node.block.body {
                Body::Stage(stage) => stage.frames_at_once() == 1,
                Body::Stream(stage) => !stage.waits(),
                _ => false,
            };
            never_waits
                && node.block.signature.keeps_frames()
                && matches!(carried[index], Carries::Frames(_))
        };
        let mut readers = vec![0; self.nodes.len()];
        let wires = self.nodes.iter().flat_map(|node| node.inputs.iter().flatten());
        wires.chain(&self.output).for_each(|&from| readers[from] += 1);
        let leads = |index: usize| {
            self.nodes.get(index + 1).is_some_and(|next| {
                next.inputs == [Some(index)]
                    && readers[index] == 1
                    && is_plain(index)
                    && is_plain(index + 1)
                    && (self.has_long_runs || next.block.controls.may_bypass())
            })
        };
        (0..self.nodes.len()).map(leads).collect()
    }

    /// Opens the sources, then the sinks, and returns each block with its inputs.
    pub(super) fn into_drivers(self, stopper: &Stopper) -> Result<Vec<Wired>, Error> {
        let (feeds_join, carried, monitors) =
            (self.feeds_join(), self.check_framing()?, self.monitors());
        let wires: Vec<_> = self.nodes.iter().map(|_| Wire::new(&self.backlog)).collect();
        let feed = |from: usize| wires[from].feed(self.output != Some(from));
        // For each node, the place among `members` of the block that has its output.
        let (mut members, mut places) = (Vec::<Wired>::new(), Vec::new());
        let (leads, mut leaders, mut first_inputs) = (self.leads(&carried), Vec::new(), None);
        for (index, mut node) in self.nodes.into_iter().enumerate() {
            if leads[index] {
                first_inputs.get_or_insert(node.inputs);
                leaders.push(node.block);
                places.push(members.len());
                continue;
            }
            node.inputs = first_inputs.take().unwrap_or(node.inputs);
            let wiring = Wiring {
                inputs: node.inputs.iter().map(|from| from.map(feed).unwrap_or_default()).collect(),
                output: wires[index].clone(),
                feeds_join: feeds_join[index],
                joins_strangers: node.inputs.windows(2).any(|pair| {
                    pair[0].map(|from| carried[from]) != pair[1].map(|from| carried[from])
                }),
                leaves_graph: self.output == Some(index),
                heeds_stopper: false,
                chunk: self.chunk,
                stopper: stopper.clone(),
            };
            let inputs = node.inputs.into_iter().flatten().map(|from| places[from]).collect();
            match node.block.body {
                Body::Foreign(_) => add_between_relays(node.block, wiring, inputs, &mut members),
                _ => {
                    let driver = Driver::after(std::mem::take(&mut leaders), node.block, wiring);
                    members.push((Member::Own(Box::new(driver)), inputs))
                }
            }
            places.push(members.len() - 1);
        }
        // An input that cannot be read must not cost the user an existing output file.
        for sources in [true, false] {
            for (member, _) in members.iter_mut().filter(|(_, inputs)| inputs.is_empty() == sources)
            {
                if let Member::Own(driver) = member {
                    driver.open()?;
                }
            }
        }
        monitors.iter().try_for_each(|monitor| monitor.taps.open())?;
        Ok(members)
    }
}

/// A FutureSDR block reads and writes real buffers, and has no counters. So it gets one of our blocks
/// on each side, of which the last bears its name.
fn add_between_relays(
    block: Instance,
    wiring: Wiring,
    mut inputs: Vec<usize>,
    members: &mut Vec<Wired>,
) {
    let (signature, monitor) = (block.signature, block.monitor);
    let Body::Foreign(foreign) = block.body else { return };
    let Ok(foreign) = foreign.downcast::<Foreign>() else { return };
    let relay = |port, is_named: bool, wiring| {
        let (signature, body) = relay_of(port);
        let mut relay = Instance::new(monitor.name(), signature, body);
        if is_named {
            relay.monitor = monitor.clone();
        }
        Member::Own(Box::new(Driver::new(relay, wiring)))
    };
    if let Some(port) = signature.input {
        let wiring = Wiring {
            output: Wire::default(),
            leaves_graph: true,
            feeds_join: false,
            ..wiring.clone()
        };
        members.push((relay(port, signature.output.is_none(), wiring), inputs));
        inputs = vec![members.len() - 1];
    }
    members.push((Member::Foreign(*foreign), inputs));
    if let Some(port) = signature.output {
        let wiring = Wiring {
            inputs: vec![Default::default()],
            heeds_stopper: signature.input.is_none(),
            ..wiring
        };
        members.push((relay(port, true, wiring), vec![members.len() - 1]));
    }
}
