//! The delay on the simulated radio, and many live swaps, as Markdown.
//!
//! `cargo bench --bench live`

use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use phyflow::*;

const SWAPS: u64 = 10_000;

/// For each frame, the seconds from when its last sample was on the air until the receiver gave it out.
fn delays(name: &str, length: usize) -> Vec<f64> {
    let link = Link::new(&registry(), name, &Settings::new())
        .unwrap()
        .length(length)
        .frames(1000)
        .snr_db(25.0);
    let station = Station::open("driver=sim,pace=20M").unwrap();
    let rate = station.tuning(link.phy(), false).unwrap().sample_rate.unwrap();
    // When each transfer came, with the number of samples up to its end
    let transfers = Arc::new(Mutex::new(vec![(Instant::now(), 0.0)]));
    let (noted, (sender, delays)) = (transfers.clone(), mpsc::channel());
    let on_samples = Graph::each::<Samples>(move |_, samples| {
        let mut transfers = noted.lock().unwrap();
        let total = transfers.last().unwrap().1 + samples.len() as f64;
        transfers.push((Instant::now(), total));
        Ok(())
    });
    let on_frames = Graph::each::<Octets>(move |frame, _| {
        let end: f64 =
            ["sample", "span"].iter().map(|field| frame.unwrap().get::<f64>(field).unwrap()).sum();
        let transfers = transfers.lock().unwrap();
        let (came, total) = transfers
            [transfers.partition_point(|(_, total)| *total < end).min(transfers.len() - 1)];
        sender.send(came.elapsed().as_secs_f64() + (total - end) / rate).ok();
        Ok(())
    });
    let watch = |graph: Graph| {
        let source = graph.outline().remove(0).name;
        graph.tap(&source, on_samples)?.tap("locate", on_frames)
    };
    link.run_on(&station, None, &Stopper::default(), watch).unwrap();
    let mut delays: Vec<f64> = delays.try_iter().collect();
    delays.sort_by(f64::total_cmp);
    delays
}

fn resident_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status
        .split_once("VmRSS:")
        .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
    kilobytes.unwrap_or(f64::NAN) / 1e3
}

/// Swaps the decoder while frames are under way.
fn swaps() {
    let link = Link::new(&registry(), "wifi-a", &Settings::new()).unwrap().snr_db(25.0);
    let variants = ["viterbi", "viterbi_hard", "bcjr"].map(|kind| {
        Phy::load(&registry(), "wifi-a", &Settings::new().set("rx.decoder.type", kind)).unwrap()
    });
    let ((feed, fed), (sender, arrivals)) = (mpsc::channel(), mpsc::channel());
    let graph = Graph::from_frames::<Octets>(fed).then(link.graph().unwrap()).unwrap();
    let graph = graph.for_each::<Octets>(move |_, psdu| {
        sender.send(psdu.to_vec()).map_err(|_| Error::new("ended"))
    });
    let running = graph.unwrap().start().unwrap();
    let (mut whole, mut due, mut early_megabytes) = (0, 0, 0.0);
    for swap in 0..SWAPS {
        (3 * swap..3 * swap + 3)
            .for_each(|id| feed.send((Frame::new(id), random_payload(0, id, 50))).unwrap());
        running
            .swap(variants[swap as usize % 3].definition().block("rx.decoder").unwrap())
            .unwrap();
        while due < 3 * swap + if swap + 1 == SWAPS { 3 } else { 1 } {
            let psdu = arrivals.recv_timeout(Duration::from_secs(5)).unwrap_or_default();
            whole += u64::from(psdu.starts_with(&random_payload(0, due, 50)));
            due += 1;
        }
        if swap == SWAPS / 10 {
            early_megabytes = resident_megabytes();
        }
    }
    println!(
        "\n{SWAPS} swaps: {whole} of {due} frames came whole and in order. Memory was {early_megabytes:.0} MB after a tenth of them, and {:.0} MB at the end.",
        resident_megabytes()
    );
}

fn main() {
    println!("| PHY | Octets | Frames | Median, ms | 99%, ms |\n|---|---|---|---|---|");
    for (name, length) in [("wifi-a", 100), ("oqpsk-2450", 20), ("sun-fsk", 10)] {
        let delays = delays(name, length);
        let [median, most] = [50, 99].map(|percent| 1e3 * delays[delays.len() * percent / 100]);
        println!("| `{name}` | {length} | {} | {median:.1} | {most:.1} |", delays.len());
    }
    swaps();
}
