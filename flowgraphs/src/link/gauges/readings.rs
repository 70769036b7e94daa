//! What one burst adds to each built-in metric.

use phyflow_runtime::{Complex32, Frame, Items, Value};

use super::burst::{Burst, in_round, rows_of};
use super::name::BuiltIn;
use super::{Gauge, Gauges};
use crate::Phy;
use crate::link::compare::{bits_of, point_errors, sent_points};
use crate::link::true_channel::channel_of;
use crate::link::wires::{Wire, Wires};
use crate::metric::Reading;

/// What a burst is compared with.
pub(super) struct Truth<'a> {
    pub phy: &'a Phy,
    pub psdu_bits: f64,
    pub carrier_offset: Option<f64>,
    /// The wires of its twin, and the frame that came out of it.
    pub twin: Option<&'a (Wires, Frame)>,
    pub channel: Option<&'a Value>,
}

/// All the points that each of the `mappers` gave.
pub(super) fn mapped(mappers: &[String], wires: &Wires) -> impl Iterator<Item = Vec<Complex32>> {
    mappers.iter().map(|mapper| wires.of(mapper).iter().flat_map(Wire::samples).copied().collect())
}

fn total(readings: impl Iterator<Item = Reading>) -> Option<Reading> {
    readings.reduce(|a, b| Reading::new(a.amount + b.amount, a.weight + b.weight))
}

/// For each bit that the twin knows, whether it is a 1, beside what `got` makes of it.
fn beside<T>(got: impl Iterator<Item = T>, right: &Wire) -> impl Iterator<Item = (T, bool)> {
    got.zip(bits_of(right.port, right.items.slice())).filter_map(|(got, right)| Some((got, right?)))
}

/// A soft bit that says nothing is half wrong.
fn wrong_bits(got: &Wire, right: &Wire) -> Option<Reading> {
    let wrong = |(got, right): (Option<bool>, bool)| got.map_or(0.5, |got| f64::from(got != right));
    let got = bits_of(got.port, got.items.slice()).into_iter();
    total(beside(got, right).map(|pair| Reading::new(wrong(pair), 1.0)))
}

/// Of soft bits whose signs are turned so that positive is right: the mean of 1 - log2(1 + exp(-s L)), at the
/// scale s that makes it largest. Only true log-likelihood ratios have it at 1, and max-log ones are too sure.
fn information_in(ratios: &[f64]) -> f64 {
    const MOST_STEPS: usize = 60;
    let count = ratios.len() as f64;
    if ratios.iter().all(|ratio| *ratio >= 0.0) {
        return ratios.iter().filter(|ratio| **ratio > 0.0).count() as f64 / count;
    }
    // Newton's method. The slope is convex, so it overshoots only downward.
    let mut scale = 1.0;
    for _ in 0..MOST_STEPS {
        let (slope, bend) = ratios.iter().fold((0.0, f64::MIN_POSITIVE), |(slope, bend), ratio| {
            let doubt = 1.0 / (1.0 + f64::exp(scale * ratio));
            (slope + ratio * doubt, bend + ratio * ratio * doubt * (1.0 - doubt))
        });
        scale = f64::max(scale + slope / bend, scale / 4.0);
        if slope * slope / bend < 1e-5 * count {
            break;
        }
    }
    let loss = |ratio: &f64| (-scale * ratio).max(0.0) + (-(scale * ratio).abs()).exp().ln_1p();
    (1.0 - ratios.iter().map(loss).sum::<f64>() / count / std::f64::consts::LN_2).clamp(0.0, 1.0)
}

fn information(got: &Wire, right: &Wire) -> Option<Reading> {
    let Items::Reals(soft) = &got.items else { return None };
    let turned = |(soft, is_one): (&f32, bool)| {
        f64::from(if is_one { *soft } else { -soft }).clamp(-1e30, 1e30)
    };
    let ratios: Vec<_> = beside(soft.iter(), right).map(turned).collect();
    Some(Reading::new(information_in(&ratios) * ratios.len() as f64, ratios.len() as f64))
}

/// Of the lane where it is largest, without the silence around the burst.
fn peak_over_mean(wire: &Wire) -> Option<f64> {
    let of_lane = |lane: &[Complex32]| {
        let is_on = |sample: &Complex32| *sample != Complex32::ZERO;
        let on = &lane[lane.iter().position(is_on)?..=lane.iter().rposition(is_on)?];
        let powers = || on.iter().map(|sample| f64::from(sample.norm_sqr()));
        Some(powers().fold(0.0, f64::max) * on.len() as f64 / powers().sum::<f64>())
    };
    wire.samples().chunks(wire.length.max(1)).filter_map(of_lane).reduce(f64::max)
}

/// The energy of `gains`, seen through `pulse` if there is one.
fn energy(gains: &[Complex32], pulse: &[Complex32]) -> f64 {
    let pulse = if pulse.is_empty() { &[Complex32::ONE] } else { pulse };
    let mut seen = vec![Complex32::ZERO; gains.len() + pulse.len()];
    for (delay, gain) in gains.iter().enumerate() {
        seen[delay..].iter_mut().zip(pulse).for_each(|(sum, tap)| *sum += gain * tap);
    }
    seen.iter().map(|sample| f64::from(sample.norm_sqr())).sum()
}

