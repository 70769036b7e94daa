//! A sweep's counts as a file: kept, resumed, merged and turned into CSV.

use std::path::Path;

use phyflow_runtime::{Error, Files, read_text};
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::resume::Beginning;
use super::{Point, Sweep};
use crate::Metric;

/// A result without metrics or episodes is still written as version 1, which earlier releases read.
const VERSION: u64 = 2;
const LARGEST_FILE: u64 = 1 << 26;

/// What a [`Sweep`] has counted so far, with all that is needed to run it again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepResult {
    pub(super) version: u64,
    /// The release of phyflow that counted.
    pub phyflow: String,
    /// The command that gives these counts.
    pub command: String,
    /// The plan.
    pub sweep: Sweep,
    /// Variant by variant, and level by level.
    pub points: Vec<Point>,
    /// The text of the PHY's definition.
    pub definition: String,
    /// Mistakes that did not end the sweep, but may make its counts mean something else.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) begun_by: Vec<Beginning>,
    /// None in a file of a release that did not record them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) inputs: Option<Inputs>,
}

impl SweepResult {
    pub(super) fn new(sweep: &Sweep, definition: &str, inputs: Inputs, points: Vec<Point>) -> Self {
        let phyflow = env!("CARGO_PKG_VERSION").into();
        Self {
            version: if sweep.metrics.is_empty() && sweep.episodes.is_none() { 1 } else { VERSION },
            phyflow,
            command: sweep.command(),
            sweep: Sweep { functions: Vec::new(), ..sweep.clone() },
            points,
            definition: definition.into(),
            warnings: Vec::new(),
            begun_by: Vec::new(),
            inputs: Some(inputs),
        }
    }

