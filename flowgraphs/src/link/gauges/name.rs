//! What a metric's name asks for.

use phyflow_runtime::Error;

use crate::metric::Averaging;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BuiltIn {
    Goodput,
    TrueEvm,
    ChannelMse,
    MutualInformation,
    RawBer,
    Papr,
    Timing,
    Frequency,
    Detection,
    FalseAlarms,
    FalseAlarmRate,
}

/// Each with its name, how it is averaged, and its unit.
const BUILT_IN: [(&str, BuiltIn, Averaging, &str); 13] = [
    ("goodput", BuiltIn::Goodput, Averaging::Share, "bit/s"),
    ("true_evm_db", BuiltIn::TrueEvm, Averaging::Power, "dB"),
    ("channel_mse_db", BuiltIn::ChannelMse, Averaging::Power, "dB"),
    ("mutual_information", BuiltIn::MutualInformation, Averaging::Plain, "bit"),
    ("raw_ber", BuiltIn::RawBer, Averaging::Share, ""),
    ("papr_db", BuiltIn::Papr, Averaging::Peak, "dB"),
    ("timing_error", BuiltIn::Timing, Averaging::Rms, "samples"),
    ("timing_bias", BuiltIn::Timing, Averaging::Plain, "samples"),
    ("frequency_error", BuiltIn::Frequency, Averaging::Rms, "Hz"),
    ("frequency_bias", BuiltIn::Frequency, Averaging::Plain, "Hz"),
    ("detection", BuiltIn::Detection, Averaging::Share, ""),
    ("false_alarms", BuiltIn::FalseAlarms, Averaging::Count, ""),
    ("false_alarm_rate", BuiltIn::FalseAlarmRate, Averaging::Count, "1/s"),
];

/// The names of the built-in metrics.
pub fn built_in_metrics() -> impl Iterator<Item = &'static str> {
    BUILT_IN.into_iter().map(|(name, ..)| name)
}

pub(super) enum What<'a> {
    BuiltIn(BuiltIn, Averaging, &'static str),
    Field(&'a str),
}

/// `NAME`, `NAME:BLOCK` or `BLOCK@FIELD`. The last two may end in `:ROUND`.
pub(super) struct Name<'a> {
    pub what: What<'a>,
    pub block: Option<&'a str>,
    /// From 1.
    pub round: Option<usize>,
}

fn unknown(name: &str) -> Error {
    let error = Error::usage(format!("there is no metric `{name:.80}`"));
    let stem = name.split('_').next().unwrap_or("").to_lowercase();
    let alike = match stem.as_str() {
        "cfo" | "freq" => Some("frequency_error"),
        "throughput" => Some("goodput"),
        "evm" => Some("true_evm_db"),
        "mse" | "nmse" => Some("channel_mse_db"),
        "mi" => Some("mutual_information"),
        _ => built_in_metrics().find(|known| name.starts_with(known) || known.starts_with(name)),
    };
    match alike.filter(|_| !name.is_empty()) {
        Some(known) => error.help(format!("did you mean `{known}`?")),
        None if ["per", "ber"].contains(&name) => error.help("it is always counted"),
        None if name.contains('.') => error.help("a block's field is written BLOCK@FIELD"),
        None => error.suggest(name, built_in_metrics().chain(["BLOCK@FIELD"])),
    }
}

impl<'a> Name<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Error> {
        let mut parts = text.split(':');
        let head = parts.next().unwrap_or("");
        let (what, block) = match head.split_once('@') {
            Some((name, block)) if built_in_metrics().any(|own| own == name) => {
                return Err(unknown(text).help(format!("did you mean `{name}:{block}`?")));
            }
            Some((block, field)) => (What::Field(field), Some(block)),
            None => {
                let known = BUILT_IN.into_iter().find(|(name, ..)| *name == head);
                let (_, kind, averaging, unit) = known.ok_or_else(|| unknown(head))?;
                (What::BuiltIn(kind, averaging, unit), parts.next())
            }
        };
        let round = parts.next().map(|round| round.parse().ok().filter(|round| *round > 0));
        if round == Some(None) || parts.next().is_some() {
            return Err(Error::usage(format!("`{text}` does not end in the number of a round"))
                .help("write NAME:BLOCK:ROUND or BLOCK@FIELD:ROUND; rounds count from 1"));
        }
        Ok(Self { what, block, round: round.flatten() })
    }
}
