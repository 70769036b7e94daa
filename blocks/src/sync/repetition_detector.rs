//! Finds preambles that repeat, by the stream's correlation with its own past. It needs no knowledge
//! of the channel, the carrier offset or the level.

use std::f64::consts::TAU;

use crate::dsp::vector::{Vector, on_vectors};
use crate::dsp::{self, vectorised};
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
struct Sums {
    correlation: Complex32,
    energy: f32,
}

impl Sums {
    fn plus(self, more: &Self) -> Self {
        Self { correlation: self.correlation + more.correlation, energy: self.energy + more.energy }
    }
}

/// The sums of each hop: the real and the imaginary part of the correlation, and the energy.
type Hops = [Vec<f32>; 3];

/// Windows that are judged at a time.
const RUN: usize = 32;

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
    recent: Hops,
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

/// The sums of one hop before their lanes are added: straight, crossed, and the energy of both.
#[inline(always)]
fn products<V: Vector>(now: &[Complex32], then: &[Complex32]) -> [V; 3] {
    let [mut straight, mut crossed, mut energy] = [V::all(0.0); 3];
    for (now, then) in now.as_chunks().0.iter().zip(then.as_chunks().0) {
        let (now, then) = (V::of(*now), V::of(*then));
        (straight, crossed) = (straight + now * then, crossed + now * then.swapped());
        energy = energy + (now * now + then * then);
    }
    [straight, crossed, energy]
}

/// Inlined, so that the usual lengths of a hop have loops of their own.
#[inline(always)]
fn add_hops_of<V: Vector>(
    earlier: &[Complex32],
    later: &[Complex32],
    hop: usize,
    mut sums: [&mut [f32]; 3],
) {
    // Four hops share the work of adding up lanes.
    for (first, (now, then)) in (0..)
        .step_by(4)
        .zip(later[..later.len() / hop * hop].chunks(4 * hop).zip(earlier.chunks(4 * hop)))
    {
        let mut each = [[V::all(0.0); 4]; 3];
        for (place, (now, then)) in
            now.chunks_exact(hop).zip(then.chunks_exact(hop)).take(4).enumerate()
        {
            [each[0][place], each[1][place], each[2][place]] = products::<V>(now, then);
        }
        let [straight, crossed, both] =
            [V::totals(each[0]), V::totals(each[1]), V::totals(each[2])];
        let signed = [straight, crossed.swapped().conj(), both * V::all(0.5)];
        for (sums, pairs) in sums.iter_mut().zip(signed) {
            for (sum, pair) in sums[first..first + 4].iter_mut().zip(pairs.samples()) {
                *sum += pair.re + pair.im;
            }
        }
    }
    let hops = later.chunks_exact(hop).zip(earlier.chunks_exact(hop)).enumerate();
    for (place, (now, then)) in hops.take(if hop.is_multiple_of(4) { 0 } else { usize::MAX }) {
        for (now, then) in now.iter().zip(then).skip(hop / 4 * 4) {
            sums[0][place] += (now * then.conj()).re;
            sums[1][place] += (now * then.conj()).im;
            sums[2][place] += (now.norm_sqr() + then.norm_sqr()) / 2.0;
        }
    }
}

on_vectors! {
    fn add_hops(samples: &[Complex32], period: usize, hop: usize, sums: [&mut [f32]; 3]) {
        let later = samples.get(period..).unwrap_or_default();
        match hop {
            16 => add_hops_of::<V>(samples, later, 16, sums),
            32 => add_hops_of::<V>(samples, later, 32, sums),
            _ => add_hops_of::<V>(samples, later, hop, sums),
        }
    }
}

/// What each window of a run shows.
struct Windows {
    sums: [[f32; RUN]; 3],
    likeness: [f32; RUN],
    scores: [f32; RUN],
}

