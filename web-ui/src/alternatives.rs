//! Settings that exclude each other, such as `snr_db` and `ebn0_db`.

use std::collections::BTreeMap;

use phyflow_runtime::{BlockType, Error, Registry};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::starters::Starter;

/// One of the ways to set a block.
#[derive(Clone, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Way {
    /// The parameter that chooses it. Ways with the same key differ in their starter for it.
    key: String,
    /// The settings that it needs, with values to begin with; none if only the user can give them.
    #[serde(default)]
    #[schema(required)]
    starters: BTreeMap<String, Starter>,
    /// Its other settings.
    #[serde(default)]
    #[schema(required)]
    also: Vec<String>,
}

impl Way {
    fn fits(&self, block_type: &BlockType) -> bool {
        let mut names = [&self.key].into_iter().chain(self.starters.keys()).chain(&self.also);
        names.all(|name| block_type.parameters().iter().any(|param| param.name() == name))
    }
}

/// For each type that has a choice.
pub fn of_all(registry: &Registry) -> Result<BTreeMap<String, Vec<Way>>, Error> {
    let known: BTreeMap<String, Vec<Way>> = toml::from_str(include_str!("alternatives.toml"))
        .map_err(|cause| Error::new(cause.message()))?;
    let of = |block_type: &BlockType| {
        let ways = known.values().find(|ways| ways.iter().all(|way| way.fits(block_type)))?;
        Some((block_type.name().to_owned(), ways.clone()))
    };
    Ok(registry.block_types().filter_map(of).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::starters::{self, tests::fault_of};

    #[test]
    fn every_way_builds_with_its_starters() {
        let registry = phyflow_flowgraphs::registry();
        let (usual, all) = (starters::of_all(&registry).unwrap(), of_all(&registry).unwrap());
        let types =
            "noise fir mapper ldpc_decoder fading multipath interferer synchronizer channelizer";
        types.split(' ').for_each(|name| assert!(all.contains_key(name), "{name}"));
        for (name, ways) in &all {
            for way in ways.iter().filter(|way| !way.starters.is_empty()) {
                let mut given = usual[name].clone();
                given.retain(|key, _| ways.iter().all(|other| !other.starters.contains_key(key)));
                given.extend(way.starters.clone());
                let block_type = registry.block_type(name).unwrap();
                assert_eq!(fault_of(&registry, block_type, &given), None, "by {}", way.key);
            }
        }
    }
}
