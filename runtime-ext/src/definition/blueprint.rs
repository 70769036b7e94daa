//! One block as a definition describes it, and how it is checked and built.

use std::cell::RefCell;
use std::sync::atomic::Ordering;
use std::sync::{Arc, LazyLock};

use super::allowance::Allowance;
use super::rebuilt::{Rebuilt, construct, twin_of};
use super::settings::Settings;
use super::syntax::{Entries, Node};
use crate::block::{Body, Role, Signature};
use crate::data::{
    Error, Frame, Kind, Param, PortType, Span, Value, Warnings, heed_interruption, named_by,
    note_named,
};
use crate::expr::{Binding, Expr, Modes};
use crate::instance::{Controls, Effects, Instance, Manner, Monitor, Origin, Watch};
use crate::registry::{BlockType, Config, Registry, Rights};

const ITEM_TYPES: [PortType; 5] =
    [PortType::Octets, PortType::Bits, PortType::SoftBits, PortType::Samples, PortType::Reals];

/// What all blocks of one graph are built under.
pub(super) struct Site<'a> {
    frame_limit: usize,
    allowance: Allowance,
    rights: Rights,
    /// The path of a block that is wanted by itself too, and then that block.
    pub wanted: Option<&'a str>,
    pub found: Option<Instance>,
}

impl<'a> Site<'a> {
    pub fn new(registry: &Registry, settings: &Settings, wanted: Option<&'a str>) -> Self {
        let rights = Rights {
            execute: settings.may_execute,
            transmit: settings.may_transmit,
            registry: registry.clone().into(),
            seed: settings.seed,
        };
        let allowance = Allowance::new(settings.frame_limit);
        Self { frame_limit: settings.frame_limit, allowance, rights, wanted, found: None }
    }
}

#[derive(Clone)]
pub(super) struct Blueprint {
    pub path: String,
    pub span: Span,
    pub block_type: BlockType,
    pub bindings: Vec<Binding>,
    /// For each parameter that is a chain, its stages.
    pub chains: Vec<(String, Vec<Blueprint>)>,
    pub modes: Arc<Modes>,
    pub fixed_names: Arc<[String]>,
    pub controls: Controls,
    /// The sample rate of its input, and the block that gives it, if the wire carries one.
    pub wire_rate: Option<(String, f64)>,
    /// Whether the wire's rate wins over a parameter's default.
    pub heeds_wire_rate: bool,
    /// Whether its own sample rate is no more than a default.
    is_rate_left_out: bool,
    declared_role: Option<String>,
    warnings: Arc<Warnings>,
    /// The keys that the user set, `type` among them.
    pub changed: Vec<String>,
    /// The fields that the type which it replaces would have set.
    pub owed: Vec<String>,
    items: Option<PortType>,
    gives: Option<PortType>,
    /// The ways of the type that it was swapped in for, which it follows where it has a choice.
    pub replaces: Vec<Signature>,
    /// The block that runs it in line, and the one before it there.
    in_line: Option<(String, String)>,
}

/// The parameters that every block has.
pub(super) static COMMON_PARAMS: LazyLock<Vec<Param>> = LazyLock::new(|| {
    let port =
        |name: &str, doc: &str| Param::text(name, doc).choices(ITEM_TYPES.map(PortType::name));
    let ports = [
        port("items", "Which item type it works on, where no wire tells"),
        port("gives", "Which item type it gives, where it has a choice"),
        Param::text("role", "What tools find it by; its own name if left out"),
    ];
    Controls::params().into_iter().chain(ports).collect()
});

