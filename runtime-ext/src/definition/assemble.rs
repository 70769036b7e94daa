//! Checks the wires of a flattened part, and builds its blocks in the order that frames flow.

use super::blueprint::Site;
use super::flatten::{Ports, Slot};
use super::layout::JOIN_OF_COPIES;
use crate::block::Role;
use crate::data::{Error, PortType};
use crate::graph::{Graph, Node};

pub(super) fn assemble(mut slots: Vec<Slot>, ends: Ports, site: &mut Site) -> Result<Graph, Error> {
    let order = flow_order(&slots)?;
    check_loose_ports(&slots, ends)?;
    // For each slot, the node whose output it carries; none for the graph's own input.
    let mut carries: Vec<Option<usize>> = vec![None; slots.len()];
    let mut nodes: Vec<Node> = Vec::new();
    let mut own_input: Option<PortType> = None;
    for index in order {
        let slot = &mut slots[index];
        let Some(mut blueprint) = slot.blueprint.take() else {
            carries[index] = slot.inputs.get(&0).and_then(|(from, _)| carries[*from]);
            continue;
        };
        let mut signature = None;
        for (from, wire) in slot.inputs.values() {
            let fed = match carries[*from].map(|node| &nodes[node].block) {
                Some(block) => block.signature.output.map(|port| (block.monitor.name(), port)),
                None => own_input.map(|port| ("in", port)),
            };
            let found = blueprint.signature(fed, wire)?;
            if let (Some(first), Some((from, gives))) = (signature.get_or_insert(found).input, fed)
                && first != gives
            {
                return Err(wire.error(format!(
                    "`{from}` gives {gives}, but the first input of `{}` has {first}",
                    slot.name
                )));
            }
            own_input = own_input.or(found.input.filter(|_| carries[*from].is_none()));
        }
        let signature = signature.map_or_else(|| blueprint.signature(None, &slot.span), Ok)?;
        let feeders = slot
            .inputs
            .values()
            .filter_map(|(from, wire)| Some((&nodes[carries[*from]?].block.monitor, wire)));
        for (rate, from, wire) in
            feeders.filter_map(|(from, wire)| Some((from.origin.sample_rate?, from.name(), wire)))
        {
            let (first, known) = blueprint.wire_rate.get_or_insert((from.into(), rate));
            if signature.aligns && (rate / *known - 1.0).abs() > 1e-9 {
                let error = wire.error(format!(
                    "`{from}` gives {rate} samples a second, but `{first}` gives {known}"
                ));
                return Err(
                    error.help(format!("put a `resampler` before one input of `{}`", slot.name))
                );
            }
        }
        let (block, in_line) = blueprint.build(signature, site)?;
        let inputs = slot.inputs.values().map(|(from, _)| carries[*from]).collect();
        carries[index] = Some(nodes.len());
        nodes.push(Node { block, in_line, inputs, span: Some(slot.span.clone()), door: None });
    }
    let output = ends.exit.map(|exit| {
        carries[exit]
            .ok_or_else(|| slots[exit].span.error("there is no block between `in` and `out`"))
    });
    Graph::new(nodes, output.transpose()?)
}

fn check_loose_ports(slots: &[Slot], ends: Ports) -> Result<(), Error> {
    for (index, slot) in slots.iter().enumerate() {
        let signature =
            slot.blueprint.as_ref().and_then(|blueprint| blueprint.block_type.signatures().first());
        let inputs = match signature.map(|signature| signature.role) {
            Some(Role::Source) => 0,
            Some(Role::Join) if slot.name.ends_with(JOIN_OF_COPIES) => slot.inputs.len().max(1),
            Some(Role::Join) => slot.inputs.len().max(2),
            _ => usize::from(ends.entry != Some(index)),
        };
        let has_output =
            signature.map_or(ends.exit != Some(index), |signature| signature.output.is_some());
        let loose = |port: String| {
            Err(slot
                .span
                .error(format!("{port} of `{}` is not connected", slot.name))
                .help("wire it in [graph], or remove the block"))
        };
        match (0..inputs).find(|port| !slot.inputs.contains_key(port)) {
            Some(_) if inputs == 1 => return loose("the input".into()),
            Some(port) => return loose(format!("input {port}")),
            None if has_output && !slot.is_read => return loose("the output".into()),
            None => {}
        }
    }
    Ok(())
}

/// Every slot after those that feed it, or the cycle that rules that out.
fn flow_order(slots: &[Slot]) -> Result<Vec<usize>, Error> {
    let (mut order, mut placed) = (Vec::new(), vec![false; slots.len()]);
    let waits_for = |index: usize, placed: &[bool]| {
        slots[index].inputs.values().find(|(from, _)| !placed[*from])
    };
    while let Some(first) = placed.iter().position(|placed| !placed) {
        // Walk upstream to a slot that is ready. Meeting one twice shows a cycle.
        let mut trail = vec![first];
        while let Some((from, wire)) = waits_for(trail[trail.len() - 1], &placed) {
            if let Some(start) = trail.iter().position(|index| index == from) {
                let names: Vec<_> = [from]
                    .into_iter()
                    .chain(trail[start..].iter().rev())
                    .map(|index| slots[*index].name.as_str())
                    .collect();
                return Err(wire.error(format!("the wires form a cycle: {}", names.join(" > "))).help("frames flow one way; a block that needs an early result runs a chain of blocks itself, as `framer` and `peek` do"));
            }
            trail.push(*from);
        }
        placed[trail[trail.len() - 1]] = true;
        order.extend(trail.pop());
    }
    Ok(order)
}
