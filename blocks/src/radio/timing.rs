//! Bursts that are sent at a given time of the radio's clock.

use std::fmt;
use std::time::Duration;

use phyflow_runtime::Stopper;

use super::device::{Radio, RadioSetup};
use crate::prelude::*;

/// The least time that hardware is left to get a burst, in seconds.
const MARGIN: f64 = 1e-3;
/// How early a burst is handed over, in seconds of the computer. Until then a run can still be stopped.
const AHEAD: f64 = 0.5;
/// The simulated radio takes it earlier, so that a busy computer makes no burst late.
const AHEAD_OF_SIMULATION: f64 = 3.0;

pub struct TimedBurst {
    /// Of one channel after another.
    pub samples: Vec<Complex32>,
    /// What the frame has asked for.
    pub asked: f64,
    /// The times of its first sample and after its last.
    pub start: f64,
    pub end: f64,
}

impl TimedBurst {
    /// Without the silence at its ends, so that bursts can follow each other closely.
    pub fn new(samples: &[Complex32], asked: f64, setup: &RadioSetup) -> Self {
        let length = (samples.len() / setup.channels.max(1)).max(1);
        let sounds = |place: &usize| samples.chunks(length).any(|lane| lane[*place] != 0.0.into());
        let first = (0..length).find(sounds).unwrap_or(0);
        let after = (0..length).rfind(sounds).unwrap_or(0) + 1;
        let time_of = |place: usize| asked - setup.lead + place as f64 / setup.sample_rate;
        let samples = samples.chunks(length).flat_map(|lane| &lane[first..after]);
        Self {
            samples: samples.copied().collect(),
            asked,
            start: time_of(first),
            end: time_of(after),
        }
    }
}

/// Why a burst was not sent. Each has the time that was asked for first.
pub enum Miss {
    /// With what the clock read.
    Late(f64, f64),
    /// With the end of the burst before it.
    Overlaps(f64, f64),
    Stopped(f64),
    NoTime(f64),
}

impl Miss {
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Late(..) => "late",
            Self::Overlaps(..) => "overlaps",
            Self::Stopped(_) => "stopped",
            Self::NoTime(_) => "bad_time",
        }
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late(asked, now) => write!(
                f,
                "one was to be sent at {asked:.6} s, and the radio's clock read {now:.6} s\n  help: give a later time"
            ),
            Self::Overlaps(asked, end) => write!(
                f,
                "one was to be sent at {asked:.6} s, and the one before it lasts until {end:.6} s\n  help: give rising times, and leave room for each burst"
            ),
            Self::Stopped(asked) => write!(f, "the run ended before {asked:.6} s"),
            Self::NoTime(asked) => write!(f, "{asked:e} s is no time of a radio's clock"),
        }
    }
}

impl Radio {
    /// Refuses timed bursts on a radio without a clock, and in a stream that is `continuous`.
    #[doc(hidden)]
    pub fn check_may_time(&self, continuous: bool) -> Result<(), Error> {
        if !self.sim().map_or(self.hardware_clock().is_some(), |sim| sim.time().is_some()) {
            return Err(Error::usage(format!(
                "the radio `{}` has no clock, so it cannot send at a given time",
                self.args()
            ))
            .help("the simulated radio can, and so can one with hardware time through `driver=soapy`, such as a USRP"));
        }
        if continuous {
            return Err(Error::usage(
                "a continuous stream has no place for a burst at a given time",
            )
            .help("leave out `continuous`"));
        }
        Ok(())
    }

    /// Waits until its clock is within `ahead` seconds of the computer from `time`, and returns what it
    /// then reads. None if the run is stopped first.
    pub(super) fn approach(&self, time: f64, ahead: f64, stopper: &Stopper) -> Option<f64> {
        let speed = self.sim().map_or(1.0, |sim| sim.speed());
        loop {
            // A clock that cannot be read any more keeps nothing waiting.
            let now = self.time().unwrap_or(f64::INFINITY);
            let wait = (time - now) / speed - ahead;
            if wait <= 0.0 {
                return Some(now);
            }
            if stopper.is_stopped() {
                return None;
            }
            std::thread::sleep(Duration::from_secs_f64(wait.clamp(1e-3, 0.02)));
        }
    }

    /// Waits until `burst` is to be handed to the driver, which is busy until the time `free`.
    pub(super) fn wait_for_turn(
        &self,
        burst: &TimedBurst,
        free: f64,
        stopper: &Stopper,
    ) -> Result<(), Miss> {
        // Drivers count nanoseconds in 64 bits.
        if !(-9e9..9e9).contains(&burst.asked) {
            return Err(Miss::NoTime(burst.asked));
        }
        let (ahead, margin) =
            if self.is_simulated() { (AHEAD_OF_SIMULATION, 0.0) } else { (AHEAD, MARGIN) };
        match self.approach(burst.start, ahead, stopper) {
            None => Err(Miss::Stopped(burst.asked)),
            Some(now) if burst.start < now + margin => Err(Miss::Late(burst.asked, now)),
            Some(_) if burst.start < free => Err(Miss::Overlaps(burst.asked, free)),
            Some(_) => Ok(()),
        }
    }
}
