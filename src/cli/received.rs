//! Where `rx` puts each frame: a line of text or JSON, a packet, an annotation.

use std::io::{BufWriter, Stdout, Write};
use std::time::Duration;

use clap::Args;
use serde_json::{Map, json};

use super::Context;
use super::receivers::in_hertz;
use crate::{
    Annotations, Capture, Error, Excerpt, Frame, Graph, Octets, Phy, Recorder, Recording, Sink,
    Value,
};

#[derive(Args)]
pub struct OutputFlags {
    /// Writes the frames as pcap, or as pcapng if the name ends so; - for standard output, in place of the lines
    #[arg(long, value_name = "FILE")]
    pub pcap: Option<String>,
    /// Writes the samples again as SigMF, with an annotation for each frame
    #[arg(long, value_name = "NAME.sigmf-meta")]
    annotate: Option<String>,
}

/// What the frames were received from.
pub struct Origin {
    pub recording: Option<Recording>,
    pub sample_rate: f64,
    /// Of the samples. It wins over that of any capture in the file.
    pub given_centre: Option<f64>,
}

impl Origin {
    fn centre_at(&self, sample: u64) -> Option<f64> {
        self.given_centre.or_else(|| self.recording.as_ref()?.frequency_at(sample))
    }

    fn duration_us(&self, frame: &Frame) -> f64 {
        1e6 * frame.get("span").unwrap_or(0.0) / self.sample_rate
    }

    fn recorded_time(&self, sample: u64) -> Option<Duration> {
        self.recording.as_ref()?.time_at(sample, self.sample_rate)
    }
}

struct Receiver {
    phy: Phy,
    /// Of the signal, in Hz from the samples' centre.
    offset: f64,
    fields: Vec<String>,
}

pub struct Printer {
    receivers: Vec<Receiver>,
    origin: Origin,
    json: bool,
    /// None while the capture has standard output.
    lines: Option<BufWriter<Stdout>>,
    pcap_path: Option<String>,
    capture: Option<Capture<BufWriter<Box<dyn Write + Send>>>>,
    annotations: Option<Annotations>,
    /// Of the first sample, since 1970.
    began: Duration,
    /// Whether a line of text names its receiver.
    pub names_receivers: bool,
    /// The warnings that a line of JSON has told.
    warned: Vec<String>,
    /// Until a frame is good.
    pub excerpt: Option<Excerpt>,
}

impl OutputFlags {
    pub fn recorder(&self, context: &Context) -> Result<Option<Recorder>, Error> {
        let recorder = self
            .annotate
            .as_ref()
            .map(|path| Recorder::new(&context.registry, path, Some("cf32")))
            .transpose()?;
        if recorder.as_ref().is_some_and(|recorder| recorder.annotations().is_none()) {
            return Err(Error::usage("--annotate writes SigMF")
                .help("end the name in .sigmf-meta or .sigmf"));
        }
        Ok(recorder)
    }

    /// With a `recorder`, also the sink that must be shown the samples.
    pub fn printer(
        &self,
        context: &Context,
        receivers: &[(Phy, f64)],
        origin: Origin,
        recorder: Option<Recorder>,
    ) -> Result<(Printer, Option<Graph>), Error> {
        let annotations = recorder.as_ref().and_then(Recorder::annotations);
        let copy = |recorder| {
            origin
                .recording
                .iter()
                .fold(recorder, Recorder::copy_of)
                .tuned(Some(origin.sample_rate), origin.centre_at(0))
                .sink()
        };
        let copy = recorder.map(copy).transpose()?;
        let receiver = |(phy, offset): &(Phy, f64)| {
            let fields = phy.reported_fields()?.into_iter().chain(["power_dbfs".into()]).collect();
            Ok(Receiver { phy: phy.clone(), offset: *offset, fields })
        };
        let printer = Printer {
            receivers: receivers.iter().map(receiver).collect::<Result<_, Error>>()?,
            json: context.json,
            lines: (self.pcap.as_deref() != Some("-"))
                .then(|| BufWriter::with_capacity(1 << 16, std::io::stdout())),
            pcap_path: self.pcap.clone(),
            capture: None,
            annotations,
            began: std::time::UNIX_EPOCH
                .elapsed()
                .ok()
                .filter(|_| origin.recording.is_none())
                .unwrap_or_default(),
            origin,
            names_receivers: receivers.len() > 1,
            excerpt: None,
            warned: Vec::new(),
        };
        Ok((printer, copy))
    }
}

/// Several times faster than `hex::encode`, since the compiler vectorises it.
fn write_hex(to: &mut impl Write, octets: &[u8]) -> std::io::Result<()> {
    let digit = |nibble: u8| nibble + if nibble < 10 { b'0' } else { b'a' - 10 };
    let mut digits = [[0; 2]; 256];
    octets.chunks(digits.len()).try_for_each(|octets| {
        for (pair, octet) in digits.iter_mut().zip(octets) {
            *pair = [digit(octet >> 4), digit(octet & 15)];
        }
        to.write_all(digits[..octets.len()].as_flattened())
    })
}

