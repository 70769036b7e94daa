//! From a setup to a graph that is ready to start.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use phyflow_flowgraphs::job::{Context, LinkJob};
use phyflow_flowgraphs::{Link, Phy, Station, Tuning};
use phyflow_runtime::{
    BlockOutline, Definition, Error, Files, Frame, Graph, Octets, Registry, Settings, Stopper,
    Value, hearing_warnings, warn_once,
};

use crate::channel;
use crate::frames::{FrameLog, Landmarks};
use crate::model::{OriginKind, Outline, Radio, Recording, Setup, Simulation, Source};
use crate::traffic::{self, Traffic};
use crate::wording::in_panel_terms;

/// What building needs besides the setup.
#[derive(Clone)]
pub struct Workshop {
    pub registry: Registry,
    pub settings: Settings,
    pub traffic: Arc<Mutex<Traffic>>,
    pub log: Arc<Mutex<FrameLog>>,
    /// The server's folder, without links.
    pub root: PathBuf,
}

/// All that is known of a graph but the graph.
#[derive(Clone)]
pub struct Plan {
    pub setup: Setup,
    pub definition: Definition,
    pub phy: Option<Phy>,
    pub channel: Option<Definition>,
    /// Keeps the radio open from one graph to the next.
    pub station: Option<Station>,
    /// Set if a recording feeds a PHY.
    pub tuned: Option<Tuned>,
    pub landmarks: Option<Landmarks>,
    pub outline: Outline,
}

/// A recording as a PHY receives it.
#[derive(Clone)]
pub struct Tuned {
    pub file: phyflow_blocks::Recording,
    pub tuning: Tuning,
    /// Of the file, in Hz.
    pub rate: f64,
    /// The file's samples for each of the PHY's.
    pub scale: f64,
    /// The samples that are received.
    pub span: Range<u64>,
}

const WHOLE_FILE: Range<u64> = 0..u64::MAX;

impl Tuned {
    pub fn excerpt(&self) -> Result<phyflow_blocks::Recording, Error> {
        let file = self.file.clone();
        if self.span == WHOLE_FILE { Ok(file) } else { file.excerpt(self.span.clone()) }
    }

    /// So many of the receiver's samples, in those of the file.
    pub fn length_of(&self, samples: u64) -> u64 {
        (samples as f64 * self.scale).round() as u64
    }

    /// Where in the file one of the receiver's samples lies.
    pub fn position_of(&self, sample: i64) -> u64 {
        self.span.start + self.length_of(sample.max(0) as u64)
    }
}

impl Recording {
    pub fn open(&self, registry: &Registry) -> Result<phyflow_blocks::Recording, Error> {
        let file = self.input().open(registry)?;
        if !file.data_path().is_file() {
            return Err(Error::usage(format!("there is no file {}", self.path)));
        }
        Ok(file)
    }
}

/// The frames are taken by a tap on the receiver, so the graph only needs an end.
fn sink() -> Graph {
    Graph::each::<Octets>(|_, _| Ok(()))
}

impl Simulation {
    /// As a sweep takes them.
    pub fn assignments(&self) -> Vec<String> {
        let own = [
            ("snr_db", self.snr_db),
            ("ppm", Some(self.ppm).filter(|ppm| *ppm != 0.0)),
            ("length", self.length.map(|length| length as f64)),
        ];
        let own = own.into_iter().filter_map(|(key, number)| Some(format!("{key}={}", number?)));
        self.channel_assignments().chain(own).collect()
    }

    fn channel_assignments(&self) -> impl Iterator<Item = String> {
        self.channel.iter().map(|(key, value)| format!("channel.{key}={value}"))
    }
}

impl Workshop {
    /// A registry in which the setup's name stands for its text, saved or not.
    pub fn registry_with(&self, setup: &Setup) -> Registry {
        let mut registry = self.registry.clone();
        registry.add_definition(&setup.name, &setup.text);
        registry
    }

