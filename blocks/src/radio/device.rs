//! Opening and setting a radio.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use phyflow_runtime::{Definition, warn_once};
use seify::{Args, Direction, DynDevice, Range};
use serde::Serialize;

use super::discovery::{cannot_open, only_one, parse, probe, spelt, value};
use super::habits::Habits;
use super::sim::Sim;
use crate::prelude::*;

/// A radio that can be opened.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RadioInfo {
    /// What picks it.
    pub args: String,
    /// What it is.
    pub label: String,
    /// Whether it is the simulated one.
    pub simulated: bool,
}

/// How one side of a radio is set.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RadioSetup {
    /// Of the centre, in Hz.
    pub frequency: f64,
    /// In Hz.
    pub sample_rate: f64,
    /// In dB; none leaves it as it is.
    pub gain: Option<f64>,
    /// None leaves it as it is.
    pub antenna: Option<String>,
    /// For a source: ends after this many seconds of samples.
    pub duration: Option<f64>,
    /// For a sink: keeps the stream running, with zeros between the bursts.
    pub continuous: bool,
    /// The channels that stream together, each as one lane; 0 counts as 1.
    pub channels: usize,
}

impl RadioSetup {
    /// With all else left as it is.
    pub fn new(frequency: f64, sample_rate: f64) -> Self {
        Self { frequency, sample_rate, ..Self::default() }
    }
}

struct Opened {
    args: String,
    /// The same however the radio was asked for.
    identity: String,
    habits: Habits,
    device: DynDevice,
    /// For receiving and for transmitting.
    channels_in_use: [AtomicUsize; 2],
}

/// An open radio. While any handle lives, whatever asks for the same radio gets this one, so a graph
/// can be rebuilt without closing it.
#[derive(Clone)]
pub struct Radio(Arc<Opened>);

impl Radio {
    /// The radios that are plugged in, and the simulated one. A driver that fails draws a warning.
    pub fn list() -> Vec<RadioInfo> {
        Self::find("").unwrap_or_default()
    }

    /// Those of them that `args` match. If `args` name a driver, no other is asked.
    pub fn find(args: &str) -> Result<Vec<RadioInfo>, Error> {
        let wanted = parse(args)?;
        let simulated = RadioInfo {
            args: "driver=sim".into(),
            label: "simulated radio".into(),
            simulated: true,
        };
        if value(&wanted, "driver") == Some("sim") {
            return Sim::new(&wanted)
                .map(|_| vec![RadioInfo { args: spelt(&wanted), ..simulated }]);
        }
        let info = |args: &Args| {
            let label = ["label", "product", "driver"].iter().find_map(|key| value(args, key));
            RadioInfo { args: spelt(args), label: label.unwrap_or("").into(), simulated: false }
        };
        let (found, failures) = probe(&wanted)?;
        failures.iter().for_each(|failure| warn_once(failure));
        Ok(found.iter().map(info).chain(wanted.map().is_empty().then_some(simulated)).collect())
    }

    /// Opens the one radio that `args` pick, such as `driver=hackrf`. Several are an error.
    pub fn open(args: &str) -> Result<Self, Error> {
        static OPEN: Mutex<Vec<Weak<Opened>>> = Mutex::new(Vec::new());
        let (wanted, mut open) =
            (parse(args)?, OPEN.lock().unwrap_or_else(PoisonError::into_inner));
        open.retain(|radio| radio.strong_count() > 0);
        let held: Vec<_> = open.iter().filter_map(Weak::upgrade).collect();
        if let Some(radio) = held.iter().find(|radio| radio.args == spelt(&wanted)) {
            return Ok(Self(radio.clone()));
        }
        let (identity, habits, device) = if value(&wanted, "driver") == Some("sim") {
            let sim = Sim::new(&wanted)?;
            (spelt(&wanted), sim.habits(), DynDevice::from_impl(sim))
        } else {
            let found = only_one(args, probe(&wanted)?)?;
            let identity = spelt(&found);
            if let Some(radio) = held.iter().find(|radio| radio.identity == identity) {
                return Ok(Self(radio.clone()));
            }
            let habits = match value(&found, "soapy_driver") {
                Some(module) => Habits::of_soapy_module(module),
                None => Habits::of(value(&found, "driver").unwrap_or("")),
            };
            let mut full = wanted.clone();
            full.merge(found);
            let device = seify::Registry::default().open_args(full);
            (identity, habits, device.map_err(|cause| cannot_open(args, &cause))?)
        };
        let radio = Arc::new(Opened {
            args: spelt(&wanted),
            identity,
            habits,
            device,
            channels_in_use: Default::default(),
        });
        open.push(Arc::downgrade(&radio));
        Ok(Self(radio))
    }

