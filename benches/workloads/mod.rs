//! Single blocks with realistic input, shared by the `kernels` and `speed` benchmarks.

use std::time::Duration;

use phyflow::*;

/// One block, and the input that the blocks before it have made.
pub struct Workload {
    pub name: &'static str,
    /// Data bits or samples in all frames.
    pub units: u64,
    run: Box<dyn Fn() -> BlockReport>,
}

/// The blocks, each written as a definition's inline table would be, in a row.
fn chain(blocks: &[&str]) -> Graph {
    let declared: String = blocks
        .iter()
        .enumerate()
        .map(|(place, block)| format!("b{place} = {{ {block} }}\n"))
        .collect();
    let wires: String = (0..blocks.len()).map(|place| format!("b{place} > ")).collect();
    let head = if declared.contains("use =") {
        "version = 2"
    } else {
        "version = 1\nextends = 'mmwave-sc'"
    };
    let text = format!("{head}\n[blocks]\n{declared}[graph]\nconnect = 'in > {wires}out'");
    Definition::parse(&registry(), "chain", &text, &Settings::new())
        .and_then(|definition| definition.graph(None))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn frames<T: ItemType>(count: u64, octets: usize, blocks: &[&str]) -> Vec<(Frame, Vec<T::Item>)> {
    let payloads = Graph::from_frames::<Octets>(
        (0..count).map(move |id| (Frame::new(id), random_payload(0, id, octets))),
    );
    payloads.then(chain(blocks)).unwrap().collect::<T>().unwrap().0
}

impl Workload {
    fn new<I: ItemType, O: ItemType>(
        name: &'static str,
        units: u64,
        input: Vec<(Frame, Vec<I::Item>)>,
        block: String,
    ) -> Self {
        let run = move || {
            let graph = Graph::from_frames::<I>(input.clone()).then(chain(&[&block])).unwrap();
            graph
                .for_each::<O>(|_, _| Ok(()))
                .unwrap()
                .run()
                .unwrap()
                .blocks
                .into_iter()
                .find(|block| block.name.starts_with("b0"))
                .unwrap()
        };
        Self { name, units, run: Box::new(run) }
    }

    /// The time spent within the block.
    pub fn time(&self) -> Duration {
        Duration::from_secs_f64((self.run)().seconds)
    }

    pub fn events(&self, event: &str) -> u64 {
        (self.run)().events.get(event).copied().unwrap_or(0)
    }
}

const UNPACK: &str = "type = 'unpack'";
const BPSK: &str = "type = 'mapper', constellation = 'bpsk'";
const SOFT: &str = "type = 'demapper', constellation = 'bpsk'";

pub fn decoders() -> [Workload; 5] {
    let code = "polynomials = [0o133, 0o171]";
    let soft = frames::<SoftBits>(
        100,
        1500,
        &[
            UNPACK,
            "type = 'pad', after = 6",
            &format!("type = 'conv_encoder', {code}"),
            BPSK,
            "type = 'noise', snr_db = 1",
            SOFT,
        ],
    );
    let clean = frames::<Octets>(500, 188 * 8, &["type = 'rs_encoder', n = 204, k = 188"]);
    let mut spoilt = clean.clone();
    for (number, word) in
        spoilt.iter_mut().flat_map(|(_, octets)| octets.chunks_mut(204)).enumerate()
    {
        let random = random_payload(1, number as u64, 16);
        (0..8).for_each(|error| {
            word[25 * error + usize::from(random[error]) % 25] ^= random[8 + error].max(1)
        });
    }
    let (rs, ldpc) =
        ("type = 'rs_decoder', n = 204, k = 188", "table = '$ldpc_336', columns = 32, size = 21");
    let noisy = frames::<SoftBits>(
        100,
        42 * 60,
        &[
            UNPACK,
            &format!("type = 'ldpc_encoder', {ldpc}"),
            BPSK,
            "type = 'noise', snr_db = -0.85",
            SOFT,
        ],
    );
    let noisy_1944 = frames::<SoftBits>(
        500,
        243 * 6,
        &[UNPACK, "use = 'ldpc:encode'", BPSK, "type = 'noise', snr_db = -1.5", SOFT],
    );
    [
        Workload::new::<SoftBits, Bits>(
            "viterbi",
            100 * 12_000,
            soft,
            format!("type = 'viterbi', {code}"),
        ),
        Workload::new::<Octets, Octets>("rs_clean", 4000 * 188 * 8, clean, rs.into()),
        Workload::new::<Octets, Octets>("rs_8_errors", 4000 * 188 * 8, spoilt, rs.into()),
        Workload::new::<SoftBits, Bits>(
            "ldpc",
            6000 * 336,
            noisy,
            format!("type = 'ldpc_decoder', {ldpc}"),
        ),
        Workload::new::<SoftBits, Bits>(
            "ldpc_1944",
            6000 * 972,
            noisy_1944,
            "use = 'ldpc:decode'".into(),
        ),
    ]
}

pub fn on_samples() -> Vec<Workload> {
    let points = frames::<Samples>(
        100,
        6144,
        &[UNPACK, "type = 'mapper', constellation = '64qam'", "type = 'noise', snr_db = 20"],
    );
    let of = |name, block: &str| {
        Workload::new::<Samples, Samples>(name, 100 * 8192, points.clone(), block.into())
    };
    vec![
        Workload::new::<Samples, SoftBits>(
            "demapper_64qam",
            100 * 8192,
            points.clone(),
            "type = 'demapper', constellation = '64qam'".into(),
        ),
        of("mixer", "type = 'mixer', hz = 0.01, sample_rate = 1"),
        of("dc_remover", "type = 'dc_remover'"),
        of("resampler", "type = 'resampler', input_rate = 20, output_rate = 22"),
        of(
            "channel_filter",
            "type = 'channel_filter', passband = 0.3, stopband = 0.5, sample_rate = 1",
        ),
        of(
            "repetition_detector",
            "type = 'repetition_detector', period = 16, length = 160, sample_rate = 1",
        ),
    ]
}