    pub fn load(&self, setup: &Setup) -> Result<Definition, Error> {
        Definition::parse(
            &self.registry,
            &setup.name,
            &setup.text,
            &self.settings.clone().set_for_type("fcs_check", "keep_bad", true),
        )
    }

    /// With the PHY that really receives it, whose samples the positions and the probes count.
    fn tune(&self, phy: &Phy, given: &Recording) -> Result<(Phy, Tuned), Error> {
        let (file, tuning) =
            phy.tune(given.open(&self.registry)?, given.sample_rate, Some(given.offset))?;
        let rate = tuning.sample_rate.unwrap_or(phy.sample_rate());
        let span = given.input().span_in(&file, rate)?.unwrap_or(WHOLE_FILE);
        let phy = phy.with_room(rate)?.unwrap_or_else(|| phy.clone());
        let scale = rate / phy.sample_rate();
        Ok((phy, Tuned { file, tuning, rate, scale, span }))
    }

    fn on_radio(
        &self,
        setup: &Setup,
        phy: &Phy,
        radio: &Radio,
    ) -> Result<(Graph, Station, Tuning), Error> {
        phyflow_blocks::Radio::check_may_transmit(
            &radio.device,
            !radio.transmit || self.settings.may_transmit(),
        )
        .map_err(|error| error.help("start the server with --allow-transmit"))?;
        phyflow_blocks::Radio::check_may_share(&radio.device, self.settings.may_transmit())?;
        let mut station = Station::open(&radio.device)?;
        (station.rx_gain, station.antenna) = (radio.gain, radio.antenna.clone());
        station.tx_antenna = radio.tx_antenna.clone();
        let (link, octets) = self.link(setup, &radio.traffic)?;
        let frames = traffic::source(&self.traffic, octets, radio.traffic.frames_per_second)?;
        if station.radio.is_simulated() {
            if radio.traffic.channel.contains_key("antennas") {
                channel::try_antennas(&link)?;
            }
            link.condition(&station)?;
            if radio.traffic.channel.contains_key("antennas") && phy.rx_antennas()?.is_some() {
                warn_once("`antennas` has no effect on a radio\n  help: set `rx_antennas`");
            }
        }
        let (source, tuning) = station.source(phy)?;
        let receiver = source.then(phy.receiver_at(tuning)?)?.then(sink())?;
        match radio.transmit {
            true if !station.radio.is_full_duplex() => {
                Err(Error::usage("this radio cannot receive while it transmits"))
            }
            true => Ok((
                frames.then(station.transmitter(phy, None)?)?.beside(receiver)?,
                station,
                tuning,
            )),
            false => Ok((receiver, station, tuning)),
        }
    }

    /// With the octets of each payload.
    pub fn link(&self, setup: &Setup, simulation: &Simulation) -> Result<(Link, usize), Error> {
        let &Simulation { snr_db: snr, ppm, length, .. } = simulation;
        let (phy, set) = (setup.name.clone(), simulation.channel_assignments().collect());
        let job = LinkJob { phy, set, snr, ppm: Some(ppm), length, ..LinkJob::default() };
        let (registry, rights) = (self.registry_with(setup), self.settings.clone());
        let link = job.link(&Context::new(registry, rights, Stopper::default()))?;
        let octets =
            link.phy().payload_length(length.map_or_else(|| link.phy().usual_length(), Ok)?)?;
        Ok((link, octets))
    }

    /// The files with something in them that starting the plan's graph would replace.
    pub fn endangered(&self, plan: &Plan) -> Vec<String> {
        let has_data =
            |name: &&String| self.root.join(name).metadata().is_ok_and(|file| file.len() > 0);
        plan.outline.writes.iter().filter(has_data).cloned().collect()
    }

