//! The block traits with their item types hidden, so that one adapter serves them all.

use std::any::Any;

use smallvec::SmallVec;

use super::ledger::Ledger;
use super::stage::{Flow, Join, Sink, Source, Stage};
use super::stream::{Input, Output, StreamStage, Window};
use crate::data::{Error, Frame, ItemType, Items, Reject, Slice, Stopper, Storable, Timeline};

pub(crate) enum Body {
    Stage(Box<dyn AnyStage>),
    Stream(Box<dyn AnyStream>),
    Join(Box<dyn AnyJoin>),
    Source(Box<dyn AnySource>),
    Sink(Box<dyn AnySink>),
    /// A FutureSDR block, of which only the adapter knows more.
    Foreign(Box<dyn Any + Send>),
    /// It is built when its first frame comes.
    Unbuilt,
}

pub(crate) trait AnyStage: Send {
    fn run(&mut self, frame: &mut Frame, input: Slice, output: &mut Items) -> Result<(), Reject>;

    fn frames_at_once(&self) -> usize {
        1
    }

    fn look_ahead(&mut self, _frames: &[(&Frame, Slice)]) -> Result<(), Error> {
        Ok(())
    }
}

impl<S: Stage> AnyStage for S {
    fn frames_at_once(&self) -> usize {
        self.batch()
    }

    fn look_ahead(&mut self, frames: &[(&Frame, Slice)]) -> Result<(), Error> {
        self.foresee(
            &frames
                .iter()
                .map(|(frame, items)| (*frame, Storable::view(*items)))
                .collect::<Vec<_>>(),
        )
    }

    fn run(&mut self, frame: &mut Frame, input: Slice, output: &mut Items) -> Result<(), Reject> {
        self.process(frame, Storable::view(input), Storable::vec(output))
    }
}

pub(crate) trait AnyStream: Any + Send {
    fn follow(&mut self, earlier: &mut dyn AnyStream);
    fn take_stopper(&mut self, stopper: Stopper);
    fn waits(&self) -> bool;
    fn begin(&mut self, frame: &mut Frame) -> Result<(), Reject>;
    fn after(&mut self, frame: &mut Frame) -> Result<(), Reject>;
    fn most_at_once(&self) -> usize;
    fn only_marks(&self) -> bool;
    fn end(&mut self, output: &mut Items, ledger: &mut Ledger) -> Result<(), Reject>;
    fn run(
        &mut self,
        input: (&[Slice], &mut Window),
        output: (&mut Items, &mut Ledger),
    ) -> Result<(), Reject>;
}

impl<S: StreamStage> AnyStream for S {
    fn follow(&mut self, earlier: &mut dyn AnyStream) {
        (earlier as &mut dyn Any)
            .downcast_mut()
            .into_iter()
            .for_each(|earlier| self.inherit(earlier));
    }

    fn take_stopper(&mut self, stopper: Stopper) {
        self.heed(stopper);
    }

    fn waits(&self) -> bool {
        S::WAITS
    }

    fn begin(&mut self, frame: &mut Frame) -> Result<(), Reject> {
        self.start(frame)
    }

    fn after(&mut self, frame: &mut Frame) -> Result<(), Reject> {
        self.conclude(frame)
    }

    fn end(&mut self, output: &mut Items, ledger: &mut Ledger) -> Result<(), Reject> {
        self.finish(&mut Output { items: Storable::vec(output), ledger })
    }

    fn only_marks(&self) -> bool {
        const {
            assert!(
                !S::ONLY_MARKS || S::FRAMED.is_none() && S::In::PORT as u8 == S::Out::PORT as u8
            )
        };
        S::ONLY_MARKS
    }

    fn most_at_once(&self) -> usize {
        self.chunk().max(1)
    }

    fn run(
        &mut self,
        (lanes, window): (&[Slice], &mut Window),
        (output, ledger): (&mut Items, &mut Ledger),
    ) -> Result<(), Reject> {
        let lanes: SmallVec<[_; 4]> = lanes.iter().map(|lane| Storable::view(*lane)).collect();
        let mut input = Input { items: lanes[0], others: &lanes[1..], window };
        self.process(&mut input, &mut Output { items: Storable::vec(output), ledger })
    }
}

pub(crate) trait AnyJoin: Send {
    fn picks_one(&self) -> bool;
    fn outlasts(&self) -> bool;
    fn run(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Slice>],
        output: &mut Items,
    ) -> Result<(), Reject>;
}

impl<J: Join> AnyJoin for J {
    fn outlasts(&self) -> bool {
        self.outlasts_an_input()
    }

    fn picks_one(&self) -> bool {
        J::PICKS_ONE
    }

    fn run(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<Slice>],
        output: &mut Items,
    ) -> Result<(), Reject> {
        let inputs: SmallVec<[_; 4]> =
            inputs.iter().map(|input| input.map(Storable::view)).collect();
        self.process(frame, &inputs, Storable::vec(output))
    }
}

pub(crate) trait AnySource: Any + Send {
    fn follow(&mut self, earlier: &mut dyn AnySource);
    fn waits(&self) -> bool;
    fn times(&self) -> Option<Timeline>;
    fn begin(&mut self) -> Result<(), Error>;
    fn run(&mut self, output: &mut Items, ledger: &mut Ledger) -> Result<Flow, Error>;
}

impl<S: Source> AnySource for S {
    fn follow(&mut self, earlier: &mut dyn AnySource) {
        (earlier as &mut dyn Any)
            .downcast_mut()
            .into_iter()
            .for_each(|earlier| self.inherit(earlier));
    }

    fn waits(&self) -> bool {
        self.may_wait()
    }

    fn times(&self) -> Option<Timeline> {
        self.timeline()
    }

    fn begin(&mut self) -> Result<(), Error> {
        self.open()
    }

    fn run(&mut self, output: &mut Items, ledger: &mut Ledger) -> Result<Flow, Error> {
        self.produce(&mut Output { items: Storable::vec(output), ledger })
    }
}

pub(crate) trait AnySink: Send {
    fn knows_lanes(&self) -> bool;
    fn waits(&self) -> bool;
    fn take_stopper(&mut self, stopper: Stopper);
    fn begin(&mut self) -> Result<(), Error>;
    fn run(&mut self, frame: Option<&Frame>, items: Slice) -> Result<(), Error>;
    fn rejected(&mut self) -> Option<Reject> {
        None
    }
    fn idle(&mut self) -> Result<(), Error>;
    fn end(&mut self) -> Result<(), Error>;
}

impl<S: Sink> AnySink for S {
    fn knows_lanes(&self) -> bool {
        Sink::knows_lanes(self)
    }

    fn waits(&self) -> bool {
        self.may_wait()
    }

    fn take_stopper(&mut self, stopper: Stopper) {
        self.heed(stopper);
    }

    fn begin(&mut self) -> Result<(), Error> {
        self.open()
    }

    fn run(&mut self, frame: Option<&Frame>, items: Slice) -> Result<(), Error> {
        self.write(frame, Storable::view(items))
    }

    fn rejected(&mut self) -> Option<Reject> {
        self.rejection().map(Reject::new)
    }

    fn idle(&mut self) -> Result<(), Error> {
        self.flush()
    }

    fn end(&mut self) -> Result<(), Error> {
        self.close()
    }
}
