//! No job costs the user a file, no kept result goes stale, and text in a file stays text.

use std::fs::{read, read_to_string, write};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tempfile::tempdir;

use crate::support::*;

const LAB: &str = "version = 2\n[values]\npowers_db = [0, -6]\nseconds = [0, 50e-9]\n";

fn contents(folder: &Path) -> Vec<(std::path::PathBuf, Option<Vec<u8>>)> {
    let paths = std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path());
    let mut files: Vec<_> = paths.map(|path| (path.clone(), read(path).ok())).collect();
    files.sort();
    files
}

#[test]
#[cfg(unix)]
fn a_clash_is_refused_before_any_file_is_touched() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    for name in ["int.cf32", "keep.cf32", "room.npy", "pair.sigmf-meta"] {
        succeed(here, &format!("tx wifi-ofdm --frames 1 --length 9 -o {name}"));
    }
    write(here.join("room.csv"), "1,0\n0.5,0.1\n0.1,0\n").unwrap();
    write(here.join("parent.svg"), "version = 2\nextends = 'wifi-ofdm'").unwrap();
    write(here.join("child.toml"), "version = 2\nextends = 'parent.svg'").unwrap();
    std::fs::hard_link(here.join("int.cf32"), here.join("hard.cf32")).unwrap();
    std::os::unix::fs::symlink("int.cf32", here.join("soft.cf32")).unwrap();
    std::os::unix::fs::symlink("new.cf32", here.join("dangling.cf32")).unwrap();
    let sinks = "version = 2\n[blocks]\ns = { type = 'noise_source', samples = 10 }\nk = { type = 'file_sink', path = 'keep.cf32' }
        j = { type = 'file_sink', path = 'nodir/x.cf32' }\n[graph]\nconnect = ['s > k', 's > j']";
    write(here.join("two.toml"), sinks).unwrap();
    for shard in 1..=2 {
        succeed(
            here,
            &format!(
                "sweep wifi-ofdm --snr 9 --frames 2 --set channel.impulse_response=room.csv --shard {shard}/2 -o s{shard}.json"
            ),
        );
    }
    succeed(here, "sweep wifi-ofdm --snr 5 --frames 1 -o other.json");
    let (interfered, before) = (
        "link wifi-ofdm --set channel.interferer=int.cf32 --set channel.interferer_rate=20M",
        contents(here),
    );
    let two_antennas = "tx wifi-ofdm --set format=ht --set mcs=9 --frames 1";
    for command in [
        &format!("{interfered} --save int.cf32"),
        &format!("{interfered} --save hard.cf32"),
        &format!("{interfered} --save soft.cf32"),
        &format!("{interfered} --save int.cf32 --device driver=sim"),
        "sweep wifi-ofdm --snr 9 --set channel.impulse_response=room.csv --csv ./room.csv",
        "sweep wifi-ofdm --snr 9 --vary channel.impulse_response=room.npy,room.csv --csv room.csv",
        "sweep child.toml --snr 9 --plot parent.svg",
        "link wifi-ofdm --set channel.impulse_response=room.npy --tap rx.dft=room.npy",
        "link wifi-ofdm --tap rx.dft=new.npy --tap rx.pilots=./new.npy",
        "measure child.toml int.cf32 --plot parent.svg",
        "rx wifi-ofdm pair.sigmf-data --pcap pair.sigmf-meta",
        "rx child.toml int.cf32 --pcap parent.svg",
        "scan pair.sigmf-meta --phy child.toml --pcap parent.svg",
        "merge s1.json s2.json -o other.json",
        "merge s1.json s2.json --csv room.csv",
        &format!("{two_antennas} -o new.cf32 -o ./new.cf32"),
        &format!("{two_antennas} -o new.cf32 -o dangling.cf32"),
    ] {
        assert!(refusal(here, command).contains("would replace"), "{command}");
        assert!(contents(here) == before, "{command}");
    }
    assert!(
        refusal(here, "run two.toml").contains("there is no folder nodir")
            && contents(here) == before
    );
    (0..2).for_each(|_| _ = succeed(here, "merge s1.json s2.json -o whole.json"));
}

#[test]
fn a_recording_that_is_killed_opens_with_what_it_holds() {
    for (name, data, more) in [
        ("a.npy", "a.npy", ""),
        ("a.npy", "a.npy", "--set format=ht --set mcs=9"),
        ("a.sigmf", "a.sigmf", ""),
        ("a.sigmf", "a.sigmf", "--set format=ht --set mcs=9"),
        ("a.sigmf-meta", "a.sigmf-data", "--set format=ht --set mcs=9"),
        ("a.wav", "a.wav", ""),
    ] {
        let folder = tempdir().unwrap();
        let mut sending =
            command(folder.path(), &format!("tx wifi-ofdm --frames 1e9 -o {name} {more}"));
        let mut sending = sending.stderr(Stdio::null()).spawn().unwrap();
        while folder.path().join(data).metadata().map_or(0, |file| file.len()) < 1 << 20 {
            std::thread::sleep(Duration::from_millis(1));
        }
        sending.kill().and_then(|()| sending.wait()).unwrap();
        let received = succeed(folder.path(), &format!("rx wifi-ofdm {name}"));
        assert!(text(&received.stdout).lines().count() > 20, "{name} {more}");
        assert!(text(&received.stderr).contains("warning"), "{name} {more}");
    }
}

