//! Our files and messages against the real tools.

mod arrays;
mod streams;
mod zeromq;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

/// A data frame of each standard, without its FCS.
const WIFI: &str = "08010000020000000001020000000002020000000003 1000 aaaa0300000088b5 c0ffee";
const LOW_RATE: &str = "4188 07 cdab ffff 0100 c0ffee";

fn dissected(phy: &str, payload: &str, file: &str, fields: &str) -> Vec<String> {
    let folder = tempdir().unwrap();
    succeed(folder.path(), &format!("tx {phy} --payload {} -o air.cf32", payload.replace(' ', "")));
    succeed(folder.path(), &format!("rx {phy} air.cf32 --pcap {file}"));
    let mut arguments = vec!["-n", "-r", file, "-o", "wlan.check_checksum:TRUE", "-T", "fields"];
    arguments.extend(fields.split(' ').flat_map(|field| ["-e", field]));
    tool(folder.path(), "tshark", &arguments)
        .trim_end_matches('\n')
        .split('\t')
        .map(|field| field.replace("True", "1"))
        .collect()
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_802_11_with_its_fcs_rate_and_duration() {
    let length = WIFI.replace(' ', "").len() / 2 + 4;
    for (phy, file) in [
        ("wifi-ofdm --set rate=6", "a.pcap"),
        ("wifi-ofdm --set rate=54 --channel 36", "a.pcapng"),
        ("wifi-ofdm --set format=ht --set mcs=0", "a.pcap"),
        ("wifi-ofdm --set format=ht --set mcs=7 --channel 36", "a.pcap"),
        ("wifi-dsss --set rate=1", "a.pcap"),
        ("wifi-dsss --set rate=5.5 --channel 1", "a.pcapng"),
        ("wifi-dsss --set rate=11 --set preamble=short --channel 1", "a.pcap"),
    ] {
        let ours =
            &json_lines(std::path::Path::new("."), &format!("airtime {phy} --length {length}"))[0];
        let theirs =
            dissected(phy, WIFI, file, "wlan.fcs.status wlan_radio.data_rate wlan_radio.duration");
        let theirs: Vec<f64> = theirs.iter().map(|field| field.parse().unwrap()).collect();
        assert_eq!(
            theirs,
            [1.0, ours["bit_rate"].as_f64().unwrap() / 1e6, ours["airtime_us"].as_f64().unwrap()],
            "{phy}"
        );
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_802_15_4_with_its_fcs_and_rate() {
    for (phy, rate) in [
        ("oqpsk-subghz", 250_000),
        ("cmb-oqpsk --set rate_mode=1", 500_000),
        ("cmb-gfsk", 50_000),
        ("sun-fsk --set fcs_octets=2 --set fec=nrnsc", 25_000),
        ("tvws-nb-ofdm", 156_000),
    ] {
        let fields =
            dissected(phy, LOW_RATE, "a.pcap", "wpan.fcs_ok wpan.dst_pan wpan-tap.bit_rate");
        assert!(
            fields[..2] == ["1", "0xabcd"]
                && fields[2].parse::<u32>().unwrap().abs_diff(rate) < 500,
            "{phy}: {fields:?}"
        );
    }
    assert_eq!(
        dissected(
            "oqpsk-2450 --channel 15",
            LOW_RATE,
            "a.pcapng",
            "wpan.fcs_ok wpan-tap.ch_num wpan-tap.bit_rate"
        ),
        ["1", "15", "250000"]
    );
}

#[test]
#[ignore = "needs Python with sigmf"]
fn the_sigmf_package_validates_what_we_write() {
    let folder = tempdir().unwrap();
    succeed(
        folder.path(),
        "tx wifi-ofdm --frames 2 --length 10 --channel 36 --sample-rate 40M -o a.sigmf-meta",
    );
    succeed(
        folder.path(),
        "tx wifi-ofdm --frames 2 --length 10 --sample-rate 40M --format cs16 -o b.sigmf",
    );
    succeed(folder.path(), "rx wifi-ofdm b.sigmf --annotate c.sigmf-meta");
    let check = "
import numpy as np, sigmf
for name in ['a.sigmf-meta', 'b.sigmf', 'c.sigmf-meta']:
    recording = sigmf.fromfile(name)
    recording.validate()
    note = recording.get_annotations()[-1]
    burst = recording.read_samples(note['core:sample_start'], note['core:sample_count'])
    print(len(recording.get_annotations()), recording.get_global_field('core:sample_rate'), f'{np.sqrt(np.mean(abs(burst) ** 2)):.1f}')";
    assert_eq!(
        python(folder.path(), check),
        "2 40000000.0 1.0\n2 40000000.0 0.2\n4 40000000.0 0.2\n"
    );
}

#[test]
#[ignore = "needs Python with sigmf"]
fn we_read_what_sigmf_numpy_and_the_wave_module_write() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx wifi-ofdm --frames 2 --length 30 --sample-rate 25M -o air.cf32");
    let sent = psdus(folder.path(), "wifi-ofdm air.cf32 --sample-rate 25M");
    let convert = "
import numpy as np, sigmf, wave
samples = np.fromfile('air.cf32', np.complex64)
parts = samples.view(np.float32).astype(float) / 4
def encoded(kind, bits, order='<'):
    whole = np.round(parts * 2 ** (bits - 1)) + (2 ** (bits - 1) if kind == 'u' else 0)
    return (parts if kind == 'f' else whole).astype(f'{order}{kind}{bits // 8}')
for kind, bits in [('f', 32), ('f', 64), ('i', 32), ('i', 16), ('u', 32), ('u', 16), ('i', 8), ('u', 8)]:
    for order, end in [('<', '_le'), ('>', '_be')] if bits > 8 else [('<', '')]:
        name = f'c{kind}{bits}{end}'
        encoded(kind, bits, order).tofile(name + '.sigmf-data')
        recording = sigmf.SigMFFile(data_file=name + '.sigmf-data', global_info={'core:datatype': name, 'core:sample_rate': 25e6})
        recording.add_capture(0)
        recording.add_capture(700)
        recording.tofile(name)
        print(name + '.sigmf-meta')
recording.archive('packed.sigmf')
print('packed.sigmf')
for kind, bits in [('u', 8), ('i', 16), ('i', 32)]:
    with wave.open(f'{bits}.wav', 'wb') as file:
        file.setparams((2, bits // 8, 25_000_000, 0, 'NONE', ''))
        file.writeframes(encoded(kind, bits).tobytes())
    print(f'{bits}.wav')
for name, array in [('narrow', samples), ('wide', samples.astype('>c16')[None]), ('pairs', encoded('i', 16).reshape(-1, 2))]:
    np.save(name, array)
    print(name + '.npy --sample-rate 25M')";
    let files = python(folder.path(), convert);
    assert_eq!((files.lines().count(), sent.len()), (21, 2));
    files.lines().for_each(|file| {
        assert_eq!(psdus(folder.path(), &format!("wifi-ofdm {file}")), sent, "{file}")
    });
}

/// Sends frames from `before` through GNU Radio into `after` until five have come out.
fn through_gnuradio(
    kind: &str,
    pattern: &str,
    tags: [bool; 2],
    before: Option<Graph>,
    after: Graph,
) -> (Vec<(Frame, Vec<u8>)>, Report) {
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let (ours, script) =
        (format!("tcp://127.0.0.1:{port}"), "tests/phyflow/peers/gnuradio_echo.py");
    // Debian's GNU Radio belongs to Debian's Python.
    let mut peer = Command::new("/usr/bin/python3")
        .args([script, kind, pattern, &ours, &tags[0].to_string()])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let theirs = BufReader::new(peer.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap)
        .find(|line| line.starts_with("tcp://"))
        .unwrap();
    let block = |end: &str, address: &str, tags: bool| {
        let mut params: Vec<(_, Value)> =
            vec![("address", address.into()), ("pattern", pattern.into())];
        params.push(if kind == "pdu" {
            ("items", "octets".into())
        } else {
            ("pass_tags", tags.into())
        });
        registry()
            .block(end, &format!("zmq_{}{end}", if kind == "pdu" { "pdu_" } else { "" }), &params)
            .unwrap()
    };
    let (sender, arrivals) = mpsc::channel();
    let receiver = block("source", &theirs, tags[1]).then(after).unwrap().for_each::<Octets>(
        move |frame, psdu| {
            sender.send((frame.unwrap().clone(), psdu.to_vec())).ok();
            Ok(())
        },
    );
    let frames = (0..)
        .map(|id| (Frame::new(id), random_payload(0, id, 40)))
        .inspect(|_| std::thread::sleep(Duration::from_millis(20)));
    let transmitter = before
        .into_iter()
        .try_fold(Graph::from_frames::<Octets>(frames), Graph::then)
        .unwrap()
        .then(block("sink", &ours, tags[0]));
    let (receiving, sending) =
        (receiver.unwrap().start().unwrap(), transmitter.unwrap().start().unwrap());
    let mut heard = Vec::new();
    for _ in 0..600 {
        heard.extend(arrivals.recv_timeout(Duration::from_millis(100)));
        if heard.len() == 5 || receiving.report().events("bad_messages") > 2 {
            break;
        }
    }
    sending.stop();
    sending.wait().unwrap();
    receiving.stop();
    assert!(peer.wait().unwrap().success());
    (heard, receiving.wait().unwrap())
}

/// A subscriber misses the first few.
fn are_in_turn(phy: &Phy, heard: &[(Frame, Vec<u8>)]) -> bool {
    heard.len() == 5
        && (0..1000).any(|first| {
            bodies(phy, heard)
                .into_iter()
                .eq((first..first + 5).map(|id| random_payload(0, id, 40)))
        })
}

#[test]
#[ignore = "needs Debian's GNU Radio"]
fn samples_go_through_gnuradio_and_back() {
    let phy = phy("wifi-ofdm");
    let through = |pattern, tags| {
        let padded = phy
            .transmitter()
            .unwrap()
            .then(registry().block("gap", "pad", &[("after", 500.into())]).unwrap());
        through_gnuradio("stream", pattern, tags, padded.ok(), phy.receiver().unwrap())
    };
    for (pattern, tags) in
        [("push_pull", false), ("push_pull", true), ("pub_sub", true), ("req_rep", false)]
    {
        let (heard, _) = through(pattern, [tags; 2]);
        assert!(
            are_in_turn(&phy, &heard)
                && (heard[0].0.get::<f64>("cfo_hz").unwrap() - 50e3).abs() < 100.0,
            "{pattern} {tags}"
        );
    }
    for tags in [[true, false], [false, true]] {
        let (heard, report) = through("push_pull", tags);
        assert!(heard.is_empty() && report.events("bad_messages") > 2);
    }
}

#[test]
#[ignore = "needs Debian's GNU Radio"]
fn pdus_go_through_gnuradio_and_back() {
    let link = link("wifi-ofdm");
    for pattern in ["push_pull", "pub_sub", "req_rep"] {
        let (heard, _) = through_gnuradio("pdu", pattern, [false; 2], None, link.graph().unwrap());
        // GNU Radio has set the field `rate`, which the transmitter follows.
        assert!(are_in_turn(link.phy(), &heard) && heard[0].0.get("rate") == Some(54), "{pattern}");
    }
}
