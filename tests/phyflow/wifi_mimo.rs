//! IEEE 802.11-2020, clauses 19 and 21, with several streams. `recordings` has the outside waveforms.

use phyflow::*;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::*;

fn lost(text: &str, snr_db: f64, length: usize, frames: u64) -> u64 {
    let result = link(&format!("wifi-ofdm {text}"))
        .snr_db(snr_db)
        .length(length)
        .ppm(40.0)
        .frames(frames)
        .run()
        .unwrap();
    assert_eq!(result.warnings, [""; 0], "{text}");
    result.sent - result.received
}

#[test]
fn a_sample_of_all_modes_arrives_and_lasts_as_long_as_its_air_time() {
    let (mut random, mut refused) = (Xoshiro256PlusPlus::seed_from_u64(19), 0);
    for _ in 0..110 {
        let mut below = |end: usize| random.random_range(0..end);
        let format = ["ht", "greenfield", "vht", "vht"][below(4)];
        let channels = 1 << below(if format == "vht" { 4 } else { 2 });
        let streams = match format {
            "vht" => format!("mcs={} streams={} stbc={}", below(10), 1 + below(4), below(3) / 2),
            _ => format!(
                "mcs={} stbc={} extension_streams={}",
                below(32),
                [0, 0, 1, 2][below(4)],
                [0, 0, 0, 1, 2, 3][below(6)]
            ),
        };
        let (code, guard, detector) =
            (below(2) == 1, below(2) == 1, ["zf", "mmse", "ml"][below(3)]);
        let text = format!(
            "format={format} bandwidth={}M primary={} {streams} ldpc={code} short_gi={guard} detector={detector} window=0",
            20 * channels,
            below(channels)
        );
        let length = [14, 100, 333, 1500][below(4)];
        let sender = match Phy::load(&registry(), "wifi-ofdm", &settings(&text)) {
            Ok(sender) => sender,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Usage, "{text}: {error}");
                refused += 1;
                continue;
            }
        };
        let samples = burst(&sender, psdu(&vec![1; length])).len() / sender.tx_antennas().unwrap();
        let airtime = sender.airtime(length + if format == "vht" { 4 } else { 0 }).unwrap();
        assert_eq!(samples as f64, (airtime.burst_us * 20.0 * channels as f64).round(), "{text}");
        assert_eq!(lost(&text, 38.0, length, 2), 0, "{text}");
    }
    assert!((10..50).contains(&refused), "{refused}");
}

#[test]
fn an_illegal_mode_is_refused_with_the_reason() {
    for (text, reason) in [
        ("format=vht mcs=9", "needs 3 or 6 streams"),
        ("format=ht mcs=31 stbc=1", "at most 4 streams"),
        ("format=greenfield short_gi=true", "which the standard forbids"),
        ("format=ht mcs=8 tx_antennas=1", "at least the number of streams"),
        ("format=vht streams=5", "more than 4 streams"),
        ("ldpc=true", "need another format"),
        ("format=ht ndp=true", "two streams or more"),
        ("bandwidth=40M primary=2", "primary counts"),
        ("format=ht mcs=8 receiver=ideal", "one antenna at each end"),
    ] {
        let error = Phy::load(&registry(), "wifi-ofdm", &settings(text)).err().unwrap();
        assert!(error.message().contains(reason), "{text}: {error}");
    }
}

#[test]
fn the_twelve_ldpc_codes_give_their_check_values() {
    let last_parity_bits = [
        (648, ["2dbbb665", "b6d48d93", "f1663578", "4e60241f"]),
        (1296, ["e4628c06", "8e446829", "743bc9b5", "7e050f16"]),
        (1944, ["d3a52b94", "ac29a1f6", "0a731000", "66f23227"]),
    ];
    for (block, expected) in last_parity_bits {
        for (parts, expected) in [2, 3, 4, 6].into_iter().zip(expected) {
            let lines = format!(
                "[blocks]\npn = {{ type = 'scrambler', items = 'bits', taps = [4, 7] }}\n\
                code = {{ use = 'ldpc:encode', block = {block}, code_rate = '{}/{parts}' }}",
                parts - 1
            );
            let zeros =
                Graph::from_frames::<Bits>([(Frame::new(0), vec![0; block / parts * (parts - 1)])]);
            let word = output_of::<Bits>(zeros.then(graph(&lines)).unwrap());
            assert_eq!(word[block - 32..], hex_bits(expected), "{block} {parts}");
        }
    }
}

