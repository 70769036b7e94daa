//! A node on the air: it sends, senses and listens.

use std::ops::Range;
use std::sync::Arc;

use phyflow_blocks::uniform;
use phyflow_runtime::{Complex32, Error, Frame, Param, Settings, Value};

use super::antenna::Antenna;
use super::burst::{Burst, Oscillator, Tuner, overlaps, realisation, slack};
use super::cancelling::Canceller;
use super::channel;
use super::outcome::{Loss, Received};
use super::path::Paths;
use super::receiver::{Receiver, Stretch};
use super::setup::{Packet, check_level};
use super::transmitter::Transmitters;
use crate::{Link, Phy};

/// A receiver catches up once so many samples wait, even if the air is never quiet and nobody asks.
const MOST_WAITING: i64 = 1 << 18;
/// A burst that has yet to be sent may ring so many samples ahead.
const RINGING: i64 = 8;

/// The antennas of a node, where they differ from what its PHY says.
#[derive(Clone, Copy)]
pub(super) struct Antennas {
    pub sending: Option<usize>,
    pub receiving: Option<usize>,
}

pub(super) struct Station {
    pub name: Arc<str>,
    /// That of its receiver.
    pub phy: Phy,
    pub antenna: Antenna,
    transmitters: Transmitters,
    pub canceller: Option<Canceller>,
    power_db: f64,
    sending_antennas: usize,
    most_lanes: usize,
    keeps_bad: bool,
    /// It is built when it first hears something.
    receiver: Option<Receiver>,
    listening_since: Option<f64>,
    stretch: Option<Stretch>,
    /// The antenna's arrivals before this place belong to a stretch, or were not listened to.
    taken: usize,
    pub inbox: Vec<Received>,
}

/// The settings of `phy` with so many antennas as its parameter `key`, or with none for that one's default.
pub(super) fn settings_for_antennas(phy: &Phy, key: &str, antennas: Option<usize>) -> Settings {
    let (definition, blank) = (phy.definition(), Frame::default());
    let param = |name: &str| definition.params().iter().find(|param| param.name() == name);
    // A list for each frame, such as a spatial mapping, was made for the PHY's own number of antennas.
    let is_other = key == "tx_antennas" && phy.tx_antennas().ok() != antennas;
    let is_outdated = |name: &str| {
        let is_list = || matches!(definition.value(name, &blank), Ok(Some(Value::List(_))));
        is_other && param(name).is_some_and(Param::is_per_frame) && is_list()
    };
    let settings =
        definition.settings().clone().without_params(|name| name == key || is_outdated(name));
    let antennas = antennas.filter(|_| param(key).is_some());
    antennas.into_iter().fold(settings, |settings, antennas| settings.provide(key, antennas))
}

impl Station {
    /// `link` has the node's PHY, its noise and its part of the channel.
    pub fn new(
        name: &str,
        link: &Link,
        antennas: Antennas,
        power_db: f64,
        keeps_bad: bool,
    ) -> Result<Self, Error> {
        let (own, seed) = (link.phy(), link.seed_number());
        let phy = match antennas.receiving {
            Some(_) => Phy::new(own.definition().with_settings(&settings_for_antennas(
                own,
                "rx_antennas",
                antennas.receiving,
            ))?)?,
            None => own.clone(),
        };
        let channel = channel::checked(&link.with_phy(phy.clone()))?;
        let oscillator = Oscillator {
            ppm: channel::number(&channel, "ppm")?,
            cfo_hz: channel::number(&channel, "cfo_hz")?,
            phase: uniform(seed, &format!("carrier of {name}")),
            sample_phase: uniform(seed, &format!("clock of {name}")),
        };
        let of_sender = match antennas.sending {
            Some(_) => settings_for_antennas(own, "tx_antennas", antennas.sending),
            None => own.definition().settings().clone(),
        };
        Ok(Self {
            name: name.into(),
            antenna: Antenna::new(Tuner::new(&phy, oscillator)?, &channel, realisation(name))?,
            transmitters: Transmitters::new(
                own.clone(),
                of_sender,
                link.channel_settings().clone().provided(),
                seed,
            ),
            canceller: None,
            power_db: check_level("power_db", power_db)?,
            sending_antennas: antennas.sending.map_or_else(|| own.tx_antennas(), Ok)?,
            most_lanes: antennas.sending.unwrap_or(usize::MAX),
            receiver: None,
            listening_since: None,
            stretch: None,
            taken: 0,
            inbox: Vec::new(),
            keeps_bad,
            phy,
        })
    }

    pub fn burst(&mut self, id: u64, packet: &Packet, start: f64) -> Result<Burst, Error> {
        let power_db = check_level("power_db", self.power_db + packet.power_db)?;
        let frame = Frame::new(id)
            .with("simulated_time", start)
            .with("realisation", realisation(&self.name));
        let sent = self.transmitters.send(&frame, &packet.payloads, &packet.settings)?;
        if sent.lanes > self.most_lanes {
            let (name, most) = (&self.name, self.most_lanes);
            return Err(Error::usage(format!(
                "the frame needs {} antennas, and `{name}` has {most}",
                sent.lanes
            )));
        }
        let payloads = if sent.phy.value("ndp", false)? { &[][..] } else { &packet.payloads };
        Ok(Burst {
            id,
            sender: self.name.clone(),
            time: start..start + sent.seconds,
            tuner: Tuner::new(&sent.phy, self.antenna.tuner.oscillator)?,
            power_db,
            lanes: sent.lanes,
            samples: sent.samples,
            payloads: payloads.iter().map(|payload| (payload.clone(), false.into())).collect(),
            fcs_octets: sent.phy.fcs_octets()?,
            shared_octets: sent.phy.value("shared_octets", 0)?,
            phy: sent.phy,
        })
    }

