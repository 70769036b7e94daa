//! Turns the blocks of nested parts into one flowgraph: their chains, their controls and their wires.

use std::collections::HashSet;
use std::sync::Arc;

use indexmap::IndexMap;

use super::document::Document;
use super::locals::term;
use super::part::Part;
use super::scope::Scope;
use super::settings::Change;
use super::syntax::{Content, Entries, Entry, Node, block_and_port, steps};
use super::wires::{End, Wires};
use crate::data::{Error, Kind, Span};
use crate::registry::{BlockType, Registry};

pub(super) const MOST_BLOCKS: usize = 4096;
/// What the join after the copies of a block is called, after the block's name.
pub(super) const JOIN_OF_COPIES: &str = ".joined";

/// One use of a part, with every name as the flowgraph has it.
#[derive(Clone)]
pub(super) struct Group {
    pub span: Span,
    pub depth: usize,
    /// In the order written, which is that of the wires if there is no `connect`.
    pub members: Vec<String>,
    pub connect: Vec<Node>,
    pub insert: Vec<Node>,
    /// If its members are copies that lie side by side, the join after them, or its type.
    pub join: Option<Node>,
    /// Its `when`, `bypass` and `set`.
    pub controls: Entries,
}

pub(super) struct Layout {
    pub part: Part,
    /// Each after those inside it.
    groups: IndexMap<String, Group>,
    left_out: HashSet<String>,
    /// What the chains name.
    chained: HashSet<String>,
    types: IndexMap<String, BlockType>,
}

impl Layout {
    pub fn new(written: &Part) -> Self {
        let (name, span, has_all_wires) = (&written.name, &written.span, written.has_all_wires);
        let part = Part { has_all_wires, ..Part::new(name, span) };
        let (groups, left_out, chained, types) = Default::default();
        Self { part, groups, left_out, chained, types }
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.part.blocks.keys().chain(self.groups.keys())
    }

    pub fn has(&self, name: &str) -> bool {
        self.is_taken(name) || self.left_out.contains(name)
    }

    fn is_taken(&self, name: &str) -> bool {
        self.part.blocks.contains_key(name) || self.groups.contains_key(name)
    }

    fn claim(&self, name: &str, span: &Span) -> Result<(), Error> {
        if self.is_taken(name) {
            return Err(span
                .error(format!("two blocks or parts are named `{name}`"))
                .help("change the `names` or the `rename` of the part"));
        }
        if self.part.blocks.len() + self.groups.len() >= 2 * MOST_BLOCKS {
            return Err(span.error(format!("the graph has more than {MOST_BLOCKS} blocks")));
        }
        Ok(())
    }

    pub fn add_block(&mut self, name: String, entry: Entry) -> Result<(), Error> {
        self.claim(&name, &entry.key).map(|()| _ = self.part.blocks.insert(name, entry))
    }

    pub fn add_group(&mut self, name: String, group: Group) -> Result<(), Error> {
        self.claim(&name, &group.span).map(|()| _ = self.groups.insert(name, group))
    }

    pub fn leave_out(&mut self, name: String) {
        self.left_out.insert(name);
    }

