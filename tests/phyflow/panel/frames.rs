//! The list of frames, following one of them, and looking into a recording.

use serde_json::{Value as Json, json};

use super::Panel;
use crate::support::*;

impl Panel {
    fn rows(&self) -> Vec<Json> {
        self.ok("GET /frames?all=true", Json::Null).as_array().unwrap().clone()
    }

    fn follow(&self, row: &Json) -> Json {
        self.ok("POST /traces", json!({ "of": "list", "number": row["number"] }))
    }

    /// The rows of a short simulation, and the final status.
    fn simulate(
        &self,
        phy: &str,
        set: &[&str],
        mut source: Json,
        frames: u64,
    ) -> (Vec<Json>, Json) {
        (source["kind"], source["frames_per_second"]) = (json!("simulation"), json!(100));
        self.ok("POST /open", json!({ "name": phy, "set": set, "source": source }));
        self.until("GET /status", |status| status["sent"].as_u64() >= Some(frames));
        self.ok("POST /stop", Json::Null);
        (self.rows(), self.ok("GET /status", Json::Null))
    }

    fn receive(&self, recording: Json) -> Vec<Json> {
        self.ok("PUT /source", recording);
        self.until("GET /state", |state| state["running"] == false);
        self.rows()
    }
}

fn mean_db(levels: &[Json]) -> f64 {
    let powers: Vec<_> =
        levels.iter().filter_map(Json::as_f64).map(|db| 10f64.powf(db / 10.0)).collect();
    10.0 * (powers.iter().sum::<f64>() / powers.len() as f64).log10()
}

#[test]
fn every_frame_is_listed_and_meets_the_same_fate_when_it_is_run_again() {
    let panel = Panel::start("");
    let (rows, status) =
        panel.simulate("cmb-oqpsk", &[], json!({ "snr_db": -5, "length": 20 }), 60);
    let count = |is_it: &dyn Fn(&Json) -> bool| json!(rows.iter().filter(|row| is_it(row)).count());
    assert_eq!(
        count(&|row| row["dropped"]["reason"] != "not_detected"),
        status["funnel"]["detected"]
    );
    assert_eq!(count(&|row| row["dropped"].is_null()), status["received"]);
    let frames: std::collections::BTreeSet<_> =
        rows.iter().map(|row| row["frame"].as_u64()).collect();
    assert_eq!(json!(frames.len()), status["sent"]);
    assert!(rows.iter().any(|row| row["dropped"]["block"] == "rx.hcs"), "{rows:?}");
    let came_out = panel.ok("GET /frames", Json::Null).as_array().unwrap().len();
    assert_eq!(json!(came_out), count(&|row| row["came_out"] == true));

    // Each row keeps the channel that it met.
    panel.ok("PUT /source", json!({ "kind": "simulation", "snr_db": 30 }));
    for row in rows.iter().take(25) {
        let trace = panel.follow(row);
        assert_eq!(trace["dropped"], row["dropped"], "{row}");
        assert_eq!(trace["psdu"].as_str().unwrap_or(""), row["psdu"]);
    }
}

#[test]
fn a_frame_of_every_phy_is_followed_and_has_no_wrong_bit_at_its_end() {
    let panel = Panel::start("");
    for phy in panel.ok("GET /phys", Json::Null).as_array().unwrap() {
        let name = phy["name"].as_str().unwrap();
        let (rows, _) = panel.simulate(name, &[], json!({ "snr_db": 30, "length": 20 }), 2);
        let row = rows.iter().find(|row| row["dropped"].is_null()).expect(name);
        let trace = panel.follow(row);
        let last = trace["comparison"]["wires"].as_array().unwrap().last().expect(name);
        assert_eq!(
            (&trace["psdu"], &trace["comparison"]["sent"]),
            (&row["psdu"], &row["psdu"]),
            "{name}"
        );
        assert_eq!((&last["bits"], &last["wrong"]), (&json!(160), &json!(0)), "{name}");
    }
}

