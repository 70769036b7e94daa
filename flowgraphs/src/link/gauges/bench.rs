//! A running link's taps, with the graphs beside it that tell the truth about its frames.

use std::collections::HashMap;
use std::sync::Arc;

use phyflow_blocks::random_payload;
use phyflow_runtime::{Error, Graph, Stopper, Value};

use super::burst::Burst;
use super::readings::Truth;
use super::{Example, Gauge, Gauges, Method, MetricFunction};
use crate::Link;
use crate::link::score::Judge;
use crate::link::true_channel::TrueChannel;
use crate::link::twin::Twin;
use crate::link::wires::Recorded;
use crate::metric::Reading;

/// One for each gauge, or none at all for a frame that is not the last of its burst.
pub(crate) type Readings = Vec<Option<Reading>>;

pub(crate) struct Bench {
    gauges: Arc<Gauges>,
    link: Link,
    carrier_offset: Option<f64>,
    stopper: Stopper,
    recorded: Recorded,
    /// Each is started when it is needed.
    twin: Option<Twin>,
    /// By the estimator's name.
    true_channels: HashMap<String, TrueChannel>,
}

fn examples(
    function: &MetricFunction,
    bursts: &[Burst],
    judge: Judge,
    channels: Option<&HashMap<u64, Value>>,
) -> Vec<Example> {
    let example = |burst: &Burst| {
        let tap = |block: &String| {
            burst.at(block, None).first().map(|wire| (wire.frame.clone(), wire.items.clone()))
        };
        Example {
            id: burst.ids[0],
            payload: random_payload(judge.seed, burst.ids[0], judge.octets),
            is_received: burst.received > 0,
            taps: function.taps.iter().map(tap).collect(),
            channel: channels.and_then(|channels| channels.get(&burst.ids[0]).cloned()),
        }
    };
    bursts.iter().map(example).collect()
}

impl Bench {
    /// With the link's `graph`, tapped.
    pub fn new(
        gauges: Arc<Gauges>,
        link: &Link,
        graph: Graph,
        stopper: &Stopper,
    ) -> Result<(Self, Graph), Error> {
        let recorded = Recorded::default();
        let graph = recorded.tap(graph, &gauges.wanted(), link.frames_per_burst()?)?;
        let (carrier_offset, stopper) = (link.carrier_offset().ok(), stopper.clone());
        let true_channels = HashMap::new();
        Ok((
            Self {
                gauges,
                link: link.clone(),
                carrier_offset,
                stopper,
                recorded,
                twin: None,
                true_channels,
            },
            graph,
        ))
    }

    /// Whether its taps are those of these `gauges`.
    pub fn serves(&self, gauges: &Arc<Gauges>) -> bool {
        Arc::ptr_eq(&self.gauges, gauges)
    }

    /// Goes on with a link of the same PHY at another noise, offset or length.
    pub fn renew(&mut self, link: &Link) {
        self.true_channels.retain(|_, truth| truth.renew(link).unwrap_or(false));
        (self.link, self.carrier_offset) = (link.clone(), link.carrier_offset().ok());
    }

    fn true_channels(
        &mut self,
        gauges: &Gauges,
        ids: &[u64],
        bursts: &[Burst],
    ) -> Result<HashMap<String, HashMap<u64, Value>>, Error> {
        let mut all = HashMap::new();
        for front in gauges.list.iter().filter_map(|gauge| gauge.front.as_ref()) {
            if all.contains_key(front.estimator()) {
                continue;
            }
            let kept = self.true_channels.remove(front.estimator()).filter(TrueChannel::may_go_on);
            let mut truth =
                kept.map_or_else(|| TrueChannel::start(&self.link, front, &self.stopper), Ok)?;
            let found =
                bursts.iter().filter_map(|burst| Some((burst.ids[0], burst.cut()?.clone())));
            all.insert(front.estimator().to_owned(), truth.of(&self.link, ids, found.collect())?);
            self.true_channels.insert(front.estimator().into(), truth);
        }
        Ok(all)
    }

    /// The readings of these frames, which have gone through the link. Those of a burst come with its last.
    pub fn read(&mut self, ids: &[u64]) -> Result<Vec<Readings>, Error> {
        if ids.is_empty() || self.stopper.is_stopped() {
            return Ok(Vec::new());
        }
        let (gauges, judge, size) =
            (self.gauges.clone(), self.link.judge()?, self.link.frames_per_burst()?);
        let bursts: Vec<_> = (ids.chunk_by(|a, b| a / size == b / size))
            .map(|ids| {
                Burst::new(ids, self.recorded.take(ids[0] / size * size), &gauges.landmarks, judge)
            })
            .collect();
        let channels = self.true_channels(&gauges, ids, &bursts)?;
        let channels_of = |gauge: &Gauge| channels.get(gauge.front.as_ref()?.estimator());
        if let Some(phy) = &gauges.twin {
            let start = || Twin::start(&self.link, phy, &gauges.wanted_of_twin(), &self.stopper);
            let twin = self.twin.take().filter(Twin::may_go_on).map_or_else(start, Ok)?;
            self.twin.insert(twin).send(judge, ids)?;
        }
        let call = |gauge: &Gauge| match &gauge.method {
            Method::Function(function) => {
                function.call(examples(function, &bursts, judge, channels_of(gauge)))
            }
            _ => Ok(Vec::new()),
        };
        let answers = gauges.list.iter().map(call).collect::<Result<Vec<_>, _>>()?;

        let mut all = Vec::new();
        for (place, burst) in bursts.iter().enumerate() {
            let twin = self.twin.as_ref().and_then(|twin| twin.take(judge, burst.ids[0]));
            let read = |(gauge, answers): (&Gauge, &Vec<Option<f64>>)| {
                let reading = match &gauge.method {
                    Method::Function(_) => {
                        gauge.blank.averaging().reading(&[(*answers.get(place)?)?])
                    }
                    Method::Field(name) => gauge.blank.averaging().reading(&burst.field(
                        &gauge.block,
                        name,
                        gauge.round,
                    )),
                    Method::BuiltIn(kind) => {
                        let truth = Truth {
                            phy: self.link.phy(),
                            psdu_bits: 8.0 * judge.length as f64,
                            carrier_offset: self.carrier_offset,
                            twin: twin.as_ref(),
                            channel: channels_of(gauge)
                                .and_then(|channels| channels.get(&burst.ids[0])),
                        };
                        gauge.read(*kind, &gauges, burst, &truth)?
                    }
                };
                Some(Reading { frames: burst.ids.len() as u64, ..reading })
            };
            all.resize(all.len() + burst.ids.len() - 1, Vec::new());
            all.push(gauges.list.iter().zip(&answers).map(read).collect());
        }
        Ok(all)
    }
}
