//! A definition's blocks and wires as they are written, whether or not they would run.

use serde::Serialize;

use super::document::Part;
use super::loaded::Definition;

/// One flowgraph of a definition, with what it inherits, before any check of its blocks and wires.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PartSketch {
    /// Empty for the one under plain `[blocks]`.
    pub name: String,
    /// Each block's name, and its `type` or else the definition that it uses.
    pub blocks: Vec<(String, String)>,
    /// Each `from > to`, where `to` may end in the number of a join's input.
    pub wires: Vec<(String, String)>,
}

fn sketch(part: &Part) -> PartSketch {
    let kind = |entry: &super::syntax::Entry| {
        let keys = entry.value.table("").ok()?;
        Some(keys.get("type").or(keys.get("use"))?.value.text("").ok()?.to_owned())
    };
    let mut wires: Vec<(String, String)> = Vec::new();
    for (index, line) in part.connect.iter().chain(&part.insert).enumerate() {
        let steps: Vec<_> = line.text("").unwrap_or("").split('>').map(str::trim).collect();
        if index >= part.connect.len() {
            wires
                .iter_mut()
                .filter(|(from, _)| from == steps[0])
                .for_each(|(from, _)| *from = steps[steps.len() - 1].into());
        }
        wires.extend(
            steps
                .windows(2)
                .map(|pair| (pair[0].split('.').next().unwrap_or("").into(), pair[1].into())),
        );
    }
    let blocks = part
        .blocks
        .iter()
        .map(|(name, entry)| (name.clone(), kind(entry).unwrap_or_default()))
        .collect();
    PartSketch { name: part.name.clone(), blocks, wires }
}

impl Definition {
    /// Its flowgraphs as written, for an editor.
    pub fn sketch(&self) -> Vec<PartSketch> {
        self.document.parts.values().map(sketch).collect()
    }
}
