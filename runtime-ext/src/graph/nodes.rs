//! Built blocks and their wires, and how graphs are joined.

use crate::adapter::{Backlog, Door};
use crate::block::{Body, Role};
use crate::data::{Error, Files, Frame, PortType, Span};
use crate::instance::{Instance, Monitor};

pub(crate) struct Node {
    pub block: Instance,
    /// The stages that it runs in line.
    pub in_line: Vec<Monitor>,
    /// For each input, the earlier node that feeds it, or none for the graph's own input.
    pub inputs: Vec<Option<usize>>,
    pub span: Option<Span>,
    /// Of a source that a program feeds.
    pub door: Option<Door>,
}

impl Node {
    pub(super) fn name(&self) -> &str {
        self.block.monitor.name()
    }

    fn error(&self, message: String) -> Error {
        match &self.span {
            Some(span) => span.error(message),
            None => Error::new(message),
        }
    }
}

/// What is known of a wire before anything runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carries {
    /// Whatever the graph's open input will be given.
    Unknown,
    Stream,
    /// Frames, and the node that makes them.
    Frames(usize),
}

/// Blocks and their wires. It may have one open input and one open output, by which
/// [`then`](Self::then) joins it to others; it runs once both are closed.
pub struct Graph {
    /// Each stands after all that feed it.
    pub(super) nodes: Vec<Node>,
    pub(super) output: Option<usize>,
    pub(super) chunk: usize,
    pub(super) has_long_runs: bool,
    pub(super) backlog: Backlog,
    /// Of settings that have no effect.
    pub(crate) warnings: Vec<String>,
    /// All but those that a definition's blocks write.
    pub(super) files: Files,
}

impl Graph {
    pub(crate) fn new(nodes: Vec<Node>, output: Option<usize>) -> Result<Self, Error> {
        let graph = Self {
            nodes,
            output,
            chunk: usize::MAX,
            has_long_runs: false,
            backlog: Backlog::default(),
            warnings: Vec::new(),
            files: Files::default(),
        };
        graph.check_framing().map(|_| graph)
    }

    pub(crate) fn single(block: Instance) -> Self {
        let inputs = block.signature.input.iter().map(|_| None).collect();
        let output = block.signature.output.map(|_| 0);
        let node = Node { block, in_line: Vec::new(), inputs, span: None, door: None };
        Self {
            nodes: vec![node],
            output,
            chunk: usize::MAX,
            has_long_runs: false,
            backlog: Backlog::default(),
            warnings: Vec::new(),
            files: Files::default(),
        }
    }

    pub(super) fn entry(&self) -> Option<&Node> {
        self.nodes.iter().find(|node| node.inputs.contains(&None))
    }

    /// What its open input takes.
    pub fn input(&self) -> Option<PortType> {
        self.entry()?.block.signature.input
    }

    /// What its open output gives.
    pub fn output(&self) -> Option<PortType> {
        self.nodes[self.output?].block.signature.output
    }

    /// Wires this graph's output to the input of `next`.
    pub fn then(mut self, next: Graph) -> Result<Graph, Error> {
        let (Some(last), Some(entry)) = (self.output, next.entry()) else {
            return Err(Error::new("graphs are joined by an open output and an open input"));
        };
        if let (Some(gives), Some(takes)) = (self.output(), next.input())
            && gives != takes
        {
            let (from, to) = (self.nodes[last].name(), entry.name());
            return Err(entry.error(format!("`{from}` gives {gives}, but `{to}` takes {takes}")));
        }
        let offset = self.nodes.len();
        for mut node in next.nodes {
            for input in &mut node.inputs {
                *input = Some(input.map_or(last, |index| index + offset));
            }
            self.nodes.push(node);
        }
        self.output = next.output.map(|index| index + offset);
        self.chunk = self.chunk.min(next.chunk);
        self.warnings.extend(next.warnings);
        self.files.add(next.files);
        self.check_framing().map(|_| self)
    }

