//! Follows the frame fields along every path, and finds those that are read but not set.
//!
//! The graph is walked once with every frame-dependent `when` and `bypass` left open, and then once
//! for each row of `[[modes]]`, which settles most of them.

use std::sync::Arc;

use super::flow::{Flow, Known, Stranger};
use super::nodes::Graph;
use crate::block::Role;
use crate::data::{Error, FieldUse, Frame, PortType, Span, Value, warnings};
use crate::expr::{Binding, Certainty, Expr, Reading};
use crate::instance::{Monitor, Origin, left_over_by};

/// The most rows of `[[modes]]` that are followed one by one.
const MOST_MODES: usize = 64;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Severity {
    /// A block that declares nothing may put it right, which shows only as the graph runs.
    Doubt,
    Warning,
    /// The first frame that comes there ends the graph.
    Fatal,
    /// A version 2 definition does not start with it.
    Refused,
}

struct Finding {
    /// Findings with one key are one mistake.
    key: String,
    severity: Severity,
    error: Error,
    span: Option<Span>,
}

#[derive(Default)]
struct Audit {
    /// The fields that pick the mode being followed; blank in the first walk.
    mode: Frame,
    findings: Vec<Finding>,
}

impl Audit {
    fn warn(&mut self, warning: String) {
        if self.findings.iter().all(|finding| finding.key != warning) {
            let error = Error::new(warning.clone());
            self.findings.push(Finding {
                key: warning,
                severity: Severity::Warning,
                error,
                span: None,
            });
        }
    }

    /// A mistake with a field, which only version 1 of the format gets away with.
    fn mistake(&mut self, block: &Origin, mistake: String) {
        if !block.is_strict {
            return self.warn(mistake);
        }
        let (error, span) = (warnings::as_error(&mistake), block.span.clone());
        self.findings.push(Finding { key: mistake, severity: Severity::Refused, error, span });
    }

    fn in_mode(&self) -> Option<String> {
        let keys: Vec<_> =
            self.mode.fields().map(|(key, value)| format!("{key} = {value}")).collect();
        (!keys.is_empty()).then(|| keys.join(", "))
    }

    /// `block` reads a field that no declared block before it sets.
    fn missing(&mut self, block: &Origin, reading: &Reading, span: Option<&Span>, flow: &Flow) {
        let (field, is_certain, mode) =
            (reading.field, reading.certainty == Certainty::Certain, self.in_mode());
        let key = format!("@{field}");
        if let Some(earlier) = self.findings.iter_mut().find(|finding| finding.key == key) {
            // What no path sets, and one mode is sure to read, is fatal for that mode.
            if is_certain && earlier.severity == Severity::Warning && earlier.span.is_some() {
                earlier.severity = Severity::Fatal;
            }
            return;
        }
        let (severity, why) = match (&flow.stranger, &mode) {
            (Some(Stranger::Program), _) | (Some(_), Some(_)) => return,
            (None, Some(_)) if !is_certain => return,
            (None, Some(mode)) => {
                (Severity::Warning, format!("no earlier block sets where {mode}"))
            }
            (Some(Stranger::Block(stranger)), None) => (
                Severity::Doubt,
                format!("no earlier block sets, unless `{stranger}` does without declaring it"),
            ),
            (Some(Stranger::OpenInput), None) => {
                (Severity::Doubt, "no earlier block sets, so frames must bring it to `in`".into())
            }
            (None, None) => (
                if is_certain { Severity::Fatal } else { Severity::Warning },
                "no earlier block sets".into(),
            ),
        };
        let severity = if block.is_strict && severity > Severity::Doubt {
            Severity::Refused
        } else {
            severity
        };
        let error = Error::new(format!("`{}` reads the field `{field}`, which {why}", block.path));
        let error = match block.fixed_names.iter().any(|name| name == field) {
            true => error.help(format!("write `${field}` for the setting; if each frame may bring its own, declare the parameter with per_frame = true")),
            false => error.suggest(field, flow.fields.keys()),
        };
        let span = span.filter(|_| mode.is_none()).map(|span| span.narrowed_to(field));
        self.findings.push(Finding { key, severity, error, span });
    }

