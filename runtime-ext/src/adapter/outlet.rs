//! Writes a block's results to its wire, as fast as there is room.

use std::sync::Arc;
use std::time::Duration;

use futuresdr::runtime::dev::{CpuBufferWriter, DefaultCpuWriter};
use num_complex::Complex32;

use super::parcel::{Parcel, Wire};
use super::port::{BUFFER_ITEMS, Port, each_port};
use super::spares;
use super::tags::tags_for;
use crate::block::{Label, Ledger};
use crate::data::{Items, PortType, Storable};

type Writer = Port<DefaultCpuWriter<u8>, DefaultCpuWriter<f32>, DefaultCpuWriter<Complex32>>;

/// Up to so many items are added to a parcel that is still waiting, until that is full.
const FEW_ITEMS: usize = 1024;
const FULL_AT_ITEMS: usize = 8192;
const FULL_AT_LABELS: usize = 64;
/// The reader is woken when the block pauses, or has worked this long.
const LONGEST_SILENCE: Duration = Duration::from_micros(500);

pub(super) struct Outlet {
    port: PortType,
    /// Whether its readers are all our own blocks.
    by_parcel: bool,
    /// The length of the latest parcel.
    usual_items: usize,
    /// Fillers that are still to be written, and the block's working time when the last were.
    owed: usize,
    announced_at: Duration,
    pub(super) writer: Writer,
    wire: Wire,
    /// Of the waiting items and labels, how many have gone out through the buffer.
    items_sent: usize,
    labels_sent: usize,
}

impl Outlet {
    pub fn new(port: PortType, wire: Wire, by_parcel: bool) -> Self {
        let mut writer = Writer::new(port);
        each_port!(&mut writer, writer => writer.set_min_buffer_size_in_items(BUFFER_ITEMS));
        Self {
            port,
            by_parcel,
            usual_items: 0,
            owed: 0,
            announced_at: Duration::ZERO,
            writer,
            wire,
            items_sent: 0,
            labels_sent: 0,
        }
    }

    /// Gives the block buffers to write to, if its own have left in a parcel.
    pub fn supply(&self, waiting: &mut Items, ledger: &mut Ledger) {
        if self.usual_items > 0 && waiting.capacity() == 0 && ledger.labels.is_empty() {
            Parcel { items: *waiting, labels: ledger.labels, .. } =
                spares::take(self.port, self.usual_items);
        }
    }

    /// Sends what fits. Once all has gone it empties `waiting` and returns true.
    pub fn send(&mut self, waiting: &mut Items, ledger: &mut Ledger) -> bool {
        let total = waiting.len();
        if total == 0 {
            return true;
        }
        let has_gone = match self.by_parcel {
            true => self.send_parcel(waiting, ledger),
            false => self.send_through_buffer(waiting, ledger),
        };
        if has_gone {
            ledger.start += total as u64;
            ledger.labels.clear();
            waiting.clear();
        }
        if ledger.counts.busy > self.announced_at + LONGEST_SILENCE {
            self.announce(ledger);
        }
        has_gone
    }

    /// Writes the fillers for the parcels so far, which wakes their readers.
    pub fn announce(&mut self, ledger: &Ledger) {
        let owed = std::mem::take(&mut self.owed);
        if owed > 0 {
            self.wire.pass(|| each_port!(&mut self.writer, writer => writer.produce(owed)));
        }
        self.announced_at = ledger.counts.busy;
    }

    fn send_parcel(&mut self, waiting: &mut Items, ledger: &mut Ledger) -> bool {
        let (total, mut queues) = (waiting.len(), self.wire.lock());
        let has_room = |parcel: &&mut Parcel| {
            total <= FEW_ITEMS
                && parcel.items.len() < FULL_AT_ITEMS
                && parcel.labels.len() < FULL_AT_LABELS
        };
        if let [Some(queue)] = &mut queues[..]
            && let Some(latest) = queue.back_mut().filter(has_room)
        {
            latest.append(waiting.slice(), ledger.labels.drain(..));
            return true;
        }
        // So a wire holds half a megabyte, in no fewer than 2 parcels and no more than 8.
        let fillers = (waiting.bytes_held() / 16).clamp(BUFFER_ITEMS / 8, BUFFER_ITEMS / 2);
        if each_port!(&mut self.writer, writer => writer.slice().len()) < self.owed + fillers {
            return false;
        }
        let readers = queues.iter().flatten().count();
        let (mut queues, items) =
            (queues.iter_mut().flatten(), std::mem::replace(waiting, Items::new(self.port)));
        self.wire.backlog.add(readers as isize);
        if readers > 2 {
            let shared = Some(Arc::new(items));
            for queue in queues {
                let (shared, labels) = (shared.clone(), ledger.labels.clone());
                queue.push_back(Parcel { shared, labels, fillers, ..Parcel::new(self.port) });
            }
        } else if let Some(first) = queues.next() {
            for queue in queues {
                let mut copy = Parcel { fillers, ..spares::take(self.port, total) };
                copy.append(items.slice(), ledger.labels.iter().cloned());
                queue.push_back(copy);
            }
            first.push_back(Parcel {
                items,
                shared: None,
                labels: std::mem::take(&mut ledger.labels),
                fillers,
            });
        }
        self.usual_items = total;
        self.owed += fillers;
        true
    }

    fn send_through_buffer(&mut self, waiting: &Items, ledger: &mut Ledger) -> bool {
        let total = waiting.len();
        each_port!(&mut self.writer, writer => {
            let (room, mut tags) = self.wire.pass(|| writer.slice_with_tags());
            let count = room.len().min(total - self.items_sent);
            room[..count].copy_from_slice(Storable::view(waiting.slice().part(self.items_sent, count)));
            for (index, label) in &mut ledger.labels[self.labels_sent..] {
                let place = (*index).clamp(self.items_sent, total - 1) - self.items_sent;
                if place >= count {
                    break;
                }
                tags_for(std::mem::replace(label, Label::SPENT)).for_each(|tag| tags.add_tag(place, tag));
                self.labels_sent += 1;
            }
            if count > 0 {
                self.wire.pass(|| writer.produce(count));
            }
            self.items_sent += count;
        });
        if self.items_sent < total {
            return false;
        }
        (self.items_sent, self.labels_sent) = (0, 0);
        true
    }
}
