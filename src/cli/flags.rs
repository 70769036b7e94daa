//! The flags that several commands share.

use std::path::Path;

use clap::Args;

use crate::{Error, SampleFormat, Settings, Tuning, Value, parse_number};

pub fn number(text: &str) -> Result<f64, String> {
    parse_number(text).ok_or_else(|| "write a number such as 20000000, 20e6 or 20M".into())
}

pub fn whole<T: TryFrom<i64>>(text: &str) -> Result<T, String> {
    let number = text.parse().ok().or_else(|| Value::from(text).to::<i64>().ok());
    number
        .and_then(|number| T::try_from(number).ok())
        .ok_or_else(|| "write a whole number that is not negative".into())
}

#[derive(Args)]
pub struct SettingFlags {
    /// Sets a parameter (mcs=8), a block's parameter (rx.decoder.soft_bits=4) or a block's type
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The most items that a frame may hold [default: 4194304]
    #[arg(long, value_name = "ITEMS", value_parser = whole::<u32>)]
    pub frame_limit: Option<u32>,
    /// Lets `python` blocks run their scripts
    #[arg(long)]
    pub allow_exec: bool,
}

impl SettingFlags {
    pub fn settings(&self) -> Result<Settings, Error> {
        let settings = self
            .frame_limit
            .into_iter()
            .fold(Settings::new().allow_exec(self.allow_exec), |settings, limit| {
                settings.with_frame_limit(limit as usize)
            });
        self.set.iter().try_fold(settings, |settings, assignment| settings.parse(assignment))
    }
}

#[derive(Args)]
pub struct PhyFlags {
    /// A built-in PHY or the path of a definition
    pub phy: String,
    #[command(flatten)]
    pub settings: SettingFlags,
    /// The carrier; short for --set frequency=HZ
    #[arg(long, value_name = "HZ", value_parser = number)]
    pub frequency: Option<f64>,
}

impl PhyFlags {
    pub fn settings(&self) -> Result<Settings, Error> {
        Ok(self
            .frequency
            .into_iter()
            .fold(self.settings.settings()?, |settings, hz| settings.set("frequency", hz)))
    }
}

#[derive(Args)]
pub struct FileFlags {
    /// cf32, cs16, cs8 or cu8 [default: from the extension; cf32 for a pipe]
    #[arg(long)]
    format: Option<String>,
    /// The file's sample rate [default: the PHY's own]
    #[arg(long, value_name = "HZ", value_parser = number)]
    sample_rate: Option<f64>,
    /// Where the signal lies in the file, from its centre
    #[arg(long, value_name = "HZ", value_parser = number, default_value = "0", allow_hyphen_values = true)]
    offset: f64,
}

impl FileFlags {
    pub fn tuning(&self) -> Tuning {
        Tuning::new(self.sample_rate, self.offset)
    }

    /// The parameters of a `file_source` or `file_sink`.
    pub fn params(&self, path: &str) -> Result<Vec<(&'static str, Value)>, Error> {
        let format = match &self.format {
            Some(name) => name.parse()?,
            None if path == "-" => SampleFormat::Cf32,
            None => SampleFormat::of_path(Path::new(path)).ok_or_else(|| {
                Error::usage(format!("the name {path} does not tell the sample format"))
                    .help("give --format cf32, cs16, cs8 or cu8")
            })?,
        };
        Ok(vec![("path", path.into()), ("format", format.name().into())])
    }
}
