//! The control panel's server, as a client meets it.

mod editing;
mod frames;
mod guards;
mod jobs;
mod safety;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};
use tempfile::{TempDir, tempdir};

use crate::support::*;

/// A server whose folder is `inner`, within a folder that it must not reach.
pub struct Panel {
    server: Child,
    host: String,
    outer: TempDir,
}

impl Drop for Panel {
    fn drop(&mut self) {
        self.server.kill().and_then(|()| self.server.wait()).ok();
    }
}

impl Panel {
    fn start(flags: &str) -> Self {
        Self::start_with(flags, |_| {})
    }

    pub fn start_with(flags: &str, prepare: impl FnOnce(&mut Command)) -> Self {
        let outer = tempdir().unwrap();
        std::fs::create_dir(outer.path().join("inner")).unwrap();
        Self::start_in(outer, flags, prepare)
    }

    /// Kills the server, as a crash would, and starts another in its folder.
    fn restart(mut self) -> Self {
        let outer = std::mem::replace(&mut self.outer, tempdir().unwrap());
        drop(self);
        Self::start_in(outer, "", |_| {})
    }

    fn start_in(outer: TempDir, flags: &str, prepare: impl FnOnce(&mut Command)) -> Self {
        let mut server =
            command(outer.path(), &format!("serve --port 0 --json --folder inner {flags}"));
        prepare(&mut server);
        let mut server = server.stdout(Stdio::piped()).spawn().unwrap();
        let line: Json = serde_json::from_str(
            &BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap(),
        )
        .unwrap();
        Self {
            host: line["url"]
                .as_str()
                .unwrap()
                .trim_start_matches("http://")
                .trim_end_matches('/')
                .into(),
            server,
            outer,
        }
    }