#[test]
fn the_evm_by_tone_shows_the_notch_of_an_echo_and_by_symbol_the_noise() {
    let panel = Panel::start("");
    // An echo one sample late takes the tones near half the sample rate down.
    let source = json!({ "snr_db": 25, "length": 1000, "channel": { "taps": "[1, 0.9]" } });
    let (rows, _) = panel.simulate("wifi-ofdm", &["rate=12"], source, 1);
    let evm = &panel.follow(&rows[0])["comparison"]["evm"];
    let tones = evm["by_tone"].as_array().unwrap();
    let pilots: Vec<_> = (0..tones.len()).filter(|tone| tones[*tone].is_null()).collect();
    assert_eq!((tones.len(), &pilots[..]), (52, &[5, 19, 32, 46][..]));
    assert!(mean_db(&tones[..2]) > mean_db(&tones[24..28]) + 6.0, "{evm}");

    let (rows, _) =
        panel.simulate("wifi-ofdm", &["rate=12"], json!({ "snr_db": 12, "length": 1000 }), 1);
    let evm = &panel.follow(&rows[0])["comparison"]["evm"];
    let symbols = evm["by_symbol"].as_array().unwrap();
    assert_eq!(symbols.len(), (16 + 8000 + 6usize).div_ceil(48));
    assert!((mean_db(symbols) + 12.5).abs() < 1.0, "{evm}");
}

#[test]
fn each_frame_of_an_aggregate_is_followed_by_itself() {
    let panel = Panel::start("");
    let set = ["format=ht", "mcs=9", "aggregate=3"];
    let (rows, _) = panel.simulate("wifi-ofdm", &set, json!({ "snr_db": 35 }), 6);
    assert_eq!((&rows[2]["frame"], &rows[2]["subframe"]), (&rows[0]["frame"], &json!(2)));
    let trace = panel.follow(&rows[2]);
    assert_eq!((&trace["psdu"], &trace["dropped"]), (&rows[2]["psdu"], &Json::Null));
    assert!(trace["comparison"]["evm"]["db"].as_f64().is_some_and(|db| db < -20.0), "{trace:.300}");
    assert_eq!(trace["comparison"]["evm"]["by_tone"].as_array().unwrap().len(), 52);
}

#[test]
fn a_recording_is_listed_once_in_its_own_time_and_a_span_keeps_the_positions() {
    let panel = Panel::start("oqpsk-2450");
    succeed(panel.outer.path(), "tx oqpsk-2450 --frames 40 --sample-rate 5M -o inner/air.wav");
    let rows = panel.receive(json!({ "kind": "recording", "path": "air.wav" }));
    let numbers: Vec<_> = rows.iter().map(|row| row["frame"].as_u64().unwrap()).collect();
    assert_eq!(numbers, Vec::from_iter(1..=40));
    let (last, seconds) = (&rows[39], rows[39]["seconds"].as_f64().unwrap());
    assert_eq!(
        (last["time"].as_f64(), last["fields"]["sample"].as_f64()),
        (Some(seconds), Some((seconds * 5e6).round()))
    );
    assert!(panel.ok("GET /probe/rx.fcs", Json::Null).is_object());
    panel.until("GET /state", |state| state["running"] == false);
    assert_eq!(panel.rows(), rows);
    assert_eq!(panel.follow(last)["psdu"], last["psdu"]);

    let late = panel
        .receive(json!({ "kind": "recording", "path": "air.wav", "from_seconds": seconds - 1e-4 }));
    assert_eq!((late.len(), &late[0]["psdu"]), (1, &last["psdu"]));
    assert!((late[0]["seconds"].as_f64().unwrap() - seconds).abs() < 1e-6);
    assert!(panel.ask("POST /traces", json!({ "of": "list", "number": last["number"] })).0 >= 400);
}

#[test]
fn a_tile_has_a_tone_in_its_bin_and_a_thorough_one_misses_no_burst() {
    let panel = Panel::start("");
    // In the second half of the first column, a tone of magnitude 0.5 at a quarter of the rate.
    let sample = |n: usize| match n {
        8192..16384 => [[0.5f32, 0.0], [0.0, 0.5], [-0.5, 0.0], [0.0, -0.5]][n % 4],
        _ => [0.0; 2],
    };
    let bytes: Vec<_> = (0..40_000).flat_map(sample).flat_map(f32::to_le_bytes).collect();
    std::fs::write(panel.outer.path().join("inner/tone.cf32"), bytes).unwrap();
    assert_eq!(panel.ok("GET /recording?path=tone.cf32", Json::Null)["samples"], 40_000);
    let tile = |thorough: bool| -> Vec<i16> {
        let body = panel
            .download(&format!("/api/recording/tiles/14/0?path=tone.cf32&thorough={thorough}"));
        body.chunks(2).map(|pair| i16::from_le_bytes([pair[0], pair[1]])).collect()
    };
    let (quick, thorough) = (tile(false), tile(true));
    assert_eq!((quick.len(), quick[0], thorough[0]), (1 + 3 * 257, 0, 1));
    assert!(quick[1] < -10_000 && (thorough[1] + 602).abs() <= 1, "{} {}", quick[1], thorough[1]);
    assert_eq!((0..256).max_by_key(|bin| thorough[4 + bin]), Some(192));
}

