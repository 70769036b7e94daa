//! A definition with a transmitter, a receiver and the values that tools need.

mod airtime;
mod channel_matrix;
mod frame_fields;
mod funnel;
mod tuning;
pub(crate) mod unasked;
mod warnings;

use std::sync::{Arc, OnceLock};

use phyflow_runtime::{
    Definition, Error, Files, Frame, FromValue, Graph, PortType, Registry, Settings, warn_once,
};

pub use self::airtime::Airtime;
pub use self::channel_matrix::ChannelMatrix;
pub use self::funnel::Funnel;
pub use self::tuning::Tuning;

/// A definition with the parts `tx` and `rx` and a `sample_rate`.
#[derive(Clone)]
pub struct Phy {
    definition: Arc<Definition>,
    sample_rate: f64,
    /// Found once, since every graph that is built of it has them.
    warnings: Arc<OnceLock<Vec<String>>>,
}

impl Phy {
    /// Loads the built-in PHY of this name, or else the file at this path, and checks all of it.
    pub fn load(
        registry: &Registry,
        name_or_path: &str,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::load_checking(registry, name_or_path, settings, |_| true)
    }

    /// The same for a caller that is about to build the receiver, which checks that.
    #[doc(hidden)]
    pub fn load_to_receive(
        registry: &Registry,
        name_or_path: &str,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Self::load_checking(registry, name_or_path, settings, |part| *part != Some("rx"))
    }

    fn load_checking(
        registry: &Registry,
        name_or_path: &str,
        settings: &Settings,
        is_checked: fn(&Option<&str>) -> bool,
    ) -> Result<Self, Error> {
        let phy = Self::new(Definition::load(registry, name_or_path, settings)?)?;
        phy.must_run()?;
        // A field that one part lacks must not keep the other from running.
        let mut parts = phy.definition.parts().filter(is_checked);
        parts.try_for_each(|part| phy.definition.graph(part).map(drop))?;
        drop(parts);
        Ok(phy)
    }

    /// Takes a definition as a PHY. Its graphs are checked when they are built.
    pub fn new(definition: Definition) -> Result<Self, Error> {
        definition.warnings().iter().for_each(|warning| warn_once(warning));
        Self::quietly(definition)
    }

    /// The same without logging what its rules warn of.
    pub(crate) fn quietly(definition: Definition) -> Result<Self, Error> {
        let sample_rate =
            definition.value("sample_rate", &Frame::default())?.filter(|rate| *rate > 0.0);
        match sample_rate {
            Some(sample_rate)
                if definition.parts().any(|part| matches!(part, Some("tx" | "rx"))) =>
            {
                Ok(Self { definition: definition.into(), sample_rate, warnings: Arc::default() })
            }
            _ => Err(Error::new(format!("{} is not a PHY", definition.name())).help(
                "a PHY has the parts `tx` and `rx`, and a positive `sample_rate` in [values]",
            )),
        }
    }

    /// Whether the built-in definition of this name is a PHY.
    pub(crate) fn is_named(registry: &Registry, name: &str) -> bool {
        Definition::load(registry, name, &Settings::new()).and_then(Self::new).is_ok()
    }

    /// The definition, with its parameters and values.
    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    pub(crate) fn with_seed(self, seed: u64) -> Self {
        Self { definition: Arc::unwrap_or_clone(self.definition).with_seed(seed).into(), ..self }
    }

    /// A value as it is under the plain settings, or `otherwise`.
    pub(crate) fn value<T: FromValue>(&self, name: &str, otherwise: T) -> Result<T, Error> {
        Ok(self.definition.value(name, &Frame::default())?.unwrap_or(otherwise))
    }

    /// The rate at which its transmitter and its receiver work, in Hz.
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The bandwidth in which noise counts for the SNR, in Hz.
    pub fn noise_bandwidth(&self) -> Result<f64, Error> {
        self.value("noise_bandwidth", self.sample_rate)
    }

    /// The nominal bit rate of the PSDU, in bit/s.
    pub fn bit_rate(&self) -> Result<f64, Error> {
        let rate = self.definition.value("bit_rate", &Frame::default())?;
        rate.ok_or_else(|| {
            Error::new(format!("{} has no `bit_rate` in [values]", self.definition.name()))
        })
    }

    pub(crate) fn frames_per_burst(&self) -> Result<u64, Error> {
        Ok(self.value("aggregate", 1)?.max(1))
    }

