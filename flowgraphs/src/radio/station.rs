//! A PHY on a radio.

use phyflow_blocks::{Radio, RadioSetup};
use phyflow_runtime::{Error, Graph};

use crate::{Phy, Tuning};

/// Receiving off centre is not worth more than USB 2 carries.
const HIGHEST_DODGING_RATE: f64 = 20e6;

/// A radio and how it is to be used. It is tuned to the PHY's `frequency`.
#[derive(Clone)]
#[non_exhaustive]
pub struct Station {
    /// Open for as long as the station or one of its graphs lives.
    pub radio: Radio,
    /// Of the receiver, in dB; none leaves it as it is.
    pub rx_gain: Option<f64>,
    /// Of the transmitter.
    pub tx_gain: Option<f64>,
    /// None leaves it as it is.
    pub antenna: Option<String>,
    /// Of the transmitter, if that is another than `antenna`.
    pub tx_antenna: Option<String>,
    /// In Hz; by default the lowest that the radio has and that serves.
    pub sample_rate: Option<f64>,
    /// Where the signal lies from the radio's centre, in Hz. By default a receiver puts it beside its
    /// DC offset, where the rate allows, and a transmitter at the centre.
    pub offset: Option<f64>,
    /// Keeps transmitting, with zeros between the bursts.
    pub continuous: bool,
    /// Ends receiving after this many seconds.
    pub duration: Option<f64>,
}

impl Station {
    /// Opens the radio that `args` pick.
    pub fn open(args: &str) -> Result<Self, Error> {
        Ok(Self {
            radio: Radio::open(args)?,
            rx_gain: None,
            tx_gain: None,
            antenna: None,
            tx_antenna: None,
            sample_rate: None,
            offset: None,
            continuous: false,
            duration: None,
        })
    }

    /// Sets the radio's rate, and says how it holds the signal. Both sides get the same rate, since
    /// most radios have one clock.
    pub fn tuning(&self, phy: &Phy, transmits: bool) -> Result<Tuning, Error> {
        let (own, radio) = (phy.sample_rate(), &self.radio);
        let width = phy.value("passband", 0.8 * own)?;
        // The band's edge clears DC, and the radio's own filter begins to fall at 80% of its rate.
        let (dodge, roomy) = ((0.55 * width).round(), 2.1 * width / 0.8);
        let whole_multiple = |least: f64| own * (least / own - 1e-9).ceil();
        let (sustained, occupied) = (radio.sustained_rate(), phy.occupied_bandwidth()?);
        let can_dodge = whole_multiple(roomy) <= HIGHEST_DODGING_RATE
            && (roomy..=sustained).contains(&radio.rate_near(transmits, roomy)?);
        let lowest = radio.rate_near(transmits, if can_dodge { roomy } else { own })?;
        // A whole multiple is cheaper to resample, but is not worth losing samples for.
        let rate = match whole_multiple(lowest).min(sustained) {
            _ if occupied > sustained => radio.rate_near(transmits, own)?,
            multiple if radio.lists_rate(transmits, multiple) => multiple,
            _ => radio.rate_near(transmits, lowest.min(sustained))?,
        };
        let rate = self.sample_rate.unwrap_or(rate);
        let rate = radio.set_sample_rate(transmits, rate)?;
        let tuning = Tuning::new(
            Some(rate),
            self.offset.unwrap_or(if rate >= roomy && !transmits { dodge } else { 0.0 }),
        );
        phy.rate_of(tuning).map(|_| tuning).map_err(|error| error.help("this radio cannot do more; slow the PHY down with its `chip_rate` or `bandwidth`, if it has one"))
    }

    fn setup(&self, phy: &Phy, tuning: Tuning, gain: Option<f64>) -> Result<RadioSetup, Error> {
        let mut setup =
            RadioSetup::new(phy.value("frequency", 0.0)? - tuning.offset, phy.rate_of(tuning)?);
        (setup.gain, setup.antenna, setup.duration, setup.continuous) =
            (gain, self.antenna.clone(), self.duration, self.continuous);
        Ok(setup)
    }

    /// A source of samples, and how it holds the signal.
    pub fn source(&self, phy: &Phy) -> Result<(Graph, Tuning), Error> {
        let tuning = self.tuning(phy, false)?;
        let mut setup = self.setup(phy, tuning, self.rx_gain)?;
        (setup.channels, setup.opposite_channels) =
            (phy.rx_antennas()?.unwrap_or(1), phy.tx_antennas()?);
        Ok((self.radio.source(setup), tuning))
    }

    /// A source of the samples about `centre` Hz, and their rate: by default the lowest that leaves
    /// `width` Hz within the flat part of the radio's filter.
    pub fn wide_source(&self, centre: f64, width: f64) -> Result<(Graph, f64), Error> {
        let rate = self.sample_rate.map_or_else(|| self.radio.rate_near(false, width / 0.8), Ok)?;
        let rate = self.radio.set_sample_rate(false, rate)?;
        let mut setup = RadioSetup::new(centre, rate);
        (setup.gain, setup.antenna, setup.duration) =
            (self.rx_gain, self.antenna.clone(), self.duration);
        Ok((self.radio.source(setup), rate))
    }

    /// The transmitter and the radio: frames of octets in. `gap` is as for [`Phy::transmitter_at`].
    /// A frame with the field `send_at` begins at that [time](Radio::time).
    /// Hardware needs settings that [allow it](phyflow_runtime::Settings::allow_transmit).
    pub fn transmitter(&self, phy: &Phy, gap: Option<f64>) -> Result<Graph, Error> {
        let (bursts, sink) = self.bursts_and_sink(phy, gap)?;
        bursts.then(sink)
    }

    pub(crate) fn bursts_and_sink(
        &self,
        phy: &Phy,
        gap: Option<f64>,
    ) -> Result<(Graph, Graph), Error> {
        let tuning = self.tuning(phy, true)?;
        let mut setup = self.setup(phy, tuning, self.tx_gain)?;
        (setup.channels, setup.opposite_channels) =
            (phy.tx_antennas()?, phy.rx_antennas()?.unwrap_or(1));
        setup.antenna = self.tx_antenna.clone().or(setup.antenna);
        setup.lead = phy.lead();
        let sink = self.radio.sink(setup, phy.definition().settings().may_transmit())?;
        Ok((phy.bursts_at(tuning, gap)?, sink))
    }
}