#[test]
fn the_new_routes_stay_in_the_folder_and_refuse_bad_numbers_plainly() {
    let panel = Panel::start("");
    std::fs::write(panel.outer.path().join("secret.cf32"), [0; 8000]).unwrap();
    std::fs::write(panel.outer.path().join("inner/own.cf32"), [0; 8000]).unwrap();
    let outside = json!({ "path": "../secret.cf32", "sample_rate": 1e6 });
    for (request, body, reason) in [
        ("GET /recording?path=../secret.cf32", Json::Null, "within the folder"),
        ("GET /recording/tiles/0/0?path=../secret.cf32", Json::Null, "within the folder"),
        ("POST /scan", outside, "within the folder"),
        ("POST /scan", json!({ "path": "own.cf32" }), "sample rate"),
        ("GET /recording/tiles/99/0?path=own.cf32", Json::Null, "0 to 40"),
        ("GET /frames?since=soon", Json::Null, "whole number"),
        ("GET /traces/7", Json::Null, "no trace 7"),
        ("POST /traces", json!({ "of": "list", "number": -1 }), "`-1` is not a whole number"),
        (
            "POST /sweeps",
            json!({ "levels": "0", "frames": 2.5 }),
            "frames: `2.5` is not a whole number",
        ),
        ("PUT /pinned", json!({ "blocks": vec!["a"; 9] }), "at most 8"),
    ] {
        let (status, refusal) = panel.ask(request, body);
        let message = refusal["message"].as_str().unwrap_or_default();
        assert!(
            status >= 400 && message.contains(reason) && !message.contains("deserialize"),
            "{request}: {refusal}"
        );
    }
    assert_eq!(
        panel.download(&format!("/api/recording/tiles/40/{}?path=own.cf32", u64::MAX)).len(),
        2
    );
}

#[test]
fn following_a_frame_replaces_no_file_that_the_receiver_writes() {
    let panel = Panel::start("oqpsk-2450");
    let edits = json!([
        { "op": "add", "block": "rx.dump", "type": "npy_sink", "params": { "path": "'octets.npy'" } },
        { "op": "connect", "from": "rx.pack", "to": "rx.dump" },
    ]);
    panel.edit(json!({ "op": "batch", "edits": edits }));
    panel.ok("POST /start", Json::Null);
    panel.until("GET /status", |status| status["received"].as_u64() > Some(2));
    panel.ok("POST /stop", Json::Null);
    let read = || std::fs::read(panel.outer.path().join("inner/octets.npy")).unwrap();
    let (written, wanted) = (read(), json!({ "of": "list", "number": panel.rows()[0]["number"] }));
    assert!(panel.ask("POST /traces", wanted).1.to_string().contains("`rx.dump` write"));
    assert_eq!(read(), written);
}

#[test]
fn a_receiver_that_oversamples_keeps_the_positions_of_a_wider_recording() {
    let panel = Panel::start("sun-ofdm");
    succeed(panel.outer.path(), "tx sun-ofdm --frames 3 --sample-rate 4M -o inner/air.wav");
    let lines = json_lines(panel.outer.path(), "rx sun-ofdm inner/air.wav");
    let rows = panel.receive(json!({ "kind": "recording", "path": "air.wav" }));
    assert_eq!(rows[2]["fields"]["sample"], lines[2]["sample"]);
    assert_eq!(panel.follow(&rows[2])["psdu"], lines[2]["psdu"]);
}

#[test]
fn a_frame_from_a_radio_has_its_timestamp_if_the_radio_has_a_clock() {
    for (device, has_clock) in [("driver=sim", true), ("driver=sim,profile=bladerf", false)] {
        let panel = Panel::start("");
        panel.ok("POST /open", json!({ "name": "cmb-gfsk" }));
        panel.ok("PUT /source", json!({ "kind": "radio", "device": device, "transmit": true }));
        panel.ok("POST /start", Json::Null);
        let is_stamped = |row: &&Json| row["fields"]["timestamp"].is_f64() == has_clock;
        let from_radio = |rows: &Json| {
            rows.as_array().unwrap().iter().rev().take(3).filter(is_stamped).count() == 3
        };
        panel.until("GET /status", |status| status["received"].as_u64() > Some(3));
        panel.until("GET /frames", from_radio);
    }
}
