//! Receive diversity: one point from the equalised points of several antennas.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let combiner = BlockType::new(
        "diversity_combiner",
        "Makes one lane of the equalised points of all, by each lane's `weights`",
    )
    .takes_all_lanes()
    .needs([field::WEIGHTS])
    .sets([field::WEIGHTS])
    .param(
        Param::text(
            "method",
            "Maximal ratio adds the lanes' SNRs; selection takes the best lane for each point",
        )
        .choices(["maximal_ratio", "selection"])
        .default("maximal_ratio"),
    )
    .stage(|config: &Config| {
        Ok(Combiner { selects: config.get::<String>("method")? == "selection" })
    });
    vec![combiner]
}

struct Combiner {
    selects: bool,
}

impl Stage for Combiner {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        whole_blocks(input.len(), frame.lanes())?;
        let length = input.len() / frame.lanes();
        let of_lane = |lane| match frame.on_lane(lane).require("weights")? {
            Value::Reals(weights) if !weights.is_empty() => Ok(weights.clone()),
            _ => Err(Error::new("the frame's `weights` must be a real vector on every lane")),
        };
        let weights = (0..frame.lanes()).map(of_lane).collect::<Result<Vec<_>, _>>()?;
        let mut combined = Vec::with_capacity(length);
        for place in 0..length {
            let lanes = weights.iter().zip(input.chunks(length));
            let lanes =
                lanes.map(|(weights, points)| (weights[place % weights.len()], points[place]));
            let (snr, point) = if self.selects {
                lanes.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
            } else {
                let (snr, sum) = lanes.fold((0.0, Complex32::ZERO), |(all, sum), (snr, point)| {
                    (all + snr, sum + point * snr)
                });
                (snr, sum / snr.max(f32::MIN_POSITIVE))
            };
            combined.push(snr);
            output.push(point);
        }
        combined.resize(length.max(1), 1.0);
        frame.set_lanes(1);
        frame.set("weights", Value::Reals(combined.into()));
        Ok(())
    }
}
