//! The stages of IEEE PHYs, each a general block set by parameters.
//!
//! They are reached through the [`Registry`], by the names that definitions use.

mod bits;
mod channel;
mod dsp;
mod fec;
mod field;
mod filter;
mod framing;
mod ieee802_11;
mod interleave;
mod io;
mod lanes;
mod modem;
mod ofdm;
mod other_names;
mod prelude;
mod radio;
mod seed;
mod spread;
mod sync;
#[cfg(test)]
mod testing;

pub use io::{Annotations, Recorder, Recording, parse_hex, random_payload};
use phyflow_runtime::Registry;
pub use radio::{Radio, RadioInfo, RadioSetup, RadioTest};

/// Adds every block type of this crate to `registry`.
pub fn register(registry: &mut Registry) {
    let subjects = [
        bits::block_types,
        channel::block_types,
        fec::block_types,
        filter::block_types,
        framing::block_types,
        ieee802_11::block_types,
        interleave::block_types,
        io::block_types,
        lanes::block_types,
        modem::block_types,
        ofdm::block_types,
        radio::block_types,
        spread::block_types,
        sync::block_types,
    ];
    for block_type in subjects.into_iter().flat_map(|block_types| block_types()) {
        let names = other_names::of(block_type.name());
        registry.add(block_type.no_other_fields().also_called(names));
    }
}
