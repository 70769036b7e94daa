//! The simulated radio's transmitting side.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::{Duration, Instant};

use phyflow_runtime::{Graph, Running};
use seify::{Args, DriverError, TxDevice, TxStreamer};

use super::super::BURST_LEVEL;
use super::super::streams::{Sending, in_seconds};
use super::air::ABSENCE;
use super::burst::MOST_SAMPLES;
use super::clock::{Clock, Result, clipped};
use super::{Burst, Sim};
use crate::dsp::from_decibels;
use crate::prelude::*;

type Framed = (Frame, Vec<Complex32>);

/// In a stream that runs on, so many zeros end a burst.
const SILENCE: usize = 4096;
const LONGEST_BURST: usize = MOST_SAMPLES / 4;

pub struct Transmitter {
    sim: Sim,
    clock: Clock,
    /// Of each channel.
    burst: Vec<Vec<Complex32>>,
    bursts: u64,
    /// Those that wait for their time, in a radio with a queue.
    queued: VecDeque<(Instant, Framed)>,
    /// The samples in a buffer that is not full.
    unsent: usize,
    /// The way into the channel's graph, which ends on the air.
    channel: Option<(SyncSender<Framed>, Running)>,
    /// The time that the burst at hand is to be sent at.
    at: Option<f64>,
    /// Whether each such burst came in time, and how many of them have not been asked about.
    verdicts: Option<Receiver<bool>>,
    unjudged: usize,
}

impl TxDevice for Sim {
    type TxStreamer = Transmitter;

    fn tx_streamer(&self, channels: &[usize], _: Args) -> Result<Transmitter> {
        Ok(Transmitter {
            sim: self.clone(),
            clock: Clock::new(),
            burst: vec![Vec::new(); channels.len().max(1)],
            bursts: 0,
            queued: VecDeque::new(),
            unsent: 0,
            channel: None,
            at: None,
            verdicts: None,
            unjudged: 0,
        })
    }
}

fn as_driver_error(error: Error) -> seify::Error {
    DriverError::Other(error.message().into()).into()
}

impl Transmitter {
    fn start_channel(&mut self) -> std::result::Result<(), Error> {
        let ((sender, bursts), (judged, verdicts)) = (mpsc::sync_channel(1), mpsc::channel());
        let (sim, rate) = (self.sim.clone(), self.sim.state().sample_rate);
        let channel = self.sim.state().channel.clone();
        let channel = channel.map(|channel| channel.graph(None)).transpose()?;
        let graph =
            channel.into_iter().try_fold(Graph::from_frames::<Samples>(bursts), Graph::then)?;
        let graph = graph.for_each::<Samples>(move |frame, samples| {
            let Some(frame) = frame.filter(|_| !samples.is_empty()) else { return Ok(()) };
            let (frequency, lanes) = (frame.get("frequency").unwrap_or(0.0), frame.lanes());
            let burst = Burst { start: 0.0, rate, frequency, lanes, samples: samples.to_vec() };
            let at = frame.get("send_at");
            let is_in_time = sim.send(burst, frame.get("arrival").unwrap_or(0.0), at)?;
            at.inspect(|_| _ = judged.send(is_in_time));
            Ok(())
        })?;
        self.channel = Some((sender, graph.with_frame_limit(MOST_SAMPLES).start()?));
        self.verdicts = Some(verdicts);
        Ok(())
    }

    /// The last `kept` samples are left for the next.
    fn end_burst(&mut self, kept: usize, is_last: bool) {
        let side = self.sim.state().tx;
        let (mut frame, gain) = (
            Frame::new(self.bursts).with("frequency", side.frequency),
            from_decibels(side.gain_db).sqrt() as f32 / BURST_LEVEL,
        );
        frame.set_lanes(self.burst.len());
        let burst: Vec<_> = self
            .burst
            .iter_mut()
            .flat_map(|lane| lane.drain(..lane.len().saturating_sub(kept)))
            .map(|sample| clipped(sample) * gain)
            .collect();
        self.bursts += 1;
        let mut due = self.clock.due();
        if let Some(at) = self.at.take() {
            // What is split off a very long burst follows it.
            let rate = self.sim.state().sample_rate;
            self.at = (!is_last).then(|| at + (burst.len() / self.burst.len()) as f64 / rate);
            frame.set("send_at", at);
            (due, self.unjudged) = (Instant::now(), self.unjudged + 1);
        }
        self.queued.extend((!burst.is_empty()).then_some((due, (frame, burst))));
    }