fn in_hex(octets: &[u8]) -> String {
    let mut digits = Vec::with_capacity(2 * octets.len());
    write_hex(&mut digits, octets).ok();
    String::from_utf8(digits).unwrap_or_default()
}

/// Measurements keep two decimals, which is more than they are good for.
fn shown(value: Option<&Value>) -> serde_json::Value {
    match value {
        Some(Value::Float(number)) => json!((number * 100.0).round() / 100.0),
        Some(Value::List(list)) if matches!(list.first(), Some(Value::Float(_))) => {
            list.iter().map(Some).map(shown).collect()
        }
        other => json!(other),
    }
}

impl Printer {
    /// Adds a field to every line of JSON.
    pub fn also_show(&mut self, field: &str) {
        self.receivers.iter_mut().for_each(|receiver| receiver.fields.push(field.into()));
    }

    fn json_line(
        &self,
        Receiver { phy, offset, fields }: &Receiver,
        frame: &Frame,
        psdu: &[u8],
    ) -> serde_json::Value {
        let mut line = Map::new();
        line.insert("psdu".into(), in_hex(psdu).into());
        line.insert("mode".into(), json!(phy.mode_name(frame)));
        for name in ["fcs_ok", "sample", "snr_db", "cfo_hz", "evm_db"] {
            line.insert(name.into(), shown(frame.field(name)));
        }
        for (name, value) in fields.iter().filter_map(|name| Some((name, frame.field(name)?))) {
            line.insert(name.clone(), shown(Some(value)));
        }
        if let Some(reason) = frame.field("undecoded") {
            line.insert("undecoded".into(), json!(reason));
            line.insert("length".into(), json!(frame.field("length")));
            line.insert("duration_us".into(), shown(Some(&self.origin.duration_us(frame).into())));
        }
        let sample = frame.get("sample").unwrap_or(0);
        line.insert("phy".into(), phy.definition().name().into());
        line.insert("offset_hz".into(), (*offset).into());
        line.extend(
            self.origin
                .centre_at(sample)
                .map(|centre| ("frequency".into(), (centre + offset).into())),
        );
        if let Some(time) =
            self.origin.recorded_time(sample).filter(|time| time.as_secs() < 1 << 37)
        {
            line.insert(
                "time".into(),
                humantime::format_rfc3339_nanos(std::time::UNIX_EPOCH + time).to_string().into(),
            );
        }
        serde_json::Value::Object(line)
    }

    fn write_line(&mut self, index: usize, frame: &Frame, psdu: &[u8]) -> std::io::Result<()> {
        let receiver = &self.receivers[index];
        let json =
            (self.json && self.lines.is_some()).then(|| self.json_line(receiver, frame, psdu));
        let json = json.map(|mut line| {
            let mut warnings = crate::logged_warnings();
            warnings.retain(|warning| !self.warned.contains(warning));
            if !warnings.is_empty() {
                line["warnings"] = json!(warnings);
                self.warned.append(&mut warnings);
            }
            line
        });
        let Some(line) = &mut self.lines else { return Ok(()) };
        if let Some(json) = json {
            return writeln!(line, "{json}");
        }
        write!(line, "{:>10}", frame.get::<i64>("sample").unwrap_or(0))?;
        if self.names_receivers {
            write!(
                line,
                "  {:<12} at {:>7}",
                receiver.phy.definition().name(),
                in_hertz(receiver.offset)
            )?;
        }
        let mode = receiver.phy.definition().value("mode_name", frame).ok().flatten();
        write!(line, "  {:<5}", mode.as_ref().and_then(text_of).unwrap_or_default())?;
        for (label, field, unit) in
            [("SNR", "snr_db", "dB"), ("offset", "cfo_hz", "Hz"), ("EVM", "evm_db", "dB")]
        {
            if let Some(value) = frame.get::<f64>(field) {
                write_measurement(line, (label, unit), value, unit == "dB")?;
            }
        }
        if let Some(reason) = frame.get::<String>("undecoded") {
            let (length, duration) =
                (frame.get("length").unwrap_or(0u64), self.origin.duration_us(frame));
            return writeln!(line, "  not decoded: {reason}, length {length}, {duration:.0} us");
        }
        let verdict = if frame.get("fcs_ok") == Some(false) { "bad FCS" } else { "ok" };
        write!(line, "  {verdict}  ")?;
        write_hex(line, psdu)?;
        writeln!(line)
    }
}

