//! Runs a graph with a tap on every block, and keeps what belongs to one frame.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use phyflow_flowgraphs::Phy;
use phyflow_runtime::{BlockOutline, Error, Frame, Graph, Items, Octets, PortType, Slice};

use crate::frames::{Landmarks, is_in_receiver};
use crate::items::{lanes_of, length_of, part_of};
use crate::lock;
use crate::model::Dropped;

const PATIENCE: Duration = Duration::from_secs(60);
/// How much of a stream is shown for a frame whose header did not tell its length.
const UNKNOWN_SPAN: u64 = 1 << 13;
/// It follows the receiver, and turns a frame's `sample` into one of the file.
const LOCATOR: &str = "locate";
/// It reads the recording.
const FILE: &str = "file";

/// The stretch of a plain stream that belongs to the frame, in samples of the PHY.
#[derive(Clone, Copy)]
pub struct Window {
    margin: i64,
    /// A detector that was changed finds the frame a little earlier or later.
    tolerance: i64,
    /// The source's samples for each of the PHY's.
    scale: f64,
}

impl Window {
    pub fn new(phy: &Phy, span: Option<u64>, scale: f64) -> Result<Self, Error> {
        let margin = phy.gap_samples(None)?.clamp(256, 8192) as i64;
        Ok(Self { margin, tolerance: span.map_or(margin, |span| (span as i64 / 4).max(64)), scale })
    }

    fn scale_at(&self, block: &str) -> f64 {
        let is_resampled = is_in_receiver(block) || ["resampler", "lookout"].contains(&block);
        if is_resampled { 1.0 } else { self.scale }
    }
}

/// Tells the frame from the others that pass.
#[derive(Clone, Copy)]
pub struct Target {
    /// Its number in the transmitter.
    pub id: u64,
    pub subframe: Option<u64>,
    /// About where the receiver finds it; anywhere if none.
    pub sample: Option<i64>,
    /// None for a simulated burst.
    pub window: Option<Window>,
}

impl Target {
    fn may_be(&self, frame: &Frame) -> bool {
        let is_near = match (self.window, self.sample, frame.get::<i64>("sample")) {
            (Some(window), Some(wanted), Some(sample)) => {
                (sample - wanted).abs() <= window.tolerance
            }
            _ => true,
        };
        is_near && frame.get::<u64>("subframe").is_none_or(|own| own == self.subframe.unwrap_or(0))
    }
}

/// What one block gave out for the frame.
#[derive(Clone)]
pub struct Wire {
    pub port: PortType,
    /// None for a stretch of a plain stream.
    pub frame: Option<Frame>,
    pub lanes: Vec<Items>,
}

impl Wire {
    pub fn slices(&self) -> Vec<Slice<'_>> {
        self.lanes.iter().map(Items::slice).collect()
    }

    pub fn length(&self) -> usize {
        self.lanes.first().map_or(0, |lane| length_of(lane.slice()))
    }

    fn sample(&self) -> Option<i64> {
        self.frame.as_ref()?.get("sample")
    }
}

#[derive(Default)]
struct Seen {
    wires: HashMap<String, Vec<Wire>>,
    rejections: Vec<(Dropped, Frame)>,
}

fn recorder(seen: &Arc<Mutex<Seen>>, block: &str, port: PortType, target: Target) -> Graph {
    let (seen, block, mut passed) = (seen.clone(), block.to_owned(), 0);
    let first = target.window.zip(target.sample).map_or(0, |(window, sample)| {
        ((sample - window.margin).max(0) as f64 * window.scale_at(&block)) as usize
    });
    Graph::each_of(port, move |frame, items| {
        let (lanes, mut seen) = (lanes_of(items, frame.map_or(1, Frame::lanes)), lock(&seen));
        let wires = seen.wires.entry(block.clone()).or_default();
        match frame.filter(|frame| !frame.is_stretch()) {
            Some(frame) if target.may_be(frame) && frame.field("undecoded").is_none() => {
                let lanes = lanes.into_iter().map(Slice::to_items).collect();
                wires.push(Wire { port, frame: Some(frame.clone()), lanes });
            }
            Some(_) => {}
            None => {
                if wires.is_empty() {
                    wires.push(Wire {
                        port,
                        frame: None,
                        lanes: vec![Items::new(port); lanes.len()],
                    });
                }
                for (kept, lane) in wires[0].lanes.iter_mut().zip(&lanes) {
                    kept.extend(part_of(*lane, first.saturating_sub(passed)..usize::MAX));
                }
                passed += length_of(lanes[0]);
            }
        }
        Ok(())
    })
}

impl Seen {
    /// Where the frame was found: at the nearest detection, or else at the one that came furthest.
    fn sample_of(&self, target: &Target) -> Option<i64> {
        let mut steps = HashMap::<i64, usize>::new();
        let rejected = self.rejections.iter().filter_map(|(_, frame)| frame.get("sample"));
        let passed = self.wires.values().flatten().filter_map(Wire::sample);
        passed.chain(rejected).for_each(|sample| *steps.entry(sample).or_default() += 1);
        let rank = |(sample, steps): &(i64, usize)| {
            (target.sample.map(|wanted| -(sample - wanted).abs()), *steps, -sample)
        };
        steps.into_iter().max_by_key(rank).map(|(sample, _)| sample)
    }
}

pub struct Passage {
    pub blocks: Vec<BlockOutline>,
    /// Of the blocks that the frame came out of.
    pub wires: HashMap<String, Wire>,
    /// The first block that rejected it, and the frame as it was then.
    pub rejection: Option<(Dropped, Frame)>,
    /// The block that feeds the receiver. Its samples are centred, and at the PHY's rate.
    pub samples_from: String,
    sample_rate: f64,
    /// Of the recording, if the frame is from one.
    pub file_rate: Option<f64>,
    marks: Landmarks,
    is_detected: bool,
}

