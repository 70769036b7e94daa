//! The cyclic prefix.

use super::tones::size;
use crate::dsp::{self, vectorised};
use crate::prelude::*;

/// Symbols for which the cut is placed at a time, and the symbols from there on that show where.
const FOLLOWED: usize = 12;
const LOOKED_AT: usize = 36;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("prefix_inserter", "Puts a cyclic prefix before each symbol")
            .also_called(&["cp", "cyclic_prefix", "cyclic_prefixer", "guard_interval"])
            .params(Layout::params())
            .stage(|config: &Config| Layout::new(config).map(Inserter)),
        BlockType::new("prefix_remover", "Cuts out the samples of each symbol that the DFT takes")
            .reads([field::RAYS, field::COVERED])
            .sets([field::SYMBOLS_AT])
            .params(Layout::params())
            .param(count("skip", "Samples before the first symbol").default(0))
            .param(
                count(
                    "advance",
                    "Cuts this many samples early, within the prefix, without turning the tones; late if negative",
                )
                .range(-f64::from(1 << 16), MOST_ITEMS)
                .default(0),
            )
            .param(Param::flag(
                "follow",
                "Moves the cut to where the prefix is clearly cleaner, as when the clock drifts",
            ))
            .stage(|config: &Config| {
                Ok(Remover {
                    follow: config.get("follow")?,
                    mismatches: Vec::new(),
                    layout: Layout::new(config)?,
                    skip: config.per_frame("skip")?,
                    advance: config.per_frame("advance")?,
                })
            }),
    ]
}

pub struct Layout {
    pub size: usize,
    prefixes: Vec<usize>,
}

impl Layout {
    pub fn prefixes_param() -> Param {
        Param::integer(
            "prefixes",
            "Samples of each symbol's prefix; the last goes for all the rest",
        )
        .range(0, 1 << 17)
        .list()
    }

    pub fn params() -> [Param; 2] {
        [size(), Self::prefixes_param()]
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { size: config.get("size")?, prefixes: non_empty(config, "prefixes")? })
    }

    /// Each symbol's prefix, without end.
    pub fn prefixes(&self) -> impl Iterator<Item = usize> {
        self.prefixes.iter().chain(self.prefixes.last().into_iter().cycle()).copied()
    }
}

pub struct Inserter(pub Layout);

impl Stage for Inserter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let size = self.0.size;
        whole_blocks(input.len(), size)?;
        for (symbol, prefix) in input.chunks_exact(size).zip(self.0.prefixes()) {
            frame.must_fit(output.len() + prefix + size)?;
            // A training field's prefix may be longer than the symbol.
            output.extend_from_slice(&symbol[size - prefix % size..]);
            (0..=prefix / size).for_each(|_| dsp::append(output, symbol));
        }
        Ok(())
    }
}

struct Remover {
    layout: Layout,
    skip: PerFrame<usize>,
    advance: PerFrame<i64>,
    follow: bool,
    mismatches: Vec<f32>,
}

vectorised! {
    fn add_mismatches(early: &[Complex32], late: &[Complex32], sums: &mut [f32]) {
        sums.iter_mut().zip(early).zip(late).for_each(|((sum, early), late)| *sum += (early - late).norm_sqr());
    }
}

impl Remover {
    /// The advance for the symbols from `start` on. A cut is free of the neighbours' echoes where
    /// the samples around it equal those one symbol later.
    fn followed(&mut self, input: &[Complex32], start: usize, prefix: usize, advance: i64) -> i64 {
        const CLEARLY: f32 = 1.8;
        let (size, reach) = (self.layout.size, prefix / 2);
        let Ok(first) = usize::try_from(start as i64 - advance - reach as i64 - 1) else {
            return advance;
        };
        let starts = (first..(input.len() + 1).saturating_sub(size + 2 * reach + 2))
            .step_by(size + prefix)
            .take(LOOKED_AT);
        if starts.len() < FOLLOWED / 2 {
            return advance;
        }
        self.mismatches.clear();
        self.mismatches.resize(2 * reach + 2, 0.0);
        starts.for_each(|start| {
            add_mismatches(&input[start..], &input[start + size..], &mut self.mismatches)
        });
        let around = |place: &usize| self.mismatches[*place] + self.mismatches[place + 1];
        match (0..=2 * reach).min_by(|a, b| around(a).total_cmp(&around(b))) {
            Some(best) if CLEARLY * around(&best) < around(&reach) => {
                advance + reach as i64 - best as i64
            }
            _ => advance,
        }
    }
}

impl Stage for Remover {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (size, special) = (self.layout.size, self.layout.prefixes.len() - 1);
        let mut advance = self.advance.get(frame, input.len())?;
        let mut start = self.skip.get(frame, input.len())?;
        // The ideal estimator must know when each symbol came.
        let mut starts = frame.field("rays").map(|_| Vec::new());
        for index in 0.. {
            let prefix = self.layout.prefixes[special.min(index)];
            start += prefix;
            // After a clock correction the last symbol may lack a few samples.
            if start + size - size / 8 > input.len() {
                break;
            }
            if self.follow && index >= special && (index - special).is_multiple_of(FOLLOWED) {
                advance = self.followed(input, start, prefix, advance);
            }
            let (done, cut) =
                (output.len(), (start as i64 - advance).clamp(0, input.len() as i64) as usize);
            let symbol = &input[cut..(cut + size).min(input.len())];
            let turn = match start.wrapping_sub(cut) {
                early if early < size => early,
                _ => (start as i64 - cut as i64).rem_euclid(size as i64) as usize,
            };
            // Turning the cut samples round keeps each tone's phase as it would be without the advance.
            let (end, beginning) = symbol.split_at(turn.min(symbol.len()));
            dsp::append(output, beginning);
            output.resize(done + size - turn, Complex32::ZERO);
            dsp::append(output, end);
            output.resize(done + size, Complex32::ZERO);
            // Where the next symbol repeats this one, it stands in for what a stronger burst covers.
            if index == 0 && self.layout.prefixes.get(1) == Some(&0) {
                let covered = frame.get("covered").unwrap_or(0).min(cut + size);
                for (place, stand_in) in (cut..covered).zip(input.iter().skip(cut + size)) {
                    output[done + (place - cut + size - turn) % size] = *stand_in;
                }
            }
            starts.iter_mut().for_each(|starts| starts.push(start));
            start += size;
        }
        if let Some(starts) = starts {
            frame.set("symbols_at", starts.into_iter().collect::<Value>());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn prefixes_are_cyclic_and_any_advance_within_them_gives_the_symbol() {
        let ramp = |numbers: &[u8]| {
            numbers.iter().map(|&n| f32::from(n).into()).collect::<Vec<Complex32>>()
        };
        let (symbols, params) = (ramp(&[1, 2, 3, 4, 5, 6, 7, 8, 9]), "size = 3, prefixes = [4, 2]");
        let sent = run::<Samples, Samples>(&format!("prefix_inserter {params}"), &symbols);
        assert_eq!(sent, ramp(&[3, 1, 2, 3, 1, 2, 3, 5, 6, 4, 5, 6, 8, 9, 7, 8, 9]));
        for advance in 0..=2 {
            assert_eq!(
                run::<Samples, Samples>(
                    &format!("prefix_remover {params}, advance = {advance}"),
                    &sent
                ),
                symbols
            );
        }
    }
}
