//! Outside recordings and reference waveforms, from the folder that `PHYFLOW_RECORDINGS` names.

use std::path::PathBuf;

use phyflow::*;
use serde_json::Value as Json;

use crate::support::*;

fn folder() -> PathBuf {
    let folder = PathBuf::from(
        std::env::var_os("PHYFLOW_RECORDINGS").expect("PHYFLOW_RECORDINGS is not set"),
    );
    folder.canonicalize().expect("PHYFLOW_RECORDINGS names no folder")
}

fn read(name: &str) -> String {
    std::fs::read_to_string(folder().join(name)).unwrap()
}

fn samples(name: &str) -> Vec<Complex32> {
    let source = registry().block(
        "file",
        "file_source",
        &[("path", folder().join(name).to_str().unwrap().into())],
    );
    source.unwrap().collect::<Samples>().unwrap().0.remove(0).1
}

struct Recording {
    file: String,
    phy: String,
    settings: Vec<String>,
    sample_rate: f64,
    frames: Vec<Json>,
}

fn recordings(prefix: &str) -> Vec<Recording> {
    let recording = |line: &str| {
        let line: Json = serde_json::from_str(line).unwrap();
        let settings = line["set"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        let [file, phy] = ["file", "phy"].map(|key| line[key].as_str().unwrap().to_owned());
        Recording {
            file,
            phy,
            settings,
            sample_rate: line["sample_rate"].as_f64().unwrap(),
            frames: line["frames"].as_array().unwrap().clone(),
        }
    };
    let list = match prefix.split_once('/') {
        Some((own @ ("generated-mimo" | "generated-sun"), _)) => format!("{own}/expected.jsonl"),
        _ => "expected.jsonl".into(),
    };
    let found: Vec<_> =
        read(&list).lines().map(recording).filter(|each| each.file.starts_with(prefix)).collect();
    assert!(!found.is_empty(), "no recording begins with {prefix}");
    found
}

/// Checks that `rx` returns every listed frame, in order, and gives the lines that match them.
fn decode_all(prefix: &str) -> Vec<Json> {
    let mut matched = Vec::new();
    for Recording { file, phy, settings, sample_rate, frames } in recordings(prefix) {
        // Only what no header tells is passed on.
        let shared: String = settings
            .iter()
            .filter(|each| {
                each.starts_with("mode=")
                    || prefix.contains("-sun")
                        && !["mcs=0", "scrambler", "seed", "stf", "rate_mode"]
                            .iter()
                            .any(|told| each.starts_with(told))
                    || prefix.contains("mimo") && each.starts_with("bandwidth=")
            })
            .map(|each| format!(" --set {each}"))
            .collect();
        let mut found =
            json_lines(&folder(), &format!("rx {phy} {file} --sample-rate {sample_rate}{shared}"))
                .into_iter();
        for frame in frames {
            let line = found
                .find(|line| line["psdu"] == frame["psdu"])
                .unwrap_or_else(|| panic!("{file} lacks {frame}"));
            assert!(
                line["fcs_ok"] == true
                    && (frame["mode"].is_null() || frame["mode"] == line["mode"]),
                "{file}: {line}"
            );
            matched.push(line);
        }
    }
    matched
}

fn transmitter_matches(prefix: &str, more_settings: &str) {
    for Recording { file, phy: name, settings, sample_rate, frames } in recordings(prefix) {
        let sender = phy(&format!("{name} {} {more_settings}", settings.join(" ")));
        assert!((sender.sample_rate() / sample_rate - 1.0).abs() < 1e-9);
        let ours = burst(&sender, psdu(&hex::decode(frames[0]["psdu"].as_str().unwrap()).unwrap()));
        let reference = samples(&file);
        let start = |samples: &[Complex32]| {
            samples
                .iter()
                .position(|sample| f64::from(sample.norm_sqr()) > 0.1 * power(samples))
                .unwrap() as i64
        };
        let delay = start(&reference) - start(&ours);
        let mismatch = mismatch_db(&ours, &reference, delay - 40..delay + 40);
        assert!(mismatch < -30.0, "{file}: {mismatch} dB");
        println!("{file}: {mismatch:.1} dB");
    }
}

#[test]
#[ignore = "needs the recordings"]
fn real_802_11a_frames_decode_and_their_two_offsets_share_a_sign() {
    let frames = decode_all("openofdm/dot11a");
    assert_eq!(frames.len(), 130);
    let long: Vec<_> = frames
        .iter()
        .filter(|line| line["mode"] == "6M" && line["psdu"].as_str().unwrap().len() > 200)
        .collect();
    let mean = |field: &str| {
        long.iter().map(|line| line[field].as_f64().unwrap()).sum::<f64>() / long.len() as f64
    };
    assert!((mean("cfo_hz") + 35.5e3).abs() < 500.0 && (mean("clock_ppm") + 7.0).abs() < 1.0);

    // The channel must show the receiver the same two signs.
    let (wifi, settings) = (phy("wifi-ofdm"), settings("sample_rate=20M ppm=-7 frequency=5.07G"));
    let channel = Definition::load(&registry(), "channel", &settings).unwrap().graph(None).unwrap();
    let link = payloads(vec![vec![0; 500]])
        .then(wifi.transmitter().unwrap())
        .unwrap()
        .then(channel)
        .unwrap();
    let (frames, _) = link.then(wifi.receiver().unwrap()).unwrap().collect::<Octets>().unwrap();
    assert!((frames[0].0.get::<f64>("cfo_hz").unwrap() - mean("cfo_hz")).abs() < 500.0);
    assert!((frames[0].0.get::<f64>("clock_ppm").unwrap() - mean("clock_ppm")).abs() < 1.0);
}

#[test]
#[ignore = "needs the recordings"]
fn futuresdrs_waveforms_decode() {
    assert_eq!(decode_all("futuresdr/").len(), 18);
}

#[test]
#[ignore = "needs the recordings"]
fn the_example_of_annex_g_is_reproduced_stage_by_stage() {
    let (wifi, message) =
        (phy("wifi-ofdm rate=36"), hex::decode(read("annex-g/message.hex").trim()).unwrap());
    for (block, file) in [
        ("tx.signal_encoder", "signal-coded"),
        ("tx.signal_interleaver", "signal-interleaved"),
        ("tx.scrambler", "data-scrambled-first-144"),
        ("tx.puncturer", "symbol-1-coded"),
        ("tx.interleaver", "symbol-1-interleaved"),
    ] {
        let printed = hex_bits(&read(&format!("annex-g/{file}.hex")));
        assert_eq!(
            stage_output::<Bits>(&wifi, block, &message)[..printed.len()],
            printed,
            "{block}"
        );
    }
    let table = read("annex-g/symbol-1-tones.txt");
    let rows = table.lines().filter(|line| !line.starts_with('#')).map(|line| {
        line.split_whitespace().map(|cell| cell.parse().unwrap()).collect::<Vec<f32>>()
    });
    let printed: Vec<_> = rows
        .filter(|row| row.len() == 3 && (1.0..=26.0).contains(&row[0].abs()))
        .map(|row| Complex32::new(row[1], row[2]))
        .collect();
    let tones = stage_output::<Samples>(&wifi, "tx.pilots", &message);
    assert!(
        printed.len() == 52
            && printed
                .iter()
                .zip(&tones[52..])
                .all(|(printed, ours)| (printed - ours).norm() < 1e-3)
    );

    // The example scales its IDFT by 1/64 and prints three decimals.
    let (ours, packet) = (burst(&wifi, psdu(&message)), samples("annex-g/packet.cf32"));
    assert_eq!(ours.len(), packet.len());
    assert!(
        ours.iter()
            .zip(&packet)
            .all(|(ours, printed)| (ours * 52f32.sqrt() / 64.0 - printed).norm() < 1.5e-3)
    );

    let lines = json_lines(&folder(), "rx wifi-ofdm annex-g/packet.cf32 --keep-bad");
    assert!(
        lines.len() == 1
            && lines[0]["psdu"] == hex::encode(&message)
            && lines[0]["fcs_ok"] == false
    );
    let appended = receive(&wifi, &burst(&wifi, payloads(vec![message[..96].to_vec()])));
    assert_eq!(appended[0].1[96..], [0x67, 0x33, 0x21, 0xb6]);
}

#[test]
#[ignore = "needs the recordings"]
fn nb_ofdm_agrees_with_the_second_implementation() {
    assert_eq!(decode_all("generated/tvws").len(), 3);
    transmitter_matches("generated/tvws", "window=0");
}

#[test]
#[ignore = "needs the recordings"]
fn the_narrowband_phys_agree_with_the_second_implementation() {
    for (prefix, frames) in [("generated/cmb", 4), ("generated/oqpsk", 1)] {
        assert_eq!(decode_all(prefix).len(), frames);
        transmitter_matches(prefix, "");
    }
}

#[test]
#[ignore = "needs the recordings"]
fn all_real_802_11_frames_decode_ht_among_them() {
    let frames = decode_all("openofdm/");
    assert_eq!(
        (frames.len(), frames.iter().filter(|line| line["format"] == "ht").count()),
        (310, 81)
    );
}

#[test]
#[ignore = "needs the recordings"]
fn dsss_agrees_with_sora_and_cck_with_the_second_implementation() {
    assert_eq!((decode_all("sora/").len(), decode_all("generated/wifi-dsss").len()), (3, 2));
    transmitter_matches("generated/wifi-dsss", "");
}

#[test]
#[ignore = "needs the recordings"]
fn mmwave_agrees_with_the_second_implementation() {
    assert_eq!(decode_all("generated/mmwave").len(), 5);
    transmitter_matches("generated/mmwave", "");
}

#[test]
#[ignore = "needs the recordings"]
fn the_sun_tvws_and_bpsk_phys_agree_with_the_second_implementation() {
    assert_eq!(decode_all("generated-sun/").len(), 16);
    transmitter_matches("generated-sun/", "");
}

#[test]
#[ignore = "needs the recordings"]
fn the_ht_and_vht_references_are_received() {
    assert_eq!(decode_all("generated-mimo/").len(), 72);
}

#[test]
#[ignore = "needs the recordings"]
fn the_transmitter_matches_the_ht_and_vht_references_on_every_antenna() {
    for Recording { file, settings, frames, .. } in recordings("generated-mimo/tx-") {
        let sender = phy(&format!("wifi-ofdm {} window=0", settings.join(" ")));
        let psdus =
            frames.into_iter().map(|frame| hex::decode(frame["psdu"].as_str().unwrap()).unwrap());
        let frames = (0..).map(|id| Frame::new(id).with("fcs_included", true)).zip(psdus);
        let ours = burst(&sender, Graph::from_frames::<Octets>(frames));
        let recording = phyflow::Recording::open(&registry(), folder().join(&file), None).unwrap();
        let reference = output_of::<Samples>(
            recording.with_lanes(sender.tx_antennas().unwrap()).unwrap().source(),
        );
        // Unit power is an amplitude of 4096 in 16 bits.
        let errors: Vec<_> =
            ours.iter().zip(&reference).map(|(ours, theirs)| ours - theirs * 8.0).collect();
        assert!(ours.len() == reference.len() && power(&errors) < 1e-6 * power(&ours), "{file}");
        if file.contains("ht20-mcs4-ldpc") {
            let example =
                hex::decode(recordings(&file)[0].frames[0]["psdu"].as_str().unwrap()).unwrap();
            let parity = "98f6a671035eca1b8efd0e9764341b5983d07cc4304dd83e7f6a7ea5d1677227cb8b61a2858c76969a0346255f72cd74cdc372cbd8e4";
            assert_eq!(
                stage_output::<Bits>(&sender, "tx.coded", &example)[816..],
                hex_bits(parity)
            );
        }
    }
}

#[test]
#[ignore = "needs the recordings"]
fn each_wifi_phy_gives_its_share_of_the_frozen_ones_frames() {
    let mut compared = 0;
    for Recording { file, settings, sample_rate, .. } in
        ["openofdm/", "futuresdr/", "generated-mimo/"].into_iter().flat_map(recordings)
    {
        let width = settings.iter().find(|each| each.starts_with("bandwidth="));
        let width = width.map_or(String::new(), |width| format!("--set {width}"));
        let frames = |phy: &str| {
            let lines = json_lines(
                &folder(),
                &format!("rx {phy} {file} --sample-rate {sample_rate} {width}"),
            );
            Vec::from_iter(
                lines
                    .iter()
                    .map(|line| ["format", "sample", "mode", "psdu"].map(|key| line[key].clone())),
            )
        };
        let frozen = frames("wifi-ofdm");
        assert_eq!(frames("wifi"), frozen, "{file}");
        for (phy, formats, widest) in [
            ("wifi-a", &["legacy"][..], 20e6),
            ("wifi-n", &["ht", "greenfield"], 40e6),
            ("wifi-ac", &["vht"], 160e6),
        ] {
            let own =
                frozen.iter().filter(|frame| formats.iter().any(|format| frame[0] == *format));
            assert!(sample_rate > widest || frames(phy).iter().eq(own), "{phy} {file}");
        }
        compared += frozen.len();
    }
    assert!(compared >= 400, "{compared}");
    for Recording { file, sample_rate, frames, .. } in
        ["sora/", "generated/wifi-dsss"].into_iter().flat_map(recordings)
    {
        let found = psdus(&folder(), &format!("wifi {file} --sample-rate {sample_rate}"));
        assert!(
            found.iter().eq(frames.iter().map(|frame| frame["psdu"].as_str().unwrap())),
            "{file}"
        );
    }
}
