//! The mean of any number over frames or episodes, with its interval.
//!
//! All follows from sums that are exact, so no order of threads, shards or sittings changes a digit.

mod exact;
pub(crate) mod interval;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::exact::Exact;
use self::interval::{poisson, student, wilson};

/// The levels of a CCDF in each dB.
const STEPS_PER_DB: f64 = 10.0;
/// What a power of zero reads.
const LEAST_DB: f64 = -300.0;

/// How values become a mean and an interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Averaging {
    #[default]
    Plain,
    /// Powers, whose mean is given in dB.
    Power,
    /// The same with their CCDF.
    Peak,
    /// Squares, whose mean is given as its root.
    Rms,
    /// Amounts that lie between nothing and a most.
    Share,
    /// Events that may be rare.
    Count,
}

/// What one frame, burst or episode adds. The mean is the sum of the amounts over that of the weights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub amount: f64,
    pub weight: f64,
    /// Of a share: the amount if all had counted.
    pub most: f64,
    pub frames: u64,
}

impl Reading {
    pub fn new(amount: f64, weight: f64) -> Self {
        Self { amount, weight, most: weight, frames: 1 }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Sums {
    averaging: Averaging,
    readings: u64,
    /// Of the amounts x, the weights w and the most, and of xx, xw and ww.
    totals: [Exact; 6],
    /// For each level of the CCDF, the readings that lie just above it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    levels: BTreeMap<i16, u64>,
}

/// The mean of one number over the frames of a link or a point, or over a point's episodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Metric {
    /// None if nothing gave a value. One in dB is taken over powers.
    #[schema(required)]
    pub mean: Option<f64>,
    /// Its 95% interval; none if too few gave a value to tell their spread.
    #[schema(required, value_type = Option<(f64, f64)>)]
    pub interval: Option<[f64; 2]>,
    /// The frames or episodes that gave a value. The mean says nothing of the others.
    pub count: u64,
    /// Such as `dB`; empty if it has none, or none that is known.
    pub unit: String,
    /// Of a peak-to-average ratio: rising levels in dB, each with the share of bursts above it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[schema(value_type = Vec<(f64, f64)>)]
    pub ccdf: Vec<[f64; 2]>,
    /// What a sweep goes on from.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(ignore, value_type = Object)]
    sums: Option<Sums>,
}

/// The unit of a number of which only the name is known.
pub(crate) fn unit_by_name(name: &str) -> &'static str {
    let units = [("_db", "dB"), ("_dbm", "dBm"), ("_dbfs", "dBFS")];
    let name = name.to_lowercase();
    units.into_iter().find(|(end, _)| name.ends_with(end)).map_or("", |(_, unit)| unit)
}

impl Averaging {
    pub fn of_unit(unit: &str) -> Self {
        if unit.starts_with("dB") { Self::Power } else { Self::Plain }
    }

    /// The reading of these values, each in the unit of the mean.
    pub fn reading(self, values: &[f64]) -> Reading {
        let amount = |value: &f64| match self {
            Self::Power | Self::Peak => 10f64.powf(value / 10.0),
            Self::Rms => value * value,
            _ => *value,
        };
        Reading::new(values.iter().map(amount).sum(), values.len() as f64)
    }

    fn shown(self, mean: f64) -> f64 {
        match self {
            Self::Power | Self::Peak => (10.0 * mean.log10()).max(LEAST_DB),
            Self::Rms => mean.sqrt(),
            _ => mean,
        }
    }
}

impl Sums {
    /// The variance of the mean, from the spread of the readings about it.
    fn variance(&self) -> Option<f64> {
        let ([x, w, _, xx, xw, ww], n) = (&self.totals, self.readings as f64);
        let one = &(xx * w - &(xw * x)) * w;
        let other = &(xw * w - &(ww * x)) * x;
        let square = w * w;
        (n > 1.0).then(|| (one - &other).over(&(&square * &square)) * n / (n - 1.0))
    }

