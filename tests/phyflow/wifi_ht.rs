//! IEEE 802.11-2020, clause 19. The real recordings are the outside check.

use phyflow::*;

use crate::support::*;

#[test]
fn one_receiver_tells_legacy_from_every_ht_mode() {
    let senders = (0..16)
        .map(|n| format!("format=ht mcs={} short_gi={}", n / 2, n % 2 == 1))
        .chain(["rate=6".into(), "rate=54".into()]);
    let senders: Vec<_> = senders.map(|settings| phy(&format!("wifi-ofdm {settings}"))).collect();
    let samples: Vec<_> = senders
        .iter()
        .flat_map(|sender| burst(sender, payloads(vec![random_payload(1, 0, 77)])))
        .collect();
    let (receiver, blank) = (phy("wifi-ofdm"), Frame::default());
    let found: Vec<_> = receive(&receiver, &noisy(&samples, 30.0))
        .iter()
        .map(|(frame, _)| receiver.mode_name(frame))
        .collect();
    assert_eq!(found, senders.iter().map(|sender| sender.mode_name(&blank)).collect::<Vec<_>>());
}

#[test]
fn an_a_mpdu_is_split_into_its_frames() {
    let (samples, sent) =
        stream(&phy("wifi-ofdm format=ht mcs=5 aggregate=4"), Tuning::default(), 6, 101);
    let (frames, funnel) = receive_at(&phy("wifi-ofdm"), Tuning::default(), &samples);
    assert_eq!((bodies(&phy("wifi-ofdm"), &frames), funnel.detected), (sent, 2));
    // In 5 ms the clock drifts by half of the short guard interval.
    for ppm in [40.0, -40.0] {
        let longest = link("wifi-ofdm format=ht mcs=7 short_gi=true aggregate=11").length(4000);
        assert_eq!(longest.ppm(ppm).snr_db(29.0).frames(22).run().unwrap().received, 22);
    }
}

#[test]
fn what_cannot_be_decoded_is_counted_by_reason_and_costs_no_other_frame() {
    let with_bit = |place: usize| {
        format!(
            "tx.ht_sig.fields=[{{bits=8,value={}}},{{name='length',bits=16}},{{bits=10,value={}}}]",
            (1u64 << place) & 0xff,
            (1u64 << place) >> 24
        )
    };
    let vht = "tx.turn.gains==concat(repeat(complex(0,-1),48),repeat(1,48))";
    let variant = "version = 1\nextends = 'wifi-ofdm'\ntx.blocks.turn = { type = 'multiplier', gains = 1 }\ntx.graph.insert = ['ht_sig_mapper > turn']";
    let (next, receiver) = (vec![random_payload(1, 0, 20)], phy("wifi-ofdm"));
    for (change, reason) in [
        (with_bit(3), "more_streams"),
        (with_bit(7), "40_mhz"),
        (with_bit(28), "stbc"),
        (with_bit(30), "ldpc"),
        (with_bit(32), "more_streams"),
        (vht.into(), "vht"),
    ] {
        let sender = Definition::parse(
            &registry(),
            "variant",
            variant,
            &settings(&format!("format=ht {change}")),
        )
        .and_then(Phy::new)
        .unwrap();
        let samples =
            [burst(&sender, psdu(&[7; 200])), burst(&receiver, payloads(next.clone()))].concat();
        let (frames, funnel) = receive_at(&receiver, Tuning::default(), &noisy(&samples, 20.0));
        assert_eq!(bodies(&receiver, &frames), next);
        assert!(
            funnel.rejected.contains(&("rx.unsupported".into(), reason, 1)),
            "{reason}: {funnel}"
        );
    }
}