    /// They are kept sorted, so that the order in which batches end does not show.
    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.warnings.extend(warnings);
        self.warnings.sort();
        self.warnings.dedup();
    }

    /// The frames of all points, or their episodes.
    pub(crate) fn steps(&self) -> u64 {
        self.points.iter().map(Point::steps).sum()
    }

    /// Whether every point is done.
    pub fn is_complete(&self) -> bool {
        self.points.iter().all(|point| point.done)
    }

    /// The share of the work that is done, if each point were as much work as any other.
    pub fn progress(&self) -> f64 {
        let frames = self.sweep.steps() as f64 / self.sweep.shard.map_or(1.0, |(_, of)| of as f64);
        let shares = self.points.iter().map(|point| match point.done {
            true => 1.0,
            false => (point.steps() as f64 / frames).max(
                self.sweep
                    .errors
                    .map_or(0.0, |errors| (point.sent - point.received) as f64 / errors as f64),
            ),
        });
        shares.sum::<f64>() / self.points.len() as f64
    }

    /// Reads what [`save`](Self::save) wrote, in this or an earlier release.
    pub fn load(path: &Path) -> Result<Self, Error> {
        #[derive(Deserialize)]
        struct Head {
            version: u64,
        }
        let text = read_text(path, LARGEST_FILE)?;
        let invalid = |why: &dyn std::fmt::Display| {
            Error::new(format!("{} is not the result of a sweep: {why}", path.display()))
        };
        match serde_json::from_str(&text).map_err(|cause| invalid(&cause))? {
            Head { version: 1..=VERSION } => {}
            Head { version } => {
                return Err(Error::new(format!(
                    "{} has format version {version}, and this release reads 1 to {VERSION}",
                    path.display()
                ))
                .help("use a later phyflow"));
            }
        }
        let result: Self = serde_json::from_str(&text).map_err(|cause| invalid(&cause))?;
        let is_sound = |point: &Point| {
            point.received <= point.sent
                && point.steps() <= result.sweep.steps()
                && point.episodes.is_some() == result.sweep.episodes.is_some()
                && point.metrics.values().all(Metric::has_sums)
                && result.sweep.metrics.iter().all(|name| point.metrics.contains_key(name))
        };
        result.sweep.check().map_err(|error| invalid(&error.message()))?;
        if result.points.len() != result.sweep.variants()?.len() * result.sweep.levels.len()
            || !result.points.iter().all(is_sound)
        {
            return Err(invalid(&"its points do not fit its plan"));
        }
        Ok(result)
    }

    pub(super) fn is_of_unsaved_text(&self) -> bool {
        self.inputs.as_ref().is_some_and(|inputs| inputs.is_unsaved)
    }

    /// The PHY and all that was set.
    #[doc(hidden)]
    pub fn title(&self) -> String {
        let unsaved = self.is_of_unsaved_text().then(|| "(not saved)".to_owned());
        let program = self
            .sweep
            .programs
            .iter()
            .filter(|_| self.sweep.programs.len() == 1)
            .map(|only| &only.name);
        let words =
            [&self.sweep.phy].into_iter().chain(&unsaved).chain(program).chain(&self.sweep.set);
        words.map(String::as_str).collect::<Vec<_>>().join("  ")
    }

    /// The files that the sweep read.
    #[doc(hidden)]
    pub fn files(&self) -> Files {
        Files::default().reading(self.inputs.iter().flat_map(|inputs| inputs.files.keys()))
    }

    /// Refuses a file that holds anything but an earlier state of this same sweep.
    #[doc(hidden)]
    pub fn may_replace(&self, path: &Path) -> Result<(), Error> {
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return Ok(());
        }
        let (kept, sent) = (Self::load(path)?, Self::steps);
        let why = self
            .difference(&kept)
            .or_else(|| (sent(&kept) > sent(self)).then(|| "it has more frames".into()));
        match why.filter(|_| sent(&kept) > 0) {
            Some(why) => Err(Error::usage(format!(
                "the output {} would replace another result: {why}",
                path.display()
            ))
            .help("name another file, or delete that one")),
            None => Ok(()),
        }
    }

    /// Writes it as JSON. The file is replaced in one step, so it is always whole.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        self.files().writing([path]).must_not_clash()?;
        let mut draft = path.as_os_str().to_owned();
        draft.push(".partial");
        let text = serde_json::to_string_pretty(self).map_err(std::io::Error::from);
        let is_special = path.symlink_metadata().is_ok_and(|file| !file.is_file());
        let saved = text.and_then(|text| match is_special {
            true => std::fs::write(path, text + "\n"),
            false => {
                std::fs::write(&draft, text + "\n").and_then(|()| std::fs::rename(&draft, path))
            }
        });
        saved.map_err(|cause| {
            std::fs::remove_file(&draft).ok();
            Error::io(format_args!("cannot write {}", path.display()), &cause)
        })
    }

    /// What keeps its frames from being counted together with those of `other`, shards aside.
    fn difference(&self, other: &Self) -> Option<String> {
        let plan = |result: &Self| Sweep { shard: None, ..result.sweep.clone() };
        match () {
            () if plan(self) != plan(other) => Some(format!("it was made by `{}`", other.command)),
            () if self.phyflow != other.phyflow => {
                Some(format!("it was made by phyflow {}", other.phyflow))
            }
            () if self.definition != other.definition => {
                Some("it was made with another text of the definition".into())
            }
            () => Some(format!("it was made with another {}", self.changed_inputs(other)?)),
        }
    }

    pub(super) fn changed_inputs(&self, other: &Self) -> Option<String> {
        let changes = self.inputs.as_ref()?.changes(other.inputs.as_ref()?)?;
        Some(format!("version of {changes}"))
    }

    /// Adds up all shards of one sweep, each given with a name for errors. One whole result stays
    /// as it is.
    pub fn merge(shards: Vec<(String, SweepResult)>) -> Result<Self, Error> {
        let (_, first) = shards.first().ok_or_else(|| Error::usage("there is nothing to merge"))?;
        let share = |result: &Self| result.sweep.shard.unwrap_or((1, 1));
        let (mut merged, (_, count)) = (first.clone(), share(first));
        for (index, (name, shard)) in shards.iter().enumerate() {
            let fault = first.difference(shard).or_else(|| match share(shard) {
                (_, of) if of != count => Some(format!("it is one of {of} shards, not of {count}")),
                own if shards[..index].iter().any(|(_, earlier)| share(earlier) == own) => {
                    Some(format!("shard {}/{count} is there already", own.0))
                }
                _ if count > 1 && !shard.is_complete() => Some(match shard.sweep.episodes {
                    Some(_) => "it is unfinished; resume it with its program".into(),
                    None => {
                        format!("it is unfinished; resume it with `{} -o {name}`", shard.command)
                    }
                }),
                _ => None,
            });
            if let Some(fault) = fault {
                return Err(Error::new(format!("cannot merge {name}: {fault}")));
            }
            if index > 0 {
                merged.warn(shard.warnings.clone());
                let unknown =
                    shard.begun_by.iter().filter(|earlier| !first.begun_by.contains(earlier));
                merged.begun_by.extend(unknown.cloned());
                merged
                    .points
                    .iter_mut()
                    .zip(&shard.points)
                    .for_each(|(sum, point)| sum.absorb(point));
            }
        }
        if let Some(missing) =
            (1..=count).find(|wanted| shards.iter().all(|(_, shard)| share(shard).0 != *wanted))
        {
            return Err(Error::new(format!("shard {missing}/{count} is missing")));
        }
        merged.sweep.shard = None;
        if count > 1 {
            merged.warn(merged.missing_values());
        }
        Ok(Self { command: merged.sweep.command(), ..merged })
    }
}
