//! Wires that run through the edges of parts, and what is left of them once those are gone.

use std::collections::{HashMap, HashSet};

use super::syntax::Node;
use crate::data::{Error, Span};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum End {
    /// A block, with the number of its input if it is a join; or the flowgraph's `in` or `out`.
    Block(String),
    /// The `in` of a part's use. A block that is left out is an edge too, which passes all on.
    Entry(String),
    Exit(String),
}

struct Wire {
    from: End,
    to: End,
    span: Span,
    /// How deep inside parts it is written.
    depth: usize,
}

#[derive(Default)]
pub(super) struct Wires(Vec<Wire>);

impl Wires {
    pub fn add(&mut self, from: End, to: End, span: &Span, depth: usize) {
        self.0.push(Wire { from, to, span: span.clone(), depth });
    }

    pub fn move_readers(&mut self, from: &End, to: &End) {
        self.0.iter_mut().filter(|wire| wire.from == *from).for_each(|wire| wire.from = to.clone());
    }

    /// One `a > b` for each wire between blocks, blamed on the outermost line that it runs through.
    pub fn between_blocks(&self) -> Result<Vec<Node>, Error> {
        let mut feeds = HashMap::new();
        for wire in &self.0 {
            if let End::Entry(name) | End::Exit(name) = &wire.to
                && feeds.insert(&wire.to, wire).is_some()
            {
                let edge = if matches!(wire.to, End::Exit(_)) { "the `out` of " } else { "" };
                return Err(wire.span.error(format!("{edge}`{name}` is fed twice")).help(
                    "an input takes one wire; bring branches together with `concat` or `merge`",
                ));
            }
        }
        let line = |wire: &Wire| {
            let End::Block(to) = &wire.to else { return None };
            let (mut earliest, mut outermost, mut seen) = (wire, wire, HashSet::new());
            loop {
                match &earliest.from {
                    End::Block(from) => {
                        return Some(Node::of_text(&outermost.span, format!("{from} > {to}")));
                    }
                    edge => earliest = feeds.get(edge).filter(|_| seen.insert(edge))?,
                }
                if earliest.depth < outermost.depth {
                    outermost = earliest;
                }
            }
        };
        Ok(self.0.iter().filter_map(line).collect())
    }
}
