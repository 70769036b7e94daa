//! The examples, and our blocks among stock ones.

use futuresdr::blocks::{Apply, MessageBurst, MessagePipe, VectorSink, VectorSource};
use futuresdr::prelude::*;
use futuresdr::runtime::dev::prelude::*;
use phyflow::{
    Bits, BlobsToFrames, BlockType, Config, Definition, FramesToBlobs, Link, Octets, Reals, Samples,
};

use crate::support::*;

#[allow(dead_code, reason = "its main is for cargo run")]
#[path = "../../examples/custom_stage.rs"]
mod custom_stage;
#[allow(dead_code, reason = "its main is for cargo run")]
#[path = "../../examples/stock_blocks.rs"]
mod stock_blocks;

#[test]
fn a_message_crosses_our_blocks_and_stock_ones() {
    phyflow::init();
    let psdus = stock_blocks::send(b"12345678abcdefgh").unwrap();
    assert_eq!(
        (psdus.len(), &psdus[..8], &psdus[12..20]),
        (24, &b"12345678"[..], &b"abcdefgh"[..])
    );
}

#[test]
fn a_users_stage_is_named_in_a_definition() {
    let received = |level: &str| {
        let link =
            Link::new(&custom_stage::registry(), "examples/clipped-wifi.toml", &settings(level));
        link.unwrap().frames(5).run().unwrap().received
    };
    assert_eq!((received("level=3"), received("level=0.3")), (5, 0));
}

#[test]
fn the_example_definitions_run() {
    for name in
        ["coded-qpsk.toml", "nested-link.toml", "ook-dami.toml", "ook-dami.toml --set scheme=dami"]
    {
        assert_eq!(
            text(&succeed(".".as_ref(), &format!("run examples/{name}")).stdout).lines().count(),
            20
        );
    }
}

#[test]
fn untagged_input_to_a_stage_is_an_error_that_says_so() -> anyhow::Result<()> {
    phyflow::init();
    let unpack = phyflow::registry()
        .block("unpack", "unpack", &[])?
        .into_futuresdr_block::<Octets, Bits>()?;
    let (monitor, mut fg) = (unpack.monitor(), Flowgraph::new());
    let (sink, unpack) = (fg.add(VectorSink::<u8>::new(8)), fg.add(unpack));
    let source = VectorSource::<u8>::new(vec![1, 2, 3]);
    connect!(fg, source > unpack > sink);
    assert!(Runtime::new().run(fg).is_err());
    assert_eq!(
        monitor.failure().unwrap().message(),
        "block `unpack`: its input is not cut into frames"
    );
    assert!(!futuresdr::runtime::config::config().ctrlport_enable);
    Ok(())
}

#[test]
fn a_users_futuresdr_block_is_named_in_a_definition_and_keeps_frames() {
    let mut registry = phyflow::registry();
    let twice =
        |_: &Config| Ok(Apply::<_, Complex32, Complex32>::new(|sample: &Complex32| 2.0 * sample));
    registry.add(
        BlockType::new("twice", "Doubles each sample").futuresdr::<Samples, Samples, _>(twice),
    );
    let text = "version = 2\nextends = 'wifi-ofdm'\ntx.blocks.louder = { type = 'twice' }\ntx.graph.insert = ['window > louder']";
    let louder = phyflow::Phy::new(
        Definition::parse(&registry, "louder.toml", text, &settings("")).unwrap(),
    )
    .unwrap();
    let [ours, plain] =
        [louder, phy("wifi-ofdm")].map(|phy| burst(&phy, payloads(vec![vec![1; 4000]])));
    assert!(
        ours.len() == plain.len()
            && ours.iter().zip(&plain).all(|(ours, plain)| *ours == 2.0 * plain)
    );
}

#[test]
fn futuresdrs_translating_filter_moves_a_tone_to_the_centre() {
    let text = "[blocks]
        tone = { type = 'signal_source', hz = 200e3, sample_rate = 1e6, samples = 100000 }
        filter = { type = 'futuresdr_xlating_fir', hz = 190e3, decimation = 4 }
        meter = { type = 'fm_demodulator', deviation = 1 }";
    let hz = output_of::<Reals>(graph(text));
    assert!(hz.len() > 24_900 && hz[100..].iter().all(|hz| (hz - 10e3).abs() < 5.0));
}

