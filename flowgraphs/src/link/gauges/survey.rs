//! Finds the place of each metric in a link, or the reason why it has none.

use std::cell::OnceCell;

use phyflow_runtime::{
    BlockOutline, Complex32, Error, FieldKind, Frame, Graph, PortType, Samples, Stopper, Value,
};

use super::burst::{self, Landmarks, numbers_in};
use super::name::{BuiltIn, Name, What};
use super::{Gauge, Method, MetricFunction, readings};
use crate::Link;
use crate::link::compare::{is_decider, is_mapper, sent_points};
use crate::link::true_channel::{Front, estimator_of, framer_of, lead_of};
use crate::link::twin::Trial;
use crate::link::wires::Wire;
use crate::metric::{Averaging, Metric, unit_by_name};

/// What is known of a link while its gauges are placed.
pub(super) struct Survey<'a> {
    link: &'a Link,
    stopper: &'a Stopper,
    graph: Graph,
    pub blocks: Vec<BlockOutline>,
    trial: OnceCell<Result<Trial, Error>>,
}

impl<'a> Survey<'a> {
    pub fn of(link: &'a Link, stopper: &'a Stopper) -> Result<Self, Error> {
        let graph = link.graph_of(link.phy().transmitter()?, link.channel()?.graph(None)?)?;
        Ok(Self { link, stopper, blocks: graph.outline(), graph, trial: OnceCell::new() })
    }

    pub fn trial(&self) -> Result<&Trial, Error> {
        self.trial.get_or_init(|| self.link.trial(self.stopper)).as_ref().map_err(Clone::clone)
    }

    fn block(&self, name: &str) -> Result<&BlockOutline, Error> {
        self.graph.output_of(name)?;
        let block = self.blocks.iter().find(|block| block.name == name);
        block.ok_or_else(|| Error::usage(format!("there is no block `{name}`")))
    }

    fn owner(&self, block: &BlockOutline) -> Option<&BlockOutline> {
        self.blocks.iter().find(|owner| block.within.as_ref() == Some(&owner.name))
    }

    /// The `iterate` that runs it, if one does.
    fn looped_by(&self, block: &BlockOutline) -> Option<&BlockOutline> {
        let mut owners = std::iter::successors(self.owner(block), |owner| self.owner(owner));
        owners.find(|owner| owner.type_name == "iterate")
    }

    /// What `block` gave in the trial, if that was anything.
    fn tried(&self, block: &str) -> Result<Option<&Wire>, Error> {
        Ok(self.trial()?.wires.of(block).iter().rfind(|wire| wire.length > 0))
    }

    fn must_be_tried(&self, block: &str) -> Result<&Wire, Error> {
        self.tried(block)?
            .ok_or_else(|| Error::usage(format!("`{block}` gives nothing for these frames")))
    }

    /// The block that turns the payload's samples into bits.
    fn decider(&self) -> Result<&BlockOutline, Error> {
        self.trial()?;
        let is_payloads = |block: &&BlockOutline| {
            block.name.starts_with("rx.")
                && is_decider(block)
                && block.type_name != "iterate"
                && (block.within.is_none() || self.looped_by(block).is_some())
                && matches!(self.tried(&block.name), Ok(Some(_)))
        };
        let found = self.blocks.iter().rfind(is_payloads);
        found.ok_or_else(|| {
            Error::usage("no block of the receiver turns the payload's samples into bits")
        })
    }

    /// The decider, or the last `slice` that cuts the payload out of its bits.
    fn first_bits(&self) -> Result<&BlockOutline, Error> {
        let slice_after = |block: &&BlockOutline| {
            self.blocks.iter().find(|next| {
                next.type_name == "slice"
                    && next.from == [block.name.clone()]
                    && matches!(self.tried(&next.name), Ok(Some(_)))
            })
        };
        let decider = self.decider()?;
        Ok(std::iter::successors(Some(decider), slice_after).last().unwrap_or(decider))
    }

    /// The block whose points the decider takes.
    fn last_points(&self) -> Result<&BlockOutline, Error> {
        let decider = self.decider()?;
        let owner = self.owner(decider).filter(|owner| decider.from == [owner.name.clone()]);
        self.block(owner.unwrap_or(decider).from.first().map_or("", String::as_str))
    }

