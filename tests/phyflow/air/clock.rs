//! One link in simulated time.

use std::f64::consts::TAU;

use phyflow::{Air, Complex32};

use super::{air, packet};
use crate::support::*;

#[test]
fn every_phy_gets_a_frame_there_and_back_in_its_air_time_and_with_opposite_offsets() {
    for name in all_phys() {
        let (mut air, phy) = (Air::new(&link(name).snr_db(25.0).ppm(10.0)).unwrap(), phy(name));
        let there = air.send(&packet(0, 40)).unwrap();
        let back = air.send_between("rx", "tx", &packet(1, 40)).unwrap();
        assert!(there.received && back.received && air.counts() == (2, 2), "{name}");
        // The length of a VHT frame counts its delimiter.
        let octets = if name == "wifi-ac" { 44 } else { 40 };
        let micros = phy.airtime(octets + phy.fcs_octets().unwrap()).unwrap().airtime_us;
        assert!((1e6 * there.end - micros).abs() < 1e-6 && air.time() == 2.0 * there.end, "{name}");
        let offset = 10e-6 * value::<f64>(&phy, "frequency", &Default::default());
        for (outcome, offset) in [(there, offset), (back, -offset)] {
            let late = outcome.frames[0].frame.get::<f64>("timestamp").unwrap() - outcome.start;
            assert!((late * phy.sample_rate()).abs() < 1.5, "{name}: {late}");
            let found: f64 = outcome.frames[0].frame.get("cfo_hz").unwrap();
            assert!((found / offset - 1.0).abs() < 0.03, "{name}: {found}");
        }
    }
}

#[test]
fn it_loses_what_a_link_does_and_at_the_same_stages() {
    let link = link("wifi-a").snr_db(-2.5).ppm(20.0).frames(1500);
    let (mut air, counted) = (Air::new(&link).unwrap(), link.run().unwrap());
    let stages: Vec<_> = (0..1500)
        .map(|number| air.send(&packet(number, 96)).unwrap().lost.map(|loss| loss.stage))
        .collect();
    let count = |stage| stages.iter().filter(|own| **own == stage).count() as f64;
    let expected = [
        counted.received,
        counted.funnel.rejected.iter().filter(|each| each.1 == "bad_fcs").map(|each| each.2).sum(),
    ];
    for (found, expected) in [count(None), count(Some("data"))].into_iter().zip(expected) {
        assert!(expected > 100 && (found - expected as f64).abs() < 70.0, "{found} {expected}");
    }
    assert!(count(Some("header")) > 5.0 && count(Some("detection")) > 5.0);
}

#[test]
fn the_seed_fixes_the_run_however_the_waits_are_cut_and_whoever_else_is_there() {
    let run = |seed: u64, waits: u32, has_bystander: bool| {
        let settings = "channel.model=tgn-b channel.doppler_hz=50 channel.linewidth_hz=100";
        let mut air =
            Air::new(&link(&format!("wifi-a {settings}")).snr_db(20.0).seed(seed)).unwrap();
        has_bystander.then(|| air.add_node(phyflow::air::Node::new("other")).unwrap());
        let of_frame = |number: u32| {
            (0..waits).for_each(|_| air.wait(1e-3).unwrap());
            let outcome =
                air.send(&packet(number.into(), 50).at(0.01 * f64::from(number + 1))).unwrap();
            outcome.frames.first().and_then(|each| each.frame.get::<f64>("evm_db"))
        };
        (0..10).map(of_frame).collect::<Vec<_>>()
    };
    assert_eq!(run(1, 0, false), run(1, 7, true));
    assert_ne!(run(1, 0, false), run(2, 0, false));
}

#[test]
fn fading_runs_on_through_waits_by_the_bessel_function_and_has_the_rayleigh_law() {
    let mut air = air("wifi-a channel.fading_db=[0] channel.doppler_hz=20", 30.0);
    let mut gain_after = |seconds: f64| {
        air.wait(seconds).unwrap();
        air.channel("tx", "rx").unwrap()[0][0][0]
    };
    // 2 pi x 20 Hz x these lags is 1.005, 2.39 and 3.83.
    let runs: Vec<_> =
        (0..6000).map(|_| [100.003, 0.008, 0.011, 0.0115].map(&mut gain_after)).collect();
    let mean = |of: &dyn Fn(&[Complex32; 4]) -> f32| runs.iter().map(of).sum::<f32>() / 6000.0;
    for (lag, bessel) in [1.0, 0.763, 0.009, -0.403].into_iter().enumerate() {
        let found = mean(&|gains| (gains[lag] * gains[0].conj()).re);
        assert!((found - bessel).abs() < 0.05, "{lag}: {found}");
    }
    assert!((mean(&|gains| f32::from(gains[0].norm_sqr() < 0.1)) - 0.0952).abs() < 0.015);
}

