//! A curved wall that is free of shear stress.
//!
//! v·n vanishes at the nodes but not between them. Without −∮ p v·n, and its transpose, a hydrostatic pressure
//! would push fluid along the wall.
//!
//! The natural condition of (ν ∇u, ∇v) is ν ∂u/∂n = 0. Freedom from shear differs from it by ∮ ν n·(v·∇)u, which
//! carries the curvature. With the full stress, freedom from shear is the natural condition.

use super::{WallPoint, WallTerm, WallWeak};
use crate::Number;
use crate::flow::ViscousStress;

pub struct CurvedSlip(pub ViscousStress);

impl WallTerm for CurvedSlip {
    #[inline(always)]
    fn at<R: Number>(&self, point: &WallPoint<R>, weak: &mut WallWeak<R>) {
        weak.traction -= point.normal * point.pressure;
        weak.leak += -point.velocity.dot(point.normal);
        if !self.0.is_full {
            weak.traction -= point.gradient.transposed().times(point.normal) * point.viscosity;
        }
    }
}
