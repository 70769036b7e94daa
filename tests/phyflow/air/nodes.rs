//! Several nodes, each of which hears the sum of all bursts.

use phyflow::Air;
use phyflow::air::{Node, Pair, Received};

use super::{air, packet};
use crate::support::*;

fn with_nodes(mut air: Air, names: &[&str]) -> Air {
    names.iter().for_each(|name| air.add_node(Node::new(name)).unwrap());
    air
}

fn senders(frames: &[Received]) -> Vec<String> {
    frames.iter().map(|each| each.frame.get("sender").unwrap()).collect()
}

#[test]
fn power_loss_and_delay_show_in_what_a_node_senses_and_receives() {
    let mut air = with_nodes(air("wifi-a", 90.0), &["b"]);
    air.add_node(Node::new("a").power_db(15.0)).unwrap();
    air.set_pair("a", "b", &Pair::new().loss_db(70.0).delay(30e-6)).unwrap();
    let sent = air.transmit("a", &packet(0, 500).power_db(-5.0).at(1e-3)).unwrap();
    assert_eq!(air.next_change(), Some(1e-3));
    air.wait_until(sent.start + 29e-6).unwrap();
    assert!(
        (air.sense("b", 1e-3).unwrap() + 90.0).abs() < 0.1 && air.noise_db("b").unwrap() == -90.0
    );
    assert_eq!(air.next_change(), Some(sent.start + 30e-6));
    air.wait_until(sent.end).unwrap();
    assert!((air.sense("b", 500e-6).unwrap() + 60.0).abs() < 0.15);
    assert!(air.receive("b").unwrap().is_empty() && air.sense("a", 1e-6).unwrap() == f64::INFINITY);
    air.wait(30e-6).unwrap();
    let frame = air.receive("b").unwrap().remove(0).frame;
    assert!((frame.get::<f64>("timestamp").unwrap() - 1.03e-3).abs() < 1e-7);
    assert!(
        (frame.get::<f64>("snr_db").unwrap() - 30.0).abs() < 1.5 && air.next_change().is_none()
    );
}

#[test]
fn equal_bursts_collide_a_stronger_one_captures_and_a_hidden_node_is_not_sensed() {
    for (power_db, expected) in [(0.0, &[][..]), (25.0, &["c"]), (-25.0, &["a"])] {
        let mut air = with_nodes(air("wifi-a rate=24", 40.0), &["a", "b", "c"]);
        air.set_pair("a", "c", &Pair::new().loss_db(f64::INFINITY)).unwrap();
        air.transmit("a", &packet(0, 500)).unwrap();
        air.wait(50e-6).unwrap();
        assert!(air.sense("c", 40e-6).unwrap() < -39.0 && air.sense("b", 40e-6).unwrap() > -1.0);
        air.transmit("c", &packet(1, 500).power_db(power_db)).unwrap();
        air.wait(1.0).unwrap();
        assert_eq!(senders(&air.receive("b").unwrap()), expected);
    }
}

#[test]
fn a_frame_is_there_within_sifs_even_while_a_weak_burst_goes_on() {
    let mut air = with_nodes(air("wifi-a", 40.0), &["far", "a", "b"]);
    air.transmit("far", &packet(0, 4000).power_db(-50.0)).unwrap();
    for number in 0..20 {
        let sent = air.transmit("a", &packet(number, 20 + number as usize)).unwrap();
        air.wait_until(sent.end + 16e-6).unwrap();
        assert_eq!(senders(&air.receive("b").unwrap()), ["a"]);
        assert!(air.send_between("b", "a", &packet(number, 10)).unwrap().received);
    }
}

#[test]
fn a_node_hears_nothing_while_it_sends_or_does_not_listen() {
    let mut air = with_nodes(air("wifi-a", 30.0), &["a", "b", "c"]);
    air.listen("c", false).unwrap();
    air.transmit("a", &packet(0, 500)).unwrap();
    air.transmit("b", &packet(1, 20).power_db(-40.0).at(200e-6)).unwrap();
    air.wait(100e-6).unwrap();
    air.listen("c", true).unwrap();
    air.wait(1.0).unwrap();
    assert!(["a", "b", "c"].iter().all(|name| air.receive(name).unwrap().is_empty()));
    assert!(air.send_between("a", "b", &packet(2, 20)).unwrap().received);
    assert_eq!(senders(&air.receive("c").unwrap()), ["a"]);
}

#[test]
fn another_phy_is_heard_by_the_share_of_it_that_lies_in_the_band() {
    let mut air = air("wifi-a channel=6", 40.0);
    for (name, channel) in [("inside", 18), ("outside", 20)] {
        air.add_node(Node::new(name).phy(phy(&format!("oqpsk-2450 channel={channel}")))).unwrap();
    }
    // Its noise has the same density, in a fifth of the sample rate.
    assert!((air.noise_db("inside").unwrap() + 47.0).abs() < 0.02);
    air.send(&packet(0, 2000)).unwrap();
    // 4 MHz less the filter's edges, of the 16.6 MHz that the tones fill
    let [inside, outside] = ["inside", "outside"].map(|name| air.sense(name, 2e-3).unwrap());
    assert!((inside + 6.3).abs() < 0.4 && (outside + 47.0).abs() < 0.2, "{inside} {outside}");
    let sent = air.transmit("inside", &packet(1, 50)).unwrap();
    air.wait_until(sent.end).unwrap();
    let samples = &air.samples("rx", sent.start + 1e-4..sent.end).unwrap()[0];
    let turn: phyflow::Complex32 = samples.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
    assert!(
        (power(samples) - 1.0).abs() < 0.02
            && (turn.arg() / std::f32::consts::TAU - 0.15).abs() < 0.003
    );
}

#[test]
fn cancelling_a_frame_of_any_phy_uncovers_a_weaker_one() {
    let harder = [
        "wifi-a channel.model=tgn-d channel.doppler_hz=20",
        "wifi-n mcs=8 channel.model=tgn-b",
        "wifi format=ht mcs=2",
    ];
    for name in all_phys().chain(harder) {
        let mut air = with_nodes(air(name, 50.0), &["r"]);
        air.add_node(Node::new("strong").ppm(10.0).listening(false)).unwrap();
        air.add_node(Node::new("weak").ppm(-7.0).power_db(-20.0).listening(false)).unwrap();
        let first = air.transmit("strong", &packet(0, 60)).unwrap();
        let second = air.transmit("weak", &packet(1, 60).at(0.6 * first.end)).unwrap();
        air.wait_until(second.end).unwrap();
        let frames = air.receive("r").unwrap();
        assert_eq!(senders(&frames), ["strong"], "{name}");
        let hidden = air.cancel("r", &frames[0].frame, &frames[0].psdu).unwrap();
        assert_eq!(senders(&hidden), ["weak"], "{name}");
        assert!(air.cancel("r", &hidden[0].frame, &hidden[0].psdu).unwrap().is_empty());
        let left = &air.samples("r", 0.0..second.end).unwrap()[0];
        assert!(power(left) < 1e-3 && air.counts() == (2, 2), "{name}: {}", power(left));
    }
}
