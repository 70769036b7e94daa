//! Writes a block's results to its wire, as fast as there is room.

use std::collections::VecDeque;
use std::sync::Arc;

use futuresdr::runtime::dev::{CpuBufferWriter, DefaultCpuWriter, Tag};
use num_complex::Complex32;

use super::{BUFFER_ITEMS, Port, Turnstile, each_port};
use crate::PortType;
use crate::item::{Items, Storable};
use crate::stream::{Label, Ledger, Parcel};

type Writer = Port<DefaultCpuWriter<u8>, DefaultCpuWriter<f32>, DefaultCpuWriter<Complex32>>;

/// Fewer items are cheaper to copy.
const SMALLEST_PARCEL: usize = 512;

pub(super) struct Outlet {
    port: PortType,
    /// Those sent, oldest first, to be filled again once read; none if the reader may be a stock block.
    parcels: Option<VecDeque<Arc<Parcel>>>,
    pub(super) writer: Writer,
    turnstile: Turnstile,
    /// Of the waiting items and labels, how many have gone out.
    items_sent: usize,
    labels_sent: usize,
}

/// Trades what is waiting for the empty buffers of a parcel that has been read. The one read last is
/// taken, since it may still be in the cache, and one more is let go so that the store can shrink.
fn pack(
    parcels: &mut VecDeque<Arc<Parcel>>,
    port: PortType,
    waiting: &mut Items,
    ledger: &mut Ledger,
) -> Arc<Parcel> {
    const MOST_SPARE: usize = 8;
    let read = parcels.iter().take_while(|parcel| Arc::strong_count(parcel) == 1).count();
    let spare = read.checked_sub(1).and_then(|latest| parcels.remove(latest));
    parcels.pop_front_if(|_| read > MOST_SPARE);
    let mut parcel =
        spare.unwrap_or_else(|| Arc::new(Parcel { items: Items::new(port), labels: Vec::new() }));
    ledger.start += waiting.len() as u64;
    if let Some(Parcel { items, labels }) = Arc::get_mut(&mut parcel) {
        std::mem::swap(items, waiting);
        std::mem::swap(labels, &mut ledger.labels);
    }
    waiting.clear();
    ledger.labels.clear();
    parcels.push_back(parcel.clone());
    parcel
}

impl Outlet {
    pub fn new(port: PortType, turnstile: Turnstile, leaves_graph: bool) -> Self {
        let mut writer = Writer::new(port);
        each_port!(&mut writer, writer => writer.set_min_buffer_size_in_items(BUFFER_ITEMS));
        Self {
            port,
            parcels: (!leaves_graph).then(VecDeque::new),
            writer,
            turnstile,
            items_sent: 0,
            labels_sent: 0,
        }
    }

    /// Sends what fits. Once all has gone it empties `waiting` and returns true.
    pub fn send(&mut self, waiting: &mut Items, ledger: &mut Ledger) -> bool {
        let total = waiting.len();
        if total == 0 {
            return true;
        }
        if let Some(parcels) = self.parcels.as_mut().filter(|_| total >= SMALLEST_PARCEL) {
            let fillers = total.min(BUFFER_ITEMS / 2);
            return each_port!(&mut self.writer, writer => {
                let (room, mut tags) = self.turnstile.pass(|| writer.slice_with_tags());
                if room.len() < fillers {
                    return false;
                }
                tags.add_tag(0, Tag::NamedAny(String::new(), Box::new(Label::Parcel(pack(parcels, self.port, waiting, ledger), fillers))));
                self.turnstile.pass(|| writer.produce(fillers));
                true
            });
        }
        each_port!(&mut self.writer, writer => {
            let (room, mut tags) = self.turnstile.pass(|| writer.slice_with_tags());
            let count = room.len().min(total - self.items_sent);
            room[..count].copy_from_slice(Storable::view(waiting.slice().part(self.items_sent, count)));
            for (index, label) in &mut ledger.labels[self.labels_sent..] {
                let place = (*index).clamp(self.items_sent, total - 1) - self.items_sent;
                if place >= count {
                    break;
                }
                // An empty name takes no allocation when FutureSDR clones the tag.
                let label = Box::new(std::mem::replace(label, Label::Dropped));
                tags.add_tag(place, Tag::NamedAny(String::new(), label));
                self.labels_sent += 1;
            }
            if count > 0 {
                self.turnstile.pass(|| writer.produce(count));
            }
            self.items_sent += count;
        });
        if self.items_sent < total {
            return false;
        }
        (self.items_sent, self.labels_sent) = (0, 0);
        ledger.start += total as u64;
        ledger.labels.clear();
        waiting.clear();
        true
    }
}
