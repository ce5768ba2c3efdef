//! ν ∂u/∂n − p n = −P n, for the pressure P outside.
//!
//! That is the natural condition of (ν ∇u, ∇v). The full stress keeps it through ∮ ν (∇uᵀn − (∇·u) n)·v, which has
//! only derivatives along the wall.

use super::{WallPoint, WallTerm, WallWeak};
use crate::Number;
use crate::flow::ViscousStress;

pub struct Opening(pub ViscousStress);

impl WallTerm for Opening {
    #[inline(always)]
    fn at<R: Number>(&self, point: &WallPoint<R>, weak: &mut WallWeak<R>) {
        weak.traction -= point.normal * point.outer_pressure;
        if self.0.is_full {
            let transposed = point.gradient.transposed().times(point.normal);
            weak.traction += (transposed - point.normal * point.gradient.trace()) * point.viscosity;
        }
    }
}
