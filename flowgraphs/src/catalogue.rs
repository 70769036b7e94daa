//! The definitions that are built in.

use phyflow_runtime::Registry;

macro_rules! embedded {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../", $name, ".toml")))),*]
    };
}

/// A registry with every built-in block type and definition.
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    phyflow_blocks::register(&mut registry);
    for (name, text) in embedded![
        "tvws-nb-ofdm",
        "cmb-oqpsk",
        "cmb-gfsk",
        "oqpsk-2450",
        "oqpsk-subghz",
        "sun-fsk",
        "wifi-dsss",
        "wifi-ofdm",
        "mmwave-sc",
        "channel"
    ] {
        registry.add_definition(name, text);
    }
    registry
}
