//! What chosen blocks of a link gave out, sorted by the burst that it came of.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::locking::lock;
use phyflow_runtime::{Complex32, Error, Frame, Graph, Items, PortType, Slice};

/// What a block gave for one frame.
#[derive(Clone)]
pub(crate) struct Wire {
    pub frame: Frame,
    pub port: PortType,
    /// Empty unless they were asked for.
    pub items: Items,
    /// Of one lane.
    pub length: usize,
}

impl Wire {
    /// Where the receiver found the frame; none before it has.
    pub fn sample(&self) -> Option<i64> {
        self.frame.get("sample")
    }

    pub fn part(&self) -> Option<u64> {
        self.frame.get("subframe")
    }

    pub fn samples(&self) -> &[Complex32] {
        if let Items::Complex(samples) = &self.items { samples } else { &[] }
    }
}

/// All that each tapped block gave for one burst, in order.
#[derive(Default)]
pub(crate) struct Wires(HashMap<Arc<str>, Vec<Wire>>);

impl Wires {
    pub fn of(&self, block: &str) -> &[Wire] {
        self.0.get(block).map_or(&[], Vec::as_slice)
    }
}

/// Each block to be tapped, and whether its items are wanted besides its fields.
pub(crate) type Wanted = std::collections::BTreeMap<String, bool>;

#[derive(Clone, Default)]
pub(crate) struct Recorded(Arc<Mutex<HashMap<u64, Wires>>>);

pub(crate) fn burst_of(frame: &Frame) -> u64 {
    frame.get("burst").unwrap_or(frame.id())
}

/// Whether two frames of one burst come of the same find of the receiver. A block after the framer may move
/// `sample`, but keeps the number that the framer gave, unless it splits the frame.
pub(crate) fn is_same_find(a: &Frame, b: &Frame) -> bool {
    let is_cut_whole =
        |frame: &Frame| frame.field("span").is_some() && frame.field("subframe").is_none();
    a.get::<i64>("sample") == b.get("sample")
        || a.id() == b.id() && is_cut_whole(a) && is_cut_whole(b)
}

impl Recorded {
    /// `graph` with a tap on each block that is `wanted`. A burst is known by its first frame's number.
    pub fn tap(
        &self,
        graph: Graph,
        wanted: &Wanted,
        frames_per_burst: u64,
    ) -> Result<Graph, Error> {
        wanted.iter().try_fold(graph, |graph, (block, &has_items)| {
            let (port, all, name) = (graph.output_of(block)?, self.0.clone(), Arc::from(&**block));
            let note = move |frame: Option<&Frame>, items: Slice| {
                let Some(frame) = frame else { return Ok(()) };
                let count = match items {
                    Slice::Bytes(items) => items.len(),
                    Slice::Reals(items) => items.len(),
                    Slice::Complex(items) => items.len(),
                };
                let items = if has_items { items.to_items() } else { Items::new(port) };
                let wire = Wire {
                    frame: frame.clone(),
                    port,
                    items,
                    length: count / frame.lanes().max(1),
                };
                let burst = burst_of(frame) / frames_per_burst * frames_per_burst;
                let mut all = lock(&all);
                all.entry(burst).or_default().0.entry(Arc::clone(&name)).or_default().push(wire);
                Ok(())
            };
            graph.tap(block, Graph::each_of(port, note))
        })
    }

    pub fn take(&self, burst: u64) -> Wires {
        lock(&self.0).remove(&burst).unwrap_or_default()
    }
}