    fn exchange(&self, request: &str, headers: &str, body: &str) -> Vec<u8> {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        let host = if headers.contains("Host:") {
            String::new()
        } else {
            format!("Host: {}\r\n", self.host)
        };
        write!(stream, "{request} HTTP/1.0\r\n{host}{headers}Content-Type: application/json\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
        stream.write_all(body.as_bytes()).ok();
        stream.read_to_end(&mut answer).ok();
        answer
    }

    /// The status and the whole answer.
    fn raw(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let answer = self.exchange(request, headers, body);
        (text(&answer[9..12]).parse().unwrap(), text(&answer))
    }

    fn download(&self, path: &str) -> Vec<u8> {
        let answer = self.exchange(&format!("GET {path}"), "", "");
        assert_eq!(&answer[9..12], b"200", "{}", text(&answer));
        answer[4 + answer.windows(4).position(|end| end == b"\r\n\r\n").unwrap()..].to_vec()
    }

    fn ask(&self, request: &str, body: Json) -> (u16, Json) {
        let (status, answer) = self.raw(
            &request.replace(" /", " /api/"),
            "",
            &if body.is_null() { String::new() } else { body.to_string() },
        );
        (status, serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap())
    }

    pub fn ok(&self, request: &str, body: Json) -> Json {
        let (status, answer) = self.ask(request, body);
        assert_eq!(status, 200, "{request}: {answer}");
        answer
    }

    fn edit(&self, edit: Json) -> Json {
        self.ok("POST /edit", edit)
    }

    pub fn until(&self, request: &str, holds: impl Fn(&Json) -> bool) -> Json {
        let began = Instant::now();
        loop {
            let answer = self.ok(request, Json::Null);
            if holds(&answer) {
                return answer;
            }
            assert!(began.elapsed().as_secs() < 60, "{request}: {answer:.2000}");
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// Why a flowgraph of these blocks does not run.
    fn problem_of(&self, blocks: &str, wires: &str) -> String {
        self.edit(json!({ "op": "text", "text": format!("version = 1\n[blocks]\n{blocks}\n[graph]\nconnect = '{wires}'") }))["problem"].to_string()
    }
}

#[test]
fn a_hundred_live_swaps_lose_no_frame() {
    let panel = Panel::start("");
    panel.ok("PUT /source", json!({ "kind": "simulation", "frames_per_second": 200 }));
    let epoch = panel.ok("GET /status", Json::Null)["epoch"].clone();
    for swap in 0..100 {
        let kind = ["viterbi_hard", "bcjr", "viterbi"][swap % 3];
        let state = panel.edit(json!({ "op": "swap", "block": "rx.decoder", "type": kind }));
        assert!(
            state["graph"]["blocks"]
                .as_array()
                .unwrap()
                .iter()
                .any(|block| block["name"] == "rx.decoder" && block["type"] == kind)
        );
    }
    panel.ok("POST /stop", Json::Null);
    let status = panel.ok("GET /status", Json::Null);
    assert!(
        status["epoch"] == epoch
            && status["sent"] == status["received"]
            && status["sent"].as_u64() > Some(50),
        "{status:.200}"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_hundred_rebuilds_leave_memory_and_threads_flat() {
    let panel = Panel::start("oqpsk-2450");
    let rebuild = |times: usize| {
        for turn in 0..times {
            panel.edit(
                json!({ "op": "param", "name": "channel", "value": (11 + turn % 2).to_string() }),
            );
            panel.ok("GET /probe/rx.tracker", Json::Null);
        }
        let status =
            std::fs::read_to_string(format!("/proc/{}/status", panel.server.id())).unwrap();
        ["Threads:", "RssAnon:"].map(|key| {
            status
                .split_once(key)
                .unwrap()
                .1
                .split_whitespace()
                .next()
                .unwrap()
                .parse::<u64>()
                .unwrap()
        })
    };
    let ([threads, kilobytes], [threads_after, kilobytes_after]) = (rebuild(30), rebuild(100));
    assert!(
        threads_after <= threads + 4 && kilobytes_after < kilobytes + 20_000,
        "{threads} {threads_after}; {kilobytes} {kilobytes_after}"
    );
}

#[test]
fn a_draft_leaves_the_graph_running_and_what_is_saved_keeps_its_comments_and_runs() {
    let panel = Panel::start("");
    let text = "version = 1 # first\nextends = 'wifi-ofdm'\n# the rate\nparams.rate = 12 # why\n";
    panel.edit(json!({ "op": "text", "text": text }));
    assert_eq!(
        panel.ask("POST /edit", json!({ "op": "param", "name": "rate", "value": "7" })).0,
        422
    );
    panel.edit(json!({ "op": "param", "name": "rate", "value": "24" }));
    panel.edit(json!({ "op": "swap", "block": "rx.estimator", "type": "estimator_ls" }));
    let draft = panel.edit(json!({ "op": "add", "block": "rx.turn", "type": "multiplier", "params": { "gains": "-1" } }));
    assert!(
        draft["running"] == true
            && draft["problem"]["message"].as_str().unwrap().contains("rx.turn")
            && draft["problem"]["place"]["line"].is_u64()
    );
    panel.edit(json!({ "op": "connect", "from": "rx.in", "to": "rx.turn" }));
    assert!(
        panel.edit(json!({ "op": "connect", "from": "rx.turn", "to": "rx.dc" }))["problem"]
            .is_null()
    );
    assert!(panel.edit(json!({ "op": "delete", "block": "rx.meter" }))["problem"].is_null());
    assert!(panel.ok("POST /undo", Json::Null)["graph"]["blocks"].to_string().contains("rx.meter"));
    panel.ok("POST /redo", Json::Null);
    panel.ok("POST /send", json!({ "text": "123456789" }));
    panel.until("GET /frames", |frames| {
        frames.as_array().unwrap().iter().any(|frame| {
            frame["psdu"] == "3132333435363738392639f4cb"
                && frame["mode"] == "24M"
                && frame["typed"] == true
        })
    });

    panel.ok("POST /save", json!({ "name": "mine.toml" }));
    assert_eq!(panel.ask("POST /save", json!({ "name": "mine.toml" })).0, 422);
    let saved = std::fs::read_to_string(panel.outer.path().join("inner/mine.toml")).unwrap();
    assert!(
        saved.starts_with(&text.replace("12", "24"))
            && panel.raw("GET /api/definition.toml", "", "").1.ends_with(&saved),
        "{saved}"
    );
    let run = succeed(panel.outer.path(), "run inner/mine.toml");
    assert!(
        crate::support::text(&run.stdout).contains("received 100")
            && crate::support::text(&run.stderr).contains("rx.turn")
    );
}

#[test]
fn a_swap_that_fails_at_its_first_frame_brings_the_old_graph_back() {
    let panel = Panel::start("wifi-ofdm");
    panel.edit(json!({ "op": "block_param", "block": "rx.decoder", "name": "length", "value": "@nothing" }));
    let state = panel.until("GET /state", |state| state["problem"].is_object());
    assert!(
        state["running"] == true
            && state["problem"]["message"].as_str().unwrap().contains("nothing")
    );
    panel.until("GET /status", |status| status["received"].as_u64() > Some(3));
}

#[test]
fn recordings_radios_probes_and_experiments_give_their_data() {
    let panel = Panel::start("oqpsk-2450");
    let (mut socket, _) = tungstenite::connect(format!("ws://{}/api/live", panel.host)).unwrap();
    socket.send(json!({ "probes": ["tx.fcs"] }).to_string().into()).unwrap();
    let mut messages = std::iter::repeat_with(|| {
        serde_json::from_str::<Json>(socket.read().unwrap().to_text().unwrap()).unwrap()
    });
    assert_eq!(messages.next().unwrap()["state"]["running"], true);
    assert_eq!(
        messages.take(500).find(|message| message["probe"].is_object()).unwrap()["probe"]["length"],
        100
    );

    // From here on that socket reads nothing, and the graph must not care.
    let sweep = panel
        .ok("POST /sweeps", json!({ "levels": "-12,0", "frames": 20, "vary": ["length=10,20"] }));
    let points = &panel
        .until(&format!("GET /sweeps/{}", sweep["id"]), |sweep| sweep["running"] == false)["points"];
    assert_eq!(
        [0, 1, 2, 3].map(|point| points[point]["received"].as_u64().unwrap()),
        [0, 20, 0, 20]
    );
    assert_eq!(
        panel.ok("POST /measure", json!({ "frames": 3, "snr_db": 4 }))["result"]["pass"],
        false
    );

    panel.ok("PUT /source", json!({ "kind": "radio", "device": "driver=sim", "transmit": true }));
    let epoch =
        panel.until("GET /status", |status| status["received"].as_u64() > Some(2))["epoch"].clone();
    panel.ok(
        "PUT /source",
        json!({ "kind": "radio", "device": "driver=sim", "transmit": true, "gain": -6 }),
    );
    assert_eq!(panel.ok("GET /status", Json::Null)["epoch"], epoch);

    succeed(panel.outer.path(), "tx oqpsk-2450 --frames 7 --sample-rate 5M -o inner/air.wav");
    assert_eq!(panel.ok("GET /files", Json::Null)["recordings"], json!(["air.wav"]));
    panel.ok("PUT /source", json!({ "kind": "recording", "path": "air.wav" }));
    panel.until("GET /state", |state| state["running"] == false);
    assert_eq!(panel.ok("GET /status", Json::Null)["funnel"]["fcs_good"], 7);
    assert!(panel.raw("GET /api/frames.pcap", "", "").1.len() > 7 * 100);
    assert!(
        panel.ok("GET /openapi.json", Json::Null)["paths"]["/api/edit"]["post"]["requestBody"]
            .is_object()
    );
}
