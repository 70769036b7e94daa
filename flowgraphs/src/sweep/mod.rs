//! Error-rate curves: what is to be swept.

mod chart;
mod episodes;
mod gauging;
mod inputs;
mod plot;
mod point;
mod replay;
mod rerun;
mod result;
mod resume;
mod runner;
mod shared;
mod summary;
mod table;
mod worker;

pub use chart::{Chart, Curve};
pub use episodes::{Episode, Played, Program};
use phyflow_runtime::{Error, Registry, Settings, parse_number};
pub use point::Point;
pub use rerun::Rerun;
pub use result::SweepResult;
use serde::{Deserialize, Serialize};
pub use summary::{Crossing, Summary};
use utoipa::ToSchema;

use crate::render::text::{as_argument, counted, shell_line};
use crate::{Link, MetricFunction};

const MOST_POINTS: usize = 10_000;
const SNR: &str = "snr_db";
const EBN0: &str = "ebn0_db";

/// The link that was loaded last, without its own keys, and the settings that it was loaded with.
type Loaded = Option<(Vec<String>, Link)>;

/// The plan of a sweep. Every point of every variant sees the same payloads, noise and fading.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Sweep {
    /// A built-in PHY or the path of a definition.
    pub phy: String,
    /// Settings, as `KEY=VALUE`. Besides the PHY's and those under `channel.`, the keys `snr_db`,
    /// `ebn0_db`, `ppm` and `length` set the link.
    pub set: Vec<String>,
    /// The key that is swept.
    pub axis: String,
    /// Its values.
    pub levels: Vec<f64>,
    /// Each `KEY=A,B`. Every combination is a variant, with a curve of its own.
    pub vary: Vec<String>,
    /// A point ends after this many frames.
    pub frames: u64,
    /// It ends sooner once this many are lost.
    pub errors: Option<u64>,
    /// Fixes the payloads and the channel.
    pub seed: u64,
    /// `(i, n)` sends only share `i`, from 1, of `n`.
    pub shard: Option<(u64, u64)>,
    /// The most items that a frame may hold.
    pub frame_limit: Option<usize>,
    /// What is measured besides the errors: built-in metrics, or `BLOCK@FIELD`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub metrics: Vec<String>,
    /// What some of those names stand for.
    #[serde(skip)]
    #[doc(hidden)]
    pub functions: Vec<MetricFunction>,
    /// How often each point runs a program. `frames` then has no say.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub episodes: Option<u64>,
    /// Those that its episodes run.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub programs: Vec<Program>,
}

impl Default for Sweep {
    fn default() -> Self {
        Self::new("", SNR, Vec::new())
    }
}

/// Parses `FROM:STEP:TO`, one number, or several of either with commas between them.
pub fn parse_levels(text: &str) -> Result<Vec<f64>, Error> {
    let invalid = |why: &str| {
        Error::usage(format!("`{text:.60}` {why}"))
            .help("write FROM:STEP:TO, such as 0:0.5:10, or a list, such as 1,2,5")
    };
    let mut levels = Vec::new();
    for part in text.split(',') {
        let numbers: Option<Vec<f64>> = part.split(':').map(parse_number).collect();
        let (from, step, to) = match numbers.as_deref() {
            Some(&[only]) => (only, 1.0, only),
            Some(&[from, step, to]) if step != 0.0 && (to - from) / step >= 0.0 => (from, step, to),
            Some([_, _, _]) => return Err(invalid("never reaches its end")),
            _ => return Err(invalid("is not a range of numbers")),
        };
        let steps = ((to - from) / step + 1e-9).floor();
        if steps + levels.len() as f64 >= MOST_POINTS as f64 {
            return Err(invalid(&format!("has more than {MOST_POINTS} points")));
        }
        // Rounded to the step's precision, so that 0.1 + 0.2 is written as 0.3.
        let decimals = (9.0 - step.abs().log10()).clamp(0.0, 300.0) as usize;
        let level = |index: u32| {
            format!("{:.decimals$}", from + f64::from(index) * step)
                .parse()
                .map_or(from, |level: f64| level + 0.0)
        };
        levels.extend(std::iter::once(from).chain((1..=steps as u32).map(level)));
    }
    Ok(levels)
}

