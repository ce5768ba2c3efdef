//! (s − c (∂T/∂t + u·∇T + (∇·u)(T − T₁)), v) − (k ∇T, ∇v), where T₁ is the linear interpolant of T.
//!
//! The discrete flow is free of divergence only against linear functions. The part with ∇·u makes up for the rest,
//! so that what enters, leaves and is stored balances on any mesh. Unlike (∇·u) T, it ignores T's offset.

use super::{ScalarPoint, ScalarTerm, ScalarWeak};
use crate::{Number, Vector};

pub struct Transport;

impl ScalarTerm for Transport {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &ScalarPoint<R, D>, weak: &mut ScalarWeak<R, D>) {
        let change = point.rate + point.velocity.dot(point.gradient) + point.expansion * point.bulge;
        weak.source += point.source - point.capacity * change;
        weak.flux += conduction(point.conductivity, point.gradient);
    }
}

/// Fourier's and Fick's law.
#[inline(always)]
pub fn conduction<R: Number, const D: usize>(conductivity: R, gradient: Vector<R, D>) -> Vector<R, D> {
    gradient * -conductivity
}
