//! A channel estimate that goes on learning from the frame's own symbols, and so follows fading.

use super::estimator::Estimator;
use super::pilots::Pattern;
use crate::dsp;
use crate::modem::constellation::{Constellation, NAMES};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let estimator = BlockType::new("estimator_dd", "As `estimator`, then follows the channel by decisions and takes its changes out of the symbols").reads([field::EARLIER_NOISE, field::FLOOR_SNR_DB]).sets([field::TONE_CHANNEL, field::NOISE, field::SNR_DB, field::ADVANCE]).alternative_to("estimator")
        .params(Estimator::params())
        .params(Pattern::params())
        .params(Pattern::sequence_params())
        .param(Pattern::values_param())
        .param(Param::text("constellations", "Of each symbol; the last goes for all the rest").choices(NAMES).list())
        .param(Param::number("gain", "The share of each symbol in the estimate").range(0, 1).default(0.15))
        .stage(|config: &Config| {
            Ok(Follower {
                first: Estimator::new(config, true)?,
                pattern: Pattern::new(config)?,
                pilot_values: Pattern::values(config)?,
                constellations: non_empty::<String>(config, "constellations")?.iter().map(|name| Constellation::named(name)).collect(),
                gain: config.get("gain")?,
            })
        });
    vec![estimator]
}

struct Follower {
    first: Estimator,
    pattern: Pattern,
    pilot_values: Vec<Complex32>,
    constellations: Vec<Constellation>,
    gain: f32,
}

impl Stage for Follower {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        output.extend_from_slice(self.first.estimate(frame, input)?);
        let (initial, noise): (Vec<Complex32>, f32) =
            (frame.require("channel")?.to()?, frame.require("noise")?.to()?);
        whole_blocks(output.len(), initial.len())?;
        let divide = |value: &Complex32, gain: &Complex32| {
            value * gain.conj() / (gain.norm_sqr() + 1e-6 * noise)
        };
        let (mut channel, mut sent, mut errors) =
            (initial.clone(), initial.clone(), initial.clone());
        let (mut pilot_values, mut rate) = (self.pilot_values.iter().cycle(), 0.0);
        for (index, symbol) in output.chunks_exact_mut(initial.len()).enumerate() {
            let turn = |channel: &mut [Complex32], angle: f32| {
                channel.iter_mut().for_each(|gain| *gain *= Complex32::cis(angle))
            };
            turn(&mut channel, rate);
            errors
                .iter_mut()
                .zip(&*symbol)
                .zip(&channel)
                .for_each(|((point, value), gain)| *point = divide(value, gain));
            self.constellations[index.min(self.constellations.len() - 1)]
                .decide(&errors, &mut sent);
            let row = &self.pattern.rows[index % self.pattern.rows.len()];
            row.pilots
                .iter()
                .zip(&mut pilot_values)
                .for_each(|(&place, value)| sent[place] = *value);
            // The common phase moves faster than the rest, so it is followed at once.
            dsp::multiply(&channel, &sent, &mut errors);
            let angle = dsp::correlate(symbol, &errors).arg();
            rate += angle / (index as f32 + 2.0).min(8.0);
            turn(&mut channel, angle);
            for (place, value) in symbol.iter_mut().enumerate() {
                errors[place] = (*value - channel[place] * sent[place]) * sent[place].conj();
                *value = divide(value, &channel[place]) * initial[place];
            }
            // Neighbouring tones change alike, which halves the noise of the step.
            for (place, gain) in channel.iter_mut().enumerate() {
                *gain += (errors[place.saturating_sub(1)]
                    + 2.0 * errors[place]
                    + errors[(place + 1).min(errors.len() - 1)])
                    * (self.gain / 4.0);
            }
        }
        Ok(())
    }
}