/// Splits at the commas that are outside brackets and quotes.
fn alternatives(text: &str) -> Vec<&str> {
    let (mut depth, mut quoted) = (0, false);
    let separates = |c: char| {
        quoted ^= matches!(c, '"' | '\'');
        depth += i32::from(!quoted && "[{(".contains(c)) - i32::from(!quoted && "]})".contains(c));
        c == ',' && depth == 0 && !quoted
    };
    text.split(separates).map(str::trim).collect()
}

impl Sweep {
    /// A sweep of `axis` that ends each point after 100 losses or 10000 frames.
    pub fn new(phy: &str, axis: &str, levels: Vec<f64>) -> Self {
        Self {
            phy: phy.into(),
            set: Vec::new(),
            axis: axis.into(),
            levels,
            vary: Vec::new(),
            frames: 10_000,
            errors: Some(100),
            seed: 0,
            shard: None,
            frame_limit: None,
            metrics: Vec::new(),
            functions: Vec::new(),
            episodes: None,
            programs: Vec::new(),
        }
    }

    /// The most frames of a point, or its episodes.
    fn steps(&self) -> u64 {
        self.episodes.unwrap_or(self.frames)
    }

    /// The settings of each variant.
    fn variants(&self) -> Result<Vec<Vec<String>>, Error> {
        self.vary.iter().try_fold(vec![Vec::new()], |variants: Vec<Vec<String>>, vary| {
            let (key, values) = vary
                .split_once('=')
                .ok_or_else(|| Error::usage(format!("`{vary}` is not written KEY=A,B")))?;
            let values = alternatives(values);
            if let Some((_, twice)) =
                values.iter().enumerate().find(|(index, value)| values[..*index].contains(value))
            {
                return Err(Error::usage(format!("`{vary}` names `{twice}` twice")));
            }
            if key.trim() == self.axis {
                return Err(Error::usage(format!("`{key}` cannot be both swept and varied")));
            }
            if variants.len() * values.len() * self.levels.len().max(1) > MOST_POINTS {
                return Err(Error::usage(format!("a sweep may have at most {MOST_POINTS} points")));
            }
            let with = |variant: &Vec<String>, value| {
                [&variant[..], &[format!("{}={value}", key.trim())]].concat()
            };
            Ok(variants
                .iter()
                .flat_map(|variant| values.iter().map(move |value| with(variant, value)))
                .collect())
        })
    }

    fn check(&self) -> Result<(), Error> {
        match self.shard {
            _ if self.levels.is_empty() || self.levels.len() > MOST_POINTS => {
                Err(Error::usage(format!("a sweep has 1 to {MOST_POINTS} levels")))
            }
            _ if !(1..=1 << 40).contains(&self.frames) || self.errors == Some(0) => Err(
                Error::usage("a point needs 1 to 2^40 frames, and at least one error to end at"),
            ),
            _ if self.episodes.is_some() == self.programs.is_empty() => Err(Error::usage(
                "a program needs a number of episodes, and episodes need a program",
            )),
            _ if !(1..=1 << 40).contains(&self.steps()) => {
                Err(Error::usage("a point needs 1 to 2^40 episodes"))
            }
            _ if self.episodes.is_some() && (self.errors.is_some() || !self.metrics.is_empty()) => {
                Err(Error::usage(
                    "episodes end at no number of errors, and their metrics are what the program returns",
                ))
            }
            Some((share, of)) if !(1..=of).contains(&share) || of > 1 << 20 => {
                Err(Error::usage(format!("there is no shard {share}/{of}"))
                    .help("shards count from 1/N to N/N"))
            }
            Some(_) if self.errors.is_some() => Err(Error::usage(
                "shards cannot end at a number of errors, since none knows the others'",
            )
            .help("give --frames alone")),
            _ => Ok(()),
        }
    }

    /// Puts `settings` before its own, but for those that its own, its axis or its variants override.
    #[doc(hidden)]
    pub fn set_first(&mut self, settings: &[String]) {
        let later = || self.set.iter().chain(&self.vary).chain([&self.axis]);
        let is_kept = |setting: &&String| !later().any(|later| is_overridden(setting, later));
        self.set = settings.iter().filter(is_kept).chain(&self.set).cloned().collect();
    }

