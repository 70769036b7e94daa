//! The channel models, the interferer and the impulses, against their published figures.

use std::f64::consts::TAU;

use phyflow::{Complex32, Definition, Frame, Graph, Samples};

use crate::support::*;

#[test]
fn a_vehicular_models_first_path_is_steady_unless_it_is_made_rayleigh() {
    let lost = |more: &str| {
        let link = link(&format!("wifi-ofdm bandwidth=10M channel.model=rural-los {more}"));
        link.snr_db(10.0).frames(500).run().unwrap().per
    };
    // This mode needs about -1 dB, and a Rayleigh path is 11 dB down with a chance of 1 - exp(-0.08).
    let rayleigh = lost("channel.rician_k=0");
    assert!(lost("") == 0.0 && (0.03..0.12).contains(&rayleigh), "{rayleigh}");
}

/// What the channel makes of `frames` copies of `input`, with no silence and no offsets.
fn through_channel(assignments: &str, input: &[Complex32], frames: u64) -> Vec<Vec<Complex32>> {
    let given = settings(&format!(
        "gap=0 channel.clock.bypass=true channel.carrier.bypass=true {assignments}"
    ));
    let channel =
        Definition::load(&phyflow::registry(), "channel", &given).unwrap().graph(None).unwrap();
    let input = input.to_vec();
    let source =
        Graph::from_frames::<Samples>((0..frames).map(move |id| (Frame::new(id), input.clone())));
    source
        .then(channel)
        .unwrap()
        .collect::<Samples>()
        .unwrap()
        .0
        .into_iter()
        .map(|(_, samples)| samples)
        .collect()
}

/// The mean and the rms spread of places with these weights.
fn moments(weighted: &[(f64, f64)]) -> (f64, f64) {
    let moment =
        |order: i32| weighted.iter().map(|(place, weight)| weight * place.powi(order)).sum::<f64>();
    let mean = moment(1) / moment(0);
    (mean, (moment(2) / moment(0) - mean * mean).max(0.0).sqrt())
}

#[test]
fn each_model_has_unit_power_and_its_delay_spread() {
    for (model, rate, nanoseconds) in [
        ("tgn-a", 20e6, 0.0),
        ("tgn-b", 64e6, 15.6),
        ("tgn-c", 40e6, 33.4),
        ("tgn-d", 20e6, 50.2),
        ("tgn-e", 20e6, 99.0),
        ("tgn-f", 20e6, 148.8),
        ("rural-los", 20e6, 29.3),
        ("urban-approaching", 10e6, 74.6),
        ("urban-crossing", 10e6, 182.0),
        ("highway-los", 10e6, 60.5),
        ("highway-nlos", 10e6, 231.0),
        ("cost207-rural", 4e6, 126.0),
        ("cost207-urban", 1e6, 1068.0),
        ("tdl-a", 220e6, 16.0),
        ("tdl-d", 220e6, 16.0),
        ("exponential delay_spread=3e-7", 20e6, 300.0),
    ] {
        // A Gaussian pulse is narrow enough in frequency to be delayed by any part of a sample.
        let pulse: Vec<Complex32> =
            (-8..=8).map(|time: i32| (-(time * time) as f32 / 4.5).exp().into()).collect();
        let profile = |frames: &[Vec<Complex32>]| -> Vec<(f64, f64)> {
            let mean = |time: usize| {
                frames.iter().map(|frame| f64::from(frame[time].norm_sqr())).sum::<f64>()
                    / frames.len() as f64
            };
            (0..frames[0].len()).map(|time| (time as f64, mean(time))).collect()
        };
        let found = profile(&through_channel(
            &format!("sample_rate={rate} doppler_hz=0 model={model}"),
            &pulse,
            4000,
        ));
        let own = profile(&[pulse]);
        let [energy, sent] =
            [&found, &own].map(|profile| profile.iter().map(|(_, power)| power).sum::<f64>());
        let spread =
            (moments(&found).1.powi(2) - moments(&own).1.powi(2)).abs().sqrt() / rate * 1e9;
        assert!((energy / sent - 1.0).abs() < 0.05, "{model}: a power of {}", energy / sent);
        assert!((spread - nanoseconds).abs() < 0.05 * nanoseconds + 0.1, "{model}: {spread} ns");
    }
}

