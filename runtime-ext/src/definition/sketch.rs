//! A definition's blocks and wires as they are written, whether or not they would run.

use serde::Serialize;

use super::loaded::Definition;
use super::part::Part;
use super::syntax::{Entry, block_and_port};
use super::to_toml::inline_toml;

/// One flowgraph of a definition, with what it inherits, before any check of its blocks and wires.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct PartSketch {
    /// Empty for the one under plain `[blocks]`.
    pub name: String,
    /// Each block's name, and its `type` or else the definition that it uses.
    pub blocks: Vec<(String, String)>,
    /// Each `from > to`, where `to` may end in the number of a join's input.
    pub wires: Vec<(String, String)>,
    /// The key of `[graph]` under which those wires can be written: `wires` if it uses parts.
    #[serde(skip)]
    pub wires_key: &'static str,
    /// Whether the order of its blocks wires them.
    #[serde(skip)]
    pub is_wired_in_order: bool,
}

/// A part that other definitions can use.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PartOutline {
    /// As `use` names it, such as `bcc:encode`.
    pub name: String,
    /// Its `doc`.
    pub doc: String,
    /// Each parameter's name, its `doc`, and its default as written or else `required` or `optional`.
    pub params: Vec<(String, String, String)>,
    /// Each block's name, and its `type` or else the part that it uses.
    pub blocks: Vec<(String, String)>,
}

fn blocks_of(part: &Part) -> Vec<(String, String)> {
    let kind =
        |entry: &Entry| entry.get("type").or(entry.get("use"))?.text("").ok().map(String::from);
    part.blocks
        .iter()
        .map(|(name, entry)| (name.clone(), kind(entry).unwrap_or_default()))
        .collect()
}

fn sketch(part: &Part, written: &Part) -> PartSketch {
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
            steps.windows(2).map(|pair| (block_and_port(pair[0]).0.into(), pair[1].into())),
        );
    }
    PartSketch {
        name: part.name.clone(),
        blocks: blocks_of(part),
        wires,
        wires_key: if part.uses.is_empty() && !part.has_all_wires { "connect" } else { "wires" },
        is_wired_in_order: !written.dialect.is_literal && written.connect.is_empty(),
    }
}

impl Definition {
    /// Its flowgraphs with their parts expanded, for an editor.
    pub fn sketch(&self) -> Vec<PartSketch> {
        self.document
            .parts
            .values()
            .map(|part| sketch(part, &self.written.parts[&part.name]))
            .collect()
    }

    /// The parts that it holds for `use`.
    pub fn reusable_parts(&self) -> Vec<PartOutline> {
        let param = |(name, declared): (&String, &Entry)| {
            let doc = declared.get("doc").and_then(|doc| doc.text("").ok()).unwrap_or("");
            let otherwise = if declared.get("optional").is_some_and(|optional| !optional.is_false())
            {
                "optional"
            } else {
                "required"
            };
            (
                name.clone(),
                doc.into(),
                declared.get("default").map_or(otherwise.into(), inline_toml),
            )
        };
        let outline = |part: &Part| PartOutline {
            name: format!("{}:{}", self.name(), part.name),
            doc: part.doc.clone(),
            params: part.params.iter().map(param).collect(),
            blocks: blocks_of(part),
        };
        self.written.parts.values().filter(|part| part.is_reusable).map(outline).collect()
    }
}
