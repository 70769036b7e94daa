//! What every PHY must do.

use std::sync::mpsc;
use std::time::Duration;

use phyflow::*;

use crate::support::*;
use crate::targets::Target;

/// One mode of each PHY, and of each kind of receive chain within it.
pub const PHYS: &[&str] = &[
    "tvws-nb-ofdm mcs=5",
    "cmb-oqpsk rate_mode=1",
    "cmb-gfsk",
    "oqpsk-2450",
    "oqpsk-subghz",
    "sun-fsk",
    "sun-fsk fec=nrnsc",
    "sun-fsk levels=4",
    "tvws-fsk fec=k7",
    "sun-ofdm option=2 mcs=2",
    "tvws-ofdm mcs=1",
    "sun-oqpsk band=868 rate_mode=1",
    "bpsk-subghz",
    "mmwave-sc mcs=7",
    "wifi-dsss rate=2",
    "wifi-dsss rate=11 preamble=short",
    "wifi-a rate=36",
    "wifi-n mcs=3 short_gi=true",
    "wifi-ac mcs=4",
    "wifi format=dsss rate=11",
    "wifi-ofdm rate=36",
];

/// The targets, with short frames in the common mode of 802.15.3c, where 2048 octets are a million chips.
fn targets() -> Vec<Target> {
    let shorten = |target: Target| Target {
        length: if target.phy == "mmwave-sc mcs=0" { 100 } else { target.length },
        ..target
    };
    crate::targets::targets().into_iter().map(shorten).collect()
}

fn lose_none(target: &Target, more_settings: &str, above_db: f64, frames: u64) {
    let result = target.link(more_settings, above_db).frames(frames).run().unwrap();
    assert_eq!(result.received, frames, "{} {more_settings}: {}", target.phy, result.funnel);
}

#[test]
fn every_built_in_phy_is_listed_here() {
    let registry = registry();
    for name in registry.definitions().filter(|name| *name != "channel") {
        assert!(
            PHYS.iter().any(|phy| phy.starts_with(name))
                && (name == "wifi-ofdm"
                    || targets().iter().any(|target| target.phy.starts_with(name)))
        );
    }
}

#[test]
fn each_mode_meets_its_sensitivity_target_at_either_sign_of_offset() {
    for (index, target) in targets().iter().enumerate() {
        let result =
            target.link("", 0.0).ppm(target.ppm * [1.0, -1.0][index % 2]).frames(40).run().unwrap();
        // With more than 7 of 40 lost, the 95% interval lies above 10%. The benchmark has the exact levels.
        assert!(result.received >= 33, "{}: {}", target.phy, result.funnel);
    }
}

#[test]
fn the_longest_frames_pass() {
    for target in targets() {
        let link = target.link("", 0.0);
        let mut length = link.phy().max_length().unwrap();
        // A mebibyte is tens of millions of samples, so one mode of each code sends that much, and
        // the others as much as the default frame limit holds.
        let samples =
            |length| 1e-6 * link.phy().airtime(length).unwrap().burst_us * link.phy().sample_rate();
        let is_sent_whole = !target.phy.starts_with("mmwave")
            || ["mcs=11", "mcs=13"].iter().any(|mcs| target.phy.ends_with(mcs));
        while !is_sent_whole && samples(length) > f64::from(1 << 22) {
            length /= 2;
        }
        lose_none(&Target { length, ..target }, "", 8.0, if length > 4200 { 1 } else { 2 });
    }
}

#[test]
fn level_and_dc_do_not_matter() {
    for target in targets() {
        let dc_db = if target.phy.starts_with("tvws-nb") { -10 } else { 0 };
        for gain in ["1e-4", "3e4"] {
            lose_none(&target, &format!("channel.gain={gain} channel.dc_db={dc_db}"), 8.0, 6);
        }
    }
}

#[test]
fn echoes_are_survived_whichever_path_comes_first() {
    for target in targets() {
        let delay = match &target.phy {
            phy if phy.contains("option=4") => 3,
            phy if phy.contains("short_gi") || phy.contains("option=3") => 5,
            phy if phy.contains("ofdm") => 14,
            _ => 5,
        };
        for taps in ["[1,[0.3,0.35]]", "[[0,-0.45],1]"] {
            lose_none(&target, &format!("channel.taps={taps} channel.delays=[0,{delay}]"), 10.0, 8);
        }
    }
}

