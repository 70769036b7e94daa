//! Recordings of frames in noise, for a receiver to be timed on.

use std::path::Path;
use std::process::Command;

/// Writes about `samples` of frames in noise to air.npy, and returns the `tx` command, the frames,
/// their samples and the sample rate.
pub fn record(folder: &Path, phy: &str, traffic: &str, samples: f64) -> (String, u64, f64, f64) {
    let send = |frames: u64| {
        let command = format!("tx {phy} {traffic} --frames {frames}");
        let finished = Command::new(env!("CARGO_BIN_EXE_phyflow"))
            .args(command.split_whitespace())
            .args(["-o", "clean.npy", "--json"])
            .current_dir(folder)
            .output()
            .unwrap();
        let told: serde_json::Value = serde_json::from_slice(&finished.stdout).unwrap();
        (command, frames, told["samples"].as_f64().unwrap(), told["sample_rate"].as_f64().unwrap())
    };
    let sent = send((samples / send(1).2).ceil() as u64);
    // Each of two antennas has half of the power, and 256-QAM needs more.
    add_noise(folder, if phy.contains("streams=2") { 38.0 } else { 30.0 });
    sent
}

pub fn add_noise(folder: &Path, snr_db: f64) {
    let registry = phyflow::registry();
    let clean = phyflow::Recording::open(&registry, folder.join("clean.npy"), None).unwrap();
    let source = clean.clone().with_lanes(clean.channels()).unwrap().source();
    let sink =
        phyflow::Recorder::new(&registry, folder.join("air.npy"), None).unwrap().sink().unwrap();
    source
        .then(registry.block("noise", "noise", &[("snr_db", snr_db.into())]).unwrap())
        .unwrap()
        .then(sink)
        .unwrap()
        .run()
        .unwrap();
    // Lest the disk's work be timed with the receiver's.
    for file in ["clean.npy", "air.npy"] {
        std::fs::File::open(folder.join(file)).and_then(|file| file.sync_all()).unwrap();
    }
}
