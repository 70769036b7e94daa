//! The error vector magnitude of each stream.

use smallvec::SmallVec;

use crate::dsp::{self, Recycler, vectorised};
use crate::modem::constellation::Constellation;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let meter = BlockType::new("evm_meter", "Measures the points against the nearest of the constellation, on each lane and on all together")
        .takes_all_lanes()
        .sets([field::EVM_DB, field::STREAM_EVM_DB, field::EVM_POINTS])
        .params(Constellation::params())
        .stage(|config: &Config| Ok(Meter(Constellation::new(config)?, Recycler::default())));
    vec![meter]
}

vectorised! {
    fn squared_errors(constellation: &Constellation, points: &[Complex32]) -> f64 {
        let (mut sum, mut errors) = (0.0, [Complex32::ZERO; 256]);
        for points in points.chunks(errors.len()) {
            let errors = &mut errors[..points.len()];
            constellation.decide(points, errors);
            for (error, point) in errors.iter_mut().zip(points) {
                *error -= point;
            }
            sum += f64::from(dsp::energy(errors));
        }
        sum
    }
}

struct Meter(Constellation, Recycler<Value>);

impl Stage for Meter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        frame.pass_on(0..input.len());
        if let length @ 1.. = input.len() / frame.lanes() {
            let errors: SmallVec<[_; 8]> = input
                .chunks_exact(length)
                .map(|lane| squared_errors(&self.0, lane) / length as f64)
                .collect();
            frame.set("evm_db", dsp::decibels(errors.iter().sum::<f64>() / errors.len() as f64));
            let levels: SmallVec<[_; 8]> =
                errors.iter().map(|error| dsp::decibels(*error).into()).collect();
            frame.set("stream_evm_db", Value::List(self.1.share(&levels)));
            frame.set("evm_points", length);
        }
        Ok(())
    }
}
