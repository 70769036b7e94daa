//! Finds preambles that repeat, by the stream's correlation with its own past. It needs no knowledge
//! of the channel, the carrier offset or the level.

use std::f64::consts::TAU;

use crate::dsp;
use crate::dsp::vector::on_vectors;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "repetition_detector",
        "Marks where a periodic preamble ends; sets a rough `sample` and `cfo_hz`",
    )
    .sets([field::SAMPLE, field::CFO_HZ])
    .starts_afresh()
    .takes_all_lanes()
    .param(Param::integer("period", "Of the repetition").range(2, 1 << 16).unit("samples"))
    .param(Param::integer("length", "Of the periodic field").range(4, 1 << 18).unit("samples"))
    .param(
        Param::number("threshold", "The least correlation; a clean preamble has 1")
            .range(0, 1)
            .default(0.3),
    )
    .param(
        Param::integer(
            "next_period",
            "Of a second periodic field that follows, by which frames without the first are found",
        )
        .range(2, 1 << 16)
        .unit("samples")
        .optional(),
    )
    .param(
        Param::integer("next_length", "Of that field").range(4, 1 << 18).unit("samples").optional(),
    )
    .param(sample_rate())
    .stream(Detector::new);
    vec![detector]
}

/// Over some samples: their correlation with those a period earlier, and the energy of both.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Sums {
    correlation: Complex32,
    energy: f32,
}

impl Sums {
    fn plus(self, more: &Self) -> Self {
        Self { correlation: self.correlation + more.correlation, energy: self.energy + more.energy }
    }
}

#[derive(Clone, Copy)]
struct Peak {
    score: f32,
    correlation: Complex32,
    end: u64,
}

/// The least correlation of the second field, which is above that of a cyclic prefix.
const NEXT_THRESHOLD: f32 = 0.62;

/// Follows the correlation over one periodic field.
struct Watch {
    period: usize,
    hop: usize,
    /// Hops in the window.
    hops: usize,
    threshold: f32,
    /// From the frame's start to the field's.
    lead: usize,
    /// The latest hops, oldest first.
    recent: Vec<Sums>,
    /// Where the next hop's earlier samples begin.
    position: u64,
    peak: Option<Peak>,
    /// The lowest score since the last mark.
    trough: f32,
}

struct Detector {
    first: Watch,
    next: Option<Watch>,
    sample_rate: f64,
    /// Each mark's position, whether the second field gave it, its frame's start and its offset in turns a sample.
    found: Vec<(u64, bool, i64, f64)>,
    /// The start that the first field gave last.
    latest: Option<i64>,
}

on_vectors! {
    fn sum_hops(samples: &[Complex32], period: usize, hop: usize, sums: &mut Vec<Sums>) {
        let (later, done) = (samples.get(period..).unwrap_or_default(), sums.len());
        sums.resize(done + later.len() / hop, Sums::default());
        for (sums, (now, then)) in sums[done..].iter_mut().zip(later.chunks_exact(hop).zip(samples.chunks_exact(hop))) {
            let ((now, last_now), (then, last_then)) = (now.as_chunks(), then.as_chunks());
            let [mut straight, mut crossed, mut own, mut earlier] = [V::all(0.0); 4];
            for (now, then) in now.iter().zip(then) {
                let (now, then) = (V::of(*now), V::of(*then));
                (straight, crossed) = (straight + now * then, crossed + now * then.swapped());
                (own, earlier) = (own + now * now, earlier + then * then);
            }
            let totals = V::totals([straight, crossed.conj(), own, earlier]);
            let [straight, crossed, own, earlier] = (totals + totals.swapped()).samples();
            *sums = Sums { correlation: Complex32::new(straight.re, -crossed.re), energy: (own.re + earlier.re) / 2.0 };
            for (now, then) in last_now.iter().zip(last_then) {
                *sums = sums.plus(&Sums { correlation: now * then.conj(), energy: (now.norm_sqr() + then.norm_sqr()) / 2.0 });
            }
        }
    }
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let watch = |[period_name, name]: [&str; 2], threshold: f32, hops: usize, lead: usize| {
            let (period, length): (usize, usize) = (config.get(period_name)?, config.get(name)?);
            if length < 2 * period {
                return Err(config.invalid(name, "it must be two periods or more"));
            }
            let hop = ((length - period) / hops).max(1);
            let hops = (length - period) / hop;
            Ok(Watch {
                period,
                hop,
                hops,
                threshold,
                lead,
                recent: Vec::new(),
                position: 0,
                peak: None,
                trough: 0.0,
            })
        };
        let next = config.optional::<usize>("next_length")?.map(|_| {
            watch(["next_period", "next_length"], NEXT_THRESHOLD, 3, config.get("length")?)
        });
        Ok(Self {
            first: watch(["period", "length"], config.get("threshold")?, 9, 0)?,
            next: next.transpose()?,
            sample_rate: config.get("sample_rate")?,
            found: Vec::new(),
            latest: None,
        })
    }
}

