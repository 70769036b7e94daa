//! Receiving from a radio.

use std::time::{Duration, Instant};

use phyflow_runtime::{Flow, Graph, Source, Timeline};

use super::device::{Radio, RadioSetup};
use super::stamps::Stamps;
use super::streams::{Receiving, in_nanoseconds};
use super::waiting::Waiting;
use crate::prelude::*;

/// In seconds: long enough for the command to reach the radio.
const START_DELAY: f64 = 0.1;

/// Most drivers lose samples without a word, so that is told from the clock: in each second the
/// stream should catch up with it as well as in the second before.
#[derive(Default)]
struct LossWatch {
    second: u64,
    /// The least that the samples were behind the clock in this second and in the last, in seconds.
    least_lag: Option<f64>,
    earlier_lag: Option<f64>,
}

impl LossWatch {
    const LEAST_LOSS: f64 = 0.02;

    /// Both in seconds: of the clock, and of the samples received.
    fn has_lost(&mut self, elapsed: f64, received: f64) -> bool {
        let mut has_lost = false;
        if std::mem::replace(&mut self.second, elapsed as u64) != elapsed as u64 {
            has_lost = self
                .least_lag
                .zip(self.earlier_lag)
                .is_some_and(|(now, earlier)| now - earlier > Self::LEAST_LOSS);
            self.earlier_lag = self.least_lag.take();
        }
        self.least_lag = Some(self.least_lag.unwrap_or(f64::MAX).min(elapsed - received));
        has_lost
    }
}

pub struct RadioSource {
    args: String,
    setup: RadioSetup,
    /// The stream goes before its radio.
    stream: Option<Box<dyn Receiving>>,
    radio: Option<Radio>,
    watch: LossWatch,
    stamps: Stamps,
    /// Those that stream, of which some may be idle.
    channels: usize,
    buffer: Vec<Complex32>,
    waiting: Waiting,
    received: u64,
    /// Since the latest sample.
    has_overflowed: bool,
    has_restarted: bool,
    began: Instant,
    latest: Instant,
}

impl RadioSource {
    pub fn new(args: &str, setup: RadioSetup) -> Self {
        let now = Instant::now();
        Self {
            args: args.into(),
            setup,
            stream: None,
            radio: None,
            watch: LossWatch::default(),
            stamps: Stamps::default(),
            channels: 1,
            buffer: Vec::new(),
            waiting: Waiting::default(),
            has_restarted: false,
            received: 0,
            has_overflowed: false,
            began: now,
            latest: now,
        }
    }

    fn close(&mut self) {
        self.stream.take().iter_mut().for_each(|receiving| _ = receiving.stream().deactivate());
    }
}

impl Radio {
    /// A source of what it receives, named `radio_source`.
    pub fn source(&self, setup: RadioSetup) -> Graph {
        let mut source = RadioSource::new(self.args(), setup);
        source.radio = Some(self.clone());
        Graph::source("radio_source", source)
    }
}

