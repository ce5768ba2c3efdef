//! The two sides of one time step, for member j:
//!
//! ```text
//! σ (u, v) + b(Ū, u, v) + (ν ∇u, ∇v) + γ (∇·u, ∇·v) − (p, ∇·v) − (∇·u, q)        the operator
//!    (1)         (2)           (3)           (4)          (5)        (5)
//!
//!     = (f_j + h_j, v) − b(U_j − Ū, U_j, v) − ((ν_j − ν̄) ∇U_j, ∇v)               the load
//!            (6)                (7)                   (8)
//!
//! b(w, u, v) = (w·∇u, v) + ½ (∇·w, u·v)
//! ```
//!
//! These loops are the paper's scheme at its fastest. The terms that change from step to step are those of
//! `eev_physics::ensemble`, and a test holds the operator to the matrix of `jacobian/`.

mod load;
mod operator;
mod rows;
mod walls;

pub(crate) use operator::{test_divergence, trial};

use crate::{Block, Field};

/// The coefficients of the matrix that a group of members shares.
#[derive(Clone, Copy)]
pub struct Operator<'a> {
    /// σ, the factor of the mass term.
    pub mass: f64,
    /// γ, the factor of the grad-div term.
    pub grad_div: f64,
    /// Ū, the convecting velocity: one value for each unknown.
    pub wind: &'a [f64],
    /// ν, the implicit viscosity at each quadrature point.
    pub viscosity: &'a [f64],
}

/// The data of some members' right-hand sides.
#[derive(Clone, Copy)]
pub struct Load<'a> {
    /// The members, one for each column.
    pub members: &'a [usize],
    /// The time of the force and the boundary data.
    pub time: f64,
    /// The members' earlier states: at least one.
    pub levels: &'a [Block],
    /// Each level's factor in h_j, the part of the time derivative that is known.
    pub history: &'a [f64],
    /// Each level's factor in U_j, the velocity in the explicit terms.
    pub extrapolation: &'a [f64],
    /// Ū, as in the operator.
    pub wind: &'a [f64],
    /// ν_j
    pub viscosity: &'a dyn Field,
    /// ν̄ at each quadrature point: the part of ν_j that the operator holds.
    pub mean_viscosity: &'a [f64],
    /// f_j
    pub force: Option<&'a dyn Field>,
}
