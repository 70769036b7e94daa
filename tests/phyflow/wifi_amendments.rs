//! `wifi-a`, `wifi-n`, `wifi-ac` and `wifi` against the frozen `wifi-ofdm`, whose own tests hold it to the standard.

use phyflow::*;

use crate::support::*;

/// Each PHY, its `format` in `wifi` and `wifi-ofdm`, and settings.
const MODES: [(&str, &str, &str); 14] = [
    ("wifi-a", "legacy", "rate=6"),
    ("wifi-a", "legacy", "rate=9 bandwidth=5M seed=5"),
    ("wifi-a", "legacy", "rate=48 window=0 rx_antennas=2 channel=6"),
    ("wifi-n", "ht", "mcs=7 short_gi=true channel=6"),
    ("wifi-n", "ht", "mcs=10 stbc=1 extension_streams=1 detector=zf"),
    ("wifi-n", "ht", "mcs=23 bandwidth=40M ldpc=true aggregate=3 primary=1"),
    ("wifi-n", "ht", "mcs=31 bandwidth=40M short_gi=true"),
    ("wifi-n", "ht", "mcs=1 tx_antennas=2 mapping=[0.707,[0,0.707]]"),
    ("wifi-n format=greenfield", "greenfield", "mcs=3"),
    ("wifi-n format=greenfield", "greenfield", "mcs=9 bandwidth=40M ldpc=true detector=ml"),
    ("wifi-ac", "vht", "mcs=8 short_gi=true"),
    ("wifi-ac", "vht", "mcs=2 streams=2 stbc=1 ldpc=true bandwidth=40M"),
    ("wifi-ac", "vht", "mcs=9 bandwidth=80M streams=3"),
    ("wifi-ac", "vht", "mcs=5 bandwidth=160M ldpc=true primary=5 aggregate=4"),
];

/// The frozen one first.
fn all_three((own, format, settings): (&str, &str, &str)) -> [String; 3] {
    [format!("wifi-ofdm format={format}"), own.into(), format!("wifi format={format}")]
        .map(|phy| format!("{phy} {settings}"))
}

#[test]
fn their_waveforms_and_air_times_equal_those_of_the_frozen_definition() {
    let sounding = [("wifi-n", "ht", "mcs=8 ndp=true"), ("wifi-ac", "vht", "ndp=true streams=2")];
    for mode in MODES.into_iter().chain(sounding) {
        let [frozen, own, any] = all_three(mode).map(|text| {
            let phy = phy(&text);
            let figures = (phy.airtime(777).unwrap().airtime_us, phy.max_length().unwrap());
            let rate = phy.bit_rate().unwrap().round();
            (burst(&phy, payloads(vec![random_payload(3, 0, 333)])), figures, rate)
        });
        assert!(own == frozen && any == frozen, "{mode:?}");
    }
}

#[test]
fn they_lose_the_same_frames_in_fading() {
    let mut lost = 0;
    for mode in MODES {
        let [frozen, own, any] = all_three(mode).map(|text| {
            let link = link(&format!("{text} channel.model=tgn-b")).snr_db(19.0).ppm(20.0);
            let result = link.frames(12).run().unwrap();
            (result.received, result.ber, result.funnel.header_good)
        });
        assert_eq!([own, any], [frozen; 2], "{mode:?}");
        lost += 12 - frozen.0;
    }
    assert!((20..120).contains(&lost), "{lost}");
}

#[test]
fn the_blocks_that_users_swap_keep_their_paths() {
    for name in ["wifi-a", "wifi-n", "wifi-ac"] {
        let outline = phy(name).receiver().unwrap().outline();
        for (path, block_type) in [
            ("rx.detector", "repetition_detector"),
            ("rx.estimator", "estimator"),
            ("rx.equalizer", "equalizer"),
            ("rx.demapper", "demapper"),
            ("rx.decoder", "viterbi"),
        ] {
            let is_it = |block: &BlockOutline| block.name == path && block.type_name == block_type;
            assert!(outline.iter().any(is_it), "{name} {path}");
        }
        let swaps =
            "rx.estimator.type=estimator_ls rx.equalizer.type=equalizer_mmse rx.decoder.type=bcjr";
        for more in [swaps, "receiver=ideal"] {
            let result = link(&format!("{name} {more}")).snr_db(8.0).frames(5).run().unwrap();
            assert_eq!(result.received, 5, "{name} {more}");
        }
    }
}

#[test]
fn wifi_a_stays_small_and_plain() {
    let wifi = phy("wifi-a");
    let blocks = [wifi.transmitter(), wifi.receiver()].map(|graph| graph.unwrap().outline().len());
    assert!(blocks[0] + blocks[1] <= 70, "{blocks:?}");
    let text = wifi.definition().text();
    assert!(!text.contains("names =") && !text.contains("rename ="));
    let foreign = ["format", "mcs", "stbc", "ldpc", "streams", "ndp"];
    assert!(wifi.definition().params().iter().all(|param| !foreign.contains(&param.name())));
}

#[test]
fn another_amendments_frames_are_counted_by_name_and_lead_to_wifi() {
    let sent = ["wifi-a rate=54", "wifi-n", "wifi-n format=greenfield", "wifi-ac"];
    let air = sent.map(|text| stream(&phy(text), Tuning::default(), 1, 40).0).concat();
    for (name, good, others) in
        [("wifi-n", 2, &["legacy", "vht"][..]), ("wifi-ac", 1, &["greenfield", "ht", "legacy"])]
    {
        let (frames, funnel) = receive_at(&phy(name), Tuning::default(), &noisy(&air, 25.0));
        let reasons: Vec<_> = funnel.rejected.iter().map(|(_, reason, _)| *reason).collect();
        assert_eq!((frames.len(), &reasons[..]), (good, others), "{name}");
    }
    let legacy = stream(&phy("wifi-a"), Tuning::default(), 1, 40).0;
    let (_, funnel) = receive_at(&phy("wifi-ac"), Tuning::default(), &noisy(&legacy, 25.0));
    assert!(funnel.hint().unwrap().contains("the PHY wifi"));
}
