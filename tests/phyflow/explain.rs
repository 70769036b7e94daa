//! `show --active` and `show --where`.

use std::path::Path;

use phyflow::explain::{Active, provenance, provenance_text};
use phyflow::*;

use crate::support::*;

fn active(text: &str) -> Active {
    Active::of(phy(text).definition(), None).unwrap()
}

fn shown(active: &Active, path: &str) -> String {
    let (block, name) = path.split_once(' ').unwrap();
    let setting = active.settings_of(block).iter().find(|setting| setting.name == name);
    setting.unwrap_or_else(|| panic!("{path} is not in\n{active}")).text.clone()
}

fn variant(lines: &str, assignments: &str) -> Definition {
    let text = format!("version = 2\n{lines}");
    Definition::parse(&registry(), "own.toml", &text, &settings(assignments)).unwrap()
}

#[test]
fn a_mode_keeps_its_own_blocks_and_has_numbers_for_its_look_ups() {
    type Values = &'static [(&'static str, &'static str)];
    let cases: [(&str, &[&str], Values); 7] = [
        (
            "wifi-ofdm rate=24",
            &["tx.ht_sig", "tx.coded", "tx.legacy_data", "rx.ht_crc", "rx.ldpc.decoder"],
            &[("rx.demapper constellation", "\"16qam\""), ("rx.decoder length", "816*")],
        ),
        (
            "wifi-ofdm format=ht mcs=11",
            &["rx.equalizer", "tx.vht_turn"],
            &[("rx.deinterleaver rotation", "[0, 22] by lane"), ("rx.mimo_detector streams", "2")],
        ),
        (
            "wifi-ofdm format=vht ldpc=true mcs=7",
            &["rx.decoder", "rx.deinterleaver", "rx.ht_sig"],
            &[("rx.ldpc.dematcher block", "1296*"), ("rx.prefix advance", "f(@advance)")],
        ),
        (
            "wifi-dsss rate=1",
            &["tx.dqpsk", "tx.cck", "tx.turns", "rx.cck"],
            &[("tx.dbpsk points", "[1, -1]")],
        ),
        (
            "wifi-dsss rate=11",
            &["tx.dqpsk", "rx.dqpsk", "rx.dqpsk_points"],
            &[("rx.cck bits", "8"), ("rx.mixer hz", "f(@cfo_hz)")],
        ),
        ("sun-fsk fec=nrnsc", &["rx.slicer", "rx.plain_phr"], &[("rx.dewhitener from", "32")]),
        (
            "mmwave-sc mcs=3",
            &["rx.decoder", "tx.precoder", "rx.subheader"],
            &[("rx.demapper constellation", "\"bpsk\""), ("tx.scrambler seed", "f(@seed_id)")],
        ),
    ];
    for (mode, hidden, values) in cases {
        let active = active(mode);
        assert_eq!(active.shortfall, None, "{mode}");
        hidden
            .iter()
            .for_each(|block| assert!(active.hidden.contains_key(*block), "{mode} {block}"));
        values.iter().for_each(|(path, value)| assert_eq!(shown(&active, path), *value, "{mode}"));
    }
}

/// What holds without a star must hold for a length that was not tried.
#[test]
fn every_phy_is_tried_and_its_constants_hold_for_another_length() {
    for name in all_phys() {
        let phy = phy(name);
        let other = phy.max_length().unwrap().min(777);
        let [usual, other] =
            [None, Some(other)].map(|length| Active::of(phy.definition(), length).unwrap());
        assert_eq!((&usual.shortfall, &usual.hidden), (&None, &other.hidden), "{name}");
        for (block, same) in usual.blocks.iter().zip(&other.blocks) {
            assert!(block.from.iter().all(|from| !usual.hidden.contains_key(from)));
            for (setting, same) in block.settings.iter().zip(&same.settings) {
                assert!(
                    !setting.follows.is_empty() || setting.value == same.value,
                    "{name} {setting}"
                );
            }
        }
    }
}

#[test]
fn what_only_happens_to_be_alike_in_the_trial_frames_is_no_constant() {
    let lines = r#"extends = "oqpsk-2450"
        tx.blocks.mark = { type = "pass", set = { is_long = "= @length > 120" } }
        tx.blocks.long_only = { type = "scrambler", taps = [4, 9], bypass = "= not @is_long" }
        tx.graph.insert = ["unpack > mark > long_only"]
        rx.blocks.weak = { type = "gate", reason = "weak", bypass = "= @snr_db > -20" }
        rx.blocks.never = { type = "gate", reason = "never", bypass = "= @snr_db > 0 or $channel > 0" }
        rx.graph.insert = ["quality > weak > never"]"#;
    let active = Active::of(&variant(lines, ""), Some(20)).unwrap();
    assert_eq!(shown(&active, "tx.long_only bypass"), "true*");
    assert_eq!(shown(&active, "rx.weak bypass"), "f(@snr_db)");
    assert_eq!(active.hidden["rx.never"], "it is bypassed");
}

#[test]
fn a_graph_that_is_no_phy_loses_what_its_settings_switch_off() {
    let lines = r#"params.coded = false
        graph.connect = ["source > unpack > code > tail > either.0", "unpack > plain > either.1 > fill > sink"]
        [blocks]
        source = { type = "random_source", frames = 1, length = 4 }
        unpack = { type = "unpack" }
        code = { type = "conv_encoder", polynomials = [5, 7], when = "$coded" }
        tail = { type = "pad", after = 2 }
        plain = { type = "pass", when = "= not $coded" }
        either = { type = "merge" }
        fill = { type = "pad", before = "= 2 + $coded", after = "= @id % 2" }
        sink = { type = "null_sink" }"#;
    let active = Active::of(&variant(lines, ""), None).unwrap();
    assert_eq!(Vec::from_iter(active.hidden.keys()), ["code", "either", "plain", "tail"]);
    assert_eq!(active.blocks[2].from, ["unpack"]);
    let text = active.to_string();
    assert!(
        text.contains("it is not a PHY") && text.contains("before = 2, after = f(@id)"),
        "{text}"
    );
    let error = Active::of(&variant(lines, ""), Some(10)).unwrap_err();
    assert!(error.message().contains("has no effect"));
}

