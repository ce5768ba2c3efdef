//! −(γ ∇·u, ∇·v), with γ = γ₀ + c h |u|. It penalizes the divergence that the pressure does not see.

use crate::{Number, Point, Tensor, Term, Weak};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GradDiv {
    /// γ₀
    pub fixed: f64,
    /// c
    pub local: f64,
}

impl GradDiv {
    /// γ, from h |u|.
    #[inline(always)]
    pub fn factor<R: Number>(&self, size_times_speed: R) -> R {
        size_times_speed * self.local + self.fixed
    }
}

impl Term for GradDiv {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        let speed = point.velocity.length().lagged(point.kept.stabilization);
        weak.stress += Tensor::isotropic(self.factor(speed * point.size) * point.gradient.trace());
    }
}
