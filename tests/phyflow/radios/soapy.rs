//! Through the real SoapySDR library, with a module of our own. No other module is loaded.

use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use serde_json::{Value as Json, json};
use tempfile::tempdir;

use crate::panel::Panel;
use crate::support::*;

const DEVICE: &str = "driver=soapy,soapy_driver=phyflow_loopback";

fn with_module(command: &mut Command) -> &mut Command {
    static BUILT: OnceLock<()> = OnceLock::new();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("soapy");
    BUILT.get_or_init(|| {
        std::fs::create_dir_all(&folder).unwrap();
        let module = folder.join("libloopback.so");
        let flags = "-std=c++17 -O2 -Wall -Werror -shared -fPIC tests/phyflow/radios/loopback.cpp -lSoapySDR -o";
        let arguments: Vec<_> = flags.split(' ').chain(module.to_str()).collect();
        tool(Path::new("."), "c++", &arguments);
    });
    command.env("SOAPY_SDR_PLUGIN_PATH", &folder).env("SOAPY_SDR_ROOT", &folder)
}

/// What a command prints as JSON, or else its error.
fn run(folder: &Path, arguments: &str) -> Result<Json, String> {
    let arguments = arguments.replace("DEVICE", DEVICE) + " --json";
    let finished = with_module(&mut command(folder, &arguments)).output().unwrap();
    match finished.status.success() {
        true => Ok(serde_json::from_slice(&finished.stdout).unwrap_or_default()),
        false => Err(text(&finished.stderr)),
    }
}