#[test]
fn each_model_has_the_mean_and_the_spread_of_its_doppler_spectra() {
    // The mean and the mean square of each spectrum, in units of the largest shift.
    let (classical, gauss1, gauss2, bell) =
        ((0.0, 0.5), (-0.6, 0.564), (0.650, 0.486), (0.0, 0.997));
    let half = |hz: f64| (hz * 4.0 / TAU, hz * hz / 2.0);
    let of_100 = |(mean, square): (f64, f64)| (100.0 * mean, 1e4 * square);
    let steady = |share: f64| of_100((0.7 * share, 0.49 * share + 0.5 * (1.0 - share)));
    let vehicles = |levels: &[f64], shifts: &[f64]| {
        levels.iter().zip(shifts).map(|(db, hz)| (*db, half(*hz))).collect()
    };
    let mut models: Vec<(String, Vec<_>)> = vec![
        ("rural-los".into(), vehicles(&[0.0, -14.0, -17.0], &[0.0, 492.0, -295.0])),
        (
            "urban-approaching".into(),
            vehicles(&[0.0, -8.0, -10.0, -15.0], &[0.0, 236.0, -157.0, 492.0]),
        ),
        ("urban-crossing".into(), vehicles(&[0.0, -3.0, -5.0, -10.0], &[0.0, 295.0, -98.0, 591.0])),
        ("highway-los".into(), vehicles(&[0.0, -10.0, -15.0, -20.0], &[0.0, 689.0, -492.0, 886.0])),
        ("highway-nlos".into(), vehicles(&[0.0, -2.0, -5.0, -7.0], &[0.0, 689.0, -492.0, 886.0])),
    ];
    let [classical, gauss1, gauss2, bell] = [classical, gauss1, gauss2, bell].map(of_100);
    let mut add = |name: &str, paths: &[(f64, (f64, f64))]| {
        models.push((format!("{name} doppler_hz=100"), paths.to_vec()))
    };
    add("cost207-rural", &[(0.0, steady(0.816)), (-1.3, classical)]);
    add("cost207-urban", &[(1.76, classical), (-0.54, gauss1), (-5.88, gauss2)]);
    add("tdl-d", &[(0.0, steady(0.955)), (-11.2, classical)]);
    add("tdl-a", &[(0.0, classical)]);
    ["tgn-a", "tgn-b", "tgn-c", "tgn-d", "tgn-e", "tgn-f"]
        .iter()
        .for_each(|name| add(name, &[(0.0, bell)]));
    for (model, paths) in models {
        const RATE: f64 = 2e4;
        let frames = through_channel(
            &format!("sample_rate={RATE} model={model}"),
            &[Complex32::ONE; 1000],
            80,
        );
        let (mut energy, mut turn, mut change) = (0.0, 0.0, 0.0);
        for pair in frames.iter().flat_map(|gains| gains[40..980].windows(2)) {
            energy += f64::from(pair[0].norm_sqr());
            turn += f64::from((pair[1] * pair[0].conj()).im);
            change += f64::from((pair[1] - pair[0]).norm_sqr());
        }
        let found = [turn / energy, (change / energy).sqrt()].map(|angle| angle * RATE / TAU);
        let sum = |of: fn((f64, f64)) -> f64| {
            paths.iter().map(|(db, path)| 10f64.powf(db / 10.0) * of(*path)).sum::<f64>()
        };
        let (mean, rms) =
            (sum(|path| path.0) / sum(|_| 1.0), (sum(|path| path.1) / sum(|_| 1.0)).sqrt());
        assert!(
            (found[0] - mean).abs() < 0.1 * rms && (found[1] / rms - 1.0).abs() < 0.1,
            "{model}: {found:?} against {mean} and {rms}"
        );
    }
}

