//! Stages written in Python.

use std::path::Path;

use tempfile::tempdir;

use crate::support::*;

#[test]
fn a_script_runs_only_when_allowed() {
    assert!(refusal(Path::new("."), "link examples/python-demapper.toml").contains("--allow-exec"));
    assert!(
        refusal(Path::new("."), "sweep examples/python-demapper.toml --snr 3")
            .contains("--allow-exec")
    );
    succeed(Path::new("."), "check examples/python-demapper.toml");
}

#[test]
#[ignore = "needs Python with NumPy"]
fn the_example_loses_the_same_frames_as_the_exact_demapper() {
    for (rate, snr) in [(6, -1.5), (24, 7.0), (54, 16.0)] {
        let run = |phy: &str| {
            json_lines(
                Path::new("."),
                &format!("sweep {phy} --set rate={rate} --snr={snr} --frames 60 --allow-exec"),
            )
            .remove(0)
        };
        let (theirs, ours) = (
            run("examples/python-demapper.toml"),
            run("wifi-ofdm --set rx.demapper.type=demapper_exact"),
        );
        assert!(
            theirs["failed"] == ours["failed"]
                && ours["per"].as_f64().is_some_and(|per| per > 0.0 && per < 0.9),
            "{theirs} {ours}"
        );
    }
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_script_that_fails_crashes_or_hangs_is_reported() {
    let folder = tempdir().unwrap();
    for (body, report) in [
        ("return 1 / 0", "line 3, in process"),
        ("return (", "SyntaxError"),
        ("os._exit(7)", "exit status: 7"),
        ("time.sleep(600)", "timed out"),
        ("return items", "complex numbers"),
    ] {
        std::fs::write(
            folder.path().join("stage.py"),
            format!("import os, time\ndef process(items, frame):\n    {body}\n"),
        )
        .unwrap();
        let timeout = if report == "timed out" { 2 } else { 60 };
        let printed = refusal(
            folder.path(),
            &format!(
                "link wifi-ofdm --allow-exec --set rx.demapper.type=python --set rx.demapper.script=stage.py --set rx.demapper.timeout={timeout}"
            ),
        );
        assert!(printed.contains(report) && printed.contains("rx.demapper"), "{printed}");
    }
}

#[test]
#[ignore = "needs Python with NumPy"]
fn numpy_reads_a_tap() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "link wifi-ofdm --frames 2 --length 9 --tap tx.mapper=points.npy");
    let printed = python(
        folder.path(),
        "import numpy as np; p = np.load('points.npy'); print(p.dtype, set(abs(p).tolist()), np.load('points.frames.npy').tolist())",
    );
    assert_eq!(printed.trim(), "complex64 {1.0} [[0, 0, 192], [1, 192, 192]]");
}