    fn interval(&self, mean: f64) -> Option<[f64; 2]> {
        let ([x, w, most, ..], one) = (&self.totals, Exact::of(1.0));
        let reach = || Some(student(self.readings.saturating_sub(1)) * self.variance()?.sqrt());
        let spread = self.variance().filter(|variance| *variance > 0.0);
        Some(match self.averaging {
            Averaging::Plain => [mean - reach()?, mean + reach()?],
            // On a logarithmic scale, so that its lower edge is a power too.
            Averaging::Power | Averaging::Peak | Averaging::Rms => {
                let factor = if mean > 0.0 { (reach()? / mean).exp() } else { reach()? + 1.0 };
                [mean / factor, mean * factor]
            }
            Averaging::Share => {
                let (share, scale) = (x.over(most), most.over(w));
                // As many independent trials as would give this spread, and no more than there were.
                let alike =
                    spread.map_or(0.0, |spread| share * (1.0 - share) * scale * scale / spread);
                let trials = alike.min(most.over(&one)).max(self.readings as f64);
                wilson(share, trials).map(|edge| edge * scale)
            }
            Averaging::Count => {
                let (events, weight) = (x.over(&one), w.over(&one));
                let dispersion = spread.map_or(1.0, |spread| spread * weight * weight / events);
                poisson(events, dispersion.max(1.0)).map(|edge| edge / weight)
            }
        })
    }

    fn ccdf(&self) -> Vec<[f64; 2]> {
        let (Some(first), Some(last)) = (self.levels.keys().next(), self.levels.keys().next_back())
        else {
            return Vec::new();
        };
        let mut above = self.readings;
        let at = |level: i16| {
            let share = above as f64 / self.readings.max(1) as f64;
            above = above.saturating_sub(self.levels.get(&level).copied().unwrap_or(0));
            [f64::from(level) / STEPS_PER_DB, share]
        };
        (*first..=last.saturating_add(1)).map(at).collect()
    }
}

impl Metric {
    pub(crate) fn new(averaging: Averaging, unit: &str) -> Self {
        Self {
            unit: unit.into(),
            sums: Some(Sums { averaging, ..Sums::default() }),
            ..Self::default()
        }
    }

    /// Of a number of which only the name is known.
    pub(crate) fn named(name: &str) -> Self {
        Self::new(Averaging::of_unit(unit_by_name(name)), unit_by_name(name))
    }

    pub(crate) fn averaging(&self) -> Averaging {
        self.sums.as_ref().map(|sums| sums.averaging).unwrap_or_default()
    }

    /// One that is infinite or NaN is no value. Call [`work_out`](Self::work_out) afterwards.
    pub(crate) fn add(&mut self, Reading { amount, weight, most, frames }: Reading) {
        let is_sound = weight > 0.0 && [amount, weight, most].iter().all(|part| part.is_finite());
        let Some(sums) = self.sums.as_mut().filter(|_| is_sound) else { return };
        let [x, w, most] = [amount, weight, most].map(Exact::of);
        let products = [&x * &x, &x * &w, &w * &w];
        let parts = [&x, &w, &most].into_iter().chain(&products);
        sums.totals.iter_mut().zip(parts).for_each(|(total, part)| *total += part);
        if sums.averaging == Averaging::Peak {
            let level = (STEPS_PER_DB * sums.averaging.shown(amount / weight)).ceil() - 1.0;
            *sums.levels.entry(level as i16).or_default() += 1;
        }
        (sums.readings, self.count) =
            (sums.readings.saturating_add(1), self.count.saturating_add(frames));
    }

    /// Adds the readings of another shard.
    pub(crate) fn absorb(&mut self, other: &Self) {
        if let Some((own, more)) = self.sums.as_mut().zip(other.sums.as_ref()) {
            own.totals.iter_mut().zip(&more.totals).for_each(|(total, more)| *total += more);
            for (level, readings) in &more.levels {
                let sum = own.levels.entry(*level).or_default();
                *sum = sum.saturating_add(*readings);
            }
            own.readings = own.readings.saturating_add(more.readings);
            self.count = self.count.saturating_add(other.count);
        }
    }