impl Watch {
    fn restart(&mut self) {
        self.recent.clear();
        self.recent.resize(self.hops - 1, Sums::default());
        (self.position, self.peak, self.trough) = (0, None, 0.0);
    }

    fn scan(&mut self, input: &Input<Complex32>, found: &mut Vec<(u64, bool, i64, f64)>) {
        let known = self.recent.len();
        sum_hops(input.since(self.position), self.period, self.hop, &mut self.recent);
        let fresh = self.recent.len();
        for lane in 1..input.lanes() {
            sum_hops(
                input.lane_since(lane, self.position),
                self.period,
                self.hop,
                &mut self.recent,
            );
            let (all, own) = self.recent.split_at_mut(fresh);
            all[known..].iter_mut().zip(&*own).for_each(|(all, own)| *all = all.plus(own));
            self.recent.truncate(fresh);
        }
        // The correlation of noise averages out over the lanes, but that of a cyclic prefix does not.
        let least =
            self.threshold.powi(2) / if self.lead == 0 { input.lanes() as f32 } else { 1.0 };
        let windows = self.recent.len() + 1 - self.hops;
        for first in 0..windows {
            let window =
                self.recent[first..first + self.hops].iter().fold(Sums::default(), Sums::plus);
            self.position += self.hop as u64;
            let end = self.position + self.period as u64;
            if let Some(peak) = self.follow(window, end, least) {
                let start =
                    peak.end as i64 - (self.hops * self.hop + self.period + self.lead) as i64;
                let offset = f64::from(peak.correlation.arg()) / TAU / self.period as f64;
                found.push((end - 1, self.lead > 0, start, offset));
            }
        }
        self.recent.drain(..windows);
    }

    /// Takes the window that ends at `end`, and returns a peak once the score has fallen from it.
    /// A steady tone never falls, so it leaves no marks.
    fn follow(&mut self, window: Sums, end: u64, least_likeness: f32) -> Option<Peak> {
        let likeness = (window.correlation * window.energy.recip()).norm_sqr();
        // Among windows that match, a loud one is preferred to the faint tone before it.
        let score = if likeness.is_finite() { likeness * window.energy } else { 0.0 };
        let bar = self.peak.map_or(1.5 * self.trough, |peak| peak.score);
        // At a stream's start, a few samples of noise would match by chance.
        let filled = 4 * self.position >= (3 * self.hops * self.hop) as u64;
        if filled && likeness > least_likeness && score > bar {
            self.peak = Some(Peak { score, correlation: window.correlation, end });
        }
        let fallen = self.peak.take_if(|peak| score < 0.5 * peak.score);
        self.trough = if fallen.is_some() { score } else { self.trough.min(score) };
        // An older peak was a tone that has now stopped.
        fallen.filter(|peak| end - peak.end <= (2 * self.hops * self.hop) as u64)
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.first.restart();
        self.next.iter_mut().for_each(Watch::restart);
        self.latest = None;
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let mut needed_from = u64::MAX;
        for watch in [&mut self.first].into_iter().chain(&mut self.next) {
            watch.scan(input, &mut self.found);
            needed_from = needed_from.min(watch.position);
        }
        // The first field has the second one's period too, and so has a tone.
        let (first, next) = (&self.first, &self.next);
        let repeats_sooner = |start: i64, next: &Watch| {
            let of_lane = |lane| {
                let field = input.lane_since(lane, (start + next.lead as i64).max(0) as u64);
                let field = &field[..field.len().min(next.hops * next.hop + next.period)];
                let correlation =
                    dsp::correlate(field.get(first.period..).unwrap_or_default(), field);
                Sums { correlation, energy: dsp::energy(field) }
            };
            let sums =
                (0..input.lanes()).fold(Sums::default(), |all, lane| all.plus(&of_lane(lane)));
            sums.correlation.norm() > 0.3 * sums.energy
        };
        self.found.retain(|&(_, is_next, start, _)| {
            !is_next || next.as_ref().is_some_and(|next| !repeats_sooner(start, next))
        });
        self.found.sort_by_key(|&(position, is_next, ..)| (position, is_next));
        let lead = self.next.as_ref().map_or(0, |next| next.lead as i64);
        for (position, is_next, start, offset) in self.found.drain(..) {
            let is_known = |latest: i64| (start - latest).abs() <= lead / 3;
            if is_next && self.latest.is_some_and(is_known) {
                continue;
            }
            self.latest = if is_next { self.latest } else { Some(start) };
            output.count("triggers", 1);
            output.mark(
                position,
                Frame::default().with("sample", start).with("cfo_hz", offset * self.sample_rate),
            );
        }
        let kept = self.next.as_ref().map_or(0, |next| 4 * next.hops * next.hop + next.period);
        input.release_before(needed_from.saturating_sub(kept as u64));
        Ok(())
    }
}
