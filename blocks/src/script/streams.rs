//! A function on a stream: as a filter, or as a detector.

use phyflow_runtime::{Mark, Storable};

use super::{Caller, Open, Reply};
use crate::prelude::*;

/// The new items of each call. It is fixed, so that results do not depend on how the stream comes.
const STRETCH: usize = 1 << 14;

pub struct ScriptStream<T> {
    caller: Caller,
    /// Of a detector: the items that it is shown beyond its stretch.
    overlap: Option<usize>,
    /// The frame at hand, or a blank; it gathers what the function sets.
    frame: Frame,
    said: Reply,
    items: PhantomData<T>,
}

impl<T: ItemType> ScriptStream<T> {
    pub(super) fn filter(config: &Config, open: &Open) -> Result<Self, Error> {
        Ok(Self {
            caller: Caller::new(config, open, T::PORT)?,
            overlap: None,
            frame: Frame::default(),
            said: Reply::default(),
            items: PhantomData,
        })
    }

    pub(super) fn detector(config: &Config, open: &Open) -> Result<Self, Error> {
        Ok(Self { overlap: Some(config.get("overlap")?), ..Self::filter(config, open)? })
    }

    /// `marks` are those on the items.
    fn ask(&mut self, start: u64, items: &[T::Item], marks: &[Mark]) -> Result<Reply, Reject> {
        let as_table = |mark: &Mark| {
            let sample = mark.frame.get("sample").unwrap_or(mark.position as i64) - start as i64;
            let others = mark.frame.fields().filter(|(name, value)| {
                *name != "sample" && !matches!(value, Value::Reals(_) | Value::Samples(_))
            });
            Value::Table(
                others
                    .map(|(name, value)| (name, value.clone()))
                    .chain([("sample", sample.into())])
                    .collect(),
            )
        };
        let shown = self
            .frame
            .clone()
            .with("start", start)
            .with("marks", marks.iter().map(as_table).collect::<Value>());
        let call =
            self.caller.prepare(&shown, vec![Some(Storable::erase(items))], items.len(), start)?;
        let mut reply =
            self.caller.ask(if self.overlap.is_some() { "detector" } else { "stream" }, call)?;
        reply.warnings.extend(reply.items.as_ref().and_then(|items| self.caller.fault_in(items)));
        reply.warnings.drain(..).for_each(|warning| {
            phyflow_runtime::warn_once(&format!("`{}`: {warning}", self.caller.name))
        });
        reply.fields.iter().for_each(|(name, value)| self.frame.set(name, value.clone()));
        self.said.fields.retain(|(name, _)| reply.fields.iter().all(|(newer, _)| newer != name));
        self.said.fields.append(&mut reply.fields);
        Ok(reply)
    }
}

/// A mark counts in the call whose own stretch holds its sample, so that none comes twice.
fn place(
    found: Vec<Vec<(String, Value)>>,
    start: u64,
    length: usize,
    output: &mut Output<impl Storable>,
) {
    let frame_of = |fields: Vec<(String, Value)>| {
        fields.into_iter().fold(Frame::default(), |frame, (name, value)| frame.with(&name, value))
    };
    let mut found: Vec<(i64, Frame)> = found
        .into_iter()
        .map(frame_of)
        .filter_map(|frame| Some((frame.get("sample")?, frame)))
        .collect();
    found.retain(|(sample, _)| *sample < length as i64 && (*sample >= 0 || start == 0));
    found.sort_by_key(|(sample, _)| *sample);
    output.count("triggers", found.len() as u64);
    for (sample, frame) in found {
        output.mark(start + sample.max(0) as u64, frame.with("sample", start as i64 + sample));
    }
}

impl<T: ItemType> StreamStage for ScriptStream<T> {
    type In = T;
    type Out = T;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        (self.frame, self.said) = (frame.clone(), Reply::default());
        Ok(())
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        let (mut start, overlap) = (input.start(), self.overlap.unwrap_or(0));
        loop {
            let held = input.since(start);
            let (own, shown) = match held.get(..STRETCH + overlap) {
                // A frame is given whole.
                _ if input.ended() && input.start() == 0 && !held.is_empty() => (held, held),
                Some(shown) => (&shown[..STRETCH], shown),
                None if input.ended() && !held.is_empty() => (held, held),
                None => break,
            };
            let end = start + own.len() as u64;
            let earlier: Vec<_> = std::iter::from_fn(|| {
                input
                    .mark()
                    .filter(|mark| mark.position < end)
                    .is_some()
                    .then(|| input.take_mark())?
            })
            .collect();
            let reply = self.ask(start, shown, &earlier)?;
            match reply.items.filter(|_| self.overlap.is_none()) {
                Some(items) => {
                    let items: &[T::Item] = Storable::view(items.slice());
                    Storable::append(output.items(), items);
                    earlier
                        .into_iter()
                        .filter(|_| items.len() == own.len())
                        .for_each(|mark| output.mark(mark.position, mark.frame));
                }
                None => {
                    Storable::append(output.items(), own);
                    place(reply.marks, start, own.len(), output);
                }
            }
            start = end;
        }
        input.release_before(start);
        Ok(())
    }

    fn conclude(&mut self, frame: &mut Frame) -> Outcome {
        if self.overlap.is_none() {
            self.caller.check_sets(frame, &self.said.fields);
        }
        self.said.fields.drain(..).for_each(|(name, value)| super::set_field(frame, &name, value));
        Ok(())
    }
}
