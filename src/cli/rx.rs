//! `phyflow rx`

use std::io::{BufWriter, Stdout, Write};

use clap::Args;
use serde_json::{Map, json};

use super::Context;
use super::console::note;
use super::flags::{FileFlags, PhyFlags};
use crate::{Error, Frame, Funnel, Graph, Octets, Phy, Sink, Value};

#[derive(Args)]
pub struct Rx {
    #[command(flatten)]
    phy: PhyFlags,
    /// The sample file to read; - for standard input
    #[arg(value_name = "FILE")]
    input: String,
    /// Also prints frames whose FCS is bad
    #[arg(long)]
    keep_bad: bool,
    /// With --json, adds each frame's channel estimate as `channel`
    #[arg(long)]
    channel_estimates: bool,
    #[command(flatten)]
    file: FileFlags,
    #[command(flatten)]
    taps: super::taps::TapFlags,
}

impl Rx {
    pub fn run(self, context: &Context) -> Result<(), Error> {
        if self.channel_estimates && !context.json {
            return Err(Error::usage("--channel-estimates needs --json"));
        }
        let mut settings = self.phy.settings()?;
        if self.keep_bad {
            settings = settings.set_for_type("fcs_check", "keep_bad", true);
        }
        let phy = Phy::load(&context.registry, &self.phy.phy, &settings)?;
        let source =
            context.registry.block("file", "file_source", &self.file.params(&self.input)?)?;
        let receiver = phy.receiver_at(self.file.tuning())?;
        let mut fields = phy.reported_fields()?;
        fields.extend(self.channel_estimates.then(|| "channel".into()));
        let printer =
            Printer { phy, fields, json: context.json, out: BufWriter::new(std::io::stdout()) };
        let graph = source.then(receiver)?.then(Graph::sink("print", printer))?;
        let graph = self.taps.apply(&context.registry, graph, &[&self.input])?;
        let report = graph.start_with(context.stopper.clone())?.wait()?;
        let funnel = Funnel::from(&report);
        note(&funnel);
        let is_empty = report.blocks.iter().all(|block| block.items_in == 0);
        if let Some(hint) = funnel.hint() {
            note(format_args!("hint: {}", if is_empty { "there were no samples" } else { hint }));
        }
        Ok(())
    }
}

struct Printer {
    phy: Phy,
    fields: Vec<String>,
    json: bool,
    out: BufWriter<Stdout>,
}

/// Measurements keep two decimals, which is more than they are good for.
fn shown(value: Option<&Value>) -> serde_json::Value {
    match value {
        Some(Value::Float(number)) => json!((number * 100.0).round() / 100.0),
        other => json!(other),
    }
}

impl Printer {
    fn json_line(&self, frame: &Frame, psdu: &[u8]) -> String {
        let mut line = Map::new();
        line.insert("psdu".into(), hex::encode(psdu).into());
        line.insert("mode".into(), json!(self.phy.mode_name(frame)));
        for name in ["fcs_ok", "sample", "snr_db", "cfo_hz", "evm_db"] {
            line.insert(name.into(), shown(frame.field(name)));
        }
        for (name, value) in self.fields.iter().filter_map(|name| Some((name, frame.field(name)?)))
        {
            line.insert(name.clone(), shown(Some(value)));
        }
        serde_json::Value::Object(line).to_string()
    }

    fn text_line(&self, frame: &Frame, psdu: &[u8]) -> String {
        let mut line = format!(
            "{:>10}  {:<5}",
            frame.get::<i64>("sample").unwrap_or(0),
            self.phy.mode_name(frame).unwrap_or_default()
        );
        for (label, field, unit) in
            [("SNR", "snr_db", "dB"), ("offset", "cfo_hz", "Hz"), ("EVM", "evm_db", "dB")]
        {
            let decimals = usize::from(unit == "dB");
            line.extend(
                frame
                    .get::<f64>(field)
                    .map(|value| format!("  {label} {value:5.decimals$} {unit}")),
            );
        }
        let verdict = if frame.get("fcs_ok") == Some(false) { "bad FCS" } else { "ok" };
        format!("{line}  {verdict}  {}", hex::encode(psdu))
    }
}

fn failed(cause: std::io::Error) -> Error {
    Error::io("cannot write to standard output", &cause)
}

impl Sink for Printer {
    type In = Octets;

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        let line =
            if self.json { self.json_line(frame, psdu) } else { self.text_line(frame, psdu) };
        writeln!(self.out, "{line}").map_err(failed)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.out.flush().map_err(failed)
    }
}
