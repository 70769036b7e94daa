//! The paths of a fading channel, from a block's parameters or from a model's file.

use phyflow_runtime::{Definition, FromValue, Settings, Table};

use super::antennas::Cluster;
use super::doppler::{self, Spectrum};
use crate::dsp::{decibels, from_decibels};
use crate::prelude::*;

const MOST_PATHS: usize = 1024;
const LONGEST_DELAY: f64 = 65_536.0;
/// Where the built-in models lie in the library.
const FOLDER: &str = "channel/";

pub struct Path {
    /// In samples.
    pub delay: f64,
    pub power: f64,
    /// In turns a sample.
    pub doppler: f64,
    pub spectrum: Spectrum,
    /// Empty if each pair of antennas fades by itself.
    pub clusters: Vec<Cluster>,
}

pub struct Profile {
    pub paths: Vec<Path>,
    pub rician_k: f32,
    /// Of the first path's steady part, in turns a sample.
    pub steady_shift: f64,
}

/// What a model's file has under `[values]`.
struct Model {
    powers_db: Vec<f64>,
    /// Of each path, or of none.
    clusters: Vec<Vec<Cluster>>,
    delays: Vec<f64>,
    spectra: Vec<String>,
    dopplers: Vec<f64>,
    doppler_hz: f64,
    rician_k: f64,
    steady_doppler: f64,
}

const VALUES: [&str; 8] = [
    "powers_db",
    "clusters",
    "seconds",
    "spectra",
    "dopplers",
    "doppler_hz",
    "rician_k",
    "steady_doppler",
];

fn clusters_of_paths(tables: &[Table], paths: usize) -> Result<Vec<Vec<Cluster>>, Error> {
    let mut of_paths = vec![Vec::new(); if tables.is_empty() { 0 } else { paths }];
    for table in tables {
        table.allow_only(&["first", "arrival", "departure", "powers_db"])?;
        let angles = |key| {
            let angles = table.get::<Vec<f64>>(key)?.and_then(|angles| angles.try_into().ok());
            angles.ok_or_else(|| {
                Error::new(format!(
                    "a cluster's `{key}` is its mean angle and its spread, in degrees"
                ))
            })
        };
        let (angles, powers_db) = (
            [angles("arrival")?, angles("departure")?],
            table.get::<Vec<f64>>("powers_db")?.unwrap_or_default(),
        );
        let covered = of_paths
            .get_mut(table.get("first")?.unwrap_or(0usize)..)
            .filter(|rest| (1..=rest.len()).contains(&powers_db.len()));
        let covered = covered.ok_or_else(|| {
            Error::new(format!(
                "a cluster's `powers_db` must lie within the {paths} paths, from its `first` on"
            ))
        })?;
        for (clusters, power_db) in covered.iter_mut().zip(powers_db) {
            clusters.push(Cluster { power: from_decibels(power_db), angles });
        }
    }
    Ok(of_paths)
}

impl Model {
    fn of_parameters(config: &Config, rate: f64) -> Result<Self, Error> {
        let seconds: Vec<f64> = config.get("seconds")?;
        Ok(Self {
            powers_db: non_empty(config, "powers_db")?,
            clusters: Vec::new(),
            delays: match seconds.is_empty() {
                true => config.get("delays")?,
                false => seconds.iter().map(|delay| delay * rate).collect(),
            },
            spectra: vec!["classical".into()],
            dopplers: vec![1.0],
            doppler_hz: 0.0,
            rician_k: 0.0,
            steady_doppler: 0.0,
        })
    }

    fn open(config: &Config, name: &str, rate: f64) -> Result<Definition, Error> {
        let (registry, built_in) = (config.registry(), format!("{FOLDER}{name}"));
        let (name_in_errors, text) = if let Some(text) = registry.library_text(&built_in) {
            (built_in, text.to_owned())
        } else if name.contains(['.', '/']) {
            let file = Definition::load(
                registry,
                &config.path("model")?.to_string_lossy(),
                &Settings::new(),
            )?;
            (name.to_owned(), file.text().to_owned())
        } else {
            let names: Vec<_> =
                registry.libraries().filter_map(|name| name.strip_prefix(FOLDER)).collect();
            return Err(Error::usage(format!("there is no channel model `{name}`"))
                .help(format!("give a file, or one of {}", names.join(", "))));
        };
        // A file without a flowgraph is taken for a library, whose values are not worked out.
        let text = text + "\n[model.blocks]\nnothing = { type = 'pass', items = 'samples' }\n";
        let file = Definition::parse(registry, &name_in_errors, &text, &Settings::new())?;
        let takes = |name: &str| file.params().iter().any(|param| param.name() == name);
        let (mut settings, spread) = (Settings::new(), config.get::<f64>("delay_spread")?);
        if takes("sample_rate") {
            settings = settings.provide("sample_rate", rate);
        }
        if spread > 0.0 && !takes("delay_spread") {
            return Err(Error::usage(format!(
                "`{name}` has delays of its own, so it takes no `delay_spread`"
            )));
        } else if spread > 0.0 {
            settings = settings.provide("delay_spread", spread);
        } else if takes("delay_spread")
            && file.value("delay_spread", &Frame::default())? == Some(0.0)
        {
            return Err(Error::usage(format!("`{name}` needs a `delay_spread`, in seconds")));
        }
        file.with_settings(&settings)
    }

