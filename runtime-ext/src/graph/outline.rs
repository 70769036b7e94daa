//! A graph as data, and as a drawing.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Serialize;

use super::nodes::{Graph, Node};
use crate::data::{FieldUse, PortType, Value};
use crate::expr::{Binding, Expr};
use crate::instance::Monitor;

const LONGEST_LIST: usize = 32;

/// One block of a [`Graph`].
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct BlockOutline {
    /// Its path, such as `rx.decoder`.
    pub name: String,
    /// Empty for a block that a program supplied.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The [job](crate::BlockType::job) of its type.
    #[serde(skip)]
    #[doc(hidden)]
    pub job: String,
    /// What tools find it by: its `role`, or else the last step of its name.
    pub role: String,
    /// The block that feeds each input; `in` is the graph's open input.
    pub from: Vec<String>,
    /// None for a source.
    pub input: Option<PortType>,
    /// None for a sink.
    pub output: Option<PortType>,
    /// The block that runs it in a chain, if one does.
    pub within: Option<String>,
    /// The parameters that are the same for every frame, but for long lists and tables.
    #[cfg_attr(feature = "schema", schema(value_type = Object))]
    pub values: IndexMap<String, Value>,
    /// The others, as the definition writes them.
    #[cfg_attr(feature = "schema", schema(value_type = std::collections::BTreeMap<String, String>))]
    pub written: IndexMap<String, String>,
    /// The frame fields that it uses; none if its type declares nothing.
    pub fields: Option<FieldUse>,
    /// The files that it replaces when the graph starts.
    #[serde(skip)]
    pub writes: Vec<PathBuf>,
    /// Of its output, in Hz, if the wire carries a rate.
    pub sample_rate: Option<f64>,
    /// Whether it transmits on a radio, real or simulated.
    pub transmits: bool,
    /// Whether it calls a function of the user's.
    #[serde(skip)]
    #[doc(hidden)]
    pub runs_users_code: bool,
}

fn outline(monitor: &Monitor, from: Vec<String>) -> BlockOutline {
    let (origin, mut values, mut written) = (&monitor.origin, IndexMap::new(), IndexMap::new());
    for Binding { param, expr, span, .. } in origin.all_bindings() {
        match expr {
            Expr::Constant(value)
                if value.to::<Vec<Value>>().map_or(true, |list| {
                    list.len() <= LONGEST_LIST
                        && !list.iter().any(|item| matches!(item, Value::Table(_)))
                }) =>
            {
                values.insert(param.name().to_owned(), value.clone());
            }
            _ => drop(written.insert(
                param.name().to_owned(),
                span.source.text.get(span.range.clone()).unwrap_or("").to_owned(),
            )),
        }
    }
    BlockOutline {
        name: monitor.name().into(),
        type_name: origin.type_name.clone(),
        job: origin.job.clone(),
        role: origin.role.as_deref().or(monitor.name().rsplit('.').next()).unwrap_or("").into(),
        from: origin.in_line.as_ref().map_or(from, |(_, before)| vec![before.clone()]),
        input: monitor.signature.input,
        output: monitor.signature.output,
        within: origin.in_line.as_ref().map(|(owner, _)| owner.clone()),
        values,
        written,
        fields: origin.fields.clone(),
        writes: origin.effects.writes.clone(),
        transmits: origin.effects.transmits,
        runs_users_code: origin.effects.runs_users_code,
        sample_rate: origin.sample_rate,
    }
}

impl Graph {
    /// Every block, those in chains too, in the order of a [`Report`](crate::Report).
    pub fn outline(&self) -> Vec<BlockOutline> {
        let name =
            |from: &Option<usize>| from.map_or("in", |from| self.nodes[from].name()).to_owned();
        let of = |node: &Node| {
            let in_line: Vec<_> =
                node.in_line.iter().map(|stage| outline(stage, Vec::new())).collect();
            in_line
                .into_iter()
                .chain([outline(&node.block.monitor, node.inputs.iter().map(name).collect())])
        };
        self.nodes.iter().flat_map(of).collect()
    }

    /// The frame fields that its blocks' parameters look up.
    pub fn fields_read(&self) -> Vec<String> {
        let monitors = self.monitors();
        let bindings = monitors.iter().flat_map(|block| block.origin.all_bindings());
        let mut names = Vec::new();
        bindings.for_each(|binding| binding.expr.add_names(&mut names));
        names
    }

    /// The graph in Graphviz's DOT language. Dashed arrows lead through chains.
    pub fn to_dot(&self, title: &str) -> String {
        let mut lines = vec![format!("digraph {title:?} {{"), "  node [shape=box];".to_owned()];
        for BlockOutline { name, type_name, from, input, within, .. } in self.outline() {
            lines.push(format!("  {name:?} [label={:?}];", format!("{name}\n{type_name}")));
            let (carries, style) = (
                input.map_or("", PortType::name),
                if within.is_some() { ", style=dashed" } else { "" },
            );
            lines.extend(
                from.iter()
                    .map(|from| format!("  {from:?} -> {name:?} [label={carries:?}{style}];")),
            );
        }
        lines
            .extend(self.output.map(|last| format!("  {:?} -> \"out\";", self.nodes[last].name())));
        lines.join("\n") + "\n}\n"
    }
}
