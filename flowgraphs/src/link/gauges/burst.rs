//! Which of all that a receiver found in a stretch of air belongs to the burst that was sent in it.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use phyflow_runtime::{Complex32, Frame, Value};

use crate::link::score::Judge;
use crate::link::twin::good_frames;
use crate::link::wires::{Wire, Wires, is_same_find};

pub(super) struct Landmarks {
    /// The last blocks of the transmitter, the channel and the receiver.
    pub antenna: String,
    pub air: String,
    pub exit: String,
    pub framer: Option<String>,
    /// How far a mark may lie from its right place and still detect the burst, in samples.
    pub window: f64,
    /// From a burst's onset to the mark of a receiver without noise; none if that is not known.
    pub start: Option<f64>,
}

/// The gains of each pair of an antenna and a stream.
pub(super) fn rows_of(channel: &Value) -> Option<Vec<Vec<Complex32>>> {
    match channel {
        Value::Samples(gains) => Some(vec![gains.to_vec()]),
        Value::Reals(gains) => Some(vec![gains.iter().map(Complex32::from).collect()]),
        Value::List(rows) => Some(rows.iter().map(rows_of).collect::<Option<Vec<_>>>()?.concat()),
        _ => None,
    }
}

/// Where the burst begins on the channel's last wire, by its strongest path.
pub(super) fn onset(air: &Wire) -> f64 {
    let rows = air.frame.field("paths").and_then(rows_of).unwrap_or_default();
    let power = |delay: &usize| {
        rows.iter().filter_map(|row| row.get(*delay)).map(Complex32::norm_sqr).sum::<f32>()
    };
    let delays = 0..rows.iter().map(Vec::len).max().unwrap_or(0);
    let strongest = delays.min_by(|a, b| power(b).total_cmp(&power(a))).unwrap_or(0);
    air.frame.get("onset").or(air.frame.get("arrival")).unwrap_or(0.0) + strongest as f64
}

/// A number, or all in a list of them. True and false count as 1 and 0.
pub(super) fn numbers_in(value: &Value) -> Option<Vec<f64>> {
    match value {
        Value::Bool(flag) => Some(vec![f64::from(*flag)]),
        Value::Int(number) => Some(vec![*number as f64]),
        Value::Float(number) => Some(vec![*number]),
        Value::Reals(reals) => Some(reals.iter().copied().map(f64::from).collect()),
        Value::List(list) => {
            Some(list.iter().map(numbers_in).collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}

/// For each frame among `wires` that comes of what was `found`, what came in this `round` of an `iterate`. A
/// frame that has stopped sooner stays at its last.
pub(super) fn in_round<'a>(
    wires: &'a [Wire],
    found: Option<&Frame>,
    round: Option<usize>,
) -> Vec<&'a Wire> {
    let own: Vec<_> = wires
        .iter()
        .filter(|wire| {
            wire.sample().is_none() || found.is_some_and(|found| is_same_find(found, &wire.frame))
        })
        .collect();
    let frame_of = |wire: &Wire| (wire.sample().is_none().then(|| wire.frame.id()), wire.part());
    let frames = own.chunk_by(|a, b| frame_of(a) == frame_of(b));
    frames.map(|rounds| rounds[round.unwrap_or(usize::MAX).min(rounds.len()) - 1]).collect()
}

pub(super) struct Burst<'a> {
    pub ids: &'a [u64],
    /// How many of them came out whole.
    pub received: usize,
    pub wires: Wires,
    /// The samples of the air that it takes, with the window before them.
    pub on_air: RangeInclusive<f64>,
    /// Where a receiver without noise would mark it.
    pub start: Option<f64>,
    landmarks: &'a Landmarks,
    /// Those that came out whole.
    good: Vec<Frame>,
}

impl<'a> Burst<'a> {
    pub fn new(ids: &'a [u64], wires: Wires, landmarks: &'a Landmarks, judge: Judge) -> Self {
        let frames: Vec<_> = good_frames(judge, wires.of(&landmarks.exit)).collect();
        let received = ids.iter().filter(|id| frames.iter().any(|(own, _)| own == *id)).count();
        let good = frames.iter().map(|(_, frame)| (*frame).clone()).collect();
        let onset = wires.of(&landmarks.air).last().map_or(0.0, onset);
        let length = wires.of(&landmarks.antenna).last().map_or(0, |wire| wire.length) as f64;
        let on_air = onset + landmarks.start.map_or(0.0, |start| start.min(0.0)) - landmarks.window
            ..=onset + length;
        Self {
            ids,
            received,
            on_air,
            start: landmarks.start.map(|start| onset + start),
            wires,
            landmarks,
            good,
        }
    }

    /// One that came out whole, or else the best match to the preamble, or else the first.
    fn likeliest<'f>(
        &self,
        frames: impl Iterator<Item = &'f Frame>,
        within: &RangeInclusive<f64>,
    ) -> Option<&'f Frame> {
        let ranked = frames.filter_map(|frame| {
            let sample =
                frame.get::<i64>("sample").filter(|sample| within.contains(&(*sample as f64)))?;
            Some((
                (
                    self.good.iter().any(|good| is_same_find(good, frame)),
                    frame.get("quality").unwrap_or(1f64),
                    Reverse(sample),
                ),
                frame,
            ))
        });
        ranked
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .map(|(_, frame)| frame)
    }

    /// The frame that the framer has cut out of it.
    pub fn cut(&self) -> Option<&Frame> {
        let frames = self.wires.of(self.landmarks.framer.as_ref()?).iter().map(|wire| &wire.frame);
        self.likeliest(frames, &self.on_air)
    }

    /// What `block` gave for each of its frames.
    pub fn at(&self, block: &str, round: Option<usize>) -> Vec<&Wire> {
        let wires = self.wires.of(block);
        let own = self
            .cut()
            .or_else(|| self.likeliest(wires.iter().map(|wire| &wire.frame), &self.on_air));
        in_round(wires, own, round)
    }

    /// The marks on the stream that `block` gives.
    pub fn marks(&self, block: &str) -> impl Iterator<Item = &Frame> {
        self.wires.of(block).iter().flat_map(|wire| wire.frame.marks()).map(|mark| &mark.frame)
    }

    /// The mark by which `block` has detected it.
    pub fn detection(&self, block: &str) -> Option<&Frame> {
        self.likeliest(
            self.marks(block),
            &(*self.on_air.start()
                ..=self.start.map_or(*self.on_air.end(), |start| start + self.landmarks.window)),
        )
    }

    /// The numbers in a field of what `block` gave, or else of its mark.
    pub fn field(&self, block: &str, name: &str, round: Option<usize>) -> Vec<f64> {
        let mut values: Vec<_> =
            self.at(block, round).iter().filter_map(|wire| wire.frame.field(name)).collect();
        if values.is_empty() {
            values.extend(
                self.likeliest(self.marks(block), &self.on_air).and_then(|mark| mark.field(name)),
            );
        }
        values.into_iter().filter_map(numbers_in).flatten().collect()
    }
}
