//! What the blocks of a part are called where it is used.

use super::syntax::{Entries, Node, block_and_port, steps};
use crate::data::Error;

#[derive(Default)]
pub(super) struct Naming<'a> {
    outer: Option<&'a Naming<'a>>,
    before: String,
    after: String,
    renamed: Vec<(String, String)>,
}

impl<'a> Naming<'a> {
    /// For the use called `name`, by its keys `names` and `rename`.
    pub fn inside(&'a self, name: &str, keys: &Entries) -> Result<Self, Error> {
        let (before, after) = match keys.get("names").map(|names| &names.value) {
            Some(names) => {
                let halves = names
                    .text("`names`")?
                    .split_once('*')
                    .map(|(before, after)| (before.into(), after.into()));
                halves.ok_or_else(|| {
                    names
                        .span
                        .error("`names` needs a * for each block's own name")
                        .help("write for example names = \"header_*\"")
                })?
            }
            None => (format!("{name}."), String::new()),
        };
        let mut renamed = Vec::new();
        for (old, new) in keys
            .get("rename")
            .map(|rename| rename.value.table("`rename`"))
            .transpose()?
            .into_iter()
            .flatten()
        {
            renamed.push((old.clone(), new.value.text("a block's name")?.into()));
        }
        Ok(Self { outer: Some(self), before, after, renamed })
    }

    pub fn of(&self, block: &str) -> String {
        let renamed = self.renamed.iter().find(|(old, _)| old == block).map(|(_, new)| new.clone());
        let name = renamed.unwrap_or_else(|| format!("{}{block}{}", self.before, self.after));
        self.outer.map_or(name.clone(), |outer| outer.of(&name))
    }

    /// A chain or a connection, with each block under its new name.
    pub fn line(&self, line: &Node) -> Result<Node, Error> {
        let step = |step| match block_and_port(step) {
            ("" | "in" | "out", _) => step.to_owned(),
            (block, port) => self.of(block) + port,
        };
        Ok(Node::of_text(
            &line.span,
            steps(line.text("a connection")?).map(step).collect::<Vec<_>>().join(" > "),
        ))
    }
}
