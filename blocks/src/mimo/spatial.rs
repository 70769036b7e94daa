//! From streams to antennas (IEEE 802.11-2020, 19.3.11.11.2).

use crate::dsp::{self, cis_turns};
use crate::filter::multiplier::multiply_cyclically;
use crate::ofdm::tones::Tones;
use crate::prelude::*;

pub fn shifts() -> Param {
    Param::number("shifts", "The cyclic shift of each lane; a negative one is early")
        .range(-65_536, 65_536)
        .unit("samples")
        .list()
}

/// What each of the `shifts` does to each tone.
pub fn turns_of_shifts(config: &Config) -> Result<Vec<Vec<Complex32>>, Error> {
    let tones = Tones::new(config)?;
    let turns = |shift: &f32| {
        tones
            .numbers
            .iter()
            .map(|&tone| cis_turns(-tone as f32 * shift / tones.size as f32))
            .collect()
    };
    Ok(non_empty::<f32>(config, "shifts")?.iter().map(turns).collect())
}

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("cyclic_shift", "Shifts the symbols of each lane round in time, by turning their tones")
            .takes_all_lanes()
            .params(Tones::params())
            .param(shifts())
            .stage(|config: &Config| turns_of_shifts(config).map(Shifter)),
        BlockType::new("spatial_mapper", "Mixes the lanes onto the antennas by a matrix, for a power of 1 in all")
            .takes_all_lanes()
            .param(Param::integer("antennas", "The lanes that come out").range(1, 16))
            .param(Param::complex("matrix", "By rows, one for each antenna with a column for each lane; or one such matrix for each tone. A single number stands for the identity").list().default([1]))
            .param(Param::integer("width", "Tones in a symbol").range(1, 1 << 16).default(1))
            .param(Param::integer("streams", "The lanes, from the first on, that share the power; all if left out").range(1, 16).optional())
            .stage(|config: &Config| {
                Ok(Mapper { antennas: config.get("antennas")?, matrix: non_empty(config, "matrix")?, width: config.get("width")?, streams: config.optional("streams")? })
            }),
    ]
}

struct Shifter(Vec<Vec<Complex32>>);

impl Stage for Shifter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (lanes, given) = (frame.lanes(), self.0.len());
        if lanes > given {
            return Err(Error::new(format!("it has {given} `shifts` for {lanes} lanes")).into());
        }
        whole_blocks(input.len(), lanes * self.0[0].len())?;
        for (lane, turns) in input.chunks((input.len() / lanes).max(1)).zip(&self.0) {
            multiply_cyclically(lane, turns, output);
        }
        Ok(())
    }
}

/// Adds to each of `sums` its point times a gain, which repeat.
pub fn add_products(points: &[Complex32], gains: &[Complex32], sums: &mut [Complex32]) {
    for (points, sums) in points.chunks(gains.len()).zip(sums.chunks_mut(gains.len())) {
        dsp::add_products(points, gains, sums);
    }
}

struct Mapper {
    antennas: usize,
    matrix: Vec<Complex32>,
    width: usize,
    streams: Option<usize>,
}

impl Mapper {
    /// For each tone, or for all.
    fn matrices(&self, lanes: usize) -> Result<Vec<Complex32>, Error> {
        let (antennas, cells) = (self.antennas, self.antennas * lanes);
        match self.matrix.len() {
            _ if lanes > antennas => Err(Error::new(format!("it cannot send {lanes} streams from {antennas} antennas"))),
            1 => Ok((0..cells).map(|cell| self.matrix[0] * f32::from(cell / lanes == cell % lanes)).collect()),
            given if given == cells || given == cells * self.width => Ok(self.matrix.clone()),
            given => Err(Error::new(format!(
                "its matrix has {given} numbers, but {antennas} antennas and {lanes} streams need {cells}, or {} for one matrix on each tone",
                cells * self.width
            ))
            .help("write the rows one after another in one list; an inner list of two numbers is one complex number")),
        }
    }
}

impl Stage for Mapper {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (lanes, length) = (frame.lanes(), input.len() / frame.lanes());
        let (matrices, cells) = (self.matrices(lanes)?, self.antennas * lanes);
        let streams = self.streams.unwrap_or(lanes).min(lanes);
        let power: f32 = matrices.chunks(lanes).map(|row| dsp::energy(&row[..streams])).sum();
        if !power.is_normal() {
            return Err(Error::new("its matrix sends nothing of the streams").into());
        }
        let scale = ((matrices.len() / cells) as f32 / power).sqrt();
        frame.must_fit(length * self.antennas)?;
        output.resize(length * self.antennas, Complex32::ZERO);
        for (antenna, sums) in output.chunks_mut(length.max(1)).enumerate() {
            for (lane, points) in input.chunks(length).enumerate() {
                let gains = matrices[antenna * lanes + lane..]
                    .iter()
                    .step_by(cells)
                    .map(|gain| gain * scale);
                let period = 64usize.next_multiple_of(self.width);
                let gains: Vec<_> = gains.cycle().take(period).collect();
                if dsp::energy(&gains) > 0.0 {
                    add_products(points, &gains, sums);
                }
            }
        }
        frame.set_lanes(self.antennas);
        Ok(())
    }
}
