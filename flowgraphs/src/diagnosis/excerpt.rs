//! The piece of a receiver's input that the search for a cause works on.

use std::sync::{Arc, Mutex, PoisonError};

use phyflow_blocks::Recording;
use phyflow_runtime::{
    Complex32, Error, ErrorKind, Flow, Frame, Graph, Output, Samples, Sink, Source,
};

const PIECE: usize = 1 << 21;
/// Only so many pieces from the start are considered, so that a long input is not slowed.
const MOST_PIECES: usize = 16;

/// The samples of each antenna.
pub(super) type Piece = Vec<Vec<Complex32>>;

#[derive(Default)]
struct Pieces {
    filling: Piece,
    /// With the logarithm of the power of its strongest stretch.
    best: Option<(f32, Piece)>,
    finished: usize,
}

impl Pieces {
    fn finish(&mut self) {
        let power = |stretch: &[Complex32]| stretch.iter().map(Complex32::norm_sqr).sum::<f32>();
        let peak_of = |lane: &Vec<Complex32>| lane.chunks(4096).map(power).fold(0.0, f32::max);
        // As a product, so that a loud antenna without frames does not choose the piece.
        let peaks = self.filling.iter().map(peak_of).filter(|peak| peak.is_normal());
        let peak = peaks.map(f32::ln).reduce(|a, b| a + b).unwrap_or(f32::MIN);
        // An earlier piece wins unless this one is clearly stronger.
        if self.best.as_ref().is_none_or(|(best, _)| peak > best + 2f32.ln()) {
            self.best = Some((peak, std::mem::take(&mut self.filling)));
        }
        self.filling.iter_mut().for_each(Vec::clear);
        self.finished += 1;
    }
}

/// A piece of a receiver's input that is likely to hold a frame.
#[derive(Clone, Default)]
pub struct Excerpt(Arc<Mutex<Pieces>>);

impl Excerpt {
    /// A sink for a [tap](Graph::tap) on the source. It leaves once it has seen enough.
    pub fn tap(&self) -> Graph {
        Graph::sink("sink", Listener(self.clone()))
    }

    /// Keeps nothing more, as is right once a frame was good.
    pub fn discard(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) =
            Pieces { finished: MOST_PIECES, ..Pieces::default() };
    }

    pub(super) fn take(&self) -> Piece {
        let mut pieces = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        pieces.finish();
        pieces.filling = Vec::new();
        pieces.best.take().unwrap_or_default().1
    }
}

struct Listener(Excerpt);

impl Sink for Listener {
    type In = Samples;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn may_wait(&self) -> bool {
        false
    }

    fn write(&mut self, frame: Option<&Frame>, samples: &[Complex32]) -> Result<(), Error> {
        let mut pieces = self.0.0.lock().unwrap_or_else(PoisonError::into_inner);
        if pieces.finished >= MOST_PIECES {
            return Err(Error::new("the excerpt is complete").with_kind(ErrorKind::Closed));
        }
        let lanes = frame.map_or(1, Frame::lanes);
        pieces.filling.resize(lanes, Vec::new());
        for (held, lane) in
            pieces.filling.iter_mut().zip(samples.chunks((samples.len() / lanes).max(1)))
        {
            held.extend_from_slice(lane);
        }
        if pieces.filling[0].len() >= PIECE {
            pieces.finish();
        }
        Ok(())
    }
}

pub(super) enum Reading {
    AsItIs,
    Swapped,
    InFormat(Box<Recording>, String),
}

/// Gives the excerpt a stretch at a time, so that no try needs a copy of it.
pub(super) struct Replay {
    samples: Arc<Piece>,
    lanes: usize,
    given: usize,
    reading: Reading,
}

impl Replay {
    pub fn source(samples: Arc<Piece>, lanes: usize, reading: Reading) -> Graph {
        Graph::source("source", Self { samples, lanes, given: 0, reading })
    }
}

impl Source for Replay {
    type Out = Samples;
    const FRAMED: bool = false;

    fn produce(&mut self, output: &mut Output<'_, Complex32>) -> Result<Flow, Error> {
        const STRETCH: usize = 1 << 14;
        let own = self.given..self.samples[0].len().min(self.given + STRETCH);
        if own.is_empty() {
            return Ok(Flow::End);
        }
        self.given = own.end;
        output.write_stretch(self.lanes, |output| {
            for stretch in self.samples[..self.lanes].iter().map(|lane| &lane[own.clone()]) {
                match &self.reading {
                    Reading::AsItIs => output.extend_from_slice(stretch),
                    Reading::Swapped => output
                        .extend(stretch.iter().map(|sample| Complex32::new(sample.im, sample.re))),
                    Reading::InFormat(recording, wanted) => {
                        let found = recording
                            .in_other_formats(stretch)
                            .find(|(name, _)| *name == wanted.as_str());
                        output.extend(found.unwrap_or_default().1)
                    }
                }
            }
        });
        Ok(Flow::More)
    }
}
