//! A standard's transmitter tests, with the limits that the PHY's definition holds.

mod eye;
mod frames;
mod plot;
mod sensitivity;
mod spectrum;

use phyflow_runtime::{Complex32, Error, Frame, FromValue, Graph, Stopper, Table};
use serde::{Deserialize, Serialize};
pub use spectrum::Spectrum;
use utoipa::ToSchema;

use self::frames::{Burst, Received};
use self::spectrum::Mask;
use crate::job::MeasureJob;
use crate::{Funnel, Phy, Tuning};

/// How a test came out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Within the limit.
    Pass,
    /// Beyond it.
    Fail,
    /// The recording cannot tell.
    #[default]
    NotMeasurable,
}

/// How the points that give the EVM are recovered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EvmMethod {
    /// By the PHY's own receiver, which adds next to no error of its own.
    #[default]
    Receiver,
    /// By the standard's plain procedure: for OFDM, a channel estimate that is not smoothed, and each
    /// symbol's phase from its own pilots. It reads higher in noise.
    Standard,
}

/// One quantity against its limit.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Test {
    /// `evm`, `peak_evm`, `eye`, `zero_crossing`, `mask`, `carrier`, `clock` or `sensitivity`.
    pub name: &'static str,
    /// The mode of the frames, where the limit depends on it.
    #[schema(required)]
    pub mode: Option<String>,
    /// Where there are several: the stream of an EVM, or the antenna of a mask, from 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lane: Option<usize>,
    /// What was measured.
    #[schema(required)]
    pub value: Option<f64>,
    /// The most that it may be; for an offset, to either side.
    #[schema(required)]
    pub limit: Option<f64>,
    /// How far it is inside the limit.
    #[schema(required)]
    pub margin: Option<f64>,
    /// Of all three.
    pub unit: &'static str,
    /// How it came out.
    pub result: Verdict,
    /// How it was measured, or why it could not be.
    pub note: String,
}

impl Test {
    /// `note` says why it is not measurable if it is an error.
    fn new(
        name: &'static str,
        unit: &'static str,
        value: Option<f64>,
        limit: Option<f64>,
        note: Result<String, String>,
    ) -> Self {
        let margin = value
            .zip(limit)
            .filter(|_| note.is_ok())
            .map(|(value, limit)| limit - if unit == "ppm" { value.abs() } else { value });
        let result = margin.map_or(Verdict::NotMeasurable, |margin| {
            if margin >= 0.0 { Verdict::Pass } else { Verdict::Fail }
        });
        Self {
            name,
            mode: None,
            lane: None,
            value,
            limit,
            margin,
            unit,
            result,
            note: note.unwrap_or_else(|why| why),
        }
    }
}

/// What a recording tells of its transmitter.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
#[non_exhaustive]
pub struct Measurement {
    /// Whether some test passed and none failed.
    pub pass: bool,
    /// The same, with a failure told from tests that could not be done.
    pub verdict: Verdict,
    /// The limits that could not be tested. Unless there are none, a pass is not the standard's.
    pub untested: Vec<&'static str>,
    /// How `evm_db` was measured.
    pub evm_method: EvmMethod,
    /// The frames measured.
    pub frames: usize,
    /// Over all frames.
    #[schema(required)]
    pub evm_db: Option<f64>,
    /// The median over the frames.
    #[schema(required)]
    pub cfo_hz: Option<f64>,
    /// The same as a share of the carrier, if that is known.
    #[schema(required)]
    pub carrier_ppm: Option<f64>,
    /// The median over the frames.
    #[schema(required)]
    pub clock_ppm: Option<f64>,
    /// The highest sample of the frames over their mean power.
    #[schema(required)]
    pub papr_db: Option<f64>,
    /// Each quantity that the standard limits.
    pub tests: Vec<Test>,
    /// What gives this result again. It names the PHY, the file and the settings.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    /// The same as data.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub job: Option<MeasureJob>,
    /// Of the frames, on the first antenna.
    #[serde(skip)]
    pub spectrum: Spectrum,
    /// Some of the points that the EVM was taken over.
    #[serde(skip)]
    pub constellation: Vec<Complex32>,
}

