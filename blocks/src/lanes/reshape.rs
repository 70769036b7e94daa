//! More lanes out of fewer, and fewer out of more.

use std::ops::Add;

use crate::interleave::matrix::transpose;
use crate::prelude::*;

const MOST_LANES: u32 = 256;

pub fn block_types() -> Vec<BlockType> {
    let lanes = Param::integer("to", "The lanes that come out").range(1, MOST_LANES).per_frame();
    let group = Param::integer("group", "Items that are dealt or gathered at a time")
        .range(1, MOST_ITEMS)
        .default(1)
        .per_frame();
    let splitter = BlockType::new(
        "lane_splitter",
        "Makes more lanes: repeats the frame's lanes, or deals the items of its one lane",
    )
    .also_called(&["stream_parser"])
    .takes_all_lanes()
    .params([
        lanes.clone(),
        Param::text("by", "How").choices(["copying", "dealing"]),
        group.clone(),
    ]);
    let joiner = BlockType::new(
        "lane_joiner",
        "Makes fewer lanes: adds up each run of lanes, gathers all into one as they were dealt, or keeps the first",
    )
    .also_called(&["stream_deparser"])
    .takes_all_lanes()
    .params([
        lanes.default(1),
        Param::text("by", "How; only samples and soft bits can be added")
            .choices(["adding", "gathering", "dropping"]),
        group,
    ]);
    let joiner = joiner
        .stage(|config: &Config| Joiner::<Samples>::new(config, Some(Add::add)))
        .stage(|config: &Config| Joiner::<Bits>::new(config, None))
        .stage(|config: &Config| Joiner::<SoftBits>::new(config, Some(Add::add)))
        .stage(|config: &Config| Joiner::<Octets>::new(config, None));
    vec![for_any_items!(splitter, stage, Splitter::new), joiner]
}

fn mismatch(from: usize, to: usize) -> Reject {
    Error::new(format!("it cannot make {to} lanes of {from}"))
        .help("copying and adding need one number to divide the other; dealing starts from one lane, and gathering ends in one")
        .into()
}

struct Splitter<T> {
    to: PerFrame<usize>,
    /// None if it copies.
    group: Option<PerFrame<usize>>,
    items: PhantomData<T>,
}

impl<T> Splitter<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let deals = config.get::<String>("by")? == "dealing";
        let group = deals.then(|| config.per_frame("group")).transpose()?;
        Ok(Self { to: config.per_frame("to")?, group, items: PhantomData })
    }
}

impl<T: ItemType> Stage for Splitter<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let (from, to) = (frame.lanes(), self.to.get(frame, input.len())?);
        match &self.group {
            _ if to == from => frame.pass_on(0..input.len()),
            None if to.is_multiple_of(from) => {
                frame.must_fit(input.len() * (to / from))?;
                (0..to / from).for_each(|_| output.extend_from_slice(input));
            }
            Some(group) if from == 1 => {
                let group = group.get(frame, input.len())?;
                whole_blocks(input.len(), group * to)?;
                output.resize(input.len(), T::Item::default());
                transpose(input, to, group, output);
            }
            _ => return Err(mismatch(from, to)),
        }
        frame.set_lanes(to);
        Ok(())
    }
}

type Sum<T> = fn(T, T) -> T;

enum Joining<T> {
    Adding(Sum<T>),
    Gathering(PerFrame<usize>),
    Dropping,
}

struct Joiner<T: ItemType> {
    to: PerFrame<usize>,
    by: Joining<T::Item>,
}

impl<T: ItemType> Joiner<T> {
    fn new(config: &Config, sum: Option<Sum<T::Item>>) -> Result<Self, Error> {
        let by = match &*config.get::<String>("by")? {
            "adding" => Joining::Adding(
                sum.ok_or_else(|| config.invalid("by", format!("{} cannot be added", T::PORT)))?,
            ),
            "dropping" => Joining::Dropping,
            _ => Joining::Gathering(config.per_frame("group")?),
        };
        Ok(Self { to: config.per_frame("to")?, by })
    }
}

impl<T: ItemType> Stage for Joiner<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let (from, to) = (frame.lanes(), self.to.get(frame, input.len())?);
        whole_blocks(input.len(), from)?;
        let length = input.len() / from;
        match &self.by {
            _ if to == from => frame.pass_on(0..input.len()),
            Joining::Dropping if to < from => frame.pass_on(0..to * length),
            Joining::Adding(sum) if from.is_multiple_of(to) => {
                for run in input.chunks((input.len() / to).max(1)) {
                    output.extend((0..length).filter_map(|place| {
                        run[place..].iter().step_by(length).copied().reduce(sum)
                    }));
                }
            }
            Joining::Gathering(group) if to == 1 => {
                let group = group.get(frame, input.len())?;
                whole_blocks(length, group)?;
                output.resize(input.len(), T::Item::default());
                transpose(input, length / group, group, output);
            }
            _ => return Err(mismatch(from, to)),
        }
        frame.set_lanes(to);
        Ok(())
    }
}
