//! The panel's jobs give what their commands do, and its sweeps are kept.

use std::path::PathBuf;

use super::*;

impl Panel {
    fn folder(&self) -> PathBuf {
        self.outer.path().join("inner")
    }

    /// The lines of JSON that a command of the panel's gives in its folder, whatever its verdict.
    fn lines_of(&self, shown: &Json) -> Vec<Json> {
        let words = shlex::split(shown.as_str().unwrap()).unwrap();
        let finished = command(&self.folder(), "--json").args(&words[1..]).output().unwrap();
        assert!(!finished.stdout.is_empty(), "{shown}: {}", text(&finished.stderr));
        text(&finished.stdout).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn sweep(&self, request: Json) -> Json {
        let id = &self.ok("POST /sweeps", request)["id"];
        self.until(&format!("GET /sweeps/{id}"), |sweep| sweep["running"] == false)
    }

    fn set_param(&self, name: &str, value: &str) {
        self.edit(json!({ "op": "param", "name": name, "value": value }));
    }

    fn play(&self, mut recording: Json) {
        recording["kind"] = json!("recording");
        self.ok("PUT /source", recording);
    }

    fn assert_command_counts_alike(&self, sweep: &Json) {
        let counts =
            |point: &Json| ["level", "sent", "received", "ber"].map(|key| point[key].clone());
        let lines = self.lines_of(&sweep["command"]);
        let again = lines.iter().filter(|line| line["kind"] == "point").map(counts);
        let shown: Vec<_> = sweep["points"].as_array().unwrap().iter().map(counts).collect();
        assert!(
            shown.iter().any(|[_, sent, received, _]| sent != received && received != 0),
            "{shown:?}"
        );
        assert_eq!(again.collect::<Vec<_>>(), shown, "{}", sweep["command"]);
    }
}

fn test_named<'a>(result: &'a Json, name: &str) -> &'a Json {
    result["tests"].as_array().unwrap().iter().find(|test| test["name"] == name).unwrap()
}

#[test]
fn a_recording_is_measured_against_its_own_carrier_or_not_at_all() {
    let panel = Panel::start("wifi-ofdm");
    let sent = "tx wifi-ofdm --frames 20 --length 500 --sample-rate 80M --offset 90k";
    succeed(&panel.folder(), &format!("{sent} --frequency 2412.09M -o off.sigmf-meta"));
    succeed(&panel.folder(), &format!("{sent} -o off.cf32"));
    let measure = |request: Json| {
        let result = panel.ok("POST /measure", request)["result"].take();
        let again = &panel.lines_of(&result["command"])[0];
        assert_eq!(
            (&again["verdict"], &again["carrier_ppm"]),
            (&result["verdict"], &result["carrier_ppm"])
        );
        result
    };
    let is_37_ppm_off = |result: &Json| {
        result["verdict"] == "fail"
            && (result["carrier_ppm"].as_f64().unwrap() - 90e3 / 2412.0).abs() < 0.05
    };
    panel.play(json!({ "path": "off.sigmf-meta" }));
    assert!(is_37_ppm_off(&measure(json!({}))));

    panel.play(json!({ "path": "off.cf32", "sample_rate": 80e6 }));
    let unknown = measure(json!({}));
    assert_eq!(test_named(&unknown, "carrier")["result"], "not_measurable");
    assert_eq!(unknown["untested"], json!(["carrier"]));
    let printed =
        text(&succeed(&panel.folder(), "measure wifi-ofdm off.cf32 --sample-rate 80M").stdout);
    assert!(printed.contains("wifi-ofdm off.cf32 --sample-rate 80M: incomplete"), "{printed}");
    assert!(is_37_ppm_off(&measure(json!({ "frequency": 2412e6 }))));
    panel.set_param("channel", "1");
    assert!(is_37_ppm_off(&measure(json!({}))));
}

