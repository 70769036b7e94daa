//! A frame's lanes: equal rows of items, one for each stream or antenna.

use super::fields::Fields;
use super::frame::{Frame, Reject};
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
    pub fn field_of_lane(&self, name: &str, lane: usize) -> Option<&Value> {
        self.fields.of_lane(name, lane)
    }

    /// Sets a field to one value for each lane.
    pub fn set_for_each_lane(&mut self, name: &str, values: impl IntoIterator<Item = Value>) {
        match self.lanes {
            1 => values.into_iter().take(1).for_each(|value| self.set(name, value)),
            _ => self.fields.set_per_lane(name, values.into_iter().collect()),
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
        if lanes == 1 {
            self.fields.note_folding();
        }
        self.fields.change_lanes(lanes > 1, |old| {
            let run = |run: &[Value]| Value::List(run.into());
            match lanes {
                1 => run(old),
                _ if lanes < old.len() => old.chunks(old.len().div_ceil(lanes)).map(run).collect(),
                _ => old.iter().cycle().take(lanes).cloned().collect(),
            }
        });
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
        let (lanes, outer, whole) = (self.lanes, self.lane, self.fields.clone());
        let of_each = (0..lanes).map(|lane| {
            (self.fields, self.lanes, self.lane) = (whole.on_lane(lane), 1, Some((lane, lanes)));
            work(self).map(|()| std::mem::take(&mut self.fields))
        });
        let of_each = of_each.collect::<Result<Vec<_>, _>>();
        (self.fields, self.lanes, self.lane) = (whole, lanes, outer);
        of_each.map(|of_each| self.fields = Fields::gather(of_each))
    }
}
