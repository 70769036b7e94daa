//! What a stream stage still holds of its input.

use std::collections::VecDeque;

use super::fifo::Fifo;
use crate::block::{Body, Label, Window};
use crate::data::{Error, Frame, Items, Mark, PortType, Slice, survive};
use crate::instance::Instance;

/// The part of a plain stream that its stage has not released.
pub(super) struct History {
    items: Fifo,
    window: Window,
    bypassed: bool,
    /// The tags of FutureSDR's blocks, each at its place in the output.
    foreign_tags: VecDeque<Mark>,
    /// Whether the output is the input, which is left to the caller to pass on.
    pub passes_on: bool,
}

impl History {
    /// `blank` tells which lane it is of.
    pub fn begin(block: &mut Instance, mut blank: Frame) -> Result<Self, Error> {
        let bypassed = block.call(|block| {
            if let Body::Stream(stage) = &mut block.body {
                stage.begin(&mut blank)?;
            }
            block.controls.bypasses(&blank, 0)
        })?;
        let items = Fifo::new(block.signature.input.unwrap_or(PortType::Octets));
        let passes_on =
            bypassed || matches!(&block.body, Body::Stream(stage) if stage.only_marks());
        Ok(Self {
            items,

            window: Window::default(),
            foreign_tags: VecDeque::new(),
            bypassed,
            passes_on,
        })
    }

    /// Lets the stage that waits to replace the running one go on from here.
    fn take_successor(block: &mut Instance) -> Result<(), Error> {
        let Some(Body::Stream(mut earlier)) = block.take_successor() else { return Ok(()) };
        Ok(block.call(|block| match &mut block.body {
            Body::Stream(stage) => {
                stage.begin(&mut Frame::default()).map(|()| stage.follow(&mut *earlier))
            }
            _ => Ok(()),
        })?)
    }

    /// Runs the stage on new items and their marks.
    pub fn feed(
        &mut self,
        block: &mut Instance,
        fresh: Slice,
        marks: &mut Vec<Mark>,
        output: &mut Items,
    ) -> Result<(), Error> {
        Self::take_successor(block)?;
        let factor =
            block.monitor.origin.effects.rate_factor.filter(|_| !self.bypassed).unwrap_or(1.0);
        let foreign = marks.extract_if(.., |mark| mark.frame.foreign_tag.is_some());
        let moved =
            |mark: Mark| Mark { position: (mark.position as f64 * factor).round() as u64, ..mark };
        self.foreign_tags
            .extend(foreign.map(moved).filter(|_| block.signature.framed != Some(true)));
        self.feed_stage(block, fresh, marks.drain(..), output)?;
        self.pass_foreign_tags(block, if self.passes_on { fresh.len() } else { output.len() });
        Ok(())
    }

    /// A block that gives fewer items than it declares would keep them waiting for ever.
    fn pass_foreign_tags(&mut self, block: &mut Instance, items: usize) {
        const MOST_WAITING: usize = 1 << 16;
        let (labels, ledger) = (block.ledger.labels.len(), &mut block.ledger);
        let end = ledger.start + items as u64;
        while let Some(tag) = self.foreign_tags.front().filter(|_| items > 0)
            && (tag.position < end || self.foreign_tags.len() > MOST_WAITING)
        {
            let index = tag.position.clamp(ledger.start, end - 1) - ledger.start;
            ledger.labels.extend(
                self.foreign_tags.pop_front().map(|tag| (index as usize, Label::Mark(tag.frame))),
            );
        }
        if ledger.labels.len() > labels {
            ledger.labels.sort_by_key(|(index, _)| *index);
        }
    }

    pub fn feed_stage(
        &mut self,
        block: &mut Instance,
        mut fresh: Slice,
        marks: impl Iterator<Item = Mark>,
        output: &mut Items,
    ) -> Result<(), Error> {
        let (held, first) = (self.items.len(), self.window.fresh);
        let (head, mut marks) = (2 * held + 512, marks.peekable());
        // Once a few new items have let the stage release the old ones, the rest need no copy.
        if held > 0 && fresh.len() > 3 * head {
            let in_head = |mark: &Mark| mark.position < first + head as u64;
            self.window.marks.extend(std::iter::from_fn(|| marks.next_if(in_head)));
            self.run(block, Some(fresh.part(0, head)), output)?;
            let released = self.window.start.checked_sub(first);
            if released.is_some() {
                self.items.drop_first(self.items.len());
            }
            let from = released.map_or(head, |released| released as usize);
            fresh = fresh.part(from, fresh.len() - from);
        }
        self.window.marks.extend(marks);
        self.run(block, Some(fresh), output)
    }

    /// Runs the stage once more, now that nothing follows.
    pub fn end(&mut self, block: &mut Instance, output: &mut Items) -> Result<(), Error> {
        self.window.ended = true;
        self.run(block, None, output).map(|()| self.pass_foreign_tags(block, output.len()))
    }

    fn run(
        &mut self,
        block: &mut Instance,
        fresh: Option<Slice>,
        output: &mut Items,
    ) -> Result<(), Error> {
        let window = &mut self.window;
        if self.bypassed {
            block.ledger.counts.bypassed += fresh.map_or(0, |fresh| fresh.len() as u64);
            for Mark { position, frame } in window.marks.drain(..) {
                let index = position.saturating_sub(block.ledger.start) as usize;
                block.ledger.labels.push((index, Label::Mark(frame)));
            }
            return Ok(());
        }
        // With nothing held, the stage can work in the wire's own buffer.
        let in_place = fresh.filter(|_| self.items.len() == 0);
        if let (None, Some(fresh)) = (in_place, fresh) {
            self.items.extend(fresh);
        }
        let view = in_place.unwrap_or(self.items.slice());
        survive(block.call(|block| {
            if view.len() / 4 > block.ledger.limit.max(1 << 20) {
                return Err(
                    Error::new("it holds far more input than the frame limit allows").into()
                );
            }
            let Body::Stream(stage) = &mut block.body else { return Ok(()) };
            stage.run((&[view], window), (output, &mut block.ledger))
        }))?;
        let released = (window.released - window.start) as usize;
        window.fresh = window.start + view.len() as u64;
        window.start = window.released;
        while window.marks.front().is_some_and(|mark| mark.position < window.start) {
            window.marks.pop_front();
        }
        match in_place {
            Some(view) => self.items.extend(view.part(released, view.len() - released)),
            None => self.items.drop_first(released),
        }
        Ok(())
    }
}
