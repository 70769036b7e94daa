//! SUN OFDM, SUN O-QPSK, 4-level SUN FSK, TVWS-OFDM, TVWS-FSK and BPSK. The annexes are those of IEEE Std
//! 802.15.4g-2012. Values that no annex gives were derived from the text.

use std::path::Path;

use phyflow::*;

use crate::support::*;

const ODE: &str = "4672657564652c20736368f66e65722047f67474657266756e6b656e2c0a546f636874657220\
    61757320456c797369756d2c0a57697220626574726574656e206665756572747275333c697c";
const ACK: &str = "02006aba945f14";

fn stage(settings: &str, block: &str, psdu: &str) -> Vec<u8> {
    stage_output::<Bits>(&phy(settings), &format!("tx.{block}"), &hex::decode(psdu).unwrap())
}

/// `expected` is hex in the order sent, and `...` stands for its middle or its end.
#[track_caller]
fn holds(settings: &str, psdu: &str, expected: &[(&str, &str)]) {
    for (block, expected) in expected {
        let mut found = stage(settings, block, psdu);
        found.resize(found.len().next_multiple_of(4), 0);
        let is_right = match expected.split_once("...") {
            Some((start, end)) => {
                found.starts_with(&hex_bits(start)) && found.ends_with(&hex_bits(end))
            }
            None => found == hex_bits(expected),
        };
        assert!(is_right, "{settings}: {block}: {found:?}");
    }
}

/// The standards' IDFT is unitary, and ours gives unit power.
#[track_caller]
fn has_samples(ours: &[Complex32], tones_per_bin: f32, expected: &[(usize, f32, f32)]) {
    for &(index, re, im) in expected {
        let found = ours[index] * tones_per_bin.sqrt();
        assert!((found - Complex32::new(re, im)).norm() < 1e-4, "sample {index}: {found}");
    }
}

#[test]
fn sun_ofdm_gives_annexes_l_and_m_stage_by_stage() {
    let annexes = [
        (
            false,
            "182603F40",
            "03A391C8F9CE682EBB",
            "2324699D3D560D8AFB",
            [(480, 0.75, 0.75), (481, 0.7478, 0.8804), (1999, -1.1651, -1.1555)],
        ),
        (
            true,
            "182603F40000",
            "03A391C8F9CE682EBB000000",
            "249D36D529360A00DF008B00",
            [(480, 0.75, -0.25), (481, 0.0030, 0.0383), (2159, -1.0067, -1.4767)],
        ),
    ];
    for (interleaving, phr, coded, interleaved, last) in annexes {
        let settings = format!("sun-ofdm option=2 mcs=3 interleaving={interleaving}");
        holds(
            &settings,
            ODE,
            &[
                ("phr_pad", phr),
                ("phr_encoder", coded),
                ("phr_interleaver", interleaved),
                // The encoder then clears the tail.
                ("scrambler", "845C8D010368..."),
                ("encoder", "DF1BFF5F88C7...482C000003AD"),
                ("interleaver", "DAA146EEFBF6...0120B121F8E1"),
            ],
        );
        let samples = burst(&phy(&settings), psdu(&hex::decode(ODE).unwrap()));
        assert_eq!(samples.len(), last[2].0 + 1);
        let training = [
            (0, 0.6505, 0.0),
            (1, 1.0989, 0.6505),
            (288, -0.6505, 0.0),
            (320, 1.25, 0.0),
            (321, -0.3216, -0.5171),
        ];
        has_samples(&samples, 52.0 / 64.0, &[&training[..], &last].concat());
    }
}

#[test]
fn the_ofdm_training_and_scramblers_have_their_check_values() {
    for (settings, sums) in [
        ("sun-ofdm option=1", (6, 308)),
        ("sun-ofdm option=2", (-6, -62)),
        ("sun-ofdm option=3", (6, -44)),
        ("sun-ofdm option=4", (2, -20)),
        ("tvws-ofdm", (-2, 42)),
    ] {
        let [tones, ltf]: [Vec<i64>; 2] =
            ["tones", "ltf"].map(|name| value(&phy(settings), name, &Frame::default()));
        assert_eq!(
            (ltf.iter().sum(), tones.iter().zip(&ltf).map(|(tone, sign)| tone * sign).sum()),
            sums
        );
    }
    for (scrambler, start) in
        ["E6122BAF25CE0774", "3D4A0557D68376D6", "3BA7A940AAFAD06E", "E0FF87B859B7A1CC"]
            .iter()
            .enumerate()
    {
        holds(
            &format!("sun-ofdm scrambler={scrambler}"),
            &"00".repeat(9),
            &[("scrambler", &format!("{start}..."))],
        );
    }
}

