//! The level and the SNR that receivers report.

use phyflow::*;

use crate::support::*;

fn mean(frames: &[(Frame, Vec<u8>)], field: &str) -> f64 {
    frames.iter().map(|(frame, _)| frame.get::<f64>(field).unwrap()).sum::<f64>()
        / frames.len() as f64
}

/// Frames at this SNR, after `distort`, and with enough silence before each.
fn received(
    phy: &Phy,
    snr_db: f64,
    distort: impl Fn(Complex32) -> Complex32,
) -> Vec<(Frame, Vec<u8>)> {
    let oversampling = 10.0 * (phy.sample_rate() / phy.noise_bandwidth().unwrap()).log10();
    let one = stream(phy, Tuning::default(), 1, 60).0;
    let spaced = [vec![Complex32::ZERO; 2000], one].concat().repeat(6);
    let frames = receive(
        phy,
        &noisy(&spaced.into_iter().map(distort).collect::<Vec<_>>(), snr_db - oversampling),
    );
    assert_eq!(frames.len(), 6, "{}", phy.definition().name());
    frames
}

#[test]
fn every_phy_gives_the_power_of_its_frames() {
    for name in all_phys() {
        let phy = phy(name);
        let (clean, _) = stream(&phy, Tuning::default(), 3, 60);
        let quiet: Vec<_> = noisy(&clean, 40.0).iter().map(|sample| sample * 0.1).collect();
        let power_dbfs = mean(&receive(&phy, &quiet), "power_dbfs");
        assert!((power_dbfs + 20.0).abs() < 0.4, "{name}: {power_dbfs}");
    }
}

#[test]
fn a_transmitters_distortion_is_not_counted_as_noise() {
    // A gain of 2 dB more on I than on Q leaves an image 19 dB down.
    let lopsided = |sample: Complex32| Complex32::new(1.107 * sample.re, 0.879 * sample.im);
    for name in all_phys() {
        for snr_db in [22.0, 40.0] {
            let found = mean(&received(&phy(name), snr_db, lopsided), "snr_db");
            assert!((found - snr_db).abs() < 2.0, "{name} at {snr_db} dB: {found}");
        }
    }
}
