//! A node's transmitters: one that stays running for each set of settings that it sends with.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use phyflow_runtime::{
    Complex32, Definition, Driven, Error, Frame, Graph, Octets, Samples, Settings, Value, warn_once,
};

use super::channel;
use crate::declared::Meter;
use crate::locking::lock;
use crate::phy::unasked::acts_outside;
use crate::{Link, Phy};

const MOST_KEPT: usize = 256;
const MEASURED_BURSTS: usize = 8;

/// A burst before it has a place on the air.
pub(super) struct Waveform {
    pub phy: Phy,
    pub lanes: usize,
    pub samples: Vec<Complex32>,
    pub seconds: f64,
}

/// How a setting bears on which transmitter sends the frame.
#[derive(Clone, PartialEq)]
enum Choice {
    /// The PHY's rules and other defaults may follow from it.
    Value(Value),
    /// A list that may differ from frame to frame, as a spatial mapping does. It goes on the frame.
    List(usize),
    Field,
}

type Key = Vec<(String, Choice)>;

struct Transmitter {
    phy: Phy,
    graph: Driven<Octets, Samples>,
    refusal: Arc<Mutex<Option<String>>>,
}

pub(super) struct Transmitters {
    phy: Phy,
    /// Of every frame, unless it has its own.
    usual: Settings,
    /// Of the node's amplifier and oscillator.
    channel: Settings,
    seed: u64,
    /// Whether the settings are a received frame's fields, not all of which need apply.
    is_remaking: bool,
    /// The one that was used last comes first.
    kept: VecDeque<(Key, Transmitter)>,
}

fn choice(definition: &Definition, key: &str, value: &Value) -> Result<Choice, Error> {
    let length = match value {
        Value::List(list) => Some(list.len()),
        Value::Samples(list) => Some(list.len()),
        Value::Reals(list) => Some(list.len()),
        _ => None,
    };
    let is_of_channel =
        key.starts_with("channel.") || key == "channel" && matches!(value, Value::Table(_));
    if key == "length" {
        return Err(Error::usage("a frame's `length` is that of its payload and the FCS"));
    }
    if is_of_channel || key == "rx" || key.starts_with("rx.") {
        let error = Error::usage(format!("`{key}` is no setting of a frame"));
        return Err(error.help("give it to the air, a node or a pair"));
    }
    Ok(match (definition.params().iter().find(|param| param.name() == key), length) {
        (Some(param), Some(length)) if param.is_per_frame() && param.admits(value) => {
            Choice::List(length)
        }
        (None, _) if key != "tx" && !key.contains('.') => Choice::Field,
        _ => Choice::Value(value.clone()),
    })
}

/// The parameter that `error` refuses because the chosen format lacks it.
fn of_another_format(error: &Error) -> Option<&str> {
    Some(error.message().split_once("has no parameter `")?.1.split_once("` with ")?.0)
}

impl Transmitter {
    fn new(phy: Phy, graph: Graph, warns: bool) -> Result<Self, Error> {
        let refusal = Arc::new(Mutex::new(None));
        let told = refusal.clone();
        let graph = graph.witnessed_by(move |block, _, reason| {
            if let Some(reason) = reason {
                let text = || format!("block `{block}` cannot send the frame: {reason}");
                lock(&told).get_or_insert_with(text);
            }
        })?;
        Ok(Self { phy, graph: graph.driven(true, warns)?, refusal })
    }

    fn send(&mut self, frames: &[(Frame, &[u8])]) -> Result<(Frame, Vec<Complex32>), Error> {
        frames.iter().try_for_each(|(frame, payload)| self.graph.give(Some(frame), payload))?;
        self.graph.flush()?;
        let mut bursts = self.graph.take();
        if let Some(refusal) = lock(&self.refusal).take() {
            return Err(Error::usage(refusal));
        }
        let (count, given) = (bursts.len(), frames.len());
        bursts.pop().filter(|_| count == 1).ok_or_else(|| {
            Error::usage(format!(
                "the transmitter makes {count} bursts of {given} frames, and must make one"
            ))
            .help("send them one by one, or set `aggregate` where the PHY has that")
        })
    }

    /// The standard's air time, where the PHY declares one that fits the waveform.
    fn seconds(&self, frame: &Frame, samples: usize) -> Result<f64, Error> {
        let measured = samples as f64 / self.phy.sample_rate();
        let declared = self.phy.definition().value::<f64>("airtime_us", frame).ok().flatten();
        let tolerance = self.phy.gap_seconds()? / 2.0;
        let fits = |seconds: &f64| *seconds > 0.0 && (seconds - measured).abs() <= tolerance;
        Ok(declared.map(|micros| micros / 1e6).filter(fits).unwrap_or(measured))
    }
}

impl Transmitters {
    pub fn new(phy: Phy, usual: Settings, channel: Settings, seed: u64) -> Self {
        Self { phy, usual, channel, seed, is_remaking: false, kept: VecDeque::new() }
    }

    pub fn for_remaking(phy: Phy, usual: Settings) -> Self {
        Self { is_remaking: true, ..Self::new(phy, usual, Settings::new(), 0) }
    }

