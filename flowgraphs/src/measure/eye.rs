//! The eye diagram of binary FSK (IEEE 802.15.4g-2012, 18.1.2.3).
//!
//! The frequency is averaged over all symbols with the same neighbours. That leaves what the
//! transmitter's filter and modulator do, and takes the recording's noise out.

use phyflow_runtime::{Complex32, Error, Frame, Table};

use super::Test;
use crate::Phy;

/// Symbols at each end of a frame in which the power may be changing.
const RAMP: usize = 8;
const LEAST_SYMBOLS: usize = 1000;
/// Fewer traces of one pattern leave too much noise in their mean.
const LEAST_TRACES: usize = 20;

pub struct Eye {
    step: usize,
    /// The nominal deviation, in radians a sample.
    nominal: f64,
    /// Of the deviation and of the zero crossings, in percent.
    limits: [f64; 2],
    /// For each pattern of four bits: how often it came, and the summed frequency in the middle two.
    traces: [(usize, Vec<f64>); 16],
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

impl Eye {
    /// An empty eye, and the block whose frames begin on a symbol; none if the PHY has no `eye`.
    pub fn of(phy: &Phy) -> Result<Option<(String, Self)>, Error> {
        let Some(table) = phy.definition().value::<Table>("eye", &Frame::default())? else {
            return Ok(None);
        };
        if table.get("when")? == Some(false) {
            return Ok(None);
        }
        let invalid = || {
            Error::new(
                "`eye` needs `from`, `samples_per_symbol` (2 to 4096), and a positive `modulation_index`, `deviation` and `zero_crossing`",
            )
        };
        let number =
            |key| table.get::<f64>(key)?.filter(|number| *number > 0.0).ok_or_else(invalid);
        let step = table
            .get("samples_per_symbol")?
            .filter(|step| (2..=4096).contains(step))
            .ok_or_else(invalid)?;
        let eye = Self {
            step,
            nominal: std::f64::consts::PI * number("modulation_index")? / step as f64,
            limits: [number("deviation")?, number("zero_crossing")?],
            traces: std::array::from_fn(|_| (0, vec![0.0; 2 * step])),
        };
        Ok(Some((table.get("from")?.ok_or_else(invalid)?, eye)))
    }

    pub fn add(&mut self, samples: &[Complex32]) {
        let (step, ramp) = (self.step, RAMP * self.step);
        let Some(samples) = samples.get(ramp..samples.len().saturating_sub(ramp)) else { return };
        let turns: Vec<f64> =
            samples.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg().into()).collect();
        let symbols: Vec<f64> = turns
            .chunks_exact(step)
            .map(|symbol| symbol.iter().sum::<f64>() / step as f64)
            .collect();
        // What is left of the carrier offset lies midway between the two levels of long runs.
        let level = |sign: f64| {
            mean(
                symbols
                    .windows(3)
                    .filter(|run| run.iter().all(|symbol| symbol * sign > 0.0))
                    .map(|run| run[1]),
            )
        };
        let offset =
            level(1.0).zip(level(-1.0)).map_or(0.0, |(upper, lower)| (upper + lower) / 2.0);
        for (first, bits) in symbols.windows(4).enumerate() {
            let pattern =
                bits.iter().fold(0, |pattern, symbol| pattern << 1 | usize::from(*symbol > offset));
            let (count, sums) = &mut self.traces[pattern];
            sums.iter_mut()
                .zip(&turns[(first + 1) * step..])
                .for_each(|(sum, turn)| *sum += turn - offset);
            *count += 1;
        }
    }

    /// Each pattern that came often enough, and its mean trace in terms of the nominal deviation.
    fn means(&self) -> Vec<(usize, Vec<f64>)> {
        let frequent =
            self.traces.iter().enumerate().filter(|(_, (count, _))| *count >= LEAST_TRACES);
        frequent
            .map(|(pattern, (count, sums))| {
                (pattern, sums.iter().map(|sum| sum / *count as f64 / self.nominal).collect())
            })
            .collect()
    }

    /// The worst deviation in the middle of a symbol, and the worst zero crossing.
    pub fn tests(&self) -> [Test; 2] {
        let (means, step) = (self.means(), self.step as f64);
        let crossing = |(_, trace): &(usize, Vec<f64>)| {
            let places = trace
                .windows(2)
                .enumerate()
                .filter(|(_, pair)| pair[0] * pair[1] <= 0.0 && pair[0] != pair[1]);
            let places = places.map(|(place, pair)| place as f64 + pair[0] / (pair[0] - pair[1]));
            places.min_by(|a, b| (a - step).abs().total_cmp(&(b - step).abs()))
        };
        let changes = means.iter().filter(|(pattern, _)| (pattern >> 1 ^ pattern >> 2) & 1 == 1);
        let crossings: Vec<_> = changes.filter_map(crossing).collect();
        let boundary = mean(crossings.iter().copied());
        let middle = boundary.map(|boundary| (boundary - step / 2.0).clamp(0.0, 2.0 * step - 2.0));
        let level = |trace: &[f64], at: f64| {
            (trace[at as usize] * (1.0 - at.fract()) + trace[at as usize + 1] * at.fract()).abs()
        };
        let levels: Vec<_> = middle
            .iter()
            .flat_map(|&at| means.iter().map(move |(_, trace)| 100.0 * level(trace, at)))
            .collect();
        let (lowest, highest) =
            (levels.iter().copied().reduce(f64::min), levels.iter().copied().reduce(f64::max));
        let error =
            lowest.zip(highest).map(|(lowest, highest)| f64::max(100.0 - lowest, highest - 100.0));
        let spread = boundary.and_then(|boundary| {
            crossings.iter().map(|at| 100.0 * (at - boundary).abs() / step).reduce(f64::max)
        });
        let symbols: usize = self.traces.iter().map(|(count, _)| count).sum();
        let note = |note: String| match boundary {
            Some(_) if symbols >= LEAST_SYMBOLS => Ok(note),
            _ => Err(format!("too few frames: {symbols} symbols of the {LEAST_SYMBOLS} needed")),
        };
        let range = format!(
            "{:.0} to {:.0}% of the nominal deviation in mid-symbol",
            lowest.unwrap_or(0.0),
            highest.unwrap_or(0.0)
        );
        [
            Test::new("eye", "%", error, Some(self.limits[0]), note(range)),
            Test::new(
                "zero_crossing",
                "%",
                spread,
                Some(self.limits[1]),
                note("of a symbol, to either side".into()),
            ),
        ]
    }
}
