//! Where a preconditioner's matrix may depart from the true derivative.

/// The share of each derivative that is kept. No residual depends on them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Kept {
    /// Of the velocity that carries the momentum: none in Picard's matrix, and all in Newton's.
    pub carrier: f64,
    /// Of the factors of the stabilizing terms, which have kinks: the grad-div factor, the damping of backflow,
    /// the time of streamline diffusion and the diffusivity of shock capturing.
    pub stabilization: f64,
}

impl Kept {
    /// The true derivative.
    pub const ALL: Self = Self { carrier: 1.0, stabilization: 1.0 };
}