impl Blueprint {
    pub fn new(
        path: String,
        span: &Span,
        block_type: &BlockType,
        given: &Entries,
        is_strict: bool,
        resolve: impl Fn(&Node) -> Result<Expr, Error>,
    ) -> Result<Self, Error> {
        let (own, common) = (block_type.parameters(), &COMMON_PARAMS[..]);
        let (mut bindings, mut controls, mut items, mut gives) =
            (Vec::new(), Controls::default(), None, None);
        let (warnings, mut declared_role) = (Arc::new(Warnings::of(&path, is_strict)), None);
        for (name, entry) in given {
            let Some(param) = own.iter().chain(common).find(|param| param.name() == name) else {
                let error =
                    entry.key.error(format!("`{}` has no parameter `{name}`", block_type.name()));
                return Err(error.suggest(name, own.iter().chain(common).map(Param::name)));
            };
            let binding =
                Binding::new(param, resolve(&entry.value)?, &entry.value.span, &warnings)?;
            match &binding.expr {
                _ if own.iter().any(|param| param.name() == name) => bindings.push(binding),
                Expr::Constant(Value::Text(role)) if name == "role" => {
                    declared_role = Some(role.to_string())
                }
                Expr::Constant(Value::Text(wanted)) => {
                    *(if name == "items" { &mut items } else { &mut gives }) =
                        ITEM_TYPES.into_iter().find(|port| port.name() == &**wanted)
                }
                _ if ["items", "gives", "role"].contains(&name.as_str()) => {
                    return Err(binding
                        .span
                        .error(format!("`{name}` cannot be looked up for each frame")));
                }
                _ => *controls.slot(name) = Some(binding),
            }
        }
        for param in own.iter().filter(|param| !given.contains_key(param.name())) {
            match &param.default {
                Some(default) => bindings.push(Binding::new(
                    param,
                    Expr::Constant(default.clone()),
                    span,
                    &warnings,
                )?),
                None if param.optional || param.is_wire_rate => {}
                None => {
                    let error =
                        span.error(format!("`{path}` needs the parameter `{}`", param.name()));
                    return Err(error.help(format!("{} ({})", param.doc(), param.accepts())));
                }
            }
        }
        let is_rate_left_out =
            own.iter().any(|param| param.is_wire_rate && !given.contains_key(param.name()));
        let (block_type, span) = (block_type.clone(), span.clone());
        Ok(Self {
            path,
            span,
            block_type,
            bindings,
            chains: Vec::new(),
            modes: Arc::default(),
            fixed_names: Arc::default(),
            declared_role,
            wire_rate: None,
            heeds_wire_rate: false,
            is_rate_left_out,
            controls,
            warnings,
            changed: Vec::new(),
            owed: Vec::new(),
            items,
            gives,
            replaces: Vec::new(),
            in_line: None,
        })
    }

    pub fn role(&self) -> Option<Role> {
        self.block_type.signatures().first().map(|signature| signature.role)
    }

    /// How many chains lie inside each other in it.
    pub fn depth(&self) -> usize {
        let stages = self.chains.iter().flat_map(|(_, stages)| stages);
        stages.map(|stage| 1 + stage.depth()).max().unwrap_or(0)
    }

    /// How it works on what `from` gives over `wire`; its first way, where that is not known.
    pub fn signature(
        &self,
        fed: Option<(&str, PortType)>,
        wire: &Span,
    ) -> Result<Signature, Error> {
        let signatures = self.block_type.signatures();
        let wanted = |signature: &&Signature| {
            self.items.is_none() || signature.input.or(signature.output) == self.items
        };
        let follows = |own: &Signature| {
            self.replaces.iter().any(|old| (old.input, old.output) == (own.input, own.output))
        };
        let is_free = self.gives.is_some() || !signatures.iter().any(follows);
        let gives = |own: &&Signature| {
            if is_free { self.gives.is_none() || own.output == self.gives } else { follows(own) }
        };
        let chain_output = self.chain_output(fed.map(|(_, port)| port).or(self.items))?;
        let is_chains = |own: &&Signature| chain_output.is_none() || own.output == chain_output;
        let mut possible =
            signatures.iter().filter(wanted).filter(gives).filter(is_chains).peekable();
        let Some(&&first) = possible.peek() else {
            return Err(self.span.error(format!("`{}` does not work on these items", self.path)));
        };
        let Some((from, gives)) = fed else { return Ok(first) };
        possible.clone().find(|signature| signature.input == Some(gives)).copied().ok_or_else(
            || {
                let takes: Vec<_> =
                    possible.filter_map(|signature| signature.input).map(PortType::name).collect();
                let (to, type_name) = (&self.path, self.block_type.name());
                wire.error(format!(
                    "`{from}` gives {gives}, but `{to}` ({type_name}) takes {}",
                    takes.join(" or ")
                ))
            },
        )
    }

