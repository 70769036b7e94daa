//! Frames as pcap, pcapng, JSON lines and hex lines.
#![no_main]

use std::io::Cursor;
use std::sync::LazyLock;

use phyflow_flowgraphs::{FrameReader, Phy};
use phyflow_fuzz::{REGISTRY, judge};
use phyflow_runtime::Settings;

static PHYS: LazyLock<[Phy; 2]> = LazyLock::new(|| {
    ["wifi-dsss", "oqpsk-2450"]
        .map(|name| Phy::load(&REGISTRY, name, &Settings::new()).expect("a built-in PHY"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for phy in &*PHYS {
        let reader = FrameReader::new(phy, "a", Cursor::new(bytes.to_vec()));
        // Listing a PHY's modes is slow, so only some inputs have theirs read.
        let reader = if bytes.len().is_multiple_of(8) {
            reader.and_then(FrameReader::keeping_modes)
        } else {
            reader
        };
        judge(reader.and_then(Iterator::collect::<Result<Vec<_>, _>>));
    }
});
