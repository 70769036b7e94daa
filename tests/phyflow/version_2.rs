//! The built-in definitions in version 2 of the format, against their version 1 texts.

use std::collections::BTreeSet;
use std::path::Path;

use phyflow::*;

use crate::support::*;

const MODES: [(&str, f64, &[&str]); 9] = [
    (
        "wifi-ofdm",
        22.0,
        &[
            "",
            "rate=54 bandwidth=10M",
            "format=ht mcs=4",
            "format=ht mcs=6 aggregate=3 short_gi=true",
            "receiver=ideal format=ht",
            "rate=36 rx.estimator.type=estimator_dd",
        ],
    ),
    ("wifi-dsss", 12.0, &["", "rate=2 preamble=short", "rate=5.5", "rate=11 preamble=short"]),
    (
        "tvws-nb-ofdm",
        22.0,
        &[
            "",
            "mcs=8 subchannels=3 cyclic_prefix=1/8",
            "mcs=3 receiver=ideal phr_scrambling=true phr_tail=flush",
            "mcs=4 rx.estimator.type=estimator_dd",
        ],
    ),
    (
        "mmwave-sc",
        18.0,
        &[
            "",
            "mcs=0",
            "mcs=13 pces=true header_rate=hr",
            "mcs=7 aggregate=3",
            "revision=draft aggregate=3 subframe_mcs=[1,5]",
            "mcs=10 revision=draft ces=long pilot_word=32",
            "mcs=2 modulation=gmsk preamble=cms sfd_order=left_to_right",
            "mcs=9 receiver=ideal",
        ],
    ),
    ("oqpsk-2450", 5.0, &["", "channel=11 preamble_octets=6"]),
    ("oqpsk-subghz", 8.0, &["", "band=780 channel=6"]),
    ("cmb-oqpsk", 10.0, &["", "rate_mode=1 fcs_octets=4 band=195"]),
    ("cmb-gfsk", 16.0, &["", "mode=4 whitening=false"]),
    ("sun-fsk", 16.0, &["", "fec=nrnsc sfd_set=1", "fec=rsc interleaving=false fcs_octets=2"]),
];

fn rounded(value: &Value) -> String {
    match value {
        Value::Float(number) => format!("{number:.3}"),
        other => serde_json::to_string(other).unwrap(),
    }
}

#[test]
fn each_phy_gives_the_samples_frames_and_values_of_its_version_1_text() {
    for (name, snr_db, modes) in MODES {
        for mode in modes {
            let [old, new] = [format!("flowgraphs/frozen/v1/{name}.toml"), name.into()]
                .map(|text| format!("{text} {mode}"));
            let samples = |text: &str| stream(&phy(text), Tuning::default(), 3, 40).0;
            assert!(samples(&old) == samples(&new), "{new}");
            let frames = |text: &str| {
                let source = payloads((0..6).map(|id| random_payload(3, id, 40)).collect());
                let graph =
                    source.then(link(text).snr_db(snr_db).ppm(8.0).graph().unwrap()).unwrap();
                // The Wi-Fi receiver has more headers to tell apart, so it measures a little differently.
                let is_kept = |field: &str| {
                    !["lqi", "content", "slot_content"].contains(&field) && name != "wifi-ofdm"
                        || ["format", "length", "rate", "seed", "sample", "fcs_ok", "subframe"]
                            .contains(&field)
                };
                let described = |(frame, psdu): (Frame, Vec<u8>)| {
                    let fields = frame.fields().filter(|(field, _)| is_kept(field));
                    (
                        psdu,
                        fields
                            .map(|(field, value)| format!("{field} {}", rounded(value)))
                            .collect::<BTreeSet<_>>(),
                    )
                };
                graph.collect::<Octets>().unwrap().0.into_iter().map(described).collect::<Vec<_>>()
            };
            let (before, now) = (frames(&old), frames(&new));
            assert!(now.len() == before.len() && now.len() >= 3, "{new}: {} frames", now.len());
            for (before, now) in before.iter().zip(&now) {
                assert!(
                    before == now,
                    "{new}: {:.100?}",
                    before.1.symmetric_difference(&now.1).collect::<Vec<_>>()
                );
            }
            for key in [
                "airtime_us",
                "bit_rate",
                "mode_name",
                "max_length",
                "limits",
                "mask",
                "sensitivity",
                "pcap",
                "pib",
                "frequency",
            ] {
                let of = |text: &str| {
                    phy(text)
                        .definition()
                        .value::<Value>(key, &Frame::default().with("length", 300))
                        .unwrap()
                };
                match (of(&old), of(&new)) {
                    // A table may have gained keys. With several streams, the points come from a later block.
                    (Some(Value::Table(before)), Some(Value::Table(now))) => {
                        for (entry, value) in before.iter() {
                            let now = now.get::<Value>(entry).unwrap().unwrap().to_string();
                            let now = now.replace("rx.mimo_evm", "rx.pilots");
                            assert_eq!(value.to_string(), now, "{new}: {key}.{entry}");
                        }
                    }
                    (before, now) => assert_eq!(
                        before.map(|value| value.to_string()),
                        now.map(|value| value.to_string()),
                        "{new}: {key}"
                    ),
                }
            }
        }
    }
}

