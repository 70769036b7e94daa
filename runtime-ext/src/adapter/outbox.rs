//! What a driver has made and not sent yet.

use super::piece::Piece;
use crate::block::{Given, Ledger, Lying};
use crate::data::{Buffers, Items, PortType, View};

pub(super) struct Outbox {
    pub pieces: Vec<Piece>,
    /// What a stream stage or a source writes to.
    pub written: Items,
    pub buffers: Buffers,
}

impl Outbox {
    pub fn new(port: PortType) -> Self {
        Self { pieces: Vec::new(), written: Items::new(port), buffers: Buffers::new(port) }
    }

    /// Makes pieces of what a block has just given out, but for its marks. It was shown `input`.
    pub fn collect(&mut self, ledger: &mut Ledger, input: Option<&View>) {
        ledger.cover(self.written.len());
        ledger.covered = 0;
        let mut written = None;
        let mut view = |lying| match (lying, input) {
            (Lying::InInput(part), Some(input)) => input.part(part),
            (Lying::Written(part) | Lying::InInput(part), _) => {
                let all = written.get_or_insert_with(|| self.buffers.adopt(&mut self.written));
                // The block may have taken back what it wrote.
                all.part(part.start.min(all.len())..part.end.min(all.len()))
            }
        };
        for given in ledger.given.drain(..) {
            self.pieces.push(match given {
                Given::Frame(frame, lying) => Piece::Frame(frame, view(lying)),
                Given::Stretch(lanes, lying) => Piece::plain(&view(lying), lanes),
            });
        }
    }

    /// The same with the marks.
    pub fn collect_all(&mut self, ledger: &mut Ledger, input: Option<&View>) {
        self.pieces.extend(ledger.marks.drain(..).map(Piece::Mark));
        self.collect(ledger, input);
    }
}
