//! Each received frame as a line of text or JSON.

use std::io::{BufWriter, Stdout, Write};

use serde_json::json;

use crate::job::{Audience, Heard, in_hertz, write_hex};
use crate::{Error, Value};

pub struct Printer {
    json: bool,
    /// None while the capture has standard output.
    lines: Option<BufWriter<Stdout>>,
    /// The warnings that a line of JSON has told.
    warned: Vec<String>,
}

impl Printer {
    pub fn new(json: bool, pcap: &Option<String>) -> Self {
        let has_lines = pcap.as_deref() != Some("-");
        let lines = has_lines.then(|| BufWriter::with_capacity(1 << 16, std::io::stdout()));
        Self { json, lines, warned: Vec::new() }
    }
}

fn write_text(line: &mut impl Write, heard: &Heard) -> std::io::Result<()> {
    let Heard { frame, phy, .. } = heard;
    write!(line, "{:>10}", frame.get::<i64>("sample").unwrap_or(0))?;
    if let Some(time) = frame.get::<f64>("timestamp") {
        write!(line, "  {time:.9} s")?;
    }
    if heard.is_one_of_several {
        write!(line, "  {:<12} at {:>7}", phy.definition().name(), in_hertz(heard.offset))?;
    }
    let mode = phy.definition().value("mode_name", frame).ok().flatten();
    write!(line, "  {:<5}", mode.as_ref().and_then(text_of).unwrap_or_default())?;
    for (label, field, unit) in
        [("SNR", "snr_db", "dB"), ("offset", "cfo_hz", "Hz"), ("EVM", "evm_db", "dB")]
    {
        if let Some(value) = frame.get::<f64>(field) {
            write_measurement(line, (label, unit), value, unit == "dB")?;
        }
    }
    if let Some(reason) = frame.get::<String>("undecoded") {
        let (length, duration) = (frame.get("length").unwrap_or(0u64), heard.duration_us());
        return writeln!(line, "  not decoded: {reason}, length {length}, {duration:.0} us");
    }
    let verdict = if frame.get("fcs_ok") == Some(false) { "bad FCS" } else { "ok" };
    write!(line, "  {verdict}  ")?;
    write_hex(line, heard.psdu)?;
    writeln!(line)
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

impl Audience for Printer {
    fn take(&mut self, heard: &Heard) -> Result<(), Error> {
        let Some(lines) = &mut self.lines else { return Ok(()) };
        if !self.json {
            return write_text(lines, heard).map_err(failed);
        }
        let (mut line, mut warnings) = (heard.to_json(), crate::logged_warnings());
        warnings.retain(|warning| !self.warned.contains(warning));
        if !warnings.is_empty() {
            line["warnings"] = json!(warnings);
            self.warned.append(&mut warnings);
        }
        writeln!(lines, "{line}").map_err(failed)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.lines.iter_mut().try_for_each(Write::flush).map_err(failed)
    }

    fn pipe(&mut self) -> Result<Box<dyn Write + Send>, Error> {
        Ok(Box::new(std::io::stdout()))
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
