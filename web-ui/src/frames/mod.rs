//! The list of frames: each detection once, with one number, whether or not it came through.

mod air;
mod spotlight;
mod watcher;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::SystemTime;

use phyflow_flowgraphs::Phy;
use phyflow_runtime::{Error, Frame, Value};

pub use self::air::Air;
use self::spotlight::Spotlight;
pub use self::watcher::{Landmarks, is_in_receiver, watch};
use crate::build::{Plan, Tuned};
use crate::model::{Dropped, Received, Simulation, Source};
use crate::playback::Playback;
use crate::traffic::Typed;

pub const KEPT_FRAMES: usize = 10_000;
const KEPT_OCTETS: usize = 4096;
const CAPTURED_OCTETS: usize = 1 << 16;
/// Bounds the PSDUs of all kept frames together.
const ALL_KEPT_OCTETS: usize = 1 << 24;

/// A listed frame, and what it takes to capture it or to run it again.
pub struct Kept {
    pub shown: Received,
    /// Without its vectors.
    pub frame: Frame,
    pub psdu: Vec<u8>,
    /// The channel that it met, if that was simulated.
    pub conditions: Option<Arc<Simulation>>,
    /// Where it begins in the [`Air`], if it came from a radio.
    pub on_air: Option<i64>,
}

/// What became of a detection.
pub struct Fate<'a> {
    pub frame: &'a Frame,
    /// None if it did not come out of the receiver.
    pub psdu: Option<&'a [u8]>,
    pub dropped: Option<Dropped>,
    pub typed: Option<Typed>,
}

enum Feed {
    Simulation,
    Recording(Box<Tuned>),
    Radio,
}

/// The graph whose frames are being listed.
struct Run {
    phy: Phy,
    feed: Feed,
    reported: Vec<String>,
    /// The number of its first simulated burst, and the frames in each.
    first: u64,
    aggregate: u64,
    /// How many of those bursts the receiver is known to have searched.
    searched: u64,
}

#[derive(Default)]
pub struct FrameLog {
    /// Rises whenever the list starts afresh.
    pub listing: u64,
    pub kept: VecDeque<Kept>,
    kept_octets: usize,
    /// The frames that came out and have made room for newer ones.
    pub forgotten: u64,
    latest: u64,
    run: Option<Run>,
    /// The number of the detection at each sample of a stream.
    numbers: BTreeMap<i64, u64>,
    detections: u64,
    /// Each row's frame, sample and subframe, and whether it came out.
    listed: BTreeSet<(u64, Option<i64>, Option<u64>, bool)>,
    /// Simulated bursts in which something was detected.
    noticed: BTreeSet<u64>,
    /// Each simulated channel, with the number of the first frame that met it.
    conditions: VecDeque<(u64, Arc<Simulation>)>,
    spotlight: Spotlight,
    pub air: Air,
    /// Set while the frames are those of a recording.
    pub playback: Option<Playback>,
}

fn without_vectors(frame: &Frame) -> Frame {
    let light =
        frame.fields().filter(|(_, value)| !matches!(value, Value::Reals(_) | Value::Samples(_)));
    light.fold(Frame::new(frame.id()), |light, (name, value)| light.with(name, value.clone()))
}

impl FrameLog {
    /// Empties the list, for frames that have nothing to do with the earlier ones.
    pub fn start_afresh(&mut self) {
        let conditions = std::mem::take(&mut self.conditions);
        *self =
            Self { listing: self.listing + 1, latest: self.latest, conditions, ..Self::default() };
    }

