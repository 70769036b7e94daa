//! A sweep's result as tables and files, and `phyflow merge`.

use std::path::Path;

use clap::Args;
use serde_json::{Value as Json, json};

use super::console::{note, print, table, with_warnings};
use super::{Context, files};
use crate::{Chart, Crossing, Error, Files, ImageFormat, Metric, Point, SweepResult};

#[derive(Args)]
pub struct CurveFlags {
    /// Keeps the result as JSON. A sweep that finds its own result there goes on from it
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<String>,
    /// Writes the points as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<String>,
    /// Draws the curves as SVG, PNG or PDF, by the name's extension
    #[arg(long, value_name = "FILE")]
    plot: Option<String>,
    /// Draws only this: per, ber or a metric [default: all, with any CCDF and ROC]
    #[arg(long, value_name = "NAME", requires = "plot")]
    draw: Vec<String>,
    /// Draws it over this metric, and not over the swept key
    #[arg(long, value_name = "NAME", requires = "draw")]
    against: Option<String>,
    /// Draws its CCDF
    #[arg(long, requires = "draw", conflicts_with = "against")]
    ccdf: bool,
}

/// What only a result file needs, to go on from.
const SUMS: [&str; 5] =
    ["left_out", "losses", "bits_per_frame", "wrong_half_bits", "wrong_half_bits_squared"];

pub fn line(kind: &str, object: Json, more: Json) -> Json {
    let parts = [json!({ "kind": kind }), object, more];
    Json::Object(
        parts
            .iter()
            .filter_map(Json::as_object)
            .flatten()
            .filter(|(key, _)| !SUMS.contains(&key.as_str()))
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect(),
    )
}

/// A metric's name, with its unit unless the name tells it.
pub fn with_unit(name: &str, unit: &str) -> String {
    let is_told = unit.is_empty()
        || name
            .split(':')
            .next()
            .is_some_and(|name| name.ends_with(&format!("_{}", unit.to_lowercase())));
    if is_told { name.into() } else { format!("{name} ({unit})") }
}

fn point_row(point: &Point, metrics: &[&str]) -> Vec<String> {
    let Point { level, sent, received, per, per_interval: [low, high], ber, .. } = point;
    let mut row = vec![point.variant.clone(), level.to_string()];
    row.extend(point.episodes.iter().chain([sent, received]).map(u64::to_string));
    if point.episodes.is_none() {
        row.extend([format!("{per:.4}"), format!("{low:.4} to {high:.4}"), format!("{ber:.2e}")]);
    }
    let told = |name: &&str| {
        point.metrics.get(*name).unwrap_or(&Metric::default()).told(point.episodes.unwrap_or(*sent))
    };
    row.into_iter().chain(metrics.iter().map(told)).collect()
}

fn crossing_cell(crossing: &Crossing, is_first: bool) -> String {
    let Some(level) = crossing.level else { return "not crossed".into() };
    let interval =
        crossing.interval.map_or(String::new(), |[low, high]| format!(" ({low:.2} to {high:.2})"));
    let difference =
        crossing.difference.filter(|_| !is_first).map_or(String::new(), |by| format!(", {by:+.2}"));
    format!("{level:.2}{interval}{difference}")
}

fn tables(result: &SweepResult) -> String {
    let heads =
        |names: &[&str]| vec![names.iter().map(|name| (*name).to_owned()).collect::<Vec<_>>()];
    let (metrics, is_of_episodes) = (result.metric_names(), result.sweep.episodes.is_some());
    let counts: &[&str] = match is_of_episodes {
        true => &["episodes", "sent", "received"],
        false => &["sent", "received", "PER", "95% interval", "BER"],
    };
    let mut points = heads(&[&["variant", &result.sweep.axis], counts].concat());
    points[0].extend(metrics.iter().map(|name| {
        let units =
            result.points.iter().filter_map(|point| Some(point.metrics.get(*name)?.unit.as_str()));
        with_unit(name, units.max().unwrap_or(""))
    }));
    points.extend(
        result
            .points
            .iter()
            .filter(|point| point.has_begun())
            .map(|point| point_row(point, &metrics)),
    );
    let mut summaries = heads(&["variant", "10% lost at", "1% lost at"]);
    for (index, summary) in result.summaries().into_iter().enumerate() {
        summaries.push(
            [summary.variant]
                .into_iter()
                .chain(summary.crossings.iter().map(|crossing| crossing_cell(crossing, index == 0)))
                .collect(),
        );
    }
    if result.sweep.vary.is_empty() {
        points.iter_mut().chain(&mut summaries).for_each(|row| drop(row.remove(0)));
    }
    match is_of_episodes {
        true => table("", &points),
        false => format!("{}\n\n{}", table("", &points), table("", &summaries)),
    }
}

