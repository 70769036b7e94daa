//! Where frames of octets come from and go to.

use std::time::{Duration, Instant};

use phyflow_runtime::{Flow, Sink, Source};
use rand::Rng;

use super::writer::Writer;
use crate::prelude::*;
use crate::seed::Seed;

pub fn block_types() -> Vec<BlockType> {
    let null_sink = BlockType::new("null_sink", "Discards what it is given");
    vec![
        BlockType::new("random_source", "Makes frames of random octets")
            .param(
                Param::integer("frames", "How many; without end if left out")
                    .range(0, 1e18)
                    .optional(),
            )
            .param(Param::integer("length", "Octets in each").range(0, 1 << 22))
            .param(
                Param::integer("seed", "Fixes the octets, with the frame's number")
                    .range(0, i64::MAX as f64)
                    .default(0),
            )
            .param(
                Param::number("rate", "Frames a second; as fast as they are taken if left out")
                    .range(1e-3, 1e9)
                    .unit("Hz")
                    .optional(),
            )
            .source(|config: &Config| {
                config.holds(config.get::<usize>("length")? / 8);
                if config.optional::<u64>("frames")?.is_none() {
                    config.ends_its_stream(false);
                }
                Ok(RandomSource {
                    period: config
                        .optional("rate")?
                        .map(|rate: f64| Duration::from_secs_f64(rate.recip())),
                    due: None,
                    ids: 0..config.optional("frames")?.unwrap_or(u64::MAX),
                    length: config.get("length")?,
                    seed: Seed::number(config)?,
                })
            }),
        BlockType::new("hex_sink", "Writes each frame as a line of hex")
            .param(Param::text("path", "The file; - for standard output").default("-"))
            .sink(|config: &Config| {
                let is_file = config.get::<String>("path")? != "-";
                let path = if is_file { super::data_path(config)? } else { "-".into() };
                config.will_write(&path);
                Ok(HexSink(Writer::new(path)))
            }),
        for_any_items!(null_sink, sink, NullSink::new),
    ]
}

/// The `length` random octets of frame number `id` under `seed`, as `random_source` makes them.
pub fn random_payload(seed: u64, id: u64, length: usize) -> Vec<u8> {
    let mut payload = vec![0; length];
    Seed::new(seed, "payload").generator(id).fill_bytes(&mut payload);
    payload
}

struct RandomSource {
    period: Option<Duration>,
    due: Option<Instant>,
    ids: std::ops::Range<u64>,
    length: usize,
    seed: u64,
}

impl Source for RandomSource {
    type Out = Octets;
    const FRAMED: bool = true;

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        if let Some(period) = self.period.filter(|_| !self.ids.is_empty()) {
            let due = self.due.get_or_insert_with(Instant::now);
            std::thread::sleep(
                due.saturating_duration_since(Instant::now()).min(Duration::from_millis(50)),
            );
            if Instant::now() < *due {
                return Ok(Flow::More);
            }
            *due += period;
        }
        let Some(id) = self.ids.next() else { return Ok(Flow::End) };
        output.numbered_frame(Frame::new(id), &random_payload(self.seed, id, self.length));
        Ok(Flow::More)
    }
}

struct HexSink(Writer);

impl Sink for HexSink {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        self.0.open()
    }

    fn write(&mut self, frame: Option<&Frame>, octets: &[u8]) -> Result<(), Error> {
        self.0.write((hex::encode(octets) + if frame.is_some() { "\n" } else { "" }).as_bytes())
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.0.flush()
    }
}

struct NullSink<T>(PhantomData<T>);

impl<T> NullSink<T> {
    fn new(_: &Config) -> Result<Self, Error> {
        Ok(Self(PhantomData))
    }
}

impl<T: ItemType> Sink for NullSink<T> {
    type In = T;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn write(&mut self, _: Option<&Frame>, _: &[T::Item]) -> Result<(), Error> {
        Ok(())
    }
}
