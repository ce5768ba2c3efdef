/// The weighted mean and variance of a quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// Σ w x
    pub mean: f64,
    /// Σ w (x − mean)². With negative weights it is negative when the rule is too coarse for the quantity.
    pub variance: f64,
}

impl Moments {
    /// The weights sum to one. Sums run over differences, so a large mean costs the variance no digits.
    pub fn new(values: &[f64], weights: &[f64]) -> Self {
        let origin = values.first().copied().unwrap_or(0.0);
        let pairs = values.iter().map(|value| value - origin).zip(weights);
        let shift: f64 = pairs.clone().map(|(value, weight)| weight * value).sum();
        Self {
            mean: origin + shift,
            variance: pairs.map(|(value, weight)| weight * (value - shift).powi(2)).sum(),
        }
    }

    /// The standard deviation, or zero if the variance is negative.
    pub fn std(&self) -> f64 {
        self.variance.max(0.0).sqrt()
    }

    /// The standard error of the mean of `count` independent draws; zero for a single one.
    pub fn standard_error(&self, count: usize) -> f64 {
        if count > 1 { self.std() / ((count - 1) as f64).sqrt() } else { 0.0 }
    }
}

/// Quantiles of equally likely values, interpolated linearly between them.
///
/// # Panics
/// If there are no values.
pub fn quantiles<const N: usize>(values: &[f64], probabilities: [f64; N]) -> [f64; N] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    probabilities.map(|probability| {
        let rank = probability.clamp(0.0, 1.0) * (sorted.len() - 1) as f64;
        let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
        below + rank.fract() * (above - below)
    })
}