    /// Checks everything, and opens no output.
    pub fn build(&self, setup: &Setup) -> Result<(Plan, Graph), Error> {
        let (built, heard) = hearing_warnings(|| self.assemble(setup));
        let (mut plan, graph) = built.map_err(|error| self.with_shown_names(error, setup))?;
        graph.files().must_not_clash()?;
        let known = &mut plan.outline.warnings;
        known.extend(
            heard.into_iter().filter(|warning| !known.contains(warning)).collect::<Vec<_>>(),
        );
        known.iter_mut().for_each(|warning| *warning = in_panel_terms(warning));
        Ok((plan, graph))
    }

    /// An error that names the PHY and its files as the panel does. One that marks a line stays as it is.
    fn with_shown_names(&self, error: Error, Setup { name, document, .. }: &Setup) -> Error {
        if error.place().is_some() {
            return error;
        }
        let folder = format!("{}{}", self.root.display(), std::path::MAIN_SEPARATOR);
        let mut message = error.message().replace(&folder, "");
        if document.origin.kind == OriginKind::BuiltIn {
            message = message.replace(name, &document.origin.name);
        }
        error.advice().into_iter().fold(Error::new(message).with_kind(error.kind()), Error::help)
    }

    fn assemble(&self, setup: &Setup) -> Result<(Plan, Graph), Error> {
        let definition = self.load(setup)?;
        let mut phy = definition
            .parts()
            .all(|part| part.is_some())
            .then(|| Phy::new(definition.clone()))
            .transpose()?;
        let (mut channel, mut shown, mut station, mut tuned) = (None, None, None, None);
        let is_empty =
            phy.is_none() && definition.sketch().iter().all(|part| part.blocks.is_empty());
        let graph = match (&phy, &setup.source) {
            (None, _) if is_empty => {
                return Err(
                    Error::usage("the flowgraph has no blocks yet").help("add a source first")
                );
            }
            (None, _) => definition.graph(None)?,
            (Some(_), Source::Simulation(simulation)) => {
                let (link, octets) = self.link(setup, simulation)?;
                let source = traffic::source(&self.traffic, octets, simulation.frames_per_second)?;
                if simulation.channel.contains_key("antennas") {
                    channel::try_antennas(&link)?;
                }
                shown = Some((channel.insert(link.channel()?).clone(), simulation));
                link.between(source, link.graph()?, |_, _| ())?
            }
            (Some(own), Source::Recording(recording)) => {
                let (receiving, found) = self.tune(own, recording)?;
                let (receiving, tuned) = (phy.insert(receiving), tuned.insert(found));
                tuned.excerpt()?.source().then(receiving.receiver_at(tuned.tuning)?)?.then(sink())?
            }
            (Some(own), Source::Radio(radio)) => {
                let (graph, opened, tuning) = self.on_radio(setup, own, radio)?;
                let rate = tuning.sample_rate.unwrap_or(own.sample_rate());
                if opened.radio.is_simulated() {
                    shown = Some((self.link(setup, &radio.traffic)?.0.channel()?, &radio.traffic));
                }
                (phy, station) = (own.with_room(rate)?.or(phy), Some(opened));
                graph
            }
        };
        if graph.input().is_some() || graph.output().is_some() {
            return Err(Error::usage("the graph has an open `in` or `out`")
                .help("put a source before it and a sink after it"));
        }
        let value = |name: &str| {
            Some((
                name.to_owned(),
                serde_json::json!(definition.value::<Value>(name, &Frame::default()).ok()??),
            ))
        };
        let channel_params = shown.iter().flat_map(|(channel, _)| channel::params(channel));
        let channel_values = shown.as_ref().map(|(channel, given)| channel::values(channel, given));
        let unread = if phy.is_none() { definition.unread_settings(&[]) } else { Vec::new() };
        // The text is in the browser, but its file must not be replaced either.
        let own_file = Files::default().reading(self.registry.resolve(&setup.name).ok());
        let graph =
            graph.with_warnings([definition.warnings(), &unread].concat()).with_files(own_file);
        let blocks = graph.outline();
        let within =
            |path: &PathBuf| path.strip_prefix(&self.root).unwrap_or(path).display().to_string();
        let landmarks = Landmarks::of(&blocks).filter(|_| phy.is_some());
        let outline = Outline {
            writes: blocks.iter().flat_map(|block| &block.writes).map(within).collect(),
            transmits: blocks.iter().any(|block| block.transmits)
                || phy.is_some() && matches!(&setup.source, Source::Radio(radio) if radio.transmit),
            description: definition.description().into(),
            sample_rate: phy.as_ref().map(Phy::sample_rate),
            noise_bandwidth: phy.as_ref().map(Phy::noise_bandwidth).transpose()?,
            occupied_bandwidth: phy.as_ref().map(Phy::occupied_bandwidth).transpose()?,
            params: definition.params().to_vec(),
            values: definition.params().iter().filter_map(|param| value(param.name())).collect(),
            channel_params: channel_params.cloned().collect(),
            channel_values: channel_values.transpose()?.unwrap_or_default(),
            channel_models: channel::models(&self.registry),
            blocks,
            warnings: graph.warnings(),
        };
        Ok((
            Plan {
                setup: setup.clone(),
                definition,
                phy,
                channel,
                station,
                tuned,
                landmarks,
                outline,
            },
            graph,
        ))
    }
}

