//! What a link never shows: long streams, frames that touch, and antennas that differ.

use phyflow::*;

use crate::every_mode::modes;
use crate::support::*;

fn turned(samples: &[Complex32], hz: f64) -> Vec<Complex32> {
    through("mixer", &[("hz", hz.into()), ("sample_rate", 20e6.into())], samples)
}

fn scaled(samples: &[Complex32], db: f32) -> Vec<Complex32> {
    samples.iter().map(|sample| sample * 10f32.powf(db / 20.0)).collect()
}

#[test]
fn the_most_delicate_modes_lose_nothing_of_a_stream() {
    for (wanted, length, frames) in [
        ("format=ht mcs=15 bandwidth=20M short_gi=false ldpc=false", 1500, 1500),
        ("mcs=8 streams=3 bandwidth=160M short_gi=false ldpc=false", 6000, 4),
        ("mode=5 fec=none spreading=2", 2047, 2),
        ("mode=5 spreading=8 alternating=true", 2047, 2),
        ("format=ht mcs=4 bandwidth=20M short_gi=true ldpc=true", 29_482, 12),
        ("format=ht mcs=1 bandwidth=40M short_gi=true ldpc=false", 20_400, 20),
        ("format=ht mcs=13 stbc=2", 5, 235),
        ("mcs=8 streams=2 bandwidth=40M short_gi=true ldpc=false", 5, 1280),
        ("option=4 mcs=3 interleaving=false", 5, 173),
        ("option=4 mcs=5 interleaving=false", 2047, 60),
    ] {
        let mode = modes().into_iter().find(|mode| mode.settings.join(" ") == wanted).unwrap();
        assert_eq!(mode.lost(&mode.link(false).unwrap(), length, frames, -1.0), 0, "{wanted}");
    }
    assert!(all_phys().all(|name| modes().iter().any(|mode| mode.phy == name)));
}

#[test]
fn deep_fades_cost_little_more_than_they_cost_the_ideal_receiver() {
    let lost = |settings: &str, snr_db| {
        link(&format!("wifi-ofdm {settings}"))
            .length(1000)
            .frames(1000)
            .ppm(40.0)
            .snr_db(snr_db)
            .run()
            .unwrap()
            .per
    };
    // The ideal receivers lose 10% at 1 dB and at 1.5 dB less.
    let echoes = lost("rate=54 channel.model=exponential channel.delay_spread=150e-9", 24.7);
    let two_streams = lost("format=ht mcs=15 channel.model=tgn-d", 32.4);
    assert!(echoes < 0.13 && two_streams < 0.13, "{echoes} {two_streams}");
}

#[test]
fn a_frame_is_received_whose_start_lies_under_a_stronger_one() {
    let (wifi, strong) = (phy("wifi-ofdm format=ht mcs=3"), phy("wifi-ofdm rate=54"));
    for (is_cut, covered) in [(false, 60), (false, 160), (false, 225), (true, 100), (true, 192)] {
        let (mut air, mut sent) = (Vec::new(), Vec::new());
        for id in 0..6 {
            let [first, second] = [id, 10 + id].map(|id| random_payload(3, id, 100));
            let loud = scaled(&burst(&strong, payloads(vec![first.clone()])), 25.0 + id as f32);
            let weak =
                turned(&burst(&wifi, payloads(vec![second.clone()])), 7e4 * id as f64 - 1.8e5);
            air.extend(turned(&loud, 3e4));
            let under = air.len() - if is_cut { 0 } else { covered };
            air[under..].iter_mut().zip(&weak).for_each(|(sum, sample)| *sum += sample);
            air.extend(&weak[covered..]);
            sent.extend([first, second]);
        }
        assert_eq!(bodies(&wifi, &receive(&wifi, &noisy(&air, 25.0))), sent, "{is_cut} {covered}");
    }
}

#[test]
fn a_second_antenna_never_costs_a_frame() {
    for (settings, snr_db) in [("rate=6", 2.0), ("rate=54", 20.0), ("format=ht mcs=4 stbc=1", 16.0)]
    {
        let wifi = phy(&format!("wifi-ofdm {settings}"));
        let both = stream(&wifi, Tuning::default(), 1, 600).0;
        let length = both.len() / wifi.tx_antennas().unwrap();
        let mut one = vec![Complex32::ZERO; length];
        for (lane, gain) in both.chunks(length).zip([Complex32::ONE, Complex32::I]) {
            one.iter_mut().zip(lane).for_each(|(sum, sample)| *sum += sample * gain);
        }
        let clean = [vec![Complex32::ZERO; 500], one.repeat(8)].concat();
        let noise = |seed: i64, snr_db: f64, samples: &[Complex32]| {
            through("noise", &[("snr_db", snr_db.into()), ("seed", seed.into())], samples)
        };
        let best = noise(1, snr_db, &clean);
        let others = [1e3, 5e3, -1e5].map(|hz| noise(2, snr_db, &turned(&clean, hz)));
        for (case, other) in
            others.iter().chain([&noise(2, -30.0, &scaled(&clean, -99.0))]).enumerate()
        {
            let graph =
                Graph::from_lanes::<Samples>(&[other, &best]).then(wifi.receiver().unwrap());
            let (frames, _) = graph.unwrap().collect::<Octets>().unwrap();
            assert_eq!(frames.len(), 8, "{settings}, case {case}");
        }
    }
}

#[test]
fn snr_is_that_of_the_noise_and_not_of_distortion_in_a_capture_without_silence() {
    for name in ["oqpsk-2450", "sun-oqpsk", "sun-fsk", "bpsk-subghz", "mmwave-sc"] {
        let phy = phy(name);
        let sent = burst(&phy, payloads(vec![random_payload(1, 0, 30)]));
        let leaky: Vec<_> = sent.iter().map(|sample| sample + 0.2 * sample.conj()).collect();
        let snr_db = |silence: usize| {
            let air = noisy(&[vec![Complex32::ZERO; silence], leaky.clone()].concat(), 30.0);
            receive(&phy, &air)[0].0.get::<f64>("snr_db").unwrap()
        };
        assert!(
            snr_db(5000) > 29.0 && (snr_db(0) - snr_db(5000)).abs() < 2.0,
            "{name}: {} {}",
            snr_db(0),
            snr_db(5000)
        );
    }
}
