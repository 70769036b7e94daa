//! Pilot tones, which may move from symbol to symbol.

use super::picker::Picker;
use super::tones::{Tones, tone_list};
use crate::dsp::{CACHED, Recycler};
use crate::prelude::*;

pub fn block_types() -> Vec<BlockType> {
    vec![
        BlockType::new(
            "pilot_inserter",
            "Fills each symbol with pilots and, upward between them, the data",
        )
        .param(Tones::list_param())
        .params(Pattern::params())
        .param(Pattern::values_param())
        .params(Pattern::sequence_params())
        .stage(|config: &Config| {
            Ok(Inserter {
                pattern: Pattern::new(config)?,
                values: Pattern::values_of_streams(config)?,
            })
        }),
        BlockType::new("pilot_remover", "Keeps the data tones, and the frame's `weights` for them")
            .reads([field::WEIGHTS])
            .sets([field::WEIGHTS])
            .param(Tones::list_param())
            .params(Pattern::params())
            .param(
                Param::integer("skip", "Symbols to drop at the start").range(0, 1 << 16).default(0),
            )
            .stage(|config: &Config| {
                let (pattern, skip) = (Pattern::new(config)?, config.get("skip")?);
                let picker = |row: &Row| Picker::new(pattern.width, &row.data);
                let pickers = pattern.rows.iter().map(picker).collect();
                Ok(Remover {
                    pattern,
                    pickers,
                    skip,
                    kept: Vec::new(),
                    weights: Recycler::default(),
                })
            }),
    ]
}

/// Where one symbol has its pilots and its data, as places among the tones in use.
pub struct Row {
    pub pilots: Vec<usize>,
    /// Runs of neighbouring places.
    pub data: Vec<std::ops::Range<usize>>,
}

pub struct Pattern {
    pub rows: Vec<Row>,
    pub width: usize,
}

impl Pattern {
    pub fn params() -> [Param; 2] {
        [
            tone_list("pilot_tones", "The pilots' tones, row after row"),
            Param::integer("pilot_rows", "Rows in `pilot_tones`; symbols take them in turn")
                .range(1, 1024)
                .default(1),
        ]
    }

    pub fn values_param() -> Param {
        Param::complex(
            "pilot_values",
            "The pilots' values, running on from symbol to symbol and repeating",
        )
        .list()
    }

    pub fn sequence_params() -> [Param; 2] {
        [
            Param::number(
                "pilot_polarity",
                "A factor for each symbol's pilots, repeating. With it, `pilot_values` are those of one symbol, for all streams or for each in turn",
            )
            .list()
            .default([0; 0]),
            Param::flag("rotate_pilots", "With `pilot_polarity`: the values move down by one pilot in each symbol"),
        ]
    }

    /// The values of one stream, running on from symbol to symbol.
    pub fn values(config: &Config) -> Result<Vec<Complex32>, Error> {
        Ok(Self::values_of_streams(config)?.swap_remove(0))
    }

    /// The same for each stream that has its own.
    pub fn values_of_streams(config: &Config) -> Result<Vec<Vec<Complex32>>, Error> {
        const MOST_VALUES: usize = 1 << 20;
        let (values, polarity): (Vec<Complex32>, Vec<f32>) =
            (non_empty(config, "pilot_values")?, config.get("pilot_polarity")?);
        if polarity.is_empty() {
            return Ok(vec![values]);
        }
        let (count, step) = (
            Self::new(config)?.rows[0].pilots.len(),
            usize::from(config.get::<bool>("rotate_pilots")?),
        );
        let symbols = polarity.len() * count.pow(step as u32);
        if !values.len().is_multiple_of(count) || symbols.saturating_mul(values.len()) > MOST_VALUES
        {
            return Err(config.invalid(
                "pilot_values",
                format!(
                    "give {count} for each stream, which repeat after at most {MOST_VALUES} in all"
                ),
            ));
        }
        let of_stream = |own: &[Complex32]| {
            let value = |sent: usize| {
                own[(sent + step * (sent / count)) % count]
                    * polarity[sent / count % polarity.len()]
            };
            (0..symbols * count).map(value).collect()
        };
        Ok(values.chunks(count).map(of_stream).collect())
    }