    /// The PHY as it is for a frame with these settings. Its warnings come once its graph is started.
    fn phy_with<'a>(
        &self,
        settings: impl Iterator<Item = &'a (String, Value)>,
    ) -> Result<Phy, Error> {
        let own: Vec<_> = settings.collect();
        let mut settings = own.iter().fold(self.usual.clone(), |all, (key, value)| {
            all.without_params(|name| name == key).set(key, value.clone())
        });
        // Where the frame has another format than the node's PHY, it leaves that one's parameters behind.
        loop {
            let error = match self.phy.definition().with_settings(&settings) {
                Ok(definition) => return Phy::quietly(definition),
                Err(error) => error,
            };
            let is_wanted =
                |name: &str| !self.is_remaking && own.iter().any(|(key, _)| key == name);
            match of_another_format(&error).filter(|name| settings.sets(name) && !is_wanted(name)) {
                Some(foreign) => settings = settings.without_params(|name| name == foreign),
                None => return Err(error),
            }
        }
    }

    fn build(
        &self,
        key: &Key,
        settings: &[(String, Value)],
        frames: &[(Frame, &[u8])],
    ) -> Result<Transmitter, Error> {
        let (of_phy, fields): (Vec<_>, Vec<_>) =
            settings.iter().zip(key).partition(|(_, (_, choice))| *choice != Choice::Field);
        let of_phy: Vec<_> = of_phy.into_iter().map(|(setting, _)| setting).collect();
        let phy = self.phy_with(of_phy.iter().copied())?;
        fields.iter().try_for_each(|((name, _), _)| phy.must_read_field(name))?;
        let graph = phy.transmitter()?;
        if !acts_outside(&graph) && !self.is_remaking {
            self.warn_of_idle(&phy, &of_phy, frames);
        }
        let channel = Link::over(phy.clone(), self.channel.clone())
            .channel_seed(self.seed)
            .snr_db(0.0)
            .channel()?;
        let channel = channel.graph(None)?;
        let graph = Meter::of_link(&channel, &phy, MEASURED_BURSTS, None).on(graph)?;
        // A PHY warns that a sounding frame leaves its payload out, but here there is none.
        let is_sounding =
            phy.value("ndp", false)? && frames.iter().all(|(_, payload)| payload.is_empty());
        if is_sounding {
            let with_data =
                self.phy_with(of_phy.iter().copied().chain([&("ndp".into(), false.into())]));
            let others = with_data
                .and_then(|phy| phy.transmitter())
                .map(|graph| graph.warnings())
                .unwrap_or_default();
            graph
                .warnings()
                .iter()
                .filter(|own| others.contains(own))
                .for_each(|own| warn_once(own));
        }
        Transmitter::new(phy, graph.then(channel::of_sender(channel)?)?, !is_sounding)
    }

    /// A parameter that only the receiver reads does nothing here, since the receiver is not told.
    fn warn_of_idle(&self, phy: &Phy, settings: &[&(String, Value)], frames: &[(Frame, &[u8])]) {
        let sent_by = |phy: &Phy| {
            let mut graph = phy.transmitter().ok()?.driven::<Octets, Samples>(true, false).ok()?;
            frames.iter().try_for_each(|(frame, payload)| graph.give(Some(frame), payload)).ok()?;
            graph.flush().ok()?;
            Some((graph.take().pop()?.1, phy.sample_rate(), phy.value("frequency", 0.0).ok()?))
        };
        let is_of_all_frames = |name: &str| {
            (phy.definition().params().iter())
                .any(|param| param.name() == name && !param.is_per_frame())
        };
        for (name, _) in settings.iter().filter(|(name, _)| is_of_all_frames(name)) {
            let others = settings.iter().copied().filter(|(other, _)| other != name);
            let Ok(without) = self.phy_with(others) else { continue };
            let value_in =
                |phy: &Phy| phy.definition().value::<Value>(name, &Frame::default()).ok();
            if value_in(phy) != value_in(&without)
                && sent_by(phy).is_some_and(|sent| Some(sent) == sent_by(&without))
            {
                warn_once(&format!(
                    "`{name}` does not change the frame that is sent\n  help: if the receiver reads it, give it to the PHY of the air or of the node"
                ));
            }
        }
    }

    /// The first of `payloads` has the number and the fields of `frame`.
    pub fn send(
        &mut self,
        frame: &Frame,
        payloads: &[Vec<u8>],
        settings: &[(String, Value)],
    ) -> Result<Waveform, Error> {
        let choose = |(key, value): &(String, Value)| {
            Ok((key.clone(), choice(self.phy.definition(), key, value)?))
        };
        let key: Key = settings.iter().map(choose).collect::<Result<_, Error>>()?;
        let on_frames = settings
            .iter()
            .zip(&key)
            .filter(|(_, (_, choice))| !matches!(choice, Choice::Value(_)));
        let fields =
            frame.fields().chain(on_frames.map(|((name, value), _)| (name.as_str(), value)));
        let fields: Vec<_> = fields.collect();
        let numbered = |id: u64| {
            fields
                .iter()
                .fold(Frame::new(id), |frame, (name, value)| frame.with(name, (*value).clone()))
        };
        let frames: Vec<_> =
            (frame.id()..).map(numbered).zip(payloads.iter().map(Vec::as_slice)).collect();

        let place = self.kept.iter().position(|(own, _)| *own == key);
        let transmitter = match place.and_then(|place| self.kept.remove(place)) {
            Some((_, kept)) => kept,
            None => self.build(&key, settings, &frames)?,
        };
        self.kept.truncate(MOST_KEPT - 1);
        self.kept.push_front((key, transmitter));
        let transmitter = &mut self.kept[0].1;
        let phy = transmitter.phy.clone();
        let added = if frame.get("fcs_included") == Some(true) { 0 } else { phy.fcs_octets()? };
        payloads.iter().try_for_each(|payload| phy.check_length(payload.len() + added))?;
        match transmitter.send(&frames) {
            Ok((sent, samples)) => {
                let seconds = transmitter.seconds(&sent, samples.len() / sent.lanes())?;
                Ok(Waveform { phy, lanes: sent.lanes(), samples, seconds })
            }
            // It may have failed for good, and the next frame needs one that works.
            Err(error) => {
                self.kept.pop_front();
                Err(error)
            }
        }
    }
}
