//! The executor: it takes one frame through a piece of a graph, forks and joins included.
//!
//! A payload's stages, a header's chain, a round of `iterate` and a whole link all run here.

use smallvec::SmallVec;

use super::desk::{Buffer, Desk, Holder, Row, Rows, length};
use super::live::Instance;
use super::passage::Branches;
use crate::block::Role;
use crate::data::{Error, Frame, Items, Reject, Slice};

/// Why a frame does not come down a wire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Absence {
    /// A block has counted it as rejected, for this reason.
    Rejected(&'static str),
    /// `when` sent it another way.
    TurnedAway,
}

/// What a wire has of the frame under way.
type Carried = Result<Rows, Absence>;

/// A block and its place. Wires are numbered: the segment's inputs first, and then each block's output.
pub(crate) struct Placed {
    pub block: Instance,
    pub inputs: Vec<usize>,
    /// Whether a later join learns of a frame that does not come.
    pub feeds_join: bool,
}

#[derive(Clone, Copy)]
struct Source {
    wire: usize,
    /// Which of the frame's versions holds its fields on that wire.
    version: usize,
    /// The wire's last reader takes the frame over, and any other gets a copy.
    is_last_reader: bool,
}

struct Step {
    block: Instance,
    sources: SmallVec<[Source; 2]>,
    version: usize,
    /// The last of the steps from here on that only this one feeds. A frame that stops here skips them.
    branch_end: usize,
    feeds_join: bool,
}

pub(crate) struct Segment {
    steps: Vec<Step>,
    wires: Vec<Carried>,
    versions: usize,
    buffers: Vec<Buffer>,
}

impl Segment {
    /// Each block stands after all that feed it, and the last gives the output.
    pub fn new(inputs: usize, blocks: Vec<Placed>) -> Self {
        let mut readers = vec![0; inputs + blocks.len()];
        blocks.iter().flat_map(|placed| &placed.inputs).for_each(|wire| readers[*wire] += 1);
        let (mut version_on, mut versions) = ((0..inputs).collect::<Vec<_>>(), inputs);
        let mut steps = Vec::<Step>::new();
        let mut unread = readers.clone();
        for Placed { block, inputs: wires, feeds_join } in blocks {
            let source = |&wire: &usize| {
                unread[wire] -= 1;
                Source { wire, version: version_on[wire], is_last_reader: unread[wire] == 0 }
            };
            let sources: SmallVec<[_; 2]> = wires.iter().map(source).collect();
            let inherited = sources.first().filter(|first| first.is_last_reader);
            let version = inherited.map_or(versions, |first| first.version);
            versions = versions.max(version + 1);
            version_on.push(version);
            steps.push(Step { block, sources, version, branch_end: steps.len(), feeds_join });
        }
        for index in (1..steps.len()).rev() {
            let (step, before) = (&steps[index], inputs + index - 1);
            let follows = step.block.signature.role != Role::Join && step.sources[0].wire == before;
            if follows && readers[before] == 1 {
                steps[index - 1].branch_end = step.branch_end;
            }
        }
        let wires = vec![Err(Absence::TurnedAway); readers.len()];
        Self { steps, wires, versions, buffers: Vec::new() }
    }

    /// The blocks in a row.
    pub fn of_line(blocks: impl IntoIterator<Item = Instance>) -> Self {
        let placed = |(wire, block)| Placed { block, inputs: vec![wire], feeds_join: false };
        Self::new(1, blocks.into_iter().enumerate().map(placed).collect())
    }

    /// Another copy of each block, wired alike.
    pub fn copy(&self) -> Self {
        let copy = |step: &Step| Step {
            block: step.block.mould().cast(),
            sources: step.sources.clone(),
            ..*step
        };
        let (steps, wires) = (self.steps.iter().map(copy).collect(), self.wires.clone());
        Self { steps, wires, versions: self.versions, buffers: Vec::new() }
    }