#[test]
fn sun_ofdm_has_the_rates_of_table_148_and_receives_each_from_its_phr() {
    let rates = [100, 200, 400, 800, 1200, 1600, 2400];
    for (option, interleaving) in (1..=4usize).flat_map(|option| [(option, false), (option, true)])
    {
        let shared = format!("sun-ofdm option={option} interleaving={interleaving}");
        let receiver = phy(&shared);
        for (mcs, rate) in rates.into_iter().enumerate().skip(option.saturating_sub(2)) {
            let sender = phy(&format!("{shared} mcs={mcs} scrambler={}", mcs % 4));
            let kbps = value::<f64>(&sender, "bit_rate", &Frame::default()) / 1e3;
            assert!(
                (kbps - f64::from(rate >> (option - 1))).abs() < 1e-6,
                "{shared} {mcs}: {kbps}"
            );
            let (samples, sent) = stream(&sender, Tuning::default(), 1, 16 + mcs);
            assert_eq!(bodies(&receiver, &receive(&receiver, &samples)), sent, "{shared} {mcs}");
        }
    }
}

#[test]
fn a_wider_recording_gives_sun_ofdm_room_for_an_offset_of_several_tones() {
    let (narrow, rate) = (phy("sun-ofdm option=4 mcs=6"), 1e6);
    let (samples, sent) = stream(&narrow, Tuning::new(Some(rate), 37e3), 3, 100);
    let (frames, funnel) =
        receive_at(&narrow, Tuning::new(Some(rate), 0.0), &noisy(&samples, 15.0));
    assert_eq!(bodies(&narrow, &frames), sent, "{funnel}");
    assert!((frames[0].0.get::<f64>("cfo_hz").unwrap() - 37e3).abs() < 50.0);
}

#[test]
fn tvws_ofdm_has_its_derived_header_and_takes_any_number_of_stf_symbols() {
    holds(
        "tvws-ofdm mcs=1",
        &"00".repeat(20),
        &[
            ("hcs", "01029FF 165E"),
            ("phr_encoder", "00037CBD2E763F1A36BD92A5C"),
            ("phr_interleaver", "5B0C5411EA4A8EC317D75EF16"),
        ],
    );
    let receiver = phy("tvws-ofdm");
    for symbols in 1..=4 {
        let (samples, sent) =
            stream(&phy(&format!("tvws-ofdm stf_symbols={symbols}")), Tuning::default(), 5, 30);
        let ltf = 160 * symbols;
        has_samples(
            &samples,
            108.0 / 128.0,
            &[(0, 0.5, 0.5), (1, -1.4396, 0.0254), (ltf, 1.2374, 0.0), (ltf + 1, 0.7286, 0.4783)],
        );
        let (frames, funnel) = receive_at(&receiver, Tuning::default(), &noisy(&samples, 20.0));
        assert_eq!((bodies(&receiver, &frames), funnel.detected), (sent, 5), "{symbols}: {funnel}");
    }
}

#[test]
fn sun_oqpsk_gives_annex_n_stage_by_stage() {
    holds(
        "sun-oqpsk band=470",
        ACK,
        &[
            ("shr_differential", "00000000B243"),
            ("hcs", "000715"),
            ("phr_encoder", "00000039463807B"),
            ("phr_interleaver", "82C324830E10200"),
            ("phr_differential", "037DC7020BE03FF"),
            ("phr_spreader", "B163B163B1634E9CB19C4E9C..."),
            ("encoder", "37CB0000348DBD9C269E760BA3EDEC00"),
            ("interleaver", "0CB96B560B4A10AB944F9F3D28A99940"),
            ("differential", "08D1B2640D8C1F32E78AEA29CF311180"),
            ("pilots", "DEA27065 B163B1634E63B163..."),
        ],
    );
    let chips = stage("sun-oqpsk band=470", "pilots", ACK);
    assert!(
        chips.len() == 1072 && chips[544..].starts_with(&hex_bits("DEA27065 4E9C4E63B19C4E9C"))
    );
    // Figure 142
    holds("sun-oqpsk rate_mode=1", &"00".repeat(42), &[("hcs", "202A78")]);
}

