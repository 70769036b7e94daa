//! Runs blocks from tests, written as they would be in a definition.

use phyflow_runtime::{Definition, Graph, Registry, Report, Settings};
use rand::RngExt;

use crate::prelude::*;
use crate::seed::{Seed, gaussian};

type Items<T> = Vec<<T as ItemType>::Item>;

pub fn definition(text: &str) -> Result<Graph, Error> {
    let mut registry = Registry::new();
    crate::register(&mut registry);
    Definition::parse(&registry, "test", &format!("version = 1\n{text}"), &Settings::new())?
        .graph(None)
}

/// Blocks in a row, each written as `type key = value, key = value`, with `|` between them.
pub fn try_chain<I: ItemType>(blocks: &str) -> Result<Graph, Error> {
    let (mut table, mut wires) = (String::new(), String::new());
    for (index, block) in blocks.split('|').map(str::trim).enumerate() {
        let (block_type, params) = block.split_once(' ').unwrap_or((block, ""));
        let items = if index == 0 { format!("items = '{}',", I::PORT) } else { String::new() };
        table += &format!("b{index} = {{ type = '{block_type}', {items} {params} }}\n");
        wires += &format!("b{index} > ");
    }
    definition(&format!("[blocks]\n{table}[graph]\nconnect = 'in > {wires}out'"))
}

pub fn refusal<I: ItemType>(blocks: &str) -> String {
    try_chain::<I>(blocks).err().expect("the blocks should be refused").to_string()
}

pub fn run_frames<I: ItemType, O: ItemType>(
    blocks: &str,
    frames: Vec<(Frame, Items<I>)>,
) -> (Vec<(Frame, Items<O>)>, Report) {
    let chain = try_chain::<I>(blocks).unwrap_or_else(|error| panic!("{error}"));
    Graph::from_frames::<I>(frames)
        .then(chain)
        .and_then(Graph::collect::<O>)
        .unwrap_or_else(|error| panic!("{error}"))
}

pub fn run_frame<I: ItemType, O: ItemType>(
    blocks: &str,
    frame: Frame,
    input: &[I::Item],
) -> (Frame, Items<O>) {
    let (mut frames, report) = run_frames::<I, O>(blocks, vec![(frame, input.to_vec())]);
    frames
        .pop()
        .unwrap_or_else(|| panic!("rejected: {:?}", report.rejections().collect::<Vec<_>>()))
}

pub fn run<I: ItemType, O: ItemType>(blocks: &str, input: &[I::Item]) -> Items<O> {
    run_frame::<I, O>(blocks, Frame::new(0), input).1
}

/// Why the one frame is rejected.
pub fn rejection<I: ItemType, O: ItemType>(blocks: &str, input: &[I::Item]) -> &'static str {
    let (_, report) = run_frames::<I, O>(blocks, vec![(Frame::new(0), input.to_vec())]);
    report.rejections().next().expect("the frame should be rejected").1
}

/// Runs a plain stream, and checks that neither chunking nor framing changes the result.
pub fn run_stream(blocks: &str, input: &[Complex32]) -> Vec<Complex32> {
    let whole = run::<Samples, Samples>(blocks, input);
    for chunk in [1, 37, 5000] {
        let graph = Graph::from_stream::<Samples>(input.to_vec())
            .then(try_chain::<Samples>(blocks).unwrap());
        let (mut streamed, _) = graph.unwrap().in_chunks_of(chunk).collect::<Samples>().unwrap();
        assert!(
            streamed.pop().unwrap_or_default().1 == whole,
            "chunks of {chunk} change the result"
        );
    }
    whole
}

pub fn bits(text: &str) -> Vec<u8> {
    text.bytes().filter(|digit| *digit != b' ').map(|digit| digit - b'0').collect()
}

/// Bits in time order, the first in the top position of the first digit.
pub fn hex_bits(text: &str) -> Vec<u8> {
    let digits = text.chars().filter_map(|digit| digit.to_digit(16));
    digits.flat_map(|digit| [3, 2, 1, 0].map(|place| (digit >> place & 1) as u8)).collect()
}

pub fn soft(bits: &[u8]) -> Vec<f32> {
    bits.iter().map(|&bit| 2.0 * f32::from(bit) - 1.0).collect()
}

pub fn random_bits(count: usize, seed: u64) -> Vec<u8> {
    let mut generator = Seed::new(seed, "test").generator(0);
    (0..count).map(|_| generator.random_range(0..2)).collect()
}

pub fn noise(count: usize, seed: u64) -> Vec<Complex32> {
    let mut generator = Seed::new(seed, "test").generator(0);
    (0..count).map(|_| gaussian(&mut generator)).collect()
}

pub fn tone(count: usize, turns_per_sample: f64) -> Vec<Complex32> {
    let angle = |n: usize| (std::f64::consts::TAU * (turns_per_sample * n as f64).fract()) as f32;
    (0..count).map(|n| Complex32::cis(angle(n))).collect()
}

pub fn power(samples: &[Complex32]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64
}

/// The power of the difference, in dB below that of `expected`.
pub fn error_db(found: &[Complex32], expected: &[Complex32]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let difference: Vec<_> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    crate::dsp::decibels(power(&difference) / power(expected))
}
