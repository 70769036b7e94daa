//! How the paths between several antennas are related. Each pair of antennas is one lane, and those of
//! one receive antenna follow each other.

use std::f64::consts::{PI, SQRT_2, TAU};

use num_complex::Complex64;

use super::paths::{Paths, Ray};
use crate::dsp::cis_turns;
use crate::dsp::matrix::Matrix;
use crate::prelude::*;

pub const MOST_ANTENNAS: usize = 16;

pub fn block_types() -> Vec<BlockType> {
    let coupling = BlockType::new("antenna_coupling", "Gives each pair of antennas a steady gain that keeps the streams apart: the identity, or rows of a DFT where the two ends differ")
        .keeps_sample_rate()
        .reads([field::PATHS, field::RAYS])
        .sets([field::PATHS, field::RAYS])
        .params(Antennas::params())
        .stage(|config: &Config| Antennas::new(config).map(Coupling));
    vec![coupling]
}

pub struct Antennas([PerFrame<usize>; 2]);

impl Antennas {
    pub fn params() -> [Param; 2] {
        let count =
            |name: &str, doc: &str| Param::integer(name, doc).range(1, 256).default(1).per_frame();
        [
            count("rx_antennas", "Of the receiver; each pair of antennas is one lane"),
            count("tx_antennas", "Of the transmitter"),
        ]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self([config.per_frame("rx_antennas")?, config.per_frame("tx_antennas")?]))
    }

    /// At the receiver and at the transmitter: how many there are, and which of them the lane joins.
    pub fn get(&self, frame: &Frame) -> Result<[(usize, usize); 2], Reject> {
        let (rx, tx) = (self.0[0].get(frame, 0)?, self.0[1].get(frame, 0)?);
        Ok([(rx, frame.lane() / tx % rx), (tx, frame.lane() % tx)])
    }
}

struct Coupling(Antennas);

impl Stage for Coupling {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let [(rx, to), (tx, from)] = self.0.get(frame)?;
        // Either way each receive antenna gets the power of all transmit antennas together.
        let gain = match rx == tx {
            true => Complex32::from(f32::from(to == from) * (tx as f32).sqrt()),
            false => cis_turns(-((to * from) as f32) / rx.max(tx) as f32),
        };
        output.extend(input.iter().map(|sample| sample * gain));
        Paths::add(frame, &[Ray::steady(0, gain)]);
        Ok(())
    }
}

/// Scatterers that a path comes by.
#[derive(Clone, Copy)]
pub struct Cluster {
    pub power: f64,
    /// The mean angle and the spread in degrees, at the receiver and at the transmitter.
    pub angles: [[f64; 2]; 2],
}

/// The correlation of two antennas so many wavelengths apart, for a Laplacian spread of angles
/// (IEEE 802.11-03/940r4, 4.6).
fn correlation([mean, spread]: [f64; 2], wavelengths: f64) -> Complex64 {
    const STEPS: i32 = 360;
    let (mut sum, mut total) = (Complex64::ZERO, 0.0);
    for off in (-STEPS..=STEPS).map(|step| PI * f64::from(step) / f64::from(STEPS)) {
        let density = (-SQRT_2 * off.abs() / spread.to_radians().max(1e-6)).exp();
        sum += Complex64::from_polar(density, TAU * wavelengths * (mean.to_radians() + off).sin());
        total += density;
    }
    sum / total
}

/// What turns independent gains into those of a line of antennas at one `end`, `spacing` wavelengths apart.
pub fn colouring(clusters: &[Cluster], end: usize, antennas: usize, spacing: f64) -> Matrix {
    let power: f64 = clusters.iter().map(|cluster| cluster.power).sum();
    let mean = |apart: usize| {
        let each = clusters.iter().map(|cluster| {
            correlation(cluster.angles[end], spacing * apart as f64) * cluster.power / power
        });
        if apart == 0 { Complex64::ONE } else { each.sum() }
    };
    let by_distance: Vec<Complex64> = (0..antennas).map(mean).collect();
    Matrix::of(antennas, |a, b| if a >= b { by_distance[a - b] } else { by_distance[b - a].conj() })
        .lower_root()
}
