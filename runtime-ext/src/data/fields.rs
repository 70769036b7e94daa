//! A frame's named fields, shared until written and kept in lists that are used again.

use std::cell::RefCell;
use std::sync::{Arc, LazyLock};

use super::pool::{Pool, Shelf};
use super::value::Value;

/// A field's name, stored in place so that setting a field allocates nothing.
#[derive(Clone, Debug)]
enum Name {
    Short(u8, [u8; 22]),
    Long(Arc<str>),
}

impl Name {
    fn new(name: &str) -> Self {
        let mut bytes = [0; 22];
        match bytes.get_mut(..name.len()) {
            Some(room) => {
                room.copy_from_slice(name.as_bytes());
                Name::Short(name.len() as u8, bytes)
            }
            None => Name::Long(name.into()),
        }
    }

    fn bytes(&self) -> &[u8] {
        match self {
            Name::Short(length, bytes) => &bytes[..usize::from(*length)],
            Name::Long(name) => name.as_bytes(),
        }
    }

    fn text(&self) -> &str {
        str::from_utf8(self.bytes()).unwrap_or("")
    }
}

/// A few of a name's bytes, which tell nearly all names apart in one comparison.
fn digest(name: &str) -> u32 {
    let bytes = name.as_bytes();
    let at = |place: usize| bytes.get(place).copied().unwrap_or(0);
    u32::from_le_bytes([
        bytes.len() as u8,
        at(0),
        at(bytes.len() / 2),
        at(bytes.len().wrapping_sub(1)),
    ])
}

/// Tells the entry of this name.
fn named(name: &str) -> impl Fn(&Entry) -> bool {
    let wanted = digest(name);
    move |entry| entry.digest == wanted && entry.name.bytes() == name.as_bytes()
}

#[derive(Clone, Debug)]
struct Entry {
    name: Name,
    digest: u32,
    value: Value,
    /// Whether it was set for a header, and not again since.
    is_left_over: bool,
    /// Whether `value` lists one for each lane.
    is_per_lane: bool,
    /// Whether it did, until the lanes became one.
    is_folded: bool,
}

static LACKING: LazyLock<Value> = LazyLock::new(|| Value::List([].into()));

impl Entry {
    fn seen_from(&self, lane: Option<usize>) -> &Value {
        match lane.zip(self.of_each_lane()) {
            Some((lane, values)) => values.get(lane).unwrap_or(&LACKING),
            None => &self.value,
        }
    }

    fn of_each_lane(&self) -> Option<&[Value]> {
        match &self.value {
            Value::List(values) if self.is_per_lane => Some(values),
            _ => None,
        }
    }
}

type List = Arc<Vec<Entry>>;

thread_local! {
    static OWN: RefCell<Shelf<List>> = const { RefCell::new(Shelf::new(64, 1 << 20)) };
}

static LISTS: Pool<List> = Pool::new(&OWN, Shelf::new(1024, 8 << 20));

#[derive(Clone, Debug, Default)]
pub(crate) struct Fields {
    list: Option<List>,
    /// Set while it is the list of all lanes, seen from this one. Most blocks only read, and so need no copy.
    lane: Option<usize>,
}

impl Fields {
    fn all(&self) -> &[Entry] {
        self.list.as_ref().map_or(&[], |list| list)
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        self.all().get(self.all().iter().position(named(name))?)
    }

    pub fn get(&self, name: &str) -> Option<&Value> {
        self.entry(name).map(|entry| entry.seen_from(self.lane))
    }

    /// The fields as one lane has them. It has an empty list for a field that it lacks.
    pub fn on_lane(&self, lane: usize) -> Self {
        Self { list: self.list.clone(), lane: self.lane.or(Some(lane)) }
    }

    fn differ_between_lanes(&self) -> bool {
        self.lane.is_none() && self.all().iter().any(|entry| entry.is_per_lane)
    }

    pub fn is_left_over(&self, name: &str) -> bool {
        self.entry(name).is_some_and(|entry| entry.is_left_over)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.all().iter().map(|entry| (entry.name.text(), entry.seen_from(self.lane)))
    }

    fn own(&mut self) -> &mut Vec<Entry> {
        if self.list.as_ref().is_none_or(|list| Arc::strong_count(list) > 1) {
            let mut own = LISTS.take(|_| true).unwrap_or_default();
            Arc::make_mut(&mut own).extend_from_slice(self.all());
            self.list = Some(own);
        }
        let list = Arc::make_mut(self.list.get_or_insert_default());
        if let lane @ Some(_) = self.lane.take() {
            for entry in list.iter_mut().filter(|entry| entry.of_each_lane().is_some()) {
                (entry.value, entry.is_per_lane) = (entry.seen_from(lane).clone(), false);
            }
        }
        list
    }

    fn put(&mut self, name: &str, value: Value, is_left_over: bool, is_per_lane: bool) {
        let list = self.own();
        match list.iter().position(named(name)).map(|place| &mut list[place]) {
            Some(entry) => {
                (entry.value, entry.is_left_over) = (value, is_left_over);
                (entry.is_per_lane, entry.is_folded) = (is_per_lane, false);
            }
            None => {
                let (name, digest) = (Name::new(name), digest(name));
                list.push(Entry {
                    name,
                    digest,
                    value,
                    is_left_over,
                    is_per_lane,
                    is_folded: false,
                })
            }
        }
    }

    pub fn set(&mut self, name: &str, value: Value) {
        self.put(name, value, false, false);
    }