    fn look_ups(&mut self, block: &Origin, binding: &Binding, certainty: Certainty, flow: &Flow) {
        if matches!(binding.expr, Expr::Constant(_)) {
            return;
        }
        // A header that has fixed one of the mode's keys otherwise is not of this mode.
        let differs = |(key, wanted): (&str, &Value)| {
            flow.fields
                .get(key)
                .and_then(|known| known.value.as_ref())
                .is_some_and(|value| !value.same_as(wanted))
        };
        if self.mode.fields().any(differs) {
            return;
        }
        let mut readings = Vec::new();
        let is_set = |name: &str| flow.fields.contains_key(name) || flow.stranger.is_some();
        binding.expr.readings((&self.mode, &is_set), certainty, &mut readings);
        for reading in &readings {
            let (field, is_certain) = (reading.field, reading.certainty == Certainty::Certain);
            match flow.fields.get(field) {
                Some(known) if is_certain && !reading.has_stand_in => {
                    self.partial(block, field, known)
                }
                Some(_) => {}
                None if reading.certainty == Certainty::Optional => {
                    self.misspelt(block, field, flow)
                }
                None if !reading.has_stand_in => {
                    self.missing(block, reading, Some(&binding.span), flow)
                }
                None if flow.is_received
                    && flow.stranger.is_none()
                    && (is_certain || self.in_mode().is_none()) =>
                {
                    self.mistake(block, warnings::parameter_stands_in(field))
                }
                None => {}
            }
        }
    }

    fn partial(&mut self, block: &Origin, field: &str, known: &Known) {
        // Where there are modes, each settles by itself which branch its frames take.
        if let Some(join) = known
            .partial_at
            .as_ref()
            .filter(|_| block.modes.rows.is_empty() || self.in_mode().is_some())
        {
            self.mistake(block, format!(
                "`{}` reads the field `{field}`, which only some of the branches into `{join}` set",
                block.path
            ));
        }
    }

    /// `default` may well be given a field that is never set, but hardly one so like another.
    fn misspelt(&mut self, block: &Origin, field: &str, flow: &Flow) {
        let is_near = |other: &&String| {
            field.len() > 3
                && field.len().abs_diff(other.len()) < 2
                // One edit leaves the first or the last letter as it is.
                && (field.chars().next() == other.chars().next() || field.chars().last() == other.chars().last())
                && strsim::osa_distance(field, other) == 1
        };
        if let Some(near) = flow.fields.keys().find(is_near).filter(|_| flow.stranger.is_none()) {
            self.mistake(block, format!(
                "`{}` always takes its default for `@{field}`, which no earlier block sets\n  help: did you mean `{near}`?",
                block.path
            ));
        }
    }

    fn declared_inputs(
        &mut self,
        block: &Origin,
        fields: &FieldUse,
        certainty: Certainty,
        flow: &Flow,
    ) {
        let needs = fields.needs.iter().map(|field| (field, true));
        for (field, is_needed) in needs.chain(fields.reads.iter().map(|field| (field, false))) {
            let name = field.name();
            match flow.fields.get(name) {
                Some(known) if !known.suits(field) => {
                    self.mistake(block, warnings::wrong_kind(&block.path, field))
                }
                Some(known) if known.is_left_over && field.is_of_items => {
                    self.mistake(block, warnings::left_over(&block.path, name))
                }
                Some(known) if is_needed && certainty == Certainty::Certain => {
                    self.partial(block, name, known)
                }
                Some(_) => {}
                None if is_needed => {
                    let reading = Reading { field: name, has_stand_in: false, certainty };
                    self.missing(block, &reading, block.span.as_ref(), flow)
                }
                None => {
                    if let Some((swapped, _)) = flow.owed.iter().find(|(_, owed)| owed == name) {
                        self.warn(warnings::dropped(swapped, &block.path, name));
                    }
                }
            }
        }
    }

    /// The value of a `when` or a `bypass`; none if it differs from frame to frame.
    fn control(
        &mut self,
        block: &Origin,
        control: &Binding,
        certainty: Certainty,
        flow: &Flow,
    ) -> Option<bool> {
        self.look_ups(block, control, certainty, flow);
        control.expr.known_value(&self.mode)?.to().ok()
    }

