//! `when`, `bypass`, `lanes` and `set`.

use std::sync::Arc;

use super::watch::Watch;
use crate::block::Body;
use crate::data::{Error, Frame, Param, Reject, Value};
use crate::expr::{Binding, Expr, Inputs, PerFrame};

/// The parameters that every block has, as long as frames stay frames in it.
#[derive(Clone, Default)]
pub(crate) struct Controls {
    pub when: Option<Binding>,
    pub bypass: Option<Binding>,
    pub lanes: Option<Binding>,
    pub set: Option<Binding>,
}

impl Controls {
    pub fn params() -> [Param; 4] {
        [
            Param::flag("when", "Frames for which this is false do not take this branch"),
            Param::flag("bypass", "Frames for which this is true pass unchanged"),
            Param::integer("lanes", "Cuts the frame into this many equal parts for this block alone, and runs it on each").range(1, 4096),
            Param::table("set", "Fields to set on each frame that leaves"),
        ]
    }

    pub fn all(&self) -> impl Iterator<Item = &Binding> {
        [&self.when, &self.bypass, &self.lanes, &self.set].into_iter().flatten()
    }

    /// The control that keeps every frame from the block's code, if one does.
    pub fn disabling(&self) -> Option<&Binding> {
        let is = |control: &&Binding, wanted: bool| matches!(&control.expr, Expr::Constant(value) if *value == wanted.into());
        self.bypass
            .iter()
            .find(|bypass| is(bypass, true))
            .or(self.when.iter().find(|when| is(when, false)))
    }

    pub fn slot(&mut self, name: &str) -> &mut Option<Binding> {
        match name {
            "when" => &mut self.when,
            "bypass" => &mut self.bypass,
            "lanes" => &mut self.lanes,
            _ => &mut self.set,
        }
    }
}

/// A block's [`Controls`] while it runs.
#[derive(Default)]
pub(crate) struct LiveControls {
    when: Option<PerFrame<bool>>,
    bypass: Option<PerFrame<bool>>,
    lanes: Option<PerFrame<usize>>,
    set: Option<(Binding, Inputs)>,
    /// What `set` gave last.
    fields: Vec<(Arc<str>, Value)>,
    pub watch: Watch,
    /// Whether its code is given all lanes of a frame at once.
    pub takes_all_lanes: bool,
    /// Builds its code again, for a further lane of a plain stream.
    pub twin: Option<Box<dyn Fn() -> Result<Body, Error> + Send>>,
}

impl LiveControls {
    pub fn watching(watch: Watch) -> Self {
        Self { watch, ..Self::default() }
    }

    pub fn new(Controls { when, bypass, lanes, set }: &Controls, watch: Watch) -> Self {
        Self {
            when: when.as_ref().map(PerFrame::new),
            bypass: bypass.as_ref().map(PerFrame::new),
            lanes: lanes.as_ref().map(PerFrame::new),
            set: set.as_ref().map(|set| (set.clone(), Inputs::of([&set.expr]))),
            watch,
            ..Self::default()
        }
    }

    pub fn need_frames(&self) -> bool {
        self.when.is_some() || self.lanes.is_some() || self.set.is_some()
    }

    pub fn may_bypass(&self) -> bool {
        self.bypass.is_some()
    }

    pub fn sets_fields(&self) -> bool {
        self.set.is_some()
    }

    pub fn admits(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        self.when.as_ref().map_or(Ok(true), |when| when.get(frame, items))
    }

    pub fn bypasses(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        self.bypass.as_ref().map_or(Ok(false), |bypass| bypass.get(frame, items))
    }

    pub fn lanes(&self, frame: &Frame, items: usize) -> Result<usize, Reject> {
        self.lanes.as_ref().map_or(Ok(1), |lanes| lanes.get(frame, items))
    }

    pub fn set_fields(&mut self, frame: &mut Frame, items: usize) -> Result<(), Reject> {
        let Some((set, inputs)) = &mut self.set else { return Ok(()) };
        let context = set.context(frame, items);
        if inputs.have_changed(&context) || self.fields.is_empty() {
            self.fields.clear();
            set.expr.evaluate_entries(&context, &mut self.fields).map_err(|fault| {
                self.fields.clear();
                fault.into_reject(&set.span)
            })?;
        }
        self.fields.iter().for_each(|(name, value)| frame.set(name, value.clone()));
        Ok(())
    }
}
