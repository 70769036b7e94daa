//! Writing a part's wires.

use phyflow_runtime::{Error, PartSketch};
use toml_edit::{Array, Item, Value};

use super::Editor;
use super::groups::{blocks_in, groups_in, wires_within};
use super::keys::{assign, remove, table};

pub type Wires = Vec<(String, String)>;

/// `lines` with these wires. Those whose wires all stay are left as they are.
fn lines_for(mut lines: Array, mut wires: Wires) -> Array {
    let mut comments = String::new();
    lines.retain(|line| {
        let steps: Vec<_> = line.as_str().unwrap_or("").split('>').map(str::trim).collect();
        let is_in_line = |(from, to): &(String, String)| {
            steps.windows(2).any(|pair| pair[0] == from && pair[1] == to)
        };
        let stays = steps.len() > 1
            && wires.iter().filter(|wire| is_in_line(wire)).count() == steps.len() - 1;
        if stays {
            wires.retain(|wire| !is_in_line(wire));
        } else {
            comments.extend(
                line.decor()
                    .prefix()
                    .and_then(|prefix| prefix.as_str())
                    .filter(|prefix| prefix.contains('#'))
                    .map(str::trim_end),
            );
        }
        stays
    });
    while !wires.is_empty() {
        let first =
            wires.iter().position(|(from, _)| wires.iter().all(|(_, to)| to != from)).unwrap_or(0);
        let (from, to) = wires.remove(first);
        let mut chain = vec![from, to];
        while let Some(next) = wires.iter().position(|(from, _)| Some(from) == chain.last()) {
            chain.push(wires.remove(next).1);
        }
        lines.push_formatted(
            Value::from(chain.join(" > ")).decorated(std::mem::take(&mut comments) + "\n    ", ""),
        );
    }
    let trailing = lines.trailing().as_str().unwrap_or("").trim_end().to_owned();
    lines.set_trailing(format!("{comments}{trailing}\n"));
    lines.set_trailing_comma(true);
    lines
}

impl Editor<'_> {
    pub(super) fn is_version_2(&self) -> bool {
        self.document.get("version").and_then(Item::as_integer) != Some(1)
    }

    fn write_wires(&mut self, part: &str, key: &str, wires: Wires) -> Result<(), Error> {
        let graph = table(&mut self.document, &[part, "graph"])?;
        let old = graph.get("wires").or(graph.get("connect")).and_then(Item::as_array);
        let lines = lines_for(old.cloned().unwrap_or_default(), wires);
        for other in ["insert", "connect", "wires"].into_iter().filter(|other| *other != key) {
            remove(graph, other);
        }
        assign(graph, key, lines.into());
        Ok(())
    }

    pub(super) fn rewire(&mut self, part: &PartSketch, wires: Wires) -> Result<(), Error> {
        let groups = groups_in(&self.document, &part.name);
        // So that the part stays fit to be used elsewhere.
        for (name, members) in &groups {
            self.write_wires(name, "connect", wires_within(members, &wires))?;
        }
        let may_use_parts = self.document.contains_key("extends")
            || blocks_in(&self.document, &part.name)
                .any(|(_, block)| block.get("use").or(block.get("copies")).is_some());
        // An empty `connect` would wire the blocks in their order.
        let needs_all =
            wires.is_empty() || !groups.is_empty() || may_use_parts && part.wires_key == "wires";
        self.write_wires(
            &part.name,
            if needs_all && self.is_version_2() { "wires" } else { "connect" },
            wires,
        )
    }
}
