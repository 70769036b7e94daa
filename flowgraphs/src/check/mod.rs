//! Checks a definition as commands will use it.

mod tails;
mod trial;

use phyflow_runtime::{Definition, Error, Graph};

pub(crate) use self::trial::send as send_trial_frames;
use crate::{Link, Phy};

/// Each costs a load and a few frames.
const MOST_ADDED_MODES: usize = 32;

/// Checks every flowgraph of a definition as [`Graph::check`] does, and returns the warnings. A PHY
/// is checked as a link, so that it is known which fields reach its transmitter and its receiver.
///
/// A few trial frames then show whether the sizes fit. They reach no file, radio or function of the user's.
/// Each mode that a variant adds is checked in the same way.
pub fn check(definition: &Definition) -> Result<Vec<String>, Error> {
    let mut warnings = check_as_set(definition)?;
    let is_param = |key: &str| definition.params().iter().any(|param| param.name() == key);
    for mode in definition.added_modes().iter().take(MOST_ADDED_MODES) {
        let keys = || mode.iter().filter(|(key, _)| is_param(key));
        let set = keys()
            .fold(definition.settings().clone(), |all, (key, value)| all.set(key, value.clone()));
        let name =
            keys().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(" ");
        let found = definition.with_settings(&set).and_then(|mode| check_as_set(&mode));
        let found = found.map_err(|error| error.within(format_args!("with {name}")))?;
        let new: Vec<_> = found.into_iter().filter(|warning| !warnings.contains(warning)).collect();
        warnings.extend(new.iter().map(|warning| format!("with {name}: {warning}")));
    }
    Ok(warnings)
}

fn check_as_set(definition: &Definition) -> Result<Vec<String>, Error> {
    let phy = Phy::new(definition.clone()).ok();
    let mut warnings = match &phy {
        Some(phy) => phy.warnings(),
        None => [definition.warnings(), &definition.unread_settings(&[])].concat(),
    };
    if definition.parts().next().is_none() {
        warnings.push(format!(
            "{} has no flowgraph, so only its outline was checked\n  help: check a definition that uses or imports it",
            definition.name()
        ));
    }
    let link = phy.clone().and_then(|phy| as_link(phy).ok());
    let mut graphs = Vec::new();
    for part in
        definition.parts().filter(|part| link.is_none() || !matches!(part, Some("tx" | "rx")))
    {
        graphs.push((part, definition.graph(part)?));
    }
    for graph in link.iter().chain(graphs.iter().map(|(_, graph)| graph)) {
        warnings.extend(graph.check()?.into_iter().chain(tails::missing(&graph.outline())));
    }
    if let Some(phy) = phy.filter(|_| link.is_some()) {
        warnings.extend(trial::of_link(Link::over(phy, Default::default()))?);
    }
    graphs.iter().try_for_each(|(part, graph)| trial::of_flowgraph(definition, *part, graph))?;
    let mut seen = std::collections::HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    Ok(warnings)
}

fn as_link(phy: Phy) -> Result<Graph, Error> {
    let source =
        phy.definition().registry().block("source", "random_source", &[("length", 1.into())])?;
    source.then(Link::over(phy, Default::default()).graph()?)
}