#[test]
fn a_lone_frame_arrives_with_no_further_input() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let ((send, frames), (deliver, delivered)) = (mpsc::channel(), mpsc::channel());
        let tuning = Tuning::default();
        let graph = Graph::from_frames::<Octets>(frames)
            .then(phy.transmitter_at(tuning, None).unwrap())
            .unwrap();
        let graph = graph.then(phy.receiver_at(tuning).unwrap()).unwrap();
        let graph = graph.for_each::<Octets>(move |_, psdu| {
            deliver.send(psdu.to_vec()).map_err(|_| Error::new("gone"))
        });
        let running = graph.unwrap().start().unwrap();
        for id in 0..3 {
            let payload = random_payload(1, id, 14);
            send.send((Frame::new(id), payload.clone())).unwrap();
            assert!(delivered.recv_timeout(Duration::from_secs(20)).unwrap().starts_with(&payload));
        }
        drop(send);
        running.wait().unwrap();
    }
}

#[test]
fn any_chunking_gives_the_same_frames_and_fields() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let samples = noisy(&stream(&phy, Tuning::default(), 3, 30).0, 22.0);
        let results = [usize::MAX, 1009, 7].map(|chunk| {
            let graph = Graph::from_stream::<Samples>(samples.clone())
                .then(phy.receiver().unwrap())
                .unwrap();
            let (frames, _) = graph.in_chunks_of(chunk).collect::<Octets>().unwrap();
            frames
                .iter()
                .map(|(frame, psdu)| format!("{psdu:?} {:?}", frame.fields().collect::<Vec<_>>()))
                .collect::<Vec<_>>()
        });
        assert!(
            results[0].len() == 3 && results.iter().all(|result| *result == results[0]),
            "{}",
            phy.definition().name()
        );
    }
}

#[test]
fn a_file_may_hold_exactly_one_burst_or_nothing() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        for length in
            [phy.definition().value("min_length", &Frame::default()).unwrap().unwrap_or(5), 60]
        {
            let sent = vec![random_payload(2, 0, phy.payload_length(length).unwrap())];
            let samples = burst(&phy, payloads(sent.clone()));
            // The standards boost the STF of these two.
            let is_boosted = ["sun-ofdm", "tvws-ofdm"].contains(&phy.definition().name());
            let most = if is_boosted { 1.45 } else { 1.2 };
            assert!((0.8..most).contains(&power(&samples)), "power {}", power(&samples));
            assert_eq!(bodies(&phy, &receive(&phy, &samples)), sent, "{}", phy.definition().name());
        }
        assert!(receive(&phy, &[]).is_empty());
    }
}

#[test]
fn nan_and_a_cut_off_end_cost_only_the_frames_that_they_touch() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let (mut samples, sent) = stream(&phy, Tuning::default(), 4, 110);
        let (each, gap) = (samples.len() / 4, value::<usize>(&phy, "gap", &Frame::default()));
        samples[each + each / 8..2 * each - gap].fill(Complex32::new(f32::NAN, f32::INFINITY));
        samples[2 * each - gap / 2] = Complex32::new(3e38, f32::NAN);
        samples.truncate(4 * each - gap - (each - gap) / 8);
        let (frames, funnel) = receive_at(&phy, Tuning::default(), &samples);
        assert_eq!(
            bodies(&phy, &frames),
            [sent[0].clone(), sent[2].clone()],
            "{}",
            phy.definition().name()
        );
        assert!(funnel.rejected.iter().any(|(_, reason, _)| *reason == "cut_off"), "{funnel}");
    }
}

#[test]
fn any_sufficient_rate_and_offset_works_and_too_low_a_rate_is_refused() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let occupied: f64 = value(&phy, "occupied_bandwidth", &Frame::default());
        for (rate, offset) in [(1.12, 0.0), (2.5, -0.6), (7.3, 2.9)] {
            let tuning = Tuning::new(Some(rate * occupied), offset * occupied);
            let (samples, sent) = stream(&phy, tuning, 3, 40);
            let (frames, funnel) = receive_at(&phy, tuning, &samples);
            assert_eq!(
                bodies(&phy, &frames),
                sent,
                "{} at {rate}: {funnel}",
                phy.definition().name()
            );
            let start: f64 = frames[2].0.get("sample").unwrap();
            assert!((start / samples.len() as f64 - 2.0 / 3.0).abs() < 0.03);
        }
        let error = phy.receiver_at(Tuning::new(Some(0.7 * occupied), 0.0)).err().unwrap();
        assert!(error.message().contains("too low for"));
    }
}

