//! Equalises tracked points anew wherever the training is repeated, as in the PCES of 802.15.3c.
//!
//! It works after the tracker, so it sees only what the paths have changed since the frame's start.

use crate::dsp;
use crate::prelude::*;

/// How many times worse than at first the training must look, and how much a filter must mend.
const CLEARLY: f32 = 1.3;

pub fn block_types() -> Vec<BlockType> {
    let retrainer = BlockType::new("retrainer", "Fits a filter by least squares at each repeat of the training that has grown worse, and fades from one to the next")
        .param(Param::number("known", "The real points of the training, which the frame begins with").list())
        .param(count("at", "The symbol at which each repeat begins, rising").list())
        .param(Param::integer("reach", "Of the filter, to each side").range(0, 128).unit("symbols").default(24))
        .stage(|config: &Config| {
            let (known, reach): (Vec<f32>, usize) = (config.get("known")?, config.get("reach")?);
            if known.len() < 8 * (2 * reach + 1) {
                return Err(config.invalid("reach", "the training must be 8 times as long as the filter"));
            }
            Ok(Retrainer { known: known.into_iter().map(Complex32::from).collect(), at: config.per_frame("at")?, reach })
        });
    vec![retrainer]
}

struct Retrainer {
    known: Vec<Complex32>,
    at: PerFrame<std::sync::Arc<[usize]>>,
    reach: usize,
}

impl Retrainer {
    /// The part of the training that the filter can reach from within it.
    fn inner(&self) -> &[Complex32] {
        &self.known[self.reach..self.known.len() - self.reach]
    }

    fn error(&self, training: &[Complex32]) -> f32 {
        training[self.reach..]
            .iter()
            .zip(self.inner())
            .map(|(point, known)| (point - known).norm_sqr())
            .sum()
    }

    /// The conjugates of the taps, scaled so that the points keep their size.
    fn fit(&self, training: &[Complex32]) -> Option<Vec<Complex32>> {
        let (taps, inner) = (2 * self.reach + 1, self.inner());
        let shifted = |tap: usize| &training[tap..][..inner.len()];
        // The normal equations, with each complex number as a rotation of two real ones.
        let mut matrix = vec![0.0; 4 * taps * taps];
        for (row, column) in (0..taps).flat_map(|row| (0..taps).map(move |column| (row, column))) {
            let sum = dsp::correlate(shifted(row), shifted(column))
                * if row == column { 1.0001 } else { 1.0 };
            for (down, across, part) in
                [(0, 0, sum.re), (0, 1, -sum.im), (1, 0, sum.im), (1, 1, sum.re)]
            {
                matrix[(2 * row + down) * 2 * taps + 2 * column + across] = part.into();
            }
        }
        let wanted: Vec<_> = (0..taps).map(|tap| dsp::correlate(shifted(tap), inner)).collect();
        let mut solved: Vec<f64> = dsp::parts(&wanted).iter().map(|&part| part.into()).collect();
        dsp::solve_positive_definite(&mut matrix, &mut solved);
        let filter: Vec<_> = solved
            .as_chunks()
            .0
            .iter()
            .map(|&[re, im]| Complex32::new(re as f32, im as f32))
            .collect();
        let (energy, explained) = (dsp::energy(inner), dsp::correlate(&wanted, &filter).re);
        let mends = CLEARLY * (energy - explained) * energy / explained < self.error(training);
        mends.then(|| filter.iter().map(|tap| tap * energy / explained).collect())
    }
}

impl Stage for Retrainer {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (at, length) = (self.at.get(frame, input.len())?, self.known.len());
        let training = |start: usize| input.get(start..start + length);
        let mut filters = vec![(0, None)];
        if let Some(at_first) =
            training(0).filter(|_| !at.is_empty()).map(|first| self.error(first))
        {
            for (start, points) in at.iter().filter_map(|&start| Some((start, training(start)?))) {
                let is_worse = self.error(points) > CLEARLY * at_first;
                filters.push((start + length / 2, is_worse.then(|| self.fit(points)).flatten()));
            }
        }
        let fitted = filters.iter().filter(|(_, filter)| filter.is_some()).count();
        if fitted == 0 {
            frame.pass_on(0..input.len());
            return Ok(());
        }
        frame.count("retrained", fitted as u64);
        output.extend((0..input.len()).map(|index| {
            let through =
                |filter: &Option<Vec<Complex32>>| match (filter, index.checked_sub(self.reach)) {
                    (Some(filter), Some(first)) => dsp::correlate(&input[first..], filter),
                    _ => input[index],
                };
            // Past the last repeat, the change goes on as it did.
            let later =
                filters.partition_point(|(middle, _)| *middle <= index).clamp(1, filters.len() - 1);
            let ((from, earlier), (to, later)) = (&filters[later - 1], &filters[later]);
            let share = (index.saturating_sub(*from) as f32
                / to.saturating_sub(*from).max(1) as f32)
                .min(2.0);
            through(earlier) * (1.0 - share) + through(later) * share
        }));
        Ok(())
    }
}
