//! A PHY at another sample rate, and off the centre.

use phyflow_runtime::{Error, Frame, Graph, Octets, Reject, Stage, Value};

use crate::Phy;

/// How a file or a radio holds a PHY's signal.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tuning {
    /// In Hz; the PHY's own if none.
    pub sample_rate: Option<f64>,
    /// Where the signal lies, in Hz from the centre.
    pub offset: f64,
}

impl Tuning {
    /// A signal `offset` Hz from the centre of samples taken at `sample_rate`.
    pub fn new(sample_rate: Option<f64>, offset: f64) -> Self {
        Self { sample_rate, offset }
    }
}

impl Phy {
    /// The transmitter as a plain stream, with `gap` seconds of silence after each burst; by default
    /// enough for a receiver to finish the frame.
    pub fn transmitter_at(&self, tuning: Tuning, gap: Option<f64>) -> Result<Graph, Error> {
        let (own, rate) = (self.sample_rate(), self.rate_of(tuning)?);
        let usual: usize = self.value("gap", 0)?;
        let gap = gap.map_or(usual, |seconds| (seconds * own).round() as usize);
        if gap > self.definition().settings().frame_limit() {
            return Err(Error::usage(format!("a gap of {gap} samples is over the frame limit"))
                .help("shorten --gap, or raise --frame-limit"));
        }
        let mut graph = self
            .transmitter()?
            .then(self.block("gap", "pad", &[("after", gap.into())])?)?
            .then(self.block("stream", "unframe", &[])?)?;
        if let Some(resampler) = self.resampler(own, rate)? {
            graph = graph.then(resampler)?;
        }
        self.mixer(tuning.offset, rate)?.into_iter().try_fold(graph, Graph::then)
    }

    /// The receiver for such samples. Each frame's `sample` counts them.
    pub fn receiver_at(&self, tuning: Tuning) -> Result<Graph, Error> {
        let (own, rate) = (self.sample_rate(), self.rate_of(tuning)?);
        let mut graph =
            self.receiver()?.then(Graph::stage("locate", Locate { scale: rate / own }))?;
        if let Some(resampler) = self.resampler(rate, own)? {
            graph = resampler.then(graph)?;
        }
        if let Some(mixer) = self.mixer(-tuning.offset, rate)? {
            // Once shifted, the DC offset would be a tone that the receiver cannot remove.
            let block = (self.value("gap", 400.0)? / 6.0 * rate / own)
                .clamp(8.0, f64::from(1 << 18))
                .round();
            graph = self
                .block("dc", "dc_remover", &[("block", block.into())])?
                .then(mixer)?
                .then(graph)?;
        }
        Ok(graph.with_frame_limit(self.definition().settings().frame_limit()))
    }

    pub(crate) fn rate_of(&self, tuning: Tuning) -> Result<f64, Error> {
        let (rate, name) =
            (tuning.sample_rate.unwrap_or(self.sample_rate()), self.definition().name());
        let occupied: f64 = self.value("occupied_bandwidth", self.sample_rate())?;
        if rate.is_nan() || rate < occupied {
            return Err(Error::usage(format!(
                "a sample rate of {rate} Hz is too low for {name}, which is {occupied:.0} Hz wide"
            )));
        }
        if tuning.offset.is_nan() || 2.0 * tuning.offset.abs() + occupied > rate * (1.0 + 1e-9) {
            let most = (rate - occupied) / 2.0;
            return Err(Error::usage(format!(
                "at {rate} samples a second, {name} fits only within {most:.0} Hz of the centre"
            ))
            .help("check the offset and the sample rate"));
        }
        Ok(rate)
    }

    fn block(
        &self,
        name: &str,
        block_type: &str,
        params: &[(&str, Value)],
    ) -> Result<Graph, Error> {
        let block = self.definition().registry().block(name, block_type, params)?;
        Ok(block.with_frame_limit(self.definition().settings().frame_limit()))
    }

    fn resampler(&self, from: f64, to: f64) -> Result<Option<Graph>, Error> {
        // A rate that was rounded to whole hertz when typed is still the PHY's own.
        if (from / to - 1.0).abs() < 1e-6 {
            return Ok(None);
        }
        let passband: f64 = self.value("passband", 0.8 * self.sample_rate())?;
        let params = [
            ("input_rate", from.into()),
            ("output_rate", to.into()),
            ("passband", passband.into()),
        ];
        self.block("resampler", "resampler", &params).map(Some)
    }

    fn mixer(&self, hz: f64, rate: f64) -> Result<Option<Graph>, Error> {
        (hz != 0.0)
            .then(|| {
                self.block("mixer", "mixer", &[("hz", hz.into()), ("sample_rate", rate.into())])
            })
            .transpose()
    }
}

/// Makes a frame's `sample` and `span` count the samples that came in.
struct Locate {
    scale: f64,
}

impl Stage for Locate {
    type In = Octets;
    type Out = Octets;

    fn process(
        &mut self,
        frame: &mut Frame,
        input: &[u8],
        output: &mut Vec<u8>,
    ) -> Result<(), Reject> {
        for field in ["sample", "span"] {
            if let Some(samples) = frame.get::<f64>(field) {
                frame.set(field, (samples * self.scale).round() as u64);
            }
        }
        output.extend_from_slice(input);
        Ok(())
    }
}
