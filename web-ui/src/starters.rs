//! The parameters that a new block starts with, so that it works as it is added.

use std::collections::BTreeMap;

use phyflow_runtime::{BlockType, Error, Registry};
use serde::{Deserialize, Serialize};

#[derive(Clone, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum Starter {
    /// As for `--set`.
    Setting(String),
    ShareOfTheRate(f64),
}

type Starters = BTreeMap<String, Starter>;

#[derive(Deserialize)]
struct Known {
    required: Starters,
    types: BTreeMap<String, Starters>,
}

impl Known {
    fn of(&self, block_type: &BlockType) -> Starters {
        let required =
            block_type.parameters().iter().filter(|param| param.when_left_out() == "required");
        let usual = required.filter_map(|param| {
            let first_choice = || Some(Starter::Setting(param.few_values().first()?.to_string()));
            Some((
                param.name().to_owned(),
                self.required.get(param.name()).cloned().or_else(first_choice)?,
            ))
        });
        let is_named =
            |(names, _): &(&String, _)| names.split(' ').any(|name| name == block_type.name());
        usual.chain(self.types.iter().filter(is_named).flat_map(|(_, own)| own.clone())).collect()
    }
}

pub fn of_all(registry: &Registry) -> Result<BTreeMap<String, Starters>, Error> {
    let known: Known = toml::from_str(include_str!("starters.toml"))
        .map_err(|cause| Error::new(cause.message()))?;
    Ok(registry.block_types().map(|each| (each.name().to_owned(), known.of(each))).collect())
}

#[cfg(test)]
pub mod tests {
    use phyflow_runtime::{Definition, Settings};

    use super::*;

    /// Only the user can name a script, an address, a file to read or the blocks of a chain.
    fn needs_the_user(block_type: &BlockType) -> bool {
        let is_open = |name: &str| ["script", "address", "chain", "header"].contains(&name);
        block_type.name() == "file_source"
            || block_type
                .parameters()
                .iter()
                .any(|param| is_open(param.name()) && param.when_left_out() == "required")
    }

    /// Why a block of this type cannot be built with these settings, at 1 Msps.
    pub fn fault_of(
        registry: &Registry,
        block_type: &BlockType,
        given: &Starters,
    ) -> Option<String> {
        let (name, ports) = (block_type.name(), block_type.signatures()[0]);
        let given = given.iter().map(|(key, starter)| match starter {
            Starter::Setting(text) => format!(", {key} = {text}"),
            Starter::ShareOfTheRate(share) => format!(", {key} = {}", share * 1e6),
        });
        let params = block_type.parameters().iter();
        let rates = params.filter(|param| param.when_left_out().starts_with("the wire's"));
        let keys: String =
            given.chain(rates.map(|param| format!(", {} = 1e6", param.name()))).collect();
        let wires = match (ports.input, ports.output) {
            _ if ports.to_string().starts_with("2 or more") => "'in > new.0 > out', 'in > new.1'",
            (None, _) => "'new > out'",
            (_, None) => "'in > new'",
            _ => "'in > new > out'",
        };
        let text = format!(
            "version = 2\nblocks.new = {{ type = '{name}'{keys} }}\ngraph.connect = [{wires}]"
        );
        let built = Definition::parse(registry, "new.toml", &text, &Settings::new())
            .and_then(|new| new.graph(None));
        built.err().map(|error| format!("{name}: {}", error.message()))
    }

    #[test]
    fn every_type_builds_with_its_starters() {
        let registry = phyflow_flowgraphs::registry();
        let all = of_all(&registry).unwrap();
        let types = registry.block_types().filter(|each| !needs_the_user(each));
        let faults: Vec<_> =
            types.filter_map(|each| fault_of(&registry, each, &all[each.name()])).collect();
        assert!(faults.is_empty(), "add to starters.toml:\n{}", faults.join("\n"));
    }
}
