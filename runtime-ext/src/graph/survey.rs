//! What each look-up came to in some trial runs, and whether that holds for every frame of their mode.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::nodes::Graph;
use crate::block::AnySink;
use crate::data::{Error, Frame, Kind, Slice, Stopper, Value, add_new};
use crate::expr::{Binding, Context, Expr};
use crate::instance::Monitor;

/// What a field or a look-up may change with, while the settings stay the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Changes {
    Never,
    /// Within each frame, and alike in all: from one subframe, or one reading of a header, to the next.
    InSteps,
    WithLength,
    WithEachFrame,
}

/// One parameter of a block, or one entry of its `set`.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Resolved {
    /// Such as `length`, or `set.n_sym`.
    pub name: String,
    /// None if no one value was found. If it `follows` any field, this holds for the first trial's length.
    pub value: Option<Value>,
    /// Whether the value is a list with one entry for each lane.
    pub is_by_lane: bool,
    /// The fields through which it may differ between frames.
    pub follows: Vec<String>,
    /// Whether it is worked out for each frame.
    pub is_look_up: bool,
}

/// Watches graphs of one definition, each of which is then sent frames of one length. The first gets
/// more of them than the others, which shows what differs between frames.
#[doc(hidden)]
#[derive(Default)]
pub struct Survey {
    trials: Vec<HashMap<String, Monitor>>,
    fields: HashMap<String, Changes>,
    outputs: HashMap<String, Arc<Output>>,
}

/// What a block has given in all the trials.
#[derive(Default)]
struct Output {
    has_frames: AtomicBool,
    has_items: AtomicBool,
}

struct OutputTap(Arc<Output>);

impl AnySink for OutputTap {
    fn knows_lanes(&self) -> bool {
        true
    }

    fn waits(&self) -> bool {
        false
    }

    fn take_stopper(&mut self, _: Stopper) {}

    fn begin(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn run(&mut self, frame: Option<&Frame>, items: Slice) -> Result<(), Error> {
        self.0.has_frames.fetch_or(frame.is_some(), Ordering::Relaxed);
        self.0.has_items.fetch_or(items.len() > 0, Ordering::Relaxed);
        Ok(())
    }

    fn idle(&mut self) -> Result<(), Error> {
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// A frame that a look-up was worked out for.
struct Sighting {
    trial: usize,
    frame: Frame,
    items: usize,
}

impl Sighting {
    fn context(&self) -> Context<'_> {
        Context::new(&self.frame, self.items)
    }

    fn value_of(&self, expr: &Expr) -> Option<Value> {
        expr.evaluate(&self.context()).ok()
    }

    fn field(&self, name: &str) -> Option<Value> {
        self.value_of(&Expr::Field(name.into(), None))
    }
}

/// A header's fields are not declared as anything, so only their values tell.
fn seen_to_change(field: &str, sightings: &[Sighting]) -> Changes {
    let mut seen: BTreeMap<usize, BTreeMap<usize, Vec<_>>> = BTreeMap::new();
    for sighting in sightings {
        let values =
            seen.entry(sighting.frame.lane()).or_default().entry(sighting.trial).or_default();
        let value = sighting.field(field);
        if !values.contains(&value) {
            values.push(value);
        }
    }
    let of_lane = |trials: &BTreeMap<usize, Vec<_>>| {
        let are_alike = trials.values().all(|values| Some(values) == trials.values().next());
        match (trials.values().any(|values| values.len() > 1), are_alike) {
            (false, true) => Changes::Never,
            (false, false) => Changes::WithLength,
            (true, true) if trials.len() > 1 => Changes::InSteps,
            (true, _) => Changes::WithEachFrame,
        }
    };
    seen.values().map(of_lane).max().unwrap_or(Changes::Never)
}

/// The one value on each lane; none if a lane has had several.
fn values_by_lane<'a>(
    expr: &Expr,
    sightings: impl Iterator<Item = &'a Sighting>,
) -> Option<Vec<Value>> {
    let mut lanes = BTreeMap::new();
    for sighting in sightings {
        let value = sighting.value_of(expr)?;
        if *lanes.entry(sighting.frame.lane()).or_insert_with(|| value.clone()) != value {
            return None;
        }
    }
    Some(lanes.into_values().collect())
}

impl Survey {
    /// Adds a trial. The graph is yet to run.
    pub fn watch(&mut self, graph: &Graph) {
        let blocks = graph.monitors();
        let all = blocks.iter().flat_map(|block| block.origin.all_bindings());
        all.for_each(|binding| binding.sightings.keep_from_now_on());
        for block in &blocks {
            let output = self.outputs.entry(block.name().into()).or_default();
            block.taps.add(Box::new(OutputTap(output.clone())));
        }
        self.trials.push(blocks.into_iter().map(|block| (block.name().into(), block)).collect());
    }

    /// Whether the block has given frames, and none of them had an item.
    pub fn gave_only_empty_frames(&self, block: &str) -> bool {
        self.outputs.get(block).is_some_and(|output| {
            output.has_frames.load(Ordering::Relaxed) && !output.has_items.load(Ordering::Relaxed)
        })
    }

