//! Each mistake gets a clear error, and the air goes on.

use phyflow::air::{Node, Packet, Pair};
use phyflow::{Air, Error, hearing_warnings};

use super::{air, packet};
use crate::support::*;

type Mistake = fn(&mut Air) -> Result<(), Error>;

#[test]
fn a_refused_call_changes_nothing() {
    let mistakes: [(Mistake, &str); 20] = [
        (|air| air.send(&packet(0, 70_000)).map(drop), "octets, FCS included, not 70004"),
        (|air| air.send(&packet(0, 9).at(0.5)).map(drop), "lies in the past"),
        (|air| air.wait(-1.0), "cannot wait for -1 seconds"),
        (|air| air.wait(f64::NAN), "cannot wait for NaN"),
        (|air| air.wait_until(f64::INFINITY), "does not reach inf"),
        (|air| air.transmit("statoin", &packet(0, 9)).map(drop), "did you mean `station`"),
        (|air| air.send_between("rx", "rx", &packet(0, 9)).map(drop), "two nodes"),
        (|air| air.send(&packet(0, 9).set("mcs", 40)).map(drop), "out of range"),
        (|air| air.send(&packet(0, 9).set("msc", 4)).map(drop), "did you mean `mcs`"),
        (
            |air| air.send(&packet(0, 9).set("rx.decoder.soft_bits", 3)).map(drop),
            "no setting of a frame",
        ),
        (|air| air.send(&packet(0, 9).power_db(f64::NAN)).map(drop), "`power_db` must lie"),
        (
            |air| air.send(&Packet::aggregate(vec![vec![1], vec![2]])).map(drop),
            "2 bursts of 2 frames",
        ),
        (
            |air| air.transmit("station", &packet(0, 9).set("mapping", [1, 2, 3])).map(drop),
            "matrix has 3 numbers",
        ),
        (|air| air.transmit("station", &packet(0, 9).set("mcs", 16)).map(drop), "antennas"),
        (|air| air.add_node(Node::new("station")), "already"),
        (
            |air| air.add_node(Node::new("b").channel(&settings("channel.model=tgn-b"))),
            "belongs to a pair",
        ),
        (
            |air| air.set_pair("tx", "rx", &Pair::new().channel(&settings("channel.adc_bits=4"))),
            "belongs to a node",
        ),
        (
            |air| air.set_pair("tx", "rx", &Pair::new().loss_db(300.0).delay(-1.0)),
            "`loss_db` must lie",
        ),
        (|air| air.sense("rx", 0.0).map(drop), "1 to 4194304 samples"),
        (|air| air.samples("rx", 0.9..1.1).map(drop), "has yet to come"),
    ];
    let mut air = air("wifi-n", 30.0);
    air.add_node(Node::new("station").antennas(2)).unwrap();
    air.wait(1.0).unwrap();
    for (mistake, expected) in mistakes {
        let error = mistake(&mut air).unwrap_err().to_string();
        assert!(error.contains(expected) && (air.time(), air.counts()) == (1.0, (0, 0)), "{error}");
    }
    air.transmit("station", &packet(0, 9).set("mapping", [1, 0])).unwrap();
    let error = air.transmit("station", &packet(0, 9)).unwrap_err();
    assert!(
        error.message().contains("still sending")
            && air.send(&packet(1, 9).at(2.0)).unwrap().received
    );
}

#[test]
fn what_is_defined_for_a_single_burst_is_refused() {
    for settings in [
        "receiver=ideal",
        "channel.reference=measured",
        "channel.interferer=wifi-a channel.interferer_overlap=0.5",
        "channel.impulse_db=10",
        "channel.clock.bypass=true",
    ] {
        let error = Air::new(&link(&format!("wifi-a {settings}"))).err().unwrap();
        assert!(error.message().starts_with("an air takes no"), "{error}");
    }
}

#[test]
fn a_setting_without_effect_draws_a_warning_and_a_sound_run_draws_none() {
    let warnings = |text: &str, program: Mistake| {
        let link = link(text).snr_db(20.0);
        hearing_warnings(|| program(&mut Air::new(&link).unwrap()).unwrap()).1.concat()
    };
    let mistakes: [(&str, Mistake, &str); 5] = [
        (
            "wifi-n",
            |air| air.send(&packet(0, 9).set("detector", "zf")).map(drop),
            "does not change the frame",
        ),
        (
            "wifi-n",
            |air| air.send(&packet(0, 9).set("channel", 1)).map(drop),
            "no other node is tuned near 2412",
        ),
        (
            "wifi-n",
            |air| air.send(&packet(0, 9).set("mcs", 8).set("ndp", true)).map(drop),
            "left out",
        ),
        ("wifi-a channel.doppler_hz=5", |_| Ok(()), "doppler_hz"),
        ("wifi-a channel.ppm=5", |air| air.add_node(Node::new("a")), "its own `ppm`"),
    ];
    for (text, program, expected) in mistakes {
        assert!(
            warnings(text, program).contains(expected),
            "{expected}: {}",
            warnings(text, program)
        );
    }
    let sound: Mistake = |air| {
        air.add_node(Node::new("a").antennas(2).ppm(3.0))?;
        air.send_between("a", "rx", &Packet::new([]).set("mcs", 8).set("ndp", true))?;
        air.send_between("rx", "tx", &packet(0, 9).set("mcs", 3)).map(drop)
    };
    let settings =
        "channel.model=tgn-b channel.linewidth_hz=10 channel.adc_bits=10 channel.cfo_hz=100";
    assert_eq!(warnings(&format!("wifi-n mcs=1 {settings}"), sound), "");
}
