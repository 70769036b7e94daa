//! Putting a changed definition or source in force.

use std::time::Instant;

use phyflow_runtime::{Error, Graph, Report, Running};

use super::Session;
use crate::build::Plan;
use crate::model::{Edit, Radio, Setup, Simulation, Source};
use crate::{edit, lock, notes};

/// Stands for the changed block where the user has changed the source instead.
const SOURCE: &str = "";
const MOST_EDITS: usize = 500;

impl Session {
    /// Puts a checked setup in force. `changed` names its only new block, if it has just one.
    fn adopt(&mut self, (plan, graph): (Plan, Graph), changed: Option<&str>) -> Result<(), Error> {
        let swap = |(running, block): (&Running, &str)| {
            plan.block(block).and_then(|block| running.swap(block)).is_ok()
        };
        // A recording is played anew, to show what the change does to it.
        let is_recording = plan.tuned.is_some();
        let is_same_document = plan.setup.document.id == self.plan.setup.document.id;
        if !(is_same_document && plan.setup.runs_like(&self.plan.setup))
            && (is_recording
                || !self
                    .running
                    .as_ref()
                    .zip(changed.filter(|block| *block != SOURCE))
                    .is_some_and(swap))
        {
            // What the user has started, or has just switched on, may go on transmitting.
            let may_transmit = is_same_document
                && (self.running.is_some() && self.plan.outline.transmits
                    || changed == Some(SOURCE));
            let should_run = self.running.is_some()
                || self.failure.is_some()
                || is_recording
                || plan.phy.is_none();
            self.drain();
            (self.report, self.held) = (Report::default(), None);
            let [kind, earlier_kind] =
                [&plan, &self.plan].map(|plan| std::mem::discriminant(&plan.setup.source));
            let is_same_phy =
                is_same_document && plan.outline.description == self.plan.outline.description;
            if is_recording || !is_same_phy || kind != earlier_kind {
                lock(&self.workshop.log).start_afresh();
            }
            if should_run
                && !self.is_stopped
                && let Err(error) = self.launch_unless_held(&plan, graph, may_transmit)
            {
                self.failure = self.resume().err();
                return Err(error);
            }
        }
        (self.setup, self.problem, self.revision) = (plan.setup.clone(), None, self.revision + 1);
        self.note_conditions(&plan);
        let earlier = std::mem::replace(&mut self.plan, plan).setup;
        let is_new_text = !notes::do_the_same(&earlier.text, &self.setup.text);
        self.fallback =
            (is_new_text && earlier.name == self.setup.name).then(|| (earlier, Instant::now()));
        Ok(())
    }

    /// Takes a setup on; as text alone if it cannot run and `may_be_unsound`.
    pub(super) fn take_on(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_unsound: bool,
    ) -> Result<(), Error> {
        let changed = changed.filter(|changed| self.problem.is_none() || *changed == SOURCE);
        let document = self.setup.document.id.clone();
        match self.workshop.build(&setup).and_then(|built| self.adopt(built, changed)) {
            Err(error) if may_be_unsound => {
                (self.setup, self.problem, self.revision) = (setup, Some(error), self.revision + 1)
            }
            outcome => outcome?,
        }
        if self.setup.document.id != document {
            (self.pinned, self.source_fault) = (notes::saved_pins(&self.setup.text), None);
            self.typed =
                self.drafts.read(&self.setup.document.id).ok().and_then(|draft| draft.typed);
        }
        Ok(())
    }

    pub(super) fn change(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_unsound: bool,
    ) -> Result<(), Error> {
        let before = self.setup.clone();
        self.take_on(setup, changed, may_be_unsound)?;
        if before != self.setup {
            self.history.add(before);
        }
        Ok(())
    }

    /// Makes a change that is one step to undo with those before it of the same `gesture`.
    pub fn within(
        &mut self,
        gesture: Option<u64>,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.history.gesture = gesture;
        let outcome = change(self);
        self.history.gesture = None;
        outcome
    }

