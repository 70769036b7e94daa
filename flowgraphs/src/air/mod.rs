//! A simulated air with a clock, on which a program sends frame after frame between nodes.
//!
//! Each node has transmitters and a receiver that stay running. It hears the sum of all bursts, each
//! through its pair's channel, and all of that is a function of the seed and the time.

mod antenna;
mod burst;
mod cancelling;
mod channel;
mod medium;
mod nodes;
mod outcome;
mod path;
mod receiver;
mod setup;
mod station;
mod transmitter;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use phyflow_runtime::{Complex32, Error, Frame, Settings, warn_once};

use self::burst::{Burst, slack};
use self::medium::Medium;
use self::nodes::ENDS;
pub use self::outcome::{Loss, Outcome, Received, Transmission};
pub use self::path::Taps;
pub use self::setup::{Node, Packet, Pair};
use self::station::Station;
use crate::Link;

/// Up to so many samples, a time in seconds still tells each from the next.
const LATEST_SAMPLE: f64 = (1u64 << 50) as f64;
/// Of all bursts that wait for their time: 1 GB.
const MOST_SCHEDULED_SAMPLES: usize = 1 << 27;

/// An air with a clock. Fading, oscillators and interference run on through frames and waits alike.
///
/// It has the two ends of its link as the nodes `tx` and `rx`, and any number of [others](Self::add_node).
/// A call that is refused changes nothing.
pub struct Air {
    link: Link,
    snr_db: Option<f64>,
    /// The channel's settings that every node starts from.
    of_nodes: Settings,
    keeps_bad: bool,
    time: f64,
    stations: Vec<Station>,
    medium: Medium,
    /// The bursts that have yet to begin, by their starts and numbers, and those that may not have ended.
    scheduled: BTreeMap<(u64, u64), Arc<Burst>>,
    scheduled_samples: usize,
    on_air: Vec<Arc<Burst>>,
    next_id: u64,
    sent: u64,
}

fn deliver(medium: &Medium, burst: &Arc<Burst>, station: &mut Station) {
    if station.name == burst.sender {
        station.antenna.add_sending(burst.time.clone());
    } else if burst.tuner.reaches(&station.antenna.tuner)
        && let Some(way) = medium.way(&burst.sender, &station.name)
    {
        station.antenna.add_arrival(burst, way);
    }
}

impl Air {
    /// One with the PHY, the channel, the noise and the seed of `link`, at time 0.
    pub fn new(link: &Link) -> Result<Self, Error> {
        channel::checked(link)?;
        let mut of_nodes = link.channel_settings().clone();
        let of_pairs = channel::take_of_pair(&mut of_nodes);
        let snr_db = link.noise_level()?;
        of_nodes.take_within("channel", |name| name == "snr_db" && snr_db.is_some());
        Ok(Self {
            snr_db,
            medium: Medium::new(of_pairs, link.seed_number()),
            link: link.clone(),
            of_nodes,
            keeps_bad: false,
            time: 0.0,
            stations: Vec::new(),
            scheduled: BTreeMap::new(),
            scheduled_samples: 0,
            on_air: Vec::new(),
            next_id: 0,
            sent: 0,
        })
    }

    /// Says whether a pair's two directions have the same fading, transposed, as they do by default.
    #[must_use]
    pub fn reciprocal(mut self, is_reciprocal: bool) -> Self {
        self.medium.is_reciprocal = is_reciprocal;
        self
    }

    /// Lets the nodes that join from now on give frames with a bad FCS too.
    #[must_use]
    pub fn keep_bad(self, keeps_bad: bool) -> Self {
        Self { keeps_bad, ..self }
    }

    /// In seconds.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// That of its link.
    pub fn seed(&self) -> u64 {
        self.link.seed_number()
    }

    /// The frames that all nodes have sent, and those of them that some node has received.
    pub fn counts(&self) -> (u64, u64) {
        (self.sent, self.stations.iter().map(Station::firsts).sum())
    }

    /// Lets time pass. That costs nothing while the air is quiet.
    pub fn wait(&mut self, seconds: f64) -> Result<(), Error> {
        match seconds >= -slack(self.time) {
            true => self.wait_until(self.time + seconds),
            false => Err(Error::usage(format!("the air cannot wait for {seconds} seconds"))),
        }
    }

    /// The same up to a time on its clock.
    pub fn wait_until(&mut self, time: f64) -> Result<(), Error> {
        let time = self.coming(time)?;
        while let Some(next) =
            self.scheduled.values().next().filter(|next| next.time.start <= time).cloned()
        {
            self.run_until(next.time.start)?;
            self.scheduled.pop_first();
            self.scheduled_samples -= next.samples.len();
            self.stations.iter_mut().for_each(|station| deliver(&self.medium, &next, station));
            self.on_air.push(next);
        }
        self.run_until(time)
    }

