//! The simulated radio's two streams. Neither runs ahead of the clock; if the computer is too slow,
//! the air waits, so that samples are lost only on demand.

use std::sync::mpsc::{self, SyncSender};
use std::time::{Duration, Instant};

use phyflow_runtime::{Graph, Running};
use seify::{Args, DriverError, RxDevice, RxStreamer, TxDevice, TxStreamer};

use super::super::BURST_LEVEL;
use super::{Burst, Sim};
use crate::dsp::from_decibels;
use crate::filter::mixer::Oscillator;
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};

type Result<T> = std::result::Result<T, seify::Error>;

type Framed = (Frame, Vec<Complex32>);

const TRANSFER: usize = 4096;
const MOST_BURSTS_ON_AIR: usize = 4;
const LONGEST_BURST: usize = 1 << 24;
/// The receiver's own offset, 20 dB below a burst.
const DC: Complex32 = Complex32::new(0.06, -0.08);

struct Clock {
    due: Instant,
    /// Samples so far.
    count: u64,
}

impl Clock {
    fn new() -> Self {
        Self { due: Instant::now(), count: 0 }
    }

    /// Waits for the time of up to `wanted` samples, and returns how many those are.
    fn advance(&mut self, sim: &Sim, wanted: usize) -> Result<usize> {
        let mut state = sim.state();
        state.is_unplugged |= self.count >= sim.options.disconnect_after;
        if state.is_unplugged {
            return Err(seify::Error::DeviceDisconnected);
        }
        let pace = state.sample_rate.min(sim.options.pace);
        drop(state);
        let count = wanted
            .min(TRANSFER)
            .min((pace / 20.0) as usize)
            .min((sim.options.disconnect_after - self.count).min(1 << 30) as usize);
        // A little lateness is made up for, as a real radio's buffers would.
        let earliest = Instant::now().checked_sub(Duration::from_millis(50)).unwrap_or(self.due);
        (self.due, self.count) = (
            self.due.max(earliest) + Duration::from_secs_f64(count as f64 / pace),
            self.count + count as u64,
        );
        std::thread::sleep(self.due.saturating_duration_since(Instant::now()));
        Ok(count)
    }
}

fn clipped(sample: Complex32) -> Complex32 {
    Complex32::new(sample.re.clamp(-1.0, 1.0), sample.im.clamp(-1.0, 1.0))
}

pub struct Receiver {
    sim: Sim,
    clock: Clock,
    noise: Generator,
    overflows: u64,
    /// With the rate that it was made for, in turns a sample.
    shift: (f64, Oscillator),
    heard: Vec<Complex32>,
}

impl RxDevice for Sim {
    type RxStreamer = Receiver;

    fn rx_streamer(&self, _: &[usize], _: Args) -> Result<Receiver> {
        let (noise, shift) = (Seed::new(0, "sim").generator(0), (0.0, Oscillator::new(0.0, 0.0)));
        Ok(Receiver {
            sim: self.clone(),
            clock: Clock::new(),
            noise,
            overflows: 0,
            shift,
            heard: Vec::new(),
        })
    }
}

impl RxStreamer for Receiver {
    fn mtu(&self) -> Result<usize> {
        Ok(TRANSFER)
    }

    fn activate_at(&mut self, _: Option<i64>) -> Result<()> {
        (self.sim.state().is_listening, self.clock) = (true, Clock::new());
        Ok(())
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<()> {
        let mut state = self.sim.state();
        state.is_listening = false;
        state.air.clear();
        Ok(())
    }

    fn read(&mut self, buffers: &mut [&mut [Complex32]], _: i64) -> Result<usize> {
        let Some(buffer) = buffers.first_mut() else { return Ok(0) };
        let count = self.clock.advance(&self.sim, buffer.len())?;
        let state = &mut *self.sim.state();
        self.heard.clear();
        while let Some(burst) = state.air.front_mut().filter(|_| self.heard.len() < count) {
            let piece = &burst.samples
                [burst.heard..burst.samples.len().min(burst.heard + count - self.heard.len())];
            let turns = (burst.frequency - state.rx.frequency) / state.sample_rate;
            if turns != self.shift.0 {
                self.shift = (turns, Oscillator::new(turns, 0.0));
            }
            match turns.abs() < 0.5 {
                true => self.shift.1.mix(piece, &mut self.heard),
                false => self.heard.resize(self.heard.len() + piece.len(), Complex32::ZERO),
            }
            burst.heard += piece.len();
            state.air.pop_front_if(|burst| burst.heard == burst.samples.len());
            state.quiet_since = state.received + count as u64;
        }
        self.heard.resize(count, Complex32::ZERO);
        state.received += count as u64;
        if std::mem::replace(
            &mut self.overflows,
            self.clock.count / self.sim.options.overflow_every,
        ) != self.overflows
        {
            return Err(seify::Error::Overrun);
        }
        let (gain, noise) = (
            BURST_LEVEL * from_decibels(state.rx.gain_db).sqrt() as f32,
            state.noise_power.sqrt() as f32,
        );
        buffer.iter_mut().zip(&self.heard).for_each(|(sample, heard)| {
            *sample = clipped((heard + DC + gaussian(&mut self.noise) * noise) * gain)
        });
        Ok(count)
    }
}

pub struct Transmitter {
    sim: Sim,
    clock: Clock,
    burst: Vec<Complex32>,
    bursts: u64,
    /// The way into the channel's graph, which ends on the air.
    channel: Option<(SyncSender<Framed>, Running)>,
}

impl TxDevice for Sim {
    type TxStreamer = Transmitter;

