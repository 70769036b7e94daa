//! One simulated air for several processes. Every port is one that the test has found free.

use std::io::{BufRead, BufReader, Lines, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, ChildStdout, Stdio};

use phyflow::*;
use serde_json::Value as Json;

use super::timing::{Listener, timed};
use crate::support::*;

/// Another process, which ends with the test.
struct Process(Child, Lines<BufReader<ChildStdout>>);

impl Process {
    fn start(arguments: &str) -> Self {
        let mut command = command(Path::new("."), &format!("{arguments} --json"));
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    /// It ends by itself if a test waits in vain.
    fn rx(air: &str, more: &str) -> Self {
        Self::start(&format!("rx oqpsk-2450 --duration 15 --device {air} {more}"))
    }

    fn line(&mut self) -> Json {
        serde_json::from_str(&self.1.next().unwrap().unwrap()).unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

fn air_on(port: u16) -> String {
    format!("driver=sim,pace=2M,air={port}")
}

fn wait_for_host(port: u16) {
    eventually(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
}

fn send_one(air: &str, octet: u8) {
    let payload = format!("{octet:02x}").repeat(5);
    succeed(Path::new("."), &format!("tx oqpsk-2450 --payload {payload} --device {air}"));
}

#[test]
fn rx_hears_tx_at_its_times_whichever_starts_first_and_at_any_rate() {
    for (is_rx_first, rate) in [(true, ""), (false, "--sample-rate 5M")] {
        let port = free_port();
        let air = air_on(port);
        let tx = format!("tx oqpsk-2450 --frames 8 --after 0.8 --every 0.0100001 --device {air}");
        let start = |is_rx| if is_rx { Process::rx(&air, rate) } else { Process::start(&tx) };
        let first = start(is_rx_first);
        wait_for_host(port);
        let second = start(!is_rx_first);
        let (mut rx, mut tx) = if is_rx_first { (first, second) } else { (second, first) };
        let at = tx.line()["at"].as_f64().unwrap();
        for number in 0..8 {
            let (line, time) = (rx.line(), at + 0.010_000_1 * f64::from(number));
            let error = (line["timestamp"].as_f64().unwrap() - time) * 4e6;
            assert!(error.abs() < 1.5, "{error} samples: {line}");
        }
    }
}

#[test]
fn both_directions_work_and_all_listeners_agree_on_the_time() {
    let (port, phy) = (free_port(), phy("oqpsk-2450"));
    let open = |name| Station::open(&format!("{},serial={name}", air_on(port))).unwrap();
    let stations = ["a", "b", "c"].map(open);
    let listeners = stations.each_ref().map(|station| Listener::on(station, &phy));
    // By then each has long heard of the others.
    eventually(|| stations.iter().all(|station| station.radio.time() > Some(0.1)));
    for station in &stations {
        let (source, _) = timed(&station.radio, vec![None; 10]);
        source.then(station.transmitter(&phy, None).unwrap()).unwrap().run().unwrap();
        for number in 0..10 {
            let heard = listeners.each_ref().map(Listener::next);
            let agrees = |(own, time): &(u8, Option<f64>)| {
                *own == number && (time.unwrap() - heard[0].1.unwrap()).abs() < 1.5 / 4e6
            };
            assert!(heard.iter().all(agrees), "{heard:?}");
        }
    }
}

#[test]
fn the_air_outlives_its_host_and_garbage() {
    let port = free_port();
    let (air, host) = (air_on(port), Process::rx(&air_on(port), ""));
    wait_for_host(port);
    let listener = Listener::on(&Station::open(&air).unwrap(), &phy("oqpsk-2450"));
    drop(host);
    wait_for_host(port);
    send_one(&air, 1);
    let (first, earlier) = listener.next();
    let hello = [&b"phyflow air 1\n\x01\x07\0\0\0"[..], &[0; 40]].concat();
    let noise = random_payload(1, 0, 5000);
    let mut idle = Vec::new();
    for bytes in [&b""[..], &noise, &hello[..20], &[&hello[..], &noise].concat(), &hello] {
        let mut socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
        socket.write_all(bytes).ok();
        idle.push(socket);
    }
    send_one(&air, 2);
    let (second, later) = listener.next();
    assert!((first, second) == (1, 2) && later > earlier);
}

#[test]
fn an_air_is_on_loopback_and_on_a_port_of_its_own() {
    let (here, other) = (Path::new("."), TcpListener::bind("127.0.0.1:0").unwrap());
    let taken = format!("air={}", other.local_addr().unwrap().port());
    let server = std::thread::spawn(move || {
        let (mut socket, mut told) = (other.accept().unwrap().0, Vec::new());
        socket.write_all(b"220 this is a server of another kind\r\n").unwrap();
        socket.read_to_end(&mut told).ok();
        told
    });
    // No machine has the first address, which is kept for documentation. It is refused unopened.
    for (argument, why) in [
        ("air=192.0.2.1:5800", "only on loopback"),
        ("air=lab", "must be a port"),
        ("air=0", "must be a port"),
        ("wait=1", "without `air`"),
        (&taken, "no simulated air answers"),
    ] {
        let printed = refusal(here, &format!("rx cmb-gfsk --device driver=sim,{argument}"));
        assert!(printed.contains(why), "{argument}: {printed}");
    }
    assert!(server.join().unwrap().is_empty());
    let alone = format!("tx cmb-gfsk --frames 3 --device {},wait=0", air_on(free_port()));
    assert!(warnings(here, &alone).contains("to 3 of the bursts"));
}
