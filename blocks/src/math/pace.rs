//! Blocks that shift, end or slow a stream.

use std::time::{Duration, Instant};

use phyflow_runtime::Stopper;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let delay = BlockType::new(
        "delay",
        "Puts zeros before a stream; a negative delay drops its first items",
    )
    .keeps_sample_rate()
    .param(Param::integer("samples", "The delay").range(-(1 << 22), 1 << 22));
    let head = BlockType::new("head", "Passes so many items of a stream, and ends it")
        .keeps_sample_rate()
        .param(Param::integer("samples", "The items to pass").range(0, i64::MAX as f64));
    let throttle = BlockType::new(
        "throttle",
        "Holds a stream back to its sample rate, for a graph without a radio",
    )
    .keeps_sample_rate()
    .keeps_state()
    .param(sample_rate());
    vec![
        for_any_items!(delay, stream, Delay::new),
        for_any_items!(head, stream, Head::new),
        for_any_items!(throttle, stream, Throttle::new),
    ]
}

struct Delay<T> {
    samples: i64,
    /// The zeros still to be put in, or if negative the items still to be dropped.
    owed: i64,
    items: PhantomData<T>,
}

impl<T> Delay<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let samples: i64 = config.get("samples")?;
        config.holds(samples.max(0) as usize);
        Ok(Self { samples, owed: 0, items: PhantomData })
    }
}

impl<T: ItemType> StreamStage for Delay<T> {
    type In = T;
    type Out = T;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.owed = self.samples;
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        self.owed -= earlier.samples - earlier.owed;
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let dropped = (-self.owed).clamp(0, input.items().len() as i64);
        room(output, self.owed.max(0) as usize);
        output.pass_on(&input.items()[dropped as usize..]);
        self.owed = self.owed.min(0) + dropped;
        input.release_all();
        Ok(())
    }
}

struct Head<T>(u64, PhantomData<T>);

impl<T> Head<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.ends_its_stream(true);
        Ok(Self(config.get("samples")?, PhantomData))
    }
}

impl<T: ItemType> StreamStage for Head<T> {
    type In = T;
    type Out = T;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let wanted = self.0.saturating_sub(input.start()).min(input.items().len() as u64);
        output.pass_on(&input.items()[..wanted as usize]);
        if input.end() >= self.0 {
            output.end();
        }
        input.release_all();
        Ok(())
    }
}

struct Throttle<T> {
    rate: f64,
    /// When the next item is due.
    due: Option<Instant>,
    stopper: Stopper,
    items: PhantomData<T>,
}

impl<T> Throttle<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            rate: config.get("sample_rate")?,
            due: None,
            stopper: Stopper::default(),
            items: PhantomData,
        })
    }
}

impl<T: ItemType> StreamStage for Throttle<T> {
    type In = T;
    type Out = T;
    const WAITS: bool = true;

    fn heed(&mut self, stopper: Stopper) {
        self.stopper = stopper;
    }

    fn start(&mut self, _: &mut Frame) -> Outcome {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        const NAP: Duration = Duration::from_millis(20);
        // After a hold-up it catches up by a few naps, and no more.
        let earliest = Instant::now().checked_sub(5 * NAP).unwrap_or_else(Instant::now);
        let due = self.due.unwrap_or_else(Instant::now).max(earliest)
            + Duration::from_secs_f64(input.items().len() as f64 / self.rate);
        while let Some(left) =
            due.checked_duration_since(Instant::now()).filter(|_| !self.stopper.is_stopped())
        {
            std::thread::sleep(left.min(NAP));
        }
        self.due = Some(due).filter(|_| !self.stopper.is_stopped());
        output.pass_on(input.items());
        input.release_all();
        Ok(())
    }

    fn chunk(&self) -> usize {
        (self.rate / 100.0).clamp(1.0, 32768.0) as usize
    }
}