#[test]
fn a_script_is_not_run_and_a_lost_frame_is_told() {
    let here = Path::new(".");
    let untried = text(&succeed(here, "show examples/python-demapper.toml --active").stdout);
    assert!(untried.contains("No frame was sent, because it runs a script"));
    let lost = active("sun-fsk rx.psdu.from=8").shortfall.unwrap();
    assert!(lost.starts_with("No trial frame came back"), "{lost}");
    let drawing =
        text(&succeed(here, "show sun-fsk --set fec=rsc --active --svg --length 20").stdout);
    assert!(drawing.contains(">length = 176*<") && !drawing.contains(">slicer<"));
    for flags in [
        "--length 20",
        "--active --flat",
        "--active --dot",
        "--where fec --svg",
        "--active --length 5000",
    ] {
        refusal(here, &format!("show sun-fsk {flags}"));
    }
}

/// What `--where` prints, without its spacing and the line numbers of built-in files.
fn lines_of(definition: &Definition, name: &str) -> Vec<String> {
    let word = |word: &str| match word.split_once(':') {
        Some((file, line)) if file != "own.toml" && line.parse::<u32>().is_ok() => file.to_owned(),
        _ => word.to_owned(),
    };
    let text = provenance_text(&provenance(definition, name).unwrap()[0]);
    text.lines()
        .map(|line| line.split_whitespace().map(word).collect::<Vec<_>>().join(" "))
        .collect()
}

#[test]
fn a_name_is_traced_through_settings_rules_variants_imports_and_parts() {
    let lines = r#"extends = "tvws-ofdm"
        params.fcs_octets = 2
        rx.blocks.decoder.soft_bits = 3
        set."rx.decoder.soft_bits" = 4
        tables.mode.add_rows = [[false, 1, "qpsk", 2, "3/4", -10, -94]]"#;
    let own = variant(
        lines,
        "mcs=1 fcs_octets=4 rx.decoder.soft_bits=5 receiver=ideal rx.acquire.threshold=0.3",
    );
    let cases: [(&str, &[&str]); 10] = [
        ("rx.pack.when", &["rx.pack.when (block parameter; it is not set)", "through wpan/ofdm"]),
        (
            "fcs_octets",
            &[
                "fcs_octets = 4 (parameter)",
                "given by --set fcs_octets=4",
                "overrides own.toml:3 params.fcs_octets = 2",
                "overrides wpan/ofdm fcs_octets = 4",
            ],
        ),
        (
            "rx.decoder.soft_bits",
            &[
                "rx.decoder.soft_bits = 5 (block parameter)",
                "given by --set rx.decoder.soft_bits=5",
                "overrides own.toml:5 set.\"rx.decoder.soft_bits\" = 4",
                "overrides own.toml:4 rx.blocks.decoder.soft_bits = 3",
                "overrides 8, the default of `viterbi`",
            ],
        ),
        (
            "rx.decoder.length",
            &[
                "rx.decoder.length = 800 (block parameter; for a PSDU of 100 octets)",
                "given by wpan/ofdm length = \"= 8 * @length\"",
                "through bcc",
            ],
        ),
        ("$prefix", &["prefix = 32 (value)", "given by wpan/ofdm", "reads tvws-ofdm size = 128"]),
        (
            "mode.code_rate",
            &["mode.code_rate = \"3/4\" (table column", "given by own.toml:6 [false"],
        ),
        ("limits.ppm", &["limits.ppm = 20 (field)", "given by tvws-ofdm ppm = 20"]),
        (
            "rx.estimator",
            &["rx.estimator = \"ideal_estimator\" (block)", "given by wpan/ofdm", "overrides ofdm"],
        ),
        (
            "rx.acquire.threshold",
            &[
                "rx.acquire.threshold = 0.3 (part parameter)",
                "given by --set rx.acquire.threshold=0.3",
                "overrides tvws-ofdm threshold = 0.22",
            ],
        ),
        ("length", &["length (frame field)", "given by tvws-ofdm `tx.fcs` (fcs_append) sets it"]),
    ];
    for (name, starts) in cases {
        let lines = lines_of(&own, name);
        let begins = |(place, start): (usize, &&str)| {
            lines.get(place).is_some_and(|line| line.starts_with(start))
        };
        assert!(starts.iter().enumerate().all(begins), "{lines:#?}");
    }
    for (slip, meant) in [
        ("msc", "mcs"),
        ("decoder", "rx.decoder"),
        ("rx.decoder.lenght", "length"),
        ("mode.bit", "mode.bits"),
    ] {
        let error = provenance(&own, slip).unwrap_err();
        assert!(error.advice().unwrap().contains(meant), "{error}");
    }
}

#[test]
fn names_are_found_in_every_phy_and_in_version_1() {
    for name in all_phys().chain(["flowgraphs/frozen/v1/sun-fsk.toml"]) {
        let phy = phy(name);
        let params = phy.definition().params().iter().map(Param::name);
        for own in params.take(3).chain(["sample_rate", "rx.fcs"]) {
            let found = provenance(phy.definition(), own).unwrap();
            assert!(found[0].value.is_some() && found[0].lines[0].line.is_some(), "{name} {own}");
        }
    }
}