    /// Lists the frames of `plan` from now on. The first that it sends has the number `first`.
    pub fn begin_run(&mut self, plan: &Plan, first: u64) -> Result<(), Error> {
        let playback = plan.tuned.as_ref().map(Playback::of);
        // The listed frames are not in a file that was recorded again.
        if self
            .playback
            .as_ref()
            .zip(playback.as_ref())
            .is_some_and(|(old, new)| old.stamp != new.stamp)
        {
            self.start_afresh();
        }
        self.playback = playback;
        let feed = match (&plan.tuned, &plan.setup.source) {
            (Some(tuned), _) => Feed::Recording(Box::new(tuned.clone())),
            (_, Source::Simulation(_)) => Feed::Simulation,
            _ => Feed::Radio,
        };
        // A recording that is played again gives the same frames at the same samples.
        if matches!(feed, Feed::Radio) {
            self.numbers.clear();
            self.air.begin_run();
        }
        self.spotlight = Spotlight::default();
        self.noticed.clear();
        self.run = None;
        if let Some(phy) = plan.phy.clone() {
            let own =
                ["sample", "timestamp", "span", "snr_db", "cfo_hz", "evm_db"].map(String::from);
            let reported = own.into_iter().chain(phy.reported_fields()?).collect();
            let aggregate = frames_per_burst(&phy)?;
            self.run = Some(Run { phy, feed, reported, first, aggregate, searched: 0 });
        }
        Ok(())
    }

    /// Notes that the frames from number `first` on meet this channel.
    pub fn set_conditions(&mut self, first: u64, simulation: &Simulation) {
        const MOST_KEPT: usize = 256;
        if self.conditions.back().is_none_or(|(_, latest)| **latest != *simulation) {
            self.conditions.drain(..self.conditions.len().saturating_sub(MOST_KEPT));
            self.conditions.push_back((first, Arc::new(simulation.clone())));
        }
    }

    fn is_simulated(&self) -> bool {
        self.run.as_ref().is_some_and(|run| matches!(run.feed, Feed::Simulation))
    }

    /// The number by which the panel knows a frame on a wire of the receiver. A simulated frame has
    /// that of its burst; others are numbered as they are detected.
    fn number_of(&mut self, frame: &Frame) -> Option<u64> {
        if self.is_simulated() {
            let burst = frame.get("burst").unwrap_or(frame.id());
            self.noticed.insert(burst);
            trim(&mut self.noticed);
            return Some(burst);
        }
        let Some(sample) = frame.get::<i64>("sample") else { return Some(frame.id()) };
        let number = *self.numbers.entry(sample).or_insert_with(|| {
            self.detections += 1;
            self.detections
        });
        if matches!(self.run.as_ref()?.feed, Feed::Radio) && self.numbers.len() > KEPT_FRAMES {
            self.numbers.pop_first();
        }
        Some(number)
    }

    /// The number that a probe on `block` shows for a frame, and whether all probes show this frame.
    /// None if the list does not number the frames there.
    pub fn spot(&mut self, block: &str, frame: &Frame) -> Option<(u64, bool)> {
        let number = match self.is_simulated() {
            true => frame.get("burst").unwrap_or(frame.id()),
            false if is_in_receiver(block) && frame.field("sample").is_some() => {
                self.number_of(frame)?
            }
            false => return None,
        };
        Some((number, self.spotlight.picks(number)))
    }

    /// Lists as undetected those of the run's first `bursts` in which nothing was found.
    pub fn note_searched(
        &mut self,
        bursts: u64,
        detector: &str,
        typed: impl Fn(u64) -> Option<Typed>,
    ) {
        let is_simulated = self.is_simulated();
        let Some(run) = self.run.as_mut().filter(|_| is_simulated) else { return };
        let (first, aggregate, earlier) = (run.first, run.aggregate, run.searched);
        run.searched = bursts.max(earlier);
        for burst in (earlier..bursts).map(|index| first + index * aggregate) {
            if !self.noticed.contains(&burst) {
                let dropped = Some(Dropped::new(detector, "not_detected"));
                let typed = typed(burst);
                self.list(Fate { frame: &Frame::new(burst), psdu: None, dropped, typed });
            }
        }
    }

