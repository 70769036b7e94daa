//! Graphs of one block that a program supplies: its data in, and its results out.

use std::marker::PhantomData;
use std::sync::mpsc;

use super::nodes::Graph;
use crate::block::{Body, Flow, Output, Signature, Sink, Source, Stage, StreamStage};
use crate::data::{
    Bits, Error, Frame, ItemType, Octets, PortType, Reals, Samples, Slice, SoftBits, Storable,
};
use crate::instance::{Instance, Report};

/// A frame and its items.
type Framed<T> = (Frame, Vec<<T as ItemType>::Item>);

struct Frames<T, I>(I, PhantomData<T>);

impl<T: ItemType, I: Iterator<Item = Framed<T>> + Send + 'static> Source for Frames<T, I> {
    type Out = T;
    const FRAMED: bool = true;

    fn produce(&mut self, output: &mut Output<'_, T::Item>) -> Result<Flow, Error> {
        let Some((frame, items)) = self.0.next() else { return Ok(Flow::End) };
        output.numbered_frame(frame, &items);
        Ok(Flow::More)
    }
}

/// With the number of its lanes.
struct Stream<T: ItemType>(Vec<T::Item>, usize);

impl<T: ItemType> Source for Stream<T> {
    type Out = T;
    const FRAMED: bool = false;

    fn produce(&mut self, output: &mut Output<'_, T::Item>) -> Result<Flow, Error> {
        match self.1 {
            1 if output.items().is_empty() => std::mem::swap(output.items(), &mut self.0),
            1 => output.items().append(&mut self.0),
            lanes => output.stretch(lanes, &self.0),
        }
        Ok(Flow::End)
    }
}

struct ForEach<T, F>(F, PhantomData<T>);

impl<T: ItemType, F> Sink for ForEach<T, F>
where
    F: FnMut(Option<&Frame>, &[T::Item]) -> Result<(), Error> + Send + 'static,
{
    type In = T;

    fn knows_lanes(&self) -> bool {
        true
    }

    fn write(&mut self, frame: Option<&Frame>, items: &[T::Item]) -> Result<(), Error> {
        (self.0)(frame, items)
    }
}

impl Graph {
    /// A graph of one source.
    pub fn source<S: Source>(name: &str, source: S) -> Self {
        Self::single(Instance::new(name, Signature::source::<S>(), Body::Source(Box::new(source))))
    }

    /// A graph of one stage.
    pub fn stage<S: Stage>(name: &str, stage: S) -> Self {
        Self::single(Instance::new(name, Signature::stage::<S>(), Body::Stage(Box::new(stage))))
    }

    /// A graph of one stage that keeps no state, so that clones of it can work side by side.
    #[doc(hidden)]
    pub fn stateless_stage<S: Stage + Clone + Sync>(name: &str, stage: S) -> Self {
        let body = move || Body::Stage(Box::new(stage.clone()));
        Self::single(Instance::stateless(name, Signature::stage::<S>(), body))
    }

    /// A graph of one stream stage.
    pub fn stream_stage<S: StreamStage>(name: &str, stage: S) -> Self {
        Self::single(Instance::new(name, Signature::stream::<S>(), Body::Stream(Box::new(stage))))
    }

    /// A graph of one sink.
    pub fn sink<S: Sink>(name: &str, sink: S) -> Self {
        Self::single(Instance::new(name, Signature::sink::<S>(), Body::Sink(Box::new(sink))))
    }

    /// A source of these frames, each with its items. The iterator may wait.
    pub fn from_frames<T: ItemType>(
        frames: impl IntoIterator<Item = Framed<T>, IntoIter: Send + 'static>,
    ) -> Self {
        Self::source("source", Frames(frames.into_iter(), PhantomData::<T>))
    }

    /// A source of these items as a plain stream.
    pub fn from_stream<T: ItemType>(items: Vec<T::Item>) -> Self {
        Self::source("source", Stream::<T>(items, 1))
    }

    /// The same with one row of items for each lane. It ends with the shortest.
    pub fn from_lanes<T: ItemType>(rows: &[impl AsRef<[T::Item]>]) -> Self {
        let length = rows.iter().map(|row| row.as_ref().len()).min().unwrap_or(0);
        let items = rows.iter().flat_map(|row| &row.as_ref()[..length]).copied().collect();
        Self::source("source", Stream::<T>(items, rows.len().max(1)))
    }

    /// Closes the output with a sink that hands `take` each frame, or each stretch of a stream.
    pub fn for_each<T: ItemType>(
        self,
        take: impl FnMut(Option<&Frame>, &[T::Item]) -> Result<(), Error> + Send + 'static,
    ) -> Result<Self, Error> {
        self.then(Self::each::<T>(take))
    }

    /// A graph of that sink alone, as a [`tap`](Self::tap) needs.
    pub fn each<T: ItemType>(
        take: impl FnMut(Option<&Frame>, &[T::Item]) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        Self::sink("sink", ForEach(take, PhantomData::<T>))
    }

    /// The same for items whose type is known only at run time.
    #[doc(hidden)]
    pub fn each_of(
        port: PortType,
        take: impl FnMut(Option<&Frame>, Slice) -> Result<(), Error> + Send + 'static,
    ) -> Self {
        type Take = Box<dyn FnMut(Option<&Frame>, Slice) -> Result<(), Error> + Send>;
        fn of<T: ItemType>(mut take: Take) -> Graph {
            Graph::each::<T>(move |frame, items| take(frame, Storable::erase(items)))
        }
        let of = match port {
            PortType::Octets => of::<Octets>,
            PortType::Bits => of::<Bits>,
            PortType::SoftBits => of::<SoftBits>,
            PortType::Samples => of::<Samples>,
            PortType::Reals => of::<Reals>,
        };
        of(Box::new(take))
    }

    /// Runs the graph and returns all that comes out. A plain stream comes as one blank frame.
    pub fn collect<T: ItemType>(self) -> Result<(Vec<Framed<T>>, Report), Error> {
        let (sender, pieces) = mpsc::channel();
        let graph = self.for_each::<T>(move |frame, items| {
            sender.send((frame.cloned(), items.to_vec())).ok();
            Ok(())
        })?;
        let (report, mut frames) = (graph.run()?, Vec::<Framed<T>>::new());
        let mut rows = Vec::<Vec<T::Item>>::new();
        for (frame, items) in pieces.try_iter() {
            match (frame, frames.last_mut()) {
                (Some(Frame { is_stretch: true, lanes, .. }), _) => {
                    rows.resize(lanes, Vec::new());
                    let more = items.chunks((items.len() / lanes).max(1));
                    rows.iter_mut().zip(more).for_each(|(row, more)| row.extend(more));
                }
                (None, Some((_, stream))) => stream.extend(items),
                (frame, _) => frames.push((frame.unwrap_or_default(), items)),
            }
        }
        frames.extend((!rows.is_empty()).then(|| (Frame::stretch(rows.len()), rows.concat())));
        Ok((frames, report))
    }
}
