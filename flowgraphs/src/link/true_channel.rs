//! What a receiver's estimator would find without noise.
//!
//! The same frames are sent without noise, cut where the receiver cut them, and passed with the fields
//! that it found through its own blocks.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use phyflow_runtime::{
    BlockOutline, Complex32, Definition, Error, Frame, Graph, PortType, Samples, Sink, Slice,
    Stopper, Value,
};

use super::Link;
use super::rounds::Rounds;
use super::twin::Trial;
use super::wires::burst_of;
use crate::locking::lock;

/// The blocks of the channel, by role, that add something to the signal.
const ADDED: [&str; 6] = ["noise", "tone", "dc", "interferer", "impulses", "converter"];

pub(crate) fn framer_of(outline: &[BlockOutline]) -> Option<&BlockOutline> {
    outline.iter().rfind(|block| block.name.starts_with("rx.") && block.type_name == "framer")
}

/// How far a frame's `sample` lies before the framer's cut.
pub(crate) fn lead_of(framer: &BlockOutline) -> i64 {
    framer.values.get("lead").and_then(|lead| lead.to().ok()).unwrap_or(0)
}

/// A frame's field `channel`, with a row for each lane even where they are all alike.
pub(crate) fn channel_of(frame: &Frame) -> Option<Value> {
    Some(match frame.field("channel")? {
        same @ Value::Samples(_) if frame.lanes() > 1 => {
            std::iter::repeat_n(same.clone(), frame.lanes()).collect()
        }
        whole => whole.clone(),
    })
}

/// `block` and those that feed it, as long as each has one input.
fn upstream<'a>(
    outline: &'a [BlockOutline],
    block: &str,
) -> impl Iterator<Item = &'a BlockOutline> {
    let named = |name: &str| outline.iter().find(|other| other.name == name);
    std::iter::successors(named(block), move |block| match &block.from[..] {
        [only] => named(only),
        _ => None,
    })
}

/// The estimator that makes the payload's channel. Only a `trial` shows which of several that is.
pub(crate) fn estimator_of<'a, 't>(
    outline: &'a [BlockOutline],
    trial: impl FnOnce() -> Option<&'t Trial>,
) -> Option<&'a BlockOutline> {
    let is_estimator = |block: &&BlockOutline| {
        let mut sets = block.fields.iter().flat_map(|fields| &fields.sets);
        let estimates =
            block.role.ends_with("estimator") || sets.any(|field| field.name() == "channel");
        block.name.starts_with("rx.") && block.within.is_none() && estimates
    };
    let all: Vec<_> = outline.iter().filter(is_estimator).collect();
    let Some(Trial { wires, .. }) = (all.len() > 1).then(trial).flatten() else {
        return all.first().copied();
    };
    let seen =
        |name: &str| wires.of(name).last().map(|wire| (wire.length, wire.frame.field("channel")));
    let reached = || all.iter().copied().filter(|block| seen(&block.name).is_some());
    let has_worked =
        |block: &&BlockOutline| block.from.iter().all(|from| seen(from) != seen(&block.name));
    reached().rfind(has_worked).or_else(|| reached().next())
}

/// The blocks after a receiver's framer, up to an estimator.
#[derive(Clone)]
pub(crate) struct Front {
    before_framer: String,
    lead: i64,
    blocks: Vec<String>,
}

impl Front {
    pub fn estimator(&self) -> &str {
        self.blocks.last().map_or("", String::as_str)
    }

    /// None unless one line of blocks leads from the framer to `estimator`.
    pub fn of(outline: &[BlockOutline], estimator: &str) -> Option<Self> {
        let framer = framer_of(outline)?;
        let mut blocks: Vec<_> =
            upstream(outline, estimator).map(|block| block.name.clone()).collect();
        blocks.truncate(blocks.iter().position(|name| *name == framer.name)?);
        blocks.reverse();
        Some(Self { before_framer: framer.from.first()?.clone(), lead: lead_of(framer), blocks })
    }
}

/// What is on its way from the receiver's frames to their true channels, by burst.
#[derive(Default)]
struct Desk {
    found: HashMap<u64, Frame>,
    cuts: Vec<(Frame, Vec<Complex32>)>,
    channels: HashMap<u64, Value>,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Desk>>);

impl Shared {
    fn with<T>(&self, work: impl FnOnce(&mut Desk) -> T) -> T {
        work(&mut lock(&self.0))
    }
}

pub(crate) struct TrueChannel {
    air: Rounds,
    estimator: Rounds,
    desk: Shared,
}

/// It never waits, so its graph can serve round after round.
struct Taker<F>(F);

impl<F: FnMut(Option<&Frame>, &[Complex32]) + Send + 'static> Sink for Taker<F> {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        (self.0)(frame, samples);
        Ok(())
    }
}

