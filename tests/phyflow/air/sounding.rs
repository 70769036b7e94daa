//! Channel matrices, steering and the way back.

use std::f32::consts::TAU;

use phyflow::air::{Node, Outcome, Packet};
use phyflow::{Air, ChannelMatrix, Complex32, Value};

use super::{air, packet};
use crate::support::*;

/// How far the estimate lies from the true taps' transform, but for the oscillators' common phase.
fn error_db(estimate: &ChannelMatrix, outcome: &Outcome, sample_rate: f32) -> f32 {
    let mut pairs = Vec::new();
    for (matrix, hz) in estimate.gains.iter().zip(&estimate.frequencies) {
        for (found, taps) in matrix.iter().flatten().zip(outcome.channel.iter().flatten().flatten())
        {
            let turned =
                |(delay, tap)| tap * Complex32::cis(-TAU * delay as f32 * *hz as f32 / sample_rate);
            pairs.push((*found, taps.iter().enumerate().map(turned).sum::<Complex32>()));
        }
    }
    let phase = Complex32::cis(pairs.iter().map(|(a, b)| a * b.conj()).sum::<Complex32>().arg());
    let error: f32 = pairs.iter().map(|(found, truth)| (found - truth * phase).norm_sqr()).sum();
    10.0 * (error / pairs.iter().map(|(_, truth)| truth.norm_sqr()).sum::<f32>()).log10()
}

#[test]
fn the_matrix_of_a_sounding_is_the_true_channel() {
    for settings in [
        "wifi-a rx_antennas=2",
        "wifi-n",
        "wifi-n mcs=16 rx_antennas=2 ndp=true",
        "wifi-n mcs=8 bandwidth=40M format=greenfield",
        "wifi-n extension_streams=2",
        "wifi-ac streams=4 rx_antennas=1 ndp=true bandwidth=80M",
        "wifi format=vht streams=2",
        "sun-ofdm",
        "tvws-ofdm",
        "tvws-nb-ofdm",
    ] {
        let mut air = air(&format!("{settings} channel.model=tgn-b channel.doppler_hz=0.5"), 50.0);
        let phy = phy(settings);
        for number in 0..4 {
            let outcome = air.send(&packet(number, 30).at(0.123_456_789 * number as f64)).unwrap();
            let estimate =
                phy.channel_matrix(&outcome.frames[0].frame, Some(outcome.start)).unwrap();
            let error = error_db(&estimate, &outcome, phy.sample_rate() as f32);
            assert!(outcome.received && error < -25.0, "{settings}: {error}");
        }
    }
}

#[test]
fn estimates_for_sensing_do_not_jump_with_the_timing() {
    let (mut air, phy) = (air("wifi-a channel.taps=[1,0.5,0.3]", 50.0), phy("wifi-a"));
    let mut tilts = |time: f64| {
        let outcome = air.send(&packet(0, 20).at(time)).unwrap();
        let frame = &outcome.frames[0].frame;
        let [raw, matrices @ ..] = [None, Some(None), Some(Some(time))].map(|start| match start {
            None => frame.get::<Vec<Complex32>>("channel").unwrap(),
            Some(start) => {
                let matrix = phy.channel_matrix(frame, start).unwrap();
                assert!((matrix.time - time).abs() < 1e-7);
                matrix.gains.iter().map(|gains| gains[0][0]).collect()
            }
        });
        [&raw, &matrices[0], &matrices[1]].map(|tones| (tones[35] / tones[16]).arg())
    };
    // A sample lasts 50 ns.
    let all: Vec<_> = (0..10).map(|number| tilts(f64::from(number) * (1e-3 + 5e-9))).collect();
    let spread =
        |kind: usize| all.iter().map(|own| (own[kind] - all[0][kind]).abs()).fold(0.0, f32::max);
    assert!(spread(0) > 0.8 && spread(1) < 0.02 && spread(2) < 0.02, "{all:?}");
}

#[test]
fn steering_on_the_matrix_gains_all_that_the_channel_has() {
    let (mut air, phy) =
        (air("wifi-n channel.model=tgn-b channel.doppler_hz=1", 45.0), phy("wifi-n"));
    air.add_node(Node::new("station").antennas(4)).unwrap();
    let mut matrix = |packet: Packet| {
        let outcome = air.send_between("station", "rx", &packet).unwrap();
        phy.channel_matrix(&outcome.frames[0].frame, None).unwrap().gains
    };
    for number in 0..5 {
        let sounded = matrix(Packet::new([]).set("ndp", true).set("mcs", 24).at(f64::from(number)));
        let norm = |row: &[Complex32]| row.iter().map(Complex32::norm_sqr).sum::<f32>().sqrt();
        let mapping =
            sounded.iter().flat_map(|tone| tone[0].iter().map(|gain| gain.conj() / norm(&tone[0])));
        let steered = matrix(packet(0, 50).set("mapping", Value::Samples(mapping.collect())));
        let power = |tones: &[Vec<Vec<Complex32>>]| {
            tones.iter().map(|tone| norm(&tone[0]).powi(2)).sum::<f32>()
        };
        assert!((power(&steered) / power(&sounded) - 1.0).abs() < 0.02);
    }
}

#[test]
fn the_way_back_has_the_transposed_channel_or_one_of_its_own() {
    for fading in ["channel.model=tgn-d", "channel.fading_db=[0,-3]"] {
        let link = link(&format!("wifi-n mcs=8 rx_antennas=3 {fading} channel.doppler_hz=10"));
        let both_ways = |is_reciprocal: bool| {
            let mut air = Air::new(&link).unwrap().reciprocal(is_reciprocal);
            air.wait(1.5).unwrap();
            let there = air.channel("tx", "rx").unwrap();
            (
                there,
                air.send_between("rx", "tx", &packet(0, 30).set("mcs", 16))
                    .unwrap()
                    .channel
                    .unwrap(),
            )
        };
        let ((there, back), (same_there, other_back)) = (both_ways(true), both_ways(false));
        assert_eq!((there.len(), there[0].len(), back.len(), back[0].len()), (3, 2, 2, 3));
        assert!((0..6).all(|pair| there[pair / 2][pair % 2] == back[pair % 2][pair / 2]));
        assert!(
            there[0][0] != there[0][1] && there == same_there && back[0][0] != other_back[0][0]
        );
    }
}
