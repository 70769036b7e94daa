//! Constellations of unit mean power. The earliest bit is the highest of a point's label.

use crate::dsp::nearest_whole;
use crate::prelude::*;

pub const NAMES: [&str; 5] = ["bpsk", "qpsk", "16qam", "64qam", "256qam"];

/// Gray-coded levels at odd multiples of `step`, on I alone or first on I and then on Q
/// (IEEE 802.11-2020, 17.3.5.8).
#[derive(Clone, Copy)]
pub struct Grid {
    pub bits_per_axis: usize,
    pub step: f32,
    pub uses_q: bool,
}

impl Grid {
    #[inline(always)]
    pub fn nearest(self, point: Complex32) -> Complex32 {
        let half = (1 << (self.bits_per_axis - 1)) as f32;
        let level = |x: f32| {
            (2.0 * nearest_whole((x * (0.5 / self.step) - 0.5).clamp(-half, half - 1.0)) + 1.0)
                * self.step
        };
        Complex32::new(level(point.re), if self.uses_q { level(point.im) } else { 0.0 })
    }
}

#[derive(Clone)]
pub struct Constellation {
    /// By label.
    pub points: Vec<Complex32>,
    pub grid: Option<Grid>,
}

impl Constellation {
    pub fn params() -> [Param; 2] {
        [
            Param::text("constellation", "Gray-coded as in 802.11, at unit power")
                .choices(NAMES)
                .optional(),
            Param::complex(
                "points",
                "Any other constellation, by label; the earliest bit is the highest",
            )
            .list()
            .optional(),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        match (
            config.optional::<Vec<Complex32>>("points")?,
            config.optional::<String>("constellation")?,
        ) {
            (Some(points), _)
                if points.len().is_power_of_two() && (2..=4096).contains(&points.len()) =>
            {
                Ok(Self { points, grid: None })
            }
            (Some(_), _) => Err(config.invalid("points", "give 2, 4, 8, ... up to 4096 of them")),
            (None, Some(name)) => Ok(Self::named(&name)),
            (None, None) => Err(Error::new("it needs `constellation` or `points`")),
        }
    }

    /// `name` is one of [`NAMES`].
    pub fn named(name: &str) -> Self {
        let index = NAMES.iter().position(|known| *known == name).unwrap_or(0);
        let (bits_per_axis, uses_q) = (index.max(1), index > 0);
        let levels = 1usize << bits_per_axis;
        let step = (3.0 / (levels * levels - 1) as f32 / if uses_q { 2.0 } else { 1.0 }).sqrt();
        let level = |gray: usize| {
            let rank = (0..bits_per_axis).fold(0, |rank, shift| rank ^ gray >> shift);
            (2.0 * rank as f32 + 1.0 - levels as f32) * step
        };
        let points = match uses_q {
            true => (0..levels * levels)
                .map(|label| Complex32::new(level(label / levels), level(label % levels)))
                .collect(),
            false => (0..levels).map(|label| level(label).into()).collect(),
        };
        Self { points, grid: Some(Grid { bits_per_axis, step, uses_q }) }
    }

    pub fn bits(&self) -> usize {
        self.points.len().ilog2() as usize
    }

    pub fn nearest(&self, received: Complex32) -> Complex32 {
        let distance = |point: &&Complex32| (received - *point).norm_sqr();
        match self.grid {
            Some(grid) => grid.nearest(received),
            None => self
                .points
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .copied()
                .unwrap_or_default(),
        }
    }
}
