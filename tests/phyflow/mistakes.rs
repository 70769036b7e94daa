//! A mistake never looks like a result: fields that nothing sets, stand-ins, and settings without effect.

use std::path::Path;

use phyflow::*;
use tempfile::{TempDir, tempdir};

use crate::support::*;

fn variant(base: &str, change: &str) -> TempDir {
    let folder = tempdir().unwrap();
    let text = format!("version = 1\nextends = '{base}'\n{change}\n");
    std::fs::write(folder.path().join("mine.toml"), text).unwrap();
    folder
}

#[test]
fn check_names_a_field_that_nothing_sets_and_the_other_part_still_runs() {
    let folder = variant("wifi-ofdm", "rx.blocks.decoder.length = '= 16 + 8 * @lenght'");
    let printed = refusal(folder.path(), "check mine.toml");
    assert!(printed.contains("`lenght`") && printed.contains("did you mean `length`"), "{printed}");
    succeed(folder.path(), "tx mine.toml --frames 1 -o a.cf32");
}

#[test]
fn every_stand_in_is_named_by_check_link_and_rx() {
    let header = "rx.blocks.phr.fields = [{ name = 'spreading_mode', bits = 1 }, { name = 'ratemode', bits = 1 }, \
                  { bits = 7 }, { name = 'length', bits = 7, msb_first = true }]";
    for (base, change, field) in [
        ("cmb-oqpsk", header, "`rate_mode`"),
        ("wifi-ofdm", "rx.blocks.estimator = { type = 'slice', from = 104 }", "`channel`"),
        ("wifi-ofdm", "rx.blocks.equalizer.set = { weights = 1 }", "`weights`"),
    ] {
        let folder = variant(base, change);
        succeed(folder.path(), &format!("tx {base} --frames 2 -o a.cf32"));
        for command in ["check mine.toml", "link mine.toml --frames 2", "rx mine.toml a.cf32"] {
            let printed = warnings(folder.path(), command);
            assert!(printed.contains(field), "{command} on {change}: {printed}");
        }
    }
}

#[test]
fn every_block_type_declares_its_fields_and_the_command_shows_them() {
    for block_type in registry().block_types() {
        let fields = block_type.fields().unwrap_or_else(|| panic!("{}", block_type.name()));
        let mut all = fields.needs.iter().chain(&fields.reads).chain(&fields.sets);
        assert!(all.all(|field| !field.doc().is_empty()), "{}", block_type.name());
    }
    let equalizer = &json_lines(Path::new("."), "blocks equalizer")[0]["fields"];
    assert_eq!(
        (&equalizer["needs"][0]["name"], &equalizer["needs"][0]["kind"]),
        (&"channel".into(), &"gain for each tone".into())
    );
    assert!(text(&succeed(Path::new("."), "blocks power_meter").stdout).contains("dBFS"));
}

#[test]
fn a_swapped_in_block_is_called_and_one_that_no_frame_met_is_named() {
    let silencing = "wifi-ofdm channel.fading.type=multiplier channel.fading.gains=0";
    assert_eq!(link(silencing).frames(5).snr_db(20.0).run().unwrap().received, 0);
    let printed =
        warnings(Path::new("."), "link wifi-ofdm --frames 3 --set rx.ht_sig_decoder.type=bcjr");
    assert!(printed.contains("`rx.ht_sig_decoder`") && printed.contains("no frame"), "{printed}");
}

#[test]
fn a_setting_without_effect_names_what_it_lacks() {
    for (setting, lacking) in
        [("doppler_hz=100", "channel.fading_db"), ("tone_hz=1M", "channel.tone_db")]
    {
        let result = link(&format!("wifi-ofdm channel.{setting}")).frames(1).run().unwrap();
        assert!(
            result.warnings.iter().any(|warning| warning.contains(lacking)),
            "{:?}",
            result.warnings
        );
    }
    let complete = link("wifi-ofdm channel.doppler_hz=100 channel.fading_db=[0]").frames(1);
    assert_eq!(complete.run().unwrap().warnings, [""; 0]);
}

