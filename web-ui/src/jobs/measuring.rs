//! The transmitter tests of the recording or the definition at hand.

use phyflow_flowgraphs::job::MeasureJob;
use phyflow_flowgraphs::{EvmMethod, Measurement, Spectrum};
use phyflow_runtime::{Error, hearing_warnings};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Desk;
use crate::model::Source;
use crate::wording::in_panel_terms;

const MOST_MEASURED_OCTETS: u64 = 1 << 20;

/// The transmitter tests: of the recording, if that is the source, and else of our transmitter at
/// four times its sample rate, with the source's amplifier and oscillator.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MeasureRequest {
    /// 100 if left out.
    frames: Option<u64>,
    /// Octets of each PSDU; 500 or the PHY's most if left out.
    length: Option<usize>,
    /// Adds noise at this SNR.
    snr_db: Option<f64>,
    /// Gives it an amplifier that saturates this far above the mean power, in dB, in place of the source's.
    backoff_db: Option<f64>,
    /// The carrier that the transmitter should be on, in Hz. If left out, it is the one that was set, or
    /// else the recording's own.
    frequency: Option<f64>,
    /// `receiver` if left out, or `standard` for the standard's plain procedure.
    evm_method: EvmMethod,
}

#[derive(Serialize, ToSchema)]
pub struct Measured {
    /// As `measure --json`.
    result: Measurement,
    /// The PHY, the file and the settings.
    title: String,
    /// False if the definition must be saved before the result's `command` gives the same.
    is_saved: bool,
    /// Settings that had no part in it, and other mistakes.
    warnings: Vec<String>,
    spectrum: Spectrum,
    /// As `[re, im]` pairs.
    #[schema(value_type = Vec<(f32, f32)>)]
    constellation: Vec<[f32; 2]>,
}

impl Desk {
    /// With a warning of each setting that it leaves out.
    fn measure_job(&self, request: &MeasureRequest) -> (MeasureJob, Option<String>) {
        let &MeasureRequest { frames, length, snr_db, backoff_db, frequency, evm_method } = request;
        let mut set = self.naming.set.clone();
        set.retain(|setting| frequency.is_none() || !setting.starts_with("frequency="));
        set.extend(frequency.map(|hz| format!("frequency={hz}")));
        let (phy, frame_limit) = (self.naming.phy.clone(), self.frame_limit);
        let mut job = MeasureJob { phy, set, frame_limit, evm_method, ..MeasureJob::default() };
        if let Source::Recording(recording) = &self.setup.source {
            (job.input, job.sample_rate) = (recording.input(), recording.sample_rate);
            job.offset = self.offset_in(recording).or(frequency.map(|_| 0.0));
            let is_any = frames.is_some() || length.is_some() || snr_db.or(backoff_db).is_some();
            return (
                job,
                is_any.then(|| {
                    "frames, length, noise and back-off do not apply to a recording".into()
                }),
            );
        }
        let mut source = self.setup.source.simulated().unwrap_or_default();
        source.channel.extend(backoff_db.map(|db| ("backoff_db".into(), db.to_string())));
        let (own, others): (Vec<_>, Vec<_>) =
            source.channel.into_iter().partition(|(key, _)| MeasureJob::is_of_the_transmitter(key));
        job.set.extend(own.iter().map(|(key, value)| format!("channel.{key}={value}")));
        (job.simulate, job.frames, job.length, job.snr) = (true, frames, length, snr_db);
        job.ppm = Some(source.ppm).filter(|ppm| *ppm != 0.0);
        let others: Vec<_> = others.iter().map(|(key, _)| format!("`{key}`")).collect();
        let warning =
            format!("the tests leave out these settings of the channel: {}", others.join(", "));
        (job, (!others.is_empty()).then_some(warning))
    }

    pub fn measure(&self, request: &MeasureRequest) -> Result<Measured, Error> {
        let (job, left_out) = self.measure_job(request);
        let octets = job.length.unwrap_or(500).saturating_add(100) as u64;
        if job.frames.unwrap_or(0).saturating_mul(octets) > MOST_MEASURED_OCTETS {
            let error = format!("the panel measures at most {MOST_MEASURED_OCTETS} octets");
            return Err(Error::usage(error).help("use `phyflow measure --simulate`"));
        }
        let (result, warnings) = hearing_warnings(|| job.run(&self.context));
        let mut result = result?;
        for test in &mut result.tests {
            test.note =
                in_panel_terms(&test.note.replace("give --frequency", "type it under Carrier"));
        }
        Ok(Measured {
            title: job.title(),
            is_saved: self.naming.is_saved,
            warnings: left_out
                .into_iter()
                .chain(warnings)
                .map(|text| in_panel_terms(&text))
                .collect(),
            spectrum: result.spectrum.clone(),
            constellation: result.constellation.iter().map(|point| [point.re, point.im]).collect(),
            result,
        })
    }
}
