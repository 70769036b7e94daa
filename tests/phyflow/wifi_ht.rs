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
    let with_bits = |bits: u64| {
        format!(
            "format=ht tx.ht_sig.fields=[{{bits=8,value={}}},{{name='length',bits=16}},{{bits=10,value={}}}]",
            bits & 0xff,
            bits >> 24
        )
    };
    let with_sig_a =
        |bits: u64| format!("format=vht tx.vht_sig_a.builder.fields=[{{bits=34,value={bits}}}]");
    // HE sends its L-SIG twice.
    let repeated = "tx.again.factor=2 tx.signal.fields=[{bits=5,value=11},{bits=12,value=100}]";
    let variant = "version = 2\nextends = 'wifi-ofdm'\ntx.graph.insert = ['signal_mapper > again']\n\
        tx.blocks.again = { type = 'repetition_spreader', factor = 1, group = 48 }";
    let (next, receiver) = (vec![random_payload(1, 0, 20)], phy("wifi-ofdm"));
    for (change, reason) in [
        (with_bits(8), "more_streams"),
        (with_bits(32), "mcs_32"),
        (with_bits(40), "unequal_modulation"),
        (with_bits(1 << 7), "40_mhz"),
        (with_bits(3 << 28), "bad_mode"),
        (with_sig_a(2), "80_mhz"),
        (with_sig_a(5 << 4), "multi_user"),
        (with_sig_a(7 << 10), "more_than_4_streams"),
        (repeated.into(), "he"),
    ] {
        let sender = Definition::parse(&registry(), "variant", variant, &settings(&change))
            .and_then(Phy::new)
            .unwrap();
        let samples =
            [burst(&sender, psdu(&[7; 200])), burst(&receiver, payloads(next.clone()))].concat();
        let (frames, funnel) = receive_at(&receiver, Tuning::default(), &noisy(&samples, 20.0));
        assert_eq!(bodies(&receiver, &frames), next);
        assert!(
            funnel
                .rejected
                .iter()
                .any(|(block, why, _)| block.ends_with("unsupported") && *why == reason),
            "{reason}: {funnel}"
        );
    }
}
