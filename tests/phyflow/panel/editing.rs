//! Edits that are made as one, and the notes that the panel keeps in a definition.

use serde_json::{Value as Json, json};

use super::Panel;

#[test]
fn a_batch_is_made_whole_or_not_at_all_and_a_gesture_is_one_step() {
    let panel = Panel::start("");
    let text = panel.ok("POST /open", json!({ "name": "" }))["text"].clone();
    let add = json!({ "op": "add", "block": "a", "type": "pass" });
    assert!(panel.ask("POST /edit", json!({ "op": "batch", "edits": [add, add] })).0 >= 400);
    assert_eq!(panel.ok("GET /state", Json::Null)["text"], text);

    for (gesture, length) in [(1, "5"), (1, "6"), (2, "7"), (2, "8")] {
        let edit =
            json!({ "op": "block_param", "block": "source", "name": "length", "value": length });
        panel.ok(&format!("POST /edit?gesture={gesture}"), edit);
    }
    assert!(panel.ok("POST /undo", Json::Null)["text"].as_str().unwrap().contains("length = 6"));
    assert_eq!(panel.ok("POST /undo", Json::Null)["text"], text);
}

#[test]
fn a_parameter_of_one_stream_block_is_tuned_without_a_restart() {
    let panel = Panel::start("");
    let text = "version = 2\nparams.shift = 1e3\n[blocks]\n\
        tone = { type = 'signal_source', sample_rate = 1e5 }\nclock = { type = 'throttle' }\n\
        mixer = { type = 'mixer', hz = '= -$shift' }\nspectrum = { type = 'spectrum', size = 100 }\n\
        sink = { type = 'null_sink' }";
    panel.edit(json!({ "op": "text", "text": text }));
    let epoch = panel.ok("GET /status", Json::Null)["epoch"].clone();
    panel.edit(json!({ "op": "param", "name": "shift", "value": "7k" }));
    panel.until("GET /probe/spectrum", |probe| probe["fields"]["peak_hz"] == -7e3);
    assert_eq!(panel.ok("GET /status", Json::Null)["epoch"], epoch);
}

#[test]
fn a_file_of_version_1_takes_places_but_no_parts() {
    let panel = Panel::start("");
    let text = "version = 1\n[blocks]\na = { type = 'random_source', length = 1, rate = 9 }\n\
        b = { type = 'null_sink' }\n[graph]\nconnect = 'a > b'\n";
    panel.edit(json!({ "op": "text", "text": text }));
    let state = panel.edit(json!({ "op": "move", "places": { "a": [3, 4] } }));
    assert_eq!(
        (&state["problem"], &state["notes"]["places"]["a"]),
        (&Json::Null, &json!([3.0, 4.0]))
    );
    let (_, refusal) =
        panel.ask("POST /edit", json!({ "op": "group", "blocks": ["a"], "name": "p" }));
    assert!(refusal.to_string().contains("version 1"), "{refusal}");
}

#[test]
fn a_saved_radio_that_transmits_waits_for_start() {
    let panel = Panel::start("oqpsk-2450");
    panel.ok("PUT /source", json!({ "kind": "radio", "device": "driver=sim", "transmit": true }));
    let saved = panel.ok("POST /save", json!({ "name": "mine.toml" }));
    let panel = panel.restart();
    let opened = panel.ok("POST /open", json!({ "name": "mine.toml" }));
    assert_eq!((&opened["source"], &opened["running"]), (&saved["source"], &json!(false)));
}

#[test]
fn added_rows_outlive_edits_and_come_with_a_pasted_block() {
    let panel = Panel::start("");
    let rows = "tables.mode.add_rows = [[2, 100e3, 0.75]]";
    let variant = format!("version = 2\nextends = 'cmb-gfsk'\n{rows}\n");
    panel.edit(json!({ "op": "text", "text": variant }));
    let state = panel.edit(json!({ "op": "param", "name": "mode", "value": "2" }));
    assert_eq!(state["problem"], Json::Null);
    assert!(state["text"].as_str().unwrap().contains(rows), "{}", state["text"]);

    let other = "version = 2\ntables.t = { by = [], columns = ['v'], rows = [[2]] }\n\
        blocks.a = { type = 'multiplier', gains = '$t.v' }";
    let blocks = json!([{ "from": "a", "type": "multiplier", "block": "tx.copy" }]);
    let state =
        panel.edit(json!({ "op": "paste", "name": "a.toml", "text": other, "blocks": blocks }));
    let text = state["text"].as_str().unwrap();
    assert!(text.contains(rows) && text.contains("[tables.t]"), "{text}");

    let source = format!(
        "{variant}tx.blocks.a = {{ type = 'multiplier', gains = '$modulation_index' }}\ntx.graph.insert = ['modulator > a']"
    );
    panel.edit(json!({ "op": "text", "text": "version = 2\nblocks.z.type = 'null_sink'" }));
    let blocks = json!([{ "from": "tx.a", "type": "multiplier", "block": "copy" }]);
    let state =
        panel.edit(json!({ "op": "paste", "name": "a.toml", "text": source, "blocks": blocks }));
    assert!(state["text"].as_str().unwrap().contains("0.75"), "{}", state["text"]);
}