#[test]
fn every_rate_mode_of_sun_oqpsk_has_its_derived_chips_and_is_read_from_the_phr() {
    for (band, pilot, modes) in [
        (
            920,
            32,
            [
                (3088, "B163B1634E63B163"),
                (2552, "2262B072B7F1C65C"),
                (2300, "22A2B37187F2FA63"),
                (2174, "8471818EE91E7C52"),
            ],
        ),
        (
            917,
            64,
            [
                (7712, "23D647AC23D647AC"),
                (6144, "3E2594F8DC1A1ADC"),
                (5888, "89717DAB6EC3A775"),
                (5758, "8471818EE91E7C52"),
            ],
        ),
        (
            2450,
            128,
            [
                (15424, "DEA27065EF513832"),
                (12288, "D9C3522E22ED9C35"),
                (11776, "3E2594F8DC1A1ADC"),
                (11520, "89717DAB6EC3A775"),
            ],
        ),
    ] {
        let receiver = phy(&format!("sun-oqpsk band={band}"));
        for (mode, (length, start)) in modes.into_iter().enumerate() {
            let settings = format!("sun-oqpsk band={band} rate_mode={mode}");
            assert_eq!(stage(&settings, "ppdu", ACK).len(), length, "{settings}");
            assert!(
                stage(&settings, "pilots", ACK)[pilot..].starts_with(&hex_bits(start)),
                "{settings}"
            );
            let (samples, sent) = stream(&phy(&settings), Tuning::default(), 1, 16);
            assert_eq!(bodies(&receiver, &receive(&receiver, &samples)), sent, "{settings}");
        }
    }
}

#[test]
fn four_level_sun_fsk_gives_examples_5_and_6_of_annex_o() {
    for (settings, frame) in [
        ("sfd_set=1 whitening=false", "7FDD55FD 0007 4000565D29FA28"),
        ("fec=rsc", "7DFF75FD C0E8680CA5DAB06F909C1FE6AA4CA0E9999F129B"),
    ] {
        let settings = format!("sun-fsk levels=4 preamble_octets=4 {settings}");
        holds(&settings, ACK, &[("preamble", &format!("7777 7777 7777 7777 {frame}"))]);
    }
}

#[test]
fn tvws_fsk_has_its_derived_frames_and_receives_them() {
    for (settings, frame) in [
        ("whitening=false", "904E 2007 4000565D29FA28"),
        ("", "904E 0807 4F70E5326A6260"),
        ("fec=k7", "6F4E AF92C4E222A 7D3AEA2957C005948E9B4B53C306E9711FE5"),
        ("fec=nrnsc sfd_bits=24", "C188D6 B3733BF3 F38D4F9D7432F419E2849C4061241469"),
        ("whitening=false spreading=2", "904E A6AAAA95 9AAAAAAA99969959A6695566A66A"),
    ] {
        holds(
            &format!("tvws-fsk {settings}"),
            ACK,
            &[("preamble", &format!("{} {frame}", "55".repeat(8)))],
        );
    }
    for settings in [
        "mode=4 fec=rsc interleaving=false",
        "mode=5 fec=k7 spreading=2 sfd_bits=24",
        "spreading=16 alternating=true",
        "fec=nrnsc spreading=8 ranging=true",
    ] {
        let result = link(&format!("tvws-fsk {settings}"))
            .snr_db(20.0)
            .ppm(40.0)
            .length(20)
            .frames(3)
            .run()
            .unwrap();
        assert_eq!((result.received, result.warnings), (3, Vec::new()), "{settings}");
    }
}

#[test]
fn a_tvws_fsk_header_of_odd_parity_is_refused() {
    // SUN FSK has a reserved 0 in the parity's place.
    let (samples, _) =
        stream(&phy("sun-fsk modulation_index=0.5 whitening=false"), Tuning::default(), 1, 3);
    let (frames, funnel) = receive_at(&phy("tvws-fsk"), Tuning::default(), &samples);
    assert!(
        frames.is_empty() && funnel.rejected.iter().any(|(_, reason, _)| *reason == "bad_parity"),
        "{funnel}"
    );
}