    fn read(file: &Definition, rate: f64) -> Result<Self, Error> {
        fn value<T: FromValue>(
            file: &Definition,
            name: &str,
            default: Option<T>,
        ) -> Result<T, Error> {
            file.value(name, &Frame::default())?.or(default).ok_or_else(|| {
                Error::new(format!("{} has no `{name}` under [values]", file.name()))
            })
        }
        let stray = file
            .value_names()
            .find(|name| !VALUES.contains(name) && !file.text().contains(&format!("${name}")));
        if let Some(name) = stray {
            return Err(Error::new(format!("`{name}` in {} has no effect", file.name()))
                .suggest(name, VALUES));
        }
        let seconds: Vec<f64> = value(file, "seconds", None)?;
        let clusters =
            clusters_of_paths(&value(file, "clusters", Some(Vec::new()))?, seconds.len())?;
        let power_db =
            |clusters: &Vec<Cluster>| decibels(clusters.iter().map(|cluster| cluster.power).sum());
        if !clusters.is_empty() && file.value_names().any(|name| name == "powers_db") {
            return Err(Error::new(format!(
                "{} must have `clusters` or `powers_db`, not both",
                file.name()
            )));
        }
        Ok(Self {
            powers_db: value(
                file,
                "powers_db",
                (!clusters.is_empty()).then(|| clusters.iter().map(power_db).collect()),
            )?,
            clusters,
            delays: seconds.iter().map(|delay| delay * rate).collect(),
            spectra: value(file, "spectra", Some(vec!["classical".to_owned()]))?,
            dopplers: value(file, "dopplers", Some(vec![1.0]))?,
            doppler_hz: value(file, "doppler_hz", Some(0.0))?,
            rician_k: value(file, "rician_k", Some(0.0))?,
            steady_doppler: value(file, "steady_doppler", Some(0.0))?,
        })
    }

    fn into_profile(self, rate: f64) -> Result<Profile, Error> {
        let count = self.powers_db.len();
        let total: f64 = self.powers_db.iter().copied().map(from_decibels).sum();
        let largest = self.dopplers.iter().fold(1e-30, |most: f64, shift| most.max(shift.abs()));
        let fault = if !(1..=MOST_PATHS).contains(&count) {
            Some(format!("there are {count} paths, and there must be 1 to {MOST_PATHS}"))
        } else if self.delays.len() != count {
            Some(format!("give one for each of the {count} paths"))
        } else if ![self.spectra.len(), self.dopplers.len()]
            .iter()
            .all(|given| [1, count].contains(given))
        {
            Some(format!(
                "`spectra` and `dopplers` need one entry, or one for each of the {count} paths"
            ))
        } else if !self.delays.iter().all(|delay| (0.0..=LONGEST_DELAY).contains(delay)) {
            Some(format!("the delays must lie between 0 and {} seconds", LONGEST_DELAY / rate))
        } else if !total.is_normal()
            || !(largest + self.doppler_hz + self.steady_doppler).is_finite()
        {
            Some("its powers and Doppler shifts must be finite".into())
        } else {
            (!(0.0..=1e9).contains(&self.rician_k))
                .then(|| "`rician_k` must lie between 0 and 1e9".into())
        };
        if let Some(fault) = fault {
            return Err(Error::new(fault));
        }
        let spectrum = |name: &String| {
            Spectrum::named(name).ok_or_else(|| {
                Error::new(format!("there is no Doppler spectrum `{name}`"))
                    .suggest(name, doppler::NAMES)
            })
        };
        let spectra = self.spectra.iter().map(spectrum).collect::<Result<Vec<_>, _>>()?;
        let doppler = self.doppler_hz / rate;
        let path = |index: usize| Path {
            delay: self.delays[index],
            power: from_decibels(self.powers_db[index]) / total,
            doppler: doppler * self.dopplers[index % self.dopplers.len()] / largest,
            spectrum: spectra[index % spectra.len()].clone(),
            clusters: self.clusters.get(index).cloned().unwrap_or_default(),
        };
        Ok(Profile {
            paths: (0..count).map(path).collect(),
            rician_k: self.rician_k as f32,
            steady_shift: doppler * self.steady_doppler,
        })
    }
}

impl Profile {
    pub fn new(config: &Config) -> Result<Self, Error> {
        let (name, rate): (String, f64) = (config.get("model")?, config.get("sample_rate")?);
        let mut model = if name.is_empty() {
            Model::of_parameters(config, rate)?
        } else if rate == 1.0 {
            return Err(
                config.invalid("model", "its delays are in seconds, so it needs the `sample_rate`")
            );
        } else {
            Model::open(config, &name, rate)
                .and_then(|file| Model::read(&file, rate))
                .map_err(|error| config.blame("model", error))?
        };
        for (param, value) in
            [("doppler_hz", &mut model.doppler_hz), ("rician_k", &mut model.rician_k)]
        {
            *value =
                Some(config.get::<f64>(param)?).filter(|given| *given >= 0.0).unwrap_or(*value);
        }
        match rate {
            1.0 if model.doppler_hz > 0.5 => super::warn_without_sample_rate(config, "doppler_hz")?,
            _ => warn_of_alias(config, "Doppler shift", model.doppler_hz / rate),
        }
        let (spread, paths) = (config.get::<f64>("delay_spread")?, model.powers_db.len());
        if spread > 0.0 && paths > MOST_PATHS {
            let most = spread * (MOST_PATHS - 1) as f64 / paths as f64;
            let why = format!(
                "{spread:e} s is too long: at {rate} samples a second, `{name}` then has {paths} paths, and the most is {MOST_PATHS}"
            );
            return Err(config.invalid("delay_spread", why).help(format!(
                "stay below {most:.2e} s, or take `tdl-a`, whose number of paths is fixed"
            )));
        }
        if name.is_empty() && config.get::<f64>("delay_spread")? > 0.0 {
            return Err(config.invalid("delay_spread", "it needs a `model`, such as exponential"));
        }
        let blamed = if name.is_empty() { "delays" } else { "model" };
        model.into_profile(rate).map_err(|error| config.blame(blamed, error))
    }
}
