//! A frame's named fields, shared until written.

use super::field_list::{
    Entry, LACKING, LISTS, List, MOST_SLOTTED, Name, SLOTS, SharedList, lane_list, stamp_of,
};
use super::key::Key;
use super::value::Value;

#[derive(Clone, Debug, Default)]
pub(crate) struct Fields {
    list: Option<SharedList>,
    /// Set while it is the list of all lanes, seen from this one. Most blocks only read, and so need no copy.
    lane: Option<usize>,
}

impl Fields {
    fn all(&self) -> &[Entry] {
        self.list.as_ref().map_or(&[], |list| &list.entries)
    }

    #[inline(always)]
    fn entry(&self, key: Key) -> Option<&Entry> {
        let list = self.list.as_ref()?;
        list.entries.get(list.find(key).ok()?)
    }

    #[inline]
    pub fn get(&self, key: Key) -> Option<&Value> {
        self.entry(key).map(|entry| entry.seen_from(self.lane))
    }

    /// The field's stamp, if that is known without a look at its value.
    #[inline(always)]
    pub fn known_stamp(&self, key: Key) -> Option<u64> {
        self.entry(key).map_or(Some(0), |entry| Some(entry.stamp).filter(|stamp| *stamp != 0))
    }

    /// The fields as one lane has them. It has an empty list for a field that it lacks.
    pub fn on_lane(&self, lane: usize) -> Self {
        Self { list: self.list.clone(), lane: self.lane.or(Some(lane)) }
    }

    pub fn differ_between_lanes(&self) -> bool {
        self.lane.is_none() && self.all().iter().any(|entry| entry.is_per_lane)
    }

    pub fn is_per_lane(&self, key: Key) -> bool {
        self.lane.is_none() && self.entry(key).is_some_and(|entry| entry.is_per_lane)
    }

    pub fn is_left_over(&self, key: Key) -> bool {
        self.entry(key).is_some_and(|entry| entry.is_left_over)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.all().iter().map(|entry| (entry.name.text(), entry.seen_from(self.lane)))
    }

    #[inline]
    fn is_shared(&self) -> bool {
        self.list.as_ref().is_none_or(|list| !list.is_unique())
    }

    #[inline]
    fn own(&mut self) -> &mut List {
        if self.is_shared() {
            self.copy();
        }
        SharedList::make_mut(self.list.get_or_insert_default())
    }

    fn copy(&mut self) {
        let mut own = LISTS.take(|_| true).unwrap_or_default();
        let List { entries, slots } = SharedList::make_mut(&mut own);
        entries.extend_from_slice(self.all());
        *slots = self.list.as_ref().map_or([0; SLOTS], |list| list.slots);
        self.list = Some(own);
    }

    /// Forgets the other lanes, if it is seen from one.
    pub fn keep_own_lane(&mut self) {
        if let lane @ Some(_) = self.lane.take() {
            for entry in self.own().entries.iter_mut().filter(|entry| entry.is_per_lane) {
                entry.replace_value(entry.seen_from(lane).clone());
                entry.is_per_lane = false;
            }
        }
    }

    fn put(&mut self, key: Key, text: &str, value: Value, is_left_over: bool, is_per_lane: bool) {
        let is_so = |entry: &Entry| {
            (entry.is_left_over, entry.is_per_lane, entry.is_folded)
                == (is_left_over, is_per_lane, false)
                && entry.value.is_twin_of(&value)
        };
        if self.is_shared() && self.entry(key).is_some_and(is_so) {
            return;
        }
        let list = self.own();
        match list.find(key) {
            Ok(place) => {
                let entry = &mut list.entries[place];
                entry.replace_value(value);
                (entry.is_left_over, entry.is_per_lane) = (is_left_over, is_per_lane);
                entry.is_folded = false;
            }
            Err(slot) => {
                let (name, stamp) = (Name::BLANK, stamp_of(key, &value));
                let entry =
                    Entry { key, name, value, stamp, is_left_over, is_per_lane, is_folded: false };
                list.push(slot, entry).name.write(text)
            }
        }
    }

