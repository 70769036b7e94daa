//! Iterative receivers, and receivers of repeated frames.

use std::collections::VecDeque;

use phyflow_runtime::{Chain, Field, FieldKind, Receipt};

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    fn taking<I: ItemType>(iterate: BlockType) -> BlockType {
        iterate
            .stage(Iterate::<I, Samples>::new)
            .stage(Iterate::<I, SoftBits>::new)
            .stage(Iterate::<I, Bits>::new)
            .stage(Iterate::<I, Octets>::new)
    }
    let iterate = BlockType::new("iterate", "Runs a chain on the frame again and again, and gives its last output; the frame's fields carry what each round has learnt")
        .gives_its_chain()
        .sets([field::ITERATIONS])
        .param(Param::chain("chain", "The stages of one round"))
        .param(Param::flag("until", "It stops after a round that makes this true").per_frame())
        .param(Param::integer("most", "It stops after so many rounds in any case").range(1, 1000).default(8).per_frame());
    let keep =
        BlockType::new("to_field", "Copies the frame's items into a field, and passes them on")
            .param(Param::text("field", "Its name, such as `prior`"))
            .fields_by(|config, own| {
                own.sets.push(
                    Field::new("", FieldKind::Any, "The frame's items")
                        .named(&config.get::<String>("field")?),
                );
                Ok(())
            })
            .stage(|config: &Config| {
                ToField::<SoftBits>::new(config, |items| Value::Reals(items.into()))
            })
            .stage(|config: &Config| {
                ToField::<Reals>::new(config, |items| Value::Reals(items.into()))
            })
            .stage(|config: &Config| {
                ToField::<Samples>::new(config, |items| Value::Samples(items.into()))
            });
    let combiner = BlockType::new(
        "soft_combiner",
        "Adds each frame's soft bits to those of earlier frames with the same key, as HARQ does, until an `fcs_check` after it finds the sum good",
    )
    .also_called(&["harq", "chase_combining"])
    .keeps_state()
    .sets([field::COMBINED])
    .param(
        Param::integer(
            "key",
            "What repeats of one frame share, such as a sequence number in the header",
        )
        .per_frame(),
    )
    .param(
        Param::integer("memory", "The keys that are kept; the one used longest ago goes first")
            .range(1, 4096)
            .default(16),
    )
    .stage(|config: &Config| {
        config.awaits_receipts();
        Ok(Combiner {
            key: config.per_frame("key")?,
            memory: config.get("memory")?,
            sums: VecDeque::new(),
        })
    });
    vec![taking::<SoftBits>(taking::<Samples>(iterate)), keep, combiner]
}

struct Iterate<I, O> {
    chain: Chain<I>,
    until: PerFrame<bool>,
    most: PerFrame<u64>,
    output: PhantomData<O>,
}

impl<I: ItemType, O> Iterate<I, O> {
    fn new(config: &Config) -> Result<Self, Error> {
        config.repeats_chains(config.get("most").unwrap_or(1));
        Ok(Self {
            chain: config.chain("chain")?,
            until: config.per_frame("until")?,
            most: config.per_frame("most")?,
            output: PhantomData,
        })
    }
}

impl<I: ItemType, O: ItemType> Stage for Iterate<I, O> {
    type In = I;
    type Out = O;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[I::Item],
        output: &mut Vec<O::Item>,
    ) -> Outcome {
        let mut rounds = 0;
        loop {
            output.clear();
            // The stage that rejects the frame counts the reason itself.
            let as_own = |reject: Reject| {
                if reject.reason().is_some() { Reject::new("rejected_in_chain") } else { reject }
            };
            self.chain.transform::<O>(frame, input, output).map_err(as_own)?;
            rounds += 1;
            if self.until.get(frame, input.len())? || rounds >= self.most.get(frame, input.len())? {
                frame.set("iterations", rounds);
                frame.count("rounds", rounds);
                return Ok(());
            }
        }
    }
}

struct ToField<T: ItemType> {
    field: String,
    value: fn(&[T::Item]) -> Value,
}

impl<T: ItemType> ToField<T> {
    fn new(config: &Config, value: fn(&[T::Item]) -> Value) -> Result<Self, Error> {
        Ok(Self { field: config.get("field")?, value })
    }
}

impl<T: ItemType> Stage for ToField<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, frame: &mut Frame, input: &[T::Item], _: &mut Vec<T::Item>) -> Outcome {
        frame.set(&self.field, (self.value)(input));
        frame.pass_on(0..input.len());
        Ok(())
    }
}

struct Combiner {
    key: PerFrame<i64>,
    memory: usize,
    /// The latest comes last.
    sums: VecDeque<Sum>,
}

struct Sum {
    /// With the lane.
    key: (i64, usize),
    frames: u64,
    soft: Vec<f32>,
    /// Of the latest of those frames.
    receipt: Receipt,
}

impl Stage for Combiner {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, frame: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let key = (self.key.get(frame, input.len())?, frame.lane());
        self.sums.retain(|sum| !sum.receipt.is_good());
        let place = self.sums.iter().position(|sum| sum.key == key);
        let (frames, mut soft) = match place.and_then(|place| self.sums.remove(place)) {
            Some(earlier) if earlier.soft.len() == input.len() => {
                (earlier.frames + 1, earlier.soft)
            }
            other => {
                other.into_iter().for_each(|_| frame.count("lengths_differ", 1));
                (1, vec![0.0; input.len()])
            }
        };
        soft.iter_mut().zip(input).for_each(|(sum, soft)| *sum += soft);
        output.extend_from_slice(&soft);
        frame.set("combined", frames);
        if self.sums.len() == self.memory {
            self.sums.pop_front();
        }
        self.sums.push_back(Sum { key, frames, soft, receipt: frame.ask_for_receipt() });
        Ok(())
    }
}
