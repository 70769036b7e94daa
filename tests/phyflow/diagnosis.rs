//! What `rx` says when it receives nothing, or not all.

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

#[test]
fn the_hint_names_the_change_that_works() {
    let folder = tempdir().unwrap();
    succeed(folder.path(), "tx wifi-ofdm --frames 4 -o straight.cs16");
    let straight = std::fs::read(folder.path().join("straight.cs16")).unwrap();
    let swapped: Vec<_> = straight
        .chunks(4)
        .flat_map(|sample| [sample[2], sample[3], sample[0], sample[1]])
        .collect();
    std::fs::write(folder.path().join("swapped.cs16"), swapped).unwrap();
    assert_eq!(psdus(folder.path(), "wifi-ofdm swapped.cs16 --swap-iq").len(), 4);
    for (sent, received, change) in [
        ("", "wifi-ofdm swapped.cs16", "--swap-iq"),
        ("oqpsk-2450 --format cs16 -o a.cf32", "oqpsk-2450 a.cf32", "--format cs16"),
        ("sun-fsk -o a.cs16 --format cf32", "sun-fsk a.cs16", "--format cf32"),
        (
            "sun-fsk --offset 100k --sample-rate 1M -o a.cf32",
            "sun-fsk a.cf32 --sample-rate 1M",
            "--set max_offset=",
        ),
        (
            "wifi-ofdm --set bandwidth=10M --sample-rate 20M -o a.sigmf",
            "wifi-ofdm a.sigmf",
            "--set bandwidth=10M:",
        ),
        ("wifi-ofdm --sample-rate 40M -o a.cf32", "wifi-ofdm a.cf32", "--sample-rate 40M:"),
        ("", "wifi-ofdm a.cf32 --sample-rate 20M", "--sample-rate 40M:"),
        (
            "",
            "wifi-ofdm a.cf32 --sample-rate 25M --swap-iq",
            "--sample-rate 40M without --swap-iq:",
        ),
        ("wifi-ofdm --sample-rate 30.72M -o a.cf32", "wifi-ofdm a.cf32", "--sample-rate 30.72M:"),
        (
            "wifi-ofdm --sample-rate 25M -o a.cf32",
            "wifi-ofdm a.cf32 --sample-rate 20M",
            "--sample-rate 25M:",
        ),
        ("", "wifi-ofdm swapped.cs16 --sample-rate 25M", "--sample-rate 20M with --swap-iq:"),
        ("wifi-dsss -o a.wav", "wifi-ofdm a.wav", "the PHY wifi-dsss"),
        ("wifi-ofdm -o a.wav", "wifi-dsss a.wav", "the PHY wifi:"),
        ("oqpsk-2450 --sample-rate 10M -o a.cf32", "oqpsk-2450 a.cf32", "--sample-rate 10M"),
    ] {
        if !sent.is_empty() {
            succeed(folder.path(), &format!("tx {sent} --frames 4 --length 20"));
        }
        let printed = text(&succeed(folder.path(), &format!("rx {received}")).stderr);
        assert!(
            printed.contains(&format!("hint: use {change}")) && printed.contains("4 good frames"),
            "{received}: {printed}"
        );
    }
    succeed(folder.path(), "tx mmwave-sc --frames 4 -o a.cf32");
    assert!(text(&succeed(folder.path(), "rx wifi-ofdm a.cf32").stderr).contains("in vain"));
}

#[test]
fn a_stored_rate_is_doubted_last_and_the_hint_names_only_what_was_tried() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    let hints = |arguments: &str| text(&succeed(folder, &format!("rx {arguments}")).stderr);
    succeed(folder, "tx wifi-ofdm --frames 4 --sample-rate 25M -o a.sigmf-meta");
    let meta = std::fs::read_to_string(folder.join("a.sigmf-meta")).unwrap();
    std::fs::write(folder.join("a.sigmf-meta"), meta.replace("25000000", "20000000")).unwrap();
    assert!(hints("wifi-ofdm a.sigmf-meta").contains("use --sample-rate 25M:"));
    succeed(
        folder,
        "tx wifi-ofdm --frames 4 --set bandwidth=10M --sample-rate 20M -o b.sigmf-meta",
    );
    let both = hints("wifi-ofdm b.sigmf-meta");
    assert!(
        both.contains("use --set bandwidth=10M:")
            && both.contains("--sample-rate 40M gives as many")
    );

    let of_file = hints("oqpsk-2450 a.sigmf-meta");
    assert!(of_file.contains("other sample rates") && !of_file.contains("formats"), "{of_file}");
    let of_radio = hints("oqpsk-2450 --device driver=sim --duration 0.05");
    assert!(of_radio.contains("in vain") && !of_radio.contains("other sample rates"), "{of_radio}");
}

