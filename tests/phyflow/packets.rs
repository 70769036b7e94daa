//! UDP and TUN blocks. Every socket is the test's own, and every TUN device in a namespace of its own.

use std::net::UdpSocket;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn own_socket() -> (UdpSocket, u16) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

fn next_datagram(socket: &UdpSocket) -> Vec<u8> {
    let mut buffer = vec![0; 1 << 16];
    let length = socket.recv(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

#[test]
fn datagrams_cross_a_phy_and_one_that_is_too_long_is_counted() {
    let ((socket, back), port) = (own_socket(), free_port());
    let running = graph(&format!(
        "[blocks]
        a = {{ type = 'udp_source', port = {port} }}
        tx = {{ use = 'wifi-a', part = 'tx' }}
        air = {{ use = 'channel', snr_db = 30, sample_rate = 20e6 }}
        rx = {{ use = 'wifi-a', part = 'rx' }}
        no_fcs = {{ type = 'slice', length = '= @length - 4' }}
        b = {{ type = 'udp_sink', port = {back} }}"
    ));
    let running = running.start().unwrap();
    let sent = [1, 5000, 1500].map(|length| random_payload(1, 0, length));
    sent.iter().for_each(|datagram| _ = socket.send_to(datagram, ("127.0.0.1", port)).unwrap());
    assert_eq!([next_datagram(&socket), next_datagram(&socket)], [&sent[0][..], &sent[2]]);
    running.stop();
    let report = running.wait().unwrap();
    assert_eq!(report.rejections().next(), Some(("tx.signal.builder", "bad_length", 1)));
    assert!(report.warnings.concat().contains("length"), "{:?}", report.warnings);
}

#[test]
fn a_frame_that_fits_no_datagram_is_counted_and_the_next_goes_out() {
    let (socket, port) = own_socket();
    let sink = graph(&format!("blocks.a = {{ type = 'udp_sink', port = {port} }}"));
    let report = payloads(vec![vec![1; 65_508], vec![2; 3]]).then(sink).unwrap().run().unwrap();
    assert_eq!(report.rejections().collect::<Vec<_>>(), [("a", "too_long", 1)]);
    assert!(report.warnings[0].contains("65507") && next_datagram(&socket) == [2; 3]);
}

#[cfg(target_os = "linux")]
#[test]
fn every_datagram_is_given_out_or_counted() {
    const SENT: u64 = 4000;
    let ((socket, _), port) = (own_socket(), free_port());
    let (gate, closed) = std::sync::mpsc::channel::<()>();
    let source = graph(&format!("blocks.a = {{ type = 'udp_source', port = {port} }}"));
    let blocked = source.for_each::<Octets>(move |_, _| closed.recv().or(Ok(())));
    let running = blocked.unwrap().start().unwrap();
    (0..SENT).for_each(|_| _ = socket.send_to(&[0; 8000], ("127.0.0.1", port)).unwrap());
    drop(gate);
    eventually(|| {
        let report = running.report();
        let lost: u64 = report.rejections().map(|(.., count)| count).sum();
        lost > 0 && lost + report.block("a").unwrap().frames_out == SENT
    });
}

#[test]
fn a_source_listens_on_loopback_alone_and_only_while_it_runs() {
    let (folder, (_socket, taken)) = (tempdir().unwrap(), own_socket());
    let text = format!(
        "version = 2\nblocks.a = {{ type = 'udp_source', port = {taken}, timeout = 0.01 }}\nblocks.b = {{ type = 'null_sink' }}"
    );
    std::fs::write(folder.path().join("a.toml"), text).unwrap();
    ["check a.toml", "show a.toml"].iter().for_each(|line| drop(succeed(folder.path(), line)));
    let printed = refusal(folder.path(), "run a.toml");
    assert!(printed.contains(&format!("cannot listen on 127.0.0.1:{taken}")), "{printed}");
    succeed(folder.path(), &format!("run a.toml --set a.port={}", free_port()));
}

#[test]
fn mistakes_in_their_settings_are_named() {
    for (block, why) in [
        ("type = 'udp_source', port = 0", "65535"),
        ("type = 'udp_sink', port = 1, address = '127.0.0.1:1'", "give the port as `port`"),
        ("type = 'tun_source', name = 'a/b'", "letters"),
        ("type = 'tun_sink', address = '10.0.0.1'", "prefix"),
        ("type = 'tun_sink', address = '10.0.0.1/33'", "prefix"),
    ] {
        let error = try_graph(&format!("blocks.a = {{ {block} }}"), "").err().unwrap().to_string();
        assert!(error.contains(why), "{error}");
    }
}

/// Runs a shell script in a network namespace that ends with it, beside a definition `a.toml`.
fn in_a_namespace(definition: &str, script: &str) -> String {
    let folder = tempdir().unwrap();
    std::fs::write(folder.path().join("a.toml"), format!("version = 2\n{definition}")).unwrap();
    let mut shell = Command::new("unshare");
    shell.args(["-Urn", "sh", "-c", script]).env("PHYFLOW", env!("CARGO_BIN_EXE_phyflow"));
    let finished = shell.current_dir(&folder).output().unwrap();
    text(&[finished.stdout, finished.stderr].concat())
}

#[test]
#[ignore = "needs Linux namespaces, /dev/net/tun and util-linux"]
fn without_the_right_to_make_a_tun_device_the_error_says_how_to_get_it() {
    let printed = in_a_namespace(
        "blocks.a = { type = 'tun_source', timeout = 0.01 }\nblocks.b = { type = 'null_sink' }",
        "for job in check run; do setpriv --bounding-set -net_admin $PHYFLOW $job a.toml; echo $job $?; done",
    );
    for part in ["check 0", "run 1", "CAP_NET_ADMIN", "unshare -Urn", "ip tuntap add phyflow0"] {
        assert!(printed.contains(part), "{printed}");
    }
}

#[test]
#[ignore = "needs Linux namespaces, /dev/net/tun, iproute2 and ping"]
fn a_source_and_a_sink_share_their_tun_device_which_ends_with_ctrl_c() {
    let printed = in_a_namespace(
        "[blocks]
        a = { type = 'tun_source', mtu = 1200 }
        print = { type = 'hex_sink' }
        noise = { type = 'random_source', length = 10, frames = 3 }
        b = { type = 'tun_sink', address = '10.9.0.1/24' }
        [graph]
        connect = ['a > print', 'noise > b']",
        "env --default-signal=INT $PHYFLOW run a.toml > packets & run=$!
        for try in $(seq 600); do ip address | grep -q 10.9.0.1/24 && break; sleep 0.1; done
        ip link show phyflow0
        for try in $(seq 60); do ping -c 1 -W 0.2 -p c0ffee 10.9.0.2; grep c0ffee packets && break; done
        kill -INT $run; wait $run; echo ended; ip link show phyflow0",
    );
    for part in ["mtu 1200", "0a0900010a0900020800", "3 not_ip", "ended", "does not exist"] {
        assert!(printed.contains(part), "{part}: {printed}");
    }
}

#[test]
#[ignore = "needs Linux namespaces, /dev/net/tun, iproute2, ping and Python"]
fn the_example_carries_ping_and_tcp_over_a_channel_that_loses_frames() {
    let arguments = ["examples/ping/run.py", "--phyflow", env!("CARGO_BIN_EXE_phyflow")];
    let printed = tool(Path::new("."), "python3", &arguments);
    assert!(
        printed.matches("bytes from").count() >= 10 && printed.contains("100000 of 100000"),
        "{printed}"
    );
    let counts = printed.lines().find_map(|line| line.strip_prefix("10.0.0.1: ")).unwrap();
    let counts: Vec<u64> = counts.split(' ').filter_map(|word| word.parse().ok()).collect();
    let [_, retries, _, heard, sent] = counts[..] else { panic!("{printed}") };
    assert!(retries >= 3 && heard + 3 <= sent, "{printed}");
}
