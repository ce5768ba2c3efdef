//! The matrix of the terms at one flow: A = −∂R/∂u, from the same terms as the residual R, on dual numbers.
//!
//! It serves a group of members as a preconditioner. Wherever it is not the true derivative at that flow, one of
//! the [`Departures`] says so. Three more always hold: the resistances of circuits are left to the solver, what
//! flows back through an opening counts as given, and a wall takes its viscosity from the nearest point of its cell.

mod cell_matrix;
mod departures;
mod flow;
mod pressures;
mod scalars;
mod scatter;
mod typical;
mod walls;

pub use cell_matrix::CellMatrix;
pub use departures::{Convection, Departures};
use eev_physics::flow::{GradDiv, NavierStokes, ViscousStress};
pub use pressures::{PressureIntegrals, enclosures, outflow_facets, pressure_gradients, slip_frames};
pub use typical::Typical;

use crate::{Operator, Space};

/// The matrix before any constraint.
#[derive(Clone, Copy)]
pub struct Jacobian<'a> {
    /// Where it lives.
    pub space: &'a Space,
    /// σ, γ₀, the viscosity, and as `wind` the whole state at which it is taken.
    pub operator: Operator<'a>,
    /// c in the grad-div factor γ₀ + c h |u|.
    pub local_grad_div: f64,
    /// Whether the stress has ∇uᵀ.
    pub full_stress: bool,
    /// How it differs from the true derivative.
    pub departures: Departures,
    /// The other coefficients.
    pub typical: &'a Typical,
}

impl<'a> Jacobian<'a> {
    /// The left side of the paper's scheme, which is Picard's matrix.
    pub fn of_operator(space: &'a Space, operator: Operator<'a>, local_grad_div: f64) -> Self {
        static NONE: Typical = Typical::NONE;
        let departures = Departures::of_preconditioner(Convection::Picard);
        Self { space, operator, local_grad_div, full_stress: false, departures, typical: &NONE }
    }

    /// The same with a [`Convection::DampedNewton`] for a [`Convection::Newton`].
    pub fn damped(mut self) -> Self {
        if self.departures.convection == Convection::Newton {
            self.departures.convection = Convection::DampedNewton;
        }
        self
    }

    pub(crate) fn terms(&self) -> NavierStokes {
        NavierStokes {
            viscous_stress: ViscousStress { is_full: self.full_stress },
            grad_div: GradDiv { fixed: self.operator.grad_div, local: self.local_grad_div },
        }
    }
}