    /// `whole` is the flowgraph's own text.
    pub fn wired(
        mut self,
        whole: Group,
        registry: &Registry,
        flat: &mut Document,
        settings: &[Change],
    ) -> Result<Part, Error> {
        let scope = Scope::lazy(flat, settings);
        let type_of = |entry: &Entry| {
            registry.block_type(&scope.constant::<String>(entry.get("type")?).ok()?).ok().cloned()
        };
        self.types = self
            .part
            .blocks
            .iter()
            .filter_map(|(name, entry)| Some((name.clone(), type_of(entry)?)))
            .collect();
        self.left_out = self.left_out.iter().filter(|name| !self.is_taken(name)).cloned().collect();
        let chains = self.chains();
        self.chained = chains
            .iter()
            .flat_map(|(.., chain)| steps(chain.text("").unwrap_or("")))
            .map(String::from)
            .collect();
        for name in self.groups.keys().cloned().collect::<Vec<_>>() {
            self.wire_copies(&name)?;
            self.apply_controls(&name, flat)?;
        }
        for (block, key, chain) in chains {
            let mut stages = Vec::new();
            for step in steps(chain.text("")?) {
                stages.extend(self.sequence(step).ok_or_else(|| {
                    chain
                        .span
                        .narrowed_to(step)
                        .error(format!("`{step}` has a [graph], so it cannot run in a chain"))
                        .help("a chain takes parts whose blocks simply follow each other")
                })?);
            }
            self.set_key(&block, &key, Node::of_text(&chain.span, stages.join(" > ")));
        }
        if self.part.has_all_wires {
            return Ok(Part { connect: whole.connect, insert: whole.insert, ..self.part });
        }
        let mut wires = Wires::default();
        for (name, group) in self.groups.iter().filter(|(name, _)| !self.is_in_line(name)) {
            self.wire(group, [End::Entry(name.clone()), End::Exit(name.clone())], &mut wires)?;
        }
        self.wire(&whole, ["in", "out"].map(|edge| End::Block(edge.into())), &mut wires)?;
        Ok(Part { connect: wires.between_blocks()?, ..self.part })
    }

    /// Each block that has a chain, the chain's key and its text.
    fn chains(&self) -> Vec<(String, String, Node)> {
        let of_block = |(name, block_type): (&String, &BlockType)| {
            let keys = block_type.parameters().iter().filter(|param| param.kind == Kind::Chain);
            let chain = |key: &str| {
                self.part.blocks[name]
                    .get(key)
                    .filter(|chain| chain.expression().is_none() && chain.text("").is_ok())
            };
            keys.filter_map(|param| {
                Some((name.clone(), param.name().to_owned(), chain(param.name())?.clone()))
            })
            .collect::<Vec<_>>()
        };
        self.types.iter().flat_map(of_block).collect()
    }

    fn is_in_line(&self, name: &str) -> bool {
        let owner = || {
            self.groups.iter().find(|(_, group)| group.members.iter().any(|member| member == name))
        };
        self.chained.contains(name) || owner().is_some_and(|(owner, _)| self.is_in_line(owner))
    }

