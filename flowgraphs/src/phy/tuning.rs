//! A PHY at another sample rate, and off the centre.

use phyflow_blocks::Recording;
use phyflow_runtime::{Error, Frame, Graph, Octets, Reject, Stage, Table, Value, warn_once};

use crate::Phy;

const MOST_ANTENNAS: usize = 16;
/// The samples of silence before each burst for a radio, at the PHY's own rate.
const LEAD: usize = 64;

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
        let stream = self.with_gaps(0, gap)?.then(self.block("stream", "unframe", &[])?)?;
        self.tuned(stream, tuning)
    }

    /// The same with each burst still a frame. Silence before it gives the resampler room to begin.
    pub(crate) fn bursts_at(&self, tuning: Tuning, gap: Option<f64>) -> Result<Graph, Error> {
        let stretch = (self.rate_of(tuning)? / self.sample_rate()).ceil() as usize;
        let limit = self.definition().settings().frame_limit().saturating_mul(stretch);
        Ok(self.tuned(self.with_gaps(LEAD, gap)?, tuning)?.with_frame_limit(limit))
    }

    /// The seconds of that silence.
    pub(crate) fn lead(&self) -> f64 {
        LEAD as f64 / self.sample_rate()
    }

    /// The samples of silence after each burst, at the PHY's own rate.
    pub fn gap_samples(&self, seconds: Option<f64>) -> Result<usize, Error> {
        let gap = seconds.map_or(self.value("gap", 0)?, |seconds| {
            (seconds * self.sample_rate()).round() as usize
        });
        if gap > self.definition().settings().frame_limit() {
            return Err(Error::usage(format!("a gap of {gap} samples is over the frame limit"))
                .help("shorten --gap, or raise --frame-limit"));
        }
        Ok(gap)
    }

    fn with_gaps(&self, before: usize, gap: Option<f64>) -> Result<Graph, Error> {
        self.transmitter()?.then(self.block(
            "gap",
            "pad",
            &[("before", before.into()), ("after", self.gap_samples(gap)?.into())],
        )?)
    }

    fn tuned(&self, graph: Graph, tuning: Tuning) -> Result<Graph, Error> {
        let rate = self.rate_within(tuning, self.occupied_bandwidth()?)?;
        self.resampler("tx_resampler", self.sample_rate(), rate)?
            .into_iter()
            .chain(self.mixer("tx_mixer", tuning.offset, rate)?)
            .try_fold(graph, Graph::then)
    }

    /// The carrier in Hz, if the settings name it: by `frequency`, `channel` or `band`.
    pub fn carrier(&self) -> Result<Option<f64>, Error> {
        let is_set = ["frequency", "channel", "band"]
            .iter()
            .any(|key| self.definition().settings().sets(key));
        Ok(self.definition().value("frequency", &Frame::default())?.filter(|_| is_set))
    }

    /// Where the carrier lies from `centre`, if both are known.
    pub(crate) fn offset_from(&self, centre: Option<f64>) -> Result<Option<f64>, Error> {
        Ok(self.carrier()?.zip(centre).map(|(carrier, centre)| carrier - centre))
    }

    /// How `recording` holds the signal. What is given wins over what the file says. If the file
    /// knows its centre and the settings name the carrier, the offset follows from the two.
    pub fn tuning_of(
        &self,
        recording: &Recording,
        sample_rate: Option<f64>,
        offset: Option<f64>,
    ) -> Result<Tuning, Error> {
        if sample_rate.is_none() && recording.lacks_its_rate() {
            return Err(Error::usage("the recording does not tell its sample rate")
                .help("give --sample-rate"));
        }
        let implied = self.offset_from(recording.frequency())?;
        let tuning =
            Tuning::new(sample_rate.or(recording.sample_rate()), offset.or(implied).unwrap_or(0.0));
        self.rate_of(tuning).map(|_| tuning).map_err(|error| match (sample_rate, recording.sample_rate(), implied) {
            (None, Some(_), _) | (.., Some(_)) => error.help("the file or its name tells its rate and centre; --sample-rate and --offset override them"),
            _ => error,
        })
    }

    /// The same, for the recording as it is to be received: if its captures have different centres
    /// and the settings name the carrier, only those that hold the carrier remain. A receiver that takes
    /// several antennas gets every channel, or as many as the setting `rx_antennas` says.
    pub fn tune(
        &self,
        mut recording: Recording,
        sample_rate: Option<f64>,
        offset: Option<f64>,
    ) -> Result<(Recording, Tuning), Error> {
        if let Some(antennas) = self.rx_antennas()? {
            let is_set = self.definition().settings().sets("rx_antennas");
            let lanes = if is_set { antennas } else { recording.channels().min(MOST_ANTENNAS) };
            recording = recording.with_lanes(lanes)?;
        }
        if let Some(carrier) = self.carrier()? {
            let rate = sample_rate.or(recording.sample_rate()).unwrap_or(self.sample_rate());
            let (wanted, reach) = match offset {
                Some(offset) => (carrier - offset, 1.0),
                None => (carrier, 1.0 + (rate - self.occupied_bandwidth()?).max(0.0) / 2.0),
            };
            recording = recording.captures_near(wanted, reach, rate)?;
        }
        self.tuning_of(&recording, sample_rate, offset).map(|tuning| (recording, tuning))
    }

    /// What to tell of so many bursts that were [passed over](crate::Funnel::passed_over).
    pub fn note_on_passing_over(&self, bursts: u64) -> Option<String> {
        let neighbour: Table =
            self.value("neighbour", Table::default()).ok().filter(|_| bursts > 0)?;
        let [name, phy] = ["name", "phy"].map(|key| neighbour.get::<String>(key).ok().flatten());
        let (noun, own) = (
            if bursts == 1 { "burst that looks" } else { "bursts that look" },
            self.definition().name(),
        );
        Some(format!(
            "{own} passed over at least {bursts} {noun} like {}; receive those with {}",
            name?, phy?
        ))
    }

    /// Looks out for the signal of the definition's `neighbour`.
    fn lookout(&self) -> Result<Option<Graph>, Error> {
        let neighbour: Table = self.value("neighbour", Table::default())?;
        let (Some(code), Some(rate)) =
            (neighbour.get::<Value>("code")?, neighbour.get::<f64>("symbol_rate")?)
        else {
            return Ok(None);
        };
        let samples = (self.sample_rate() / rate).round();
        let is_audible = neighbour.get("when")?.unwrap_or(true);
        is_audible
            .then(|| {
                self.block(
                    "lookout",
                    "code_spotter",
                    &[("code", code), ("samples_per_symbol", samples.into())],
                )
            })
            .transpose()
    }

    /// The width of the signal, in Hz.
    pub fn occupied_bandwidth(&self) -> Result<f64, Error> {
        self.value("occupied_bandwidth", self.sample_rate())
    }

    /// The receiver for such samples. Each frame's `sample` counts them.
    pub fn receiver_at(&self, tuning: Tuning) -> Result<Graph, Error> {
        let receiver = self.receiver_after_dc(tuning, true)?;
        match tuning.offset == 0.0 {
            true => Ok(receiver),
            false => self.dc_remover(self.rate_of(tuning)?)?.then(receiver),
        }
    }

    /// It goes before the mixer: once shifted, a DC offset is a tone that the receiver cannot remove.
    pub(crate) fn dc_remover(&self, rate: f64) -> Result<Graph, Error> {
        let block = (self.gap_seconds()? / 6.0 * rate).clamp(8.0, f64::from(1 << 18)).round();
        self.block("dc", "dc_remover", &[("block", block.into())])
    }

    pub(crate) fn gap_seconds(&self) -> Result<f64, Error> {
        Ok(self.value("gap", 400.0)? / self.sample_rate())
    }

    /// The PHY whose bursts the receiver counts as passed over.
    pub(crate) fn neighbour(&self) -> Option<String> {
        self.value("neighbour", Table::default()).ok()?.get("phy").ok()?
    }

    pub(crate) fn receiver_after_dc(
        &self,
        tuning: Tuning,
        looks_out: bool,
    ) -> Result<Graph, Error> {
        let (own, rate) = (self.sample_rate(), self.rate_of(tuning)?);
        if let Some(wider) = self.with_room(rate)? {
            return wider.receiver_after_dc(tuning, looks_out);
        }
        let mut graph = self
            .receiver()?
            .then(Graph::stateless_stage("locate", Locate { scale: rate / own }))?;
        let occupied = self.occupied_bandwidth()?;
        if rate < occupied {
            warn_once(&format!(
                "{} is {occupied:.0} Hz wide, so {rate} samples a second cut its edges off: expect to lose sensitivity",
                self.definition().name()
            ));
        }
        if looks_out && let Some(lookout) = self.lookout()? {
            graph = lookout.then(graph)?;
        }
        if let Some(resampler) = self.resampler("resampler", rate, own)? {
            graph = resampler.then(graph)?;
        }
        if let Some(mixer) = self.mixer("mixer", -tuning.offset, rate)? {
            graph = mixer.then(graph)?;
        }
        Ok(graph.with_frame_limit(self.definition().settings().frame_limit()))
    }

    /// The PHY under its `with_room`, if samples at `rate` may hold a signal that lies partly outside its own band.
    #[doc(hidden)]
    pub fn with_room(&self, rate: f64) -> Result<Option<Self>, Error> {
        let (wanted, settings) =
            (self.value("with_room", Vec::<String>::new())?, self.definition().settings());
        let is_set = |setting: &String| settings.sets(setting.split('=').next().unwrap_or(""));
        if rate < 1.001 * self.sample_rate() || wanted.is_empty() || wanted.iter().any(is_set) {
            return Ok(None);
        }
        let settings = wanted.iter().try_fold(settings.clone(), |all, one| all.parse(one))?;
        Self::new(self.definition().with_settings(&settings)?).map(Some)
    }

    /// The rate of samples that a receiver can work with.
    pub(crate) fn rate_of(&self, tuning: Tuning) -> Result<f64, Error> {
        let occupied = self.occupied_bandwidth()?;
        let is_below = tuning.sample_rate.is_some_and(|rate| rate < occupied);
        self.rate_within(
            tuning,
            if is_below { self.value("lowest_sample_rate", occupied)? } else { occupied },
        )
    }

    fn rate_within(&self, tuning: Tuning, occupied: f64) -> Result<f64, Error> {
        let (rate, name) =
            (tuning.sample_rate.unwrap_or(self.sample_rate()), self.definition().name());
        if rate.is_nan() || rate < occupied {
            return Err(Error::usage(format!(
                "a sample rate of {rate} Hz is too low for {name}, which needs {occupied:.0} Hz"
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

    fn resampler(&self, name: &str, from: f64, to: f64) -> Result<Option<Graph>, Error> {
        // A rate that was rounded to whole hertz when typed is still the PHY's own.
        if (from / to - 1.0).abs() < 1e-6
            || (from - to).abs() <= 0.5 && (from / to - 1.0).abs() < 1e-5
        {
            return Ok(None);
        }
        let passband: f64 = self.value("passband", 0.8 * self.sample_rate())?;
        let params = [
            ("input_rate", from.into()),
            ("output_rate", to.into()),
            ("passband", passband.into()),
        ];
        self.block(name, "resampler", &params).map(Some)
    }

    fn mixer(&self, name: &str, hz: f64, rate: f64) -> Result<Option<Graph>, Error> {
        (hz != 0.0)
            .then(|| self.block(name, "mixer", &[("hz", hz.into()), ("sample_rate", rate.into())]))
            .transpose()
    }
}

/// Makes a frame's `sample` and `span` count the samples that came in.
#[derive(Clone)]
struct Locate {
    scale: f64,
}

impl Stage for Locate {
    type In = Octets;
    type Out = Octets;

    fn process(&mut self, frame: &mut Frame, input: &[u8], _: &mut Vec<u8>) -> Result<(), Reject> {
        for field in ["sample", "span"] {
            if let Some(samples) = frame.get::<f64>(field) {
                frame.set(field, (samples * self.scale).round() as u64);
            }
        }
        frame.pass_on(0..input.len());
        Ok(())
    }
}