#[test]
fn wifi_ofdm_counts_the_802_11b_frames_that_it_passes_over_and_nothing_else() {
    let (ofdm, tuning) = (phy("wifi-ofdm"), Tuning::new(Some(20e6), 0.0));
    let air =
        |text: &str| [stream(&phy(text), tuning, 2, 100).0, vec![Complex32::ZERO; 4000]].concat();
    let spaced =
        |text: &str| [stream(&phy(text), tuning, 1, 100).0, vec![Complex32::ZERO; 4000]].concat();
    let mixed = [
        air("wifi-ofdm"),
        spaced("wifi-dsss"),
        air("wifi-ofdm rate=54"),
        spaced("wifi-dsss rate=11 preamble=short"),
    ]
    .concat();
    let (frames, funnel) = receive_at(&ofdm, tuning, &noisy(&mixed, 8.0));
    assert!(frames.len() >= 2 && funnel.passed_over == 2, "{funnel:?}");
    assert!(ofdm.note_on_passing_over(2).unwrap().contains("wifi-dsss"));
    let others = [
        stream(&ofdm, tuning, 200, 100).0,
        air("oqpsk-2450"),
        air("sun-fsk"),
        vec![Complex32::ONE; 9000],
    ]
    .concat();
    assert_eq!(receive_at(&ofdm, tuning, &noisy(&others, 20.0)).1.passed_over, 0);
}

#[test]
fn dsss_at_one_sample_a_chip_is_received_with_a_warning() {
    let (folder, dsss) = (tempdir().unwrap(), phy("wifi-dsss"));
    for phase in 0..2 {
        let chips = stream(&dsss, Tuning::default(), 2, 40).0.into_iter().skip(phase).step_by(2);
        let bytes: Vec<_> =
            chips.flat_map(|chip| [chip.re, chip.im]).flat_map(f32::to_le_bytes).collect();
        std::fs::write(folder.path().join("a.cf32"), bytes).unwrap();
        let printed = warnings(folder.path(), "rx wifi-dsss a.cf32 --sample-rate 11M");
        assert!(printed.contains("sensitivity") && printed.contains("FCS good 2"), "{printed}");
    }
    assert!(
        refusal(folder.path(), "tx wifi-dsss --frames 1 --sample-rate 11M -o b.cf32")
            .contains("too low")
    );
}

#[test]
fn an_ht_frame_ends_where_ht_sig_says_however_far_l_sig_reaches() {
    let protecting = phy(
        "wifi-ofdm format=ht mcs=3 tx.signal.fields=[{name='rate',bits=4,msb_first=true,values=[6],codes=[13]},{bits=1},{bits=12,value=4000}]",
    );
    let (samples, sent) = stream(&protecting, Tuning::default(), 3, 50);
    let frames = receive(&phy("wifi-ofdm"), &noisy(&samples, 25.0));
    assert_eq!(bodies(&protecting, &frames), sent);
    assert_eq!(frames[0].0.get("signal_length"), Some(4000));
}

#[test]
fn a_hint_is_tried_on_all_antennas() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    succeed(folder, "tx wifi-ofdm --set format=ht --set mcs=12 --frames 4 -o a.cf32 -o b.cf32");
    let hint =
        |arguments: &str| text(&succeed(folder, &format!("rx wifi-ofdm {arguments}")).stderr);
    assert!(
        hint("a.cf32 b.cf32 --swap-iq")
            .contains("without --swap-iq, a piece of this input gives 4")
    );
    succeed(folder, "tx wifi-dsss --frames 4 -o a.cf32");
    assert!(hint("a.cf32 a.cf32").contains("the PHY wifi-dsss on the first file alone"));
}
