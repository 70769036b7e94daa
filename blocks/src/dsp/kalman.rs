//! A Kalman filter and smoother for an angle that drifts at a nearly steady rate.

/// The angle, its rate, and their covariance.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    pub angle: f64,
    pub rate: f64,
    angle_variance: f64,
    covariance: f64,
    rate_variance: f64,
}

impl Estimate {
    /// An angle of zero that does not move, as far as is known.
    pub fn at_rest(angle_variance: f64, rate_variance: f64) -> Self {
        Self { angle_variance, rate_variance, ..Self::default() }
    }

    /// The standard deviation of the angle's error.
    pub fn deviation(self) -> f64 {
        self.angle_variance.sqrt()
    }

    /// The size of the angle, in standard deviations of its error.
    pub fn deviations_from_zero(self) -> f64 {
        self.angle.abs() / self.deviation()
    }

    /// The size of a measurement's `miss`, in standard deviations of what is to be expected.
    pub fn surprise(self, miss: f64, information: f64) -> f64 {
        miss.abs() / (self.angle_variance + information.recip()).sqrt()
    }

    /// With these variances more, after something that the drift does not explain.
    pub fn loosened(self, angle: f64, rate: f64) -> Self {
        Self {
            angle_variance: self.angle_variance + angle,
            rate_variance: self.rate_variance + rate,
            ..self
        }
    }

    /// The estimate after `angle` is measured with one over its variance as `information`.
    #[inline]
    pub fn corrected(self, angle: f64, information: f64) -> Self {
        let gain = information / (1.0 + information * self.angle_variance);
        let surprise = gain * (angle - self.angle);
        Self {
            angle: self.angle + self.angle_variance * surprise,
            rate: self.rate + self.covariance * surprise,
            angle_variance: self.angle_variance * (1.0 - gain * self.angle_variance),
            covariance: self.covariance * (1.0 - gain * self.angle_variance),
            rate_variance: self.rate_variance - gain * self.covariance * self.covariance,
        }
    }
}

/// The variances that the angle and its rate gain in one step.
#[derive(Clone, Copy)]
pub struct Drift {
    pub angle: f64,
    pub rate: f64,
}

impl Drift {
    #[inline]
    pub fn predict(self, now: Estimate, steps: f64) -> Estimate {
        Estimate {
            angle: now.angle + steps * now.rate,
            rate: now.rate,
            angle_variance: now.angle_variance
                + steps * (2.0 * now.covariance + steps * now.rate_variance + self.angle),
            covariance: now.covariance + steps * now.rate_variance,
            rate_variance: now.rate_variance + steps * self.rate,
        }
    }

    /// Improves each of a run of estimates, one step apart, by those after it (Rauch, Tung and
    /// Striebel). The variances stay as they were.
    pub fn smooth(self, track: &mut [Estimate]) {
        (1..track.len()).rev().for_each(|index| self.improve(track[index], &mut track[index - 1]));
    }

    /// The same for two runs of one length. Each step waits for the last, so two cost little more than one.
    pub fn smooth_both([first, second]: [(Self, &mut [Estimate]); 2]) {
        for index in (1..first.1.len().min(second.1.len())).rev() {
            first.0.improve(first.1[index], &mut first.1[index - 1]);
            second.0.improve(second.1[index], &mut second.1[index - 1]);
        }
    }

    #[inline(always)]
    fn improve(self, later: Estimate, now: &mut Estimate) {
        let expected = self.predict(*now, 1.0);
        let determinant =
            expected.angle_variance * expected.rate_variance - expected.covariance.powi(2);
        if determinant <= 0.0 {
            return;
        }
        let (angle_miss, rate_miss) = (later.angle - expected.angle, later.rate - expected.rate);
        // Apart, the division need not wait for the later estimate.
        let scale = determinant.recip();
        let by_angle =
            (expected.rate_variance * angle_miss - expected.covariance * rate_miss) * scale;
        let by_rate = (expected.angle_variance * rate_miss - expected.covariance * angle_miss)
            * scale
            + by_angle;
        now.angle += now.angle_variance * by_angle + now.covariance * by_rate;
        now.rate += now.covariance * by_angle + now.rate_variance * by_rate;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_drift_the_smoother_is_the_least_squares_line() {
        let (drift, mut estimate) = (Drift { angle: 0.0, rate: 0.0 }, Estimate::at_rest(1e6, 1e6));
        let mut track = [1.0, 4.0, 3.0, 6.0].map(|angle| {
            estimate = drift.predict(estimate, 1.0).corrected(angle, 1.0);
            estimate
        });
        drift.smooth(&mut track);
        assert!(
            track
                .iter()
                .zip([1.4, 2.8, 4.2, 5.6])
                .all(|(found, line)| (found.angle - line).abs() < 1e-3)
        );
    }
}