#[test]
fn noise_dc_and_a_tone_give_no_frame() {
    let noise = noisy(&vec![Complex32::ZERO; 400_000], 0.0);
    for phy in PHYS.iter().map(|text| phy(text)) {
        for (turn, noise_level) in [(0.0, 0.0), (0.0, 0.1), (0.07, 0.0), (0.39, 0.5), (0.0, 100.0)]
        {
            let samples: Vec<_> = noise
                .iter()
                .zip(0..)
                .map(|(noise, n)| {
                    let angle = turn * f64::from(n) % std::f64::consts::TAU;
                    noise * noise_level + Complex32::cis(angle as f32)
                })
                .collect();
            let (frames, funnel) = receive_at(&phy, Tuning::default(), &samples);
            assert!(
                frames.is_empty() && funnel.detected < 4 && funnel.hint().is_some(),
                "{}: {funnel}",
                phy.definition().name()
            );
        }
    }
}

#[test]
fn frames_report_the_snr_and_the_offset_that_they_met() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let (rate, bandwidth) = (phy.sample_rate(), phy.noise_bandwidth().unwrap());
        let hz = 10e-6 * value::<f64>(&phy, "frequency", &Frame::default());
        let samples =
            [vec![Complex32::ZERO; 5000], stream(&phy, Tuning::default(), 12, 100).0].concat();
        let shifted =
            through("mixer", &[("hz", hz.into()), ("sample_rate", rate.into())], &samples);
        let frames = receive(&phy, &noisy(&shifted, 19.0 - 10.0 * (rate / bandwidth).log10()));
        let mean = |field: &str| {
            frames.iter().map(|(frame, _)| frame.get::<f64>(field).unwrap()).sum::<f64>() / 12.0
        };
        let name = phy.definition().name();
        assert!((mean("snr_db") - 19.0).abs() < 1.0, "{name}: {}", mean("snr_db"));
        assert!((mean("cfo_hz") / hz - 1.0).abs() < 0.02, "{name}: {}", mean("cfo_hz"));
        assert!(mean("evm_db") < -12.0, "{name}: {}", mean("evm_db"));
    }
}

#[test]
fn the_same_seed_gives_the_same_result_and_eb_n0_follows_the_bit_rate() {
    let run = |link: Link| {
        link.frames(40).length(1000).run().map(|result| (result.received, result.ber)).unwrap()
    };
    let at_snr = |seed| run(link("wifi-ofdm rate=12").snr_db(2.3).seed(seed));
    assert_eq!(at_snr(1), at_snr(1));
    assert_ne!(at_snr(1), at_snr(2));
    assert!((1..39).contains(&at_snr(1).0));
    // 12 Mb/s in 20 MHz
    assert_eq!(
        run(link("wifi-ofdm rate=12").ebn0_db(2.3 - 10.0 * 0.6f64.log10()).unwrap().seed(1)),
        at_snr(1)
    );
}

#[test]
fn a_weak_frame_is_received_soon_after_a_strong_one() {
    for phy in PHYS.iter().map(|text| phy(text)) {
        let sent: Vec<_> = (0..2).map(|id| random_payload(3, id, 40)).collect();
        let [strong, weak] = [0, 1].map(|index| burst(&phy, payloads(vec![sent[index].clone()])));
        let gap = vec![Complex32::ZERO; value::<usize>(&phy, "gap", &Frame::default()) / 4];
        let strong: Vec<_> = strong.iter().map(|sample| sample * 100.0).collect();
        let samples = [gap.repeat(12), strong, gap.clone(), weak, gap].concat();
        let frames = receive(&phy, &noisy(&samples, 30.0));
        assert_eq!(bodies(&phy, &frames), sent, "{}", phy.definition().name());
    }
}