    pub fn list(&mut self, Fate { frame, psdu, dropped, typed }: Fate) {
        let Some(number) = self.number_of(frame) else { return };
        let Some(run) = &self.run else { return };
        let (sample, subframe) = (frame.get::<i64>("sample"), frame.get("subframe"));
        if !self.listed.insert((number, sample, subframe, psdu.is_some())) {
            return;
        }
        let (mut frame, span) = (without_vectors(frame), frame.get::<u64>("span"));
        let mut time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let (mut seconds, mut conditions, mut on_air) = (None, None, None);
        match &run.feed {
            Feed::Recording(tuned) => {
                let position = tuned.position_of(sample.unwrap_or(0));
                frame.set("sample", position);
                span.into_iter().for_each(|span| frame.set("span", tuned.length_of(span)));
                let from_start = position as f64 / tuned.rate;
                let told = tuned.file.time_at(position, tuned.rate);
                (seconds, time) =
                    (Some(from_start), told.map_or(from_start, |time| time.as_secs_f64()));
            }
            Feed::Simulation => {
                let met = self.conditions.iter().rfind(|(first, _)| *first <= number);
                conditions = met.map(|(_, conditions)| conditions.clone());
                trim(&mut self.listed);
            }
            Feed::Radio => {
                on_air = sample.map(|sample| self.air.keep(sample, span, dropped.is_some()));
                trim(&mut self.listed);
            }
        }
        let (came_out, psdu) = (psdu.is_some(), psdu.unwrap_or_default());
        let field = |name: &String| Some((name.clone(), serde_json::json!(frame.field(name)?)));
        self.latest += 1;
        let shown = Received {
            number: self.latest,
            listing: self.listing,
            frame: number,
            subframe,
            time,
            seconds,
            psdu: hex::encode(&psdu[..psdu.len().min(KEPT_OCTETS)]),
            length: psdu.len(),
            came_out,
            fcs_ok: dropped.is_none(),
            dropped,
            typed: typed.is_some(),
            ticket: typed.and_then(|typed| typed.ticket),
            // Before its header is read, a frame would be given the mode of the settings.
            mode: run.phy.mode_name(&frame).filter(|_| came_out || span.is_some()),
            fields: run.reported.iter().filter_map(field).collect(),
        };
        let psdu = psdu[..psdu.len().min(CAPTURED_OCTETS)].to_vec();
        self.kept_octets += psdu.len();
        self.kept.push_back(Kept { shown, frame, psdu, conditions, on_air });
        while self.kept.len() > KEPT_FRAMES || self.kept_octets > ALL_KEPT_OCTETS {
            let Some(old) = self.kept.pop_front() else { break };
            self.kept_octets -= old.psdu.len();
            self.forgotten += u64::from(old.shown.came_out);
        }
    }

    pub fn is_of_a_recording(&self) -> bool {
        self.run.as_ref().is_some_and(|run| matches!(run.feed, Feed::Recording(_)))
    }

    /// The kept frames after the one with this `number`, oldest first.
    pub fn since(
        &self,
        number: u64,
    ) -> impl DoubleEndedIterator<Item = &Received> + ExactSizeIterator {
        let first = self.kept.partition_point(|kept| kept.shown.number <= number);
        self.kept.range(first..).map(|kept| &kept.shown)
    }

    pub fn find(&self, number: u64) -> Result<&Kept, Error> {
        let place = self.kept.binary_search_by_key(&number, |kept| kept.shown.number);
        place.map(|place| &self.kept[place]).map_err(|_| {
            Error::usage("this frame is no longer in the list").help("choose a newer one")
        })
    }
}

pub fn frames_per_burst(phy: &Phy) -> Result<u64, Error> {
    Ok(phy.definition().value::<u64>("aggregate", &Frame::default())?.unwrap_or(1).max(1))
}

/// Forgets the oldest entry of a set that an endless source fills.
fn trim<T: Ord>(set: &mut BTreeSet<T>) {
    if set.len() > KEPT_FRAMES {
        set.pop_first();
    }
}
