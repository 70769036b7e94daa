//! Checks a definition as commands will use it.

use phyflow_runtime::{Definition, Error, Graph};

use crate::{Link, Phy};

/// Checks every flowgraph of a definition as [`Graph::check`] does, and returns the warnings. A PHY
/// is checked as a link, so that it is known which fields reach its transmitter and its receiver.
pub fn check(definition: &Definition) -> Result<Vec<String>, Error> {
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
    let link = phy.and_then(|phy| as_link(phy).ok());
    let mut graphs = Vec::new();
    for part in
        definition.parts().filter(|part| link.is_none() || !matches!(part, Some("tx" | "rx")))
    {
        graphs.push(definition.graph(part)?);
    }
    for graph in link.iter().chain(&graphs) {
        for warning in graph.check()? {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
    }
    Ok(warnings)
}

fn as_link(phy: Phy) -> Result<Graph, Error> {
    let source =
        phy.definition().registry().block("source", "random_source", &[("length", 1.into())])?;
    source.then(Link::over(phy, Default::default()).graph()?)
}
