//! The simulated channel as the left column shows it.

use phyflow_flowgraphs::Link;
use phyflow_runtime::{BlockOutline, Definition, Error, Frame, Param, Registry, Settings, Value};
use serde_json::{Map, Value as Json, json};

use crate::model::Simulation;

/// Parameters of the channel that the link sets itself.
const SET_BY_THE_LINK: [&str; 8] =
    ["sample_rate", "bandwidth", "snr_db", "ppm", "frequency", "gap", "synchronous", "seed"];
/// At these values, the fading model's own hold.
const LEFT_TO_THE_MODEL: [(&str, f64); 3] =
    [("doppler_hz", -1.0), ("rician_k", -1.0), ("delay_spread", 0.0)];
const MODEL_FOLDER: &str = "channel/";
const NO_NOISE_DB: f64 = 300.0;

/// Those that the user may set.
pub fn params(channel: &Definition) -> impl Iterator<Item = &Param> {
    channel.params().iter().filter(|param| !SET_BY_THE_LINK.contains(&param.name()))
}

/// The names of the built-in fading models.
pub fn models(registry: &Registry) -> Vec<String> {
    let names = registry.libraries().filter_map(|name| name.strip_prefix(MODEL_FOLDER));
    let mut names: Vec<_> = names.map(String::from).collect();
    names.sort();
    names
}

fn model_of(channel: &Definition) -> Option<Definition> {
    let (registry, settings) = (channel.registry(), Settings::new());
    let name: String =
        channel.value("model", &Frame::default()).ok()?.filter(|name: &String| !name.is_empty())?;
    let text = match registry.library_text(&format!("{MODEL_FOLDER}{name}")) {
        Some(text) => text.to_owned(),
        None => Definition::load(registry, &name, &settings).ok()?.text().to_owned(),
    };
    // Only a file with a flowgraph has its values worked out.
    let text = text + "\n[model.blocks]\nnothing = { type = 'pass', items = 'samples' }\n";
    Definition::parse(registry, &name, &text, &settings).ok()
}

/// The value in force of each of its `params`, whoever has set it.
pub fn values(channel: &Definition, simulation: &Simulation) -> Result<Map<String, Json>, Error> {
    // A link gives the settings to the channel's flowgraph, where `Definition::value` does not look.
    let mut own = simulation
        .channel
        .iter()
        .filter(|(key, _)| params(channel).any(|param| param.name() == *key));
    let settings = own.try_fold(channel.settings().clone(), |settings, (key, value)| {
        settings.parse(&format!("{key}={value}"))
    })?;
    let (channel, frame) = (&channel.with_settings(&settings)?, Frame::default());
    let in_force = |name: &str| {
        let value = json!(channel.value::<Value>(name, &frame).ok()??);
        let is_the_models =
            value.as_f64().is_some_and(|value| LEFT_TO_THE_MODEL.contains(&(name, value)));
        let of_model = || Some(model_of(channel)?.value(name, &frame).ok()?.unwrap_or(0.0));
        Some(is_the_models.then(of_model).flatten().map_or(value, |own: f64| json!(own)))
    };
    Ok(params(channel)
        .filter_map(|param| Some((param.name().into(), in_force(param.name())?)))
        .collect())
}

/// Refuses more antennas than the receiver combines. Only a frame that passes can show that.
pub fn try_antennas(link: &Link) -> Result<(), Error> {
    let is_harmless = |block: &BlockOutline| {
        block.writes.is_empty() && !block.transmits && !block.runs_users_code
    };
    if link.graph()?.outline().iter().all(is_harmless) {
        link.clone().snr_db(NO_NOISE_DB).replay(0)?.run()?;
    }
    Ok(())
}
