//! A sweep's points as CSV.

use phyflow_runtime::Error;
use serde_json::{Value as Json, json};

use super::{Point, SweepResult};
use crate::render::text::{cell, command_in_csv};

const COLUMNS: [&str; 12] = [
    "variant", "level", "snr_db", "sent", "received", "per", "per_low", "per_high", "ber",
    "ber_low", "ber_high", "done",
];

impl SweepResult {
    /// For each point, the columns that its metrics add: the mean, the interval's edges and the count.
    #[doc(hidden)]
    pub fn metric_columns(&self, point: &Point) -> Vec<(String, Json)> {
        let varied = || self.sweep.vary.iter().map(|vary| super::key_of(vary));
        let of = |name: &str| {
            let is_taken = COLUMNS
                .into_iter()
                .chain(["episodes"])
                .chain(varied())
                .any(|column| column == name);
            let head = if is_taken { format!("metric_{name}") } else { name.into() };
            let metric = point.metrics.get(name);
            let edge = |edge: usize| json!(metric.and_then(|metric| Some(metric.interval?[edge])));
            let (mean, count) =
                (metric.and_then(|metric| metric.mean), metric.map_or(0, |metric| metric.count));
            [("", json!(mean)), ("_low", edge(0)), ("_high", edge(1)), ("_count", json!(count))]
                .map(|(end, value)| (format!("{head}{end}"), value))
        };
        let episodes = self.sweep.episodes.map(|_| ("episodes".to_owned(), json!(point.episodes)));
        episodes.into_iter().chain(self.metric_names().into_iter().flat_map(of)).collect()
    }

    /// The points as CSV, after two lines that begin with `#` and say how they were made. Each varied
    /// key has a column at the end, and each metric four after those.
    pub fn to_csv(&self) -> Result<String, Error> {
        let begun: String = self
            .begun_by
            .iter()
            .map(|earlier| format!("; begun by phyflow {}", earlier.phyflow))
            .collect();
        let unsaved = if self.is_of_unsaved_text() { "; the definition was not saved" } else { "" };
        let head = format!(
            "# phyflow {}, sweep format {}; level is {}{begun}{unsaved}\n# {}\n",
            self.phyflow,
            self.version,
            self.sweep.axis.replace(|c: char| c.is_control() || ",;".contains(c), " "),
            command_in_csv(self.command.trim_start_matches("# "))
        );
        let variants = self.sweep.variants()?;
        let varied = |variant: usize| {
            let assignments = variants.get(variant).into_iter().flatten();
            assignments
                .filter_map(|assignment| assignment.split_once('='))
                .filter(|(key, _)| !COLUMNS.contains(key))
        };
        let of_metrics = self.metric_columns(&Point::default());
        let heads = COLUMNS.into_iter().chain(varied(0).map(|(key, _)| key));
        let heads = heads.chain(of_metrics.iter().map(|(head, _)| head.as_str()));
        let mut table = csv::Writer::from_writer(head.into_bytes());
        let written = table.write_record(heads.map(cell)).and_then(|()| {
            self.points.iter().enumerate().filter(|(_, point)| point.has_begun()).try_for_each(
                |(index, point)| {
                    let Point { variant, level, snr_db, sent, received, done, .. } = point;
                    let known = |rate: f64, [low, high]: [f64; 2]| {
                        [rate, low, high].map(|own| (!rate.is_nan()).then_some(own))
                    };
                    let rates = (
                        known(point.per, point.per_interval),
                        known(point.ber, point.ber_interval),
                    );
                    let values: Vec<_> = varied(index / self.sweep.levels.len().max(1))
                        .map(|(_, value)| cell(value))
                        .collect();
                    let metrics: Vec<_> =
                        self.metric_columns(point).into_iter().map(|(_, value)| value).collect();
                    table.serialize((
                        cell(variant),
                        level,
                        snr_db,
                        sent,
                        received,
                        rates,
                        done,
                        values,
                        metrics,
                    ))
                },
            )
        });
        written.map_err(|cause| Error::new(format!("cannot write CSV: {cause}")))?;
        Ok(String::from_utf8_lossy(&table.into_inner().unwrap_or_default()).into_owned())
    }
}
