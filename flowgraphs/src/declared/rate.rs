//! The bit rate that a transmitter really has: the bits that it adds for each second that a burst grows.

use std::sync::mpsc;

use phyflow_blocks::{BurstPower, random_payload};
use phyflow_runtime::{Error, Frame, Graph, Octets, Samples};

use super::TOLERANCE_DB;
use crate::Phy;
use crate::phy::unasked::{acts_outside, try_out};

/// Of the longest trial burst: some hundred symbols of the widest PHY.
const TRIAL_SAMPLES: f64 = 131_072.0;
/// As shares of the longest. Even steps could keep pace with the padding, and hide it.
const TRIAL_LENGTHS: [f64; 8] = [0.013, 0.071, 0.193, 0.347, 0.619, 0.811, 0.937, 1.0];

/// What a PHY declares of the frames of one length.
#[derive(Clone)]
pub(crate) struct BitRate {
    declared: f64,
    /// What the declared rate leaves out.
    pilot_share: f64,
    sample_rate: f64,
    bits: f64,
    /// The samples of a burst that its declared air time leaves to preamble, header and padding.
    overhead: f64,
}

impl Phy {
    /// Each PSDU length that it can send of these, and the samples of its burst without and with the
    /// filters' tails.
    fn trial_bursts(&self, lengths: Vec<usize>) -> Result<Vec<(usize, [usize; 2])>, Error> {
        let (parts, fcs) = (self.frames_per_burst()? as usize, self.fcs_octets()?);
        let lengths =
            lengths.into_iter().flat_map(move |length| std::iter::repeat_n(length, parts));
        let frames = lengths.zip(0..).map(move |(length, id)| {
            (
                Frame::new(id).with("trial_length", length),
                random_payload(0, id, length.saturating_sub(fcs)),
            )
        });
        let (sender, bursts) = mpsc::channel();
        let graph = Graph::from_frames::<Octets>(frames).then(self.transmitter()?)?;
        let graph = graph.for_each::<Samples>(move |frame, burst| {
            if let Some((length, lanes)) =
                frame.and_then(|frame| Some((frame.get("trial_length")?, frame.lanes())))
            {
                let mut power = BurstPower::default();
                power.add_burst(burst, lanes);
                sender.send((length, [power.samples, burst.len() / lanes])).ok();
            }
            Ok(())
        })?;
        Ok(try_out(graph)?.map_or(Vec::new(), |_| bursts.try_iter().collect()))
    }

    /// From trial frames of several lengths. None if the bursts do not grow evenly, or if the
    /// transmitter must not be given such frames.
    pub(crate) fn marginal_bit_rate(&self) -> Option<f64> {
        if acts_outside(&self.transmitter().ok()?) {
            return None;
        }
        let bits_per_octet = 8.0 * self.frames_per_burst().ok()? as f64;
        let least = self.value("min_length", 1).ok()?.max(self.fcs_octets().ok()? + 1);
        let fitting =
            TRIAL_SAMPLES * self.bit_rate().unwrap_or(0.0) / self.sample_rate() / bits_per_octet;
        // Long enough for several words of an outer code, whose parity does not grow within one.
        let span = (fitting as usize)
            .clamp(1000, 1 << 18)
            .min(self.max_length().ok()?.checked_sub(least)?);
        let lengths = TRIAL_LENGTHS.map(|share| least + (span as f64 * share) as usize);
        let bursts = self.trial_bursts(lengths.into()).ok()?;
        let points: Vec<_> =
            bursts.iter().map(|(length, [_, all])| [*length as f64, *all as f64]).collect();
        let shortest = bursts.iter().map(|(_, [_, all])| *all).min()?;
        let step =
            bursts.iter().fold(0, |step, (_, [_, all])| num_integer::gcd(step, all - shortest));
        let (slope, error) = slope(&points, step as f64)?;
        let measured = bits_per_octet * self.sample_rate() / slope;
        // Padding makes a burst grow in steps, so a declared rate that fits them is the better figure.
        let fits = |declared: &f64| (declared / measured - 1.0).abs() < 3.0 * error;
        Some(self.bit_rate().ok().filter(fits).unwrap_or(measured))
    }
}