    /// The next time at which a burst that is known by now begins or ends, at its sender or at any other node.
    pub fn next_change(&self) -> Option<f64> {
        let now = self.time..self.time;
        let arrivals = self.stations.iter().flat_map(|Station { antenna, .. }| {
            antenna.arrivals.range(antenna.near(&now).start..).map(|arrival| &arrival.time)
        });
        let sent =
            self.on_air.iter().chain(self.scheduled.values().next()).map(|burst| &burst.time);
        let times = arrivals.chain(sent).flat_map(|time| [time.start, time.end]);
        times.filter(|time| *time > self.time + slack(self.time)).min_by(f64::total_cmp)
    }

    fn coming(&self, time: f64) -> Result<f64, Error> {
        let rates = self.stations.iter().map(|station| station.antenna.tuner.sample_rate);
        let latest = LATEST_SAMPLE / rates.fold(self.link.phy().sample_rate(), f64::max);
        if time < self.time - slack(self.time) {
            Err(Error::usage(format!(
                "the time {time} s lies in the past: the air's clock stands at {} s",
                self.time
            )))
        } else if time <= latest {
            Ok(if time > self.time { time } else { self.time })
        } else {
            Err(Error::usage(format!(
                "the air's clock runs up to {latest:.3e} s, and does not reach {time} s"
            )))
        }
    }

    fn run_until(&mut self, time: f64) -> Result<(), Error> {
        self.time = time;
        self.on_air.retain(|burst| burst.time.end > time);
        self.stations
            .iter_mut()
            .try_for_each(|station| station.advance(&mut self.medium.paths, time, false))
    }

    fn schedule(&mut self, place: usize, packet: &Packet) -> Result<Arc<Burst>, Error> {
        let start = self.coming(packet.time.unwrap_or(self.time))?;
        let name = &self.stations[place].name;
        let own = self
            .on_air
            .iter()
            .find(|burst| burst.sender == *name && burst.time.end > start + slack(start));
        if let (Some(own), None) = (own, packet.time) {
            return Err(Error::usage(format!(
                "`{name}` is still sending, until {} s",
                own.time.end
            ))
            .help("wait until then; or give the frame its time, if the two are meant to overlap"));
        }
        if self.scheduled_samples > MOST_SCHEDULED_SAMPLES {
            return Err(Error::usage(format!(
                "{} bursts wait for their time, and there is no room for more",
                self.scheduled.len()
            ))
            .help("let the air's clock run on before you send the next"));
        }
        let burst = Arc::new(self.stations[place].burst(self.next_id, packet, start)?);
        let mut others =
            self.stations.iter().filter(|station| station.name != burst.sender).peekable();
        if others.peek().is_some()
            && !others.any(|station| burst.tuner.reaches(&station.antenna.tuner))
        {
            let (name, megahertz) = (&burst.sender, burst.tuner.frequency / 1e6);
            warn_once(&format!(
                "no other node is tuned near {megahertz} MHz, where `{name}` sends"
            ));
        }
        self.next_id += packet.payloads.len() as u64;
        self.sent += burst.payloads.len() as u64;
        self.scheduled_samples += burst.samples.len();
        self.scheduled.insert((start.to_bits(), burst.id), burst.clone());
        self.wait_until(self.time).map(|()| burst)
    }

    /// Lets a node send, now or at the packet's time. The clock does not move.
    pub fn transmit(&mut self, node: &str, packet: &Packet) -> Result<Transmission, Error> {
        let place = self.place(node)?;
        self.schedule(place, packet)
            .map(|burst| Transmission { start: burst.time.start, end: burst.time.end })
    }

    /// Sends from `tx` to `rx`, and lets the clock run to the burst's end.
    pub fn send(&mut self, packet: &Packet) -> Result<Outcome, Error> {
        self.send_between(ENDS[0], ENDS[1], packet)
    }

