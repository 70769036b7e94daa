//! The flags that several commands share.

use clap::Args;

use crate::job::{Device, Input};
use crate::{Error, Settings, Value, parse_number};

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
    frame_limit: Option<u32>,
    /// Lets `python` blocks run their scripts
    #[arg(long)]
    pub allow_exec: bool,
    /// Lets hardware transmit. Many of these bands are medical, TV or licensed
    #[arg(long)]
    allow_transmit: bool,
}

impl SettingFlags {
    pub fn rights(&self) -> Settings {
        Settings::new().allow_exec(self.allow_exec).allow_transmit(self.allow_transmit)
    }

    pub fn frame_limit(&self) -> Option<usize> {
        self.frame_limit.map(|limit| limit as usize)
    }

    fn with(&self, set: &[String]) -> Result<Settings, Error> {
        let base = self.frame_limit().into_iter().fold(self.rights(), Settings::with_frame_limit);
        set.iter().try_fold(base, |settings, assignment| settings.parse(assignment))
    }

    pub fn settings(&self) -> Result<Settings, Error> {
        self.with(&self.set)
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
    /// The carrier by its number; short for --set channel=N
    #[arg(long, value_name = "N", conflicts_with = "frequency")]
    pub channel: Option<u32>,
}

impl PhyFlags {
    /// Those of `--set`, and those that the other flags are short for.
    pub fn set(&self) -> Vec<String> {
        let channel = self.channel.map(|number| format!("channel={number}"));
        let frequency = self.frequency.map(|hz| format!("frequency={hz}"));
        self.settings.set.iter().cloned().chain(channel).chain(frequency).collect()
    }

    pub fn settings(&self) -> Result<Settings, Error> {
        self.settings.with(&self.set())
    }
}

#[derive(Args)]
pub struct FileFlags {
    /// cf32, cs16, cs8, cu8 or a complex SigMF datatype [default: from the file or its name; cf32 for a pipe]
    #[arg(long)]
    pub format: Option<String>,
    /// Of the file or the radio [default: what the file or its name says, or else the PHY's own]
    #[arg(long, value_name = "HZ", value_parser = number)]
    pub sample_rate: Option<f64>,
    /// Where the signal lies, from the centre of the file or the radio
    #[arg(long, value_name = "HZ", value_parser = number, allow_hyphen_values = true)]
    pub offset: Option<f64>,
}

#[derive(Args)]
pub struct InputFlags {
    /// Which of the file's arrays, columns or recordings to read; two real ones as I,Q
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// Takes the file as raw samples after a header of so many octets
    #[arg(long, value_name = "N", value_parser = whole::<u64>)]
    skip_octets: Option<u64>,
    /// Reads only this one of the file's channels, counted from 0
    #[arg(long, value_name = "N", value_parser = whole::<usize>)]
    lane: Option<usize>,
    /// Exchanges I and Q, for a file that has them the other way round
    #[arg(long)]
    swap_iq: bool,
    /// Reads the file only from this time on
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    from: Option<f64>,
    /// Reads the file only up to this time
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    to: Option<f64>,
}

impl InputFlags {
    pub fn of(self, paths: Vec<String>, format: Option<String>) -> Input {
        let Self { variable, skip_octets, lane, swap_iq, from: from_seconds, to: to_seconds } =
            self;
        Input { paths, format, variable, skip_octets, lane, swap_iq, from_seconds, to_seconds }
    }
}

#[derive(Args)]
pub struct TapFlags {
    /// Writes what a block gives to NAME.npy, and each frame's number, start and length to
    /// NAME.frames.npy. With @FIELD, as in rx.estimator@channel, that field of each frame instead
    #[arg(long, value_name = "BLOCK[@FIELD]=NAME.npy")]
    pub tap: Vec<String>,
}

#[derive(Args)]
pub struct OutputFlags {
    /// Writes the frames as pcap, or as pcapng if the name ends so; - for standard output, in place of the lines
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<String>,
    /// Writes the samples again as SigMF, with an annotation for each frame
    #[arg(long, value_name = "NAME.sigmf-meta")]
    pub annotate: Option<String>,
}

pub fn seconds(text: &str) -> Result<f64, String> {
    number(text)
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or_else(|| "write a time in seconds, such as 30e-6".into())
}

#[derive(Args)]
#[command(next_help_heading = "Radio")]
pub struct RadioFlags {
    /// Uses this radio, as `phyflow devices` lists them; driver=sim is a simulated one
    #[arg(long, value_name = "ARGS")]
    device: Option<String>,
    /// The radio's gain; in a link, the receiver's
    #[arg(long, value_name = "DB", value_parser = number, allow_hyphen_values = true, requires = "device")]
    gain: Option<f64>,
    /// The radio's antenna port
    #[arg(long, value_name = "NAME", requires = "device")]
    antenna: Option<String>,
}

impl RadioFlags {
    pub fn device(self) -> Option<Device> {
        Some(Device { args: self.device?, gain: self.gain, antenna: self.antenna })
    }
}

#[derive(Args)]
pub struct MetricFlags {
    /// Also measures this: goodput, true_evm_db, channel_mse_db, mutual_information, raw_ber, papr_db,
    /// timing_error, timing_bias, frequency_error, frequency_bias, detection, false_alarms, false_alarm_rate,
    /// or BLOCK@FIELD. NAME:BLOCK takes it at that block
    #[arg(long, value_name = "NAME")]
    pub metric: Vec<String>,
}
