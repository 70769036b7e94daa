//! The traits of blocks that work on whole frames, and of those at a graph's two ends.

use super::stream::Output;
use crate::data::{Error, Frame, ItemType, Reject, Stopper, Timeline};

/// A plain function over one frame.
///
/// ```
/// use phyflow_runtime::{Bits, Frame, Reject, Stage};
///
/// struct Inverter;
///
/// impl Stage for Inverter {
///     type In = Bits;
///     type Out = Bits;
///
///     fn process(&mut self, _: &mut Frame, input: &[u8], output: &mut Vec<u8>) -> Result<(), Reject> {
///         output.extend(input.iter().map(|bit| bit ^ 1));
///         Ok(())
///     }
/// }
///
/// let mut output = Vec::new();
/// Inverter.process(&mut Frame::new(0), &[1, 0, 0], &mut output).unwrap();
/// assert_eq!(output, [0, 1, 1]);
/// ```
pub trait Stage: Send + 'static {
    /// What comes in.
    type In: ItemType;
    /// What goes out.
    type Out: ItemType;

    /// Turns one frame's `input` into its `output`, which arrives empty.
    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[<Self::In as ItemType>::Item],
        output: &mut Vec<<Self::Out as ItemType>::Item>,
    ) -> Result<(), Reject>;

    /// How many frames it wants to [`foresee`](Self::foresee) at once. Above 1, it gets a thread of its own.
    fn batch(&self) -> usize {
        1
    }

    /// Shows it the frames that `process` will be given next, for work that is faster on many. A batch
    /// is smaller when no more frames come, and a frame in a chain or with lanes is not shown.
    fn foresee(
        &mut self,
        _frames: &[(&Frame, &[<Self::In as ItemType>::Item])],
    ) -> Result<(), Error> {
        Ok(())
    }
}

/// Makes one frame of the versions of it that come down two or more branches.
pub trait Join: Send + 'static {
    /// What comes in, on every input.
    type In: ItemType;
    /// What goes out.
    type Out: ItemType;
    /// True if it passes on one input and leaves the others. Where its inputs come from different
    /// sources, their frames are not versions of one, and it is then given each by itself.
    const PICKS_ONE: bool = false;
    /// True if it also joins plain streams. It is then given equally long stretches of them that line
    /// up item by item, with a blank frame.
    const ALIGNS_STREAMS: bool = false;
    /// True if its inputs are independent. It is then given each frame by itself, as soon as it comes.
    const COLLECTS: bool = false;

    /// Whether the joined stream goes on after its shortest input has ended, which then gives none.
    fn outlasts_an_input(&self) -> bool {
        false
    }

    /// Joins `inputs`, of which at least one is there; a branch that dropped the frame gives none.
    /// `frame` holds the fields of all of them, and a later input's win.
    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[<Self::In as ItemType>::Item]>],
        output: &mut Vec<<Self::Out as ItemType>::Item>,
    ) -> Result<(), Reject>;
}

/// Whether a [`Source`] has more to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flow {
    /// Ask again.
    More,
    /// That was all.
    End,
}

/// Where items come from. It has a thread of its own.
pub trait Source: Send + 'static {
    /// What goes out.
    type Out: ItemType;
    /// Whether it gives frames rather than a plain stream.
    const FRAMED: bool;
    /// True if a source with other parameters can take its place while it runs. It is not opened.
    const LIVE: bool = false;

    /// Takes over what must run on from the source that it replaces, such as a phase.
    fn inherit(&mut self, _earlier: &mut Self) {}

    /// False if it never waits. It then needs no thread of its own, and what it gives is read while that
    /// is still in the core's cache.
    #[doc(hidden)]
    fn may_wait(&self) -> bool {
        true
    }

    /// Where it notes the times of its plain stream, if it has a clock.
    #[doc(hidden)]
    fn timeline(&self) -> Option<Timeline> {
        None
    }

    /// Opens what it reads. Called when the graph starts, never when it is only checked.
    fn open(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Gives some items or frames. It may wait, but should return within a fraction of a second,
    /// with nothing if need be, so that the graph can be stopped.
    fn produce(
        &mut self,
        output: &mut Output<'_, <Self::Out as ItemType>::Item>,
    ) -> Result<Flow, Error>;
}

/// Where items end up. It has a thread of its own, and may wait.
pub trait Sink: Send + 'static {
    /// What comes in.
    type In: ItemType;

    /// True if it keeps a frame's [lanes](Frame::lanes) apart. Any other draws a warning if given several.
    fn knows_lanes(&self) -> bool {
        false
    }

    /// False if it never waits and keeps nothing back. It then needs no thread of its own, and can serve
    /// round after round.
    #[doc(hidden)]
    fn may_wait(&self) -> bool {
        true
    }

    /// Takes the graph's stopper, before [`open`](Self::open). A sink that may wait for long gives up
    /// once that is stopped.
    fn heed(&mut self, _stopper: Stopper) {}

    /// Opens what it writes. Called when the graph starts, once every source has opened.
    fn open(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Takes one whole frame or, where `frame` is none, a stretch of a plain stream. One with several
    /// lanes comes with a [`Frame::stretch`].
    fn write(
        &mut self,
        frame: Option<&Frame>,
        items: &[<Self::In as ItemType>::Item],
    ) -> Result<(), Error>;

    /// Asked after each frame that it was given. If it had to drop that, this is the short snake_case
    /// reason to count it under, and the graph goes on.
    fn rejection(&mut self) -> Option<&'static str> {
        None
    }

    /// Called whenever no input is waiting, so that nothing need sit in a buffer.
    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Called once at the end, also when the graph was stopped or failed.
    fn close(&mut self) -> Result<(), Error> {
        self.flush()
    }
}
