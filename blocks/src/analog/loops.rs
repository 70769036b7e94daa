//! Feedback loops for the carrier and the symbol clock of an endless single-carrier signal.

use std::f32::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

use crate::dsp::{cis_turns, nearest_whole};
use crate::prelude::*;
use crate::signal::{Sample, Signal, finite_or_zero, for_signals};

pub fn block_types() -> Vec<BlockType> {
    let bandwidth = |usual: f64| {
        Param::number("loop_bandwidth", "Its natural frequency, for a damping of 0.707")
            .range(1e-6, 0.5)
            .unit("rad a symbol")
            .default(usual)
    };
    let timing = BlockType::new("symbol_timing", "Gives one sample a symbol of a matched-filtered signal of unit level, by Gardner's detector")
        .also_called(&["symbol_sync", "timing_recovery", "gardner", "clock_recovery"])
        .param(Param::number("samples_per_symbol", "It need not be whole").range(2, 1024))
        .param(bandwidth(0.02))
        .param(Param::number("max_ppm", "The largest clock offset that it follows").range(0, 1e5).unit("ppm").default(1e4));
    vec![
        BlockType::new("costas_loop", "Locks to the carrier of PSK of unit level, at one sample a symbol; the phase stays ambiguous")
            .also_called(&["carrier_recovery"])
            .keeps_sample_rate()
            .param(Param::integer("order", "The number of points").choices([2, 4, 8]))
            .param(bandwidth(0.06))
            .stream(|config: &Config| Ok(Costas { order: config.get("order")?, filter: LoopFilter::new(config, 1.0)?, phase: 0.0 })),
        for_signals!(timing, stream, Gardner::new),
    ]
}

/// A proportional and an integrating branch (Rice, Digital Communications, appendix C).
struct LoopFilter {
    proportional: f32,
    integrating: f32,
    sum: f32,
    most: f32,
}

impl LoopFilter {
    fn new(config: &Config, most: f32) -> Result<Self, Error> {
        let natural: f32 = config.get("loop_bandwidth")?;
        let scale = 4.0 / (1.0 + SQRT_2 * natural + natural * natural);
        Ok(Self {
            proportional: scale * FRAC_1_SQRT_2 * natural,
            integrating: scale * natural * natural,
            sum: 0.0,
            most,
        })
    }

    fn correction(&mut self, error: f32) -> f32 {
        let error = finite_or_zero(error).clamp(-1.0, 1.0);
        self.sum = (self.sum + self.integrating * error).clamp(-self.most, self.most);
        self.sum + self.proportional * error
    }
}

struct Costas {
    order: u8,
    filter: LoopFilter,
    /// In turns.
    phase: f32,
}

impl StreamStage for Costas {
    type In = Samples;
    type Out = Samples;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.phase, self.filter.sum) = (0.0, 0.0);
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        (self.phase, self.filter.sum) = (earlier.phase, earlier.filter.sum);
    }

    fn process(&mut self, input: &mut Input<Complex32>, output: &mut Output<Complex32>) -> Outcome {
        const TAN_22_5: f32 = SQRT_2 - 1.0;
        output.items().extend(input.items().iter().map(|sample| {
            let point = finite_or_zero(*sample) * cis_turns(-self.phase);
            let (on_q, on_i) = (point.re.signum() * point.im, point.im.signum() * point.re);
            let error = match self.order {
                2 => point.re * point.im,
                4 => on_q - on_i,
                _ if point.re.abs() >= point.im.abs() => on_q - TAN_22_5 * on_i,
                _ => TAN_22_5 * on_q - on_i,
            };
            self.phase += self.filter.correction(error) / TAU;
            self.phase -= nearest_whole(self.phase);
            point
        }));
        input.release_all();
        Ok(())
    }
}

struct Gardner<T: ItemType> {
    period: f64,
    filter: LoopFilter,
    /// Of the next symbol, in samples of the stream.
    time: f64,
    previous: T::Item,
}

impl<T: Signal> Gardner<T> {
    fn new(config: &Config) -> Result<Self, Error> {
        let period: f64 = config.get("samples_per_symbol")?;
        config.multiplies_rate_by(period.recip());
        Ok(Self {
            period,
            filter: LoopFilter::new(config, TAU * 1e-6 * config.get::<f32>("max_ppm")?)?,
            time: 0.0,
            previous: Default::default(),
        })
    }
}

/// The cubic through the four samples around `time`, with zeros before the stream.
fn cubic<T: Sample + phyflow_runtime::Storable>(input: &Input<T>, time: f64) -> T {
    let (first, x) = (time.floor() as i64 - 1 - input.start() as i64, (time - time.floor()) as f32);
    let weights = [
        -x * (x - 1.0) * (x - 2.0) / 6.0,
        (x * x - 1.0) * (x - 2.0) / 2.0,
        -x * (x + 1.0) * (x - 2.0) / 2.0,
        x * (x * x - 1.0) / 6.0,
    ];
    let held = (first..).zip(weights).filter_map(|(index, weight)| {
        Some(*input.items().get(usize::try_from(index).ok()?)? * weight)
    });
    finite_or_zero(held.fold(T::default(), |sum, term| sum + term))
}

impl<T: Signal> StreamStage for Gardner<T> {
    type In = T;
    type Out = T;
    const LIVE: bool = true;

    fn start(&mut self, _: &mut Frame) -> Outcome {
        (self.time, self.filter.sum, self.previous) = (0.0, 0.0, Default::default());
        Ok(())
    }

    fn inherit(&mut self, earlier: &mut Self) {
        (self.time, self.filter.sum, self.previous) =
            (earlier.time, earlier.filter.sum, earlier.previous);
    }

    fn process(&mut self, input: &mut Input<T::Item>, output: &mut Output<T::Item>) -> Outcome {
        while self.time + if input.ended() { 0.0 } else { 3.0 } < input.end() as f64 {
            let (point, between) =
                (cubic(input, self.time), cubic(input, self.time - self.period / 2.0));
            let error = ((self.previous - point).complex() * between.complex().conj()).re;
            self.time += self.period * f64::from(1.0 + self.filter.correction(error) / TAU);
            self.previous = point;
            output.items().push(point);
        }
        input.release_before((self.time - self.period / 2.0 - 2.0).max(0.0) as u64);
        Ok(())
    }
}
