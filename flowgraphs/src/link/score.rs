//! Compares what came out of a receiver with what was sent.

use std::ops::Range;
use std::sync::mpsc;

use phyflow_blocks::random_payload;
use phyflow_runtime::{Frame, Graph, Octets};

/// What became of one frame, or the sum for several.
#[derive(Clone, Copy, Default)]
pub(crate) struct Score {
    pub received: u64,
    compared_bits: u64,
    wrong_bits: u64,
}

impl Score {
    /// Twice the wrong bits among `bits`, of which half of those that never came out count.
    pub fn wrong_half_bits(&self, bits: u64) -> u64 {
        2 * self.wrong_bits + bits.saturating_sub(self.compared_bits)
    }

    /// A receiver may make several frames of one burst.
    pub fn or_better(self, other: Score) -> Score {
        let rank = |score: &Score| {
            (score.received, score.compared_bits as i64 - 2 * score.wrong_bits as i64)
        };
        std::cmp::max_by_key(self, other, rank)
    }
}

/// Knows the payload of every frame of a link.
#[derive(Clone, Copy)]
pub(crate) struct Judge {
    pub seed: u64,
    /// Of the PSDU, and of the payload in it.
    pub length: usize,
    pub octets: usize,
    /// Octets that all frames of an aggregate take from the first.
    pub shared: usize,
}

impl Judge {
    pub fn bits(&self) -> u64 {
        8 * self.octets as u64
    }

    pub fn payloads(self, ids: impl Iterator<Item = u64> + Send + 'static) -> Graph {
        Graph::from_frames::<Octets>(
            ids.map(move |id| (Frame::new(id), random_payload(self.seed, id, self.octets))),
        )
    }

    /// The same for a frame that does not know its number: the first of `ids` that it is, or else the
    /// one that it is most like.
    pub fn recognise(
        &self,
        ids: Range<u64>,
        aggregate: u64,
        frame: &Frame,
        psdu: &[u8],
    ) -> Option<(u64, Score)> {
        const MOST_TRIED: u64 = 1 << 16;
        let (first, mut best) =
            (ids.start.max(ids.end.saturating_sub(MOST_TRIED)), None::<(u64, Score)>);
        for id in (first..ids.end).take_while(|_| psdu.len() == self.length) {
            let score = self.score_as(id - id % aggregate, id, frame, psdu);
            if score.wrong_bits == 0 {
                return Some((id, score));
            }
            // Another frame's payload differs in half its bits, give or take a few standard deviations.
            let is_alike = (score.compared_bits as f64 - 2.0 * score.wrong_bits as f64)
                > 6.0 * (score.compared_bits as f64).sqrt();
            best = best
                .filter(|(_, best)| best.wrong_bits <= score.wrong_bits)
                .or(is_alike.then_some((id, score)))
                .or(best);
        }
        best
    }

    /// The number of the frame that this was made of, and how well.
    pub fn score(&self, frame: &Frame, psdu: &[u8]) -> (u64, Score) {
        let burst = frame.get("burst").unwrap_or(frame.id());
        let id = burst + frame.get("subframe").unwrap_or(0);
        (id, self.score_as(burst, id, frame, psdu))
    }

    /// What tells `take` the number and the score of each frame that it is shown.
    pub fn scoring(self, mut take: impl FnMut(u64, Score)) -> impl FnMut(&Frame, &[u8]) {
        move |frame, psdu| {
            let (id, score) = self.score(frame, psdu);
            take(id, score)
        }
    }

    fn score_as(&self, burst: u64, id: u64, frame: &Frame, psdu: &[u8]) -> Score {
        let mut payload = random_payload(self.seed, id, self.octets);
        if let Some(own) = payload.get_mut(..self.shared) {
            own.copy_from_slice(&random_payload(self.seed, burst, self.octets)[..self.shared]);
        }
        let wrong_bits =
            psdu.iter().zip(&payload).map(|(got, sent)| u64::from((got ^ sent).count_ones())).sum();
        let whole =
            wrong_bits == 0 && psdu.len() == self.length && frame.get("fcs_ok") != Some(false);
        if wrong_bits == 0
            && psdu.len() > self.length
            && self.length == self.octets
            && frame.get("fcs_ok") == Some(true)
        {
            phyflow_runtime::warn_once(
                "frames arrive with a good FCS, but longer than the PHY says, so they count as lost\n  help: set `fcs_octets` in [values]",
            );
        }
        Score {
            received: whole.into(),
            compared_bits: 8 * psdu.len().min(self.octets) as u64,
            wrong_bits,
        }
    }
}

/// Adds up the best that the receiver made of each frame, and sends the sum when it is dropped, with the
/// number of the latest frame.
pub(crate) struct Tally {
    totals: mpsc::Sender<(Score, Option<u64>)>,
    best: Option<(u64, Score)>,
    total: Score,
}

impl Tally {
    pub fn new(totals: mpsc::Sender<(Score, Option<u64>)>) -> Self {
        Self { totals, best: None, total: Score::default() }
    }

    pub fn add(&mut self, id: u64, score: Score) {
        match &mut self.best {
            Some((same, best)) if *same == id => *best = best.or_better(score),
            _ => {
                self.settle();
                self.best = Some((id, score));
            }
        }
    }

    fn settle(&mut self) {
        if let Some((_, best)) = self.best.take() {
            self.total.received += best.received;
            self.total.compared_bits += best.compared_bits;
            self.total.wrong_bits += best.wrong_bits;
        }
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        let latest = self.best.map(|(id, _)| id);
        self.settle();
        self.totals.send((self.total, latest)).ok();
    }
}
