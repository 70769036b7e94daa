//! What a graph gives out, until Python takes it.

use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

use phyflow::{
    Bits, Error, Frame, Graph, ItemType, Items, Octets, Phy, PortType, Reals, Samples, Sink, Slice,
    SoftBits, Storable,
};

use crate::job::lock;

/// What one wire has carried and Python has not taken yet. A plain stream is one entry without a frame.
#[derive(Clone, Default)]
pub struct Wire(Arc<Mutex<Vec<Carried>>>);

type Carried = (Option<Frame>, Items);

pub fn bytes_of(items: Slice) -> usize {
    match items {
        Slice::Complex(items) => size_of_val(items),
        Slice::Reals(items) => size_of_val(items),
        Slice::Bytes(items) => items.len(),
    }
}

impl Wire {
    fn add(&self, frame: Option<Frame>, items: Slice) {
        match (frame, &mut *lock(&self.0)) {
            (None, carried) if !carried.is_empty() => carried[0].1.extend(items),
            (frame, carried) => carried.push((frame, items.to_items())),
        }
    }

    /// Growing may take as much room again as it holds.
    fn watch_memory(&self, added: usize) -> Result<(), Error> {
        let held = lock(&self.0).first().map_or(0, |(_, items)| bytes_of(items.slice()));
        phyflow::watch_memory(added, 2 * held)
    }

    pub fn take(&self) -> Vec<Carried> {
        with_whole_lanes(std::mem::take(&mut *lock(&self.0)))
    }

    pub fn sink(&self, port: PortType) -> Graph {
        fn of<T: ItemType>(wire: Wire) -> Graph {
            Graph::sink("sink", End::<T>(wire, PhantomData))
        }
        let of = match port {
            PortType::Octets => of::<Octets>,
            PortType::Bits => of::<Bits>,
            PortType::SoftBits => of::<SoftBits>,
            PortType::Reals => of::<Reals>,
            _ => of::<Samples>,
        };
        of(self.clone())
    }
}

struct End<T>(Wire, PhantomData<T>);

impl<T: ItemType> Sink for End<T> {
    type In = T;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[T::Item]) -> Result<(), Error> {
        self.0.watch_memory(size_of_val(items) + size_of::<Carried>())?;
        self.0.add(frame.cloned(), Storable::erase(items));
        Ok(())
    }
}

/// Makes one entry of the stretches of a plain stream with several lanes.
fn with_whole_lanes(carried: Vec<(Option<Frame>, Items)>) -> Vec<(Option<Frame>, Items)> {
    fn lane_of<T>(items: &[T], lane: usize, lanes: usize) -> &[T] {
        &items[lane * (items.len() / lanes)..][..items.len() / lanes]
    }
    let lanes = match carried.first() {
        Some((Some(frame), _)) if frame.is_stretch() => frame.lanes(),
        _ => return carried,
    };
    let mut pieces = (0..lanes).flat_map(|lane| {
        carried.iter().map(move |(_, items)| match items {
            Items::Complex(items) => Slice::Complex(lane_of(items, lane, lanes)),
            Items::Reals(items) => Slice::Reals(lane_of(items, lane, lanes)),
            Items::Bytes(items) => Slice::Bytes(lane_of(items, lane, lanes)),
        })
    });
    let Some(mut whole) = pieces.next().map(|first| first.to_items()) else { return Vec::new() };
    pieces.for_each(|piece| whole.extend(piece));
    vec![(Some(Frame::stretch(lanes)), whole)]
}

/// Takes a receiver's frames, and names their modes.
pub struct Received(pub Wire, pub Phy);

impl Sink for Received {
    type In = Octets;

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        self.0.add(
            Some(
                self.1
                    .mode_name(frame)
                    .into_iter()
                    .fold(frame.clone(), |frame, name| frame.with("mode_name", name)),
            ),
            Slice::Bytes(psdu),
        );
        Ok(())
    }
}