    /// Wires this graph's output to the input of each of `branches`, which must all end in sinks.
    pub fn fan_out(mut self, branches: impl IntoIterator<Item = Graph>) -> Result<Graph, Error> {
        let last = self.output;
        for branch in branches {
            if branch.output.is_some() {
                return Err(Error::new("each branch must end in a sink"));
            }
            self = Self { output: last, ..self }.then(branch)?;
        }
        Ok(self)
    }

    /// Ask once the graph is whole: a joined graph keeps only that of its first piece.
    #[doc(hidden)]
    pub fn backlog(&self) -> Backlog {
        self.backlog.clone()
    }

    /// Puts a graph that is closed at both ends beside this one, to run and stop with it.
    pub fn beside(mut self, other: Graph) -> Result<Graph, Error> {
        if other.entry().is_some() || other.output.is_some() {
            return Err(Error::new("only a closed graph can run beside another"));
        }
        let offset = self.nodes.len();
        for mut node in other.nodes {
            node.inputs.iter_mut().flatten().for_each(|from| *from += offset);
            self.nodes.push(node);
        }
        self.warnings.extend(other.warnings);
        self.files.add(other.files);
        Ok(self)
    }

    /// Adds to its [warnings](Self::warnings).
    #[must_use]
    pub fn with_warnings(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.warnings.extend(warnings);
        self
    }

    /// Adds files that the job reads or writes besides, so that it does not start if they clash.
    #[doc(hidden)]
    #[must_use]
    pub fn with_files(mut self, files: Files) -> Self {
        self.files.add(files);
        self
    }

    /// All that it reads and writes: definitions, what their blocks name, recordings and taps.
    #[doc(hidden)]
    pub fn files(&self) -> Files {
        let mut files = self.files.clone();
        for block in self.monitors() {
            files.add_written_by(block.name(), &block.origin.effects.writes);
        }
        files
    }

    /// The block that gives its open output.
    #[doc(hidden)]
    pub fn last_block(&self) -> Option<&str> {
        Some(self.nodes[self.output?].name())
    }

    /// Whether its open output is sure to go on for ever.
    #[doc(hidden)]
    pub fn is_endless(&self) -> bool {
        let mut is_endless = Vec::<bool>::new();
        for Node { block, inputs, .. } in &self.nodes {
            let is_fed = !inputs.is_empty()
                && inputs.iter().all(|from| from.is_some_and(|from| is_endless[from]));
            is_endless.push(block.monitor.origin.effects.ends.map_or(is_fed, |ends| !ends));
        }
        self.output.is_some_and(|last| is_endless[last])
    }

    /// Gives every block a plain stream in pieces of at most `items`. Results must not change,
    /// which makes this a test of a [`StreamStage`](crate::StreamStage).
    #[must_use]
    pub fn in_chunks_of(self, items: usize) -> Self {
        Self { chunk: items.max(1), ..self }
    }

    /// Runs all its blocks in turn as one of FutureSDR's. That is faster where other graphs keep the other cores busy.
    #[doc(hidden)]
    #[must_use]
    pub fn in_long_runs(self, has_long_runs: bool) -> Self {
        Self { has_long_runs, ..self }
    }

    /// Sets the most items that a frame may hold, in every block but those in chains.
    #[must_use]
    pub fn with_frame_limit(mut self, items: usize) -> Self {
        self.nodes.iter_mut().for_each(|node| node.block.ledger.limit = items);
        self
    }

    /// What the block with this path gives out. It may be one in a chain.
    pub fn output_of(&self, block: &str) -> Result<PortType, Error> {
        tappable(&self.monitors(), block).map(|(_, port)| port)
    }

    /// Shows a graph of one sink all that `block` gives out. The sink runs in that block's time, and
    /// leaves once it fails with [`ErrorKind::Closed`](crate::ErrorKind::Closed).
    pub fn tap(self, block: &str, sink: Graph) -> Result<Self, Error> {
        let files = sink.files();
        attach(&self.monitors(), block, sink, false).map(|()| self.with_files(files))
    }

    /// Shows `tell` each frame that a block cuts out of samples, and with a reason each that a block
    /// rejects. A block that runs a chain rejects a frame again after the stage that did.
    #[doc(hidden)]
    pub fn witnessed_by(
        self,
        tell: impl Fn(&str, &Frame, Option<&'static str>) + Clone + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        for monitor in self.monitors() {
            let (name, tell) = (monitor.name().to_owned(), tell.clone());
            if !monitor.witness.appoint(Box::new(move |frame, reason| tell(&name, frame, reason))) {
                return Err(Error::usage("the graph has a witness already"));
            }
        }
        Ok(self)
    }

