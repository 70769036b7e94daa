//! A frame's lanes: equal rows of items, one for each stream or antenna.

use smallvec::SmallVec;

use super::field_list::lane_list;
use super::fields::Fields;
use super::frame::{Frame, Reject};
use super::key::Key;
use super::value::Value;

impl Frame {
    /// What goes with a piece of a plain stream that has several lanes.
    pub fn stretch(lanes: usize) -> Self {
        Self { lanes: lanes.max(1), is_stretch: true, ..Self::default() }
    }

    /// Whether it is such a [`stretch`](Self::stretch), and not a frame.
    pub fn is_stretch(&self) -> bool {
        self.is_stretch
    }

    /// A field as one of its lanes has it.
    #[inline(always)]
    pub fn field_of_lane(&self, name: &str, lane: usize) -> Option<&Value> {
        self.fields.of_lane(Key::of(name), lane)
    }

    /// Sets a field to one value for each lane.
    #[inline]
    pub fn set_for_each_lane(&mut self, name: &str, values: impl IntoIterator<Item = Value>) {
        match self.lanes {
            1 => values.into_iter().take(1).for_each(|value| self.set(name, value)),
            _ => {
                let values: SmallVec<[_; 4]> = values.into_iter().collect();
                self.fields.set_per_lane(Key::of(name), name, lane_list(values.into_iter()))
            }
        }
    }

    /// Goes back to the lanes that it had before a chain made one of them.
    pub(crate) fn restore_lanes(&mut self, lanes: usize) {
        if std::mem::replace(&mut self.lanes, lanes) != lanes {
            self.fields.unfold(lanes);
        }
    }

    /// How many lanes its items hold, one after another. It is 1 for a block that is given one lane
    /// at a time.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// Which lane the running block is being given, from 0.
    pub fn lane(&self) -> usize {
        self.lane.map_or(0, |(lane, _)| lane)
    }

    /// Whether the running block is being given one lane of several.
    pub fn is_one_of_several_lanes(&self) -> bool {
        self.lane.is_some_and(|(_, lanes)| lanes > 1)
    }

    /// Says how many lanes come out of a block that [takes all](crate::BlockType::takes_all_lanes).
    ///
    /// With more lanes than before, the old lanes' fields repeat in turn. With fewer, each new lane
    /// stands for a run of old ones, and a field that differed between those lists their values.
    pub fn set_lanes(&mut self, lanes: usize) {
        let lanes = lanes.max(1);
        match lanes {
            1 => self.fields.fold(),
            _ if lanes == self.lanes => {}
            _ => self.fields.change_lanes(|old| match lanes < old.len() {
                true => lane_list(
                    old.chunks(old.len().div_ceil(lanes)).map(|run| Value::List(run.into())),
                ),
                false if old.is_empty() => Value::List(old.into()),
                false => lane_list((0..lanes).map(|lane| old[lane % old.len()].clone())),
            }),
        }
        self.lanes = lanes;
    }

    /// The frame with the fields that one of its lanes has.
    #[must_use]
    pub fn on_lane(&self, lane: usize) -> Self {
        let fields = self.fields.on_lane(lane);
        Self { fields, lanes: 1, lane: Some((lane, self.lanes)), ..self.clone() }
    }

    /// Runs `work` once for each lane, with that lane's fields, and keeps those that it sets.
    pub(crate) fn for_each_lane(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<(), Reject>,
    ) -> Result<(), Reject> {
        self.fields.keep_own_lane();
        let (lanes, outer, whole) = (self.lanes, self.lane, self.fields.clone());
        let mut of_each = SmallVec::<[_; 4]>::new();
        let outcome = (0..lanes).try_for_each(|lane| {
            (self.fields, self.lanes, self.lane) = (whole.on_lane(lane), 1, Some((lane, lanes)));
            work(self).map(|()| of_each.push(std::mem::take(&mut self.fields)))
        });
        (self.fields, self.lanes, self.lane) = (whole, lanes, outer);
        outcome.map(|()| self.fields = Fields::gather(&mut of_each))
    }
}
