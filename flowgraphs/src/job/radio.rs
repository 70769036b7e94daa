//! The radio that a job uses.

use phyflow_blocks::Radio;
use phyflow_runtime::Error;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::words::Words;
use crate::{Phy, Station};

/// A radio, and how it is set.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Device {
    /// As `phyflow devices` lists them, such as `driver=sim`.
    pub args: String,
    /// In dB; in a link, the receiver's.
    pub gain: Option<f64>,
    /// The antenna port.
    pub antenna: Option<String>,
}

impl Device {
    pub(super) fn station(&self, phy: &Phy, transmits: bool) -> Result<Station, Error> {
        let is_allowed = !transmits || phy.definition().settings().may_transmit();
        Radio::check_may_transmit(&self.args, is_allowed)?;
        self.station_at(phy.carrier()?.is_some())
    }

    pub(super) fn station_at(&self, has_carrier: bool) -> Result<Station, Error> {
        let mut station = Station::open(&self.args)?;
        if !station.radio.is_simulated() && !has_carrier {
            return Err(Error::usage("a radio needs a carrier")
                .help("give --frequency HZ, or --set channel=N"));
        }
        (station.rx_gain, station.tx_gain, station.antenna) =
            (self.gain, self.gain, self.antenna.clone());
        Ok(station)
    }

    pub(super) fn flags(words: Words, device: &Self) -> Words {
        words
            .flag("--device", [&device.args])
            .flag("--gain", device.gain)
            .flag("--antenna", &device.antenna)
    }
}
