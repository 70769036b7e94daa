//! `wifi`, which hands each frame to its format.

use std::path::Path;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

const MIXED: [(&str, &str); 8] = [
    ("wifi-dsss rate=11 preamble=short", "11M"),
    ("wifi-a rate=54", "54M"),
    ("wifi-n mcs=7", "MCS7"),
    ("wifi-dsss", "1M"),
    ("wifi-ac mcs=8", "VHT-MCS8-1SS"),
    ("wifi-n format=greenfield mcs=2", "MCS2"),
    ("wifi-a", "6M"),
    ("wifi-dsss rate=5.5", "5.5M"),
];

/// One frame of each, 10 us apart.
fn mixed(tuning: Tuning) -> Vec<Complex32> {
    let one = |(text, _): (&str, &str)| {
        let transmitter = phy(text).transmitter_at(tuning, Some(10e-6)).unwrap();
        output_of::<Samples>(payloads(vec![random_payload(1, 0, 36)]).then(transmitter).unwrap())
    };
    noisy(&MIXED.map(one).concat(), 30.0)
}

#[test]
fn all_formats_come_out_in_time_order_at_any_chunking() {
    for (settings, rate, offset) in [("", 20e6, 0.0), ("bandwidth=40M primary=1", 40e6, 10e6)] {
        let (wifi, air) =
            (phy(&format!("wifi {settings}")), mixed(Tuning::new(Some(rate), offset)));
        let [whole, others @ ..] = [1 << 20, 1000, 37].map(|chunk| {
            let graph = Graph::from_stream::<Samples>(air.clone()).then(wifi.receiver().unwrap());
            let (frames, _) = graph.unwrap().in_chunks_of(chunk).collect::<Octets>().unwrap();
            let place =
                |frame: &Frame| (wifi.mode_name(frame).unwrap(), frame.get::<i64>("sample"));
            frames.iter().map(|(frame, _)| place(frame)).collect::<Vec<_>>()
        });
        assert_eq!(Vec::from_iter(whole.iter().map(|(mode, _)| mode)), MIXED.map(|(_, mode)| mode));
        assert!(others.iter().all(|other| *other == whole), "{settings}");
    }
}

#[test]
fn a_mixed_capture_is_sent_again_in_its_own_modes() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let air = mixed(Tuning::new(Some(20e6), 0.0));
    let octets = air.iter().flat_map(|sample| [sample.re, sample.im]).flat_map(f32::to_le_bytes);
    std::fs::write(folder.join("air.cf32"), Vec::from_iter(octets)).unwrap();
    let lines = succeed(folder, "rx wifi air.cf32 --json --pcap air.pcap").stdout;
    std::fs::write(folder.join("air.jsonl"), lines).unwrap();
    for capture in ["air.jsonl", "air.pcap"] {
        succeed(folder, &format!("tx wifi --input {capture} --keep-modes -o again.cf32"));
        let lines = json_lines(folder, "rx wifi again.cf32");
        let modes: Vec<_> = lines.iter().map(|line| line["mode"].as_str().unwrap()).collect();
        assert_eq!(modes, MIXED.map(|(_, mode)| mode), "{capture}");
        assert_eq!(
            (&lines[0]["preamble"], &lines[5]["format"]),
            (&"short".into(), &"greenfield".into())
        );
    }
}

#[test]
fn it_hears_802_11b_about_as_well_as_wifi_dsss() {
    for (settings, snr_db) in [
        ("rate=1", -1.5),
        ("rate=11 preamble=short", 6.5),
        ("rate=11 preamble=short channel.model=tgn-d", 12.0),
        ("rate=1 channel.model=tgn-f", 2.0),
    ] {
        let [own, any] = ["wifi-dsss", "wifi format=dsss"].map(|name| {
            let link = link(&format!("{name} {settings}")).snr_db(snr_db).ppm(50.0);
            link.frames(150).run().unwrap().received
        });
        assert!((75..150).contains(&own) && any + 12 >= own, "{settings}: {own} {any}");
    }
}

