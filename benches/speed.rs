//! The decoders against GNU Radio and libfec, where those are installed, and every whole receiver and
//! transmitter as a user runs it, as Markdown.
//!
//! `cargo bench --bench speed [-- WORD]` runs the rows that have `WORD` in them.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use self::air::{add_noise, record};
use self::command::{run, run_under};

mod air;
mod command;
#[expect(dead_code, reason = "the other benchmark uses the rest")]
mod workloads;

/// The targets for whole receivers hold where `cc_decoder` makes this many Mb/s.
const REFERENCE_MBPS: f64 = 104.0;
const SAMPLES: f64 = 40e6;

/// A program of benches/peers. The machine's speed drifts, so it is run beside each figure of ours.
struct Peer(&'static str, PathBuf);

impl Peer {
    fn compile(name: &'static str, libraries: &[&str], folder: &Path) -> Self {
        let source = format!("{}/benches/peers/{name}.cc", env!("CARGO_MANIFEST_DIR"));
        let mut compiler = Command::new("c++");
        compiler.args(["-O2", "-std=c++17", &source, "-o"]).arg(folder.join(name)).args(libraries);
        compiler.stderr(Stdio::null()).status().ok();
        Self(name, folder.join(name))
    }

    /// The rate on that line of its output; none if it is not installed.
    fn mbps(&self, line: usize) -> Option<f64> {
        let printed = Command::new(&self.1).output().ok()?.stdout;
        String::from_utf8_lossy(&printed).lines().nth(line)?.parse().ok()
    }

    /// The machine's speed just now, where the targets' machine has 1.
    fn scale(&self) -> f64 {
        self.mbps(0).map_or(1.0, |mbps| mbps / REFERENCE_MBPS)
    }
}

fn decoders(cc_decoder: &Peer, libfec: &Peer) {
    let peers = [
        (cc_decoder, 0, 3.0),
        (libfec, 0, 5.0),
        (libfec, 1, 2.0),
        (cc_decoder, 0, 0.5),
        (cc_decoder, 0, 1.0),
    ];
    println!("| Decoder | Ours, Mb/s | Peer, Mb/s | Ratio | Target |\n|---|---|---|---|---|");
    for (workload, (peer, line, target)) in workloads::decoders().iter().zip(peers) {
        let (name, mut ours, mut theirs) = (peer.0, 0f64, None);
        for _ in 0..3 {
            let least = (0..15).map(|_| workload.time()).min().unwrap();
            ours = ours.max(workload.units as f64 / least.as_secs_f64() / 1e6);
            theirs = peer.mbps(line).map(|mbps| mbps.max(theirs.unwrap_or(0.0)));
        }
        let against = theirs.map_or(format!("{name} is not installed |"), |theirs| {
            format!("{name}: {theirs:.0} | {:.1}", ours / theirs)
        });
        let failing = if workload.name.starts_with("ldpc") {
            format!(
                ", {:.1}% of words failing",
                workload.events("blocks_uncorrectable") as f64 / 60.0
            )
        } else {
            String::new()
        };
        println!("| `{}`{failing} | {ours:.0} | {against} | {target} |", workload.name);
    }
}

enum Target {
    Msps(f64),
    TimesRealTime(f64),
}

fn cases() -> Vec<(String, &'static str, Target)> {
    let mut cases = vec![
        ("wifi-a --set rate=6".into(), "--length 1500 --gap 30e-6", Target::Msps(196.0)),
        ("wifi-a --set rate=54".into(), "--length 1500 --gap 30e-6", Target::Msps(103.0)),
        ("wifi-a --set rate=54".into(), "--length 14 --gap 30e-6", Target::Msps(86.0)),
        ("wifi-n --set mcs=15".into(), "--length 1500 --gap 30e-6", Target::Msps(42.0)),
        (
            "wifi-n --set mcs=15 --set ldpc=true".into(),
            "--length 1500 --gap 30e-6",
            Target::Msps(42.0),
        ),
        (
            "wifi-ac --set bandwidth=80M --set mcs=9 --set streams=2 --set ldpc=true".into(),
            "--length 1500 --gap 30e-6",
            Target::Msps(46.0),
        ),
        ("wifi-dsss --set rate=11".into(), "--length 1500", Target::Msps(44.0)),
        ("oqpsk-2450".into(), "--length 20", Target::Msps(95.0)),
        ("oqpsk-subghz".into(), "--length 20", Target::TimesRealTime(10.0)),
    ];
    cases.extend((0..2).map(|mode| {
        (format!("cmb-oqpsk --set rate_mode={mode}"), "--length 100", Target::TimesRealTime(10.0))
    }));
    cases.extend([1, 5].map(|mode| {
        (format!("cmb-gfsk --set mode={mode}"), "--length 100", Target::TimesRealTime(10.0))
    }));
    cases.extend(["none", "nrnsc"].map(|fec| {
        (format!("sun-fsk --set fec={fec}"), "--length 100", Target::TimesRealTime(10.0))
    }));
    let others = [
        "sun-fsk --set levels=4 --set symbol_rate=200k",
        "tvws-fsk --set mode=4 --set fec=k7",
        "sun-ofdm --set mcs=6",
        "sun-ofdm --set option=4",
        "tvws-ofdm --set mcs=5",
        "sun-oqpsk --set band=868",
        "sun-oqpsk --set rate_mode=2",
        "sun-oqpsk --set band=2450",
        "bpsk-subghz",
    ];
    cases.extend(others.map(|phy| (phy.into(), "--length 100", Target::TimesRealTime(10.0))));
    cases.extend([0, 4, 8].map(|mcs| {
        (format!("tvws-nb-ofdm --set mcs={mcs}"), "--length 250", Target::TimesRealTime(30.0))
    }));
    // 20 Mchip/s, at two samples a chip.
    cases
        .extend([3, 7].map(|mcs| {
            (format!("mmwave-sc --set mcs={mcs}"), "--length 2048", Target::Msps(40.0))
        }));
    cases
}

fn cores_and_sweep(folder: &Path, cc_decoder: &Peer) {
    let (_, _, samples, _) =
        record(folder, "wifi-a --set rate=54", "--length 1500 --gap 30e-6", SAMPLES);
    let sweep = "sweep wifi-a --set rate=54 --length 1000 --ppm 40";
    println!("\n| Work at 54 Mb/s | One core | Two cores | Ratio | Scaled target |");
    println!("|---|---|---|---|---|");
    for (work, command, amount, target) in [
        ("`rx`, Msps", "rx wifi-a air.npy", samples / 1e6, 103.0),
        (
            "`sweep`, frames/s",
            &format!("{sweep} --snr 18 --frames 20000 --errors 20000"),
            20_000.0,
            15_400.0,
        ),
        (
            "the same as 21 points of 500 frames",
            &format!("{sweep} --snr 17:0.1:19 --frames 500 --errors 500"),
            10_500.0,
            12_300.0,
        ),
    ] {
        let [one, two] = ["0", "0,1"]
            .map(|cores| amount / run_under(&["taskset", "-c", cores], folder, command).seconds);
        let target = target * cc_decoder.scale();
        println!("| {work} | {one:.0} | {two:.0} | {:.2} | {target:.0} |", two / one);
    }
    record(folder, "wifi-a", "--length 100", 1.0);
    println!("\n| Whole process | Seconds | MB | Target |\n|---|---|---|---|");
    for (work, command, target) in [
        ("`rx wifi-a` on one frame", "rx wifi-a air.npy", "0.04 s"),
        (
            "a sweep of 10000 points of one frame",
            &format!("{sweep} --snr 10:0.001:19.999 --frames 1"),
            "20 s, 200 MB",
        ),
    ] {
        let run = run(folder, command);
        println!("| {work} | {:.3} | {:.0} | {target} |", run.seconds, run.megabytes);
    }
}

fn main() {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    std::os::unix::fs::symlink("/dev/null", folder.join("null.npy")).unwrap();
    let gnuradio = ["-lgnuradio-fec", "-lgnuradio-runtime", "-lspdlog", "-lfmt"];
    let cc_decoder = Peer::compile("cc_decoder", &gnuradio, folder);
    decoders(&cc_decoder, &Peer::compile("libfec", &["-lfec"], folder));
    println!(
        "\n| Mode | Traffic | rx, Msps | Times real time | Scaled target, Msps | Over target | tx, Msps | rx memory, MB |\n|---|---|---|---|---|---|---|---|"
    );
    for (phy, traffic, target) in cases().into_iter().filter(|(phy, ..)| phy.contains(&wanted)) {
        let (send, frames, samples, rate) = record(folder, &phy, traffic, SAMPLES);
        let rx = run(folder, &format!("rx {phy} air.npy"));
        let scale = cc_decoder.scale();
        let tx = run(folder, &format!("{send} -o null.npy"));
        assert!(rx.printed.contains(&format!("FCS good {frames}\n")), "{phy}: {}", rx.printed);
        let [rx_msps, tx_msps] = [&rx, &tx].map(|run| samples / run.seconds / 1e6);
        let target = scale
            * match target {
                Target::Msps(msps) => msps,
                Target::TimesRealTime(times) => times * rate / 1e6,
            };
        let (name, times) = (
            phy.replace(" --set", ""),
            format!("{:.*}", if rate > 1e9 { 3 } else { 1 }, rx_msps * 1e6 / rate),
        );
        println!(
            "| `{name}` | `{traffic}` | {rx_msps:.0} | {times} | {target:.0} | {:.2} | {tx_msps:.0} | {:.0} |",
            rx_msps / target,
            rx.megabytes
        );
    }
    if "cores wifi-a".contains(&wanted) {
        cores_and_sweep(folder, &cc_decoder);
    }
    println!(
        "\n| Growth of `rx` | File | Seconds for 4 and 40 million samples | MB for each |\n|---|---|---|---|"
    );
    let shortest = [
        ("wifi-a --set rate=54", 5),
        ("wifi-n --set mcs=15", 5),
        ("wifi-dsss --set rate=11", 5),
        ("oqpsk-2450", 3),
        ("oqpsk-subghz", 3),
        ("bpsk-subghz", 5),
        ("cmb-oqpsk", 5),
        ("cmb-gfsk", 5),
        ("sun-fsk", 5),
        ("sun-ofdm", 5),
        ("sun-oqpsk", 5),
        ("tvws-fsk", 5),
        ("tvws-ofdm", 5),
        ("tvws-nb-ofdm --set mcs=8", 5),
        ("mmwave-sc", 15),
    ];
    for (phy, length) in
        shortest.into_iter().filter(|(phy, _)| format!("growth {phy}").contains(&wanted))
    {
        let [short, long] = [4e6, 40e6].map(|samples| {
            record(folder, phy, &format!("--length {length}"), samples);
            let frames = run(folder, &format!("rx {phy} air.npy"));
            add_noise(folder, -60.0);
            [frames, run(folder, &format!("rx {phy} air.npy"))]
        });
        for (file, (short, long)) in
            ["shortest frames", "noise"].into_iter().zip(short.iter().zip(&long))
        {
            println!(
                "| `{}` | {file} | {:.2}, {:.2} | {:.0}, {:.0} |",
                phy.replace(" --set", ""),
                short.seconds,
                long.seconds,
                short.megabytes,
                long.megabytes
            );
        }
    }
}
