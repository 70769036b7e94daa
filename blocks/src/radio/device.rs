//! Finding, opening and setting a radio.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use phyflow_runtime::{Definition, Graph};
use seify::{Args, Direction, Driver, DynDevice, Range};
use serde::Serialize;

use super::sim::Sim;
use super::sink::RadioSink;
use super::source::RadioSource;
use crate::prelude::*;

const DRIVERS: [&str; 6] = ["hackrf", "bladerf", "rtlsdr", "pluto", "soapy", "uhd"];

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
}

impl RadioSetup {
    /// With all else left as it is.
    pub fn new(frequency: f64, sample_rate: f64) -> Self {
        Self { frequency, sample_rate, ..Self::default() }
    }
}

struct Opened {
    args: String,
    device: DynDevice,
}

/// An open radio. While any handle lives, whatever asks for the same radio gets this one, so a graph
/// can be rebuilt without closing it.
#[derive(Clone)]
pub struct Radio(Arc<Opened>);

fn parse(text: &str) -> Result<Args, Error> {
    let invalid = || {
        Error::usage(format!("`{text:.80}` does not pick a radio")).help("write KEY=VALUE pairs with commas, such as driver=hackrf; `phyflow devices` lists them")
    };
    let pairs = text.split(',').map(str::trim).filter(|pair| !pair.is_empty());
    pairs.map(|pair| pair.split_once('=').ok_or_else(invalid)).try_fold(
        Args::new(),
        |mut args, pair| {
            pair.map(|(key, value)| args.set(key.trim(), value.trim().trim_matches(['"', '\''])))?;
            Ok(args)
        },
    )
}

fn spelt(args: &Args) -> String {
    let mut pairs: Vec<_> = args
        .iter()
        .filter(|(_, value)| !value.contains(','))
        .map(|(key, value)| (key != "driver", format!("{key}={value}")))
        .collect();
    pairs.sort();
    pairs.into_iter().map(|(_, pair)| pair).collect::<Vec<_>>().join(",")
}

pub(super) fn is_simulated(args: &str) -> bool {
    parse(args).is_ok_and(|args| args.map().get("driver").is_some_and(|driver| driver == "sim"))
}

/// Each driver is asked by itself, so that one that fails does not hide the radios of the others.
fn probe(wanted: &Args) -> Vec<Args> {
    let named = wanted.map().get("driver").map(String::as_str);
    let of_driver = |driver: &str| {
        let mut args = wanted.clone();
        args.set("driver", driver);
        let found = seify::Registry::default()
            .probe(args)
            .unwrap_or_default()
            .into_iter()
            .map(|found| found.into_args());
        found.map(|mut args| (args.set("driver", driver), args).1).collect::<Vec<_>>()
    };
    named.map_or(DRIVERS.to_vec(), |driver| vec![driver]).into_iter().flat_map(of_driver).collect()
}

fn only_one(args: &str, mut found: Vec<Args>) -> Result<Args, Error> {
    match found.pop() {
        Some(only) if found.is_empty() => Ok(only),
        Some(last) => {
            let all: Vec<_> = found.iter().chain([&last]).map(spelt).collect();
            Err(Error::usage(format!("{} radios match `{args}`", all.len()))
                .help(format!("pick one: {}", all.join(" or "))))
        }
        None => Err(Error::new(format!("no radio matches `{args}`")).help(
            "check the cable and the USB permissions; `phyflow devices` lists what is there",
        )),
    }
}

impl Radio {
    /// The radios that are plugged in, and the simulated one.
    pub fn list() -> Vec<RadioInfo> {
        let info = |args: &Args| {
            let label = ["label", "product", "driver"]
                .iter()
                .find_map(|key| args.map().get(*key))
                .cloned()
                .unwrap_or_default();
            RadioInfo { args: spelt(args), label, simulated: false }
        };
        let simulated = RadioInfo {
            args: "driver=sim".into(),
            label: "simulated radio".into(),
            simulated: true,
        };
        probe(&Args::new()).iter().map(info).chain([simulated]).collect()
    }

