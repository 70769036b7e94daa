//! What a program says of a node, a pair of nodes and a frame.

use phyflow_runtime::{Error, Settings, Value};

use crate::Phy;

/// A radio that is to join an [`Air`](super::Air).
#[derive(Clone)]
pub struct Node {
    pub(super) name: String,
    pub(super) phy: Option<Phy>,
    pub(super) channel: Settings,
    pub(super) power_db: f64,
    pub(super) antennas: Option<usize>,
    pub(super) listens: bool,
}

impl Node {
    /// One with the air's PHY, a power of 0 dB and an exact oscillator, which listens.
    pub fn new(name: &str) -> Self {
        let (name, channel) = (name.into(), Settings::new());
        Self { name, phy: None, channel, power_db: 0.0, antennas: None, listens: true }
    }

    /// Gives it a PHY of its own, whose `frequency` is its carrier.
    #[must_use]
    pub fn phy(self, phy: Phy) -> Self {
        Self { phy: Some(phy), ..self }
    }

    /// Sets its power, over that at which the air has its SNR.
    #[must_use]
    pub fn power_db(self, power_db: f64) -> Self {
        Self { power_db, ..self }
    }

    /// Makes its oscillator run fast, for carrier and sample clock alike.
    #[must_use]
    pub fn ppm(self, ppm: f64) -> Self {
        Self { channel: self.channel.set("ppm", ppm), ..self }
    }

    /// Sets the antennas on which it sends and receives; by default those of its PHY.
    #[must_use]
    pub fn antennas(self, antennas: usize) -> Self {
        Self { antennas: Some(antennas), ..self }
    }

    /// Changes the parameters of the [channel](crate::Link::channel) that belong to a radio, such as
    /// `backoff_db`, `linewidth_hz` or `adc_bits`.
    #[must_use]
    pub fn channel(self, settings: &Settings) -> Self {
        Self { channel: settings.clone().after(&self.channel), ..self }
    }

    /// Says whether its receiver runs from the start.
    #[must_use]
    pub fn listening(self, listens: bool) -> Self {
        Self { listens, ..self }
    }
}

/// Changes to what lies between two nodes. What it does not set stays as it was.
#[derive(Clone, Default)]
pub struct Pair {
    pub(super) loss_db: Option<f64>,
    pub(super) delay: Option<f64>,
    pub(super) channel: Option<Settings>,
    pub(super) is_reciprocal: Option<bool>,
}

impl Pair {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the mean loss, at first 0 dB. With an infinite one, neither hears the other.
    #[must_use]
    pub fn loss_db(self, loss_db: f64) -> Self {
        Self { loss_db: Some(loss_db), ..self }
    }

    /// Sets the time of flight in seconds, at first 0.
    #[must_use]
    pub fn delay(self, seconds: f64) -> Self {
        Self { delay: Some(seconds), ..self }
    }

    /// Gives it these echoes and this fading, such as `model`, in place of all that the air has.
    #[must_use]
    pub fn channel(self, settings: &Settings) -> Self {
        Self { channel: Some(settings.clone()), ..self }
    }

    /// Says whether both directions have the same fading, transposed, or each its own.
    #[must_use]
    pub fn reciprocal(self, is_reciprocal: bool) -> Self {
        Self { is_reciprocal: Some(is_reciprocal), ..self }
    }
}

/// What is to be sent in one burst.
#[derive(Clone)]
pub struct Packet {
    pub(super) payloads: Vec<Vec<u8>>,
    /// In the order of their keys.
    pub(super) settings: Vec<(String, Value)>,
    pub(super) time: Option<f64>,
    pub(super) power_db: f64,
}

impl Packet {
    /// The octets before the FCS, to be sent at once with the settings of the node's PHY.
    pub fn new(payload: impl Into<Vec<u8>>) -> Self {
        Self::aggregate(vec![payload.into()])
    }

    /// The same for the frames of an aggregate, which the PHY must be set to send.
    pub fn aggregate(payloads: Vec<Vec<u8>>) -> Self {
        Self { payloads, settings: Vec::new(), time: None, power_db: 0.0 }
    }

    /// Sets a parameter of the PHY, one of a block of its transmitter, or a field that the transmitter reads.
    #[must_use]
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        match self.settings.binary_search_by(|(own, _)| own.as_str().cmp(key)) {
            Ok(place) => self.settings[place].1 = value.into(),
            Err(place) => self.settings.insert(place, (key.into(), value.into())),
        }
        self
    }

    /// Sets when it begins, in seconds on the air's clock.
    #[must_use]
    pub fn at(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// Sets its power, over that of the node.
    #[must_use]
    pub fn power_db(self, power_db: f64) -> Self {
        Self { power_db, ..self }
    }
}

/// Refuses a level whose samples would leave the range of their numbers.
pub(super) fn check_level(name: &str, level_db: f64) -> Result<f64, Error> {
    match (-200.0..=200.0).contains(&level_db) {
        true => Ok(level_db),
        false => Err(Error::usage(format!(
            "`{name}` must lie between -200 and 200 dB, not at {level_db}"
        ))),
    }
}
