//! Receive diversity: one point from the equalised points of several antennas.

use crate::dsp::{self, vectorised};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let combiner = BlockType::new(
        "diversity_combiner",
        "Makes one lane of the equalised points of all, by each lane's `weights`; `snr_db` becomes their mean",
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

vectorised! {
    fn add_shares(points: &[Complex32], shares: &[f32], sums: &mut [Complex32]) {
        for (points, sums) in points.chunks(shares.len()).zip(sums.chunks_mut(shares.len())) {
            for ((sum, point), share) in sums.iter_mut().zip(points).zip(shares) {
                *sum += point * share;
            }
        }
    }
}

/// Makes one lane's fields of those that the estimators have set on each.
fn fold_fields(frame: &mut Frame) {
    let of_each = |name: &str| {
        (0..frame.lanes())
            .map(|lane| frame.field_of_lane(name, lane).cloned())
            .collect::<Option<Vec<_>>>()
    };
    let numbers = |name: &str| {
        of_each(name)?.iter().map(|value| value.to().ok()).collect::<Option<Vec<f64>>>()
    };
    let snrs = numbers("snr_db")
        .map(|levels| levels.into_iter().map(dsp::from_decibels).collect::<Vec<_>>());
    let (advances, channels) =
        (numbers("advance"), of_each("channel").filter(|_| frame.lanes() > 1));
    frame.set_lanes(1);
    if let Some(channels) = channels {
        frame.set(
            "channel",
            channels.into_iter().map(|channel| Value::List([channel].into())).collect::<Value>(),
        );
    }
    let Some(snrs) = snrs else { return };
    let total: f64 = snrs.iter().sum();
    frame.set("snr_db", dsp::decibels(total / snrs.len() as f64));
    if let Some(advances) = advances {
        let weighted: f64 = advances.iter().zip(&snrs).map(|(advance, snr)| advance * snr).sum();
        frame.set("advance", (weighted / total).round() as i64);
    }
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
        let length = (input.len() / frame.lanes()).max(1);
        let of_lane = |lane| match frame.field_of_lane("weights", lane) {
            Some(Value::Reals(weights)) if !weights.is_empty() => Ok(weights.clone()),
            _ => Err(Error::new("the frame's `weights` must be a real vector on every lane")),
        };
        let weights = (0..frame.lanes()).map(of_lane).collect::<Result<Vec<_>, _>>()?;
        let is_alike = weights.iter().all(|own| own.len() == weights[0].len());
        let period = if is_alike { weights[0].len() } else { length };
        let at = |place: usize| weights.iter().map(move |own| own[place % own.len()]);
        let combined: Vec<f32> = (0..period)
            .map(|place| if self.selects { at(place).fold(0.0, f32::max) } else { at(place).sum() })
            .collect();
        output.resize(input.len() / frame.lanes(), Complex32::ZERO);
        for (lane, (points, own)) in input.chunks(length).zip(&weights).enumerate() {
            let share = |(place, all): (usize, &f32)| match self.selects {
                true => f32::from(at(place).position(|weight| weight == *all) == Some(lane)),
                false => own[place % own.len()] / all.max(f32::MIN_POSITIVE),
            };
            add_shares(points, &combined.iter().enumerate().map(share).collect::<Vec<_>>(), output);
        }
        fold_fields(frame);
        frame.set("weights", Value::Reals(combined.into()));
        Ok(())
    }
}
