//! How far hard decisions can guide a tracker.

use super::constellation::Constellation;
use crate::dsp::designs::{Design, shared};
use crate::prelude::*;

/// What hard decisions say about a small phase error at some SNR: Im(z conj(decision)) has the
/// mean `slope` times the error, and this variance.
#[derive(Clone, Copy)]
pub struct Reliability {
    pub slope: f32,
    pub variance: f32,
}

impl Design for Reliability {
    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl Reliability {
    pub const NONE: Self = Self { slope: 0.0, variance: 1.0 };

    pub fn of(constellation: &Constellation, snr: f32) -> Self {
        *shared((snr, constellation.points.clone()), || Self::measure(constellation, snr))
    }

    /// By quadrature over the noise; the slope through the derivative of the noise's density.
    fn measure(constellation: &Constellation, snr: f32) -> Self {
        // The noise on one axis, each with its density
        let axis = |shift: f32| -> [(f32, f32); 26] {
            std::array::from_fn(|step| {
                let unit = (step as f32 - 13.0 + shift.fract()) / 3.0;
                (unit / (2.0 * snr).sqrt(), (-unit * unit / 2.0).exp())
            })
        };
        let (mut total, mut slope, mut variance) = (0.0, 0.0, 0.0);
        for (index, &point) in
            constellation.points.iter().cycle().take(constellation.points.len().max(16)).enumerate()
        {
            // Each point has its grid shifted, lest all meet the decision boundaries alike.
            let (across, up) = (index as f32 * 0.754_878, index as f32 * 0.569_84);
            let up = axis(up);
            for (re, re_density) in axis(across) {
                let received = up.map(|(im, _)| point + Complex32::new(re, im));
                let mut decisions = received;
                constellation.decide(&received, &mut decisions);
                for (((im, im_density), received), decision) in
                    up.iter().zip(received).zip(decisions)
                {
                    let (density, error) =
                        (re_density * im_density, (received * decision.conj()).im);
                    total += density;
                    slope +=
                        density * error * 2.0 * snr * (Complex32::new(re, *im) * point.conj()).im;
                    variance += density * error * error;
                }
            }
        }
        Self { slope: (slope / total).max(0.0), variance: variance / total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decisions_are_as_good_as_pilots_in_little_noise_and_useless_in_much() {
        let clean = Reliability::of(&Constellation::named("16qam"), 1000.0);
        assert!((clean.slope - 1.0).abs() < 0.01 && (clean.variance * 2000.0 - 1.0).abs() < 0.01);
        assert!(Reliability::of(&Constellation::named("64qam"), 10.0).slope < 0.15);
    }
}