    /// Undoes, or with `forward` redoes.
    pub fn step(&mut self, forward: bool) -> Result<(), Error> {
        let setup = self.history.step(forward, &self.setup);
        let setup = setup.ok_or_else(|| Error::usage("there is no such step"))?;
        self.take_on(setup, None, true)
    }

    pub fn set_source(&mut self, source: Source) -> Result<(), Error> {
        let is_only_noise = match (&source, &self.setup.source) {
            (Source::Simulation(new), Source::Simulation(old)) => {
                *new == Simulation { snr_db: new.snr_db, ..old.clone() }
            }
            _ => false,
        };
        if let (Source::Radio(new), Source::Radio(old), Some(station)) =
            (&source, &self.plan.setup.source, &self.plan.station)
            && let Some(gain) = new.gain.filter(|_| *new == Radio { gain: new.gain, ..old.clone() })
        {
            station.radio.set_gain(false, gain)?;
            self.plan.setup.source = source.clone();
        }
        let is_new_kind =
            std::mem::discriminant(&source) != std::mem::discriminant(&self.setup.source);
        let unsound = self.problem.clone().map(|problem| (self.setup.clone(), problem));
        let mut channel =
            self.plan.outline.blocks.iter().filter(|block| block.name.starts_with("channel."));
        let noise = channel
            .find(|block| is_only_noise && block.role == "noise")
            .map(|block| block.name.clone());
        self.change(
            Setup { source, ..self.plan.setup.clone() },
            Some(noise.as_deref().unwrap_or(SOURCE)),
            false,
        )?;
        if let Some((setup, problem)) = unsound {
            (self.setup, self.problem) =
                (Setup { source: self.setup.source.clone(), ..setup }, Some(problem));
        }
        self.source_fault = None;
        if is_new_kind { self.resume() } else { Ok(()) }
    }

    pub(super) fn edited(
        &self,
        setup: Setup,
        change: &Edit,
        in_place: bool,
    ) -> Result<Setup, Error> {
        let single = |setup: Setup, change| {
            let parts = self.workshop.load(&setup).map(|definition| definition.sketch());
            let text = edit::apply(&setup.text, &parts.unwrap_or_default(), change, in_place)?;
            Ok(Setup { text, ..setup })
        };
        match change {
            Edit::Batch { edits } if edits.len() > MOST_EDITS => {
                Err(Error::usage(format!("one step may make at most {MOST_EDITS} changes")))
            }
            Edit::Batch { edits } => edits.iter().try_fold(setup, single),
            _ => single(setup, change),
        }
    }

    pub fn edit(&mut self, change: &Edit) -> Result<(), Error> {
        let edited = |in_place| self.edited(self.setup.clone(), change, in_place);
        let (setup, is_unsound) = (edited(true)?, self.problem.is_some());
        match change {
            Edit::Swap { block, .. } | Edit::BlockParam { block, .. }
                if block.starts_with("channel.") && self.plan.channel.is_some() =>
            {
                Err(Error::usage("the simulated channel is set with the source"))
            }
            Edit::Swap { block, .. } if !is_unsound => {
                let otherwise = edited(false)?;
                self.change(setup, Some(block), false)
                    .or_else(|_| self.change(otherwise, Some(block), false))
            }
            Edit::BlockParam { block, .. } => self.change(setup, Some(block), is_unsound),
            Edit::Param { name, .. }
                if !is_unsound
                    && self.plan.outline.params.iter().all(|param| param.name() != name) =>
            {
                Err(Error::usage(format!("there is no parameter `{name}`"))
                    .suggest(name, self.plan.outline.params.iter().map(|param| param.name())))
            }
            Edit::Param { .. } => {
                let built =
                    self.plan.phy.is_none().then(|| self.workshop.build(&setup).ok()).flatten();
                let sole = built.and_then(|(plan, _)| plan.sole_change_from(&self.plan));
                self.change(setup, sole.as_deref(), is_unsound)
            }
            Edit::Group { .. } => {
                self.workshop.load(&setup)?;
                self.change(setup, None, is_unsound)
            }
            Edit::Text { .. } => {
                self.change(setup, None, true)?;
                self.set_typed(None);
                Ok(())
            }
            _ => self.change(setup, None, true),
        }
    }
}
