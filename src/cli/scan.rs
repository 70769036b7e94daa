//! `phyflow scan`

use clap::Args;
use serde_json::json;

use super::Context;
use super::console::{counted, note, print, table};
use super::flags::{InputFlags, OutputFlags, SettingFlags, number};
use super::progress::Progress;
use super::received::Printer;
use crate::job::{Found, ScanJob, Scanned};
use crate::{Burst, Error};

#[derive(Args)]
pub struct Scan {
    /// The sample file to search: raw, SigMF, WAV, NumPy, MATLAB, TDMS or text. Several are one for each antenna
    #[arg(value_name = "FILE", required = true)]
    input: Vec<String>,
    /// Of the file [default: what the file or its name says]
    #[arg(long, value_name = "HZ", value_parser = number)]
    sample_rate: Option<f64>,
    /// cf32, cs16, cs8, cu8 or a complex SigMF datatype [default: from the file or its name]
    #[arg(long)]
    format: Option<String>,
    #[command(flatten)]
    reading: InputFlags,
    /// Tries only these built-in PHYs or definitions, as in oqpsk-2450,mine.toml [default: all built-in ones]
    #[arg(long, value_name = "PHY", value_delimiter = ',')]
    phy: Vec<String>,
    #[command(flatten)]
    settings: SettingFlags,
    #[command(flatten)]
    outputs: OutputFlags,
}

impl Scan {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        let job = ScanJob {
            input: self.reading.of(self.input, self.format),
            sample_rate: self.sample_rate,
            phys: self.phy,
            set: self.settings.set.clone(),
            frame_limit: self.settings.frame_limit(),
            pcap: self.outputs.pcap,
            annotate: self.outputs.annotate,
        };
        let progress = Progress::with_lines();
        let lent = context.lend(self.settings.rights()).telling(move |news| progress.show(news));
        let scanned = job.run(&lent, Printer::new(context.json, &job.pcap))?;
        scanned.notes.iter().for_each(|text| note(format_args!("warning: {text}")));
        note(format_args!(
            "{} and {} that nothing decodes, in {:.3} s",
            counted(scanned.result.frames.len() as u64, "frame"),
            counted(scanned.undecoded.len() as u64, "burst"),
            scanned.result.samples as f64 / scanned.sample_rate
        ));
        let rights = if self.settings.allow_exec { " --allow-exec" } else { "" };
        let mut lines = lines(context, &scanned, rights).into_iter();
        match job.pcap.as_deref() {
            Some("-") => {
                lines.for_each(note);
                Ok(())
            }
            _ => lines.try_for_each(print),
        }
    }
}

/// The bursts that nothing decodes, then the commands, each with the flags for its `rights`.
fn lines(context: &Context, result: &Scanned, rights: &str) -> Vec<String> {
    let rate = result.sample_rate;
    let round = |value: f64, scale: f64| (value * scale).round() / scale + 0.0;
    let as_json = |Burst {
                       sample, span, offset_hz, width_hz, power_dbfs, snr_db, lane, ..
                   }: &Burst| {
        json!({ "undecoded": true, "sample": sample, "time_s": *sample as f64 / rate, "duration_s": *span as f64 / rate,
                "offset_hz": round(*offset_hz, 1.0), "width_hz": round(*width_hz, 1.0),
                "power_dbfs": round(*power_dbfs, 10.0), "snr_db": round(*snr_db, 10.0), "lane": lane })
    };
    let as_row = |burst: &Burst| {
        let [time, length] = [burst.sample, burst.span]
            .map(|samples| format!("{:.3} ms", 1e3 * samples as f64 / rate));
        let [centre, width] =
            [burst.offset_hz, burst.width_hz].map(|hz| format!("{} kHz", round(hz / 1e3, 1.0)));
        vec![
            time,
            length,
            centre,
            width,
            format!("{:.1} dBFS", burst.power_dbfs),
            format!("{:.1} dB", burst.snr_db),
        ]
    };
    let mut lines = Vec::new();
    if context.json {
        lines.extend(result.undecoded.iter().map(|burst| as_json(burst).to_string()));
    } else if !result.undecoded.is_empty() {
        let heading =
            ["time", "length", "centre", "width", "level", "SNR"].map(String::from).to_vec();
        let rows: Vec<_> =
            [heading].into_iter().chain(result.undecoded.iter().map(as_row)).collect();
        lines.push(format!("Bursts that nothing decodes:\n{}", table("  ", &rows)));
    }
    for (findings, are_good) in [(&result.suspects, false), (&result.findings, true)] {
        let heading = match are_good {
            true => "To receive these again:",
            false => "The headers of some decode, but no FCS holds. To see their octets:",
        };
        lines.extend((!context.json && !findings.is_empty()).then(|| heading.to_owned()));
        for Found { phy, settings, offset_hz, lane, frames, command } in findings {
            let command = format!("{command}{rights}");
            let [good, bad] = if are_good { [*frames, 0] } else { [0, *frames] };
            let mut line = json!({ "command": command, "phy": phy, "settings": settings, "offset_hz": offset_hz, "frames": good });
            line.as_object_mut().into_iter().for_each(|line| {
                line.extend(lane.map(|lane| ("lane".into(), lane.into())));
                line.extend((bad > 0).then(|| ("bad_frames".into(), bad.into())));
            });
            lines.push(if context.json { line.to_string() } else { command });
        }
    }
    lines
}
