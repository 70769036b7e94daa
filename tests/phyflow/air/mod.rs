//! The air with a clock.

mod clock;
mod mistakes;
mod nodes;
mod sounding;

use phyflow::air::Packet;
use phyflow::{Air, random_payload};

use crate::support::link;

fn air(text: &str, snr_db: f64) -> Air {
    Air::new(&link(text).snr_db(snr_db)).unwrap()
}

fn packet(number: u64, octets: usize) -> Packet {
    Packet::new(random_payload(7, number, octets))
}
