//! Counts the frames lost in each hard channel, with and without its remedy, and those of each PHY
//! in its standard channel, as Markdown.
//!
//! `cargo bench --bench hard_channels`

use phyflow::{Link, Settings};

#[path = "../tests/phyflow/hard_rows.rs"]
mod hard_rows;

/// Each mode with its channel, its octets, and the lowest of its SNRs.
const STANDARD: [(&str, usize, f64); 14] = [
    ("wifi-a rate=24 channel.model=tgn-d", 1000, 10.0),
    ("wifi-dsss rate=11 channel.model=tgn-b", 1000, 10.0),
    ("oqpsk-2450 channel.model=tgn-d", 20, 0.0),
    ("oqpsk-subghz channel.model=cost207-rural", 20, 0.0),
    ("bpsk-subghz channel.model=cost207-rural", 20, -5.0),
    ("cmb-oqpsk channel.model=tgn-d", 20, 0.0),
    ("cmb-gfsk channel.model=tgn-d", 20, 10.0),
    ("sun-fsk channel.model=cost207-urban", 20, 10.0),
    ("sun-oqpsk channel.model=cost207-urban", 20, -5.0),
    ("sun-ofdm mcs=3 channel.model=cost207-urban", 100, 5.0),
    ("tvws-fsk channel.model=cost207-rural", 20, 10.0),
    ("tvws-ofdm mcs=3 channel.model=cost207-rural", 100, 10.0),
    ("tvws-nb-ofdm mcs=4 channel.model=cost207-urban", 250, 10.0),
    ("mmwave-sc mcs=7 channel.model=tdl-d channel.delay_spread=16e-9", 1024, -5.0),
];

fn standard_channels() {
    println!(
        "\n| Mode and channel | Octets | First SNR | Lost there | +5 dB | +10 dB | +15 dB | +20 dB |\n|---|---|---|---|---|---|---|---|"
    );
    for (mode, length, first_db) in STANDARD {
        let (name, settings) = mode.split_once(' ').unwrap();
        let links = ["", "receiver=ideal"].map(|receiver| {
            let words = settings.split_whitespace().chain(receiver.split_whitespace());
            let settings = words.fold(Settings::new(), |all, word| all.parse(word).unwrap());
            Link::new(&phyflow::registry(), name, &settings).unwrap().length(length).frames(500)
        });
        let cells = [0.0, 5.0, 10.0, 15.0, 20.0].map(|above| {
            let lost = |link: Link| 100.0 * link.snr_db(first_db + above).run().unwrap().per;
            let [real, ideal] = links.clone().map(lost);
            format!("{real:.1} ({ideal:.1})")
        });
        println!("| `{mode}` | {length} | {first_db} | {} |", cells.join(" | "));
    }
}

fn main() {
    println!(
        "| Condition | Mode | Octets | SNR | Lost | Target | Without the remedy | Ideal |\n|---|---|---|---|---|---|---|---|"
    );
    for row in hard_rows::rows() {
        let lost =
            |more: &str| format!("{:.1}%", 100.0 * row.link(more).frames(1000).run().unwrap().per);
        let without = if row.without.is_empty() { String::new() } else { lost(row.without) };
        // The ideal receiver is not told of a changed transmitter.
        let ideal = if row.channel.contains("tx.") || row.channel.contains("slice") {
            String::new()
        } else {
            lost("receiver=ideal")
        };
        let hard_rows::Row { condition, mode, length, snr_db, most_lost, .. } = &row;
        println!(
            "| {condition} | `{mode}` | {length} | {snr_db} | {} | {}% | {without} | {ideal} |",
            lost(""),
            100.0 * most_lost
        );
    }
    standard_channels();
}
