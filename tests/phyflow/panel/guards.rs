//! Who may reach the panel, and what they may make it do.

use super::*;

#[test]
fn it_listens_on_loopback_and_any_other_address_needs_a_token() {
    assert!(Panel::start("").host.starts_with("127.0.0.1:"));
    // No machine has this address, which is kept for documentation.
    for (flags, why) in [
        ("--bind 192.0.2.1", "needs a token"),
        ("--allow-host lab", "needs a token"),
        ("--token short", "too short"),
    ] {
        assert!(
            refusal(std::path::Path::new("."), &format!("serve --port 0 {flags}")).contains(why)
        );
    }
    let panel = Panel::start("--token 0123456789abcdef --allow-host lab");
    for (request, headers) in [
        ("GET /", ""),
        ("GET /api/state?token=0123456789abcdeg", ""),
        ("GET /api/live", "Authorization: Bearer 0\r\n"),
    ] {
        assert_eq!(panel.raw(request, headers, "").0, 401);
    }
    assert_eq!(
        panel
            .raw("GET /api/state", "Host: lab:1\r\nAuthorization: Bearer 0123456789abcdef\r\n", "")
            .0,
        200
    );
    let (_, first) = panel.raw("GET /?token=0123456789abcdef", "", "");
    let cookie = first.split_once("set-cookie: ").unwrap().1.split_once("; HttpOnly").unwrap().0;
    assert_eq!(panel.raw("GET /api/state", &format!("Cookie: a=b; {cookie}\r\n"), "").0, 200);
}

#[test]
fn a_foreign_origin_or_host_gets_403() {
    let panel = Panel::start("");
    let upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n";
    for header in [
        "Origin: http://example.invalid",
        "Origin: null",
        "Origin: http://127.0.0.1:1",
        "Host: example.invalid",
        "Host: 127.0.0.1.example.invalid",
        "Sec-Fetch-Site: cross-site",
    ] {
        for (request, more) in
            [("GET /api/state", ""), ("POST /api/stop", ""), ("GET /api/live", upgrade)]
        {
            assert_eq!(
                panel.raw(request, &format!("{header}\r\n{more}"), "").0,
                403,
                "{request} {header}"
            );
        }
    }
    let (status, page) = panel.raw("GET /", &format!("Origin: http://{}\r\n", panel.host), "");
    assert!(
        status == 200
            && page.contains("default-src 'self'")
            && panel.ok("GET /state", Json::Null)["running"] == true
    );
}

#[test]
fn every_route_needs_the_token_and_refuses_a_foreign_origin_or_host() {
    let routes = Panel::start("").ok("GET /openapi.json", Json::Null)["paths"].take();
    assert!(routes["/api/scan"].is_object() && routes["/api/traces"].is_object());
    let panel = Panel::start("--token 0123456789abcdef");
    let token = "Authorization: Bearer 0123456789abcdef\r\n";
    for (path, methods) in routes.as_object().unwrap() {
        for method in methods.as_object().unwrap().keys() {
            let request = format!("{} {}", method.to_uppercase(), path.replace(['{', '}'], ""));
            let status = |headers: &str| panel.raw(&request, headers, "").0;
            assert_eq!(status(""), 401, "{request}");
            for foreign in ["Origin: null", "Host: example.invalid"] {
                assert_eq!(status(&format!("{token}{foreign}\r\n")), 403, "{request} {foreign}");
            }
        }
    }
}

#[cfg(unix)]
#[test]
fn files_are_confined_to_the_folder() {
    let panel = Panel::start("");
    let outer = panel.outer.path();
    std::fs::write(outer.join("secret.toml"), "version = 1\nextends = 'wifi-ofdm'")
        .and(std::fs::write(outer.join("secret.cf32"), [0; 80]))
        .unwrap();
    for (link, target) in [
        ("up", ".."),
        ("link.toml", "../secret.toml"),
        ("loose.cf32", "../made.cf32"),
        ("pair.sigmf-data", "../made.cf32"),
    ] {
        std::os::unix::fs::symlink(target, outer.join("inner").join(link)).unwrap();
    }
    let refused = "within the folder";
    for name in [
        "../secret.toml",
        "up/secret.toml",
        "link.toml",
        outer.join("secret.toml").to_str().unwrap(),
    ] {
        assert!(panel.ask("POST /open", json!({ "name": name })).1.to_string().contains(refused));
        assert!(
            panel
                .ask("POST /save", json!({ "name": name, "replace": true }))
                .1
                .to_string()
                .contains(refused)
        );
        assert!(panel.problem_of(&format!("a = {{ use = '{name}' }}"), "a > a").contains(refused));
        assert!(panel.ask("POST /sweeps", json!({ "levels": "1", "frames": 1, "vary": ["rx.decoder.type=python", format!("rx.decoder.script={name}")] })).1.to_string().contains(refused));
    }
    assert!(
        panel
            .ask("PUT /source", json!({ "kind": "recording", "path": "../secret.cf32" }))
            .1
            .to_string()
            .contains(refused)
    );
    assert!(
        panel
            .problem_of(
                "a = { type = 'file_source', path = 'up/secret.cf32' }\nb = { type = 'null_sink' }",
                "a > b"
            )
            .contains(refused)
    );
    let samples = "a = { type = 'random_source', length = 1, frames = 1 }\nb = { type = 'unpack' }\nc = { type = 'mapper', constellation = 'bpsk' }";
    for (kind, path) in [
        ("file_sink", "../made.cf32"),
        ("file_sink", "loose.cf32"),
        ("file_sink", "pair.sigmf-meta"),
        ("npy_sink", "up/made.npy"),
    ] {
        assert!(
            panel
                .problem_of(
                    &format!("{samples}\nd = {{ type = '{kind}', path = '{path}' }}"),
                    "a > b > c > d"
                )
                .contains(refused),
            "{path}"
        );
    }
    assert_eq!(std::fs::read_dir(outer).unwrap().count(), 3);
    assert_eq!(panel.ok("GET /files", Json::Null), json!({ "definitions": [], "recordings": [] }));
}

