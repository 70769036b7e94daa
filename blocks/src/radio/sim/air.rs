//! The air at one radio's antennas: its clock, and the bursts that lie ahead.
//!
//! While the radio listens, its samples are the clock. Radios that share an air tell each other their
//! readings, and none runs far ahead of the slowest.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use phyflow_runtime::warn_once;

use super::burst::Burst;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;

/// A radio that has not answered for this long keeps no other waiting.
pub const ABSENCE: Duration = Duration::from_secs(3);
/// How far others may run ahead of a listener, in seconds of the computer.
const SLACK: f64 = 0.02;
/// One that is further behind was left behind, and skips what it has missed.
const LEFT_BEHIND: f64 = 1.5;
const MOST_WAITING_SAMPLES: usize = 1 << 26;

/// Names a radio among those that share an air.
pub type Id = u32;

/// What a listener's clock reads, and the time that others should not pass until it reads more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub time: f64,
    pub limit: f64,
}

struct Playing {
    burst: Burst,
    /// What the oscillators were made for, in turns a sample.
    shift: f64,
    oscillators: Vec<Oscillator>,
}

#[derive(Default)]
pub struct Air {
    /// In seconds. For a listener, it is that of the next sample.
    time: f64,
    /// When that was so. The clock stands at 0 until the first stream starts.
    ticked: Option<Instant>,
    is_listening: bool,
    bursts: Vec<Playing>,
    /// For each sender with a burst on its way, the time not to pass.
    holds: HashMap<Id, (f64, Instant)>,
    others: HashMap<Id, (Reading, Instant)>,
}

impl Air {
    pub fn is_listening(&self) -> bool {
        self.is_listening
    }

    pub fn is_quiet(&self) -> bool {
        self.bursts.is_empty()
    }

    /// The other radios that listen.
    pub fn others(&self) -> impl Iterator<Item = (Id, Reading)> {
        let present = self.others.iter().filter(|(_, (_, told))| told.elapsed() < ABSENCE);
        present.map(|(id, (reading, _))| (*id, *reading))
    }

    /// The time of the slowest listener, this one included.
    pub fn slowest(&self) -> Option<f64> {
        let times = self.others().map(|(_, reading)| reading.time);
        times.chain(self.is_listening.then_some(self.time)).reduce(f64::min)
    }

    /// While nobody listens, so many seconds pass for each of the computer's as `speed` says.
    pub fn now(&mut self, speed: f64) -> f64 {
        if let Some(ticked) = self.ticked {
            let unheard = || self.time + ticked.elapsed().as_secs_f64() * speed;
            if !self.is_listening {
                self.time = self.slowest().unwrap_or_else(unheard);
            }
            self.ticked = Some(Instant::now());
        }
        self.time
    }

    pub fn start_clock(&mut self) {
        self.ticked.get_or_insert_with(Instant::now);
    }

    /// Takes over the clock of an air that has run for longer.
    pub fn catch_up(&mut self, time: f64) {
        if !self.is_listening && time > self.time {
            (self.time, self.ticked) = (time, Some(Instant::now()));
        }
    }

    pub fn listen(&mut self, speed: f64, rate: f64) {
        self.time = (self.now(speed) * rate).ceil() / rate;
        (self.is_listening, self.ticked) = (true, Some(Instant::now()));
    }

    pub fn stop_listening(&mut self) {
        (self.is_listening, self.ticked) = (false, Some(Instant::now()));
        self.bursts.clear();
    }

    pub fn reading(&self, speed: f64) -> Reading {
        Reading { time: self.time, limit: self.time + SLACK * speed }
    }

    pub fn note(&mut self, other: Id, reading: Reading) {
        self.others.retain(|_, (_, told)| told.elapsed() < ABSENCE);
        self.others.insert(other, (reading, Instant::now()));
        self.catch_up(reading.time);
        self.start_clock();
    }

    /// Of one radio, or of all.
    pub fn forget(&mut self, other: Option<Id>) {
        self.others.retain(|id, _| other.is_some_and(|other| other != *id));
    }

