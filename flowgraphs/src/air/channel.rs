//! The built-in `channel`, taken apart into what belongs to a sender, to a pair and to a receiver.

use phyflow_runtime::{Definition, Error, Frame, Graph, Settings, warn_once};

use crate::Link;

/// The parameters and blocks that belong to a pair. All others belong to a node.
const OF_A_PAIR: [&str; 16] = [
    "taps",
    "delays",
    "impulse_response",
    "impulse_response_rate",
    "fading_db",
    "fading_delays",
    "fading_seconds",
    "model",
    "delay_spread",
    "rician_k",
    "doppler_hz",
    "spacing",
    "pairs",
    "multipath",
    "fading",
    "coupling",
];
/// The blocks whose work the air does itself, from the nodes' oscillators and the times of the bursts.
const REPLACED: [&str; 3] = ["gap", "clock", "carrier"];

/// Takes what belongs to a pair out of `settings`.
pub(super) fn take_of_pair(settings: &mut Settings) -> Settings {
    settings.take_within("channel", |name| OF_A_PAIR.contains(&name))
}

/// The parameters and blocks that `settings` name.
pub(super) fn names_in(settings: &Settings) -> Vec<String> {
    let mut names = Vec::new();
    settings.clone().take_within("channel", |name| {
        names.push(name.to_owned());
        false
    });
    names
}

pub(super) fn must_be_of_a_node(settings: &Settings) -> Result<(), Error> {
    match names_in(&take_of_pair(&mut settings.clone())).first() {
        Some(name) => {
            Err(Error::usage(format!("`channel.{name}` belongs to a pair of nodes, not to one"))
                .help("set it on the pair, or on the air for all pairs"))
        }
        None => Ok(()),
    }
}

/// Call it once the settings are known to exist, so that a misspelt one gets its own error.
pub(super) fn must_be_of_a_pair(settings: &Settings) -> Result<(), Error> {
    match names_in(settings).into_iter().find(|name| !OF_A_PAIR.contains(&name.as_str())) {
        Some(name) => {
            Err(Error::usage(format!("`channel.{name}` belongs to a node, not to a pair"))
                .help("set it on the node, or on the air for all nodes"))
        }
        None => Ok(()),
    }
}

/// The same channel, from which its parameters can be read.
pub(super) fn readable(channel: &Definition) -> Result<Definition, Error> {
    channel.with_settings(&channel.settings().clone().lifted_from("channel"))
}

pub(super) fn number(channel: &Definition, name: &str) -> Result<f64, Error> {
    Ok(channel.value(name, &Frame::default())?.unwrap_or(0.0))
}

/// The channel of `link`. It logs its warnings, and refuses what is defined for a single burst alone.
pub(super) fn checked(link: &Link) -> Result<Definition, Error> {
    let channel = link.channel()?;
    channel.graph(None)?.warnings().iter().for_each(|warning| warn_once(warning));
    let (channel, blank) = (readable(&channel)?, Frame::default());
    let refusal =
        |what: &str, help: &str| Err(Error::usage(format!("an air takes no {what}")).help(help));
    if channel.value("synchronous", &blank)? == Some(true) {
        return refusal(
            "ideal receiver",
            "that one is told of a single burst; use it in `link` or `sweep`",
        );
    }
    if channel.value("reference", &blank)? != Some("declared".to_owned()) {
        return refusal(
            "`channel.reference`",
            "its noise is there between the bursts too, and refers to unit power",
        );
    }
    if number(&channel, "interferer_overlap")? != 0.0 {
        return refusal(
            "`channel.interferer_overlap`",
            "give `interferer_duty`, or let a node send the interference",
        );
    }
    if number(&channel, "impulse_db")? > -300.0 && number(&channel, "impulses_per_second")? == 0.0 {
        return refusal("impulse for each burst", "give `channel.impulses_per_second`");
    }
    if let Some(name) =
        names_in(link.channel_settings()).iter().find(|name| REPLACED.contains(&name.as_str()))
    {
        return refusal(
            &format!("settings of `channel.{name}`"),
            "it places the bursts itself, by their times and by each node's `ppm` and `channel.cfo_hz`",
        );
    }
    Ok(channel)
}

/// The amplifier, the carrier's settling and the phase noise.
pub(super) fn of_sender(channel: Graph) -> Result<Graph, Error> {
    let (amplifier, rest) = channel.split_before("channel.pairs")?;
    amplifier.then(between(rest, "channel.settling", "channel.interferer")?)
}

/// The blocks from `first` on, up to the one before `end`.
fn between(channel: Graph, first: &str, end: &str) -> Result<Graph, Error> {
    Ok(channel.split_before(end)?.0.split_before(first)?.1)
}

/// The echoes and the fading, from each transmit antenna to each receive antenna.
pub(super) fn of_pair(channel: &Definition) -> Result<Graph, Error> {
    between(channel.graph(None)?, "channel.pairs", "channel.gap")
}

/// The phase noise, all that is added, and the front end.
pub(super) fn of_receiver(channel: &Definition) -> Result<Graph, Error> {
    Ok(channel.graph(None)?.split_before("channel.phase_noise")?.1)
}
