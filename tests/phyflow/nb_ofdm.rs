//! IEEE 802.15.4m-2014, clause 20.3, as the definition `tvws-nb-ofdm` has it.

use phyflow::*;

use crate::support::*;

fn nb(settings: &str) -> Phy {
    phy(&format!("tvws-nb-ofdm {settings}"))
}

fn plain<T: FromValue>(phy: &Phy, name: &str) -> T {
    value(phy, name, &Frame::default())
}

#[test]
fn rates_and_durations_are_those_of_tables_213_and_214() {
    let rates = [156.03, 234.05, 312.07, 468.10, 624.13, 936.20, 936.20, 1404.30, 1638.34];
    for (mcs, kbps) in rates.into_iter().enumerate() {
        assert!((nb(&format!("mcs={mcs}")).bit_rate().unwrap() / 1e3 - kbps).abs() < 0.006);
    }
    assert!((nb("mcs=8 subchannels=11").bit_rate().unwrap() - 18.0e6).abs() < 0.05e6);
    assert!((nb("").noise_bandwidth().unwrap() - 380_952.38).abs() < 0.01);
    for (prefix, symbol_us) in [("1/32", 1039.5), ("1/16", 1071.0), ("1/8", 1134.0)] {
        let phy = nb(&format!("cyclic_prefix={prefix} window=0"));
        let microseconds = burst(&phy, psdu(&[0; 20])).len() as f64 / phy.sample_rate() * 1e6;
        assert!((microseconds - (1134.0 + 1260.0 + 3.0 * symbol_us)).abs() < 1e-6);
    }
}

#[test]
#[allow(clippy::approx_constant, reason = "the values are as printed")]
fn the_training_tones_are_those_printed_in_tables_211_and_212() {
    let stf = [
        (-192, -1.4142, -1.4142),
        (0, -1.4142, -1.4142),
        (-188, 1.6257, 1.165),
        (-184, -1.9829, -0.2611),
        (-180, 1.546, -1.2688),
        (4, -1.6257, -1.165),
        (188, 1.6257, 1.165),
        (72, 0.7654, 1.8478),
        (1, 0.0, 0.0),
    ];
    let ltf = [
        (-192, 0.051, -0.051),
        (0, 0.051, -0.051),
        (-190, 0.0687, -0.0221),
        (-188, 0.0319, 0.0647),
        (-186, -0.068, -0.0243),
        (2, -0.0687, 0.0221),
        (190, 0.0687, -0.0221),
        (-30, -0.0485, 0.0535),
        (138, 0.0652, -0.0309),
        (162, 0.0485, -0.0535),
    ];
    let sent = stage_output::<Samples>(&nb(""), "tx.preamble", &[0; 5]);
    for (field, scale, printed) in
        [(&sent[..384], 1.0, &stf[..]), (&sent[384..768], 384f32.sqrt(), &ltf[..])]
    {
        assert!((power(field) - 1.0).abs() < 1e-5);
        for &(tone, re, im) in printed {
            assert!(
                (field[(tone + 192i32) as usize] / scale - Complex32::new(re, im)).norm() < 1e-4,
                "tone {tone}"
            );
        }
    }
}

#[test]
fn the_formula_variant_is_the_dft_of_the_zadoff_chu_sequence() {
    let sent = stage_output::<Samples>(&nb("training=formula"), "tx.preamble", &[0; 5]);
    for (field, length, root) in [(&sent[..384], 96, 19), (&sent[384..768], 192, 53)] {
        let term = |n: i32, k: i32| {
            Complex32::cis(
                std::f32::consts::PI * (root * n * n - 2 * n * k).rem_euclid(2 * length) as f32
                    / length as f32,
            )
        };
        for (tone, k) in field.iter().step_by(384 / length as usize).zip(0..) {
            let exact = (0..length).map(|n| term(n, k)).sum::<Complex32>() / (length as f32).sqrt();
            assert!((tone / tone.norm() - exact).norm() < 1e-3);
        }
    }
}

#[test]
fn the_phr_has_its_check_values_and_its_spreading() {
    assert_eq!(
        stage_output::<Bits>(&nb("mcs=3"), "tx.hcs", &[0; 20]),
        bits("000011000000101000000111111111 10111100")
    );
    for (tail, coded) in [("zeros", "00e1018c047feeecea1401"), ("flush", "00e1018c047feeecea14db")]
    {
        let spread = stage_output::<Bits>(
            &nb(&format!("mcs=3 phr_tail={tail}")),
            "tx.phr_scrambler",
            &[0; 20],
        );
        assert_eq!(
            spread,
            hex_bits(coded).into_iter().flat_map(|bit| [bit; 4]).collect::<Vec<_>>()
        );
    }
    let draft =
        stage_output::<Bits>(&nb("mcs=3 phr_scrambling=true"), "tx.phr_scrambler", &[0; 20]);
    assert_eq!(draft[..30], bits("000011110111000010110011011011"));
    assert_eq!(
        stage_output::<Bits>(&nb("ranging=true subchannels=16 seed=1"), "tx.phr", &[0; 2047]),
        bits("0 1 0000 11111111111 1111 000000001")
    );
}