    /// Whether both are one radio, however each was asked for.
    pub fn is_same_as(&self, other: &Radio) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The highest sample rate at which its driver is known to lose no samples; infinite if no limit
    /// is known.
    pub fn sustained_rate(&self) -> f64 {
        self.0.habits.sustained_rate
    }

    pub(super) fn args(&self) -> &str {
        &self.0.args
    }

    pub(super) fn habits(&self) -> Habits {
        self.0.habits
    }

    pub(super) fn device(&self) -> &DynDevice {
        &self.0.device
    }

    pub(super) fn failed(&self, cause: seify::Error) -> Error {
        let radio = &self.0.args;
        match cause {
            seify::Error::DeviceDisconnected | seify::Error::StreamClosed => {
                Error::new(format!("the radio `{radio}` was disconnected"))
                    .help("check the cable, and start again")
            }
            seify::Error::Timeout => {
                Error::new(format!("the radio `{radio}` has stopped streaming"))
                    .help("it may have been unplugged")
            }
            seify::Error::OutOfRange { name, range, value } => Error::usage(format!(
                "the radio `{radio}` has a {name} of {} to {}, not {value}",
                range.min(),
                range.max()
            )),
            seify::Error::Overrun => Error::new(format!(
                "the radio `{radio}` reports only overflows, and gives no samples"
            ))
            .help("lower the sample rate; `phyflow devices --test` shows which rate holds"),
            seify::Error::Driver(cause) if cause.to_string().contains("StreamError") => {
                Error::new(format!("the stream of the radio `{radio}` has failed: {cause}"))
                    .help("it may have been unplugged")
            }
            other => Error::new(format!("the radio `{radio}`: {other}")),
        }
    }

    pub(super) fn sim(&self) -> Option<&Sim> {
        self.0.device.downcast_ref()
    }

    /// Whether it is `driver=sim`.
    pub fn is_simulated(&self) -> bool {
        self.sim().is_some()
    }

    /// Whether it can receive while it transmits.
    pub fn is_full_duplex(&self) -> bool {
        self.0.device.full_duplex().unwrap_or(false)
    }

    /// Puts `channel`, which takes and gives bursts of unit power, between the two sides of the
    /// simulated radio, and noise of `noise_power` at its input. It does nothing to hardware.
    pub fn simulate(&self, channel: Option<Definition>, noise_power: f64) {
        self.sim().iter().for_each(|sim| sim.set_conditions(channel.clone(), noise_power));
    }

    /// Makes a simulated radio's transmissions reach `listener`, a simulated one too, in place of its
    /// own receiving side. It does nothing to hardware.
    pub fn aim_at(&self, listener: &Radio) {
        self.sim().zip(listener.sim()).inspect(|(sim, listener)| sim.aim_at(listener));
    }

    fn direction(&self, transmits: bool) -> Result<Direction, Error> {
        let (direction, verb) =
            if transmits { (Direction::Tx, "transmit") } else { (Direction::Rx, "receive") };
        match self.0.device.num_channels(direction) {
            Ok(1..) => Ok(direction),
            _ => Err(Error::usage(format!("the radio `{}` cannot {verb}", self.0.args))),
        }
    }

    fn control<C>(&self, control: Option<C>, name: &str) -> Result<C, Error> {
        control.ok_or_else(|| {
            Error::usage(format!("the {name} of the radio `{}` cannot be set", self.0.args))
        })
    }

    fn rates(&self, transmits: bool) -> Result<Range, Error> {
        let control =
            self.control(self.0.device.as_backend().sample_rate_control(), "sample rate")?;
        control
            .get_sample_rate_range(self.direction(transmits)?, 0)
            .map_err(|cause| self.failed(cause))
    }

    /// The lowest sample rate that it has from `wanted` up, or else its highest.
    pub fn rate_near(&self, transmits: bool, wanted: f64) -> Result<f64, Error> {
        self.rates(transmits).map(|rates| rates.at_least(wanted).unwrap_or(rates.max()))
    }

    /// Sets the sample rate, and returns the one that the radio then has.
    pub fn set_sample_rate(&self, transmits: bool, rate: f64) -> Result<f64, Error> {
        let (backend, direction) = (self.0.device.as_backend(), self.direction(transmits)?);
        let control = self.control(backend.sample_rate_control(), "sample rate")?;
        self.on_channels(transmits, |channel| {
            // A filter that stays as it was might be narrower than the signal.
            if let Some((filter, Ok(widths))) = backend
                .bandwidth_control()
                .map(|filter| (filter, filter.get_bandwidth_range(direction, channel)))
            {
                filter
                    .set_bandwidth(
                        direction,
                        channel,
                        widths.at_least(0.9 * rate).unwrap_or(widths.max()),
                    )
                    .ok();
            }
            let is_set = control.sample_rate(direction, channel).is_ok_and(|now| now == rate);
            if is_set { Ok(()) } else { control.set_sample_rate(direction, channel, rate) }
        })?;
        control.sample_rate(direction, 0).map_err(|cause| self.failed(cause))
    }

