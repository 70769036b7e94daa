//! The sample files and frame files that people bring, flaws included.

use std::path::Path;

use phyflow::*;
use serde_json::{Value as Json, json};
use tempfile::tempdir;

use crate::support::*;

fn read(path: &Path) -> Result<Vec<Complex32>, Error> {
    Ok(Recording::open(&registry(), path, None)?.source().collect::<Samples>()?.0.remove(0).1)
}

#[test]
fn text_is_read_in_the_dialects_that_people_write() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("a.CSV");
    let expected = [(0.5, -1.0), (-0.25, 2.0), (0.001, 0.0)].map(|(re, im)| Complex32::new(re, im));
    for text in [
        "0.5,-1\n-0.25,2\n1e-3,0",
        "I,Q\r\n0.5, -1\r\n-0.25, 2\r\n\r\n0.001, 0\r\n",
        "\u{feff}Messung 3\n\nQ (µV);I (µV)\n-1;0,5\n2;-0,25\n0;0,001\n",
        "# I Q\n 0.5  -1\n-0.25   2\n 1E-03 0\n% end",
        "\"\",\"real\",\"imag\"\r\"1\",\"0,5\",\"-1\"\r\"2\",\"-0,25\",\"2\"\r\"3\",\"0,001\",\"0\"",
        "time\tre\tim\n0\t0.5\t-1\n1\t-0.25\t2\n2\t0.001\t0\n",
        " (5e-01-1e+00j)\n (-2.5e-01+2e+00j)\n (1e-03+0e+00j)\n",
        "I,Q\n-,-\n0.5,-1\n,\n-0.25,2\n1e-3,0\n,\n",
        "0.5-1i,-0.25+2i,0.001+0i",
        "0.5 - 1i\n-0.25 + 2i\n0.001 + 0i\n",
    ] {
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes(), &utf16] {
            std::fs::write(&path, bytes).unwrap();
            assert_eq!(
                read(&path).unwrap_or_else(|error| panic!("{text}: {error}")),
                expected,
                "{text}"
            );
        }
    }
    for (text, why) in [
        ("1,2\n3,4\n5\n", "a.CSV:3"),
        ("1\n2\n1\n", "does not hold I and Q"),
        ("a,b,c\n1,2,3\n3,2,1\n", "--variable"),
        ("1,2\n(1.5),4\n", "a.CSV:2"),
        ("no numbers", "no line of numbers"),
    ] {
        std::fs::write(&path, text).unwrap();
        let printed = read(&path).unwrap_err().to_string();
        assert!(printed.contains(why), "{text}: {printed}");
    }
}

#[test]
fn rows_that_are_longer_than_a_piece_are_read_in_step() {
    const LENGTH: usize = 100_000;
    let folder = tempdir().unwrap();
    let row = |sign: f32| (0..LENGTH).map(move |place| sign * (place % 1009) as f32);
    let expected: Vec<_> = row(1.0).zip(row(-0.5)).map(|(i, q)| Complex32::new(i, q)).collect();
    let line = |sign| row(sign).map(|part| part.to_string()).collect::<Vec<_>>().join(",");
    let npy = |dtype: &str, parts: &mut dyn Iterator<Item = f32>| {
        let header =
            format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': (2, {LENGTH})}}");
        let head = [&b"\x93NUMPY\x01\x00\x76\x00"[..], format!("{header:118}").as_bytes()].concat();
        [head, parts.flat_map(f32::to_le_bytes).collect()].concat()
    };
    let mut antennas =
        expected.iter().chain(expected.iter().rev()).flat_map(|own| [own.re, own.im]);
    for (name, bytes) in [
        ("a.csv", format!("{}\r\n{}", line(1.0), line(-0.5)).into_bytes()),
        ("real.npy", npy("<f4", &mut row(1.0).chain(row(-0.5)))),
        ("antennas.npy", npy("<c8", &mut antennas)),
    ] {
        let path = folder.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        assert!(read(&path).unwrap() == expected, "{name}");
        let recording = Recording::open(&registry(), path, None).unwrap();
        for first in [70_000, 5] {
            let found = recording.read(first as u64..first as u64 + 20_000).unwrap();
            assert!(found == expected[first..][..20_000], "{name}");
        }
    }
}

