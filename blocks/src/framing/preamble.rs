//! Fixed items before a frame: a preamble and delimiter as bits, or training symbols as tones.

use phyflow_runtime::FromValue;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let preamble = BlockType::new("preamble", "Puts fixed items before the frame, or after it")
        .param(Param::complex("values", "The items").list())
        .param(Param::flag("at_end", "They follow the frame instead"))
        .param(
            count("every", "They go with each run of this many items, as pilots do")
                .range(1, MOST_ITEMS)
                .optional(),
        );
    vec![for_any_items!(preamble, stage, Preamble::new)]
}

struct Preamble<T: ItemType> {
    values: Vec<T::Item>,
    at_end: bool,
    every: Option<PerFrame<usize>>,
}

impl<T: ItemType<Item: FromValue>> Preamble<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let item = |value: Complex32| match value.im {
            _ if T::PORT == Bits::PORT && value != Complex32::ZERO && value != Complex32::ONE => {
                Err(Error::new("a bit is 0 or 1"))
            }
            0.0 => Value::from(value.re).to(),
            _ => Value::from(value).to(),
        };
        let values =
            config.get::<Vec<Complex32>>("values")?.into_iter().map(item).collect::<Result<_, _>>();
        Ok(Self {
            values: values.map_err(|error| config.blame("values", error))?,
            at_end: config.get("at_end")?,
            every: config.optional_per_frame("every")?,
        })
    }
}

impl<T: ItemType> Stage for Preamble<T> {
    type In = T;
    type Out = T;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[T::Item],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        let mut send = |run: &[T::Item]| {
            let order = if self.at_end { [run, &self.values] } else { [&self.values, run] };
            order.into_iter().for_each(|items| output.extend_from_slice(items));
        };
        match &self.every {
            Some(every) => {
                let runs = input.chunks(every.get(frame, input.len())?);
                frame.must_fit(input.len() + runs.len() * self.values.len())?;
                runs.for_each(send);
            }
            None => send(input),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn it_takes_the_items_of_its_wire() {
        assert_eq!(run::<Bits, Bits>("preamble values = [1, 0]", &[1]), [1, 0, 1]);
        let with_pilots = run::<Bits, Bits>("preamble values = [1], every = 2", &[0; 3]);
        assert_eq!(with_pilots, [1, 0, 0, 1, 0]);
        assert_eq!(run::<Bits, Bits>("slice from = 1, every = 3", &with_pilots), [0; 3]);
        let (one, j) = (Complex32::ONE, Complex32::I);
        assert_eq!(
            run::<Samples, Samples>("preamble values = [1, [0, 1]], at_end = true", &[-one]),
            [-one, one, j]
        );
        assert!(refusal::<Bits>("preamble values = [2]").contains("0 or 1"));
    }
}