#[test]
fn a_parameter_goes_to_the_variants_that_have_it() {
    let sweep =
        "sweep wifi-ofdm --snr 20 --frames 4 --vary rx.estimator.type=estimator_ls,estimator_dd";
    let lines = json_lines(Path::new("."), &format!("{sweep} --set rx.estimator.gain=0.1"));
    assert_eq!(lines.iter().filter(|line| line["received"] == 4).count(), 2);
    assert!(
        refusal(Path::new("."), &format!("{sweep} --set rx.estimator.nothing=1"))
            .contains("nothing")
    );
}

#[test]
fn a_merge_of_two_sources_passes_every_frame() {
    let folder = tempdir().unwrap();
    let graph = "version = 1
        blocks.a = { type = 'random_source', frames = 3, length = 2 }
        blocks.b = { type = 'random_source', frames = 5, length = 4 }
        blocks.all = { type = 'merge' }
        blocks.print = { type = 'hex_sink' }
        graph.connect = ['a > all.0', 'b > all.1', 'all > print']";
    std::fs::write(folder.path().join("two.toml"), graph).unwrap();
    assert_eq!(text(&succeed(folder.path(), "run two.toml").stdout).lines().count(), 8);
    // Of two versions of one frame it passes one, and counts the other.
    let one = graph.replace(
        "blocks.b = { type = 'random_source', frames = 5, length = 4 }",
        "blocks.b = { type = 'pad', after = 1 }",
    );
    std::fs::write(folder.path().join("one.toml"), one.replace("'b > all.1'", "'a > b > all.1'"))
        .unwrap();
    assert!(text(&succeed(folder.path(), "run one.toml").stderr).contains("3 surplus_frames"));
}

#[test]
fn the_seed_reaches_a_random_block_wherever_it_stands() {
    let folder = variant(
        "wifi-ofdm",
        "tx.blocks.hiss = { type = 'noise', snr_db = 20 }\ntx.graph.insert = ['window > hiss']",
    );
    let sent = |command: &str, seed: u64| {
        succeed(folder.path(), &format!("{command} --seed {seed} --tap tx.hiss=a.npy"));
        std::fs::read(folder.path().join("a.npy")).unwrap()
    };
    // The preamble, at the start, is the same under every seed but for the noise.
    for command in ["tx mine.toml --payload c0ffee -o a.cf32", "link mine.toml --frames 1"] {
        assert!(
            sent(command, 1) == sent(command, 1)
                && sent(command, 1)[..400] != sent(command, 2)[..400],
            "{command}"
        );
    }
}

#[test]
fn a_link_without_a_detector_shows_no_count_of_detections() {
    let printed = text(&succeed(Path::new("."), "link examples/textbook.toml --frames 3").stderr);
    assert!(!printed.contains("detected 0") && printed.contains("no detector"), "{printed}");
}

#[test]
fn a_definition_that_would_take_gigabytes_is_refused() {
    let values: String = (0..3000).map(|n| format!("v{n} = '= range(1000000) + {n}'\n")).collect();
    let text = format!(
        "version = 1\nblocks.a = {{ type = 'pack' }}\ngraph.connect = 'in > a > out'\n[values]\n{values}"
    );
    let refused = Definition::parse(&registry(), "big", &text, &Settings::new()).err().unwrap();
    assert!(refused.to_string().contains("budget"), "{refused}");
}

