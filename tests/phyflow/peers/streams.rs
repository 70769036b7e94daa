//! The stream blocks against NumPy and SciPy, and several receivers' frames in Wireshark.

use tempfile::tempdir;

use crate::support::*;

#[test]
#[ignore = "needs Python with NumPy and SciPy"]
fn the_stream_blocks_agree_with_numpy_and_scipy() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/phyflow/peers/stream_blocks.py");
    tool(tempdir().unwrap().path(), "python3", &[script, env!("CARGO_BIN_EXE_phyflow")]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_each_receivers_frames_with_its_link_type_and_comment() {
    let folder = tempdir().unwrap();
    crate::wideband::Air::new(20e6)
        .with("wifi-ofdm", 0.0, 0.0, 0.0, 1)
        .with("oqpsk-2450", 5e6, 0.0, 2e-3, 1)
        .save(folder.path(), "air.cf32");
    succeed(
        folder.path(),
        "rx wifi-ofdm,oqpsk-2450 air.cf32 --sample-rate 20M --offset=0,5M --frequency 2425M --pcap air.pcapng",
    );
    let fields =
        ["frame.interface_name", "frame.comment", "wlan_radio.frequency", "wpan-tap.ch_num"];
    let mut arguments = vec!["-n", "-r", "air.pcapng", "-T", "fields"];
    arguments.extend(fields.iter().flat_map(|field| ["-e", field]));
    assert_eq!(
        tool(folder.path(), "tshark", &arguments),
        "wifi-ofdm\t{\"phy\":\"wifi-ofdm\",\"offset_hz\":0.0}\t2425\t\noqpsk-2450\t{\"phy\":\"oqpsk-2450\",\"offset_hz\":5000000.0}\t\t16\n"
    );
}