    /// All that is set for one point, but for the keys that are `left_out`.
    fn assignments(&self, variant: &[String], level: f64, left_out: &[String]) -> Vec<String> {
        let mut all = [&self.set[..], variant, &[format!("{}={level}", self.axis)]].concat();
        all.retain(|assignment| !left_out.iter().any(|key| key_of(assignment) == key));
        all
    }

    /// The PHY is not loaded again if only the link's own keys differ from those of `loaded`.
    fn link(
        &self,
        registry: &Registry,
        base: &Settings,
        assignments: Vec<String>,
        loaded: &mut Loaded,
    ) -> Result<Link, Error> {
        let settings = self.frame_limit.into_iter().fold(base.clone(), Settings::with_frame_limit);
        let (mut own, mut others) = (Vec::new(), Vec::new());
        for assignment in assignments.into_iter().filter(|own| !self.is_for_programs(own)) {
            match assignment.split_once('=').filter(|(key, _)| link_flag(key).is_some()) {
                Some((key, text)) => own.push((
                    key.to_owned(),
                    parse_number(text)
                        .ok_or_else(|| Error::usage(format!("`{assignment}` needs a number")))?,
                )),
                None => others.push(assignment),
            }
        }
        let link = match loaded.take().filter(|(known, _)| *known == others) {
            Some((_, link)) => link,
            None => {
                let settings = others.iter().try_fold(settings, |all, one| all.parse(one))?;
                let link = Link::new(registry, &self.phy, &settings)?.seed(self.seed);
                let link = self.metrics.iter().map(String::as_str).fold(link, Link::metric);
                link.with_functions(self.functions.clone())
            }
        };
        *loaded = Some((others, link.clone()));
        own.into_iter().try_fold(link, |link, (key, number)| match key.as_str() {
            SNR => Ok(link.snr_db(number)),
            EBN0 => link.ebn0_db(number),
            "ppm" => Ok(link.ppm(number)),
            _ if number < 0.0 || number.fract() != 0.0 => {
                Err(Error::usage(format!("a length of {number} is no count of octets")))
            }
            _ => Ok(link.length(number as usize)),
        })
    }

    /// The start of a command line, up to and with `assignments`.
    fn words(&self, command: &str, assignments: &[String]) -> Vec<String> {
        let mut words: Vec<String> =
            ["phyflow", command, &as_argument(&self.phy)].map(String::from).into();
        for assignment in in_force(assignments) {
            let own =
                assignment.split_once('=').and_then(|(key, text)| Some([link_flag(key)?, text]));
            words.extend(own.unwrap_or(["--set", assignment]).map(String::from));
        }
        words.extend(
            self.frame_limit
                .into_iter()
                .flat_map(|limit| ["--frame-limit".into(), limit.to_string()]),
        );
        words.into_iter().chain(["--seed".into(), self.seed.to_string()]).collect()
    }

    /// The command that runs this sweep. None runs a program, so for episodes it is a comment.
    pub fn command(&self) -> String {
        let levels = self.levels.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let set = self.set.iter().filter(|setting| !is_overridden(setting, &self.axis));
        let mut words = self.words("sweep", &set.cloned().collect::<Vec<_>>());
        words.extend(match self.axis.as_str() {
            SNR => ["--snr".into(), levels],
            EBN0 => ["--ebn0".into(), levels],
            key => ["--over".into(), format!("{key}={levels}")],
        });
        words.extend(self.vary.iter().flat_map(|vary| ["--vary".into(), vary.clone()]));
        words.extend(self.metrics.iter().flat_map(|name| ["--metric".into(), name.clone()]));
        words.extend(
            self.episodes
                .is_none()
                .then(|| ["--frames".into(), self.frames.to_string()])
                .into_iter()
                .flatten(),
        );
        words.extend(
            self.errors.into_iter().flat_map(|errors| ["--errors".into(), errors.to_string()]),
        );
        words.extend(
            self.shard
                .into_iter()
                .flat_map(|(share, of)| ["--shard".into(), format!("{share}/{of}")]),
        );
        let names: Vec<_> = self.programs.iter().map(|program| program.name.as_str()).collect();
        match self.episodes {
            Some(count) => format!(
                "# {} of {} on {}",
                counted(count, "episode"),
                names.join(" and "),
                shell_line(&words[2..])
            ),
            None => shell_line(&words),
        }
    }

