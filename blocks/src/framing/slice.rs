//! A part of a frame: the inverse of padding and of a preamble.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let slice = BlockType::new("slice", "Keeps a part of the frame")
        .param(count("from", "Items to drop at the start").default(0))
        .param(count("length", "Items to keep; all the rest if left out").optional())
        .param(
            count("every", "Each run of this many items is cut alike")
                .range(1, MOST_ITEMS)
                .optional(),
        );
    let pass = BlockType::new(
        "pass",
        "Passes the frame on unchanged: a place for `set` or `when`, or a swap that removes a stage",
    )
    .also_called(&["copy", "nop", "identity"])
    .takes_all_lanes();
    vec![for_any_items!(slice, stage, Slice::new), for_any_items!(pass, stage, Slice::whole)]
}

struct Slice<T> {
    from: PerFrame<usize>,
    length: Option<PerFrame<usize>>,
    every: Option<PerFrame<usize>>,
    items: PhantomData<T>,
}

impl<T> Slice<T> {
    fn whole(_: &Config) -> Result<Self, Error> {
        Ok(Self { from: 0.into(), length: None, every: None, items: PhantomData })
    }

    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            from: config.per_frame("from")?,
            length: config.optional_per_frame("length")?,
            every: config.optional_per_frame("every")?,
            items: PhantomData,
        })
    }
}

impl<T: ItemType> Stage for Slice<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let from = self.from.get(frame, input.len())?;
        let length =
            self.length.as_ref().map(|length| length.get(frame, input.len())).transpose()?;
        let kept = |items: usize| {
            let end = length.map_or(items, |length| from.saturating_add(length));
            (from <= end && end <= items).then_some(from..end).ok_or(Reject::new("too_short"))
        };
        match &self.every {
            Some(every) => {
                for run in input.chunks(every.get(frame, input.len())?) {
                    output.extend_from_slice(&run[kept(run.len())?]);
                }
            }
            None => frame.pass_on(kept(input.len())?),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn it_keeps_what_is_asked_and_no_less() {
        assert_eq!(
            run::<Octets, Octets>("slice from = 1, length = '= @items - 2'", &[1, 2, 3, 4]),
            [2, 3]
        );
        assert_eq!(
            rejection::<Octets, Octets>("slice from = 1, length = 4", &[1, 2, 3, 4]),
            "too_short"
        );
    }
}
