//! A block's parameter goes to the variants whose type has it.

use phyflow_runtime::Registry;

fn split(assignment: &str) -> Option<(&str, &str, &str)> {
    let (key, value) = assignment.split_once('=')?;
    let (block, param) = key.trim().rsplit_once('.')?;
    Some((block, param, value.trim().trim_matches(['"', '\''])))
}

/// The keys among `assignments` that the types which `variant` picks lack, and another variant's have.
pub(super) fn foreign_keys(
    registry: &Registry,
    variants: &[Vec<String>],
    variant: &[String],
    assignments: &[String],
) -> Vec<String> {
    let has = |variant: &[String], block: &str, param: &str| {
        let mut keys = variant.iter().filter_map(|assignment| split(assignment));
        let (.., type_name) = keys.rfind(|key| (key.0, key.1) == (block, "type"))?;
        Some(
            registry.block_type(type_name).ok()?.parameters().iter().any(|own| own.name() == param),
        )
    };
    let keys = assignments.iter().filter_map(|assignment| split(assignment));
    keys.filter(|(block, param, _)| has(variant, block, param) == Some(false))
        .filter(|(block, param, _)| {
            variants.iter().any(|other| has(other, block, param) == Some(true))
        })
        .map(|(block, param, _)| format!("{block}.{param}"))
        .collect()
}
