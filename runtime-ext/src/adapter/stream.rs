//! Feeds a stream stage with a plain stream of one lane or several.

use std::collections::VecDeque;

use smallvec::SmallVec;

use super::outbox::Outbox;
use super::piece::Piece;
use crate::block::{Body, Window};
use crate::data::{Error, Frame, Held, Lanes, Mark, View, survive};
use crate::instance::{Instance, unite};

/// Fewer new items than this wait for the next ones, if those are at hand.
pub(super) const SHORT: u64 = 2048;

/// The lanes that one copy of the stage's code works on: all, or just one.
struct Group {
    /// None for the first, which has the block's own code.
    body: Option<Body>,
    /// What the stage has not released.
    held: SmallVec<[Held; 1]>,
    window: Window,
    /// On items that the stage has not been shown yet.
    marks: VecDeque<Mark>,
    /// What it has made that the other groups have not yet.
    ahead: VecDeque<View>,
}

pub(super) struct Stream {
    lanes: usize,
    /// None if the block is bypassed.
    groups: Vec<Group>,
    /// The items of each lane that have come in, and gone out.
    taken: u64,
    given: u64,
    /// For the items that are yet to go out.
    marks: Vec<Mark>,
    /// The tags of FutureSDR's blocks, each at its place in the output.
    foreign_tags: VecDeque<Mark>,
}

fn twin(block: &Instance, lanes: usize) -> Result<Body, Error> {
    match &block.manner.twin {
        Some(build) if block.signature.framed.is_none() => build(),
        _ => Err(Error::new(format!(
            "block `{}` takes one lane, but the stream has {lanes}",
            block.monitor.name()
        ))
        .help("pick one with the `lane` of an `unframe` block, or read one channel of the file")),
    }
}

/// Starts the code of one of the stream's `groups`, to go on from `earlier` if there is that.
fn start(
    block: &mut Instance,
    lanes: usize,
    (group, groups): (usize, usize),
    earlier: Option<Body>,
) -> Result<(), Error> {
    let mut blank = match (lanes, groups) {
        (1, _) => Frame::default(),
        (_, 1) => Frame::stretch(lanes),
        _ => Frame::stretch(lanes).on_lane(group),
    };
    Ok(block.call(|block| {
        let Body::Stream(stage) = &mut block.body else { return Ok(()) };
        stage.begin(&mut blank)?;
        if let Some(Body::Stream(mut earlier)) = earlier {
            stage.follow(&mut *earlier);
        }
        Ok(())
    })?)
}

impl Group {
    fn with_its_code<T>(
        &mut self,
        block: &mut Instance,
        work: impl FnOnce(&mut Self, &mut Instance) -> T,
    ) -> T {
        self.body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
        let result = work(self, block);
        self.body.iter_mut().for_each(|body| std::mem::swap(body, &mut block.body));
        result
    }

    /// The stage must see what it holds and what is `fresh` in one piece. So the first fresh items are
    /// copied behind the old ones, until it has released those. The rest need no copy.
    fn feed(
        &mut self,
        block: &mut Instance,
        (fresh, more_follows): (&[View], bool),
        outbox: &mut Outbox,
    ) -> Result<(), Error> {
        let (total, mut shown) = (fresh[0].len(), 0);
        let unseen = self.window.start + (self.held[0].len() + total) as u64 - self.window.fresh;
        // Otherwise each stage would cut the pieces of the one before in two.
        if more_follows && unseen < SHORT && !self.held[0].runs_into(&fresh[0]) {
            self.held.iter_mut().zip(fresh).for_each(|(lane, fresh)| lane.append(fresh));
            return Ok(());
        }
        while shown < total && !block.ledger.is_done {
            let (held, head) = (self.held[0].len(), self.held[0].len().min(4096) + shown / 2 + 256);
            let is_free = held <= shown || self.held[0].runs_into(&fresh[0]);
            let end = if is_free || total - shown < 2 * head { total } else { shown + head };
            for (lane, fresh) in self.held.iter_mut().zip(fresh) {
                match held <= shown {
                    true => lane.become_view(fresh.part(shown - held..end)),
                    false => lane.append(&fresh.part(shown..end)),
                }
            }
            shown = end;
            self.run(block, outbox)?;
        }
        Ok(())
    }

