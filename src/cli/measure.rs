//! `phyflow measure`

use clap::{ArgGroup, Args};
use serde_json::json;

use super::console::{counted, print, table, with_warnings};
use super::flags::{FileFlags, InputFlags, PhyFlags, number, whole};
use super::{Context, files};
use crate::{
    Error, EvmMethod, ImageFormat, Link, Measurement, Phy, Recorder, Recording, Settings, Test,
    Verdict,
};

#[derive(Args)]
#[command(group = ArgGroup::new("what").args(["input", "noise_figure"]).required(true))]
pub struct Measure {
    #[command(flatten)]
    phy: PhyFlags,
    /// The recording of a transmitter; - for standard input
    #[arg(value_name = "FILE")]
    input: Option<String>,
    /// Draws the spectrum with its mask, and the constellation, as SVG, PNG or PDF
    #[arg(long, value_name = "FILE", requires = "input")]
    plot: Option<String>,
    /// How EVM is measured: by the PHY's own receiver, or for OFDM by the standard's plain procedure
    #[arg(long, value_name = "METHOD", value_parser = ["receiver", "standard"], requires = "input")]
    evm: Option<String>,
    /// Tests the receiver instead, against the standard's sensitivities: in every mode, or in the one set
    #[arg(long, value_name = "DB", value_parser = number)]
    noise_figure: Option<f64>,
    /// Frames for each level that the sensitivity test tries
    #[arg(long, value_name = "N", value_parser = whole::<u32>, default_value = "200", requires = "noise_figure")]
    frames: u32,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    reading: InputFlags,
}

fn figure(value: Option<f64>, unit: &str) -> String {
    value.map_or("-".into(), |value| format!("{value:.1} {unit}"))
}

fn row(test: &Test) -> Vec<String> {
    let result = match test.result {
        Verdict::Pass => "pass",
        Verdict::Fail => "FAIL",
        _ => "not measurable",
    };
    let lane = test
        .lane
        .map(|lane| format!("{} {lane}", if test.name == "mask" { "antenna" } else { "stream" }));
    let name = [Some(test.name), test.mode.as_deref(), lane.as_deref()]
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(" ");
    let margin = figure(test.margin, if test.unit.starts_with("dB") { "dB" } else { test.unit });
    vec![
        name,
        figure(test.value, test.unit),
        figure(test.limit, test.unit),
        margin,
        result.into(),
        test.note.clone(),
    ]
}

fn text(measurement: &Measurement) -> String {
    let Measurement { frames, evm_db, cfo_hz, carrier_ppm, clock_ppm, papr_db, .. } = *measurement;
    let figures = [
        ("EVM", evm_db, "dB"),
        ("carrier offset", cfo_hz, "Hz"),
        ("carrier", carrier_ppm, "ppm"),
        ("clock", clock_ppm, "ppm"),
        ("peak to average", papr_db, "dB"),
    ];
    let figures: String = figures
        .iter()
        .filter(|(_, value, _)| value.is_some())
        .map(|(name, value, unit)| format!(", {name} {}", figure(*value, unit)))
        .collect();
    let head = if frames > 0 {
        format!("{}{figures}\n", counted(frames as u64, "frame"))
    } else {
        String::new()
    };
    if measurement.tests.is_empty() {
        return head + "the definition holds no limits to test against";
    }
    let mut rows =
        vec![["test", "value", "limit", "margin", "result", ""].map(String::from).to_vec()];
    rows.extend(measurement.tests.iter().map(row));
    head + &table("", &rows)
}

impl Measure {
    fn transmitter(&self, context: &Context, phy: &Phy, input: &str) -> Result<Measurement, Error> {
        let registry = &context.registry;
        let (mut recording, tuning) = self.reading.open(phy, input, &self.file)?;
        if let Some(plot) = &self.plot {
            let mut files = phy.inputs().writing([plot]);
            files.add(recording.source().files());
            files.check().and_then(|()| ImageFormat::of(plot))?;
        }
        let carrier = phy.carrier()?.or(recording.frequency().map(|centre| centre + tuning.offset));
        // It is read twice, which a pipe does not allow.
        let copy = (input == "-" || !recording.data_path().is_file())
            .then(|| tempfile::Builder::new().suffix(".cf32").tempfile())
            .transpose();
        let copy = copy.map_err(|cause| Error::io("cannot keep a copy of the pipe", &cause))?;
        if let Some(copy) = &copy {
            recording
                .source()
                .then(Recorder::new(registry, copy, None)?.sink()?)?
                .start_with(context.stopper.clone())?
                .wait()?;
            recording = Recording::open(registry, copy, None)?;
        }
        let is_plain = self.evm.as_deref() == Some("standard");
        let method = if is_plain { EvmMethod::Standard } else { EvmMethod::Receiver };
        phy.measure_by(method, || Ok(recording.source()), tuning, carrier, &context.stopper)
    }

    fn receiver(
        &self,
        context: &Context,
        phy: &Phy,
        settings: &Settings,
        noise_figure: f64,
    ) -> Result<Measurement, Error> {
        let mut modes = phy.definition().modes();
        if modes.is_empty() || modes[0].iter().any(|(key, _)| settings.sets(key)) {
            modes = vec![Default::default()];
        }
        let mut measurement = Measurement::default();
        for keys in modes {
            let settings = keys
                .iter()
                .fold(settings.clone(), |settings, (key, value)| settings.set(key, value.clone()));
            let link = Link::new(&context.registry, &self.phy.phy, &settings)?
                .frames(self.frames.max(1).into());
            measurement.add(link.sensitivity(noise_figure, &context.stopper)?);
        }
        Ok(measurement)
    }

    pub fn run(self, context: &Context) -> Result<(), Error> {
        let settings = self.phy.settings()?;
        let phy = Phy::load(&context.registry, &self.phy.phy, &settings)?;
        let measurement = match &self.input {
            Some(input) => self.transmitter(context, &phy, input)?,
            None => self.receiver(context, &phy, &settings, self.noise_figure.unwrap_or(0.0))?,
        };
        print(if context.json {
            with_warnings(json!(measurement)).to_string()
        } else {
            text(&measurement)
        })?;
        let title = format!("{} {}", self.phy.phy, self.input.unwrap_or_default());
        self.plot
            .iter()
            .try_for_each(|plot| files::write_plot(plot, &measurement.to_svg(&title)?))?;
        let failed = measurement.tests.iter().filter(|test| test.result == Verdict::Fail).count();
        match measurement.verdict {
            Verdict::Pass => Ok(()),
            Verdict::Fail => Err(Error::new(format!("{} failed", counted(failed as u64, "test")))),
            _ => Err(Error::new("no test could be done, so the transmitter has not passed")),
        }
    }
}