    #[inline]
    pub fn set(&mut self, key: Key, name: &str, value: Value) {
        self.put(key, name, value, false, false);
    }

    pub fn unset(&mut self, key: Key) {
        let Some(Ok(place)) = self.list.as_ref().map(|list| list.find(key)) else { return };
        let list = self.own();
        list.entries.remove(place);
        list.slots = [0; SLOTS];
        for place in 0..list.entries.len().min(MOST_SLOTTED) {
            if let Err(slot) = list.find(list.entries[place].key) {
                list.slots[usize::from(slot)] = place as u8 + 1;
            }
        }
    }

    pub fn set_per_lane(&mut self, key: Key, name: &str, values: Value) {
        self.keep_own_lane();
        self.put(key, name, values, false, true);
    }

    #[inline]
    pub fn of_lane(&self, key: Key, lane: usize) -> Option<&Value> {
        let entry = self.entry(key)?;
        match entry.of_each_lane().filter(|_| self.lane.is_none()) {
            Some(values) => values.get(lane),
            None => Some(entry.seen_from(self.lane)),
        }
    }

    /// The lanes become one, which has a list for each field that differed.
    pub fn fold(&mut self) {
        if self.differ_between_lanes() {
            for entry in &mut self.own().entries {
                entry.is_folded |= std::mem::take(&mut entry.is_per_lane);
            }
        }
    }

    pub fn unfold(&mut self, lanes: usize) {
        self.keep_own_lane();
        for entry in self.own().entries.iter_mut().filter(|entry| entry.is_folded) {
            entry.is_per_lane = matches!(&entry.value, Value::List(each) if each.len() == lanes);
            entry.is_folded = false;
        }
    }

    /// Takes on all of `other`, whose values win.
    pub fn absorb(&mut self, other: &Fields) {
        if self.lane == other.lane && std::ptr::eq(self.all(), other.all()) {
            return;
        }
        self.keep_own_lane();
        for entry in other.all() {
            let (value, is_per_lane) =
                (entry.seen_from(other.lane), entry.is_per_lane && other.lane.is_none());
            let is_so = |own: &Entry| {
                (own.is_left_over, own.is_per_lane, own.is_folded)
                    == (entry.is_left_over, is_per_lane, false)
                    && own.value.is_twin_of(value)
            };
            if !self.entry(entry.key).is_some_and(is_so) {
                let name = entry.name.text();
                self.put(entry.key, name, value.clone(), entry.is_left_over, is_per_lane);
            }
        }
    }

    /// Gives each field that differs between lanes the list that `change` makes of theirs.
    pub fn change_lanes(&mut self, change: impl Fn(&[Value]) -> Value) {
        if self.differ_between_lanes() {
            for entry in &mut self.own().entries {
                if let Some(value) = entry.of_each_lane().map(&change) {
                    entry.replace_value(value);
                }
            }
        }
    }

    /// The fields of all lanes as one set. A lane that lacks a field gets an empty list.
    pub fn gather(lanes: &mut [Fields]) -> Self {
        let [first, others @ ..] = lanes else { return Self::default() };
        let has_same_keys = |lane: &Fields| lane.keys().eq(first.keys());
        let is_in_place = first.lane == Some(0)
            && (1..).zip(&*others).all(|(lane, fields)| fields.lane == Some(lane));
        if is_in_place && others.iter().all(|lane| std::ptr::eq(lane.all(), first.all())) {
            return Self { list: first.list.take(), lane: None };
        }
        // Nearly always they have the same fields in one order, which spares all searching.
        if is_in_place && others.iter().all(has_same_keys) {
            for (place, own) in first.own().entries.iter_mut().enumerate() {
                let entry = |lane: usize| {
                    lane.checked_sub(1).map_or(&*own, |other| &others[other].all()[place])
                };
                let is_kept = |lane: usize| {
                    entry(lane).is_per_lane == own.is_per_lane
                        && entry(lane).value.is_twin_of(&own.value)
                };
                if !(1..=others.len()).all(is_kept) {
                    let value = |lane: usize| entry(lane).seen_from(Some(lane)).clone();
                    own.replace_value(lane_list((0..others.len() + 1).map(value)));
                    own.is_per_lane = true;
                }
            }
            return Self { list: first.list.take(), lane: None };
        }
        let mut all = Self::default();
        for (key, name, is_left_over) in (lanes.iter().flat_map(Fields::all))
            .map(|entry| (entry.key, entry.name.text(), entry.is_left_over))
        {
            if all.get(key).is_some() {
                continue;
            }
            let differs = lanes.iter().any(|lane| lane.get(key) != lanes[0].get(key));
            let of_lane = |lane: &Fields| lane.get(key).unwrap_or(&LACKING).clone();
            let value =
                if differs { lane_list(lanes.iter().map(of_lane)) } else { of_lane(&lanes[0]) };
            all.put(key, name, value, is_left_over, differs);
        }
        all
    }