#[test]
fn no_built_in_phy_or_example_warns() {
    let here = Path::new(".");
    let folder = tempdir().unwrap();
    let settings = [
        "tvws-nb-ofdm --set receiver=ideal",
        "tvws-nb-ofdm --set subchannels=16",
        "mmwave-sc --set receiver=ideal --set mcs=9",
        "mmwave-sc --set aggregate=4 --set mcs=3",
        "wifi-ofdm --set receiver=ideal --set format=ht --set short_gi=true",
        "wifi-ofdm --set format=ht --set aggregate=2",
        "wifi-dsss --set rate=11 --set preamble=short",
        "sun-fsk --set fec=nrnsc",
    ];
    for phy in all_phys().chain(settings) {
        let mut commands = vec![format!("check {phy}"), format!("link {phy} --frames 4 --snr 25")];
        if !phy.contains("ideal") {
            commands.extend([format!("tx {phy} --frames 4 -o a.cf32"), format!("rx {phy} a.cf32")]);
        }
        commands
            .iter()
            .for_each(|command| assert_eq!(warnings(folder.path(), command), "", "{command}"));
    }
    for path in here.join("examples").read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        // That one names a block of its own program.
        if path.extension().is_some_and(|end| end == "toml") && !path.ends_with("clipped-wifi.toml")
        {
            assert_eq!(warnings(here, &format!("check {}", path.display())), "", "{path:?}");
        }
    }
    for command in [
        "run examples/coded-qpsk.toml",
        "run examples/nested-link.toml",
        "link examples/textbook.toml --ebn0 5",
    ] {
        assert_eq!(warnings(here, command), "", "{command}");
    }
}

#[test]
fn a_variant_that_gives_only_a_new_type_is_told_which_keys_it_lost() {
    let folder = tempdir().unwrap();
    let text = "version = 2\nextends = 'wifi-ofdm'\nrx.blocks.decoder.type = 'viterbi_hard'\n";
    std::fs::write(folder.path().join("mine.toml"), text).unwrap();
    let printed = refusal(folder.path(), "check mine.toml");
    assert!(printed.contains("keeps none of the old one's keys, which were"), "{printed}");
    assert!(printed.contains("polynomials, ") && printed.contains("length"), "{printed}");
}

#[test]
fn the_channel_reports_what_it_cannot_simulate() {
    for (settings, says) in [
        ("receiver=ideal --set channel.interferer=wifi-ofdm", "takes them out exactly"),
        ("channel.impulse_response_rate=1M", "without an impulse_response"),
        ("channel.tone_db=0 --set channel.tone_hz=3M", "alias"),
    ] {
        let printed =
            warnings(Path::new("."), &format!("link oqpsk-2450 --frames 2 --set {settings}"));
        assert!(printed.contains(says), "{settings}: {printed}");
    }
}

#[test]
fn a_slip_in_the_values_of_ones_own_phy_is_reported() {
    let (folder, own) =
        (tempdir().unwrap(), std::fs::read_to_string("examples/own-phy.toml").unwrap());
    for (right, wrong) in [("noise_bandwidth", "noise_bandwith"), ("fcs_octets", "checksum")] {
        std::fs::write(folder.path().join("mine.toml"), own.replace(right, wrong)).unwrap();
        let printed = warnings(folder.path(), "link mine.toml --frames 2");
        assert!(printed.contains(&format!("`{right}`")), "{printed}");
    }
}

#[test]
fn a_stream_graph_reports_a_missing_rate_an_idle_cutoff_and_two_writers_of_one_file() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("in.cf32"), [0; 800]).unwrap();
    let write = |middle: &str, more: &str| {
        let text = format!(
            "version = 2\n[blocks]\nsource = {{ type = 'file_source', path = 'in.cf32' }}\nmiddle = {{ {middle} }}
            sink = {{ type = 'file_sink', path = 'out.cf32' }}\n{more}"
        );
        std::fs::write(folder.path().join("mine.toml"), text).unwrap();
    };
    for (middle, says) in [
        ("type = 'noise', ebn0_db = 10, bit_rate = 250e3", "knows no sample rate"),
        ("type = 'fading', powers_db = [0], doppler_hz = 100", "knows no sample rate"),
        ("type = 'fir', taps = [1, 1], cutoff = 100", "`middle.cutoff` has no effect"),
    ] {
        write(middle, "");
        let printed = warnings(folder.path(), "run mine.toml");
        assert!(printed.contains(says), "{middle}: {printed}");
    }
    let twice = "twin = { type = 'file_sink', path = './out.cf32' }
        [graph]\nconnect = ['source > middle > sink', 'middle > twin']";
    write("type = 'conjugate'", twice);
    assert!(refusal(folder.path(), "run mine.toml").contains("both write"));
}
