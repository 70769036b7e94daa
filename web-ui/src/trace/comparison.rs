//! What was sent beside what arrived.
//!
//! The same frame through a channel that does nothing tells what each wire of the receiver should
//! carry, whatever the PHY.

use phyflow_flowgraphs::compare;
use serde::Serialize;
use utoipa::ToSchema;

use super::evm::Evm;
use super::passage::{Passage, Wire};
use super::subject::Sent;
use crate::frames::is_in_receiver;

const MOST_BINS: usize = 200;

/// The wrong bits on one wire. A soft bit is wrong if its sign is; punctured ones are left out.
#[derive(Clone, Serialize, ToSchema)]
struct BitErrors {
    block: String,
    bits: usize,
    wrong: usize,
    /// The wrong bits in each stretch of `step` bits, from the frame's start.
    along: Vec<usize>,
    step: usize,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Comparison {
    /// The PSDU in hex; without its FCS unless `is_decodable`.
    sent: String,
    /// Whether the receiver decodes the frame when the channel does nothing to it. If not, no wire
    /// can be compared.
    is_decodable: bool,
    /// For each wire of bits, soft bits or octets that is as long as it should be.
    wires: Vec<BitErrors>,
    /// Null unless the receiver decides on the points of a constellation.
    evm: Option<Evm>,
}

/// None for a soft bit that says nothing.
fn bits_of(wire: &Wire) -> Vec<Option<bool>> {
    wire.slices().into_iter().flat_map(|lane| compare::bits_of(wire.port, lane)).collect()
}

impl BitErrors {
    fn between(block: &str, got: &Wire, right: &Wire) -> Option<Self> {
        let (got, right) = (bits_of(got), bits_of(right));
        let bits = right.iter().flatten().count();
        if got.len() != right.len() || bits == 0 {
            return None;
        }
        let step = right.len().div_ceil(MOST_BINS).next_multiple_of(8);
        let wrong_among = |(got, right): (&[Option<bool>], &[Option<bool>])| {
            got.iter().zip(right).filter(|(got, right)| right.is_some() && got != right).count()
        };
        let along: Vec<_> = got.chunks(step).zip(right.chunks(step)).map(wrong_among).collect();
        Some(Self { block: block.into(), bits, wrong: along.iter().sum(), along, step })
    }
}

impl Comparison {
    pub fn of(passage: &Passage, Sent { payload, unharmed }: &Sent) -> Self {
        let is_good = unharmed.fault(|psdu| psdu.starts_with(payload)).is_none();
        let Some(psdu) = unharmed.psdu().filter(|_| is_good) else {
            return Self {
                sent: hex::encode(payload),
                is_decodable: false,
                wires: Vec::new(),
                evm: None,
            };
        };
        let receiver =
            passage.blocks.iter().map(|block| &block.name).filter(|name| is_in_receiver(name));
        let errors = |name: &String| {
            BitErrors::between(name, passage.wires.get(name)?, unharmed.wires.get(name)?)
        };
        Self {
            sent: hex::encode(psdu),
            is_decodable: true,
            wires: receiver.filter_map(errors).collect(),
            evm: Evm::of(passage, unharmed),
        }
    }
}
