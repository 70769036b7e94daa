//! Feeds a stream stage with a plain stream of several lanes, which comes in stretches.

use smallvec::SmallVec;

use super::fifo::Fifo;
use super::history::History;
use crate::block::{Body, Label, Window};
use crate::data::{Error, Frame, Items, Mark, PortType, Slice, survive};
use crate::instance::{Instance, unite};

/// One lane of a block that knows nothing of the others.
struct Lane {
    /// None for the first, which has the block's own code.
    body: Option<Body>,
    history: History,
    /// What it has made that the other lanes have not yet, and how many items it has made in all.
    ahead: Fifo,
    made: u64,
}

enum Way {
    EachAlone(Vec<Lane>),
    /// What the stage holds of each.
    Together(Vec<Fifo>, Window),
    Bypassed,
}

pub(super) struct Lanes {
    count: usize,
    way: Way,
    /// The items of each lane that have come in, and gone out.
    taken: u64,
    given: u64,
    /// For the items that are yet to go out.
    marks: Vec<Mark>,
    scratch: Items,
}

fn twin(block: &Instance, count: usize) -> Result<Body, Error> {
    match &block.controls.twin {
        Some(build) if block.signature.framed.is_none() => build(),
        _ => Err(Error::new(format!(
            "block `{}` takes one lane, but the stream has {count}",
            block.monitor.name()
        ))
        .help("pick one with the `lane` of an `unframe` block, or read one channel of the file")),
    }
}

/// Takes the marks that the stage has just set, from among its `labels` from `first` on.
fn marks_of(block: &mut Instance, first: usize) -> impl Iterator<Item = Mark> {
    let start = block.ledger.start;
    let marks =
        block.ledger.labels.extract_if(first.., |(_, label)| matches!(label, Label::Mark(_)));
    marks.filter_map(move |label| match label {
        (index, Label::Mark(frame)) => Some(Mark { position: start + index as u64, frame }),
        _ => None,
    })
}

impl Lane {
    fn with_its_code<T>(
        &mut self,
        block: &mut Instance,
        work: impl FnOnce(&mut Instance, &mut History) -> T,
    ) -> T {
        self.body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
        let result = work(block, &mut self.history);
        self.body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
        result
    }
}

impl Lanes {
    pub fn begin(block: &mut Instance, count: usize) -> Result<Self, Error> {
        let port = |port: Option<PortType>| Fifo::new(port.unwrap_or(PortType::Octets));
        let way = if block.call(|block| block.controls.bypasses(&Frame::default(), 0))? {
            Way::Bypassed
        } else if block.controls.takes_all_lanes {
            History::begin(block, Frame::stretch(count))?;
            Way::Together(
                (0..count).map(|_| port(block.signature.input)).collect(),
                Window::default(),
            )
        } else {
            let lane = |lane: usize| {
                let mut body = (lane > 0).then(|| twin(block, count)).transpose()?;
                body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
                let history = History::begin(block, Frame::stretch(count).on_lane(lane));
                body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
                Ok(Lane { body, history: history?, ahead: port(block.signature.output), made: 0 })
            };
            Way::EachAlone((0..count).map(lane).collect::<Result<_, Error>>()?)
        };
        Ok(Self {
            count,
            way,
            taken: 0,
            given: 0,
            marks: Vec::new(),
            scratch: block.output_buffer(),
        })
    }

    /// Lets code that waits to replace the block's go on from here, in every lane.
    fn take_successor(&mut self, block: &mut Instance) -> Result<(), Error> {
        let Some(mut first) = block.take_successor() else { return Ok(()) };
        let follow = |new: &mut Body, earlier: &mut Body, lane: usize| match (new, earlier) {
            (Body::Stream(new), Body::Stream(earlier)) => {
                let mut blank = Frame::stretch(self.count).on_lane(lane);
                new.begin(&mut blank).map(|()| new.follow(&mut **earlier))
            }
            _ => Ok(()),
        };
        block.call(|block| follow(&mut block.body, &mut first, 0))?;
        let Way::EachAlone(lanes) = &mut self.way else { return Ok(()) };
        for (lane, body) in lanes.iter_mut().filter_map(|lane| lane.body.as_mut()).enumerate() {
            let mut earlier = std::mem::replace(body, twin(block, self.count)?);
            block.call(|_| follow(body, &mut earlier, lane + 1))?;
        }
        Ok(())
    }

