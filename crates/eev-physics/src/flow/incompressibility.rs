//! (p, ∇·v) + (∇·u, q)

use crate::{Number, Point, Tensor, Term, Weak};

pub struct Incompressibility;

impl Term for Incompressibility {
    #[inline(always)]
    fn at<R: Number, const D: usize>(&self, point: &Point<R, D>, weak: &mut Weak<R, D>) {
        weak.stress += Tensor::isotropic(-point.pressure);
        weak.expansion += point.gradient.trace();
    }
}