    fn tx_streamer(&self, _: &[usize], _: Args) -> Result<Transmitter> {
        Ok(Transmitter {
            sim: self.clone(),
            clock: Clock::new(),
            burst: Vec::new(),
            bursts: 0,
            channel: None,
        })
    }
}

fn as_driver_error(error: Error) -> seify::Error {
    DriverError::Other(error.message().into()).into()
}

impl Transmitter {
    fn start_channel(&mut self) -> std::result::Result<(), Error> {
        let ((sender, bursts), sim) = (mpsc::sync_channel(1), self.sim.clone());
        let channel =
            self.sim.state().channel.clone().map(|channel| channel.graph(None)).transpose()?;
        let graph =
            channel.into_iter().try_fold(Graph::from_frames::<Samples>(bursts), Graph::then)?;
        let graph = graph.for_each::<Samples>(move |frame, samples| {
            let (mut state, frequency) =
                (sim.state(), frame.and_then(|frame| frame.get("frequency")).unwrap_or(0.0));
            if state.is_listening {
                state.air.push_back(Burst { samples: samples.to_vec(), heard: 0, frequency });
            }
            Ok(())
        })?;
        self.channel = Some((sender, graph.with_frame_limit(4 * LONGEST_BURST).start()?));
        Ok(())
    }

    fn end_burst(&mut self) -> Result<()> {
        let side = self.sim.state().tx;
        let (frame, gain) = (
            Frame::new(self.bursts).with("frequency", side.frequency),
            from_decibels(side.gain_db).sqrt() as f32 / BURST_LEVEL,
        );
        let burst: Vec<_> = self.burst.drain(..).map(|sample| clipped(sample) * gain).collect();
        self.bursts += 1;
        let (sender, _) = self.channel.as_ref().ok_or(seify::Error::StreamInactive)?;
        sender
            .send((frame, burst))
            .or_else(|_| self.deactivate().and(Err(seify::Error::StreamInactive)))
    }
}

impl TxStreamer for Transmitter {
    fn mtu(&self) -> Result<usize> {
        Ok(TRANSFER)
    }

    fn activate_at(&mut self, _: Option<i64>) -> Result<()> {
        self.start_channel().map_err(as_driver_error)
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<()> {
        let Some((sender, running)) = self.channel.take() else { return Ok(()) };
        drop(sender);
        running.wait().map(drop).map_err(as_driver_error)
    }

    fn write(
        &mut self,
        buffers: &[&[Complex32]],
        _: Option<i64>,
        end_burst: bool,
        _: i64,
    ) -> Result<usize> {
        let all = buffers.first().copied().unwrap_or_default();
        // While the air waits for the receiver, a sample at a time shows that the radio is alive.
        let is_crowded = self.sim.state().air.len() > MOST_BURSTS_ON_AIR;
        if is_crowded {
            std::thread::sleep(Duration::from_millis(2));
        }
        let count = self.clock.advance(
            &self.sim,
            all.len().min(if is_crowded { 1 } else { self.sim.options.most_per_write }),
        )?;
        // In a stream that runs on, a transfer of silence ends a burst.
        let is_silent =
            |samples: &[Complex32]| samples.iter().all(|sample| *sample == Complex32::ZERO);
        if !self.burst.is_empty() || !is_silent(&all[..count]) {
            self.burst.extend_from_slice(&all[..count]);
            let has_faded = self.burst.len() > TRANSFER
                && is_silent(&self.burst[self.burst.len() - TRANSFER..]);
            if end_burst && count == all.len() || has_faded || self.burst.len() >= LONGEST_BURST {
                self.end_burst()?;
            }
        }
        Ok(count)
    }

    fn write_all(
        &mut self,
        buffers: &[&[Complex32]],
        at_ns: Option<i64>,
        end_burst: bool,
        timeout_us: i64,
    ) -> Result<()> {
        let mut rest = buffers.first().copied().unwrap_or_default();
        while !rest.is_empty() {
            rest = &rest[self.write(&[rest], at_ns, end_burst, timeout_us)?..];
        }
        Ok(())
    }
}
