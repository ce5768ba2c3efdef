/// A backward differentiation formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// First order: backward Euler.
    Bdf1,
    /// Second order.
    Bdf2,
    /// Third order.
    Bdf3,
    /// No time at all. With [`Model::NavierStokes`](crate::Model::NavierStokes), one step of any length leads to each
    /// member's steady flow, at time 0.
    Steady,
}

impl Scheme {
    /// The order, which is also the number of levels that a step reads.
    pub fn order(self) -> usize {
        if self == Self::Steady { 1 } else { self as usize + 1 }
    }

    /// A group is stable while ‖ν_j − ν̄‖∞ / min ν̄ stays below this: 1, 1/3 and 1/7.
    ///
    /// Beyond it the explicit viscous term outgrows the implicit one on a mode that alternates in sign.
    pub fn viscosity_bound(self) -> f64 {
        1.0 / Bdf::uniform(self.order(), 1.0).extrapolation.iter().map(|factor| factor.abs()).sum::<f64>()
    }
}

/// ∂u/∂t ≈ σ uⁿ⁺¹ − h and uⁿ⁺¹ ≈ U, with the factors of uⁿ, uⁿ⁻¹, … in h and in U.
#[derive(Clone)]
pub(crate) struct Bdf {
    /// σ
    pub mass: f64,
    pub history: Vec<f64>,
    pub extrapolation: Vec<f64>,
}

impl Bdf {
    /// For levels that lie one step apart.
    pub fn uniform(order: usize, step: f64) -> Self {
        let (beta, history, extrapolation): (f64, &[f64], &[f64]) = match order {
            1 => (1.0, &[1.0], &[1.0]),
            2 => (1.5, &[2.0, -0.5], &[2.0, -1.0]),
            _ => (11.0 / 6.0, &[3.0, -1.5, 1.0 / 3.0], &[3.0, -3.0, 1.0]),
        };
        let history = history.iter().map(|factor| factor / step).collect();
        Self { mass: beta / step, history, extrapolation: extrapolation.into() }
    }

    /// For levels that lie these times before the new one.
    pub fn through(past: &[f64]) -> Self {
        let extrapolation = extrapolation(past);
        let history = extrapolation.iter().zip(past).map(|(factor, age)| factor / age).collect();
        Self { mass: past.iter().map(|age| age.recip()).sum(), history, extrapolation }
    }
}

/// The factors of levels that lie these times back, in the present value of the polynomial through them.
pub(crate) fn extrapolation(past: &[f64]) -> Vec<f64> {
    let factor = |own: &f64| past.iter().filter(|age| *age != own).map(|age| age / (age - own)).product();
    past.iter().map(factor).collect()
}
