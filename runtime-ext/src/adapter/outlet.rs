//! Writes a block's results to its wire, as fast as there is room.

use futuresdr::runtime::dev::{CpuBufferWriter, DefaultCpuWriter, Tag};
use num_complex::Complex32;

use super::{BUFFER_ITEMS, Port, each_port};
use crate::PortType;
use crate::item::{Items, Storable};
use crate::stream::{Label, Ledger};

type Writer = Port<DefaultCpuWriter<u8>, DefaultCpuWriter<f32>, DefaultCpuWriter<Complex32>>;

pub(super) struct Outlet {
    pub(super) writer: Writer,
    /// Of the waiting items and labels, how many have gone out.
    items_sent: usize,
    labels_sent: usize,
}

impl Outlet {
    pub fn new(port: PortType) -> Self {
        let mut writer = Writer::new(port);
        each_port!(&mut writer, writer => writer.set_min_buffer_size_in_items(BUFFER_ITEMS));
        Self { writer, items_sent: 0, labels_sent: 0 }
    }

    /// Sends what fits. Once all has gone it empties `waiting` and returns true.
    pub fn send(&mut self, waiting: &mut Items, ledger: &mut Ledger) -> bool {
        let total = waiting.len();
        if total == 0 {
            return true;
        }
        each_port!(&mut self.writer, writer => {
            let (room, mut tags) = writer.slice_with_tags();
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
            writer.produce(count);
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
