//! Alamouti's code for two transmit antennas (IEEE JSAC 16(8), 1998).

use std::f32::consts::FRAC_1_SQRT_2;

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let encoder = BlockType::new(
        "alamouti_encoder",
        "Sends each pair a, b as a, -b* on lane 0 and b, a* on lane 1, each at half the power",
    )
    .also_called(&["stbc"])
    .takes_all_lanes()
    .stage(|_: &Config| Ok(Encoder));
    let decoder = BlockType::new("alamouti_decoder", "Undoes `alamouti_encoder` for one receive antenna, and sets `weights` to the SNR")
        .reads([field::PATHS, field::RAYS, field::NOISE_POWER])
        .sets([field::WEIGHTS])
        .param(Param::complex("gains", "The gain from each transmit antenna; the true `paths` of a simulated channel if left out").list().optional().per_frame())
        .param(Param::number("noise", "The noise on one point; the true `noise_power` if left out").range(0, 1e30).optional().per_frame())
        .stage(|config: &Config| Ok(Decoder { gains: config.optional_per_frame("gains")?, noise: config.optional_per_frame("noise")? }));
    vec![encoder, decoder]
}

struct Encoder;

impl Stage for Encoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        if frame.lanes() > 1 {
            return Err(Error::new(format!(
                "it takes one lane, but the frame has {}",
                frame.lanes()
            ))
            .into());
        }
        whole_blocks(input.len(), 2)?;
        let pairs = input.as_chunks::<2>().0.iter();
        let lanes = pairs
            .clone()
            .flat_map(|&[a, b]| [a, -b.conj()])
            .chain(pairs.flat_map(|&[a, b]| [b, a.conj()]));
        output.extend(lanes.map(|point| point * FRAC_1_SQRT_2));
        frame.set_lanes(2);
        Ok(())
    }
}

struct Decoder {
    gains: Option<PerFrame<Vec<Complex32>>>,
    noise: Option<PerFrame<f32>>,
}

/// `paths` lists those of each transmit antenna, unless they are the same for both.
fn true_gains(frame: &mut Frame) -> Result<Vec<Complex32>, Error> {
    let paths: Vec<Vec<Complex32>> = match frame.require("paths")? {
        Value::List(each) => each.iter().map(Value::to).collect::<Result<_, _>>()?,
        both => vec![both.to()?; 2],
    };
    if paths.iter().any(|gains| gains.len() > 1) || frame.field("rays").is_some() {
        frame.warn("the channel has echoes or Doppler, but it knows only the first path at the frame's start");
    }
    Ok(paths.iter().filter_map(|gains| gains.first().copied()).collect())
}

impl Stage for Decoder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        // A noise of zero would make the weight infinite.
        const LEAST_NOISE: f32 = 1e-6;
        let gains = match &self.gains {
            Some(gains) => gains.get(frame, input.len())?,
            None => true_gains(frame)?,
        };
        let [first, second] = gains[..] else {
            return Err(Error::new(format!(
                "it needs the gains of two transmit antennas, not {}",
                gains.len()
            ))
            .into());
        };
        let noise = match &self.noise {
            Some(noise) => noise.get(frame, input.len())?,
            None => frame.get("noise_power").unwrap_or(0.0),
        };
        let power = first.norm_sqr() + second.norm_sqr();
        let separate = |&[early, late]: &[Complex32; 2]| {
            [
                first.conj() * early + second * late.conj(),
                second.conj() * early - first * late.conj(),
            ]
        };
        let scale = (FRAC_1_SQRT_2 * power).max(1e-20).recip();
        output.extend(input.as_chunks().0.iter().flat_map(separate).map(|point| point * scale));
        frame.set("weights", Value::Reals([power / 2.0 / noise.max(LEAST_NOISE)].into()));
        Ok(())
    }
}
