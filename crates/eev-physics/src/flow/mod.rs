//! The Navier–Stokes equations, one term to a file:
//!
//! ```text
//! (f − ∂u/∂t, v) − b(u, u, v) − (ν S(u), ∇v) − (γ ∇·u, ∇·v) + (p, ∇·v) + (∇·u, q) = 0
//! ```

pub mod convection;
mod grad_div;
mod incompressibility;
mod inertia;
mod viscous_stress;

pub use convection::Convection;
pub use grad_div::GradDiv;
pub use incompressibility::Incompressibility;
pub use inertia::Inertia;
pub use viscous_stress::{ViscousStress, shear_rate};

use crate::{Number, Point, Term, Weak};

/// The sum of the terms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NavierStokes {
    pub viscous_stress: ViscousStress,
    pub grad_div: GradDiv,
}

impl Term for NavierStokes {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        Inertia.at(point, weak);
        Convection.at(point, weak);
        self.viscous_stress.at(point, weak);
        self.grad_div.at(point, weak);
        Incompressibility.at(point, weak);
    }
}