    fn run(&mut self, block: &mut Instance, outbox: &mut Outbox) -> Result<(), Error> {
        let (window, first) = (&mut self.window, &self.held[0]);
        let end = window.start + first.len() as u64;
        window
            .marks
            .extend(std::iter::from_fn(|| self.marks.pop_front_if(|mark| mark.position < end)));
        let lanes: SmallVec<[_; 4]> = self.held.iter().map(|held| held.view.slice()).collect();
        // A buffer that is shared cannot grow, so sharing a little of it would cost a copy of the rest.
        block.share(lanes[0], if first.is_own { lanes[0].bytes() / 2 } else { 0 });
        let result = block.call(|block| {
            if first.len() / 4 > block.ledger.limit.max(1 << 20) {
                return Err(
                    Error::new("it holds far more input than the frame limit allows").into()
                );
            }
            let Body::Stream(stage) = &mut block.body else { return Ok(()) };
            stage.run((&lanes, window), (&mut outbox.written, &mut block.ledger))
        });
        drop(lanes);
        outbox.collect(&mut block.ledger, Some(&first.view));
        let released = (window.released - window.start) as usize;
        window.advance(self.held.iter().map(|held| held.view.part(0..released)));
        window.fresh = end;
        self.held.iter_mut().for_each(|held| held.drop_first(released));
        survive(result).map(drop)
    }
}

impl Stream {
    pub fn begin(block: &mut Instance, lanes: usize) -> Result<Self, Error> {
        let (count, each) = if block.manner.takes_all_lanes { (1, lanes) } else { (lanes, 1) };
        let is_bypassed = block.guarded(|block| block.controls.bypasses(&Frame::default(), 0))?;
        let group = |number: usize| {
            let mut group = Group {
                body: (number > 0).then(|| twin(block, lanes)).transpose()?,
                held: (0..each).map(|_| Held::new(block.input_port())).collect(),
                window: Window::default(),
                marks: VecDeque::new(),
                ahead: VecDeque::new(),
            };
            group.with_its_code(block, |_, block| start(block, lanes, (number, count), None))?;
            Ok(group)
        };
        let groups =
            (0..if is_bypassed { 0 } else { count }).map(group).collect::<Result<_, Error>>()?;
        Ok(Self {
            lanes,
            groups,
            taken: 0,
            given: 0,
            marks: Vec::new(),
            foreign_tags: VecDeque::new(),
        })
    }

    /// Lets the code that has just replaced `earlier` go on from here, in every lane.
    pub fn follow(&mut self, block: &mut Instance, earlier: Body) -> Result<(), Error> {
        let (mut first, count) = (Some(earlier), self.groups.len());
        for (number, group) in self.groups.iter_mut().enumerate() {
            let earlier = match &mut group.body {
                Some(body) => Some(std::mem::replace(body, twin(block, self.lanes)?)),
                None => first.take(),
            };
            group.with_its_code(block, |_, block| {
                start(block, self.lanes, (number, count), earlier)
            })?;
        }
        Ok(())
    }

