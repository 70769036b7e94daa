//! A gain, or a repeating list of gains.

use crate::dsp;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let multiplier =
        BlockType::new("multiplier", "Multiplies the samples by a list of gains, repeating")
            .also_called(&["gain", "scale", "multiply_const"])
            .keeps_sample_rate()
            .param(
                Param::complex(
                    "gains",
                    "One gain scales; [1, [0, 1], -1, [0, -1]] turns by 90 degrees a sample",
                )
                .list()
                .per_frame(),
            )
            .stream(|config: &Config| {
                if config.get::<Vec<Complex32>>("gains").is_err() {
                    return Ok(Multiplier {
                        gains: Vec::new(),
                        look_up: Some(config.per_frame("gains")?),
                    });
                }
                let gains = non_empty(config, "gains")?;
                Ok(Multiplier {
                    gains: gains.repeat(periods_to_fill_vectors(&gains)),
                    look_up: None,
                })
            })
            .stream(|config: &Config| {
                let gains: Vec<Complex32> = non_empty(config, "gains")?;
                match gains.iter().all(|gain| gain.im == 0.0) {
                    true => Ok(RealMultiplier(gains)),
                    false => Err(config.invalid("gains", "real samples take real gains")),
                }
            });
    vec![multiplier]
}

pub fn multiply_cyclically(input: &[Complex32], gains: &[Complex32], output: &mut Vec<Complex32>) {
    let products = dsp::room(output, input.len());
    for (period, products) in input.chunks(gains.len()).zip(products.chunks_mut(gains.len())) {
        dsp::multiply(period, gains, products);
    }
}

struct RealMultiplier(Vec<Complex32>);

impl StreamStage for RealMultiplier {
    type In = Reals;
    type Out = Reals;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        Ok(())
    }

    fn process(&mut self, input: &mut Input<f32>, output: &mut Output<f32>) -> Outcome {
        let gains = self.0.iter().cycle().skip((input.start() % self.0.len() as u64) as usize);
        match self.0[..] {
            [gain] => output.items().extend(input.items().iter().map(|sample| sample * gain.re)),
            _ => output
                .items()
                .extend(input.items().iter().zip(gains).map(|(sample, gain)| sample * gain.re)),
        }
        input.release_all();
        Ok(())
    }
}

fn periods_to_fill_vectors(gains: &[Complex32]) -> usize {
    64usize.div_ceil(gains.len().max(1))
}

struct Multiplier {
    gains: Vec<Complex32>,
    look_up: Option<PerFrame<std::sync::Arc<[Complex32]>>>,
}

impl StreamStage for Multiplier {
    type In = Samples;
    type Out = Samples;
    const LIVE: bool = true;

    fn start(&mut self, frame: &mut Frame) -> Outcome {
        if let Some(gains) = &self.look_up {
            let gains = gains.get(frame, 0)?;
            self.gains.clear();
            (0..periods_to_fill_vectors(&gains)).for_each(|_| dsp::append(&mut self.gains, &gains));
        }
        if self.gains.is_empty() { Err(Reject::new("value_out_of_range")) } else { Ok(()) }
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let rest_of_period = &self.gains[(input.start() % self.gains.len() as u64) as usize..];
        let (first, rest) = input.items().split_at(rest_of_period.len().min(input.items().len()));
        multiply_cyclically(first, rest_of_period, output.items());
        multiply_cyclically(rest, &self.gains, output.items());
        input.release_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn four_gains_turn_by_a_quarter_each_sample() {
        let turned =
            run_stream("multiplier gains = [1, [0, 1], -1, [0, -1]]", &[Complex32::ONE; 301]);
        assert!(error_db(&turned, &tone(301, 0.25)) < -120.0);
    }
}
