//! The panel destroys no file and loses no work.

use serde_json::{Value as Json, json};

use super::Panel;

const RECORDER: &str = "version = 1
params.hz = 1.0
blocks.radio = { type = 'radio_source', device = 'driver=sim', frequency = '$hz', sample_rate = 1e5 }
blocks.file = { type = 'file_sink', path = 'capture.cf32' }
graph.connect = 'radio > file'";

#[test]
fn a_graph_that_writes_opens_stopped_asks_first_and_stays_stopped() {
    let panel = Panel::start("");
    let [definition, capture] =
        ["record.toml", "capture.cf32"].map(|name| panel.outer.path().join("inner").join(name));
    std::fs::write(definition, RECORDER).and(std::fs::write(&capture, "precious")).unwrap();
    assert_eq!(panel.ok("POST /open", json!({ "name": "record.toml" }))["running"], false);
    let (status, refusal) = panel.ask("POST /start", Json::Null);
    assert!(status >= 400 && refusal["overwrites"] == json!(["capture.cf32"]), "{refusal}");
    assert_eq!(std::fs::read(&capture).unwrap(), b"precious");

    panel.ok("POST /start", json!({ "overwrite": true }));
    panel.until("GET /status", |status| status["blocks"][1]["items_in"].as_u64() > Some(0));
    panel.ok("POST /stop", Json::Null);
    let recorded = std::fs::read(&capture).unwrap();
    assert_eq!(panel.edit(json!({ "op": "param", "name": "hz", "value": "2" }))["running"], false);
    panel.ok("POST /save", json!({ "name": "record.toml", "update": true }));
    assert_eq!(panel.ok("GET /state", Json::Null)["running"], false);
    assert!(recorded.len() > 8 && std::fs::read(&capture).unwrap() == recorded);
}

#[test]
fn an_edit_does_not_transmit_again_after_stop() {
    let panel = Panel::start("");
    let source = json!({ "kind": "radio", "device": "driver=sim", "transmit": true });
    assert_eq!(
        panel.ok("POST /open", json!({ "name": "oqpsk-2450", "source": source }))["running"],
        false
    );
    assert_eq!(panel.ok("POST /start", Json::Null)["running"], true);
    panel.ok("POST /stop", Json::Null);
    assert_eq!(
        panel.edit(json!({ "op": "param", "name": "channel", "value": "12" }))["running"],
        false
    );
}

#[test]
fn a_built_in_does_not_replace_the_users_file_of_its_name() {
    let panel = Panel::start("");
    let mine = panel.outer.path().join("inner/my-sun-fsk.toml");
    std::fs::write(&mine, "mine").unwrap();
    let state = panel.ok("POST /open", json!({ "name": "sun-fsk" }));
    assert_eq!((&state["origin"]["kind"], &state["unsaved"]), (&json!("built_in"), &json!(false)));
    assert!(panel.ask("POST /save", json!({ "name": "my-sun-fsk.toml" })).0 >= 400);
    assert_eq!(std::fs::read(mine).unwrap(), b"mine");
}

#[test]
fn unsaved_work_and_unapplied_text_are_offered_back_after_a_crash() {
    let panel = Panel::start("");
    panel.ok("POST /open", json!({ "name": "wifi-ofdm" }));
    let edited = panel.edit(json!({ "op": "param", "name": "rate", "value": "54" }));
    assert_eq!(edited["unsaved"], true);
    panel.ok("PUT /typed", json!({ "text": "half a thought" }));
    let panel = panel.restart();
    let id = panel.ok("GET /state", Json::Null)["drafts"][0]["id"].as_str().unwrap().to_owned();
    let restored = panel.ok(&format!("POST /drafts/{id}"), Json::Null);
    assert_eq!(
        (&restored["text"], &restored["typed"]),
        (&edited["text"], &json!("half a thought"))
    );
}

#[test]
fn warnings_reach_the_panel_and_a_clash_is_refused_there() {
    let panel = Panel::start("wifi-ofdm");
    let open = |lines: &str| {
        let text = format!("version = 2\n{lines}");
        std::fs::write(panel.outer.path().join("inner/mine.toml"), text).unwrap();
        panel.ask("POST /open", json!({ "name": "mine.toml" })).1.to_string()
    };
    open(
        "extends = 'wifi-ofdm'\ntx.blocks.pa = { type = 'multiplier', gains = 2 }\ntx.graph.insert = ['window > pa']",
    );
    panel.until("GET /status", |status| status["warnings"].to_string().contains("of 6.0 dB"));
    let sweep = panel.ok("POST /sweeps", json!({ "levels": "9", "frames": 20 }));
    let sweep = panel.until(&format!("GET /sweeps/{}", sweep["id"]), |it| it["running"] == false);
    assert!(sweep["warnings"].to_string().contains("of 6.0 dB"), "{sweep}");

    let between = |block: &str| {
        open(&format!(
            "[blocks]\na = {{ type = 'noise_source', samples = 9 }}\nb = {{ {block} }}\nc = {{ type = 'null_sink' }}"
        ))
    };
    assert!(between("type = 'fading', doppler_hz = 50").contains("knows no sample rate"));
    let delays = between("type = 'delay', samples = 1000000, copies = 1000, join = 'add'");
    assert!(delays.contains("over its budget"), "{delays}");
    let own_file =
        "[blocks]\na = { type = 'noise_source' }\nb = { type = 'json_sink', path = 'mine.toml' }";
    assert!(open(own_file).contains("would replace the input"));
}