#[test]
fn transmitter_tests_take_the_sources_amplifier_and_oscillator() {
    let panel = Panel::start("wifi-ofdm");
    let channel = json!({ "backoff_db": "0", "dc_db": "-20" });
    let traffic = json!({ "ppm": 30, "channel": channel });
    let simulation = json!({ "kind": "simulation", "ppm": 30, "channel": channel });
    let radio =
        json!({ "kind": "radio", "device": "driver=sim", "transmit": true, "traffic": traffic });
    assert_eq!(panel.ok("POST /measure", json!({ "frames": 20 }))["result"]["untested"], json!([]));
    for source in [simulation, radio] {
        panel.ok("PUT /source", source);
        let measured = panel.ok("POST /measure", json!({ "frames": 20 }));
        let result = &measured["result"];
        for name in ["carrier", "clock"] {
            assert!(
                (test_named(result, name)["value"].as_f64().unwrap().abs() - 30.0).abs() < 1.0,
                "{result}"
            );
        }
        assert_eq!(test_named(result, "mask")["result"], "fail");
        assert!(measured["warnings"][0].as_str().unwrap().contains("`dc_db`"));
        assert_eq!(panel.lines_of(&result["command"])[0]["evm_db"], result["evm_db"]);
    }
    let echoes = "measure wifi-ofdm --simulate --set channel.taps=[1,1]";
    assert!(refusal(&panel.folder(), echoes).contains("no part of a transmitter"));
    assert!(
        refusal(&panel.folder(), "measure wifi-ofdm --noise-figure 5 --ppm 3")
            .contains("simulated")
    );
}

#[test]
fn a_sweeps_command_gives_its_counts_whatever_is_edited_later() {
    let panel = Panel::start("wifi-ofdm");
    panel.set_param("rate", "12");
    let traffic = json!({ "snr_db": 1, "length": 40 });
    panel.ok(
        "PUT /source",
        json!({ "kind": "radio", "device": "driver=sim", "transmit": true, "traffic": traffic }),
    );
    let over_ppm = json!({ "axis": "ppm", "levels": "0,5", "frames": 60 });
    let plain = panel.sweep(over_ppm.clone());
    let start = "phyflow sweep wifi-ofdm --set rate=12 --snr 1 --length 40 ";
    assert!(plain["command"].as_str().unwrap().starts_with(start), "{}", plain["command"]);
    let own_noise =
        panel.sweep(json!({ "axis": "ppm", "levels": "0", "frames": 60, "set": ["snr_db=0.5"] }));
    panel.edit(json!({ "op": "swap", "block": "rx.decoder", "type": "viterbi_hard" }));
    let unsaved = panel.sweep(json!({ "levels": "2,3", "frames": 60 }));
    panel.ok("POST /save", json!({ "name": "hard.toml" }));
    let saved = panel.sweep(json!({ "levels": "2,3", "frames": 60 }));
    assert_eq!(
        (&saved["points"], &saved["title"]),
        (&unsaved["points"], &json!("hard.toml  length=40"))
    );
    panel.set_param("rate", "54");
    panel.ok("POST /save", json!({ "name": "hard.toml", "update": true }));
    for sweep in [&plain, &own_noise, &unsaved, &saved] {
        panel.assert_command_counts_alike(sweep);
    }
    assert_eq!(panel.ok("POST /sweeps/3/rerun", Json::Null)["agrees"], true);
}

#[test]
fn the_command_of_a_stopped_sweep_stops_there_too() {
    let panel = Panel::start("wifi-ofdm");
    panel.ok("POST /sweeps", json!({ "levels": "-1", "frames": 1_000_000_000 }));
    panel.until("GET /sweeps/1", |sweep| sweep["points"][0]["sent"].as_u64() > Some(50));
    panel.ok("DELETE /sweeps/1", Json::Null);
    panel.assert_command_counts_alike(
        &panel.until("GET /sweeps/1", |sweep| sweep["running"] == false),
    );
}

#[test]
fn a_scan_tells_its_progress_while_it_runs() {
    let panel = Panel::start("");
    succeed(&panel.folder(), "tx wifi-ofdm --frames 2000 --format cs8 -o long.sigmf-meta");
    std::thread::scope(|scope| {
        scope.spawn(|| panel.ok("POST /scan", json!({ "path": "long.sigmf-meta" })));
        let running = panel.until("GET /scan", |running| running[0]["step"].is_string());
        assert_eq!(running[0]["path"], "long.sigmf-meta");
    });
    assert_eq!(panel.ok("GET /scan", Json::Null), json!([]));
}

