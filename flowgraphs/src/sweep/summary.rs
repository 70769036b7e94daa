//! Where the curves cross 10% and 1% of frames lost, and how far apart they are there.

use serde::Serialize;

use super::{Point, SweepResult};

/// What one variant's curve comes to.
#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Summary {
    /// As in its points.
    pub variant: String,
    /// For 10% and for 1% of frames lost.
    pub crossings: Vec<Crossing>,
}

/// Where a curve crosses one error rate, by a straight line on the logarithmic plot.
#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[non_exhaustive]
pub struct Crossing {
    /// The share of frames lost.
    pub per: f64,
    /// None if no two points lie on either side of it.
    #[schema(required)]
    pub level: Option<f64>,
    /// Where the two edges of the points' 95% intervals cross it.
    #[schema(required)]
    pub interval: Option<[f64; 2]>,
    /// The level less that of the first variant.
    #[schema(required)]
    pub difference: Option<f64>,
}

fn crossing(curve: &[&Point], per: f64, rate: impl Fn(&Point) -> f64) -> Option<f64> {
    // A point without losses counts as half a loss, which has a logarithm.
    let height = |point: &Point| (rate(point).max(0.5 / point.sent as f64) / per).ln();
    curve.windows(2).rev().find_map(|pair| {
        let (before, after) = (height(pair[0]), height(pair[1]));
        ((before > 0.0) != (after > 0.0))
            .then(|| pair[0].level + (pair[1].level - pair[0].level) * before / (before - after))
    })
}

impl SweepResult {
    /// Each variant with its points that have frames, by rising level.
    pub(super) fn curves(&self) -> Vec<(&str, Vec<&Point>)> {
        let curves = self.points.chunk_by(|a, b| a.variant == b.variant).map(|points| {
            let mut curve: Vec<_> = points.iter().filter(|point| point.has_begun()).collect();
            curve.sort_by(|a, b| a.level.total_cmp(&b.level));
            (points[0].variant.as_str(), curve)
        });
        curves.collect()
    }

    /// One summary for each variant.
    pub fn summaries(&self) -> Vec<Summary> {
        let mut curves = self.curves();
        curves.iter_mut().for_each(|(_, curve)| curve.retain(|point| point.sent > 0));
        let of = |curve: &[&Point], per: f64| {
            let level = |curve| crossing(curve, per, |point| point.per);
            let [one, other] =
                [0, 1].map(|edge| crossing(curve, per, |point| point.per_interval[edge]));
            Crossing {
                per,
                level: level(curve),
                interval: one.zip(other).map(|(one, other)| [one.min(other), one.max(other)]),
                difference: level(curve)
                    .zip(crossing(&curves[0].1, per, |point| point.per))
                    .map(|(own, first)| own - first),
            }
        };
        curves
            .iter()
            .map(|(variant, curve)| Summary {
                variant: (*variant).into(),
                crossings: vec![of(curve, 0.1), of(curve, 0.01)],
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crossing_lies_on_the_straight_line_and_is_never_extrapolated() {
        let points = [(0.0, 1.0), (2.0, 0.01), (3.0, 0.005)].map(|(level, per)| {
            let mut point = Point::default();
            (point.level, point.per, point.sent) = (level, per, 1000);
            point
        });
        let curve: Vec<_> = points.iter().collect();
        assert!((crossing(&curve, 0.1, |point| point.per).unwrap() - 1.0).abs() < 1e-12);
        assert_eq!(crossing(&curve, 0.001, |point| point.per), None);
    }
}