#[test]
fn an_input_is_found_beside_its_definition_too() {
    let folder = tempdir().unwrap();
    let (here, sub) = (folder.path(), folder.path().join("sub"));
    std::fs::create_dir(&sub).unwrap();
    let copy = "version = 2\n[blocks]\nfrom = { type = 'file_source', path = 'in.cf32' }\nto = { type = 'file_sink', path = 'out.cf32' }";
    write(sub.join("graph.toml"), copy).unwrap();
    write(sub.join("in.cf32"), [0; 16]).unwrap();
    assert_eq!(warnings(here, "run sub/graph.toml"), "");
    assert_eq!(read(here.join("out.cf32")).unwrap().len(), 16);
    write(here.join("in.cf32"), [0xff; 8]).unwrap();
    let both = warnings(here, "run sub/graph.toml");
    assert!(both.contains("in the current folder, not sub") && both.contains("NaN"), "{both}");
    assert_eq!(read(here.join("out.cf32")).unwrap().len(), 8);
}

#[test]
fn a_sweep_does_not_go_on_once_a_file_that_it_read_has_changed() {
    let folder = tempdir().unwrap();
    let here = folder.path();
    let files = [
        ("lab.toml", LAB),
        ("parent.toml", "version = 2\nextends = 'wifi-ofdm'\nimport = 'shared.toml'\n"),
        ("shared.toml", "version = 2\nvalues.gap = 500\n"),
        ("mine.toml", "version = 2\nextends = 'parent.toml'\n"),
        ("room.csv", "1,0\n0.5,0.1\n0.1,0\n"),
    ];
    files.iter().for_each(|(name, text)| write(here.join(name), text).unwrap());
    let sweep = "sweep mine.toml --snr 9 --frames 2 --vary channel.model=tgn-b,lab.toml --set channel.impulse_response=room.csv";
    succeed(here, &format!("{sweep} -o c.json"));
    succeed(here, &format!("{sweep} --shard 1/2 -o s1.json"));
    for (name, text) in files {
        write(here.join(name), format!("{text}\n")).unwrap();
        let message = refusal(here, &format!("{sweep} -o c.json"));
        assert!(message.contains("cannot go on") && message.contains(name), "{message}");
        write(here.join(name), text).unwrap();
    }
    assert_eq!(warnings(here, &format!("{sweep} -o c.json")), "");
    write(here.join("lab.toml"), LAB.replace("-6", "-3")).unwrap();
    succeed(here, &format!("{sweep} --shard 2/2 -o s2.json"));
    assert!(refusal(here, "merge s1.json s2.json").contains("another version of lab.toml"));
}

#[test]
fn a_sweep_that_recorded_no_files_goes_on_with_a_warning() {
    let folder = tempdir().unwrap();
    for name in ["begun", "whole"] {
        std::fs::copy(format!("tests/fixtures/sweeps/{name}.json"), folder.path().join("c.json"))
            .unwrap();
        let lines = json_lines(
            folder.path(),
            "sweep oqpsk-2450 --ebn0 5,6 --length 20 --frames 1000 -o c.json",
        );
        assert!(lines[0]["received"] == 764 && lines[1]["received"] == 948);
        assert!(
            lines[2]["warnings"].to_string().contains("did not record the files"),
            "{}",
            lines[2]
        );
    }
}

#[test]
fn a_name_stays_text_in_csv_svg_and_commands() {
    let folder = tempdir().unwrap();
    let (here, name) = (folder.path(), "odd\u{1}]]>.toml");
    write(here.join(name), "version = 2\nextends = 'oqpsk-2450'\nparams.label = { default = 'a' }")
        .unwrap();
    succeed(
        here,
        &format!(
            "sweep {name} --ebn0=-3,-2 --frames 1 --vary label=+SUM(1+1),=1+1,-b,-2 --csv o.csv --plot o.svg"
        ),
    );
    let csv = read_to_string(here.join("o.csv")).unwrap();
    let is_run =
        |cell: &&str| cell.starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err();
    assert_eq!(csv.split([',', '\n']).find(is_run), None);
    assert!(
        csv.contains(",'=1+1\n") && csv.contains("label=-2,-3.0,") && csv.contains(",-2\n"),
        "{csv}"
    );
    let command = shlex::split(&csv.lines().nth(1).unwrap()[2..]).unwrap();
    assert!(
        command.contains(&"label=+SUM(1+1),=1+1,-b,-2".into()) && command.contains(&"-3,-2".into())
    );
    for svg in [
        read_to_string(here.join("o.svg")).unwrap(),
        text(&succeed(here, &format!("show {name} --svg")).stdout),
    ] {
        assert!(svg.contains("odd\u{fffd}") && !svg.contains('\u{1}') && !svg.contains("]]>"));
    }
    succeed(here, "tx oqpsk-2450 --frames 1 --output=-a.cf32");
    let found = text(&succeed(here, "scan --sample-rate 4M --phy oqpsk-2450 -- -a.cf32").stdout);
    let again = found.lines().last().unwrap().strip_prefix("phyflow rx").unwrap();
    assert_eq!(psdus(here, again).len(), 1);
}