    /// Stops at the time `at`, or at once if that has passed, until `sender` releases it. A listener
    /// returns its time.
    pub fn hold(&mut self, sender: Id, at: f64) -> Option<f64> {
        self.holds.retain(|_, (_, since)| since.elapsed() < ABSENCE);
        self.holds.insert(sender, (at, Instant::now()));
        self.is_listening.then_some(self.time)
    }

    pub fn release(&mut self, sender: Id) {
        self.holds.remove(&sender);
    }

    /// Takes a burst of this radio's own rate. It begins with the nearest sample.
    pub fn add(&mut self, mut burst: Burst) {
        let waiting: usize = self.bursts.iter().map(|playing| playing.burst.samples.len()).sum();
        if waiting > MOST_WAITING_SAMPLES {
            return warn_once("too many bursts wait on the simulated air, so some are lost");
        }
        if self.is_listening {
            burst.start = self.time + ((burst.start - self.time) * burst.rate).round() / burst.rate;
            self.bursts.push(Playing { burst, shift: f64::NAN, oscillators: Vec::new() });
        }
    }

    /// How many samples may pass now. Before that, a listener that was left behind skips ahead.
    pub fn room(&mut self, speed: f64, rate: f64) -> usize {
        let leader = self.others().map(|(_, reading)| reading.time).fold(0.0, f64::max);
        if leader > self.time + LEFT_BEHIND * speed {
            self.time += ((leader - self.time) * rate).floor() / rate;
        }
        let holds = self.holds.values().filter(|(_, since)| since.elapsed() < ABSENCE);
        let limits = self.others().map(|(_, reading)| reading.limit);
        let limit = limits.chain(holds.map(|(at, _)| *at)).fold(f64::INFINITY, f64::min);
        ((limit - self.time) * rate) as usize
    }

    /// Lets as many samples pass as each of `antennas` holds, and adds to them what a receiver at
    /// `frequency` hears. Returns the time of the first, and whether any burst lay in them.
    pub fn pass(
        &mut self,
        antennas: &mut [Vec<Complex32>],
        frequency: f64,
        rate: f64,
    ) -> (f64, bool) {
        let (time, count) = (self.time, antennas.first().map_or(0, Vec::len));
        let (mut shifted, mut is_busy) = (Vec::new(), false);
        self.bursts.retain_mut(|Playing { burst, shift, oscillators }| {
            let ahead = ((burst.start - time) * rate).round();
            if ahead >= count as f64 {
                return true;
            }
            let (place, heard) = (ahead as usize, (-ahead as usize).min(burst.length()));
            let piece = heard..burst.length().min(heard + count - place);
            let turns = (burst.frequency - frequency) / rate;
            if std::mem::replace(shift, turns) != turns {
                *oscillators = antennas.iter().map(|_| Oscillator::new(turns, 0.0)).collect();
            }
            let lanes = burst.lanes().filter(|_| turns.abs() < 0.5);
            for ((antenna, oscillator), lane) in antennas.iter_mut().zip(oscillators).zip(lanes) {
                shifted.clear();
                oscillator.mix(&lane[piece.clone()], &mut shifted);
                antenna[place..].iter_mut().zip(&shifted).for_each(|(sum, more)| *sum += more);
            }
            is_busy = true;
            piece.end < burst.length()
        });
        self.time += count as f64 / rate;
        (time, is_busy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bursts_begin_at_their_times_and_add_up_and_a_hold_stops_the_clock() {
        let mut air = Air::default();
        air.listen(1.0, 10.0);
        for (start, level) in [(0.31, 1.0), (0.48, 2.0)] {
            let samples = vec![Complex32::from(level); 3];
            air.add(Burst { start, rate: 10.0, frequency: 0.0, lanes: 1, samples });
        }
        let mut heard = Vec::new();
        for count in [4, 2, 3] {
            let mut antennas = [vec![Complex32::ZERO; count]];
            air.pass(&mut antennas, 0.0, 10.0);
            heard.extend(antennas[0].iter().map(|sample| sample.re));
        }
        assert_eq!(heard, [0.0, 0.0, 0.0, 1.0, 1.0, 3.0, 2.0, 2.0, 0.0]);
        air.hold(7, 1.45);
        assert_eq!((air.is_quiet(), air.room(1.0, 10.0)), (true, 5));
    }
}