    /// One sample from each of its antennas, to learn a pair's channel by.
    pub fn probe(&self, time: f64) -> Burst {
        let lanes = self.sending_antennas;
        Burst {
            id: 0,
            sender: self.name.clone(),
            time: time..time,
            phy: self.phy.clone(),
            tuner: self.antenna.tuner,
            power_db: 0.0,
            lanes,
            samples: vec![Complex32::ONE; lanes],
            payloads: Vec::new(),
            fcs_octets: 0,
            shared_octets: 0,
        }
    }

    pub fn is_listening(&self) -> bool {
        self.listening_since.is_some()
    }

    /// The frames that no other node had before it.
    pub fn firsts(&self) -> u64 {
        self.receiver
            .iter()
            .chain(self.canceller.as_ref().map(Canceller::receiver))
            .map(|each| each.firsts)
            .sum()
    }

    pub fn listen(&mut self, paths: &mut Paths, listens: bool, now: f64) -> Result<(), Error> {
        if listens == self.is_listening() {
            return Ok(());
        }
        self.listening_since = listens.then_some(now);
        // A burst that is under way cannot be received, but it disturbs those that follow.
        let arrivals = &self.antenna.arrivals;
        let is_over = |place: &usize| arrivals[*place].time.end <= now + slack(now);
        self.taken = (self.antenna.near(&(now..now)).start..arrivals.len())
            .find(|place| !is_over(place))
            .unwrap_or(arrivals.len());
        self.close(paths, Some(now))
    }

    fn feed(
        &mut self,
        paths: &mut Paths,
        stretch: &mut Stretch,
        end: (i64, bool),
    ) -> Result<(), Error> {
        let receiver = match &mut self.receiver {
            Some(receiver) => receiver,
            none => none.insert(Receiver::new(&self.phy, self.keeps_bad)?),
        };
        self.inbox.extend(receiver.feed((&mut self.antenna, paths), stretch, end)?);
        Ok(())
    }

    /// Ends the stretch at `cut`, or else after the silence that follows it.
    fn close(&mut self, paths: &mut Paths, cut: Option<f64>) -> Result<(), Error> {
        let Some(mut stretch) = self.stretch.take() else { return Ok(()) };
        let end =
            self.antenna.tuner.sample_at(cut.unwrap_or(stretch.time.end + self.antenna.tuner.gap));
        self.feed(paths, &mut stretch, (end, true))
    }

    /// Receives each stretch that has ended by `now`. If it is `asked`, also what has come of one that goes on.
    pub fn advance(&mut self, paths: &mut Paths, now: f64, is_asked: bool) -> Result<(), Error> {
        while let Some(since) = self.listening_since {
            let next = self.antenna.arrivals.get(self.taken).map(|arrival| arrival.time.clone());
            match (&mut self.stretch, next.filter(|next| next.start < now)) {
                (None, Some(next)) => self.stretch = Some(Stretch::new(next, since, &self.antenna)),
                (Some(stretch), Some(next)) if overlaps(&stretch.time, &next) => {
                    stretch.time.end = stretch.time.end.max(next.end)
                }
                (Some(stretch), _) if stretch.time.end <= now + slack(now) => {
                    self.close(paths, None)?;
                    continue;
                }
                _ => break,
            }
            self.taken += 1;
        }
        let end = self.antenna.tuner.sample_at(now) - RINGING;
        if let Some(mut stretch) =
            self.stretch.take_if(|stretch| is_asked || end - stretch.next > MOST_WAITING)
        {
            let fed = self.feed(paths, &mut stretch, (end, false));
            self.stretch = Some(stretch);
            fed?;
        }
        let needed =
            self.stretch.as_ref().map_or(now, |stretch| self.antenna.tuner.time_of(stretch.next));
        self.taken = self.taken.saturating_sub(self.antenna.pass(needed));
        Ok(())
    }

    /// When the bursts that it hears now will have ended.
    pub fn busy_until(&self) -> Option<f64> {
        self.stretch.as_ref().map(|stretch| stretch.time.end)
    }

    /// Where it lost the burst that arrived at `time`, in its latest stretch.
    pub fn loss(&self, time: &Range<f64>) -> Loss {
        let tuner = &self.antenna.tuner;
        let (samples, lead) = (
            tuner.sample_at(time.start)..tuner.sample_at(time.end),
            tuner.gap * tuner.sample_rate / 4.0,
        );
        self.receiver
            .as_ref()
            .map_or(Loss::at("detection", None), |receiver| receiver.loss(samples, lead as i64))
    }

    /// All that it has heard in `time`, lane after lane.
    pub fn samples(
        &mut self,
        paths: &mut Paths,
        time: &Range<f64>,
    ) -> Result<Vec<Complex32>, Error> {
        let (tuner, limit) = (
            self.antenna.tuner,
            self.phy.definition().settings().frame_limit() / self.antenna.lanes,
        );
        let samples = tuner.sample_at(time.start)..tuner.sample_at(time.end);
        if !(1..=limit as i64).contains(&samples.end.saturating_sub(samples.start)) {
            return Err(Error::usage(format!(
                "`{}` can look at 1 to {limit} samples at once, and {} s are {} samples",
                self.name,
                time.end - time.start,
                samples.end.saturating_sub(samples.start)
            )));
        }
        if time.start < self.antenna.forgotten_until {
            let (name, since) = (&self.name, self.antenna.forgotten_until);
            return Err(Error::usage(format!(
                "`{name}` no longer knows what was on the air before {since} s"
            )));
        }
        self.antenna.samples(paths, samples, &(time.start - tuner.gap..time.end), f64::NEG_INFINITY)
    }
}
