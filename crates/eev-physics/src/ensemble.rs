//! The two sides of the scheme of Berry, Islam, Mohebujjaman and Raveendran, for one component of member j:
//!
//! ```text
//! σ (u, v) + b(Ū, u, v) + (ν ∇u, ∇v) + …  =  (f_j + h_j, v) − b(U_j − Ū, U_j, v) − ((ν_j − ν̄) ∇U_j, ∇v)
//! ```
//!
//! The left side is Picard's matrix of [`NavierStokes`](crate::flow::NavierStokes) at the mean flow Ū. These of its
//! terms are the same for every component, so a matrix that is made in every step computes them only once.

use eev_dense::Lanes;

use crate::Vector;
use crate::flow::convection::Wind;

/// One component of the velocity.
#[derive(Clone, Copy)]
pub struct Component<const D: usize> {
    pub value: Lanes,
    pub gradient: Vector<Lanes, D>,
}

/// The integrand `source` v + `diffusion` ∇u·∇v.
pub struct Side {
    pub source: Lanes,
    pub diffusion: Lanes,
}

/// With σ, Ū and ν.
#[inline(always)]
pub fn implicit<const D: usize>(mass: f64, mean: &Wind<Lanes, D>, viscosity: f64, u: Component<D>) -> Side {
    Side {
        source: mean.carry(u.value, u.gradient).plus_multiple(u.value, mass),
        diffusion: Lanes::splat(viscosity),
    }
}

/// With f_j + h_j, U_j − Ū and ν_j − ν̄.
#[inline(always)]
pub fn explicit<const D: usize>(
    known: Lanes,
    fluctuation: &Wind<Lanes, D>,
    excess_viscosity: Lanes,
    u: Component<D>,
) -> Side {
    Side { source: known - fluctuation.carry(u.value, u.gradient), diffusion: -excess_viscosity }
}