    /// Runs the stage on `fresh` items, and on those of the `arrived` marks that lie on them. At the
    /// stream's end, `fresh` has no lanes. If `more_follows` at once, a few items may wait for that.
    pub fn feed(
        &mut self,
        block: &mut Instance,
        (fresh, more_follows): (Lanes, bool),
        arrived: &mut VecDeque<Mark>,
        outbox: &mut Outbox,
    ) -> Result<(), Error> {
        if !fresh.is_empty() && fresh.len() != self.lanes {
            let (name, before, now) = (block.monitor.name(), self.lanes, fresh.len());
            return Err(Error::new(format!(
                "the stream into `{name}` goes from {before} lanes to {now}"
            )));
        }
        let (length, first) = (fresh.first().map_or(0, View::len), outbox.pieces.len());
        self.taken += length as u64;
        while let Some(mark) = arrived.pop_front_if(|mark| mark.position < self.taken) {
            self.take_mark(block, mark);
        }
        let is_alone = self.groups.len() == 1;
        // Such a stage's input goes on at once, and must not leave before its marks.
        let only_marks = matches!(&block.body, Body::Stream(stage) if stage.only_marks());
        let mut own = fresh.chunks(self.lanes / self.groups.len().max(1));
        for group in &mut self.groups {
            group.window.ended = fresh.is_empty();
            group.with_its_code(block, |group, block| match own.next() {
                Some(fresh) => group.feed(block, (fresh, more_follows && !only_marks), outbox),
                None => group.run(block, outbox),
            })?;
            if is_alone {
                self.marks.append(&mut block.ledger.marks);
                continue;
            }
            unite(&mut self.marks, block.ledger.marks.drain(..));
            for piece in outbox.pieces.drain(first..) {
                if let Piece::Plain(views) = piece {
                    group.ahead.extend(views);
                }
            }
        }
        if self.groups.is_empty() {
            block.ledger.counts.bypassed.add(length as u64);
        }
        if self.groups.is_empty() || only_marks {
            outbox.pieces.truncate(first);
            outbox.pieces.extend((length > 0).then_some(Piece::Plain(fresh)));
        } else if !is_alone {
            self.line_up(outbox);
        }
        if block.signature.framed == Some(true) {
            self.marks.clear();
        }
        self.give_marks(first, outbox);
        Ok(())
    }

    fn take_mark(&mut self, block: &Instance, mark: Mark) {
        match self.groups.split_last_mut() {
            _ if mark.frame.foreign_tag.is_some() && block.signature.framed == Some(true) => {}
            None => self.marks.push(mark),
            _ if mark.frame.foreign_tag.is_some() => {
                let factor = block.monitor.origin.effects.rate_factor.unwrap_or(1.0);
                let position = (mark.position as f64 * factor).round() as u64;
                self.foreign_tags.push_back(Mark { position, ..mark });
            }
            Some((last, others)) => {
                others.iter_mut().for_each(|group| group.marks.push_back(mark.clone()));
                last.marks.push_back(mark);
            }
        }
    }

    /// Gives out what every lane has made.
    fn line_up(&mut self, outbox: &mut Outbox) {
        let ready = |group: &Group| group.ahead.front().map(View::len);
        while let Some(Some(length)) = self.groups.iter().map(ready).min() {
            let front = |group: &mut Group| {
                let front = group.ahead[0].split_off_front(length);
                group.ahead.pop_front_if(|rest| rest.len() == 0);
                front
            };
            outbox.pieces.push(Piece::Plain(self.groups.iter_mut().map(front).collect()));
        }
    }

    /// Puts the marks before the pieces from `first` on, and on their items.
    fn give_marks(&mut self, first: usize, outbox: &mut Outbox) {
        // A block that gives fewer items than it declares would keep the tags waiting for ever.
        const MOST_WAITING: usize = 1 << 16;
        let length =
            |piece: &Piece| if let Piece::Plain(lanes) = piece { lanes[0].len() as u64 } else { 0 };
        let (start, made) = (self.given, outbox.pieces.len() - first);
        self.given += outbox.pieces[first..].iter().map(length).sum::<u64>();
        if self.given == start {
            return;
        }
        let due = self.foreign_tags.iter().take_while(|tag| tag.position < self.given).count();
        if let due @ 1.. = due.max(self.foreign_tags.len().saturating_sub(MOST_WAITING)) {
            self.marks.extend(self.foreign_tags.drain(..due));
            self.marks.sort_by_key(|mark| mark.position);
        }
        // One lane may be ahead of the others.
        let is_due = |mark: &mut Mark| self.groups.len() < 2 || mark.position < self.given;
        let placed =
            |mark: Mark| Mark { position: mark.position.clamp(start, self.given - 1), ..mark };
        outbox.pieces.extend(self.marks.extract_if(.., is_due).map(placed).map(Piece::Mark));
        outbox.pieces[first..].rotate_left(made);
    }
}
