//! Writes real samples as a WAV file of one channel.

use phyflow_runtime::{Sink, warn_once};

use super::container::wav;
use super::writer::Writer;
use crate::prelude::*;

/// What the sizes in a WAV header can hold.
const MOST_BYTES: u64 = u32::MAX as u64 - 37;

pub fn block_type() -> BlockType {
    BlockType::new(
        "wav_sink",
        "Writes real samples from -1 to 1 as 16-bit audio, and warns if any are clipped",
    )
    .also_called(&["audio_sink", "wavfile_sink"])
    .param(Param::text("path", "The file; - for standard output, as for `aplay`"))
    .param(sample_rate().range(1, 1e9))
    .sink(|config: &Config| {
        let path = if config.get::<String>("path")? == "-" {
            "-".into()
        } else {
            super::data_path(config)?
        };
        config.will_write(&path);
        Ok(Audio {
            writer: Writer::new(path),
            rate: config.get::<f64>("sample_rate")?.round() as u64,
            bytes: 0,
            clipped: 0,
        })
    })
}

struct Audio {
    writer: Writer,
    rate: u64,
    bytes: u64,
    clipped: u64,
}

impl Sink for Audio {
    type In = Reals;

    fn open(&mut self) -> Result<(), Error> {
        self.writer.open()?;
        self.writer.write(&wav::audio_header(self.rate, MOST_BYTES))
    }

    fn write(&mut self, _: Option<&Frame>, samples: &[f32]) -> Result<(), Error> {
        self.clipped += samples.iter().filter(|sample| sample.abs() > 1.0).count() as u64;
        let bytes: Vec<u8> = samples
            .iter()
            .flat_map(|sample| ((sample * 32767.0).round() as i16).to_le_bytes())
            .collect();
        if self.bytes + bytes.len() as u64 > MOST_BYTES && self.writer.path() != "-" {
            return Err(Error::new(format!(
                "{} is full: a WAV file holds 4 GiB",
                self.writer.path().display()
            )));
        }
        self.bytes += bytes.len() as u64;
        self.writer.write(&bytes)
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush()
    }

    fn close(&mut self) -> Result<(), Error> {
        if self.clipped > 0 {
            let (clipped, all, path) = (self.clipped, self.bytes / 2, self.writer.path().display());
            warn_once(&format!(
                "{clipped} of the {all} samples in {path} are clipped\n  help: lower the level with a `multiplier`"
            ));
        }
        self.writer.rewrite_header(&wav::audio_header(self.rate, self.bytes.min(MOST_BYTES)))
    }
}