const ON_AIR: &str = "--frequency 915M --allow-transmit";

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_lists_a_radio_by_arguments_that_open_it() {
    let here = Path::new(".");
    let listed = run(here, "devices DEVICE").unwrap();
    let mut test = command(here, "devices --sample-rate 1M --duration 0.3 --gain 10 --json --test");
    let tested = with_module(test.arg(listed["args"].as_str().unwrap())).output().unwrap();
    let tested: Json =
        serde_json::from_slice(&tested.stdout).unwrap_or_else(|_| panic!("{tested:?}"));
    assert!(
        tested["pass"] == true && (tested["level_dbfs"].as_f64().unwrap() + 50.0).abs() < 0.2,
        "{tested}"
    );
    assert!(run(here, "devices --test DEVICE,serial=1").unwrap_err().contains("no radio matches"));
    let locked = run(here, "devices --test DEVICE,locked=1").unwrap_err();
    assert!(locked.contains("Permission denied") && locked.contains("udev"), "{locked}");
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_carries_a_link_through_partial_writes_and_timeouts() {
    for (phy, device) in [
        ("sun-fsk", "DEVICE"),
        ("tvws-nb-ofdm", "DEVICE,most_per_write=77,timeout_every=5"),
        ("cmb-gfsk", "DEVICE --continuous"),
        ("oqpsk-subghz", "DEVICE --sample-rate 2M --antenna LOOP"),
    ] {
        let result = run(
            Path::new("."),
            &format!("link {phy} --frames 6 --length 20 {ON_AIR} --device {device}"),
        )
        .unwrap();
        assert_eq!(result["received"], 6, "{phy}: {result}");
    }
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_is_told_the_end_of_each_burst_once() {
    let folder = tempdir().unwrap();
    run(
        folder.path(),
        &format!("tx sun-fsk --frames 5 {ON_AIR} --device DEVICE,log=ends,most_per_write=300"),
    )
    .unwrap();
    // The sixth is the silence that closes the stream.
    assert_eq!(std::fs::read_to_string(folder.path().join("ends")).unwrap(), "6 0");
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_overflows_are_counted_and_unplugging_is_an_error() {
    let folder = tempdir().unwrap();
    let link = format!("link sun-fsk --frames 6 {ON_AIR} --device DEVICE,overflow_every=20000");
    assert!(run(folder.path(), &link).unwrap()["funnel"]["overflows"].as_u64() > Some(3));
    run(
        folder.path(),
        "rx sun-fsk --frequency 915M --duration 0.2 --device DEVICE,timeout_every=3",
    )
    .unwrap();
    for command in ["rx sun-fsk", "tx sun-fsk --frames 500", "link sun-fsk --frames 500"] {
        let printed =
            run(folder.path(), &format!("{command} {ON_AIR} --device DEVICE,unplug_after=50000"))
                .unwrap_err();
        assert!(printed.contains("unplugged"), "{printed}");
    }
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_feeds_the_panel() {
    let panel = Panel::start_with("--allow-transmit", |server| _ = with_module(server));
    panel.ok("POST /open", json!({ "name": "sun-fsk" }));
    panel.ok("PUT /source", json!({ "kind": "radio", "device": DEVICE, "transmit": true }));
    panel.ok("POST /start", Json::Null);
    assert_eq!(
        panel.until("GET /status", |status| status["received"].as_u64() > Some(4))["lost"],
        0
    );
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_carries_two_streams_on_two_channels() {
    let link = format!("link wifi-ofdm --set format=ht --frames 6 {ON_AIR} --device DEVICE");
    let result = run(Path::new("."), &format!("{link},most_per_write=77 --set mcs=12")).unwrap();
    assert_eq!(result["received"], 6, "{result}");
    assert!(
        run(Path::new("."), &format!("{link} --set mcs=20")).unwrap_err().contains("only on 2")
    );
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_modules_that_queue_or_ignore_a_bursts_end_send_all_of_it() {
    let folder = tempdir().unwrap();
    for device in ["DEVICE,queue=4194304", "driver=soapy,soapy_driver=hackrf"] {
        run(
            folder.path(),
            &format!("tx sun-fsk --frames 5 --length 1500 {ON_AIR} --device {device},log=ends"),
        )
        .unwrap();
        assert_eq!(std::fs::read_to_string(folder.path().join("ends")).unwrap(), "6 0", "{device}");
    }
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_runs_wifi_on_both_antennas_of_a_usrp() {
    for mode in ["mcs=12", "mcs=3 --set rx_antennas=2", "mcs=3 --set stbc=1"] {
        let radio = "--device driver=soapy,soapy_driver=uhd --antenna RX2 --tx-antenna TX/RX";
        let link =
            format!("link wifi-ofdm --set format=ht --set {mode} --frames 4 {ON_AIR} {radio}");
        let result = run(Path::new("."), &link).unwrap();
        assert!(
            result["received"] == 4 && result["warnings"].to_string().contains("lowest gain"),
            "{result}"
        );
    }
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_losses_that_are_not_reported_are_found_by_the_clock() {
    let mut test = command(
        Path::new("."),
        &format!("devices --json --sample-rate 1M --test {DEVICE},lose_every=700000"),
    );
    let tested: Json =
        serde_json::from_slice(&with_module(&mut test).output().unwrap().stdout).unwrap();
    assert!(tested["overflows"].as_u64() > Some(0), "{tested}");
}

#[test]
#[ignore = "needs --features soapy and a C++ compiler"]
fn soapy_stamps_frames_and_times_bursts_only_where_there_is_a_clock() {
    const USRP: &str = "driver=soapy,soapy_driver=uhd";
    let folder = tempdir().unwrap();
    let radio =
        format!("device = '{USRP},overflow_every=300000', frequency = 915e6, sample_rate = 4e6");
    let both = format!(
        "version = 2
        [blocks]
        frames = {{ type = 'random_source', length = 10, frames = 1 }}
        tx = {{ use = 'oqpsk-2450', part = 'tx' }}
        time = {{ type = 'slice', set = {{ send_at = 7.0001 }} }}
        transmit = {{ type = 'radio_sink', {radio} }}
        receive = {{ type = 'radio_source', {radio}, duration = 2.1 }}
        rx = {{ use = 'oqpsk-2450', part = 'rx' }}
        print = {{ type = 'json_sink' }}
        [graph]
        connect = ['frames > tx > time > transmit', 'receive > rx > print']"
    );
    std::fs::write(folder.path().join("both.toml"), both).unwrap();
    let heard = run(folder.path(), "run both.toml --allow-transmit").unwrap();
    assert!((heard["timestamp"].as_f64().unwrap() - 7.0001).abs() < 1.5 / 4e6, "{heard}");
    for (device, why) in [
        ("DEVICE --after 1".into(), "has no clock"),
        (format!("{USRP} --at 4"), "clock reads 5.0"),
        (format!("{USRP},late=1 --at 5.1"), "1 frame: late"),
    ] {
        let tx = format!("tx sun-fsk --frames 1 {ON_AIR} --device {device}");
        let printed = run(folder.path(), &tx).unwrap_err();
        assert!(printed.contains(why), "{printed}");
    }
}
