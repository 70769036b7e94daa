//! A run of blocks that share one of FutureSDR's, so that a frame goes through all while it is in the
//! cache. Each keeps its own counters and probes, and can be swapped.

use std::ops::Range;

use super::driver::Driver;
use crate::block::Absence;
use crate::data::{Error, Frame, survive};
use crate::instance::Given;

impl Driver {
    /// Passes a frame through the leaders and then the driver's own block.
    pub(super) fn pass_frame(&mut self, mut frame: Frame) -> Result<(), Error> {
        // The leader that holds the frame's items, if the inlet does not, and their place there.
        let (mut holder, mut place) = (None::<usize>, 0..self.inlets[0].items().len());
        let within = |outer: &Range<usize>, inner: Range<usize>| {
            outer.start + inner.start..outer.start + inner.end
        };
        for index in 0..=self.leaders.len() {
            let (before, rest) = self.leaders.split_at_mut(index);
            let held = holder.map_or(self.inlets[0].items(), |holder| before[holder].1.slice());
            let (is_last, input) = (rest.is_empty(), held.part(place.start, place.len()));
            let (block, output) = match rest.first_mut() {
                Some((block, output)) => (block, output),
                None => (&mut self.block, &mut self.waiting),
            };
            output.clear();
            let given = survive(block.transform(&mut frame, input, output))?;
            let shown = match &given {
                Some(Given::Output) => {
                    (holder, place) = (Some(index), 0..output.len());
                    output.slice()
                }
                Some(Given::Input(part)) => {
                    place = within(&place, part.clone());
                    input.part(part.start, part.len())
                }
                _ => {
                    self.finish_frame(Absence::unless_given(given).map(|()| frame));
                    return Ok(());
                }
            };
            if !is_last {
                block.monitor.taps.show(Some(&frame), shown)?;
            }
        }
        match holder.map(|holder| self.leaders.get_mut(holder)) {
            None => self.inlets[0].pass_on(place, &mut self.waiting),
            Some(Some((_, held))) => {
                std::mem::swap(held, &mut self.waiting);
                self.waiting.truncate(place.end);
                self.waiting.drop_first(place.start);
            }
            Some(None) => {}
        }
        self.finish_frame(Ok(frame));
        Ok(())
    }
}
