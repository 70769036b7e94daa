//! `copies`: one block several times, side by side.

use super::super::layout::Group;
use super::super::locals::Locals;
use super::super::syntax::{Content, Entry, Node};
use super::{Expander, Within};
use crate::data::Error;

impl Expander<'_> {
    /// Whether `copies` is a parameter of the block's type, and so means something else.
    pub(super) fn has_own_copies(&self, entry: &Entry) -> bool {
        let text = |key| entry.get(key)?.text("").ok();
        let block_type = text("type").and_then(|name| self.registry.block_type(name).ok());
        block_type
            .is_some_and(|each| each.parameters().iter().any(|param| param.name() == "copies"))
    }

    /// Adds `NAME_0`, `NAME_1` and so on side by side, each with its number as `$copy`.
    pub(super) fn copies(
        &mut self,
        name: &str,
        entry: &Entry,
        count: &Node,
        within: Within,
    ) -> Result<(), Error> {
        const MOST_COPIES: usize = 1024;
        let mut keys = entry.value.table("a block")?.clone();
        keys.shift_remove("copies");
        let join = keys
            .shift_remove("join")
            .map(|join| within.locals.rewrite(&join.value, self.flat))
            .transpose()?
            .flatten();
        let given = within.locals.rewrite(count, self.flat)?.unwrap_or_else(|| count.clone());
        let copies = Some(self.scope().constant(&given)?)
            .filter(|copies| (1..=MOST_COPIES).contains(copies));
        let copies: usize =
            copies.ok_or_else(|| count.span.error(format!("`copies` takes 1 to {MOST_COPIES}")))?;
        self.flat.also_read.push(given);
        let names: Vec<_> = (0..copies).map(|copy| format!("{name}_{copy}")).collect();
        for (copy, name) in names.iter().enumerate() {
            let mut number = Locals::default();
            number.bind(
                "copy",
                Some(Node { span: count.span.clone(), content: Content::Scalar(copy.into()) }),
            );
            let value = Node {
                span: entry.value.span.clone(),
                content: Content::Table(number.rewrite_all(&keys, self.flat)?.into()),
            };
            self.single(name, &Entry { key: entry.key.clone(), value }, within)?;
        }
        let (span, members) = (
            within.blame.unwrap_or(&entry.key),
            names.iter().map(|name| within.naming.of(name)).collect(),
        );
        let join = Some(join.unwrap_or_else(|| Node::of_text(span, "collect")));
        let (connect, insert, controls) = Default::default();
        let group = Group {
            span: span.clone(),
            depth: within.depth + 1,
            members,
            connect,
            insert,
            join,
            controls,
        };
        self.layout.part.uses.insert(within.naming.of(name), Vec::new());
        self.layout.add_group(within.naming.of(name), group)
    }
}
