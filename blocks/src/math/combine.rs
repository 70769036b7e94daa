//! Sums and products of streams, or of the versions of a frame.

use phyflow_runtime::Join;

use crate::dsp::{self, vectorised};
use crate::prelude::*;
use crate::signal::{Sample, Signal};

pub fn block_types() -> Vec<BlockType> {
    let until = Param::text(
        "until",
        "Which input's end ends the output; an input that has ended then counts as silence",
    )
    .choices(["shortest", "longest"])
    .default("shortest");
    vec![
        BlockType::new(
            "add",
            "Adds its inputs item by item; plain streams are lined up from their starts",
        )
        .also_called(&["sum", "adder"])
        .keeps_sample_rate()
        .param(until)
        .join(Combine::<Samples>::sum)
        .join(Combine::<Reals>::sum)
        .join(Combine::<SoftBits>::sum),
        BlockType::new("multiply", "Multiplies its inputs item by item, until the shortest ends")
            .keeps_sample_rate()
            .join(|_: &Config| Ok(Combine::<Samples> { apply: multiply_complex, outlasts: false }))
            .join(|_: &Config| Ok(Combine::<Reals> { apply: multiply_real, outlasts: false })),
    ]
}

vectorised! {
    fn add_floats(sums: &mut [f32], terms: &[f32]) {
        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }

    fn multiply_real(products: &mut [f32], factors: &[f32]) {
        products.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
    }

    fn multiply_complex(products: &mut [Complex32], factors: &[Complex32]) {
        products.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
    }
}

fn add<T: Sample>(sums: &mut [T], terms: &[T]) {
    add_floats(dsp::floats_mut(sums), dsp::floats(terms));
}

struct Combine<T: ItemType> {
    apply: fn(&mut [T::Item], &[T::Item]),
    outlasts: bool,
}

impl<T: Signal> Combine<T> {
    fn sum(config: &Config) -> Result<Self, Error> {
        Ok(Self { apply: add, outlasts: config.get::<String>("until")? == "longest" })
    }
}

impl<T: Signal> Join for Combine<T> {
    type In = T;
    type Out = T;
    const ALIGNS_STREAMS: bool = true;

    fn outlasts_an_input(&self) -> bool {
        self.outlasts
    }

    fn process(
        &mut self,
        _: &mut Frame,
        inputs: &[Option<&[T::Item]>],
        output: &mut Vec<T::Item>,
    ) -> Outcome {
        if !self.outlasts && inputs.contains(&None) {
            return Err(Reject::new("missing_branch"));
        }
        let mut present = inputs.iter().flatten();
        let lengths = present.clone().map(|items| items.len());
        let length = if self.outlasts { lengths.max() } else { lengths.min() };
        output.extend_from_slice(present.next().copied().unwrap_or_default());
        output.resize(length.unwrap_or(0), Default::default());
        present.for_each(|items| (self.apply)(output, items));
        Ok(())
    }
}
