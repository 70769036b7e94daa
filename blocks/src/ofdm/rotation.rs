//! Tells BPSK from BPSK turned by 90 degrees, by which 802.11 marks its later formats.

use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let detector = BlockType::new(
        "rotation_detector",
        "Sets `turned`, with bit i set if symbol i has more weighted power on Q than on I",
    )
    .reads([field::WEIGHTS])
    .sets([field::TURNED, field::REPEATED])
    .param(Param::integer("width", "Points in a symbol").range(1, 1 << 16))
    .param(count("skip", "Symbols to drop at the start; `repeated` tells whether the next repeats the last of them").default(0))
    .stage(|config: &Config| Ok(Detector { width: config.get("width")?, skip: config.per_frame("skip")? }));
    vec![detector]
}

struct Detector {
    width: usize,
    skip: PerFrame<usize>,
}

/// Of 48 random signs, fewer than one set in 10^10 agree so well.
const AGREEMENT: f32 = 0.85;

fn are_alike(earlier: &[Complex32], later: &[Complex32], weights: &[f32]) -> bool {
    // A few strong tones must not decide alone.
    let products = earlier
        .iter()
        .zip(later)
        .zip(weights.iter().cycle())
        .map(|((a, b), weight)| (a.re * b.re).clamp(-1.0, 1.0) * weight.min(4.0));
    let (sum, size) =
        products.fold((0.0, 0.0), |(sum, size), product| (sum + product, size + product.abs()));
    sum > AGREEMENT * size
}

impl Stage for Detector {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let (dropped, kept) = input
            .split_at_checked(self.skip.get(frame, input.len())? * self.width)
            .ok_or(Reject::new("too_short"))?;
        let weights = crate::modem::demapper::weights(frame);
        // The bound keeps a spur on one tone from outvoting the rest.
        let lean = |(point, weight): (&Complex32, &f32)| {
            (weight * (point.im * point.im - point.re * point.re))
                .min(4.0 * weight + 4.0)
                .max(-4.0 * weight - 4.0)
        };
        let is_turned = |symbol: &[Complex32]| {
            symbol.iter().zip(weights.iter().cycle()).map(lean).sum::<f32>() > 0.0
        };
        let turned = kept
            .chunks_exact(self.width)
            .take(32)
            .rev()
            .fold(0u64, |turned, symbol| turned << 1 | u64::from(is_turned(symbol)));
        let repeated =
            dropped.rchunks(self.width).next().is_some_and(|last| are_alike(last, kept, weights));
        frame.set("turned", turned);
        frame.set("repeated", repeated);
        frame.pass_on(dropped.len()..input.len());
        Ok(())
    }
}