    /// Tunes one side, also while it streams.
    pub fn set_frequency(&self, transmits: bool, hz: f64) -> Result<(), Error> {
        let control = self.control(self.0.device.as_backend().frequency_control(), "frequency")?;
        let direction = self.direction(transmits)?;
        self.on_channels(transmits, |channel| {
            control.set_frequency(direction, channel, hz.round(), Args::new())
        })
    }

    /// Sets the gain of one side to its step nearest to `db`, also while it streams.
    pub fn set_gain(&self, transmits: bool, db: f64) -> Result<(), Error> {
        let (backend, direction) = (self.0.device.as_backend(), self.direction(transmits)?);
        let control = self.control(backend.gain_control(), "gain")?;
        self.on_channels(transmits, |channel| {
            if let Some(agc) = backend
                .agc_control()
                .filter(|agc| agc.agc_enabled(direction, channel).unwrap_or(false))
            {
                agc.set_agc_enabled(direction, channel, false)?;
            }
            let range = control.gain_range(direction, channel)?;
            match (range.min()..=range.max()).contains(&db) {
                true => control.set_gain(direction, channel, range.closest(db)),
                false => Err(seify::Error::out_of_range("gain", range, db)),
            }
        })
    }

    pub(super) fn apply(&self, transmits: bool, setup: &RadioSetup) -> Result<(), Error> {
        let rate = self.set_sample_rate(transmits, setup.sample_rate)?;
        if (rate / setup.sample_rate - 1.0).abs() > 1e-6 {
            return Err(Error::usage(format!(
                "the radio `{}` runs at {rate} samples a second, not {}",
                self.0.args, setup.sample_rate
            )));
        }
        if rate > self.sustained_rate() * (1.0 + 1e-6) {
            warn_once(&format!(
                "the radio `{}` loses samples above {} Msps, and runs at {} Msps: expect to lose frames",
                self.0.args,
                self.sustained_rate() / 1e6,
                rate / 1e6
            ));
        }
        self.set_frequency(transmits, setup.frequency)?;
        if let Some(name) = &setup.antenna {
            let (control, direction) = (
                self.control(self.0.device.as_backend().antenna_control(), "antenna")?,
                self.direction(transmits)?,
            );
            self.on_channels(transmits, |channel| control.set_antenna(direction, channel, name))
                .map_err(|error| {
                    error.suggest(name, control.antennas(direction, 0).unwrap_or_default())
                })?;
        }
        setup.gain.into_iter().try_for_each(|db| self.set_gain(transmits, db))
    }

    /// Sets the radio up, and gives the numbers of the channels to stream.
    pub(super) fn prepare(&self, transmits: bool, setup: &RadioSetup) -> Result<Vec<usize>, Error> {
        let (wanted, direction) = (setup.channels.max(1), self.direction(transmits)?);
        let has = self.0.device.num_channels(direction).unwrap_or(1);
        if wanted > has {
            let verb = if transmits { "transmit" } else { "receive" };
            return Err(Error::usage(format!(
                "the radio `{}` cannot {verb} on {wanted} antennas, only on {has}",
                self.0.args
            )));
        }
        self.0.channels_in_use[usize::from(transmits)].store(wanted, Ordering::Relaxed);
        self.apply(transmits, setup).map(|()| (0..wanted).collect())
    }

    /// Does the same on each channel of one side that is in use.
    fn on_channels(
        &self,
        transmits: bool,
        set: impl FnMut(usize) -> Result<(), seify::Error>,
    ) -> Result<(), Error> {
        let in_use = self.0.channels_in_use[usize::from(transmits)].load(Ordering::Relaxed);
        (0..in_use.max(1)).try_for_each(set).map_err(|cause| self.failed(cause))
    }

    /// Refuses hardware unless transmitting is `allowed`. It opens nothing.
    pub fn check_may_transmit(args: &str, allowed: bool) -> Result<(), Error> {
        match allowed || parse(args).is_ok_and(|args| value(&args, "driver") == Some("sim")) {
            true => Ok(()),
            false => Err(Error::usage("transmitting on hardware is not allowed").help("these are medical, TV and licensed bands; if you may use them, or the radio is on a cable, add --allow-transmit")),
        }
    }

    /// Waits until what was transmitted has had time to come through the receiving side.
    pub fn wait_for_echo(&self, stopper: &phyflow_runtime::Stopper) {
        match self.sim() {
            Some(sim) => sim.wait_until_heard(stopper),
            None => std::thread::sleep(std::time::Duration::from_millis(500)),
        }
    }
}