#[test]
fn blobs_cross_a_transmitter_and_a_receiver() -> anyhow::Result<()> {
    phyflow::init();
    let (zigbee, mut fg) = (phy("oqpsk-2450"), Flowgraph::new());
    let (sender, blobs) = mpsc::channel(16);
    let (pipe, to_blobs) = (fg.add(MessagePipe::new(sender)), fg.add(FramesToBlobs::default()));
    let (link_in, link_out) = zigbee
        .transmitter()?
        .then(zigbee.receiver()?)?
        .add_to_futuresdr::<Octets, Octets>(&mut fg)?;
    let (to_frames, source) =
        (fg.add(BlobsToFrames::default()), MessageBurst::new(Pmt::Blob(b"hello".to_vec()), 3));
    connect!(fg, source | to_frames; to_frames > link_in; link_out > to_blobs; to_blobs | pipe);
    // FutureSDR's pipe never ends by itself.
    let (runtime, is_hello) = (
        Runtime::new(),
        |message: &Pmt| matches!(message, Pmt::Blob(psdu) if psdu.len() == 7 && psdu.starts_with(b"hello")),
    );
    let _running = runtime.start(fg)?;
    let messages: Vec<_> = (0..4).filter_map(|_| Runtime::block_on(blobs.recv())).collect();
    assert!(messages[..3].iter().all(is_hello) && messages[3] == Pmt::Finished, "{messages:?}");
    Ok(())
}

/// Gives 1000 samples with these tags.
#[derive(Block)]
struct Tagger {
    #[output]
    output: DefaultCpuWriter<Complex32>,
    tags: Vec<(usize, Tag)>,
}

impl Kernel for Tagger {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let (room, mut tags) = self.output.slice_with_tags();
        room[..1000].fill(Complex32::ONE);
        self.tags.drain(..).for_each(|(place, tag)| tags.add_tag(place, tag));
        self.output.produce(1000);
        io.finished = true;
        Ok(())
    }
}

/// Notes each named tag with its place in the stream.
#[derive(Block, Default)]
struct TagReader {
    #[input]
    input: DefaultCpuReader<Complex32>,
    position: usize,
    seen: Vec<(usize, String, usize)>,
}

impl Kernel for TagReader {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        io.finished = self.input.finished();
        let (items, tags) = self.input.slice_with_tags();
        for tag in tags {
            if let Tag::NamedUsize(name, value) = &tag.tag {
                self.seen.push((self.position + tag.index, name.clone(), *value));
            }
        }
        let count = items.len();
        self.position += count;
        self.input.consume(count);
        Ok(())
    }
}

fn tags_after(blocks: &str, tags: &[(usize, &str, usize)]) -> Vec<(usize, String, usize)> {
    let (mut fg, tags) = (
        Flowgraph::new(),
        tags.iter().map(|(place, name, value)| (*place, Tag::NamedUsize((*name).into(), *value))),
    );
    let reader = fg.add(TagReader::default());
    let (entry, exit) = graph(blocks).add_to_futuresdr::<Samples, Samples>(&mut fg).unwrap();
    let tagger = Tagger { output: Default::default(), tags: tags.collect() };
    let wire = || -> anyhow::Result<_> {
        connect!(fg, tagger > entry; exit > reader);
        Ok(reader.get(&Runtime::new().run(fg)?)?.seen.clone())
    };
    wire().unwrap()
}

#[test]
fn a_plain_length_tag_makes_a_frame_and_other_tags_survive_stream_blocks() {
    phyflow::init();
    let padded = tags_after(
        "blocks.pad = { type = 'pad', after = 5 }",
        &[(0, "packet_len", 400), (400, phyflow::LENGTH_TAG, 600)],
    );
    assert_eq!(padded, [(0, "burst_start".into(), 405), (405, "burst_start".into(), 605)]);
    let blocks =
        "blocks.agc = { type = 'agc' }\nblocks.fir = { type = 'fir', taps = [1], decimation = 4 }";
    assert_eq!(tags_after(blocks, &[(400, "rx_time", 7)]), [(100, "rx_time".into(), 7)]);
}

/// FutureSDR's settings are global, so this runs itself again in a process of its own.
#[test]
fn our_blocks_leave_a_programs_global_settings_alone() {
    const NAME: &str = "futuresdr_graphs::our_blocks_leave_a_programs_global_settings_alone";
    if std::env::var_os("PHYFLOW_TEST_ALONE").is_none() {
        let mut alone = std::process::Command::new(std::env::current_exe().unwrap());
        let finished =
            alone.args(["--exact", NAME]).env("PHYFLOW_TEST_ALONE", "1").output().unwrap();
        return assert!(text(&finished.stdout).contains("1 passed"), "{finished:?}");
    }
    let settings = || {
        (
            format!("{:?}", futuresdr::runtime::config::config()),
            std::env::current_dir().unwrap(),
            tracing::dispatcher::has_been_set(),
        )
    };
    let before = settings();
    phy("wifi-ofdm")
        .receiver()
        .unwrap()
        .add_to_futuresdr::<Samples, Octets>(&mut Flowgraph::new())
        .unwrap();
    graph("blocks.agc = { type = 'agc' }").into_futuresdr_block::<Samples, Samples>().unwrap();
    assert!(settings() == before && futuresdr::runtime::config::config().ctrlport_enable);
}