fn channel_error(estimate: &Value, truth: &Value, pulse: &[Complex32]) -> Option<Reading> {
    let (estimate, truth) = (rows_of(estimate)?, rows_of(truth)?);
    let of_row = |(estimate, truth): (&Vec<Complex32>, &Vec<Complex32>)| {
        let (longest, is_alike) = (estimate.len().max(truth.len()), estimate.len() == truth.len());
        // Gains for each delay have a delay of 0 in the middle, however far they reach.
        let at = |gains: &[Complex32], place: usize| {
            let place = place.checked_sub((longest - gains.len()) / 2);
            place.and_then(|place| gains.get(place).copied()).unwrap_or_default()
        };
        let errors: Vec<_> =
            (0..longest).map(|place| at(estimate, place) - at(truth, place)).collect();
        (is_alike || !pulse.is_empty())
            .then(|| Reading::new(energy(&errors, pulse), energy(truth, pulse)))
    };
    let rows: Option<Vec<_>> = estimate.iter().zip(&truth).map(of_row).collect();
    total(rows.filter(|_| estimate.len() == truth.len())?.into_iter())
}

impl Gauge {
    /// A staggered point has only its own axis. The other holds the edges of its neighbours.
    pub(super) fn points(&self, wire: &Wire) -> Vec<Complex32> {
        let own = |(index, point): (usize, &Complex32)| match index % wire.length.max(1) % 2 {
            _ if !self.is_staggered => *point,
            0 => Complex32::new(point.re, 0.0),
            _ => Complex32::new(0.0, point.im),
        };
        wire.samples().iter().enumerate().map(own).collect()
    }

    /// The sum of what `compare` makes of each frame and its twin. One of another length has a false header.
    fn compared(
        &self,
        burst: &Burst,
        truth: &Truth,
        compare: impl Fn(&Wire, &Wire) -> Option<Reading>,
    ) -> Option<Reading> {
        let (twin, received) = truth.twin?;
        let rights = in_round(twin.of(&self.block), Some(received), None);
        total(burst.at(&self.block, self.round).into_iter().enumerate().filter_map(
            |(place, got)| {
                let right = match got.part() {
                    Some(part) => rights.iter().find(|right| right.part() == Some(part))?,
                    None => rights.get(place)?,
                };
                let shape = |wire: &Wire| (wire.port, wire.length, wire.frame.lanes());
                (shape(got) == shape(right)).then(|| compare(got, right))?
            },
        ))
    }

    pub(super) fn read(
        &self,
        kind: BuiltIn,
        all: &Gauges,
        burst: &Burst,
        truth: &Truth,
    ) -> Option<Reading> {
        let of = |value: f64| self.blank.averaging().reading(&[value]);
        let false_alarms = || {
            let samples = burst.marks(&self.block).filter_map(|mark| mark.get::<f64>("sample"));
            samples.filter(|sample| !burst.on_air.contains(sample)).count() as f64
        };
        let sent = burst.wires.of(&all.landmarks.antenna).last()?;
        match kind {
            BuiltIn::Goodput => {
                let standards = truth.phy.definition().value::<f64>("airtime_us", &sent.frame);
                let seconds = standards
                    .ok()
                    .flatten()
                    .map_or(sent.length as f64 / truth.phy.sample_rate(), |us| us / 1e6);
                let most = burst.ids.len() as f64 * truth.psdu_bits;
                Some(Reading {
                    most,
                    ..Reading::new(burst.received as f64 * truth.psdu_bits, seconds)
                })
            }
            BuiltIn::TrueEvm => self.compared(burst, truth, |got, right| {
                let sent = sent_points(&self.points(right), mapped(&all.mappers, &truth.twin?.0))?;
                let errors = point_errors(&self.points(got), &sent, all.is_differential)?;
                let power = energy(&sent, &[]);
                let error =
                    errors.iter().copied().map(f64::from).sum::<f64>() / errors.len() as f64;
                Some(Reading::new(error * power, power))
            }),
            BuiltIn::RawBer => self.compared(burst, truth, wrong_bits),
            BuiltIn::MutualInformation => self.compared(burst, truth, information),
            BuiltIn::ChannelMse => {
                let estimate = channel_of(&burst.at(&self.block, None).first()?.frame)?;
                channel_error(&estimate, truth.channel?, &self.pulse)
            }
            BuiltIn::Papr => {
                let ratios =
                    burst.at(&self.block, self.round).into_iter().filter_map(peak_over_mean);
                Some(Reading::new(ratios.reduce(f64::max)?, 1.0))
            }
            BuiltIn::Timing => {
                Some(of(burst.detection(&self.block)?.get::<f64>("sample")? - burst.start?))
            }
            BuiltIn::Frequency => {
                let found = match burst.marks(&self.block).next() {
                    Some(_) => burst.detection(&self.block)?.get("cfo_hz")?,
                    None => *burst.field(&self.block, "cfo_hz", self.round).first()?,
                };
                Some(of(found - truth.carrier_offset?))
            }
            BuiltIn::Detection => Some(of(f64::from(burst.detection(&self.block).is_some()))),
            BuiltIn::FalseAlarms => Some(of(false_alarms())),
            BuiltIn::FalseAlarmRate => {
                let air = burst.wires.of(&all.landmarks.air).last()?.length as f64;
                let silence = air - (burst.on_air.end() - burst.on_air.start().max(0.0));
                Some(Reading::new(false_alarms(), silence / truth.phy.sample_rate()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hard_decisions_of_any_size_carry_one_less_their_entropy() {
        let entropy = -(0.1 * 0.1f64.log2() + 0.9 * 0.9f64.log2());
        for size in [1e-6, 1.0, 1e6] {
            let ratios: Vec<_> = (0..100).map(|bit| if bit < 10 { -size } else { size }).collect();
            assert!((information_in(&ratios) - (1.0 - entropy)).abs() < 1e-5, "{size}");
        }
        assert_eq!([[0.0, 3.0], [-1.0, -3.0]].map(|ratios| information_in(&ratios)), [0.5, 0.0]);
    }
}