    /// Opens the one radio that `args` pick, such as `driver=hackrf`. Several are an error.
    pub fn open(args: &str) -> Result<Self, Error> {
        static OPEN: Mutex<Vec<Weak<Opened>>> = Mutex::new(Vec::new());
        let (wanted, mut open) =
            (parse(args)?, OPEN.lock().unwrap_or_else(PoisonError::into_inner));
        open.retain(|radio| radio.strong_count() > 0);
        if let Some(radio) =
            open.iter().filter_map(Weak::upgrade).find(|radio| radio.args == spelt(&wanted))
        {
            return Ok(Self(radio));
        }
        let device = match wanted.map().get("driver").map(String::as_str) {
            Some("sim") => DynDevice::from_impl(Sim::new(&wanted)?),
            Some(driver) if driver.parse::<Driver>().is_err() => {
                return Err(Error::usage(format!("there is no driver `{driver}`"))
                    .suggest(driver, DRIVERS.iter().chain(&["sim"])));
            }
            Some(driver)
                if driver == "soapy" && !cfg!(feature = "soapy")
                    || driver == "uhd" && !cfg!(feature = "uhd") =>
            {
                return Err(Error::usage(format!("this build has no driver `{driver}`"))
                    .help(format!("install it with --features {driver}")));
            }
            _ => {
                let mut full = wanted.clone();
                full.merge(only_one(args, probe(&wanted))?);
                seify::Registry::default().open_args(full).map_err(|cause| {
                    Error::new(format!("cannot open the radio `{args}`: {cause}"))
                })?
            }
        };
        let radio = Arc::new(Opened { args: spelt(&wanted), device });
        open.push(Arc::downgrade(&radio));
        Ok(Self(radio))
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
        // A filter that stays as it was might be narrower than the signal.
        if let Some((filter, Ok(widths))) = backend
            .bandwidth_control()
            .map(|filter| (filter, filter.get_bandwidth_range(direction, 0)))
        {
            filter
                .set_bandwidth(direction, 0, widths.at_least(0.9 * rate).unwrap_or(widths.max()))
                .ok();
        }
        let is_set = control.sample_rate(direction, 0).is_ok_and(|now| now == rate);
        let set = if is_set { Ok(()) } else { control.set_sample_rate(direction, 0, rate) };
        set.and_then(|()| control.sample_rate(direction, 0)).map_err(|cause| self.failed(cause))
    }

    /// Tunes one side, also while it streams.
    pub fn set_frequency(&self, transmits: bool, hz: f64) -> Result<(), Error> {
        let control = self.control(self.0.device.as_backend().frequency_control(), "frequency")?;
        control
            .set_frequency(self.direction(transmits)?, 0, hz.round(), Args::new())
            .map_err(|cause| self.failed(cause))
    }

    /// Sets the gain of one side to its step nearest to `db`, also while it streams.
    pub fn set_gain(&self, transmits: bool, db: f64) -> Result<(), Error> {
        let (backend, direction) = (self.0.device.as_backend(), self.direction(transmits)?);
        let control = self.control(backend.gain_control(), "gain")?;
        if let Some(agc) =
            backend.agc_control().filter(|agc| agc.agc_enabled(direction, 0).unwrap_or(false))
        {
            agc.set_agc_enabled(direction, 0, false).map_err(|cause| self.failed(cause))?;
        }
        let set = control.gain_range(direction, 0).and_then(|range| {
            match (range.min()..=range.max()).contains(&db) {
                true => control.set_gain(direction, 0, range.closest(db)),
                false => Err(seify::Error::out_of_range("gain", range, db)),
            }
        });
        set.map_err(|cause| self.failed(cause))
    }

    pub(super) fn apply(&self, transmits: bool, setup: &RadioSetup) -> Result<(), Error> {
        let rate = self.set_sample_rate(transmits, setup.sample_rate)?;
        if (rate / setup.sample_rate - 1.0).abs() > 1e-6 {
            return Err(Error::usage(format!(
                "the radio `{}` runs at {rate} samples a second, not {}",
                self.0.args, setup.sample_rate
            )));
        }
        self.set_frequency(transmits, setup.frequency)?;
        if let Some(name) = &setup.antenna {
            let (control, direction) = (
                self.control(self.0.device.as_backend().antenna_control(), "antenna")?,
                self.direction(transmits)?,
            );
            control.set_antenna(direction, 0, name).map_err(|cause| {
                self.failed(cause).suggest(name, control.antennas(direction, 0).unwrap_or_default())
            })?;
        }
        setup.gain.into_iter().try_for_each(|db| self.set_gain(transmits, db))
    }

    /// A source of what it receives, named `radio_source`.
    pub fn source(&self, setup: RadioSetup) -> Graph {
        Graph::source("radio_source", RadioSource::new(&self.0.args, setup).holding(self))
    }

    /// A sink that transmits, named `radio_sink`. Hardware does only if that is `allowed`.
    pub fn sink(&self, setup: RadioSetup, allowed: bool) -> Result<Graph, Error> {
        Ok(Graph::sink("radio_sink", RadioSink::new(&self.0.args, setup, allowed)?.holding(self)))
    }

    /// Refuses hardware unless transmitting is `allowed`. It opens nothing.
    pub fn check_may_transmit(args: &str, allowed: bool) -> Result<(), Error> {
        match allowed || is_simulated(args) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn among_several_radios_none_is_guessed() {
        let radios =
            ["driver=hackrf,serial=1", "serial=2, driver=hackrf"].map(|args| parse(args).unwrap());
        assert_eq!(spelt(&only_one("", radios[..1].to_vec()).unwrap()), "driver=hackrf,serial=1");
        let error = only_one("driver=hackrf", radios.to_vec()).unwrap_err().to_string();
        assert!(
            error.contains("2 radios")
                && error.contains("driver=hackrf,serial=1 or driver=hackrf,serial=2"),
            "{error}"
        );
    }
}
