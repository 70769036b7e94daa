//! Detection and estimation that read the truth off a simulated burst. They give the bound that a
//! real receiver is measured against.

mod detector;
mod single_carrier;
mod tones;

use crate::channel::paths::Paths;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    [vec![detector::block_type(), tones::block_type()], single_carrier::block_types()].concat()
}

/// The paths, and the power of noise and distortion in one sample.
fn truth(frame: &Frame) -> (Paths, f32) {
    // A noise of zero would make the weights infinite.
    const LEAST_NOISE: f32 = 1e-6;
    let paths = Paths::of(frame);
    let signal = crate::dsp::energy(&paths.by_delay(|ray| ray.gain));
    let noise =
        frame.get("noise_power").unwrap_or(0.0) + frame.get("distortion").unwrap_or(0.0) * signal;
    (paths, f32::max(noise, LEAST_NOISE))
}

/// The place of the DFT's window among the paths.
#[derive(Clone, Copy)]
struct Window {
    size: usize,
    guard: usize,
    /// The delay of a path whose symbols are cut in the middle of their prefix.
    middle: usize,
}

impl Window {
    /// The window that lets the least of the neighbouring symbols in. With no guard and a size of
    /// 1, that is the strongest path's.
    fn best(gains: &[Complex32], size: usize, guard: usize) -> Self {
        let paths: Vec<_> = gains
            .iter()
            .map(Complex32::norm_sqr)
            .enumerate()
            .filter(|(_, power)| *power > 0.0)
            .collect();
        let cost = |window: &Self| {
            let of_path = |&(delay, power): &(usize, f32)| {
                // The transmitter's own window spoils the ends of the prefix, so they are shunned.
                let nearness =
                    (2.0 * delay.abs_diff(window.middle) as f32 / (guard + 1) as f32).min(1.0);
                power * (1.0 - window.share(delay).powi(2) + 0.5 * nearness.powi(8) / size as f32)
            };
            paths.iter().map(of_path).sum::<f32>()
        };
        let windows = (0..gains.len()).map(|middle| Self { size, guard, middle });
        let best = windows.map(|window| (cost(&window), window)).min_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or(Self { size, guard, middle: 0 }, |(_, window)| window)
    }

    /// How much of the window holds the wanted symbol, for a path of this delay.
    fn share(&self, delay: usize) -> f32 {
        let beyond = delay.abs_diff(self.middle).saturating_sub(self.guard / 2);
        (1.0 - beyond as f32 / self.size as f32).max(0.0)
    }
}
