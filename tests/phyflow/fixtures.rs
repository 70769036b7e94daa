//! What users stored with each version of each format. The files in tests/fixtures never change.

use std::path::Path;

use phyflow::*;

use crate::support::*;

const FOLDER: &str = "tests/fixtures/v1";

#[test]
fn copies_of_the_phys_still_talk_to_the_built_in_ones() {
    for name in FIRST_PHYS {
        let (stored, built_in) = (phy(&format!("{FOLDER}/{name}.toml")), phy(name));
        for (from, to) in [(&stored, &built_in), (&built_in, &stored)] {
            let (samples, sent) = stream(from, Tuning::new(Some(to.sample_rate()), 0.0), 2, 20);
            assert_eq!(bodies(to, &receive(to, &noisy(&samples, 25.0))), sent, "{name}");
        }
    }
}

#[test]
fn flowgraphs_and_variants_still_run() {
    for (name, printed) in
        [("coded-qpsk", "20 fcs_good"), ("nested-link", "20 fcs_good"), ("variant", "100 fcs_good")]
    {
        assert!(
            text(&succeed(Path::new(FOLDER), &format!("run {name}.toml")).stderr).contains(printed),
            "{name}"
        );
    }
}

#[test]
fn version_2_files_still_run() {
    for name in ["own-phy", "own-ofdm", "own-ofdm-flat", "alamouti", "variant"] {
        let result = link(&format!("tests/fixtures/v2/{name}.toml"))
            .snr_db(25.0)
            .ppm(10.0)
            .frames(10)
            .run()
            .unwrap();
        // That one doubles its samples.
        let is_true =
            |warning: &&String| name == "variant" && warning.contains("a power of 6.0 dB");
        let others = result.warnings.iter().find(|warning| !is_true(warning));
        assert_eq!((result.received, others), (10, None), "{name}");
    }
}

#[test]
fn copies_of_the_version_2_phys_still_talk_to_the_built_in_ones() {
    for name in stored_phys() {
        let (stored, built_in) = (phy(&format!("tests/fixtures/v2/{name}.toml")), phy(name));
        let (samples, sent) = stream(&stored, Tuning::default(), 2, 20);
        for to in [&stored, &built_in] {
            assert_eq!(bodies(to, &receive(to, &noisy(&samples, 25.0))), sent, "{name}");
        }
    }
}

#[test]
fn sweep_results_open_whole_and_merge() {
    let load = |name: &str| SweepResult::load(&Path::new(FOLDER).join(name)).unwrap();
    let whole = load("sweep.json");
    let stored: serde_json::Value =
        serde_json::from_slice(&std::fs::read(Path::new(FOLDER).join("sweep.json")).unwrap())
            .unwrap();
    assert_eq!(serde_json::to_value(&whole).unwrap(), stored);
    assert_eq!(
        SweepResult::merge(
            ["shard-1.json", "shard-2.json"].map(|name| (name.to_owned(), load(name))).into()
        )
        .unwrap(),
        whole
    );
}