#[test]
fn matlab_7_3_is_refused_with_the_way_to_save_it() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("a.mat"), format!("{:512}", "MATLAB 7.3 MAT-file")).unwrap();
    assert!(refusal(folder.path(), "rx wifi-ofdm a.mat").contains("'-v7'"));
}

#[test]
fn a_wav_with_a_stale_size_is_read_whole_and_one_with_a_trailer_is_not_read_beyond() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx wifi-ofdm --frames 4 -o a.wav");
    let (path, mut wav) =
        (folder.path().join("a.wav"), std::fs::read(folder.path().join("a.wav")).unwrap());
    let samples = read(&path).unwrap();
    std::fs::write(&path, [&wav[..], b"LIST\x08\0\0\0INFOabcd"].concat()).unwrap();
    assert!(
        read(&path).unwrap() == samples && warnings(folder.path(), "rx wifi-ofdm a.wav").is_empty()
    );
    let half = (samples.len() as u32 / 2 * 4).to_le_bytes();
    wav[40..44].copy_from_slice(&half);
    std::fs::write(&path, wav).unwrap();
    let printed = warnings(folder.path(), "rx wifi-ofdm a.wav");
    assert!(printed.contains("all are read") && printed.contains("FCS good 4"), "{printed}");
}

fn write_sigmf(folder: &Path, data: &[u8], global: Json, captures: Json) {
    let mut meta = json!({ "global": global, "captures": captures, "annotations": [] });
    meta["global"]["core:datatype"] = "cf32_le".into();
    std::fs::write(folder.join("a.sigmf-meta"), meta.to_string())
        .and(std::fs::write(folder.join("a.sigmf-data"), data))
        .unwrap();
}

#[test]
fn a_dataset_is_held_against_its_digest_and_a_frequency_of_zero_is_none() {
    let folder = tempdir().unwrap();
    // The SHA-512 of eight zero bytes.
    let digest = "1b7409ccf0d5a34d3a77eaabfa9fe27427655be9297127ee9522aa1bf4046d4f945983678169cb1a7348edcac47ef0d9e2c924130e5bcc5f0d94937852c42f1b";
    for (data, is_damaged) in [([0; 8], false), ([1; 8], true)] {
        let global = json!({ "core:sample_rate": 20e6, "core:sha512": digest });
        write_sigmf(
            folder.path(),
            &data,
            global,
            json!([{ "core:sample_start": 0, "core:frequency": 0 }]),
        );
        assert_eq!(
            warnings(folder.path(), "rx wifi-ofdm a.sigmf-meta --channel 36")
                .contains("core:sha512"),
            is_damaged
        );
    }
}

#[test]
fn each_capture_keeps_its_frequency_and_time_and_the_channel_picks_among_them() {
    let folder = tempdir().unwrap();
    // Channel 11 at the centre, channel 20, and channel 11 again 1 MHz above the centre.
    let (mut data, mut captures) = (Vec::new(), Vec::new());
    for (second, (centre, offset)) in
        [(2405e6, 0.0), (2450e6, 0.0), (2404e6, 1e6)].into_iter().enumerate()
    {
        succeed(
            folder.path(),
            &format!(
                "tx oqpsk-2450 --payload 0{second} --sample-rate 8M --offset {offset} -o a.cf32"
            ),
        );
        let time = format!("2024-01-01T00:00:0{second}Z");
        captures.push(json!({ "core:sample_start": data.len() / 8, "core:frequency": centre, "core:datetime": time }));
        data.extend(
            [vec![0; 64_000], std::fs::read(folder.path().join("a.cf32")).unwrap()].concat(),
        );
    }
    write_sigmf(folder.path(), &data, json!({ "core:sample_rate": 8e6 }), captures.into());
    let heard = |flags: &str| {
        let line = |line: &Json| {
            format!(
                "{:.2} {} {:.23}",
                line["psdu"].as_str().unwrap(),
                line["frequency"].as_f64().unwrap() / 1e6,
                line["time"].as_str().unwrap()
            )
        };
        json_lines(folder.path(), &format!("rx oqpsk-2450 a.sigmf-meta {flags}"))
            .iter()
            .map(line)
            .collect::<Vec<_>>()
    };
    let [first, second, third] = [
        "00 2405 2024-01-01T00:00:00.001",
        "01 2450 2024-01-01T00:00:01.001",
        "02 2405 2024-01-01T00:00:02.001",
    ];
    assert_eq!(heard("--pcap a.pcap"), [first, second]);
    assert_eq!(
        (heard("--channel 11"), heard("--channel 20")),
        (vec![first.into(), third.into()], vec![second.into()])
    );
    assert!(
        refusal(folder.path(), "rx oqpsk-2450 a.sigmf-meta --channel 15")
            .contains("2405, 2450, 2404")
    );
    let pcap = std::fs::read(folder.path().join("a.pcap")).unwrap();
    let has = |bytes: &[u8]| pcap.windows(bytes.len()).any(|window| window == bytes);
    assert!(
        has(&1_704_067_201u32.to_le_bytes())
            && has(&2_405_000f32.to_le_bytes())
            && has(&2_450_000f32.to_le_bytes())
    );
}

