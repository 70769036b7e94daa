//! One tap for each tone.

use crate::filter::multiplier::multiply_cyclically;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let equalizer = BlockType::new(
        "equalizer",
        "Divides each tone by the frame's `channel`, and sets `weights` to each tone's SNR",
    )
    .stage(|_: &Config| Ok(Equalizer { taps: Vec::new() }));
    vec![equalizer]
}

struct Equalizer {
    taps: Vec<Complex32>,
}

impl Stage for Equalizer {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let noise: f32 = frame.require("noise")?.to()?;
        let channel = match frame.require("channel")? {
            Value::Samples(channel) if !channel.is_empty() => channel,
            _ => return Err(Error::new("the frame's `channel` is not a channel estimate").into()),
        };
        whole_blocks(input.len(), channel.len())?;
        self.taps.clear();
        // A tone in a null gets no weight, so its value need only stay finite.
        self.taps.extend(channel.iter().map(|gain| gain.conj() / (gain.norm_sqr() + 1e-6 * noise)));
        multiply_cyclically(input, &self.taps, output);
        let weights = channel.iter().map(|gain| gain.norm_sqr() / noise).collect();
        frame.set("weights", Value::Reals(weights));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn tones_are_restored_and_weighed() {
        let channel = [Complex32::new(0.0, 2.0), Complex32::ZERO];
        let frame =
            Frame::new(0).with("channel", Value::Samples(channel.into())).with("noise", 0.5);
        let (frame, tones) = run_frame::<Samples, Samples>(
            "equalizer",
            frame,
            &[Complex32::new(2.0, 0.0), Complex32::ONE],
        );
        assert!(error_db(&tones, &[-Complex32::I, Complex32::ZERO]) < -100.0);
        assert_eq!(frame.get("weights"), Some(vec![8.0f32, 0.0]));
    }
}
