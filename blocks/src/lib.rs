//! The stages of IEEE PHYs, each a general block set by parameters.
//!
//! They are reached through the [`Registry`], by the names that definitions use.

mod analog;
mod bits;
mod channel;
mod cleaning;
mod dsp;
mod equalizer;
mod fec;
mod field;
mod filter;
mod framing;
mod generator;
mod ideal;
mod ieee802_11;
mod interleave;
mod io;
mod lanes;
mod math;
mod meter;
mod mimo;
mod modem;
mod ofdm;
mod prelude;
mod radio;
#[cfg(test)]
mod round_trips;
#[doc(hidden)]
pub mod script;
mod seed;
mod signal;
mod spectral;
mod spread;
mod sync;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub use channel::burst::BurstPower;
#[doc(hidden)]
pub use io::seems_not_finite;
pub use io::{Annotations, Opening, Recorder, Recording, parse_hex, random_payload};
use phyflow_runtime::Registry;
pub use radio::{Radio, RadioInfo, RadioSetup, RadioTest};
#[doc(hidden)]
pub use {dsp::overlap, seed::uniform, sync::canceller::KnownBurst};

/// Adds every block type of this crate to `registry`.
pub fn register(registry: &mut Registry) {
    let subjects = [
        analog::block_types,
        bits::block_types,
        channel::block_types,
        cleaning::block_types,
        equalizer::block_types,
        fec::block_types,
        filter::block_types,
        framing::block_types,
        generator::block_types,
        ideal::block_types,
        ieee802_11::block_types,
        interleave::block_types,
        io::block_types,
        lanes::block_types,
        math::block_types,
        meter::block_types,
        mimo::block_types,
        modem::block_types,
        ofdm::block_types,
        radio::block_types,
        script::block_types,
        spectral::block_types,
        spread::block_types,
        sync::block_types,
    ];
    for block_type in subjects.into_iter().flat_map(|block_types| block_types()) {
        // A type of this crate declares every field that it uses, and `keeps_state` if it does.
        registry.add(block_type.no_other_fields().keeps_no_state());
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_other_name_is_that_of_a_block_type() {
        let mut registry = phyflow_runtime::Registry::new();
        crate::register(&mut registry);
        for name in registry.block_types().flat_map(|each| each.other_names()) {
            assert!(registry.block_type(name).is_err(), "{name}");
        }
    }
}
