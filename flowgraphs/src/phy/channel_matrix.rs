//! A received frame's channel estimate, freed of what the PHY and the receiver's timing put into it.

use std::f64::consts::TAU;

use phyflow_runtime::{Complex32, Error, Frame, Table, Value};

use crate::Phy;

/// The channel from each stream of a frame to each receive antenna, on each tone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ChannelMatrix {
    /// By tone, antenna and stream. Without a spatial mapping, the streams are the transmit antennas.
    pub gains: Vec<Vec<Vec<Complex32>>>,
    /// Of each tone, in Hz from the carrier.
    pub frequencies: Vec<f64>,
    /// When the frame began, in seconds: its `timestamp`, or else its `sample` at the PHY's own rate.
    pub time: f64,
}

/// By antenna, stream and tone. One antenna with one stream has no lists around its tones.
fn estimate(frame: &Frame) -> Result<Vec<Vec<Vec<Complex32>>>, Error> {
    match frame.field("channel") {
        Some(tones @ Value::Samples(_)) => Ok(vec![vec![tones.to()?]]),
        Some(matrix) => matrix.to(),
        None => Err(Error::usage("the frame has no channel estimate")),
    }
}

impl Phy {
    /// The estimate in `frame`, without the streams' cyclic shifts and their share of the power.
    ///
    /// A receiver finds a frame's start to a whole sample, and each sample tilts the estimate's phase. With
    /// `start`, the time at which the frame was sent, the delays count from there. Without it, their mean is taken out.
    pub fn channel_matrix(
        &self,
        frame: &Frame,
        start: Option<f64>,
    ) -> Result<ChannelMatrix, Error> {
        let name = self.definition().name();
        let training: Table = self.definition().value("sounding", frame)?.ok_or_else(|| {
            Error::usage(format!("{name} does not say on which tones its channel estimate lies"))
                .help("an OFDM PHY does so by `sounding = { size = ..., tones = ... }` in [fields]")
        })?;
        training.allow_only(&["size", "tones", "shifts", "streams"])?;
        let (size, streams): (f64, f64) =
            (training.get("size")?.unwrap_or(0.0), training.get("streams")?.unwrap_or(1.0));
        let tones: Vec<f64> = training.get("tones")?.unwrap_or_default();
        let shifts: Vec<f64> = training.get("shifts")?.unwrap_or_else(|| vec![0.0]);
        let mut gains = estimate(frame)?;
        let fits = |row: &Vec<Vec<_>>| {
            row.len() == shifts.len() && row.iter().all(|own| own.len() == tones.len())
        };
        if size < 1.0 || gains.is_empty() || !gains.iter().all(fits) {
            return Err(Error::usage(format!(
                "the frame's channel estimate is not one of {} streams on {} tones, as that of {name} would be",
                shifts.len(),
                tones.len()
            )));
        }
        let advance = |own: &mut [Complex32], samples: f64, scale: f64| {
            let turn = |tone: &f64| {
                Complex32::from_polar(scale as f32, (TAU * (tone * samples / size).fract()) as f32)
            };
            own.iter_mut().zip(&tones).for_each(|(gain, tone)| *gain *= turn(tone));
        };
        for row in &mut gains {
            row.iter_mut()
                .zip(&shifts)
                .for_each(|(own, shift)| advance(own, *shift, streams.sqrt()));
        }
        let counted = || Some(frame.get::<f64>("sample")? / self.sample_rate());
        let time = frame
            .get("timestamp")
            .or_else(counted)
            .ok_or_else(|| Error::usage("the frame does not tell when it began"))?;
        let delay = match start {
            Some(start) if ((start - time) * self.sample_rate()).abs() <= size => {
                (start - time) * self.sample_rate()
            }
            Some(start) => {
                return Err(Error::usage(format!(
                    "the frame began at {time} s, which is more than a symbol away from {start} s"
                )));
            }
            None => {
                let is_next = |place: &usize| tones[*place] - tones[place - 1] == 1.0;
                let steps = |own: &Vec<Complex32>| {
                    (1..tones.len())
                        .filter(is_next)
                        .map(|place| own[place] * own[place - 1].conj())
                        .sum::<Complex32>()
                };
                -f64::from(gains.iter().flatten().map(steps).sum::<Complex32>().arg()) * size / TAU
            }
        };
        gains.iter_mut().flatten().for_each(|own| advance(own, delay, 1.0));
        let on_tone = |place: usize| {
            gains.iter().map(|row| row.iter().map(|own| own[place]).collect()).collect()
        };
        Ok(ChannelMatrix {
            gains: (0..tones.len()).map(on_tone).collect(),
            frequencies: tones.iter().map(|tone| tone * self.sample_rate() / size).collect(),
            time,
        })
    }
}
