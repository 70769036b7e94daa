//! `phyflow scan`

use std::path::Path;

use phyflow::*;
use serde_json::Value as Json;
use tempfile::tempdir;

use crate::support::*;
use crate::wideband::Air;

/// The frames, the bursts that nothing decodes, and the commands.
fn scan(folder: &Path, arguments: &str) -> [Vec<Json>; 3] {
    let lines = json_lines(folder, &format!("scan {arguments}"));
    ["psdu", "undecoded", "command"]
        .map(|key| lines.iter().filter(|line| line.get(key).is_some()).cloned().collect())
}

#[test]
fn a_mix_of_four_phys_is_found_and_its_commands_give_the_same_frames() {
    let folder = tempdir().unwrap();
    let mut air = Air::new(20e6).with("wifi-ofdm rate=54", 0.0, 0.0, 0.0, 4).with(
        "wifi-dsss rate=2",
        0.0,
        -5.0,
        2e-3,
        2,
    );
    for (offset, level_db, start) in
        [(-7.5e6, -5.0, 5e-3), (-2.5e6, -25.0, 5.3e-3), (2.5e6, -5.0, 5e-3), (7.5e6, -15.0, 5.5e-3)]
    {
        air = air.with("oqpsk-2450", offset, level_db, start, 3);
    }
    let air = air.with("sun-fsk", 4.837e6, -20.0, 13e-3, 2).with(
        "sun-fsk symbol_rate=200k modulation_index=0.5 fec=rsc",
        -5.2e6,
        -15.0,
        14e-3,
        2,
    );
    let stranger = graph("[blocks]
        noise = { type = 'noise_source', sample_rate = 20e6, samples = 60000 }
        filter = { type = 'fir', design = 'complex_band_pass', low = 0.5e6, high = 1.5e6, transition = 50e3 }");
    let air = air.plus(40e-3, 0.0, &output_of::<Samples>(stranger)).save(folder.path(), "air.cf32");
    let [frames, bursts, commands] = scan(folder.path(), "air.cf32 --sample-rate 20M");
    air.must_be(&frames, 2e3);
    let [burst] = &bursts[..] else { panic!("{bursts:#?}") };
    for (key, expected, tolerance) in [
        ("time_s", 41e-3, 1.5e-4),
        ("duration_s", 3e-3, 1.5e-4),
        ("offset_hz", 1e6, 3e4),
        ("width_hz", 1e6, 8e4),
        ("power_dbfs", -13.0, 0.5),
    ] {
        assert!((burst[key].as_f64().unwrap() - expected).abs() < tolerance, "{burst}");
    }
    assert_eq!(commands.len(), 8);
    let again = commands.iter().flat_map(|line| {
        json_lines(
            folder.path(),
            line["command"].as_str().unwrap().strip_prefix("phyflow ").unwrap(),
        )
    });
    let mut again: Vec<_> = again.collect();
    again.sort_by_key(|line| line["sample"].as_u64());
    air.must_be(&again, 2e3);
}

#[test]
fn each_phy_is_found_in_a_file_of_its_own_without_noise() {
    let folder = tempdir().unwrap();
    let others = [
        "wifi-ofdm --set bandwidth=10M --sample-rate 25M --offset 6M",
        "oqpsk-subghz --set band=780 --sample-rate 10M --offset=-3.1M",
        "tvws-nb-ofdm --set cyclic_prefix=1/8 --sample-rate 2M --offset 300k",
        "wifi-ofdm --gap 0 --length 1500",
    ];
    for sent in all_phys().chain(others) {
        succeed(
            folder.path(),
            &format!(
                "tx {sent} --frames 3 -o air.sigmf-meta {}",
                match sent {
                    "cmb-gfsk" => "--frequency 619M",
                    "tvws-fsk" => "--frequency 500M",
                    _ => "",
                }
            ),
        );
        let [frames, bursts, commands] = scan(folder.path(), "air.sigmf-meta");
        assert!(
            frames.len() == 3 && bursts.is_empty() && commands.len() == 1,
            "{sent}: {} {bursts:#?} {commands:#?}",
            frames.len()
        );
        assert!(sent.starts_with(commands[0]["phy"].as_str().unwrap()), "{sent}: {commands:#?}");
    }
}

#[test]
fn noise_and_dc_give_nothing_and_a_tone_is_one_burst() {
    let folder = tempdir().unwrap();
    let steady = |hz: f64| {
        output_of::<Samples>(graph(&format!(
            "blocks.tone = {{ type = 'signal_source', hz = {hz}, sample_rate = 20e6, samples = 7000000 }}"
        )))
    };
    let mut air = Air::new(20e6);
    air.samples = steady(0.0);
    let air = air.save(folder.path(), "air.sigmf-meta");
    let found = scan(folder.path(), "air.sigmf-meta").concat();
    assert!(found.is_empty(), "{found:#?}");
    air.plus(0.0, -20.0, &steady(3.21e6)[..6_900_000]).save(folder.path(), "air.sigmf-meta");
    let [frames, bursts, _] = scan(folder.path(), "air.sigmf-meta");
    assert!(
        frames.is_empty()
            && bursts.len() == 1
            && (bursts[0]["offset_hz"].as_f64().unwrap() - 3.21e6).abs() < 2e4,
        "{bursts:#?}"
    );
}

#[test]
fn a_users_own_phy_is_scanned_for_and_bad_input_is_refused() {
    let (folder, own) =
        (tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/examples/own-phy.toml"));
    succeed(
        folder.path(),
        &format!("tx {own} --frames 2 --sample-rate 10M --offset 2M -o air.cf32"),
    );
    assert_eq!(scan(folder.path(), &format!("air.cf32 --sample-rate 10M --phy {own}"))[0].len(), 2);
    assert!(refusal(folder.path(), "scan air.cf32").contains("--sample-rate"));
    assert!(refusal(folder.path(), "scan - --sample-rate 1M").contains("pipe"));
    assert!(refusal(folder.path(), "scan air.cf32 --sample-rate 0").contains("out of range"));
    for (name, bytes) in [
        ("empty.cf32", vec![]),
        ("short.cf32", vec![1; 80]),
        ("nan.cf32", vec![255; 80_000]),
        ("zero.cf32", vec![0; 80_000]),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        assert_eq!(
            scan(folder.path(), &format!("{name} --sample-rate 2M")).concat().len(),
            0,
            "{name}"
        );
    }
}

#[test]
fn busy_wifi_that_cannot_be_decoded_is_listed() {
    let (folder, wifi) = (tempdir().unwrap(), phy("wifi-ofdm"));
    let air = noisy(&stream(&wifi, Tuning::default(), 30, 200).0, 25.0);
    let swapped: Vec<_> =
        air.iter().flat_map(|sample| [sample.im, sample.re]).flat_map(f32::to_le_bytes).collect();
    std::fs::write(folder.path().join("air.cf32"), swapped).unwrap();
    let [frames, bursts, _] = scan(folder.path(), "air.cf32 --sample-rate 20M");
    assert!(frames.is_empty() && !bursts.is_empty(), "{bursts:?}");
}
