//! Pilot words among a single carrier's data (IEEE 802.15.3c-2009, clause 12).
//!
//! Data fills the zeros of a pattern, the subblock. So many subblocks make a block, which a pilot
//! word closes. Blocks take the patterns in turn, each with a sign of its own.

use crate::dsp;
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    let chips = |name: &str, doc: &str| Param::number(name, doc).list();
    let shared = [
        chips("subblocks", "The patterns end to end, with 0 for a place of data"),
        Param::integer("patterns", "How many patterns those are").range(1, 16).default(1),
        Param::integer("block", "Subblocks in a block").range(1, MOST_ITEMS).default(MOST_ITEMS),
        chips("closing", "For each pattern, the chips that close a block").default([0; 0]),
        chips("signs", "Of each block's pilots, repeating").default([1]),
        chips("between", "Chips before every block but the first, such as a PCES").default([0; 0]),
    ];
    let count = count("count", "Subblocks in the frame");
    let block_type = |name: &str, doc: &str| BlockType::new(name, doc).params(shared.clone());
    vec![
        block_type("burst_builder", "Lays data out in subblocks with pilot words")
            .stage(|config: &Config| Layout::new(config).map(Builder)),
        block_type("burst_remover", "Keeps the data of the subblocks")
            .param(count.clone())
            .stage(|config: &Config| Ok(Remover(Layout::new(config)?, config.per_frame("count")?))),
        block_type(
            "burst_pilots",
            "Sets `pilots` to what `burst_builder` sends, with 0 for data, for a tracker",
        )
        .sets([field::PILOTS])
        .param(count)
        .stage(|config: &Config| {
            Ok(Pilots {
                layout: Layout::new(config)?,
                count: config.per_frame("count")?,
                latest: None,
            })
        }),
    ]
}

enum Run<'a> {
    Data(usize),
    /// Known chips, and their sign.
    Known(&'a [f32], f32),
}

struct Layout {
    patterns: Vec<Vec<f32>>,
    closings: Vec<Vec<f32>>,
    block: usize,
    signs: Vec<f32>,
    between: Vec<f32>,
    data: usize,
    /// For each pattern, where data and pilots take turns.
    edges: Vec<Vec<usize>>,
}

impl Layout {
    fn new(config: &Config) -> Result<Self, Error> {
        let count: usize = config.get("patterns")?;
        let split = |name: &str| {
            let chips: Vec<f32> = config.get(name)?;
            let each = (0..count)
                .map(|index| chips[index * chips.len() / count..][..chips.len() / count].to_vec())
                .collect::<Vec<_>>();
            chips
                .len()
                .is_multiple_of(count)
                .then_some(each)
                .ok_or_else(|| config.invalid(name, format!("they are not {count} of one length")))
        };
        let patterns = split("subblocks")?;
        let room = |pattern: &Vec<f32>| pattern.iter().filter(|chip| **chip == 0.0).count();
        let data = room(&patterns[0]);
        if data == 0 || patterns.iter().any(|pattern| room(pattern) != data) {
            return Err(config.invalid(
                "subblocks",
                "each pattern needs the same number of zeros, and at least one",
            ));
        }
        let edges = patterns
            .iter()
            .map(|pattern| {
                pattern.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)).map(<[f32]>::len).collect()
            })
            .collect();
        Ok(Self {
            closings: split("closing")?,
            block: config.get("block")?,
            signs: non_empty(config, "signs")?,
            between: config.get("between")?,
            patterns,
            data,
            edges,
        })
    }

    fn walk(&self, frame: &Frame, subblocks: usize, mut visit: impl FnMut(Run)) -> Outcome {
        frame.must_fit(
            subblocks * self.patterns[0].len()
                + subblocks.div_ceil(self.block) * (self.closings[0].len() + self.between.len()),
        )?;
        for (block, first) in (0..subblocks).step_by(self.block).enumerate() {
            let (pattern, sign) =
                (block % self.patterns.len(), self.signs[block % self.signs.len()]);
            visit(Run::Known(if block > 0 { &self.between } else { &[] }, 1.0));
            for _ in first..subblocks.min(first + self.block) {
                let mut rest = &self.patterns[pattern][..];
                for chips in
                    self.edges[pattern].iter().filter_map(|&length| rest.split_off(..length))
                {
                    visit(if chips[0] == 0.0 {
                        Run::Data(chips.len())
                    } else {
                        Run::Known(chips, sign)
                    });
                }
            }
            visit(Run::Known(&self.closings[pattern], sign));
        }
        Ok(())
    }
}

struct Builder(Layout);

impl Stage for Builder {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        mut input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        whole_blocks(input.len(), self.0.data)?;
        self.0.walk(frame, input.len() / self.0.data, |run| match run {
            Run::Data(length) => {
                output.extend_from_slice(input.split_off(..length).unwrap_or_default())
            }
            Run::Known(chips, sign) => {
                output.extend(chips.iter().map(|chip| Complex32::from(chip * sign)))
            }
        })
    }
}

struct Remover(Layout, PerFrame<usize>);

impl Stage for Remover {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let (subblocks, mut place) = (self.1.get(frame, input.len())?, 0);
        self.0.walk(frame, subblocks, |run| match run {
            Run::Data(length) => {
                dsp::append(output, input.get(place..place + length).unwrap_or_default());
                place += length;
            }
            Run::Known(chips, _) => place += chips.len(),
        })?;
        if output.len() == subblocks * self.0.data { Ok(()) } else { Err(Reject::new("too_short")) }
    }
}

struct Pilots {
    layout: Layout,
    count: PerFrame<usize>,
    /// The latest count, and the pilots for it.
    latest: Option<(usize, Value)>,
}

impl Stage for Pilots {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[Complex32],
        _: &mut Vec<Complex32>,
    ) -> Outcome {
        let count = self.count.get(frame, input.len())?;
        let pilots = match self.latest.take().filter(|(latest, _)| *latest == count) {
            Some((_, pilots)) => pilots,
            None => {
                let mut pilots = Vec::new();
                self.layout.walk(frame, count, |run| match run {
                    Run::Data(length) => pilots.resize(pilots.len() + length, 0.0),
                    Run::Known(chips, sign) => pilots.extend(chips.iter().map(|chip| chip * sign)),
                })?;
                Value::Reals(pilots.into())
            }
        };
        frame.set("pilots", self.latest.insert((count, pilots)).1.clone());
        frame.pass_on(0..input.len());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn blocks_alternate_close_and_have_chips_between_them() {
        let layout = "subblocks = [7, 0, 8, 0], patterns = 2, block = 2, closing = [7, 8], signs = [1, -1], between = [9]";
        let data = [1.0, 2.0, 3.0].map(Complex32::from);
        let sent = run::<Samples, Samples>(&format!("burst_builder {layout}"), &data);
        assert_eq!(sent, [7.0, 1.0, 7.0, 2.0, 7.0, 9.0, -8.0, 3.0, -8.0].map(Complex32::from));
        let (frame, kept) = run_frame::<Samples, Samples>(
            &format!("burst_pilots {layout}, count = 3 | burst_remover {layout}, count = 3"),
            Frame::new(0),
            &sent,
        );
        assert_eq!(
            (kept, frame.get("pilots")),
            (data.to_vec(), Some(vec![7, 0, 7, 0, 7, 9, -8, 0, -8]))
        );
    }
}
