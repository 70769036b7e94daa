//! `driver=sim`: a radio whose transmitting side is heard by its receiving side.

mod air;
mod burst;
mod clock;
mod controls;
mod profile;
mod receiver;
mod sending;
mod shared;
mod transmitter;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use phyflow_runtime::{Definition, Stopper, parse_number};
use seify::Args;

use self::air::Air;
use self::burst::Burst;
use self::profile::Profile;
use self::sending::Sent;
use self::shared::{Member, Message};
use super::habits::Habits;
use crate::dsp::from_decibels;
use crate::prelude::*;

const OPTIONS: [&str; 15] = [
    "driver",
    "air",
    "wait",
    "noise_db",
    "channels",
    "serial",
    "profile",
    "fpga",
    "stall_every",
    "pace",
    "max_rate",
    "duplex",
    "overflow_every",
    "most_per_write",
    "disconnect_after",
];

/// What the device's arguments ask for. Counts are in samples.
#[derive(Clone, Copy)]
struct Options {
    /// Where it meets the radios of other processes.
    air: Option<SocketAddr>,
    /// How long its transmitter waits for a listener there, in seconds.
    wait: f64,
    /// The power of its own noise, beside that of a link.
    noise_power: f64,
    profile: Profile,
    channels: usize,
    stall_every: u64,
    overflow_every: u64,
    most_per_write: usize,
    disconnect_after: u64,
    has_fpga: bool,
}

#[derive(Clone, Copy, Default)]
struct Side {
    frequency: f64,
    gain_db: f64,
}

#[derive(Default)]
struct State {
    /// Both sides run on one clock.
    sample_rate: f64,
    /// The most samples a second of the computer; faster rates run in slow motion.
    pace: f64,
    rx: Side,
    tx: Side,
    channel: Option<Definition>,
    noise_power: f64,
    air: Air,
    /// Samples received so far, and so many when the last burst had been heard.
    received: u64,
    quiet_since: u64,
    /// Samples that have passed on the air since it began to listen, lost ones too.
    listened: u64,
    /// The radio that hears it, if that is another.
    listener: Weak<Mutex<State>>,
    is_unplugged: bool,
    /// Of a radio that raises its clock; 0 until it has.
    raised_clock: f64,
    /// The channels of the open streams, for receiving and for transmitting.
    streams: [usize; 2],
}

impl State {
    /// The seconds of its clock that pass in one of the computer's.
    fn speed(&self) -> f64 {
        (self.pace / self.sample_rate).min(1.0)
    }

    fn now(&mut self) -> f64 {
        self.air.now(self.speed())
    }