    fn keys(&self) -> impl Iterator<Item = Key> {
        self.all().iter().map(|entry| entry.key)
    }

    pub fn leave_over(&mut self, key: Key) {
        if let Some(Ok(place)) = self.list.as_ref().map(|list| list.find(key)) {
            self.own().entries[place].is_left_over = true;
        }
    }
}

impl Drop for Fields {
    #[inline]
    fn drop(&mut self) {
        fn recycle(mut list: SharedList) {
            if let Some(List { entries, .. }) = SharedList::get_mut(&mut list) {
                entries
                    .iter_mut()
                    .filter(|entry| entry.is_per_lane || entry.is_folded)
                    .for_each(Entry::recycle_list);
                entries.clear();
                let bytes = entries.capacity() * size_of::<Entry>();
                LISTS.keep(list, bytes);
            }
        }
        self.list.take().into_iter().for_each(recycle);
    }
}

#[cfg(test)]
mod tests {
    use crate::data::{Frame, Value};

    #[test]
    fn a_lane_sees_its_own_values_and_what_it_sets_is_gathered() {
        let mut all = Frame::stretch(2);
        all.set_for_each_lane("snr_db", [3.into(), 5.into()]);
        let earlier = all.clone();
        assert!(all.on_lane(1).fields().eq([("snr_db", &5.into())]));
        let of_lanes =
            |frame: &Frame, name| [0, 1].map(|lane| frame.on_lane(lane).get::<i64>(name));
        all.for_each_lane(|frame| {
            frame.set("same", 1);
            [0].contains(&frame.lane()).then(|| frame.set("snr_db", 4));
            Ok(())
        })
        .unwrap();
        assert_eq!(of_lanes(&all, "snr_db"), [Some(4), Some(5)]);
        assert_eq!(all.get("same"), Some(1));
        all.for_each_lane(|frame| {
            [1].contains(&frame.lane()).then(|| frame.set("second", 2));
            Ok(())
        })
        .unwrap();
        assert_eq!(of_lanes(&all, "second"), [None, Some(2)]);
        assert_eq!(of_lanes(&all, "snr_db"), [Some(4), Some(5)]);
        assert_eq!(of_lanes(&earlier, "snr_db"), [Some(3), Some(5)]);
    }

    #[test]
    fn a_copy_keeps_its_values_and_a_list_that_is_used_again_has_none() {
        let long_name = "a_name_of_more_than_twenty_two_letters";
        for round in 0..3i64 {
            let first = Frame::default().with("round", round);
            let second = first.clone().with("round", 9).with(long_name, true);
            assert!(first.fields().eq([("round", &round.into())]));
            assert!(second.fields().eq([("round", &9.into()), (long_name, &true.into())]));
        }
    }

    #[test]
    fn any_number_of_fields_is_found_after_some_are_taken_away() {
        let mut frame = (0..400).fold(Frame::default(), |frame, n| frame.with(&format!("f{n}"), n));
        (0..400).step_by(3).for_each(|n| frame.unset(&format!("f{n}")));
        for n in 0..400 {
            assert_eq!(frame.field(&format!("f{n}")), (n % 3 > 0).then_some(&Value::from(n)));
        }
    }
}
