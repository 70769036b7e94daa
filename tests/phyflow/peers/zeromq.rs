//! ZeroMQ when the other end goes, never comes, or sends too much.

use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn free_address() -> String {
    format!("tcp://{}", std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap())
}

struct GnuRadio(Child);

impl GnuRadio {
    fn sending(pattern: &str, address: &str, octet: u8) -> Self {
        let mut python = Command::new("/usr/bin/python3");
        python.args([
            "tests/phyflow/peers/gnuradio_count.py",
            pattern,
            address,
            &octet.to_string(),
        ]);
        Self(python.stdin(Stdio::piped()).spawn().unwrap())
    }
}

impl Drop for GnuRadio {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

fn listen(pattern: &str, address: &str) -> (Running, Receiver<u8>) {
    let params =
        [("address", address.into()), ("pattern", pattern.into()), ("items", "octets".into())];
    let (sender, heard) = mpsc::channel();
    let graph = registry().block("source", "zmq_source", &params).unwrap().for_each::<Octets>(
        move |_, octets| {
            sender.send(octets[0]).ok();
            Ok(())
        },
    );
    (graph.unwrap().start().unwrap(), heard)
}

#[test]
#[ignore = "needs Debian's GNU Radio"]
fn a_source_goes_on_when_gnuradio_restarts() {
    for pattern in ["push_pull", "pub_sub", "req_rep"] {
        let address = free_address();
        let (running, heard) = listen(pattern, &address);
        for life in 1..=3 {
            let _peer = GnuRadio::sending(pattern, &address, life);
            while heard
                .recv_timeout(Duration::from_secs(60))
                .unwrap_or_else(|_| panic!("{pattern} {life}"))
                != life
            {}
        }
        running.stop();
        running.wait().unwrap();
    }
}

/// Starts `phyflow run` on these blocks, with a thread that passes on each line of its standard error.
fn run(blocks: &str) -> (Child, Receiver<String>, tempfile::TempDir) {
    let folder = tempdir().unwrap();
    std::fs::write(
        folder.path().join("a.toml"),
        format!("version = 1\n{blocks}\ngraph.connect = 'a > b'"),
    )
    .unwrap();
    let mut child = command(folder.path(), "run a.toml")
        .stderr(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let (stderr, (sender, lines)) =
        (std::io::BufReader::new(child.stderr.take().unwrap()), mpsc::channel());
    std::thread::spawn(move || {
        std::io::BufRead::lines(stderr).try_for_each(|line| sender.send(line.ok()?).ok())
    });
    (child, lines, folder)
}

fn terminate(mut child: Child) {
    tool(".".as_ref(), "kill", &["-TERM", &child.id().to_string()]);
    let began = Instant::now();
    while child.try_wait().unwrap().is_none() && began.elapsed().as_secs() < 30 {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
#[cfg(unix)]
fn a_sink_without_a_reader_ends_on_sigterm() {
    for pattern in ["push_pull", "req_rep"] {
        let address = free_address();
        let (child, lines, _folder) = run(&format!(
            "blocks.a = {{ type = 'random_source', frames = 1000000, length = 100 }}
             blocks.b = {{ type = 'zmq_pdu_sink', address = '{address}', pattern = '{pattern}', timeout = 3600 }}"
        ));
        // Once it listens, its handler for signals is in place.
        while std::net::TcpStream::connect(&address[6..]).is_err() {
            std::thread::sleep(Duration::from_millis(20));
        }
        std::thread::sleep(Duration::from_millis(500));
        terminate(child);
        assert!(lines.iter().any(|line| line.contains("they are dropped")), "{pattern}");
    }
}

#[test]
#[ignore = "needs Debian's GNU Radio"]
fn a_message_over_the_limit_is_refused_with_a_warning() {
    let address = free_address();
    let (child, lines, _folder) = run(&format!(
        "blocks.a = {{ type = 'zmq_source', address = '{address}', max_message = 64, items = 'octets' }}
         blocks.b = {{ type = 'npy_sink', path = 'a.npy' }}"
    ));
    let _peer = GnuRadio::sending("push_pull", &address, 1);
    let warning = lines.recv_timeout(Duration::from_secs(60));
    terminate(child);
    assert!(warning.as_ref().unwrap().contains("more than 64 bytes"), "{warning:?}");
}
