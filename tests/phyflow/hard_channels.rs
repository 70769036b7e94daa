//! The receivers in moving paths and under interference.

use crate::hard_rows::rows;
use crate::support::*;

fn lost(text: &str, snr_db: f64, length: usize) -> f64 {
    link(text).snr_db(snr_db).length(length).frames(60).run().unwrap().per
}

#[test]
fn every_row_is_met_and_by_its_remedy() {
    for row in rows() {
        let [with, without] =
            ["", row.without].map(|more| row.link(more).frames(60).run().unwrap());
        let name = format!("{} in {}", row.condition, row.mode);
        assert!(
            with.per <= row.most_lost && with.warnings.is_empty(),
            "{name}: {} {:?}",
            with.per,
            with.warnings
        );
        assert!(row.without.is_empty() || without.per > with.per, "{name}: {}", without.per);
    }
}

#[test]
fn no_remedy_works_in_white_noise() {
    for phy in [
        "wifi-ofdm rate=54",
        "tvws-nb-ofdm mcs=4",
        "oqpsk-2450",
        "sun-fsk whitening=false",
        "wifi-dsss rate=11",
    ] {
        let report = link(phy).snr_db(25.0).ppm(20.0).frames(40).run().unwrap().report;
        let events = format!("{report:?}");
        for event in ["tones_found", "impulses_blanked", "channels_followed", "runs_coasted"] {
            assert!(!events.contains(event), "{phy}: {event}");
        }
    }
}

#[test]
fn a_frame_is_found_whose_stf_lies_under_the_end_of_a_stronger_one() {
    // The frame has 3200 samples, of which the STF takes a twentieth.
    let covered = "wifi-ofdm rate=24 channel.interferer=wifi-ofdm channel.sir_db=-15 channel.interferer_overlap=-0.048";
    assert!(lost(covered, 25.0, 410) < 0.1);
}

#[test]
fn the_loops_hold_through_an_interfering_burst() {
    let hit = "oqpsk-2450 channel.impulse_db=25 channel.impulse_seconds=2e-4";
    let ber = |more: &str| {
        link(&format!("{hit} {more}")).snr_db(15.0).ppm(30.0).frames(100).run().unwrap().ber
    };
    assert!(
        ber("") < 0.7 * ber("rx.tracker.adapts=false"),
        "{} {}",
        ber(""),
        ber("rx.tracker.adapts=false")
    );
}

#[test]
fn the_decoder_helps_the_tracker_where_decisions_fail() {
    let mode = "rate=48 bandwidth=10M channel.model=highway-nlos";
    let [plain, aided] = ["wifi-ofdm", "examples/decoder-aided.toml"]
        .map(|phy| lost(&format!("{phy} {mode}"), 27.0, 1000));
    assert!(aided < 0.7 * plain, "{aided} against {plain}");
}

#[test]
fn each_pces_renews_the_equaliser() {
    let moving = "mmwave-sc mcs=9 pces=true channel.fading_db=[0,-9] channel.fading_delays=[0,6] channel.rician_k=1e9 channel.doppler_hz=2k";
    let lost = |more: &str| {
        link(&format!("{moving} {more}")).snr_db(20.0).length(40_000).frames(40).run().unwrap().per
    };
    assert!(
        lost("") < 0.5 * lost("rx.retrainer.bypass=true"),
        "{} {}",
        lost(""),
        lost("rx.retrainer.bypass=true")
    );
}