    pub fn mappers(&self) -> Vec<String> {
        self.blocks
            .iter()
            .filter(|block| is_mapper(block))
            .map(|block| block.name.clone())
            .collect()
    }

    fn framer(&self) -> Result<&BlockOutline, Error> {
        framer_of(&self.blocks).ok_or_else(|| {
            Error::usage("the receiver has no `framer`, so it does not search for frames")
        })
    }

    fn front(&self, block: Option<&BlockOutline>) -> Result<(String, Front), Error> {
        let estimator = block.or_else(|| estimator_of(&self.blocks, || self.trial().ok()));
        let estimator =
            estimator.ok_or_else(|| Error::usage("the receiver estimates no channel"))?;
        let front = Front::of(&self.blocks, &estimator.name).ok_or_else(|| {
            Error::usage(format!(
                "no single line of blocks leads from a `framer` to `{}`",
                estimator.name
            ))
        })?;
        Ok((estimator.name.clone(), front))
    }

    /// The transmitter's pulse, if `estimator` gives a gain for each delay.
    fn pulse(&self, estimator: &str) -> Result<Vec<Complex32>, Error> {
        let tried = self.trial().map_or(&self.blocks, |trial| &trial.blocks);
        let all = || self.blocks.iter().chain(tried).filter(|block| block.name == estimator);
        let Some(block) = all().find(|block| block.values.contains_key("shape")) else {
            return Ok(Vec::new());
        };
        let registry = self.link.phy().definition().registry();
        let params = registry.block_type("pulse_shaper")?.parameters().iter();
        let params: Vec<_> = params
            .filter_map(|param| Some((param.name(), block.values.get(param.name())?.clone())))
            .collect();
        let one = Graph::from_frames::<Samples>([(Frame::default(), vec![Complex32::ONE])]);
        let (mut pulses, _) =
            one.then(registry.block("pulse", "pulse_shaper", &params)?)?.collect::<Samples>()?;
        Ok(pulses.pop().map(|(_, pulse)| pulse).unwrap_or_default())
    }

    /// Fills in where a built-in metric is taken: at `asked`, or else at its usual place.
    fn place(
        &self,
        kind: BuiltIn,
        asked: Option<&BlockOutline>,
        gauge: &mut Gauge,
    ) -> Result<(), Error> {
        let must_give = |block: &BlockOutline, ports: &[PortType]| match block.output {
            Some(port) if !ports.contains(&port) => {
                Err(Error::usage(format!("`{}` gives {port}, not {}", block.name, ports[0])))
            }
            _ => Ok(block.name.clone()),
        };
        gauge.block = match kind {
            BuiltIn::Goodput if asked.is_some() => {
                return Err(Error::usage("it belongs to no block"));
            }
            BuiltIn::Goodput => self.graph.last_block().unwrap_or("").into(),
            BuiltIn::Papr => must_give(
                asked.map_or_else(|| self.block(&self.antenna()), Ok)?,
                &[PortType::Samples],
            )?,
            BuiltIn::RawBer | BuiltIn::MutualInformation => {
                let block = asked.map_or_else(|| self.first_bits(), Ok)?;
                let ports = [PortType::SoftBits, PortType::Bits, PortType::Octets];
                let name = must_give(block, &ports[..if kind == BuiltIn::RawBer { 3 } else { 1 }])?;
                // Later rounds have heard from the decoder.
                gauge.round = gauge.round.or(asked.is_none().then_some(1));
                self.must_be_tried(&name).map(|_| name)?
            }
            BuiltIn::TrueEvm => {
                let name =
                    must_give(asked.map_or_else(|| self.last_points(), Ok)?, &[PortType::Samples])?;
                let (mappers, wires) = (self.mappers(), &self.trial()?.wires);
                gauge.is_staggered = self
                    .blocks
                    .iter()
                    .any(|next| next.type_name == "oqpsk_demapper" && next.from == [name.clone()]);
                sent_points(
                    &gauge.points(self.must_be_tried(&name)?),
                    readings::mapped(&mappers, wires),
                )
                .ok_or_else(|| {
                    Error::usage(format!("`{name}` does not give the points of a constellation"))
                })?;
                name
            }
            BuiltIn::ChannelMse => {
                let (estimator, front) = self.front(asked)?;
                (gauge.pulse, gauge.front) = (self.pulse(&estimator)?, Some(front));
                estimator
            }
            BuiltIn::Timing | BuiltIn::Frequency => {
                let block = match asked {
                    Some(block) if kind == BuiltIn::Frequency && block.name.starts_with("rx.") => {
                        block
                    }
                    Some(block) => self.marking(block)?,
                    None => self.block(self.framer()?.from.first().map_or("", String::as_str))?,
                };
                if kind == BuiltIn::Frequency {
                    self.link.carrier_offset()?;
                }
                self.trial().map(|_| block.name.clone())?
            }
            BuiltIn::Detection | BuiltIn::FalseAlarms | BuiltIn::FalseAlarmRate => {
                asked.map_or_else(|| self.detector(), |block| self.marking(block))?.name.clone()
            }
        };
        Ok(())
    }

