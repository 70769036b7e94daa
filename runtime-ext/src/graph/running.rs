//! A graph while it runs.

use std::time::{Duration, Instant};

use super::doors::Rounds;
use super::nodes::{Carries, Graph, attach};
use crate::adapter::{Assembly, Started, replace_a_thread};
use crate::block::Body;
use crate::data::{Error, Stopper, add_new, hearing_warnings, warn_once};
use crate::instance::{Monitor, Report};

/// A graph that has started. Dropping it stops the sources without waiting.
pub struct Running {
    started: Started,
    pub(super) stopper: Stopper,
    pub(super) monitors: Vec<Monitor>,
    pub(super) rounds: Rounds,
    wires: Vec<(Monitor, Monitor)>,
    /// The blocks that work on a plain stream, and so are never between two frames.
    on_streams: Vec<String>,
    /// FutureSDR's own blocks.
    foreign: Vec<String>,
    /// Those that were known at the start.
    warnings: Vec<String>,
    pub(super) ended: Option<Result<(), Error>>,
    /// When it was first told that the time to drain is over.
    hurried: Option<Instant>,
}

impl Graph {
    /// Starts every block.
    pub fn start(self) -> Result<Running, Error> {
        self.start_with(Stopper::default())
    }

    /// Starts every block, to be stopped by `stopper`.
    pub fn start_with(self, stopper: Stopper) -> Result<Running, Error> {
        self.start_checked(stopper, true)
    }

    /// Without `is_new`, it leaves out the slow search for mistakes, as the same graph has run before.
    #[doc(hidden)]
    pub fn start_checked(self, stopper: Stopper, is_new: bool) -> Result<Running, Error> {
        if self.entry().is_some() || self.output.is_some() {
            return Err(Error::new("the graph has an open `in` or `out`, so it cannot run alone")
                .help("put a source before it and a sink after it"));
        }
        let (monitors, wires) = (self.monitors(), self.wires());
        let on_streams = self
            .check_framing()?
            .into_iter()
            .zip(&self.nodes)
            .filter(|(carries, _)| *carries == Carries::Stream);
        let on_streams = on_streams.map(|(_, node)| node.name().to_owned()).collect();
        let foreign = self.nodes.iter().filter(|node| matches!(node.block.body, Body::Foreign(_)));
        let foreign = foreign.map(|node| node.name().to_owned()).collect();
        let mut warnings = if is_new { self.warnings_or_refusal()? } else { Vec::new() };
        warnings.iter().for_each(|warning| warn_once(warning));
        let rounds = Rounds::of(&self);
        let (units, of_opening) = hearing_warnings(|| self.into_units(&stopper));
        add_new(&mut warnings, of_opening);
        let started = Assembly::start(units?)?;
        Ok(Running {
            started,
            stopper,
            rounds,
            monitors,
            wires,
            on_streams,
            foreign,
            warnings,
            ended: None,
            hurried: None,
        })
    }

    /// Runs until every source has ended and all has drained.
    pub fn run(self) -> Result<Report, Error> {
        self.start()?.wait()
    }
}

impl Running {
    /// Ends the sources. [`wait`](Self::wait) then returns once all has drained.
    pub fn stop(&self) {
        self.stopper.stop();
        self.rounds.close();
    }

    /// Ends it within a second, as [`Stopper::interrupt`] does.
    pub fn interrupt(&self) {
        self.stopper.interrupt();
        self.rounds.close();
    }

    /// Puts `block`, from [`Definition::block`](crate::Definition::block), in the place of the one of
    /// the same name, between two frames. No frame is lost, and the counters run on. On a plain
    /// stream, a [live](crate::StreamStage::LIVE) block can be given other parameters in the same way.
    pub fn swap(&self, block: Graph) -> Result<(), Error> {
        let block = block
            .into_single()
            .ok_or_else(|| Error::usage("only a single block can be swapped in"))?;
        let (name, new) = (block.monitor.name(), block.signature);
        let place = self.monitors.iter().find(|monitor| monitor.name() == name);
        let place = place.ok_or_else(|| {
            Error::usage(format!("there is no block `{name}`"))
                .suggest(name, self.monitors.iter().map(Monitor::name))
        })?;
        let old = place.signature;
        let is_on_stream = self.on_streams.iter().any(|other| other == name);
        let (was, is) = (&place.origin, &block.monitor.origin);
        let is_same_kind = was.type_name == is.type_name
            && (was.sample_rate, was.effects.rate_factor)
                == (is.sample_rate, is.effects.rate_factor)
            && was.controls.disabling().is_some() == is.controls.disabling().is_some();
        if is_on_stream && old.is_live && !is_same_kind {
            return Err(Error::usage(format!(
                "`{name}` works on a plain stream, so its type, its rate and its `bypass` cannot change while it runs"
            )));
        }
        let is_foreign = matches!(block.body, Body::Foreign(_))
            || self.foreign.iter().any(|other| other == name);
        if is_foreign
            || if is_on_stream { !old.is_live } else { !old.keeps_frames() || !new.keeps_frames() }
        {
            return Err(Error::usage(format!(
                "`{name}` does not work frame by frame, so it cannot be swapped while it runs"
            )));
        }
        // The counters and the probes of the old chain would be left behind.
        if !was.chains.is_empty() || !is.chains.is_empty() {
            return Err(Error::usage(format!(
                "`{name}` runs a chain, so it cannot be swapped while it runs"
            )));
        }
        if (old.input, old.output) != (new.input, new.output) {
            return Err(Error::usage(format!(
                "a block from {new} does not fit in the place of `{name}` ({old})"
            )));
        }
        place.successor.offer(block.body, block.manner);
        Ok(())
    }