#[test]
fn symbol_and_pad_counts_follow_20_3_3_5() {
    for (octets, coded_bits, counts) in [
        (20, 288, [(2, 58), (1, 234), (1, 1554)]),
        (188, 1632, [(10, 122), (4, 474), (1, 210)]),
        (189, 1768, [(11, 162), (4, 338), (1, 74)]),
        (2047, 17784, [(102, 162), (34, 162), (10, 690)]),
    ] {
        for (mcs, (symbols, pad)) in [0, 3, 8].into_iter().zip(counts) {
            let (phy, psdu) = (nb(&format!("mcs={mcs}")), vec![0; octets]);
            assert_eq!(stage_output::<Bits>(&phy, "tx.unpack", &psdu).len(), coded_bits);
            assert_eq!(stage_output::<Bits>(&phy, "tx.pad", &psdu).len(), coded_bits + 6 + pad);
            assert_eq!(stage_output::<Samples>(&phy, "tx.mapper", &psdu).len(), 352 * symbols);
        }
    }
}

#[test]
fn the_frequency_interleaver_and_the_pilots_are_those_of_figures_192_and_193() {
    let table: Vec<usize> = plain(&nb(""), "frequency_interleaver");
    assert_eq!(table.iter().zip(1..).map(|(z, i)| z * i).sum::<usize>(), 10_973_654);
    let symbols = stage_output::<Samples>(&nb("pilot_values=[7]"), "tx.pilots", &[0; 100]);
    for (m, symbol) in symbols.chunks(384).enumerate() {
        let places: Vec<_> = (0..384).filter(|&place| symbol[place].re == 7.0).collect();
        assert_eq!(places, (0..32).map(|p| 3 * (m % 4) + 12 * p).collect::<Vec<_>>());
    }
}

#[test]
fn the_receiver_takes_mcs_seed_and_ranging_from_the_phr() {
    let receiver = nb("");
    for (mcs, seed) in (0..9).zip([0, 1, 23, 256, 511, 77, 300, 2, 400]) {
        let sender = nb(&format!(
            "mcs={mcs} seed={seed} ranging={} phr_tail={}",
            mcs == 4,
            ["zeros", "flush"][mcs % 2]
        ));
        let (samples, sent) = stream(&sender, Tuning::default(), 1, 184 + mcs);
        let frames = receive(&receiver, &samples);
        assert_eq!(bodies(&receiver, &frames), sent);
        assert_eq!(
            (frames[0].0.get("mcs"), frames[0].0.get("seed"), frames[0].0.get("ranging")),
            (Some(mcs), Some(seed), Some(mcs == 4))
        );
    }
}

#[test]
fn every_option_works_at_40_ppm() {
    for options in [
        "cyclic_prefix=1/16",
        "cyclic_prefix=1/8 channel.taps=[1,0.5] channel.delays=[0,55]",
        "phr_scrambling=true",
        "training=formula",
        "frequency=862e6",
        "frequency=2.44e9 max_offset=110e3 mcs=0",
        "tx.pilot_values=[[0,1],-1,1] use_pilots=false",
        "subchannels=2",
        "subchannels=5 use_pilots=false",
        "subchannels=11",
        "subchannels=16",
    ] {
        for (length, ppm) in [(5, 40.0), (2047, -40.0)] {
            let result = link(&format!("tvws-nb-ofdm mcs=8 {options}"))
                .length(length)
                .ppm(ppm)
                .snr_db(27.0)
                .frames(3)
                .run()
                .unwrap();
            assert_eq!(result.received, 3, "{options}: {}", result.funnel);
        }
    }
}

#[test]
fn aggregated_subchannels_fit_their_channel_and_keep_their_sensitivity() {
    for (subchannels, channel_khz, guard_khz) in [(11, 6000.0, 795.635), (16, 8000.0, 793.651)] {
        let tones: Vec<i32> = plain(&nb(&format!("subchannels={subchannels}")), "tones");
        assert!(
            tones.len() == 384 * subchannels
                && tones[384] - tones[0] == 404
                && tones[0] + tones[tones.len() - 1] == -1
        );
        let span_khz = f64::from(tones[tones.len() - 1] - tones[0] + 21) * 125.0 / 126.0;
        assert!(((channel_khz - span_khz) / 2.0 - guard_khz).abs() < 0.001);
        let result = link(&format!("tvws-nb-ofdm subchannels={subchannels}"))
            .length(250)
            .ppm(40.0)
            .snr_db(1.5)
            .frames(10)
            .run()
            .unwrap();
        assert_eq!(result.received, 10, "{}", result.funnel);
    }
}

#[test]
fn a_phr_that_names_other_subchannels_is_rejected_by_name() {
    let other = nb("tx.phr.fields=[{bits=6},{bits=11,value=20},{bits=4,value=1},{bits=9}]");
    let (_, funnel) = receive_at(&nb(""), Tuning::default(), &burst(&other, psdu(&[0; 20])));
    assert!(funnel.rejected.contains(&("rx.phr".into(), "bad_subchannels", 1)), "{funnel}");
}

#[test]
fn noise_alone_is_not_taken_for_moving_paths() {
    let weak = link("tvws-nb-ofdm mcs=0").length(250).ppm(40.0).snr_db(-0.3).frames(100);
    assert!(weak.run().unwrap().received >= 97);
}
