//! Alternative blocks, swapped in before the start and while frames flow.

use std::sync::mpsc;

use phyflow::*;
use tempfile::tempdir;

use crate::support::*;

fn lost(text: &str, snr_db: f64) -> u64 {
    let result = link(text).length(200).frames(200).snr_db(snr_db).run().unwrap();
    result.sent - result.received
}

#[test]
fn the_alternatives_rank_as_theory_says() {
    let wifi = |more: &str| lost(&format!("wifi-ofdm rate=24 {more}"), 7.5);
    let usual = wifi("");
    assert!((10..100).contains(&usual), "{usual}");
    for alike in [
        "rx.decoder.type=bcjr",
        "rx.demapper.type=demapper_exact",
        "rx.estimator.type=estimator_dd",
    ] {
        assert!(wifi(alike).abs_diff(usual) < usual / 2, "{alike}");
    }
    // MMSE shrinks the points, which costs 16-QAM a little.
    assert!((usual..3 * usual).contains(&wifi("rx.equalizer.type=equalizer_mmse")));
    assert!(
        wifi("receiver=ideal") < usual
            && wifi("rx.estimator.type=estimator_ls") > 2 * usual
            && wifi("rx.decoder.type=viterbi_hard") > 3 * usual
    );
    assert!(
        lost("cmb-gfsk rx.demodulator.type=fsk_discriminator", 11.0) > 20 + lost("cmb-gfsk", 11.0)
    );
    let ldpc = |more: &str| lost(&format!("mmwave-sc mcs=7 receiver=ideal {more}"), 1.5);
    assert!(ldpc("rx.decoder.type=ldpc_sum_product") < ldpc(""));
}

#[test]
fn decisions_follow_a_channel_that_changes_within_the_frame() {
    let fading = "wifi-ofdm rate=12 channel.fading_db=[0,0,0] channel.fading_delays=[0,3,7] channel.doppler_hz=1k \
        rx.follower.bypass=true";
    assert!(
        2 * lost(&format!("{fading} rx.estimator.type=estimator_dd"), 25.0) < lost(fading, 25.0)
    );
}

#[test]
fn a_misfit_is_refused_with_the_types_that_fit() {
    let printed = refusal(std::path::Path::new("."), "link wifi-ofdm --set rx.decoder.type=mapper");
    assert!(printed.contains("bcjr") && printed.contains("viterbi_hard"), "{printed}");
}

#[test]
fn a_hundred_live_swaps_lose_no_frame_and_take_effect() {
    let link = link("wifi-ofdm rate=12").snr_db(25.0);
    let ((feed, fed), (sender, arrivals)) = (mpsc::channel(), mpsc::channel());
    let graph = Graph::from_frames::<Octets>(fed).then(link.graph().unwrap()).unwrap();
    let graph = graph.for_each::<Octets>(move |frame, psdu| {
        sender.send((frame.unwrap().clone(), psdu.to_vec())).map_err(|_| Error::new("ended"))
    });
    let running = graph.unwrap().start().unwrap();
    let mut seen = Vec::new();
    for swap in 0..100u64 {
        // One block of its own, and one that runs in line.
        let (block, kind) = (
            ["rx.decoder", "rx.signal_decoder"][swap as usize % 2],
            ["viterbi", "viterbi_hard", "bcjr"][swap as usize % 3],
        );
        let changed = phy(&format!("wifi-ofdm {block}.type={kind} {block}.set={{swap={swap}}}"));
        running.swap(changed.definition().block(block).unwrap()).unwrap();
        (5 * swap..5 * swap + 5)
            .for_each(|id| feed.send((Frame::new(id), random_payload(0, id, 50))).unwrap());
        seen.extend(arrivals.iter().take(if swap == 0 { 2 } else { 5 }));
    }
    assert!(running.swap(link.phy().definition().block("rx.framer").unwrap()).is_err());
    drop(feed);
    running.wait().unwrap();
    seen.extend(arrivals.try_iter());
    assert_eq!(
        bodies(link.phy(), &seen),
        (0..500).map(|id| random_payload(0, id, 50)).collect::<Vec<_>>()
    );
    assert!((0..50).all(|half| seen[10 * half + 1].0.get("swap") == Some(2 * half)));
}

#[test]
fn a_wire_is_tapped_with_its_frame_boundaries() {
    let folder = tempdir().unwrap();
    succeed(
        folder.path(),
        "link wifi-ofdm --frames 3 --length 10 --tap tx.fcs=psdu.npy --tap rx.estimator@channel=channel.npy",
    );
    let read = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    assert!(
        text(&read("psdu.npy")).contains("'descr': '|u1', 'fortran_order': False, 'shape': (30,)")
    );
    assert_eq!(read("psdu.npy")[138..144], random_payload(0, 1, 6));
    let rows: Vec<_> =
        read("channel.frames.npy")[128..].chunks(8).map(|number| number[0]).collect();
    assert_eq!(rows, [0, 0, 52, 1, 52, 52, 2, 104, 52]);
    assert!(
        refusal(folder.path(), "link wifi-ofdm --tap rx.estimater=a.npy").contains("rx.estimator")
    );
}
