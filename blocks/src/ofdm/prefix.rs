//! The cyclic prefix.

use super::tones::size;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new("prefix_inserter", "Puts a cyclic prefix before each symbol")
            .params(Layout::params())
            .stage(|config: &Config| Layout::new(config).map(Inserter)),
        BlockType::new("prefix_remover", "Cuts out the samples of each symbol that the DFT takes")
            .params(Layout::params())
            .param(count("skip", "Samples before the first symbol").default(0))
            .param(
                count(
                    "advance",
                    "Cuts this many samples early, within the prefix, without turning the tones",
                )
                .default(0),
            )
            .stage(|config: &Config| {
                Ok(Remover {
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
            (0..=prefix / size).for_each(|_| output.extend_from_slice(symbol));
        }
        Ok(())
    }
}

struct Remover {
    layout: Layout,
    skip: PerFrame<usize>,
    advance: PerFrame<usize>,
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
        let (size, advance) = (self.layout.size, self.advance.get(frame, input.len())?);
        let mut start = self.skip.get(frame, input.len())?;
        for prefix in self.layout.prefixes() {
            start += prefix;
            // After a clock correction the last symbol may lack a few samples.
            if start + size - size / 8 > input.len() {
                break;
            }
            let early = advance.min(start).min(size);
            let (length, end) = (output.len(), (start + size - early).min(input.len()));
            output.extend_from_slice(&input[start..end]);
            output.resize(length + size - early, Complex32::ZERO);
            output.extend_from_slice(&input[start - early..start]);
            start += size;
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
