use crate::{StochasticError, ensure};

/// A correlation that depends on the distance r between two points, with a correlation length ℓ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance {
    length: f64,
    /// Matérn's ν, of which the other two are the cases ½ and ∞.
    smoothness: f64,
}

impl Covariance {
    /// exp(−r/ℓ)
    pub fn exponential(length: f64) -> Result<Self, StochasticError> {
        Self::matern(length, 0.5)
    }

    /// exp(−r²/2ℓ²)
    pub fn gaussian(length: f64) -> Result<Self, StochasticError> {
        Ok(Self { smoothness: f64::INFINITY, ..Self::exponential(length)? })
    }

    /// 2^(1−ν) / Γ(ν) · s^ν K_ν(s), with s = √(2ν) r/ℓ and the smoothness ν between 0.1 and 100.
    pub fn matern(length: f64, smoothness: f64) -> Result<Self, StochasticError> {
        ensure(length > 0.0 && length.is_finite(), || {
            format!("the correlation length must be positive, not {length}")
        })?;
        ensure((0.1..=100.0).contains(&smoothness), || {
            format!("the smoothness must lie between 0.1 and 100, not {smoothness}")
        })?;
        Ok(Self { length, smoothness })
    }

    /// ℓ
    pub fn length(&self) -> f64 {
        self.length
    }

    /// The correlation at a distance.
    pub fn at(&self, distance: f64) -> f64 {
        let (nu, r) = (self.smoothness, distance / self.length);
        if nu == 0.5 {
            return (-r).exp();
        } else if nu.is_infinite() {
            return (-r * r / 2.0).exp();
        }
        // Matérn's function is a mixture of Gaussians whose squared width w has a gamma distribution. The
        // trapezoidal rule in ln w converges geometrically.
        let step = 0.25 / nu.sqrt().max(1.0);
        let logarithms =
            (0..).map(|index| 6.5 - f64::from(index) * step).take_while(|&t| t > -3.0 - 36.0 / nu);
        let (sum, total) = logarithms.fold((0.0, 0.0), |(sum, total), t: f64| {
            let density = (nu * (1.0 + t - t.exp())).exp();
            (sum + density * (-r * r / (2.0 * t.exp())).exp(), total + density)
        });
        sum / total
    }
}
