//! Receive diversity: one point from the equalised points of several antennas.

use smallvec::SmallVec;

use super::aligner::{Aligner, Verdict};
use crate::dsp::{self, Recycler, vectorised};
use crate::ofdm::tones::{Tones, tone_list};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let combiner = BlockType::new(
        "diversity_combiner",
        "Makes one lane of the equalised points of all, by each lane's `weights`; `snr_db` becomes their mean",
    )
    .also_called(&["mrc", "maximal_ratio_combiner", "selection_combiner"])
    .takes_all_lanes()
    .needs([field::WEIGHTS])
    .sets([field::WEIGHTS])
    .param(
        Param::text(
            "method",
            "Maximal ratio adds the lanes' SNRs; selection takes the best lane for each point",
        )
        .choices(["maximal_ratio", "selection"])
        .default("maximal_ratio"),
    )
    .param(tone_list("tones", "Of each OFDM symbol. If given, a lane that drifts from the best one is turned back, and one that is unrelated to it is left out").optional())
    .stage(|config: &Config| {
        let aligner = config.optional::<Value>("tones")?.map(|_| Tones::list(config)).transpose()?.map(|tones| Aligner::new(&tones));
        Ok(Combiner { selects: config.get::<String>("method")? == "selection", aligner, ..Combiner::default() })
    });
    vec![combiner]
}

type OfLanes<T> = SmallVec<[T; 8]>;

#[derive(Default)]
struct Combiner {
    selects: bool,
    aligner: Option<Aligner>,
    /// All lanes, where one had to be turned.
    aligned: Vec<Complex32>,
    combined: Vec<f32>,
    /// Each lane's weights, repeated to one length; then its shares.
    shares: Vec<f32>,
    weights: Recycler<f32>,
    of_antennas: Recycler<Value>,
    channels: Recycler<Value>,
}

vectorised! {
    fn add_shares(points: &[Complex32], shares: &[f32], sums: &mut [Complex32]) {
        for (points, sums) in points.chunks(shares.len()).zip(sums.chunks_mut(shares.len())) {
            for ((sum, point), share) in sums.iter_mut().zip(points).zip(shares) {
                *sum += point * share;
            }
        }
    }
}

impl Combiner {
    /// Fills `aligned` if a lane has to be turned, and takes the weights of an unrelated one away.
    fn align(&mut self, frame: &mut Frame, input: &[Complex32], period: usize) {
        let length = input.len() / frame.lanes();
        self.aligned.clear();
        let fits =
            |aligner: &&mut Aligner| aligner.width() == period && length.is_multiple_of(period);
        let Some(aligner) = self.aligner.as_mut().filter(fits) else { return };
        let totals: OfLanes<_> = self.shares.chunks_exact(period).map(dsp::total).collect();
        let best = dsp::peak(&totals).0;
        for lane in (0..totals.len()).filter(|lane| *lane != best) {
            let of = |lane: usize| {
                (&input[lane * length..][..length], &self.shares[lane * period..][..period])
            };
            match aligner.align(of(lane), of(best)) {
                Verdict::InStep => {}
                Verdict::Unrelated => {
                    self.shares[lane * period..][..period].fill(0.0);
                    frame.count("lanes_left_out", 1);
                }
                Verdict::Turned(points) => {
                    self.aligned.extend_from_slice(&input[self.aligned.len()..]);
                    self.aligned[lane * length..][..length].copy_from_slice(points);
                    frame.count("lanes_turned", 1);
                }
            }
        }
    }

    /// Fills `combined`, and turns the weights in `shares` into shares.
    fn weigh(&mut self, period: usize) {
        self.combined.clear();
        self.combined.resize(period, 0.0);
        for weights in self.shares.chunks_exact(period) {
            let pairs = self.combined.iter_mut().zip(weights);
            match self.selects {
                true => pairs.for_each(|(best, own)| *best = best.max(*own)),
                false => pairs.for_each(|(sum, own)| *sum += own),
            }
        }
        if self.selects {
            for (place, best) in self.combined.iter().enumerate() {
                let mut is_open = true;
                for share in self.shares[place..].iter_mut().step_by(period) {
                    *share = f32::from(share == best && std::mem::take(&mut is_open));
                }
            }
            return;
        }
        for shares in self.shares.chunks_exact_mut(period) {
            let pairs = shares.iter_mut().zip(&self.combined);
            pairs.for_each(|(share, all)| *share /= all.max(f32::MIN_POSITIVE));
        }
    }

    /// Makes one lane's fields of those that the estimators have set on each.
    fn fold_fields(&mut self, frame: &mut Frame) {
        let lanes = &*frame;
        let of_each = |name: &'static str| {
            (0..lanes.lanes()).map(move |lane| lanes.field_of_lane(name, lane))
        };
        let numbers =
            |name| of_each(name).map(|value| value?.to().ok()).collect::<Option<OfLanes<f64>>>();
        let snrs = numbers("snr_db")
            .map(|levels| levels.into_iter().map(dsp::from_decibels).collect::<OfLanes<_>>());
        let of_antenna = |channel: Option<&Value>| {
            let channel = channel.filter(|_| frame.lanes() > 1)?;
            Some(Value::List(self.of_antennas.share(std::slice::from_ref(channel))))
        };
        let channels: Option<OfLanes<_>> = of_each("channel").map(of_antenna).collect();
        let advances = numbers("advance");
        frame.set_lanes(1);
        if let Some(channels) = channels {
            frame.set("channel", Value::List(self.channels.share(&channels)));
        }
        let Some(snrs) = snrs else { return };
        let total: f64 = snrs.iter().sum();
        frame.set("snr_db", dsp::decibels(total / snrs.len() as f64));
        if let Some(advances) = advances {
            let weighted: f64 =
                advances.iter().zip(&snrs).map(|(advance, snr)| advance * snr).sum();
            frame.set("advance", (weighted / total).round() as i64);
        }
    }
}

impl Stage for Combiner {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        whole_blocks(input.len(), frame.lanes())?;
        let length = (input.len() / frame.lanes()).max(1);
        let of_lane = |lane| match frame.field_of_lane("weights", lane) {
            Some(Value::Reals(weights)) if !weights.is_empty() => Ok(&weights[..]),
            _ => Err(Error::new("the frame's `weights` must be a real vector on every lane")),
        };
        let weights = (0..frame.lanes()).map(of_lane).collect::<Result<OfLanes<_>, _>>()?;
        let is_alike = weights.iter().all(|own| own.len() == weights[0].len());
        let period = if is_alike { weights[0].len() } else { length };
        self.shares.clear();
        for own in weights {
            let runs =
                (0..period).step_by(own.len()).map(|done| &own[..own.len().min(period - done)]);
            runs.for_each(|run| self.shares.extend_from_slice(run));
        }
        self.align(frame, input, period);
        self.weigh(period);
        let input = if self.aligned.is_empty() { input } else { &self.aligned };
        output.resize(input.len() / frame.lanes(), Complex32::ZERO);
        for (points, shares) in input.chunks(length).zip(self.shares.chunks_exact(period)) {
            add_shares(points, shares, output);
        }
        self.fold_fields(frame);
        frame.set("weights", Value::Reals(self.weights.share(&self.combined)));
        Ok(())
    }
}
