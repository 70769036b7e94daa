//! Transmitting on a radio.

use phyflow_runtime::{Graph, Sink, Stopper};

use super::BURST_LEVEL;
use super::device::{Radio, RadioSetup};
use super::feeder::{Feeder, Piece};
use super::timing::{Miss, TimedBurst};
use crate::prelude::*;

/// Leaves room for the peaks that the radio's interpolator makes between samples.
const HIGHEST_PEAK: f32 = 0.9;

pub struct RadioSink {
    args: String,
    setup: RadioSetup,
    radio: Option<Radio>,
    feeder: Option<Feeder>,
    stopper: Stopper,
    rejection: Option<&'static str>,
    /// The reasons that it has warned of. Each warning names its times, so none would be a repeat.
    warned: Vec<&'static str>,
}

/// A stream cannot be turned down for one burst, so its peaks are clipped.
fn scaled(samples: &[Complex32], is_burst: bool) -> Vec<Complex32> {
    let peak = samples
        .iter()
        .map(Complex32::norm_sqr)
        .filter(|power| power.is_finite())
        .fold(0.0, f32::max)
        .sqrt();
    let gain = if is_burst { BURST_LEVEL.min(HIGHEST_PEAK / peak) } else { BURST_LEVEL };
    let part = |part: f32| if part.is_finite() { (part * gain).clamp(-1.0, 1.0) } else { 0.0 };
    samples.iter().map(|sample| Complex32::new(part(sample.re), part(sample.im))).collect()
}

impl RadioSink {
    pub fn new(args: &str, setup: RadioSetup, allowed: bool) -> Result<Self, Error> {
        Radio::check_may_transmit(args, allowed).map(|()| Self {
            args: args.into(),
            setup,
            radio: None,
            feeder: None,
            stopper: Stopper::default(),
            rejection: None,
            warned: Vec::new(),
        })
    }

    fn reject(&mut self, miss: Miss) {
        let reason = *self.rejection.insert(miss.reason());
        if !self.warned.contains(&reason) {
            self.warned.push(reason);
            phyflow_runtime::warn_once(&format!("bursts are dropped as `{reason}`: {miss}"));
        }
    }
}

impl Radio {
    /// A sink that transmits, named `radio_sink`. Hardware does only if that is `allowed`.
    pub fn sink(&self, setup: RadioSetup, allowed: bool) -> Result<Graph, Error> {
        let sink =
            RadioSink { radio: Some(self.clone()), ..RadioSink::new(self.args(), setup, allowed)? };
        Ok(Graph::sink("radio_sink", sink))
    }
}

impl Sink for RadioSink {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn heed(&mut self, stopper: Stopper) {
        self.stopper = stopper;
    }

    fn open(&mut self) -> Result<(), Error> {
        let radio = self.radio.insert(Radio::open(&self.args)?);
        self.feeder = Some(Feeder::start(radio, &self.setup, &self.stopper)?);
        Ok(())
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let (lanes, channels) = (frame.map_or(1, Frame::lanes), self.setup.channels.max(1));
        if lanes != channels {
            return Err(Error::new(format!(
                "it is given {lanes} lanes, but its `channels` is {channels}"
            )));
        }
        let (Some(feeder), Some(radio)) = (&self.feeder, &self.radio) else { return Ok(()) };
        let burst = frame.filter(|frame| !frame.is_stretch());
        let samples = scaled(samples, burst.is_some());
        let piece = match burst.map(|frame| frame.field("send_at")) {
            None => Piece::Stream(samples),
            Some(None) => Piece::Burst(samples),
            Some(Some(time)) => {
                radio.check_may_time(self.setup.continuous)?;
                let time = time.to().map_err(|error| error.within("`send_at`"))?;
                Piece::Timed(TimedBurst::new(&samples, time, &self.setup))
            }
        };
        match feeder.give(piece) {
            Some(verdict) => verdict.unwrap_or_else(|miss| self.reject(miss)),
            None => self.close()?,
        }
        Ok(())
    }

    fn rejection(&mut self) -> Option<&'static str> {
        self.rejection.take()
    }

    fn close(&mut self) -> Result<(), Error> {
        self.feeder.take().map_or(Ok(()), Feeder::finish)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_is_turned_down_rather_than_clipped() {
        assert_eq!(scaled(&[1.0.into(), f32::NAN.into()], true), [0.25.into(), Complex32::ZERO]);
        assert_eq!(scaled(&[2.0.into(), 8.0.into()], true), [0.225.into(), 0.9.into()]);
    }
}
