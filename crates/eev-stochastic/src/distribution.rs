use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::{StochasticError, ensure};

/// The distribution of one random variable.
///
/// Its functions come from `libm` rather than the system, so a seed gives the same bits everywhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Distribution(Law);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Law {
    Uniform { low: f64, high: f64 },
    Normal { mean: f64, std: f64 },
    LogNormal { mu: f64, sigma: f64 },
}

/// The variable that a distribution is a function of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Standard {
    /// On [−1, 1].
    Uniform,
    Normal,
}

impl Distribution {
    /// Uniform between `low` and `high`.
    pub fn uniform(low: f64, high: f64) -> Result<Self, StochasticError> {
        ensure(low <= high && (high - low).is_finite(), || {
            format!("Uniform({low}, {high}) needs finite bounds, the lower first")
        })?;
        Ok(Self(Law::Uniform { low, high }))
    }

    /// Normal with this mean and standard deviation.
    pub fn normal(mean: f64, std: f64) -> Result<Self, StochasticError> {
        let valid = std >= 0.0 && (mean.abs() + 10.0 * std).is_finite();
        ensure(valid, || format!("Normal({mean}, {std}) needs a finite mean and a standard deviation ≥ 0"))?;
        Ok(Self(Law::Normal { mean, std }))
    }

    /// The exponential of a normal variable with mean `mu` and standard deviation `sigma`.
    pub fn log_normal(mu: f64, sigma: f64) -> Result<Self, StochasticError> {
        let valid = sigma >= 0.0 && mu.abs() + 10.0 * sigma < 700.0;
        ensure(valid, || {
            format!("LogNormal({mu}, {sigma}) needs the mean and the standard deviation ≥ 0 of the logarithm")
        })?;
        Ok(Self(Law::LogNormal { mu, sigma }))
    }

    /// The value below which this share of the distribution lies, for 0 < `probability` < 1.
    pub fn quantile(&self, probability: f64) -> f64 {
        self.transform(match self.standard() {
            Standard::Uniform => 2.0 * probability - 1.0,
            Standard::Normal => normal_quantile(probability),
        })
    }

    pub(crate) fn standard(&self) -> Standard {
        if matches!(self.0, Law::Uniform { .. }) { Standard::Uniform } else { Standard::Normal }
    }

    pub(crate) fn transform(&self, standard: f64) -> f64 {
        match self.0 {
            Law::Uniform { low, high } => {
                (low * (0.5 - 0.5 * standard) + high * (0.5 + 0.5 * standard)).clamp(low, high)
            }
            Law::Normal { mean, std } => mean + std * standard,
            Law::LogNormal { mu, sigma } => libm::exp(mu + sigma * standard),
        }
    }
}

/// Newton's method on the logarithm of the lower tail, which is concave, from a point below the root.
fn normal_quantile(probability: f64) -> f64 {
    if probability > 0.5 {
        return -normal_quantile(1.0 - probability);
    }
    let mut z = -libm::sqrt(-2.0 * libm::log(2.0 * probability));
    for _ in 0..7 {
        let (tail, density) = (0.5 * libm::erfc(-z * FRAC_1_SQRT_2), libm::exp(-0.5 * z * z) / TAU.sqrt());
        z -= libm::log(tail / probability) * tail / density;
    }
    z
}
