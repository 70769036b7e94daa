//! The frames that the panel sends, and the count of those that come back.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use phyflow_blocks::random_payload;
use phyflow_runtime::{Error, Flow, Frame, Graph, Octets, Output, Source};

use crate::lock;

const KEPT_TYPED: usize = 1000;
const MOST_TYPED: usize = 64;
/// More would only wait in buffers, and delay every change.
const MOST_UNDER_WAY: usize = 128;
/// How long a frame may be under way before it counts as lost, until it does come.
const PATIENCE: Duration = Duration::from_secs(1);

/// Marks a frame whose payload someone typed.
#[derive(Clone, Copy)]
pub struct Typed {
    /// By which the sender knows the frame again.
    pub ticket: Option<u64>,
}

pub struct Sent {
    id: u64,
    at: Instant,
    pub payload: Vec<u8>,
    pub typed: Option<Typed>,
}

#[derive(Default)]
pub struct Traffic {
    pub epoch: u64,
    pub sent: u64,
    pub received: u64,
    pub next_id: u64,
    typed: VecDeque<(Typed, Vec<u8>)>,
    /// By the numbers that they were sent under. Any other payload follows from its number.
    typed_and_sent: BTreeMap<u64, (Typed, Vec<u8>)>,
    under_way: VecDeque<Sent>,
}

pub fn usual_payload(id: u64, octets: usize) -> Vec<u8> {
    random_payload(0, id, octets)
}

impl Traffic {
    pub fn restart_counts(&mut self) {
        (self.epoch, self.sent, self.received) = (self.epoch + 1, 0, 0);
        self.under_way.clear();
    }

    /// The graph has drained, so what has not come is lost.
    pub fn settle(&mut self) {
        self.under_way.clear();
        self.typed.clear();
    }

    fn waiting(&self) -> usize {
        self.under_way.iter().rev().take_while(|sent| sent.at.elapsed() < PATIENCE).count()
    }

    pub fn lost(&self) -> u64 {
        self.sent.saturating_sub(self.received + self.waiting() as u64)
    }

    pub fn type_in(&mut self, payload: Vec<u8>, ticket: Option<u64>) -> Result<(), Error> {
        if self.typed.len() >= MOST_TYPED {
            return Err(Error::new(format!("{MOST_TYPED} typed payloads are waiting already")));
        }
        self.typed.push_back((Typed { ticket }, payload));
        Ok(())
    }

    /// The payload of the frame with this number, if someone typed it.
    pub fn typed_as(&self, id: u64) -> Option<&[u8]> {
        self.typed_and_sent.get(&id).map(|(_, payload)| &payload[..])
    }

    pub fn typed(&self, id: u64) -> Option<Typed> {
        self.typed_and_sent.get(&id).map(|(typed, _)| *typed)
    }

    /// Takes the frame that has arrived, known by its `id` or else by its PSDU, off those under way.
    pub fn claim(&mut self, id: Option<u64>, psdu: &[u8]) -> Option<Sent> {
        let is_it = |sent: &Sent| id.map_or(psdu.starts_with(&sent.payload), |id| id == sent.id);
        let place = self.under_way.iter().position(is_it)?;
        self.under_way.drain(..=place).next_back()
    }
}

struct Sender {
    traffic: Arc<Mutex<Traffic>>,
    octets: usize,
    period: Option<Duration>,
    due: Instant,
}

impl Source for Sender {
    type Out = Octets;
    const FRAMED: bool = true;

    fn produce(&mut self, output: &mut Output<u8>) -> Result<Flow, Error> {
        const GLANCE: Duration = Duration::from_millis(20);
        let (mut traffic, now) = (lock(&self.traffic), Instant::now());
        let (typed, id) = (traffic.typed.pop_front(), traffic.next_id);
        let period = self.period.filter(|_| now >= self.due && traffic.waiting() < MOST_UNDER_WAY);
        if typed.is_none() && period.is_none() {
            drop(traffic);
            std::thread::sleep(self.due.checked_duration_since(now).unwrap_or(GLANCE).min(GLANCE));
            return Ok(Flow::More);
        }
        if let (None, Some(period)) = (&typed, period) {
            self.due = (self.due + period).max(now);
        }
        let sent = Sent {
            id,
            at: now,
            typed: typed.as_ref().map(|(typed, _)| *typed),
            payload: typed.map_or_else(|| usual_payload(id, self.octets), |(_, payload)| payload),
        };
        if let Some(typed) = sent.typed {
            traffic.typed_and_sent.insert(id, (typed, sent.payload.clone()));
            if traffic.typed_and_sent.len() > KEPT_TYPED {
                traffic.typed_and_sent.pop_first();
            }
        }
        output.numbered_frame(Frame::new(id), &sent.payload);
        (traffic.next_id, traffic.sent) = (id + 1, traffic.sent + 1);
        if traffic.under_way.len() > MOST_UNDER_WAY + MOST_TYPED {
            traffic.under_way.pop_front();
        }
        traffic.under_way.push_back(sent);
        Ok(Flow::More)
    }
}

/// Typed payloads, and `rate` random ones a second.
pub fn source(traffic: &Arc<Mutex<Traffic>>, octets: usize, rate: f64) -> Result<Graph, Error> {
    if rate != 0.0 && !(1e-3..=1000.0).contains(&rate) {
        return Err(Error::usage("the panel sends 0.001 to 1000 frames a second, or none"));
    }
    let period = (rate > 0.0).then(|| Duration::from_secs_f64(rate.recip()));
    Ok(Graph::source(
        "source",
        Sender { traffic: traffic.clone(), octets, period, due: Instant::now() },
    ))
}