#[test]
fn every_block_path_parameter_and_mode_of_the_first_release_is_still_there() {
    for name in FIRST_PHYS {
        let (old, new) = (phy(&format!("tests/fixtures/v1/{name}.toml")), phy(name));
        let names = |phy: &Phy| {
            let blocks = [phy.transmitter(), phy.receiver()]
                .into_iter()
                .flat_map(|graph| graph.unwrap().outline());
            let params = phy.definition().params().iter().map(|param| param.name().to_owned());
            blocks
                .map(|block| format!("{} {:?}", block.name, block.output))
                .chain(params)
                .chain(phy.mode_names())
                .collect::<BTreeSet<_>>()
        };
        assert_eq!(names(&old).difference(&names(&new)).collect::<Vec<_>>(), [""; 0], "{name}");
    }
}

#[test]
fn a_copy_of_each_phy_and_its_flat_text_pass_the_strict_checks_and_work() {
    let folder = tempfile::tempdir().unwrap();
    for (name, snr_db, modes) in MODES {
        for (file, flag) in [("copy.toml", ""), ("flat.toml", "--flat")] {
            std::fs::write(
                folder.path().join(file),
                succeed(folder.path(), &format!("show {name} {flag}")).stdout,
            )
            .unwrap();
            for mode in modes {
                let result = link(&format!("{} {mode}", folder.path().join(file).display()))
                    .frames(3)
                    .snr_db(snr_db + 6.0)
                    .run();
                assert_eq!(
                    result.unwrap_or_else(|error| panic!("{name} {mode}: {error}")).received,
                    3,
                    "{name} {file} {mode}"
                );
            }
        }
    }
}

#[test]
fn the_texts_are_fit_to_read() {
    let folders = ["flowgraphs", "examples"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap());
    let files = folders
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "toml"));
    let registry = registry();
    let libraries = registry
        .libraries()
        .map(|name| Path::new("flowgraphs/library").join(format!("{name}.toml")))
        .filter(|path| path.exists());
    for path in files.chain(libraries) {
        let text = std::fs::read_to_string(&path).unwrap();
        assert!(text.lines().all(|line| line.chars().count() <= 120), "{}", path.display());
        for (at, _) in text.match_indices("if(") {
            let mut depth = 0;
            let inside: String = text[at + 3..]
                .chars()
                .take_while(|c| {
                    depth += i32::from(*c == '(') - i32::from(*c == ')');
                    depth >= 0
                })
                .collect();
            assert!(
                !inside.contains("if(") && !inside.contains("case("),
                "{}: {inside}",
                path.display()
            );
        }
    }
    assert!(std::fs::read_to_string("examples/own-phy.toml").unwrap().lines().count() <= 40);
}

#[test]
fn a_phy_of_library_parts_survives_noise_and_an_oscillator_that_is_off() {
    for (settings, snr_db, ppm, length) in [
        ("", 20.0, 10.0, 100),
        ("constellation=16qam code_rate=5/6", 20.0, -60.0, 2000),
        ("constellation=bpsk code_rate=1/2", 4.0, 40.0, 20),
    ] {
        let result = link(&format!("examples/own-phy.toml {settings}"))
            .snr_db(snr_db)
            .ppm(ppm)
            .length(length)
            .frames(30)
            .run()
            .unwrap();
        assert_eq!((result.received, result.warnings), (30, Vec::new()), "{settings}");
    }
}