    /// Builds the block, and returns it with the monitors of its in-line stages.
    pub fn build(
        mut self,
        signature: Signature,
        site: &mut Site,
    ) -> Result<(Instance, Vec<Monitor>), Error> {
        if site.wanted.take_if(|wanted| *wanted == self.path).is_some() {
            site.found = Some(self.clone().build(signature, site)?.0);
        }
        self.check_controls(signature)?;
        let (input_rate, mismatch) = self.settle_rate()?;
        let (mut chains, mut in_line, mut origins) = (Vec::new(), Vec::new(), Vec::new());
        for (name, stages) in std::mem::take(&mut self.chains) {
            let mut rate = input_rate.map(|rate| (self.path.clone(), rate));
            let (mut built, mut fed) =
                (Vec::new(), signature.input.map(|port| (self.path.clone(), port)));
            for mut stage in stages {
                let inner = stage.signature(
                    fed.as_ref().map(|(from, port)| (from.as_str(), *port)),
                    &stage.span,
                )?;
                if !inner.keeps_frames() {
                    return Err(stage.span.error(format!(
                        "`{}` cannot run in a chain: it does not give one frame for each",
                        stage.path
                    )));
                }
                stage.in_line =
                    Some((self.path.clone(), fed.map_or(String::new(), |(from, _)| from)));
                fed = inner.output.map(|port| (stage.path.clone(), port));
                stage.wire_rate = rate;
                let (instance, nested) = stage.build(inner, site)?;
                rate = instance
                    .monitor
                    .origin
                    .sample_rate
                    .map(|rate| (instance.monitor.name().into(), rate));
                if matches!(instance.body, Body::Foreign(_)) {
                    return Err(self.span.error(format!(
                        "`{}` is a FutureSDR block, which cannot run in a chain",
                        instance.monitor.name()
                    )));
                }
                in_line.extend(nested.into_iter().chain([instance.monitor.clone()]));
                built.push(instance);
            }
            origins.push(built.iter().map(|stage| stage.monitor.origin.clone()).collect());
            chains.push((name, built));
        }
        let moulds: Vec<(String, Vec<_>)> = (chains.iter())
            .map(|(name, stages)| (name.clone(), stages.iter().map(Instance::mould).collect()))
            .collect();
        let mut stages = chains.iter().flat_map(|(_, stages)| stages);
        let keeps_no_state =
            self.block_type.is_stateless() && stages.all(|stage| stage.manner.keeps_no_state);
        let is_rebuilt = self.is_rebuilt(signature) && chains.is_empty();
        let config = Config {
            name: self.path.as_str().into(),
            bindings: self.bindings.clone(),
            chains: RefCell::new(chains),
            rights: site.rights.clone(),
            effects: RefCell::default(),
        };
        heed_interruption()?;
        let blame = |error: Error| error.within(format_args!("`{}`", self.path)).at(&self.span);
        let (body, mut named) =
            named_by(|| self.warnings.hearing(|| self.body(&config, signature, is_rebuilt)));
        named.retain(|path| !config.effects.borrow().writes.contains(path));
        note_named(named);
        let body = body.map_err(blame)?;
        let calls = site.allowance.admit(&config.effects.borrow(), &origins).map_err(blame)?;
        if let (Body::Foreign(_), Some(control)) = (&body, self.controls.all().next()) {
            return Err(control.span.error(format!(
                "`{}` is a FutureSDR block, which cannot have `{}`",
                self.path,
                control.param.name()
            )));
        }
        // Declaring the fields reads settings too.
        let fields = self.block_type.fields_under(&config);
        let warnings = self.unread_settings().into_iter().chain(mismatch).collect();
        let Effects { output_rate, rate_factor, .. } = *config.effects.borrow();
        let factor = rate_factor.or(self.block_type.keeps_rate.then_some(1.0));
        let (sample_rate, stream_factor) = match self.controls.disabling() {
            Some(_) => (self.wire_rate.as_ref().map(|(_, rate)| *rate), Some(1.0)),
            None => {
                (output_rate.or(input_rate.zip(factor).map(|(rate, factor)| rate * factor)), factor)
            }
        };
        let declared = fields.clone().unwrap_or_default();
        let enforces = signature.role != Role::Stream;
        let is_strict = self.warnings.is_strict;
        // A detector's fields are on its marks, not on the frame that it passes on.
        let owed = if declared.starts_afresh && !enforces { &[][..] } else { &self.owed };
        let watch = Watch::new(self.warnings, &declared, owed, enforces);
        let twin = |build| twin_of(build, &config, moulds, is_rebuilt);
        let manner = Manner {
            controls: self.controls.clone(),
            watch,
            takes_all_lanes: self.block_type.is_given_all_lanes(),
            keeps_no_state,
            twin: self.block_type.build(signature).map(twin),
        };
        let mut instance = Instance::with_manner(&self.path, signature, body, manner);
        instance.ledger.limit = site.frame_limit;
        instance.monitor.origin = Arc::new(Origin {
            // Whoever sets only `bypass` or `when` means the block to be left out at times.
            is_changed: self.changed.iter().any(|key| key != "bypass" && key != "when"),
            path: self.path,
            span: Some(self.span),
            type_name: self.block_type.name().into(),
            job: self.block_type.job().into(),
            bindings: self.bindings,
            controls: self.controls,
            in_line: self.in_line,
            chains: origins,
            calls,
            owed: self.owed,
            modes: self.modes,
            sample_rate,
            stream_factor,
            gives_chain: self.block_type.gives_chain,
            fixed_names: self.fixed_names,
            role: self.declared_role,
            is_strict,
            effects: config.effects.into_inner(),
            fields,
            warnings,
        });
        Ok((instance, in_line))
    }

