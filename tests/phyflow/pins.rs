//! What every PHY gives today, so that no change moves it unnoticed: the counts of a small sweep, and a
//! fingerprint of what `tx` gives and of each wire of `rx`.
//!
//! `PHYFLOW_REPIN=1 cargo test pins::` writes tests/pins anew. A commit that does so says why.

use std::fmt::Write;
use std::sync::{Arc, Mutex};

use phyflow::*;

use crate::support::*;

/// Each PHY, and the settings of a spread of its modes.
const MODES: [(&str, &[&str]); 18] = [
    ("bpsk-subghz", &["band=868", "band=915"]),
    ("cmb-gfsk", &["mode=1", "mode=5"]),
    ("cmb-oqpsk", &["rate_mode=0", "rate_mode=1"]),
    ("mmwave-sc", &["mcs=1", "mcs=3", "mcs=7", "mcs=13"]),
    ("oqpsk-2450", &[""]),
    ("oqpsk-subghz", &["band=780", "band=915"]),
    ("sun-fsk", &["", "fec=nrnsc", "fec=rsc", "levels=4 symbol_rate=100k"]),
    ("sun-ofdm", &["option=1 mcs=0", "option=2 mcs=3", "option=4 mcs=6"]),
    ("sun-oqpsk", &["band=868 rate_mode=0", "band=915 rate_mode=3", "band=2450 rate_mode=1"]),
    ("tvws-fsk", &["", "mode=5", "fec=k7"]),
    ("tvws-nb-ofdm", &["mcs=0", "mcs=4", "mcs=8"]),
    ("tvws-ofdm", &["mcs=0", "mcs=5"]),
    ("wifi", &["rate=24", "format=ht mcs=9", "format=vht mcs=4", "format=dsss rate=11"]),
    ("wifi-a", &["rate=6", "rate=54 guard=32", "rate=18 pilot_tones=[-24,-15,-5,5,15,24]"]),
    ("wifi-ac", &["mcs=4 ldpc=true"]),
    ("wifi-n", &["mcs=9"]),
    ("wifi-dsss", &["rate=1", "rate=5.5", "rate=11 preamble=short"]),
    (
        "wifi-ofdm",
        &[
            "rate=6",
            "rate=54",
            "rate=24 channel.model=tgn-b",
            "rate=18 receiver=ideal",
            "format=greenfield mcs=3",
            "format=ht mcs=4 ldpc=true aggregate=2",
            "format=ht mcs=2 stbc=1 short_gi=true",
            "format=ht mcs=15",
            "format=ht mcs=11 detector=ml channel.model=tgn-d",
            "bandwidth=80M mcs=7 streams=2 ldpc=true",
        ],
    ),
];

/// The stored files that are PHYs of their own. They import today's library, and so change with it.
const OWN_FIXTURES: [&str; 5] = ["own-phy", "own-ofdm", "own-ofdm-flat", "alamouti", "variant"];

const OCTETS: usize = 40;
/// Transforms round differently on different processors. That may move a fingerprint by this share of
/// the items' size, and tip one frame of a point.
const ROUNDING: f64 = 5e-3;

/// Sums that change with any item, with their order, and with the cuts between frames.
#[derive(Default)]
struct Fingerprint {
    frames: u64,
    numbers: u64,
    energy: f64,
    projections: [f64; 2],
}

impl Fingerprint {
    /// Each lane is followed by itself, since a stream of several is cut anywhere.
    fn add(&mut self, numbers: impl Iterator<Item = f64>, lane: usize, first: u64) {
        for (number, place) in numbers.zip(first..) {
            let mixed = (place + (self.frames << 32) + ((lane as u64) << 48) + 1)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let signs = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 62;
            for (bit, sum) in self.projections.iter_mut().enumerate() {
                *sum += if signs >> bit & 1 == 1 { number } else { -number };
            }
            (self.numbers, self.energy) = (self.numbers + 1, self.energy + number * number);
        }
    }

    fn take(&mut self, frame: Option<&Frame>, items: Slice) {
        let numbers: Vec<f64> = match items {
            Slice::Bytes(items) => items.iter().map(|item| f64::from(*item)).collect(),
            Slice::Reals(items) => items.iter().map(|item| f64::from(*item)).collect(),
            Slice::Complex(items) => {
                items.iter().flat_map(|item| [item.re, item.im]).map(f64::from).collect()
            }
        };
        let lanes = frame.map_or(1, Frame::lanes);
        let first = self.numbers / lanes as u64;
        for (lane, row) in numbers.chunks((numbers.len() / lanes).max(1)).enumerate() {
            self.add(row.iter().copied(), lane, first);
        }
        self.frames += u64::from(frame.is_some_and(|frame| !frame.is_stretch()));
    }

    /// Frames, numbers, their rms in nepers, and the projections over their expected size.
    fn line(&self) -> String {
        let size = self.energy.sqrt().max(1e-30);
        let [first, second] = self.projections.map(|sum| sum / size);
        let level = (size / (self.numbers.max(1) as f64).sqrt()).ln();
        format!("{} {} {level:.4} {first:.4} {second:.4}", self.frames, self.numbers)
    }
}

