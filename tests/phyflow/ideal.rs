//! The ideal receiver is a bound, in every channel that the link offers.

use crate::support::*;

const IMPAIRMENTS: [&str; 14] = [
    "",
    "channel.taps=[0.6,[0,0.7],0.4] channel.delays=[0,3,7]",
    "channel.fading_db=[0]",
    "channel.fading_db=[0,-2,-4] channel.fading_delays=[0,2,5] channel.rician_k=2",
    "channel.fading_db=[0,-3] channel.doppler_hz=DOPPLER",
    "channel.model=tdl-a channel.delay_spread=SPREAD channel.doppler_hz=DOPPLER",
    "channel.adc_bits=3 channel.adc_full_scale_db=6",
    "channel.settling_hz=DOPPLER",
    "channel.backoff_db=4 channel.oversampling=4",
    "channel.ppm=15",
    "channel.linewidth_hz=DOPPLER",
    "channel.tone_db=-12 channel.tone_hz=TONE",
    "channel.iq_gain_db=2 channel.iq_phase_deg=10",
    "channel.dc_db=-5 channel.gain=0.01",
];

fn lost(text: &str, snr_db: f64, length: usize, frames: u64) -> u64 {
    let result = link(text).length(length).frames(frames).snr_db(snr_db).run().unwrap();
    assert_eq!(result.warnings, [""; 0], "{text}");
    result.sent - result.received
}

#[test]
fn it_never_loses_to_the_real_receiver() {
    let mut losses = Vec::new();
    for (phy, length, edge_db, doppler, tone, spread) in [
        ("wifi-ofdm rate=24", 300, 8.0, "1k", "1.1M", "5e-8"),
        ("wifi-ofdm format=ht mcs=5 short_gi=true", 300, 16.0, "500", "1.1M", "3e-8"),
        ("tvws-nb-ofdm mcs=5", 300, 11.0, "20", "21k", "2e-6"),
        ("mmwave-sc mcs=9", 300, 6.0, "100k", "100M", "1e-9"),
        ("oqpsk-2450 preamble_octets=5", 20, -3.0, "50", "210k", "2e-7"),
        ("oqpsk-subghz band=780", 20, 0.0, "50", "210k", "2e-7"),
        ("cmb-oqpsk", 20, 0.0, "50", "210k", "2e-7"),
        ("wifi-dsss rate=2", 50, 1.0, "200", "1.1M", "5e-8"),
        ("wifi-dsss rate=11 preamble=short", 100, 6.0, "200", "1.1M", "3e-8"),
        ("sun-fsk fec=nrnsc", 20, 4.5, "5", "11k", "1e-6"),
        ("cmb-gfsk", 20, 10.0, "5", "11k", "1e-6"),
        ("tvws-fsk", 20, 10.0, "5", "11k", "1e-6"),
        ("sun-ofdm mcs=3", 40, 3.0, "20", "110k", "1e-6"),
        ("tvws-ofdm mcs=1", 40, 3.0, "20", "110k", "1e-6"),
        ("sun-oqpsk rate_mode=2", 10, -3.0, "20", "110k", "2e-7"),
        ("bpsk-subghz", 10, -4.0, "20", "110k", "2e-7"),
    ] {
        for impairment in IMPAIRMENTS {
            let impairment = impairment.replace("DOPPLER", doppler).replace("TONE", tone);
            let text = format!("{phy} {}", impairment.replace("SPREAD", spread));
            if phy.contains("fsk") && impairment.contains("delay") | impairment.contains("-3]") {
                let ideal = link(&format!("{text} receiver=ideal")).frames(1).run().unwrap();
                assert!(ideal.warnings.concat().contains("does not undo echoes"), "{text}");
                continue;
            }
            for snr_db in [edge_db, edge_db + 14.0] {
                let [real, ideal] = ["real", "ideal"]
                    .map(|kind| lost(&format!("{text} receiver={kind}"), snr_db, length, 40));
                // Noise may favour either receiver, by two standard deviations.
                if ideal as f64 > real as f64 + 2.0 * ((ideal + real) as f64).sqrt() {
                    losses.push(format!("{text} at {snr_db} dB: {ideal} against {real}"));
                }
            }
        }
    }
    assert_eq!(losses, [""; 0]);
}

#[test]
fn it_follows_a_channel_that_moves_within_the_frame() {
    let moving = "wifi-ofdm rate=24 channel.fading_db=[0] channel.doppler_hz=1k";
    let [real, ideal] =
        ["real", "ideal"].map(|kind| lost(&format!("{moving} receiver={kind}"), 30.0, 1000, 200));
    // By the level crossing rate, about one frame in ten meets a fade too deep for any receiver.
    assert!(ideal <= real && ideal < 30, "{ideal} against {real}");
}

#[test]
fn in_long_echoes_its_loss_falls_as_the_snr_rises() {
    let profile: Vec<_> =
        (0..60).map(|delay| format!("{:.2}", -4.343 * f64::from(delay) / 12.0)).collect();
    let text = format!("mmwave-sc mcs=9 channel.fading_db=[{}]", profile.join(","));
    let ideal = [8.0, 15.0, 25.0, 40.0]
        .map(|snr_db| lost(&format!("{text} receiver=ideal"), snr_db, 1000, 30));
    assert!(
        ideal.is_sorted_by(|a, b| a >= b) && ideal[2] <= lost(&text, 25.0, 1000, 30),
        "{ideal:?}"
    );
}

#[test]
fn the_textbook_link_gives_the_rayleigh_curve() {
    for ebn0_db in [0.0, 10.0] {
        let link = link("examples/textbook.toml channel.fading_db=[0]").length(8).frames(20_000);
        let (ber, ratio) =
            (link.ebn0_db(ebn0_db).unwrap().run().unwrap().ber, 10f64.powf(ebn0_db / 10.0));
        let expected = 0.5 * (1.0 - (ratio / (1.0 + ratio)).sqrt());
        assert!((ber / expected - 1.0).abs() < 0.06, "{ber} against {expected}");
    }
}
