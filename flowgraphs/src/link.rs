//! Transmitter, channel and receiver, with errors counted against the frames sent.

use std::sync::mpsc;

use phyflow_blocks::random_payload;
use phyflow_runtime::{
    Definition, Error, Frame, Graph, Octets, Registry, Report, Settings, Stopper,
};
use serde::Serialize;

use crate::{Funnel, Phy};

/// A simulated link. Each frame has its own payload, arrival time, phase and noise, all fixed by the
/// seed and the frame's number.
#[derive(Clone)]
pub struct Link {
    phy: Phy,
    channel: Settings,
    frames: u64,
    length: Option<usize>,
    seed: u64,
    snr_db: Option<f64>,
}

/// What a [`Link`] lost.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LinkResult {
    /// Frames sent.
    pub sent: u64,
    /// Those that came out whole and with a good FCS.
    pub received: u64,
    /// The share of frames lost.
    pub per: f64,
    /// The share of payload bits that were wrong. Half of those that never came out count as wrong.
    pub ber: f64,
    /// How far the frames got.
    pub funnel: Funnel,
    /// Every block's counters.
    #[serde(skip)]
    pub report: Report,
}

impl Link {
    /// A link of 100 frames without noise. Settings under `channel.` go to the built-in `channel`
    /// definition, and the rest to the PHY.
    pub fn new(registry: &Registry, phy: &str, settings: &Settings) -> Result<Self, Error> {
        let mut settings = settings.clone().set_for_type("fcs_check", "keep_bad", true);
        let channel = settings.split_off("channel");
        let phy = Phy::new(Definition::load(registry, phy, &settings)?)?;
        Ok(Self { phy, channel, frames: 100, length: None, seed: 0, snr_db: None })
    }

    /// Its PHY.
    pub fn phy(&self) -> &Phy {
        &self.phy
    }

    /// Sets how many frames are sent.
    #[must_use]
    pub fn frames(self, frames: u64) -> Self {
        Self { frames, ..self }
    }

    /// Sets the octets of each PSDU, FCS included; by default 100, or the most that the PHY takes.
    #[must_use]
    pub fn length(self, length: usize) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Sets the seed of payloads and channel.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets burst power over the noise in the PHY's nominal bandwidth.
    #[must_use]
    pub fn snr_db(self, snr_db: f64) -> Self {
        Self { snr_db: Some(snr_db), ..self }
    }

    /// Sets the noise by Eb/N0, at the PHY's nominal bit rate.
    pub fn ebn0_db(self, ebn0_db: f64) -> Result<Self, Error> {
        let snr_db = ebn0_db + 10.0 * (self.phy.bit_rate()? / self.phy.noise_bandwidth()?).log10();
        Ok(self.snr_db(snr_db))
    }

    /// Makes the transmitter's oscillator run fast, for carrier and sample clock alike. The carrier
    /// is the PHY's `frequency`.
    #[must_use]
    pub fn ppm(self, ppm: f64) -> Self {
        Self { channel: self.channel.set("ppm", ppm), ..self }
    }

    fn channel(&self) -> Result<Graph, Error> {
        let settings = (self.channel.clone())
            .set("sample_rate", self.phy.sample_rate())
            .set("bandwidth", self.phy.noise_bandwidth()?)
            .set("frequency", self.phy.value("frequency", 0.0)?)
            .set("gap", self.phy.value("gap", 1000)?)
            .set("synchronous", self.phy.value("receiver", String::new())? == "ideal")
            .set("seed", self.seed);
        let settings = self
            .snr_db
            .into_iter()
            .fold(settings, |settings, snr_db| settings.set("snr_db", snr_db));
        Definition::load(self.phy.definition().registry(), "channel", &settings)?.graph(None)
    }

    /// Sends the frames and counts what arrives.
    pub fn run(&self) -> Result<LinkResult, Error> {
        self.run_with(Stopper::default())
    }