#[test]
fn bpsk_has_its_derived_bits_and_the_error_rate_of_differentially_coded_bpsk() {
    holds("bpsk-subghz", "02006ae479", &[("differential", "00000000B93F8000643AEB")]);
    assert_eq!(stage("bpsk-subghz", "spreader", "02006ae479").len(), 1320);
    // 168 coded bits, each wrong with Q(sqrt(2 Eb / N0)) = 2.39e-3 at 6 dB, lose 33% of frames.
    let result = link("bpsk-subghz receiver=ideal")
        .ebn0_db(6.0)
        .unwrap()
        .length(20)
        .frames(600)
        .run()
        .unwrap();
    assert!((0.28..0.42).contains(&result.per), "{}", result.per);
}

#[test]
fn the_channel_plans_are_those_of_the_standards() {
    for (settings, count, first, last) in [
        ("sun-ofdm option=2 band=863", 8, 863.425e6, 869.025e6),
        ("sun-ofdm option=4", 129, 902.2e6, 927.8e6),
        ("sun-oqpsk band=868", 3, 868.3e6, 869.525e6),
        ("sun-oqpsk band=2450", 16, 2405e6, 2480e6),
        ("bpsk-subghz", 10, 906e6, 924e6),
        ("tvws-fsk mode=2 band_start=470M band_end=476M", 29, 470.2e6, 475.8e6),
    ] {
        let channels = phy(settings).channels().unwrap();
        assert_eq!(
            (channels.len(), channels[0].1.round(), channels[count - 1].1.round()),
            (count, first, last),
            "{settings}"
        );
    }
    for (arguments, reason) in [
        ("sun-ofdm --set band=470", "no such channel"),
        ("sun-ofdm --set option=4 --set mcs=1", "option 4 at MCS 2"),
        ("tvws-fsk --set mode=4 --set modulation_index=1", "mode 4 of 0.5"),
        ("tvws-nb-ofdm --set channel_width=6 --set subchannels=12", "room for 11"),
    ] {
        let printed = refusal(Path::new("."), &format!("link {arguments}"));
        assert!(printed.contains(reason), "{printed}");
    }
}

#[test]
fn every_802_15_4_phy_gives_link_quality_and_with_a_known_level_energy_detection() {
    for name in all_phys().filter(|name| !name.starts_with("wifi") && !name.starts_with("mmwave")) {
        let (samples, _) = stream(&phy(name), Tuning::default(), 1, 60);
        let frame = |more: &str, snr_db| {
            receive(&phy(&format!("{name} {more}")), &noisy(&samples, snr_db)).remove(0).0
        };
        let (weak, strong) = (frame("", 7.0), frame("full_scale_dbm=-70", 12.0));
        let rise = strong.get::<i64>("lqi").unwrap() - weak.get::<i64>("lqi").unwrap();
        assert!((30..=50).contains(&rise) && weak.field("ed").is_none(), "{name}: {rise}");
        assert!(
            (strong.get::<f64>("rss_dbm").unwrap() + 70.0).abs() < 0.7
                && strong.get::<i64>("ed") > Some(0),
            "{name}"
        );
    }
}

#[test]
fn one_receiver_follows_the_number_of_subchannels_in_the_phr() {
    let receiver = phy("examples/any-aggregation.toml subchannels=4");
    let tuning = Tuning::new(Some(receiver.sample_rate()), 0.0);
    let bursts = [3, 1, 4, 2].map(|count| {
        stream(&phy(&format!("tvws-nb-ofdm mcs=4 subchannels={count}")), tuning, 1, 20 * count)
    });
    let samples: Vec<_> = bursts.iter().flat_map(|(samples, _)| samples.clone()).collect();
    let mut frames = receive(&receiver, &noisy(&samples, 25.0));
    frames.sort_by_key(|(frame, _)| frame.get::<i64>("sample"));
    assert_eq!(bodies(&receiver, &frames), bursts.map(|(_, mut sent)| sent.remove(0)));
}

#[test]
fn the_ideal_receivers_lose_nothing_where_the_real_ones_meet_their_targets() {
    let is_ours = |phy: &str| ["sun-", "tvws-", "bpsk-"].iter().any(|name| phy.starts_with(name));
    for target in crate::targets::targets().iter().filter(|target| is_ours(&target.phy)) {
        let result = target.link("receiver=ideal", 3.0).frames(5).run().unwrap();
        assert_eq!(result.received, 5, "{}", target.phy);
    }
}
