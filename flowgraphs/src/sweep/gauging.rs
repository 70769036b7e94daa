//! The metrics of a sweep's points. One that suits only some of them has no value at the others.

use std::collections::BTreeSet;
use std::sync::Arc;

use phyflow_runtime::{Error, Stopper};

use super::{Point, SweepResult, prefix_of};
use crate::Link;
use crate::link::gauges::{Gauges, without_value};

/// The gauges of each graph of a sweep so far, with what a warning of it begins with.
#[derive(Default)]
pub(super) struct Gauging(Vec<(String, Arc<Gauges>)>);

impl Gauging {
    /// Those of a point. Unless its graph `is_new`, they are those of the point before.
    pub fn of(
        &mut self,
        link: &Link,
        variant: &str,
        is_new: bool,
        stopper: &Stopper,
    ) -> Result<Option<Arc<Gauges>>, Error> {
        if is_new && link.has_metrics() {
            self.0.push((prefix_of(variant), Arc::new(Gauges::of(link, stopper)?)));
        }
        Ok(self.0.last().map(|(_, gauges)| gauges.clone()))
    }

    /// Refuses a metric that suits no point at all.
    pub fn warnings(&self) -> Result<BTreeSet<String>, Error> {
        let refusals = || {
            self.0
                .iter()
                .flat_map(|(prefix, gauges)| gauges.refused.iter().map(move |own| (prefix, own)))
        };
        let suits_none =
            |name: &String| refusals().filter(|(_, (own, _))| own == name).count() == self.0.len();
        match refusals().find(|(_, (name, _))| suits_none(name)) {
            Some((_, (_, error))) => Err(error.clone()),
            None => Ok(refusals()
                .map(|(prefix, (_, error))| format!("{prefix}{}", error.message()))
                .collect()),
        }
    }
}

impl SweepResult {
    /// A warning for each metric and variant with points that are done, and have no value.
    pub(super) fn missing_values(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (variant, points) in self.curves() {
            for name in self.metric_names() {
                let lacks = |point: &&&Point| {
                    point.done
                        && point.metrics.get(name).is_some_and(|metric| metric.mean.is_none())
                };
                let levels: Vec<_> =
                    points.iter().filter(lacks).map(|point| point.level.to_string()).collect();
                let refusal = format!("{}cannot measure `{name}`", prefix_of(variant));
                if !levels.is_empty()
                    && !self.warnings.iter().any(|warning| warning.starts_with(&refusal))
                {
                    let place = format!(" at {}={}", self.sweep.axis, levels.join(","));
                    let giver = if self.sweep.episodes.is_some() { "episode" } else { "frame" };
                    warnings.push(prefix_of(variant) + &without_value(name, &place, giver));
                }
            }
        }
        warnings
    }
}