    /// The receiver's blocks before its framer.
    fn search(&self) -> Result<impl DoubleEndedIterator<Item = &BlockOutline>, Error> {
        let framer = &self.framer()?.name;
        let before =
            &self.blocks[..self.blocks.iter().position(|block| block.name == *framer).unwrap_or(0)];
        Ok(before.iter().filter(|block| block.name.starts_with("rx.") && block.within.is_none()))
    }

    /// Whether its output has marks for the burst of the trial; none if that had another block there, or failed.
    fn has_marks(&self, block: &BlockOutline) -> Option<bool> {
        let Trial { blocks, wires, .. } = self.trial().ok()?;
        let is_same =
            blocks.iter().any(|own| (&own.name, &own.type_name) == (&block.name, &block.type_name));
        let has_marks = wires.of(&block.name).iter().any(|wire| !wire.frame.marks().is_empty());
        (is_same || has_marks).then_some(has_marks)
    }

    /// `block`, if the framer can have marks from it.
    fn marking<'b>(&self, block: &'b BlockOutline) -> Result<&'b BlockOutline, Error> {
        match self.search()?.any(|own| own.name == block.name) {
            false => Err(Error::usage(format!(
                "`{}` is no block of the receiver before its `framer`",
                block.name
            ))),
            true if self.has_marks(block) == Some(false) => {
                Err(Error::usage(format!("`{}` does not mark these frames", block.name)))
            }
            true => Ok(block),
        }
    }

    /// The first block that marks these frames.
    fn detector(&self) -> Result<&BlockOutline, Error> {
        let marks =
            |block: &&BlockOutline| self.has_marks(block).unwrap_or(block.role == "detector");
        let found = self.search()?.find(marks).or(self.search()?.next_back());
        found.ok_or_else(|| Error::usage("no block before the `framer` marks frames"))
    }

    /// The transmitter's last block.
    fn antenna(&self) -> String {
        let first = self.blocks.iter().find(|block| block.name.starts_with("channel."));
        first.and_then(|block| block.from.first()).cloned().unwrap_or_default()
    }

    fn field(&self, block: &BlockOutline, name: &str) -> Result<Metric, Error> {
        let so_far = self.blocks.iter().position(|own| own.name == block.name).unwrap_or(0);
        let is_beside =
            |other: &&BlockOutline| other.name.starts_with("rx.") == block.name.starts_with("rx.");
        let declared = || {
            self.blocks[..=so_far]
                .iter()
                .filter(is_beside)
                .flat_map(|block| &block.fields)
                .flat_map(|fields| &fields.sets)
        };
        if let Some(field) = declared().rfind(|field| field.name() == name) {
            let unit = Some(unit_by_name(name))
                .filter(|unit| !unit.is_empty())
                .or(field.unit())
                .unwrap_or("");
            return match field.kind() {
                FieldKind::Flag => Ok(Metric::new(Averaging::Share, "")),
                FieldKind::Text
                | FieldKind::Samples
                | FieldKind::ToneGains
                | FieldKind::PathGains => {
                    Err(Error::usage(format!("the field `{name}` is no real number")))
                }
                _ => Ok(Metric::new(Averaging::of_unit(unit), unit)),
            };
        }
        // A header, a rule or a function may set a field that no block declares.
        let is_known = !self.blocks[..=so_far].iter().any(|block| block.runs_users_code);
        let tried = is_known.then(|| self.trial().ok()?.wires.of(&block.name).last()).flatten();
        let Some(Wire { frame, .. }) = tried else { return Ok(Metric::named(name)) };
        let frames = || frame.marks().iter().map(|mark| &mark.frame).chain([frame]);
        match frames().find_map(|frame| frame.field(name)) {
            Some(Value::Bool(_)) => Ok(Metric::new(Averaging::Share, "")),
            Some(value) if numbers_in(value).is_some() => Ok(Metric::named(name)),
            Some(_) => Err(Error::usage(format!("the field `{name}` is no real number"))),
            None => {
                let numeric = frames()
                    .flat_map(Frame::fields)
                    .filter(|(_, value)| numbers_in(value).is_some());
                Err(Error::usage(format!("what `{}` gives has no field `{name}`", block.name))
                    .suggest(name, numeric.map(|(name, _)| name)))
            }
        }
    }

    fn gauge(name: &str, method: Method, blank: Metric) -> Gauge {
        Gauge {
            name: name.into(),
            blank,
            method,
            block: String::new(),
            round: None,
            front: None,
            pulse: Vec::new(),
            is_staggered: false,
        }
    }

    pub fn of_function(&self, function: &MetricFunction) -> Result<Gauge, Error> {
        if self.link.frames_per_burst()? > 1 {
            return Err(
                Error::usage("a function cannot be given aggregates").help("leave `aggregate` out")
            );
        }
        function.taps.iter().try_for_each(|tap| self.block(tap).map(drop))?;
        let front =
            function.has_channel.then(|| self.front(None).ok()).flatten().map(|(_, front)| front);
        let name = &function.name;
        Ok(Gauge {
            front,
            ..Self::gauge(name, Method::Function(function.clone()), Metric::named(name))
        })
    }

    pub fn of_name(&self, text: &str, Name { what, block, round }: Name) -> Result<Gauge, Error> {
        let block = block.map(|name| self.block(name)).transpose()?;
        if let Some((round, block)) = round.zip(block) {
            let owner = self.looped_by(block).ok_or_else(|| {
                Error::usage(format!("no `iterate` runs `{}`, so it has no rounds", block.name))
            })?;
            if let Some(most) = owner
                .values
                .get("most")
                .and_then(|most| most.to::<usize>().ok())
                .filter(|most| round > *most)
            {
                return Err(Error::usage(format!("`{}` ends after round {most}", owner.name)));
            }
        }
        match (what, block) {
            (What::BuiltIn(kind, averaging, unit), _) => {
                let mut gauge = Gauge {
                    round,
                    ..Self::gauge(text, Method::BuiltIn(kind), Metric::new(averaging, unit))
                };
                self.place(kind, block, &mut gauge).map(|()| gauge)
            }
            (What::Field(field), Some(block)) => {
                let gauge =
                    Self::gauge(text, Method::Field(field.into()), self.field(block, field)?);
                Ok(Gauge { block: block.name.clone(), round, ..gauge })
            }
            (What::Field(_), None) => Err(Error::usage("a field is written BLOCK@FIELD")),
        }
    }

    pub fn landmarks(&self) -> Result<Landmarks, Error> {
        let framer = self.framer().ok();
        let first = self
            .blocks
            .iter()
            .find(|block| block.name.starts_with("rx.") && block.within.is_none());
        let mut landmarks = Landmarks {
            antenna: self.antenna(),
            air: first.and_then(|block| block.from.first()).cloned().unwrap_or_default(),
            framer: framer.map(|framer| framer.name.clone()),
            exit: self.graph.last_block().unwrap_or("").into(),
            window: self.link.phy().value("gap", 1000.0f64)?.max(16.0) / 4.0,
            start: None,
        };
        if let Some((Ok(trial), framer)) = self.trial.get().zip(framer) {
            let onset = trial.wires.of(&landmarks.air).last().map_or(0.0, burst::onset);
            let cut = burst::in_round(trial.wires.of(&framer.name), Some(&trial.received), None);
            let sample = cut.first().and_then(|wire| wire.frame.get::<f64>("sample"));
            landmarks.start = sample.map(|sample| sample + lead_of(framer) as f64 - onset);
        }
        Ok(landmarks)
    }
}
