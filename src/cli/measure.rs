//! `phyflow measure`

use clap::{ArgGroup, Args};
use serde_json::json;

use super::console::{counted, print, table, with_warnings};
use super::flags::{FileFlags, InputFlags, PhyFlags, number, whole};
use super::{Context, files};
use crate::job::MeasureJob;
use crate::{Error, EvmMethod, ImageFormat, Measurement, Test, Verdict};

#[derive(Args)]
#[command(group = ArgGroup::new("what").args(["input", "simulate", "noise_figure"]).required(true))]
pub struct Measure {
    #[command(flatten)]
    phy: PhyFlags,
    /// The recording of a transmitter; - for standard input
    #[arg(value_name = "FILE")]
    input: Option<String>,
    /// Draws the spectrum with its mask, and the constellation, as SVG, PNG or PDF
    #[arg(long, value_name = "FILE", conflicts_with = "noise_figure")]
    plot: Option<String>,
    /// How EVM is measured: by the PHY's own receiver, or for OFDM by the standard's plain procedure
    #[arg(long, value_name = "METHOD", value_parser = ["receiver", "standard"], conflicts_with = "noise_figure")]
    evm: Option<String>,
    /// Tests the receiver instead, against the standard's sensitivities: in every mode, or in the one set
    #[arg(long, value_name = "DB", value_parser = number)]
    noise_figure: Option<f64>,
    /// Tests the PHY's own transmitter instead. --set channel.backoff_db=DB gives it an amplifier
    #[arg(long)]
    simulate: bool,
    /// Frames for each level of the sensitivity test [default: 200], or of the simulation [default: 100]
    #[arg(long, value_name = "N", value_parser = whole::<u32>, conflicts_with = "input")]
    frames: Option<u32>,
    /// Octets of each simulated PSDU [default: 500, or the PHY's most]
    #[arg(long, value_name = "OCTETS", value_parser = whole::<usize>)]
    length: Option<usize>,
    /// Adds noise to the simulated transmitter
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true)]
    snr: Option<f64>,
    /// How fast the simulated transmitter's oscillator runs
    #[arg(long, value_parser = number, allow_hyphen_values = true)]
    ppm: Option<f64>,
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

fn text(measurement: &Measurement, title: &str) -> String {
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
    let verdict = match (measurement.verdict, measurement.untested.join(", ")) {
        (Verdict::Fail, _) => "FAIL".into(),
        (Verdict::Pass, untested) if untested.is_empty() => "pass".into(),
        (Verdict::Pass, untested) => {
            format!("incomplete: no test failed, but {untested} could not be tested")
        }
        _ => "not measurable".into(),
    };
    format!("{head}{}\n{title}: {verdict}", table("", &rows))
}

impl Measure {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let is_plain = self.evm.as_deref() == Some("standard");
        let job = MeasureJob {
            set: self.phy.set(),
            frame_limit: self.phy.settings.frame_limit(),
            phy: self.phy.phy,
            input: self.reading.of(self.input.into_iter().collect(), self.file.format),
            sample_rate: self.file.sample_rate,
            offset: self.file.offset,
            evm_method: if is_plain { EvmMethod::Standard } else { EvmMethod::Receiver },
            simulate: self.simulate,
            noise_figure: self.noise_figure,
            frames: self.frames.map(u64::from),
            length: self.length,
            snr: self.snr,
            ppm: self.ppm,
        };
        let lent = context.lend(self.phy.settings.rights());
        if let Some(plot) = &self.plot {
            job.files(&lent).writing([plot]).check().and_then(|()| ImageFormat::of(plot))?;
        }
        let (measurement, title) = (job.run(&lent)?, job.title());
        print(if context.json {
            with_warnings(json!(measurement)).to_string()
        } else {
            text(&measurement, &title)
        })?;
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