    /// Runs the stage on one stretch, `chunk` items of each lane at a time.
    pub fn feed(
        &mut self,
        block: &mut Instance,
        (stretch, items): (Frame, Slice),
        chunk: usize,
        output: &mut Items,
    ) -> Result<(), Error> {
        if stretch.lanes != self.count {
            let (name, before, now) = (block.monitor.name(), self.count, stretch.lanes);
            return Err(Error::new(format!(
                "the stream into `{name}` goes from {before} lanes to {now}"
            )));
        }
        self.take_successor(block)?;
        let (length, mut marks) = (items.len() / self.count, stretch.marks);
        for start in (0..length).step_by(chunk.min(length).max(1)) {
            let part = chunk.min(length - start);
            let fresh: SmallVec<[_; 4]> =
                (0..self.count).map(|lane| items.part(lane * length + start, part)).collect();
            self.taken += part as u64;
            let marks: Vec<_> = marks.extract_if(.., |mark| mark.position < self.taken).collect();
            self.run(block, &fresh, marks, output)?;
        }
        Ok(())
    }

    /// Runs the stage once more, now that nothing follows.
    pub fn end(&mut self, block: &mut Instance, output: &mut Items) -> Result<(), Error> {
        self.run(block, &[], Vec::new(), output)
    }

    /// `fresh` is empty at the stream's end.
    fn run(
        &mut self,
        block: &mut Instance,
        fresh: &[Slice],
        marks: Vec<Mark>,
        output: &mut Items,
    ) -> Result<(), Error> {
        let (done, labels, wire_position) =
            (output.len(), block.ledger.labels.len(), block.ledger.start);
        let passes_on = matches!(&block.body, Body::Stream(stage) if stage.only_marks());
        match &mut self.way {
            Way::Bypassed => {
                block.ledger.counts.bypassed += fresh.first().map_or(0, Slice::len) as u64;
                self.marks.extend(marks);
                fresh.iter().for_each(|lane| output.extend(*lane));
            }
            Way::Together(held, window) => {
                held.iter_mut().zip(fresh).for_each(|(held, fresh)| held.extend(*fresh));
                window.marks.extend(marks);
                (window.ended, block.ledger.start) = (fresh.is_empty(), self.given);
                let views: SmallVec<[_; 4]> = held.iter().map(Fifo::slice).collect();
                survive(block.call(|block| match &mut block.body {
                    Body::Stream(stage) => stage.run((&views, window), (output, &mut block.ledger)),
                    _ => Ok(()),
                }))?;
                drop(views);
                held.iter_mut()
                    .for_each(|held| held.drop_first((window.released - window.start) as usize));
                (window.fresh, window.start) = (self.taken, window.released);
                window.marks.retain(|mark| mark.position >= window.start);
                self.marks.extend(marks_of(block, labels));
                if !passes_on {
                    // It has said itself what its items are.
                    block.ledger.start = wire_position;
                    self.marks.clear();
                    return Ok(());
                }
                fresh.iter().for_each(|lane| output.extend(*lane));
            }
            Way::EachAlone(lanes) => {
                for (index, lane) in lanes.iter_mut().enumerate() {
                    self.scratch.clear();
                    block.ledger.start = lane.made;
                    let (fresh, scratch) = (fresh.get(index), &mut self.scratch);
                    lane.with_its_code(block, |block, history| match fresh {
                        Some(fresh) => {
                            history.feed_stage(block, *fresh, marks.iter().cloned(), scratch)
                        }
                        None => history.end(block, scratch),
                    })?;
                    unite(&mut self.marks, marks_of(block, labels));
                    fresh.iter().filter(|_| passes_on).for_each(|fresh| scratch.extend(**fresh));
                    lane.made += scratch.len() as u64;
                    lane.ahead.take_from(scratch);
                }
                let common = lanes.iter().map(|lane| lane.ahead.len()).min().unwrap_or(0);
                for lane in lanes {
                    output.extend(lane.ahead.slice().part(0, common));
                    lane.ahead.drop_first(common);
                }
            }
        }
        block.ledger.start = wire_position;
        if let length @ 1.. = output.len() - done {
            self.given += (length / self.count) as u64;
            let marks = self.marks.extract_if(.., |mark| mark.position < self.given).collect();
            let stretch = Frame { marks, ..Frame::stretch(self.count) };
            block.ledger.labels.push((done, Label::Frame(stretch, length)));
        }
        Ok(())
    }
}
