//! Where `rx` puts each frame: a line of text or JSON, a packet, an annotation.

use std::io::{BufWriter, Stdout, Write};
use std::time::Duration;

use serde_json::{Map, json};

use crate::{Annotations, Capture, Error, Excerpt, Frame, Octets, Phy, Recording, Sink, Value};

pub struct Printer {
    pub phy: Phy,
    pub fields: Vec<String>,
    pub json: bool,
    /// None while the capture has standard output.
    pub lines: Option<BufWriter<Stdout>>,
    pub pcap_path: Option<String>,
    pub capture: Option<Capture<BufWriter<Box<dyn Write + Send>>>>,
    pub annotations: Option<Annotations>,
    pub sample_rate: f64,
    pub carrier: Option<f64>,
    /// By the settings, so that no capture's centre changes it.
    pub is_carrier_given: bool,
    pub recording: Option<Recording>,
    /// Until a frame is good.
    pub excerpt: Option<Excerpt>,
    /// Of the signal, in Hz from the samples' centre.
    pub offset: f64,
    /// Of the first sample, since 1970.
    pub began: Duration,
}

/// Several times faster than `hex::encode`.
fn in_hex(octets: &[u8]) -> String {
    let mut digits = vec![0; 2 * octets.len()];
    hex::encode_to_slice(octets, &mut digits)
        .ok()
        .and_then(|()| String::from_utf8(digits).ok())
        .unwrap_or_default()
}

/// Measurements keep two decimals, which is more than they are good for.
fn shown(value: Option<&Value>) -> serde_json::Value {
    match value {
        Some(Value::Float(number)) => json!((number * 100.0).round() / 100.0),
        other => json!(other),
    }
}

impl Printer {
    fn carrier_at(&self, sample: u64) -> Option<f64> {
        match self.recording.as_ref().filter(|_| !self.is_carrier_given) {
            Some(recording) => recording.frequency_at(sample).map(|centre| centre + self.offset),
            None => self.carrier,
        }
    }

    fn recorded_time(&self, sample: u64) -> Option<Duration> {
        self.recording.as_ref()?.time_at(sample, self.sample_rate)
    }

    fn json_line(&self, frame: &Frame, psdu: &[u8]) -> String {
        let mut line = Map::new();
        line.insert("psdu".into(), in_hex(psdu).into());
        line.insert("mode".into(), json!(self.phy.mode_name(frame)));
        for name in ["fcs_ok", "sample", "snr_db", "cfo_hz", "evm_db"] {
            line.insert(name.into(), shown(frame.field(name)));
        }
        for (name, value) in self.fields.iter().filter_map(|name| Some((name, frame.field(name)?)))
        {
            line.insert(name.clone(), shown(Some(value)));
        }
        let sample = frame.get("sample").unwrap_or(0);
        line.extend(self.carrier_at(sample).map(|hz| ("frequency".into(), hz.into())));
        if let Some(time) = self.recorded_time(sample).filter(|time| time.as_secs() < 1 << 37) {
            line.insert(
                "time".into(),
                humantime::format_rfc3339_nanos(std::time::UNIX_EPOCH + time).to_string().into(),
            );
        }
        serde_json::Value::Object(line).to_string()
    }

    fn write_line(&mut self, frame: &Frame, psdu: &[u8]) -> std::io::Result<()> {
        let json = (self.json && self.lines.is_some()).then(|| self.json_line(frame, psdu));
        let Some(line) = &mut self.lines else { return Ok(()) };
        if let Some(json) = json {
            return writeln!(line, "{json}");
        }
        let (sample, mode) = (frame.get::<i64>("sample"), self.phy.mode_name(frame));
        write!(line, "{:>10}  {:<5}", sample.unwrap_or(0), mode.unwrap_or_default())?;
        for (label, field, unit) in
            [("SNR", "snr_db", "dB"), ("offset", "cfo_hz", "Hz"), ("EVM", "evm_db", "dB")]
        {
            let decimals = usize::from(unit == "dB");
            if let Some(value) = frame.get::<f64>(field) {
                // What rounds to zero is not shown as -0.
                let value =
                    if value.abs() < 0.5 / 10f64.powi(decimals as i32) { 0.0 } else { value };
                write!(line, "  {label} {value:5.decimals$} {unit}")?;
            }
        }
        let verdict = if frame.get("fcs_ok") == Some(false) { "bad FCS" } else { "ok" };
        writeln!(line, "  {verdict}  {}", in_hex(psdu))
    }
}

fn failed(cause: std::io::Error) -> Error {
    Error::io("cannot write to standard output", &cause)
}

impl Sink for Printer {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        let Some(path) = &self.pcap_path else { return Ok(()) };
        let target: Box<dyn Write + Send> = match path.as_str() {
            "-" => Box::new(std::io::stdout()),
            _ => Box::new(
                std::fs::File::create(path)
                    .map_err(|cause| Error::io(format_args!("cannot write {path}"), &cause))?,
            ),
        };
        self.capture
            .insert(Capture::new(
                &self.phy,
                self.carrier,
                path.to_lowercase().ends_with(".pcapng"),
                BufWriter::new(target),
            )?)
            .flush()
    }

    fn write(&mut self, frame: Option<&Frame>, psdu: &[u8]) -> Result<(), Error> {
        let frame =
            frame.ok_or_else(|| Error::new("the receiver gives a plain stream, not frames"))?;
        let sample: u64 = frame.get("sample").unwrap_or(0);
        self.excerpt
            .take_if(|_| frame.get("fcs_ok") != Some(false))
            .iter()
            .for_each(Excerpt::discard);
        let (carrier, recorded) = (self.carrier_at(sample), self.recorded_time(sample));
        if let Some(capture) = &mut self.capture {
            let elapsed = Duration::from_secs_f64(sample as f64 / self.sample_rate);
            let frame =
                carrier.into_iter().fold(frame.clone(), |frame, hz| frame.with("carrier_hz", hz));
            capture.write(&frame, psdu, recorded.unwrap_or(self.began + elapsed))?;
        }
        if let Some(annotations) = &self.annotations {
            let (centre, half) =
                (carrier.unwrap_or(self.offset), self.phy.occupied_bandwidth()? / 2.0);
            let label = self.phy.mode_name(frame).unwrap_or_default()
                + if frame.get("fcs_ok") == Some(false) { " bad FCS" } else { "" };
            annotations.add(
                sample,
                frame.get("span").unwrap_or(1),
                &label,
                &self.json_line(frame, psdu),
                Some((centre - half, centre + half)),
            );
        }
        self.write_line(frame, psdu).map_err(failed)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.capture.iter_mut().try_for_each(Capture::flush)?;
        self.lines.iter_mut().try_for_each(Write::flush).map_err(failed)
    }
}