#[test]
fn frames_are_sent_again_in_their_own_modes() {
    let folder = tempdir().unwrap();
    for (name, modes, files) in [
        (
            "wifi-ofdm",
            &["rate=54", "format=ht --set mcs=5 --set short_gi=true", "rate=9", "format=ht"][..],
            &["a.jsonl", "a.pcap"][..],
        ),
        (
            "wifi-dsss",
            &["rate=11 --set preamble=short", "rate=2", "rate=5.5"],
            &["a.jsonl", "a.pcap"],
        ),
        ("tvws-nb-ofdm", &["mcs=8", "mcs=2"], &["a.jsonl"]),
    ] {
        let send = |mode: &&str| {
            succeed(folder.path(), &format!("tx {name} --set {mode} --length 40 -o -")).stdout
        };
        let original = modes.iter().flat_map(send).collect::<Vec<_>>();
        std::fs::write(folder.path().join("a.cf32"), &original).unwrap();
        let lines =
            succeed(folder.path(), &format!("rx {name} a.cf32 --json --pcap a.pcap")).stdout;
        std::fs::write(folder.path().join("a.jsonl"), lines).unwrap();
        for file in files {
            let again = |flag: &str| {
                succeed(folder.path(), &format!("tx {name} --input {file} {flag} -o -")).stdout
            };
            assert!(
                again("--keep-modes") == original && again("") != original,
                "{name} from {file}"
            );
        }
    }
    // Its transmitter is laid out for one MCS, so another must be refused and not sent as that one.
    std::fs::write(
        folder.path().join("a.jsonl"),
        format!(r#"{{"payload": "{}", "mode": "MCS9"}}"#, "00".repeat(20)),
    )
    .unwrap();
    let refused =
        command(folder.path(), "tx mmwave-sc --input a.jsonl --keep-modes -o -").output().unwrap();
    assert!(text(&refused.stderr).contains("it sends MCS3;"), "{}", text(&refused.stderr));
    for (line, why) in [(r#"{"payload": "00", "mode": "7M"}"#, "54M"), ("c0ffee", "no `mode`")] {
        std::fs::write(folder.path().join("a.jsonl"), line).unwrap();
        assert!(
            refusal(folder.path(), "tx wifi-ofdm --input a.jsonl --keep-modes -o b.cf32")
                .contains(why)
        );
    }
}

#[test]
fn radiotap_tells_half_and_quarter_rate() {
    let folder = tempdir().unwrap();
    for (bandwidth, flags) in [("20M", 0x0140u16), ("10M", 0x4140), ("5M", 0x8140)] {
        succeed(
            folder.path(),
            &format!("tx wifi-ofdm --set bandwidth={bandwidth} --length 9 -o a.cf32"),
        );
        let pcap = succeed(
            folder.path(),
            &format!("rx wifi-ofdm --set bandwidth={bandwidth} a.cf32 --channel 172 --pcap -"),
        )
        .stdout;
        assert_eq!(
            pcap[50..54],
            [5860u16.to_le_bytes(), flags.to_le_bytes()].concat(),
            "{bandwidth}"
        );
    }
}
