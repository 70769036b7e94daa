//! Dealing a whole frame out to several lanes, and gathering it again.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("columns", "Lanes that the items are dealt to").range(1, 1 << 20),
        Param::integer("group", "Items dealt at a time").range(1, 1 << 20).default(1),
    ];
    let deal =
        BlockType::new("matrix_interleaver", "Writes the frame by rows and reads it by columns")
            .params(shared.clone());
    let gather =
        BlockType::new("matrix_deinterleaver", "Undoes `matrix_interleaver`").params(shared);
    vec![
        for_any_items!(deal, stage, Matrix::forward),
        for_any_items!(gather, stage, Matrix::inverse),
    ]
}

struct Matrix<T> {
    columns: usize,
    group: usize,
    inverse: bool,
    items: PhantomData<T>,
}

impl<T> Matrix<T> {
    fn forward(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            columns: config.get("columns")?,
            group: config.get("group")?,
            inverse: false,
            items: PhantomData,
        })
    }

    fn inverse(config: &Config) -> Result<Self, Error> {
        Ok(Self { inverse: true, ..Self::forward(config)? })
    }
}

impl<T: ItemType> Stage for Matrix<T> {
    type In = T;
    type Out = T;

    fn process(&mut self, _: &mut Frame, input: &[T::Item], output: &mut Vec<T::Item>) -> Outcome {
        whole_blocks(input.len(), self.columns * self.group)?;
        if self.columns == 1 {
            output.extend_from_slice(input);
            return Ok(());
        }
        let stride =
            if self.inverse { input.len() / self.group / self.columns } else { self.columns };
        for first in 0..stride {
            input
                .chunks_exact(self.group)
                .skip(first)
                .step_by(stride)
                .for_each(|group| output.extend_from_slice(group));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn items_are_dealt_in_turn() {
        assert_eq!(
            run::<Octets, Octets>("matrix_interleaver columns = 2", &[1, 2, 3, 4, 5, 6]),
            [1, 3, 5, 2, 4, 6]
        );
        assert_eq!(
            run::<Octets, Octets>("matrix_deinterleaver columns = 2", &[1, 3, 5, 2, 4, 6]),
            [1, 2, 3, 4, 5, 6]
        );
        assert_eq!(
            run::<Octets, Octets>(
                "matrix_interleaver columns = 2, group = 2",
                &[1, 2, 3, 4, 5, 6, 7, 8]
            ),
            [1, 2, 5, 6, 3, 4, 7, 8]
        );
    }
}
