//! A number that rests on something declared is held against what is measured.

use std::path::Path;

use phyflow::{Definition, Link, Settings, check, registry};
use tempfile::{TempDir, tempdir};

use crate::support::*;

const LOUD: &str = "extends = 'textbook.toml'
    params.constellation = 'qpsk'
    values.q = '= [complex(-1,-1), complex(-1,1), complex(1,-1), complex(1,1)]'
    tx.blocks.mapper = { type = 'mapper', points = '$q' }
    rx.blocks.demapper = { type = 'demapper', points = '$q' }";
const THIRD: &str =
    "extends = 'textbook.toml'\nparams.coded = true\nvalues.code = [0o133, 0o171, 0o165]";

/// A folder with these lines as mine.toml, beside the example that they may extend.
fn folder_with(lines: &str) -> TempDir {
    let folder = tempdir().unwrap();
    std::fs::copy("examples/textbook.toml", folder.path().join("textbook.toml")).unwrap();
    std::fs::write(folder.path().join("mine.toml"), format!("version = 2\n{lines}")).unwrap();
    folder
}

/// The first line of JSON, and the warnings of the last.
fn outcome(lines: &str, arguments: &str) -> (serde_json::Value, String) {
    let mut printed = json_lines(folder_with(lines).path(), arguments);
    let warnings = printed.last().unwrap()["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|text| text.as_str().unwrap());
    let warnings = warnings.collect::<Vec<_>>().join("\n");
    (printed.remove(0), warnings)
}

fn amplified(gain: f64) -> String {
    format!(
        "extends = 'wifi-ofdm'\ntx.blocks.pa = {{ type = 'multiplier', gains = [{gain}] }}\ntx.graph.insert = ['window > pa']"
    )
}

#[test]
fn bursts_of_another_power_draw_a_warning_with_the_figure_and_the_cure() {
    for command in
        ["link mine.toml --ebn0 4", "sweep mine.toml --ebn0 3,4 --frames 40", "check mine.toml"]
    {
        let warnings = outcome(LOUD, command).1;
        assert_eq!(warnings.matches("a power of 3.0 dB").count(), 1, "{command}: {warnings}");
        assert!(warnings.contains("by 0.708") && warnings.contains("channel.reference=measured"));
    }
    for (gain, figure) in [(2.0, "of 6.0 dB"), (0.95, "of -0.5 dB"), (1.015, "")] {
        let warnings =
            outcome(&amplified(gain), "link mine.toml --set rate=24 --snr 4 --frames 50").1;
        assert!(
            warnings.contains(figure) && warnings.is_empty() == figure.is_empty(),
            "{warnings}"
        );
    }
    let varied = amplified(1.0).replace("[1]", "['$g']") + "\nparams.g = { default = 1.0 }";
    let warnings = outcome(&varied, "sweep mine.toml --snr 4 --frames 20 --vary g=1,2").1;
    assert!(
        warnings.starts_with("with g=2, the bursts") && !warnings.contains("g=1"),
        "{warnings}"
    );
}

#[test]
fn a_stale_bit_rate_draws_a_warning_where_eb_n0_rests_on_it() {
    for command in
        ["link mine.toml --ebn0 1", "sweep mine.toml --ebn0 1,2 --frames 5", "check mine.toml"]
    {
        let warnings = outcome(THIRD, command).1;
        assert!(
            warnings.contains("0.333 bit/s, but `bit_rate` is 0.5")
                && warnings.contains("1.8 dB higher"),
            "{warnings}"
        );
    }
    assert_eq!(outcome(THIRD, "link mine.toml --snr 1").1, "");
    let halved = outcome(
        "extends = 'oqpsk-2450'\nvalues.bit_rate = 125e3",
        "link mine.toml --ebn0 9 --length 5 --frames 2",
    )
    .1;
    assert!(halved.contains("250000 bit/s") && halved.contains("3.0 dB lower"), "{halved}");
}

#[test]
fn the_noise_can_refer_to_what_is_measured() {
    let measured = "--set channel.reference=measured";
    let (loud, warnings) =
        outcome(LOUD, &format!("link mine.toml --ebn0 4 --frames 500 {measured}"));
    assert!(
        (loud["ber"].as_f64().unwrap() / 1.25e-2 - 1.0).abs() < 0.06 && warnings.is_empty(),
        "{loud}"
    );
    let (third, warnings) =
        outcome(THIRD, &format!("link mine.toml --ebn0 1 --frames 300 {measured}"));
    assert!((third["per"].as_f64().unwrap() - 0.8).abs() < 0.08 && warnings.is_empty(), "{third}");
    // At saturation, Rapp's amplifier takes 1.5 dB off a constant envelope.
    let ber = |reference: &str| {
        let command = format!(
            "link textbook.toml --ebn0 4 --frames 500 --set channel.backoff_db=0 --set channel.reference={reference}"
        );
        outcome("", &command).0["ber"].as_f64().unwrap()
    };
    assert!(
        (ber("amplifier") / 1.25e-2 - 1.0).abs() < 0.06
            && (ber("declared") / 2.97e-2 - 1.0).abs() < 0.06
    );
}

#[test]
fn an_amplifier_warns_that_it_aliases_unless_it_oversamples() {
    let run = |more: &str| {
        link(&format!("wifi-ofdm rate=54 channel.backoff_db=4 {more}"))
            .snr_db(40.0)
            .frames(200)
            .run()
            .unwrap()
    };
    let (aliased, clean) = (run(""), run("channel.oversampling=4"));
    assert!(
        aliased.warnings[0].contains("aliases") && clean.warnings.is_empty(),
        "{:?}",
        clean.warnings
    );
    assert!(clean.received > aliased.received, "{} {}", clean.received, aliased.received);
}

#[test]
fn no_built_in_phy_draws_a_warning_in_any_mode() {
    let others = [
        "wifi-ofdm format=vht bandwidth=160M mcs=9 streams=2 short_gi=true",
        "wifi-ofdm format=ht mcs=15 ldpc=true aggregate=4",
        "wifi-ofdm format=ht mcs=3 stbc=1",
        "wifi-ofdm bandwidth=5M",
        "sun-fsk fec=nrnsc",
        "tvws-nb-ofdm subchannels=14",
        "mmwave-sc aggregate=4 subframe_mcs=[1,6]",
    ];
    let mut links = Vec::from(others.map(|text| (text.to_owned(), link(text))));
    for name in all_phys() {
        for keys in phy(name).definition().modes() {
            let settings =
                keys.iter().fold(Settings::new(), |all, (key, value)| all.set(key, value.clone()));
            links.extend(
                Link::new(&registry(), name, &settings)
                    .ok()
                    .map(|link| (format!("{name} {keys:?}"), link)),
            );
        }
    }
    assert!(links.len() > 70, "{}", links.len());
    let mut faults = Vec::new();
    for (name, link) in links {
        for length in [14, 60] {
            let warnings = link
                .clone()
                .length(length)
                .frames(4)
                .ebn0_db(30.0)
                .and_then(|link| link.run())
                .map(|result| result.warnings);
            faults
                .extend(warnings.into_iter().flatten().map(|warning| format!("{name}: {warning}")));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn no_example_and_no_built_in_definition_draws_a_warning_from_check() {
    let examples = std::fs::read_dir("examples")
        .unwrap()
        .map(|file| file.unwrap().path().display().to_string());
    for name in examples
        .filter(|name| name.ends_with(".toml") && !name.ends_with("clipped-wifi.toml"))
        .chain(all_phys().map(String::from))
    {
        let definition =
            Definition::load(&registry(), &name, &Settings::new().allow_exec(true)).unwrap();
        assert_eq!(check(&definition).unwrap(), [""; 0], "{name}");
    }
}

#[test]
fn a_value_that_a_variant_adds_in_vain_is_a_warning() {
    for command in
        ["check mine.toml", "link mine.toml --frames 1", "sweep mine.toml --snr 9 --frames 1"]
    {
        let warnings =
            outcome("extends = 'wifi-ofdm'\nvalues.pilot_tone = [-24, -8, 8, 24]", command).1;
        assert!(
            warnings.contains("nothing reads the value `pilot_tone`")
                && warnings.contains("`pilot_tones`?"),
            "{warnings}"
        );
    }
    let read = "extends = 'textbook.toml'
        values = { mine = { constellation = 'bpsk' }, max_length = 500 }
        tx.blocks.mapper = { type = 'mapper', with = 'mine' }";
    assert_eq!(outcome(read, "check mine.toml").1, "");
}

#[test]
fn check_names_the_block_and_both_sizes() {
    let pilots =
        folder_with("extends = 'wifi-ofdm'\nvalues.pilot_tones = [-24, -15, -5, 5, 15, 24]");
    for command in ["check mine.toml", "link mine.toml", "tx mine.toml --frames 1 -o x.cf32"] {
        let message = refusal(pilots.path(), command);
        assert!(
            message.contains(
                "`tx.pilots` works on blocks of 46 items, but it is given a frame of 1728"
            ),
            "{message}"
        );
    }
    let graph = folder_with(
        "[blocks]
        file = { type = 'file_source', path = 'absent.cf32' }
        cut = { type = 'frame_stream', length = 100 }
        dft = { type = 'dft', size = 64, tones = [1] }
        sink = { type = 'npy_sink', path = 'out.npy' }",
    );
    assert!(
        refusal(graph.path(), "check mine.toml")
            .contains("`dft` works on blocks of 64 items, but it is given a frame of 100")
    );
    assert!(!graph.path().join("out.npy").exists());
    let some = "extends = 'textbook.toml'\nparams.constellation = '64qam'\ntx.blocks.pad = { type = 'pass' }";
    assert!(
        outcome(some, "check mine.toml").1.contains("only some lengths fit, such as 99 octets")
    );
}

#[test]
fn check_finds_an_encoder_and_a_decoder_that_do_not_match() {
    let coded = |before: &str, more: &str| {
        let lines = format!(
            "[blocks]
            source = {{ type = 'random_source', frames = 1, length = 8 }}
            bits = {{ type = 'unpack' }}
            {before}
            encoder = {{ type = 'conv_encoder', polynomials = [0o133, 0o171] }}
            map = {{ type = 'mapper', constellation = 'bpsk' }}
            demap = {{ type = 'demapper', constellation = 'bpsk' }}
            decoder = {{ type = 'viterbi', polynomials = [0o133, 0o171], {more} }}
            sink = {{ type = 'null_sink' }}"
        );
        check(&definition(&lines, "").unwrap()).unwrap().join("\n")
    };
    assert!(
        coded("", "").contains("expects a tail of 6 bits")
            && coded("", "").contains("terminated = false")
    );
    assert_eq!(
        coded("tail = { type = 'pad', after = 6 }", "") + &coded("", "terminated = false"),
        ""
    );
    let other = outcome(
        "extends = 'textbook.toml'\nrx.blocks.demapper.constellation = 'qpsk'",
        "check mine.toml",
    )
    .1;
    assert!(other.contains("does not come back"), "{other}");
}

#[test]
fn what_a_block_warns_of_reaches_the_results() {
    for (settings, warning) in [
        ("channel.cfo_hz=20M", "the shift of `channel.carrier` lies beyond half"),
        ("channel.tone_db=-20 channel.tone_hz=15M", "the tone of `channel.tone` lies beyond half"),
        ("channel.fading_db=[0] channel.doppler_hz=11M", "the Doppler shift of `channel.fading`"),
        ("channel.interferer=oqpsk-2450 channel.interferer_hz=50M", "outside the simulated band"),
    ] {
        let warnings = link(&format!("wifi-ofdm {settings}")).frames(1).run().unwrap().warnings;
        assert!(warnings.iter().any(|given| given.contains(warning)), "{warnings:?}");
    }
    let mut sweep = phyflow::Sweep::new("oqpsk-2450", "ppm", vec![0.0, 200.0]);
    sweep.frames = 1;
    assert!(sweep.run(&registry()).unwrap().warnings[0].contains("raise `max_offset`"));
    let no_fcs = Link::new(
        &registry(),
        &folder_with("extends = 'oqpsk-2450'\nvalues.fcs_octets = 0")
            .path()
            .join("mine.toml")
            .to_string_lossy(),
        &Settings::new(),
    );
    assert!(no_fcs.unwrap().frames(2).run().unwrap().warnings[0].contains("set `fcs_octets`"));
    for (block, warning) in [
        ("type = 'noise', snr_db = 3, bandwidth = 1e6", "knows no sample rate"),
        ("type = 'fading', doppler_hz = 50", "knows no sample rate"),
        ("type = 'fir', taps = [1], cutoff = 0.1", "has no effect"),
    ] {
        let lines = format!(
            "[blocks]\na = {{ type = 'noise_source', samples = 9 }}\nb = {{ {block} }}\nc = {{ type = 'null_sink' }}"
        );
        assert!(
            graph(&lines).warnings()[0].contains(warning)
                && graph(&lines).run().unwrap().warnings[0].contains(warning)
        );
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let here = Path::new(".");
    assert!(
        refusal(here, "link mmwave-sc --set channel.interferer=oqpsk-2450")
            .contains("`interferer_length`")
    );
    let spread = refusal(
        here,
        "link wifi-ofdm --set channel.model=exponential --set channel.delay_spread=1e-5",
    );
    assert!(
        spread.contains("`delay_spread`: 1e-5 s is too long")
            && spread.contains("stay below 5.11e-6 s"),
        "{spread}"
    );
}

#[test]
fn a_frame_is_named_and_placed_as_it_was_sent() {
    let here = tempdir().unwrap();
    let airtime = json_lines(
        here.path(),
        "airtime wifi-ofdm --length 99 --set format=ht --set mcs=1 --set streams=2",
    );
    assert_eq!(airtime[0]["mode"], "MCS9");
    for name in ["oqpsk-2450", "oqpsk-subghz", "sun-oqpsk"] {
        let sent =
            &json_lines(here.path(), &format!("tx {name} --frames 2 --length 20 -o a.cf32"))[0];
        let starts: Vec<_> = json_lines(here.path(), &format!("rx {name} a.cf32"))
            .iter()
            .map(|frame| frame["sample"].as_u64())
            .collect();
        assert_eq!(
            starts,
            [Some(0), sent["samples"].as_u64().map(|samples| samples / 2)],
            "{name}"
        );
    }
}
