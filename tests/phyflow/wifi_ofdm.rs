//! IEEE 802.11-2020, clause 17. The worked example of Annex G is among the recordings.

use phyflow::*;

use crate::support::*;

#[test]
fn every_rate_works_in_every_bandwidth() {
    for bandwidth in [20e6, 10e6, 5e6] {
        let receiver = phy(&format!("wifi-ofdm bandwidth={bandwidth}"));
        assert_eq!(receiver.sample_rate(), bandwidth);
        for rate in [6, 9, 12, 18, 24, 36, 48, 54] {
            let sender = phy(&format!("wifi-ofdm rate={rate} seed={rate} bandwidth={bandwidth}"));
            assert_eq!(sender.bit_rate().unwrap(), f64::from(rate) * bandwidth / 20.0);
            let (samples, sent) = stream(&sender, Tuning::default(), 2, 90);
            let frames = receive(&receiver, &samples);
            assert_eq!(bodies(&receiver, &frames), sent);
            assert_eq!(
                (receiver.mode_name(&frames[0].0), frames[0].0.get("seed")),
                (Some(format!("{rate}M")), Some(rate))
            );
        }
    }
}

#[test]
fn narrow_channels_take_the_full_offset_too() {
    for bandwidth in ["10M", "5M"] {
        let result = link(&format!("wifi-ofdm rate=24 bandwidth={bandwidth} frequency=5.9G"))
            .ppm(40.0)
            .snr_db(18.0)
            .frames(10)
            .run()
            .unwrap();
        assert_eq!(result.received, 10, "{bandwidth}: {}", result.funnel);
    }
}

#[test]
fn signal_is_that_of_annex_g_and_1500_octets_take_244_us() {
    assert_eq!(
        stage_output::<Bits>(&phy("wifi-ofdm rate=36"), "tx.signal_interleaver", &[0; 100]),
        hex_bits("94d014832494")
    );
    assert_eq!(burst(&phy("wifi-ofdm rate=54 window=0"), psdu(&[0; 1500])).len(), 244 * 20);
}

#[test]
fn frames_with_no_gap_and_very_different_levels_are_all_found() {
    let wifi = phy("wifi-ofdm rate=24 window=0");
    let sent: Vec<_> = (0..6).map(|id| random_payload(1, id, 10 + 40 * id as usize)).collect();
    let scaled = |(payload, gain): (&Vec<u8>, f32)| {
        burst(&wifi, payloads(vec![payload.clone()])).into_iter().map(move |sample| sample * gain)
    };
    let samples: Vec<_> =
        sent.iter().zip([1.0, 0.03, 1.0, 1.0, 0.1, 3.0]).flat_map(scaled).collect();
    assert_eq!(bodies(&wifi, &receive(&wifi, &noisy(&samples, 55.0))), sent);
}

#[test]
fn a_stronger_frame_captures_the_receiver() {
    let wifi = phy("wifi-ofdm");
    let mut samples = burst(&wifi, payloads(vec![random_payload(1, 0, 1000)]));
    let sent = vec![random_payload(1, 1, 50)];
    samples[3000..]
        .iter_mut()
        .zip(burst(&wifi, payloads(sent.clone())))
        .for_each(|(weak, strong)| *weak += strong * 5.0);
    assert_eq!(bodies(&wifi, &receive(&wifi, &samples)), sent);
}

#[test]
fn a_level_that_drifts_and_a_spur_cost_no_frame_at_54_mbps() {
    let phy = phy("wifi-ofdm rate=54");
    for (change_db, spur) in [(-2.0, 0.0), (2.0, 0.0), (0.0, 0.07)] {
        let (samples, sent) = stream(&phy, Tuning::default(), 6, 1000);
        let each = samples.len() / 6;
        let disturb = |(n, sample): (usize, &Complex32)| {
            sample * 10f32.powf(change_db / 20.0 * (n % each) as f32 / each as f32)
                + spur * Complex32::cis(0.522 * n as f32)
        };
        let samples: Vec<_> = samples.iter().enumerate().map(disturb).collect();
        assert_eq!(
            bodies(&phy, &receive(&phy, &noisy(&samples, 30.0))),
            sent,
            "{change_db} {spur}"
        );
    }
}
