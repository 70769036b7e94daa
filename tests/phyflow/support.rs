use std::net::{TcpListener, UdpSocket};
use std::path::Path;
use std::process::{Command, Output as Finished};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use phyflow::*;

/// Settings written as on the command line, with spaces between them.
pub fn settings(assignments: &str) -> Settings {
    assignments
        .split_whitespace()
        .fold(Settings::new(), |settings, assignment| settings.parse(assignment).unwrap())
}

/// A PHY's name, then its settings.
pub fn phy(text: &str) -> Phy {
    let (name, assignments) = text.split_once(' ').unwrap_or((text, ""));
    Phy::load(&registry(), name, &settings(assignments)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn link(text: &str) -> Link {
    let (name, assignments) = text.split_once(' ').unwrap_or((text, ""));
    Link::new(&registry(), name, &settings(assignments)).unwrap_or_else(|error| panic!("{error}"))
}

pub fn value<T: FromValue>(phy: &Phy, name: &str, frame: &Frame) -> T {
    phy.definition().value(name, frame).unwrap().unwrap()
}

pub fn payloads(payloads: Vec<Vec<u8>>) -> Graph {
    Graph::from_frames::<Octets>((0..).map(Frame::new).zip(payloads))
}

pub fn psdu(psdu: &[u8]) -> Graph {
    Graph::from_frames::<Octets>([(Frame::new(0).with("fcs_included", true), psdu.to_vec())])
}

pub fn burst(phy: &Phy, source: Graph) -> Vec<Complex32> {
    let (mut bursts, report) =
        source.then(phy.transmitter().unwrap()).unwrap().collect::<Samples>().unwrap();
    bursts.pop().unwrap_or_else(|| panic!("{:?}", report.rejections().collect::<Vec<_>>())).1
}

/// `count` random frames with the usual gaps, and their payloads.
pub fn stream(
    phy: &Phy,
    tuning: Tuning,
    count: u64,
    octets: usize,
) -> (Vec<Complex32>, Vec<Vec<u8>>) {
    let sent: Vec<_> = (0..count).map(|id| random_payload(7, id, octets)).collect();
    let graph = payloads(sent.clone()).then(phy.transmitter_at(tuning, None).unwrap()).unwrap();
    (graph.collect::<Samples>().unwrap().0.remove(0).1, sent)
}

pub fn receive_at(
    phy: &Phy,
    tuning: Tuning,
    samples: &[Complex32],
) -> (Vec<(Frame, Vec<u8>)>, Funnel) {
    let graph = Graph::from_stream::<Samples>(samples.to_vec())
        .then(phy.receiver_at(tuning).unwrap())
        .unwrap();
    let (frames, report) = graph.collect::<Octets>().unwrap_or_else(|error| panic!("{error}"));
    (frames, Funnel::from(&report))
}

pub fn receive(phy: &Phy, samples: &[Complex32]) -> Vec<(Frame, Vec<u8>)> {
    receive_at(phy, Tuning::default(), samples).0
}

/// The payloads of received frames, without their FCS.
pub fn bodies(phy: &Phy, frames: &[(Frame, Vec<u8>)]) -> Vec<Vec<u8>> {
    frames.iter().map(|(_, psdu)| psdu[..psdu.len() - phy.fcs_octets().unwrap()].to_vec()).collect()
}

pub fn through(
    block_type: &str,
    params: &[(&str, Value)],
    samples: &[Complex32],
) -> Vec<Complex32> {
    let block = registry().block(block_type, block_type, params).unwrap();
    Graph::from_stream::<Samples>(samples.to_vec())
        .then(block)
        .unwrap()
        .collect::<Samples>()
        .unwrap()
        .0
        .remove(0)
        .1
}

pub fn noisy(samples: &[Complex32], snr_db: f64) -> Vec<Complex32> {
    through("noise", &[("snr_db", snr_db.into())], samples)
}

struct Keep<T: ItemType>(mpsc::Sender<Vec<T::Item>>);

impl<T: ItemType> Sink for Keep<T> {
    type In = T;

    fn write(&mut self, _: Option<&Frame>, items: &[T::Item]) -> Result<(), Error> {
        self.0.send(items.to_vec()).map_err(|_| Error::new("the test has ended"))
    }
}

/// What one block of the transmitter makes of a PSDU.
pub fn stage_output<T: ItemType>(phy: &Phy, block: &str, octets: &[u8]) -> Vec<T::Item> {
    stage_output_of::<T>(phy, block, psdu(octets))
}

pub fn stage_output_of<T: ItemType>(phy: &Phy, block: &str, source: Graph) -> Vec<T::Item> {
    let (sender, kept) = mpsc::channel();
    let transmitter =
        phy.transmitter().unwrap().tap(block, Graph::sink("keep", Keep::<T>(sender))).unwrap();
    source.then(transmitter).unwrap().collect::<Samples>().unwrap();
    kept.try_recv().unwrap()
}

pub fn bits(text: &str) -> Vec<u8> {
    text.chars().filter_map(|digit| digit.to_digit(2)).map(|bit| bit as u8).collect()
}

/// Bits in time order, the first in the top position of the first digit.
pub fn hex_bits(text: &str) -> Vec<u8> {
    bits(
        &text
            .chars()
            .filter_map(|digit| digit.to_digit(16))
            .map(|digit| format!("{digit:04b}"))
            .collect::<String>(),
    )
}

pub fn power(samples: &[Complex32]) -> f64 {
    samples
        .iter()
        .map(|sample| f64::from(sample.re).powi(2) + f64::from(sample.im).powi(2))
        .sum::<f64>()
        / samples.len() as f64
}

/// How far `ours` is from `reference`, in dB, after aligning gain, phase and a delay in `delays`.
pub fn mismatch_db(
    ours: &[Complex32],
    reference: &[Complex32],
    delays: std::ops::Range<i64>,
) -> f64 {
    let wide = |sample: &Complex32| {
        futuresdr::num_complex::Complex64::new(sample.re.into(), sample.im.into())
    };
    let likeness = |delay: i64| {
        let (ours, reference) = (
            ours.iter().skip((-delay).max(0) as usize),
            reference.iter().skip(delay.max(0) as usize),
        );
        ours.zip(reference)
            .map(|(a, b)| wide(a) * wide(b).conj())
            .sum::<futuresdr::num_complex::Complex64>()
            .norm_sqr()
    };
    let energies = power(ours) * power(reference) * ours.len() as f64 * reference.len() as f64;
    10.0 * (1.0 - delays.map(likeness).fold(0.0, f64::max) / energies).max(1e-15).log10()
}

pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_phyflow"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// Runs a command that must succeed.
pub fn succeed(folder: &Path, arguments: &str) -> Finished {
    let finished = command(folder, arguments).output().unwrap();
    assert!(finished.status.success(), "{arguments}: {}", text(&finished.stderr));
    finished
}

pub fn json_lines(folder: &Path, arguments: &str) -> Vec<serde_json::Value> {
    text(&succeed(folder, &format!("{arguments} --json")).stdout)
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Runs a command that must end with an error message, and returns that.
pub fn refusal(folder: &Path, arguments: &str) -> String {
    let finished = command(folder, arguments).output().unwrap();
    assert!(matches!(finished.status.code(), Some(1 | 2)), "{arguments}: {finished:?}");
    text(&finished.stderr)
}

/// Runs another program, which must succeed, and returns what it printed.
pub fn tool(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let finished = Command::new(program).args(arguments).current_dir(folder).output().unwrap();
    assert!(finished.status.success(), "{program}: {}", text(&finished.stderr));
    text(&finished.stdout)
}

pub fn python(folder: &Path, code: &str) -> String {
    tool(folder, "python3", &["-c", code])
}

pub fn all_phys() -> impl Iterator<Item = &'static str> {
    stored_phys().chain(["wifi-a", "wifi-n", "wifi-ac", "wifi"])
}

/// Those that tests/fixtures/v2 has copies of.
pub fn stored_phys() -> impl Iterator<Item = &'static str> {
    FIRST_PHYS.into_iter().chain(["sun-ofdm", "tvws-ofdm", "tvws-fsk", "sun-oqpsk", "bpsk-subghz"])
}

/// Those of the first release.
pub const FIRST_PHYS: [&str; 9] = [
    "tvws-nb-ofdm",
    "cmb-oqpsk",
    "cmb-gfsk",
    "oqpsk-2450",
    "oqpsk-subghz",
    "sun-fsk",
    "wifi-dsss",
    "wifi-ofdm",
    "mmwave-sc",
];

/// The PSDUs that `rx` finds, in hex.
pub fn psdus(folder: &Path, arguments: &str) -> Vec<String> {
    json_lines(folder, &format!("rx {arguments}"))
        .iter()
        .map(|line| line["psdu"].as_str().unwrap().to_owned())
        .collect()
}

/// Runs a command that must succeed, and returns what it printed from its first warning on.
pub fn warnings(folder: &Path, arguments: &str) -> String {
    let printed = text(&succeed(folder, arguments).stderr);
    printed.to_lowercase().find("warn").map_or(String::new(), |start| printed[start..].into())
}

/// The flowgraph of a version 2 definition with these lines.
pub fn try_graph(lines: &str, assignments: &str) -> Result<Graph, Error> {
    definition(lines, assignments)?.graph(None)
}

pub fn definition(lines: &str, assignments: &str) -> Result<Definition, Error> {
    Definition::parse(
        &registry(),
        "test.toml",
        &format!("version = 2\n{lines}"),
        &settings(assignments),
    )
}

pub fn graph(lines: &str) -> Graph {
    try_graph(lines, "").unwrap_or_else(|error| panic!("{error}"))
}

/// The plain stream that a closed graph gives.
pub fn output_of<T: ItemType>(graph: Graph) -> Vec<T::Item> {
    graph.collect::<T>().unwrap_or_else(|error| panic!("{error}")).0.remove(0).1
}

/// The normal distribution's tail, by the midpoint rule.
pub fn q(x: f64) -> f64 {
    (0..10_000).map(|step| (-(x + (f64::from(step) + 0.5) * 1e-3).powi(2) / 2.0).exp()).sum::<f64>()
        * 1e-3
        / std::f64::consts::TAU.sqrt()
}

/// A loopback port that is free for TCP and UDP, from below those that the system hands out.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next = || {
        let count = TAKEN.fetch_add(1, Ordering::Relaxed);
        (20_000 + (std::process::id() % 100 * 100 + count) % 10_000) as u16
    };
    let is_free = |port: &u16| {
        TcpListener::bind(("127.0.0.1", *port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", *port)).is_ok()
    };
    std::iter::repeat_with(next).find(is_free).unwrap()
}

/// Polls until `holds`, for a minute at most.
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed().as_secs() < 60, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}
