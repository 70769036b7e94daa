//! What reaches a node: the bursts of the others, and their sum in its noise.
//!
//! The sum is worked out only for the samples that are asked for, and is the same each time.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use phyflow_blocks::overlap;
use phyflow_runtime::{Complex32, Definition, Driven, Error, Frame, Samples};

use super::burst::{Burst, Tuner, overlaps};
use super::channel;
use super::path::{Heard, Paths, Way};

/// Past bursts are kept up to so many samples, to be sensed or cancelled; and so many of its own.
const MOST_KEPT_SAMPLES: usize = 1 << 22;
const MOST_KEPT_SENDINGS: usize = 1 << 12;

pub(super) struct Arrival {
    pub burst: Arc<Burst>,
    pub time: Range<f64>,
    way: Way,
    /// It is worked out when it is needed, and dropped once the burst has passed.
    heard: Option<Heard>,
    /// Which of its frames this node has received.
    pub received: Vec<usize>,
    /// The node's own estimate of it, lane after lane, and the number of that one's first sample.
    pub cancelled: Option<(i64, Vec<Complex32>)>,
}

impl Arrival {
    /// With the tails of filters and echoes.
    fn reach(&self) -> Range<f64> {
        self.time.start - self.burst.tuner.gap..self.time.end + self.burst.tuner.gap
    }
}

pub(super) struct Antenna {
    pub tuner: Tuner,
    pub lanes: usize,
    /// As it is sensed: over the whole sample rate.
    pub noise_db: f64,
    realisation: u64,
    front_end: Driven<Samples, Samples>,
    /// By their starts.
    pub arrivals: VecDeque<Arrival>,
    /// When the node sends, and so hears nothing.
    sendings: VecDeque<Range<f64>>,
    /// Of any arrival with its tails, or sending.
    longest: f64,
    kept_samples: usize,
    /// The arrivals before this place have dropped what was heard of them.
    passed: usize,
    /// It no longer knows what was on the air before this.
    pub forgotten_until: f64,
}

/// Adds `gain` times `samples`, which begin at `start`, to `sums`, which begin at `first`. Both have their
/// lanes in a row.
fn add(
    (first, sums): (i64, &mut [Complex32]),
    (start, samples): (i64, &[Complex32]),
    gain: Complex32,
    lanes: usize,
) {
    let (count, length) = (sums.len() / lanes, samples.len() / lanes);
    let [own, theirs] = overlap(first, count, start, length);
    for (sums, samples) in sums.chunks_mut(count.max(1)).zip(samples.chunks(length.max(1))) {
        let pairs = sums[own.clone()].iter_mut().zip(&samples[theirs.clone()]);
        pairs.for_each(|(sum, sample)| *sum += sample * gain);
    }
}

impl Antenna {
    pub fn new(tuner: Tuner, channel: &Definition, realisation: u64) -> Result<Self, Error> {
        let (snr_db, bandwidth) =
            (channel::number(channel, "snr_db")?, channel::number(channel, "bandwidth")?);
        let gain_db = 20.0 * channel::number(channel, "gain")?.log10();
        Ok(Self {
            tuner,
            lanes: channel::number(channel, "antennas")? as usize,
            noise_db: match snr_db < 300.0 {
                true => 10.0 * (tuner.sample_rate / bandwidth).log10() - snr_db + gain_db,
                false => f64::NEG_INFINITY,
            },
            realisation,
            front_end: channel::of_receiver(channel)?.driven(true, false)?,
            arrivals: VecDeque::new(),
            sendings: VecDeque::new(),
            longest: 0.0,
            kept_samples: 0,
            passed: 0,
            forgotten_until: f64::NEG_INFINITY,
        })
    }

    pub fn add_arrival(&mut self, burst: &Arc<Burst>, way: Way) {
        let time = burst.time.start + way.delay..burst.time.end + way.delay;
        let arrival = Arrival {
            burst: burst.clone(),
            time,
            way,
            heard: None,
            received: Vec::new(),
            cancelled: None,
        };
        self.longest = self.longest.max(arrival.reach().end - arrival.reach().start);
        self.kept_samples += burst.samples.len();
        let place = self.arrivals.partition_point(|other| other.time.start <= arrival.time.start);
        self.passed = self.passed.min(place);
        self.arrivals.insert(place, arrival);
    }

    pub fn add_sending(&mut self, time: Range<f64>) {
        self.longest = self.longest.max(time.end - time.start);
        self.sendings.push_back(time);
    }

