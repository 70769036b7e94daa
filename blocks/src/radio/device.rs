//! Opening a radio.

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use phyflow_runtime::{Definition, warn_once};
use seify::DynDevice;
use serde::Serialize;

use super::discovery::{cannot_open, only_one, parse, probe, spelt, value};
use super::habits::Habits;
use super::hardware_clock::HardwareClock;
use super::sim::Sim;
use crate::prelude::*;

/// A radio that can be opened.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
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
    /// Those that the other direction may use at the same time. A radio that needs as many in both
    /// streams the rest idle.
    pub opposite_channels: usize,
    /// For a sink: the seconds of silence with which each frame begins, before the instant that its
    /// `send_at` names.
    pub lead: f64,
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
    clock: Option<HardwareClock>,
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
        let info = |args: &seify::Args| {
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
            let mut sim = Sim::new(&wanted)?;
            sim.open().map_err(|cause| cannot_open(args, sim.habits(), &cause))?;
            sim.join()?;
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
            (identity, habits, device.map_err(|cause| cannot_open(args, habits, &cause))?)
        };
        let radio = Arc::new(Opened {
            args: spelt(&wanted),
            identity,
            habits,
            clock: device.info().ok().as_ref().and_then(HardwareClock::of),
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

    pub(super) fn channels_in_use(&self, transmits: bool) -> &AtomicUsize {
        &self.0.channels_in_use[usize::from(transmits)]
    }

    pub(super) fn hardware_clock(&self) -> Option<&HardwareClock> {
        self.0.clock.as_ref()
    }

    /// What its own clock reads, in seconds; none if it has none. The fields `timestamp` and `send_at`
    /// are times of this clock.
    pub fn time(&self) -> Option<f64> {
        self.sim().map_or_else(|| self.0.clock.as_ref()?.time(), Sim::time)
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

    /// Refuses hardware unless transmitting is `allowed`. It opens nothing.
    pub fn check_may_transmit(args: &str, allowed: bool) -> Result<(), Error> {
        match allowed || parse(args).is_ok_and(|args| value(&args, "driver") == Some("sim")) {
            true => Ok(()),
            false => Err(Error::usage("transmitting on hardware is not allowed").help("these are medical, TV and licensed bands; if you may use them, or the radio is on a cable, add --allow-transmit")),
        }
    }

    /// Refuses an air that is shared with other processes, unless that is `allowed`. It opens nothing.
    #[doc(hidden)]
    pub fn check_may_share(args: &str, allowed: bool) -> Result<(), Error> {
        let shares = |args| value(&args, "driver") == Some("sim") && value(&args, "air").is_some();
        if !allowed && parse(args).is_ok_and(shares) {
            return Err(Error::usage("the control panel may not use the network, as `air` does")
                .help("start the server with --allow-transmit"));
        }
        Ok(())
    }

    /// Waits until what was transmitted has had time to come through the receiving side.
    pub fn wait_for_echo(&self, stopper: &phyflow_runtime::Stopper) {
        match self.sim() {
            Some(sim) => sim.wait_until_heard(stopper),
            None => std::thread::sleep(std::time::Duration::from_millis(500)),
        }
    }
}
