//! The metrics that a link is asked for, and the run that measures them.

use std::collections::BTreeMap;
use std::sync::Arc;

use phyflow_runtime::{BlockOutline, Error, Graph, PortType, Report, Stopper};

use super::gauges::{Bench, Gauges, MetricFunction};
use super::rounds::Rounds;
use super::score::Score;
use super::{Link, must_have_sent};
use crate::Metric;
use crate::declared::is_at_work;

impl Link {
    /// Also measures this: a built-in metric such as `true_evm_db`, or `BLOCK@FIELD`.
    #[must_use]
    pub fn metric(mut self, name: &str) -> Self {
        self.metrics.push(name.into());
        self
    }

    /// Lets the names of its metrics stand for these functions.
    #[doc(hidden)]
    #[must_use]
    pub fn with_functions(self, functions: Vec<MetricFunction>) -> Self {
        Self { functions, ..self }
    }

    pub(crate) fn has_metrics(&self) -> bool {
        !self.metrics.is_empty()
    }

    /// In Hz, as the channel's `carrier_offset` blocks make it.
    pub(super) fn carrier_offset(&self) -> Result<f64, Error> {
        let blocks = self.channel()?.graph(None)?.outline();
        let of = |block: &BlockOutline| match block.values.get("hz") {
            _ if !is_at_work(block) => Ok(0.0),
            Some(hz) if block.type_name == "carrier_offset" => hz.to::<f64>(),
            _ => Err(Error::usage(format!("`{}` has no fixed offset to compare with", block.name))),
        };
        blocks
            .iter()
            .filter(|block| block.role == "carrier" || block.type_name == "carrier_offset")
            .map(of)
            .sum()
    }

    /// Sends its frames a few at a time, so that what the taps hold stays small.
    pub(super) fn measure(
        &self,
        stopper: &Stopper,
        prepare: impl FnOnce(Graph) -> Result<Graph, Error>,
        take: impl FnMut(u64, Score) + Send + 'static,
    ) -> Result<(Report, BTreeMap<String, Metric>), Error> {
        const BURSTS_AT_ONCE: u64 = 64;
        let gauges = Arc::new(Gauges::of(self, stopper)?);
        gauges.refused.iter().try_for_each(|(_, error)| Err(error.clone()))?;
        let (mut bench, graph) =
            Bench::new(gauges.clone(), self, prepare(self.graph()?)?, stopper)?;
        let (judge, mut metrics) = (self.judge()?, gauges.blanks());
        let build = |source| self.between(source, graph, judge.scoring(take));
        let rounds = Rounds::start(PortType::Octets, (stopper, true), build)?;
        let mut read = |ids: &[u64]| {
            let all = bench.read(ids)?;
            // What was under way at an interruption has not been measured whole.
            all.iter()
                .filter(|_| !stopper.is_stopped())
                .for_each(|readings| gauges.add(readings, &mut metrics));
            Ok::<_, Error>(())
        };
        let (mut ids, mut earlier) = (self.ids(), Vec::new());
        while rounds.is_going() && !ids.is_empty() {
            let next: Vec<_> =
                ids.by_ref().take((BURSTS_AT_ONCE * self.frames_per_burst()?) as usize).collect();
            rounds.offer_payloads(judge, &next);
            rounds.settle();
            // A block may hold a frame back until later ones come, so the readings lag behind.
            read(&std::mem::replace(&mut earlier, next))?;
        }
        let report = rounds.finish()?;
        must_have_sent(&report)?;
        read(&earlier)?;
        Ok((report, metrics.into_iter().map(|(name, metric)| (name, metric.finished())).collect()))
    }
}
