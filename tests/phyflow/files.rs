//! Sample files and frame files, as other tools write them.

use std::fs::{read, write};
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::{Value as Json, json};
use tempfile::tempdir;

use crate::support::*;

/// "123456789" and its CRC-32.
const CHECK: &str = "3132333435363738392639f4cb";
const SEND: &str = "tx wifi-ofdm --payload 313233343536373839";

#[test]
fn each_container_tells_its_own_rate() {
    let folder = tempdir().unwrap();
    for (written, flags, read) in [
        ("a.sigmf-meta", "--sample-rate 25M", "a.sigmf-data"),
        ("b.sigmf-data", "--sample-rate 25M --format cu16_be", "b"),
        ("c.sigmf", "--sample-rate 25M --format cs8", "c.sigmf"),
        ("é.wav", "--sample-rate 25M", "é.wav"),
        ("e.WAV", "--sample-rate 25M --format cf32", "e.WAV"),
        ("f.npy", "--sample-rate 25M", "f.npy --sample-rate 25M"),
        ("g_5200M_25000k.complex16u", "", "g_5200M_25000k.complex16u"),
        (
            "gqrx_20240101_120000_5197000000_25000000_fc.raw",
            "--offset 3M",
            "gqrx_20240101_120000_5197000000_25000000_fc.raw --channel 40",
        ),
        (
            "h.sigmf-meta",
            "--sample-rate 40M --offset -7M --channel 36",
            "h.sigmf-meta --frequency 5180M",
        ),
    ] {
        succeed(folder.path(), &format!("{SEND} -o {written} {flags}"));
        assert_eq!(psdus(folder.path(), &format!("wifi-ofdm {read}")), [CHECK], "{written}");
    }
    assert!(psdus(folder.path(), "wifi-ofdm a.sigmf-meta --sample-rate 20M").is_empty());
}

#[test]
fn a_sigmf_dataset_may_lie_between_headers_in_another_file() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &format!("{SEND} --frames 2 -o plain.cs16"));
    let samples = read(folder.path().join("plain.cs16")).unwrap();
    // The second capture begins inside the first frame.
    write(
        folder.path().join("odd one.bin"),
        [&[0x7f; 11], &samples[..2000], &[0x7f; 333], &samples[2000..], &[0x7f; 5]].concat(),
    )
    .unwrap();
    let mut meta = json!({
        "global": { "core:datatype": "ci16_le", "core:version": "1.2.0", "core:dataset": "odd one.bin", "core:trailing_bytes": 5, "core:offset": 9000 },
        "captures": [{ "core:sample_start": 9000, "core:header_bytes": 11 }, { "core:sample_start": 9500, "core:header_bytes": 333 }],
        "annotations": [{ "core:sample_start": 9001, "core:label": "theirs" }],
    });
    let save = |meta: &Json| write(folder.path().join("x.sigmf-meta"), meta.to_string()).unwrap();
    save(&meta);
    assert!(refusal(folder.path(), "rx wifi-ofdm x.sigmf-meta").contains("--sample-rate"));
    assert_eq!(
        psdus(folder.path(), "wifi-ofdm x.sigmf-meta --sample-rate 20M --annotate y.sigmf-meta"),
        [CHECK; 2]
    );
    assert_eq!(read(folder.path().join("y.sigmf-data")).unwrap(), samples);
    let notes: Json =
        serde_json::from_slice(&read(folder.path().join("y.sigmf-meta")).unwrap()).unwrap();
    let labels: Vec<_> = notes["annotations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|note| note["core:label"].as_str().unwrap())
        .collect();
    assert_eq!(
        (labels, &notes["annotations"][0]["core:sample_start"]),
        (vec!["6M", "theirs", "6M"], &9000.into())
    );
    assert!(
        refusal(folder.path(), "rx wifi-ofdm y.sigmf-data --annotate y.sigmf-meta")
            .contains("would replace")
    );

    for (key, value, why) in
        [("core:dataset", "../x.bin", "same folder"), ("core:datatype", "rf32_le", "I and Q")]
    {
        let earlier = std::mem::replace(&mut meta["global"][key], value.into());
        save(&meta);
        assert!(refusal(folder.path(), "rx wifi-ofdm x.sigmf-meta").contains(why));
        meta["global"][key] = earlier;
    }
}

#[test]
fn a_wav_file_may_be_rf64_have_odd_chunks_or_be_cut_short() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &format!("{SEND} --frames 2 -o plain.wav --sample-rate 22M"));
    let plain = read(folder.path().join("plain.wav")).unwrap();
    let (layout, samples, unknown) = (&plain[12..36], &plain[44..], [0xff; 4]);
    let sizes = [0, samples.len() as u64, 0].map(u64::to_le_bytes);
    let chunks: [&[u8]; 11] = [
        b"RF64",
        &unknown,
        b"WAVEds64\x1c\0\0\0",
        sizes.as_flattened(),
        &[0; 4],
        b"note\x03\0\0\0abc\0",
        layout,
        b"data",
        &unknown,
        samples,
        b"tail\0\0\0\0",
    ];
    write(folder.path().join("long.wav"), chunks.concat()).unwrap();
    assert_eq!(psdus(folder.path(), "wifi-ofdm long.wav"), [CHECK; 2]);
    write(folder.path().join("cut.wav"), &plain[..plain.len() * 2 / 3]).unwrap();
    let finished = succeed(folder.path(), "rx wifi-ofdm cut.wav");
    assert!(
        text(&finished.stdout).lines().count() == 1 && text(&finished.stderr).contains("cut short")
    );
}

