//! Zeros around a frame: service and tail bits, pad bits, silence.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let pad = BlockType::new("pad", "Puts zeros before and after the frame")
        .param(count("before", "Zeros before it").default(0))
        .param(count("after", "Zeros after it").default(0))
        .param(
            count("multiple", "More zeros follow until the length is a multiple of this")
                .range(1, MOST_ITEMS)
                .default(1),
        );
    vec![for_any_items!(pad, stage, Pad::new)]
}

struct Pad<T> {
    before: PerFrame<usize>,
    after: PerFrame<usize>,
    multiple: PerFrame<usize>,
    items: PhantomData<T>,
}

impl<T> Pad<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let (before, after) = (config.per_frame("before")?, config.per_frame("after")?);
        Ok(Self { before, after, multiple: config.per_frame("multiple")?, items: PhantomData })
    }
}

impl<T: ItemType> Stage for Pad<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let items = input.len();
        let before = self.before.get(frame, items)?;
        let length = (before + items + self.after.get(frame, items)?)
            .next_multiple_of(self.multiple.get(frame, items)?);
        frame.must_fit(length)?;
        output.resize(before, T::Item::default());
        output.extend_from_slice(input);
        output.resize(length, T::Item::default());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn it_fills_up_to_a_multiple_within_the_frame_limit() {
        assert_eq!(
            run::<Bits, Bits>("pad before = 1, after = 2, multiple = 4", &[1, 1]),
            bits("0 11 00 000")
        );
        assert_eq!(rejection::<Bits, Bits>("pad after = 4000000000", &[1]), "over_frame_limit");
    }
}
