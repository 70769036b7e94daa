//! The command line, as a user meets it.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use tempfile::tempdir;

use crate::support::*;

#[test]
fn every_format_carries_frames_at_another_rate() {
    let folder = tempdir().unwrap();
    for format in ["cf32", "cs16", "cs8", "cu8"] {
        let file = format!("air.{format} --sample-rate 30.72M --offset -3e6");
        succeed(
            folder.path(),
            &format!(
                "tx wifi-ofdm --set rate=48 --payload 0x31:32:33 --payload 313233343536373839 -o {file}"
            ),
        );
        let lines = json_lines(folder.path(), &format!("rx wifi-ofdm {file}"));
        assert_eq!(
            (lines.len(), &lines[1]["psdu"], &lines[1]["mode"]),
            (2, &"3132333435363738392639f4cb".into(), &"48M".into())
        );
        assert!(
            ["sample", "snr_db", "cfo_hz", "evm_db"]
                .iter()
                .all(|field| lines[1][field].is_number())
        );
    }
}

#[test]
fn a_psdu_is_sent_as_it_is_and_a_bad_fcs_is_shown_on_request() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx tvws-nb-ofdm --psdu 0102030405060708 -o air.cf32");
    let plain = succeed(folder.path(), "rx tvws-nb-ofdm air.cf32");
    assert!(
        plain.stdout.is_empty()
            && text(&plain.stderr).contains("detected 1, header good 1, FCS good 0")
    );
    let lines =
        json_lines(folder.path(), "rx tvws-nb-ofdm air.cf32 --keep-bad --channel-estimates");
    assert!(lines[0]["psdu"] == "0102030405060708" && lines[0]["fcs_ok"] == false);
    assert_eq!(lines[0]["channel"].as_array().unwrap().len(), 384);
    assert!(
        text(&succeed(folder.path(), "rx tvws-nb-ofdm air.cf32 --format cs8").stderr)
            .contains("hint: no preamble")
    );
}

#[test]
fn a_shown_phy_is_a_working_file_whatever_else_lies_in_the_folder() {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("config.toml"), "log_level = 'chatty'\nbuffer_size = 'big'")
        .unwrap();
    std::fs::write(
        folder.path().join("mine.toml"),
        succeed(folder.path(), "show wifi-ofdm").stdout,
    )
    .unwrap();
    let result = &json_lines(
        folder.path(),
        "link mine.toml --snr 20 --frames 5 --set rx.decoder.soft_bits=4",
    )[0];
    assert!(
        result["sent"] == 5
            && result["received"] == 5
            && result["per"] == 0.0
            && result["ber"] == 0.0
    );
    assert!(
        text(&succeed(folder.path(), "show mine.toml --dot").stdout)
            .contains(r#""rx.depuncturer" -> "rx.decoder""#)
    );
    assert!(
        json_lines(folder.path(), "list")
            .iter()
            .any(|phy| phy["name"] == "wifi-ofdm" && phy["modes"][7] == "54M")
    );
    assert_eq!(json_lines(folder.path(), "blocks viterbi")[0]["ports"][0]["input"], "soft_bits");
}

