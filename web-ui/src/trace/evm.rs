//! The error of the received points against those that were sent, by symbol and by tone.

use phyflow_flowgraphs::compare::{
    is_decider, is_differential, is_mapper, point_errors, sent_points,
};
use phyflow_runtime::{BlockOutline, Complex32, Slice, Value};
use serde::Serialize;
use utoipa::ToSchema;

use super::passage::Passage;
use crate::frames::is_in_receiver;

const MOST_STEPS: usize = 512;

/// All in dB, against the mean power of the points that were sent.
#[derive(Clone, Serialize, ToSchema)]
pub struct Evm {
    /// The block whose output was measured.
    block: String,
    db: f32,
    /// For each `step` symbols in turn.
    by_symbol: Vec<Option<f32>>,
    step: usize,
    /// For each tone in use, from the lowest; null for a pilot. Empty for a single carrier.
    by_tone: Vec<Option<f32>>,
}

fn lanes_at<'a>(passage: &'a Passage, block: &str) -> Option<Vec<&'a [Complex32]>> {
    let samples = |lane| if let Slice::Complex(samples) = lane { Some(samples) } else { None };
    passage.wires.get(block)?.slices().into_iter().map(samples).collect()
}

fn feeder_of<'a>(passage: &'a Passage, block: &BlockOutline) -> Option<&'a BlockOutline> {
    passage.block(block.from.iter().find(|from| passage.wires.contains_key(*from))?)
}

/// The tones of a symbol, and where each point lay among all tones before the pilots were removed.
fn grid_of(
    passage: &Passage,
    block: &BlockOutline,
    points: &[Complex32],
) -> Option<(usize, Vec<usize>)> {
    let upstream = || std::iter::successors(Some(block), |block| feeder_of(passage, block));
    let length = |block: &BlockOutline| Some(passage.wires.get(&block.name)?.length());
    let dft = upstream().find(|block| block.type_name == "dft")?;
    let symbols =
        length(feeder_of(passage, dft)?)?.checked_div(dft.values.get("size")?.to().ok()?)?;
    let tones = length(dft)?.checked_div(symbols).filter(|tones| *tones > 0)?;
    let with_pilots = upstream().find(|block| length(block) != Some(points.len()))?;
    let grid = *lanes_at(passage, &with_pilots.name)?.first()?;
    // Removing pilots only copies, so each point is found again by its value.
    let mut places = (0..grid.len()).rev();
    let found: Option<Vec<_>> =
        points.iter().rev().map(|point| places.find(|place| grid[*place] == *point)).collect();
    let found = found.filter(|_| grid.len().is_multiple_of(tones))?;
    Some((tones, found.into_iter().rev().collect()))
}

/// The data tones of a symbol after a MIMO detector, which weighs each; with STBC, those of two symbols.
fn detected_tones(passage: &Passage) -> Option<usize> {
    let detector = passage.blocks.iter().rfind(|block| block.job == "mimo_mmse")?;
    match passage.wires.get(&detector.name)?.frame.as_ref()?.field_of_lane("weights", 0)? {
        Value::Reals(weights) if weights.len() > 1 => Some(weights.len()),
        _ => None,
    }
}

/// The mean of the `errors` in each group, in dB.
fn means(errors: &[f32], groups: usize, group_of: impl Fn(usize) -> usize) -> Vec<Option<f32>> {
    let mut sums = vec![(0.0, 0.0); groups];
    for (index, error) in errors.iter().enumerate() {
        let (sum, count) = &mut sums[group_of(index)];
        (*sum, *count) = (*sum + error, *count + 1.0);
    }
    let decibels =
        |(sum, count): (f32, f32)| (count > 0.0).then(|| 10.0 * (sum / count).max(1e-12).log10());
    sums.into_iter().map(decibels).collect()
}

impl Evm {
    pub fn of(passage: &Passage, unharmed: &Passage) -> Option<Self> {
        let decides = |block: &&BlockOutline| {
            is_in_receiver(&block.name)
                && block.within.is_none()
                && is_decider(block)
                && passage.wires.contains_key(&block.name)
        };
        let block = feeder_of(passage, passage.blocks.iter().rfind(decides)?)?;
        let lanes = lanes_at(passage, &block.name)?;
        let (got, clean) = (lanes.concat(), lanes_at(unharmed, &block.name)?.concat());
        let mappers = unharmed.blocks.iter().filter(|block| is_mapper(block));
        let mapped = mappers.filter_map(|mapper| Some(lanes_at(unharmed, &mapper.name)?.concat()));
        let errors =
            point_errors(&got, &sent_points(&clean, mapped)?, is_differential(&passage.blocks))?;

        let length = lanes[0].len();
        let (tones, places) = grid_of(passage, block, lanes[0])
            .unwrap_or_else(|| (detected_tones(passage).unwrap_or(1), (0..length).collect()));
        let symbol_of = |index: usize| places[index % length] / tones - places[0] / tones;
        let symbols = symbol_of(length - 1) + 1;
        let step = symbols.div_ceil(MOST_STEPS);
        Some(Self {
            block: block.name.clone(),
            db: means(&errors, 1, |_| 0)[0]?,
            by_symbol: means(&errors, symbols.div_ceil(step), |index| symbol_of(index) / step),
            step,
            by_tone: match tones {
                1 => Vec::new(),
                _ => means(&errors, tones, |index| places[index % length] % tones),
            },
        })
    }
}
