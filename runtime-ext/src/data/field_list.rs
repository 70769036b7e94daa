//! The list that holds a frame's fields, and the pools from which such lists come.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use super::key::Key;
use super::pool::{Pool, Shelf};
use super::value::Value;

/// A field's name, stored in place so that setting a field allocates nothing.
#[derive(Clone, Debug)]
pub(super) enum Name {
    Short(u8, [u8; 22]),
    Long(Arc<str>),
}

impl Name {
    pub const BLANK: Self = Name::Short(0, [0; 22]);

    /// In place, since moving bytes that were just written stalls the processor.
    pub fn write(&mut self, name: &str) {
        match self {
            Name::Short(length, bytes) if name.len() <= bytes.len() => {
                *length = name.len() as u8;
                bytes[..name.len()].copy_from_slice(name.as_bytes());
            }
            _ => *self = Name::Long(name.into()),
        }
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Name::Short(length, bytes) => &bytes[..usize::from(*length)],
            Name::Long(name) => name.as_bytes(),
        }
    }

    pub fn text(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or("")
    }
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub key: Key,
    pub name: Name,
    pub value: Value,
    /// The [stamp](Value::stamp) of a value that is no list, or else 0.
    pub stamp: u64,
    /// Whether it was set for a header, and not again since.
    pub is_left_over: bool,
    /// Whether `value` lists one for each lane.
    pub is_per_lane: bool,
    /// Whether it did, until the lanes became one.
    pub is_folded: bool,
}

pub(super) static LACKING: LazyLock<Value> = LazyLock::new(|| Value::List([].into()));

impl Entry {
    #[inline]
    pub fn seen_from(&self, lane: Option<usize>) -> &Value {
        match lane.zip(self.of_each_lane()) {
            Some((lane, values)) => values.get(lane).unwrap_or(&LACKING),
            None => &self.value,
        }
    }

    #[inline]
    pub fn of_each_lane(&self) -> Option<&[Value]> {
        match &self.value {
            Value::List(values) if self.is_per_lane => Some(values),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn replace_value(&mut self, value: Value) {
        if self.is_per_lane || self.is_folded {
            self.recycle_list();
        }
        (self.stamp, self.value) = (stamp_of(self.key, &value), value);
    }

    pub fn recycle_list(&mut self) {
        if let Value::List(mut list) = std::mem::replace(&mut self.value, Value::Bool(false))
            && let Some(last_owner) = Arc::get_mut(&mut list)
        {
            last_owner.fill(Value::Bool(false));
            let bytes = size_of_val(last_owner);
            LANE_LISTS.keep(list, bytes);
        }
    }
}

#[inline(always)]
pub(super) fn stamp_of(key: Key, value: &Value) -> u64 {
    match value {
        Value::Int(_) | Value::Bool(_) | Value::Float(_) | Value::Text(_) => {
            value.stamp(key.0).unwrap_or(0)
        }
        _ => 0,
    }
}

pub(super) const SLOTS: usize = 256;
/// Any fields beyond so many are searched one by one.
pub(super) const MOST_SLOTTED: usize = 160;

/// The entries in the order first set, and a hash table of their places, which count from 1.
#[derive(Clone, Debug)]
pub(super) struct List {
    pub entries: Vec<Entry>,
    pub slots: [u8; SLOTS],
}

/// With no weak references, finding that it is not shared takes no atomic write.
pub(super) type SharedList = triomphe::Arc<List>;

impl Default for List {
    fn default() -> Self {
        Self { entries: Vec::new(), slots: [0; SLOTS] }
    }
}

impl List {
    /// The entry's place, or else the slot for it.
    #[inline(always)]
    pub fn find(&self, key: Key) -> Result<usize, u8> {
        let mut slot = (key.0 >> 56) as u8;
        while let Some(place) = usize::from(self.slots[usize::from(slot)]).checked_sub(1) {
            if self.entries[place].key == key {
                return Ok(place);
            }
            slot = slot.wrapping_add(1);
        }
        if self.entries.len() > MOST_SLOTTED { self.search(key).ok_or(slot) } else { Err(slot) }
    }

    #[cold]
    fn search(&self, key: Key) -> Option<usize> {
        (MOST_SLOTTED..self.entries.len()).find(|place| self.entries[*place].key == key)
    }

    #[inline]
    pub fn push(&mut self, slot: u8, entry: Entry) -> &mut Entry {
        if self.entries.len() < MOST_SLOTTED {
            self.slots[usize::from(slot)] = self.entries.len() as u8 + 1;
        }
        self.entries.push_mut(entry)
    }
}

thread_local! {
    static OWN_LISTS: RefCell<Shelf<SharedList>> = const { RefCell::new(Shelf::new(64, 1 << 20)) };
    static OWN_LANE_LISTS: RefCell<Shelf<Arc<[Value]>>> = const { RefCell::new(Shelf::new(64, 1 << 20)) };
}

pub(super) static LISTS: Pool<SharedList> = Pool::new(&OWN_LISTS, Shelf::new(4096, 16 << 20));
static LANE_LISTS: Pool<Arc<[Value]>> = Pool::new(&OWN_LANE_LISTS, Shelf::new(4096, 1 << 20));

/// One value for each lane, in a list that was used before.
pub(super) fn lane_list(values: impl ExactSizeIterator<Item = Value>) -> Value {
    let Some(mut list) = LANE_LISTS.take(|list| list.len() == values.len()) else {
        return values.collect();
    };
    Arc::make_mut(&mut list).iter_mut().zip(values).for_each(|(place, value)| *place = value);
    Value::List(list)
}
