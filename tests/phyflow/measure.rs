//! The transmitter tests, on good transmitters and on spoilt ones.

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn measure(phy: &Phy, samples: &[Complex32], rate: f64) -> Measurement {
    let carrier = value(phy, "frequency", &Frame::default());
    let source = || Ok(Graph::from_stream::<Samples>(samples.to_vec()));
    phy.measure(source, Tuning::new(Some(rate), 0.0), Some(carrier), &Stopper::default()).unwrap()
}

fn failed(measurement: &Measurement) -> Vec<&str> {
    measurement
        .tests
        .iter()
        .filter(|test| test.result == Verdict::Fail)
        .map(|test| test.name)
        .collect()
}

fn oversampled(phy: &Phy, frames: u64, octets: usize) -> (Vec<Complex32>, f64) {
    let rate = 4.0 * phy.sample_rate();
    (stream(phy, Tuning::new(Some(rate), 0.0), frames, octets).0, rate)
}

#[test]
fn every_transmitter_passes_every_test() {
    let cases = [
        ("tvws-nb-ofdm mcs=8", 50, 1500, "evm carrier clock"),
        ("cmb-oqpsk", 3, 100, "evm mask"),
        ("cmb-oqpsk rate_mode=1", 3, 100, "evm mask"),
        ("cmb-gfsk mode=2", 3, 100, "mask"),
        ("cmb-gfsk mode=5", 3, 100, "mask"),
        ("oqpsk-2450", 3, 100, "evm mask carrier clock"),
        ("oqpsk-subghz band=780", 3, 100, "evm mask carrier clock"),
        ("oqpsk-subghz band=915", 3, 100, "evm mask carrier clock"),
        ("sun-fsk", 3, 100, "eye zero_crossing mask carrier clock"),
        ("wifi-dsss rate=11", 3, 500, "peak_evm mask carrier clock"),
        ("wifi-ofdm rate=54", 20, 500, "evm mask carrier clock"),
        ("wifi-ofdm format=ht mcs=7 short_gi=true", 20, 600, "evm mask carrier clock"),
        ("mmwave-sc mcs=13", 5, 1000, "evm mask carrier clock"),
    ];
    for (name, frames, octets, tests) in cases {
        let phy = phy(name);
        let (samples, rate) = oversampled(&phy, frames, octets);
        let measurement = measure(&phy, &samples, rate);
        let passed: Vec<_> = measurement
            .tests
            .iter()
            .filter(|test| test.result == Verdict::Pass)
            .map(|test| test.name)
            .collect();
        assert!(measurement.pass && passed.join(" ") == tests, "{name}: {:#?}", measurement.tests);
    }
}

#[test]
fn each_fault_fails_its_own_test() {
    let (robust, delicate) = (phy("wifi-ofdm rate=6"), phy("wifi-ofdm rate=54"));
    let (clean, rate) = oversampled(&robust, 5, 300);
    let in_frames = |block: &str, params: &[(&str, Value)]| {
        let graph = Graph::from_frames::<Samples>([(Frame::new(0), clean.clone())])
            .then(registry().block(block, block, params).unwrap());
        graph.unwrap().collect::<Samples>().unwrap().0.remove(0).1
    };
    let faults = [
        ("mask", in_frames("amplifier", &[("backoff_db", 0.into())])),
        (
            "carrier",
            through("mixer", &[("hz", 120e3.into()), ("sample_rate", rate.into())], &clean),
        ),
        ("clock", through("clock_offset", &[("ppm", (-30).into())], &clean)),
    ];
    for (test, samples) in faults {
        assert_eq!(failed(&measure(&robust, &samples, rate)), [test]);
    }
    let noisy = noisy(&stream(&delicate, Tuning::default(), 20, 500).0, 22.0);
    assert_eq!(failed(&measure(&delicate, &noisy, 20e6)), ["evm"]);
}

#[test]
fn noise_reads_back_as_evm() {
    // The points meet only the noise on 52 of 64 tones in 802.11a, and on one axis in O-QPSK.
    let cases = [
        ("tvws-nb-ofdm mcs=3", 0.0),
        ("wifi-ofdm format=ht mcs=3", 0.0),
        ("wifi-dsss rate=11", 0.0),
        ("mmwave-sc mcs=12", 0.0),
        ("wifi-ofdm rate=24", 0.9),
        ("oqpsk-2450", 3.0),
        ("cmb-oqpsk", 3.0),
    ];
    for (name, unseen_db) in cases {
        let phy = phy(name);
        let oversampling = 10.0 * (phy.sample_rate() / phy.noise_bandwidth().unwrap()).log10();
        for snr_db in [20.0, 30.0] {
            let samples = noisy(&stream(&phy, Tuning::default(), 20, 120).0, snr_db - oversampling);
            let evm_db = measure(&phy, &samples, phy.sample_rate()).evm_db.unwrap();
            assert!((evm_db + snr_db + unseen_db).abs() < 0.5, "{name} at {snr_db}: {evm_db}");
        }
    }
}

