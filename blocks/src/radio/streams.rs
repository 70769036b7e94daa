//! A radio's streams, with what they tell of time. seify 0.26 passes no timestamp on, and some of its
//! drivers ignore the time of a burst, so only a radio with a clock is given one.

use seify::{Args, DynRxStreamer, DynTxStreamer, RxDevice, RxStreamer, TxDevice, TxStreamer};

use super::device::Radio;

pub trait Receiving: Send {
    fn stream(&mut self) -> &mut dyn RxStreamer;

    /// When the first sample of the latest read was taken, in seconds of the radio's clock.
    fn time(&mut self) -> Option<f64> {
        None
    }
}

pub trait Sending: Send {
    fn stream(&mut self) -> &mut dyn TxStreamer;

    /// Takes the radio's next report of a burst that came after its time, if there is one.
    fn was_late(&mut self) -> bool {
        false
    }
}

impl Receiving for DynRxStreamer {
    fn stream(&mut self) -> &mut dyn RxStreamer {
        self
    }
}

impl Sending for DynTxStreamer {
    fn stream(&mut self) -> &mut dyn TxStreamer {
        self
    }
}

pub fn in_seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / 1e9
}

pub fn in_nanoseconds(seconds: f64) -> i64 {
    (seconds * 1e9).round() as i64
}

impl Radio {
    pub(super) fn receiving(&self, channels: &[usize]) -> Result<Box<dyn Receiving>, seify::Error> {
        Ok(match (self.sim(), self.hardware_clock()) {
            (Some(sim), _) => Box::new(sim.rx_streamer(channels, Args::new())?),
            (_, Some(clock)) => clock.receiving(channels)?,
            _ => Box::new(self.device().rx_streamer(channels)?),
        })
    }

    pub(super) fn sending(&self, channels: &[usize]) -> Result<Box<dyn Sending>, seify::Error> {
        Ok(match (self.sim(), self.hardware_clock()) {
            (Some(sim), _) => Box::new(sim.tx_streamer(channels, Args::new())?),
            (_, Some(clock)) => clock.sending(channels)?,
            _ => Box::new(self.device().tx_streamer(channels)?),
        })
    }
}