#[test]
fn bad_input_gets_one_clear_error_and_spares_existing_files() {
    let folder = tempdir().unwrap();
    for (name, content) in [
        ("keep.cf32", "precious"),
        ("frames.txt", "0102\n# fine\n01zz\n"),
        (
            "bad.toml",
            "version = 1\n[blocks]\na = { type = 'viterby' }\n[graph]\nconnect = 'in > a > out'",
        ),
        (
            "copy.toml",
            "version = 1\nblocks.a = { type = 'file_source', path = 'gone.cf32' }\nblocks.b = { type = 'file_sink', path = 'keep.cf32' }\ngraph.connect = 'a > b'",
        ),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    succeed(folder.path(), "check copy.toml");
    for (arguments, code, says) in [
        ("link wifi-odfm", 2, "did you mean `wifi-ofdm`"),
        ("link wifi-ofdm --set rate=7", 2, "one of 6, 9, 12"),
        ("link wifi-ofdm --set rx.decoder.softbits=4", 2, "did you mean `soft_bits`"),
        ("link wifi-ofdm --set rx.decoder.type=mapper", 2, "slicer, viterbi"),
        ("link wifi-ofdm --set channel.tap=1", 2, "did you mean `taps`"),
        ("link wifi-ofdm --length 4096", 2, "1 to 4095 octets"),
        ("link wifi-ofdm --length 3", 2, "no room for the FCS"),
        ("link wifi-ofdm --snr nan", 2, "write a number"),
        ("link wifi-ofdm --frame-limit 1000", 1, "raise --frame-limit"),
        ("tx wifi-ofdm -o keep.cf32 --payload 0g", 2, "`g` is not a hex digit"),
        ("tx wifi-ofdm -o keep.cf32 --psdu 012", 2, "odd number"),
        ("tx wifi-ofdm -o keep.cf32 --input frames.txt", 1, "frames.txt:3"),
        ("tx wifi-ofdm -o keep.cf32 --input keep.cf32", 2, "would replace"),
        ("tx wifi-ofdm -o keep.cf32 --frames 1 --sample-rate 10M", 2, "too low for wifi-ofdm"),
        ("tx wifi-ofdm -o nowhere/x.cf32 --frames 1", 1, "cannot write nowhere/x.cf32"),
        ("rx wifi-ofdm gone.cs16", 1, "cannot read gone.cs16"),
        ("rx wifi-ofdm . --format cf32", 1, "directory"),
        ("rx wifi-ofdm frames.txt", 1, "frames.txt:3"),
        ("rx wifi-ofdm copy.toml", 2, "--format"),
        ("rx wifi-ofdm keep.cf32 --offset 5M", 2, "fits only within"),
        ("rx copy.toml keep.cf32", 1, "not a PHY"),
        ("check bad.toml", 1, "bad.toml:3:14"),
        ("check gone.toml", 1, "cannot read gone.toml"),
        ("run copy.toml", 1, "cannot read gone.cf32"),
        ("run wifi-ofdm --part rx", 1, "cannot run alone"),
        ("blocks viterby", 2, "did you mean `viterbi`"),
    ] {
        let finished = command(folder.path(), arguments).output().unwrap();
        let errors = text(&finished.stderr);
        assert!(
            errors.contains(says)
                && errors.matches("error:").count() == 1
                && finished.stdout.is_empty(),
            "{arguments}: {errors}"
        );
        assert_eq!(finished.status.code(), Some(code), "{arguments}: {errors}");
    }
    assert_eq!(std::fs::read(folder.path().join("keep.cf32")).unwrap(), b"precious");
}

#[test]
fn a_frame_in_a_pipe_is_printed_while_the_pipe_stays_open() {
    let folder = tempdir().unwrap();
    let samples = succeed(folder.path(), "tx wifi-ofdm --payload c0ffee -o -").stdout;
    let mut rx = command(folder.path(), "rx wifi-ofdm -")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut pipe, mut line) = (rx.stdin.take().unwrap(), String::new());
    pipe.write_all(&[&samples[..], &[0; 3]].concat()).unwrap();
    BufReader::new(rx.stdout.take().unwrap()).read_line(&mut line).unwrap();
    assert!(line.contains("ok  c0ffee"), "{line}");
    drop(pipe);
    let finished = rx.wait_with_output().unwrap();
    assert!(
        finished.status.success()
            && text(&finished.stderr).contains("warning: - ends inside a sample")
    );
}

#[test]
fn a_closed_pipe_ends_an_endless_transmitter_cleanly() {
    let folder = tempdir().unwrap();
    let mut tx = command(folder.path(), "tx wifi-ofdm --frames 1e12 -o -")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    tx.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
    assert!(tx.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_whole_file() {
    let folder = tempdir().unwrap();
    let tx = command(folder.path(), "tx wifi-ofdm --set rate=54 --frames 200000 -o air.cs8 --json")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    while folder.path().join("air.cs8").metadata().map_or(0, |file| file.len()) == 0 {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", tx.id())])
        .status()
        .unwrap();
    let summary: serde_json::Value =
        serde_json::from_slice(&tx.wait_with_output().unwrap().stdout).unwrap();
    assert!(summary["frames"].as_u64() < Some(200_000));
    assert_eq!(summary["frames"], json_lines(folder.path(), "rx wifi-ofdm air.cs8").len());
}
