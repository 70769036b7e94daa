//! Spreading by repetition.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("factor", "Copies of each group").range(1, 4096),
        Param::integer("group", "Items that are repeated together").range(1, 1 << 20).default(1),
    ];
    let spreader = BlockType::new(
        "repetition_spreader",
        "Sends each item, or each group of items, several times",
    )
    .params(shared.clone());
    let despreader = BlockType::new("repetition_despreader", "Adds up the soft bits of the copies")
        .params(shared)
        .stage(|config: &Config| Spreader::new(config).map(Despreader));
    vec![for_any_items!(spreader, stage, Spreader::new), despreader]
}

struct Spreader<T> {
    factor: usize,
    group: usize,
    items: PhantomData<T>,
}

impl<T> Spreader<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { factor: config.get("factor")?, group: config.get("group")?, items: PhantomData })
    }
}

impl<T: ItemType> Stage for Spreader<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        whole_blocks(input.len(), self.group)?;
        frame.must_fit(input.len() * self.factor)?;
        match (self.factor, self.group) {
            (1, _) => output.extend_from_slice(input),
            (factor, 1) => {
                input.iter().for_each(|&item| output.resize(output.len() + factor, item))
            }
            (factor, group) => {
                let copies =
                    input.chunks_exact(group).flat_map(|group| std::iter::repeat_n(group, factor));
                copies.for_each(|group| output.extend_from_slice(group));
            }
        }
        Ok(())
    }
}

struct Despreader(Spreader<SoftBits>);

impl Stage for Despreader {
    type In = SoftBits;
    type Out = SoftBits;

    fn process(&mut self, _: &mut Frame, input: &[f32], output: &mut Vec<f32>) -> Outcome {
        let Spreader { factor, group, .. } = self.0;
        whole_blocks(input.len(), factor * group)?;
        match (factor, group) {
            (1, _) => output.extend_from_slice(input),
            (_, 1) => {
                output.extend(input.chunks_exact(factor).map(|copies| copies.iter().sum::<f32>()))
            }
            _ => {
                for copies in input.chunks_exact(factor * group) {
                    output.extend(
                        (0..group).map(|place| copies[place..].iter().step_by(group).sum::<f32>()),
                    );
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn copies_stand_together_and_add_up() {
        assert_eq!(run::<Bits, Bits>("repetition_spreader factor = 4", &[1, 0]), bits("1111 0000"));
        assert_eq!(
            run::<Bits, Bits>("repetition_spreader factor = 2, group = 2", &[1, 0]),
            bits("10 10")
        );
        assert_eq!(
            run::<SoftBits, SoftBits>("repetition_despreader factor = 2", &[1.0, 2.0, -4.0, 8.0]),
            [3.0, 4.0]
        );
        assert_eq!(
            run::<SoftBits, SoftBits>(
                "repetition_despreader factor = 2, group = 2",
                &[1.0, 2.0, -4.0, 8.0]
            ),
            [-3.0, 10.0]
        );
    }
}
