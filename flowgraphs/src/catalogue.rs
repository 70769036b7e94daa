//! The definitions and the libraries that are built in.

use phyflow_runtime::{Definition, Registry};

macro_rules! embedded {
    ($folder:literal: $($name:literal),*) => {
        [$(($name, include_str!(concat!("../", $folder, "/", $name, ".toml")))),*]
    };
}

/// A scan gives a frame that several decode to the last of them, as to SUN FSK those that TVWS-FSK decodes too.
const DEFINITIONS: &[(&str, &str)] = &embedded![".":
    "tvws-fsk", "tvws-ofdm", "sun-ofdm", "sun-oqpsk", "bpsk-subghz", "tvws-nb-ofdm", "cmb-oqpsk", "cmb-gfsk",
    "oqpsk-2450", "oqpsk-subghz", "sun-fsk", "wifi", "wifi-a", "wifi-n", "wifi-ac", "wifi-dsss", "mmwave-sc", "channel"
];

/// They are kept for the programs and files that name them.
const FROZEN: &[(&str, &str)] = &embedded!["frozen/v2": "wifi-ofdm"];
const FROZEN_LIBRARIES: &[(&str, &str)] = &embedded!["frozen/v2":
    "wifi/airtime", "wifi/limits", "wifi/ofdm-frame", "wifi/ofdm-headers", "wifi/ofdm-modes", "wifi/ofdm-stages",
    "wifi/ofdm-tones", "wifi/rules"
];
const VERSION_1: &[(&str, &str)] = &embedded!["frozen/v1":
    "tvws-nb-ofdm", "cmb-oqpsk", "cmb-gfsk", "oqpsk-2450", "oqpsk-subghz", "sun-fsk", "wifi-dsss", "wifi-ofdm",
    "mmwave-sc", "channel"
];

/// Those in a folder are channel models, or pieces of the built-in PHYs, which import them.
const LIBRARIES: &[(&str, &str)] = &embedded!["library":
    "bcc", "burst", "dsss", "fsk", "header", "ldpc", "mimo", "ofdm", "wlan",
    "channel/tgn-a", "channel/tgn-b", "channel/tgn-c", "channel/tgn-d", "channel/tgn-e", "channel/tgn-f",
    "channel/rural-los", "channel/urban-approaching", "channel/urban-crossing", "channel/highway-los",
    "channel/highway-nlos", "channel/cost207-rural", "channel/cost207-urban", "channel/tdl-a", "channel/tdl-d",
    "channel/exponential",
    "cmb/bands", "dsss/ideal", "fsk/ideal", "fsk/sampling",
    "mmwave/frame", "mmwave/ldpc", "mmwave/preamble", "mmwave/rules", "mmwave/stages",
    "wpan/k7", "wpan/ofdm", "wpan/quality", "wpan/sun-ofdm-options", "wpan/sun-oqpsk-codes", "wpan/words",
    "tvws/channels", "tvws/nb-ofdm-frame", "tvws/nb-ofdm-limits",
    "wifi/a-tools", "wifi/ac-tools", "wifi/any-tools",
    "wifi/dsss-frame", "wifi/dsss-ideal", "wifi/dsss-preamble", "wifi/dsss-receiver",
    "wifi/dsss-tools", "wifi/l-sig",
    "wifi/mimo", "wifi/mimo-tools", "wifi/n-tools", "wifi/rcpi", "wifi/shared", "wifi/tools",
    "wifi/formats/dsss", "wifi/formats/ht", "wifi/formats/legacy", "wifi/formats/vht"
];

/// `wifi` receives all that these do, so a scan tries them only if it is asked to.
pub(crate) const PART_OF_WIFI: [&str; 4] = ["wifi-a", "wifi-n", "wifi-ac", "wifi-ofdm"];

/// What a list of the built-in definitions says of one: its description, and what to take in place of a frozen one.
#[doc(hidden)]
pub fn listed_as(definition: &Definition) -> String {
    match (definition.name(), definition.description()) {
        ("wifi-ofdm", about) => format!("{about}. Frozen: use wifi-a, wifi-n, wifi-ac or wifi"),
        (_, about) => about.into(),
    }
}

/// A registry with every built-in block type, definition and library.
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    phyflow_blocks::register(&mut registry);
    for (name, text) in DEFINITIONS.iter().chain(FROZEN) {
        registry.add_definition(name, text);
    }
    for (name, text) in VERSION_1 {
        registry.add_version_1_text(name, text);
    }
    for (name, text) in LIBRARIES.iter().chain(FROZEN_LIBRARIES) {
        registry.add_library(name, text);
    }
    registry
}
