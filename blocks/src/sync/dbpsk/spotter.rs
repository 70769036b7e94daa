//! Despreads a stream only around the places where a short look shows the word.

use super::watch::{Watch, declared};
use crate::dsp;
use crate::prelude::*;
use crate::sync::excerpt::cut;
use crate::sync::short_code::ShortCode;

/// The symbols of each look, and by how much the best timing's power must exceed the mean. The second
/// is taken only if the first passes. A clean burst comes near the word's length.
const LOOKS: [(usize, f32); 2] = [(8, 2.1), (32, 1.9)];
/// The symbols after a preamble in which a look may still find its frame, as in 802.11b's header.
const LATE_SYMBOLS: usize = 48;

pub fn block_type() -> BlockType {
    let spotter = BlockType::new(
        "dbpsk_spotter",
        "Marks what `dbpsk_detector` does, among other signals and at their sample rate: it costs little while there is none, and keeps the marks of an earlier detector",
    );
    let rate = Param::integer(
        "samples_per_symbol",
        "Of the stream; a chip need not be a whole number of them",
    );
    declared(spotter, rate.range(4, 1024))
        .takes_all_lanes()
        .param(
            Param::integer("interval", "Looks at the first lane once in so many symbols")
                .range(1, 1024)
                .default(48),
        )
        .param(
            Param::number(
                "offset",
                "Where the signal's centre lies: a multiple of the symbol rate",
            )
            .range(-1e12, 1e12)
            .unit("Hz")
            .default(0),
        )
        .stream(Spotter::new)
}

struct Spotter {
    watch: Watch,
    code: ShortCode,
    /// One symbol of the carrier that takes the offset out; empty if there is none.
    carrier: Vec<Complex32>,
    interval: u64,
    /// Where the samples of the next look end.
    next_look: u64,
    /// The same of the last look that showed the word.
    seen_at: Option<u64>,
    copy: Vec<Complex32>,
    mixed: Vec<Complex32>,
}

/// `length` samples of the first lane from `start` on, without the offset.
fn centred<'a>(
    (copy, mixed, carrier): (&'a mut Vec<Complex32>, &'a mut Vec<Complex32>, &[Complex32]),
    input: &Input<'a, Complex32>,
    start: i64,
    length: usize,
) -> &'a [Complex32] {
    let samples = &cut(copy, input, start, length)[..length];
    if carrier.is_empty() {
        return samples;
    }
    let turns = carrier.iter().cycle().skip(start.rem_euclid(carrier.len() as i64) as usize);
    mixed.clear();
    mixed.extend(samples.iter().zip(turns).map(|(sample, turn)| sample * turn));
    mixed
}

impl Spotter {
    fn new(config: &Config) -> Result<Self, Error> {
        let (word, period): (Vec<u8>, usize) =
            (non_empty(config, "word")?, config.get("samples_per_symbol")?);
        let lead = (period + word.len()) / (2 * word.len());
        let watch = Watch::new(config, period, lead)?;
        let signs: Vec<_> = watch.signs.iter().copied().map(f64::from).collect();
        let turn = config.get::<f64>("offset")? / config.get::<f64>("sample_rate")?;
        let turns = turn * period as f64;
        if (turns - turns.round()).abs() > 1e-6 {
            return Err(config.invalid("offset", "it must be a multiple of the symbol rate"));
        }
        let carrier =
            (0..period).map(|sample| dsp::cis_turns(-(turn * sample as f64).fract() as f32));
        Ok(Self {
            watch,
            code: ShortCode::new(&signs, period, lead),
            carrier: carrier.filter(|_| turn != 0.0).collect(),
            interval: config.get::<u64>("interval")? * period as u64,
            next_look: 0,
            seen_at: None,
            copy: Vec::new(),
            mixed: Vec::new(),
        })
    }

    /// How far before and after a look that shows the word a preamble may lie.
    fn reach(&self) -> u64 {
        ((self.watch.longest_preamble() + LATE_SYMBOLS) * self.code.period()) as u64
    }

    fn shows_the_word(&mut self, input: &Input<Complex32>) -> bool {
        LOOKS.into_iter().all(|(symbols, least)| {
            let length = (symbols + 1) * self.code.period();
            let room = (&mut self.copy, &mut self.mixed, &self.carrier[..]);
            let samples = centred(room, input, self.next_look as i64 - length as i64, length);
            let (best, mean) = self.code.best_and_mean(samples, true);
            best > least * mean
        })
    }

    /// Despreads up to `end`, as far as the last good look reaches.
    fn follow(&mut self, input: &Input<Complex32>, end: u64, marks: &mut Vec<(u64, Frame)>) {
        let Some(seen_at) = self.seen_at else { return };
        let (start, period) = (self.watch.wanted(), self.code.period());
        let length = end.min(seen_at + self.reach()).saturating_sub(start) as usize;
        if length >= period {
            let room = (&mut self.copy, &mut self.mixed, &self.carrier[..]);
            let samples = centred(room, input, start as i64, length);
            self.code.correlate(samples, length + 1 - period, &mut self.watch.despread);
            self.watch.look(|position, frame| marks.push((position.max(seen_at - 1), frame)));
        }
    }
}

impl StreamStage for Spotter {
    type In = Samples;
    type Out = Samples;
    const ONLY_MARKS: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.next_look, self.seen_at) = (self.interval, None);
        self.watch.start_at(0);
        Ok(())
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        let earlier = std::iter::from_fn(|| input.take_mark());
        let mut marks: Vec<_> = earlier.map(|mark| (mark.position, mark.frame)).collect();
        while self.next_look <= input.end() {
            self.follow(input, self.next_look, &mut marks);
            if self.shows_the_word(input) {
                let from = self.next_look.saturating_sub(self.reach());
                if self.watch.wanted() < from {
                    self.watch.start_at(from);
                }
                self.seen_at = Some(self.next_look);
            }
            self.next_look += self.interval;
        }
        self.follow(input, input.end(), &mut marks);
        marks.sort_by_key(|(position, _)| *position);
        marks.into_iter().for_each(|(position, frame)| output.mark(position, frame));
        input.remember_from(input.end().saturating_sub(self.reach()));
        input.release_all();
        Ok(())
    }
}
