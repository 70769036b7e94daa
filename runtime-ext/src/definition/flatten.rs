//! Turns a part, with every definition that it uses, into one flat list of blocks and wires.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexMap;

use super::blueprint::Blueprint;
use super::document::Document;
use super::effect::Usage;
use super::layout::MOST_BLOCKS;
use super::part::Part;
use super::place::Place;
use super::scope::Scope;
use super::settings::{Change, Settings};
use super::syntax::{Node, block_and_port, steps};
use crate::block::Role;
use crate::data::{Error, Kind, Span};
use crate::expr::Expr;
use crate::registry::Registry;

/// Each level takes its share of the stack.
const DEEPEST_CHAINS: usize = 32;

/// A block, or the `in` or `out` of a part, which only passes its one wire on.
pub(super) struct Slot {
    pub name: String,
    pub span: Span,
    pub blueprint: Option<Blueprint>,
    /// By port: the slot that feeds it, and where that is written.
    pub inputs: BTreeMap<usize, (usize, Span)>,
    pub is_read: bool,
}

/// The slots by which something is entered and left. For a plain block they are the same.
#[derive(Clone, Copy)]
pub(super) struct Ports {
    pub entry: Option<usize>,
    pub exit: Option<usize>,
}

pub(super) struct Flattener<'a> {
    pub registry: &'a Registry,
    pub settings: &'a Settings,
    pub slots: Vec<Slot>,
    /// Of nested definitions' parameters that have no effect.
    pub warnings: Vec<String>,
}

