//! The simulated radio's receiving side.

use std::time::{Duration, Instant};

use seify::{Args, RxDevice, RxStreamer};

use super::super::BURST_LEVEL;
use super::super::streams::Receiving;
use super::Sim;
use super::clock::{Clock, Result, clipped};
use super::shared::Message;
use crate::dsp::{from_decibels, nearest_whole};
use crate::prelude::*;
use crate::seed::{Generator, Seed, gaussian};

/// The receiver's own offset, 20 dB below a burst.
const DC: Complex32 = Complex32::new(0.06, -0.08);
/// How often it tells its time to the other radios on a shared air.
const TELLS_EVERY: Duration = Duration::from_millis(2);

pub struct Receiver {
    sim: Sim,
    clock: Clock,
    noise: Generator,
    overflows: u64,
    stalls: u64,
    /// Samples handed over since the stream was started.
    delivered: u64,
    is_broken: bool,
    /// Samples that the computer's clock allows, but that the air has not given yet.
    due: usize,
    /// Of the latest read's first sample.
    time: f64,
    told: Instant,
    /// Of each channel.
    heard: Vec<Vec<Complex32>>,
}

impl RxDevice for Sim {
    type RxStreamer = Receiver;

    fn rx_streamer(&self, channels: &[usize], _: Args) -> Result<Receiver> {
        Ok(Receiver {
            sim: self.clone(),
            clock: Clock::new(),
            noise: Seed::new(0, "sim").generator(0),
            overflows: 0,
            stalls: 0,
            delivered: 0,
            is_broken: false,
            due: 0,
            time: 0.0,
            told: Instant::now(),
            heard: vec![Vec::new(); channels.len()],
        })
    }
}

impl Receiver {
    fn tell_time(&mut self) {
        self.told = Instant::now();
        self.sim.tell(|| {
            let state = self.sim.state();
            Message::Listening(state.air.reading(state.speed()))
        });
    }
}

impl Receiving for Receiver {
    fn stream(&mut self) -> &mut dyn RxStreamer {
        self
    }

    fn time(&mut self) -> Option<f64> {
        self.sim.options.profile.has_clock.then_some(self.time)
    }
}

impl RxStreamer for Receiver {
    fn mtu(&self) -> Result<usize> {
        Ok(self.sim.options.profile.transfer)
    }

    fn activate_at(&mut self, time_ns: Option<i64>) -> Result<()> {
        if self.sim.options.profile.needs_timed_start && self.heard.len() > 1 && time_ns.is_none() {
            return Err(seify::Error::invalid_argument(
                "time",
                "several channels need a timed start",
            ));
        }
        self.sim.stream_on(false, self.heard.len())?;
        let mut state = self.sim.state();
        let (speed, rate) = (state.speed(), state.sample_rate);
        state.air.listen(speed, rate);
        (state.listened, self.delivered, self.due) = (0, 0, 0);
        drop(state);
        self.tell_time();
        (self.clock, self.is_broken, self.stalls, self.overflows) = (Clock::new(), false, 0, 0);
        Ok(())
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<()> {
        self.sim.stream_on(false, 0)?;
        // The air goes on while a broken stream is restarted.
        if !self.is_broken {
            self.sim.state().air.stop_listening();
            self.sim.tell(|| Message::Deaf);
        }
        Ok(())
    }

    fn read(&mut self, buffers: &mut [&mut [Complex32]], timeout_us: i64) -> Result<usize> {
        let Some(room) = buffers.first().map(|buffer| buffer.len()) else { return Ok(0) };
        let (profile, sample_rate) = (self.sim.options.profile, self.sim.state().sample_rate);
        if self.is_broken {
            return Err(seify::Error::DeviceDisconnected);
        }
        let stalls = self.clock.count / self.sim.options.stall_every;
        if std::mem::replace(&mut self.stalls, stalls) != stalls
            || profile.transfer as f64 / sample_rate > timeout_us as f64 * 1e-6
        {
            self.is_broken = profile.habits.timeout_ends_stream;
            return Err(seify::Error::Timeout);
        }
        if self.told.elapsed() > TELLS_EVERY {
            self.tell_time();
        }
        if self.due == 0 {
            self.due = self.clock.advance(&self.sim, room, 0)?;
        }
        let state = &mut *self.sim.state();
        let count = self.due.min(room).min(state.air.room(state.speed(), sample_rate));
        if count == 0 {
            return Ok(0);
        }
        for heard in &mut self.heard {
            heard.clear();
            heard.resize(count, Complex32::ZERO);
        }
        let (time, is_busy) = state.air.pass(&mut self.heard, state.rx.frequency, sample_rate);
        (self.time, self.due) = (time, self.due - count);
        if is_busy {
            state.quiet_since = state.received + count as u64;
        }
        state.received += count as u64;
        state.listened += count as u64;
        let overflows = self.clock.count / self.sim.options.overflow_every;
        let carried = self.clock.count as f64 * profile.habits.sustained_rate / sample_rate;
        if std::mem::replace(&mut self.overflows, overflows) != overflows
            || (self.delivered + count as u64) as f64 > carried + 1.0
        {
            return if profile.habits.reports_overflows {
                Err(seify::Error::Overrun)
            } else {
                Ok(0)
            };
        }
        self.delivered += count as u64;
        let (gain, noise) = (
            BURST_LEVEL * from_decibels(state.rx.gain_db).sqrt() as f32,
            (state.noise_power + self.sim.options.noise_power).sqrt() as f32,
        );
        for (buffer, heard) in buffers.iter_mut().zip(&self.heard) {
            buffer.iter_mut().zip(heard).for_each(|(sample, heard)| {
                *sample = clipped((heard + DC + gaussian(&mut self.noise) * noise) * gain)
            });
            if let Some(steps) = profile.bits.map(|bits| 2f32.powi(bits - 1)) {
                for part in crate::dsp::parts_mut(&mut buffer[..count]) {
                    *part = nearest_whole(*part * steps).min(steps - 1.0) / steps;
                }
            }
        }
        Ok(count)
    }
}
