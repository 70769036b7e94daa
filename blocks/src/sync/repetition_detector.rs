//! Finds preambles that repeat, by the stream's correlation with its own past. It needs no knowledge
//! of the channel, the carrier offset or the level.

use super::falls::Falls;
use super::repetition_watch::{Find, Watch};
use crate::dsp;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "repetition_detector",
        "Marks where a periodic preamble ends; sets a rough `sample` and `cfo_hz`",
    )
    .also_called(&["schmidl_cox"])
    .keeps_sample_rate()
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
            "Of a second periodic field that follows, by which frames are found whose start is lost or covered",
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

/// The least correlation of the second field, which is above that of a cyclic prefix.
const NEXT_THRESHOLD: f32 = 0.62;

struct Detector {
    first: Watch,
    next: Option<Watch>,
    falls: Falls,
    sample_rate: f64,
    fresh: Vec<Find>,
    /// Those that have not been marked yet.
    waiting: Vec<Find>,
    /// What was marked last, by the first field and by the second.
    latest: [Option<Find>; 2],
}

impl Detector {
    fn new(config: &Config) -> Result<Self, Error> {
        let watch = |[period_name, name]: [&str; 2], threshold: f32, hops: usize, lead: usize| {
            let (period, length): (usize, usize) = (config.get(period_name)?, config.get(name)?);
            if length < 2 * period {
                return Err(config.invalid(name, "it must be two periods or more"));
            }
            Ok(Watch::new(period, length, hops, threshold, lead))
        };
        let next = config.optional::<usize>("next_length")?.map(|_| {
            watch(["next_period", "next_length"], NEXT_THRESHOLD, 3, config.get("length")?)
        });
        Ok(Self {
            first: watch(["period", "length"], config.get("threshold")?, 9, 0)?,
            next: next.transpose()?,
            falls: Falls::new(config.optional::<usize>("next_period")?.unwrap_or(0).max(2) / 2),
            sample_rate: config.get("sample_rate")?,
            fresh: Vec::new(),
            waiting: Vec::new(),
            latest: [None; 2],
        })
    }

    /// The first field has the second one's period too, and so has a tone.
    fn repeats_sooner(&self, find: &Find, input: &Input<Complex32>) -> bool {
        let Some(next) = self.next.as_ref().filter(|_| find.is_next) else { return false };
        let (mut correlation, mut energy) = (Complex32::ZERO, 0.0);
        for lane in find.lane.map_or(0..input.lanes(), |lane| lane..lane + 1) {
            let field = input.lane_since(lane, (find.start + next.lead as i64).max(0) as u64);
            let field = &field[..field.len().min(next.compared() + next.period)];
            correlation +=
                dsp::correlate(field.get(self.first.period..).unwrap_or_default(), field);
            energy += dsp::energy(field);
        }
        correlation.norm() > 0.3 * energy
    }

    /// A stronger burst may leave too little of the second field for a window. Then that little
    /// repeats, right from the burst's end at `edge`.
    fn after_burst(&self, edge: u64, position: u64, input: &Input<Complex32>) -> Option<Find> {
        const LEAST_LIKENESS: f32 = 0.75;
        let next = self.next.as_ref()?;
        let (margin, length) = (next.period as u64 / 32, next.period * 5 / 16);
        let likeness = |period: usize| {
            let (mut correlation, mut energy) = (Complex32::ZERO, 0.0);
            for lane in (0..input.lanes()).map(|lane| input.lane_since(lane, edge + margin)) {
                let (early, late) = (lane.get(..length)?, lane.get(period..period + length)?);
                correlation += dsp::correlate(late, early);
                energy += (dsp::energy(early) + dsp::energy(late)) / 2.0;
            }
            Some(correlation / energy).filter(|likeness| likeness.norm() > LEAST_LIKENESS)
        };
        let turn = likeness(next.period).filter(|_| likeness(self.first.period).is_none())?;
        Some(Find {
            position,
            start: edge as i64 - (next.lead + next.period / 2) as i64,
            offset: f64::from(turn.arg()) / std::f64::consts::TAU / next.period as f64,
            is_next: true,
            lane: None,
        })
    }

    /// Whether its frame has been marked, by the first field or by other lanes.
    fn is_known(&self, find: &Find) -> bool {
        let reach = (self.first.compared() + self.first.period) as u64 / 3;
        let tells_the_same = |latest: &Find| {
            let turns = (latest.offset - find.offset) * self.first.period as f64;
            let by_other_lanes = find.lane.is_some() && latest.lane != find.lane;
            match (latest.is_next, find.is_next) {
                (false, false) => by_other_lanes && (turns - turns.round()).abs() < 0.05,
                (false, true) => true,
                (true, _) => by_other_lanes && find.is_next,
            }
        };
        let mut marked = self.latest.iter().flatten();
        marked.any(|latest| latest.start.abs_diff(find.start) <= reach && tells_the_same(latest))
    }
}

impl StreamStage for Detector {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.first.restart();
        self.next.iter_mut().for_each(Watch::restart);
        self.falls.restart();
        self.waiting.clear();
        self.latest = [None; 2];
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let mut needed_from = u64::MAX;
        for watch in [&mut self.first].into_iter().chain(&mut self.next) {
            watch.scan(input, &mut self.fresh);
            needed_from = needed_from.min(watch.position);
        }
        while let Some(find) = self.fresh.pop() {
            // All lanes together tell the offset better, so one lane's find waits for theirs.
            let wait = find.lane.map_or(0, |_| self.first.compared() as u64 / 3);
            if !self.repeats_sooner(&find, input) {
                self.waiting.push(Find { position: find.position + wait, ..find });
            }
        }
        if self.next.is_some() {
            while let Some((edge, position)) = self.falls.next(input) {
                self.waiting.extend(self.after_burst(edge, position, input));
            }
        }
        self.waiting.sort_unstable_by_key(|find| {
            std::cmp::Reverse((find.position, find.is_next, find.lane))
        });
        while let Some(find) = self.waiting.pop_if(|find| find.position < input.end()) {
            if self.is_known(&find) {
                continue;
            }
            self.latest[usize::from(find.is_next)] = Some(find);
            output.count("triggers", 1);
            let cfo_hz = find.offset * self.sample_rate;
            output.mark(
                find.position,
                Frame::default().with("sample", find.start).with("cfo_hz", cfo_hz),
            );
        }
        let kept = self.next.as_ref().map_or(0, |next| 4 * next.compared() + next.period);
        let for_falls = if self.next.is_some() { self.falls.needs_from() } else { u64::MAX };
        input.release_before(needed_from.saturating_sub(kept as u64).min(for_falls));
        Ok(())
    }
}
