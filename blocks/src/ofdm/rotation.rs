//! Tells BPSK from BPSK turned by 90 degrees, by which 802.11 marks its later formats.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "rotation_detector",
        "Sets `turned`, with bit i set if symbol i has more weighted power on Q than on I",
    )
    .reads([field::WEIGHTS])
    .sets([field::TURNED])
    .param(Param::integer("width", "Points in a symbol").range(1, 1 << 16))
    .stage(|config: &Config| config.get("width").map(Detector));
    vec![detector]
}

struct Detector(usize);

impl Stage for Detector {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let weights = crate::modem::demapper::weights(frame);
        let lean = |(point, weight): (&Complex32, &f32)| {
            weight * (point.im * point.im - point.re * point.re)
        };
        let is_turned = |symbol: &[Complex32]| {
            symbol.iter().zip(weights.iter().cycle()).map(lean).sum::<f32>() > 0.0
        };
        let turned = input
            .chunks_exact(self.0)
            .take(32)
            .rev()
            .fold(0u64, |turned, symbol| turned << 1 | u64::from(is_turned(symbol)));
        frame.set("turned", turned);
        frame.pass_on(0..input.len());
        Ok(())
    }
}
