//! Several streams and antennas.

use std::path::Path;

use phyflow::*;

use crate::support::*;

/// BPSK over `branches` Rayleigh paths of mean SNR `snr`, combined by maximal ratio (Proakis, Digital Communications).
fn combined_ber(branches: u32, snr: f64) -> f64 {
    let single = (1.0 - (snr / (1.0 + snr)).sqrt()) / 2.0;
    let choose = |n: u32, k: u32| {
        (1..=k).fold(1.0, |product, i| product * f64::from(n - k + i) / f64::from(i))
    };
    let terms = (0..branches).map(|k| choose(branches - 1 + k, k) * (1.0 - single).powi(k as i32));
    single.powi(branches as i32) * terms.sum::<f64>()
}

fn ber(settings: &str, ebn0_db: f64) -> f64 {
    let link = link(&format!("examples/alamouti.toml channel.fading_db=[0] {settings}"));
    let result = link.length(8).frames(12_000).ebn0_db(ebn0_db).unwrap().run().unwrap();
    assert_eq!(result.warnings, [""; 0]);
    result.ber
}

#[test]
fn diversity_follows_the_closed_forms_in_rayleigh_fading() {
    for (tx, rx, constellation, ebn0_db) in [
        (1, 1, "bpsk", 10.0),
        (2, 1, "bpsk", 0.0),
        (2, 1, "qpsk", 7.0),
        (1, 2, "bpsk", 5.0),
        (2, 2, "qpsk", 3.0),
        (1, 4, "bpsk", 0.0),
    ] {
        let measured = ber(
            &format!("tx_antennas={tx} channel.antennas={rx} constellation={constellation}"),
            ebn0_db,
        );
        let expected = combined_ber(tx * rx, 10f64.powf(ebn0_db / 10.0) / f64::from(tx));
        assert!(
            (measured / expected - 1.0).abs() < 0.08,
            "{tx}x{rx}: {measured} against {expected}"
        );
    }
    // The better of two paths is twice one of them, less the worse, whose mean SNR is half.
    let expected = 2.0 * combined_ber(1, 2.0) - combined_ber(1, 1.0);
    let measured = ber("tx_antennas=1 channel.antennas=2 rx.combiner.method=selection", 3.0103);
    assert!((measured / expected - 1.0).abs() < 0.08, "{measured} against {expected}");
}

fn run(blocks: &str, octets: &[u8]) -> Result<(Frame, Vec<u8>), Error> {
    let definition = Definition::parse(
        &registry(),
        "lanes.toml",
        &format!("version = 2\n[blocks]\n{blocks}"),
        &Settings::new(),
    )?;
    Ok(payloads(vec![octets.to_vec()])
        .then(definition.graph(None)?)?
        .collect::<Octets>()?
        .0
        .remove(0))
}

#[test]
fn an_ordinary_block_runs_on_each_lane_with_that_lanes_fields() {
    let deal = "deal = { type = 'lane_splitter', items = 'octets', by = 'dealing', to = 2, group = 2, set.own = '= 10 * @lane + @lanes' }";
    let (frame, octets) = run(
        &format!("{deal}\nmark = {{ type = 'preamble', values = ['@own', '@items'] }}"),
        &[1, 2, 3, 4, 5, 6, 7, 8],
    )
    .unwrap();
    assert_eq!((frame.lanes(), octets), (2, vec![2, 4, 1, 2, 5, 6, 12, 4, 3, 4, 7, 8]));
    assert_eq!((frame.get("own"), frame.on_lane(1).get("own")), (Some(vec![2, 12]), Some(12)));
    let (frame, octets) = run(
        &format!("{deal}\nback = {{ type = 'lane_joiner', by = 'gathering', group = 2 }}"),
        &[1, 2, 3, 4, 5, 6, 7, 8],
    )
    .unwrap();
    assert_eq!((frame.lanes(), octets), (1, vec![1, 2, 3, 4, 5, 6, 7, 8]));
}

#[test]
fn a_join_works_lane_by_lane_and_refuses_branches_that_differ() {
    let blocks = "start = { type = 'pass', items = 'octets' }\ndeal = { type = 'lane_splitter', by = 'dealing', to = 2 }\n\
        side.type = 'pass'\nboth.type = 'concat'\n[graph]\nconnect = ['in > start > deal > both.0', 'FROM > side > both.1 > out']";
    assert_eq!(
        run(&blocks.replace("FROM", "deal"), &[1, 2, 3, 4]).unwrap().1,
        [1, 3, 1, 3, 2, 4, 2, 4]
    );
    assert!(
        run(&blocks.replace("FROM", "start"), &[1, 2, 3, 4])
            .unwrap_err()
            .message()
            .contains("bring 2 and 1 lanes")
    );
}

#[test]
fn lanes_that_nothing_combines_are_reported() {
    assert!(refusal(Path::new("."), "link oqpsk-2450 --set channel.antennas=2").contains("lane"));
    let printed = refusal(
        Path::new("."),
        "link examples/alamouti.toml --set channel.antennas=2 --set rx.combiner.type=pass",
    );
    assert!(printed.contains("gives 2 lanes of each frame"), "{printed}");
}

#[test]
fn a_joiner_can_keep_the_first_lanes_alone() {
    let joiner = graph(
        "[blocks]\njoin = { type = 'lane_joiner', by = 'dropping', to = 2, items = 'octets' }",
    );
    let mut frame = Frame::new(0);
    frame.set_lanes(3);
    let source = Graph::from_frames::<Octets>([(frame, vec![1, 2, 3, 4, 5, 6])]);
    let (frame, items) = source.then(joiner).unwrap().collect::<Octets>().unwrap().0.remove(0);
    assert_eq!((frame.lanes(), items), (2, vec![1, 2, 3, 4]));
}
