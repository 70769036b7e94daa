//! A node's receiver, which stays running, and what it makes of a stretch of samples.

use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use phyflow_runtime::{Driven, Error, Frame, Octets, Samples};

use super::antenna::{Antenna, Arrival};
use super::outcome::{Loss, Received};
use super::path::Paths;
use crate::Phy;
use crate::locking::lock;

/// The most samples of one lane that it is given at once.
const PIECE: i64 = 1 << 15;

/// A run of bursts that overlap each other, with the noise before and after it.
pub(super) struct Stretch {
    /// From the first burst's start to the latest end that is known.
    pub time: Range<f64>,
    /// The node has listened from this time on.
    pub since: f64,
    first: i64,
    /// The first sample that the receiver has not been given.
    pub next: i64,
}

impl Stretch {
    pub fn new(time: Range<f64>, since: f64, antenna: &Antenna) -> Self {
        let tuner = &antenna.tuner;
        let start = tuner.sample_at(time.start.max(since) - tuner.gap);
        // Blocks that work on runs of samples must not always meet a burst at the same place in one.
        let first = start - start.rem_euclid(67);
        Self { time, since, first, next: first }
    }
}

/// What a block has told of the frame that begins at `sample`: that it cut it out, or why it rejected it.
struct Event {
    sample: i64,
    rejection: Option<String>,
}

pub(super) struct Receiver {
    phy: Phy,
    graph: Driven<Samples, Octets>,
    /// Of the latest stretch, which begins at the sample `first`.
    events: Arc<Mutex<Vec<Event>>>,
    first: i64,
    keeps_bad: bool,
    /// The frames that it was the first to receive.
    pub firsts: u64,
}

fn note(events: &Mutex<Vec<Event>>, frame: &Frame, rejection: Option<&str>) {
    const MOST_KEPT: usize = 1024;
    let mut events = lock(events);
    if events.len() == MOST_KEPT {
        events.drain(..MOST_KEPT / 2);
    }
    let rejection = rejection.map(String::from);
    events.extend(frame.get("sample").map(|sample| Event { sample, rejection }));
}

impl Receiver {
    pub fn new(phy: &Phy, keeps_bad: bool) -> Result<Self, Error> {
        let settings = (phy.definition().settings().clone())
            .set_for_type("fcs_check", "keep_bad", keeps_bad)
            .set_for_type("gate", "keep", true);
        let (phy, events) =
            (Phy::new(phy.definition().with_settings(&settings)?)?, Arc::<Mutex<_>>::default());
        let told = events.clone();
        let graph =
            phy.receiver()?.witnessed_by(move |_, frame, reason| note(&told, frame, reason))?;
        Ok(Self { graph: graph.driven(false, true)?, phy, events, first: 0, keeps_bad, firsts: 0 })
    }

    /// Gives it the stretch's samples up to `end`. If that is the last, it gives up what it still waits for.
    pub fn feed(
        &mut self,
        (antenna, paths): (&mut Antenna, &mut Paths),
        stretch: &mut Stretch,
        (end, is_last): (i64, bool),
    ) -> Result<Vec<Received>, Error> {
        if stretch.next == stretch.first {
            lock(&self.events).clear();
            self.first = stretch.first;
        }
        let lanes = Frame::stretch(antenna.lanes);
        while stretch.next < end {
            let piece = stretch.next..end.min(stretch.next + PIECE);
            let samples = antenna.samples(paths, piece.clone(), &stretch.time, stretch.since)?;
            stretch.next = piece.end;
            self.graph.give(Some(&lanes), &samples)?;
        }
        if is_last {
            self.graph.flush()?;
        }
        Ok(self
            .graph
            .take()
            .into_iter()
            .filter_map(|(frame, psdu)| self.place(antenna, frame, psdu))
            .collect())
    }

    /// Gives a frame its time and its sender. None for a bad one that is not to be kept, and for one that the node has had.
    fn place(
        &mut self,
        antenna: &mut Antenna,
        mut frame: Frame,
        psdu: Vec<u8>,
    ) -> Option<Received> {
        let (undecoded, is_bad) =
            (frame.get::<String>("undecoded"), frame.get("fcs_ok") == Some(false));
        let is_sounding = undecoded.as_deref() == Some("ndp");
        if is_bad {
            note(&self.events, &frame, Some(undecoded.as_deref().unwrap_or("bad_fcs")));
        }
        if is_bad && !is_sounding && !self.keeps_bad {
            return None;
        }
        let onset = frame
            .get::<f64>("sample")
            .zip(frame.get::<f64>("timestamp"))
            .map_or(0.0, |(marked, began)| marked - began);
        let sample = self.first + frame.get("sample").unwrap_or(0i64);
        let (time, subframe) = (
            antenna.tuner.time_of(sample) - onset / antenna.tuner.sample_rate,
            frame.get("subframe").unwrap_or(0),
        );
        frame.set("sample", sample);
        frame.set("timestamp", time);
        frame.unset("burst");
        self.phy.mode_name(&frame).into_iter().for_each(|name| frame.set("mode_name", name));

        let near = antenna.near(&(time..time));
        let sources = antenna.arrivals.range_mut(near).filter(|arrival| {
            let fits = if is_sounding {
                arrival.burst.payloads.is_empty()
            } else {
                !is_bad && arrival.burst.holds(subframe, &psdu)
            };
            fits && (arrival.time.start - antenna.tuner.gap..arrival.time.end).contains(&time)
        });
        // Of two that began together, the one that has not been received yet.
        let rank = |arrival: &&mut Arrival| {
            (
                ((arrival.time.start - time).abs() / antenna.tuner.gap * 16.0) as u64,
                arrival.received.contains(&subframe),
            )
        };
        if let Some(arrival) = sources.min_by_key(rank) {
            // Two marks may lead to one frame, and cancellation meets the old frames again.
            if arrival.received.contains(&subframe) {
                return None;
            }
            arrival.received.push(subframe);
            frame.set("burst", arrival.burst.id);
            frame.set("sender", &*arrival.burst.sender);
            if let Some((_, is_received)) = arrival.burst.payloads.get(subframe) {
                self.firsts += u64::from(!is_received.swap(true, Ordering::Relaxed));
            }
        }
        Some(Received { frame, psdu })
    }

    /// How far it got with the burst of its latest stretch that lies on these samples.
    pub fn loss(&self, burst: Range<i64>, lead: i64) -> Loss {
        let (events, start) = (lock(&self.events), burst.start - self.first);
        // What is found in the later half is the burst's data, taken for a preamble.
        let within = start - lead..start + (burst.end - burst.start) / 2;
        let samples =
            events.iter().map(|event| event.sample).filter(|sample| within.contains(sample));
        let is_cut_out = |sample: &i64| {
            events.iter().any(|event| event.sample == *sample && event.rejection.is_none())
        };
        let is_at_start = |sample: &i64| (sample - start).abs() <= lead;
        let nearest = samples.min_by_key(|sample| {
            (!(is_at_start(sample) && is_cut_out(sample)), (sample - start).abs())
        });
        let Some(sample) = nearest else { return Loss::at("detection", None) };
        let rejection = events
            .iter()
            .filter(|event| event.sample == sample)
            .find_map(|event| event.rejection.clone());
        Loss::at(if is_cut_out(&sample) { "data" } else { "header" }, rejection)
    }
}