#[test]
fn ldpc_frames_have_the_symbols_and_codewords_of_the_standards_rules() {
    for (text, length, expected) in [
        ("format=ht mcs=4", 100, [6, 0, 1, 1944]),
        ("format=ht mcs=0", 14, [6, 1, 1, 648]),
        ("bandwidth=40M mcs=7", 20, [1, 0, 1, 1296]),
        ("bandwidth=40M mcs=1 stbc=1", 140, [12, 0, 2, 1296]),
        ("bandwidth=40M mcs=15", 1500, [12, 0, 8, 1944]),
        ("format=vht", 120, [39, 1, 2, 1296]),
        ("format=vht bandwidth=40M mcs=4", 300, [9, 1, 2, 1944]),
        ("bandwidth=80M mcs=9 streams=2", 1504, [4, 0, 8, 1944]),
    ] {
        let plan: Vec<i64> = value(
            &phy(&format!("wifi-ofdm ldpc=true {text}")),
            "ldpc_plan",
            &Frame::default().with("length", length),
        );
        assert_eq!(plan, expected, "{text}");
    }
}

#[test]
fn the_headers_have_their_check_values() {
    let sender = phy("wifi-ofdm bandwidth=80M mcs=9 streams=2 ldpc=true short_gi=true");
    let sig_a = stage_output::<Bits>(&sender, "tx.vht_sig_a.tail", &[0; 1500]);
    assert_eq!(sig_a, bits("011011111110000000000001 101010010110011101000000"));
    let sig_b = stage_output::<Bits>(&sender, "tx.vht_sig_b.builder", &[0; 1500]);
    assert_eq!(sig_b, bits("00011110100000000000011"));
    let service = stage_output::<Bits>(&sender, "tx.unpack", &[0; 1500]);
    assert_eq!((&service[..16], service.len()), (&bits("00000000 01111100")[..], 16 + 8 * 1558));
    let sender = phy("wifi-ofdm bandwidth=40M mcs=15 ldpc=true short_gi=true");
    let ht_sig = stage_output::<Bits>(&sender, "tx.ht_sig_tail", &[0; 1500]);
    assert_eq!(ht_sig, bits("111100010011101110100000 111000110000100000000000"));
}

#[test]
fn a_wide_receiver_takes_the_narrower_frames_of_its_primary_channel() {
    let receiver = phy("wifi-ofdm bandwidth=80M primary=2");
    for (text, offset) in [
        ("rate=54", 10e6),
        ("format=greenfield mcs=5", 10e6),
        ("bandwidth=40M mcs=7", 20e6),
        ("bandwidth=40M format=vht mcs=8", 20e6),
    ] {
        let (samples, sent) =
            stream(&phy(&format!("wifi-ofdm {text}")), Tuning::new(Some(80e6), offset), 3, 200);
        assert_eq!(bodies(&receiver, &receive(&receiver, &noisy(&samples, 28.0))), sent, "{text}");
    }
}

#[test]
fn a_legacy_frame_gains_six_decibels_from_four_antennas() {
    // One antenna loses a tenth at 8.5 dB.
    assert!(lost("rate=24 rx_antennas=4", 3.3, 1000, 100) < 10);
    assert_eq!(lost("rate=24", 3.3, 1000, 20), 20);
}

#[test]
fn the_detectors_rank_as_theory_says() {
    let [zf, mmse, ml] = ["zf", "mmse", "ml"].map(|detector| {
        lost(&format!("format=ht mcs=9 channel.model=tgn-b detector={detector}"), 9.0, 500, 200)
    });
    assert!(ml + 10 < mmse && mmse + 10 < zf, "{zf} {mmse} {ml}");
}

#[test]
fn faded_tones_leave_no_floor_at_the_highest_code_rate() {
    assert!(lost("format=ht mcs=7 channel.model=tgn-d", 50.0, 1000, 100) <= 1);
}

