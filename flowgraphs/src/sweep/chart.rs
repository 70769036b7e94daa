//! What a plot of a sweep shows, whichever face draws it.

use phyflow_runtime::Error;
use serde::Serialize;
use utoipa::ToSchema;

use super::{EBN0, Point, SNR, SweepResult};

/// One pair of axes with its curves.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[doc(hidden)]
pub struct Chart {
    /// What it shows, in short: `per`, a metric's name, `CCDF of papr_db`, `detection against false_alarms`.
    pub name: String,
    /// The labels of the axes.
    pub x: String,
    pub y: String,
    /// Whether y is a rate, which is drawn on a logarithmic axis that has no place for zero.
    pub is_log: bool,
    pub curves: Vec<Curve>,
}

/// The points of one variant.
#[derive(Clone, Debug, PartialEq, Serialize, ToSchema)]
#[doc(hidden)]
pub struct Curve {
    /// Empty if nothing is varied.
    pub name: String,
    /// By rising level: x, y, and the edges of y's interval, which are y itself if it has none.
    #[schema(value_type = Vec<(f64, f64, f64, f64)>)]
    pub points: Vec<[f64; 4]>,
}

/// A point's rate or metric of this name, with its interval.
fn value_of(point: &Point, name: &str) -> Option<[f64; 3]> {
    let (mean, [low, high]) = match (point.metrics.get(name), name) {
        (Some(metric), _) => (metric.mean?, metric.interval.unwrap_or([metric.mean?; 2])),
        (None, "per") if point.sent > 0 => (point.per, point.per_interval),
        (None, "ber") => (point.ber, point.ber_interval),
        _ => return None,
    };
    mean.is_finite().then_some([mean, low, high])
}

impl SweepResult {
    /// The names of its metrics, in the order that they were asked for.
    pub fn metric_names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.sweep.metrics.iter().map(String::as_str).collect();
        let found = self.points.iter().flat_map(|point| point.metrics.keys());
        let more: std::collections::BTreeSet<_> =
            found.map(String::as_str).filter(|name| !names.contains(name)).collect();
        names.extend(more);
        names
    }

    fn label_of(&self, name: &str) -> Result<String, Error> {
        let rates = &["per", "ber"][..if self.sweep.episodes.is_some() { 1 } else { 2 }];
        let units =
            self.points.iter().filter_map(|point| Some(point.metrics.get(name)?.unit.as_str()));
        match (units.max(), name) {
            (Some(""), _) => Ok(name.into()),
            (Some(unit), _) => Ok(format!("{name} ({unit})")),
            (None, "per") => Ok("Frame error rate".into()),
            (None, _) if rates.contains(&name) => Ok("Bit error rate".into()),
            (None, _) => Err(Error::usage(format!("the sweep has not measured `{name}`"))
                .suggest(name, rates.iter().copied().chain(self.metric_names()))),
        }
    }

    /// `per`, `ber` or a metric over the swept key, or `against` another of them.
    #[doc(hidden)]
    pub fn chart(&self, name: &str, against: Option<&str>) -> Result<Chart, Error> {
        let at = |point: &&Point| {
            let x = against.map_or(Some(point.level), |other| Some(value_of(point, other)?[0]))?;
            value_of(point, name).map(|[y, low, high]| [x, y, low, high])
        };
        let curve = |(variant, points): (&str, Vec<&Point>)| Curve {
            name: variant.into(),
            points: points.iter().filter_map(at).collect(),
        };
        Ok(Chart {
            name: against.map_or(name.into(), |other| format!("{name} against {other}")),
            y: self.label_of(name)?,
            x: against.map_or(Ok(self.sweep.axis_label().into()), |other| self.label_of(other))?,
            is_log: matches!(name.split(':').next(), Some("per" | "ber" | "raw_ber")),
            curves: self.curves().into_iter().map(curve).collect(),
        })
    }

    /// The share of bursts whose peak-to-average ratio lies above each level.
    #[doc(hidden)]
    pub fn ccdf(&self, name: &str) -> Result<Chart, Error> {
        let x = self.label_of(name)?;
        if !is_peak(name) || self.sweep.episodes.is_some() {
            return Err(Error::usage(format!("`{name}` has no CCDF")).help("`papr_db` has one"));
        }
        // A transmitter's peaks are the same whatever comes after it, so the point with the most frames tells all.
        let is_of_transmitter = name.split(':').nth(1).is_none_or(|block| block.starts_with("tx."));
        let axis = self.sweep.axis.as_str();
        let is_after_it = [SNR, EBN0, "ppm"].contains(&axis)
            || axis.starts_with("rx.")
            || axis.starts_with("channel.");
        let is_one = self.sweep.levels.len() == 1 || is_of_transmitter && is_after_it;
        let mut curves = Vec::new();
        for (variant, mut points) in self.curves() {
            if is_one {
                points = points.into_iter().max_by_key(|point| point.sent).into_iter().collect();
            }
            curves.extend(points.into_iter().filter_map(|point| {
                let level = if is_one {
                    String::new()
                } else {
                    format!("{}={}", self.sweep.axis, point.level)
                };
                let shares = point.metrics.get(name)?.ccdf.iter();
                let points = shares.map(|&[level, share]| [level, share, share, share]).collect();
                Some(Curve { name: format!("{variant} {level}").trim().into(), points })
            }));
        }
        Ok(Chart {
            name: format!("CCDF of {name}"),
            x,
            y: "Share of bursts above".into(),
            is_log: true,
            curves,
        })
    }

    /// All that it has to show: the error rates, each metric, each CCDF and each ROC.
    #[doc(hidden)]
    pub fn charts(&self) -> Vec<Chart> {
        let (names, is_of_frames) = (self.metric_names(), self.sweep.episodes.is_none());
        let rates = ["per", "ber"]
            .into_iter()
            .filter(|rate| is_of_frames || names.is_empty() && *rate == "per");
        let plain = rates.chain(names.iter().copied()).map(|name| self.chart(name, None));
        let of_frames = || names.iter().filter(|_| is_of_frames);
        let rocs = of_frames().filter_map(|name| {
            let block = name.strip_prefix("detection")?;
            let alarms =
                ["false_alarms", "false_alarm_rate"].map(|alarms| format!("{alarms}{block}"));
            alarms
                .into_iter()
                .find(|alarms| names.contains(&alarms.as_str()))
                .map(|alarms| self.chart(name, Some(&alarms)))
        });
        plain.chain(of_frames().map(|name| self.ccdf(name))).chain(rocs).flatten().collect()
    }
}

fn is_peak(name: &str) -> bool {
    name.split(':').next() == Some("papr_db")
}
