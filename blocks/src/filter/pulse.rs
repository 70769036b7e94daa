//! Impulse responses in closed form.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::dsp::sinc;

/// What a designed filter leaves of its stop band.
const ATTENUATION_DB: f64 = 70.0;

/// `t` is in symbols, and the value at 0 is 1.
pub fn raised_cosine(t: f64, roll_off: f64) -> f64 {
    // The usual quotient, split into two terms that have no 0 / 0.
    sinc(t) * PI / 4.0 * (sinc(roll_off * t + 0.5) + sinc(roll_off * t - 0.5))
}

/// `t` is in symbols, and the energy is 1.
pub fn root_raised_cosine(t: f64, roll_off: f64) -> f64 {
    let edge = |sign: f64| sinc(roll_off * t + sign / 4.0) * (PI * (t + sign / 4.0)).cos();
    (1.0 - roll_off) * sinc((1.0 - roll_off) * t) + roll_off * (edge(1.0) + edge(-1.0))
}

fn bessel_i0(x: f64) -> f64 {
    (1..40)
        .scan(1.0, |term, k| {
            *term *= (x / 2.0 / f64::from(k)).powi(2);
            Some(*term)
        })
        .sum::<f64>()
        + 1.0
}

/// Kaiser's window at 0, 1/256, ... of its reach.
static WINDOW: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let beta = 0.1102 * (ATTENUATION_DB - 8.7);
    let window = (0..=257).map(|step| {
        bessel_i0(beta * (1.0 - (f64::from(step) / 256.0).powi(2)).max(0.0).sqrt())
            / bessel_i0(beta)
    });
    window.collect()
});

/// A low-pass filter by Kaiser's window method. Frequencies are in turns a sample.
pub struct LowPass {
    cutoff: f64,
    /// The response is zero beyond this many samples from its middle.
    pub reach: f64,
}

impl LowPass {
    pub fn new(pass_edge: f64, stop_edge: f64) -> Self {
        let reach = (ATTENUATION_DB - 7.95) / 14.36 / (stop_edge - pass_edge) / 2.0;
        Self { cutoff: (pass_edge + stop_edge) / 2.0, reach }
    }

    /// The response `t` samples from the middle, for a gain of 1.
    pub fn at(&self, t: f64) -> f64 {
        let place = 256.0 * t.abs() / self.reach;
        if place > 256.0 {
            return 0.0;
        }
        let (below, above) = (WINDOW[place as usize], WINDOW[place as usize + 1]);
        2.0 * self.cutoff * sinc(2.0 * self.cutoff * t) * (below + (above - below) * place.fract())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_raised_cosine_is_the_standards_formula_and_its_limit() {
        for t in [0.3, 1.2, -2.7] {
            let printed = sinc(t) * (0.8 * PI * t).cos() / (1.0 - 4.0 * 0.64 * t * t);
            assert!((raised_cosine(t, 0.8) - printed).abs() < 1e-12);
        }
        assert!((raised_cosine(0.625, 0.8) - 0.36955).abs() < 1e-5);
    }

    #[test]
    fn two_roots_make_a_raised_cosine() {
        for t in [0.0, 0.5, 1.0, 2.25] {
            let product = |n: i32| {
                root_raised_cosine(f64::from(n) / 4.0, 0.25)
                    * root_raised_cosine(t - f64::from(n) / 4.0, 0.25)
            };
            assert!(
                ((-400..400).map(product).sum::<f64>() / 4.0 - raised_cosine(t, 0.25)).abs() < 1e-5
            );
        }
    }
}
