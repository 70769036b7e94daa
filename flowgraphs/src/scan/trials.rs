//! Tries the PHYs and settings that fit some bursts, on those bursts alone.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::mpsc;

use phyflow_blocks::Recording;
use phyflow_runtime::{
    Complex32, Definition, Error, Frame, Graph, Input, Octets, Output, Registry, Reject, Samples,
    Settings, Stopper, StreamStage,
};

use super::bursts::{Burst, Survey};
use crate::wideband::Heard;
use crate::{Phy, Wideband};

/// A PHY under one of its usual settings.
#[derive(Clone)]
pub(super) struct Candidate {
    pub phy: Phy,
    /// Each as `KEY=VALUE`.
    pub settings: Vec<String>,
    pub width: f64,
    /// The place of its PHY among those named.
    rank: usize,
    /// It is tried only if the others find nothing.
    is_rare: bool,
}

impl Candidate {
    /// Every mix of one entry from each list in the definitions' `scan`, as far as it fits the rate.
    pub fn all(
        registry: &Registry,
        names: &[String],
        settings: &Settings,
        sample_rate: f64,
    ) -> Result<Vec<Self>, Error> {
        let mut candidates = Vec::new();
        for (rank, name) in names.iter().enumerate() {
            let plain = Phy::new(Definition::load(registry, name, settings)?)?;
            let mut mixes = vec![(Vec::new(), false)];
            for (list, entries) in
                plain.value::<Vec<Vec<String>>>("scan", Vec::new())?.iter().enumerate()
            {
                let with = |(earlier, is_rare): &(Vec<String>, bool), entry: &String| {
                    let more = entry.split_whitespace().map(String::from);
                    (
                        earlier.iter().cloned().chain(more).collect(),
                        *is_rare || list > 0 && !entry.is_empty(),
                    )
                };
                mixes = mixes
                    .iter()
                    .flat_map(|mix| entries.iter().map(move |entry| with(mix, entry)))
                    .take(1024)
                    .collect();
            }
            let is_given =
                |setting: &String| settings.sets(setting.split('=').next().unwrap_or(""));
            for (mix, is_rare) in mixes.into_iter().filter(|(mix, _)| !mix.iter().any(is_given)) {
                let phy = match mix.is_empty() {
                    true => plain.clone(),
                    false => Phy::new(plain.definition().with_settings(
                        &mix.iter().try_fold(settings.clone(), |all, one| all.parse(one))?,
                    )?)?,
                };
                let width = phy.occupied_bandwidth()?;
                candidates.extend((width <= sample_rate).then_some(Self {
                    phy,
                    settings: mix,
                    width,
                    rank,
                    is_rare,
                }));
            }
        }
        Ok(candidates)
    }

    /// A burst looks narrower near the noise, and wider by the spectrogram's resolution.
    pub fn fits(&self, burst: &Burst, bin_hz: f64) -> bool {
        (0.4 * self.width..=1.5 * self.width + 2.0 * bin_hz).contains(&burst.width_hz)
    }
}

/// Passes only these stretches of a stream, and ends after the last.
struct Excerpts(VecDeque<Range<u64>>);

impl StreamStage for Excerpts {
    type In = Samples;
    type Out = Samples;

    fn start(&mut self, _: &mut Frame) -> Result<(), Reject> {
        Ok(())
    }

    fn process(
        &mut self,
        input: &mut Input<Complex32>,
        output: &mut Output<Complex32>,
    ) -> Result<(), Reject> {
        while let Some(wanted) = self.0.front().filter(|wanted| wanted.start < input.end()) {
            let held = input.since(wanted.start);
            output.items().extend_from_slice(&held[..held.len() - input.since(wanted.end).len()]);
            if self.0.pop_front_if(|wanted| wanted.end <= input.end()).is_none() {
                break;
            }
        }
        if self.0.is_empty() {
            output.end();
        }
        input.release_all();
        Ok(())
    }
}

