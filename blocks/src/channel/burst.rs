//! The power that bursts really have.

use crate::prelude::*;

/// So many zeros in a row lie between two bursts.
const SILENCE: usize = 64;
/// At a burst's two ends, what is weaker than this share of its mean is the tail of a filter.
const EDGE: f64 = 0.1;

pub fn block_types() -> Vec<BlockType> {
    let meter = BlockType::new(
        "burst_meter",
        "Sets `burst_power` to the mean power of all lanes together, without the silence and the filters' tails",
    )
    .keeps_sample_rate()
    .takes_all_lanes()
    .sets([field::BURST_POWER])
    .stage(|_: &Config| Ok(Meter));
    vec![meter]
}

/// Sums over the samples of some bursts.
#[derive(Clone, Copy, Debug, Default)]
pub struct BurstPower {
    /// Of one lane.
    pub samples: usize,
    /// So many at each burst's start do not count for the power.
    skipped: usize,
    counted: usize,
    energy: f64,
    squares: f64,
}

fn powers(samples: &[Complex32], lanes: usize) -> Vec<f64> {
    let mut powers = vec![0.0; samples.len() / lanes];
    for lane in samples.chunks(powers.len().max(1)) {
        powers.iter_mut().zip(lane).for_each(|(sum, sample)| *sum += f64::from(sample.norm_sqr()));
    }
    powers
}

impl BurstPower {
    /// Without the first `skipped` samples of each burst.
    pub fn after(skipped: usize) -> Self {
        Self { skipped, ..Self::default() }
    }

    /// Starts again.
    pub fn clear(&mut self) {
        *self = Self::after(self.skipped);
    }

    /// Adds one burst, whose lanes follow each other.
    pub fn add_burst(&mut self, samples: &[Complex32], lanes: usize) {
        self.add(&powers(samples, lanes));
    }

    /// The same for bursts with silence between them.
    pub fn add_bursts(&mut self, samples: &[Complex32], lanes: usize) {
        let (powers, mut start, mut place) = (powers(samples, lanes), 0, 0);
        for run in powers.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)) {
            if run[0] == 0.0 && run.len() >= SILENCE {
                self.add(&powers[start..place]);
                start = place + run.len();
            }
            place += run.len();
        }
        self.add(&powers[start..]);
    }

    fn add(&mut self, powers: &[f64]) {
        let least = EDGE * powers.iter().sum::<f64>() / powers.len() as f64;
        let is_loud = |power: &f64| *power > least;
        if let (Some(first), Some(last)) =
            (powers.iter().position(is_loud), powers.iter().rposition(is_loud))
        {
            self.samples += last + 1 - first;
            let counted = powers[first..=last].get(self.skipped..).unwrap_or_default();
            self.counted += counted.len();
            self.energy += counted.iter().sum::<f64>();
            self.squares += counted.iter().map(|power| power * power).sum::<f64>();
        }
    }

    /// None if all was silent, or not finite.
    pub fn mean(&self) -> Option<f64> {
        (self.counted > 0).then(|| self.energy / self.counted as f64)
    }

    /// The standard error of the mean, as a share of it, if so many samples in a row are alike.
    pub fn uncertainty(&self, alike: f64) -> f64 {
        let spread = self.squares / (self.energy * self.energy) - (self.counted as f64).recip();
        (alike * spread.max(0.0)).sqrt()
    }
}

struct Meter;

impl Stage for Meter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let mut power = BurstPower::default();
        power.add_bursts(input, frame.lanes());
        frame.set("burst_power", power.mean().ok_or(Reject::new("silent"))?);
        frame.pass_on(0..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn silence_and_tails_do_not_count_and_lanes_add_up() {
        let burst = |level: f32| {
            [vec![0.01.into(); 9], vec![level.into(); 50], vec![Complex32::ZERO; 80]].concat()
        };
        let measured = |frame: Frame, samples: &[Complex32]| {
            run_frame::<Samples, Samples>("burst_meter", frame, samples).0.get::<f64>("burst_power")
        };
        assert_eq!(measured(Frame::new(0), &[burst(1.0), burst(3.0)].concat()), Some(5.0));
        let mut two = Frame::new(0);
        two.set_lanes(2);
        assert_eq!(measured(two, &[burst(1.0), burst(3.0)].concat()), Some(10.0));
        assert_eq!(rejection::<Samples, Samples>("burst_meter", &[Complex32::ZERO; 5]), "silent");
    }
}
