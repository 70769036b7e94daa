//! A stream graph against GNU Radio's, four channels in one pass, and `scan`, as Markdown.

use std::path::Path;
use std::process::Command;

use self::command::run;

mod command;

const RATE: f64 = 20e6;

/// A node sends frames of `length` octets with `gap` samples after each, at the PHY's own `rate`.
const NODE: &str = r#"version = 2
params.seconds = 2.0
[node.params]
phy = {}
rate = {}
hz = {}
length = {}
gap = {}
start = { default = 1000 }
[node.blocks]
source = { type = "random_source", length = "$length", seed = "$start" }
tx = { use = "$phy", part = "tx" }
gap = { type = "pad", after = "$gap" }
stream = { type = "unframe" }
delay = { type = "delay", samples = "$start" }
faster = { type = "resampler", input_rate = "$rate", output_rate = 20e6 }
shift = { type = "mixer", hz = "$hz" }
[record.blocks]
head = { type = "head", samples = "= round(20e6 * $seconds)" }
noise = { type = "noise", snr_db = 20 }
file = { type = "file_sink", path = "air.cf32" }
"#;

const BUSY: &str = r#"[blocks]
zigbee = { use = ":node", copies = 4, phy = "oqpsk-2450", rate = 4e6, hz = "= 5e6 * $copy - 7.5e6", length = 60,
    gap = 2600, start = "= 1000 + 2777 * $copy", join = "add" }
record = { use = ":record" }
"#;

/// In each 100 ms, 10 ms hold a frame.
const SPARSE: &str = r#"[blocks]
zigbee = { use = ":node", copies = 4, phy = "oqpsk-2450", rate = 4e6, hz = "= 5e6 * $copy - 7.5e6", length = 23,
    gap = 396000, start = "= 10000 + 3000 * $copy", join = "add" }
ofdm = { use = ":node", phy = "wifi-a", rate = 20e6, hz = 0, length = 356, gap = 490000, start = 300000 }
dsss = { use = ":node", phy = "wifi-dsss", rate = 22e6, hz = 0, length = 97, gap = 2178000, start = 1100000 }
fsk = { use = ":node", phy = "sun-fsk", rate = 400e3, hz = 4.84e6, length = 9, gap = 38400, start = 30000 }
air = { type = "add" }
record = { use = ":record" }
[graph]
connect = ["zigbee > air.0", "ofdm > air.1", "dsss > air.2", "fsk > air.3 > record"]
"#;

const NOISE: &str = r#"version = 2
blocks.noise = { type = "noise_source", samples = 100000000 }
blocks.file = { type = "file_sink", path = "noise.cf32" }
"#;

const FM_CHAIN: &str = r#"version = 2
[blocks]
file = { type = "file_source", path = "noise.cf32", sample_rate = 1 }
mixer = { type = "mixer", hz = -0.1 }
filter = { type = "fir", taps = "= repeat(1 / 64, 64)", decimation = 4 }
demodulator = { type = "fm_demodulator", deviation = 0.04 }
sink = { type = "null_sink" }
"#;

fn record(folder: &Path, text: &str, seconds: f64) {
    std::fs::write(folder.join("graph.toml"), text).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_phyflow"));
    command.args(["run", "graph.toml"]).current_dir(folder);
    command.args(text.contains("$seconds").then(|| format!("--set=seconds={seconds}")));
    let finished = command.output().unwrap();
    assert!(finished.status.success(), "{}", String::from_utf8_lossy(&finished.stderr));
    // Lest the disk's work be timed.
    folder
        .read_dir()
        .unwrap()
        .try_for_each(|file| std::fs::File::open(file?.path())?.sync_all())
        .unwrap();
}

/// Debian's own Python is the one that has GNU Radio.
fn gnu_radio_seconds(folder: &Path) -> Option<f64> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/fm_chain.py");
    let printed =
        Command::new("/usr/bin/python3").arg(script).current_dir(folder).output().ok()?.stdout;
    String::from_utf8_lossy(&printed).trim().parse().ok()
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    println!("| Work | Msps | Against | Ratio | Target | Memory, MB |\n|---|---|---|---|---|---|");
    record(folder, NOISE, 0.0);
    std::fs::write(folder.join("graph.toml"), FM_CHAIN).unwrap();
    let ours = run(folder, "run graph.toml");
    let against = match (0..3).filter_map(|_| gnu_radio_seconds(folder)).reduce(f64::min) {
        Some(theirs) => {
            format!("GNU Radio, {:.0} Msps | {:.1}", 100.0 / theirs, theirs / ours.seconds)
        }
        None => "GNU Radio is not installed |".into(),
    };
    println!(
        "| mixer, 64 taps, decimation by 4, FM | {:.0} | {against} | 1.5 | {:.0} |",
        100.0 / ours.seconds,
        ours.megabytes
    );
    std::fs::remove_file(folder.join("noise.cf32")).unwrap();
    for (work, air, command, target) in [
        ("four busy ZigBee channels", BUSY, "rx oqpsk-2450 --offset=-7.5M,-2.5M,2.5M,7.5M", 2.0),
        ("`scan` of four PHYs, a tenth busy", SPARSE, "scan", 0.5),
    ] {
        for seconds in [1.0, 10.0] {
            record(folder, &format!("{NODE}{air}"), seconds);
            let ours = run(folder, &format!("{command} air.cf32 --sample-rate {RATE}"));
            eprint!("{}", ours.printed);
            let times = seconds / ours.seconds;
            println!(
                "| {work}, {seconds} s | {:.0} | the air, 20 Msps | {times:.1} | {target} | {:.0} |",
                times * RATE / 1e6,
                ours.megabytes
            );
        }
    }
}
