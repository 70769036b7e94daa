//! Constellations of unit mean power. The earliest bit is the highest of a point's label.

use crate::dsp::vector::Vector;
use crate::dsp::{SHIFT, nearest_whole, vectorised};
use crate::prelude::*;

pub const NAMES: [&str; 8] =
    ["bpsk", "qpsk", "16qam", "64qam", "256qam", "qbpsk", "qpsk_axes", "8psk"];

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

    /// The same for four points.
    #[inline(always)]
    pub fn nearest_four<V: Vector>(self, points: V) -> V {
        let half = (1 << (self.bits_per_axis - 1)) as f32;
        let steps =
            V::of([Complex32::new(self.step, if self.uses_q { self.step } else { 0.0 }); 4]);
        let ranks = (points * V::all(0.5 / self.step) + V::all(-0.5))
            .clamped(V::all(-half), V::all(half - 1.0));
        (ranks + V::all(SHIFT) + V::all(-SHIFT) + V::all(0.5)) * (steps + steps)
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
            Param::text("constellation", "Gray-coded at unit power: as in 802.11, with qbpsk on Q; qpsk_axes and 8psk as in 802.15.3c")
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
        // By label, in eighths of a turn (IEEE 802.15.3c-2009, clause 12).
        let eighths: &[u8] = match name {
            "qbpsk" => &[6, 2],
            "qpsk_axes" => &[6, 0, 4, 2],
            "8psk" => &[5, 4, 2, 3, 6, 7, 1, 0],
            _ => &[],
        };
        if !eighths.is_empty() {
            let eighth = Complex32::new(1.0, 1.0) * std::f32::consts::FRAC_1_SQRT_2;
            let point = |eighths: &u8| {
                Complex32::I.powu((eighths / 2).into()) * eighth.powu((eighths % 2).into())
            };
            return Self { points: eighths.iter().map(point).collect(), grid: None };
        }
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
        let mut decision = [received];
        self.decide(&[received], &mut decision);
        decision[0]
    }

    /// The nearest point to each that was received.
    pub fn decide(&self, received: &[Complex32], decisions: &mut [Complex32]) {
        decide(self, received, decisions);
    }
}

vectorised! {
    fn decide(constellation: &Constellation, received: &[Complex32], decisions: &mut [Complex32]) {
        if let Some(grid) = constellation.grid {
            return decisions.iter_mut().zip(received).for_each(|(decision, &point)| *decision = grid.nearest(point));
        }
        for (decisions, received) in decisions.chunks_mut(LANES).zip(received.chunks(LANES)) {
            let ([re, im], mut least, mut best) = (split(received), [f32::MAX; LANES], [[0.0; LANES]; 2]);
            for point in &constellation.points {
                for lane in 0..LANES {
                    let distance = (re[lane] - point.re).powi(2) + (im[lane] - point.im).powi(2);
                    let nearer = distance < least[lane];
                    least[lane] = if nearer { distance } else { least[lane] };
                    best[0][lane] = if nearer { point.re } else { best[0][lane] };
                    best[1][lane] = if nearer { point.im } else { best[1][lane] };
                }
            }
            decisions.iter_mut().zip(0..LANES).for_each(|(decision, lane)| *decision = Complex32::new(best[0][lane], best[1][lane]));
        }
    }
}

pub const LANES: usize = 16;

/// The real and the imaginary parts of up to 16 points.
#[inline(always)]
pub fn split(points: &[Complex32]) -> [[f32; LANES]; 2] {
    let mut whole = [Complex32::ZERO; LANES];
    match points.first_chunk() {
        Some(points) => whole = *points,
        None => whole[..points.len()].copy_from_slice(points),
    }
    [whole.map(|point| point.re), whole.map(|point| point.im)]
}
