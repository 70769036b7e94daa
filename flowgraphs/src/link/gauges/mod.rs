//! The metrics of a link: for each, the wire that it is taken on and what it is compared with.

mod bench;
mod burst;
mod function;
mod name;
mod readings;
mod survey;

use std::collections::BTreeMap;

use phyflow_runtime::{Complex32, Error, Stopper};

pub(crate) use self::bench::{Bench, Readings};
use self::burst::Landmarks;
pub use self::function::{Example, MetricFunction};
pub use self::name::built_in_metrics;
use self::name::{BuiltIn, Name};
use self::survey::Survey;
use super::Link;
use super::compare::is_differential;
use super::true_channel::Front;
use super::wires::Wanted;
use crate::{Metric, Phy};

enum Method {
    BuiltIn(BuiltIn),
    Field(String),
    Function(MetricFunction),
}

struct Gauge {
    name: String,
    /// Before its first reading.
    blank: Metric,
    method: Method,
    block: String,
    /// Of an `iterate`, from 1; the last if none.
    round: Option<usize>,
    /// For one that needs the true channel.
    front: Option<Front>,
    /// What a single carrier's paths are seen through.
    pulse: Vec<Complex32>,
    /// Whether its points lie on I and Q in turn.
    is_staggered: bool,
}

/// The metrics that one link can measure.
pub(crate) struct Gauges {
    list: Vec<Gauge>,
    /// Each that it cannot, with the reason.
    pub refused: Vec<(String, Error)>,
    landmarks: Landmarks,
    /// The PHY of the twin, if a gauge needs one.
    twin: Option<Phy>,
    mappers: Vec<String>,
    is_differential: bool,
}

impl Gauge {
    fn needs_twin(&self) -> bool {
        matches!(
            self.method,
            Method::BuiltIn(BuiltIn::TrueEvm | BuiltIn::RawBer | BuiltIn::MutualInformation)
        )
    }
}

impl Gauges {
    /// For the metrics of `link`. A name that means nothing is an error; one that does not suit the link is `refused`.
    pub fn of(link: &Link, stopper: &Stopper) -> Result<Self, Error> {
        let survey = Survey::of(link, stopper)?;
        let (mut list, mut refused) = (Vec::new(), Vec::new());
        for (place, name) in link.metrics.iter().enumerate() {
            if link.metrics[..place].contains(name) {
                return Err(Error::usage(format!("the metric `{name}` is named twice")));
            }
            let gauge = match link.functions.iter().find(|function| function.name == *name) {
                Some(function) => survey.of_function(function),
                None => survey.of_name(name, Name::parse(name)?),
            };
            match gauge {
                Ok(gauge) => list.push(gauge),
                Err(error) => refused
                    .push((name.clone(), error.within(format_args!("cannot measure `{name}`")))),
            }
        }
        let twin = list.iter().any(Gauge::needs_twin).then(|| survey.trial()).transpose()?;
        Ok(Self {
            twin: twin.map(|trial| trial.phy.clone()),
            landmarks: survey.landmarks()?,
            mappers: survey.mappers(),
            is_differential: is_differential(&survey.blocks),
            list,
            refused,
        })
    }

    /// Each metric before its first reading, those that are refused too.
    pub fn blanks(&self) -> BTreeMap<String, Metric> {
        let refused = self.refused.iter().map(|(name, _)| (name.clone(), Metric::named(name)));
        self.list
            .iter()
            .map(|gauge| (gauge.name.clone(), gauge.blank.clone()))
            .chain(refused)
            .collect()
    }

    /// Adds one frame's `readings` to the metrics that began as its [`blanks`](Self::blanks).
    pub fn add(&self, readings: &Readings, metrics: &mut BTreeMap<String, Metric>) {
        for (gauge, reading) in self.list.iter().zip(readings) {
            if let Some((metric, reading)) = metrics.get_mut(&gauge.name).zip(*reading) {
                metric.add(reading);
            }
        }
    }

    /// The taps on the link itself.
    fn wanted(&self) -> Wanted {
        let Landmarks { antenna, air, framer, exit, .. } = &self.landmarks;
        let mut wanted: Wanted =
            [antenna, air].into_iter().chain(framer).map(|block| (block.clone(), false)).collect();
        wanted.insert(exit.clone(), true);
        for gauge in &self.list {
            match &gauge.method {
                Method::Function(function) => {
                    wanted.extend(function.taps.iter().map(|tap| (tap.clone(), true)))
                }
                method => {
                    let has_items =
                        gauge.needs_twin() || matches!(method, Method::BuiltIn(BuiltIn::Papr));
                    *wanted.entry(gauge.block.clone()).or_default() |= has_items;
                }
            }
        }
        wanted
    }

    fn wanted_of_twin(&self) -> Wanted {
        let compared =
            self.list.iter().filter(|gauge| gauge.needs_twin()).map(|gauge| &gauge.block);
        compared.chain(&self.mappers).map(|block| (block.clone(), true)).collect()
    }
}

/// The warning of a metric to which no frame or episode gave a value.
pub(crate) fn without_value(name: &str, place: &str, giver: &str) -> String {
    format!("`{name}` has no value{place}, since no {giver} gave one")
}