/// The roundest number within a fiftieth of the signal's width, since channels lie on round offsets.
fn rounded(offset: f64, width: f64) -> f64 {
    let near =
        [1e6, 5e5, 1e5, 5e4, 1e4, 5e3, 1e3, 1e2].map(|step| (offset / step).round() * step + 0.0);
    near.into_iter()
        .find(|near| (near - offset).abs() <= (width / 50.0).min(1e5))
        .unwrap_or(offset.round())
}

pub(super) struct Trials<'a> {
    pub recording: &'a Recording,
    pub survey: &'a Survey,
    pub candidates: &'a [Candidate],
    pub stopper: &'a Stopper,
}

/// A candidate by its number, at an offset.
pub(super) type Placed = (usize, f64);

impl Trials<'_> {
    /// The receivers that decode some of these bursts, which are alike.
    pub fn on_bursts(&self, bursts: &[&Burst]) -> Result<Vec<Placed>, Error> {
        let mut centres: Vec<f64> = bursts.iter().map(|burst| burst.offset_hz).collect();
        centres.sort_by(f64::total_cmp);
        let centre = centres[centres.len() / 2];
        let places = |index: usize| {
            let width = self.candidates[index].width;
            // Echoes tilt a wide signal's spectrum, so that its centre is less sure than a receiver needs.
            let step = 10f64.powf((width / 10.0).log10().floor());
            let mut offsets = vec![centre];
            for guess in [(centre / step).round() * step, 0.0]
                .into_iter()
                .filter(|guess| width > 3e6 && (guess - centre).abs() < width / 3.0)
            {
                offsets.extend(
                    offsets.iter().all(|known| (known - guess).abs() > 5e4).then_some(guess),
                );
            }
            offsets.into_iter().map(move |offset| (index, offset))
        };
        let fits = |index: &usize| {
            bursts.iter().any(|burst| self.candidates[*index].fits(burst, self.survey.bin_hz()))
        };
        let stretches: Vec<_> = bursts.iter().map(|burst| burst.sample..burst.end()).collect();
        self.usual_then_rare(
            (0..self.candidates.len()).filter(fits).flat_map(places).collect(),
            &stretches,
        )
    }

    /// Tries wide PHYs at the centre, on the recording's start and on these bursts. A recording that is
    /// cut tightly shows no noise floor, and echoes can break a wide signal into narrow bursts.
    pub fn at_the_centre(&self, bursts: &[&Burst]) -> Result<Vec<Placed>, Error> {
        let is_wide =
            |index: &usize| self.candidates[*index].width >= self.survey.sample_rate / 6.0;
        let stretches =
            bursts.iter().map(|burst| (burst.sample, burst.span)).chain([(0, u64::MAX)]);
        let stretches: Vec<_> =
            stretches.map(|(start, span)| start..start + span.min(1 << 19)).collect();
        self.usual_then_rare(
            (0..self.candidates.len()).filter(is_wide).map(|index| (index, 0.0)).collect(),
            &stretches,
        )
    }

    fn usual_then_rare(
        &self,
        places: Vec<Placed>,
        stretches: &[Range<u64>],
    ) -> Result<Vec<Placed>, Error> {
        let (rare, usual): (Vec<_>, Vec<_>) =
            places.into_iter().partition(|(index, _)| self.candidates[*index].is_rare);
        let found = self.run(usual, stretches)?;
        if found.is_empty() { self.run(rare, stretches) } else { Ok(found) }
    }

    /// With room for a receiver to learn the noise, and for the part of a frame that was not seen.
    fn excerpts(&self, stretches: &[Range<u64>], gap_seconds: f64) -> Excerpts {
        let (mut stretches, mut wanted) = (stretches.to_vec(), VecDeque::<Range<u64>>::new());
        for stretch in &mut stretches {
            let margin = 3 * self.survey.row
                + (gap_seconds * self.survey.sample_rate) as u64
                + (stretch.end - stretch.start) / 4;
            *stretch = stretch.start.saturating_sub(margin)
                ..stretch.end.min(stretch.start + (1 << 25)) + margin;
        }
        stretches.sort_by_key(|stretch| stretch.start);
        for stretch in stretches {
            match wanted.back_mut().filter(|last| last.end >= stretch.start) {
                Some(last) => last.end = last.end.max(stretch.end),
                None => wanted.push_back(stretch),
            }
        }
        Excerpts(wanted)
    }

    fn run(&self, mut places: Vec<Placed>, stretches: &[Range<u64>]) -> Result<Vec<Placed>, Error> {
        let (rate, mut gap) = (self.survey.sample_rate, 0.0f64);
        let mut receivers = Wideband::new(rate).without_lookouts();
        places.retain_mut(|(index, offset)| {
            let Candidate { phy, width, .. } = &self.candidates[*index];
            let inside = offset.clamp((width - rate) / 2.0, (rate - width) / 2.0);
            gap = gap.max(phy.gap_seconds().unwrap_or(0.0));
            (std::mem::replace(offset, inside) - inside).abs() < width / 4.0
                && receivers.add(phy, inside).is_ok()
        });
        if places.is_empty() || self.stopper.is_stopped() {
            return Ok(Vec::new());
        }
        let source = self
            .recording
            .source()
            .then(Graph::stream_stage("excerpts", self.excerpts(stretches, gap)))?;
        let (sender, heard) = mpsc::channel();
        let graph = receivers.graph(source, |index| {
            let (sender, (phy, offset)) = (sender.clone(), receivers.receivers()[index].clone());
            Graph::each::<Octets>(move |frame, psdu| {
                let heard =
                    frame.map(|frame| Heard::new(frame, psdu, index, &phy, offset)).transpose()?;
                heard.into_iter().for_each(|heard| _ = sender.send(heard));
                Ok(())
            })
        })?;
        graph.start_with(self.stopper.clone())?.wait_for_batch()?;
        Ok(self.fewest(&places, heard.try_iter().collect()))
    }

    /// The fewest receivers that give all these frames, each tuned to where its frames were.
    fn fewest(&self, places: &[Placed], mut heard: Vec<Heard>) -> Vec<Placed> {
        let mean = |frames: &[&Heard], of: fn(&Heard) -> f64| {
            frames.iter().map(|heard| of(heard)).sum::<f64>() / frames.len() as f64
        };
        let mut chosen = Vec::new();
        loop {
            let frames_of = |receiver: usize| {
                heard.iter().filter(|heard| heard.receiver == receiver).collect::<Vec<_>>()
            };
            // Some PHYs decode each other's frames. Then the one that is meant for this band wins.
            let cost = |receiver: &usize| {
                let (frames, Candidate { phy, rank, .. }) =
                    (frames_of(*receiver), &self.candidates[places[*receiver].0]);
                let own_band = phy.value("frequency", 0.0).ok().zip(self.recording.frequency());
                let distance = own_band.map_or(0.0, |(own, actual)| (own / actual).ln().abs());
                let evm_db = mean(&frames, |heard| heard.frame.get("evm_db").unwrap_or(0.0));
                (usize::MAX - frames.len(), (1e3 * distance) as u64, *rank, (10.0 * evm_db) as i64)
            };
            let best =
                (0..places.len()).min_by_key(cost).map(|best| (places[best].0, frames_of(best)));
            let Some((index, frames)) = best.filter(|(_, frames)| !frames.is_empty()) else {
                return chosen;
            };
            let (width, centre) =
                (self.candidates[index].width, mean(&frames, |heard| heard.centre));
            let most = ((self.survey.sample_rate - width) / 2.0).floor();
            chosen.push((index, rounded(centre, width).clamp(-most, most)));
            let taken: Vec<_> = frames.into_iter().map(|heard| heard.psdu.clone()).collect();
            heard.retain(|heard| !taken.contains(&heard.psdu));
        }
    }
}