    /// Gives a rate that was left out the wire's. Returns the input's rate, and a warning if the block
    /// was given another than the wire has.
    fn settle_rate(&mut self) -> Result<(Option<f64>, Option<String>), Error> {
        let on_wire = self.wire_rate.as_ref().map(|(_, rate)| *rate);
        let Some(param) = self.block_type.parameters().iter().find(|param| param.is_wire_rate)
        else {
            return Ok((on_wire, None));
        };
        let (path, name) = (&self.path, param.name());
        if self.is_rate_left_out {
            let is_needed = param.default.is_none() && !param.optional;
            match on_wire {
                Some(rate) if is_needed || self.heeds_wire_rate => {
                    self.bindings.retain(|binding| binding.param.name() != name);
                    self.bindings.push(Binding::new(
                        param,
                        Expr::Constant(rate.into()),
                        &self.span,
                        &self.warnings,
                    )?);
                }
                None if is_needed => {
                    let error = self.span.error(format!("`{path}` needs the parameter `{name}`"));
                    return Err(error.help(
                        "no earlier block tells the sample rate: give it here, or on the source",
                    ));
                }
                _ => {}
            }
            return Ok((on_wire, None));
        }
        let given = self.bindings.iter().find(|binding| binding.param.name() == name);
        let own =
            given.and_then(|given| given.expr.known_value(&Frame::default())?.to::<f64>().ok());
        let (Some(given), Some(own), Some((from, rate))) = (given, own, &self.wire_rate) else {
            return Ok((own.or(on_wire), None));
        };
        if (own / rate - 1.0).abs() < 1e-5 {
            return Ok((Some(own), None));
        }
        let mismatch =
            format!("`{from}` gives {rate} samples a second, but `{path}` expects {own}");
        let help = match *rate == 1.0 {
            true => {
                "the `sample_rate` of an earlier block or of the channel is still 1: give it the true rate"
            }
            false => "put a `resampler` between them, or leave the second rate out",
        };
        match self.warnings.is_strict {
            // Version 1 files leave a rate at 1 where it does not matter.
            false if *rate == 1.0 || own == 1.0 => Ok((Some(own), None)),
            true => Err(given.span.error(mismatch).help(help)),
            false => Ok((Some(own), Some(format!("{mismatch}\n  help: {help}")))),
        }
    }