fn sweep_counts(name: &str, assignments: &str) -> String {
    // Not every file tells its bit rate.
    let axis = if phy(name).bit_rate().is_ok() { "ebn0_db" } else { "snr_db" };
    let mut sweep = Sweep::new(name, axis, vec![2.0, 4.0, 6.0, 8.0, 10.0, 13.0]);
    let link = [format!("length={OCTETS}"), "ppm=10".into()];
    sweep.set = assignments.split_whitespace().map(String::from).chain(link).collect();
    (sweep.frames, sweep.errors, sweep.seed) = (20, None, 1);
    let points = sweep.run(&registry()).unwrap().points;
    points.iter().map(|point| format!(" {}", point.received)).collect()
}

/// A line for `tx`, and one for each wire of `rx` that does not carry what the one before does.
fn wires(text: &str) -> String {
    let link = link(text).snr_db(30.0).ppm(10.0).seed(1);
    let octets = link.phy().payload_length(OCTETS).unwrap();
    let sent = payloads((0..2).map(|id| random_payload(1, id, octets)).collect());
    let (transmitter, receiver) =
        (link.phy().transmitter().unwrap(), link.phy().receiver().unwrap());
    let last = transmitter.outline().pop().unwrap().name;
    let names: Vec<_> =
        [last].into_iter().chain(receiver.outline().into_iter().map(|block| block.name)).collect();
    let channel = link.channel().unwrap().graph(None).unwrap();
    let mut graph = sent.then(transmitter).unwrap().then(channel).unwrap();
    // The ideal receiver is told its channel by each burst's fields, which a plain stream lacks.
    if link.phy().definition().value("receiver", &Frame::default()).unwrap()
        != Some(Value::from("ideal"))
    {
        let unframe = registry().block("air", "unframe", &[]).unwrap();
        graph = graph.then(unframe).unwrap();
    }
    graph = graph.then(receiver).unwrap();
    let prints: Vec<Arc<Mutex<Fingerprint>>> = names.iter().map(|_| Arc::default()).collect();
    for (name, print) in names.iter().zip(prints.clone()) {
        let probe = Graph::each_of(graph.output_of(name).unwrap(), move |frame, items| {
            print.lock().unwrap().take(frame, items);
            Ok(())
        });
        graph = graph.tap(name, probe).unwrap();
    }
    let (frames, _) = graph.collect::<Octets>().unwrap();
    assert!(!frames.is_empty(), "{text}");
    let mut lines: Vec<_> = names
        .iter()
        .zip(&prints)
        .map(|(name, print)| (name, print.lock().unwrap().line()))
        .collect();
    lines.dedup_by(|a, b| a.1 == b.1);
    lines.iter().map(|(name, line)| format!("{name} {line}\n")).collect()
}

fn agrees(now: &str, pinned: &str) -> bool {
    let allowed = if pinned.starts_with("received") { 1.0 } else { ROUNDING };
    let is_near = |(now, pinned): (&str, &str)| match (now.parse::<f64>(), pinned.parse::<f64>()) {
        (Ok(now), Ok(pinned)) => (now - pinned).abs() <= allowed,
        _ => now == pinned,
    };
    now.split(' ').count() == pinned.split(' ').count()
        && now.split(' ').zip(pinned.split(' ')).all(is_near)
}

fn hold(file: &str, cases: impl IntoIterator<Item = (String, &'static str)>) {
    let mut now = String::new();
    for (name, assignments) in cases {
        let text = format!("{name} {assignments}");
        let counts = sweep_counts(&name, assignments);
        write!(now, "# {}\nreceived{counts}\n{}", text.trim(), wires(text.trim())).unwrap();
    }
    let path = format!("tests/pins/{file}.txt");
    if std::env::var_os("PHYFLOW_REPIN").is_some() {
        std::fs::write(&path, &now).unwrap();
    }
    let (pinned, mut case) = (std::fs::read_to_string(&path).unwrap(), "");
    for (now, pinned) in now.lines().zip(pinned.lines()) {
        case = pinned.strip_prefix("# ").unwrap_or(case);
        assert!(agrees(now, pinned), "{path}, {case}:\n  pinned {pinned}\n  now    {now}");
    }
    assert_eq!(now.lines().count(), pinned.lines().count(), "{path}");
}

#[test]
fn every_phy_gives_what_it_gave() {
    assert!(all_phys().all(|name| MODES.iter().any(|(pinned, _)| *pinned == name)));
    for (name, modes) in MODES {
        hold(name, modes.iter().map(|assignments| (name.to_owned(), *assignments)));
    }
}

#[test]
fn stored_version_2_files_give_what_they_gave() {
    let names = stored_phys().chain(OWN_FIXTURES);
    hold("stored-v2", names.map(|name| (format!("tests/fixtures/v2/{name}.toml"), "")));
}

#[test]
fn a_fingerprint_allows_for_rounding_and_for_nothing_more() {
    let line = |items: &[f32]| {
        let mut print = Fingerprint::default();
        print.take(None, Slice::Reals(items));
        print.line()
    };
    let items: Vec<f32> = (0..4000).map(|n| (n as f32).powi(2).sin()).collect();
    let rounded: Vec<f32> = items.iter().map(|item| item + 1e-6).collect();
    assert!(agrees(&line(&rounded), &line(&items)));
    let mut flipped = items.clone();
    flipped[1] *= -1.0;
    let shifted = [&items[1..], &items[..1]].concat();
    for changed in [flipped, shifted, items.iter().map(|item| 1.01 * item).collect()] {
        assert!(!agrees(&line(&changed), &line(&items)));
    }
}
