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
    let mut air = Air::new(20e6).with("wifi rate=54", 0.0, 0.0, 0.0, 4).with(
        "wifi format=dsss rate=2",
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
    assert_eq!(commands.len(), 7);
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

/// Saves the antennas with noise 30 dB down.
fn save(path: &Path, antennas: &[&[Complex32]]) {
    let noise = registry().block("noise", "noise", &[("snr_db", 30.into())]).unwrap();
    let sink = Recorder::new(&registry(), path, None).unwrap().sink().unwrap();
    Graph::from_lanes::<Samples>(antennas).then(noise).unwrap().then(sink).unwrap().run().unwrap();
}

fn silence(samples: usize) -> Vec<Complex32> {
    vec![Complex32::ZERO; samples]
}

#[test]
fn wide_wifi_and_802_11b_at_one_sample_a_chip_are_found() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for (sent, found) in [
        ("--set bandwidth=40M --set mcs=12", "bandwidth=40M"),
        ("--set bandwidth=80M --sample-rate 100M --offset 7M", "bandwidth=80M"),
        ("--set bandwidth=160M", "bandwidth=160M"),
        ("--sample-rate 40M --offset=-10M", "--offset=-10M"),
    ] {
        succeed(folder, &format!("tx wifi-ofdm {sent} --frames 3 --gap 2e-4 -o air.sigmf-meta"));
        let [frames, _, commands] = scan(folder, "air.sigmf-meta");
        let is_it =
            commands.len() == 1 && commands[0]["command"].as_str().unwrap().ends_with(found);
        assert!(frames.len() == 3 && is_it, "{sent}: {commands:?}");
    }
    let chips: Vec<_> =
        stream(&phy("wifi-dsss"), Tuning::default(), 3, 40).0.into_iter().step_by(2).collect();
    save(&folder.join("air.cf32"), &[&[silence(9000), chips].concat()]);
    assert_eq!(scan(folder, "air.cf32 --sample-rate 11M")[0].len(), 3);
}

#[test]
fn frames_that_only_the_second_antenna_has_are_found_and_their_command_gives_them() {
    let folder = tempdir().unwrap();
    let zigbee = stream(&phy("oqpsk-2450"), Tuning::new(Some(10e6), 2e6), 3, 20).0;
    let heard = [silence(40_000), zigbee].concat();
    save(&folder.path().join("air.npy"), &[&silence(heard.len()), &heard]);
    let [frames, bursts, commands] = scan(folder.path(), "air.npy --sample-rate 10M");
    assert!(frames.len() == 3 && bursts.is_empty() && commands[0]["lane"] == 1, "{commands:?}");
    let again = commands[0]["command"].as_str().unwrap().strip_prefix("phyflow ").unwrap();
    assert_eq!(json_lines(folder.path(), again).len(), 3);
}

#[test]
fn a_phy_whose_headers_decode_is_named() {
    let (folder, zigbee) = (tempdir().unwrap(), phy("oqpsk-2450"));
    let unchecked = [silence(20_000), burst(&zigbee, psdu(&[7; 30]))].concat().repeat(2);
    save(&folder.path().join("air.cf32"), &[&[unchecked, silence(9000)].concat()]);
    let [frames, bursts, commands] = scan(folder.path(), "air.cf32 --sample-rate 4M");
    assert!(frames.is_empty() && bursts.len() == 2 && commands.len() == 1, "{commands:?}");
    assert!(commands[0]["phy"] == "oqpsk-2450" && commands[0]["bad_frames"] == 2);
    let again = commands[0]["command"].as_str().unwrap().strip_prefix("phyflow ").unwrap();
    assert_eq!(json_lines(folder.path(), again)[0]["psdu"], "07".repeat(30));
}

fn band_of_noise(low: f64, high: f64, samples: usize) -> Vec<Complex32> {
    output_of::<Samples>(graph(&format!(
        "[blocks]
        noise = {{ type = 'noise_source', sample_rate = 20e6, samples = {samples} }}
        filter = {{ type = 'fir', design = 'complex_band_pass', low = {low}, high = {high}, transition = 200e3 }}"
    )))
}

#[test]
fn a_chirp_is_one_burst_and_a_tone_does_not_hide_the_burst_around_it() {
    let folder = tempdir().unwrap();
    let listed = |signal: Vec<Complex32>| {
        save(
            &folder.path().join("air.cf32"),
            &[&[silence(100_000), signal, silence(100_000)].concat()],
        );
        let [_, bursts, _] = scan(folder.path(), "air.cf32 --sample-rate 20M --phy wifi-dsss");
        bursts.iter().map(|burst| burst["width_hz"].as_f64().unwrap()).collect::<Vec<_>>()
    };
    let chirp = |samples: usize, from: f64, to: f64| {
        let turns =
            move |time: f64| (from + (to - from) * time / samples as f64 / 2.0) * time / 20e6;
        (0..samples).map(move |time| {
            Complex32::cis(std::f32::consts::TAU * turns(time as f64).fract() as f32)
        })
    };
    for (samples, from, to) in
        [(2000, 4e6, -4e6), (20_000, -2e6, 2e6), (100_000, 1e6, 1.5e6), (400_000, 3e6, -3e6)]
    {
        let widths = listed(chirp(samples, from, to).collect());
        assert!(
            widths.len() == 1 && (widths[0] / f64::abs(to - from) - 1.0).abs() < 0.1,
            "{widths:?}"
        );
    }
    let mut both = band_of_noise(1e6, 2e6, 30_000);
    both[5000..].iter_mut().zip(chirp(15_000, 1.4e6, 1.4e6)).for_each(|(sum, tone)| *sum += tone);
    let widths = listed(both);
    assert!(widths.len() == 2 && widths[0] > 9e5 && widths[1] < 2e5, "{widths:?}");
}

#[test]
fn a_weak_frame_is_found_among_hundreds_of_bursts_of_noise_and_progress_is_told() {
    let (folder, mut air) = (tempdir().unwrap(), Vec::new());
    let noises = [0.4e6, 1e6, 3e6].map(|width| band_of_noise(-width, width, 1200));
    for index in 0..300 {
        let hz = f64::from(index * 37 % 100) * 1.2e5 - 6e6;
        air.extend(through(
            "mixer",
            &[("hz", hz.into()), ("sample_rate", 20e6.into())],
            &noises[index as usize % 3],
        ));
        air.extend(silence(3500));
    }
    let weak = stream(&phy("wifi-ofdm bandwidth=5M"), Tuning::new(Some(20e6), 7e6), 1, 20).0;
    air.extend(weak.iter().map(|sample| sample * 0.05));
    save(&folder.path().join("air.cf32"), &[&air]);
    let (sender, told) = std::sync::mpsc::channel();
    let recording = Recording::open(&registry(), folder.path().join("air.cf32"), None).unwrap();
    let scan = Scan::new(&registry(), recording, Some(20e6)).unwrap();
    let result = scan
        .with_progress(move |step, _| sender.send(step.to_owned()).unwrap())
        .run(&Stopper::default())
        .unwrap();
    assert!(
        result.frames.len() == 1 && result.undecoded.len() >= 300 && result.suspects.is_empty()
    );
    let mut steps: Vec<_> = told.try_iter().collect();
    steps.dedup();
    assert_eq!(
        steps[..4],
        ["looking for bursts", "sorting the bursts", "trying PHYs", "receiving"]
    );
}
