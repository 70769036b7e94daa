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

fn with_script(script: &str) -> tempfile::TempDir {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("mine.py"), format!("import numpy as np\n{script}\n"))
        .unwrap();
    folder
}

#[test]
#[ignore = "needs Python with NumPy"]
fn an_estimator_that_sets_no_channel_is_named_and_one_that_does_is_not() {
    let sweep = "sweep wifi-ofdm --snr 20 --frames 4 --allow-exec --vary rx.estimator.type=estimator_ls,python \
                 --set rx.estimator.script=mine.py";
    let lazy = with_script("def process(x, frame):\n    return x[104:]");
    let printed = warnings(lazy.path(), sweep);
    assert!(printed.contains("`channel`") && printed.contains("header"), "{printed}");
    let signs = phy("wifi-ofdm")
        .definition()
        .value::<Vec<i64>>("ltf", &Default::default())
        .unwrap()
        .unwrap();
    let honest = with_script(&format!(
        "def process(x, frame):\n    frame['channel'] = (x[:52] + x[52:104]) / 2 * np.array({signs:?})\n    \
         frame['noise'] = float(np.mean(abs(x[:52] - x[52:104]) ** 2) / 2)\n    return x[104:]"
    ));
    assert!(!warnings(honest.path(), sweep).contains("`channel`"));
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_channel_in_python_is_called_and_follows_the_seed() {
    let folder = with_script("def process(x, frame):\n    return x * (np.random.rand() < 0.5)");
    let failed = |seed: u64| {
        let sweep = format!(
            "sweep wifi-ofdm --snr 20 --frames 30 --seed {seed} --allow-exec --set channel.fading.type=python \
             --set channel.fading.script=mine.py"
        );
        json_lines(folder.path(), &sweep)[0]["failed"].as_array().unwrap().clone()
    };
    assert!(failed(1).len() > 5 && failed(1) == failed(1) && failed(1) != failed(2));
}
