//! Where branches meet again. A branch begins wherever one output feeds several inputs.

use phyflow_runtime::{Join, Storable};

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let concat =
        BlockType::new("concat", "Puts the branches' versions of a frame one after another").param(
            Param::flag(
                "skip_missing",
                "A branch that does not have the frame is left out; otherwise the frame is dropped",
            ),
        );
    let merge = BlockType::new(
        "merge",
        "Passes a frame on from the first branch that has it, and counts the others as `surplus_frames`; frames of different sources all pass, in turn",
    );
    let collect = BlockType::new("collect", "Passes on the frames of independent branches as they come; sets `branch` to the input's number").sets([field::BRANCH]);
    vec![
        for_any_items!(collect, join, Collect::new),
        for_any_items!(concat, join, Concat::new),
        for_any_items!(merge, join, Merge::new),
    ]
}

struct Concat<T> {
    skip_missing: bool,
    items: PhantomData<T>,
}

impl<T> Concat<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { skip_missing: config.get("skip_missing")?, items: PhantomData })
    }
}

impl<T: ItemType> Join for Concat<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[T::Item]>],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let mut present = inputs.iter().flatten();
        if let (true, Some(only), None) = (self.skip_missing, present.next(), present.next()) {
            frame.pass_on(0..only.len());
            return Ok(());
        }
        for input in inputs.iter().filter(|input| input.is_some() || !self.skip_missing) {
            Storable::append(output, input.ok_or(Reject::new("missing_branch"))?);
        }
        Ok(())
    }
}

struct Collect<T>(PhantomData<T>);

impl<T> Collect<T> {
    fn new(_: &Config) -> Result<Self, Error> {
        Ok(Self(PhantomData))
    }
}

impl<T: ItemType> Join for Collect<T> {
    type In = T;
    type Out = T;
    const COLLECTS: bool = true;

    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[T::Item]>],
        _: &mut Vec<T::Item>,
    ) -> Outcome {
        for (branch, items) in
            inputs.iter().enumerate().filter_map(|(branch, items)| Some((branch, (*items)?)))
        {
            frame.set("branch", branch);
            frame.pass_on(0..items.len());
        }
        Ok(())
    }
}

struct Merge<T>(PhantomData<T>);

impl<T> Merge<T> {
    fn new(_: &Config) -> Result<Self, Error> {
        Ok(Self(PhantomData))
    }
}

impl<T: ItemType> Join for Merge<T> {
    type In = T;
    type Out = T;
    const PICKS_ONE: bool = true;

    fn process(
        &mut self,
        frame: &mut Frame,
        inputs: &[Option<&[T::Item]>],
        _: &mut Vec<T::Item>,
    ) -> Outcome {
        let mut present = inputs.iter().flatten();
        frame.pass_on(0..present.next().map_or(0, |items| items.len()));
        if let surplus @ 1.. = present.count() {
            frame.count("surplus_frames", surplus as u64);
            frame.warn(
                "several branches bring the same frame, and only the first is passed on\n  \
                 help: give each branch a `when`, or use `concat` to keep them all",
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use phyflow_runtime::Graph;

    use super::*;
    use crate::testing::*;

    fn branches(join: &str, first: &str, second: &str, frames: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let graph = definition(&format!(
            "[blocks]\na = {{ type = 'slice', items = 'octets', {first} }}\nb = {{ type = 'slice', {second} }}\n\
             join = {{ type = '{join}' }}\n[graph]\nconnect = ['in > a > join.0', 'in > b > join.1', 'join > out']"
        ));
        let frames = Graph::from_frames::<Octets>((0..).map(Frame::new).zip(frames));
        let (joined, _) = frames.then(graph.unwrap()).unwrap().collect::<Octets>().unwrap();
        joined.into_iter().map(|(_, items)| items).collect()
    }

    #[test]
    fn a_frame_that_one_branch_rejects_neither_stalls_nor_misaligns_the_join() {
        // Far more than a buffer goes down one branch while the other rejects everything.
        let mut frames = vec![vec![7; 50_000]; 8];
        frames.extend([vec![1; 60_001], vec![9], vec![2; 60_002]]);
        let joined = branches("concat", "from = '= @items - 1'", "from = 60000", frames);
        assert_eq!(joined, [vec![1, 1], vec![2, 2, 2]]);
    }

    #[test]
    fn alternatives_merge_in_order() {
        let frames = (0..5).map(|n| vec![n, 10 + n]).collect();
        let merged = branches(
            "merge",
            "length = 1, when = '= @id % 2 == 0'",
            "from = 1, when = '= @id % 2 == 1'",
            frames,
        );
        assert_eq!(merged, [[0], [11], [2], [13], [4]]);
    }
}
