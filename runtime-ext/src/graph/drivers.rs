//! From a graph's nodes to the blocks that FutureSDR runs.

use super::nodes::{Carries, Graph};
use super::partition::Part;
use crate::adapter::{Driver, Foreign, Own, Unit, Wire, Wiring, threads};
use crate::block::{Body, relay_of};
use crate::data::{Error, Stopper, Timeline};
use crate::instance::{Instance, Placed, Segment};

fn unit(driver: Driver, ports: (bool, bool)) -> Unit {
    Unit::Own(Box::new(Own::new(driver, ports)))
}

impl Graph {
    /// Tells each block on a plain stream the times of its input, as far as the rates are declared.
    fn hand_on_timelines(&mut self, carried: &[Carries]) {
        let mut timelines: Vec<Option<Timeline>> = Vec::with_capacity(self.nodes.len());
        for (node, carries) in self.nodes.iter_mut().zip(carried) {
            let input = node.inputs.iter().flatten().find_map(|from| timelines[*from].clone());
            let output = match &node.block.body {
                Body::Source(source) => source.times(),
                _ if node.door.is_some() => node.block.ledger.timeline.take(),
                Body::Stream(stage) if stage.only_marks() => input.clone(),
                _ => (input.as_ref().zip(node.block.monitor.origin.stream_factor))
                    .map(|(timeline, factor)| timeline.scaled(factor)),
            };
            timelines.push(output.filter(|_| *carries == Carries::Stream));
            node.block.ledger.timeline = input;
        }
    }

    /// Opens the sources, then the sinks, and returns the blocks, each after those that feed it.
    pub(super) fn into_units(mut self, stopper: &Stopper) -> Result<Vec<Unit>, Error> {
        self.files().check()?;
        let names: Vec<_> = self.nodes.iter().map(|node| node.name().to_owned()).collect();
        let (feeds_join, carried, monitors) =
            (self.feeds_join(), self.check_framing()?, self.monitors());
        self.hand_on_timelines(&carried);
        let threads = if self.has_long_runs { 1 } else { threads(None) };
        let (parts, mut wires) = (self.parts(&carried, threads > 1), vec![None; self.nodes.len()]);
        let (mut nodes, mut units) = (self.nodes.into_iter(), Vec::new());
        for Part { nodes: range, passes_frames } in parts {
            let mut own: Vec<_> = nodes.by_ref().take(range.len()).collect();
            let (last, entries) = (range.end - 1, own[0].inputs.clone());
            let entries = if passes_frames { &entries[..1] } else { &entries[..] };
            let wire = |from: &Option<usize>| {
                from.and_then(|from| Option::<Wire>::clone(&wires[from])).unwrap_or_default()
            };
            let door = own[0].door.take().map(|door| door.wire);
            let wiring = Wiring {
                inputs: entries.iter().map(wire).chain(door).collect(),
                output: wires[last].insert(Wire::new(&self.backlog)).clone(),
                feeds_join: feeds_join[last],
                feeders: entries
                    .iter()
                    .map(|from| from.map_or("in", |from| &names[from]).into())
                    .collect(),
                joins_strangers: entries.windows(2).any(|pair| {
                    pair[0].map(|from| carried[from]) != pair[1].map(|from| carried[from])
                }),
                carries_streams: !passes_frames,
                heeds_stopper: false,
                chunk: self.chunk,
                stopper: stopper.clone(),
            };
            if matches!(own[0].block.body, Body::Foreign(_)) {
                add_between_relays(own.remove(0).block, wiring, &mut units);
                continue;
            }
            let ports = (entries.contains(&None), self.output == Some(last));
            let may_be_copied = passes_frames
                && ports == (false, false)
                && own.iter().all(|node| node.block.manner.keeps_no_state);
            let in_line = own.iter().flat_map(|node| node.in_line.clone()).collect();
            let placed = own.into_iter().zip(range.clone()).map(|(node, index)| {
                let within = |from: &Option<usize>| {
                    from.map_or(0, |from| (from + 1).saturating_sub(range.start))
                };
                let inputs = match passes_frames {
                    true => node.inputs.iter().map(within).collect(),
                    false => (0..entries.len().max(1)).collect(),
                };
                Placed { block: node.block, inputs, feeds_join: feeds_join[index] }
            });
            let driver = Driver::new(Segment::new(entries.len().max(1), placed.collect()), wiring);
            match units.last_mut() {
                // One more than there are threads, since one may be waiting for its turn to send.
                _ if threads > 1 && may_be_copied => units.extend(
                    driver.with_copies(threads, in_line).into_iter().map(|copy| unit(copy, ports)),
                ),
                Some(Unit::Own(earlier))
                    if threads == 1
                        && ports == (false, false)
                        && !(earlier.has_ports() || earlier.may_wait() || driver.may_wait()) =>
                {
                    earlier.drivers.push(driver)
                }
                _ => units.push(unit(driver, ports)),
            }
        }
        // An input that cannot be read must not cost the user an existing output file.
        for sources in [true, false] {
            for unit in &mut units {
                if let Unit::Own(own) = unit {
                    own.drivers
                        .iter_mut()
                        .filter(|driver| driver.is_source() == sources)
                        .try_for_each(|driver| {
                            driver.enlist(&self.backlog);
                            driver.open()
                        })?;
                }
            }
        }
        monitors.iter().try_for_each(|monitor| monitor.taps.open())?;
        Ok(units)
    }
}

/// A FutureSDR block reads and writes real buffers, and has no counters. So it gets one of our blocks
/// on each side, of which the last bears its name.
fn add_between_relays(block: Instance, wiring: Wiring, units: &mut Vec<Unit>) {
    let (signature, monitor) = (block.signature, block.monitor);
    let Body::Foreign(foreign) = block.body else { return };
    let Ok(foreign) = foreign.downcast::<Foreign>() else { return };
    let relay = |port, is_named: bool, wiring| {
        let (signature, body) = relay_of(port);
        let mut relay = Instance::new(monitor.name(), signature, body);
        if is_named {
            (relay.monitor, relay.ledger.counts) = (monitor.clone(), monitor.new_counts());
        }
        Driver::new(Segment::of_line([relay]), wiring)
    };
    if let Some(port) = signature.input {
        let wiring = Wiring { output: Wire::default(), feeds_join: false, ..wiring.clone() };
        units.push(unit(relay(port, signature.output.is_none(), wiring), (false, true)));
    }
    units.push(Unit::Foreign(*foreign));
    if let Some(port) = signature.output {
        let wiring = Wiring {
            inputs: vec![Wire::default()],
            heeds_stopper: signature.input.is_none(),
            ..wiring
        };
        units.push(unit(relay(port, true, wiring), (true, false)));
    }
}
