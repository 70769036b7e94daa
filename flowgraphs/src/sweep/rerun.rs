//! A kept sweep, run again from what its result holds.

use std::path::{Path, PathBuf};

use phyflow_runtime::{Error, Registry, Settings, Stopper};
use serde::Serialize;
use utoipa::ToSchema;

use super::inputs::{Inputs, functions_of, hash_of, hash_of_file};
use super::runner::Start;
use super::{Point, SweepResult};
use crate::render::text::counted;

/// How the counts of a sweep that was run again compare with those that were kept.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Rerun {
    /// Whether every point has the same frames sent, frames received, wrong bits and metrics.
    pub agrees: bool,
    /// The same as a sentence.
    pub verdict: String,
    /// One for each point that does not.
    pub differences: Vec<String>,
    /// What differs from the first run, or is not known of it.
    pub notes: Vec<String>,
    /// The new counts.
    #[serde(skip)]
    pub result: SweepResult,
}

#[cfg(unix)]
use std::os::unix::fs::symlink as refer_to;

#[cfg(not(unix))]
fn refer_to(file: PathBuf, place: &Path) -> std::io::Result<()> {
    std::fs::copy(file, place).map(drop)
}

/// A file that the result knows only by its hash: under its own name, or in the result's folder.
fn find(registry: &Registry, name: &str, hash: &str, beside: &Path) -> Result<PathBuf, Error> {
    let last = Path::new(name).file_name().unwrap_or_default();
    let places = [name.into(), beside.join(name), beside.join(last)];
    let there = places.iter().filter_map(|path| registry.resolve(path).ok()?.canonicalize().ok());
    let there: Vec<_> = there.filter(|path| path.is_file()).collect();
    let found = there.iter().find(|path| hash_of_file(path).is_ok_and(|own| own == hash));
    found.cloned().ok_or_else(|| {
        let fault = if there.is_empty() { "is not here" } else { "has changed since" };
        Error::new(format!(
            "the sweep read {name}, which the result does not hold and which {fault}"
        ))
        .help(format!("put the file whose SHA-256 is {hash} beside the result"))
    })
}

fn difference(axis: &str, kept: &Point, new: &Point) -> Option<String> {
    let told = |point: &Point| {
        let metrics = point
            .metrics
            .iter()
            .filter(|(name, _)| kept.metrics.get(*name) != new.metrics.get(*name));
        let metrics: String =
            metrics.map(|(name, metric)| format!(", {name} {}", metric.told(point.sent))).collect();
        format!("{} of {} received, BER {:.4e}{metrics}", point.received, point.sent, point.ber)
    };
    (!kept.counts_like(new)).then(|| {
        let place = format!("{} {axis}={}", kept.variant, kept.level);
        format!("{}: {} before; now {}", place.trim_start(), told(kept), told(new))
    })
}

impl SweepResult {
    /// A registry that sees nothing but `folder`, with the files that the sweep read put into it.
    fn furnish(
        &self,
        inputs: &Inputs,
        outside: &Registry,
        folder: &Path,
        beside: &Path,
    ) -> Result<Registry, Error> {
        let mut registry = outside.clone();
        registry.stand_in(folder)?;
        for (name, hash) in &inputs.files {
            let place = registry.resolve(name)?;
            let failed = |cause| Error::io(format_args!("cannot lay out {name} again"), &cause);
            place.parent().into_iter().try_for_each(std::fs::create_dir_all).map_err(failed)?;
            match inputs.held(name, &self.definition) {
                // It was named in two ways.
                _ if place.symlink_metadata().is_ok() => {}
                Some(octets) if hash_of(&octets) != *hash => {
                    return Err(Error::new(format!(
                        "the result's copy of {name} has been altered"
                    )));
                }
                Some(octets) => std::fs::write(&place, octets).map_err(failed)?,
                None => refer_to(find(outside, name, hash, beside)?, &place).map_err(failed)?,
            }
        }
        Ok(registry)
    }

    /// Runs it again in an empty folder. Files that it does not hold are also looked for in the folder
    /// `beside`. A point that was unfinished is run as far as it had come.
    pub(crate) fn run_again(
        &self,
        outside: &Registry,
        rights: &Settings,
        stopper: &Stopper,
        beside: &Path,
        watch: impl FnMut(&Self) -> Result<(), Error>,
    ) -> Result<Rerun, Error> {
        let at_hand = functions_of(outside);
        let mut functions = self.inputs.iter().flat_map(|inputs| &inputs.functions);
        if let Some((name, _)) = functions.find(|(name, own)| at_hand.get(*name) != Some(own)) {
            return Err(Error::usage(format!(
                "the sweep called the function `{name}`, which a result cannot hold"
            ))
            .help("run the program that made it again"));
        }
        if self.points.iter().all(|point| point.sent == 0) {
            return Err(Error::usage("the result has no counts to compare"));
        }
        let folder = tempfile::tempdir()
            .map_err(|cause| Error::io("cannot make an empty folder", &cause))?;
        let (mut notes, phy) = (Vec::new(), &self.sweep.phy);
        let mut registry = match &self.inputs {
            Some(inputs) => self.furnish(inputs, outside, folder.path(), beside)?,
            None => {
                notes.push("the result does not list the files that it read, so any were read from the current folder".into());
                outside.clone()
            }
        };
        let is_built_in = registry.definitions().any(|name| name == phy);
        if !is_built_in {
            registry.add_text(phy, &self.definition);
        }
        let mut result =
            self.sweep.run_from(&registry, rights, Start::Like(self), stopper, watch)?;
        if !result.is_complete() {
            return Err(Error::new("the sweep was interrupted"));
        }
        result.inputs.clone_from(&self.inputs);
        result.points.iter_mut().zip(&self.points).for_each(|(new, kept)| new.done = kept.done);

        let earlier = self.begun_by.iter().map(|earlier| &earlier.phyflow).chain([&self.phyflow]);
        notes.extend(earlier.filter(|release| **release != result.phyflow).map(|release| {
            format!("phyflow {release} counted before, and this is {}", result.phyflow)
        }));
        notes.extend(
            (is_built_in && result.definition != self.definition)
                .then(|| format!("the built-in {phy} has another text now, and that one was run")),
        );
        let pairs = self.points.iter().zip(&result.points);
        let differences: Vec<_> =
            pairs.filter_map(|(kept, new)| difference(&self.sweep.axis, kept, new)).collect();
        let all = self.points.iter().filter(|point| point.sent > 0).count() as u64;
        let verdict = match differences.len() {
            0 => format!("the counts agree, at {}", counted(all, "point")),
            some => format!("the counts differ, at {some} of {}", counted(all, "point")),
        };
        Ok(Rerun { agrees: differences.is_empty(), verdict, differences, notes, result })
    }

    /// Whether its command needs nothing but this release: no file, and no text.
    #[doc(hidden)]
    pub fn rests_on_nothing_else(&self) -> bool {
        self.inputs.as_ref().is_some_and(|inputs| inputs.files.is_empty() && !inputs.is_unsaved)
    }

    /// A small text file that it read and that has been edited since, if there is one.
    #[doc(hidden)]
    pub fn edited_file(&self, registry: &Registry) -> Option<String> {
        self.inputs.as_ref()?.edited(registry).next().cloned()
    }
}
