//! Files, radios and measurements with several antennas.

use std::path::Path;

use tempfile::tempdir;

use crate::support::*;

const TWO_STREAMS: &str = "tx wifi-ofdm --set format=ht --set mcs=12 --frames 20";

#[test]
fn every_way_to_store_two_antennas_gives_the_frames_back() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for files in ["a.sigmf-meta", "a.sigmf", "a.npy", "a.cf32 b.cs16", "c.wav d.wav"] {
        succeed(
            folder,
            &format!(
                "{TWO_STREAMS} --sample-rate 25M --offset 2M -o {}",
                files.replace(' ', " -o ")
            ),
        );
        let lines = json_lines(
            folder,
            &format!("rx wifi-ofdm {files} --sample-rate 25M --offset 2M --channel-estimates"),
        );
        assert_eq!(lines.len(), 20, "{files}");
        let shape = [&lines[0]["channel"], &lines[0]["channel"][0], &lines[0]["channel"][0][0]];
        assert_eq!(shape.map(|list| list.as_array().unwrap().len()), [2, 2, 56]);
    }
    let one =
        json_lines(folder, "rx wifi-ofdm a.sigmf-meta --offset 2M --set rx_antennas=1 --keep-bad");
    assert_eq!((&one[0]["undecoded"], &one[0]["length"]), (&"more_streams".into(), &100.into()));
    assert!(one[0]["evm_db"].is_null() && one[0]["duration_us"].as_f64() > Some(50.0));
}

#[test]
fn a_wrong_number_of_files_is_refused_before_any_is_written() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    assert!(refusal(folder, &format!("{TWO_STREAMS} -o a.cf32")).contains("can hold one antenna"));
    assert!(
        refusal(folder, &format!("{TWO_STREAMS} -o a.cf32 -o b.cf32 -o c.cf32"))
            .contains("2 antennas")
    );
    assert_eq!(folder.read_dir().unwrap().count(), 0);
    succeed(folder, &format!("{TWO_STREAMS} -o a.cf32 -o b.cf32"));
    assert!(refusal(folder, "rx oqpsk-2450 a.cf32 b.cf32").contains("takes one antenna"));
    assert!(
        refusal(folder, "rx wifi-ofdm a.cf32 --set rx_antennas=2")
            .contains("2 antennas are asked for")
    );
}

#[test]
fn an_antenna_that_is_dead_costs_no_frame() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "tx wifi-ofdm --set rate=54 --frames 3 -o a.cf32");
    let length = folder.join("a.cf32").metadata().unwrap().len() as usize;
    std::fs::write(folder.join("dead.cf32"), vec![0; length]).unwrap();
    assert_eq!(json_lines(folder, "rx wifi-ofdm dead.cf32 a.cf32").len(), 3);
}

#[test]
fn the_simulated_radio_carries_several_streams() {
    let link =
        "link wifi-ofdm --set format=ht --set mcs=19 --snr 30 --frames 6 --device driver=sim";
    assert_eq!(json_lines(Path::new("."), link)[0]["received"], 6);
    assert!(
        refusal(Path::new("."), &format!("{link},channels=2")).contains("3 antennas, only on 2")
    );
}

#[test]
fn each_stream_has_its_evm_and_each_antenna_its_mask() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(
        folder,
        &format!("{TWO_STREAMS} --length 1500 --set window=4 --sample-rate 80M -o a.sigmf-meta"),
    );
    let measured = json_lines(folder, "measure wifi-ofdm a.sigmf-meta").remove(0);
    let tests =
        measured["tests"].as_array().unwrap().iter().filter(|test| test["result"] == "pass");
    let lanes: Vec<_> =
        tests.filter_map(|test| Some((test["name"].as_str()?, test["lane"].as_u64()?))).collect();
    assert_eq!(lanes, [("evm", 0), ("evm", 1), ("mask", 0), ("mask", 1)]);
}

#[test]
fn frames_are_sent_again_in_the_modes_that_they_came_in() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for mode in [
        "format=greenfield --set mcs=11 --set ldpc=true",
        "format=vht --set mcs=8 --set stbc=1 --set short_gi=true",
    ] {
        succeed(folder, &format!("tx wifi-ofdm --set {mode} --frames 1 -o a.npy"));
        let first = json_lines(folder, "rx wifi-ofdm a.npy --pcap a.pcap").remove(0);
        std::fs::write(folder.join("a.jsonl"), first.to_string()).unwrap();
        for input in ["a.jsonl", "a.pcap"] {
            succeed(
                folder,
                &format!("tx wifi-ofdm --set tx_antennas=2 --input {input} --keep-modes -o b.npy"),
            );
            let again = json_lines(folder, "rx wifi-ofdm b.npy").remove(0);
            for key in ["psdu", "mode", "format", "ldpc", "stbc"] {
                assert_eq!(again[key], first[key], "{mode} from {input}");
            }
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_reads_the_ht_and_vht_fields() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    for (width, mode, fields, expected) in [
        (
            "40M",
            "format=greenfield mcs=11 ldpc=true stbc=1 short_gi=true",
            "mcs.index mcs.bw mcs.gi mcs.format mcs.fec mcs.stbc",
            "11 1 1 1 1 1",
        ),
        (
            "80M",
            "mcs=9 streams=2 ldpc=true short_gi=true",
            "vht.mcs.0 vht.nss.0 vht.bw vht.gi vht.coding.0 vht.gid",
            "9 2 4 1 1 63",
        ),
    ] {
        let mode = mode.replace(' ', " --set ");
        succeed(
            folder,
            &format!("tx wifi-ofdm --set bandwidth={width} --set {mode} --frames 1 -o a.npy"),
        );
        succeed(folder, &format!("rx wifi-ofdm --set bandwidth={width} a.npy --pcap a.pcap"));
        let arguments =
            format!("-r a.pcap -T fields -e radiotap.{}", fields.replace(' ', " -e radiotap."));
        let printed = tool(folder, "tshark", &arguments.split(' ').collect::<Vec<_>>());
        assert_eq!(printed.trim().replace('\t', " "), expected);
    }
}