impl Measurement {
    /// Adds a test, and judges the whole anew.
    pub fn add(&mut self, test: Test) {
        if test.result == Verdict::NotMeasurable && !self.untested.contains(&test.name) {
            self.untested.push(test.name);
        }
        self.tests.push(test);
        let any = |result: &Verdict| self.tests.iter().any(|test| test.result == *result);
        self.verdict = [Verdict::Fail, Verdict::Pass].into_iter().find(any).unwrap_or_default();
        self.pass = self.verdict == Verdict::Pass;
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// The rms over all points, so that a frame counts by its length; in the standards' procedure, the
/// mean of each frame's rms.
fn mean_evm_db<'a>(
    bursts: impl Iterator<Item = &'a Burst>,
    stream: Option<usize>,
    method: EvmMethod,
) -> Option<f64> {
    let is_plain = method == EvmMethod::Standard;
    let scale = if is_plain { 20.0 } else { 10.0 };
    let terms = bursts.filter_map(|burst| {
        Some((
            10f64.powf(
                stream.map_or(burst.evm_db, |stream| burst.stream_evm_db.get(stream).copied())?
                    / scale,
            ),
            if is_plain { 1.0 } else { burst.points.max(1.0) },
        ))
    });
    let (sum, weights) =
        terms.fold((0.0, 0.0), |(sum, all), (error, weight)| (sum + error * weight, all + weight));
    (weights > 0.0).then(|| scale * (sum / weights).log10())
}

impl Phy {
    /// An entry of the table `name` in `[values]`, as it is for `frame`.
    fn entry<T: FromValue>(
        &self,
        name: &str,
        key: &str,
        frame: &Frame,
    ) -> Result<Option<T>, Error> {
        self.definition().value::<Table>(name, frame)?.unwrap_or_default().get(key)
    }

    /// Tests the transmitter of the samples that `source` gives; it is asked twice. `carrier` is the
    /// frequency that the transmitter should be on, if that is known.
    pub fn measure(
        &self,
        source: impl Fn() -> Result<Graph, Error>,
        tuning: Tuning,
        carrier: Option<f64>,
        stopper: &Stopper,
    ) -> Result<Measurement, Error> {
        self.measure_by(EvmMethod::Receiver, source, tuning, carrier, stopper)
    }

