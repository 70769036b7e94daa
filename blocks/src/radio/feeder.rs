//! The thread that feeds a radio's transmitting side, since zeros are due even when no frame comes.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender, TryRecvError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use phyflow_runtime::{Stopper, hearing_warnings, warn_once};

use super::device::{Radio, RadioSetup};
use super::on_air::AirClock;
use super::streams::{Sending, in_nanoseconds};
use super::timing::{Miss, TimedBurst};
use super::waiting::Waiting;
use crate::prelude::*;

/// How long a radio may take to begin sending.
const LATENCY: Duration = Duration::from_millis(250);
/// The zeros after a burst, which empty the radio's filters.
const TAIL: usize = 16;

/// The samples of one channel after another.
pub enum Piece {
    Stream(Vec<Complex32>),
    Burst(Vec<Complex32>),
    Timed(TimedBurst),
}

type Verdict = Result<(), Miss>;

pub struct Feeder {
    pieces: SyncSender<Piece>,
    /// One for each timed burst.
    verdicts: Receiver<Verdict>,
    /// It ends with its warnings.
    thread: JoinHandle<(Result<(), Error>, Vec<String>)>,
}

impl Feeder {
    pub fn start(radio: &Radio, setup: &RadioSetup, stopper: &Stopper) -> Result<Self, Error> {
        let channels = radio.prepare(true, setup)?;
        let writer = Writer::new(radio, &channels, setup, stopper);
        let mut writer = writer.map_err(|cause| radio.failed(cause))?;
        let ((pieces, given), (judged, verdicts)) = (mpsc::sync_channel(2), mpsc::channel());
        let thread = std::thread::spawn(move || {
            hearing_warnings(|| {
                writer.feed(&given, &judged).map_err(|cause| writer.radio.failed(cause))
            })
        });
        Ok(Self { pieces, verdicts, thread })
    }

    /// None if the thread has failed, as [`finish`](Self::finish) then tells.
    pub fn give(&self, piece: Piece) -> Option<Verdict> {
        let is_timed = matches!(piece, Piece::Timed(_));
        self.pieces.send(piece).ok()?;
        if is_timed { self.verdicts.recv().ok() } else { Some(Ok(())) }
    }

    /// Waits until all is on the air.
    pub fn finish(self) -> Result<(), Error> {
        drop(self.pieces);
        let (result, warnings) =
            self.thread.join().map_err(|_| Error::new("the radio's driver panicked"))?;
        warnings.iter().for_each(|warning| warn_once(warning));
        result
    }
}

/// A driver's stream, which is given whole units of samples and at most a transfer at once.
struct Writer {
    /// The stream goes before its radio.
    sending: Box<dyn Sending>,
    radio: Radio,
    setup: RadioSetup,
    stopper: Stopper,
    transfer: usize,
    unit: usize,
    waiting: Waiting,
    air: AirClock,
    /// Each channel's samples that do not fill a unit. A driver would pad them, and so put zeros into the
    /// stream. Channels beyond those of the setup send zeros.
    remainders: Vec<Vec<Complex32>>,
    /// The time of the next sample, if one is asked for.
    at_ns: Option<i64>,
    /// When the latest timed burst ends, by the radio's clock.
    busy_until: Option<f64>,
}

impl Writer {
    fn new(
        radio: &Radio,
        channels: &[usize],
        setup: &RadioSetup,
        stopper: &Stopper,
    ) -> Result<Self, seify::Error> {
        let mut sending = radio.sending(channels)?;
        sending.stream().activate()?;
        let most = sending.stream().mtu()?.clamp(256, 1 << 20);
        let unit = radio.habits().write_unit.unwrap_or(most);
        Ok(Self {
            sending,
            radio: radio.clone(),
            setup: setup.clone(),
            stopper: stopper.clone(),
            transfer: most / unit * unit,
            unit,
            waiting: Waiting::of(most, setup.sample_rate),
            air: AirClock::new(radio.sim().map_or(setup.sample_rate, |sim| sim.pace())),
            remainders: vec![Vec::new(); channels.len()],
            at_ns: None,
            busy_until: None,
        })
    }

    fn hold(&mut self, samples: &[Complex32]) {
        let lanes = samples.chunks((samples.len() / self.setup.channels.max(1)).max(1));
        self.remainders.iter_mut().zip(lanes).for_each(|(held, lane)| held.extend_from_slice(lane));
        let length = self.remainders[0].len();
        self.remainders.iter_mut().for_each(|held| held.resize(length, Complex32::ZERO));
    }