    pub fn unset(&mut self, name: &str) {
        let is_it = named(name);
        self.own().retain(|entry| !is_it(entry));
    }

    pub fn set_per_lane(&mut self, name: &str, values: Value) {
        self.put(name, values, false, true);
    }

    pub fn of_lane(&self, name: &str, lane: usize) -> Option<&Value> {
        let entry = self.entry(name)?;
        match entry.of_each_lane().filter(|_| self.lane.is_none()) {
            Some(values) => values.get(lane),
            None => Some(entry.seen_from(self.lane)),
        }
    }

    pub fn note_folding(&mut self) {
        if self.differ_between_lanes() {
            self.own().iter_mut().for_each(|entry| entry.is_folded |= entry.is_per_lane);
        }
    }

    pub fn unfold(&mut self, lanes: usize) {
        for entry in self.own().iter_mut().filter(|entry| entry.is_folded) {
            entry.is_per_lane = matches!(&entry.value, Value::List(each) if each.len() == lanes);
            entry.is_folded = false;
        }
    }

    /// Takes on all of `other`, whose values win.
    pub fn absorb(&mut self, other: &Fields) {
        for entry in other.all() {
            let (value, is_per_lane) =
                (entry.seen_from(other.lane).clone(), entry.is_per_lane && other.lane.is_none());
            self.put(entry.name.text(), value, entry.is_left_over, is_per_lane);
        }
    }

    /// Gives each field that differs between lanes the value that `change` makes of theirs.
    pub fn change_lanes(&mut self, is_per_lane: bool, change: impl Fn(&[Value]) -> Value) {
        if self.differ_between_lanes() {
            for entry in self.own() {
                if let Some(value) = entry.of_each_lane().map(&change) {
                    (entry.value, entry.is_per_lane) = (value, is_per_lane);
                }
            }
        }
    }

    /// The fields of all lanes as one set. A lane that lacks a field gets an empty list.
    pub fn gather(mut lanes: Vec<Fields>) -> Self {
        let is_untouched = |(lane, fields): (usize, &Fields)| {
            fields.lane == Some(lane) && std::ptr::eq(fields.all(), lanes[0].all())
        };
        if !lanes.is_empty() && lanes.iter().enumerate().all(is_untouched) {
            return Self { list: lanes[0].list.take(), lane: None };
        }
        lanes.iter_mut().for_each(|lane| _ = lane.own());
        let names = |lane: usize| lanes[lane].all().iter().map(|entry| entry.name.bytes());
        // Nearly always they have the same fields in one order, which spares all searching.
        if !lanes.is_empty() && (1..lanes.len()).all(|lane| names(lane).eq(names(0))) {
            let mut all = lanes[0].clone();
            for (place, entry) in lanes[0].all().iter().enumerate() {
                let values = || lanes.iter().map(|lane| &lane.all()[place].value);
                if values().skip(1).any(|value| !value.is_twin_of(&entry.value)) {
                    let own = &mut all.own()[place];
                    (own.value, own.is_per_lane) = (values().cloned().collect(), true);
                }
            }
            return all;
        }
        let mut all = Self::default();
        for entry in lanes.iter().flat_map(Fields::all) {
            let name = entry.name.text();
            if all.get(name).is_some() {
                continue;
            }
            let differs = lanes.iter().any(|lane| lane.get(name) != Some(&entry.value));
            let of_lane = |lane: &Fields| lane.get(name).unwrap_or(&LACKING).clone();
            let value =
                if differs { lanes.iter().map(of_lane).collect() } else { entry.value.clone() };
            all.put(name, value, entry.is_left_over, differs);
        }
        all
    }

    pub fn leave_over(&mut self, name: &str) {
        if let Some(place) = self.all().iter().position(named(name)) {
            self.own()[place].is_left_over = true;
        }
    }
}

impl Drop for Fields {
    fn drop(&mut self) {
        let Some(mut list) = self.list.take() else { return };
        if let Some(last_owner) = Arc::get_mut(&mut list) {
            last_owner.clear();
            let bytes = last_owner.capacity() * size_of::<Entry>();
            LISTS.keep(list, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lane_sees_its_own_values_and_what_it_sets_is_gathered() {
        let mut all = Fields::default();
        all.set_per_lane("snr_db", [Value::from(3), 5.into()].into_iter().collect());
        let mut lanes = vec![all.on_lane(0), all.on_lane(1)];
        assert!(lanes[1].iter().eq([("snr_db", &5.into())]));
        assert_eq!(Fields::gather(lanes.clone()).of_lane("snr_db", 1), Some(&5.into()));
        lanes[0].set("snr_db", 4.into());
        let gathered = Fields::gather(lanes);
        assert_eq!(
            [0, 1].map(|lane| gathered.of_lane("snr_db", lane)),
            [Some(&4.into()), Some(&5.into())]
        );
        assert_eq!(all.of_lane("snr_db", 0), Some(&3.into()));
    }

    #[test]
    fn a_copy_keeps_its_values_and_a_list_that_is_used_again_has_none() {
        let long_name = "a_name_of_more_than_twenty_two_letters";
        for round in 0..3i64 {
            let mut first = Fields::default();
            first.set("round", round.into());
            let mut second = first.clone();
            second.set("round", 9.into());
            second.set(long_name, true.into());
            assert!(first.iter().eq([("round", &round.into())]));
            assert!(second.iter().eq([("round", &9.into()), (long_name, &true.into())]));
        }
    }
}
