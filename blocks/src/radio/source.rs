//! Receiving from a radio.

use std::time::{Duration, Instant};

use phyflow_runtime::{Flow, Source};
use seify::{Driver, DynRxStreamer, RxStreamer};

use super::{PATIENCE, Radio, RadioSetup, TIMEOUT_US};
use crate::prelude::*;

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
    stream: Option<DynRxStreamer>,
    radio: Option<Radio>,
    watch: Option<LossWatch>,
    buffer: Vec<Complex32>,
    received: u64,
    has_overflowed: bool,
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
            watch: None,
            buffer: Vec::new(),
            received: 0,
            has_overflowed: false,
            began: now,
            latest: now,
        }
    }

    pub fn holding(mut self, radio: &Radio) -> Self {
        self.radio = Some(radio.clone());
        self
    }
}

impl Source for RadioSource {
    type Out = Samples;
    const FRAMED: bool = false;

    fn open(&mut self) -> Result<(), Error> {
        let radio = self.radio.insert(Radio::open(&self.args)?);
        radio.apply(false, &self.setup)?;
        let stream = self
            .stream
            .insert(radio.device().rx_streamer(&[0]).map_err(|cause| radio.failed(cause))?);
        // The bladeRF drops what it has copied if a read that spans two transfers times out.
        let transfer =
            stream.activate().and_then(|()| stream.mtu()).map_err(|cause| radio.failed(cause))?;
        self.buffer = vec![Complex32::ZERO; transfer.clamp(256, 1 << 20)];
        let reports_overflows =
            radio.is_simulated() || matches!(radio.device().driver(), Driver::Soapy | Driver::Uhd);
        (self.watch, self.began, self.latest) =
            ((!reports_overflows).then(LossWatch::default), Instant::now(), Instant::now());
        Ok(())
    }

    fn produce(&mut self, output: &mut Output<Complex32>) -> Result<Flow, Error> {
        let (Some(stream), Some(radio)) = (&mut self.stream, &self.radio) else {
            return Ok(Flow::End);
        };
        let left = self.setup.duration.map_or(u64::MAX, |seconds| {
            ((seconds * self.setup.sample_rate) as u64).saturating_sub(self.received)
        });
        if left == 0 {
            return Ok(Flow::End);
        }
        let asked = Instant::now();
        let count = match stream.read(&mut [&mut self.buffer], TIMEOUT_US) {
            Ok(count) => count.min(self.buffer.len()).min(left as usize),
            Err(seify::Error::Timeout) => 0,
            Err(seify::Error::Overrun) => {
                self.has_overflowed = true;
                0
            }
            Err(cause) => return Err(radio.failed(cause)),
        };
        if count == 0 {
            std::thread::sleep(Duration::from_millis(1).saturating_sub(asked.elapsed()));
            return if self.latest.elapsed() > PATIENCE && !self.has_overflowed {
                Err(radio.failed(seify::Error::Timeout))
            } else {
                Ok(Flow::More)
            };
        }
        let seconds = (self.received + count as u64) as f64 / self.setup.sample_rate;
        if self
            .watch
            .as_mut()
            .is_some_and(|watch| watch.has_lost(self.began.elapsed().as_secs_f64(), seconds))
            | std::mem::take(&mut self.has_overflowed)
        {
            output.count("overflows", 1);
            output.mark(self.received, Frame::default().with("overflow", true));
        }
        output.items().extend_from_slice(&self.buffer[..count]);
        (self.received, self.latest) = (self.received + count as u64, Instant::now());
        Ok(Flow::More)
    }
}

impl Drop for RadioSource {
    fn drop(&mut self) {
        self.stream.iter_mut().for_each(|stream| _ = stream.deactivate());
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