    /// The same with a choice of how the EVM is measured.
    pub fn measure_by(
        &self,
        evm_method: EvmMethod,
        source: impl Fn() -> Result<Graph, Error>,
        tuning: Tuning,
        carrier: Option<f64>,
        stopper: &Stopper,
    ) -> Result<Measurement, Error> {
        let Received { bursts, constellation, eye, report } =
            self.find_bursts(evm_method, source()?, tuning, stopper)?;
        if bursts.is_empty() {
            return Err(Error::new("there is no frame to measure")
                .help(Funnel::from(&report).hint().unwrap_or("check the PHY")));
        }
        let (rate, mask) = (self.rate_of(tuning)?, Mask::of(self)?);
        let resolution =
            mask.as_ref().map_or(self.noise_bandwidth()? / 200.0, |mask| mask.resolution);
        let mut antennas = spectrum::of_bursts(
            source()?,
            &bursts,
            (rate, tuning.offset, resolution),
            mask.as_ref(),
            stopper,
        )?;
        if stopper.is_stopped() {
            return Err(Error::new("the measurement was interrupted"));
        }
        let cfo_hz = median(bursts.iter().filter_map(|burst| burst.cfo_hz));
        let carrier_ppm = cfo_hz
            .zip(carrier.filter(|hz| *hz > 0.0))
            .map(|(offset, carrier)| 1e6 * offset / carrier);
        let clock_ppm = median(bursts.iter().filter_map(|burst| burst.clock_ppm));
        let mut tests = evm_tests(&bursts, evm_method);
        tests.extend(eye.iter().flat_map(eye::Eye::tests));
        for (antenna, (spectrum, _)) in antennas.iter().enumerate() {
            let lane = (antennas.len() > 1).then_some(antenna);
            tests.extend(mask.as_ref().map(|mask| Test { lane, ..mask.test(spectrum) }));
        }
        let papr_db = antennas.iter().filter_map(|(_, papr_db)| *papr_db).reduce(f64::max);
        let spectrum = antennas.swap_remove(0).0;
        if let Some(limit) = self.entry("limits", "ppm", &Frame::default())? {
            let of_all = format!("the median of {} frames", bursts.len());
            let note = carrier_ppm
                .map(|_| of_all.clone())
                .ok_or_else(|| "the carrier frequency is not known: give --frequency".into());
            tests.push(Test::new("carrier", "ppm", carrier_ppm, Some(limit), note));
            let limit = self.entry("limits", "clock_ppm", &Frame::default())?.unwrap_or(limit);
            let symbols = self.noise_bandwidth()? / rate;
            let note = clock_doubt(&bursts, clock_ppm, limit, symbols).map_or(Ok(of_all), Err);
            tests.push(Test::new("clock", "ppm", clock_ppm, Some(limit), note));
        }
        let mut measurement = Measurement {
            evm_method,
            frames: bursts.len(),
            evm_db: mean_evm_db(bursts.iter(), None, evm_method),
            cfo_hz,
            carrier_ppm,
            clock_ppm,
            papr_db,
            spectrum,
            constellation,
            ..Measurement::default()
        };
        tests.into_iter().for_each(|test| measurement.add(test));
        Ok(measurement)
    }
}

/// Why the clock's offset cannot be held against `limit`, if so. `symbols` is a sample's length in
/// symbols or chips.
fn clock_doubt(
    bursts: &[Burst],
    clock_ppm: Option<f64>,
    limit: f64,
    symbols: f64,
) -> Option<String> {
    const LEAST_DRIFT: f64 = 0.02;
    let Some(middle) = clock_ppm else { return Some("the receiver does not measure it".into()) };
    if median(bursts.iter().map(|burst| burst.span as f64 * symbols * limit * 1e-6))? < LEAST_DRIFT
    {
        return Some("the frames are too short for the clock to drift".into());
    }
    // Twice the standard error of a median, from the median deviation of a normal distribution.
    let doubt = 3.7
        * median(bursts.iter().filter_map(|burst| Some((burst.clock_ppm? - middle).abs())))?
        / (bursts.len() as f64).sqrt();
    (doubt > (limit - middle.abs()).abs() && doubt > 0.1 * limit)
        .then(|| format!("the frames agree only within {doubt:.0} ppm"))
}

/// One test for each mode and stream, against the limit that its header implies.
fn evm_tests(bursts: &[Burst], method: EvmMethod) -> Vec<Test> {
    let mut modes: Vec<&Burst> = Vec::new();
    for burst in bursts {
        if !modes.iter().any(|first| first.mode == burst.mode) {
            modes.push(burst);
        }
    }
    let test = |(first, stream): (&Burst, Option<usize>)| {
        let of_mode = || bursts.iter().filter(|burst| burst.mode == first.mode);
        let (points, least) =
            (of_mode().map(|burst| burst.points).sum::<f64>(), first.limits.least_points);
        let (frames, least_frames) = (of_mode().count(), first.limits.least_frames);
        let note = match () {
            () if frames < least_frames => {
                Err(format!("too few frames: {frames} of the {least_frames} needed"))
            }
            () if points < least => {
                Err(format!("too few frames: {points} points of the {least} needed"))
            }
            () => Ok(format!("over {points} points")),
        };
        let test = match (first.limits.evm_db, first.limits.peak_evm_db) {
            (Some(limit), _) => {
                Test::new("evm", "dB", mean_evm_db(of_mode(), stream, method), Some(limit), note)
            }
            (None, limit) => Test::new(
                "peak_evm",
                "dB",
                median(of_mode().filter_map(|burst| burst.peak_evm_db)),
                Some(limit?),
                note.map(|_| "the worst of 1000 chips, in the median frame".into()),
            ),
        };
        Some(Test { mode: first.mode.clone(), lane: stream, ..test })
    };
    let streams = |first: &Burst| match first.stream_evm_db.len() {
        0 | 1 => vec![None],
        streams => (0..streams).map(Some).collect(),
    };
    modes
        .into_iter()
        .flat_map(|first| streams(first).into_iter().map(move |stream| (first, stream)))
        .filter_map(test)
        .collect()
}