#[test]
fn sweeps_outlive_the_server_and_are_marked_once_their_settings_change() {
    let mut panel = Panel::start("");
    let request = json!({ "levels": "-3", "frames": 3 });
    assert_eq!(
        panel.ask("POST /sweeps", json!({ "levels": "1", "frames": 1, "set": ["mcs=99"] })).0,
        422
    );
    let first = panel.sweep(request.clone());
    (0..9).for_each(|_| drop(panel.sweep(request.clone())));
    panel = panel.restart();
    let old = |panel: &Panel| panel.ok("GET /sweeps/1", Json::Null)["old"].to_string();
    let kept = panel.ok("GET /sweeps", Json::Null);
    assert_eq!((kept.as_array().unwrap().len(), &kept[0]["points"]), (10, &first["points"]));
    assert_eq!(old(&panel), "null");
    panel.ok("POST /traces", json!({ "of": "sweep", "sweep": 1, "point": 0, "frame": 0 }));

    // The sweep sets the SNR itself.
    panel.ok("PUT /source", json!({ "kind": "simulation", "snr_db": 3 }));
    assert_eq!(old(&panel), "null");
    panel.ok("PUT /source", json!({ "kind": "simulation", "ppm": 3 }));
    assert!(old(&panel).contains("source"));
    panel.set_param("mcs", "3");
    assert!(old(&panel).contains("definition"));
    (0..2).for_each(|_| drop(panel.ok("POST /undo", Json::Null)));
    assert_eq!(old(&panel), "null");

    panel.ok("DELETE /sweeps/10?delete=true", Json::Null);
    panel = panel.restart();
    assert_eq!(panel.ask("GET /sweeps/10", Json::Null).0, 404);
    assert_eq!(panel.sweep(request)["id"], 11);
    assert!(
        panel.raw("GET /api/sweeps/1/points.csv", "", "").1.contains("tvws-nb-ofdm-sweep-1.csv")
    );
}

#[test]
fn a_sweep_grows_old_when_a_file_that_it_read_is_edited() {
    let panel = Panel::start("");
    let write = |name, text| std::fs::write(panel.folder().join(name), text).unwrap();
    write("parent.toml", "version = 2\nextends = 'oqpsk-2450'\n");
    write("child.toml", "version = 2\nextends = 'parent.toml'\n");
    panel.ok("POST /open", json!({ "name": "child.toml", "set": ["receiver=ideal"] }));
    let sweep = panel.sweep(json!({ "axis": "ebn0_db", "levels": "4,5", "frames": 20 }));
    assert_eq!(
        (&sweep["title"], &sweep["old"]),
        (&json!("child.toml  receiver=ideal"), &Json::Null)
    );
    write("parent.toml", "version = 2\nextends = 'sun-fsk'\n");
    panel.until("GET /sweeps/1", |sweep| sweep["old"] == "parent.toml has changed");
    panel.assert_command_counts_alike(&sweep);
}

#[test]
fn the_pcap_of_a_recording_is_that_of_rx_however_many_frames_it_has() {
    let panel = Panel::start("wifi-ofdm");
    let folder = &panel.folder();
    succeed(
        folder,
        "tx wifi-ofdm --set rate=54 --channel 6 --frames 10100 --length 14 --gap 8e-6 --format cs8 -o many.sigmf-meta",
    );
    for (span, flags) in [(json!(null), ""), (json!(0.3), "--from 0.3")] {
        panel.play(json!({ "path": "many.sigmf-meta", "from_seconds": span }));
        panel.ok("POST /stop", Json::Null);
        succeed(folder, &format!("rx wifi-ofdm many.sigmf-meta --keep-bad --pcap rx.pcap {flags}"));
        assert!(
            panel.download("/api/frames.pcap") == std::fs::read(folder.join("rx.pcap")).unwrap()
        );
    }
    let [all, late] = ["", "--from 0.3"]
        .map(|flags| json_lines(folder, &format!("rx wifi-ofdm many.sigmf-meta {flags}")));
    assert_eq!(all.len(), 10100);
    assert!(late.len() < 2000 && late.last().unwrap()["sample"] == all[10099]["sample"]);

    panel.ok("PUT /source", json!({ "kind": "simulation" }));
    panel.set_param("channel", "6");
    panel.ok("POST /start", json!({}));
    panel.until("GET /status", |status| status["received"].as_u64() > Some(0));
    let capture = panel.download("/api/frames.pcap");
    assert!(capture[24 + 16..][..32].windows(2).any(|field| field == 2437u16.to_le_bytes()));
}