#[test]
fn the_carrier_and_the_sample_clock_run_on_through_waits() {
    let (mut air, phy) = (air("wifi-a channel.cfo_hz=1234.5", 50.0), phy("wifi-a"));
    let mut phase_at = |time: f64| {
        let outcome = air.send(&packet(0, 20).at(time)).unwrap();
        phy.channel_matrix(&outcome.frames[0].frame, Some(time)).unwrap().gains[10][0][0]
    };
    let first = phase_at(0.0);
    for time in [0.0013f64, 0.5, 3_600.000_1] {
        let expected = Complex32::cis((TAU * (1234.5 * time).fract()) as f32);
        assert!((phase_at(time) / first - expected).norm() < 0.03, "{time}");
    }
    // The receiver of the way back counts 20 in a million samples more.
    let mut air = Air::new(&link("wifi-a").ppm(20.0)).unwrap();
    let outcome = air.send_between("rx", "tx", &packet(0, 20).at(100.0)).unwrap();
    assert!((outcome.frames[0].frame.get::<i64>("sample").unwrap() - 2_000_040_000).abs() <= 1);
}

#[test]
fn an_interferer_keeps_its_duty_cycle_and_its_frames_their_length() {
    let settings = "channel.interferer=wifi-a channel.interferer_duty=0.3 channel.sir_db=0";
    let mut air = air(&format!("wifi-a {settings}"), 30.0);
    air.wait(1e5).unwrap();
    let is_busy = |_| {
        air.wait(4e-6).unwrap();
        air.sense("rx", 4e-6).unwrap() > -6.0
    };
    let busy: Vec<_> = (0..60_000).map(is_busy).collect();
    let share = busy.iter().filter(|is_busy| **is_busy).count() as f64 / 60_000.0;
    let runs: Vec<_> = busy.chunk_by(|a, b| a == b).filter(|run| run[0]).map(<[_]>::len).collect();
    // 100 octets at 6 Mb/s last 160 us.
    assert!((share - 0.3).abs() < 0.03, "{share}");
    assert!(runs[1..runs.len() - 1].iter().all(|run| *run >= 39), "{runs:?}");
}

#[test]
fn each_frame_has_its_own_settings_and_several_make_an_aggregate() {
    let mut air = air("wifi", 35.0);
    for (settings, mode) in [("rate=54", "54M"), ("format=ht mcs=7", "MCS7"), ("rate=9", "9M")] {
        let assignments = settings.split(' ').filter_map(|each| each.split_once('='));
        let set = assignments.fold(packet(0, 100), |packet, (key, text)| {
            packet.set(key, text.parse::<i64>().map_or(phyflow::Value::from(text), Into::into))
        });
        assert_eq!(air.send(&set).unwrap().frames[0].frame.get("mode_name"), Some(mode.to_owned()));
    }
    let three = phyflow::air::Packet::aggregate(vec![vec![1; 50], vec![2; 70], vec![3; 30]]);
    let outcome = air.send(&three.set("format", "ht").set("aggregate", 3)).unwrap();
    assert!(outcome.received && outcome.frames.len() == 3 && air.counts() == (6, 6));
}

#[test]
fn a_frame_may_have_another_format_than_its_node() {
    let mut air = air("wifi format=ht mcs=9", 35.0);
    air.add_node(phyflow::air::Node::new("two").antennas(2)).unwrap();
    let legacy = packet(0, 10).set("format", "legacy").set("rate", 24);
    assert!(air.send_between("two", "rx", &legacy).unwrap().received);
    assert!(air.send(&legacy.set("mcs", 3)).unwrap_err().message().contains("no parameter `mcs`"));
}

#[test]
fn the_noise_is_what_the_link_would_have_after_the_front_ends_gain() {
    let mut air = air("wifi-a channel.snr_db=30 channel.gain=0.1", 10.0);
    assert!(
        (air.sense("rx", 1e-3).unwrap() + 30.0).abs() < 0.1 && air.noise_db("rx").unwrap() == -30.0
    );
}

#[test]
fn a_receiver_combines_what_is_sent_again_and_nothing_else() {
    let mut air = air("examples/air/chase.toml rate=54", 12.0);
    let mut tries = |number: u64| {
        let packet = packet(number, 200).set("sequence", number % 2);
        let outcome =
            (0..8).map(|_| air.send(&packet).unwrap()).enumerate().find(|(_, each)| each.received);
        let (earlier, outcome) = outcome.unwrap();
        assert_eq!(outcome.frames[0].frame.get("combined"), Some(earlier + 1));
        earlier + 1
    };
    // 54 Mb/s needs 16 dB, which three transmissions have.
    let mean = (0..40).map(&mut tries).sum::<usize>() as f64 / 40.0;
    assert!((2.4..3.6).contains(&mean), "{mean}");
}
