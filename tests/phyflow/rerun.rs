//! A kept sweep runs again from its result alone.

use std::fs::{copy, create_dir_all, read_to_string, remove_file, write};
use std::path::Path;

use serde_json::{Value as Json, json};
use tempfile::tempdir;

use crate::support::*;

fn edit_result(path: &Path, change: impl FnOnce(&mut Json)) {
    let mut result = serde_json::from_str(&read_to_string(path).unwrap()).unwrap();
    change(&mut result);
    write(path, result.to_string()).unwrap();
}

fn verdict(folder: &Path, result: &str) -> String {
    text(&succeed(folder, &format!("rerun {result}")).stdout).lines().last().unwrap().into()
}

#[test]
fn a_result_holds_its_text_files_wherever_they_lay() {
    let (first, empty) = (tempdir().unwrap(), tempdir().unwrap());
    let here = &first.path().join("work");
    create_dir_all(here.join("phys")).unwrap();
    let parent = first.path().join("parent.toml");
    write(&parent, "version = 2\nextends = 'wifi-ofdm'\nparams.rate = 24\n").unwrap();
    write(here.join("phys/mine.toml"), "\u{feff}version = 2\r\nextends = '../../parent.toml'\r\n")
        .unwrap();
    let wide = "\u{feff}1,0\n0.5,0.1\n".encode_utf16().flat_map(u16::to_le_bytes);
    write(here.join("room.csv"), wide.collect::<Vec<_>>()).unwrap();
    let room = here.join("room.csv");
    let set = format!("--set channel.impulse_response={}", room.display());
    let lines =
        json_lines(here, &format!("sweep phys/mine.toml --snr 6:1:8 --frames 30 {set} -o r.json"));
    assert!((1..30).contains(&lines[1]["received"].as_u64().unwrap()), "{}", lines[1]);
    copy(here.join("r.json"), empty.path().join("r.json")).unwrap();
    // What lies there now must not be read.
    write(parent, "version = 2\nextends = 'oqpsk-2450'\n").unwrap();
    remove_file(room).unwrap();

    let again = json_lines(empty.path(), "rerun r.json");
    assert_eq!(again[..3], lines[..3]);
    assert_eq!(again.last().unwrap()["agrees"], true);
    assert!(
        verdict(empty.path(), "r.json").starts_with("phys/mine.toml  channel.impulse_response=")
    );
    assert_eq!(empty.path().read_dir().unwrap().count(), 1);

    edit_result(&empty.path().join("r.json"), |result| result["points"][1]["received"] = json!(0));
    let finished = command(empty.path(), "rerun r.json").output().unwrap();
    let printed = text(&finished.stdout);
    assert_eq!(finished.status.code(), Some(1));
    assert!(printed.contains("differ, at 1 of 3 points\n  snr_db=7: 0 of 30"), "{printed}");

    edit_result(&empty.path().join("r.json"), |result| {
        result["inputs"]["texts"]["phys/../../parent.toml"] = json!("version = 2")
    });
    assert!(refusal(empty.path(), "rerun r.json").contains("has been altered"));
}

#[test]
fn a_large_file_is_known_by_its_hash_and_found_beside_the_result() {
    let (first, other) = (tempdir().unwrap(), tempdir().unwrap());
    let (first, other) = (first.path(), other.path());
    create_dir_all(first.join("air")).unwrap();
    create_dir_all(other.join("sent")).unwrap();
    succeed(first, "tx oqpsk-2450 --frames 2 --sample-rate 20M -o air/zigbee.cf32");
    let set = "--set channel.interferer=air/zigbee.cf32 --set channel.interferer_rate=20M";
    succeed(
        first,
        &format!(
            "sweep wifi-ofdm --over channel.sir_db=-9,9 --frames 5 {set} -o r.json --plot r.svg"
        ),
    );
    assert!(read_to_string(first.join("r.svg")).unwrap().contains("SIR (dB)"));
    assert!(first.join("r.json").metadata().unwrap().len() < 100_000);
    assert!(verdict(first, "r.json").ends_with("the counts agree, at 2 points"));

    copy(first.join("r.json"), other.join("sent/r.json")).unwrap();
    assert!(
        refusal(other, "rerun sent/r.json")
            .contains("air/zigbee.cf32, which the result does not hold and which is not here")
    );
    write(other.join("sent/zigbee.cf32"), [0; 800]).unwrap();
    assert!(refusal(other, "rerun sent/r.json").contains("has changed since"));
    copy(first.join("air/zigbee.cf32"), other.join("sent/zigbee.cf32")).unwrap();
    assert!(verdict(other, "sent/r.json").contains("agree"));
}

#[test]
fn shards_unfinished_sweeps_and_results_of_earlier_releases_run_again() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let sweep = "sweep oqpsk-2450 --ebn0 4,5 --length 20";
    for shard in [1, 2] {
        succeed(folder, &format!("{sweep} --frames 30 --shard {shard}/2 -o {shard}.json"));
    }
    succeed(folder, "merge 1.json 2.json -o whole.json");
    copy(folder.join("whole.json"), folder.join("begun.json")).unwrap();
    edit_result(&folder.join("begun.json"), |result| {
        result["sweep"]["frames"] = json!(1_000_000_000);
        (0..2).for_each(|point| result["points"][point]["done"] = json!(false));
    });
    for result in ["2.json", "whole.json", "begun.json"] {
        assert!(verdict(folder, result).ends_with("agree, at 2 points"), "{result}");
    }
    copy("tests/fixtures/v1/sweep.json", folder.join("old.json")).unwrap();
    let finished = command(folder, "rerun old.json").output().unwrap();
    assert!(text(&finished.stdout).contains(": the counts "), "{finished:?}");
    assert!(text(&finished.stderr).contains("phyflow 0.1.0 counted before"), "{finished:?}");
    write(folder.join("link.json"), succeed(folder, "link oqpsk-2450 --frames 1 --json").stdout)
        .unwrap();
    assert!(refusal(folder, "rerun link.json").contains("not the result of a sweep"));
}

#[test]
fn a_sweep_does_not_go_on_once_an_added_row_has_changed() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let add_row = |index: f64| {
        let row = format!("tables.mode.add_rows = [[1, 50e3, {index:?}]]");
        write(folder.join("rows.toml"), format!("version = 2\nextends = 'cmb-gfsk'\n{row}"))
    };
    add_row(0.75).unwrap();
    write(folder.join("mine.toml"), "version = 2\nextends = 'rows.toml'").unwrap();
    let sweep = "sweep mine.toml --snr 20 --frames 2 -o r.json";
    succeed(folder, sweep);
    add_row(0.5).unwrap();
    assert!(refusal(folder, sweep).contains("rows.toml"));
    assert!(text(&succeed(folder, "rerun r.json").stdout).contains("the counts agree"));
}