    /// Once all have run: marks the `measured` fields and those that are a length, and then each that a
    /// `set` works out from one of them. Those may be alike in a few frames by chance.
    pub fn conclude(&mut self, measured: impl IntoIterator<Item = String>) {
        let per_frame = measured.into_iter().chain(["id".into()]);
        self.fields.extend(per_frame.map(|name| (name, Changes::WithEachFrame)));
        let lengths = ["items", "length", "lengths", "span"];
        self.fields.extend(lengths.map(|name| (name.into(), Changes::WithLength)));
        let assignments = self.assignments();
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (field, expr, sightings) in &assignments {
                let (changes, _) = self.changes_of(expr, sightings);
                let known = self.fields.entry(field.clone()).or_insert(Changes::Never);
                has_grown |= changes > *known;
                *known = changes.max(*known);
            }
        }
    }

    /// Each field that a `set` has given a frame, and what it was worked out by.
    fn assignments(&self) -> Vec<(String, Expr, Arc<[Sighting]>)> {
        let mut all = Vec::new();
        for block in self.trials.iter().take(1).flat_map(HashMap::values) {
            let Some(set) = &block.origin.controls.set else { continue };
            let sightings: Arc<[_]> = self.sightings(block.name(), "set").into();
            let of_whole = || {
                let table = sightings.first()?.value_of(&set.expr)?;
                let entries = Expr::Constant(table).written_entries()?.into_iter();
                Some(entries.map(|(name, _)| (name, set.expr.clone())).collect())
            };
            for (name, expr) in set.expr.written_entries().or_else(of_whole).unwrap_or_default() {
                all.push((name.to_string(), expr, sightings.clone()));
            }
        }
        all
    }

    fn sightings(&self, block: &str, param: &str) -> Vec<Sighting> {
        let mut all = Vec::new();
        for (trial, blocks) in self.trials.iter().enumerate() {
            let mut bound =
                blocks.get(block).into_iter().flat_map(|block| block.origin.all_bindings());
            let binding = bound.find(|binding| binding.param.name() == param);
            let Some(kept) = binding.and_then(|binding| binding.sightings.all()) else {
                return Vec::new();
            };
            all.extend(kept.into_iter().map(|(frame, items)| Sighting { trial, frame, items }));
        }
        all
    }

    /// With the fields through which it does.
    fn changes_of(&self, expr: &Expr, sightings: &[Sighting]) -> (Changes, Vec<String>) {
        let (mut read, mut follows) = (Vec::new(), Vec::new());
        expr.add_names(&mut read);
        let of_field = |name: &String| {
            let marked = self.fields.get(name).copied().unwrap_or(Changes::Never);
            marked.max(seen_to_change(name, sightings))
        };
        let fields: HashMap<&str, _> = read.iter().map(|name| (&**name, of_field(name))).collect();
        let changes = |name: &str| fields.get(name).copied().unwrap_or(Changes::Never);
        for sighting in sightings {
            let may_change = |name: &str| changes(name) > Changes::Never;
            add_new(&mut follows, expr.influences(&sighting.context(), &may_change));
        }
        (follows.iter().map(|name| changes(name)).max().unwrap_or(Changes::Never), follows)
    }

    fn resolve(&self, name: String, expr: &Expr, sightings: &[Sighting]) -> Resolved {
        let (changes, mut follows) = self.changes_of(expr, sightings);
        let lanes = match (expr, changes) {
            (Expr::Constant(value), _) => Some(vec![value.clone()]),
            (_, Changes::Never | Changes::InSteps) => values_by_lane(expr, sightings.iter()),
            (_, Changes::WithLength) => {
                values_by_lane(expr, sightings.iter().filter(|sighting| sighting.trial == 0))
            }
            (_, Changes::WithEachFrame) => None,
        };
        let lanes = lanes.unwrap_or_default();
        let is_by_lane = lanes.iter().any(|value| *value != lanes[0]);
        let value =
            if is_by_lane { Some(Value::List(lanes.into())) } else { lanes.first().cloned() };
        match value {
            None if follows.is_empty() => expr.add_names(&mut follows),
            Some(_) if changes == Changes::InSteps => follows.clear(),
            _ => {}
        }
        let is_look_up = !matches!(expr, Expr::Constant(_));
        Resolved { name, value, is_by_lane, follows, is_look_up }
    }

    /// For each block of the graph's outline, the parameters that it is given, apart from its chains.
    /// Without a trial, only those that are no look-ups have values.
    pub fn settings_of(&self, graph: &Graph) -> Vec<Vec<Resolved>> {
        let of_binding = |block: &Monitor, Binding { param, expr, .. }: &Binding| {
            // A block need not ask for each of its parameters. The frames that it saw are the same.
            let others = block.origin.bindings.iter().map(|other| other.param.name());
            let others = others.filter(|_| block.signature.keeps_frames() && param.name() != "set");
            let name = param.name();
            let mut seen =
                [name].into_iter().chain(others).map(|of| self.sightings(block.name(), of));
            let sightings = seen.find(|seen| !seen.is_empty()).unwrap_or_default();
            let entry = |(field, expr)| self.resolve(format!("set.{field}"), &expr, &sightings);
            match expr.written_entries().filter(|_| name == "set") {
                Some(entries) => entries.into_iter().map(entry).collect(),
                None => vec![self.resolve(name.into(), expr, &sightings)],
            }
        };
        let of_block = |block: &Monitor| {
            block
                .origin
                .all_bindings()
                .filter(|binding| binding.param.kind != Kind::Chain)
                .filter(|binding| !block.origin.has_left_out(binding))
                .flat_map(|binding| of_binding(block, binding))
                .collect()
        };
        graph.monitors().iter().map(of_block).collect()
    }
}