    /// The members that follow each other, where there is no `connect`.
    fn in_order<'a>(&self, group: &'a Group) -> Vec<&'a String> {
        let inserted =
            group.insert.iter().flat_map(|line| steps(line.text("").unwrap_or("")).skip(1));
        let inserted: HashSet<_> = inserted.collect();
        let is_in_order = |name: &&String| {
            !self.chained.contains(*name)
                && !self.left_out.contains(*name)
                && !inserted.contains(name.as_str())
        };
        group.members.iter().filter(is_in_order).collect()
    }

    /// The blocks that `name` stands for, in order; none if it has wires of its own.
    fn sequence(&self, name: &str) -> Option<Vec<String>> {
        match self.groups.get(name) {
            Some(group) if group.connect.is_empty() && group.insert.is_empty() => {
                let inner = self.in_order(group).into_iter().map(|member| self.sequence(member));
                Some(inner.collect::<Option<Vec<_>>>()?.concat())
            }
            Some(_) => None,
            None if self.left_out.contains(name) => Some(Vec::new()),
            None => Some(vec![name.into()]),
        }
    }

    fn set_key(&mut self, block: &str, key: &str, value: Node) {
        if let Some(Content::Table(keys)) =
            self.part.blocks.get_mut(block).map(|entry| &mut entry.value.content)
        {
            Arc::make_mut(keys).insert(key.into(), Entry { key: value.span.clone(), value });
        }
    }

    /// Adds a block that a control of the part `name` needs, and returns its name.
    fn helper(
        &mut self,
        name: &str,
        job: &str,
        block_type: &str,
        control: Option<(&str, Node)>,
    ) -> Result<String, Error> {
        let (helper, span) = (format!("{name}.{job}"), self.groups[name].span.clone());
        self.add_block(helper.clone(), Entry::at(&span, Content::Table(Default::default())))?;
        self.set_key(&helper, "type", Node::of_text(&span, block_type));
        control.into_iter().for_each(|(key, value)| self.set_key(&helper, key, value));
        Ok(helper)
    }

    /// Moves what the part `name` holds one level down, and puts `members` in its place.
    fn wrap(&mut self, name: &str, around: impl FnOnce(&str) -> (Vec<String>, Vec<String>)) {
        let inner = format!("{name}.{}.inside", self.groups.len());
        let ((members, connect), group) = (around(&inner), &mut self.groups[name]);
        let connect = connect.iter().map(|line| Node::of_text(&group.span, line)).collect();
        let outer = Group { members, connect, insert: Vec::new(), ..group.clone() };
        let (old, place) =
            (std::mem::replace(group, outer), self.groups.get_index_of(name).unwrap_or(0));
        self.groups.shift_insert(place, inner, old);
    }

    fn wire_copies(&mut self, name: &str) -> Result<(), Error> {
        let Some(join) = self.groups[name].join.take() else { return Ok(()) };
        let (copies, joined) =
            (self.groups[name].members.clone(), format!("{name}{JOIN_OF_COPIES}"));
        let [has_input, has_output] =
            [true, false].map(|is_input| copies.iter().any(|copy| self.has_port(copy, is_input)));
        let mut lines: Vec<_> =
            copies.iter().filter(|_| has_input).map(|copy| format!("in > {copy}")).collect();
        if has_output {
            self.helper(name, &JOIN_OF_COPIES[1..], "collect", None)?;
            match &join.content {
                Content::Table(keys) => keys
                    .iter()
                    .for_each(|(key, entry)| self.set_key(&joined, key, entry.value.clone())),
                _ => self.set_key(&joined, "type", join.clone()),
            }
            lines.extend(
                copies.iter().enumerate().map(|(port, copy)| format!("{copy} > {joined}.{port}")),
            );
            lines.push(format!("{joined} > out"));
        }
        // Copies that are closed at both ends have wires of their own alone.
        self.groups[name].members.retain(|_| !lines.is_empty());
        self.groups[name].connect =
            lines.iter().map(|line| Node::of_text(&join.span, line)).collect();
        Ok(())
    }

    fn apply_controls(&mut self, name: &str, flat: &mut Document) -> Result<(), Error> {
        let mut controls = std::mem::take(&mut self.groups[name].controls);
        if let Some(bypass) = controls.shift_remove("bypass") {
            self.apply_bypass(name, &bypass.value, flat)?;
        }
        for (key, Entry { value, .. }) in controls {
            let (blocks, is_first) = (self.sequence(name).unwrap_or_default(), key == "when");
            let is_free = |block: &&String| {
                self.types.contains_key(*block) && self.part.blocks[*block].get(&key).is_none()
            };
            match if is_first { blocks.first() } else { blocks.last() }.filter(is_free) {
                Some(block) => self.set_key(block, &key, value),
                None => {
                    let helper = self.helper(
                        name,
                        if is_first { "entry" } else { "exit" },
                        "pass",
                        Some((&key, value)),
                    )?;
                    self.wrap(name, |inner| {
                        (
                            if is_first {
                                vec![helper, inner.into()]
                            } else {
                                vec![inner.into(), helper]
                            },
                            Vec::new(),
                        )
                    });
                }
            }
        }
        Ok(())
    }

    /// A chain has no branches, so there each block is bypassed by itself.
    fn apply_bypass(
        &mut self,
        name: &str,
        bypass: &Node,
        flat: &mut Document,
    ) -> Result<(), Error> {
        let (span, condition) = (&bypass.span, term(bypass, &format!("{name}_bypass"), flat));
        if self.is_in_line(name) {
            for block in self.sequence(name).unwrap_or_default() {
                let own = self.part.blocks[&block]
                    .get("bypass")
                    .map(|own| term(own, &format!("{block}_bypass"), flat));
                let either = own.map_or(bypass.clone(), |own| {
                    Node::of_text(span, format!("= {condition} or {own}"))
                });
                self.set_key(&block, "bypass", either);
            }
            return Ok(());
        }
        let through = self.helper(
            name,
            "through",
            "pass",
            Some(("when", Node::of_text(span, format!("= not {condition}")))),
        )?;
        let around = self.helper(name, "around", "pass", Some(("when", bypass.clone())))?;
        let rejoin = self.helper(name, "rejoin", "merge", None)?;
        self.wrap(name, |inner| {
            let lines = [
                format!("in > {through} > {inner} > {rejoin}.0"),
                format!("in > {around} > {rejoin}.1 > out"),
            ];
            (vec![inner.into()], lines.into())
        });
        Ok(())
    }

    /// Whether `name` has an input, or else an output.
    fn has_port(&self, name: &str, is_input: bool) -> bool {
        match (
            self.groups.get(name),
            self.types.get(name).and_then(|each| each.signatures().first()),
        ) {
            (Some(group), _) => self.has_edge(group, is_input),
            (_, Some(signature)) => {
                if is_input { signature.input } else { signature.output }.is_some()
            }
            _ => true,
        }
    }

    fn has_edge(&self, group: &Group, is_input: bool) -> bool {
        if group.connect.is_empty() {
            let order = self.in_order(group);
            return if is_input { order.first() } else { order.last() }
                .is_none_or(|end| self.has_port(end, is_input));
        }
        let mut named = group.connect.iter().flat_map(|line| steps(line.text("").unwrap_or("")));
        named.any(|step| step == if is_input { "in" } else { "out" })
    }

    fn wire(&self, group: &Group, [entry, exit]: [End; 2], wires: &mut Wires) -> Result<(), Error> {
        let end = |step: &str, is_input: bool, span: &Span| {
            let block = if is_input { step } else { block_and_port(step).0 };
            Ok(match block {
                "in" if !is_input => entry.clone(),
                "out" if is_input => exit.clone(),
                _ if self.left_out.contains(block) => End::Entry(block.into()),
                _ if !self.groups.contains_key(block) => End::Block(block.into()),
                _ if self.is_in_line(block) => {
                    return Err(span
                        .narrowed_to(block)
                        .error(format!("`{block}` runs in a chain, so it cannot be wired too")));
                }
                _ if !self.has_port(block, is_input) => {
                    return Err(span.narrowed_to(block).error(format!(
                        "`{block}` has no {}",
                        if is_input { "input" } else { "output" }
                    )));
                }
                _ if is_input => End::Entry(block.into()),
                _ => End::Exit(block.into()),
            })
        };
        let span_of = |name: &str| {
            self.part
                .blocks
                .get(name)
                .map(|block| &block.key)
                .or(self.groups.get(name).map(|inner| &inner.span))
        };
        if group.connect.is_empty() {
            let (first, last) = (
                self.has_edge(group, true).then_some("in"),
                self.has_edge(group, false).then_some("out"),
            );
            let order: Vec<_> = first
                .into_iter()
                .chain(self.in_order(group).into_iter().map(String::as_str))
                .chain(last)
                .collect();
            for pair in order.windows(2) {
                let span = span_of(pair[1]).or(span_of(pair[0])).unwrap_or(&group.span);
                wires.add(end(pair[0], false, span)?, end(pair[1], true, span)?, span, group.depth);
            }
        }
        for (place, line) in group.connect.iter().chain(&group.insert).enumerate() {
            let (chain, span): (Vec<_>, _) =
                (steps(line.text("a connection")?).collect(), &line.span);
            if chain.len() < 2 || chain.contains(&"") {
                return Err(span.error("a connection is written \"a > b > c\""));
            }
            if place >= group.connect.len() {
                wires.move_readers(
                    &end(chain[0], false, span)?,
                    &end(chain[chain.len() - 1], false, span)?,
                );
            }
            for pair in chain.windows(2) {
                wires.add(end(pair[0], false, span)?, end(pair[1], true, span)?, span, group.depth);
            }
        }
        Ok(())
    }
}
