//! Measures each mode's sensitivity, its error floor and each PHY's false frames, as Markdown.
//!
//! `cargo bench --bench sensitivity [-- PHY]`

use phyflow::{Complex32, Funnel, Graph, Octets, Samples};

#[path = "../tests/phyflow/targets.rs"]
mod targets;
use targets::{Target, targets};

const STEP_DB: f64 = 0.25;

/// Frames for each point of the search, and for the error floor. Frames of the common mode of
/// 802.15.3c are fifty times as long as any other.
fn frame_counts(target: &Target) -> (u64, u64) {
    if target.phy == "mmwave-sc mcs=0" { (60, 100) } else { (400, 1000) }
}

/// The level at which 10% of frames are lost, between the two steps around it.
fn crossing(target: &Target) -> f64 {
    let loss = |above: f64, frames: u64| {
        target.link("", above).frames(frames).run().unwrap().per.max(1e-4).log10()
    };
    let (frames, mut above) = (frame_counts(target).0, 0.0);
    while above > -12.0 && loss(above - 1.0, frames / 5) < -1.5 {
        above -= 1.0;
    }
    let mut here = loss(above, frames);
    let step = if here > -1.0 { STEP_DB } else { -STEP_DB };
    while above < 20.0 {
        let next = loss(above + step, frames);
        if (next > -1.0) != (here > -1.0) {
            return target.level_db + above + step * (-1.0 - here) / (next - here);
        }
        (above, here) = (above + step, next);
    }
    f64::NAN
}

/// The funnel over 100 million samples of noise at `snr_db` below a tone at `turns` a sample.
fn false_frames(target: &Target, turns: f64, snr_db: f64) -> Funnel {
    let (registry, link) = (phyflow::registry(), target.link("", 0.0));
    let block =
        |name: &str, params: &[(&str, phyflow::Value)]| registry.block(name, name, params).unwrap();
    let constant = (0..1000).map(|id| (phyflow::Frame::new(id), vec![Complex32::ONE; 100_000]));
    let blocks = [
        block("unframe", &[]),
        block("mixer", &[("hz", turns.into()), ("sample_rate", 1.into())]),
        block("noise", &[("snr_db", snr_db.into())]),
        link.phy().receiver().unwrap(),
    ];
    let graph = blocks.into_iter().try_fold(Graph::from_frames::<Samples>(constant), Graph::then);
    Funnel::from(&graph.unwrap().collect::<Octets>().unwrap().1)
}

/// Two streams to two antennas in the TGn models, against the ideal receiver's levels.
fn two_by_two() {
    println!("\n| 2 x 2 | B, MMSE | B, ML | D, MMSE | D, ML |\n|---|---|---|---|---|");
    for (mcs, ideals) in
        [(8, [7.3, 5.3, 5.4, 3.6]), (12, [26.1, 21.4, 22.7, 19.3]), (15, [34.0, 29.7, 30.9, 27.6])]
    {
        let cases =
            [("b", "mmse"), ("b", "ml"), ("d", "mmse"), ("d", "ml")].into_iter().zip(ideals);
        let cells = cases.map(|((model, detector), level_db)| {
            let phy = format!("wifi-n mcs={mcs} channel.model=tgn-{model} detector={detector}");
            let target = Target { phy, length: 1000, ppm: 40.0, level_db, per_bit: false };
            // In fading the curve is nearly straight.
            let [low, high] = [0.0, 2.0]
                .map(|above| target.link("", above).frames(3000).run().unwrap().per.log10());
            format!("{:.1} ({level_db:.1})", level_db + 2.0 * (-1.0 - low) / (high - low))
        });
        println!("| MCS {mcs} | {} |", cells.collect::<Vec<_>>().join(" | "));
    }
}

fn main() {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let mut targets: Vec<_> =
        targets().into_iter().filter(|target| target.phy.starts_with(&wanted)).collect();
    println!(
        "| Mode | Octets | ppm | Level | 10% lost at | Target | Lost at target + 8 dB |\n|---|---|---|---|---|---|---|"
    );
    for target in &targets {
        let floor = target.link("", 8.0).frames(frame_counts(target).1).run().unwrap();
        let (Target { phy, length, ppm, level_db, .. }, unit) =
            (target, if target.per_bit { "Eb/N0" } else { "SNR" });
        println!(
            "| `{phy}` | {length} | {ppm} | {unit} | {:.1} | {level_db:.1} | {} of {} |",
            crossing(target),
            floor.sent - floor.received,
            floor.sent
        );
    }
    if "wifi-n".starts_with(&wanted) {
        two_by_two();
    }
    println!("\n| PHY | Noise | DC | Tone |\n|---|---|---|---|");
    let mut seen = std::collections::HashSet::new();
    targets.retain(|target| seen.insert(target.phy.split(' ').next().map(str::to_owned)));
    for target in &targets {
        let cells = [(0.0, -100.0), (0.0, 20.0), (0.03, 10.0)].map(|(turns, snr_db)| {
            let funnel = false_frames(target, turns, snr_db);
            format!("{} / {} / {}", funnel.detected, funnel.header_good, funnel.fcs_good)
        });
        println!(
            "| `{}` | {} |",
            target.link("", 0.0).phy().definition().name(),
            cells.join(" | ")
        );
    }
}
