//! How long a frame lasts, from the formulas in a PHY's definition.

use phyflow_runtime::{Error, Frame, Table};

use crate::Phy;

/// The duration and the rate of one frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Airtime {
    /// The standard's figure, in microseconds.
    pub airtime_us: f64,
    /// The length of the waveform without its filter's tails, in microseconds.
    pub burst_us: f64,
    /// Symbols, as the PHY's standard counts them.
    pub symbols: u64,
    /// The nominal rate of the PSDU, in bit/s.
    pub bit_rate: f64,
    /// The PHY's attributes under these settings.
    pub pib: Table,
}

impl Phy {
    /// The air time of a PSDU of `length` octets, FCS included.
    pub fn airtime(&self, length: usize) -> Result<Airtime, Error> {
        let (definition, frame) = (self.definition(), Frame::default().with("length", length));
        self.check_length(length)?;
        let airtime_us = definition.value("airtime_us", &frame)?;
        let airtime_us = airtime_us.ok_or_else(|| {
            Error::new(format!("{} has no `airtime_us` in [values]", definition.name()))
        })?;
        Ok(Airtime {
            airtime_us,
            burst_us: definition.value("burst_us", &frame)?.unwrap_or(airtime_us),
            symbols: definition.value("airtime_symbols", &frame)?.unwrap_or(0),
            bit_rate: self.bit_rate()?,
            pib: self.pib()?,
        })
    }
}