    fn send_what_is_due(&mut self) -> Result<()> {
        while let Some((_, burst)) = self.queued.pop_front_if(|(due, _)| *due <= Instant::now()) {
            let (sender, _) = self.channel.as_ref().ok_or(seify::Error::StreamInactive)?;
            if sender.send(burst).is_err() {
                self.queued.clear();
                return self.deactivate().and(Err(seify::Error::StreamInactive));
            }
        }
        Ok(())
    }
}

impl Sending for Transmitter {
    fn stream(&mut self) -> &mut dyn TxStreamer {
        self
    }

    fn was_late(&mut self) -> bool {
        // A channel may drop a burst, and then no verdict comes.
        let verdict = |_| self.verdicts.as_ref()?.recv_timeout(10 * ABSENCE).ok();
        let verdicts: Vec<_> = (0..std::mem::take(&mut self.unjudged)).map_while(verdict).collect();
        verdicts.contains(&false)
    }
}

impl TxStreamer for Transmitter {
    fn mtu(&self) -> Result<usize> {
        Ok(self.sim.options.profile.transfer)
    }

    fn activate_at(&mut self, _: Option<i64>) -> Result<()> {
        self.sim.stream_on(true, self.burst.len())?;
        self.start_channel().map_err(as_driver_error)
    }

    fn deactivate_at(&mut self, _: Option<i64>) -> Result<()> {
        self.sim.stream_on(true, 0)?;
        self.send_what_is_due()?;
        let Some((sender, running)) = self.channel.take() else { return Ok(()) };
        drop(sender);
        running.wait().map(|_| self.sim.finish_sending()).map_err(as_driver_error)
    }

    fn write(
        &mut self,
        buffers: &[&[Complex32]],
        at_ns: Option<i64>,
        end_burst: bool,
        _: i64,
    ) -> Result<usize> {
        let all = buffers.first().copied().unwrap_or_default();
        self.at = self.at.or(at_ns.map(in_seconds));
        let is_timed = self.at.is_some();
        // While the air waits for the receiver, a sample at a time shows that the radio is alive.
        let is_crowded = !is_timed && self.sim.is_crowded();
        if is_crowded {
            std::thread::sleep(Duration::from_millis(2));
        }
        let profile = self.sim.options.profile;
        let unit = match profile.sends_only_full_buffers {
            true => 1,
            false => profile.habits.write_unit.unwrap_or(profile.transfer),
        };
        let most = if is_crowded { 1 } else { self.sim.options.most_per_write };
        let count = self
            .clock
            .advance(
                &self.sim,
                all.len().min(most),
                if is_timed { MOST_SAMPLES } else { profile.queue },
            )?
            .next_multiple_of(unit)
            .min(all.len());
        if profile.sends_only_full_buffers {
            self.unsent = (self.unsent + count) % profile.transfer;
        }
        let is_silent =
            |samples: &[Complex32]| samples.iter().all(|sample| *sample == Complex32::ZERO);
        if is_timed
            || !self.burst[0].is_empty()
            || !buffers.iter().all(|buffer| is_silent(&buffer[..count]))
        {
            let length = self.burst[0].len() + count.next_multiple_of(unit);
            for (lane, buffer) in self.burst.iter_mut().zip(buffers) {
                lane.extend_from_slice(&buffer[..count]);
                lane.resize(length, Complex32::ZERO);
            }
            let has_faded = !is_timed
                && length > SILENCE
                && self.unsent == 0
                && self.burst.iter().all(|lane| is_silent(&lane[length - SILENCE..]));
            let is_last = end_burst && count == all.len();
            if is_last || has_faded || length * self.burst.len() >= LONGEST_BURST {
                self.end_burst(self.unsent, is_last);
            }
        }
        self.send_what_is_due().map(|()| count)
    }

    fn write_all(
        &mut self,
        buffers: &[&[Complex32]],
        mut at_ns: Option<i64>,
        end_burst: bool,
        timeout_us: i64,
    ) -> Result<()> {
        let mut rest = buffers.to_vec();
        while rest.first().is_some_and(|first| !first.is_empty()) {
            let written = self.write(&rest, at_ns.take(), end_burst, timeout_us)?;
            rest.iter_mut().for_each(|buffer| *buffer = &buffer[written..]);
        }
        Ok(())
    }
}