impl Source for RadioSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn timeline(&self) -> Option<Timeline> {
        Some(self.stamps.timeline())
    }

    fn open(&mut self) -> Result<(), Error> {
        let radio = self.radio.insert(Radio::open(&self.args)?);
        let channels = radio.prepare(false, &self.setup)?;
        let receiving = radio.receiving(&channels).map_err(|cause| radio.failed(cause))?;
        let stream = self.stream.insert(receiving).stream();
        // UHD lines up several channels only if they start at a stated time.
        let start = (channels.len() > 1).then(|| radio.time()).flatten();
        let timed =
            start.and_then(|now| stream.activate_at(Some(in_nanoseconds(now + START_DELAY))).ok());
        // The bladeRF drops what it has copied if a read that spans two transfers times out.
        let transfer = timed
            .map_or_else(|| stream.activate(), Ok)
            .and_then(|()| stream.mtu())
            .map_err(|cause| radio.failed(cause))?;
        self.buffer = vec![Complex32::ZERO; channels.len() * transfer.clamp(256, 1 << 20)];
        self.waiting = Waiting::of(transfer, self.setup.sample_rate);
        (self.channels, self.began, self.latest) = (channels.len(), Instant::now(), Instant::now());
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        let (Some(receiving), Some(radio)) = (&mut self.stream, &self.radio) else {
            return Ok(Flow::End);
        };
        let left = self.setup.duration.map_or(u64::MAX, |seconds| {
            ((seconds * self.setup.sample_rate) as u64).saturating_sub(self.received)
        });
        if left == 0 {
            // The rest of the graph may run on, and the simulated air must not wait for this stream.
            self.close();
            return Ok(Flow::End);
        }
        let (stream, asked) = (receiving.stream(), Instant::now());
        let lanes = self.setup.channels.max(1);
        let room = self.buffer.len() / self.channels;
        let mut buffers: Vec<_> = self.buffer.chunks_exact_mut(room).collect();
        let count = match stream.read(&mut buffers, self.waiting.timeout_us()) {
            Ok(count) => count.min(room).min(left as usize),
            Err(seify::Error::Timeout) if radio.habits().timeout_ends_stream => {
                stream
                    .deactivate()
                    .and_then(|()| stream.activate())
                    .map_err(|cause| radio.failed(cause))?;
                self.has_restarted = true;
                0
            }
            Err(seify::Error::Timeout) => 0,
            Err(seify::Error::Overrun) => {
                self.has_overflowed = true;
                0
            }
            Err(cause) => return Err(radio.failed(cause)),
        };
        if count == 0 {
            std::thread::sleep(Duration::from_millis(1).saturating_sub(asked.elapsed()));
            let cause =
                if self.has_overflowed { seify::Error::Overrun } else { seify::Error::Timeout };
            let has_gone = self.latest.elapsed() > self.waiting.patience();
            return if has_gone { Err(radio.failed(cause)) } else { Ok(Flow::More) };
        }
        let seconds = (self.received + count as u64) as f64 / self.setup.sample_rate;
        // The simulated radio may run in slow motion.
        let elapsed =
            radio.sim().map_or(self.began.elapsed().as_secs_f64(), |sim| sim.seconds_listened());
        let read = (self.received, count, self.setup.sample_rate);
        let has_lost = self.has_restarted || self.has_overflowed;
        self.has_overflowed |= self.stamps.note(read, receiving.time(), has_lost);
        if self.has_restarted || self.has_overflowed {
            // The gap is counted here, and must not be counted again.
            self.watch = LossWatch::default();
        }
        if self.watch.has_lost(elapsed, seconds)
            | std::mem::take(&mut self.has_overflowed)
            | std::mem::take(&mut self.has_restarted)
        {
            output.count("overflows", 1);
            if lanes == 1 {
                output.mark(self.received, Frame::default().with("overflow", true));
            }
        }
        (1..lanes).for_each(|lane| {
            self.buffer.copy_within(lane * room..lane * room + count, lane * count)
        });
        output.stretch(lanes, &self.buffer[..lanes * count]);
        (self.received, self.latest) = (self.received + count as u64, Instant::now());
        Ok(Flow::More)
    }
}

impl Drop for RadioSource {
    fn drop(&mut self) {
        self.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loss_is_told_from_a_reader_that_was_only_late() {
        let losses = |behind: fn(f64) -> f64| {
            let mut watch = LossWatch::default();
            (0..600)
                .map(|step| f64::from(step) / 100.0)
                .filter(|now| watch.has_lost(*now, now * 0.9999 - behind(*now)))
                .count()
        };
        assert_eq!(losses(|now| if (2.2..2.8).contains(&now) { 0.1 } else { 0.0 }), 0);
        assert_eq!(losses(|now| if now > 2.2 { 0.1 } else { 0.0 }), 1);
    }
}
