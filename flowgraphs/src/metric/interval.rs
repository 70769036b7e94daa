//! The 95% intervals of shares, counts and means.

/// The normal distribution's bound for 95%.
const Z: f64 = 1.959_964;

pub(crate) fn wilson(share: f64, trials: f64) -> [f64; 2] {
    let (middle, scale) = (share + Z * Z / (2.0 * trials), 1.0 + Z * Z / trials);
    let reach = Z * (share * (1.0 - share) / trials + (Z / (2.0 * trials)).powi(2)).sqrt();
    [
        if share > 0.0 { (middle - reach) / scale } else { 0.0 },
        if share < 1.0 { (middle + reach) / scale } else { 1.0 },
    ]
}

/// The score interval of a count of events whose variance is `dispersion` times that of Poisson's.
pub(super) fn poisson(events: f64, dispersion: f64) -> [f64; 2] {
    let middle = events + Z * Z * dispersion / 2.0;
    let high = middle + (middle * middle - events * events).sqrt();
    [events * events / high, high]
}

/// The bound for 95% of Student's distribution with at least one degree of `freedom`.
pub(super) fn student(freedom: u64) -> f64 {
    const FIRST: [f64; 4] = [12.706_205, 4.302_653, 3.182_446, 2.776_445];
    // Cornish and Fisher's series in one over the freedom
    const SERIES: [f64; 5] = [Z, 2.372_272, 2.822_499, 2.555_850, 1.589_535];
    let series = || SERIES.iter().rfold(0.0, |sum, term| sum / freedom as f64 + term);
    FIRST.get(freedom.saturating_sub(1) as usize).copied().unwrap_or_else(series)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Newcombe, "Two-sided confidence intervals for the single proportion" (1998), table II.
    #[test]
    fn the_intervals_are_wilsons() {
        for (lost, sent, low, high) in [
            (81.0, 263.0, 0.2553, 0.3662),
            (15.0, 148.0, 0.0624, 0.1605),
            (0.0, 20.0, 0.0, 0.1611),
            (1.0, 29.0, 0.0061, 0.1718),
        ] {
            let interval = wilson(lost / sent, sent);
            assert!(
                (interval[0] - low).abs() < 1e-4 && (interval[1] - high).abs() < 1e-4,
                "{interval:?}"
            );
        }
    }

    #[test]
    fn students_bounds_are_those_of_the_tables() {
        for (freedom, bound) in [(1, 12.706), (4, 2.776), (5, 2.571), (10, 2.228), (120, 1.980)] {
            assert!((student(freedom) - bound).abs() < 1e-3, "{freedom}");
        }
    }
}