vectorised! {
    fn windows_from(recent: &Hops, first: usize, hops: usize) -> Windows {
        let mut sums = [[0.0; RUN]; 3];
        for (sums, all) in sums.iter_mut().zip(recent) {
            let mut own = [0.0; RUN];
            for hop in all[first..].windows(RUN).take(hops) {
                for lane in 0..RUN {
                    own[lane] += hop[lane];
                }
            }
            *sums = own;
        }
        let (mut likeness, mut scores, [re, im, energy]) = ([0.0; RUN], [0.0; RUN], &sums);
        for lane in 0..RUN {
            likeness[lane] = (Complex32::new(re[lane], im[lane]) * energy[lane].recip()).norm_sqr();
            // Among windows that match, a loud one is preferred to the faint tone before it.
            scores[lane] = if likeness[lane].is_finite() { likeness[lane] * energy[lane] } else { 0.0 };
        }
        Windows { sums, likeness, scores }
    }

    /// The lowest score of a run in which no window is more alike than `least`, as in most.
    fn lowest_if_unlike(windows: &Windows, least: f32) -> Option<f32> {
        let (mut is_unlike, mut lowest) = (true, u32::MAX);
        for lane in 0..RUN {
            is_unlike &= windows.likeness[lane] <= least;
            // No score is negative, so they are in the order of their bits.
            lowest = lowest.min(windows.scores[lane].to_bits());
        }
        is_unlike.then(|| f32::from_bits(lowest))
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
                recent: Hops::default(),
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
        for sums in &mut self.recent {
            sums.clear();
            sums.resize(self.hops - 1, 0.0);
        }
        (self.position, self.peak, self.trough) = (0, None, 0.0);
    }

    fn scan(&mut self, input: &Input<Complex32>, found: &mut Vec<(u64, bool, i64, f64)>) {
        let known = self.hops - 1;
        let fresh = input.since(self.position).len().saturating_sub(self.period) / self.hop;
        self.recent
            .iter_mut()
            .for_each(|sums| sums.resize(known + fresh.next_multiple_of(RUN), 0.0));
        for lane in 0..input.lanes() {
            let sums = self.recent.each_mut().map(|sums| &mut sums[known..]);
            add_hops(input.lane_since(lane, self.position), self.period, self.hop, sums);
        }
        // The correlation of noise averages out over the lanes, but that of a cyclic prefix does not.
        let least =
            self.threshold.powi(2) / if self.lead == 0 { input.lanes() as f32 } else { 1.0 };
        for first in (0..fresh).step_by(RUN) {
            let windows = windows_from(&self.recent, first, self.hops);
            if self.peak.is_none()
                && fresh - first >= RUN
                && let Some(lowest) = lowest_if_unlike(&windows, least)
            {
                self.trough = self.trough.min(lowest);
                self.position += (RUN * self.hop) as u64;
                continue;
            }
            for lane in 0..RUN.min(fresh - first) {
                self.position += self.hop as u64;
                let end = self.position + self.period as u64;
                let Some(peak) = self.follow(&windows, lane, end, least) else { continue };
                let start =
                    peak.end as i64 - (self.hops * self.hop + self.period + self.lead) as i64;
                let offset = f64::from(peak.correlation.arg()) / TAU / self.period as f64;
                found.push((end - 1, self.lead > 0, start, offset));
            }
        }
        for sums in &mut self.recent {
            sums.copy_within(fresh..fresh + known, 0);
            sums.truncate(known);
        }
    }

    /// Takes the window that ends at `end`, and returns a peak once the score has fallen from it.
    /// A steady tone never falls, so it leaves no marks.
    fn follow(
        &mut self,
        windows: &Windows,
        lane: usize,
        end: u64,
        least_likeness: f32,
    ) -> Option<Peak> {
        let (likeness, score) = (windows.likeness[lane], windows.scores[lane]);
        if self.peak.is_none() && likeness <= least_likeness {
            self.trough = if score < self.trough { score } else { self.trough };
            return None;
        }
        let bar = self.peak.map_or(1.5 * self.trough, |peak| peak.score);
        // At a stream's start, a few samples of noise would match by chance.
        let filled = 4 * self.position >= (3 * self.hops * self.hop) as u64;
        if filled && likeness > least_likeness && score > bar {
            let correlation = Complex32::new(windows.sums[0][lane], windows.sums[1][lane]);
            self.peak = Some(Peak { score, correlation, end });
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
        self.found.sort_unstable_by_key(|&(position, is_next, ..)| (position, is_next));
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