#[test]
fn what_rx_writes_tx_reads() {
    let folder = tempdir().unwrap();
    for phy in all_phys().chain(["sun-fsk --set fcs_octets=2"]) {
        let name = phy.split(' ').next().unwrap();
        succeed(folder.path(), &format!("tx {phy} --frames 3 --length 30 -o first.cf32"));
        write(
            folder.path().join("frames.jsonl"),
            succeed(folder.path(), &format!("rx {name} first.cf32 --json --pcap frames.pcapng"))
                .stdout,
        )
        .unwrap();
        write(
            folder.path().join("frames.pcap"),
            succeed(folder.path(), &format!("rx {name} first.cf32 --pcap -")).stdout,
        )
        .unwrap();
        for frames in ["frames.jsonl", "frames.pcap", "frames.pcapng"] {
            succeed(folder.path(), &format!("tx {name} --input {frames} -o second.cf32"));
            assert!(
                read(folder.path().join("first.cf32")).unwrap()
                    == read(folder.path().join("second.cf32")).unwrap(),
                "{phy} {frames}"
            );
        }
    }
    assert!(
        refusal(folder.path(), "tx wifi-ofdm --input frames.pcap -o second.cf32")
            .contains("packet 1: its link type, 283")
    );
}

#[test]
fn a_packet_gets_an_fcs_only_if_its_link_type_and_flags_say_that_it_has_none() {
    let (folder, whole) = (tempdir().unwrap(), hex::decode(CHECK).unwrap());
    let timed = [&b"\0\0\x19\0\x03\0\0\x80"[..], &[0; 16], &[0x10]].concat();
    for (link_type, header, frame) in [
        (105u32, &[][..], &whole[..9]),
        (127, b"\0\0\x09\0\x02\0\0\0\0", &whole[..9]),
        (127, &timed, &whole),
    ] {
        let length = (header.len() + frame.len()) as u32;
        let words = [0xa1b2_c3d4, 0x0002_0004, 0, 0, 65535, link_type, 0, 0, length, length]
            .map(u32::to_be_bytes);
        // A second packet is cut short.
        write(
            folder.path().join("in.pcap"),
            [words.as_flattened(), header, frame, &words.as_flattened()[24..]].concat(),
        )
        .unwrap();
        assert!(
            text(&succeed(folder.path(), "tx wifi-ofdm --input in.pcap -o out.cf32").stderr)
                .contains("cut short")
        );
        assert_eq!(psdus(folder.path(), "wifi-ofdm out.cf32"), [CHECK]);
    }
}

#[test]
fn lines_read_the_same_however_they_were_saved() {
    let folder = tempdir().unwrap();
    let lines =
        "# two frames\n0x31 32:33 34 35 36 37 38 39\n\n{\"psdu\": \"3132333435363738392639F4CB\"}";
    let wide = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{lines}")
            .replace('\n', "\r\n")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<_>>()
    };
    for bytes in [
        format!("\u{feff}{lines}\n").into(),
        lines.replace('\n', "\r").into(),
        wide(u16::to_le_bytes),
        wide(u16::to_be_bytes),
    ] {
        write(folder.path().join("frames.txt"), bytes).unwrap();
        succeed(folder.path(), "tx wifi-ofdm --input frames.txt -o out.cf32");
        assert_eq!(psdus(folder.path(), "wifi-ofdm out.cf32"), [CHECK; 2]);
    }
}

#[test]
fn one_typed_line_crosses_two_pipes_without_a_second() {
    let here = std::path::Path::new(".");
    let mut sender = command(here, "tx wifi-ofdm --input - -o -")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut receiver = command(here, "rx wifi-ofdm -")
        .stdin(sender.stdout.take().unwrap())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    writeln!(sender.stdin.as_ref().unwrap(), "313233343536373839").unwrap();
    assert!(
        BufReader::new(receiver.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap()
            .ends_with(CHECK)
    );
    assert!(sender.wait().unwrap().success() && receiver.wait().unwrap().success());
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_no_output_replaces_an_input() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &format!("{SEND} -o air.cf32"));
    std::fs::hard_link(folder.path().join("air.cf32"), folder.path().join("alias")).unwrap();
    for (arguments, why) in [
        (&format!("{SEND} -o /dev/full --format cf32")[..], "No space"),
        ("rx wifi-ofdm air.cf32 --pcap /dev/full", "No space"),
        ("sweep wifi-ofdm --snr 9 --frames 1 --csv /dev/full", "No space"),
        ("rx wifi-ofdm air.cf32 --pcap alias", "would replace"),
        ("measure wifi-ofdm air.cf32 --plot ./air.cf32", "would replace"),
        ("run copy.toml", "would replace"),
    ] {
        let copy = "version = 1\nblocks.a = { type = 'file_source', path = 'air.cf32' }\nblocks.b = { type = 'file_sink', path = 'alias', format = 'cs8' }\ngraph.connect = 'a > b'";
        write(folder.path().join("copy.toml"), copy).unwrap();
        assert!(refusal(folder.path(), arguments).contains(why), "{arguments}");
    }
    assert_eq!(psdus(folder.path(), "wifi-ofdm air.cf32"), [CHECK]);
}
