//! What a burst meets between one node's antennas and another's sample clock.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use phyflow_runtime::{
    BlockOutline, Complex32, Definition, Driven, Error, Frame, Graph, Samples, Settings,
};

use super::burst::{Burst, Tuner};
use super::channel;
use crate::Link;
use crate::locking::lock;

const MOST_KEPT: usize = 512;
/// The samples of the slower end over which the filters ring.
const RINGING: f64 = 16.0;
/// A slow PHY's longest frame is far longer at a fast one's sample rate.
const FRAME_LIMIT: usize = 1 << 26;

/// The gain at each delay, for each transmit antenna, for each receive antenna.
pub type Taps = Vec<Vec<Vec<Complex32>>>;

/// One direction between two nodes.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub loss_db: f64,
    pub delay: f64,
    /// The place of its settings in [`Paths`].
    pub channel: usize,
    pub realisation: u64,
    pub is_reversed: bool,
}

/// A burst at a receiver's antennas.
pub(super) struct Heard {
    /// The number of its first sample, by the receiver's clock.
    pub first: i64,
    /// Lane after lane, still to be multiplied by `gain`.
    pub samples: Vec<Complex32>,
    pub gain: Complex32,
    /// None if a block of the user's does not tell them.
    pub taps: Option<Taps>,
}

struct Path {
    graph: Driven<Samples, Samples>,
    /// The silence that it puts before a burst, in the sender's samples.
    room: f64,
    /// The latest frame, while each pair of antennas was still one lane of it.
    pairs: Arc<Mutex<Option<Frame>>>,
}

/// Its blocks keep no state, so all pairs of one kind share a graph.
pub(super) struct Paths {
    seed: u64,
    channels: Vec<Settings>,
    kept: HashMap<(usize, usize, [u64; 3]), Path>,
}

fn hides_its_paths(block: &BlockOutline) -> bool {
    let tells = |fields: &phyflow_runtime::FieldUse| {
        let sets_paths = fields.sets.iter().any(|field| field.name() == "paths");
        sets_paths || !(block.runs_users_code || fields.sets_others)
    };
    !block.fields.as_ref().is_some_and(tells)
}

impl Path {
    fn new(link: &Link, sent: &Tuner, heard: &Tuner) -> Result<Self, Error> {
        let (channel, pairs) = (channel::readable(&link.channel()?)?, Arc::new(Mutex::new(None)));
        let mut graph = channel::of_pair(&channel)?;
        let (outline, latest) = (graph.outline(), pairs.clone());
        if let [blocks @ .., last, _joiner] = &outline[..]
            && !blocks.iter().chain([last]).any(hides_its_paths)
        {
            let note = Graph::each::<Samples>(move |frame, _| {
                *lock(&latest) = frame.cloned();
                Ok(())
            });
            graph = graph.tap(&last.name, note)?;
        }
        let (apart, [from, to]) =
            ((sent.frequency - heard.frequency).abs(), [sent, heard].map(|end| end.sample_rate));
        let is_in_band = from == to && 2.0 * apart + link.phy().occupied_bandwidth()? <= to;
        let mixing_rate =
            if is_in_band || apart == 0.0 { from } else { from.max(apart + (from + to) / 2.0) };
        let room = (RINGING * (from / to).max(1.0)).ceil();
        let settings = Settings::new()
            .provide("sent_rate", from)
            .provide("mixing_rate", mixing_rate)
            .provide("heard_rate", to)
            .provide("passband", channel::number(&channel, "passband")?)
            .provide("room", room as u64);
        let tuning = Definition::parse(
            channel.registry(),
            "tuning",
            include_str!("tuning.toml"),
            &settings,
        )?;
        let graph = graph.then(tuning.graph(None)?)?.with_frame_limit(FRAME_LIMIT);
        Ok(Self { graph: graph.driven(true, false)?, room, pairs })
    }

    fn taps(&self, antennas: usize, gain: f32) -> Option<Taps> {
        let frame = lock(&self.pairs).take()?;
        let of_lane = |lane| frame.field_of_lane("paths", lane)?.to::<Vec<Complex32>>().ok();
        let mut lanes: Vec<_> = (0..frame.lanes()).map(of_lane).collect::<Option<_>>()?;
        let longest = lanes.iter().map(Vec::len).max()?;
        for taps in &mut lanes {
            taps.iter_mut().for_each(|tap| *tap *= gain);
            taps.resize(longest, Complex32::ZERO);
        }
        Some(lanes.chunks((lanes.len() / antennas).max(1)).map(<[_]>::to_vec).collect())
    }
}

impl Paths {
    pub fn new(seed: u64) -> Self {
        Self { seed, channels: Vec::new(), kept: HashMap::new() }
    }

    /// Returns what a [`Way`] names them by.
    pub fn add_channel(&mut self, settings: Settings) -> usize {
        self.channels.push(settings);
        self.channels.len() - 1
    }

    /// What a receiver with this tuner and so many antennas gets of `burst`.
    pub fn carry(
        &mut self,
        burst: &Burst,
        way: &Way,
        heard: &Tuner,
        antennas: usize,
    ) -> Result<Heard, Error> {
        let sent = &burst.tuner;
        let rates = [sent.sample_rate, heard.sample_rate, (sent.frequency - heard.frequency).abs()];
        let key = (way.channel, antennas, rates.map(f64::to_bits));
        let mut path = match self.kept.remove(&key) {
            Some(path) => path,
            None => {
                let link = Link::over(burst.phy.clone(), self.channels[way.channel].clone());
                Path::new(
                    &link.channel_seed(self.seed).providing("antennas", antennas),
                    sent,
                    heard,
                )?
            }
        };
        let begins = burst.time.start + way.delay - path.room / (sent.sample_rate * sent.pace());
        let (position, offset_hz) = (heard.position(begins), sent.carrier() - heard.carrier());
        let mut frame = Frame::new(burst.id)
            .with("simulated_time", burst.time.start)
            .with("realisation", way.realisation)
            .with("reversed", way.is_reversed)
            .with("offset_hz", offset_hz / sent.pace())
            .with("offset_ppm", 1e6 * (sent.pace() / heard.pace() - 1.0))
            .with("delay", position - position.floor());
        frame.set_lanes(burst.lanes);
        path.graph.give(Some(&frame), &burst.samples)?;
        path.graph.flush()?;
        let (_, samples) = (path.graph.take().pop())
            .filter(|(frame, _)| frame.lanes() == antennas)
            .ok_or_else(|| {
                Error::new(format!("the channel has dropped a burst of `{}`", burst.sender)).help(
                    format!(
                        "at the receiver's sample rate it may have up to {FRAME_LIMIT} samples"
                    ),
                )
            })?;
        let turns = (offset_hz * begins).fract() - (sent.carrier() * way.delay).fract()
            + (sent.oscillator.phase - heard.oscillator.phase);
        let amplitude = |level_db: f64| 10f64.powf(level_db / 20.0) as f32;
        let gain =
            Complex32::from_polar(amplitude(burst.power_db - way.loss_db), (TAU * turns) as f32);
        let taps = path.taps(antennas, amplitude(-way.loss_db));
        if self.kept.len() == MOST_KEPT {
            self.kept.clear();
        }
        self.kept.insert(key, path);
        Ok(Heard { first: position.floor() as i64, samples, gain, taps })
    }
}