    /// The command that sends the first lost frame of `point` again, and saves its samples.
    pub fn replay_command(&self, point: &Point) -> Option<String> {
        let variant =
            self.variants().ok()?.into_iter().find(|variant| variant.join(" ") == point.variant)?;
        let mut words =
            self.words("link", &self.assignments(&variant, point.level, &point.left_out));
        words.extend([
            "--replay".into(),
            point.failed.first()?.to_string(),
            "--save".into(),
            "failed.cf32".into(),
        ]);
        Some(shell_line(&words))
    }

    /// What the axis of a plot is called.
    #[doc(hidden)]
    pub fn axis_label(&self) -> &str {
        match self.axis.as_str() {
            SNR => "SNR (dB)",
            EBN0 => "Eb/N0 (dB)",
            "channel.sir_db" => "SIR (dB)",
            "ppm" => "Oscillator offset (ppm)",
            "length" => "Length (octets)",
            key => key,
        }
    }
}

fn key_of(assignment: &str) -> &str {
    assignment.split('=').next().unwrap_or("").trim()
}

/// Whether the `later` setting or key takes the place of `setting`. The link has one noise.
fn is_overridden(setting: &str, later: &str) -> bool {
    let keys = [setting, later].map(key_of);
    keys[0] == keys[1] || keys.iter().all(|key| [SNR, EBN0].contains(key))
}

/// Without the link's own keys that a later one overrides, since a command takes each flag once.
fn in_force(assignments: &[String]) -> impl Iterator<Item = &String> {
    assignments.iter().enumerate().filter_map(|(place, setting)| {
        let is_overridden = link_flag(key_of(setting)).is_some()
            && assignments[place + 1..].iter().any(|later| is_overridden(setting, later));
        (!is_overridden).then_some(setting)
    })
}

/// What a warning of one variant begins with.
fn prefix_of(variant: &str) -> String {
    if variant.is_empty() { String::new() } else { format!("with {variant}, ") }
}

/// The flag of a key that belongs to the link rather than to a definition.
fn link_flag(key: &str) -> Option<&'static str> {
    let flags = [(SNR, "--snr"), (EBN0, "--ebn0"), ("ppm", "--ppm"), ("length", "--length")];
    flags.into_iter().find(|(known, _)| *known == key).map(|(_, flag)| flag)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_are_ranges_and_lists() {
        assert_eq!(parse_levels("-0.1:0.1:0.3").unwrap(), [-0.1, 0.0, 0.1, 0.2, 0.3]);
        assert_eq!(parse_levels("3:-2:0,1k").unwrap(), [3.0, 1.0, 1000.0]);
        for text in ["", "1:2", "0:0:1", "5:1:0", "0:1e-9:1", "a"] {
            assert!(parse_levels(text).is_err(), "{text}");
        }
    }

    #[test]
    fn a_command_has_each_flag_once() {
        let set = ["snr_db=9", "length=20", "ebn0_db=4", "length=30"].map(String::from).to_vec();
        let command =
            |axis| Sweep { set: set.clone(), ..Sweep::new("phy", axis, vec![1.0]) }.command();
        assert!(command("snr_db").starts_with("phyflow sweep phy --length 30 --seed 0 --snr 1 "));
        assert!(
            command("ppm").starts_with("phyflow sweep phy --ebn0 4 --length 30 --seed 0 --over")
        );
    }

    #[test]
    fn variants_are_every_combination_and_lists_stay_whole() {
        let sweep =
            Sweep { vary: vec!["a=[1,2],[3]".into(), "b='x,y', z".into()], ..Sweep::default() };
        let names: Vec<_> =
            sweep.variants().unwrap().iter().map(|variant| variant.join(" ")).collect();
        assert_eq!(names, ["a=[1,2] b='x,y'", "a=[1,2] b=z", "a=[3] b='x,y'", "a=[3] b=z"]);
    }
}