    pub fn sendings_within(&self, time: &Range<f64>) -> impl Iterator<Item = &Range<f64>> {
        let latest =
            self.sendings.iter().rev().take_while(|own| own.start + self.longest > time.start);
        latest.filter(|own| overlaps(own, time))
    }

    /// The places of all arrivals that may reach into `time`, and of some that do not.
    pub fn near(&self, time: &Range<f64>) -> Range<usize> {
        let [first, end] = [time.start - self.longest, time.end + self.longest]
            .map(|time| self.arrivals.partition_point(|arrival| arrival.time.start < time));
        first..end.max(first)
    }

    pub fn heard(&mut self, place: usize, paths: &mut Paths) -> Result<&Heard, Error> {
        let Arrival { burst, way, heard, .. } = &mut self.arrivals[place];
        let known = match heard.take() {
            Some(known) => known,
            None => paths.carry(burst, way, &self.tuner, self.lanes).inspect_err(|_| {
                // The error is told once, and the air goes on without this burst.
                *heard = Some(Heard {
                    first: 0,
                    samples: Vec::new(),
                    gain: Complex32::ZERO,
                    taps: None,
                });
            })?,
        };
        Ok(heard.insert(known))
    }

    /// These samples, lane after lane. Only the bursts that overlap `among` are in them, and only from
    /// the time `since` on.
    pub fn samples(
        &mut self,
        paths: &mut Paths,
        samples: Range<i64>,
        among: &Range<f64>,
        since: f64,
    ) -> Result<Vec<Complex32>, Error> {
        let (first, count, lanes) =
            (samples.start, (samples.end - samples.start).max(0) as usize, self.lanes);
        let time = self.tuner.time_of(first)..self.tuner.time_of(samples.end);
        let is_in = |place: &usize| {
            let arrival = &self.arrivals[*place];
            overlaps(&arrival.time, among) && overlaps(&arrival.reach(), &time)
        };
        let (places, mut sums): (Vec<_>, _) =
            (self.near(&time).filter(is_in).collect(), vec![Complex32::ZERO; count * lanes]);
        for &place in &places {
            let heard = self.heard(place, paths)?;
            add((first, &mut sums), (heard.first, &heard.samples), heard.gain, lanes);
        }
        for deaf in self.sendings_within(&time).chain([&(time.start..since)]) {
            let [from, to] = [deaf.start, deaf.end]
                .map(|time| self.tuner.sample_at(time).clamp(first, samples.end));
            let places = (from - first) as usize..(to.max(from) - first) as usize;
            sums.chunks_mut(count.max(1))
                .for_each(|lane| lane[places.clone()].fill(Complex32::ZERO));
        }
        let mut frame = Frame::new(first.unsigned_abs())
            .with("simulated_time", first as f64 / self.tuner.sample_rate)
            .with("realisation", self.realisation)
            .with("reversed", true);
        frame.set_lanes(lanes);
        self.front_end.give(Some(&frame), &sums)?;
        self.front_end.flush()?;
        let given = self.front_end.take().pop().filter(|(_, given)| given.len() == sums.len());
        let (_, mut sums) = given.ok_or_else(|| {
            Error::new(format!(
                "the channel's front end must give as many samples as it takes, here {}",
                sums.len()
            ))
            .help("if that is over the frame limit, ask for a shorter time")
        })?;
        for (start, estimate) in
            places.iter().filter_map(|place| self.arrivals[*place].cancelled.as_ref())
        {
            add((first, &mut sums), (*start, estimate), -Complex32::ONE, lanes);
        }
        Ok(sums)
    }

    /// Frees what lies before `time`. Returns how many arrivals it has dropped from the front.
    pub fn pass(&mut self, time: f64) -> usize {
        while let Some(arrival) =
            self.arrivals.get_mut(self.passed).filter(|arrival| arrival.reach().end < time)
        {
            (arrival.heard, self.passed) = (None, self.passed + 1);
        }
        let mut dropped = 0;
        // The latest stays however long it is, so that it can still be cancelled.
        while self.passed > 1
            && self.kept_samples > MOST_KEPT_SAMPLES
            && let Some(arrival) = self.arrivals.pop_front()
        {
            self.kept_samples -= arrival.burst.samples.len();
            self.forgotten_until = self.forgotten_until.max(arrival.time.end);
            (self.passed, dropped) = (self.passed - 1, dropped + 1);
        }
        while self.sendings.len() > MOST_KEPT_SENDINGS
            && let Some(own) = self.sendings.pop_front_if(|own| own.end < time)
        {
            self.forgotten_until = self.forgotten_until.max(own.end);
        }
        dropped
    }
}
