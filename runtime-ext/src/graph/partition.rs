//! Which of a graph's nodes run together as one segment.

use std::ops::Range;

use super::nodes::{Carries, Graph, Node};
use crate::block::{Body, Role};

impl Node {
    fn awaits_receipts(&self) -> bool {
        self.block.monitor.origin.effects.awaits_receipts
    }

    /// Whether it gives one frame or none for each, and never waits.
    fn may_share_a_segment(&self) -> bool {
        match &self.block.body {
            Body::Stage(stage) => stage.frames_at_once() == 1,
            Body::Stream(stage) => !stage.waits() && self.block.signature.keeps_frames(),
            Body::Join(_) => !self.block.signature.collects(),
            _ => false,
        }
    }
}

/// Nodes that follow each other.
pub(super) struct Part {
    pub nodes: Range<usize>,
    /// Whether they take frames from one wire, and pass them on one for one. Any other part is one node.
    pub passes_frames: bool,
}

impl Graph {
    /// Whether a frame that each node drops must be told of, to keep a join in step.
    pub(super) fn feeds_join(&self) -> Vec<bool> {
        let mut feeds_join = vec![false; self.nodes.len()];
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let signature = node.block.signature;
            let passes_news =
                signature.keeps_frames() && !matches!(node.block.body, Body::Foreign(_));
            if signature.role == Role::Join && !signature.collects()
                || feeds_join[index] && passes_news
            {
                node.inputs.iter().flatten().for_each(|&from| feeds_join[from] = true);
            }
        }
        feeds_join
    }

    /// The longest runs of nodes that one wire of frames leads into and one out of. With `side_by_side`,
    /// nodes that keep no state are not mixed with others, so that they can be copied.
    pub(super) fn parts(&self, carried: &[Carries], side_by_side: bool) -> Vec<Part> {
        let (mut last_reader, mut is_framed) = (vec![0; self.nodes.len()], Vec::<bool>::new());
        for (index, node) in self.nodes.iter().enumerate() {
            node.inputs.iter().flatten().for_each(|from| last_reader[*from] = index);
            let signature = node.block.signature;
            // A stage gives frames whatever an open input will bring, since it fails on anything else.
            let is_fed_frames =
                node.inputs.iter().all(|from| from.is_some_and(|from| is_framed[from]));
            let inherits =
                signature.framed.is_none() && (is_fed_frames || signature.role == Role::Stage);
            is_framed.push(matches!(carried[index], Carries::Frames(_)) || inherits);
        }
        let (mut parts, mut first) = (Vec::new(), 0);
        while let Some(head) = self.nodes.get(first) {
            let entry = head.inputs.first().copied().flatten();
            let fits = |index: &usize| {
                let node = &self.nodes[*index];
                let is_near = |from: &Option<usize>| {
                    from.is_some_and(|from| from >= first || Some(from) == entry)
                };
                let is_alike = node.block.manner.keeps_no_state == head.block.manner.keeps_no_state;
                node.may_share_a_segment()
                    && is_framed[*index]
                    && node.inputs.iter().all(is_near)
                    && (is_alike
                        || !side_by_side
                        || self.nodes[first..*index].iter().any(Node::awaits_receipts))
            };
            // The run may end at a node once nothing after that reads an earlier one.
            let (mut end, mut reach) = (None, 0);
            for index in (first..self.nodes.len()).take_while(fits) {
                end = if reach <= index { Some(index + 1) } else { end };
                reach = reach.max(last_reader[index]);
                if self.output == Some(index) {
                    break;
                }
            }
            parts.push(Part {
                nodes: first..end.unwrap_or(first + 1),
                passes_frames: end.is_some(),
            });
            first = end.unwrap_or(first + 1);
        }
        parts
    }
}