impl Passage {
    /// `graph` has a source, and gives PSDUs.
    pub fn of(graph: Graph, phy: &Phy, target: Target) -> Result<Self, Error> {
        let mut graph = graph.for_each::<Octets>(|_, _| Ok(()))?;
        let (blocks, seen) = (graph.outline(), Arc::<Mutex<Seen>>::default());
        if let Some(block) = blocks.iter().find(|block| block.transmits || !block.writes.is_empty())
        {
            let error =
                format!("running the frame again would make `{}` write or transmit", block.name);
            return Err(Error::usage(error).help("remove that block"));
        }
        let marks =
            Landmarks::of(&blocks).ok_or_else(|| Error::usage("the graph has no receiver"))?;
        for block in blocks.iter().filter(|block| block.name != LOCATOR) {
            if let Some(port) = block.output {
                graph = graph.tap(&block.name, recorder(&seen, &block.name, port, target))?;
            }
        }
        let shared = seen.clone();
        let graph = graph.witnessed_by(move |block, frame, reason| {
            if let Some(reason) = reason.filter(|_| target.may_be(frame)) {
                lock(&shared).rejections.push((Dropped::new(block, reason), frame.clone()));
            }
        })?;
        let mut running =
            graph.with_frame_limit(phy.definition().settings().frame_limit()).start()?;
        if !running.wait_for(PATIENCE) {
            return Err(Error::new("the frame did not come through the graph within a minute"));
        }
        running.wait_for_batch()?;
        let seen = std::mem::take(&mut *lock(&seen));
        Ok(Self::pick(seen, target, blocks, marks, phy.sample_rate()))
    }

    fn pick(
        seen: Seen,
        target: Target,
        blocks: Vec<BlockOutline>,
        marks: Landmarks,
        sample_rate: f64,
    ) -> Self {
        let sample = seen.sample_of(&target);
        let is_own = |own: Option<i64>| own.is_none() || own == sample;
        // Before an aggregate is made, each of its frames passes under its own number. A header
        // chain may run twice on one frame.
        let own_wire = |(block, wires): (String, Vec<Wire>)| {
            let is_numbered = |wire: &Wire| {
                !is_in_receiver(&block)
                    && wire.frame.as_ref().is_some_and(|frame| frame.id() == target.id)
            };
            let wire =
                wires.into_iter().filter(|wire| is_own(wire.sample())).max_by_key(is_numbered)?;
            Some((block, wire))
        };
        let mut wires: HashMap<_, _> = seen.wires.into_iter().filter_map(own_wire).collect();
        if let Some(last) = wires.get(&marks.exit).cloned() {
            wires.insert(LOCATOR.into(), last);
        }
        if let Some(window) = target.window {
            let span =
                wires.values().filter_map(|wire| wire.frame.as_ref()?.get::<u64>("span")).max();
            let length = (span.unwrap_or(UNKNOWN_SPAN) + 2 * window.margin as u64) as f64;
            for (block, wire) in wires.iter_mut().filter(|(_, wire)| wire.frame.is_none()) {
                for lane in &mut wire.lanes {
                    *lane = part_of(lane.slice(), 0..(length * window.scale_at(block)) as usize)
                        .to_items();
                }
            }
        }
        let rejection = seen.rejections.into_iter().find(|(_, frame)| is_own(frame.get("sample")));
        Self {
            rejection: rejection.filter(|_| !wires.contains_key(&marks.exit)),
            samples_from: marks.entry.clone(),
            sample_rate,
            file_rate: None,
            is_detected: sample.is_some(),
            blocks,
            wires,
            marks,
        }
    }

    /// Gives the kept samples of a radio the name of the block that they were taken from.
    pub fn rename_source(&mut self, name: &str) {
        let old = std::mem::replace(&mut self.samples_from, name.into());
        if let Some(wire) = self.wires.remove(&old) {
            self.wires.insert(name.into(), wire);
        }
        self.blocks
            .iter_mut()
            .filter(|block| block.name == old)
            .for_each(|block| block.name = name.into());
    }

    /// Of the wires that `phyflow rx` can take.
    pub fn rate_at(&self, block: &str) -> Option<f64> {
        let of_file = self.file_rate.filter(|_| block == FILE);
        of_file.or((block == self.samples_from).then_some(self.sample_rate))
    }

    pub fn block(&self, name: &str) -> Option<&BlockOutline> {
        self.blocks.iter().find(|block| block.name == name)
    }

    /// What came out of the receiver.
    pub fn psdu(&self) -> Option<&[u8]> {
        match self.wires.get(&self.marks.exit)?.lanes.first()? {
            Items::Bytes(octets) => Some(octets),
            _ => None,
        }
    }

    /// Where the frame was lost, and why; none if it came through.
    pub fn fault(&self, is_as_sent: impl Fn(&[u8]) -> bool) -> Option<Dropped> {
        let arrived = self.wires.get(&self.marks.exit).and_then(|wire| wire.frame.as_ref());
        let furthest = || self.blocks.iter().rfind(|block| self.wires.contains_key(&block.name));
        match (arrived.zip(self.psdu()), &self.rejection) {
            (Some((frame, psdu)), _) => self.marks.fault_of(frame, is_as_sent(psdu)),
            (_, Some((dropped, _))) => Some(dropped.clone()),
            _ => Some(match furthest().filter(|_| self.is_detected) {
                Some(block) => Dropped::new(&block.name, "taken_by_no_branch"),
                None => Dropped::new(&self.marks.detector, "not_detected"),
            }),
        }
    }
}
