//! Glimpses of a wire. A probe is on its block only while someone holds it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow_runtime::{
    Bits, Complex32, Error, ErrorKind, Frame, Graph, ItemType, Octets, PortType, Reals, Samples,
    SoftBits, Value,
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::lock;

const MOST_ITEMS: usize = 8192;
const EVERY: Duration = Duration::from_millis(150);

/// One frame on a wire, or a stretch of a plain stream.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Snapshot {
    /// The block whose output it is.
    pub block: String,
    /// `octets`, `bits`, `soft_bits`, `samples` or `reals`.
    #[schema(value_type = String)]
    pub items: PortType,
    /// The frame's number; null for a plain stream.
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
}

fn strongest(samples: &[Complex32]) -> usize {
    const STEP: usize = MOST_ITEMS / 8;
    let energies: Vec<f32> =
        samples.chunks_exact(STEP).map(|step| step.iter().map(Complex32::norm_sqr).sum()).collect();
    let sums: Vec<f32> = energies.windows(8).map(|window| window.iter().sum()).collect();
    // The first that is about as strong as any, which shows how a burst begins.
    let enough = 0.8 * sums.iter().copied().fold(0.0, f32::max);
    STEP * sums.iter().position(|sum| *sum >= enough).unwrap_or(0)
}

impl Probe {
    pub fn new(block: &str) -> Arc<Self> {
        Arc::new(Self { block: block.into(), latest: Mutex::default() })
    }

    pub fn take(&self) -> Option<Snapshot> {
        lock(&self.latest).take()
    }

    /// The sink that feeds it, for a wire of these items.
    pub fn sink(self: &Arc<Self>, items: PortType) -> Graph {
        match items {
            PortType::Samples => self.sink_of::<Samples>(strongest, |sample, values| {
                values.extend([sample.re, sample.im])
            }),
            PortType::SoftBits => self.sink_of::<SoftBits>(|_| 0, |soft, values| values.push(soft)),
            PortType::Reals => self.sink_of::<Reals>(|_| 0, |real, values| values.push(real)),
            PortType::Bits => self.sink_of::<Bits>(|_| 0, |bit, values| values.push(bit.into())),
            _ => self.sink_of::<Octets>(|_| 0, |octet, values| values.push(octet.into())),
        }
    }

    fn sink_of<T: ItemType>(
        self: &Arc<Self>,
        start_of: fn(&[T::Item]) -> usize,
        add: fn(T::Item, &mut Vec<f32>),
    ) -> Graph {
        let (probe, mut taken) = (Arc::downgrade(self), None::<Instant>);
        Graph::each::<T>(move |frame, items| {
            let probe = probe
                .upgrade()
                .ok_or_else(|| Error::new("nobody looks").with_kind(ErrorKind::Closed))?;
            if taken.is_some_and(|taken| taken.elapsed() < EVERY) {
                return Ok(());
            }
            taken = Some(Instant::now());
            let lanes = frame.map_or(1, Frame::lanes);
            let length = items.len() / lanes;
            let (start, mut values) = (start_of(&items[..length]), Vec::new());
            for lane in items.chunks(length.max(1)) {
                lane[start..].iter().take(MOST_ITEMS).for_each(|item| add(*item, &mut values));
            }
            let frame = frame.filter(|frame| !frame.is_stretch());
            values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
            let is_short = |value: &Value| {
                !matches!(value, Value::Samples(long) if long.len() > MOST_ITEMS)
                    && !matches!(value, Value::Reals(long) if long.len() > MOST_ITEMS)
            };
            let fields =
                frame.into_iter().flat_map(Frame::fields).filter(|(_, value)| is_short(value));
            let fields =
                fields.map(|(name, value)| (name.to_owned(), serde_json::json!(value))).collect();
            *lock(&probe.latest) = Some(Snapshot {
                block: probe.block.clone(),
                items: T::PORT,
                frame: frame.map(Frame::id),
                length,
                lanes,
                start,
                values,
                fields,
            });
            Ok(())
        })
    }
}