    /// Takes `flow` through one block. False if no frame gets through.
    fn block(
        &mut self,
        block: &Origin,
        receives: bool,
        mut certainty: Certainty,
        flow: &mut Flow,
    ) -> bool {
        // A branch through another definition is followed in that one's own modes.
        let modes = block.modes.frames();
        let is_own = || modes.iter().any(|mode| mode.fields().eq(self.mode.fields()));
        if !(modes.is_empty()
            || flow.conditions.is_empty()
            || self.mode.fields().next().is_none()
            || is_own())
        {
            return false;
        }
        let controls = &block.controls;
        match controls.when.as_ref().map(|when| self.control(block, when, certainty, flow)) {
            Some(Some(false)) => return false,
            Some(None) => _ = flow.conditions.insert(block.path.clone()),
            _ => {}
        }
        if !flow.conditions.is_empty() {
            certainty = Certainty::Possible;
        }
        match controls.bypass.as_ref().map(|bypass| self.control(block, bypass, certainty, flow)) {
            Some(Some(true)) => {}
            Some(None) => {
                // What its chain leaves over is still good for the frames that pass it by.
                let good = flow
                    .fields
                    .iter()
                    .filter(|(_, known)| !known.is_left_over && !block.chains.is_empty());
                let good: Vec<_> = good.map(|(name, _)| name.clone()).collect();
                self.body(block, receives, Certainty::Possible, flow);
                for name in good {
                    flow.fields.entry(name).and_modify(|known| known.is_left_over = false);
                }
            }
            _ => self.body(block, receives, certainty, flow),
        }
        if let Some(set) = &controls.set {
            self.look_ups(block, set, certainty, flow);
            match set.expr.entries() {
                Some(entries) => {
                    for (key, value) in entries {
                        let is_sure =
                            certainty == Certainty::Certain || !flow.fields.contains_key(&*key);
                        flow.fields.insert(
                            key.to_string(),
                            Known { value: value.filter(|_| is_sure), ..Known::default() },
                        );
                    }
                }
                None => flow.meet_stranger(Stranger::Block(block.path.clone())),
            }
        }
        true
    }

    fn body(&mut self, block: &Origin, receives: bool, certainty: Certainty, flow: &mut Flow) {
        let undeclared = FieldUse::undeclared();
        let fields = block.fields.as_ref().unwrap_or(&undeclared);
        self.declared_inputs(block, fields, certainty, flow);
        flow.is_received |= receives;
        // A framer looks most of its parameters up once its header has been read.
        for binding in block.bindings.iter().filter(|binding| binding.param.is_before_chain) {
            self.look_ups(block, binding, certainty, flow);
        }
        block
            .chains
            .iter()
            .for_each(|stages| self.chain(stages, !block.gives_chain, certainty, flow));
        for binding in block.bindings.iter().chain(&block.controls.lanes) {
            self.look_ups(block, binding, certainty, flow);
        }
        if fields.starts_afresh {
            let conditions = std::mem::take(&mut flow.conditions);
            // It comes with the stream, whichever block cuts the frames.
            let fields = flow.fields.remove_entry("timestamp").into_iter().collect();
            *flow = Flow { is_received: flow.is_received, conditions, fields, ..Flow::default() };
        }
        match fields.sets_others {
            true if block.path.is_empty() => flow.meet_stranger(Stranger::Program),
            true => flow.meet_stranger(Stranger::Block(block.path.clone())),
            false => {
                flow.owed.extend(block.owed.iter().map(|field| (block.path.clone(), field.clone())))
            }
        }
        for field in &fields.sets {
            // A block that refines a vector leaves none where there was none.
            let only_refines =
                fields.reads.iter().any(|read| read.is_of_items && read.name() == field.name());
            if !only_refines {
                flow.fields.insert(
                    field.name().into(),
                    Known { kind: Some(field.kind()), ..Known::default() },
                );
            }
        }
    }

