//! What a stream stage still holds of its input.

use crate::block::{Body, Label, Window};
use crate::data::{Error, Frame, Items, Mark, PortType, Slice, survive};
use crate::instance::Instance;

/// The part of a plain stream that its stage has not released.
pub(super) struct History {
    items: Items,
    /// Released items that still lie at the front of `items`.
    stale: usize,
    window: Window,
    bypassed: bool,
    /// Whether the output is the input, which is left to the caller to pass on.
    pub passes_on: bool,
}

impl History {
    pub fn begin(block: &mut Instance) -> Result<Self, Error> {
        let bypassed = block.call(|block| {
            let mut blank = Frame::default();
            if let Body::Stream(stage) = &mut block.body {
                stage.begin(&mut blank)?;
            }
            block.controls.bypasses(&blank, 0)
        })?;
        let items = Items::new(block.signature.input.unwrap_or(PortType::Octets));
        let passes_on =
            bypassed || matches!(&block.body, Body::Stream(stage) if stage.only_marks());
        Ok(Self { items, stale: 0, window: Window::default(), bypassed, passes_on })
    }

    /// Runs the stage on new items and their marks.
    pub fn feed(
        &mut self,
        block: &mut Instance,
        mut fresh: Slice,
        marks: impl Iterator<Item = Mark>,
        output: &mut Items,
    ) -> Result<(), Error> {
        let (held, first) = (self.items.len() - self.stale, self.window.fresh);
        let (head, mut marks) = (2 * held + 512, marks.peekable());
        // Once a few new items have let the stage release the old ones, the rest need no copy.
        if held > 0 && fresh.len() > 3 * head {
            let in_head = |mark: &Mark| mark.position < first + head as u64;
            self.window.marks.extend(std::iter::from_fn(|| marks.next_if(in_head)));
            self.run(block, Some(fresh.part(0, head)), output)?;
            let released = self.window.start.checked_sub(first);
            if released.is_some() {
                self.items.clear();
                self.stale = 0;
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
        self.run(block, None, output)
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
        let held = self.items.slice().part(self.stale, self.items.len() - self.stale);
        let view = in_place.unwrap_or(held);
        survive(block.call(|block| {
            if view.len() / 4 > block.ledger.limit.max(1 << 20) {
                return Err(
                    Error::new("it holds far more input than the frame limit allows").into()
                );
            }
            let Body::Stream(stage) = &mut block.body else { return Ok(()) };
            stage.run((view, window), (output, &mut block.ledger))
        }))?;
        let released = (window.released - window.start) as usize;
        window.fresh = window.start + view.len() as u64;
        window.start = window.released;
        while window.marks.front().is_some_and(|mark| mark.position < window.start) {
            window.marks.pop_front();
        }
        match in_place {
            Some(view) => self.items.extend(view.part(released, view.len() - released)),
            None => self.stale += released,
        }
        // Moving the rest only once it is the smaller half keeps the cost linear.
        if 2 * self.stale >= self.items.len() {
            self.items.drop_first(std::mem::take(&mut self.stale));
        }
        Ok(())
    }
}