impl Flattener<'_> {
    fn add(
        &mut self,
        name: String,
        span: &Span,
        blueprint: Option<Blueprint>,
    ) -> Result<usize, Error> {
        if self.slots.len() >= MOST_BLOCKS {
            return Err(span.error(format!("the graph has more than {MOST_BLOCKS} blocks")));
        }
        self.slots.push(Slot {
            name,
            span: span.clone(),
            blueprint,
            inputs: BTreeMap::new(),
            is_read: false,
        });
        Ok(self.slots.len() - 1)
    }

    /// Adds `part`, with `prefix` before the name of each block.
    pub fn part(
        &mut self,
        (document, scope): (&Document, &Scope),
        part: &Part,
        prefix: &str,
        changes: &[Change],
        usage: &mut Usage,
    ) -> Result<Ports, Error> {
        let rulings = scope.rulings()?;
        self.warnings.extend_from_slice(&rulings.warnings);
        let presets =
            rulings.presets.as_ref().map_err(Error::clone)?.iter().chain(&document.changes);
        let presets: Vec<_> = presets.flat_map(|change| change.inside_part(&part.name)).collect();
        let mut routed = Vec::new();
        for change in
            presets.iter().chain(changes.iter().filter(|change| !change.is_of_parameter()))
        {
            if let Err(error) = part.route(change, prefix, &mut routed) {
                let forwarded =
                    document.formats.as_ref().map(|formats| formats.forward(part, change));
                routed.extend(forwarded.filter(|changes| !changes.is_empty()).ok_or(error)?);
            }
        }
        let changes = &routed;
        let swaps = part
            .blocks
            .keys()
            .filter(|name| {
                changes
                    .iter()
                    .flat_map(|change| change.inside(name))
                    .any(|change| change.path == ["type"])
            })
            .count();
        let (mut blueprints, mut ports, mut nested) = (IndexMap::new(), HashMap::new(), Vec::new());
        for (name, entry) in &part.blocks {
            part.check_name(name, entry)?;
            let changes: Vec<_> = changes.iter().flat_map(|change| change.inside(name)).collect();
            let path = format!("{prefix}{name}");
            if entry.value.table("a block")?.contains_key("use") {
                usage.add_nested(entry, &changes);
                nested.push((name.as_str(), path, entry, changes));
            } else {
                let place =
                    Place { path, entry, varied: part.varied.get(name), is_only_swap: swaps == 1 };
                let (mut blueprint, keys) =
                    place.blueprint(self.registry, self.settings, scope, &changes)?;
                blueprint.heeds_wire_rate = !part.dialect.ignores_wire_rate;
                usage.add_block(&blueprint, keys, &changes);
                blueprints.insert(name.as_str(), blueprint);
            }
        }
        let (chains, mut lines): (Vec<_>, _) =
            (blueprints.values().flat_map(chains_of).collect(), HashMap::new());
        for (name, path, entry, changes) in nested {
            let chain = chains.iter().find(|(_, chain, _)| steps(chain).any(|step| step == name));
            let first = self.slots.len();
            let ends = self.nested((document, scope), (&path, entry), changes, chain.is_some())?;
            let Some((.., span)) = chain else {
                ports.insert(name, ends);
                continue;
            };
            let stages = self.take_in_line(first, ends).ok_or_else(|| {
                let error = span.narrowed_to(name).error(format!("`{name}` cannot run in a chain"));
                error.help("a chain takes flowgraphs whose blocks simply follow each other, from `in` to `out`")
            })?;
            lines.insert(name, stages);
        }
        let in_line = self.gather_chains(&mut blueprints, lines, part)?;
        for (name, blueprint) in blueprints {
            let signature = blueprint.signature(None, &blueprint.span)?;
            let slot =
                self.add(blueprint.path.clone(), &blueprint.span.clone(), Some(blueprint))?;
            ports.insert(
                name,
                Ports {
                    entry: signature.input.map(|_| slot),
                    exit: signature.output.map(|_| slot),
                },
            );
        }
        let mut own = Ports { entry: None, exit: None };
        if part.connect.is_empty() {
            return Err(part
                .span
                .error("no blocks are connected")
                .help("add [graph] with connect = [\"a > b\"]"));
        }
        for line in &part.connect {
            for name in steps(line.text("a connection")?) {
                let (end, span) = match name {
                    "in" if own.entry.is_none() => (&mut own.entry, line.span.narrowed_to(name)),
                    "out" if own.exit.is_none() => (&mut own.exit, line.span.narrowed_to(name)),
                    _ if in_line.iter().any(|stage| stage == name) => {
                        return Err(line.span.narrowed_to(name).error(format!(
                            "`{name}` runs in a chain, so it cannot be wired too"
                        )));
                    }
                    _ => continue,
                };
                *end = Some(self.add(format!("{prefix}{name}"), &span, None)?);
            }
            ports.insert("in", Ports { entry: None, exit: own.entry });
            ports.insert("out", Ports { entry: own.exit, exit: None });
            self.connect(line, &ports)?;
        }
        part.insert.iter().try_for_each(|line| self.insert(line, &ports))?;
        Ok(own)
    }

    /// Moves each stage that a chain names into the chain's owner, and returns their names.
    fn gather_chains(
        &self,
        blueprints: &mut IndexMap<&str, Blueprint>,
        mut nested: HashMap<&str, Vec<Blueprint>>,
        part: &Part,
    ) -> Result<Vec<String>, Error> {
        let mut in_line = Vec::new();
        while let Some(owner) = next_owner(blueprints) {
            let Some((place, name, mut blueprint)) = blueprints.shift_remove_full(owner.as_str())
            else {
                break;
            };
            for (param, chain, span) in chains_of(&blueprint) {
                let mut stages = Vec::new();
                for step in steps(&chain) {
                    let error = |message: String| span.narrowed_to(step).error(message);
                    in_line.push(step.to_owned());
                    if let Some(line) = nested.remove(step) {
                        stages.extend(line);
                        continue;
                    }
                    stages.push(match blueprints.shift_remove(step) {
                        Some(stage) if stage.chains.len() == chains_of(&stage).len() => stage,
                        _ if part.blocks.contains_key(step) => {
                            return Err(error(format!(
                                "`{step}` cannot run here: a chain takes single blocks, each once"
                            )));
                        }
                        _ => {
                            return Err(error(format!("there is no block `{step}`"))
                                .suggest(step, part.blocks.keys()));
                        }
                    });
                }
                blueprint.chains.push((param, stages));
                if blueprint.depth() > DEEPEST_CHAINS {
                    return Err(
                        span.error(format!("chains are nested more than {DEEPEST_CHAINS} deep"))
                    );
                }
            }
            blueprints.shift_insert(place.min(blueprints.len()), name, blueprint);
        }
        Ok(in_line)
    }

    /// Wires the chain, and moves all that read its first block over to its last.
    fn insert(&mut self, line: &Node, ports: &HashMap<&str, Ports>) -> Result<(), Error> {
        let exits: Vec<_> = steps(line.text("an insertion")?)
            .map(|name| ports.get(name).and_then(|ports| ports.exit))
            .collect();
        if let (Some(&Some(first)), Some(&Some(last))) = (exits.first(), exits.last()) {
            let readers = self.slots.iter_mut().flat_map(|slot| slot.inputs.values_mut());
            readers.filter(|(from, _)| *from == first).for_each(|(from, _)| *from = last);
            self.slots[last].is_read = self.slots[first].is_read;
        }
        self.connect(line, ports)
    }

    fn connect(&mut self, line: &Node, ports: &HashMap<&str, Ports>) -> Result<(), Error> {
        let chain: Vec<&str> = steps(line.text("a connection")?).collect();
        if chain.len() < 2 || chain.contains(&"") {
            return Err(line.span.error("a connection is written \"a > b > c\""));
        }
        let find = |step: &str| {
            let (name, port) = step
                .rsplit_once('.')
                .filter(|(name, _)| {
                    !ports.contains_key(step)
                        && (ports.contains_key(name) || !block_and_port(step).1.is_empty())
                })
                .map_or((step, None), |(name, port)| (name, Some(port.parse::<usize>().ok())));
            let span = line.span.narrowed_to(name);
            match ports.get(name) {
                Some(ports) => Ok((*ports, port, span)),
                None => {
                    let mut known: Vec<_> = ports.keys().collect();
                    known.sort();
                    Err(span.error(format!("there is no block `{name}`")).suggest(name, known))
                }
            }
        };
        for pair in chain.windows(2) {
            let ((from, _, from_span), (to, port, span)) = (find(pair[0])?, find(pair[1])?);
            let from =
                from.exit.ok_or_else(|| from_span.error(format!("`{}` has no output", pair[0])))?;
            let to = to.entry.ok_or_else(|| span.error(format!("`{}` has no input", pair[1])))?;
            let joins =
                self.slots[to].blueprint.as_ref().and_then(Blueprint::role) == Some(Role::Join);
            let port = match (joins, port) {
                (true, Some(Some(port))) => port,
                (true, _) => {
                    return Err(span
                        .error(format!("`{}` is a join: say which input", pair[1]))
                        .help("wire it under [graph], with its inputs numbered from 0, as in \"a > join.0\" and \"b > join.1\""));
                }
                (false, None) => 0,
                (false, Some(_)) => {
                    return Err(span.error(format!(
                        "`{}`: this block has one input, without a name",
                        pair[1]
                    )));
                }
            };
            if let Some((earlier, _)) = self.slots[to].inputs.insert(port, (from, span.clone())) {
                let error = span.error(format!(
                    "`{}` is already fed by `{}`",
                    pair[1], self.slots[earlier].name
                ));
                return Err(error.help(
                    "an input takes one wire; bring branches together with `concat` or `merge`",
                ));
            }
            self.slots[from].is_read = true;
        }
        Ok(())
    }
}

/// Each parameter that is a chain: its name, its text and its place.
fn chains_of(blueprint: &Blueprint) -> Vec<(String, String, Span)> {
    let chains = blueprint.bindings.iter().filter(|binding| binding.param.kind == Kind::Chain);
    let written = chains.filter_map(|binding| match &binding.expr {
        Expr::Constant(chain) => {
            Some((binding.param.name().to_owned(), chain.to().ok()?, binding.span.clone()))
        }
        _ => None,
    });
    written.collect()
}

/// A block whose chains are still to be gathered, innermost first.
fn next_owner(blueprints: &IndexMap<&str, Blueprint>) -> Option<String> {
    let is_open = |blueprint: &Blueprint| blueprint.chains.len() < chains_of(blueprint).len();
    let waits = |blueprint: &Blueprint| {
        chains_of(blueprint)
            .iter()
            .any(|(_, chain, _)| steps(chain).any(|step| blueprints.get(step).is_some_and(is_open)))
    };
    let open = blueprints.iter().filter(|(_, blueprint)| is_open(blueprint));
    // Chains that contain each other are taken last, and then fail.
    open.min_by_key(|(_, blueprint)| waits(blueprint)).map(|(name, _)| (*name).to_owned())
}
