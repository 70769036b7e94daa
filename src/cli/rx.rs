//! `phyflow rx`

use clap::{ArgGroup, Args};

use super::Context;
use super::console::{counted, note};
use super::flags::{
    InputFlags, OutputFlags, RadioFlags, SettingFlags, TapFlags, number, seconds, whole,
};
use super::received::Printer;
use crate::job::{Channels, Diagnosis, Received, RxJob, in_hertz};
use crate::{Error, Remedy};

fn channels(text: &str) -> Result<Channels, String> {
    let listed = text.split(',').map(|number| whole(number.trim())).collect::<Result<_, _>>();
    match listed {
        _ if text.eq_ignore_ascii_case("all") => Ok(Channels::All),
        Ok(numbers) => Ok(Channels::Listed(numbers)),
        Err(_) => Err("write a channel's number, several as 11,15,20, or all".into()),
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("where").args(["input", "device"]).required(true))]
pub struct Rx {
    /// A built-in PHY or the path of a definition; several as wifi,oqpsk-2450
    phy: String,
    #[command(flatten)]
    settings: SettingFlags,
    /// The carrier; short for --set frequency=HZ. With several offsets or channels, the samples' centre
    #[arg(long, value_name = "HZ", value_parser = number)]
    frequency: Option<f64>,
    /// The carrier by its number; several as 11,15,20; `all` for every channel that the samples cover
    #[arg(long, value_name = "N", value_parser = channels)]
    channel: Option<Channels>,
    /// Of the file or the radio [default: what the file or its name says, or else the PHY's own]
    #[arg(long, value_name = "HZ", value_parser = number)]
    sample_rate: Option<f64>,
    /// Where the signal lies, from the centre of the file or the radio; several as -5M,0,5M
    #[arg(long, value_name = "HZ", value_parser = number, value_delimiter = ',', allow_hyphen_values = true)]
    offset: Vec<f64>,
    /// The sample file to read: raw, SigMF, WAV, NumPy, MATLAB, TDMS or text; - for standard input. Several are one for each antenna
    #[arg(value_name = "FILE")]
    input: Vec<String>,
    /// Also gives frames whose FCS is bad, and those that cannot be decoded, without octets
    #[arg(long)]
    keep_bad: bool,
    /// With --json, adds each frame's channel estimate as `channel`, and the frames that give nothing else, such as sounding frames
    #[arg(long)]
    channel_estimates: bool,
    #[command(flatten)]
    outputs: OutputFlags,
    /// Fixes every block that draws random numbers
    #[arg(long, value_parser = whole::<u64>, default_value = "0")]
    seed: u64,
    /// cf32, cs16, cs8, cu8 or a complex SigMF datatype [default: from the file or its name; cf32 for a pipe]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    reading: InputFlags,
    #[command(flatten)]
    taps: TapFlags,
    #[command(flatten)]
    radio: RadioFlags,
    /// Ends after this long [default: at Ctrl-C]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "device")]
    duration: Option<f64>,
}

impl Rx {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        if self.channel_estimates && !context.json {
            return Err(Error::usage("--channel-estimates needs --json"));
        }
        let job = RxJob {
            phy: self.phy,
            set: self.settings.set.clone(),
            frame_limit: self.settings.frame_limit(),
            input: self.reading.of(self.input, self.format),
            device: self.radio.device(),
            duration: self.duration,
            frequency: self.frequency,
            channel: self.channel,
            sample_rate: self.sample_rate,
            offsets: self.offset,
            keep_bad: self.keep_bad,
            channel_estimates: self.channel_estimates,
            seed: self.seed,
            pcap: self.outputs.pcap,
            annotate: self.outputs.annotate,
            taps: self.taps.tap,
        };
        let printer = Printer::new(context.json, &job.pcap);
        summarise(&job, &job.run(&context.lend(self.settings.rights()), printer)?);
        Ok(())
    }
}

fn summarise(job: &RxJob, Received { receivers, duplicates, is_empty, diagnosis }: &Received) {
    for counts in receivers {
        match receivers.len() {
            1 => note(&counts.funnel),
            _ => note(format_args!(
                "{} at {}: {}",
                counts.phy,
                in_hertz(counts.offset_hz),
                counts.funnel
            )),
        }
        counts.note.iter().for_each(|text| note(format_args!("note: {text}")));
    }
    if *duplicates > 0 {
        note(format_args!(
            "left out: {} that another receiver had too",
            counted(*duplicates, "frame")
        ));
    }
    let hints: Option<Vec<_>> = receivers.iter().map(|counts| counts.funnel.hint()).collect();
    let hints = match (hints.as_deref(), diagnosis) {
        (None, _) => Vec::new(),
        _ if *is_empty => vec!["there were no samples".into()],
        (Some([hint]), Some(diagnosis)) => advice(job, hint, diagnosis),
        _ => vec!["no frame was good: check the sample rate and the centre, or let `phyflow scan` search a recording".into()],
    };
    hints.iter().for_each(|hint| note(format_args!("hint: {hint}")));
}

fn advice(job: &RxJob, hint: &str, diagnosis: &Diagnosis) -> Vec<String> {
    let Some(Remedy { change, frames, swap_iq, .. }) = &diagnosis.remedy else {
        let tried = Some(diagnosis.tried.join(", ")).filter(|tried| !tried.is_empty());
        let tried = tried
            .map(|tried| format!("a piece of the input was also tried, in vain, with {tried}"));
        let rate = diagnosis.assumed_rate.map(|rate| {
            format!("the file does not tell its rate, so the PHY's own {rate:.0} was taken; --sample-rate gives another")
        });
        return [hint.to_owned()].into_iter().chain(tried).chain(rate).collect();
    };
    let frames = counted(*frames, "good frame");
    let first = match (*swap_iq, job.input.swap_iq) {
        (true, _) if job.device.is_some() => "this radio gives I and Q the other way round".into(),
        (true, true) if change == "--swap-iq" => {
            format!("without --swap-iq, a piece of this input gives {frames}")
        }
        (_, is_swapped) => {
            let change = change
                .replace("with --swap", if is_swapped { "without --swap" } else { "with --swap" });
            format!("use {change}: a piece of this input then gives {frames}")
        }
    };
    let second = diagnosis.alternative.as_ref().map(|Remedy { change, .. }| {
        format!("{change} gives as many, and the samples cannot tell which is true")
    });
    [first].into_iter().chain(second).collect()
}