    pub(super) fn into_single(mut self) -> Option<Instance> {
        self.nodes
            .pop()
            .filter(|node| self.nodes.is_empty() && node.inputs.len() <= 1)
            .map(|node| node.block)
    }

    /// Returns what each node gives out.
    pub(super) fn check_framing(&self) -> Result<Vec<Carries>, Error> {
        let mut wires: Vec<Carries> = Vec::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let signature = node.block.signature;
            let carried =
                |input: &Option<usize>| input.map_or(Carries::Unknown, |from| wires[from]);
            let first = node.inputs.first().map_or(Carries::Unknown, carried);
            for input in &node.inputs {
                let (from, to) = (input.map_or("in", |from| self.nodes[from].name()), node.name());
                let controls = &node.block.manner.controls;
                let needs_frames = matches!(signature.role, Role::Stage | Role::Join)
                    && !signature.aligns
                    || controls.need_frames();
                if needs_frames && carried(input) == Carries::Stream {
                    return Err(node
                        .error(format!("`{from}` gives a plain stream, but `{to}` works on frames"))
                        .help("cut it into frames with a `frame_stream` or `framer` block"));
                }
                let is_cut = |wire| matches!(wire, Carries::Frames(maker) if !self.nodes[maker].inputs.is_empty());
                let is_mixed = |a, b| a == Carries::Stream && matches!(b, Carries::Frames(_));
                if is_mixed(first, carried(input)) || is_mixed(carried(input), first) {
                    return Err(node
                        .error(format!(
                            "some inputs of `{to}` carry frames, and some a plain stream"
                        ))
                        .help("put an `unframe` block after the frames"));
                }
                if !signature.collects()
                    && carried(input) != first
                    && (is_cut(first) || is_cut(carried(input)))
                {
                    return Err(node
                        .error(format!("the inputs of `{to}` do not carry the same frames"))
                        .help("branch after the block that cuts out the frames, or gather independent frames with `collect`"));
                }
            }
            wires.push(match signature.framed {
                Some(true) => Carries::Frames(index),
                Some(false) => Carries::Stream,
                None => first,
            });
        }
        Ok(wires)
    }

    pub(crate) fn monitors(&self) -> Vec<Monitor> {
        let of =
            |node: &Node| [&node.in_line[..], std::slice::from_ref(&node.block.monitor)].concat();
        self.nodes.iter().flat_map(of).collect()
    }

    pub(super) fn wires(&self) -> Vec<(Monitor, Monitor)> {
        let ends = |from: usize, to: &Node| {
            (self.nodes[from].block.monitor.clone(), to.block.monitor.clone())
        };
        self.nodes
            .iter()
            .flat_map(|to| to.inputs.iter().flatten().map(move |&from| ends(from, to)))
            .collect()
    }
}

fn tappable<'a>(monitors: &'a [Monitor], block: &str) -> Result<(&'a Monitor, PortType), Error> {
    let with_output =
        || monitors.iter().filter_map(|monitor| Some((monitor, monitor.signature.output?)));
    with_output().find(|(monitor, _)| monitor.name() == block).ok_or_else(|| {
        Error::usage(format!("there is no block `{block}` with an output"))
            .suggest(block, with_output().map(|(monitor, _)| monitor.name()))
    })
}

pub(super) fn attach(
    monitors: &[Monitor],
    block: &str,
    sink: Graph,
    is_running: bool,
) -> Result<(), Error> {
    let (monitor, port) = tappable(monitors, block)?;
    match (sink.input(), sink.into_single().map(|block| block.body)) {
        (Some(takes), Some(Body::Sink(mut sink))) if takes == port => {
            if is_running {
                sink.begin()?;
            }
            monitor.taps.add(sink);
            Ok(())
        }
        _ => Err(Error::usage(format!("a tap on `{block}` must be one sink of {port}"))),
    }
}