    /// The same, but `stopper` can end it early, with the result so far.
    pub fn run_with(&self, stopper: Stopper) -> Result<LinkResult, Error> {
        let length =
            self.length.map_or_else(|| Ok::<_, Error>(self.phy.max_length()?.min(100)), Ok)?;
        let (octets, seed) = (self.phy.payload_length(length)?, self.seed);
        let payloads =
            (0..self.frames).map(move |id| (Frame::new(id), random_payload(seed, id, octets)));
        let shared: usize = self.phy.value("shared_octets", 0)?;
        let (scores, results) = mpsc::channel();
        let graph = Graph::from_frames::<Octets>(payloads);
        let graph = graph
            .then(self.phy.transmitter()?)?
            .then(self.channel()?)?
            .then(self.phy.receiver()?)?;
        let mut tally = Tally { scores, best: None, total: Score::default() };
        let graph = graph.for_each::<Octets>(move |frame, psdu| {
            let frame =
                frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
            let burst = frame.get("burst").unwrap_or(frame.id());
            let id = burst + frame.get("subframe").unwrap_or(0);
            let mut payload = random_payload(seed, id, octets);
            if let Some(own) = payload.get_mut(..shared) {
                own.copy_from_slice(&random_payload(seed, burst, octets)[..shared]);
            }
            tally.add(id, Score::of(frame, psdu, &payload, length));
            Ok(())
        })?;
        let report = graph
            .with_frame_limit(self.phy.definition().settings().frame_limit())
            .start_with(stopper)?
            .wait()?;
        if let Some((block, reason, _)) =
            report.rejections().find(|(block, ..)| !block.starts_with("rx."))
        {
            let error = Error::new(format!("block `{block}` cannot send these frames: {reason}"));
            return Err(if reason == "over_frame_limit" {
                error.help("raise --frame-limit")
            } else {
                error
            });
        }
        let total: Score = results.try_iter().last().unwrap_or_default();
        let sent = report.block("source").map_or(0, |source| source.frames_out);
        let share = |part: f64, whole: u64| if whole == 0 { 0.0 } else { part / whole as f64 };
        let bits = sent * 8 * octets as u64;
        Ok(LinkResult {
            sent,
            received: total.received,
            per: share((sent - total.received) as f64, sent),
            ber: share(total.wrong_bits as f64 + (bits - total.compared_bits) as f64 / 2.0, bits),
            funnel: Funnel::from(&report),
            report,
        })
    }
}

#[derive(Clone, Copy, Default)]
struct Score {
    received: u64,
    compared_bits: u64,
    wrong_bits: u64,
}

impl Score {
    fn of(frame: &Frame, psdu: &[u8], payload: &[u8], length: usize) -> Self {
        let wrong_bits =
            psdu.iter().zip(payload).map(|(got, sent)| u64::from((got ^ sent).count_ones())).sum();
        let whole = wrong_bits == 0 && psdu.len() == length && frame.get("fcs_ok") != Some(false);
        Self {
            received: whole.into(),
            compared_bits: 8 * psdu.len().min(payload.len()) as u64,
            wrong_bits,
        }
    }

    fn rank(&self) -> (u64, i64) {
        (self.received, self.compared_bits as i64 - 2 * self.wrong_bits as i64)
    }
}

/// Adds up the best that the receiver made of each burst, and sends the sum when it is dropped.
struct Tally {
    scores: mpsc::Sender<Score>,
    best: Option<(u64, Score)>,
    total: Score,
}

impl Tally {
    fn add(&mut self, burst: u64, score: Score) {
        match &mut self.best {
            Some((same, best)) if *same == burst => {
                *best = std::cmp::max_by_key(*best, score, Score::rank)
            }
            _ => {
                self.settle();
                self.best = Some((burst, score));
            }
        }
    }

    fn settle(&mut self) {
        if let Some((_, best)) = self.best.take() {
            self.total.received += best.received;
            self.total.compared_bits += best.compared_bits;
            self.total.wrong_bits += best.wrong_bits;
        }
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        self.settle();
        self.scores.send(self.total).ok();
    }
}
