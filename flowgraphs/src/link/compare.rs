//! A wire of the receiver beside the same wire of an unharmed frame.

use phyflow_runtime::{BlockOutline, Complex32, PortType, Slice};

const LARGEST_CONSTELLATION: usize = 1024;
/// Unharmed points must lie this close to a constellation for it to be theirs: -15 dB.
const LARGEST_UNHARMED_ERROR: f32 = 0.03;

/// Whether it turns a transmitter's bits into points, and not straight into a waveform.
pub fn is_mapper(block: &BlockOutline) -> bool {
    block.name.starts_with("tx.")
        && block.type_name != "fsk_modulator"
        && (block.input, block.output) == (Some(PortType::Bits), Some(PortType::Samples))
}

/// Whether it turns samples into bits or soft bits.
pub fn is_decider(block: &BlockOutline) -> bool {
    block.input == Some(PortType::Samples)
        && matches!(block.output, Some(PortType::SoftBits | PortType::Bits))
}

/// None for a soft bit that says nothing.
pub fn bits_of(port: PortType, items: Slice) -> Vec<Option<bool>> {
    match (port, items) {
        (PortType::Octets, Slice::Bytes(octets)) => octets
            .iter()
            .flat_map(|octet| (0..8).map(move |bit| Some(octet >> bit & 1 == 1)))
            .collect(),
        (PortType::Bits, Slice::Bytes(bits)) => bits.iter().map(|bit| Some(*bit != 0)).collect(),
        (PortType::SoftBits, Slice::Reals(soft)) => {
            soft.iter().map(|soft| (*soft != 0.0).then_some(*soft > 0.0)).collect()
        }
        _ => Vec::new(),
    }
}

fn squared_distance(a: &[Complex32], b: &[Complex32], turn: Complex32) -> f32 {
    a.iter().zip(b).map(|(a, b)| (a * turn - b).norm_sqr()).sum()
}

/// The points that were sent, in the receiver's order: for each of the `unharmed` ones, the nearest that
/// a mapper gave out. `mapped` has all that each mapper gave.
pub fn sent_points(
    unharmed: &[Complex32],
    mapped: impl Iterator<Item = Vec<Complex32>>,
) -> Option<Vec<Complex32>> {
    let decided_by = |mut constellation: Vec<Complex32>| {
        constellation.sort_unstable_by_key(|point| [point.re, point.im].map(f32::to_bits));
        constellation.dedup();
        let nearest = |point: &Complex32| {
            let distances = constellation.iter().map(|other| ((point - other).norm_sqr(), *other));
            distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, nearest)| nearest)
        };
        let decided: Vec<_> = (constellation.len() <= LARGEST_CONSTELLATION)
            .then(|| unharmed.iter().map(nearest).collect::<Option<_>>())??;
        Some((
            squared_distance(unharmed, &decided, Complex32::ONE) / unharmed.len() as f32,
            decided,
        ))
    };
    let best = mapped.filter_map(decided_by).min_by(|a, b| a.0.total_cmp(&b.0));
    best.filter(|(error, _)| *error < LARGEST_UNHARMED_ERROR).map(|(_, decided)| decided)
}

/// Whether a link may lock a quarter or half a turn away, and lose nothing by it.
pub fn is_differential(blocks: &[BlockOutline]) -> bool {
    blocks.iter().any(|block| block.type_name.starts_with("differential"))
}

/// The power of each point's error, over the mean power of those that were `sent`.
pub fn point_errors(
    got: &[Complex32],
    sent: &[Complex32],
    is_differential: bool,
) -> Option<Vec<f32>> {
    let turns = [Complex32::ONE, Complex32::I, -Complex32::ONE, -Complex32::I];
    let distance = |turn: &Complex32| squared_distance(got, sent, *turn);
    let turns = turns.into_iter().take(if is_differential { 4 } else { 1 });
    let turn = turns.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let power = sent.iter().map(Complex32::norm_sqr).sum::<f32>() / sent.len() as f32;
    let error = |(got, sent): (&Complex32, &Complex32)| (got * turn - sent).norm_sqr() / power;
    (got.len() == sent.len()).then(|| got.iter().zip(sent).map(error).collect())
}
