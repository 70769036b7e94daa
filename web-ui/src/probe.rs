//! Glimpses of a wire. A probe is on its block only while someone holds it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow_runtime::{Complex32, Error, ErrorKind, Frame, Graph, PortType, Slice, Value};
use serde::Serialize;
use utoipa::ToSchema;

use crate::frames::FrameLog;
use crate::items::{lanes_of, length_of, numbers_of, part_of};
use crate::lock;

const MOST_ITEMS: usize = 8192;
pub const EVERY: Duration = Duration::from_millis(150);
/// A probe that the frames of the others do not reach takes one of its own after this long.
const PATIENCE: Duration = Duration::from_secs(1);

/// One frame on a wire, or a stretch of a plain stream.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Snapshot {
    /// The block whose output it is.
    pub block: String,
    pub items: PortType,
    /// The `frame` that the list of frames gives it; null for a plain stream.
    pub frame: Option<u64>,
    /// The items in the whole frame or stretch.
    pub length: usize,
    /// Where `values` begin in it. Of more than 8192 items, the strongest stretch is taken.
    pub start: usize,
    /// The streams or antennas. `length` and `start` are those of each, and `values` has one after another.
    pub lanes: usize,
    /// For samples, I and Q in turn.
    pub values: Vec<f32>,
    /// The frame's fields, among them `channel`, the estimate, as `[re, im]` pairs.
    #[schema(value_type = Object)]
    pub fields: serde_json::Map<String, serde_json::Value>,
}

/// Holds only the latest glimpse, so a slow reader costs the graph nothing.
#[derive(Default)]
pub struct Probe {
    pub block: String,
    latest: Mutex<Option<Snapshot>>,
    /// Set from when it joins a recording that is playing until anything comes its way.
    pub may_be_late: AtomicBool,
}

/// Where the strongest `length` samples begin.
fn strongest(samples: &[Complex32], length: usize) -> usize {
    let step = length / 8;
    let energies: Vec<f32> =
        samples.chunks_exact(step).map(|step| step.iter().map(Complex32::norm_sqr).sum()).collect();
    let sums: Vec<f32> = energies.windows(8).map(|window| window.iter().sum()).collect();
    // The first that is about as strong as any, which shows how a burst begins.
    let enough = 0.8 * sums.iter().copied().fold(0.0, f32::max);
    step * sums.iter().position(|sum| *sum >= enough).unwrap_or(0)
}

impl Snapshot {
    /// With at most `most` items of each lane.
    pub fn of(
        block: &str,
        items: PortType,
        frame: Option<&Frame>,
        lanes: &[Slice],
        most: usize,
    ) -> Self {
        let start = match lanes.first() {
            Some(Slice::Complex(samples)) => strongest(samples, most),
            _ => 0,
        };
        let values = lanes.iter().flat_map(|lane| numbers_of(part_of(*lane, start..start + most)));
        let is_short = |value: &Value| {
            !matches!(value, Value::Samples(long) if long.len() > most)
                && !matches!(value, Value::Reals(long) if long.len() > most)
        };
        let fields = frame.into_iter().flat_map(Frame::fields).filter(|(_, value)| is_short(value));
        Self {
            block: block.into(),
            items,
            frame: frame.map(Frame::id),
            length: lanes.first().map_or(0, |lane| length_of(*lane)),
            lanes: lanes.len(),
            start,
            values: values.map(|value| if value.is_finite() { value } else { 0.0 }).collect(),
            fields: fields
                .map(|(name, value)| (name.to_owned(), serde_json::json!(value)))
                .collect(),
        }
    }
}

impl Probe {
    pub fn new(block: &str) -> Arc<Self> {
        Arc::new(Self { block: block.into(), latest: Mutex::default(), may_be_late: false.into() })
    }

    pub fn take(&self) -> Option<Snapshot> {
        lock(&self.latest).take()
    }

    /// The sink that feeds it, for a wire of these items.
    pub fn sink(self: &Arc<Self>, port: PortType, log: &Arc<Mutex<FrameLog>>) -> Graph {
        let (probe, log, mut taken) = (Arc::downgrade(self), log.clone(), None::<Instant>);
        Graph::each_of(port, move |frame, items| {
            let probe = probe
                .upgrade()
                .ok_or_else(|| Error::new("nobody looks").with_kind(ErrorKind::Closed))?;
            probe.may_be_late.store(false, Ordering::Relaxed);
            let lanes = frame.map_or(1, Frame::lanes);
            let frame = frame.filter(|frame| !frame.is_stretch());
            let spotted = frame.and_then(|frame| lock(&log).spot(&probe.block, frame));
            let has_waited = |time| taken.is_none_or(|taken| taken.elapsed() >= time);
            if !spotted
                .map_or(has_waited(EVERY), |(_, is_picked)| is_picked || has_waited(PATIENCE))
            {
                return Ok(());
            }
            taken = Some(Instant::now());
            let mut snapshot =
                Snapshot::of(&probe.block, port, frame, &lanes_of(items, lanes), MOST_ITEMS);
            snapshot.frame = spotted.map(|(number, _)| number).or(snapshot.frame);
            *lock(&probe.latest) = Some(snapshot);
            Ok(())
        })
    }
}
