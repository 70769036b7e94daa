//! The frames that the panel sends, and those that come out of the receiver.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use phyflow_blocks::random_payload;
use phyflow_flowgraphs::Phy;
use phyflow_runtime::{Error, Flow, Frame, Graph, Octets, Output, Source};

use crate::lock;
use crate::model::Received;

const KEPT_FRAMES: usize = 1000;
const KEPT_OCTETS: usize = 4096;
const MOST_TYPED: usize = 64;
/// More would only wait in buffers, and delay every change.
const MOST_UNDER_WAY: usize = 128;
/// How long a frame may be under way before it counts as lost, until it does come.
const PATIENCE: Duration = Duration::from_secs(1);

struct Sent {
    id: u64,
    at: Instant,
    payload: Vec<u8>,
    is_typed: bool,
}

/// A received frame, and what a capture file needs to know of it.
pub struct Kept {
    pub shown: Received,
    pub frame: Frame,
    pub psdu: Vec<u8>,
}

#[derive(Default)]
pub struct Traffic {
    pub epoch: u64,
    pub sent: u64,
    pub received: u64,
    next_id: u64,
    typed: VecDeque<Vec<u8>>,
    under_way: VecDeque<Sent>,
    pub latest: u64,
    /// The number of the last frame that another PHY received.
    pub before_this_phy: u64,
    pub kept: VecDeque<Kept>,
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

    pub fn type_in(&mut self, payload: Vec<u8>) -> Result<(), Error> {
        if self.typed.len() >= MOST_TYPED {
            return Err(Error::new(format!("{MOST_TYPED} typed payloads are waiting already")));
        }
        self.typed.push_back(payload);
        Ok(())
    }

    /// The kept frames after the one with this number; at most the last `most`.
    pub fn since(&self, number: u64, most: usize) -> Vec<Received> {
        let first = self
            .kept
            .partition_point(|kept| kept.shown.number <= number)
            .max(self.kept.len().saturating_sub(most));
        self.kept.range(first..).map(|kept| kept.shown.clone()).collect()
    }

    fn take(&mut self, phy: &Phy, frame: &Frame, psdu: &[u8]) -> Result<(), Error> {
        // A simulated frame knows its number; one from a radio is known by what it holds.
        let id = frame.get::<u64>("burst").map(|burst| burst + frame.get("subframe").unwrap_or(0));
        let place = self
            .under_way
            .iter()
            .position(|sent| id.map_or(psdu.starts_with(&sent.payload), |id| id == sent.id));
        let sent = place.and_then(|place| self.under_way.drain(..=place).next_back());
        let fcs_ok = frame
            .get("fcs_ok")
            .unwrap_or_else(|| sent.as_ref().is_none_or(|sent| psdu.starts_with(&sent.payload)));
        self.received += u64::from(fcs_ok);
        self.latest += 1;
        let names = ["sample", "snr_db", "cfo_hz", "evm_db"]
            .map(String::from)
            .into_iter()
            .chain(phy.reported_fields()?);
        let kept = &psdu[..psdu.len().min(KEPT_OCTETS)];
        let shown = Received {
            number: self.latest,
            time: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64(),
            psdu: hex::encode(kept),
            length: psdu.len(),
            fcs_ok,
            typed: sent.is_some_and(|sent| sent.is_typed),
            mode: phy.mode_name(frame),
            fields: names
                .filter_map(|name| Some((name.clone(), serde_json::json!(frame.field(&name)?))))
                .collect(),
        };
        if self.kept.len() == KEPT_FRAMES {
            self.kept.pop_front();
        }
        self.kept.push_back(Kept {
            shown,
            frame: frame.clone(),
            psdu: psdu[..psdu.len().min(1 << 16)].to_vec(),
        });
        Ok(())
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
            is_typed: typed.is_some(),
            payload: typed.unwrap_or_else(|| random_payload(0, id, self.octets)),
        };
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

pub fn sink(traffic: &Arc<Mutex<Traffic>>, phy: &Phy) -> Graph {
    let (traffic, phy) = (traffic.clone(), phy.clone());
    Graph::each::<Octets>(move |frame, psdu| {
        frame.iter().try_for_each(|frame| lock(&traffic).take(&phy, frame, psdu))
    })
}
