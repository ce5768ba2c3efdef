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
}

/// ∂u/∂t ≈ (β uⁿ⁺¹ − H) / Δt and uⁿ⁺¹ ≈ U, with the factors of uⁿ, uⁿ⁻¹, … in H and in U.
pub(crate) struct Coefficients {
    pub beta: f64,
    pub history: &'static [f64],
    pub extrapolation: &'static [f64],
}

/// By order, from 1.
pub(crate) const COEFFICIENTS: [Coefficients; 3] = [
    Coefficients { beta: 1.0, history: &[1.0], extrapolation: &[1.0] },
    Coefficients { beta: 1.5, history: &[2.0, -0.5], extrapolation: &[2.0, -1.0] },
    Coefficients { beta: 11.0 / 6.0, history: &[3.0, -1.5, 1.0 / 3.0], extrapolation: &[3.0, -3.0, 1.0] },
];

impl Scheme {
    /// The order, which is also the number of levels that a step reads.
    pub fn order(self) -> usize {
        self as usize + 1
    }

    /// A group is stable while ‖ν_j − ν̄‖∞ / min ν̄ stays below this: 1, 1/3 and 1/7.
    ///
    /// Beyond it the explicit viscous term outgrows the implicit one on a mode that alternates in sign.
    pub fn viscosity_bound(self) -> f64 {
        1.0 / COEFFICIENTS[self as usize].extrapolation.iter().map(|factor| factor.abs()).sum::<f64>()
    }
}