    /// What its chain gives for `input`, if that is its own output.
    fn chain_output(&self, input: Option<PortType>) -> Result<Option<PortType>, Error> {
        let Some((_, stages)) = self.chains.first().filter(|_| self.block_type.gives_chain) else {
            return Ok(None);
        };
        let mut fed = input.map(|port| (self.path.as_str(), port));
        for stage in stages {
            fed = stage.signature(fed, &stage.span)?.output.map(|port| (stage.path.as_str(), port));
        }
        Ok(fed.map(|(_, port)| port))
    }

    /// The user's settings that no constructor has asked for.
    fn unread_settings(&self) -> Vec<String> {
        let is_read = |binding: &Binding| binding.is_read.load(Ordering::Relaxed);
        // A stage whose look-ups need a real frame has not been built yet.
        let is_built = self.bindings.iter().any(is_read);
        let names = self.bindings.iter().filter(|binding| is_built && !is_read(binding));
        names
            .map(|binding| &binding.param)
            .filter(|param| self.changed.iter().any(|key| key == param.name()))
            .filter(|param| param.kind != Kind::Chain)
            .map(|param| {
                format!(
                    "`{}.{}` has no effect with the block's other parameters\n  help: `{1}`: {}",
                    self.path,
                    param.name(),
                    param.doc()
                )
            })
            .collect()
    }

    fn check_controls(&self, signature: Signature) -> Result<(), Error> {
        let Controls { when, bypass, lanes, set } = &self.controls;
        let (keeps, joins) = (signature.keeps_frames(), signature.role == Role::Join);
        let rules = [
            (when, keeps || joins, "frames do not stay frames in it"),
            (set, keeps || joins, "frames do not stay frames in it"),
            (lanes, keeps, "it does not turn one frame into one frame"),
            (
                bypass,
                keeps && signature.input == signature.output,
                "its output cannot be its input",
            ),
        ];
        match rules.into_iter().find_map(|(control, allowed, why)| {
            control.as_ref().filter(|_| !allowed).zip(Some(why))
        }) {
            Some((control, why)) => Err(control.span.error(format!(
                "`{}` cannot have `{}`: {why}",
                self.path,
                control.param.name()
            ))),
            None => Ok(()),
        }
    }

    fn is_rebuilt(&self, signature: Signature) -> bool {
        let picks_code = |binding: &Binding| {
            !binding.param.per_frame && !matches!(binding.expr, Expr::Constant(_))
        };
        signature.role == Role::Stage && self.bindings.iter().any(picks_code)
    }

    fn body(&self, config: &Config, signature: Signature, is_rebuilt: bool) -> Result<Body, Error> {
        let build =
            self.block_type.build(signature).ok_or_else(|| Error::new("it has no constructor"))?;
        let rebuilt = is_rebuilt.then(|| Rebuilt::new(build, config));
        self.try_modes(rebuilt.as_ref())?;
        match rebuilt {
            Some(rebuilt) => Ok(Body::Stage(Box::new(rebuilt))),
            None => construct(build, config),
        }
    }
}