    /// Brings a burst to the antennas, if the radio listens.
    fn hear(state: &Mutex<Self>, burst: Burst) -> Result<(), Error> {
        let rate =
            Some(lock(state)).filter(|own| own.air.is_listening()).map(|own| own.sample_rate);
        let burst = rate.map(|rate| burst.at_rate(rate)).transpose()?;
        burst.into_iter().for_each(|burst| lock(state).air.add(burst));
        Ok(())
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub struct Sim {
    options: Options,
    state: Arc<Mutex<State>>,
    sent: Arc<Mutex<Sent>>,
    member: Option<Arc<Member>>,
}

impl Sim {
    pub fn new(args: &Args) -> Result<Self, Error> {
        if let Some((key, _)) = args.iter().find(|(key, _)| !OPTIONS.contains(&key.as_str())) {
            return Err(Error::usage(format!("the simulated radio has no argument `{key}`"))
                .suggest(key, OPTIONS));
        }
        let number = |key: &str, least: f64, otherwise: f64| match args.map().get(key) {
            Some(text) => parse_number(text).filter(|number| *number >= least).ok_or_else(|| {
                Error::usage(format!("`{key}` must be a number of at least {least}"))
            }),
            None => Ok(otherwise),
        };
        let mut profile = match args.map().get("profile") {
            Some(name) => Profile::of(name).ok_or_else(|| {
                Error::usage(format!("the simulated radio has no profile `{name}`"))
                    .suggest(name, Habits::drivers().into_iter().chain(Profile::THROUGH_SOAPY))
            })?,
            None => Profile::PLAIN,
        };
        profile.highest_rate = number("max_rate", profile.lowest_rate, profile.highest_rate)?;
        match args.map().get("duplex").map(String::as_str) {
            None => {}
            Some(duplex @ ("half" | "full")) => profile.is_full_duplex = duplex == "full",
            Some(_) => return Err(Error::usage("`duplex` must be half or full")),
        }
        let air = args.map().get("air").map(|text| shared::parse_address(text)).transpose()?;
        if air.is_none() && args.map().contains_key("wait") {
            return Err(Error::usage("`wait` has no effect without `air`"));
        }
        let noise_db = number("noise_db", -300.0, f64::NEG_INFINITY)?;
        if noise_db > 100.0 {
            return Err(Error::usage("`noise_db` must be at most 100"));
        }
        let options = Options {
            air,
            wait: number("wait", 0.0, 30.0)?,
            noise_power: from_decibels(noise_db),
            profile,
            channels: number("channels", 1.0, profile.channels as f64)? as usize,
            has_fpga: number("fpga", 0.0, 1.0)? > 0.0,
            stall_every: number("stall_every", 1.0, f64::MAX)? as u64,
            overflow_every: number("overflow_every", 1.0, f64::MAX)? as u64,
            most_per_write: number("most_per_write", 1.0, f64::MAX)? as usize,
            disconnect_after: number("disconnect_after", 0.0, f64::MAX)? as u64,
        };
        Ok(Self {
            options,
            state: Arc::new(Mutex::new(State {
                sample_rate: profile.lowest_rate,
                pace: number("pace", 1e3, 4e6)?,
                noise_power: 1e-6,
                ..State::default()
            })),
            sent: Arc::default(),
            member: None,
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub fn habits(&self) -> Habits {
        self.options.profile.habits
    }

    pub fn open(&self) -> Result<(), seify::Error> {
        if self.options.has_fpga { Ok(()) } else { Err(seify::Error::Timeout) }
    }

    /// Meets the radios of other processes, if its arguments name an air.
    pub fn join(&mut self) -> Result<(), Error> {
        let join = |address| Member::join(address, self.state.clone());
        self.member = self.options.air.map(join).transpose()?;
        Ok(())
    }

    /// Tells those radios.
    fn tell(&self, message: impl FnOnce() -> Message) {
        if let Some(member) = &self.member {
            member.tell(&message());
        }
    }

    /// By the clock of the air that it sends on.
    pub fn time(&self) -> Option<f64> {
        self.options.profile.has_clock.then(|| self.listener().state().now())
    }

    /// The seconds of that clock that pass in one of the computer's, at most.
    pub fn speed(&self) -> f64 {
        self.listener().state().speed()
    }

    /// The samples that it moves in a second.
    pub fn pace(&self) -> f64 {
        let state = self.state();
        state.sample_rate.min(state.pace)
    }

    /// Notes the channels of a stream that starts, or with 0 ends.
    fn stream_on(&self, transmits: bool, channels: usize) -> Result<(), seify::Error> {
        let streams = &mut self.state().streams;
        let other = streams[usize::from(!transmits)];
        if self.habits().pairs_channels && channels.min(other) > 0 && channels != other {
            return Err(seify::Error::invalid_argument("channels", "both directions need as many"));
        }
        streams[usize::from(transmits)] = channels;
        Ok(())
    }

    /// By the clock of its air.
    pub fn seconds_listened(&self) -> f64 {
        let state = self.state();
        state.listened as f64 / state.sample_rate
    }

    pub fn aim_at(&self, listener: &Sim) {
        // One that shares its air hears it already.
        if self.options.air.is_none() || self.options.air != listener.options.air {
            self.state().listener = Arc::downgrade(&listener.state);
        }
    }

    /// The radio that hears it. Only its state is of use.
    fn listener(&self) -> Sim {
        let state = self.state().listener.upgrade().unwrap_or(self.state.clone());
        Sim { state, ..self.clone() }
    }

    pub fn set_conditions(&self, channel: Option<Definition>, noise_power: f64) {
        let mut state = self.state();
        (state.channel, state.noise_power) = (channel, noise_power);
    }

    pub fn wait_until_heard(&self, stopper: &Stopper) {
        let is_pending = |state: &State| {
            state.air.is_listening()
                && !state.is_unplugged
                && (!state.air.is_quiet() || state.received == state.quiet_since)
        };
        while is_pending(&self.state()) && !stopper.is_stopped() {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