/// By least squares, with its standard error as a share of it; none unless that is below 2%.
/// The values are rounded to multiples of `step`.
fn slope(points: &[[f64; 2]], step: f64) -> Option<(f64, f64)> {
    let count = points.len() as f64;
    let mean = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / count);
    let moment = |a: usize, b: usize| {
        points.iter().map(|point| (point[a] - mean[a]) * (point[b] - mean[b])).sum::<f64>()
    };
    let slope = moment(0, 1) / moment(0, 0);
    let residue = (moment(1, 1) - slope * moment(0, 1)) / (count - 2.0);
    let variance = residue.max(step * step / 12.0) / moment(0, 0);
    (count > 2.0 && variance.sqrt() < 0.02 * slope).then(|| (slope, variance.sqrt() / slope))
}

impl BitRate {
    pub fn of(phy: &Phy, length: usize) -> Result<Self, Error> {
        let (declared, sample_rate) = (phy.bit_rate()?, phy.sample_rate());
        let psdu = length * phy.frames_per_burst()? as usize;
        let (bits, seconds) =
            (8.0 * psdu as f64, phy.airtime(psdu).map_or(0.0, |time| 1e-6 * time.burst_us));
        let pilot_share = phy.value("pilot_share", 0.0)?;
        let overhead = (seconds - bits / (declared * (1.0 - pilot_share))).max(0.0) * sample_rate;
        Ok(Self { declared, pilot_share, sample_rate, bits, overhead })
    }

    /// The rate that one burst of `length` octets shows.
    pub fn of_one_burst(phy: &Phy, length: usize) -> Result<f64, Error> {
        let Some(&(_, [samples, _])) = phy.trial_bursts(vec![length])?.first() else {
            return Err(Error::new(
                "the transmitter gives no burst whose bit rate could be measured",
            ));
        };
        let undeclared = Self {
            declared: 0.0,
            pilot_share: 0.0,
            sample_rate: phy.sample_rate(),
            bits: 8.0 * length as f64,
            overhead: 0.0,
        };
        Ok(Self::of(phy, length).unwrap_or(undeclared).shown_by(samples as f64))
    }

    fn with_pilots(&self) -> f64 {
        self.declared * (1.0 - self.pilot_share)
    }

    fn shown_by(&self, samples: f64) -> f64 {
        self.bits * self.sample_rate / (samples - self.overhead).max(1.0)
    }

    /// Of a rate that was measured.
    pub fn doubt(&self, measured: f64) -> Option<String> {
        let db = 10.0 * (self.with_pilots() / measured).log10();
        let (declared, shown) = (self.declared, format!("{measured:.2e}").parse::<f64>().ok()?);
        (db.abs() > TOLERANCE_DB).then(|| format!(
            "the bursts carry {shown} bit/s, but `bit_rate` is {declared}, so the true Eb/N0 is {:.1} dB {} than the one that is set\n  \
             help: correct `bit_rate` in [values], or set channel.reference=measured",
            db.abs(),
            if db > 0.0 { "higher" } else { "lower" }
        ))
    }

    /// Of bursts of so many samples. Padding can make a short one's rate seem far off, so the whole burst
    /// must be off too.
    pub fn doubt_of_burst(&self, samples: f64) -> Option<String> {
        let expected = self.overhead + self.bits / self.with_pilots() * self.sample_rate;
        let doubt = self
            .doubt(self.shown_by(samples))
            .filter(|_| (10.0 * (samples / expected).log10()).abs() > TOLERANCE_DB)?;
        Some(doubt + "; a preamble counts as data here, unless `airtime_us` declares it")
    }
}