    pub(crate) fn work_out(&mut self) {
        let Some(sums) = self.sums.as_ref().filter(|sums| sums.readings > 0) else { return };
        let mean = sums.totals[0].over(&sums.totals[1]);
        self.mean = Some(sums.averaging.shown(mean)).filter(|mean| mean.is_finite());
        self.interval = (sums.interval(mean))
            .map(|edges| edges.map(|edge| sums.averaging.shown(edge)))
            .filter(|edges| edges.iter().all(|edge| edge.is_finite()));
        self.ccdf = sums.ccdf();
    }

    /// Whether more readings can be added to it.
    pub(crate) fn has_sums(&self) -> bool {
        self.sums.is_some()
    }

    /// Without what only a sweep's file needs.
    #[doc(hidden)]
    #[must_use]
    pub fn finished(mut self) -> Self {
        self.work_out();
        Self { sums: None, ..self }
    }

    /// The mean and its interval in words. It names the values if there are fewer than `all`.
    #[doc(hidden)]
    pub fn told(&self, all: u64) -> String {
        let Some(mean) = self.mean else { return "no value".into() };
        let number = |number: f64| match mean.abs() {
            _ if self.unit.starts_with("dB") => format!("{number:.2}"),
            0.0 | 0.01..1e4 => {
                let decimals = (3.0 - mean.abs().max(0.1).log10().floor()) as usize;
                format!("{number:.decimals$}")
            }
            _ => format!("{number:.3e}"),
        };
        let interval =
            self.interval.map(|[low, high]| format!(" ({} to {})", number(low), number(high)));
        let among = (self.count < all).then(|| format!(" from {} of {all}", self.count));
        format!("{}{}{}", number(mean), interval.unwrap_or_default(), among.unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(averaging: Averaging, values: &[f64]) -> Metric {
        let mut metric = Metric::new(averaging, "");
        values.iter().for_each(|value| metric.add(averaging.reading(&[*value])));
        metric.finished()
    }

    fn assert_near(metric: &Metric, expected: [f64; 3]) {
        let [low, high] = metric.interval.unwrap();
        let all = [metric.mean.unwrap(), low, high];
        assert!(all.iter().zip(expected).all(|(own, right)| (own - right).abs() < 1e-3), "{all:?}");
    }

    /// The extra sleep in Student's paper of 1908: 1.58 hours, from 0.700 to 2.460.
    #[test]
    fn a_plain_mean_has_students_interval() {
        let hours = [1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4];
        assert_near(&of(Averaging::Plain, &hours), [1.58, 0.7001, 2.4599]);
    }

    #[test]
    fn a_share_has_wilsons_interval_and_no_event_is_no_certainty() {
        let mut trials = [0.0; 29];
        assert_near(&of(Averaging::Share, &trials[..20]), [0.0, 0.0, 0.1611]);
        assert_near(&of(Averaging::Count, &trials[..20]), [0.0, 0.0, 3.8415 / 20.0]);
        trials[3] = 1.0;
        assert_near(&of(Averaging::Share, &trials), [1.0 / 29.0, 0.0061, 0.1718]);
    }

    #[test]
    fn decibels_are_averaged_as_powers_and_nothing_is_not_zero() {
        let peaks = of(Averaging::Peak, &[0.05, 10.0, f64::NAN]);
        assert!((peaks.mean.unwrap() - 7.408).abs() < 1e-3 && peaks.count == 2);
        assert_eq!((peaks.ccdf[0], peaks.ccdf[1]), ([0.0, 1.0], [0.1, 0.5]));
        assert_eq!(peaks.ccdf.last(), Some(&[10.0, 0.0]));
        assert_eq!(of(Averaging::Plain, &[]).mean, None);
        assert_eq!(of(Averaging::Plain, &[2.0]).interval, None);
        assert_eq!(of(Averaging::Plain, &[0.1; 7]).interval, Some([0.1, 0.1]));
    }
}