#[test]
fn the_channel_matrix_is_the_mapping_times_the_cyclic_shifts() {
    let mapping = [[0.6, 0.0], [0.8, 1.0]];
    for text in [
        "format=ht mcs=9",
        "format=ht mcs=8 ndp=true",
        "format=vht streams=2 ndp=true",
        "format=ht extension_streams=1",
    ] {
        let sender = phy(&format!("wifi-ofdm {text} mapping=[0.6,0,0.8,1] window=0"));
        let samples = burst(&sender, payloads(vec![vec![5; 40]]));
        let rows: Vec<_> = samples
            .chunks(samples.len() / 2)
            .map(|row| [row, &[Complex32::ZERO; 400]].concat())
            .collect();
        // One antenna is too few for two streams, but has a channel all the same.
        for antennas in [2, 1] {
            let receiver = phy("wifi-ofdm rx.mimo_unsupported.keep=true").receiver().unwrap();
            let graph = Graph::from_lanes::<Samples>(&rows[2 - antennas..]).then(receiver).unwrap();
            let frame = graph.collect::<Octets>().unwrap().0.remove(0).0;
            let (channel, streams): (Vec<Vec<Vec<Complex32>>>, usize) =
                (frame.get("channel").unwrap(), frame.get("streams").unwrap());
            let undecoded = if text.contains("ndp") {
                Some("ndp")
            } else {
                (streams > antennas).then_some("more_streams")
            };
            assert_eq!(frame.get::<String>("undecoded").as_deref(), undecoded, "{text}");
            let delay = frame.get::<f32>("sample").unwrap();
            for (row, gains) in mapping[2 - antennas..].iter().zip(&channel) {
                for (lane, gains) in gains.iter().enumerate() {
                    let early = delay + if lane < streams { 8.0 * lane as f32 } else { 0.0 };
                    let turn = |tone: i32| {
                        Complex32::cis(std::f32::consts::TAU * tone as f32 * early / 64.0)
                    };
                    let expected = (-28..=28)
                        .filter(|tone| *tone != 0)
                        .map(|tone| turn(tone) * row[lane] / (streams as f32).sqrt());
                    assert!(
                        gains.iter().zip(expected).all(|(a, b)| (a - b).norm() < 0.02),
                        "{text}: {gains:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_mapping_that_differs_from_tone_to_tone_is_not_smoothed_away() {
    let steering = "mapping==cis(range(112)*range(112))";
    assert_eq!(
        lost(&format!("format=vht mcs=4 tx_antennas=2 rx_antennas=2 {steering}"), 25.0, 300, 10),
        0
    );
}

#[test]
fn the_tgn_models_correlate_the_antennas() {
    // Model A has one cluster at 45 degrees with a spread of 40, at both ends.
    let expected = {
        let offs = (-1800..=1800).map(|tenths| f64::from(tenths) / 10.0);
        let density = |off: f64| (-2f64.sqrt() * off.abs() / 40.0).exp();
        let turn = |off: f64| {
            Complex32::cis((std::f64::consts::PI * (45.0 + off).to_radians().sin()) as f32)
        };
        offs.clone().map(|off| turn(off) * density(off) as f32).sum::<Complex32>()
            / offs.map(density).sum::<f64>() as f32
    };
    let lines = "[blocks]\nfading = { type = 'fading', model = 'tgn-a', sample_rate = 20e6, rx_antennas = 2, tx_antennas = 2 }";
    let frames = (0..4000).map(|id| {
        let mut frame = Frame::new(id);
        frame.set_lanes(4);
        (frame, vec![Complex32::ONE; 4])
    });
    let gains = Graph::from_frames::<Samples>(frames)
        .then(graph(lines))
        .unwrap()
        .collect::<Samples>()
        .unwrap()
        .0;
    let mean = |a: usize, b: usize| {
        gains.iter().map(|(_, h)| h[a] * h[b].conj()).sum::<Complex32>() / 4000.0
    };
    for (found, expected) in [
        (mean(3, 3), Complex32::ONE),
        (mean(1, 0), expected),
        (mean(2, 0), expected),
        (mean(3, 0), expected * expected),
    ] {
        assert!((found - expected).norm() < 0.05, "{found} against {expected}");
    }
}

#[test]
fn the_outer_tones_of_160_mhz_survive_a_clock_offset() {
    for streams in [1, 2] {
        let link = link(&format!("wifi-ofdm bandwidth=160M mcs=9 streams={streams}"));
        let result = link.length(1500).snr_db(45.0).ppm(40.0).frames(8).run().unwrap();
        assert_eq!(result.received, 8, "{streams}");
    }
}
