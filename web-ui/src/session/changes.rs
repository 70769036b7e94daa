//! Putting a changed definition or source in force.

use std::mem::discriminant;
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
        if !self.plan_is(|earlier| plan.setup.runs_like(&earlier.setup))
            && (is_recording
                || !self
                    .running
                    .as_ref()
                    .zip(changed.filter(|block| *block != SOURCE))
                    .is_some_and(swap))
        {
            // What the user has started, or has just switched on, may go on transmitting.
            let may_transmit = self.plan_is(|earlier| {
                self.running.is_some() && earlier.outline.transmits || changed == Some(SOURCE)
            });
            let should_run = self.running.is_some()
                || self.failure.is_some()
                || self.plan.is_none()
                || is_recording
                || plan.phy.is_none();
            self.drain();
            (self.report, self.held) = (Report::default(), None);
            let is_same_signal = self.plan_is(|earlier| {
                plan.outline.description == earlier.outline.description
                    && discriminant(&plan.setup.source) == discriminant(&earlier.setup.source)
            });
            if is_recording || !is_same_signal {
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
        let earlier = self.plan.replace(plan).map(|earlier| earlier.setup);
        self.fallback = earlier
            .filter(|earlier| !notes::do_the_same(&earlier.text, &self.setup.text))
            .map(|earlier| (earlier, Instant::now()));
        Ok(())
    }

    /// Ends all that belongs to the open document, and takes up what `next` has of its own.
    fn turn_to(&mut self, next: &Setup) {
        self.drain();
        (self.plan, self.fallback, self.report) = (None, None, Report::default());
        (self.failure, self.held, self.source_fault) = (None, None, None);
        lock(&self.workshop.log).start_afresh();
        lock(&self.workshop.traffic).restart_counts();
        self.pinned = notes::saved_pins(&next.text);
        self.typed = self.drafts.read(&next.document.id).ok().and_then(|draft| draft.typed);
    }

    /// Takes a setup on; as text alone if it cannot run and `may_be_unsound`, which another
    /// document always may.
    pub(super) fn take_on(
        &mut self,
        setup: Setup,
        changed: Option<&str>,
        may_be_unsound: bool,
    ) -> Result<(), Error> {
        let changed = changed.filter(|changed| self.problem.is_none() || *changed == SOURCE);
        // Built first, so that a radio which both documents use stays open.
        let built = self.workshop.build(&setup);
        let is_other = setup.document.id != self.setup.document.id;
        if is_other {
            self.turn_to(&setup);
        }
        match built.and_then(|built| self.adopt(built, changed)) {
            Err(error) if may_be_unsound || is_other => {
                (self.setup, self.problem, self.revision) = (setup, Some(error), self.revision + 1);
                Ok(())
            }
            outcome => outcome,
        }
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
        let Some(plan) = &mut self.plan else {
            // The source may be why it cannot run.
            return self.change(Setup { source, ..self.setup.clone() }, None, true);
        };
        let is_only_noise = match (&source, &self.setup.source) {
            (Source::Simulation(new), Source::Simulation(old)) => {
                *new == Simulation { snr_db: new.snr_db, ..old.clone() }
            }
            _ => false,
        };
        if let (Source::Radio(new), Source::Radio(old), Some(station)) =
            (&source, &plan.setup.source, &plan.station)
            && let Some(gain) = new.gain.filter(|_| *new == Radio { gain: new.gain, ..old.clone() })
        {
            station.radio.set_gain(false, gain)?;
            plan.setup.source = source.clone();
        }
        let is_new_kind = discriminant(&source) != discriminant(&self.setup.source);
        let unsound = self.problem.clone().map(|problem| (self.setup.clone(), problem));
        let mut channel =
            plan.outline.blocks.iter().filter(|block| block.name.starts_with("channel."));
        let noise = channel
            .find(|block| is_only_noise && block.role == "noise")
            .map(|block| block.name.clone());
        let fed = Setup { source, ..plan.setup.clone() };
        self.change(fed, Some(noise.as_deref().unwrap_or(SOURCE)), false)?;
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
            let definition = self.workshop.load(&setup).ok();
            let text = edit::apply(&setup.text, definition.as_ref(), change, in_place)?;
            Ok(Setup { text, ..setup })
        };
        let edits = match change {
            Edit::Batch { edits } => edits,
            _ => std::slice::from_ref(change),
        };
        let size = |edit: &Edit| {
            if let Edit::Paste { blocks, .. } = edit { blocks.len().max(1) } else { 1 }
        };
        if edits.iter().map(size).sum::<usize>() > MOST_EDITS {
            return Err(Error::usage(format!("one step may make at most {MOST_EDITS} changes")));
        }
        edits.iter().try_fold(setup, single)
    }

    pub fn edit(&mut self, change: &Edit) -> Result<(), Error> {
        let edited = |in_place| self.edited(self.setup.clone(), change, in_place);
        let (setup, is_unsound) = (edited(true)?, self.problem.is_some());
        match change {
            Edit::Swap { block, .. }
            | Edit::BlockParam { block, .. }
            | Edit::BlockParams { block, .. }
                if block.starts_with("channel.") && self.plan_is(|plan| plan.channel.is_some()) =>
            {
                Err(Error::usage("the simulated channel is set with the source"))
            }
            Edit::Swap { block, .. } if !is_unsound => {
                let otherwise = edited(false)?;
                self.change(setup, Some(block), false)
                    .or_else(|_| self.change(otherwise, Some(block), false))
            }
            Edit::BlockParam { block, .. } | Edit::BlockParams { block, .. } => {
                self.change(setup, Some(block), is_unsound)
            }
            Edit::Param { .. } if is_unsound => self.change(setup, None, true),
            Edit::Param { name, .. } => {
                let earlier = self.plan()?;
                let names = earlier.outline.params.iter().map(|param| param.name());
                if names.clone().all(|known| known != name) {
                    let unknown = Error::usage(format!("there is no parameter `{name}`"));
                    return Err(unknown.suggest(name, names));
                }
                let built =
                    earlier.phy.is_none().then(|| self.workshop.build(&setup).ok()).flatten();
                let sole = built.and_then(|(plan, _)| plan.sole_change_from(earlier));
                self.change(setup, sole.as_deref(), false)
            }
            Edit::Rename { block, name } => {
                self.workshop.load(&setup)?;
                self.change(setup, None, is_unsound)?;
                let part = block.rsplit_once('.').map_or("", |(part, _)| part);
                let pins = self.pinned.iter_mut().flatten().filter(|pin| *pin == block);
                pins.for_each(|pin| *pin = edit::path_in(part, name));
                Ok(())
            }
            Edit::Group { .. } | Edit::Ungroup { .. } => {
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
