//! Times the command line.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub struct Run {
    pub seconds: f64,
    pub megabytes: f64,
    pub printed: String,
}

/// The fastest of three runs of the command line.
pub fn run(folder: &Path, arguments: &str) -> Run {
    run_under(&["env"], folder, arguments)
}

/// The same, as started by another program, such as `taskset`.
pub fn run_under(starter: &[&str], folder: &Path, arguments: &str) -> Run {
    let once = |_| {
        let log = std::fs::File::create(folder.join("log")).unwrap();
        let (began, mut megabytes) = (Instant::now(), f64::NAN);
        let mut child = Command::new(starter[0])
            .args(&starter[1..])
            .arg(env!("CARGO_BIN_EXE_phyflow"))
            .args(arguments.split_whitespace())
            .current_dir(folder)
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()
            .unwrap();
        while child.try_wait().unwrap().is_none() {
            let status =
                std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let peak = status
                .split_once("VmHWM:")
                .and_then(|(_, rest)| rest.split_whitespace().next()?.parse::<f64>().ok());
            megabytes = peak.map_or(megabytes, |kilobytes| kilobytes / 1e3);
            std::thread::sleep(Duration::from_millis(4));
        }
        let (seconds, printed) =
            (began.elapsed().as_secs_f64(), std::fs::read_to_string(folder.join("log")).unwrap());
        assert!(child.wait().unwrap().success(), "{arguments}: {printed}");
        Run { seconds, megabytes, printed }
    };
    (0..3).map(once).min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}