/// As `{value:5.1}` or `{value:5.0}`, which take several times as long, and would show a -0.
fn write_measurement(
    line: &mut impl Write,
    (label, unit): (&str, &str),
    value: f64,
    has_tenths: bool,
) -> std::io::Result<()> {
    // The integer below would turn a NaN into 0, and cut an infinite or huge value off.
    if value.is_nan() || value.abs() >= 1e14 {
        return write!(line, "  {label} {value:5.*} {unit}", usize::from(has_tenths));
    }
    let steps = (value * if has_tenths { 10.0 } else { 1.0 }).round_ties_even() as i64;
    let (mut text, mut rest, mut start) = ([b' '; 24], steps.unsigned_abs(), 24);
    while rest > 0 || start > if has_tenths { 21 } else { 23 } {
        start -= 1;
        (text[start], rest) = if has_tenths && start == 22 {
            (b'.', rest)
        } else {
            (b'0' + (rest % 10) as u8, rest / 10)
        };
    }
    if steps < 0 {
        start -= 1;
        text[start] = b'-';
    }
    [b"  ", label.as_bytes(), b" ", &text[start.min(19)..], b" ", unit.as_bytes()]
        .iter()
        .try_for_each(|part| line.write_all(part))
}

/// Unlike a conversion to `String`, it allocates nothing.
fn text_of(value: &Value) -> Option<&str> {
    if let Value::Text(text) = value { Some(text) } else { None }
}

fn failed(cause: std::io::Error) -> Error {
    Error::io("cannot write to standard output", &cause)
}

impl Sink for Printer {
    type In = Octets;

    fn open(&mut self) -> Result<(), Error> {
        let Some(path) = &self.pcap_path else { return Ok(()) };
        let tuned = |receiver: &Receiver| {
            (receiver.phy.clone(), self.origin.centre_at(0).map(|centre| centre + receiver.offset))
        };
        let receivers: Vec<_> = self.receivers.iter().map(tuned).collect();
        // Tried first, so that a refusal costs no existing file. A pipe has no name to tell its format.
        let is_pcapng = match Capture::of_several(
            &receivers,
            path.to_lowercase().ends_with(".pcapng"),
            std::io::sink(),
        ) {
            Err(_) if path == "-" => true,
            tried => tried.map(|_| path.to_lowercase().ends_with(".pcapng"))?,
        };
        let target: Box<dyn Write + Send> = match path.as_str() {
            "-" => Box::new(std::io::stdout()),
            _ => Box::new(
                std::fs::File::create(path)
                    .map_err(|cause| Error::io(format_args!("cannot write {path}"), &cause))?,
            ),
        };
        self.capture
            .insert(Capture::of_several(&receivers, is_pcapng, BufWriter::new(target))?)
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
        let index =
            frame.get("receiver_index").filter(|index| *index < self.receivers.len()).unwrap_or(0);
        let receiver @ Receiver { phy, offset, .. } = &self.receivers[index];
        let (carrier, recorded) = (
            self.origin.centre_at(sample).map(|centre| centre + offset),
            self.origin.recorded_time(sample),
        );
        if let Some(capture) = self.capture.as_mut().filter(|_| frame.field("undecoded").is_none())
        {
            let elapsed = Duration::from_secs_f64(sample as f64 / self.origin.sample_rate);
            let frame =
                frame.clone().with("phy", phy.definition().name()).with("offset_hz", *offset);
            let frame = carrier.into_iter().fold(frame, |frame, hz| frame.with("carrier_hz", hz));
            capture.write(&frame, psdu, recorded.unwrap_or(self.began + elapsed))?;
        }
        if let Some(annotations) = &self.annotations {
            let (centre, half) = (carrier.unwrap_or(*offset), phy.occupied_bandwidth()? / 2.0);
            let name = if self.names_receivers {
                format!("{} ", phy.definition().name())
            } else {
                String::new()
            };
            let label = name
                + &phy.mode_name(frame).unwrap_or_default()
                + if frame.get("fcs_ok") == Some(false) { " bad FCS" } else { "" };
            annotations.add(
                sample,
                frame.get("span").unwrap_or(1),
                &label,
                &self.json_line(receiver, frame, psdu).to_string(),
                Some((centre - half, centre + half)),
            );
        }
        self.write_line(index, frame, psdu).map_err(failed)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.capture.iter_mut().try_for_each(Capture::flush)?;
        self.lines.iter_mut().try_for_each(Write::flush).map_err(failed)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_measurement_is_written_as_the_standard_library_would() {
        let usual =
            (-300..300).map(|n| f64::from(n).powi(3) / 32.0).filter(|value| value.abs() > 0.5);
        for value in usual.chain([f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e30]) {
            for decimals in [0, 1] {
                let mut line = Vec::new();
                super::write_measurement(&mut line, ("SNR", "dB"), value, decimals == 1).unwrap();
                assert_eq!(str::from_utf8(&line).unwrap(), format!("  SNR {value:5.decimals$} dB"));
            }
        }
        let mut line = Vec::new();
        super::write_measurement(&mut line, ("SNR", "dB"), -0.04, true).unwrap();
        assert_eq!(line, b"  SNR   0.0 dB");
    }
}