    pub fn new(config: &Config) -> Result<Self, Error> {
        let (tones, pilots, rows): (_, Vec<i32>, usize) =
            (Tones::list(config)?, non_empty(config, "pilot_tones")?, config.get("pilot_rows")?);
        if !pilots.len().is_multiple_of(rows) || pilots.len() / rows >= tones.len() {
            return Err(config.invalid(
                "pilot_tones",
                format!("give {rows} equal rows that leave room for data"),
            ));
        }
        let row = |pilots: &[i32]| {
            let place = |tone: &i32| {
                tones.binary_search(tone).map_err(|_| {
                    config.invalid("pilot_tones", format!("tone {tone} is not in use"))
                })
            };
            let pilots = pilots.iter().map(place).collect::<Result<Vec<_>, _>>()?;
            if !pilots.is_sorted_by(|lower, higher| lower < higher) {
                return Err(config.invalid("pilot_tones", "each row must rise"));
            }
            let starts = [0].into_iter().chain(pilots.iter().map(|pilot| pilot + 1));
            let data = starts
                .zip(pilots.iter().copied().chain([tones.len()]))
                .map(|(start, end)| start..end)
                .collect();
            Ok(Row { pilots, data })
        };
        Ok(Self {
            rows: pilots.chunks(pilots.len() / rows).map(row).collect::<Result<_, _>>()?,
            width: tones.len(),
        })
    }
}

struct Inserter {
    pattern: Pattern,
    /// Of each stream.
    values: Vec<Vec<Complex32>>,
}

impl Stage for Inserter {
    type In = Samples;
    type Out = Samples;

    fn process(
        &mut self,
        frame: &mut Frame,
        mut input: &[Complex32],
        output: &mut Vec<Complex32>,
    ) -> Outcome {
        let Pattern { rows, width } = &self.pattern;
        let data_tones = width - rows[0].pilots.len();
        whole_blocks(input.len(), data_tones)?;
        frame.must_fit(input.len() / data_tones * width)?;
        let mut values = self.values[frame.lane() % self.values.len()].iter().cycle();
        for row in rows.iter().cycle().take(input.len() / data_tones) {
            for (index, run) in row.data.iter().enumerate() {
                output.extend(values.by_ref().take(index.min(1)));
                output.extend_from_slice(input.split_off(..run.len()).unwrap_or_default());
            }
        }
        Ok(())
    }
}

struct Remover {
    pattern: Pattern,
    /// Of each row's data.
    pickers: Vec<Picker>,
    skip: usize,
    kept: Vec<f32>,
    weights: Recycler<f32>,
}

impl Row {
    fn append_data(&self, symbol: &[f32], data: &mut Vec<f32>) {
        self.data.iter().for_each(|run| data.extend_from_slice(&symbol[run.clone()]));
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
        let Pattern { rows, width } = &self.pattern;
        whole_blocks(input.len(), *width)?;
        let at_once = if rows.len() == 1 { CACHED.next_multiple_of(*width) } else { *width };
        let pickers = self.pickers.iter().cycle().skip(self.skip % rows.len());
        let symbols = input.get(self.skip * width..).unwrap_or_default();
        for (symbols, picker) in symbols.chunks(at_once).zip(pickers) {
            picker.append(symbols, 1.0, output);
        }
        let Some(Value::Reals(weights)) = frame.field("weights") else { return Ok(()) };
        let rows_kept = rows.iter().cycle().skip(self.skip);
        let kept = &mut self.kept;
        kept.clear();
        match weights.len() {
            1 => return Ok(()),
            count if count == *width => {
                rows_kept.take(rows.len()).for_each(|row| row.append_data(weights, kept));
            }
            count if count == input.len() => {
                let symbols = weights.chunks_exact(*width).skip(self.skip).zip(rows_kept);
                symbols.for_each(|(symbol, row)| row.append_data(symbol, kept));
            }
            count => {
                frame.warn(format!("the frame has {count} `weights`, which is one for neither each of the {width} tones nor each point, so later blocks mismatch them"));
                return Ok(());
            }
        }
        frame.set("weights", Value::Reals(self.weights.share(kept)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::*;

    #[test]
    fn moving_pilots_go_in_and_come_out_with_their_weights() {
        let params = "tones = [-2, -1, 1, 2], pilot_tones = [-2, 1], pilot_rows = 2";
        let data = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0].map(Complex32::from);
        let sent = run::<Samples, Samples>(
            &format!("pilot_inserter {params}, pilot_values = [-1, -2]"),
            &data,
        );
        assert_eq!(
            sent,
            [-1.0, 1.0, 2.0, 3.0, 4.0, 5.0, -2.0, 6.0, -1.0, 7.0, 8.0, 9.0].map(Complex32::from)
        );
        let frame = Frame::new(0).with("weights", Value::Reals([1.0, 2.0, 3.0, 4.0].into()));
        let (frame, kept) = run_frame::<Samples, Samples>(
            &format!("pilot_remover {params}, skip = 1"),
            frame,
            &sent,
        );
        assert_eq!(kept, data[3..]);
        assert_eq!(frame.get("weights"), Some(vec![1.0f32, 2.0, 4.0, 2.0, 3.0, 4.0]));
    }
}