    /// The same between any two nodes. While another burst goes on, the receiver gets its PHY's `gap`
    /// to finish the frame.
    pub fn send_between(
        &mut self,
        from: &str,
        to: &str,
        packet: &Packet,
    ) -> Result<Outcome, Error> {
        let [sender, place] = self.places(from, to)?;
        if !self.stations[place].is_listening() {
            return Err(Error::usage(format!("`{to}` does not listen")));
        }
        let burst = self.schedule(sender, packet)?;
        let earlier = self.stations[place].inbox.len();
        self.wait_until(burst.time.start)?;
        let arrival_in = |station: &Station| {
            station.antenna.arrivals.iter().rposition(|arrival| arrival.burst.id == burst.id)
        };
        let (mut time, mut channel, station) =
            (burst.time.clone(), None, &mut self.stations[place]);
        if let Some(arrival) = arrival_in(station) {
            channel = station.antenna.heard(arrival, &mut self.medium.paths)?.taps.clone();
            time = station.antenna.arrivals[arrival].time.clone();
        }
        self.wait_until(time.end)?;
        if let Some(quiet) = self.stations[place].busy_until() {
            self.wait_until(quiet.min(time.end + self.stations[place].antenna.tuner.gap))?;
        }
        let station = &mut self.stations[place];
        station.advance(&mut self.medium.paths, self.time, true)?;
        let frames = station.inbox.split_off(earlier);
        let own = frames.iter().filter(|each| each.frame.get("burst") == Some(burst.id));
        let received = own.count() == burst.payloads.len().max(1);
        let lost = (!received).then(|| match arrival_in(station) {
            Some(_) => station.loss(&time),
            None => Loss::at("detection", None),
        });
        Ok(Outcome {
            received,
            frames,
            lost,
            start: burst.time.start,
            end: burst.time.end,
            channel,
        })
    }

    /// The frames that a node has received since it was last asked.
    pub fn receive(&mut self, node: &str) -> Result<Vec<Received>, Error> {
        let place = self.place(node)?;
        self.stations[place].advance(&mut self.medium.paths, self.time, true)?;
        Ok(std::mem::take(&mut self.stations[place].inbox))
    }

    /// Starts or stops a node's receiver. One that is stopped costs nothing, and the node can still sense.
    pub fn listen(&mut self, node: &str, listens: bool) -> Result<(), Error> {
        let place = self.place(node)?;
        self.stations[place].listen(&mut self.medium.paths, listens, self.time)
    }

    /// Whether a node's receiver runs.
    pub fn is_listening(&mut self, node: &str) -> Result<bool, Error> {
        self.place(node).map(|place| self.stations[place].is_listening())
    }

    /// The mean power at one of a node's antennas in the latest `seconds`, in dB; infinite if it has sent meanwhile.
    pub fn sense(&mut self, node: &str, seconds: f64) -> Result<f64, Error> {
        let (place, time) = (self.place(node)?, self.time - seconds..self.time);
        let station = &mut self.stations[place];
        let samples = station.samples(&mut self.medium.paths, &time)?;
        let energy: f64 = samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum();
        Ok(match station.antenna.sendings_within(&time).next() {
            Some(_) => f64::INFINITY,
            None => 10.0 * (energy / samples.len() as f64).log10(),
        })
    }

    /// What a node [senses](Self::sense) of the noise alone.
    pub fn noise_db(&mut self, node: &str) -> Result<f64, Error> {
        self.place(node).map(|place| self.stations[place].antenna.noise_db)
    }

    /// The samples of each of a node's antennas in a time that has passed, without what it has cancelled.
    pub fn samples(&mut self, node: &str, time: Range<f64>) -> Result<Vec<Vec<Complex32>>, Error> {
        let place = self.place(node)?;
        if time.end > self.time + slack(self.time) {
            return Err(Error::usage(format!(
                "the time {} s has yet to come: the air's clock stands at {} s",
                time.end, self.time
            )));
        }
        let samples = self.stations[place].samples(&mut self.medium.paths, &time)?;
        Ok(samples
            .chunks(samples.len() / self.stations[place].antenna.lanes)
            .map(Vec::from)
            .collect())
    }

    /// Lets a node remake a frame that it has received, and subtract it. Returns the frames that it hid.
    pub fn cancel(
        &mut self,
        node: &str,
        frame: &Frame,
        psdu: &[u8],
    ) -> Result<Vec<Received>, Error> {
        let place = self.place(node)?;
        self.stations[place].advance(&mut self.medium.paths, self.time, true)?;
        self.stations[place].cancel(&mut self.medium.paths, frame, psdu, self.time)
    }

    /// The true channel at this moment, with the pair's loss but without its delay and the oscillators.
    /// Its taps lie one of the sender's samples apart.
    pub fn channel(&mut self, from: &str, to: &str) -> Result<Taps, Error> {
        let [sender, heard] = self.places(from, to)?.map(|place| &self.stations[place]);
        let (probe, way) = (sender.probe(self.time), self.medium.way(from, to));
        let Some(way) = way.filter(|_| probe.tuner.reaches(&heard.antenna.tuner)) else {
            return Ok(vec![vec![vec![Complex32::ZERO]; probe.lanes]; heard.antenna.lanes]);
        };
        let taps =
            self.medium.paths.carry(&probe, &way, &heard.antenna.tuner, heard.antenna.lanes)?.taps;
        taps.ok_or_else(|| {
            Error::new("a block of the channel does not tell its paths")
                .help("let it set `paths`, and declare that it does")
        })
    }
}
