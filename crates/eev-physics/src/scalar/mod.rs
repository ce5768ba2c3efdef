//! Heat and species, one term to a file:
//!
//! ```text
//! c (∂T/∂t + u·∇T) = ∇·(k ∇T) + s
//! ```

mod exchange;
mod shock_capturing;
mod streamline_diffusion;
mod transport;

use eev_dense::Lanes;
pub use exchange::{entering_flux, transfer_flux};
pub use shock_capturing::{ShockCapturing, Smearing};
pub use streamline_diffusion::StreamlineDiffusion;
pub use transport::{Transport, conduction};

use crate::{Kept, Number, Vector};

/// A scalar T at one point of a cell.
#[derive(Clone, Copy)]
pub struct ScalarPoint<R, const D: usize> {
    /// ∂T/∂t
    pub rate: R,
    /// What the earlier steps let expect of it.
    pub expected_rate: R,
    pub gradient: Vector<R, D>,
    /// T less its linear interpolant between the cell's vertices.
    pub bulge: R,
    /// The divergence of the [`conduction`].
    pub conducted_away: R,
    pub velocity: Vector<R, D>,
    /// ∇·u
    pub expansion: R,
    /// c, k and s.
    pub capacity: R,
    pub conductivity: R,
    pub source: R,
    pub in_cell: InCell<R, D>,
    pub kept: Kept,
}

/// The same in coordinates η, in which the cell is regular and its edges have the length one.
#[derive(Clone, Copy)]
pub struct InCell<R, const D: usize> {
    /// dη/dt
    pub velocity: Vector<R, D>,
    /// ∂T/∂η
    pub gradient: Vector<R, D>,
    /// Σ |∇η|², which is Σ 1/h² over the cell's directions.
    pub fineness: Lanes,
}

/// The integrand of the residual: `source` v + `flux`·∇v + `flux_in_cell`·∂v/∂η.
#[derive(Clone, Copy)]
pub struct ScalarWeak<R, const D: usize> {
    pub source: R,
    pub flux: Vector<R, D>,
    pub flux_in_cell: Vector<R, D>,
}

impl<R: Number, const D: usize> ScalarPoint<R, D> {
    /// What is left of the equation at this point, which stabilizing terms are multiples of.
    #[inline(always)]
    pub fn imbalance(&self) -> R {
        self.capacity * (self.rate + self.velocity.dot(self.gradient)) + self.conducted_away - self.source
    }
}

impl<R: Number, const D: usize> ScalarWeak<R, D> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { source: R::zero(), flux: Vector::zero(), flux_in_cell: Vector::zero() }
    }
}

pub trait ScalarTerm {
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>);
}

/// The sum of the terms.
#[derive(Clone, Copy)]
pub struct StabilizedTransport {
    /// Only a preconditioner's matrix lacks the first, or has the second.
    pub shock_capturing: Option<ShockCapturing>,
    pub smearing: Option<Smearing>,
}

impl StabilizedTransport {
    /// The equation itself.
    pub const TRUE: Self = Self { shock_capturing: Some(ShockCapturing), smearing: None };
}

impl ScalarTerm for StabilizedTransport {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>) {
        Transport.at(point, weak);
        StreamlineDiffusion.at(point, weak);
        if let Some(term) = &self.shock_capturing {
            term.at(point, weak);
        }
        if let Some(term) = &self.smearing {
            term.at(point, weak);
        }
    }
}