#[test]
fn processes_transmitters_and_the_network_need_the_servers_leave() {
    let script = "a = { type = 'random_source', length = 1, frames = 0 }\nb = { type = 'python', script = 's.py' }\nc = { type = 'null_sink' }";
    let hardware = json!({ "kind": "radio", "device": "driver=nothing", "transmit": true });
    for (flags, of_script, of_radio) in [
        ("", "--allow-exec", "--allow-transmit"),
        ("--allow-exec --allow-transmit", "null", "no driver"),
    ] {
        let panel = Panel::start(flags);
        std::fs::write(panel.outer.path().join("inner/s.py"), "").unwrap();
        assert!(panel.ask("PUT /source", hardware.clone()).1.to_string().contains(of_radio));
        let problem = panel.problem_of(script, "a > b > c");
        assert!(
            problem == of_script || of_script != "null" && problem.contains(of_script),
            "{problem}"
        );
        assert!(panel.problem_of("a = { type = 'zmq_source', address = 'tcp://127.0.0.1:0', bind = true }\nb = { type = 'null_sink' }", "a > b").contains("network"));
    }
}

#[test]
fn bodies_graphs_sweeps_and_sockets_have_their_limits() {
    let panel = Panel::start("");
    assert_eq!(
        panel
            .raw(
                "POST /api/edit",
                "",
                &json!({ "op": "text", "text": " ".repeat(2 << 20) }).to_string()
            )
            .0,
        413
    );
    let many: String =
        (0..4097).map(|number| format!("b{number} = {{ type = 'unpack' }}\n")).collect();
    assert!(panel.problem_of(&many, "b0 > b1").contains("more than 4096 blocks"));
    assert!(
        panel
            .ask("POST /sweeps", json!({ "levels": "0:0.001:2", "frames": 1 }))
            .1
            .to_string()
            .contains("at most 1000 points")
    );
    let endless = json!({ "levels": "30", "frames": 1_000_000_000 });
    assert_eq!([(); 3].map(|()| panel.ask("POST /sweeps", endless.clone()).0), [200, 200, 429]);
    assert_eq!(panel.ask("POST /scan", json!({ "path": "any.cf32" })).0, 429);
    [1, 2].into_iter().for_each(|id| drop(panel.ok(&format!("DELETE /sweeps/{id}"), Json::Null)));
    panel.until("GET /sweeps/2", |sweep| sweep["running"] == false);
    let sockets: Vec<_> =
        (0..33).map(|_| tungstenite::connect(format!("ws://{}/api/live", panel.host))).collect();
    assert!(sockets[31].is_ok() && sockets[32].is_err());
}

#[test]
fn packets_and_a_shared_air_need_the_servers_leave_and_wait_for_start() {
    let (plain, allowed, port) = (Panel::start(""), Panel::start("--allow-transmit"), free_port());
    let air = format!("driver=sim,air={port}");
    let (from, to) = ("type = 'random_source', length = 20", "type = 'null_sink'");
    let radio =
        format!("type = 'radio_source', device = '{air}', frequency = 0, sample_rate = 1e6");
    let [udp_source, udp_sink] =
        ["source", "sink"].map(|end| format!("type = 'udp_{end}', port = {port}"));
    let blocks = |a: &str, b: &str| format!("a = {{ {a} }}\nb = {{ {b} }}");
    let packets = [
        blocks("type = 'tun_source'", to),
        blocks(from, "type = 'tun_sink'"),
        blocks(from, &udp_sink),
        blocks(&udp_source, to),
    ];
    for blocks in packets.iter().chain([&blocks(&radio, to)]) {
        assert!(plain.problem_of(blocks, "a > b").contains("--allow-transmit"), "{blocks}");
    }
    plain.ok("POST /open", json!({ "name": "wifi-a" }));
    for request in ["PUT /source", "POST /devices/test"] {
        let mut body = json!({ "device": air });
        if request == "PUT /source" {
            body["kind"] = "radio".into();
        }
        assert!(plain.ask(request, body).1.to_string().contains("--allow-transmit"), "{request}");
    }
    for blocks in &packets {
        assert_eq!(allowed.problem_of(blocks, "a > b"), "null");
        let state = allowed.ok("GET /state", Json::Null);
        assert!(state["running"] == false && state["held"].is_string(), "{blocks}");
    }
    let is_free = || std::net::UdpSocket::bind(("127.0.0.1", port)).is_ok();
    assert!(is_free());
    allowed.ok("POST /start", Json::Null);
    assert!(!is_free());
}