impl Plan {
    /// One block by itself, of the definition or of the channel.
    pub fn block(&self, path: &str) -> Result<Graph, Error> {
        self.channel
            .as_ref()
            .filter(|_| path.starts_with("channel."))
            .unwrap_or(&self.definition)
            .block(path)
    }

    /// The one block that is set otherwise than in `earlier`, if all else is surely the same.
    pub fn sole_change_from(&self, earlier: &Plan) -> Option<String> {
        let (new, old) = (&self.outline.blocks, &earlier.outline.blocks);
        // What is worked out for each frame may have changed unseen.
        let is_comparable = |(new, old): (&BlockOutline, &BlockOutline)| {
            new.written.is_empty()
                && (&new.name, &new.type_name, &new.from) == (&old.name, &old.type_name, &old.from)
        };
        if self.phy.is_some() || new.len() != old.len() || !new.iter().zip(old).all(is_comparable) {
            return None;
        }
        let mut changed = new.iter().zip(old).filter(|(new, old)| new.values != old.values);
        changed.next().filter(|_| changed.next().is_none()).map(|(new, _)| new.name.clone())
    }

    /// The types that can take a block's place, those most like it first.
    pub fn fitting_types(&self, path: &str) -> Result<Vec<(String, bool)>, Error> {
        let block = self
            .outline
            .blocks
            .iter()
            .find(|block| block.name == path && !block.type_name.is_empty());
        let block =
            block.ok_or_else(|| Error::usage(format!("the definition has no block `{path}`")))?;
        let definition = self
            .channel
            .as_ref()
            .filter(|_| path.starts_with("channel."))
            .unwrap_or(&self.definition);
        let old = definition.registry().block_type(&block.type_name)?;
        let has_ports = |new: &&phyflow_runtime::BlockType| {
            new.signatures()
                .iter()
                .any(|ports| (ports.input, ports.output) == (block.input, block.output))
        };
        let builds = |name: &str| {
            definition
                .with_settings(&definition.settings().clone().set(&format!("{path}.type"), name))?
                .block(path)
        };
        let fitting = definition
            .registry()
            .block_types()
            .filter(has_ports)
            .filter(|new| new.name() == old.name() || builds(new.name()).is_ok());
        let mut types: Vec<_> = fitting
            .map(|new| (new.name().to_owned(), new.name() == old.name() || new.job() == old.job()))
            .collect();
        // The usual type and its variants, such as `viterbi_hard`, come before other algorithms.
        types.sort_by_key(|(name, is_alike)| {
            (name != old.name(), !is_alike, !name.starts_with(old.job()))
        });
        Ok(types)
    }
}
