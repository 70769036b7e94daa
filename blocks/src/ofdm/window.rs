//! The raised-cosine window between OFDM symbols (IEEE 802.11-2020, 17.3.2.5; IEEE 802.15.4m-2014,
//! 20.3.3.12).

use super::prefix::Layout;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let window =
        BlockType::new("ofdm_window", "Fades each symbol into the next, to narrow the spectrum")
            .params(Layout::params())
            .param(
                Param::number("transition", "Length of the fade; 0 for none")
                    .range(0, 4096)
                    .unit("samples"),
            )
            .stage(Window::new);
    vec![window]
}

struct Window {
    layout: Layout,
    /// The window's rising edge, which is centred on a symbol's first sample.
    rise: Vec<f32>,
}

impl Window {
    fn new(config: &Config) -> Result<Self, Error> {
        let (layout, transition): (_, f64) = (Layout::new(config)?, config.get("transition")?);
        if transition > layout.size as f64 {
            return Err(config.invalid("transition", "it is longer than a symbol"));
        }
        let reach = (transition / 2.0 - 1e-9).ceil() as i32 - 1;
        let weight = |t: i32| {
            (std::f64::consts::FRAC_PI_2 * (0.5 + f64::from(t) / transition)).sin().powi(2) as f32
        };
        Ok(Self { layout, rise: (-reach..=reach).map(weight).collect() })
    }
}

impl Stage for Window {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        _: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (size, reach) = (self.layout.size, self.rise.len() / 2);
        output.resize(reach, Complex32::ZERO);
        crate::dsp::append(output, input);
        output.resize(input.len() + self.rise.len(), Complex32::ZERO);
        let (mut start, mut earlier) = (0, None::<&[Complex32]>);
        for prefix in self.layout.prefixes() {
            let symbol = input.get(start..start + prefix + size);
            if symbol.is_none() && start != input.len() {
                return Err(Reject::new("partial_block"));
            }
            // Both symbols go on cyclically past the boundary.
            for (index, rise) in self.rise.iter().enumerate() {
                let cyclic = (index + size - reach) % size;
                let rising = symbol.map_or(Complex32::ZERO, |symbol| symbol[cyclic]);
                let falling = earlier
                    .map_or(Complex32::ZERO, |earlier| earlier[earlier.len() - size + cyclic]);
                output[start + index] = rising * rise + falling * (1.0 - rise);
            }
            if symbol.is_none() {
                break;
            }
            (start, earlier) = (start + prefix + size, symbol);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    fn windowed(transition: u32) -> Vec<f32> {
        let symbols = [1.0, 2.0, 3.0, 4.0, 10.0, 20.0, 30.0, 40.0].map(Complex32::from);
        let chain = format!(
            "prefix_inserter size = 4, prefixes = 1 | ofdm_window size = 4, prefixes = 1, transition = {transition}"
        );
        run::<Samples, Samples>(&chain, &symbols)
            .iter()
            .map(|sample| (sample.re * 1000.0).round() / 1000.0)
            .collect()
    }

    #[test]
    fn symbols_overlap_by_the_standards_weights() {
        assert_eq!(windowed(0), [4.0, 1.0, 2.0, 3.0, 4.0, 40.0, 10.0, 20.0, 30.0, 40.0]);
        assert_eq!(windowed(2), [2.0, 1.0, 2.0, 3.0, 4.0, 20.5, 10.0, 20.0, 30.0, 40.0, 5.0]);
        // sin^2(pi / 8) = 0.14645
        assert_eq!(windowed(4)[..7], [0.439, 2.0, 0.854, 2.0, 3.0, 7.808, 20.5]);
    }
}