#[test]
fn limits_follow_each_header_and_only_a_fail_fails() {
    let folder = tempdir().unwrap();
    for rate in [6, 54] {
        succeed(
            folder.path(),
            &format!(
                "link wifi-ofdm --set rate={rate} --snr 20 --frames 3 --length 400 --save {rate}.cf32"
            ),
        );
    }
    let both = ["6.cf32", "54.cf32"].map(|name| std::fs::read(folder.path().join(name)).unwrap());
    std::fs::write(folder.path().join("both.cf32"), both.concat()).unwrap();
    let result = &json_lines(folder.path(), "measure wifi-ofdm both.cf32 --plot both.svg")[0];
    let summary = |test: &serde_json::Value| {
        format!("{} {} {}", test["name"], test["limit"], test["result"]).replace('"', "")
    };
    let tests: Vec<_> = result["tests"].as_array().unwrap().iter().map(summary).collect();
    assert_eq!(
        tests,
        [
            "evm -5.0 not_measurable",
            "evm -25.0 not_measurable",
            "mask null not_measurable",
            "carrier 20.0 not_measurable",
            "clock 20.0 pass"
        ]
    );
    assert!(
        result["pass"] == true
            && std::fs::read_to_string(folder.path().join("both.svg")).unwrap().contains("EVM")
    );

    succeed(folder.path(), "link wifi-ofdm --ppm 30 --frames 3 --save off.cf32");
    assert!(
        refusal(folder.path(), "measure wifi-ofdm off.cf32 --frequency 5.2G")
            .contains("2 tests failed")
    );
    assert!(refusal(folder.path(), "measure oqpsk-2450 off.cf32").contains("no frame"));
}

#[test]
fn the_sensitivity_follows_the_noise_figure() {
    let test = |text: &str, noise_figure| {
        link(text).frames(20).sensitivity(noise_figure, &Stopper::default()).unwrap()
    };
    // -174 dBm/Hz, 380.95 kHz, the noise figure and the 18.9 dB of SNR that MCS 8 needs.
    let (good, poor) = (test("tvws-nb-ofdm mcs=8", 10.0), test("tvws-nb-ofdm mcs=8", 25.0));
    assert!(
        (good.value.unwrap() + 89.3).abs() < 0.6
            && (poor.value.unwrap() - good.value.unwrap() - 15.0).abs() < 0.3
    );
    assert_eq!((good.limit, good.result, poor.result), (Some(-78.0), Verdict::Pass, Verdict::Fail));
    assert_eq!(test("mmwave-sc mcs=13", 8.0).result, Verdict::Pass);
}

#[test]
fn too_few_frames_or_nothing_measurable_is_no_pass() {
    let narrow = phy("tvws-nb-ofdm");
    let few =
        measure(&narrow, &stream(&narrow, Tuning::default(), 4, 1500).0, narrow.sample_rate());
    assert_eq!((few.tests[0].name, few.tests[0].result), ("evm", Verdict::NotMeasurable));
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx wifi-ofdm --frames 1 --length 10 -o a.cf32");
    let finished = command(folder.path(), "measure wifi-ofdm a.cf32 --json").output().unwrap();
    assert!(
        finished.status.code() == Some(1) && text(&finished.stdout).contains(r#""pass":false"#)
    );
}

#[test]
fn sun_fsk_fails_its_eye_through_a_narrow_filter_and_its_mask_beside_a_spur() {
    let nominal = phy("sun-fsk");
    // A narrow Gaussian filter keeps single symbols from reaching the deviation.
    let (samples, rate) = oversampled(&phy("sun-fsk bt=0.3"), 3, 100);
    assert!(failed(&measure(&nominal, &samples, rate)).contains(&"eye"));
    let spur = [("level_db", (-25).into()), ("hz", 300e3.into()), ("sample_rate", rate.into())];
    let samples = through("tone", &spur, &oversampled(&nominal, 3, 100).0);
    assert!(failed(&measure(&nominal, &samples, rate)).contains(&"mask"));
}

#[test]
fn the_standards_procedure_adds_the_noise_of_its_plain_estimate() {
    let phy = phy("wifi-ofdm rate=24");
    let samples = noisy(&stream(&phy, Tuning::default(), 20, 400).0, 25.0);
    let evm_db = |method| {
        let source = || Ok(Graph::from_stream::<Samples>(samples.clone()));
        phy.measure_by(method, source, Tuning::default(), None, &Stopper::default())
            .unwrap()
            .evm_db
            .unwrap()
    };
    // Two training symbols add half the noise, and four pilots an eighth of it and more.
    let added = evm_db(EvmMethod::Standard) - evm_db(EvmMethod::Receiver);
    assert!((1.6..3.0).contains(&added), "{added}");
}