#[test]
fn a_scan_says_what_it_left_out_and_gives_one_capture() {
    let panel = Panel::start("");
    let folder = &panel.folder();
    succeed(folder, "tx wifi-ofdm --frames 4 --gap 1e-3 -o wifi.cf32");
    succeed(folder, "tx oqpsk-2450 --frames 2 --length 20 --sample-rate 20M -o zigbee.cf32");
    let both = ["wifi.cf32", "zigbee.cf32"].map(|name| std::fs::read(folder.join(name)).unwrap());
    std::fs::write(folder.join("both.cf32"), both.concat()).unwrap();
    let scanned = panel.ok(
        "POST /scan",
        json!({ "path": "both.cf32", "sample_rate": 20e6, "from_seconds": 0.002 }),
    );
    assert!(scanned["notes"][0].as_str().unwrap().starts_with("only the span from 0.002000 s"));
    for finding in scanned["findings"].as_array().unwrap() {
        assert_eq!((panel.lines_of(&finding["command"]).len(), &finding["frames"]), (2, &json!(2)));
    }
    succeed(folder, &format!("{} --pcap all.pcapng", &scanned["command"].as_str().unwrap()[8..]));
    let capture = panel.download(&format!("/api/scan/{}/frames", scanned["id"]));
    assert!(capture == std::fs::read(folder.join("all.pcapng")).unwrap());

    succeed(folder, "tx wifi-ofdm --set format=ht --set stbc=1 --frames 2 -o two.sigmf-meta");
    let one = panel.ok("POST /scan", json!({ "path": "two.sigmf-meta", "lane": 1 }));
    assert!(one["notes"][0].as_str().unwrap().starts_with("only antenna 1 was searched, of 2"));
    assert_eq!(panel.ok("POST /scan", json!({ "path": "two.sigmf-meta" }))["notes"], json!([]));
}

#[test]
fn any_job_stays_within_the_folder_and_off_the_radios() {
    let panel = Panel::start("");
    std::fs::write(panel.outer.path().join("frames.txt"), "c0ffee\n").unwrap();
    let tx = json!({ "job": "tx", "phy": "oqpsk-2450", "frames": 1, "outputs": ["a.cf32"] });
    assert_eq!(panel.ok("POST /jobs", tx.clone())["result"]["frames"], 1);
    let rx = json!({ "job": "rx", "phy": "oqpsk-2450", "input": { "paths": ["a.cf32"] } });
    for (job, key, value, why) in [
        (&tx, "outputs", json!(["../a.cf32"]), "within the folder"),
        (&tx, "device", json!({ "args": "driver=sim" }), "only as its source"),
        (&tx, "frame_limit", json!(1u64 << 40), "frame limit"),
        (&tx, "keep_modes", json!(true), "needs an `input`"),
        (&tx, "frame", json!(3), "unknown field"),
        (
            &json!({ "job": "tx", "phy": "oqpsk-2450", "outputs": ["b.cf32"] }),
            "input",
            json!("../frames.txt"),
            "within the folder",
        ),
        (&rx, "pcap", json!("../a.pcap"), "within the folder"),
        (&rx, "pcap", json!("a.cf32"), "would replace"),
        (&rx, "pcap", json!("-"), "needs a file"),
    ] {
        let mut job = job.clone();
        job[key] = value;
        let (status, answer) = panel.ask("POST /jobs", job);
        assert!(status == 422 && answer.to_string().contains(why), "{key}: {answer}");
    }
    assert_eq!(panel.outer.path().read_dir().unwrap().count(), 2);
}

#[test]
fn a_refused_source_names_the_phy_and_the_file_as_the_panel_does() {
    let panel = Panel::start("wifi-ofdm");
    std::fs::write(panel.folder().join("a.cf32"), [0; 800]).unwrap();
    std::fs::write(panel.folder().join("a.wav"), [0; 800]).unwrap();
    let refusal = |path: &str| {
        let source = json!({ "kind": "recording", "path": path, "sample_rate": 2e6 });
        panel.ask("PUT /source", source).1["message"].to_string()
    };
    assert!(refusal("a.cf32").contains("too low for wifi-ofdm,"));
    assert!(refusal("a.wav").contains("a.wav") && !refusal("a.wav").contains("inner"));
}

#[test]
fn a_probe_that_comes_after_a_recordings_last_frame_still_gets_one() {
    let panel = Panel::start("oqpsk-2450");
    succeed(&panel.folder(), "tx oqpsk-2450 --frames 1 --gap 1 -o early.cs8");
    panel.play(json!({ "path": "early.cs8" }));
    panel.until("GET /frames", |frames| frames[0].is_object());
    assert_eq!(panel.ok("GET /probe/rx.fcs", Json::Null)["frame"], 1);
}