#[test]
fn a_setting_goes_to_the_formats_that_it_is_meant_for() {
    let outline = phy("wifi rx.estimator.type=estimator_ls rx.payload.ht.decoder.type=bcjr");
    let outline = outline.receiver().unwrap().outline();
    let types = |block: &str| {
        ["legacy", "ht", "vht"].map(|format| {
            let path = format!("rx.payload.{format}.{block}");
            outline.iter().find(|block| block.name == path).unwrap().type_name.clone()
        })
    };
    assert_eq!(types("estimator"), ["estimator_ls"; 3]);
    assert_eq!(types("decoder"), ["viterbi", "bcjr", "viterbi"]);
    assert!(
        outline.iter().any(|block| block.type_name == "path_estimator" && block.within.is_none())
    );
    assert_eq!(warnings(Path::new("."), "link wifi --frames 2 --set rx.decoder.soft_bits=5"), "");
    for bandwidth in ["5M", "80M"] {
        assert_eq!(
            warnings(Path::new("."), &format!("check wifi --set bandwidth={bandwidth}")),
            ""
        );
    }
    for (settings, reason) in [
        ("mcs=3", "set format=ht or format=vht"),
        ("mcss=3", "did you mean `mcs`"),
        ("rate=11", "not among the choices"),
        ("format=ht --set bandwidth=80M", "20 or 40 MHz"),
        ("format=vht --set mcs=9", "3 or 6 streams"),
        ("aggregate=2", "needs another format"),
        ("receiver=ideal", "wifi-a"),
        ("rx.decodr.soft_bits=3", "no block `rx.decodr`"),
    ] {
        let message = refusal(Path::new("."), &format!("link wifi --set {settings}"));
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn a_variant_a_flat_copy_and_a_nested_use_keep_their_settings() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let write = |name: &str, text: &[u8]| std::fs::write(folder.join(name), text).unwrap();
    write("variant.toml", b"version = 2\nextends = 'wifi'\nparams = { format = 'ht', mcs = 5 }");
    write("flat.toml", &succeed(folder, "show wifi --set format=ht --set mcs=5 --flat").stdout);
    write(
        "nested.toml",
        b"version = 2\nvalues = { sample_rate = 20e6, fcs_octets = 4 }\n\
          tx.blocks.all = { use = 'wifi', part = 'tx', format = 'ht', mcs = 5 }\n\
          rx.blocks.all = { use = 'wifi', part = 'rx' }",
    );
    for name in ["variant", "flat", "nested"] {
        succeed(folder, &format!("tx {name}.toml --frames 1 -o air.cf32"));
        assert_eq!(json_lines(folder, "rx wifi-n air.cf32")[0]["mode"], "MCS5", "{name}");
        assert_eq!(psdus(folder, &format!("{name}.toml air.cf32")).len(), 1, "{name}");
    }
    write("stray.toml", b"version = 2\nextends = 'wifi'\nparams.mcs = 5");
    assert!(refusal(folder, "check stray.toml").contains("with format=legacy"));
}

#[test]
fn show_follows_the_chosen_format() {
    let folder = Path::new(".");
    let active = json_lines(folder, "show wifi --set format=ht --active").remove(0);
    let blocks = active["blocks"].as_array().unwrap().iter();
    let names: Vec<_> = blocks.map(|block| block["name"].as_str().unwrap()).collect();
    assert!(names.contains(&"rx.payload.ht.decoder") && names.contains(&"tx.ppdu.ht.mapper"));
    assert!(!names.iter().any(|name| name.contains("dsss") || name.contains("vht")), "{names:?}");
    for (name, line) in
        [("rate", "--set rate=24"), ("airtime_us", "wifi/a-tools:"), ("mcs", "wifi-n:")]
    {
        let shown =
            text(&succeed(folder, &format!("show wifi --set rate=24 --where {name}")).stdout);
        assert!(shown.contains(line) && shown.contains("in the format"), "{shown}");
    }
}

/// Like 802.11ax, it repeats L-SIG. Its second copy then takes the place of 802.11a's SIGNAL.
const LATER_FORMAT: &str = r#"
version = 2
extends = "wifi/formats/legacy"
params.tag = { default = "TWICE" }
fields.mode_name = "$tag"
[tx.blocks]
again = { type = "repetition_spreader", factor = 2, group = 48 }
[tx.graph]
insert = ["signal > again"]
[header.blocks]
span.set = { span = "= @frame_samples + 80" }
[rx.blocks]
pilots.skip = 2
"#;

#[test]
fn a_format_is_added_by_one_file_and_one_row() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    std::fs::write(folder.join("twice.toml"), LATER_FORMAT).unwrap();
    let mine = "version = 2\nextends = 'wifi'\ntables.formats.add_rows = [['he', 'twice.toml']]";
    std::fs::write(folder.join("mine.toml"), mine).unwrap();
    succeed(folder, "tx mine.toml --set format=he --set tag=x --frames 2 --length 100 -o air.cf32");
    let lines = json_lines(folder, "rx mine.toml air.cf32");
    assert_eq!(
        lines.iter().filter(|line| line["mode"] == "TWICE" && line["format"] == "he").count(),
        2
    );
    let said = text(&succeed(folder, "rx wifi air.cf32 --keep-bad").stderr);
    assert!(said.contains("rx.unsupported: 2 he") && said.contains("802.11ax or later"), "{said}");
    std::fs::write(folder.join("mine.toml"), mine.replace("'he'", "'hee'")).unwrap();
    assert!(warnings(folder, "check mine.toml").contains("never tells"));
}
