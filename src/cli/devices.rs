//! `phyflow devices`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{counted, note, print, table};
use super::flags::{number, seconds};
use crate::{Error, Radio, RadioTest};

#[derive(Args)]
pub struct Devices {
    /// Lists only the radios that match, such as driver=hackrf; no other driver is asked
    #[arg(value_name = "ARGS")]
    args: Option<String>,
    /// Receives on this radio, and reports losses, level, DC offset and clipping. Nothing is transmitted
    #[arg(long, value_name = "ARGS", conflicts_with = "args")]
    test: Option<String>,
    /// The rate to test [default: the highest that the driver sustains, up to 20M]
    #[arg(long, value_name = "HZ", value_parser = number, requires = "test")]
    sample_rate: Option<f64>,
    /// Where to listen [default: 915M]
    #[arg(long, value_name = "HZ", value_parser = number, requires = "test")]
    frequency: Option<f64>,
    /// The radio's gain [default: the driver's]
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true, requires = "test")]
    gain: Option<f64>,
    /// The radio's antenna port
    #[arg(long, value_name = "NAME", requires = "test")]
    antenna: Option<String>,
    /// How long to listen [default: 3]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "test")]
    duration: Option<f64>,
}

fn described(test: &RadioTest) -> String {
    let losses = match test.overflows {
        0 if test.overflows_reported => "none".into(),
        0 => "none of 20 ms or more; this driver does not report shorter ones".into(),
        count => counted(count, "overflow"),
    };
    let rows = [
        (
            "received",
            format!(
                "{} samples at {} Msps, at {} MHz",
                test.samples,
                test.sample_rate / 1e6,
                test.frequency / 1e6
            ),
        ),
        ("losses", losses),
        ("level", format!("{:.1} dBFS", test.level_dbfs)),
        ("DC offset", format!("{:.1} dBFS", test.dc_dbfs)),
        ("clipped", format!("{:.3}% of the samples", 100.0 * test.clipped)),
    ];
    table("", &rows.map(|(name, value)| vec![name.into(), value]))
}

impl Devices {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        if let Some(args) = &self.test {
            return self.test(context, &Radio::open(args)?);
        }
        let radios = Radio::find(self.args.as_deref().unwrap_or(""))?;
        if radios.is_empty() {
            note("no radio matches");
        }
        if context.json || radios.is_empty() {
            return radios.iter().try_for_each(|radio| print(json!(radio)));
        }
        let rows: Vec<_> = radios.into_iter().map(|radio| vec![radio.args, radio.label]).collect();
        print(table("", &rows))
    }

    fn test(&self, context: &Context, radio: &Radio) -> Result<(), Error> {
        let mut setup = radio.test_setup(self.frequency, self.sample_rate)?;
        (setup.gain, setup.antenna, setup.duration) =
            (self.gain, self.antenna.clone(), self.duration);
        let test = radio.test(setup, &context.stopper)?;
        print(if context.json { json!(test).to_string() } else { described(&test) })?;
        if test.clipped > 1e-4 {
            note("hint: the converter clips; lower --gain");
        }
        match test.pass {
            true => Ok(()),
            false => {
                Err(Error::new("the radio lost samples at this rate")
                    .help("try a lower --sample-rate"))
            }
        }
    }
}