/// The link's channel without all that adds to the signal.
fn quiet_channel(link: &Link) -> Result<Graph, Error> {
    let added = link.channel()?.graph(None)?.outline().into_iter();
    let quiet = added
        .filter(|block| ADDED.contains(&block.role.as_str()))
        .fold(link.clone(), |link, block| link.providing(&format!("{}.bypass", block.name), true));
    quiet.channel()?.graph(None)
}

/// `definition` with an `estimator` that errs only through noise, where there is one.
fn with_exact(definition: &Definition, estimator: &str) -> Result<Definition, Error> {
    let plain = definition.with_settings(&definition.settings().clone().without(estimator))?;
    let (own, settings) = (plain.block(estimator)?.outline(), plain.settings().clone());
    plain.with_settings(&match own.last() {
        Some(own) if own.job == "estimator" => {
            settings.provide(&format!("{estimator}.type"), "estimator_ls")
        }
        Some(own) if own.type_name == "mimo_estimator" => {
            settings.provide(&format!("{estimator}.smooth"), false)
        }
        _ => settings,
    })
}

impl TrueChannel {
    pub fn start(link: &Link, front: &Front, stopper: &Stopper) -> Result<Self, Error> {
        let (desk, definition) = (Shared::default(), link.phy().definition());
        let receiver = link.phy().receiver()?.outline();
        let mut blocks: Vec<_> = upstream(&receiver, &front.before_framer).collect();
        // A detector changes no sample, and one of the user's must not be called for frames that it is not meant to see.
        blocks.retain(|block| block.role != "detector" || block.type_name == "ideal_detector");
        blocks.retain(|block| {
            block
                .fields
                .iter()
                .flat_map(|fields| &fields.needs)
                .all(|field| field.name() != "sample")
        });
        let (shared, lead) = (desk.clone(), front.lead);
        let cut = move |burst: Option<&Frame>, samples: &[Complex32]| {
            let found =
                burst.and_then(|burst| shared.with(|desk| desk.found.remove(&burst_of(burst))));
            if let Some((frame, burst)) = found.zip(burst) {
                let start = frame.get("sample").unwrap_or(0) + lead;
                let places = start..start + frame.get("span").unwrap_or(0i64);
                let of_lane = |lane: &[Complex32]| {
                    let at = |place: i64| lane.get(usize::try_from(place).ok()?).copied();
                    places.clone().map(|place| at(place).unwrap_or_default()).collect::<Vec<_>>()
                };
                let cut = samples
                    .chunks((samples.len() / burst.lanes()).max(1))
                    .flat_map(of_lane)
                    .collect();
                shared.with(|desk| desk.cuts.push((frame, cut)));
            }
        };
        let air = Rounds::start(PortType::Octets, (stopper, false), |source| {
            let air = source.then(link.phy().transmitter()?)?.then(quiet_channel(link)?)?;
            let air = blocks
                .iter()
                .rev()
                .try_fold(air, |air, block| air.then(definition.block(&block.name)?))?;
            let limit = definition.settings().frame_limit();
            Ok(air
                .then(Graph::sink("sink", Taker(cut)))?
                .with_frame_limit(limit)
                .in_long_runs(true))
        })?;

        let exact = with_exact(definition, front.estimator())?;
        let shared = desk.clone();
        let keep = move |frame: Option<&Frame>, _: &[Complex32]| {
            let channel = frame.and_then(|frame| Some((burst_of(frame), channel_of(frame)?)));
            shared.with(|desk| desk.channels.extend(channel));
        };
        let estimator = Rounds::start(PortType::Samples, (stopper, false), |source| {
            let front = front
                .blocks
                .iter()
                .try_fold(source, |graph, name| graph.then(exact.block(name)?))?;
            Ok(front.then(Graph::sink("sink", Taker(keep)))?.in_long_runs(true))
        })?;
        Ok(Self { air, estimator, desk })
    }

    pub fn may_go_on(&self) -> bool {
        self.air.may_go_on() && self.estimator.may_go_on()
    }

    /// Takes on the channel of another link of the same PHY, if it can.
    pub fn renew(&self, link: &Link) -> Result<bool, Error> {
        Ok(self.air.renew(quiet_channel(link)?))
    }

    /// The field `channel` for each burst of which the framer has `found` a frame.
    pub fn of(
        &mut self,
        link: &Link,
        ids: &[u64],
        found: HashMap<u64, Frame>,
    ) -> Result<HashMap<u64, Value>, Error> {
        self.desk.with(|desk| desk.found = found);
        self.air.offer_payloads(link.judge()?, ids);
        self.air.end()?;
        for (mut frame, samples) in self.desk.with(|desk| std::mem::take(&mut desk.cuts)) {
            // The header's estimate has noise, and must not pass for the truth where the estimator is bypassed.
            frame.unset("channel");
            self.estimator.offer(&frame, Slice::Complex(&samples));
        }
        self.estimator.end()?;
        Ok(self.desk.with(|desk| std::mem::take(&mut desk.channels)))
    }
}
