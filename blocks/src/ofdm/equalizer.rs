//! One tap for each tone.

use crate::dsp::{Recycler, vectorised};
use crate::filter::multiplier::multiply_cyclically;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let equalizer = |name: &str, doc: &str, regard: f32| {
        BlockType::new(name, doc)
            .needs([field::TONE_CHANNEL, field::NOISE])
            .reads([field::TRACKED_CHANNEL])
            .sets([field::WEIGHTS])
            .alternative_to("equalizer")
            .stage(move |_: &Config| Ok(Equalizer { regard, ..Equalizer::default() }))
    };
    vec![
        // A tone in a null gets no weight, so its value need only stay finite.
        equalizer(
            "equalizer",
            "Zero forcing: divides each tone by the frame's `tracked_channel` or else its `channel`, and sets `weights` to each tone's SNR",
            1e-6,
        ).also_called(&["zf", "zero_forcing", "equaliser"]),
        equalizer(
            "equalizer_mmse",
            "Least mean square error on each tone, which shrinks the weak ones; sets `weights`",
            1.0,
        ).also_called(&["mmse"]),
    ]
}

#[derive(Default)]
struct Equalizer {
    /// The share of the noise that it takes into account.
    regard: f32,
    taps: Vec<Complex32>,
    snrs: Vec<f32>,
    weights: Recycler<f32>,
}

vectorised! {
    fn design(channel: &[Complex32], noise: f32, regard: f32, taps: &mut [Complex32], snrs: &mut [f32]) {
        for ((tap, snr), gain) in taps.iter_mut().zip(snrs).zip(channel) {
            *tap = gain.conj() / (gain.norm_sqr() + regard * noise);
            *snr = gain.norm_sqr() / noise + regard.floor();
        }
    }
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
        let tracked = super::tracked::gains(frame, input.len());
        let channel = tracked.as_ref().unwrap_or(channel);
        whole_blocks(input.len(), channel.len())?;
        self.taps.resize(channel.len(), Complex32::ZERO);
        self.snrs.resize(channel.len(), 0.0);
        design(channel, noise, self.regard, &mut self.taps, &mut self.snrs);
        multiply_cyclically(input, &self.taps, output);
        frame.set("weights", Value::Reals(self.weights.share(&self.snrs)));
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
        let frame = Frame::new(0)
            .with("channel", Value::Samples([Complex32::ONE].into()))
            .with("noise", 1.0);
        assert_eq!(
            run_frame::<Samples, Samples>("equalizer_mmse", frame, &[Complex32::I]).1,
            [Complex32::I / 2.0]
        );
    }
}