    /// As [`Graph::tap`], from the block's next frame on.
    pub fn tap(&self, block: &str, sink: Graph) -> Result<(), Error> {
        attach(&self.monitors, block, sink, true)
    }

    /// The counters as they stand.
    pub fn report(&self) -> Report {
        let mut warnings = self.warnings.clone();
        add_new(&mut warnings, self.monitors.iter().flat_map(Monitor::warnings));
        let declared = self.monitors.iter().filter_map(|monitor| monitor.origin.fields.as_ref());
        let blocks: Vec<_> = self.monitors.iter().map(Monitor::report).collect();
        add_new(
            &mut warnings,
            blocks.iter().filter_map(|block| block.lasting_misfit().map(String::from)),
        );
        let is_cut_short = self.rounds.backlog.is_cut_short();
        warnings.extend(
            is_cut_short.then(|| {
                "the run was interrupted, and what was still under way was dropped".into()
            }),
        );
        Report {
            blocks,
            is_cut_short,
            declared_events: declared.flat_map(|fields| fields.counts.clone()).collect(),
            warnings,
        }
    }

    /// The wire that holds the graph up at this moment, as `from > to`: the last that is full.
    pub fn full_wire(&self) -> Option<String> {
        let full = |(from, to): &&(Monitor, Monitor)| from.status().blocked && !to.status().blocked;
        let (from, to) = self.wires.iter().rev().find(full)?;
        Some(format!("{} > {}", from.name(), to.name()))
    }

    /// Waits at most `patience`, and says whether the graph has ended.
    pub fn wait_for(&mut self, patience: Duration) -> bool {
        const GLANCE: Duration = Duration::from_millis(50);
        let (began, mut left) = (Instant::now(), Some(patience));
        while let Some(wait) = left.filter(|_| self.ended.is_none()) {
            self.ended = self.started.wait(wait.min(GLANCE));
            if self.ended.is_none() && self.stopper.is_overdue() {
                self.hurry();
            }
            left = patience.checked_sub(began.elapsed());
        }
        self.ended.is_some()
    }

    /// Wakes every block to end. One that stays in its own code is left behind with its thread.
    fn hurry(&mut self) {
        const PATIENCE: Duration = Duration::from_millis(250);
        self.rounds.backlog.wake_all();
        if self.hurried.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            self.rounds.backlog.cut_short();
            self.ended = Some(Ok(()));
            replace_a_thread();
        }
    }

    /// Waits for the end. If nothing moves for ten seconds while a wire is full, it warns of that;
    /// and at the end of each block that the user set or swapped and that worked on nothing.
    pub fn wait(self) -> Result<Report, Error> {
        self.wait_for_batch().map(Report::warning_of_unused_blocks)
    }

    /// The same for one of many runs, whose caller judges [unused](crate::BlockReport::unused)
    /// blocks over all of them.
    pub fn wait_for_batch(mut self) -> Result<Report, Error> {
        const PATIENCE: Duration = Duration::from_secs(10);
        let (mut earlier, mut warned) = (None, false);
        while !self.wait_for(PATIENCE) {
            let moved: u64 = self.report().blocks.iter().map(|block| block.items_in).sum();
            let stalled = self.full_wire().filter(|_| earlier.replace(moved) == Some(moved));
            if let (Some(wire), false) = (&stalled, warned) {
                tracing::warn!("stalled: the wire `{wire}` is full and its reader takes nothing");
            }
            warned = stalled.is_some();
        }
        self.conclude()
    }

    /// Once it has ended.
    pub(super) fn conclude(&self) -> Result<Report, Error> {
        let close = || self.monitors.iter().map(|monitor| monitor.taps.close()).collect::<Vec<_>>();
        let (closings, of_closing) = hearing_warnings(close);
        let report = |()| {
            let mut report = self.report();
            add_new(&mut report.warnings, of_closing);
            report.warnings.iter().for_each(|warning| warn_once(warning));
            report
        };
        match self
            .monitors
            .iter()
            .find_map(Monitor::failure)
            .or(closings.into_iter().find_map(Result::err))
        {
            Some(failure) => Err(failure),
            None => self.ended.clone().unwrap_or(Ok(())).map(report),
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if self.ended.is_none() {
            self.stop();
        }
    }
}
