//! The instructions and allocations for each frame, as Markdown. Unlike times, they do not drift.
//!
//! `cargo bench --bench instructions [-- WORD]` needs valgrind. `PHYFLOW_BIN` names another build to count.

use std::path::Path;
use std::process::Command;

mod air;

/// Each row is the difference between a run of about so many samples or frames and one of three times
/// as many, which leaves start-up out.
const SAMPLES: f64 = 1e6;
const FRAMES: u64 = 200;

/// The instructions of the whole process, and its calls of the allocator.
fn count(folder: &Path, arguments: &str) -> [f64; 2] {
    let program = std::env::var("PHYFLOW_BIN").unwrap_or(env!("CARGO_BIN_EXE_phyflow").into());
    // On several cores, chance would decide how many copies of a segment are built.
    let finished = Command::new("taskset")
        .args(["-c", "0", "valgrind"])
        .args([
            "--tool=callgrind",
            "--callgrind-out-file=counts",
            "--compress-strings=no",
            &program,
        ])
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .output()
        .expect("taskset is installed");
    assert!(
        finished.status.success(),
        "{arguments}: {}",
        String::from_utf8_lossy(&finished.stderr)
    );
    let counts = std::fs::read_to_string(folder.join("counts")).unwrap();
    let number =
        |line: &str, key: &str| line.strip_prefix(key)?.split(' ').next()?.parse::<f64>().ok();
    let allocators = ["cfn=malloc", "cfn=calloc", "cfn=realloc", "cfn=posix_memalign"];
    let calls = counts
        .lines()
        .zip(counts.lines().skip(1))
        .filter(|(callee, _)| allocators.contains(callee));
    let allocations = calls.filter_map(|(_, line)| number(line, "calls=")).sum();
    [counts.lines().find_map(|line| number(line, "summary: ")).unwrap(), allocations]
}

/// `run` gives its frames and its counts.
fn row(work: &str, run: impl Fn(u64) -> (u64, [f64; 2])) {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    if work.contains(&wanted) {
        let ((few, less), (many, more)) = (run(1), run(3));
        let [instructions, allocations] =
            [0, 1].map(|kind| (more[kind] - less[kind]) / (many - few) as f64);
        println!(
            "| `{}` | {:.0} | {allocations:.1} |",
            work.replace(" --set", ""),
            instructions / 1e3
        );
    }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    println!("| Work | Thousand instructions a frame | Allocations a frame |\n|---|---|---|");
    for (phy, length) in [
        ("wifi-a --set rate=6", 1500),
        ("wifi-a --set rate=54", 1500),
        ("wifi-a --set rate=54", 14),
        ("wifi-n --set mcs=15", 1500),
        ("wifi-n --set mcs=15 --set ldpc=true", 1500),
        ("wifi-ac --set bandwidth=80M --set mcs=9 --set streams=2 --set ldpc=true", 1500),
        ("wifi --set rate=54", 1500),
        ("wifi --set rate=54", 14),
        ("wifi --set format=ht --set mcs=15", 1500),
        ("oqpsk-2450", 20),
    ] {
        let gap = if phy.starts_with("wifi") { "--gap 30e-6" } else { "" };
        row(&format!("rx {phy}, {length} octets"), |times| {
            let traffic = format!("--length {length} {gap}");
            let (_, frames, ..) = air::record(folder, phy, &traffic, SAMPLES * times as f64);
            (frames, count(folder, &format!("rx {phy} air.npy")))
        });
    }
    let sweep = "sweep wifi-a --set rate=54 --length 1000 --snr 18 --ppm 40";
    row(sweep, |times| {
        let frames = FRAMES * times;
        (frames, count(folder, &format!("{sweep} --threads 1 --frames {frames} --errors {frames}")))
    });
}
