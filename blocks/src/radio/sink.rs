//! Transmitting on a radio.

use std::sync::mpsc::{self, Receiver, SyncSender, TryRecvError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use phyflow_runtime::Sink;
use seify::{Driver, DynTxStreamer, TxStreamer};

use super::{BURST_LEVEL, PATIENCE, Radio, RadioSetup, TIMEOUT_US};
use crate::prelude::*;

/// Leaves room for the peaks that the radio's interpolator makes between samples.
const HIGHEST_PEAK: f32 = 0.9;
/// No driver tells when its buffers have gone out.
const DRAIN_TIME: Duration = Duration::from_millis(250);

/// Samples, and whether a burst ends with them.
type Piece = (Vec<Complex32>, bool);

type Feeder = JoinHandle<Result<(), Error>>;

/// A thread feeds the radio, since zeros are due even when no frame comes.
pub struct RadioSink {
    args: String,
    setup: RadioSetup,
    radio: Option<Radio>,
    feeder: Option<(SyncSender<Piece>, Feeder)>,
}

/// Drivers may take less than they are given, or nothing.
fn write_all(
    stream: &mut DynTxStreamer,
    mut samples: &[Complex32],
    ends_burst: bool,
) -> Result<(), seify::Error> {
    let mut latest = Instant::now();
    while !samples.is_empty() {
        match stream.write(&[samples], None, ends_burst, TIMEOUT_US) {
            Ok(written @ 1..) => {
                (samples, latest) = (&samples[written.min(samples.len())..], Instant::now())
            }
            Ok(0) | Err(seify::Error::Timeout | seify::Error::Underrun)
                if latest.elapsed() < PATIENCE => {}
            other => return Err(other.err().unwrap_or(seify::Error::Timeout)),
        }
    }
    Ok(())
}

fn feed(
    radio: &Radio,
    mut stream: DynTxStreamer,
    pieces: &Receiver<Piece>,
    continuous: bool,
) -> Result<(), seify::Error> {
    let transfer = stream.mtu()?.clamp(256, 1 << 20);
    // The bladeRF knows no end of a burst: it sends whole transfers, and holds the last sample.
    let unit = if radio.device().driver() == Driver::BladeRf { transfer } else { 1 };
    let silence = vec![Complex32::ZERO; transfer];
    loop {
        let next = if continuous {
            pieces.try_recv()
        } else {
            pieces.recv().map_err(|_| TryRecvError::Disconnected)
        };
        match next {
            Ok((mut samples, is_burst)) => {
                if is_burst {
                    samples.resize((samples.len() + 16).next_multiple_of(unit), Complex32::ZERO);
                }
                write_all(&mut stream, &samples, is_burst && !continuous)?;
            }
            Err(TryRecvError::Empty) => write_all(&mut stream, &silence, false)?,
            Err(TryRecvError::Disconnected) => break,
        }
    }
    write_all(&mut stream, &silence, true)?;
    if !radio.is_simulated() {
        std::thread::sleep(DRAIN_TIME);
    }
    stream.deactivate()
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
        })
    }

    pub fn holding(mut self, radio: &Radio) -> Self {
        self.radio = Some(radio.clone());
        self
    }
}

impl Sink for RadioSink {
    type In = Samples;

    fn open(&mut self) -> Result<(), Error> {
        let (radio, continuous) =
            (self.radio.insert(Radio::open(&self.args)?).clone(), self.setup.continuous);
        radio.apply(true, &self.setup)?;
        let stream = radio
            .device()
            .tx_streamer(&[0])
            .and_then(|mut stream| stream.activate().map(|()| stream));
        let (stream, (sender, pieces)) =
            (stream.map_err(|cause| radio.failed(cause))?, mpsc::sync_channel(2));
        self.feeder = Some((
            sender,
            std::thread::spawn(move || {
                feed(&radio, stream, &pieces, continuous).map_err(|cause| radio.failed(cause))
            }),
        ));
        Ok(())
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let is_taken = self.feeder.iter().all(|(sender, _)| {
            sender.send((scaled(samples, frame.is_some()), frame.is_some())).is_ok()
        });
        if is_taken { Ok(()) } else { self.close() }
    }

    fn close(&mut self) -> Result<(), Error> {
        let Some((sender, feeder)) = self.feeder.take() else { return Ok(()) };
        drop(sender);
        feeder.join().unwrap_or_else(|_| Err(Error::new("the radio's driver panicked")))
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