#[test]
fn a_copy_of_a_model_and_a_measured_response_load_from_files() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).display().to_string()
    };
    let copy = file("mine.toml", phyflow::registry().library_text("channel/tgn-d").unwrap());
    let [mine, built_in] = [&copy, "tgn-d"].map(|model| {
        through_channel(&format!("sample_rate=20M model={model}"), &[Complex32::ONE], 2)
    });
    assert_eq!(mine, built_in);
    // Two paths 2.5 samples apart cancel at a fifth of the sample rate.
    let response = file("room.csv", "1,0\n0,0\n0,0\n0,0\n0,0\n1,0\n");
    for (turns, gain) in [(0.0, 2.0), (0.2, 0.0)] {
        let tone: Vec<_> =
            (0..200).map(|time| Complex32::cis((TAU * turns * f64::from(time)) as f32)).collect();
        let found = &through_channel(
            &format!("sample_rate=1M impulse_response={response} impulse_response_rate=2M"),
            &tone,
            1,
        )[0];
        assert!(
            (power(&found[50..150]) - gain).abs() < 0.3 * gain + 1e-4,
            "{}",
            power(&found[50..150])
        );
    }
    file("typo.toml", "version = 2\n[values]\npowers_db = [0]\nseconds = [0]\ndopler_hz = 5\n");
    file("slow.toml", "version = 2\n[values]\npowers_db = [0, 0]\nseconds = [0, 200]\n");
    for (set, words) in [
        ("model=typo.toml", "did you mean `doppler_hz`"),
        ("model=slow.toml", "must lie between 0 and"),
        ("model=tgn-g", "tgn-f"),
        ("model=exponential", "needs a `delay_spread`"),
        ("model=tgn-b --set channel.delay_spread=1e-7", "delays of its own"),
        ("model=tgn-b --set channel.fading_db=[0]", "paths of its own"),
        ("interferer=room.csv", "interferer_rate"),
        ("interferer=wifi-b", "wifi-"),
        ("interferer=oqpsk-2450 --set channel.interferer_length=500", "3 to 127 octets"),
    ] {
        let said = refusal(folder.path(), &format!("link wifi-ofdm --set channel.{set}"));
        assert!(said.contains(words), "{set}: {said}");
    }
}

#[test]
fn an_interferer_has_its_level_its_place_and_its_share_of_the_time() {
    let heard = |more: &str| {
        through_channel(&format!("sir_db=10 {more}"), &[Complex32::ZERO; 8000], 300).concat()
    };
    let zigbee = heard("sample_rate=20M interferer=oqpsk-2450 interferer_hz=5M");
    let turn: Complex32 =
        zigbee.windows(2).take(100_000).map(|pair| pair[1] * pair[0].conj()).sum();
    assert!(
        (power(&zigbee) - 0.1).abs() < 0.003 && (f64::from(turn.arg()) / TAU - 0.25).abs() < 0.005
    );
    // 3.8 MHz of Wi-Fi's 16.6 get through the receiver's filter.
    let wifi = "sample_rate=4M interferer=wifi-ofdm interferer_set=rate=24 interferer_hz=3M";
    let whole = power(&heard(wifi));
    assert!((whole / 0.1 - 3.8 / 16.6).abs() < 0.02, "{whole}");
    assert!((power(&heard(&format!("{wifi} interferer_duty=0.25"))) / whole - 0.25).abs() < 0.02);
    let late = heard(&format!("{wifi} interferer_overlap=0.25"));
    assert!(power(&late[..6000]) == 0.0 && (power(&late[6000..8000]) / whole - 1.0).abs() < 0.2);
    assert_eq!(late, heard(&format!("{wifi} interferer_overlap=0.25")));
}

#[test]
fn a_recording_interferes_at_its_power_while_it_is_on() {
    let folder = tempfile::tempdir().unwrap();
    succeed(
        folder.path(),
        "link oqpsk-2450 --frames 4 --snr 30 --set channel.gain=50 --save air.sigmf-meta",
    );
    let set = format!(
        "sample_rate=8M sir_db=20 interferer={}",
        folder.path().join("air.sigmf-meta").display()
    );
    let heard = &through_channel(&set, &vec![Complex32::ZERO; 200_000], 1)[0];
    let on: Vec<_> = heard.iter().copied().filter(|sample| sample.norm_sqr() > 1e-3).collect();
    assert!((power(&on) / 0.01 - 1.0).abs() < 0.05 && on.len() < 150_000, "{}", power(&on));
}

#[test]
fn impulses_have_their_rate_and_a_carrier_settles() {
    let set = "sample_rate=1M impulse_db=20 impulse_seconds=4e-6";
    let many =
        through_channel(&format!("{set} impulses_per_second=2500"), &[Complex32::ZERO; 8000], 100)
            .concat();
    assert!((power(&many) - 1.0).abs() < 0.08);
    let one = &through_channel(set, &[Complex32::ZERO; 8000], 1)[0];
    assert_eq!(one.iter().filter(|sample| sample.norm() > 0.0).count(), 4);
    let carrier = &through_channel("sample_rate=1M settling_hz=50k", &[Complex32::ONE; 200], 1)[0];
    let hz = f64::from((carrier[101] * carrier[99].conj()).arg()) / TAU / 2e-6;
    assert!((hz - 50e3 / 1f64.exp()).abs() < 10.0);
}
