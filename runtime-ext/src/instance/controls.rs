//! `when`, `bypass`, `lanes` and `set`.

use crate::data::{Frame, Param, Reject};
use crate::expr::{Assignments, Binding, Expr, PerFrame};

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

    pub fn need_frames(&self) -> bool {
        self.when.is_some() || self.lanes.is_some() || self.set.is_some()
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
    set: Option<Assignments>,
}

impl LiveControls {
    pub fn new(Controls { when, bypass, lanes, set }: &Controls) -> Self {
        Self {
            when: when.as_ref().map(PerFrame::new),
            bypass: bypass.as_ref().map(PerFrame::new),
            lanes: lanes.as_ref().map(PerFrame::new),
            set: set.as_ref().map(Assignments::new),
        }
    }

    #[inline(always)]
    pub fn admits(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        self.when.as_ref().map_or(Ok(true), |when| when.get(frame, items))
    }

    #[inline(always)]
    pub fn bypasses(&self, frame: &Frame, items: usize) -> Result<bool, Reject> {
        self.bypass.as_ref().map_or(Ok(false), |bypass| bypass.get(frame, items))
    }

    #[inline(always)]
    pub fn lanes(&self, frame: &Frame, items: usize) -> Result<usize, Reject> {
        self.lanes.as_ref().map_or(Ok(1), |lanes| lanes.get(frame, items))
    }

    #[inline(always)]
    pub fn set_fields(&self, frame: &mut Frame, items: usize) -> Result<(), Reject> {
        self.set.as_ref().map_or(Ok(()), |set| set.apply(frame, items))
    }
}