impl CurveFlags {
    /// Refuses outputs that would replace `inputs` or each other, or that cannot be written.
    pub fn check(&self, inputs: Files) -> Result<(), Error> {
        if self.output.as_deref() == Some("-") {
            return Err(Error::usage("-o needs a file").help("--json prints the result"));
        }
        self.output.iter().try_for_each(|path| files::must_end_in(path, "-o", &["json"]))?;
        self.csv
            .iter()
            .try_for_each(|path| files::must_end_in(path, "--csv", &["csv", "txt", "dat"]))?;
        self.plot.iter().try_for_each(|path| ImageFormat::of(path).map(drop))?;
        inputs.writing([&self.output, &self.csv, &self.plot].into_iter().flatten()).check()
    }

    /// What is to be drawn.
    pub fn charts(&self, result: &SweepResult) -> Result<Vec<Chart>, Error> {
        let chart = |name: &String| match self.ccdf {
            true => result.ccdf(name),
            false => result.chart(name, self.against.as_deref()),
        };
        if self.draw.is_empty() {
            Ok(result.charts())
        } else {
            self.draw.iter().map(chart).collect()
        }
    }

    /// Each output is tried, so that one that fails does not cost the others.
    pub fn give(&self, result: &SweepResult, json: bool) -> Result<(), Error> {
        let is_piped = [&self.csv, &self.plot].iter().any(|path| path.as_deref() == Some("-"));
        let outcomes = [
            self.output.iter().try_for_each(|path| result.save(Path::new(path))),
            self.csv.iter().try_for_each(|path| files::write(path, result.to_csv()?.as_bytes())),
            self.plot.iter().try_for_each(|path| {
                files::write_plot(path, &result.svg_of(&self.charts(result)?)?)
            }),
            if is_piped { Ok(()) } else { show(result, json) },
        ];
        outcomes.into_iter().collect()
    }
}

pub fn show(result: &SweepResult, json: bool) -> Result<(), Error> {
    if json {
        for point in result.points.iter().filter(|point| point.has_begun()) {
            let (replay, mut point) = (result.sweep.replay_command(point), point.clone());
            point.metrics.values_mut().for_each(|metric| *metric = metric.clone().finished());
            print(line(
                "point",
                json!(point),
                json!({ &result.sweep.axis: point.level, "replay": replay }),
            ))?;
        }
        let origin = json!({ "axis": result.sweep.axis, "command": result.command, "phyflow": result.phyflow, "warnings": result.warnings });
        let origin = with_warnings(origin);
        return result
            .summaries()
            .iter()
            .try_for_each(|summary| print(line("summary", json!(summary), origin.clone())));
    }
    print(tables(result))?;
    let rarest =
        result.points.iter().filter(|point| point.per > 0.0).min_by(|a, b| a.per.total_cmp(&b.per));
    if let Some(command) = rarest.and_then(|point| result.sweep.replay_command(point)) {
        note(format_args!("\nto look at a lost frame: {command}"));
    }
    Ok(())
}

#[derive(Args)]
pub struct Merge {
    /// What each shard of a sweep wrote with -o; or one whole result, to print or draw again
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<String>,
    #[command(flatten)]
    files: CurveFlags,
}

impl Merge {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        self.files.check(Files::default().reading(&self.inputs))?;
        let shards =
            self.inputs.iter().map(|name| Ok((name.clone(), SweepResult::load(Path::new(name))?)));
        let result = SweepResult::merge(shards.collect::<Result<_, Error>>()?)?;
        self.files.check(result.files()).and(self.files.charts(&result))?;
        self.files.output.iter().try_for_each(|path| result.may_replace(Path::new(path)))?;
        result.warnings.iter().for_each(|warning| crate::warn_once(warning));
        self.files.give(&result, context.json)
    }
}
