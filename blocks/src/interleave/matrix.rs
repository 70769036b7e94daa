//! Dealing a whole frame out to several lanes, and gathering it again.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let shared = [
        Param::integer("columns", "Lanes that the items are dealt to").range(1, 1 << 20),
        Param::integer("group", "Items dealt at a time").range(1, 1 << 20).default(1),
        Param::integer("block", "Items in one matrix; the whole frame if left out")
            .range(1, MOST_ITEMS)
            .optional(),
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

/// Reads by columns what `input` holds by rows, in groups of items. It must hold whole rows.
pub fn transpose<T: Copy>(input: &[T], columns: usize, group: usize, output: &mut [T]) {
    fn of_groups<T: Copy>(input: &[T], columns: usize, output: &mut [T]) {
        let rows = input.len() / columns;
        // Two lanes are the usual case. Otherwise the inner loop runs along the longer side.
        if rows == 2 {
            let (first, second) = input.split_at(columns);
            let pairs = output.as_chunks_mut().0.iter_mut().zip(first.iter().zip(second));
            pairs.for_each(|(pair, (first, second))| *pair = [*first, *second]);
        } else if rows >= columns {
            for (column, output) in output.chunks_exact_mut(rows).enumerate() {
                output
                    .iter_mut()
                    .zip(input.chunks_exact(columns))
                    .for_each(|(slot, row)| *slot = row[column]);
            }
        } else {
            for (row, input) in input.chunks_exact(columns).enumerate() {
                output
                    .chunks_exact_mut(rows)
                    .zip(input)
                    .for_each(|(column, item)| column[row] = *item);
            }
        }
    }
    match group {
        _ if input.is_empty() => {}
        1 => of_groups(input, columns, output),
        2 => of_groups::<[T; 2]>(input.as_chunks().0, columns, output.as_chunks_mut().0),
        3 => of_groups::<[T; 3]>(input.as_chunks().0, columns, output.as_chunks_mut().0),
        4 => of_groups::<[T; 4]>(input.as_chunks().0, columns, output.as_chunks_mut().0),
        8 => of_groups::<[T; 8]>(input.as_chunks().0, columns, output.as_chunks_mut().0),
        _ => {
            let read = (0..columns)
                .flat_map(|column| input.chunks_exact(group).skip(column).step_by(columns));
            output
                .chunks_exact_mut(group)
                .zip(read)
                .for_each(|(slots, items)| slots.copy_from_slice(items));
        }
    }
}

struct Matrix<T> {
    block: Option<usize>,
    columns: usize,
    group: usize,
    inverse: bool,
    items: PhantomData<T>,
}

impl<T> Matrix<T> {
    fn forward(config: &Config) -> Result<Self, Error> {
        Ok(Self {
            block: config.optional("block")?,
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
        let block = self.block.unwrap_or(input.len());
        whole_blocks(block, self.columns * self.group)?;
        whole_blocks(input.len(), block.max(1))?;
        let columns = if self.inverse { block / self.group / self.columns } else { self.columns };
        output.resize(input.len(), T::Item::default());
        for (input, output) in input.chunks(block.max(1)).zip(output.chunks_mut(block.max(1))) {
            transpose(input, columns, self.group, output);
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
