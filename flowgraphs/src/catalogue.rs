//! The definitions and the libraries that are built in.

use phyflow_runtime::Registry;

macro_rules! embedded {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, include_str!(concat!("../", $folder, "/", $name, ".toml")))),*]
    };
}

/// These have a text of version 1 too.
macro_rules! first_released {
    ($folder:literal) => {
        embedded![$folder: "tvws-nb-ofdm", "cmb-oqpsk", "cmb-gfsk", "oqpsk-2450", "oqpsk-subghz", "sun-fsk",
            "wifi-dsss", "wifi-ofdm", "mmwave-sc", "channel"]
    };
}

/// They are registered first, so that a scan gives SUN FSK the frames that TVWS-FSK decodes too.
const LATER: &[(&str, &str)] =
    &embedded![".": "tvws-fsk", "tvws-ofdm", "sun-ofdm", "sun-oqpsk", "bpsk-subghz"];

/// Those in a folder are channel models, or pieces of the built-in PHYs, which import them.
const LIBRARIES: &[(&str, &str)] = &embedded!["library":
    "bcc", "burst", "dsss", "fsk", "header", "ldpc", "mimo", "ofdm",
    "channel/tgn-a", "channel/tgn-b", "channel/tgn-c", "channel/tgn-d", "channel/tgn-e", "channel/tgn-f",
    "channel/rural-los", "channel/urban-approaching", "channel/urban-crossing", "channel/highway-los",
    "channel/highway-nlos", "channel/cost207-rural", "channel/cost207-urban", "channel/tdl-a", "channel/tdl-d",
    "channel/exponential",
    "cmb/bands", "dsss/ideal", "fsk/ideal", "fsk/sampling",
    "mmwave/frame", "mmwave/ldpc", "mmwave/preamble", "mmwave/rules", "mmwave/stages",
    "wpan/k7", "wpan/ofdm", "wpan/quality", "wpan/sun-ofdm-options", "wpan/sun-oqpsk-codes", "wpan/words",
    "tvws/channels", "tvws/nb-ofdm-frame", "tvws/nb-ofdm-limits",
    "wifi/airtime", "wifi/dsss-frame", "wifi/dsss-ideal",
    "wifi/dsss-receiver", "wifi/limits", "wifi/ofdm-frame", "wifi/ofdm-headers", "wifi/ofdm-modes",
    "wifi/ofdm-stages", "wifi/ofdm-tones", "wifi/rcpi", "wifi/rules"
];

/// A registry with every built-in block type, definition and library.
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    phyflow_blocks::register(&mut registry);
    for (name, text) in LATER.iter().chain(&first_released!(".")) {
        registry.add_definition(name, text);
    }
    for (name, text) in first_released!("v1") {
        registry.add_version_1_text(name, text);
    }
    for (name, text) in LIBRARIES {
        registry.add_library(name, text);
    }
    registry
}