    /// The files that its flowgraphs read.
    #[doc(hidden)]
    pub fn inputs(&self) -> Files {
        Files::read_by(|| self.definition.parts().for_each(|part| _ = self.definition.graph(part)))
            .1
    }

    /// The lanes that its transmitter gives.
    pub fn tx_antennas(&self) -> Result<usize, Error> {
        self.value("tx_antennas", 1)
    }

    /// The antennas of its receiver in a link or on a radio; none if it can take only one.
    pub fn rx_antennas(&self) -> Result<Option<usize>, Error> {
        self.definition.value("rx_antennas", &Frame::default())
    }

    /// The octets of the FCS that the transmitter appends.
    pub fn fcs_octets(&self) -> Result<usize, Error> {
        self.value("fcs_octets", 0)
    }

    /// The octets of the longest PSDU.
    pub fn max_length(&self) -> Result<usize, Error> {
        self.value("max_length", 1 << 20)
    }

    /// The PSDU length that tools take when given none: 100 octets, or the most that it sends.
    pub fn usual_length(&self) -> Result<usize, Error> {
        Ok(self.max_length()?.min(100))
    }

    /// Refuses a PSDU length that the PHY cannot send.
    pub fn check_length(&self, length: usize) -> Result<(), Error> {
        let (least, most) = (self.value("min_length", 1)?, self.max_length()?);
        if (least..=most).contains(&length) {
            return Ok(());
        }
        let name = self.definition.name();
        Err(Error::usage(format!(
            "{name} sends PSDUs of {least} to {most} octets, FCS included, not {length}"
        ))
        .help("the limits follow from the PHY's settings, such as its mode and `aggregate`"))
    }

    /// The octets that, with the FCS, make a PSDU of `length`.
    pub fn payload_length(&self, length: usize) -> Result<usize, Error> {
        self.check_length(length)?;
        let fcs = self.fcs_octets()?;
        length.checked_sub(fcs).ok_or_else(|| {
            Error::usage(format!("a length of {length} leaves no room for the FCS of {fcs} octets"))
        })
    }

    /// The name of a frame's mode, such as `MCS3`; that of the plain settings for a blank frame.
    pub fn mode_name(&self, frame: &Frame) -> Option<String> {
        self.definition.value("mode_name", frame).ok().flatten()
    }

    /// The names of all its modes.
    pub fn mode_names(&self) -> Vec<String> {
        let name = |keys: &phyflow_runtime::Table| {
            self.mode_name(
                &keys
                    .iter()
                    .fold(Frame::default(), |frame, (key, value)| frame.with(key, value.clone())),
            )
        };
        self.definition.modes().iter().filter_map(name).collect()
    }

    /// The attributes of the standard's PHY information base that it knows, by their names there.
    pub fn pib(&self) -> Result<phyflow_runtime::Table, Error> {
        self.value("pib", Default::default())
    }

    /// The fields of a received frame that are worth showing, besides those that every PHY has.
    pub fn reported_fields(&self) -> Result<Vec<String>, Error> {
        self.value("report", Vec::new())
    }

    /// Frames of octets in, one burst of unit power out for each. It appends the FCS unless a
    /// frame's `fcs_included` is true.
    pub fn transmitter(&self) -> Result<Graph, Error> {
        self.part("tx", PortType::Octets, PortType::Samples)
    }

    /// Samples in, PSDUs out.
    pub fn receiver(&self) -> Result<Graph, Error> {
        self.part("rx", PortType::Samples, PortType::Octets)
    }

    /// Refuses settings that the definition knows for their air time alone.
    pub(crate) fn must_run(&self) -> Result<(), Error> {
        match self.value("unsupported", String::new())? {
            what if what.is_empty() => Ok(()),
            what => Err(Error::usage(format!(
                "{} does not send or receive {what}",
                self.definition.name()
            ))
            .help("`phyflow airtime` knows it")),
        }
    }

    fn part(&self, name: &str, input: PortType, output: PortType) -> Result<Graph, Error> {
        self.must_run()?;
        let graph = self.definition.graph(Some(name))?;
        match (graph.input(), graph.output()) == (Some(input), Some(output)) {
            true => Ok(graph.with_warnings(self.warnings())),
            false => Err(Error::new(format!(
                "the part `{name}` of {} must take {input} at `in` and give {output} at `out`",
                self.definition.name()
            ))),
        }
    }
}
