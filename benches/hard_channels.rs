//! Counts the frames lost in each hard channel, with and without its remedy, as Markdown.
//!
//! `cargo bench --bench hard_channels`

#[path = "../tests/phyflow/hard_rows.rs"]
mod hard_rows;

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
}