    pub fn blocks(&self) -> impl DoubleEndedIterator<Item = &Instance> {
        self.steps.iter().map(|step| &step.block)
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Instance> {
        self.steps.iter_mut().map(|step| &mut step.block)
    }

    pub fn first(&mut self) -> &mut Instance {
        &mut self.steps[0].block
    }

    pub fn last(&self) -> &Instance {
        &self.steps[self.steps.len() - 1].block
    }

    /// How many frames [`run`](Self::run) needs room for: one for each input, and one for each branch.
    pub fn versions(&self) -> usize {
        self.versions
    }

    /// Takes one frame through. `frames` begin with that of each input, and `absences` tell why any
    /// has none. Returns the place of the result among `frames`, and where its items lie.
    pub fn run(
        &mut self,
        frames: &mut [Frame],
        inputs: &[Slice],
        absences: &[Option<Absence>],
    ) -> Result<Result<(usize, Row), Absence>, Error> {
        self.buffers.iter_mut().for_each(|(_, rows)| *rows = 0);
        for (place, (wire, items)) in self.wires.iter_mut().zip(inputs).enumerate() {
            let row = Row { holder: Holder::Input(place as u16), range: 0..items.len() };
            *wire = absences[place].map_or(Ok(Rows::from_elem(row, 1)), Err);
        }
        let (mut desk, mut index) = (Desk { inputs, buffers: &mut self.buffers }, 0);
        while let Some(end) = self.steps.get(index).map(|step| step.branch_end) {
            let mut rows = Rows::new();
            let outcome = run_branch(
                &mut self.steps[index..=end],
                frames,
                &mut self.wires,
                &mut rows,
                &mut desk,
            );
            self.wires[inputs.len() + end] = match outcome {
                Ok(()) => Ok(rows),
                Err(Halt::Absent(why)) => {
                    desk.clear(&mut rows);
                    Err(why)
                }
                Err(Halt::Failed(error)) => return Err(error),
            };
            index = end + 1;
        }
        let (version, port) =
            self.steps.last().map_or((0, None), |last| (last.version, last.block.signature.output));
        Ok(match (&mut self.wires[inputs.len() + index - 1], port) {
            (Ok(rows), Some(port)) => Ok((version, desk.unite(rows, port))),
            (Ok(rows), None) => Ok((version, rows[0].clone())),
            (Err(why), _) => Err(*why),
        })
    }

    /// The buffer of a row that [`run`](Self::run) has just given.
    pub fn buffer(&mut self, place: u16) -> &mut Items {
        &mut self.buffers[usize::from(place)].0
    }
}

/// Why a frame goes no further on its branch.
enum Halt {
    Absent(Absence),
    Failed(Error),
}

impl From<Reject> for Halt {
    fn from(reject: Reject) -> Self {
        match reject.into_reason() {
            Ok(reason) => Self::Absent(Absence::Rejected(reason)),
            Err(error) => Self::Failed(error),
        }
    }
}

/// Takes the frame through steps of which each feeds only the next. Its items end up in `rows`.
fn run_branch(
    steps: &mut [Step],
    frames: &mut [Frame],
    wires: &mut [Carried],
    rows: &mut Rows,
    desk: &mut Desk,
) -> Result<(), Halt> {
    let (source, version) = (steps[0].sources[0], steps[0].version);
    let begins_with_join = steps[0].block.signature.role == Role::Join;
    if begins_with_join {
        *rows = steps[0].join(frames, wires, desk)?;
    } else {
        // A branch that the frame does not take is given no copy of it.
        *rows = source.rows(wires, desk).map_err(Halt::Absent)?;
        steps[0].admit(&frames[source.version], length(rows))?;
        source.bring_frame(frames, version);
    }
    let (frame, mut items) = (&mut frames[version], length(rows));
    for (place, step) in steps.iter_mut().enumerate() {
        if place > 0 {
            step.admit(frame, items)?;
        }
        if place > 0 || !begins_with_join {
            step.block.transform(frame, (rows, &mut items), desk)?;
        }
        if step.block.is_probed {
            let row = desk.unite(rows, step.block.output_port());
            step.block.show(Some(frame), desk.slice(&row)).map_err(Halt::Failed)?;
        }
    }
    Ok(())
}

impl Source {
    #[inline]
    fn rows(self, wires: &mut [Carried], desk: &mut Desk) -> Carried {
        match &mut wires[self.wire] {
            Ok(rows) if self.is_last_reader => Ok(std::mem::take(rows)),
            Ok(rows) => Ok(rows.iter().map(|row| desk.hold(row.clone())).collect()),
            Err(why) => Err(*why),
        }
    }

    #[inline]
    fn bring_frame(self, frames: &mut [Frame], to: usize) {
        match self.is_last_reader {
            _ if self.version == to => {}
            true => frames.swap(self.version, to),
            false => frames[to] = frames[self.version].clone(),
        }
    }
}

impl Step {
    #[inline(always)]
    fn admit(&self, frame: &Frame, items: usize) -> Result<(), Halt> {
        if self.block.admits(frame, items)? {
            Ok(())
        } else {
            Err(Halt::Absent(Absence::TurnedAway))
        }
    }

    fn join(
        &mut self,
        frames: &mut [Frame],
        wires: &mut [Carried],
        desk: &mut Desk,
    ) -> Result<Rows, Halt> {
        let (mut branches, mut absence) = (Branches::new(), Absence::TurnedAway);
        for source in &self.sources {
            let carried = source.rows(wires, desk);
            match (&carried, frames.get_disjoint_mut([self.version, source.version])) {
                (Err(Absence::TurnedAway), _) => {}
                (Err(why), _) => absence = *why,
                (Ok(_), Ok([joined, other])) if branches.iter().any(Option::is_some) => {
                    if joined.lanes != other.lanes {
                        return Err(Halt::Failed(self.lanes_differ(joined.lanes, other.lanes)));
                    }
                    joined.fields.absorb(&other.fields);
                }
                (Ok(_), _) => source.bring_frame(frames, self.version),
            }
            branches.push(carried.ok());
        }
        let (frame, items) =
            (&mut frames[self.version], branches.iter().flatten().map(|rows| length(rows)).sum());
        let carried = if branches.iter().all(Option::is_none) {
            if absence == Absence::TurnedAway && !self.feeds_join {
                self.block.count_frame_on_no_branch();
            }
            Err(absence)
        } else if self.block.admits(frame, items)? {
            Ok(self.block.join(frame, &mut branches, desk)?)
        } else {
            self.block.ledger.counts.events.add("frames_turned_away", 1);
            Err(Absence::TurnedAway)
        };
        branches.iter_mut().flatten().for_each(|rows| desk.clear(rows));
        carried.map_err(Halt::Absent)
    }

    fn lanes_differ(&self, first: usize, other: usize) -> Error {
        let name = self.block.monitor.name();
        Error::new(format!("the branches into `{name}` bring {first} and {other} lanes"))
            .help("give them the same number, for example with a `lane_splitter` that copies")
    }
}
