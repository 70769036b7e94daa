//! A tap that measures the first bursts on their way into the channel, and warns if they are not as declared.

use phyflow_blocks::BurstPower;
use phyflow_runtime::{Complex32, Error, ErrorKind, Frame, Graph, Samples, Sink, warn_once};

use super::rate::BitRate;
use super::{TOLERANCE_DB, is_at_work, is_measured_by};
use crate::Phy;

/// The channel's blocks, by role, whose level is set for a burst of unit power. The noise may be too.
const LEVELS: [&str; 6] = ["amplifier", "interferer", "impulses", "tone", "dc", "converter"];

/// Holds bursts against the power and the bit rate that are declared.
#[doc(hidden)]
pub struct Meter {
    /// What rests on unit power, if anything does.
    resting: Option<&'static str>,
    /// Samples in a row that are alike.
    oversampling: f64,
    /// To be checked by the bursts' length, since no better way was open.
    rate: Option<BitRate>,
    /// Of a sweep's variant.
    prefix: String,
    /// None if it judges each frame by itself, which may then be several bursts with silence between them.
    wanted: Option<usize>,
    bursts: usize,
    power: BurstPower,
}

const NOISE: &str = "the SNR and Eb/N0";

impl Meter {
    /// For whatever a program hands to `channel`, which may be that of a `phy`.
    pub fn of_each_call(channel: &Graph, phy: Option<&Phy>) -> Self {
        let boosted = phy.and_then(|phy| phy.value("boosted_samples", 0).ok());
        let blocks = channel.outline();
        let at_work =
            |role: &str| blocks.iter().find(|block| block.role == role && is_at_work(block));
        let noise = at_work("noise").filter(|_| !is_measured_by(&blocks));
        let others = LEVELS.into_iter().find_map(at_work).map(|_| "the channel's levels");
        let of_noise = |name: &str| {
            blocks.iter().find(|block| block.role == "noise")?.values.get(name)?.to::<f64>().ok()
        };
        let oversampling =
            of_noise("sample_rate").zip(of_noise("bandwidth")).map(|(all, used)| all / used);
        Self {
            resting: noise.map(|_| NOISE).or(others),
            oversampling: oversampling.unwrap_or(1.0).max(1.0),
            rate: None,
            prefix: String::new(),
            wanted: None,
            bursts: 0,
            power: BurstPower::after(boosted.unwrap_or(0)),
        }
    }

    /// For the first `bursts` of a link.
    pub(crate) fn of_link(
        channel: &Graph,
        phy: &Phy,
        bursts: usize,
        rate: Option<BitRate>,
    ) -> Self {
        Self { wanted: Some(bursts), rate, ..Self::of_each_call(channel, Some(phy)) }
    }

    pub(crate) fn with_prefix(self, prefix: String) -> Self {
        Self { prefix, ..self }
    }

    /// None if nothing rests on what it would measure.
    pub fn into_tap(self) -> Option<Graph> {
        (self.resting.is_some() || self.rate.is_some()).then(|| Graph::sink("meter", self))
    }

    /// `transmitter` with this meter on its last block, if anything rests on it.
    pub(crate) fn on(self, transmitter: Graph) -> Result<Graph, Error> {
        match transmitter.last_block().map(String::from).zip(self.into_tap()) {
            Some((last, meter)) => transmitter.tap(&last, meter),
            None => Ok(transmitter),
        }
    }

    fn doubt_of_power(&self) -> Option<String> {
        let (resting, power) = (self.resting?, self.power.mean()?);
        let (db, chance_db) =
            (10.0 * power.log10(), 4.343 * self.power.uncertainty(self.oversampling));
        // The data of a few short frames may well be that much stronger or weaker.
        if db.abs() <= TOLERANCE_DB + 3.0 * chance_db {
            return None;
        }
        let gain =
            format!("{:.2e}", 10f64.powf(-(10.0 * db).round() / 200.0)).parse::<f64>().ok()?;
        let other_cure = if resting == NOISE { ", or set channel.reference=measured" } else { "" };
        Some(format!(
            "the bursts that enter the channel have a power of {db:.1} dB, but {resting} refer to a power of 0 dB, so a curve is off by as much\n  \
             help: scale the bursts by {gain}, for example with a `multiplier`{other_cure}"
        ))
    }

    fn judge(&mut self) {
        let samples =
            (self.power.samples > 0).then(|| self.power.samples as f64 / self.bursts as f64);
        let of_rate = self
            .rate
            .as_ref()
            .zip(samples)
            .and_then(|(rate, samples)| rate.doubt_of_burst(samples));
        for doubt in self.doubt_of_power().into_iter().chain(of_rate) {
            warn_once(&format!("{}{doubt}", self.prefix));
        }
        self.power.clear();
        self.bursts = 0;
    }
}

impl Sink for Meter {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let lanes = frame.map_or(1, Frame::lanes);
        match self.wanted {
            Some(_) => self.power.add_burst(samples, lanes),
            None => self.power.add_bursts(samples, lanes),
        }
        self.bursts += 1;
        if self.bursts < self.wanted.unwrap_or(1) {
            return Ok(());
        }
        self.judge();
        // A tap that leaves lets the transmitter run on all cores again.
        self.wanted
            .map_or(Ok(()), |_| Err(Error::new("it has seen enough").with_kind(ErrorKind::Closed)))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.judge();
        Ok(())
    }
}
