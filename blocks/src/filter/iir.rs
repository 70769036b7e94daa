//! A recursive filter, in the transposed direct form II.

use crate::prelude::*;
use crate::signal::{Sample, Signal, finite_or_zero, for_signals};

const MOST_TAPS: usize = 64;

pub fn block_types() -> Vec<BlockType> {
    let iir = BlockType::new(
        "iir",
        "A recursive filter, as SciPy's lfilter; put sections in a row for a high order",
    )
    .keeps_sample_rate()
    .param(Param::number("b", "The numerator's coefficients").list())
    .param(Param::number("a", "The denominator's; the first is usually 1").list());
    vec![for_signals!(iir, stream, Iir::new)]
}

struct Iir<T: ItemType> {
    /// Of the numerator and the denominator, scaled by the denominator's first.
    taps: Vec<(f32, f32)>,
    state: Vec<T::Item>,
}

/// Whether all poles lie inside the unit circle or on it, by the Schur-Cohn recursion.
fn is_stable(denominator: &[f64]) -> bool {
    let [first, .., last] = *denominator else { return true };
    let reflection = last / first;
    let lower = denominator
        .iter()
        .zip(denominator.iter().rev())
        .map(|(own, mirrored)| own - reflection * mirrored);
    reflection.abs() == 1.0
        || reflection.abs() < 1.0
            && is_stable(&lower.take(denominator.len() - 1).collect::<Vec<_>>())
}

impl<T: Signal> Iir<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let (b, a): (Vec<f64>, Vec<f64>) = (non_empty(config, "b")?, non_empty(config, "a")?);
        let length = a.len().max(b.len());
        if length > MOST_TAPS || a[0] == 0.0 || !is_stable(&a) {
            return Err(config.invalid(
                "a",
                format!(
                    "the filter must be stable, with at most {MOST_TAPS} coefficients of each kind"
                ),
            ));
        }
        let scaled =
            |taps: &[f64], place: usize| taps.get(place).map_or(0.0, |tap| (tap / a[0]) as f32);
        Ok(Self {
            taps: (0..length).map(|place| (scaled(&b, place), scaled(&a, place))).collect(),
            state: vec![Default::default(); length],
        })
    }
}

impl<T: Signal> StreamStage for Iir<T> {
    type In = T;
    type Out = T;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        self.state.fill(Default::default());
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        self.state
            .iter_mut()
            .zip(&earlier.state)
            .take(self.taps.len() - 1)
            .for_each(|(own, earlier)| *own = *earlier);
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        output.items().extend(input.items().iter().map(|sample| {
            let sample = finite_or_zero(*sample);
            let result = self.state[0] + sample * self.taps[0].0;
            // A tail that decays into denormal numbers would be slow.
            let result = if result.power() == 0.0 { Default::default() } else { result };
            for (place, (forward, back)) in self.taps.iter().enumerate().skip(1) {
                self.state[place - 1] = self.state[place] + sample * *forward - result * *back;
            }
            result
        }));
        input.release_all();
        Ok(())
    }
}