#[test]
fn what_warns_in_version_1_is_an_error_in_version_2() {
    let folder = tempfile::tempdir().unwrap();
    for (changes, says) in [
        ("[rx.blocks]\nestimator = { type = 'slice', from = 104 }", "estimated for the header"),
        (
            "[rx.blocks]\ndescrambler = { type = 'scrambler', taps = [4, 7], seed = '@seed' }",
            "the parameter `seed` stands in",
        ),
        ("[rx.blocks]\npilots = { set = { weights = 3 } }", "not of the kind"),
    ] {
        for version in [1, 2] {
            std::fs::write(
                folder.path().join("v.toml"),
                format!("version = {version}\nextends = 'wifi-ofdm'\n{changes}"),
            )
            .unwrap();
            let printed = if version == 1 { warnings } else { refusal }(
                folder.path(),
                "link v.toml --frames 2",
            );
            assert!(printed.contains(says), "{version}: {printed}");
        }
    }
    for (changes, says) in [
        ("[tx.blocks]\nwindow = { transition = '@window' }", "per_frame = true"),
        ("[rx.blocks]\nframer = { may_lack = '@length' }", "reads the field `length`"),
    ] {
        std::fs::write(
            folder.path().join("v.toml"),
            format!("version = 2\nextends = 'wifi-ofdm'\n{changes}"),
        )
        .unwrap();
        assert!(refusal(folder.path(), "check v.toml").contains(says), "{changes}");
    }
}

#[test]
fn a_part_is_bypassed_or_skipped_frame_by_frame_whatever_its_blocks_carry() {
    let text = "version = 2
        odd = { params = {}, blocks = { unpack.type = 'unpack', pad = { type = 'pad', before = 8 }, pack.type = 'pack' } }
        forked = { params = {}, blocks = { a.type = 'pass', both.type = 'concat' }, graph.connect = ['in > a > both.0', 'in > both.1 > out'] }
        blocks.start = { type = 'pass', items = 'octets' }
        blocks.odd = { use = ':odd', bypass = '= @id % 2 == 0' }
        blocks.forked = { use = ':forked', when = '= @id < 3' }";
    let graph = Definition::parse(&registry(), "b.toml", text, &Settings::new())
        .unwrap()
        .graph(None)
        .unwrap();
    let (frames, _) = payloads(vec![vec![5]; 4]).then(graph).unwrap().collect::<Octets>().unwrap();
    assert_eq!(
        frames.into_iter().map(|(_, octets)| octets).collect::<Vec<_>>(),
        [&[5, 5][..], &[0, 5, 0, 5], &[5, 5]]
    );
}

#[test]
fn errors_name_the_fix_and_suggest_only_what_is_close() {
    let refused = |arguments: &str| refusal(Path::new("."), arguments);
    assert!(refused("link wifi-ofdm --set rx.dft.type=FFT").contains("phyflow calls it `dft`"));
    assert!(!refused("blocks mac").contains("did you mean"));
    assert!(
        refused("link wifi-ofdm --set rx.framer.type=python")
            .contains("that place cuts new frames")
    );
    for (name, found) in [
        ("awgn", "noise:"),
        ("low-pass", "channel_filter:"),
        ("bcc:decode", "code_rate"),
        ("", "ofdm:demodulate"),
    ] {
        assert!(
            text(&succeed(Path::new("."), &format!("blocks {name}")).stdout).contains(found),
            "{name}"
        );
    }
    assert!(text(&succeed(Path::new("."), "show burst:send").stdout).starts_with("[send]"));
}

#[test]
fn a_variant_changes_one_number_and_the_rest_follows() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("variant.toml");
    for (base, line) in [
        ("oqpsk-2450", "values.chip_rate = 1e6"),
        ("oqpsk-2450", "values.fcs_octets = 4"),
        ("oqpsk-2450", "values.sfd = \"= bits('1110 0101 1011')\""),
        ("cmb-oqpsk", "values.chip_rate = 2e6"),
        ("bpsk-subghz", "values.word = \"= bits('1111100110101')\""),
        (
            "cmb-gfsk",
            "values.phr = [{ name = 'fcs_octets', bits = 7 }, { name = 'whitening', bits = 1, values = [false, true] }, { name = 'length', bits = 16, max = 2047 }]",
        ),
        ("tvws-ofdm", "tables.mode.add_rows = [[false, 0, 'bpsk', 1, '3/4', -10, -97]]"),
        ("tvws-nb-ofdm", "values.rs_k = 172"),
    ] {
        std::fs::write(&path, format!("version = 2\nextends = '{base}'\n{line}")).unwrap();
        // It sends frames, and measures the bit rate.
        let warnings = check(phy(&path.to_string_lossy()).definition());
        assert_eq!(warnings.map_err(|error| error.to_string()), Ok(Vec::new()), "{base} {line}");
    }
}