    fn write(&mut self, samples: &[Complex32], ends_burst: bool) -> Result<(), seify::Error> {
        self.hold(samples);
        let whole = self.remainders[0].len() / self.unit * self.unit;
        // The radio's own clock has said that a timed burst is due.
        let (mut done, mut latest, is_timed) = (0, Instant::now(), self.at_ns.is_some());
        while done < whole {
            let end = whole.min(done + self.transfer);
            let pieces: Vec<_> = self.remainders.iter().map(|held| &held[done..end]).collect();
            let (is_last, timeout_us) = (ends_burst && end == whole, self.waiting.timeout_us());
            // Drivers may take less than they are given, or nothing.
            match self.sending.stream().write(&pieces, self.at_ns, is_last, timeout_us) {
                Ok(written @ 1..) => {
                    if !is_timed {
                        self.air.add(written.min(end - done));
                        self.air.wait_for_room();
                    }
                    (done, latest, self.at_ns) = (end.min(done + written), Instant::now(), None)
                }
                Ok(0) | Err(seify::Error::Timeout | seify::Error::Underrun)
                    if latest.elapsed() < self.waiting.patience() => {}
                other => return Err(other.err().unwrap_or(seify::Error::Timeout)),
            }
        }
        self.remainders.iter_mut().for_each(|held| _ = held.drain(..whole));
        Ok(())
    }

    /// Writes at least `count` zeros, and as many more as fill the last unit.
    fn write_zeros(&mut self, count: usize, ends_burst: bool) -> Result<(), seify::Error> {
        let length = (self.remainders[0].len() + count).next_multiple_of(self.unit);
        self.remainders.iter_mut().for_each(|held| held.resize(length, Complex32::ZERO));
        self.write(&[], ends_burst)
    }

    fn write_timed(&mut self, burst: &TimedBurst) -> Result<Verdict, seify::Error> {
        let free = self.busy_until.unwrap_or(f64::MIN);
        if let Err(miss) = self.radio.wait_for_turn(burst, free, &self.stopper) {
            return Ok(Err(miss));
        }
        self.hold(&burst.samples);
        self.at_ns = Some(in_nanoseconds(burst.start));
        self.write_zeros(TAIL, true)?;
        self.busy_until = Some(burst.end + TAIL as f64 / self.setup.sample_rate);
        Ok(match self.sending.was_late() {
            true => Err(Miss::Late(burst.asked, self.radio.time().unwrap_or(f64::NAN))),
            false => Ok(()),
        })
    }

    /// Lets the latest timed burst go out. What has no time of its own then follows it.
    fn wait_for_timed(&mut self) {
        let Some(end) = self.busy_until.take() else { return };
        if self.radio.approach(end, 0.0, &self.stopper).is_none() {
            warn_once("the run ended before the time of bursts that the radio had taken");
        }
        if self.sending.was_late() {
            warn_once("the radio reports that a burst came too late, and was not sent at its time");
        }
    }

    fn feed(
        &mut self,
        pieces: &Receiver<Piece>,
        verdicts: &Sender<Verdict>,
    ) -> Result<(), seify::Error> {
        self.radio.sim().iter().for_each(|sim| sim.wait_for_a_listener(&self.stopper));
        loop {
            let next = match self.setup.continuous {
                true => pieces.try_recv(),
                false => pieces.recv().map_err(|_| TryRecvError::Disconnected),
            };
            if !matches!(next, Ok(Piece::Timed(_))) {
                self.wait_for_timed();
            }
            match next {
                Ok(Piece::Burst(samples)) => {
                    self.hold(&samples);
                    self.write_zeros(TAIL, !self.setup.continuous)?;
                }
                Ok(Piece::Timed(burst)) => _ = verdicts.send(self.write_timed(&burst)?),
                Ok(Piece::Stream(samples)) => self.write(&samples, false)?,
                Err(TryRecvError::Empty) => self.write_zeros(self.transfer, false)?,
                Err(TryRecvError::Disconnected) => break,
            }
        }
        self.write_zeros(self.transfer, true)?;
        let latency = if self.radio.is_simulated() { Duration::ZERO } else { LATENCY };
        std::thread::sleep(self.air.left() + latency);
        self.sending.stream().deactivate()
    }
}
