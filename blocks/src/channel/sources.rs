//! The samples that a channel's blocks take from files and from other PHYs.

use std::cell::Cell;

use phyflow_runtime::{Definition, Graph, Settings};

use crate::io::{Recording, random_payload};
use crate::prelude::*;

/// The most samples that are taken from a recording.
const LONGEST: usize = 1 << 22;
/// The different frames that a PHY is asked for.
const FRAMES: u64 = 16;

/// A graph that gives samples, and their rate.
pub struct Waveform {
    pub graph: Graph,
    pub rate: f64,
}

impl Waveform {
    /// The recording that `param` names. `given_rate` is 0 if the file is to tell it.
    pub fn of_recording(
        config: &Config,
        param: &str,
        given_rate: f64,
        otherwise: Option<f64>,
    ) -> Result<Self, Error> {
        let recording = Recording::open(config.registry(), config.path(param)?, None)?;
        if !recording.data_path().is_file() {
            return Err(Error::usage("it is read many times, so it must be a plain file"));
        }
        let rate =
            Some(given_rate).filter(|rate| *rate > 0.0).or(recording.sample_rate()).or(otherwise);
        let rate = rate.ok_or_else(|| {
            Error::usage("the recording does not tell its sample rate")
                .help("set `interferer_rate`")
        })?;
        let head = config.registry().block(
            "head",
            "head",
            &[("samples", LONGEST.into()), ("items", "samples".into())],
        )?;
        Ok(Self { graph: recording.source().then(head)?, rate })
    }

    /// Frames of random payloads from the PHY `name`. A `length` of 0 is the usual one.
    pub fn of_phy(
        config: &Config,
        name: &str,
        settings: &str,
        length: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        thread_local!(static IS_NESTED: Cell<bool> = const { Cell::new(false) });
        let settings = settings.split_whitespace().try_fold(Settings::new(), Settings::parse)?;
        let phy = Definition::load(config.registry(), name, &settings.with_seed(seed))?;
        let value = |name: &str| phy.value::<usize>(name, &Frame::default());
        let rate = phy.value("sample_rate", &Frame::default())?;
        let rate = rate
            .ok_or_else(|| Error::usage(format!("`{name}` is no PHY: it has no `sample_rate`")))?;
        let (fcs, most) = (value("fcs_octets")?.unwrap_or(0), value("max_length")?.unwrap_or(4095));
        let (least, length) = (
            value("min_length")?.unwrap_or(1).max(fcs),
            if length == 0 { most.min(100) } else { length },
        );
        if !(least..=most).contains(&length) {
            return Err(Error::usage(format!(
                "`{name}` sends {least} to {most} octets, not {length}"
            )));
        }
        if IS_NESTED.replace(true) {
            return Err(Error::new(
                "an interferer's transmitter cannot have an interferer of its own",
            ));
        }
        let transmitter = phy.graph(Some("tx"));
        IS_NESTED.set(false);
        let payloads = (0..FRAMES)
            .map(move |id| (Frame::new(id), random_payload(!seed >> 1, id, length - fcs)));
        Ok(Self { graph: Graph::from_frames::<Octets>(payloads).then(transmitter?)?, rate })
    }

    /// As a receiver at `rate` hears it when it is sent `hz` off.
    pub fn heard(mut self, config: &Config, hz: f64, rate: f64) -> Result<Self, Error> {
        if hz != 0.0 {
            // At this rate, nothing that wraps round lands in the receiver's band.
            let wide = (hz.abs() + (self.rate + rate) / 2.0).max(self.rate);
            self = self.resampled(config, "wider", wide)?;
            let mixer = config.registry().block(
                "mixer",
                "mixer",
                &[("hz", (hz - wide * (hz / wide).round()).into()), ("sample_rate", wide.into())],
            )?;
            self.graph = self.graph.then(mixer)?;
        }
        self.resampled(config, "resampler", rate)
    }

    fn resampled(self, config: &Config, name: &str, rate: f64) -> Result<Self, Error> {
        if rate == self.rate {
            return Ok(self);
        }
        let params = [
            ("input_rate", self.rate),
            ("output_rate", rate),
            ("passband", 0.9 * rate.min(self.rate)),
        ];
        let resampler = config.registry().block(
            name,
            "resampler",
            &params.map(|(key, value)| (key, value.into())),
        )?;
        Ok(Self { graph: self.graph.then(resampler)?, rate })
    }

    /// Each frame's samples, or all of a recording.
    pub fn bursts(self) -> Result<Vec<Vec<Complex32>>, Error> {
        let (frames, report) = self.graph.collect::<Samples>()?;
        if let Some((block, reason, _)) = report.rejections().next() {
            if reason == "over_frame_limit" {
                let message = format!(
                    "one of its frames is too long: at this receiver's {} samples a second, it has more than {LONGEST} samples",
                    self.rate
                );
                return Err(Error::new(message).help("shorten its frames with `interferer_length`, or pick a faster mode with `interferer_set`"));
            }
            return Err(Error::new(format!("block `{block}` cannot give the samples: {reason}")));
        }
        let bursts: Vec<_> = frames
            .into_iter()
            .map(|(_, samples)| samples)
            .filter(|samples| !samples.is_empty())
            .collect();
        if bursts.is_empty() || !bursts.iter().flatten().all(|sample| sample.is_finite()) {
            return Err(Error::new("it has no samples, or some that are not finite"));
        }
        Ok(bursts)
    }
}