    fn chain(
        &mut self,
        stages: &[Arc<Origin>],
        leaves_over: bool,
        certainty: Certainty,
        flow: &mut Flow,
    ) {
        // A stage's `when` ends the chain, but the frame goes on.
        let conditions = flow.conditions.clone();
        stages.iter().all(|stage| self.block(stage, false, certainty, flow));
        flow.conditions = conditions;
        for name in left_over_by(stages).into_iter().filter(|_| leaves_over) {
            flow.fields.entry(name).and_modify(|known| known.is_left_over = true);
        }
    }

    fn walk(&mut self, graph: &Graph) {
        let open = Flow { stranger: Some(Stranger::OpenInput), ..Flow::default() };
        let mut flows: Vec<Option<Flow>> = Vec::new();
        let mut readers = vec![0; graph.nodes.len()];
        graph
            .nodes
            .iter()
            .flat_map(|node| node.inputs.iter().flatten())
            .for_each(|from| readers[*from] += 1);
        for node in &graph.nodes {
            let (origin, signature) = (&node.block.monitor.origin, node.block.signature);
            let flow = match node.inputs[..] {
                _ if signature.role == Role::Source => Some(Flow::default()),
                [Some(from)] if readers[from] == 1 => flows[from].take(),
                _ => {
                    let fed = |from: &Option<usize>| {
                        from.map_or(Some(&open), |from| flows[from].as_ref())
                    };
                    Flow::joined(
                        node.name(),
                        &node.inputs.iter().filter_map(fed).collect::<Vec<_>>(),
                    )
                }
            };
            let starts_afresh = origin.fields.as_ref().is_some_and(|fields| fields.starts_afresh);
            let receives = signature.input == Some(PortType::Samples)
                && signature.framed == Some(true)
                && (starts_afresh || !origin.chains.is_empty());
            flows.push(flow.and_then(|mut flow| {
                self.block(origin, receives, Certainty::Certain, &mut flow).then_some(flow)
            }));
        }
    }
}

impl Graph {
    fn audit(&self) -> Vec<Finding> {
        let mut audit = Audit::default();
        let monitors = self.monitors();
        let settings =
            self.warnings.iter().chain(monitors.iter().flat_map(|block| &block.origin.warnings));
        settings.for_each(|warning| audit.warn(warning.clone()));
        monitors.iter().flat_map(Monitor::warnings).for_each(|warning| audit.warn(warning));
        audit.walk(self);
        let mut modes: Vec<Frame> = Vec::new();
        let mut tables: Vec<_> =
            self.nodes.iter().map(|node| &node.block.monitor.origin.modes).collect();
        tables.dedup_by(|a, b| Arc::ptr_eq(a, b));
        for table in tables {
            for mode in table.frames().iter().take(MOST_MODES) {
                if modes.len() < MOST_MODES
                    && !modes.iter().any(|known| known.fields().eq(mode.fields()))
                {
                    modes.push(mode.clone());
                }
            }
        }
        for mode in modes {
            audit.mode = mode;
            audit.walk(self);
        }
        audit.findings
    }

    /// The mistakes that show before it runs: fields that nothing sets, stand-ins, and settings that
    /// have no effect. They are logged when it starts.
    pub fn warnings(&self) -> Vec<String> {
        let findings =
            self.audit().into_iter().filter(|finding| finding.severity > Severity::Doubt);
        findings.map(|finding| finding.error.to_string()).collect()
    }

    /// The same, but it fails on a mistake that a version 2 definition must not have.
    pub(super) fn warnings_or_refusal(&self) -> Result<Vec<String>, Error> {
        let findings =
            self.audit().into_iter().filter(|finding| finding.severity > Severity::Doubt);
        let verdict = |Finding { severity, error, span, .. }| match severity {
            Severity::Refused => Err(span.iter().fold(error, Error::at)),
            _ => Ok(error.to_string()),
        };
        findings.map(verdict).collect()
    }

    /// The same more strictly. It fails on a field whose absence would end the graph, and also warns
    /// of one that only an undeclared block, or the open input, could set.
    pub fn check(&self) -> Result<Vec<String>, Error> {
        let verdict = |Finding { severity, error, span, .. }| match severity {
            Severity::Fatal | Severity::Refused => Err(span.iter().fold(error, Error::at)),
            _ => Ok(error.to_string()),
        };
        self.files().must_not_clash()?;
        self.audit().into_iter().map(verdict).collect()
    }
}
